"""Geometries with their columns, whether they come from a layer, a file or a GeoDataFrame."""

from __future__ import annotations

import math
import re
import struct
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..errors import InputError
from . import values
from .points import PointTable, coordinates, find_axes, no_coordinates
from .words import folded

POINT, MULTIPOINT, COLLECTION = 1, 4, 7  # WKB's types
LINES = (2, 5, 8, 9, 11)
HAS_Z, HAS_M, HAS_SRID = 1 << 31, 1 << 30, 1 << 29  # its flags, as GEOS writes them; ISO adds thousands instead
UNDEFINED_CRS = re.compile(r'\w+\["Undefined (geographic |Cartesian )?SRS', re.I)  # how a GeoPackage says none


@dataclass(frozen=True, eq=False)
class FeatureTable:
    """A row for each feature: its WKB, which may be empty, and its cells, of which the empty ones are None.

    No `crs` means the DEM's. `index` is the pandas index of the rows, if they have one.
    """

    wkb: Sequence[bytes]
    crs: str = ""
    columns: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    index: Any = None
    placed_by: tuple[str, ...] = ()  # the columns of x and y, if the features are points made from them
    is_lonlat: bool = False  # then, without a `crs`, they are degrees

    def __post_init__(self) -> None:
        object.__setattr__(self, "wkb", tuple(bytes(shape or b"") for shape in self.wkb))
        object.__setattr__(self, "crs", "" if UNDEFINED_CRS.match(self.crs or "") else self.crs or "")

    def __len__(self) -> int:
        return len(self.wkb)

    @property
    def names(self) -> list[str]:
        return self.names_from(next((header for header in self.columns if header.lower() == "name"), ""))

    def names_from(self, column: str) -> list[str]:
        """A row without a name there has its label, if the index is of distinct texts, or else its number from 1."""
        labels = [] if self.index is None else list(self.index)
        if not all(isinstance(label, str) for label in labels) or len(set(labels)) < len(self):
            labels = [str(number) for number in range(1, len(self) + 1)]
        return [as_text(cell) or label for cell, label in zip(self.columns.get(column, [None] * len(self)), labels)]


def as_text(cell: object) -> str:
    """pandas turns whole numbers into floats where a cell is empty."""
    return "" if cell is None else f"{cell:.0f}" if isinstance(cell, float) and cell % 1 == 0 else str(cell).strip()


def find_header(headers: Sequence[str], name: str, key: str, layer: str) -> str:
    """The column that the parameter `key` names, however it is spelled."""
    for form in (str, str.lower, folded):
        if form(name) in (forms := [form(header) for header in headers]):
            return headers[forms.index(form(name))]
    raise InputError(f"{key} is {name!r}, which {layer} lacks. Choose from: {', '.join(headers)}.", key)


def is_frame(given: Any) -> bool:
    """A DataFrame, a GeoDataFrame or a GeoSeries."""
    return hasattr(given, "iloc") and (hasattr(given, "columns") or hasattr(given, "to_crs"))


def of_frame(name: str, frame: Any, prefer_lonlat: bool = True) -> FeatureTable:
    """A DataFrame without geometries is placed by its coordinates."""
    columns: dict[str, list[Any]] = {}
    geometry = getattr(frame, "geometry", None)
    for header, cells in frame.items() if frame.ndim == 2 else ():
        if str(cells.dtype) != "geometry":
            columns.setdefault(str(header), [None if gap else cell for cell, gap in zip(cells.tolist(), cells.isna())])
    if hasattr(geometry, "to_wkb"):
        crs = geometry.crs  # type: ignore[union-attr]
        shapes = list(geometry.to_wkb())  # type: ignore[union-attr]
        return FeatureTable(shapes, "" if crs is None else values.crs(f"{name}.crs", crs), columns, frame.index)
    if any(hasattr(cell, "wkb") for cell in columns.get("geometry", ())):
        return FeatureTable([getattr(cell, "wkb", b"") for cell in columns.pop("geometry")], "", columns, frame.index)
    return of_columns(name, columns, prefer_lonlat, frame.index)


def of_columns(name: str, columns: Mapping[str, Sequence[Any]], prefer_lonlat: bool, index: Any = None) -> FeatureTable:
    """Points at the coordinates that two of the columns hold."""
    headers = list(columns)
    if (axes := find_axes(headers, prefer_lonlat)) is None:
        raise no_coordinates(name, headers)
    pair = [headers[axes.x], headers[axes.y]]
    texts = [["" if cell is None else str(cell) for cell in row] for row in zip(*(columns[one] for one in pair))]
    places = coordinates(PointTable(pair, texts), axes._replace(x=0, y=1))
    shapes = [b"" if math.isnan(x + y) else struct.pack("<BIdd", 1, POINT, x, y) for x, y in places]
    return FeatureTable(shapes, "", columns, index, tuple(pair), axes.is_lonlat)


def is_line(wkb: bytes) -> bool:
    return bool(wkb) and (int.from_bytes(wkb[1:5], "little" if wkb[0] else "big") & 0xFFFF) % 1000 in LINES


def points_in(wkb: bytes) -> list[tuple[float, float, float]] | None:
    """x, y and z of each point, or None if it holds a line or a polygon. Neither GDAL nor Shapely need be there."""
    try:
        return [point for point in _points(wkb) if math.isfinite(point[0] + point[1])]
    except ValueError:
        return None


def _points(wkb: bytes) -> Iterator[tuple[float, float, float]]:
    """The parts of a collection follow its header, each with a header of its own."""
    at = 0
    while at < len(wkb):
        order = "<" if wkb[at] else ">"
        (code,) = struct.unpack_from(f"{order}I", wkb, at + 1)
        extras, kind = divmod(code & 0xFFFF, 1000)
        at += 5 + 4 * bool(code & HAS_SRID)
        if kind == POINT:
            has_z, has_m = bool(code & HAS_Z or extras & 1), bool(code & HAS_M or extras & 2)
            x, y, *more = struct.unpack_from(f"{order}{2 + has_z + has_m}d", wkb, at)
            yield x, y, more[0] if has_z else math.nan
            at += 8 * (2 + len(more))
        elif kind in (MULTIPOINT, COLLECTION) or not any(wkb[at : at + 4]):  # or it is empty
            at += 4
        else:
            raise ValueError(kind)
