"""Tables of points, whose coordinates are found by what the headers mean."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Sequence
from typing import NamedTuple

from ..errors import InputError
from ..scratch import long_path
from .cells import parse_coordinate, thousands_mark
from .rows import Row, check_width, read_rows, read_text
from .words import find_column, folded

# Patterns for folded words, the surest first.
LONGITUDE = (
    r"longitud|\b(lon|lng|long|xlong?|lengtegraad|долгота)\b|la?e?ngen ?grad|geo\w* la?e?nge|[经經経]度",
    r"^la?e?nge\b",
)
LATITUDE = (r"latitud|\b(lat|ylat|breedtegraad|широта)\b|breiten ?grad|geo\w* breite|[纬緯]度", r"^breite\b")
EASTING = (
    r"easting|rechtswert|ostwert|^x$",
    r"\b(x|xcoord\w*|coordx|utmx|utme)\b",
    r"\b(east|ost|este?|rechts|rw|e)\b",
)
NORTHING = (
    r"northing|hochwert|nordwert|^y$",
    r"\b(y|ycoord\w*|coordy|utmy|utmn)\b",
    r"\b(north|nord|norte|hoch|hw|n)\b",
)


class Axes(NamedTuple):
    """The columns that hold the coordinates."""

    x: int
    y: int
    is_lonlat: bool


class PointTable(NamedTuple):
    headers: list[str]
    rows: list[list[str]]


def is_text_table(path: str) -> bool:
    return path.lower().endswith((".csv", ".tsv", ".txt", ".dat", ".xyz")) and os.path.isfile(long_path(path))


def find_axes(headers: Sequence[str], prefer_lonlat: bool = True) -> Axes | None:
    pairs = [(LONGITUDE[:1], LATITUDE[:1], True), (EASTING, NORTHING, False)]
    # Länge and Breite may also be a length and a width, so they come last.
    for x_words, y_words, is_lonlat in [*(pairs if prefer_lonlat else pairs[::-1]), (LONGITUDE, LATITUDE, True)]:
        x, y = find_column(headers, x_words), find_column(headers, y_words)
        if x is not None and y is not None and x != y:
            return Axes(x, y, is_lonlat)
    return None


def read_point_table(path: str) -> PointTable:
    """The rows under the header that names the coordinates. Titles, comments and a row of units are passed over."""
    name = os.path.basename(path)
    rows, separator = read_rows(read_text(path, "the table of points"), lambda rows: _header(rows) is not None)
    rows = [_numbered(row) for row in rows]
    found = _header(rows)
    if found is None:
        if not any(row.number_count for row in rows):
            raise InputError(f"{name} holds no rows of numbers. Give a table with the coordinates of the points.")
        raise no_coordinates(name, rows[0].fields)
    place, axes = found
    header = rows[place]
    body = [row for row in rows[place + 1 :] if row.fields != header.fields and not row.is_comment]
    # A full row without coordinates is kept, so that it can be named. A footnote is not.
    width = len(header.fields)
    kept = [row for row in body if any(map(row.has_value, axes[:2])) or (len(row.fields) == width and not row.is_units)]
    if separator == ",":
        check_width(header, kept, name)
    elif separator == " " and (ragged := next((row for row in kept if len(row.fields) > width), None)):
        raise InputError(f"Line {ragged.line} of {name} has more cells than the header. Put its name in quotes.")
    return PointTable(header.fields, [[row.field(column) for column in range(width)] for row in kept])


def coordinates(table: PointTable, axes: Axes) -> list[tuple[float, float]]:
    """x and y of each row; NaN where a cell holds none."""
    columns = []
    thousands = thousands_mark(row[place] for row in table.rows for place in axes[:2])
    for place in axes[:2]:
        values = (parse_coordinate(row[place], thousands) for row in table.rows)
        is_negative = axes.is_lonlat and _counts_west_or_south(table.headers[place])
        columns.append([math.nan if value is None else -abs(value) if is_negative else value for value in values])
    return list(zip(*columns))


def no_coordinates(name: str, headers: Sequence[str]) -> InputError:
    return InputError(
        f"{name} has no geometry, and no coordinates among its columns ({', '.join(headers)[:200]}). "
        "Head two columns of numbers “lon” and “lat”, or “x” and “y”."
    )


def _numbered(row: Row) -> Row:
    """A point that is named #1 is no comment."""
    if re.match(r"#\d+[,;\t]", row.text):
        return row._replace(fields=[f"#{row.fields[0]}", *row.fields[1:]], is_comment=False)
    return row


def _counts_west_or_south(header: str) -> bool:
    words = folded(header)
    return bool(re.search(r"\b(west|south)\b|(°|deg\w*) [ws]$", words)) and not re.search("neg|east|north", words)


def _header(rows: list[Row]) -> tuple[int, Axes] | None:
    """A title may hold the same words, so the last header above the first point counts."""
    found = None
    for index, row in enumerate(rows):
        if found and row.has_value(found[1].x) and row.has_value(found[1].y):
            return found
        if row.number_count < 2 and (axes := find_axes(row.fields)):
            found = index, axes
    return None
