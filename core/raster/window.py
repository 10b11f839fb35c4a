"""Rectangles of cells."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np


class Window(NamedTuple):
    row: int
    col: int
    rows: int
    cols: int

    @classmethod
    def between(cls, top: int, left: int, bottom: int, right: int) -> Window:
        """From its edges, with `bottom` and `right` just outside it."""
        return cls(int(top), int(left), max(int(bottom - top), 0), max(int(right - left), 0))

    @classmethod
    def around(cls, rows: np.ndarray, cols: np.ndarray) -> Window:
        """The cells that enclose fractional positions."""
        return cls.between(np.floor(rows.min()), np.floor(cols.min()), np.ceil(rows.max()) + 1, np.ceil(cols.max()) + 1)

    @classmethod
    def enclosing(cls, windows: Iterable[Window]) -> Window:
        tops, lefts, bottoms, rights = zip(*((w.row, w.col, w.bottom, w.right) for w in windows))
        return cls.between(min(tops), min(lefts), max(bottoms), max(rights))

    @property
    def bottom(self) -> int:
        return self.row + self.rows

    @property
    def right(self) -> int:
        return self.col + self.cols

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows, self.cols

    @property
    def cells(self) -> int:
        return self.rows * self.cols

    @property
    def centre(self) -> tuple[float, float]:
        return self.row + (self.rows - 1) / 2, self.col + (self.cols - 1) / 2

    def grown(self, rows: int, cols: int | None = None) -> Window:
        cols = rows if cols is None else cols
        return Window(self.row - rows, self.col - cols, self.rows + 2 * rows, self.cols + 2 * cols)

    def overlap(self, other: Window) -> Window:
        return Window.between(
            max(self.row, other.row),
            max(self.col, other.col),
            min(self.bottom, other.bottom),
            min(self.right, other.right),
        )

    def relative_to(self, outer: Window) -> Window:
        return self._replace(row=self.row - outer.row, col=self.col - outer.col)

    def within(self, outer: Window) -> tuple[slice, slice]:
        """Where this window lies in an array that holds `outer`."""
        row, col = self.row - outer.row, self.col - outer.col
        return slice(row, row + self.rows), slice(col, col + self.cols)

    def axes(self) -> tuple[np.ndarray, np.ndarray]:
        """Row and column numbers that broadcast to the window's shape."""
        return np.arange(self.row, self.bottom)[:, None], np.arange(self.col, self.right)[None, :]

    def lattice(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """count × count evenly spread positions, corners included."""
        down, across = _unit_lattice(count)
        return self.row + down * (self.rows - 1), self.col + across * (self.cols - 1)

    def outline(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """The positions of that lattice that lie on the window's rim."""
        (rows, cols), on_rim = self.lattice(count), (_unit_lattice(count) % 1 == 0).any(axis=0)
        return rows[on_rim], cols[on_rim]

    def split(self, rows: int, cols: int, from_bottom: bool = False) -> Iterator[Window]:
        """Pieces of rows × cols; the short ones come last, or at the top if `from_bottom`."""
        first = self.row - (-self.rows % rows if from_bottom else 0)
        for row in range(first, self.bottom, rows):
            for col in range(self.col, self.right, cols):
                yield Window(row, col, rows, cols).overlap(self)


@functools.cache
def _unit_lattice(count: int) -> np.ndarray:
    return np.array(np.divmod(np.arange(count * count), count)) / max(count - 1, 1)
