"""The report of links: each one's terrain from the side, with its sight line and its Fresnel zone."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from ..feedback import distance_text
from ..visibility.links.results import CLEAR_SHARE, Section, fresnel_radius
from .page import BLUE, ORANGE, WIDTH, Axis, Plot, axis_over, heading, save_link, section, table, tick_step, write_page

MOST_DRAWN = 30
EARTH, SOIL, ZONE, RED, INK = "#7a6a53", "#ddd3c0", "#1f5f8b22", "#c92a2a", "#1d2733"
ROUND_THE_ZONE = (1 - np.cos(np.linspace(0, np.pi, 61))) / 2
LEGEND = "The terrain is raised by the Earth's bulge, less refraction, so that the sight line is straight."
ZONE_LEGEND = f" Shaded: the first Fresnel zone. Dashed: {CLEAR_SHARE:.0%} of its radius, which should be clear."
HEADINGS = ("Link", "Distance", "Azimuth", "Elevation", "Heights of the ends", "In sight", "Least clearance")
RAISES = ("To see, raise the source by", "Or the target by")
SAVED = {
    "distance_m": "distance",
    "azimuth_deg": "azimuth",
    "visible": "visible",
    **{f"{name}_m": name for name in ("clearance", "raise_source", "raise_target")},
    "clear_share_of_zone": "fresnel",
    **{
        f"{end}_{what}_{unit}": f"{end}_{what}"
        for what, unit in (("height", "m"), ("altitude", "m"), ("elevation", "deg"))
        for end in ("source", "target")
    },
}


def write_link_report(
    path: Path,
    sections: Sequence[Section],
    count: int,
    frequency: float | None,
    notes: list[str],
    caveats: list[str],
    settings: Mapping[str, object],
) -> None:
    if count > len(sections):
        caveats = [*caveats, f"Only the first {len(sections)} of the {count:,} links are shown."]
    if frequency and not all(one.link.visible[0] for one in sections):
        caveats = [*caveats, "Raising an end as the table says only brings the other into sight. The zone needs more."]
    headings = [*HEADINGS, *RAISES, *["Clear part of the zone's radius"] * bool(frequency)]
    overview = table(headings, [_row(one, frequency) for one in sections])
    worst = "takes the largest part of the zone" if frequency else "leaves the least clearance"
    legend = (
        f"The ends' heights count from the ground. {LEGEND}{ZONE_LEGEND * bool(frequency)} The dot is what {worst}."
    )
    parts = [heading("Intervisibility", notes), section("Links", overview, legend), _saving(sections)]
    parts += [section(_title(one), _drawing(one, frequency), _verdict(one, frequency)) for one in sections]
    write_page(path, "Intervisibility", "".join(parts), settings, caveats=caveats)


def _saving(sections: Sequence[Section]) -> str:
    rows = (
        (link.source[0], link.target[0], *(float(getattr(link, name)[0]) for name in SAVED.values()))
        for link in (one.link for one in sections)
    )
    return save_link("links", ["source", "target", *SAVED], rows)


def _title(one: Section) -> str:
    return f"{one.link.source[0]} → {one.link.target[0]}"


def _metres(value: float) -> str:
    return f"{value:,.1f} m" if np.isfinite(value) else "–"


def _clear_part(share: float) -> str:
    """Rounded down, so that a link which misses 60% does not seem to reach it."""
    return "–" if np.isnan(share) else "none" if share <= 0 else "all" if share >= 1 else f"{int(100 * share)}%"


def _row(one: Section, frequency: float | None) -> list[str]:
    link = one.link
    course = distance_text(link.distance[0]), f"{link.azimuth[0]:.1f}°", f"{link.source_elevation[0]:.2f}°"
    ends = f"{_metres(link.source_height[0])}, {_metres(link.target_height[0])}"
    heights = (_metres(values[0]) for values in (link.clearance, link.raise_source, link.raise_target))
    zone = [_clear_part(link.fresnel[0])] * bool(frequency)
    return [_title(one), *course, ends, "yes" if link.visible[0] else "no", *heights, *zone]


def _verdict(one: Section, frequency: float | None) -> str:
    link, words = one.link, "In sight." if one.link.visible[0] else "Blocked."
    words += f" The ends are at altitudes of {_metres(link.source_altitude[0])} and {_metres(link.target_altitude[0])}."
    if np.isfinite(clearance := link.obstacle_clearance[0]):
        words += (
            f" The worst obstacle is {distance_text(link.obstacle_distance[0])} from the source, at an altitude of "
            f"{_metres(link.obstacle_height[0])}. It lies {_metres(abs(clearance))} "
            f"{'above' if clearance < 0 else 'below'} the line"
        )
        leaves = f", and leaves {_clear_part(link.fresnel[0])} of the zone's radius clear"
        words += leaves * bool(frequency) + "."
        if _metres(clearance) != _metres(least := link.clearance[0]):
            words += (
                f" The least clearance, {_metres(least)}, is at another place. That counts for less, since the zone "
                f"is {'wider' if least < 0 else 'narrower'} there."
            )
    return words + " Gaps are voids of the DEM." * bool(link.over_void[0])


def _drawing(one: Section, frequency: float | None) -> str:
    link, length = one.link, max(float(one.link.distance[0]), 0.01)
    tops = np.r_[link.source_altitude, link.target_altitude]
    feet = tops - np.r_[link.source_height, link.target_height]

    def line_at(shares: np.ndarray) -> np.ndarray:
        return np.asarray(np.interp(shares, (0, 1), tops))

    shares, ground = _thinned(one.shares, line_at(one.shares) - one.clearances)
    shares, ground = np.r_[0, shares, 1], np.r_[feet[0], ground, feet[1]]
    axis, radii = line_at(ROUND_THE_ZONE), fresnel_radius(frequency or np.inf, length, ROUND_THE_ZONE)
    heights = np.concatenate([ground[np.isfinite(ground)], axis - radii, axis + radii])
    ticks = {x: f"{x / 1000:g} km" if length > 2000 else f"{x:g} m" for x in np.arange(0, length, tick_step(length))}
    plot = Plot(_title(one), Axis(-0.01 * length, 1.01 * length, ticks), axis_over(heights, " m"), height=280)
    floor = heights.min() - 0.06 * np.ptp(heights)
    for run in np.split(np.arange(len(ground)), np.flatnonzero(np.diff(np.isnan(ground))) + 1):
        if np.isfinite(ground[run[0]]):
            xs = length * shares[run]
            plot.line(np.r_[xs[0], xs, xs[-1]], np.r_[floor, ground[run], floor], "none", SOIL)
            plot.line(xs, ground[run], EARTH)
    if frequency:
        xs = length * ROUND_THE_ZONE
        plot.line(np.r_[xs, xs[::-1]], np.r_[axis + radii, (axis - radii)[::-1]], "none", ZONE)
        plot.line(xs, axis - CLEAR_SHARE * radii, BLUE, dashed=True)
    for x, foot, top in zip((0, length), feet, tops):
        plot.line((x, x), (foot, top), INK)
    plot.line((0, length), tops, BLUE if link.visible[0] else RED)
    if np.isfinite(link.obstacle_distance[0]):
        plot.dots(link.obstacle_distance, line_at(link.obstacle_distance / length) - link.obstacle_clearance, ORANGE)
    return plot.markup()


def _thinned(shares: np.ndarray, heights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The highest point in each column of the picture."""
    columns = (shares * WIDTH).astype(int)
    order = np.lexsort((-heights, columns))
    highest = order[np.unique(columns[order], return_index=True)[1]]
    return shares[highest], heights[highest]
