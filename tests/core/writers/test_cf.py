"""NetCDF outputs as xarray opens them."""

import numpy as np
import pytest
from helpers import UTM, hills, open_netcdf, read, write_dem

from ridgeline import core

pytest.importorskip("xarray")
pytest.importorskip("netCDF4")
SERIES = {"time": "2025-01-01 10:00+01:00", "end_time": "2025-01-01 11:00+01:00"}


@pytest.mark.parametrize(
    ("job", "options", "key", "name", "axis", "steps", "units"),
    [
        ("sky_view", {"sectors": 7}, "horizon", "horizon", "azimuth", np.arange(7) * 360 / 7, "degree"),
        ("sky_view", {"sectors": 1}, "horizon_distance", "horizon_distance", "azimuth", [0], "m"),
        ("shadow", SERIES, "output", "shadow", "time", ["2025-01-01T09", "2025-01-01T10"], None),
        (
            "sun_hours",
            {"start": "2025-01-31", "end": "2025-02-01", "sectors": 8},
            *("monthly", "monthly", "time", ["2025-01", "2025-02"], "kW h m-2"),
        ),
        ("sky_view", {}, "slope", "Band1", None, None, "degree"),
    ],
)
def test_bands_are_one_variable_with_its_axis_and_unit(job, options, key, name, axis, steps, units):
    heights = hills((12, 17))
    heights[3, 4] = np.nan
    dem = write_dem(heights, 30, UTM, (600_000, 5e6))
    for path in ("result.tif", "result.nc", "result.nc"):  # an earlier result is replaced
        getattr(core, job)(dem, **options, **{key: path})
    with open_netcdf("result.nc", decode_coords="all") as dataset:
        assert list(dataset.data_vars) == [name]
        variable = dataset[name].sortby("y", ascending=False).load()
    assert variable.dims == (axis, "y", "x")[not axis :] and variable.attrs.get("units") == units
    np.testing.assert_array_equal(variable.squeeze(), read("result.tif"))
    if axis == "time":
        assert (variable.time == np.array(steps, "M8[s]")).all()
    elif axis:
        np.testing.assert_allclose(variable.azimuth, steps)
