"""Several outputs in one NetCDF file, as GDAL and xarray read them."""

import os

import numpy as np
import pyproj
import pytest
from helpers import UTM, Log, extent_of, hills, open_netcdf, read, transform_of, write_dem
from osgeo import gdal, osr

from ridgeline import core

pytest.importorskip("xarray")
pytest.importorskip("netCDF4")
PLACES = {
    "UTM": (30, UTM, (600_000, 5e6)),
    "LV95": (30, "EPSG:2056", (2_780_000, 1_180_000)),
    "LV03": (30, "EPSG:21781", (780_000, 180_000)),
    "degrees": (0.001, "EPSG:4326", (9.8, 46.8)),
    "feet": (100, "EPSG:2263", (990_000, 200_000)),
    "none": (30, None, (0, 0)),
}
HEIGHTS = hills((12, 17))
HEIGHTS[3, 4] = np.nan


def both_ways(job, dem, keys, **options):
    job(dem, **{key: f"{key}.tif" for key in keys}, **options)
    return job(dem, **dict.fromkeys(keys, "all.nc"), **options)


@pytest.mark.parametrize("place", PLACES)
def test_each_output_is_a_variable_on_the_dems_grid(place):
    dem, keys = write_dem(HEIGHTS, *PLACES[place], UnitType="m"), ["svf", "horizon", "horizon_distance", "slope"]
    assert both_ways(core.sky_view, dem, keys, sectors=4) == dict.fromkeys(keys, "all.nc")
    crs = PLACES[place][1]
    for key in keys:
        source = f'NETCDF:"all.nc":{key}'
        np.testing.assert_array_equal(read(source), read(f"{key}.tif"))
        assert transform_of(source) == pytest.approx(transform_of(dem))
        if crs:
            assert osr.SpatialReference(gdal.Open(source).GetProjection()).GetAuthorityCode(None) == crs[5:]
    with open_netcdf("all.nc", decode_coords="all") as dataset:
        assert set(dataset.data_vars) == set(keys) and dataset.azimuth.values.tolist() == [0, 90, 180, 270]
        np.testing.assert_array_equal(dataset.horizon, read("horizon.tif"))
        assert dataset.slope.units == "degree" and dataset.svf.dims == (
            ("lat", "lon") if place == "degrees" else ("y", "x")
        )
        if crs:
            assert pyproj.CRS.from_cf(dataset[dataset.slope.encoding["grid_mapping"]].attrs).to_epsg() == int(crs[5:])


def test_a_rotated_pole_keeps_its_mapping():
    pole = "+proj=ob_tran +o_proj=longlat +o_lat_p=43 +lon_0=10 +o_lon_p=0 +R=6371229"
    dem = write_dem(HEIGHTS, 0.001, None, (1, 2))
    both_ways(core.sky_view, core.DemSource(dem, crs=pole), ["slope", "aspect"])
    np.testing.assert_array_equal(read('NETCDF:"all.nc":slope'), read("slope.tif"))
    with open_netcdf("all.nc", decode_coords="all") as dataset:
        found = pyproj.CRS.from_cf(dataset[dataset.slope.encoding["grid_mapping"]].attrs)
        assert dataset.slope.dims == ("rlat", "rlon") and found.to_cf()["grid_north_pole_latitude"] == 43


def test_classes_series_and_single_maps_lie_side_by_side():
    dem, keys = write_dem(HEIGHTS, *PLACES["LV95"]), ["output", "correction", "shade_hours"]
    both_ways(core.shadow, dem, keys, time="2025-01-01 10:00+01:00", end_time="2025-01-01 11:00+01:00")
    with open_netcdf("all.nc") as dataset:
        for key, name in zip(keys, ["shadow", *keys[1:]]):
            np.testing.assert_array_equal(dataset[name], read(f"{key}.tif"))
        assert (dataset.time == np.array(["2025-01-01T09", "2025-01-01T10"], "M8[s]")).all()
        assert dataset.shadow.flag_values.tolist() == [0, 1, 2]


def test_a_list_of_suns_has_their_angles():
    dem = write_dem(HEIGHTS, *PLACES["UTM"])
    both_ways(core.shadow, dem, ["output"], sun_azimuth=[90, 200.5], sun_elevation=20)
    with open_netcdf("all.nc") as dataset:
        np.testing.assert_array_equal(dataset.shadow, read("output.tif"))
        assert dataset.shadow.sun_azimuth.values.tolist() == [90, 200.5]


def test_tiles_a_mask_and_a_dem_that_is_upside_down_are_written_in_place():
    heights = hills((300, 290))
    dem = write_dem(heights, crs=UTM, transform=(600_000, 30, 0, 5e6, 0, 30))
    mask = write_dem(np.indices(heights.shape)[0] > 270, crs=UTM, transform=transform_of(dem), name="mask.tif")
    both_ways(core.sky_view, dem, ["slope", "aspect"], mask=mask, memory=50)
    with open_netcdf("all.nc") as dataset:
        np.testing.assert_array_equal(dataset.aspect, read("aspect.tif"))
        assert dataset.y[0] == 5e6 + 15 and dataset.slope.count() == 29 * 290
    np.testing.assert_array_equal(read('NETCDF:"all.nc":slope')[::-1], read("slope.tif"))


@pytest.mark.parametrize("shape", [(1, 6), (6, 1), (1, 1)])
def test_a_single_row_or_column_keeps_its_place(shape):
    dem = write_dem(HEIGHTS, *PLACES["LV95"])
    both_ways(core.sky_view, dem, ["slope", "aspect"], extent=extent_of(dem, 5, 6, *shape))
    assert transform_of('NETCDF:"all.nc":slope') == transform_of("slope.tif")
    np.testing.assert_array_equal(read('NETCDF:"all.nc":slope'), read("slope.tif"))


def test_a_variable_records_the_settings_that_only_it_depends_on():
    dem, trees = (
        write_dem(cells, *PLACES["UTM"], name=name) for cells, name in ((HEIGHTS, "a.tif"), (0 * HEIGHTS + 9, "b.tif"))
    )
    core.sky_view(core.Scene(dem, canopy=trees), svf="all.nc", horizon="./all.nc", sectors=4)
    with open_netcdf("all.nc") as dataset:
        assert dataset.svf.canopy == "b.tif" and "canopy" not in dataset.horizon.attrs
        assert dataset.attrs["GDAL_SECTORS"] == "4" and "GDAL_CANOPY" not in dataset.attrs


def test_a_shared_file_is_replaced_only_if_no_variable_is_lost():
    dem = write_dem(HEIGHTS, *PLACES["UTM"])
    for keys in (["slope"], ["slope", "aspect"], ["slope", "aspect"], ["slope", "aspect", "horizon"]):
        core.sky_view(dem, **dict.fromkeys(keys, "all.nc"), sectors=4)
    for keys in (["slope"], ["slope", "aspect"]):
        with pytest.raises(core.OutputError, match=r"horizon.*would be lost"):
            core.sky_view(dem, **dict.fromkeys(keys, "all.nc"))
    with pytest.raises(core.CancelledError):
        core.sky_view(dem, svf="other.nc", slope="other.nc", feedback=Log(cancel_at=0.01))
    assert sorted(os.listdir()) == ["all.nc", "dem.tif"] and len(gdal.Open("all.nc").GetSubDatasets()) == 3
