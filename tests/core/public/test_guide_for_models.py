"""The guide for modellers runs as it is written, and warns of nothing."""

import logging
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from examples import PAGE
from helpers import hills, write_dem
from weather_cases import ALPS, year


@pytest.mark.own_process("xarray")
def test_the_guide_leads_from_a_dem_and_era5_to_hourly_maps(caplog, plain_folder):
    import xarray as xr

    heights, steps = hills((24, 24), 800) + 1500, (np.arange(24) - 11.5) / 100
    write_dem(heights, 0.01, "EPSG:4326", ALPS)
    xr.DataArray(heights, {"lat": ALPS[1] - steps, "lon": ALPS[0] + steps}, name="elevation").to_netcdf("dem.nc")
    weather, nodes = year(ALPS, "2021-05-31 00:30Z", 9), np.arange(-2, 3) / 4
    ends = weather.index.tz_localize(None) + pd.Timedelta(minutes=30)
    grid = xr.DataArray(
        np.ones((len(ends), 5, 5)), {"valid_time": ends, "latitude": 46.75 - nodes, "longitude": 9.75 + nodes}
    )
    fluxes = {"ssrd": weather.ghi, "fdir": weather.ghi - weather.dhi, "strd": 300 + 0 * weather.ghi}
    sums = {
        key: (grid * 3600 * flux.values[:, None, None]).assign_attrs(units="J m**-2") for key, flux in fluxes.items()
    }
    xr.Dataset({**sums, "t2m": 280 * grid}).to_netcdf("era5.nc")
    text, names = PAGE.with_name("guide-models.md").read_text("utf-8").partition("\n## Per square metre")[:3], {}
    own = text[0] + text[2].partition("\n## ")[0]  # later sections have tests of their own
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        exec("\n".join(re.findall(r"```python\n(.*?)```", own, re.S)), names)
    told = [record.getMessage() for record in caplog.records if record.levelno >= logging.WARNING]
    assert [message for message in told if not message.startswith("Numba is switched off")] == []
    with xr.open_dataset("shortwave.nc") as file:
        assert file.total.shape == (168, 24, 24) and np.abs(file.total.values - names["shortwave"].values).max() < 0.1
    assert 300 <= names["longwave"].min() < names["longwave"].max() < 5.67e-8 * 280**4
    assert names["light"].reflected.max() > 0 and (names["per_map_area"] >= names["shortwave"]).all()
