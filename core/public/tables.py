"""The results of points as they were released, with a table on the index of the input."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import fields, is_dataclass, replace
from typing import Any, get_args

import numpy as np

from ..daylight.results import BuildingLight
from ..errors import InputError
from ..packages import require
from ..tables.results import labels_of, result_table
from ..tables.sites import SiteList, distinct_names
from ..visibility.links.results import Links
from ..visibility.viewshed.sight import Sight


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


class PairResults(list):
    """Batches of arrays with several entries for each point, which their field `key` names."""

    def __init__(self, sites: SiteList, key: str) -> None:
        super().__init__()
        self._sites, self._key = sites, key

    def table(self) -> Any:
        """A pandas DataFrame that repeats the input's index. A point without entries has a row with its `problem`."""
        pandas, numbers = require("pandas"), _numbers(self._sites)
        parts = [pandas.DataFrame({**vars(batch), "problem": ""}) for batch in self if len(batch)]
        found = {name for part in parts for name in part[self._key]}
        lost = [
            {self._key: name, "problem": self._sites.problems.get(row, "has nothing in range")}
            for name, row in numbers.items()
            if name not in found
        ]
        table = pandas.concat([*parts, *[pandas.DataFrame(lost)] * bool(lost)])
        rows = table[self._key].map(numbers).to_numpy()
        return table.iloc[np.argsort(rows, kind="stable")].set_axis(labels_of(self._sites, np.sort(rows)))


class DictWithTable(dict):
    """Paths or columns as they were released, and the `table()` of the points."""

    def __init__(self, entries: Mapping[str, Any], results: Any) -> None:
        super().__init__(entries)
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


def collector(each: Any, points: Mapping[str, SiteList]) -> SiteResults | PairResults | None:
    """For a job that writes files, and hands the results of points to a function that is annotated as `each`.

    A viewshed's take time, so they are kept only for observers from a table.
    """
    ((kind,), _), (name, sites) = get_args(get_args(each)[0]), list(points.items())[-1]
    if kind is Sight:
        return SiteResults([], sites) if sites.is_table else None
    key = name.removesuffix("s")
    return PairResults(sites, key) if len(points) > 1 and key in {field.name for field in fields(kind)} else None


def with_table(result: Any, points: Sequence[SiteList]) -> Any:
    """`points` are those of the call, in the order of its arguments."""
    if points and type(result) is list and all(is_dataclass(one) and hasattr(one, "name") for one in result):
        return SiteResults(result, points[0])
    if isinstance(result, BuildingLight) and points and result.windows:
        numbers, columns = _numbers(points[0]), {key: own for key, own in result.windows.items() if key != "number"}
        rows = [numbers[name] for name in columns["window"]]
        found = result_table(points[0], rows, columns, otherwise="has no open wall near it")
        found["window"] = np.array(list(numbers))
        return replace(result, windows=DictWithTable(result.windows, found))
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
