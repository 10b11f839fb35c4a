"""Maps through time in memory, and the forms of an albedo."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import UTM, hills, read, write_dem

from ridgeline import arrays, core

HEIGHTS = hills((12, 14), 200)
DEM = xr.DataArray(HEIGHTS, {"y": 5_180_000 - 30.0 * np.arange(12), "x": 560_000 + 30.0 * np.arange(14)}, ("y", "x"))
DAYS = {"start": "2021-03-10", "end": "2021-03-11", "crs": UTM, "sectors": 8}
DATES = pd.date_range("2021-03-10", periods=2)
MAP = np.linspace(0.1, 0.9, HEIGHTS.size).reshape(HEIGHTS.shape)
MAPS = xr.DataArray([MAP, MAP / 2], {"time": DATES, **DEM.coords}, ("time", "y", "x"))
BY_DAY = np.repeat([1, 0.5], 24)[:, None, None]


def test_an_array_has_a_time_axis_and_the_values_of_the_file():
    light = arrays.irradiance(DEM.T, **DAYS)
    dem = write_dem(HEIGHTS, crs=UTM, transform=(559_985, 30, 0, 5_180_015, 0, -30))
    core.irradiance_maps(dem, start=DAYS["start"], end=DAYS["end"], sectors=8, output="light.tif")
    assert light.dims == ("time", "x", "y") and (light.name, light.units) == ("total", "W m-2")
    assert light.time[1] == np.datetime64("2021-03-10T00:30")
    assert (light.transpose("time", "y", "x") == read("light.tif")).all()


@pytest.mark.parametrize(
    ("albedo", "expected"),
    [
        (MAP, MAP),
        (MAPS[0, ::-1], MAP),
        ([0.8, 0.4], 0.8 * BY_DAY),
        (np.linspace(0, 1, 48), np.linspace(0, 1, 48)[:, None, None]),
        (pd.Series([0.4, 0.8], DATES.tz_localize("Europe/Zurich")[::-1]), 0.8 * BY_DAY),
        (MAPS[:, 0, 0], 0.1 * BY_DAY),
        (MAPS.values, MAP * BY_DAY),
        (MAPS.transpose("x", "time", "y"), MAP * BY_DAY),
    ],
)
def test_the_albedo_may_change_in_space_and_time(albedo, expected):
    white = arrays.irradiance(DEM, **DAYS, outputs="reflected", albedo=1, clear_sky_reflection=True).values
    found = arrays.irradiance(DEM, **DAYS, outputs="reflected", albedo=albedo).values
    assert white.max() > 50 and np.abs(found - white * expected).max() < 1e-3


@pytest.mark.parametrize(
    ("albedo", "words"),
    [
        ([0.2] * 5, "5 values in time, but there are 48 steps on 2 days"),
        (pd.Series([0.2, 0.3], DATES + pd.Timedelta(days=9)), "runs from 2021-03-19"),
        (MAPS[:1].assign_coords(time=DATES[:1] + pd.Timedelta(days=9)) * 100, "from 0 to 1"),
        (MAP[:5], "shape of heights"),
        (["snow"], "a number, a map"),
    ],
)
def test_an_albedo_that_does_not_fit_is_named(albedo, words):
    with pytest.raises(core.InputError, match=words):
        arrays.irradiance(DEM, **DAYS, albedo=albedo)
