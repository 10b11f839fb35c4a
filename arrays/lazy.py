"""Arrays whose numbers are not in memory, such as Dask's, read chunk by chunk where a job asks for them."""

from __future__ import annotations

import threading
from collections import OrderedDict
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..core import quantities
from ..core.feedback import size_text
from ..core.raster.in_memory import ArrayCells
from ..core.raster.window import Window
from ..core.scene.surroundings.lookup import GridLink

SIDE = 512  # of the pieces in which an array without chunks is read
FEWEST_KEPT = 4  # chunks, as meet at a corner
USUAL_SHARE, LARGEST_SHARE = 0.2, 0.5  # of the memory, for the chunks of all arrays
UNTURNED = (slice(None), slice(None))


def is_lazy(given: Any) -> bool:
    """Dask's, Zarr's and HDF5's arrays have chunks. One that xarray has opened and not yet loaded may have none."""
    if hasattr(given, "variable"):
        return given.chunks is not None or not getattr(given, "_in_memory", True)
    return hasattr(given, "chunks") and hasattr(given, "dtype")


class LazyValues:
    """A view of `source` that takes two slices. Its axes are first swapped, if so asked, and then `turned`.

    The chunks that were used last are kept, up to `capacity` bytes.
    """

    def __init__(self, source: Any, is_swapped: bool = False, turned: tuple[slice, slice] = UNTURNED) -> None:
        self._source, self._order, self._turned = getattr(source, "variable", source), -1 if is_swapped else 1, turned
        self.shape, self.dtype = tuple(source.shape)[:: self._order], np.dtype(source.dtype)
        chunks: Any = source.chunks or (SIDE, SIDE)
        self._edges = [
            np.cumsum([0, *own]) if np.ndim(own) else np.append(np.arange(0, size, own), size)
            for own, size in zip(chunks, source.shape)
        ]
        self.chunk_bytes = int(np.prod([np.diff(edges).max() for edges in self._edges])) * self.dtype.itemsize
        self.nbytes = self.shape[0] * self.shape[1] * self.dtype.itemsize
        self.capacity = self.least_capacity = min(FEWEST_KEPT * self.chunk_bytes, self.nbytes)
        self._kept: OrderedDict[tuple[int, int], np.ndarray] = OrderedDict()
        self._kept_bytes, self._lock = 0, threading.Lock()

    def __getitem__(self, parts: tuple[slice, slice]) -> np.ndarray:
        spans = [range(size)[turn][part][turn] for size, turn, part in zip(self.shape, self._turned, parts)]
        rows, cols = spans[:: self._order]
        stored = self._read(Window(rows.start, cols.start, len(rows), len(cols)))
        return stored.transpose((0, 1)[:: self._order])[self._turned]

    def _read(self, window: Window) -> np.ndarray:
        values = np.empty(window.shape, self.dtype)
        rows, cols = (
            range(np.searchsorted(edges, first, "right") - 1, np.searchsorted(edges, end))
            for edges, first, end in zip(self._edges, (window.row, window.col), (window.bottom, window.right))
        )
        at_once = max(self.capacity // self.chunk_bytes // FEWEST_KEPT, 1)
        for row in rows if window.cells else ():
            for first in range(0, len(cols), at_once):
                for col, chunk in self._chunks(row, cols[first : first + at_once]):
                    shared = (own := self._window(row, col, col)).overlap(window)
                    values[shared.within(window)] = chunk[shared.within(own)]
        return values

    def _chunks(self, row: int, cols: range) -> list[tuple[int, np.ndarray]]:
        """One thread computes at a time, so no chunk is computed twice. Dask shares out those of one call."""
        with self._lock:
            missing = [col for col in cols if (row, col) not in self._kept]
            for run in np.split(missing, np.flatnonzero(np.diff(missing) > 1) + 1) if missing else ():
                whole = self._window(row, run[0], run[-1])
                found = np.asarray(self._source[whole.row : whole.bottom, whole.col : whole.right])
                for col in run.tolist():
                    chunk = found[self._window(row, col, col).within(whole)]
                    self._kept[row, col] = chunk.copy() if len(run) > 1 else chunk
                    self._kept_bytes += chunk.nbytes
            for col in cols:
                self._kept.move_to_end((row, col))
            chunks = [(col, self._kept[row, col]) for col in cols]
            while self._kept_bytes > self.capacity:
                self._kept_bytes -= self._kept.popitem(last=False)[1].nbytes
        return chunks

    def _window(self, row: int, first_col: int, last_col: int) -> Window:
        rows, cols = self._edges
        return Window.between(*map(int, (rows[row], cols[first_col], rows[row + 1], cols[last_col + 1])))


def lazy_among(rasters: Sequence[ArrayCells]) -> list[ArrayCells]:
    return [cells for cells in rasters if isinstance(cells.values, LazyValues)]


def share_memory(rasters: Sequence[ArrayCells], memory: float, warn: Callable[[str], None]) -> float:
    """Give each lazy raster its part of `memory`, in MB, and tell what is left for the job."""
    for cells in rasters:
        own = cells.values
        own.capacity = max(min(int(USUAL_SHARE * memory * 1e6 / len(rasters)), own.nbytes), own.least_capacity)
    taken = sum(cells.values.capacity for cells in rasters) / 1e6
    if taken > LARGEST_SHARE * memory:
        largest = max(rasters, key=lambda cells: cells.values.chunk_bytes)
        warn(
            f"The chunks of {largest.name} take {size_text(largest.values.chunk_bytes)} each, so the job may need "
            f"{size_text((taken - LARGEST_SHARE * memory) * 1e6)} more than MEMORY. Open it with smaller chunks, such "
            "as chunks=1024, or raise MEMORY."
        )
    return max(memory - min(taken, LARGEST_SHARE * memory), quantities.MEMORY.lowest)


def focus(rasters: Sequence[ArrayCells], heights: ArrayCells, window: Window) -> None:
    """Let the checks of lazy rasters take their samples in this window of the heights, which is read in any case."""
    heights.sampled = window  # a canopy is sampled there
    for cells in rasters:
        found = window if cells.grid == heights.grid else GridLink(heights.grid, cells.grid).enclosing(window)
        if found and found.overlap(cells.grid.window).cells:
            cells.sampled = found.overlap(cells.grid.window)
