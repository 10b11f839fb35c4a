"""Results as a table with the rows of the input, which pandas gets on the input's index."""

from __future__ import annotations

from collections.abc import Mapping, Sequence, Sized
from typing import Any

import numpy as np

from ..packages import require
from .feature_table import FeatureTable


class ResultTable(dict):
    """Columns by their names, each a NumPy array. `table()` gives them as a pandas DataFrame."""

    def __init__(self, columns: Mapping[str, np.ndarray], labels: Any) -> None:
        super().__init__(columns)
        self._labels = labels

    def table(self) -> Any:
        """A DataFrame on the index of the input, or for a list or a file, on its rows from 0."""
        columns = {name: list(cells) if cells.ndim > 1 else cells for name, cells in self.items()}
        return require("pandas").DataFrame(columns, self._labels)


def labels_of(given: Sized, numbers: Sequence[int] | np.ndarray) -> Any:
    """What the user's table calls these rows."""
    labels = given.index if isinstance(given, FeatureTable) else getattr(given, "labels", None)
    rows = np.asarray(numbers, int)
    return rows if labels is None else np.array(labels, int)[rows] if isinstance(labels, list) else labels[rows]


def result_table(
    given: Sized,
    numbers: Sequence[int] | np.ndarray,
    columns: Mapping[str, Any],
    complete: bool = True,
    otherwise: str = "has no result",
) -> ResultTable:
    """`numbers` say which of the `given` points or features each row is of.

    A `complete` table has one row for each of them. Those without a result have NaN or None, and their `problem`,
    which is `otherwise` unless it was noted.
    """
    arrays, rows = {name: np.asarray(cells) for name, cells in columns.items()}, np.asarray(numbers, int)
    if not complete:
        return ResultTable(arrays, labels_of(given, rows))
    known, every = getattr(given, "problems", {}), np.arange(len(given))
    problems = np.array([known.get(row, otherwise) for row in every], object)
    problems[rows] = ""
    spread = {name: _spread(cells, rows, len(given)) for name, cells in arrays.items()}
    return ResultTable({**spread, "problem": spread.get("problem", problems)}, labels_of(given, every))


def _spread(cells: np.ndarray, rows: np.ndarray, count: int) -> np.ndarray:
    shape = (count, *cells.shape[1:])
    if len(rows) == count:
        whole = np.empty(shape, cells.dtype)
    elif cells.dtype.kind in "Mm":
        whole = np.full(shape, "NaT", cells.dtype)
    else:
        whole = np.full(shape, np.nan if cells.dtype.kind in "iuf" else None)
    whole[rows] = cells
    return whole
