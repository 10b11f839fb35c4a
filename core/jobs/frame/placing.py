"""Points that users give, placed on the DEM's surface."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from ...errors import InputError
from ...feedback import some_of
from ...geodesy.ellipsoid import EARTH_RADII, Geodesy
from ...horizon.sites.skylines import Standpoint
from ...quantities import MAX_HEIGHT
from ...raster.crs import Reprojection, horizontal_crs
from ...raster.dem import Dem
from ...raster.grid import Grid
from ...raster.window import Window
from ...scene.buildings import COARSEST_CITY, LOWEST_WALL
from ...scene.footprints import OFF_WALL, Footprints
from ...settings import FieldHeight, PointZ, Site
from ...tables.datum import Datum, Stature, judge_datum
from ...tables.sites import SiteList, distinct_names
from ...workers import Workers

LONLAT = "EPSG:4326"
ON_LINE = 1e-6  # cells
NAMED_IN_ERROR, MOST_WARNED = 5, 20
ON_GROUND = 0.5  # metres from the surface within which a Z is the ground's own, as when it was rounded
SAME_HEIGHT = 0.02  # metres
WRONG_SKY = 0.002  # the share that overhangs may leave wrong without a warning
MASTS = Stature(few=300, many=300)


class Placer:
    """Finds each site's cell and height, and names those that have none."""

    def __init__(
        self, dem: Dem, sites: Sequence[Site], crs: str | None, workers: Workers, mode_key: str = "HEIGHT_MODE"
    ) -> None:
        """`mode_key` is the parameter that makes these points' heights absolute."""
        if not sites:
            raise InputError("There are no points. Give a layer that has some, or pick one on the map.")
        if crs and not dem.grid.crs:
            workers.warn(f"{dem.name} has no CRS, so the points' coordinates are taken to be in its own.")
        self._dem, self._sites, self._workers = dem, sites, workers
        self._names, self._mode_key = _distinct_names(sites, workers), mode_key
        self._problems: list[str] = []
        self._unnamed: dict[str, list[str]] = defaultdict(
            list
        )  # by their problem without its figures, past `MOST_WARNED`
        self._on_walls: dict[int, float] = {}  # metres above the wall's foot
        self._by_overhangs: dict[int, float] = {}  # the share of the sky that is wrong
        self.grounds = np.full(len(sites), np.nan)  # of those that have been placed
        self._eyes_from_z: dict[int, float] = {}  # metres above the ground, or NaN where Z is no eye
        grid, x, y = dem.grid, np.array([site.x for site in sites]), np.array([site.y for site in sites])
        rows, cols, on_dem = _cells(grid, crs or "", x, y)
        if not crs and not on_dem.any() and _may_be_lonlat(grid, x, y):
            rows, cols, on_dem = _cells(grid, LONLAT, x, y)
            if on_dem.any():
                workers.warn("The points have no CRS, and are read as longitude and latitude, which fits the DEM.")
        for index in map(int, np.flatnonzero(~on_dem)):
            self.reject(index, f"lies off {dem.name}" if np.isfinite(x[index] + y[index]) else "has no coordinates")
        # The outer half cell has no mesh, so a point there moves to its rim.
        rows, cols = rows.clip(0, grid.rows - 1), cols if grid.period else cols.clip(0, grid.cols - 1)
        self.rows, self.cols = (
            np.where(np.abs(axis - np.rint(axis)) < ON_LINE, np.rint(axis), axis) for axis in (rows, cols)
        )
        self.candidates = [int(index) for index in np.flatnonzero(on_dem)]
        self._cell = Geodesy(grid).cell_metres(self.window)[1] if self.candidates else math.inf
        self.require_some()

    @property
    def window(self) -> Window:
        return Window.around(self.rows[self.candidates], self.cols[self.candidates])

    def name(self, index: int) -> str:
        return self._names[index]

    def latitude(self, index: int) -> float:
        """Degrees; 0 on a DEM without a CRS."""
        geodesy = Geodesy(self._dem.grid)
        return float(geodesy.lonlat(self.rows[index], self.cols[index])[1]) if geodesy.is_placed else 0.0

    def stand(
        self,
        index: int,
        default_height: float,
        read: Callable[[Window], np.ndarray],
        on_own_cell: bool = False,
        footprints: Footprints | None = None,
    ) -> Standpoint | None:
        """`on_own_cell` is for surfaces with walls, where the mesh between two cells is neither roof nor street."""
        site, row, col = self._sites[index], float(self.rows[index]), float(self.cols[index])
        roof = -math.inf
        if footprints and footprints.is_beside(row, col):  # its cell's centre may be on the other side of a wall
            (row, col, roof), on_own_cell = self._footing(index, footprints), False
        square = Window(math.floor(row), math.floor(col), 2, 2)
        corners, down, across = read(square), row - square.row, col - square.col
        ground = _on_mesh(corners, down, across)
        if on_own_cell:
            own = float(corners[round(down), round(across)])
            if not ground <= own + ON_LINE:  # the eye would be inside the wall's ramp
                row, col = float(square.row + round(down)), float(square.col + round(across))
            ground = own
        elif self.may_be_on_wall(ground, corners[round(down), round(across)]) and not math.isfinite(roof):
            foot, top = np.nanmin(corners), np.nanmax(corners)
            if top - foot > max(LOWEST_WALL, 2 * self._cell) and foot + ON_GROUND < ground < top - ON_GROUND:
                self._on_walls[index] = ground - foot
        if is_on_roof := math.isfinite(roof) and not roof <= ground:
            ground = roof
        self.grounds[index] = ground
        height = default_height if site.height is None else site.height
        if site.absolute:
            undulation = float(self._dem.undulation(square, np.array([row]), np.array([col]))[0])
            height += undulation - ground
            if isinstance(site.height, PointZ) and math.isfinite(ground):
                as_metres = (site.height + undulation, site.height * self._dem.metres_per_unit + undulation)
                is_draped = any(_is_ground(z, corners, down, across) for z in as_metres)
                is_eye = bool(site.height) and height > 0 and not is_draped
                self._eyes_from_z[index] = height if is_eye else math.nan
                height = height if is_eye else default_height
        if math.isnan(ground):
            self.reject(index, "lies on a void of the DEM")
        elif not -1e-3 <= height <= MAX_HEIGHT:
            sunk = f"has its eye {-height:.1f} m below the {'roof' if is_on_roof else 'ground'}"
            self.reject(index, sunk if height < 0 else "has no usable height")
        else:
            return Standpoint(row, col, ground, ground + max(height, 0))
        return None

    def may_be_on_wall(self, ground: Any, own_cell: Any) -> Any:
        """A surface model has a wall as a steep ramp between two cells. Takes heights, or arrays of them."""
        return (self._cell <= COARSEST_CITY) & (np.abs(ground - own_cell) > ON_GROUND)

    def _footing(self, index: int, footprints: Footprints) -> tuple[float, float, float]:
        footing = footprints.footing(float(self.rows[index]), float(self.cols[index]))
        if footing.is_on_facade:
            self._workers.info(
                f"Points on the outline of a building are on its façade. They look out from {100 * OFF_WALL:g} cm in "
                "front of it, and their heights count from its foot."
            )
        elif math.isfinite(footing.roof):
            self._workers.info("Points inside a building's outline stand on its roof, and their heights count from it.")
        return footing[:3]

    def note_overhangs(self, index: int, wrong_share: float) -> None:
        if wrong_share > WRONG_SKY:
            self._by_overhangs[index] = wrong_share

    def reject(self, index: int, problem: str) -> None:
        site = self._sites[index]
        place = f" ({site.x:.8g}, {site.y:.8g})" if math.isfinite(site.x + site.y) else ""
        if isinstance(self._sites, SiteList):
            problem = self._sites.problems.setdefault(index, problem)
        self._problems.append(f"Point “{self.name(index)}”{place} {problem}")
        if len(self._problems) <= MOST_WARNED:
            self._workers.warn(f"{self._problems[-1]} and is left out.")
        else:
            self._unnamed[re.sub(r" \(.*|(?<=eye) [\d.]+ m", "", problem)].append(f"“{self.name(index)}”")

    def require_some(self) -> None:
        """Call it after the last `stand`. It also tells what is doubtful about the points' heights."""
        for problem, names in self._unnamed.items():
            self._workers.warn(f"{len(names):,} more points are left out, as each {problem}: {some_of(names)}.")
        self._unnamed.clear()
        self._report_z()
        self._report_walls()
        self._report_overhangs()
        self._report_datum()
        if len(self._problems) == len(self._sites):
            named = ". ".join(self._problems[-NAMED_IN_ERROR:])  # those on the DEM come last, and matter most
            raise InputError(
                f"No point can be used. {named}. Check the points' CRS and heights, and that the DEM covers them."
            )

    def _report_walls(self) -> None:
        if self._on_walls:
            self._workers.warn(
                f"A wall of {self._dem.name} is a ramp between two cells, and some points stand on one, up to "
                f"{max(self._on_walls.values()):.1f} m above its foot: {self._listed(self._on_walls)}. Move them "
                f"{self._cell:.2g} m from the wall. For a window, give bare terrain and the footprints as BUILDINGS."
            )

    def _report_overhangs(self) -> None:
        if self._by_overhangs:
            self._workers.warn(
                f"Some points see sky under a bridge, a balcony or eaves: {self._listed(self._by_overhangs)}. A "
                "skyline has no gaps, so such a part counts as solid down to the ground where it hides more sky than "
                f"it leaves under it, and is else left out. Up to {max(self._by_overhangs.values()):.1%} of their sky "
                "is wrong. For the true light there, give the points as the windows of ridgeline:buildingsun."
            )

    def _report_datum(self) -> None:
        """The heights stay as they are: a drone may well fly as high as its ground lies."""
        placed = (index for index in np.flatnonzero(np.isfinite(self.grounds)) if not self._sites[index].absolute)
        own = {index: height for index in placed if (height := self._sites[index].height) is not None}
        heights, field = (
            np.array(list(own.values()), float),
            next((one.field for one in own.values() if isinstance(one, FieldHeight)), ""),
        )
        if judge_datum(heights, self.grounds[list(own)], field, MASTS) == Datum.SEA:
            self._workers.warn(
                f"The heights of {self._listed(own)} look like heights above sea level, but are counted from the "
                f"ground. If they are altitudes, set {self._mode_key} to 1 (absolute)."
            )

    def _listed(self, indices: Iterable[Any]) -> str:
        return some_of([f"“{self.name(index)}”" for index in sorted(indices)])

    def _report_z(self) -> None:
        eyes = [height for height in self._eyes_from_z.values() if math.isfinite(height)]
        others = [index for index, height in self._eyes_from_z.items() if math.isnan(height)]
        if eyes:
            self._workers.info(
                f"Z is the eye of {len(eyes)} of the points, in metres: {min(eyes):.1f} to {max(eyes):.1f} m above the "
                "ground. Give a height or a height field to use that instead."
            )
        if others:
            self._workers.warn(
                f"Z is 0, on the ground or under it at {len(others)} of the points ({self._listed(others)}), "
                "so these take the observer height above the ground."
            )


def _distinct_names(sites: Sequence[Site], workers: Workers) -> list[str]:
    names = distinct_names(sites)
    renamed = [
        f"“{name}”" for number, (name, site) in enumerate(zip(names, sites), 1) if name != (site.name or str(number))
    ]
    if renamed:
        workers.warn(f"Some points have the name of an earlier one, and are told apart as {some_of(renamed)}.")
    return names


def _cells(grid: Grid, crs: str, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Rows, columns, and whether they lie on the grid."""
    rows, cols = grid.cells(*Reprojection(crs, grid.crs)(x, y))
    down, across = np.abs(rows - (grid.rows - 1) / 2), np.abs(cols - (grid.cols - 1) / 2)
    return rows, cols, (down <= grid.rows / 2) & (across <= grid.cols / 2)


def _may_be_lonlat(grid: Grid, x: np.ndarray, y: np.ndarray) -> bool:
    if not grid.crs or (np.abs(x) > 360).any() or (np.abs(y) > 90).any():
        return False
    crs = horizontal_crs(grid.crs)
    return bool(crs.IsProjected() and EARTH_RADII[0] < crs.GetSemiMajor() < EARTH_RADII[1])


def _is_ground(z: float, square: np.ndarray, down: float, across: float) -> bool:
    """Whether Z was draped on this DEM: by its nearest cell, bilinearly, or on the surface and perhaps rounded."""
    nearest = square[np.abs(np.array([0, 1]) - down) < 0.501][:, np.abs(np.array([0, 1]) - across) < 0.501]
    bilinear = np.array([1 - down, down]) @ square @ np.array([1 - across, across])
    is_sampled = (np.abs(np.append(nearest, bilinear) - z) < SAME_HEIGHT).any()
    return bool(is_sampled or abs(z - _on_mesh(square, down, across)) <= ON_GROUND)


def _on_mesh(square: np.ndarray, down: float, across: float) -> float:
    """The height within 2 × 2 cells. A void corner matters only if it has weight."""
    upper, lower = max(1 - down - across, 0), max(down + across - 1, 0)
    weights = np.array([[upper, across - lower], [down - lower, lower]])
    return float((square * weights)[weights > 1e-12].sum())
