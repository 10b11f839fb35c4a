"""Grids of weather in NetCDF, as {name: (dimensions, values, attributes)} until they are written."""

import netCDF4
import numpy as np
import pandas as pd
from weather_cases import ALPS, year

HOUR = pd.Timedelta(hours=1)
LONS, LATS = np.arange(9, 10.6, 0.25), np.arange(47.5, 46, -0.25)
JOULES = {"units": "J m**-2"}
RSDS = {"units": "W m-2", "standard_name": "surface_downwelling_shortwave_flux_in_air", "cell_methods": "time: mean"}


def days(place=ALPS, count=10, start="2021-06-01"):
    return year(place, f"{start} 00:30Z", count)


def hours(times):
    return np.asarray((times - pd.Timestamp("2000-01-01", tz="UTC")) / HOUR)


def clock(times, name="time", **more):
    return {name: ((name,), hours(times), {"units": "hours since 2000-01-01 00:00:00.0", **more})}


def axes(lons=LONS, lats=LATS):
    return {"lon": (("lon",), lons, {"units": "degrees_east"}), "lat": (("lat",), lats, {"units": "degrees_north"})}


def near(place):
    return axes(place[0] + np.array([-0.1, 0.15]), place[1] + np.array([0.1, -0.15]))


def brightness(lon, lat, place=ALPS):
    """It is linear, so interpolation gives 1 at the place and at no node."""
    return 1 + 0.1 * ((lon - place[0] + 180) % 360 - 180) - 0.06 * (lat - place[1])


def field(series, where, attributes, place=ALPS, time="time"):
    (along_lon, lons, _), (along_lat, lats, _) = where["lon"], where["lat"]
    shares = brightness(lons, lats if lats.ndim > 1 else lats[:, None], place)
    return (time, *dict.fromkeys(along_lat + along_lon)), np.asarray(series)[:, None, None] * shares, attributes


def write(variables, name="grid.nc", form="NETCDF4"):
    with netCDF4.Dataset(name, "w", format=form) as file:
        for key, (dimensions, values, attributes) in variables.items():
            values, attributes = np.asarray(values), dict(attributes)
            for dimension, size in zip(dimensions, values.shape):
                if dimension not in file.dimensions:
                    file.createDimension(dimension, size)
            variable = file.createVariable(key, values.dtype, dimensions, fill_value=attributes.pop("_FillValue", None))
            variable[...] = values
            variable.setncatts(attributes)
    return name


def era5(weather=None, where=None, place=ALPS):
    weather, where = days(place) if weather is None else weather, where or axes()
    parts = {"ssrd": weather.ghi, "fdir": weather.ghi - weather.dhi}
    light = {key: field(3600 * values, where, JOULES, place) for key, values in parts.items()}
    return {**clock(weather.index + HOUR / 2), **where, **light}
