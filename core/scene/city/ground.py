"""The grid of a built surface, the bare ground on it, and a raster of building heights above that."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...errors import InputError
from ...geodesy.ellipsoid import Geodesy
from ...raster.crs import horizontal_crs
from ...raster.dem import Dem, DemSource
from ...raster.files.band import Band
from ...raster.grid import Extent, Grid
from ...raster.sampling import CellMap, sample
from ...raster.units import height_unit
from ...raster.window import Window
from ..buildings import Buildings
from ..canopy import LOW_GROUND, NUDGE, PLACE_TOLERANCE, SAME_HEIGHT

TRUE_SCALE = 0.02  # a projection that stretches by less than this counts as true, so that its cells stay round numbers
SUBTRACT = "It takes heights above the ground: subtract the terrain with the Raster calculator."


class BareGround:
    """The DEM's cells in an extent as its file has them, divided anew by a cell size in metres, or into `parts`."""

    def __init__(self, dem: Dem, extent: Extent | None, cell_size: float | None = None, parts: int = 1) -> None:
        self.dem, self._window = dem, dem.band.grid.window_in(extent)
        own = dem.band.grid.cut(self._window)
        self.window = dem.stored(self._window)  # on the DEM's own grid
        self._across, self._down = map(float, cell_size / _cell_metres(own) if cell_size else np.ones(2) / parts)
        rows, cols = round(own.rows / self._down), round(own.cols / self._across)
        if min(rows, cols) < 2:
            raise InputError("The surface would have fewer than 2 × 2 cells. Lower CELL_SIZE, or widen EXTENT.")
        scales = (1, self._across, self._down) * 2
        self.grid = replace(own, transform=tuple(map(float, np.multiply(own.transform, scales))), rows=rows, cols=cols)

    def read(self, window: Window) -> np.ndarray:
        """Bilinear, but for the nearest cell's height beside a void."""
        rows, cols = window.axes()
        rows = np.round(self._window.row + (rows + 0.5) * self._down - 0.5, 6)
        cols = np.round(self._window.col + (cols + 0.5) * self._across - 0.5, 6)
        rows, cols = np.broadcast_arrays(self.dem.grid.rows - 1 - rows if self.dem.flipped else rows, cols)
        heights = sample(self.dem, rows, cols, bilinear=True)
        voids = np.isnan(heights)
        heights[voids] = sample(self.dem, rows[voids], cols[voids])
        return heights


def _cell_metres(grid: Grid) -> np.ndarray:
    """Width and height."""
    steps = Geodesy(grid).steps(*grid.window.centre)
    true = np.hypot(steps[::2], steps[1::2])
    on_map = np.multiply(grid.cell_size, horizontal_crs(grid.crs).GetLinearUnits() if grid.crs else 1.0)
    return on_map if np.abs(on_map / true - 1).max() < TRUE_SCALE else true


class BuildingHeights:
    """It keeps count of what it has added, so that `judge` can tell a wrong raster from all of its cells."""

    def __init__(self, source: DemSource, grid: Grid) -> None:
        self.band = Band(source.path, source.band, source.crs, source.nodata, source.use_file_nodata)
        self._grid, self._name = grid, f"BUILDING_HEIGHTS ({self.band.name})"
        self._counts: list[list[int]] = []
        self._metres_per_unit = height_unit(self.band, source.z_unit, "BUILDING_HEIGHTS_Z_UNIT")[0]

    def added_to(self, ground: np.ndarray, window: Window) -> np.ndarray:
        places = CellMap(self._grid, self.band.grid, window, PLACE_TOLERANCE)(*window.axes()) + NUDGE
        heights = sample(self.band, places[0], places[1]) * self._metres_per_unit
        built, too_tall = heights > 0, heights > Buildings.TALLEST
        telling = built & (ground > LOW_GROUND)
        excess = (heights - ground)[telling]
        kinds = built, too_tall, telling, excess > -SAME_HEIGHT, np.abs(excess) < SAME_HEIGHT
        self._counts.append([int(np.count_nonzero(kind)) for kind in kinds])
        return ground + np.where(built & ~too_tall, heights, 0)

    def judge(self, warn: Callable[[str], None]) -> None:
        """Heights above sea level are never below the ground's, and a surface model repeats them between houses."""
        built, too_tall, telling, over_ground, same = np.sum(self._counts, axis=0)
        if not built:
            raise InputError(
                f"{self._name} has no building in the area. Check its CRS and the DEM's, and EXTENT.",
                "BUILDING_HEIGHTS",
            )
        if too_tall == built or (same > 0.2 * built and over_ground > 0.9 * telling):
            raise InputError(f"{self._name} seems to hold heights above sea level. {SUBTRACT}", "BUILDING_HEIGHTS")
        if too_tall:
            warn(f"{self._name} has {too_tall:,} cells over {Buildings.TALLEST:g} m, which are taken as no building.")
        if telling > built / 2 and over_ground > 0.995 * telling:
            warn(
                f"Every building of {self._name} is at least as tall as its ground is high. If it holds heights above "
                f"sea level, the result is wrong. {SUBTRACT}"
            )
