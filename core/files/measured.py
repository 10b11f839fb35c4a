"""Reading a measured horizon: CSV, .hor, .hrz, PVGIS (text or JSON) and .npz, however they were saved."""

from __future__ import annotations

import csv
import json
import os
import re
import unicodedata
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from .archive import read_archive
from .text import decode

MAX_BYTES = 20_000_000
NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?")
MISSING = ("", "na", "n/a", "nan", "null", "none", "-", "#n/a")
AZIMUTH_WORDS = ("azimuth", "azimut", "azimuts", "acimut", "azim", "azi", "az", "bearing", "direction", "a")
# The likeliest first: a table may hold both an angle and a terrain height.
ELEVATION_WORDS = (
    "hhor",
    "elevation",
    "elev",
    "el",
    "altitude",
    "alt",
    "angle",
    "horizon",
    "hauteur",
    "hohe",
    "height",
    "h",
)
SOUTH_COMMENT, NORTH_COMMENT = (
    re.compile(r"from south|\b0\s*=\s*s\b", re.I),
    re.compile(r"from (true )?north|\b0\s*=\s*n\b", re.I),
)


class AzimuthOrigin(IntEnum):
    FROM_FILE = 0
    NORTH = 1  # clockwise
    SOUTH = 2  # west positive
    EAST = 3  # counter-clockwise, as GRASS has it
    SOUTH_EAST_POSITIVE = 4


ORIGIN_TEXTS = {
    AzimuthOrigin.NORTH: "0° is north, 90° east",
    AzimuthOrigin.SOUTH: "0° is south, 90° west",
    AzimuthOrigin.EAST: "0° is east, 90° north",
    AzimuthOrigin.SOUTH_EAST_POSITIVE: "0° is south, 90° east",
}


class Measured(NamedTuple):
    azimuths: np.ndarray  # clockwise from north, ascending
    elevations: np.ndarray
    notes: list[str]  # how the file was understood


class _Table(NamedTuple):
    azimuths: np.ndarray
    elevations: np.ndarray
    origin: AzimuthOrigin  # what the format says, if anything
    skipped: int = 0


def read_measured(path: str, origin: AzimuthOrigin = AzimuthOrigin.FROM_FILE) -> Measured:
    name = os.path.basename(path)
    if origin not in list(AzimuthOrigin):
        raise InputError(f"AZIMUTH_ORIGIN is {origin}. Give a value from 0 to {max(AzimuthOrigin)}.")
    table = _read_table(path)
    if len(table.azimuths) < 3:
        raise InputError(
            f"{name} holds {len(table.azimuths)} horizon points. Give at least 3, as azimuth and elevation."
        )
    if not ((np.abs(table.azimuths) <= 360).all() and (np.abs(table.elevations) <= 90).all()):
        raise InputError(
            f"{name} has an azimuth beyond 360° or an elevation beyond 90°. Give azimuth, then elevation, in degrees."
        )
    if np.ptp(table.azimuths) < 6.3 and len(table.azimuths) > 7:
        raise InputError(
            f"The azimuths in {name} span less than 2π, so they look like radians. Convert them to degrees."
        )
    chosen = AzimuthOrigin(origin or table.origin)
    if not chosen:
        raise InputError(
            f"{name} does not say where its azimuths start; "
            f"they run from {table.azimuths.min():g}° to {table.azimuths.max():g}°. "
            "Set AZIMUTH_ORIGIN: 1 if 0° is north (a compass), 2 if it is south (solar programs)."
        )
    notes = [f"Azimuths in {name}: {ORIGIN_TEXTS[chosen]}, as {'chosen' if origin else 'its format says'}."]
    if origin and table.origin and origin != table.origin:
        notes.append(f"The format of {name} suggests otherwise: {ORIGIN_TEXTS[table.origin]}.")
    if table.skipped:
        notes.append(f"{table.skipped} rows of {name} have no elevation and are left out.")
    start, sense = {1: (0, 1), 2: (180, 1), 3: (90, -1), 4: (180, -1)}[chosen]
    points = np.unique(
        np.stack([np.round(start + sense * table.azimuths, 9) % 360, table.elevations]), axis=1
    )  # north may come twice
    return Measured(points[0], points[1], notes)


def _read_table(path: str) -> _Table:
    name, extension = os.path.basename(path), os.path.splitext(path)[1].lower()
    if extension == ".npz":
        archive = read_archive(path)
        return _Table(archive.azimuths, archive.elevations, AzimuthOrigin.NORTH)
    try:
        with open(path, "rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}). Choose the measured profile again.") from error
    if len(data) > MAX_BYTES or data.startswith((b"PK", b"\xd0\xcf")):
        raise InputError(f"{name} is not a short text table. Save the profile as CSV.")
    text = unicodedata.normalize("NFKC", decode(data).replace("º", "°")).replace("−", "-").replace("\x1a", "")
    if text.lstrip().startswith("{"):
        return _from_pvgis_json(text, name)
    table = _from_text(text, name)
    if table.origin:
        return table
    by_extension = {".hrz": AzimuthOrigin.NORTH, ".hor": AzimuthOrigin.SOUTH}.get(extension, table.origin)
    # Some programs write .hor files from north, and then the azimuths pass 180°.
    fits = (
        table.azimuths.max(initial=0) <= 180
        if by_extension == AzimuthOrigin.SOUTH
        else table.azimuths.min(initial=0) >= 0
    )
    return table._replace(origin=by_extension) if fits else table


def _from_pvgis_json(text: str, name: str) -> _Table:
    try:
        points = np.array(
            [(point["A"], point["H_hor"]) for point in json.loads(text)["outputs"]["horizon_profile"]], float
        )
        return _Table(points[:, 0], points[:, 1], AzimuthOrigin.SOUTH)
    except (ValueError, KeyError, TypeError, IndexError) as error:
        raise InputError(
            f"{name} is not the JSON of a PVGIS horizon ({error!r}). Download it again, or give a CSV."
        ) from error


def _from_text(text: str, name: str) -> _Table:
    lines = [(number, line) for number, line in enumerate(text.splitlines(), start=1) if line.strip(' \t;,"')]
    data_lines = [(number, line) for number, line in lines if not line.lstrip().startswith(("#", "//"))]
    delimiter = _delimiter([line for _, line in data_lines])
    rows = [(number, _fields(line.lstrip("#/"), delimiter)) for number, line in lines]
    data_numbers = {number for number, _ in data_lines}
    numeric = [index for index, (number, fields) in enumerate(rows) if number in data_numbers and _is_data(fields)]
    if not numeric:
        raise InputError(f"{name} holds no rows of numbers. Give a table of azimuth and elevation in degrees.")
    headers = [(index, found) for index, (_, fields) in enumerate(rows[: numeric[-1]]) if (found := _columns(fields))]
    first, columns = (headers[0][0] + 1, headers[0][1]) if headers else (numeric[0], None)
    body = [
        (number, fields)
        for number, fields in rows[first : numeric[-1] + 1]
        if number in data_numbers and not _columns(fields)
    ]
    words = "\n".join(line for _, line in lines[:first] + lines[numeric[-1] + 1 :])
    south, north = SOUTH_COMMENT.search(words) or re.search(r"\bH_hor\b", words, re.I), NORTH_COMMENT.search(words)
    origin = (
        AzimuthOrigin.FROM_FILE if bool(south) == bool(north) else AzimuthOrigin.SOUTH if south else AzimuthOrigin.NORTH
    )
    for number, fields in body if headers and delimiter == "," else ():
        if any(fields[len(rows[first - 1][1]) :]) and _is_data(fields):
            raise InputError(
                f"Line {number} of {name} has more commas than the header. Use decimal points, or semicolons."
            )
    if columns is None:
        filled = [
            index
            for index in range(max(len(f) for _, f in body))
            if any(_number(f, index) is not None for _, f in body)
        ]
        if len(filled) == 1:  # a PVGIS upload: equal steps from north
            heights = np.array([_required(fields, filled[0], number, name) for number, fields in body])
            return _Table(np.arange(len(heights)) * (360 / len(heights)), heights, origin)
        if len(filled) > 2:
            raise InputError(
                f"{name} has {len(filled)} columns of numbers. Head two of them “azimuth” and “elevation”."
            )
        columns = filled[0], filled[1]
    kept = [
        (n, f)
        for n, f in body
        if _number(f, columns[0]) is None or "".join(f[columns[1] : columns[1] + 1]).lower() not in MISSING
    ]
    kept = [
        (n, f) for n, f in kept if any(_number(f, index) is not None for index in range(len(f)))
    ]  # not units or notes
    azimuths, elevations = (
        np.array([_required(fields, column, number, name) for number, fields in kept]) for column in columns
    )
    return _Table(azimuths, elevations, origin, sum(_number(f, columns[0]) is not None for _, f in body) - len(kept))


def _delimiter(lines: list[str]) -> str:
    """The separator that makes the most rows into two or more numbers; where several do, commas are decimal."""
    counts = {
        d: sum(sum(bool(_parse(f) is not None) for f in _fields(line, d)) >= 2 for line in lines) for d in ";\t| ,"
    }
    best = max(counts, key=lambda delimiter: counts[delimiter])
    if best == "," and not any(_columns(_fields(line, ",")) for line in lines):
        firsts = [_parse(_fields(line, ",")[0]) for line in lines]
        steps = np.diff([value for value in firsts if value is not None])
        if (
            not any("." in line for line in lines)
            and (steps == 0).any()
            and min((steps > 0).sum(), (steps < 0).sum()) > 1
        ):
            return ";"  # one column with decimal commas: its whole parts wander and repeat, which azimuths do not
    return best if counts[best] * 2 > sum(any(c.isdigit() for c in line) for line in lines) or counts[best] > 3 else ";"


def _fields(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return [field.strip('"') for field in line.split()] if ", " not in line else [line]
    fields = [
        field.strip()
        for field in next(csv.reader([line.replace("\0", "")], delimiter=delimiter, skipinitialspace=True), [])
    ]
    return [field for field in fields if field] if delimiter == "\t" and "\t\t" in line else fields


def _parse(field: str) -> float | None:
    field = field.removeprefix("'").rstrip("°Â ")
    return float(field.replace(",", ".")) if NUMBER.fullmatch(field) else None


def _number(fields: list[str], column: int) -> float | None:
    return _parse(fields[column]) if column < len(fields) else None


def _required(fields: list[str], column: int, line: int, name: str) -> float:
    value = _number(fields, column)
    if value is None:
        raise InputError(
            f"Line {line} of {name} has {' '.join(fields)[:60]!r} where numbers belong. Correct or remove it."
        )
    return value


def _is_data(fields: list[str]) -> bool:
    numbers = sum(_parse(field) is not None for field in fields)
    return numbers >= 2 or numbers == sum(map(bool, fields)) == 1


def _columns(fields: list[str]) -> tuple[int, int] | None:
    """Where a header row has its azimuth and its elevation."""
    if any(_parse(field) is not None for field in fields) or any(len(field.split()) > 4 for field in fields):
        return None
    plain = [unicodedata.normalize("NFKD", field).encode("ascii", "ignore").decode().lower() for field in fields]
    names = [{*re.findall("[a-z]+", text), re.sub("[^a-z]", "", text)} for text in plain]
    azimuth = next((i for word in AZIMUTH_WORDS for i, name in enumerate(names) if word in name), None)
    elevation = next(
        (i for word in ELEVATION_WORDS for i, name in enumerate(names) if word in name and i != azimuth), None
    )
    return None if azimuth is None or elevation is None else (azimuth, elevation)
