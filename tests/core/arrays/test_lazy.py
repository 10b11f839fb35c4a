"""Lazy arrays give what loaded ones give, and are computed only where a job needs them."""

import tracemalloc
from collections import Counter

import numpy as np
import pytest
from helpers import UTM, Log

from ridgeline import arrays

xarray, dask = pytest.importorskip("xarray"), pytest.importorskip("dask")
blocks = pytest.importorskip("dask.array")
LEFT, TOP = 500_000, 5_200_000


@pytest.fixture(autouse=True)
def _without_dasks_threads():
    with dask.config.set(scheduler="synchronous"):
        yield


def terrain(x, y):
    return 1000 + 200 * np.sin(x / 700) * np.cos(y / 900) + 0 * x


def wood(x, y):
    return 15.0 * (np.sin(x / 50) * np.sin(y / 70) > 0.5)


def counted(heights, side, chunk, cell=30, margin=0):
    """A square whose corner lies `margin` metres beyond (LEFT, TOP), and how often each chunk has been computed."""
    x, y = LEFT - margin + cell * (np.arange(side) + 0.5), TOP + margin - cell * (np.arange(side) + 0.5)
    counts = Counter()

    def compute(block_info):
        counts[block_info[None]["chunk-location"]] += 1
        rows, cols = (slice(*span) for span in block_info[None]["array-location"])
        return heights(x[cols].astype(np.float32), y[rows, None].astype(np.float32)).astype(np.float32)

    chunks = blocks.core.normalize_chunks(chunk, (side, side))
    values = blocks.map_blocks(compute, chunks=chunks, meta=np.zeros((0, 0), np.float32), name=f"{id(counts)}")
    return xarray.DataArray(values, {"y": y, "x": x}, attrs={"crs": UTM}), counts


def square(first, size):
    return LEFT + 30 * first, TOP - 30 * (first + size), LEFT + 30 * (first + size), TOP - 30 * first


def test_only_the_chunks_in_reach_are_computed_and_each_once():
    (dem, of_dem), (trees, of_trees), (mask, of_mask) = (counted(f, 10_000, 500) for f in (terrain, wood, np.maximum))
    options = {"extent": square(1490, 20), "distance": 600, "sectors": 8, "outputs": "svf"}
    found = arrays.sky_view(dem, canopy=trees, mask=mask, **options)
    assert of_dem == of_trees == of_mask == dict.fromkeys([(2, 2), (2, 3), (3, 2), (3, 3)], 1)
    near = {"x": slice(1300, 1700), "y": slice(1300, 1700)}
    loaded = arrays.sky_view(dem.isel(near).compute(), canopy=trees.isel(near).compute(), **options)
    np.testing.assert_allclose(found, loaded, atol=1e-3)


@pytest.mark.parametrize("function", [arrays.viewshed, arrays.horizon_profiles])
def test_a_point_needs_only_the_chunks_round_it(function):
    dem, counts = counted(terrain, 4096, 512)
    options = {"extent": square(700, 100)} if function is arrays.viewshed else {"sectors": 8}
    function(dem, (LEFT + 30 * 750, TOP - 30 * 750), distance=1000, **options)
    assert set(counts) <= {(1, 1), (1, 2), (2, 1), (2, 2)} and set(counts.values()) == {1}  # it reads in blocks


def test_surroundings_are_computed_only_round_the_dem():
    dem, (wide, counts) = counted(terrain, 30, 30)[0].compute(), counted(terrain, 3072, 512, 90, 90 * 1280)
    options = {"distance": 3000, "sectors": 8}
    found = arrays.horizon(dem, surroundings=wide, **options)
    assert np.abs(np.array(list(counts)) - 2).max() <= 1 and set(counts.values()) == {1}
    assert found.identical(arrays.horizon(dem, surroundings=wide.compute(), **options))


def test_a_scan_of_an_array_larger_than_memory_stays_within_it():
    dem, counts = counted(terrain, 5120, 512)  # 105 MB, all of which a distance of 0 looks through
    site, options = (LEFT + 3000, TOP - 3000), {"sectors": 4, "bands": 1, "threads": 2, "memory": 60}
    arrays.horizon_profiles(dem, site, distance=500, **options)
    tracemalloc.start()
    arrays.horizon_profiles(dem, site, distance=0, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(counts) == 100 and peak < 60e6


def test_chunks_too_large_for_memory_are_named():
    dem, _ = counted(terrain, 4000, 2000)
    arrays.slope(dem, extent=square(10, 5), memory=50, feedback=(log := Log()))
    assert log.warned("chunks of heights take 16.0 MB each, so the job may need 39.0 MB more than MEMORY")


@pytest.mark.parametrize("order", ["yx", "xy"])
@pytest.mark.parametrize("turns", [{}, {"y": -1}, {"x": -1, "y": -1}])
def test_any_order_direction_and_chunks_give_the_values_of_the_loaded_array(turns, order):
    dem = counted(terrain, 40, ((7, 1, 32), 9))[0][:, :31]
    dem = dem.isel({dim: slice(None, None, step) for dim, step in turns.items()}).transpose(*order)
    options = {"extent": square(3, 20), "sectors": 4}
    found = arrays.horizon(dem.expand_dims("band"), mask=(dem > 900).data, **options)
    assert found.identical(arrays.horizon(dem.compute(), mask=(dem > 900).values, **options))


def test_a_bare_dask_array_is_lazy_too():
    dem, counts = counted(terrain, 4096, 512)
    found = arrays.slope(dem.data, cell_size=30, extent=(300, 300, 900, 900))
    assert found.shape == (20, 20) and counts == {(7, 0): 1}


@pytest.mark.own_process("netCDF4")
def test_a_file_that_xarray_has_opened_is_not_loaded(plain_folder):
    counted(terrain, 3000, 1000)[0].transpose().to_dataset(name="z").to_netcdf("dem.nc")
    with xarray.open_dataarray("dem.nc") as dem:
        expected = arrays.slope(dem[:50, :50].copy().load(), extent=square(10, 20))
        tracemalloc.start()
        found = arrays.slope(dem, extent=square(10, 20))
        assert tracemalloc.get_traced_memory()[1] < dem.nbytes / 4
        np.testing.assert_allclose(found, expected, atol=1e-4)
