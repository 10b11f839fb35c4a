"""A DEM as blocks that are read on demand and shared between threads, within a memory budget."""

from __future__ import annotations

import threading
from collections import OrderedDict
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from .dem import Dem
from .window import Window


@dataclass
class _Entry:
    lock: threading.Lock = field(default_factory=threading.Lock)
    heights: np.ndarray | None = None


class BlockCache:
    """Neighbouring blocks share a row or column, so every triangle lies whole in one of them."""

    def __init__(self, dem: Dem, cells_per_block: int, capacity: int) -> None:
        self._dem, self._capacity = dem, capacity
        self._rows, self._cols = next(dem.chunks(dem.grid.window, cells_per_block)).shape
        self._entries: OrderedDict[Window, _Entry] = OrderedDict()
        self._lock = threading.Lock()

    def covering(self, window: Window) -> Iterator[Window]:
        window = self._dem.clip(window)
        for row in range(window.row // self._rows * self._rows, window.bottom if window.cells else 0, self._rows):
            for col in range(window.col // self._cols * self._cols, window.right, self._cols):
                yield self._dem.clip(Window(row, col, self._rows + 1, self._cols + 1))

    def heights(self, block: Window) -> np.ndarray:
        with self._lock:
            entry = self._entries.setdefault(block, _Entry())
            self._entries.move_to_end(block)
            if len(self._entries) > self._capacity:
                self._entries.popitem(last=False)
        with entry.lock:
            if entry.heights is None:
                entry.heights = self._dem.read(block)
            return entry.heights

    def read(self, window: Window) -> np.ndarray:
        heights = np.full(window.shape, np.nan)
        for block in self.covering(window):
            shared = block.overlap(window)
            heights[shared.within(window)] = self.heights(block)[shared.within(block)]
        return heights
