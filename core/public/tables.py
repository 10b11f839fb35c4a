"""The results of points as they were released, with a table on the index of the input."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from ..errors import InputError
from ..packages import require
from ..tables.results import labels_of, result_table
from ..tables.sites import SiteList, distinct_names
from ..visibility.links.results import Links


class SiteResults(list):
    """A result for each usable point."""

    def __init__(self, results: Sequence[Any], sites: SiteList) -> None:
        super().__init__(results)
        self._sites = sites

    def table(self) -> Any:
        """A pandas DataFrame with a row for each point, on the input's index. `problem` says why one has no result."""
        if not self:
            raise InputError("No results were kept, since they went to each or to a file. Leave that out for a table.")
        numbers, rows = _numbers(self._sites), [_row(one) for one in self]
        columns = {key: [row[key] for row in rows] for key in rows[0]}
        found = result_table(self._sites, [numbers[one.name] for one in self], columns)
        found["name"] = np.array(list(numbers))
        return found.table()


class PathsWithTable(dict):
    """The paths that were written, by their arguments."""

    def __init__(self, paths: dict[str, str], results: SiteResults) -> None:
        super().__init__(paths)
        self.table = results.table


class LabelledLinks(Links):
    """Links that know the rows of their ends."""

    ends: tuple[SiteList, SiteList]

    def table(self) -> Any:
        """A pandas DataFrame with a row for each link, on the labels of its source and its target.

        A point that could not be used has a row of its own at the end, with its `problem`.
        """
        pandas, (sources, targets), named = require("pandas"), self.ends, (self.source, self.target)
        rows = [[numbers[name] for name in names] for numbers, names in zip(map(_numbers, self.ends), named)]
        labels = [list(labels_of(side, own)) for side, own in zip(self.ends, rows)]
        columns = {field.name: getattr(self, field.name) for field in fields(self)}
        for axis in "xy":
            columns[f"source_{axis}"], columns[f"target_{axis}"] = columns.pop(axis).T
        table, lost = pandas.DataFrame({**columns, "problem": ""}), []
        for end, side in enumerate(self.ends[: 1 + (targets is not sources)]):
            names, unusable = distinct_names(side), sorted(side.problems)
            lost += [{("source", "target")[end]: names[row], "problem": side.problems[row]} for row in unusable]
            labels[end] += list(labels_of(side, unusable))
            labels[1 - end] += [None] * len(unusable)
        table = pandas.concat([table, pandas.DataFrame(lost)]) if lost else table
        levels = [pandas.Index(own, dtype=object, tupleize_cols=False) for own in labels]
        return table.set_axis(pandas.MultiIndex.from_arrays(levels, names=["source_index", "target_index"]))


def with_table(result: Any, points: Sequence[SiteList]) -> Any:
    """`points` are those of the call, in the order of its arguments."""
    if points and type(result) is list and all(is_dataclass(one) and hasattr(one, "name") for one in result):
        return SiteResults(result, points[0])
    if isinstance(result, Links):
        result = LabelledLinks(**vars(result))
        result.ends = points[0], points[-1]
    return result


def _numbers(sites: SiteList) -> dict[str, int]:
    return {name: number for number, name in enumerate(distinct_names(sites))}


def _row(result: Any) -> dict[str, Any]:
    """Its single numbers and texts, and whatever `totals` it gives of its series."""
    own = {key: value for key, value in vars(result).items() if np.isscalar(value)}
    return {**own, **getattr(result, "totals", {})}
