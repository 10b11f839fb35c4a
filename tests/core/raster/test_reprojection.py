import numpy as np
import pyproj
import pytest
from helpers import UTM
from osgeo import gdal

from ridgeline.core.raster.crs import Reprojection


@pytest.mark.parametrize("partial", [None, "YES"])
@pytest.mark.parametrize("count", [3, 40])
def test_a_point_out_of_reach_is_nan_and_spoils_no_other(count, partial):
    """With that option, GDAL drops such a point from a line without a word."""
    lon, lat = np.random.default_rng(0).uniform((7, 44), (11, 48), (count, 2)).T
    expected = np.array(pyproj.Proj(UTM)(lon, lat))
    to_utm = Reprojection("EPSG:4326", UTM)
    np.testing.assert_allclose(to_utm(lon, lat), expected, atol=1e-6, rtol=0)
    lat[1], expected[:, 1] = 100, np.nan
    gdal.SetThreadLocalConfigOption("OGR_ENABLE_PARTIAL_REPROJECTION", partial)
    try:
        np.testing.assert_allclose(to_utm(lon, lat), expected, atol=1e-6, rtol=0)
    finally:
        gdal.SetThreadLocalConfigOption("OGR_ENABLE_PARTIAL_REPROJECTION", None)
