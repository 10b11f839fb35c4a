"""The bare ground under a surface model: from a terrain model where there is one, and else from between its walls."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable

import numpy as np

from ..lidar.neighbours import around, dilated
from ..lidar.terrain import blocks, bridged
from ..raster.dem import Dem
from ..raster.sampling import CellMap, sample
from ..raster.window import Window
from ..scene.buildings import COARSEST_CITY
from ..scene.canopy import PLACE_TOLERANCE
from ..scene.surroundings.layers import DerivedDem

LOWEST_ROOF = 2.0  # metres above the ground
WALL_STEP, WALL_SLOPE = 1.5, 1.2  # from one cell to the next, a wall rises by both these metres and this tangent
BLOCK, BLOCKS_KEPT = 512, 32
WIDEST_BUILDING, OPENING_CELL = 150.0, 2.5  # metres
WIDEST_MARGIN = 400  # cells round a block, in which its buildings must end
SAME_GROUND = 1.0  # metres


class OpenGround(DerivedDem):
    """`surface` without what stands on it. It keeps that raster's voids."""

    def __init__(self, surface: Dem, bare: Dem | None, cell: float, warn: Callable[[str], None]) -> None:
        super().__init__(surface)
        self.bare, self.cell, self._tell = bare, cell, warn
        self._block = functools.lru_cache(BLOCKS_KEPT)(functools.partial(_ground_in, surface, bare, cell))

    def read(self, window: Window) -> np.ndarray:
        heights = np.empty(window.shape, self.dtype)
        aligned = Window.between(window.row // BLOCK * BLOCK, window.col // BLOCK * BLOCK, window.bottom, window.right)
        for piece in aligned.split(BLOCK, BLOCK):
            block, part = piece._replace(rows=BLOCK, cols=BLOCK), piece.overlap(window)
            ground, miss = self._block(block)
            heights[part.within(window)] = ground[part.within(block)]
            if abs(miss) > SAME_GROUND:
                self._tell(
                    f"TERRAIN lies about {abs(miss):.0f} m {'below' if miss > 0 else 'above'} the open ground of "
                    f"{self.name}, so roofs and new buildings are that far off. Check the datum and unit of both."
                )
        return heights

    def lifts(self, window: Window) -> np.ndarray:
        """How far the surface lies above it."""
        return self._original.read(window) - self.read(window)

    def is_given(self, window: Window) -> bool:
        """Whether the terrain model has heights there."""
        return self.bare is not None and bool(np.isfinite(_on_grid(self.bare, self, window)).any())


def _ground_in(surface: Dem, bare: Dem | None, cell: float, block: Window) -> tuple[np.ndarray, float]:
    """With how far the surface's open ground lies above the terrain model."""
    ground, miss = np.full(block.shape, np.nan, surface.dtype), 0.0
    if not (inside := surface.clip(block)).cells:
        return ground, miss
    window = surface.clip(inside.grown(min(math.ceil(WIDEST_BUILDING / cell), WIDEST_MARGIN)))
    heights = surface.read(window)
    known = np.where(dilated(_raised(heights, cell), 1), np.nan, heights) if cell <= COARSEST_CITY else heights
    if bare:
        given = _on_grid(bare, surface, window)
        if (gaps := (known - given)[np.isfinite(known - given)]).size:
            miss = float(np.quantile(gaps, 0.25))  # woods lift the rest
        known = np.where(np.isnan(given), known, given)
    if np.isfinite(known).any() and (np.isnan(known) & np.isfinite(heights)).any():
        known = np.where(np.isnan(known), bridged(known), known)
    ground[inside.within(block)] = np.minimum(known, heights)[inside.within(window)]
    return ground, miss


def _on_grid(bare: Dem, surface: Dem, window: Window) -> np.ndarray:
    rows, cols = CellMap(surface.grid, bare.grid, window, PLACE_TOLERANCE)(*window.axes())
    return sample(bare, rows, cols, bilinear=True)


def _raised(heights: np.ndarray, cell: float) -> np.ndarray:
    """The cells that are reached only up a wall from three of four sides. Slopes, however long, count for nothing."""
    sides = np.zeros(heights.shape, np.int8)
    for lines, counts in ((heights, sides), (heights.T, sides.T)):
        last_known = np.maximum.accumulate(np.isfinite(lines) * np.arange(lines.shape[1]), axis=1)
        steps = np.diff(np.take_along_axis(lines, last_known, axis=1), prepend=np.nan)
        climbed = np.cumsum(np.where(np.abs(steps) > max(WALL_STEP, WALL_SLOPE * cell), steps, 0), axis=1)
        for way in (np.s_[:, :], np.s_[:, ::-1]):
            counts[way] += climbed[way] - np.minimum.accumulate(climbed[way], axis=1) > LOWEST_ROOF
    return (sides >= 3) & (heights - _opened(heights, cell) > LOWEST_ROOF)


def _opened(heights: np.ndarray, cell: float) -> np.ndarray:
    """Without what is narrower than the widest building. On a hillside, walls alone would add up to a false lift."""
    side, (rows, cols) = max(round(OPENING_CELL / cell), 1), heights.shape
    padded = np.pad(heights, [(0, -rows % side), (0, -cols % side)], "edge")
    lowest, reach = np.fmin.reduce(blocks(padded, side), axis=(1, 3)), round(WIDEST_BUILDING / 2 / (side * cell))
    opened = around(np.fmax, around(np.fmin, lowest, reach), reach)
    return opened.repeat(side, 0).repeat(side, 1)[:rows, :cols]
