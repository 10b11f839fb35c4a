"""Tables of results: what they hold, and how arrays become their features."""

from __future__ import annotations

import math
import shutil
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timezone
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import (
    Qgis,
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsField,
    QgsFields,
    QgsGeometry,
    QgsLineString,
    QgsPoint,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QDateTime, QMetaType, Qt, QVariant

from ....core import CancelledError, Feedback, OutputError, TooLargeError
from ....core.text import cell_text

Columns = Mapping[str, Any]
"""Each column's name and kind: str, int, float, bool, datetime, or the `QgsField` of an input that it copies."""

FIELD_TYPES = {
    str: ("QString", "String"),
    int: ("Int", "Int"),
    float: ("Double", "Double"),
    bool: ("Bool", "Bool"),
    datetime: ("QDateTime", "DateTime"),
}
# The others cut a time to its date, or drop its offset, so they get ISO 8601 text.
KEEPS_TIMES = ("", ".gpkg")
KEEPS_OFFSETS = ("", ".csv", ".xlsx", ".ods")  # QGIS may read the others without theirs, so they get UTC
MOST_ROWS = 20_000_000  # more would take hours to write and to draw
FORMAT_ROWS = {".xlsx": 1_048_575, ".ods": 1_048_575, ".shp": 3_000_000}  # a shapefile's table ends at 2 GB
HELD_ROW, STORED_ROW, VERTEX = 800, 100, 16  # bytes: in a temporary layer, at least on disk, and for a line's vertex
HELD_ROWS = {".xlsx": HELD_ROW, ".ods": HELD_ROW, ".kml": 6000}  # GDAL holds these in memory until they are closed
ROWS_AT_A_TIME = 512
SLOW_KML_ROWS = 10_000  # GDAL 3.6 takes time by the square of the rows: half a minute for these


@dataclass(frozen=True)
class Schema:
    """A table's columns and geometry. `Layout(columns)` has no geometry."""

    columns: Columns
    shape: Any = QgsWkbTypes.Type.NoGeometry
    crs: QgsCoordinateReferenceSystem = field(default_factory=QgsCoordinateReferenceSystem)
    vertices: int = 0  # of each line

    @classmethod
    def points(cls, columns: Columns, crs: QgsCoordinateReferenceSystem) -> Schema:
        return cls(columns, QgsWkbTypes.Type.Point, crs)

    @classmethod
    def lines(cls, columns: Columns, crs: QgsCoordinateReferenceSystem, vertices: int = 0) -> Schema:
        return cls(columns, QgsWkbTypes.Type.LineString, crs, vertices)


class Table:
    """Rows for one feature sink.

    Each column is a list or array with a value per row, or one value for all rows. NaN, NaT and None become NULL.
    Times are `datetime`s, which keep their offset, or `numpy.datetime64`s; those without an offset are in UTC.
    """

    def __init__(self, layout: Schema, log: Feedback, file: str = "", in_memory: bool = False) -> None:
        """`file` is empty for a table in memory or in a database."""
        self._kinds, self._suffix = list(layout.columns.values()), Path(file).suffix.lower()
        self._file, self._log, self.fields = file, log, QgsFields()
        for name, kind in layout.columns.items():
            self.fields.append(_field(name, str if kind is datetime and self._suffix not in KEEPS_TIMES else kind))
        held, self._line_bytes = HELD_ROW if in_memory else HELD_ROWS.get(self._suffix, 0), VERTEX * layout.vertices
        self.held_bytes = held and held + self._line_bytes  # of memory, for each row
        self.sink: Any = None
        self.open: Callable[[], None] | None = None  # makes a sink that is put off until the rows have been counted

    def add(self, columns: Sequence[Any], x: Any = math.nan, y: Any = math.nan, z: Any = math.nan) -> None:
        """Rows that are points, or have no geometry. `x`, `y` and `z` are given like columns."""
        *columns, x, y, z = np.broadcast_arrays(*map(np.atleast_1d, (*columns, x, y, z)))
        self._write(columns, _points, x, y, z)

    def add_shapes(self, columns: Sequence[np.ndarray], wkb: np.ndarray) -> None:
        self._write(columns, partial(map, _shape), wkb)

    def add_lines(self, columns: Sequence[Any], x: Any, y: Any) -> None:
        """Rows that are lines. `x` and `y` have the shape (rows, vertices), or (vertices) for a single row.

        Vertices that are NaN are left out.
        """
        x, y = np.broadcast_arrays(np.atleast_2d(x).astype(float), np.atleast_2d(y).astype(float))
        self._write([np.broadcast_to(column, len(x)) for column in columns], partial(map, _line), x, y)

    def limit(self) -> tuple[int, str]:
        """How many rows the format and the disk take, and how to get past that."""
        limits = [(MOST_ROWS, f"a table is limited to {MOST_ROWS:,}. Split the work into several runs")]
        if most := FORMAT_ROWS.get(self._suffix):
            limits.append((most, f"a {self._suffix} file holds {most:,}. Save it as a GeoPackage or as CSV"))
        if self._file:
            most = shutil.disk_usage(Path(self._file).absolute().parent).free // (STORED_ROW + self._line_bytes)
            limits.append((most, f"its disk has room for {most:,}. Free some space, or save it elsewhere"))
        return min(limits)

    def is_slow(self, rows: int) -> bool:
        return self._suffix == ".kml" and rows > SLOW_KML_ROWS

    def ready(self) -> None:
        opening, self.open = self.open, None
        if opening:
            opening()

    def close(self) -> None:
        sink, self.sink, self.open = self.sink, None, None
        if sink is not None and not sink.flushBuffer():
            raise _unwritten(sink)

    def _write(self, columns: Sequence[np.ndarray], shapes: Callable[..., Iterable[Any]], *places: np.ndarray) -> None:
        if len(columns) != len(self._kinds):
            raise ValueError(f"{len(columns)} columns were given for the fields {self.fields.names()}.")
        self.ready()
        for first in range(0, len(places[0]), ROWS_AT_A_TIME):
            if self._log.cancelled():
                raise CancelledError()
            part, features = slice(first, first + ROWS_AT_A_TIME), []
            values = (self._values(column[part], kind) for column, kind in zip(columns, self._kinds))
            for shape, *row in zip(shapes(*(axis[part] for axis in places)), *values):
                feature = QgsFeature(self.fields)
                feature.setAttributes(row)
                if shape is not None:
                    feature.setGeometry(QgsGeometry(shape))
                features.append(feature)
            if not self.sink.addFeatures(features):
                raise _unwritten(self.sink)

    def _values(self, column: np.ndarray, kind: type) -> list[Any]:
        if isinstance(kind, QgsField):
            return [self._text(value) if isinstance(value, str) else value for value in column]
        convert: Any = {str: self._text, datetime: self._time}.get(kind, kind)
        values = (column.astype("datetime64[ms]") if column.dtype.kind == "M" else column).tolist()
        return [None if value is None or value != value else convert(value) for value in values]

    def _text(self, value: object) -> str:
        return cell_text(str(value), self._suffix)

    def _time(self, moment: datetime) -> Any:
        moment = moment if moment.tzinfo else moment.replace(tzinfo=timezone.utc)
        if self._suffix not in KEEPS_OFFSETS:
            moment = moment.astimezone(timezone.utc)
        if self._suffix not in KEEPS_TIMES:
            return moment.isoformat()
        return QDateTime.fromString(moment.isoformat(timespec="milliseconds"), Qt.DateFormat.ISODateWithMs)


class Tables(dict[str, Table]):
    """A run's tables by their keys. All rows are counted here, against their formats, their disks and `memory`."""

    def __init__(self, memory: int, log: Feedback) -> None:
        super().__init__()
        self._memory, self._log, self._is_counted = memory, log, False
        self._rows = Counter[str]()
        self.spills: dict[str, Callable[[], Table]] = {}  # each makes a file to stand in for a temporary layer

    def capacity(self) -> int | None:
        """The most rows that all can take alike, for a job that counts its own. None if there is no table."""
        limits = [table.limit()[0] for table in self.values()]
        if held := sum(table.held_bytes for table in self.values()):
            limits.append(self._memory // held)
        return min(limits, default=None)

    def expect(self, rows: Mapping[str, int], sites: int = 1, usable: Callable[[], int] | None = None) -> None:
        """Make room for so many `rows` from each site, or refuse them. Only the first call counts.

        `usable` counts the sites that will give rows, which is only worth its time if all of them would be too many.
        """
        if self._is_counted:
            return
        self._is_counted = True
        if usable and self._refusal(rows, sites):
            sites = usable()
        for key in sorted(self.spills, key=lambda key: -rows[key]):
            if self._held(rows, sites) > self._memory:
                self._log.info(
                    f"{key} gets {sites * rows[key]:,} rows, so it goes to a temporary file to spare MEMORY."
                )
                self[key] = self.spills[key]()
        if refusal := self._refusal(rows, sites):
            raise TooLargeError(refusal)
        for key in (key for key, table in self.items() if table.is_slow(sites * rows[key])):
            self._log.warn(
                f"{key} gets {sites * rows[key]:,} rows, which may take very long as KML. A GeoPackage is quick."
            )

    def spill(self) -> None:
        """Put temporary layers into files, where the rows cannot be counted beforehand and may be very many."""
        self.update({key: to_file() for key, to_file in self.spills.items()})

    def count(self, key: str, rows: int) -> None:
        """For a job that learns its rows only as it goes: refuse these if they are too many."""
        self._rows[key] += rows
        if refusal := self._refusal(self._rows, 1):
            raise TooLargeError(refusal.replace("would get", "would get at least", 1))

    def _held(self, rows: Mapping[str, int], sites: int) -> int:
        return sum(sites * rows[key] * table.held_bytes for key, table in self.items())

    def _refusal(self, rows: Mapping[str, int], sites: int) -> str:
        for key, table in self.items():
            most, advice = table.limit()
            if sites * rows[key] > most:
                return f"{key} would get {sites * rows[key]:,} rows, and {advice}."
        if (held := self._held(rows, sites)) <= self._memory:
            return ""
        key = max(self, key=lambda key: rows[key] * self[key].held_bytes)
        return (
            f"{key} would get {sites * rows[key]:,} rows, which this kind of output holds in memory. Save it as a "
            f"GeoPackage or as CSV, or raise MEMORY to {math.ceil(held / 1e6)} MB."
        )


def _points(*axes: np.ndarray) -> list[QgsPoint | None]:
    """One whose z is NaN has none."""
    places: Any = zip(*(axis.astype(float).tolist() for axis in axes))
    return [None if math.isnan(place[0]) else QgsPoint(*place) for place in places]


def _shape(wkb: bytes) -> QgsGeometry:
    shape = QgsGeometry()
    shape.fromWkb(wkb)
    return shape


def _line(x: np.ndarray, y: np.ndarray) -> QgsLineString | None:
    known = np.isfinite(x) & np.isfinite(y)
    return QgsLineString(x[known].tolist(), y[known].tolist()) if known.sum() > 1 else None


def _field(name: str, kind: type) -> QgsField:
    if isinstance(kind, QgsField):
        return QgsField(kind)
    new, old = FIELD_TYPES[kind]
    return QgsField(name, getattr(QMetaType.Type, new) if Qgis.QGIS_VERSION_INT >= 33800 else getattr(QVariant, old))


def _unwritten(sink: Any) -> OutputError:
    return OutputError(f"Features cannot be written ({sink.lastError()}). Check that the disk has room.")
