"""Reading weather in any form: a text file, NetCDF, or what pandas and xarray hold."""

from __future__ import annotations

import os
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from typing import Any, Union

from ... import quantities
from ...errors import InputError, reading
from ...scratch import long_path
from ...solar.sky_models import MeasuredSky
from ...solar.weather import Weather
from ...tables.rows import read_text
from ...tables.values import refusal
from ...workers import Workers
from .cf_places import WeatherNeed
from .epw import is_epw, read_epw
from .gridded import read_gridded
from .meanings import ByHand
from .preparation import Preparation
from .records import Place, Records
from .tables import TIME_KEYS, read_table
from .variables import file_variables, is_netcdf, xarray_variables

MAX_BYTES, MAX_LINES = 100_000_000, 2_000_000


@dataclass(frozen=True)
class WeatherSource:
    """An EPW, a table of time and irradiance as text or JSON, or NetCDF. `path` may be pandas or xarray data too.

    `time_zone` is the clock of a table that names none; by default it is the job's, or else the sun tells it. NetCDF
    and xarray are in UTC unless it is given.
    `shift` is added to the file's times, in minutes.
    `columns` names columns or variables by header or number, as in "time=Stamp, ghi=3", and may give `unit` and `zone`.
    """

    path: Any
    time_zone: str | None = None
    shift: float = quantities.WEATHER_SHIFT.default
    columns: str | None = None

    def __post_init__(self) -> None:
        if isinstance(self.path, (str, os.PathLike)):
            object.__setattr__(self, "path", os.fspath(self.path))
        elif not (_is_labelled(self.path) or hasattr(self.path, "to_csv")):
            raise refusal("weather", self.path, "a path or a WeatherSource, or data from pandas or xarray")
        quantities.WEATHER_SHIFT.check(self.shift)
        if not isinstance(self.columns, (str, type(None))):
            raise InputError(
                f"WEATHER_COLUMNS is {self.columns!r}. Give a text such as “time=Stamp, ghi=Pyr1”.", "WEATHER_COLUMNS"
            )
        ByHand.parse(self.columns)

    def files(self) -> list[str]:
        return [self.path] if isinstance(self.path, str) else []


WeatherInput = Union[str, os.PathLike, WeatherSource]


def as_source(given: Any) -> WeatherSource:
    return given if isinstance(given, WeatherSource) else WeatherSource(given)


def _is_labelled(data: Any) -> bool:
    return hasattr(type(data), "isel")


def _name(source: WeatherSource) -> str:
    return os.path.basename(source.path) if source.files() else f"the weather's {type(source.path).__name__}"


@reading("WEATHER")
def read_sky(source: WeatherSource, zone: str, need: WeatherNeed, albedo: float, workers: Workers) -> MeasuredSky:
    name, start = _name(source), b""
    for path in source.files():
        with suppress(OSError), open(long_path(path), "rb") as file:  # the reader of text says what is wrong
            start = file.read(8)
    if start[:4] == b"GRIB" and start[7:] in (b"\x01", b"\x02"):
        raise InputError(f"{name} is GRIB. Download it as NetCDF, or convert it, as with “cdo -f nc copy”.")
    if not (is_netcdf(start) or _is_labelled(source.path)):
        return MeasuredSky(workers.call(lambda: read_weather(source, zone, need.here, workers)), albedo)
    # In the job's own thread, which also writes NetCDF: HDF5 prints its trial errors in all but the first that used it.
    by_hand = ByHand.parse(source.columns)
    by_hand = by_hand._replace(zone=by_hand.zone or source.time_zone or "")
    with file_variables(source.path, name) if start else nullcontext(xarray_variables(source.path)) as variables:
        return read_gridded(variables, name, by_hand, Preparation(source.shift), need, albedo, workers)


@reading("WEATHER")
def read_weather(source: WeatherSource, zone: str, here: Place, workers: Workers) -> Weather:
    """From a text file, or from pandas."""
    return Preparation(source.shift).of_station(_read(source, zone, workers), here, workers)


def _read(source: WeatherSource, zone: str, workers: Workers) -> Records:
    name, by_hand = _name(source), ByHand.parse(source.columns)
    if source.files():
        text = read_text(source.path, "the weather", MAX_BYTES)
    else:
        text, by_hand = _written_out(source.path, by_hand)
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if text.count("\n") > MAX_LINES and not text.lstrip().startswith(("{", "[")):
        raise InputError(f"{name} has over {MAX_LINES:,} lines, which is the limit. Keep fewer days, or longer steps.")
    if is_epw(text):
        if source.columns:
            workers.warn(f"WEATHER_COLUMNS is not used: {name} is an EPW, whose columns are fixed.")
        return read_epw(text, name)
    # UTC is the jobs' default, so it does not show that anyone chose it.
    given = source.time_zone or (None if zone == "UTC" else zone)
    return read_table(text, name, given, by_hand, workers)


def _written_out(frame: Any, by_hand: ByHand) -> tuple[str, ByHand]:
    """A DataFrame or a Series as the table that it is. An index of times comes before any column."""
    frame = frame.to_frame(frame.name or "ghi") if frame.ndim == 1 else frame
    index = frame.index
    if hasattr(index, "to_timestamp"):  # periods
        index = index.start_time + ((index + 1).start_time - index.start_time) / 2
    frame = frame.set_axis(getattr(index, "mid", index))
    if frame.index.dtype.kind == "M" and not by_hand.columns.keys() & TIME_KEYS:
        by_hand = by_hand._replace(columns={**by_hand.columns, "time": "1"})
    has_index = frame.index.dtype.kind not in "iu" or frame.index.name is not None
    return frame.iloc[: MAX_LINES + 1].to_csv(index=has_index, sep="\t", na_rep="NaN"), by_hand
