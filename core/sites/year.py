"""A site's year of sun for its report: hours and loss by month, sunrise and sunset behind the terrain, and a panel."""

from __future__ import annotations

import functools
from collections.abc import Callable
from datetime import date, tzinfo
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ..clock import parse_time_zone
from ..feedback import LOG
from ..receivers.receiver import Receiver, panel_gradients
from ..solar.irradiation import LATITUDE_STEPS, Kernels, SunTable, SunTables, loss_percent, sun_vectors
from ..solar.period import Period, day_number, noon_offsets
from ..solar.position import DAY, Sun
from ..solar.sky_models import MeasuredSky, Sky
from ..solar.station_shade import StationShade
from .profile import Profile, sun_passing, sun_paths
from .series import site_receivers

TILT_STEP, AZIMUTH_STEP = 5, 10
TILTS, AZIMUTHS = np.arange(0, 91, TILT_STEP), np.arange(0, 360, AZIMUTH_STEP)
GRADED_LOOKS = 1 << 16  # panels times azimuths, at a time
CHART_ROWS = 288  # moments of a day


class Light(IntEnum):
    NIGHT = 0
    SHADED = 1
    BEHIND = 2  # the sun reaches the site, but not the panel's face
    SUN = 3


class Orientation(NamedTuple):
    tilt: float
    azimuth: float
    irradiation: float  # kWh/m² a year


class PanelYear(NamedTuple):
    own: Orientation
    loss: float  # percent, to shade
    best: Orientation
    all_round: np.ndarray  # irradiation, as (TILTS, AZIMUTHS)


def _gradients(tilts: np.ndarray, azimuths: np.ndarray) -> np.ndarray:
    return np.array([panel_gradients(tilt, azimuth) for tilt in tilts.tolist() for azimuth in azimuths.tolist()]).T


ALL_ROUND = _gradients(TILTS, AZIMUTHS)


def panel_year(profile: Profile, tilt: float, azimuth: float, table: SunTable, kernels: Kernels) -> PanelYear:
    """The best angles are sought on a lattice, and then to the degree round its best point."""

    def irradiation(gradients: np.ndarray) -> np.ndarray:
        is_graded = bool(profile.foliage and profile.foliage.is_graded)  # then each panel holds a copy of all bands
        parts = np.array_split(gradients, 1 + is_graded * len(profile.azimuths) * gradients.shape[1] // GRADED_LOOKS, 1)
        return np.concatenate([kernels.receive(table, site_receivers(profile, p, kernels)).irradiation for p in parts])

    own = site_receivers(profile, np.array(panel_gradients(tilt, azimuth))[:, None], kernels)
    shaded, in_the_open = (kernels.receive(table, panel).irradiation for panel in (own, own.in_the_open()))
    all_round = irradiation(ALL_ROUND).reshape(len(TILTS), -1)
    row, column = np.unravel_index(all_round[1:].argmax(), all_round[1:].shape)  # a level panel tells no azimuth
    tilts = np.arange(TILTS[row], min(TILTS[row] + 2 * TILT_STEP, 90) + 1)
    azimuths = (AZIMUTHS[column] + np.arange(-AZIMUTH_STEP, AZIMUTH_STEP + 1)) % 360
    near = irradiation(_gradients(tilts, azimuths))
    row, column = np.unravel_index(near.argmax(), (len(tilts), len(azimuths)))
    best = Orientation(float(tilts[row]), float(azimuths[column]), float(near.max()))
    return PanelYear(
        Orientation(tilt, azimuth, float(shaded[0])), float(loss_percent(shaded, in_the_open)[0]), best, all_round
    )


class ShadeChart:
    """The `Light` on a panel through a year, by day and by the clock."""

    def __init__(self, span: Period, zone: tzinfo, day_step: int) -> None:
        days = day_number(span.start) + np.arange(day_step // 2, span.days, day_step)
        midnights = days * DAY - noon_offsets(zone, days)
        self._times = midnights[:, None] + (np.arange(CHART_ROWS) + 0.5) * (DAY / CHART_ROWS)
        self._sun = Sun.through(self._times)

    def at(self, profile: Profile, tilt: float, azimuth: float) -> np.ndarray:
        """As (days, CHART_ROWS)."""
        azimuths, elevations = self._sun.position(self._times, profile.lon, profile.lat)
        (east, north, up), (rise_east, rise_north) = sun_vectors(azimuths, elevations), panel_gradients(tilt, azimuth)
        cases = (
            elevations <= 0,
            sun_passing(profile, azimuths, elevations) < 1,
            up <= rise_east * east + rise_north * north,
        )
        return np.select(cases, [Light.NIGHT, Light.SHADED, Light.BEHIND], Light.SUN)


SITES_PER_SKIPPED_DAY, MOST_SKIPPED_DAYS = 50, 13  # a report of many sites charts fewer days
SHOWN_DAY = 21


class Month(NamedTuple):
    hours: float
    open_hours: float
    irradiation: float
    open_irradiation: float
    loss: float
    first_sun: str  # clock times on the SHOWN_DAY; empty if the sun stays up or away
    last_sun: str
    open_sunrise: str
    open_sunset: str


class SiteSun:
    def __init__(
        self,
        time_zone: str,
        sky: Sky,
        panel: Receiver,
        site_count: int,
        kernels: Kernels,
        memory: float,
        warn: Callable[[str], None] = LOG.warning,
    ) -> None:
        """Of `panel`, only the tilt and the azimuth count."""
        self.zone, self.sky, self.span = parse_time_zone(time_zone), sky, Period.year(date.today().year)
        self.year_name, self._shade = str(self.span.start.year), StationShade(sky, warn)
        if isinstance(sky, MeasuredSky):
            self.sky, self.span = sky.one_year()
            self.year_name = "a typical year" if self.sky.weather.typical else str(self.span.start.year)
        self._panel, self._kernels = panel, kernels
        self._tables = functools.lru_cache(maxsize=2)(functools.partial(_sun_tables, self.span, memory, kernels))
        self._chart = ShadeChart(self.span, self.zone, 1 + min(site_count // SITES_PER_SKIPPED_DAY, MOST_SKIPPED_DAYS))
        self._days = np.array([day_number(month.start.replace(day=SHOWN_DAY)) for month in self.span.months()])

    def panel(self, profile: Profile) -> tuple[PanelYear, np.ndarray]:
        """With its chart of shade."""
        self._shade.check(profile.horizon.elevations, profile.lon, profile.lat, f"the horizon of “{profile.name}”")
        panel, (table,) = self._panel.at_latitude(profile.lat), self._tables_at(profile, monthly=False)
        turn = panel.tilt, panel.azimuth or 0.0
        return panel_year(profile, *turn, table, self._kernels), self._chart.at(profile, *turn)

    def months(self, profile: Profile) -> list[Month]:
        """On level ground."""
        ground = site_receivers(profile, np.zeros((2, 1)), self._kernels)
        grounds, light = (ground, ground.in_the_open()), np.empty((12, 2, 2))
        for month, table in zip(light, self._tables_at(profile, monthly=True)):
            received = [self._kernels.receive(table, receivers) for receivers in grounds]
            month[:] = [one.hours[0] for one in received], [one.irradiation[0] for one in received]
        losses = loss_percent(light[:, 1, 0], light[:, 1, 1])

        months = []
        for path, loss, (hours, energy) in zip(sun_paths(profile, self._days), losses, light):
            behind, in_the_open = (path.first_and_last(minutes, self.zone) for minutes in (path.seen, path.up))
            months.append(Month(hours[0], hours[1], energy[0], energy[1], loss, *behind, *in_the_open))
        return months

    def _tables_at(self, profile: Profile, monthly: bool) -> list[SunTable]:
        tables = self._tables(self.sky.at(profile.lon, profile.lat), monthly)
        ((_, place),) = tables.places(np.array([profile.lon]), np.array([profile.lat]))
        return tables.at(place, monthly)


def _sun_tables(span: Period, memory: float, kernels: Kernels, sky: Sky, monthly: bool) -> SunTables:
    fine, coarse = LATITUDE_STEPS
    return SunTables(span, sky, fine if monthly and sky.is_clear else coarse, (4 if monthly else 2) * memory, kernels)
