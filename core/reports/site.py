"""The site report: compact data for every site, its panel and its days, which the page draws one at a time."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping, Sequence
from datetime import date, timedelta, tzinfo
from html import escape
from pathlib import Path
from string import Template

import numpy as np

from ..sites.profile import Profile
from ..sites.year import SHOWN_DAY, PanelYear, SiteSun
from ..sky.crown_bands import EDGE_ANGLES, SHADES
from ..solar.period import day_number, noon_offsets
from ..solar.position import DAY, Sun
from .caveats import NO_CLOUDS, in_plain_words
from .page import TO_CAVEATS, packed, packed_to_scale, resource, table, write_page

PICTURE_VALUES = 5_000_000  # for all sites together; more sites get fewer depth layers
FEWEST_AZIMUTHS = 360
FINELY_SHADED_SITES, FEW_SHADES = 100, 5
ROWS_OF_SKYLINE = 3  # its elevations, distances and heights
SITE_PARTS = (
    "sun",
    "crowns",
    "buildings",
    "scenery",
    "panorama",
    "gaze",
    "sky",
    "months",
    "panel",
    "list",
    "saving",
    "report",
)
SCRIPTS = ("drawing.js", "finding.js", *(f"site_{part}.js" for part in SITE_PARTS))
PLAIN_COLUMNS = {"svf": "Sky view factor", "mean": "Mean horizon (°)", "highest": "Highest horizon (°)"}
MARGIN = timedelta(days=3)  # a site's day reaches into the days of UTC before and after it
MANY_SITES = 1000  # beyond them, the plot of every tilt and azimuth keeps only each other point


def _runs(chosen: np.ndarray) -> list[list[int]]:
    """Where each run of True starts, and where it has ended."""
    return list(np.flatnonzero(np.diff(chosen, prepend=False, append=False)).reshape(-1, 2).tolist())


class SiteReport:
    def __init__(
        self, site_count: int, sun: SiteSun | None, notes: Sequence[str] = (), day: date | None = None
    ) -> None:
        """The `notes` are for all sites together, and each site has its own in their place. The page opens at `day`."""
        self._site_count, self._notes, self._day = site_count, notes, day
        self._values_per_site, self._sun = PICTURE_VALUES // site_count, sun
        self._sites: list[str] = []
        self._rows: list[tuple[str, ...]] = []
        self._edges: list[float] = []
        self._title = "Horizon profiles"

    def add(self, profile: Profile, notes: Sequence[str]) -> None:
        elevations, bands = profile.horizon.elevations, profile.bands.elevations
        sectors = len(elevations)
        thinning = 1
        if (ROWS_OF_SKYLINE + 3) * sectors > self._values_per_site:
            thinning = max(n for n in range(1, max(sectors // FEWEST_AZIMUTHS, 1) + 1) if sectors % n == 0)
        layer_count = int(np.clip(self._values_per_site // (sectors // thinning) - ROWS_OF_SKYLINE, 1, len(bands)))
        starts = np.linspace(0, len(bands), layer_count + 1).round().astype(int)
        layers = np.nan_to_num(np.fmax.reduceat(bands, starts[:-1]), nan=-90)[:, ::thinning]
        self._edges = profile.band_edges[starts].tolist()
        numbers = {
            "lat": profile.lat,
            "lon": profile.lon,
            "ground": profile.ground_height,
            "eye": profile.eye_height,
            "svf": profile.svf,
            "mean": elevations.mean(),
            "highest": elevations.max(),
            "rmse": profile.predicted_rmse,
        }
        site: dict[str, object] = {
            "name": profile.name,
            "title": profile.title,
            "notes": in_plain_words([*notes, profile.prediction_note]),
            "horizon": packed(100 * elevations[::thinning]),
            "logDistances": packed_to_scale(np.log(np.maximum(profile.horizon.distances[::thinning], 0.01))),
            "heights": packed_to_scale(profile.horizon.heights[::thinning]),
        }
        site["layers"] = [packed(100 * layer) for layer in layers] if layer_count > 1 else []
        if profile.buildings is not None:
            tops = np.fmax.reduceat(np.where(profile.buildings, bands, -90), starts[:-1])[:, ::thinning]
            site["built"] = [_runs((top >= layer) & (top > -90)) for top, layer in zip(tops, layers)]
            site["onRoof"] = profile.is_on_roof
        if profile.light_domes is not None and profile.light_domes.any():
            site["domes"] = packed(
                1e4 * profile.light_domes.reshape(-1, thinning).max(axis=1) / profile.light_domes.max()
            )
        if profile.foliage:
            shades = SHADES if self._site_count <= FINELY_SHADED_SITES else FEW_SHADES
            runs = profile.foliage.runs(thinning, shades)
            site["crowns"] = packed(runs[:, :3])
            if profile.foliage.is_graded:
                site["crownShades"] = packed(100 * runs[:, 3] / shades)
        if self._sun:
            months = self._sun.months(profile)
            site["months"] = [
                [value if isinstance(value, str) else round(float(value), 1) for value in month] for month in months
            ]
            year, chart = self._sun.panel(profile)
            site["panel"], numbers["onPanel"] = panel_data(year, chart, self._site_count), year.own.irradiation
            numbers["hours"] = sum(month.hours for month in months)
            numbers["level"], numbers["panelLoss"] = sum(month.irradiation for month in months), year.loss
            numbers["loss"] = 100 * (1 - numbers["level"] / sum(month.open_irradiation for month in months))
        site.update({key: None if math.isnan(value) else round(float(value), 5) for key, value in numbers.items()})
        self._title = f"Horizons of {len(self._sites) + 1:,} sites" if self._sites else f"Horizon of {profile.title}"
        self._rows.append((profile.name, *(f"{numbers[key]:.3f}" for key in PLAIN_COLUMNS)))
        self._sites.append(_json(site))

    def write(self, path: Path, settings: Mapping[str, object], warnings: Sequence[str] = ()) -> None:
        sun_note, caveats = "", [warning for warning in warnings if warning not in self._notes]
        shared: dict[str, object] = {"edges": self._edges, "crownEdges": EDGE_ANGLES.astype(float).round(2).tolist()}
        if self._sun:
            shared.update(sky=str(self._sun.sky), isClear=self._sun.sky.is_clear, date=self._day and str(self._day))
            shared["almanac"] = almanac(self._sun.zone, (self._day or date.today()).year)
            caveats += [NO_CLOUDS] * self._sun.sky.is_clear
            sun_note = (
                "In brackets: without the terrain. Sunrise and sunset are the first and last sun behind the terrain "
                f"on the {SHOWN_DAY}st, in the time zone {self._sun.zone}; a dash is a day on which it stays up or "
                f"away. Sums of light are for {self._sun.year_name}, under {self._sun.sky}."
            )
        fields = {
            "heading": escape(self._title),
            "sun_note": escape(sun_note),
            "sky_words": sky_words(self._sun),
            "zone": escape(str(self._sun.zone)) if self._sun else "",
            "to_caveats": TO_CAVEATS,
        }
        shared["caveats"] = in_plain_words(caveats)
        fields["panel"] = panel_markup(self._sun)
        fields["plain_table"] = table(("Site", *PLAIN_COLUMNS.values()), self._rows)
        data = f'{_json(shared)[:-1]},"sites":[{",".join(self._sites)}]}}'
        script = f'<script id="data" type="application/json">{data}</script>\n'
        script += f"<script>\n{''.join(map(resource, SCRIPTS))}</script>"
        markup = Template(resource("site_report.html")).substitute(fields)
        write_page(path, self._title, markup, settings, script, [*caveats, *self._notes])


def _json(value: object) -> str:
    """Safe inside a script element: no name can close it."""
    text = json.dumps(value, separators=(",", ":"), ensure_ascii=False)
    return text.replace("<", "\\u003c").replace(">", "\\u003e").replace("&", "\\u0026")


def almanac(zone: tzinfo, year: int) -> dict[str, object]:
    """For a year and the next. Angles are thousandths of a degree at midnight UTC, and zone offsets minutes."""
    first, last = date(year, 1, 1), date(year + 1, 12, 31)
    days = np.arange(day_number(first - MARGIN), day_number(last + MARGIN) + 1)
    sun = Sun.at(days * DAY)
    return {
        "zone": str(zone),
        "start": str(first - MARGIN),
        "first": str(first),
        "last": str(last),
        "declinations": packed(1e3 * np.degrees(sun.declination)),
        "noonOffsets": packed(1e3 * np.degrees(sun.noon_offset)),
        "zoneOffsets": packed(noon_offsets(zone, days) / 60),
    }


def panel_markup(sun: SiteSun | None) -> str:
    if sun is None:
        return ""
    fields = {"zone": escape(str(sun.zone)), "sky_words": sky_words(sun)}
    return Template(resource("site_panel.html")).substitute(fields)


def sky_words(sun: SiteSun | None) -> str:
    """What ends a heading over sums of light."""
    return ", under a clear sky" if sun and sun.sky.is_clear else ", with weather"


def panel_data(year: PanelYear, chart: np.ndarray, site_count: int) -> dict[str, object]:
    every = 1 + (site_count > MANY_SITES)
    shares = year.all_round[::every, ::every] / max(year.best.irradiation, 1e-9)
    begins = np.ones(chart.shape, bool)
    begins[:, 1:] = chart[:, 1:] != chart[:, :-1]
    starts = np.flatnonzero(begins)
    return {
        "own": [round(value, 1) for value in year.own],
        "best": [round(value, 1) for value in year.best],
        "loss": round(year.loss, 2),
        "allRound": [packed(1e4 * row) for row in shares],
        "days": chart.shape[0],
        "rows": chart.shape[1],
        "shade": packed(4 * np.diff(starts, append=chart.size) + chart.ravel()[starts]),
    }
