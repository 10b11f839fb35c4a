"""Plain values as people pass them, turned into what the jobs take. Each function gets the argument's name."""

from __future__ import annotations

import os
import re
import reprlib
from collections.abc import Callable, Iterable, Mapping
from datetime import date, datetime, time, timezone, tzinfo
from enum import IntEnum
from numbers import Integral, Real
from typing import Any

import numpy as np

from ..clock import check_time_zone, parse_day, parse_moment
from ..errors import InputError
from ..raster.crs import parse_crs

FIRST_ESRI_CODE = 53_000


def refusal(name: str, given: object, wanted: str) -> InputError:
    shape = getattr(given, "shape", ())
    shown = f"an array of shape {shape}" if shape else reprlib.repr(given)
    return InputError(f"{name} is {shown}. Give {wanted}.", re.split(r"\W", name)[0].upper())


def path(name: str, given: Any) -> str:
    if not isinstance(given, (str, os.PathLike, bytes)):
        raise refusal(name, given, "a path, as text or a Path")
    return os.fsdecode(given)


def text(name: str, given: Any) -> str:
    if not isinstance(given, str):
        raise refusal(name, given, "text")
    return given


def number(name: str, given: Any) -> Any:
    """Python's own numbers stay as they are, because they enter a checkpoint's key."""
    value = _scalar(given)
    if not isinstance(value, Real):
        raise refusal(name, given, "a number")
    return value


def whole_number(name: str, given: Any) -> int:
    value = number(name, given)
    if value % 1:
        raise refusal(name, given, "a whole number")
    return int(value)


def switch(name: str, given: Any) -> bool:
    value = _scalar(given)
    if not isinstance(value, Integral) or value not in (0, 1):
        raise refusal(name, given, "True or False")
    return bool(value)


def choice(kind: type[IntEnum], name: str, given: Any) -> Any:
    """A member, its number, or its name in any case."""
    value = _scalar(given)
    if isinstance(value, str) and (key := value.strip().upper().replace(" ", "_")) in kind.__members__:
        return kind[key]
    if isinstance(value, Real) and value in list(kind):
        return kind(int(float(value)))
    raise refusal(name, given, f"one of {', '.join(repr(member.name.lower()) for member in kind)}")


def items(name: str, given: Any, wanted: str) -> list[Any]:
    if not _is_list(given):
        raise refusal(name, given, wanted)
    return list(given)


def one_or_more(rule: Callable[[str, Any], Any], name: str, given: Any) -> Any:
    """A single value, or a tuple for a list, an array, a Series or an index."""
    if not _is_list(given):
        return rule(name, given)
    if not (listed := list(given)):
        raise refusal(name, given, "one value or more")
    return tuple(rule(f"{name}[{index}]", item) for index, item in enumerate(listed))


def numbers(name: str, given: Any, count: int, wanted: str) -> tuple[Any, ...]:
    values = tuple(map(_scalar, items(name, given, wanted)))
    if len(values) != count or not all(isinstance(value, Real) for value in values):
        raise refusal(name, given, wanted)
    return values


def point(name: str, given: Any) -> tuple[Any, ...]:
    is_point = getattr(given, "geom_type", "") == "Point"  # Shapely's
    return numbers(name, (given.x, given.y) if is_point else given, 2, "(x, y)")


def extent(name: str, given: Any) -> tuple[Any, ...]:
    return numbers(name, given, 4, "(xmin, ymin, xmax, ymax)")


def crs(name: str, given: Any) -> str:
    """Text, an EPSG number, or the CRS of pyproj, rasterio, GDAL or QGIS."""
    value = _scalar(given)
    if isinstance(value, Integral) or (isinstance(value, str) and value.isdigit()):
        value = f"{'EPSG' if int(value) < FIRST_ESRI_CODE else 'ESRI'}:{int(value)}"
    for method in ("to_wkt", "ExportToWkt", "toWkt"):
        if hasattr(value, method):
            value = getattr(value, method)()
    if not isinstance(value, str):
        raise refusal(name, given, "an EPSG number, text such as 'EPSG:32632', or a pyproj CRS")
    try:
        if value:
            parse_crs(value)
    except InputError as error:
        raise InputError(f"{name}: {error}", name.upper()) from None
    return value


def day(name: str, given: Any) -> date:
    value = _from_numpy_time(given)
    if isinstance(value, str):
        return parse_day(value, name)
    if not isinstance(value, date) or value != value:  # pandas' NaT
        raise refusal(name, given, "a date, or text such as '2025-06-21'")
    return date(value.year, value.month, value.day)


def moment(name: str, given: Any) -> datetime:
    value = _from_numpy_time(given)
    value = parse_moment(value, name) if isinstance(value, str) else value
    if not isinstance(value, datetime) or value != value:
        raise refusal(name, given, "a datetime, or text such as '2025-06-21 14:30+02:00'")
    return value.to_pydatetime() if hasattr(value, "to_pydatetime") else value


def time_of_day(name: str, given: Any) -> time | str:
    if not isinstance(given, (time, str)):
        raise refusal(name, given, "a time of day, such as '09:30'")
    return given


def time_zone(name: str, given: Any) -> str:
    if isinstance(given, str):
        return check_time_zone(given)
    if isinstance(given, tzinfo):
        if known := getattr(given, "key", None) or getattr(given, "zone", None):  # zoneinfo's and pytz's
            return str(known)
        if given.utcoffset(None) is not None:
            return f"{datetime(2000, 1, 1, tzinfo=given):%z}"
    raise refusal(name, given, "a name such as 'Europe/Zurich', an offset such as '+01:00', or a ZoneInfo")


def _is_list(given: Any) -> bool:
    return (
        isinstance(given, Iterable) and not isinstance(given, (str, bytes, Mapping)) and getattr(given, "ndim", 1) > 0
    )


def _scalar(given: Any) -> Any:
    """NumPy's scalars, and arrays without dimensions, as Python's."""
    return given.item() if getattr(given, "ndim", None) == 0 else given


def _from_numpy_time(given: Any) -> Any:
    """A datetime64 is in UTC, as xarray has it."""
    if getattr(given, "ndim", None) != 0 or np.asarray(given).dtype.kind != "M":
        return given
    value = np.asarray(given).astype("datetime64[us]").item()
    return value.replace(tzinfo=timezone.utc) if isinstance(value, datetime) else None
