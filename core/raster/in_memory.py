"""Rasters that are held in memory, and stand wherever a file can."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .cells import Raster, scaled
from .dem import DemSource
from .grid import Grid
from .mask import RasterSource
from .window import Window

BLOCK = 256


class ArrayCells:
    """`values` may be masked, lazy, or any view of the caller's array. They are never changed or copied as a whole."""

    def __init__(self, name: str, values: Any, grid: Grid) -> None:
        self.name, self.values, self.grid = name, values, grid
        self.nodata: tuple[float, ...] = ()  # as stored
        self.unit, self.scale, self.offset = "", 1.0, 0.0
        self.sampled: Window | None = None  # see `sampled_part`
        self.is_flat_world = False  # by the caller's choice, so that the lack of a CRS needs no warning
        self.doubt = ""  # a warning about how they are read
        self.dtype = np.dtype(np.uint8) if self.values.dtype == bool else self.values.dtype.newbyteorder("=")
        self.block_rows = self.block_cols = BLOCK

    def __deepcopy__(self, _memo: object) -> ArrayCells:
        """`astuple` copies what a source holds. It would also take a dataclass apart, so this is none."""
        return self

    def read_stored(self, window: Window) -> np.ndarray:
        stored = self.values[window.within(self.grid.window)]
        values = np.array(np.ma.getdata(stored), np.result_type(self.dtype, np.float32), order="C")
        with np.errstate(over="ignore"):
            for void in np.array(self.nodata).astype(values.dtype):
                values[values == void] = np.nan
        if np.ma.is_masked(stored):
            values[np.ma.getmask(stored)] = np.nan
        return values

    def read(self, window: Window) -> np.ndarray:
        return scaled(self, self.read_stored(window))

    def require_heights(self, of_trees: bool = False) -> bool:
        return False

    def files(self) -> list[str]:
        return []


@dataclass(frozen=True)
class ArrayDem(DemSource):
    held: ArrayCells | None = None

    def open(self) -> Raster:
        return self.held or super().open()


@dataclass(frozen=True)
class ArrayMask(RasterSource):
    held: ArrayCells | None = None

    def open(self) -> Raster:
        return self.held or super().open()
