"""How far the terrain reaches on each side of the cells in work, and whether what is missing could matter."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..feedback import distance_text
from ..geodesy.ellipsoid import Geodesy
from ..raster.dem import Dem
from ..raster.window import Window
from ..settings import Search
from .buildings import plainly_has_walls
from .scene import OpenScene

SIDES = ("north", "east", "south", "west")
SIDES_OF_LATTICE = np.array([[1, 0, 2], [3, 0, 6], [5, 2, 8], [7, 6, 8]])  # of 3 × 3 places; the middle comes first
STEPS, ROUNDS, FINEST_STEP = 16, 4, 0.1  # of the search for the edge; metres
NEARLY = 0.98  # of the distance, which counts as all of it
HILL_HEIGHT, HILL_FOOT = 100.0, 170.0  # metres: past the edge may stand a hill of 30°, on top of high ground
TOWN_HEIGHT = 20.0  # in its place round a town, or every tile of a city would be warned of
HIGH_GROUND = 0.9  # a quantile of the known heights
NOTABLE_AT_SITES, NOTABLE_IN_MAPS = 5.0, 10.0  # degrees of missing horizon; all round, 0.008 and 0.03 of the sky view
FEW_MOMENTS = 0.1  # of those by day: some low suns are part of every series
NIGHT = -1.0  # degrees
SAMPLES, SAMPLE_RADIUS = 5, 8

Suns = tuple[np.ndarray, np.ndarray]  # azimuths and elevations


class Gap(NamedTuple):
    side: str
    azimuth: float
    covered: float  # metres from the cells in work to where the terrain ends


class Coverage:
    """Voids are taken to be meant, as sea often is: only the rasters' outlines count."""

    def __init__(self, scene: OpenScene, geodesy: Geodesy, window: Window, distance: float) -> None:
        self._scene, self._geodesy, self._window, self.distance = scene, geodesy, window, distance
        self._rasters = [geodesy]
        if scene.surroundings:
            self._rasters.append(geodesy.on(scene.surroundings.dem.grid))
        needed = geodesy.search_window(window, distance).grown(-2)
        self.gaps = [] if scene.dem.clip(needed) == needed else self._find_gaps()

    @property
    def statement(self) -> str:
        """The distance really covered, for a report."""
        searched = f"The search distance is {distance_text(self.distance)}"
        if not self.gaps:
            return f"{searched}, and the terrain covers it on every side."
        reaches = _listed([f"{distance_text(gap.covered)} to the {gap.side}" for gap in self.gaps])
        return f"{searched}, but the terrain covers only {reaches}."

    @property
    def cure(self) -> str:
        wider = "larger" if self._scene.surroundings else "wider, coarser"
        return f"Give a {wider} DEM as SURROUNDINGS; the algorithm Download terrain makes one."

    def warning(self, search: Search, is_map: bool = False, suns: Suns | None = None) -> str:
        """Empty unless a hill past the edge would count, for a map's middle cell or for the outermost site.

        `suns` are the only directions that matter, if the whole sky does not.
        """
        angles = self._hill_angles(is_map)
        if suns is None:
            notable = max(search.horizon_floor, 0) + (NOTABLE_IN_MAPS if is_map else NOTABLE_AT_SITES)
            gaps = [gap for gap, angle in angles.items() if angle > notable]
            lost = sum(math.sin(math.radians(max(angle, 0))) ** 2 for angle in angles.values()) / len(SIDES)
            effect = f"take up to {max(lost, 0.01):.2f} of the sky view factor"
        else:
            by_day = suns[1] > NIGHT
            hidden = {gap: by_day & self._hides(gap, angle, suns, is_map) for gap, angle in angles.items()}
            count = int(np.any([*hidden.values()], axis=0).sum())
            gaps = [gap for gap in hidden if hidden[gap].any() and count > FEW_MOMENTS * by_day.sum()]
            effect = "hide the sun" + (f" at {count:,} of the moments" if len(by_day) > 1 else "")
        if not gaps:
            return ""
        name = (self._scene.surroundings or self._scene).dem.name
        shortfalls = _listed([f"{distance_text(self.distance - gap.covered)} in the {gap.side}" for gap in gaps])
        where = "on every side" if len(gaps) == len(SIDES) else f"and falls short by {shortfalls}"
        return (
            f"{name} ends inside the search distance of {distance_text(self.distance)} {where}. "
            f"{'Seen from the middle of the map, a' if is_map else 'A'} hill just past the edge could stand "
            f"{max(angles[gap] for gap in gaps):.0f}° high and {effect}. {self.cure}"
        )

    def _hides(self, gap: Gap, angle: float, suns: Suns, is_map: bool) -> np.ndarray:
        azimuths, elevations = suns
        passes_edge = self.distance * np.cos(np.radians(azimuths - gap.azimuth)) > self._to_edge(gap, is_map)
        return passes_edge & (angle > np.maximum(elevations, 0))

    def _to_edge(self, gap: Gap, from_middle: bool) -> float:
        towards = np.array([math.sin(math.radians(gap.azimuth)), math.cos(math.radians(gap.azimuth))])
        steps = np.abs(self._geodesy.middle_steps(self._window).reshape(2, 2) @ towards)
        return gap.covered + from_middle * float(steps @ (self._window.cols - 1, self._window.rows - 1)) / 2

    def _hill_angles(self, from_middle: bool) -> dict[Gap, float]:
        """For the edges that a search reaches."""
        reached = {gap: far for gap in self.gaps if (far := self._to_edge(gap, from_middle)) < self.distance}
        if not reached:
            return {}
        is_town = self._scene.source.buildings or plainly_has_walls(self._scene.dem, self._geodesy, self._window)
        rise = self._relief() + (TOWN_HEIGHT if is_town else HILL_HEIGHT)
        sinking = self._geodesy.curvature * (1 - self._geodesy.refraction) / 2
        return {gap: math.degrees(math.atan2(rise - sinking * far**2, far + HILL_FOOT)) for gap, far in reached.items()}

    def _find_gaps(self) -> list[Gap]:
        """Go out from the window's corners and sides, square to the edges of the outermost raster."""
        geodesy, outermost = self._geodesy, self._rasters[-1]
        east, north = outermost.steps(*outermost.cells_at(*geodesy.lonlat(*self._window.centre)))[:2]
        azimuths = (math.degrees(math.atan2(east, north)) + 45) % 90 - 45 + np.arange(4) * 90.0
        rows, cols = self._starts(azimuths)
        covered, step = np.zeros(len(SIDES)), self.distance
        for _ in range(ROUNDS):
            if step < FINEST_STEP:
                break
            step /= STEPS
            distances = covered[:, None] + step * np.arange(1, STEPS + 1)
            ends = geodesy.travel(rows[..., None], cols[..., None], azimuths[:, None], distances)
            known = np.any([self._lies_on(raster, *ends) for raster in self._rasters], axis=0).all(axis=0)
            covered += step * np.logical_and.accumulate(known, axis=1).sum(axis=1)
        enough = NEARLY * self.distance - geodesy.cell_metres(self._window)[1]
        return [Gap(*gap) for gap in zip(SIDES, map(float, azimuths), map(float, covered)) if gap[2] < enough]

    def _starts(self, azimuths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The middle and the ends of the window's side towards each azimuth, as (3, sides).

        A corner that sticks out of the surroundings in the east says nothing of the north, so the middle stands in.
        """
        (rows, cols), steps = self._window.lattice(3), self._geodesy.middle_steps(self._window).reshape(2, 2)
        ahead = np.column_stack([cols, rows]) @ steps @ [np.sin(np.radians(azimuths)), np.cos(np.radians(azimuths))]
        starts = SIDES_OF_LATTICE[ahead[SIDES_OF_LATTICE[:, 0]].argmax(axis=0)].T
        starts = np.where(self._lies_on(self._rasters[-1], rows, cols)[starts], starts, starts[0])
        return rows[starts], cols[starts]

    def _lies_on(self, raster: Geodesy, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
        grid = raster.grid
        if raster is not self._geodesy:
            rows, cols = grid.cells(*raster.coordinates(*self._geodesy.lonlat(rows, cols)))
        beside = (np.abs(cols - (grid.cols - 1) / 2) <= grid.cols / 2) | bool(grid.period)
        return beside & (np.abs(rows - (grid.rows - 1) / 2) <= grid.rows / 2)

    def _relief(self) -> float:
        """From the median of the cells in work up to the high ground in range, as a sample shows them."""
        own, highs = _sampled_heights(self._scene.dem, self._window), []
        for layer in self._scene.layers(self._geodesy):
            in_range = layer.geodesy.search_window(layer.window_round(self._window, self._geodesy), self.distance)
            is_same = layer.dem is self._scene.dem and layer.dem.clip(in_range) == self._window
            if len(heights := own if is_same else _sampled_heights(layer.dem, in_range)):
                highs.append(np.quantile(heights, HIGH_GROUND))
        return max(float(max(highs) - np.median(own)), 0.0) if highs and len(own) else 0.0


def _sampled_heights(dem: Dem, window: Window) -> np.ndarray:
    """Those of some squares spread over the window."""
    window, found = dem.clip(window), [np.zeros(0)]
    for part in (
        window.split(math.ceil(window.rows / SAMPLES), math.ceil(window.cols / SAMPLES)) if window.cells else ()
    ):
        middle = Window(part.row + part.rows // 2, part.col + part.cols // 2, 1, 1)
        found.append(dem.read(middle.grown(SAMPLE_RADIUS).overlap(part)).ravel())
    heights = np.concatenate(found)
    return heights[np.isfinite(heights)]


def _listed(parts: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))
