"""The functions for points, on arrays."""

import os
import pickle

import numpy as np
import pandas as pd
from helpers import UTM, centred, hills, python, read, write_dem, xy

from ridgeline import arrays, core

HEIGHTS = hills((24, 31), 400)
PLACE = {"transform": centred(HEIGHTS.shape, 30, 600_000, 5e6), "crs": UTM}


def test_a_site_has_the_slope_and_aspect_of_its_cell():
    dem = write_dem(HEIGHTS, **PLACE)
    core.sky_view(dem, slope="slope.tif", aspect="aspect.tif")
    cells = [(3, 4), (12, 20), (20, 9)]
    table = arrays.horizon_profiles(HEIGHTS, [xy(dem, *cell) for cell in cells], **PLACE, receiver="level").table()
    for name in ("slope", "aspect"):
        np.testing.assert_allclose(table[name], [read(f"{name}.tif")[cell] for cell in cells], atol=0.01)


def test_without_gdal_a_table_of_sites_gives_what_it_gives_on_a_file():
    sites = pd.DataFrame({"lon": [10.2715, 11.0, 10.2740], "lat": 45.1460, "height": [2, 2, 40]}, list("abc"))
    calls = {
        "horizon_profiles": {"sectors": 8},
        "site_irradiance": {"sectors": 8, "start": "2025-06-21"},
        "intervisibility": {},
    }
    code = """
        import pickle
        from ridgeline import arrays
        heights, place, sites, calls = pickle.load(open("given", "rb"))
        found = [getattr(arrays, name)(heights, sites, **place, **options).table() for name, options in calls.items()]
        pickle.dump(found, open("found", "wb"))
    """
    with open("given", "wb") as file:
        pickle.dump((HEIGHTS, PLACE, sites, calls), file)
    result = python(code, hide=["osgeo", "shapely", "geopandas"], env={**os.environ, "RIDGELINE_NUMBA": "off"})
    assert result.returncode == 0, result.stderr
    dem = write_dem(HEIGHTS, **PLACE)
    for found, (name, options) in zip(pd.read_pickle("found"), calls.items()):
        expected = getattr(core, name)(dem, sites, **options).table()
        assert found.pop("problem").tolist().count("lies off heights") == 1
        pd.testing.assert_frame_equal(found, expected.drop(columns="problem"), rtol=1e-4)
