"""All that a DEM asks of the thing that holds its numbers, be that a file or an array."""

from __future__ import annotations

from typing import TYPE_CHECKING, Protocol

import numpy as np

from .window import Window

if TYPE_CHECKING:
    from .grid import Grid
WHOLE = 1 << 16  # cells
SIDE = 32
PLACES = ((0.5, 0.5), (0.2, 0.2), (0.8, 0.8), (0.3, 0.85), (0.7, 0.15))  # shares of the rows and columns


class StoredCells(Protocol):
    name: str
    grid: Grid
    dtype: np.dtype  # as stored
    unit: str  # of the scaled values, or empty
    scale: float
    offset: float
    block_rows: int  # the pieces in which it is cheapest to read
    block_cols: int

    def read_stored(self, window: Window) -> np.ndarray:
        """A fresh array of floats before scale and offset, with NaN in tagged voids. Any thread may call it."""

    def files(self) -> list[str]:
        """Every file that the values come from."""


class Raster(StoredCells, Protocol):
    """What a source opens."""

    def read(self, window: Window) -> np.ndarray:
        """Values after scale and offset."""

    def require_heights(self, of_trees: bool = False) -> bool:
        """Refuse what is plainly no DEM. True if only the values can tell it from a picture."""


def scaled(cells: StoredCells, stored: np.ndarray) -> np.ndarray:
    return stored if (cells.scale, cells.offset) == (1, 0) else stored.astype(float) * cells.scale + cells.offset


def is_striped(cells: StoredCells) -> bool:
    return cells.block_cols >= cells.grid.cols


def value_range(values: np.ndarray) -> tuple[float, float]:
    """Lowest and highest value apart from NaN; both NaN if there is none."""
    return float(np.fmin.reduce(values, axis=None)), float(np.fmax.reduce(values, axis=None))


def sampled_part(cells: StoredCells) -> Window:
    """Where checks take their samples: anywhere, unless that would compute parts of a lazy array that no job needs."""
    return getattr(cells, "sampled", None) or cells.grid.window


def patches(cells: StoredCells, part: Window | None = None) -> list[Window]:
    whole = part or cells.grid.window
    if whole.cells <= WHOLE:
        return [whole]
    rows, cols = (SIDE // 4, SIDE * 8) if is_striped(cells) else (SIDE, SIDE)
    corners = ((whole.row + int(down * whole.rows), whole.col + int(across * whole.cols)) for down, across in PLACES)
    # Aligned, so that a patch lies in one of the file's blocks.
    return [Window(row // rows * rows, col // cols * cols, rows, cols).overlap(whole) for row, col in corners]
