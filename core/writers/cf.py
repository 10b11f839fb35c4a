"""An output in the terms of the CF conventions, for NetCDF files and for xarray."""

from __future__ import annotations

import re
from datetime import datetime, timezone
from typing import NamedTuple

import numpy as np

from ..outputs import Along, Output

UNITS = {"": "1", "metre": "m", "hour": "h", "kWh": "kW h", "kWh/m2": "kW h m-2", "W/m2": "W m-2"}
STANDARD_NAMES = {"Slope": "ground_slope_angle", "Aspect": "ground_slope_direction"}
CLASS = re.compile(r"(\d+) ([a-z][a-z -]*)")  # as in "Status: 0 hidden, 1 visible"
CALENDAR = {"units": "seconds since 1970-01-01 00:00:00", "calendar": "proleptic_gregorian"}
BOUNDS = "time_bnds"
NC_DOUBLE = 6
VARIABLE_TAG = "RIDGELINE_VARIABLE"


class BandAxis(NamedTuple):
    name: str
    values: np.ndarray  # degrees, or datetime64 in UTC
    attributes: dict[str, str]
    beside: tuple[BandAxis, ...] = ()  # further coordinates along it


def axis_of(output: Output) -> BandAxis | None:
    names, along = output.bands, output.along if output.bands else None
    if along == Along.AZIMUTHS:
        about = {"long_name": "Azimuth, clockwise from true north", "units": "degree"}
        return BandAxis("azimuth", np.arange(len(names)) * 360 / len(names), about)
    if along == Along.SUNS:
        angles = np.array([re.findall(r"(\S+)°", name) for name in names], float).T
        beside = (
            BandAxis(f"sun_{word}", own, {"standard_name": f"solar_{word}_angle", "units": "degree"})
            for word, own in zip(("azimuth", "elevation"), angles)
        )
        return BandAxis("sun", np.arange(len(names)), {"long_name": "Number of the sun's position"}, tuple(beside))
    if along == Along.MONTHS:
        about = {"standard_name": "time", "long_name": "Start of the month"}
        return BandAxis("time", np.array(names, "datetime64[s]"), about)
    if along == Along.MOMENTS:
        times = [datetime.fromisoformat(name).astimezone(timezone.utc).replace(tzinfo=None) for name in names]
        title = "Middle of the step, in UTC" if output.interval else "Time in UTC"
        return BandAxis("time", np.array(times, "datetime64[s]"), {"standard_name": "time", "long_name": title})
    return None


def attributes_of(output: Output) -> dict[str, object]:
    title, _, classes = output.name.partition(": ")
    if found := CLASS.findall(classes):
        meanings = " ".join(re.sub("[ -]", "_", meaning) for _, meaning in found)
        values = np.array([int(value) for value, _ in found], output.dtype)
        return {"long_name": title, "flag_values": values, "flag_meanings": meanings}
    standard = {"standard_name": STANDARD_NAMES[title]} if title in STANDARD_NAMES else {}
    means = {"cell_methods": "time: mean"} if output.interval else {}
    return {"long_name": output.name, "units": UNITS.get(output.unit, output.unit), **standard, **means}


def netcdf_tags(output: Output, variable: str) -> tuple[dict[str, str], dict[str, str]]:
    """The metadata of a dataset and of each band from which GDAL's NetCDF writer makes one variable with its axis.

    It drops a band's unit, unless that is given here.
    """
    band = {key: _text(value) for key, value in attributes_of(output).items()}
    if band.get("units") == "1":  # GDAL would store it as a number, and CF lets it be left out
        del band["units"]
    axis = axis_of(output)
    if axis is None:
        return {}, band
    name, values, about, _ = axis
    if name == "time":
        values, about = values.astype(np.int64), {**about, **CALENDAR}
    dataset = {
        VARIABLE_TAG: variable,
        "NETCDF_DIM_EXTRA": f"{{{name}}}",
        f"NETCDF_DIM_{name}_DEF": f"{{{len(values)},{NC_DOUBLE}}}",
        f"NETCDF_DIM_{name}_VALUES": _text(values),
        **{f"{name}#{key}": value for key, value in about.items()},
    }
    return dataset, {**band, "NETCDF_VARNAME": variable}


def _text(value: object) -> str:
    return f"{{{','.join(map(str, value.tolist()))}}}" if isinstance(value, np.ndarray) else str(value)
