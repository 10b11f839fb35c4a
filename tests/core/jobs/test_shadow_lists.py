"""A list of moments or of suns gives the maps that single calls give."""

import numpy as np
import pandas as pd
import pytest
from helpers import UTM, centred, hills, read, write_dem
from osgeo import gdal

from ridgeline import arrays, core

HEIGHTS = hills((24, 31), 400)
PLACE = {"transform": centred(HEIGHTS.shape, 30, 600_000, 5e6), "crs": UTM}
MOMENTS = ["2025-12-21 15:00+01:00", "2025-06-21 05:10Z", "2025-06-21 23:00 Europe/Zurich"]
IN_UTC = np.array(["2025-12-21T14:00", "2025-06-21T05:10", "2025-06-21T21:00"], "datetime64[ns]")


@pytest.mark.parametrize(
    "given", [MOMENTS, IN_UTC, pd.DatetimeIndex(IN_UTC, tz="UTC").tz_convert("Asia/Tokyo"), pd.Series(MOMENTS)]
)
def test_listed_moments_keep_their_order(given):
    found = arrays.shadow(HEIGHTS, given, **PLACE, outputs=["shadow", "correction"])
    assert (found.time == IN_UTC).all() and len(np.unique(found.shadow[0])) == 3
    for band, moment in enumerate(MOMENTS):
        single = arrays.shadow(HEIGHTS, moment, **PLACE, outputs=["shadow", "correction"])
        np.testing.assert_array_equal(found.shadow[band], single.shadow)
        np.testing.assert_allclose(found.correction[band], single.correction, atol=1e-5)


def test_listed_clock_times_take_the_time_zone():
    clock = pd.DatetimeIndex(["2025-12-21 15:00", "2025-06-21 07:10"])
    assert (
        arrays.shadow(HEIGHTS, clock, time_zone="Europe/Rome", **PLACE, outputs=["shadow"]).time == IN_UTC[:2]
    ).all()
    with pytest.raises(core.InputError, match="has no time zone"):
        arrays.shadow(HEIGHTS, clock, **PLACE)


def test_listed_suns_cast_the_shadows_of_geometry():
    xarray = pytest.importorskip("xarray")
    wall = xarray.DataArray(np.zeros((9, 61)), {"y": -10.0 * np.arange(9), "x": 10.0 * np.arange(-30, 31)})
    wall[:, 30] = 105
    elevations = [45] * 17 + [np.degrees(np.arctan(0.5)), 45, -5]
    found = arrays.shadow(wall, sun_azimuth=[270] * 18 + [90, 90], sun_elevation=np.array(elevations))
    assert found.dims == ("sun", "y", "x") and found.sun_elevation.values.tolist() == elevations
    reach = [found.x[found[band, 4] != 0].values[[0, -1]].tolist() for band in (16, 17, 18, 19)]
    assert reach[:3] == [[10, 100], [10, 200], [-100, -10]] and reach[3] == [-300, 300]
    assert arrays.shadow(wall, sun_azimuth=[90], sun_elevation=45).shape == (1, 9, 61)


def test_a_checkpoint_does_not_serve_another_list():
    dem = write_dem(HEIGHTS, **PLACE)
    tags = []
    for azimuths in ([90, 100, 180], [90, 270, 180]):
        core.shadow(dem, sun_azimuth=azimuths, sun_elevation=20, output="shade.tif", checkpoint="kept")
        expected = arrays.shadow(HEIGHTS, **PLACE, sun_azimuth=azimuths[1], sun_elevation=20)
        np.testing.assert_array_equal(read("shade.tif")[1], expected)
        tags.append(gdal.Open("shade.tif").GetMetadataItem("SUNS_DIGEST"))
    file = gdal.Open("shade.tif")
    assert tags[0] != tags[1] and file.GetRasterBand(2).GetDescription() == "Sun at azimuth 270.0°, elevation 20.0°"


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"time": []}, "Give one value or more"),
        ({"time": [MOMENTS[0], pd.NaT]}, r"time\[1\] is NaT"),
        ({"time": MOMENTS, "end_time": MOMENTS[0]}, "END_TIME goes with a single"),
        ({"time": MOMENTS, "outputs": "shade_hours"}, "SHADE_HOURS needs a series"),
        ({"sun_azimuth": [1, 2], "sun_elevation": [3]}, "Give them in pairs"),
        ({"sun_azimuth": [1, np.nan], "sun_elevation": 3}, "SUN_AZIMUTH is nan"),
    ],
)
def test_bad_lists_are_explained(options, words):
    with pytest.raises(core.InputError, match=words):
        arrays.shadow(HEIGHTS, **PLACE, **options)
