"""Terrain from ground points, with a membrane over the gaps between them.

Gaps are filled from coarse cells to fine ones. The coarse levels are solved once for the whole area, so a piece needs
only a narrow margin to agree with its neighbours, however wide a building or a wood is.

Ground is held as four sums for each cell: of points, of their heights, and of their rows and columns from its centre.
"""

from __future__ import annotations

import numpy as np

from ..raster.window import Window
from .neighbours import closed

LEVELS = 3
COARSE = 2**LEVELS  # cells along a coarse one
WIDEST_GAP = 100.0  # metres without any point, as over water, that are still bridged
FINE_SWEEPS, COARSE_SWEEPS = 3, 20


class Membrane:
    """The edges of all windows are multiples of `COARSE`."""

    BYTES_PER_CELL = 1.0

    def __init__(self, window: Window) -> None:
        self._window = _coarse(window)
        self._sums = np.zeros((4, *self._window.shape), np.float32)
        self._is_scanned = np.zeros(self._window.shape, bool)

    def add(self, window: Window, ground: np.ndarray, is_scanned: np.ndarray) -> None:
        for _ in range(LEVELS):
            ground = _halved(ground)
        rows, cols = _coarse(window).within(self._window)
        self._sums[:, rows, cols] = ground
        self._is_scanned[rows, cols] = blocks(is_scanned, COARSE).any(axis=(1, 3))

    @property
    def has_ground(self) -> bool:
        return bool(self._sums[0].any())

    def solve(self, cell: float) -> None:
        self._heights = _solved(self._sums)
        reach = round(WIDEST_GAP / 2 / (COARSE * cell))
        rows, cols = self._window.shape
        self._is_scanned = closed(np.pad(self._is_scanned, reach), reach)[reach : reach + rows, reach : reach + cols]

    def is_scanned(self, window: Window) -> np.ndarray:
        return self._is_scanned[_coarse(window).within(self._window)].repeat(COARSE, 0).repeat(COARSE, 1)

    def heights(self, window: Window, ground: np.ndarray) -> np.ndarray:
        levels = [ground]
        while len(levels) < LEVELS:
            levels.append(_halved(levels[-1]))
        heights = self._heights[_coarse(window).within(self._window)]
        for sums in reversed(levels):
            heights = _refined(heights, sums, FINE_SWEEPS)
        return heights


def bridged(heights: np.ndarray) -> np.ndarray:
    """A raster with the membrane over its voids."""
    sums = np.zeros((4, *heights.shape), np.float32)
    sums[0], sums[1] = np.isfinite(heights), np.nan_to_num(heights)
    return _solved(sums)


def blocks(values: np.ndarray, side: int) -> np.ndarray:
    """Axes 1 and 3 run through each square of side × side cells."""
    return values.reshape(values.shape[0] // side, side, -1, side)


def _coarse(window: Window) -> Window:
    return Window(*(number // COARSE for number in window))


def _halved(sums: np.ndarray) -> np.ndarray:
    if sums.shape[1] % 2 or sums.shape[2] % 2:
        sums = np.pad(sums, [(0, 0), (0, sums.shape[1] % 2), (0, sums.shape[2] % 2)])
    a, b, c, d = (sums[:, row::2, col::2] for row in (0, 1) for col in (0, 1))
    halved = a + b + c + d
    halved[2] = halved[2] / 2 + (c[0] + d[0] - a[0] - b[0]) / 4
    halved[3] = halved[3] / 2 + (b[0] + d[0] - a[0] - c[0]) / 4
    return halved


def _solved(sums: np.ndarray) -> np.ndarray:
    if sums[0].size == 1:
        return sums[1] / sums[0]
    return _refined(_solved(_halved(sums)), sums, COARSE_SWEEPS)


def _doubled(heights: np.ndarray) -> np.ndarray:
    """Bilinear."""
    for _ in range(2):
        padded = np.concatenate([heights[:1], heights, heights[-1:]])
        doubled = np.empty((2 * len(heights), heights.shape[1]), heights.dtype)
        doubled[::2], doubled[1::2] = heights + (padded[:-2] - heights) / 4, heights + (padded[2:] - heights) / 4
        heights = doubled.T
    return np.ascontiguousarray(heights)


def _refined(coarser: np.ndarray, sums: np.ndarray, sweeps: int) -> np.ndarray:
    known, (rows, cols) = sums[0] > 0, sums[0].shape
    mean, down, across = sums[1:] / np.maximum(sums[0], 1)
    padded = np.pad(_doubled(coarser)[:rows, :cols], 1, "edge")
    heights, north, south = padded[1:-1, 1:-1], padded[:-2, 1:-1], padded[2:, 1:-1]
    west, east = padded[1:-1, :-2], padded[1:-1, 2:]
    for _ in range(2):
        # On a slope, points off a cell's centre are higher or lower than the centre is.
        centres = mean - ((south - north) * down + (east - west) * across) / 2
        np.copyto(heights, centres, where=known)
        for _ in range(sweeps):
            heights[:] = np.where(known, centres, (north + south + west + east) / 4)
            padded[0], padded[-1], padded[:, 0], padded[:, -1] = padded[1], padded[-2], padded[:, 1], padded[:, -2]
    return heights
