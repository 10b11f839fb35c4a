"""Arrays give what files give, however they are stored and labelled."""

import doctest
import os
import pickle
import tracemalloc

import numpy as np
import pytest
from helpers import UTM, Log, centred, extent_of, hills, open_netcdf, python, read, write_dem, xy

from ridgeline import arrays, core

xarray = pytest.importorskip("xarray")
HEIGHTS = hills((24, 31), 400)
HEIGHTS[5:7, 8:11] = np.nan
TRANSFORM = centred(HEIGHTS.shape, 30, 600_000, 5e6)
PLACE = {"transform": TRANSFORM, "crs": 32632}
SERIES = {"time": "2025-03-30 08:00 Europe/Zurich", "end_time": "2025-03-30 10:00 Europe/Zurich"}
CASES = {
    "sky_view": ("sky_view", {"sectors": 8}, "svf slope aspect sky_fraction openness terrain_view"),
    "horizon": ("sky_view", {"sectors": 7}, "horizon horizon_distance"),
    "slope": ("sky_view", {}, "slope aspect"),
    "shadow": ("shadow", SERIES, "shadow correction shade_hours"),
    "sun_hours": ("sun_hours", {"start": "2025-01-31", "end": "1 Feb 2025", "sectors": 8}, "hours irradiation monthly"),
    "viewshed": ("viewshed", {"observers": (600_010, 5e6), "distance": 350}, "count height_needed status"),
    "visibility_index": ("visibility_index", {"distance": 300, "sectors": 8}, "share area"),
}


def labelled(values=HEIGHTS, transform=TRANSFORM, **attrs):
    x, y = (transform[a] + transform[b] * (np.arange(n) + 0.5) for a, b, n in zip((0, 3), (1, 5), values.shape[::-1]))
    return xarray.DataArray(values, {"y": y, "x": x}, attrs={"crs": UTM, **attrs})


def same(found, expected):
    np.testing.assert_array_equal(np.ma.filled(found.astype(float), np.nan), expected)


@pytest.fixture
def dem():
    return write_dem(HEIGHTS, transform=TRANSFORM, crs=UTM)


@pytest.mark.parametrize("name", CASES)
def test_arrays_and_files_give_the_same_values(dem, name):
    job, options, outputs = CASES[name]
    masked = np.ma.array(np.nan_to_num(HEIGHTS, nan=77), mask=np.isnan(HEIGHTS))
    result = getattr(arrays, name)(masked, **PLACE, **options, outputs=outputs.split())
    assert os.listdir() == ["dem.tif"] and (masked.data[masked.mask] == 77).all()
    paths = {"output" if key in ("shadow", "count", "share") else key: f"{key}.tif" for key in result}
    assert getattr(core, job)(dem, **options, **paths) == paths
    for key in outputs.split():
        same(result[key], read(f"{key}.tif"))
        assert np.ptp(result[key].compressed()) > 0


def test_the_examples_of_the_docstrings_hold():
    failed, tried = doctest.testmod(arrays.functions)
    assert tried > 30 and not failed
    others = "Results", "horizon_profiles", "intervisibility", "irradiance", "site_irradiance"
    assert set(dir(arrays)) == {*CASES, *others}


@pytest.mark.parametrize("turns", [{"y": -1}, {"x": -1}, {"x": -1, "y": -1}])
@pytest.mark.parametrize("order", ["yx", "xy"])
def test_a_data_array_may_have_any_order_and_direction(turns, order):
    mask = HEIGHTS > 100
    expected = arrays.horizon(HEIGHTS, **PLACE, sectors=4, mask=mask)
    given = labelled().isel({dim: slice(None, None, step) for dim, step in turns.items()}).transpose(*order)
    found = arrays.horizon(given, sectors=4, mask=given > 100 if order == "xy" else given.values > 100)
    assert found.dims == ("azimuth", *order) and found.azimuth.values.tolist() == [0, 90, 180, 270]
    assert found.x.equals(given.x) and found.y.equals(given.y) and found.attrs["units"] == "degree"
    same(found.sortby("x").sortby("y", ascending=False).transpose(..., "y", "x").values, expected)
    assert (np.isnan(expected[0]) == ~mask).all()


def test_an_extent_gives_its_part_of_the_coordinates(dem):
    given = labelled().sortby("y")
    extent = extent_of(dem, 2, 3, 5, 9)
    part = arrays.slope(given, extent=extent)
    same(part.values[::-1], read(core.sky_view(dem, slope="slope.tif", extent=extent)["slope"]))
    assert part.shape == (5, 9) and (part.x[0], part.y[-1]) == xy(dem, 2, 3)


def test_a_series_has_times_in_utc_and_is_saved_by_xarray():
    result = arrays.shadow(labelled().assign_coords(time=0), **SERIES, outputs=["shadow", "shade_hours"])
    times = np.array(["2025-03-30T06", "2025-03-30T07", "2025-03-30T08"], "M8[s]")
    assert (result.time == times).all() and (result.shadow.time == times).all()
    assert result.shadow.attrs["flag_meanings"] == "lit self_shaded terrain_shaded"
    same(arrays.shadow(labelled(), result.shadow.time[1]).values, result.shadow.values[1])
    assert pickle.loads(pickle.dumps(result)).keys() == {"shadow", "shade_hours"}
    netcdf = pytest.importorskip("netCDF4")
    store = xarray.backends.NetCDF4DataStore(netcdf.Dataset("series.nc", "w"))  # by its relative path
    xarray.Dataset(result).dump_to_store(store)
    store.close()
    with open_netcdf("series.nc") as saved:
        assert saved.shadow[:, 5, 8].isnull().all() and saved.shade_hours.equals(result.shade_hours)


@pytest.mark.own_process("rioxarray")
def test_rioxarray_brings_the_crs_the_voids_and_the_scale():
    import rioxarray

    stored = np.nan_to_num(HEIGHTS * 10, nan=1234)
    dem = write_dem(stored, transform=TRANSFORM, crs=UTM, nodata=1234, dtype="int16", Scale=0.1)
    expected = read(core.sky_view(dem, aspect="aspect.tif")["aspect"])
    for masked in (False, True):
        with rioxarray.open_rasterio(dem, masked=masked) as given:
            found = arrays.slope(given, outputs="aspect")
            same(found.values, expected)
            assert found.rio.crs == given.rio.crs and found.rio.transform() == given.rio.transform()
            assert found.attrs["standard_name"] == "ground_slope_direction"


def test_coordinates_say_what_they_are():
    transform = (179.99, 0.001, 0, 47.0, 0, -0.001)
    expected = arrays.slope(HEIGHTS, transform=transform, crs=4326)
    degrees = labelled(transform=transform).rename(x="lon", y="lat")
    degrees = degrees.assign_coords(lon=(degrees.lon + 180) % 360 - 180)
    degrees.attrs = {}
    np.testing.assert_allclose(arrays.slope(degrees), expected, atol=1e-3)
    given = labelled(HEIGHTS / 0.3048, units="ft")
    given = given.assign_coords({dim: (dim, given[dim].values / 1000, {"units": "km"}) for dim in "xy"})
    np.testing.assert_allclose(arrays.slope(given), arrays.slope(HEIGHTS, **PLACE), atol=1e-3)


def test_surroundings_and_trees_may_be_arrays(dem):
    wide, transform = hills((20, 20), 500, seed=3), centred((20, 20), 200, 600_000, 5e6)
    trees = (hills(HEIGHTS.shape, 20, seed=5) > 12) * np.float32(15)
    scene = core.Scene(
        dem,
        write_dem(wide, transform=transform, crs=UTM, name="wide.tif"),
        core.Canopy(write_dem(trees, transform=TRANSFORM, crs=UTM, name="trees.tif"), trunk=40),
    )
    found = arrays.sky_view(HEIGHTS, **PLACE, surroundings=labelled(wide, transform), canopy=trees, trunk=40, sectors=8)
    same(found.svf, read(core.sky_view(scene, svf="svf.tif", sectors=8)["svf"]))
    assert np.nanmax(arrays.sky_view(HEIGHTS, **PLACE, sectors=8).svf - found.svf) > 0.05


def test_observers_may_have_their_own_crs(dem):
    from pyproj import Transformer

    place = xy(dem, 12, 20)
    lonlat = Transformer.from_crs(UTM, 4326, always_xy=True).transform(*place)
    assert arrays.viewshed(labelled(), [lonlat], observer_crs=4326).equals(arrays.viewshed(labelled(), place))


def test_the_input_is_not_copied():
    heights, corner = np.broadcast_to(np.float32(5), (4000, 4000)), (0, 0, 300, 300)
    arrays.slope(heights[:20, :20], cell_size=30)
    tracemalloc.start()
    arrays.slope(heights, cell_size=30, extent=corner, mask=heights)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < heights.nbytes / 8


def test_a_result_that_cannot_fit_is_refused_before_the_work():
    heights, log = np.broadcast_to(np.float32(5), (40_000, 40_000)), Log()
    with pytest.raises(core.TooLargeError, match=r"23\.0 TB.*ridgeline\.core write files"):
        arrays.horizon(heights, cell_size=30, sectors=3600, distance=100, feedback=log)
    assert log.shares == [0]


def test_the_sun_asks_for_a_place():
    with pytest.raises(core.InputError, match=r"needs a latitude.*centre=\(longitude"):
        arrays.sun_hours(HEIGHTS, "2025-01-01", cell_size=30)


def test_nodata_and_the_unit_may_be_given():
    stored = np.nan_to_num(HEIGHTS * 100, nan=12345)
    found = arrays.slope(stored, cell_size=30, nodata=12345, z_unit="centimetre")
    np.testing.assert_allclose(found, arrays.slope(HEIGHTS, cell_size=30), atol=1e-3)


@pytest.mark.parametrize(
    ("heights", "options", "words"),
    [
        (HEIGHTS, {}, "either cell_size"),
        (HEIGHTS, {"cell_size": -30}, "cell_size is -30"),
        (HEIGHTS, {"cell_size": 30, "crs": 32632}, "crs needs transform"),
        (HEIGHTS, {"cell_size": 30, "centre": (47, 120)}, "centre is"),
        (HEIGHTS, {"transform": (30, 0, 6e5, 0, -30, 5e6)}, "transform is"),
        (HEIGHTS, {"cell_size": 30, "outputs": "sfv"}, "outputs is 'sfv'"),
        (HEIGHTS, {"cellsize": 30}, "Did you mean cell_size"),
        (HEIGHTS, {"cell_size": 30, "svf": "svf.tif"}, "svf is no argument"),
        (HEIGHTS, {"cell_size": 30, "mask": HEIGHTS.T}, "mask is an array of shape"),
        (HEIGHTS, {"cell_size": 30, "resources": core.Resources(checkpoint="kept")}, "needs a DEM in a file"),
        (HEIGHTS[0], {"cell_size": 30}, "heights is an array"),
        ("dem.tif", {"cell_size": 30}, "ridgeline.core take files"),
        (labelled(), {"cell_size": 30}, "has coordinates"),
        (labelled().isel(x=[0, 1, 3, 4]), {}, "x of heights is not evenly spaced"),
        (labelled().rename(x="a", y="b"), {}, "Rename them"),
        (labelled().expand_dims(time=2), {}, "isel"),
        (labelled(crs=None, grid_mapping="lambert"), {}, "lambert, which did not come along"),
        (labelled(crs=None).rename(x="rlon", y="rlat"), {}, "rotated"),
        (labelled().to_dataset(name="z"), {}, "one of its variables: z"),
    ],
)
def test_bad_input_is_named(heights, options, words):
    with pytest.raises(core.InputError, match=words):
        arrays.sky_view(heights, **options)


SYSTEMS = {
    "EPSG:32632+5773": centred((24, 31), 30, 700_000, 5e6),
    "EPSG:2232+6360": centred((24, 31), 100, 3e6, 1.6e6),  # feet
    "EPSG:27572": centred((24, 31), 30, 900_000, 2e6),  # grads from Paris
    "EPSG:4326": centred((24, 31), 0.001, 9, 47),
    "+proj=utm +zone=33 +ellps=bessel +towgs84=577,90,463": centred((24, 31), 30, 300_000, 5e6),
    "+proj=ob_tran +o_proj=longlat +o_lat_p=43 +lon_0=10 +R=6371229": centred((24, 31), 0.001, -5, 2),
}


def test_without_gdal_pyproj_places_the_cells_alike_and_files_say_what_they_need():
    code = """
        import pickle, numpy as np
        from ridgeline import arrays, core
        heights, systems = pickle.load(open("given", "rb"))
        np.save("found", [
            arrays.shadow(heights, "2025-06-21 13:00Z", transform=transform, crs=crs, outputs="correction")
            for crs, transform in systems.items()
        ])
        with_mask = lambda: arrays.slope(heights, cell_size=1, mask="mask.tif")
        for attempt in (lambda: core.sky_view("dem.tif", svf="svf.tif"), with_mask):
            try:
                attempt()
            except core.MissingDependencyError as error:
                print(error)
        arrays.slope(heights, transform=systems["EPSG:4326"], crs="nonsense")
    """
    with open("given", "wb") as file:
        pickle.dump((HEIGHTS, SYSTEMS), file)
    result = python(code, hide=["osgeo"], env={**os.environ, "RIDGELINE_NUMBA": "off"})
    assert result.stdout.count("Files need GDAL") == 2 and "InputError: crs: The CRS 'nonsense'" in result.stderr
    for found, (crs, transform) in zip(np.load("found.npy"), SYSTEMS.items()):
        expected = arrays.shadow(HEIGHTS, "2025-06-21 13:00Z", transform=transform, crs=crs, outputs="correction")
        np.testing.assert_allclose(found, expected, atol=1e-4, err_msg=crs)
        assert np.nanmax(expected) > 1
