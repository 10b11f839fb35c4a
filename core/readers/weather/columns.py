"""Columns of a weather file as numbers."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...tables.cells import is_missing, parse_number, plain, thousands_mark
from .records import YEAR

BRIGHT = 500  # W/m²
BLOCK = 200_000  # characters


def blocks(text: str) -> Iterator[str]:
    """Whole lines, some thousands at a time. A Python object for each cell of a long file would take ten times more."""
    start = 0
    while (end := text.find("\n", start + BLOCK)) >= 0:
        yield text[start:end]
        start = end + 1
    yield text[start:]


class Column(NamedTuple):
    text: str  # a line for each cell
    lines: np.ndarray  # in the file
    what: str
    file: str
    check: Callable[[], None] = lambda: None  # raises if the job is cancelled

    def subject(self, row: int) -> str:
        return f"The time in line {self.lines[row]} of {self.file}"

    def numbers(self) -> np.ndarray:
        """NaN where a cell is empty, or says that its value is missing."""
        thousands, done, numbers = _thousands(self.text), 0, np.empty(len(self.lines))
        for block in blocks(self.text):
            self.check()
            cells = block.split("\n")
            numbers[done : done + len(cells)] = self._parsed(cells, done, thousands, "_" not in block)
            done += len(cells)
        return numbers

    def _parsed(self, cells: list[str], first_row: int, thousands: str, may_be_plain: bool) -> list[float]:
        if may_be_plain and not thousands:
            with suppress(ValueError):
                return list(map(float, cells))
        values = {cell: parse_number(cell, thousands) for cell in set(cells)}
        for cell, line in zip(cells, self.lines[first_row:]):
            if values[cell] is None and not (is_missing(cell) or cell.startswith("#")):
                raise InputError(
                    f"Line {line} of {self.file} has {cell[:40]!r} as its {self.what}, which is no number. "
                    "Correct it, or empty it."
                )
        return [math.nan if (value := values[cell]) is None else value for cell in cells]


def _thousands(joined: str) -> str:
    """Beside values such as 950, a mark that only ever comes as in 1,013 stands between thousands."""
    cells = (cell for block in blocks(joined) for cell in set(block.split("\n")))
    for mark in ",.":
        marked = joined.count(mark)
        if marked and marked == len(re.findall(rf"(?m)^\W?[1-9]\d{{0,2}}[{mark}]\d{{3}}(?!\d)", joined)):
            others = (parse_number(cell) or 0 for cell in set(joined.split("\n")) if mark not in plain(cell))
            if max(others, default=0) > BRIGHT:
                return mark
    return thousands_mark(cells) if "," in joined else ""


def require_times(times: np.ndarray, lines: np.ndarray, name: str, line_word: str = "Line") -> np.ndarray:
    unknown = ~(np.abs(times - 30 * YEAR) < 401 * YEAR)
    if unknown.any():
        raise InputError(
            f"{line_word} {lines[unknown.argmax()]} of {name} has a date or time that does not exist, or a year "
            "that is not between 1600 and 2400. Correct it, or delete it."
        )
    return times
