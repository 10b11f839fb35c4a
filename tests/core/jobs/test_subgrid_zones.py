"""Means in zones, and the horizon, the beam's factor and E3SM's terms, against the full maps."""

import shutil

import numpy as np
import pytest
from helpers import UTM, Log, hills, open_netcdf, read, sky, wkt, write_dem
from osgeo import gdal, ogr

from ridgeline import core
from ridgeline.core import CancelledError, InputError, OutputError, TooLargeError
from ridgeline.core.raster.crs import Reprojection
from ridgeline.core.raster.mask import polygon_of
from ridgeline.core.tables.feature_table import FeatureTable

SIDE, CELL, LEFT, TOP = 60, 30, 499_100, 5_000_900


@pytest.fixture
def dem():
    return write_dem(hills((SIDE, SIDE), 700), CELL, UTM, (500_000, 5e6))


def ring(row, col, rows, cols):
    corners = np.array([(0, 0), (cols, 0), (cols, rows), (0, rows), (0, 0)]) + (col, row)
    return corners * (CELL, -CELL) + (LEFT, TOP)


def wkb(*polygons):
    whole = ogr.Geometry(ogr.wkbMultiPolygon)
    for rings in polygons:
        whole.AddGeometry(polygon_of(rings))
    return bytes(whole.ExportToWkb())


def correction(dem, azimuth, elevation):
    core.shadow(dem, sun_azimuth=azimuth, sun_elevation=elevation, correction="factor.tif")
    return read("factor.tif")


def full_maps(dem, sectors):
    svf, slope, aspect, horizon = sky(dem, "svf", "slope", "aspect", "horizon", sectors=sectors, accuracy=1)
    tilt, facing = np.radians(slope), np.radians(np.nan_to_num(aspect))
    return horizon, {
        "svf": svf,
        "slope": slope,
        "sky_view": svf / np.cos(tilt),
        "terrain_config": ((1 + np.cos(tilt)) / 2 - svf) / np.cos(tilt),
        "northness": np.tan(tilt) * np.cos(facing),
        "eastness": np.tan(tilt) * np.sin(facing),
    }


def blocks(values, side):
    *lead, rows, cols = values.shape
    return values.reshape(*lead, rows // side, side, cols // side, side).mean(axis=(-3, -1))


def test_zones_with_holes_parts_and_overlaps_get_the_means_of_the_full_maps(dem):
    shapes = [[[ring(5, 5, 40, 40), ring(15, 15, 10, 20)]], [[ring(0, 30, 20, 30)], [ring(50, 0, 10, 10)]]]
    shapes += [[[ring(0, 0, SIDE, SIDE)]], [[ring(30.2, 30.2, 0.5, 0.5)]]]
    masks = np.zeros((4, SIDE, SIDE), bool)
    masks[0, 5:45, 5:45], masks[1, :20, 30:], masks[1, 50:, :10], masks[2], masks[3, 30, 30] = [True] * 5
    masks[0, 15:25, 15:35] = False
    to_degrees = Reprojection(wkt(UTM), wkt("EPSG:4326"))
    moved = [wkb(*[[np.stack(to_degrees(*one.T), axis=1) for one in part] for part in shape]) for shape in shapes]
    zones, log = FeatureTable(moved, wkt("EPSG:4326"), {"name": list("abcé"), "Slope": [1, 2, 3, 4]}), Log()
    table = core.subgrid_sky_view(dem, zones=zones, beam_table="beam.nc", terms="terms.nc", sectors=8, feedback=log)
    assert table["name"].tolist() == list("abcé") and table["Slope_zone"].tolist() == [1, 2, 3, 4]
    assert not log.warned("ZONES") and table["covered"] == pytest.approx(1, abs=1e-3)
    horizon, maps = full_maps(dem, 8)
    for key, values in {**maps, "hor_000": horizon[0], "hor_135": horizon[3]}.items():
        assert table[key] == pytest.approx([values[mask].mean() for mask in masks], rel=1e-3, abs=1e-3), key
    assert table["height_std"] == pytest.approx([read(dem)[mask].std() for mask in masks], abs=0.05)
    with open_netcdf("beam.nc") as beam, open_netcdf("terms.nc") as terms:
        assert beam.beam_factor.dims == ("azimuth", "elevation", "zone") and beam.name.values.tolist() == list("abcé")
        found = beam.beam_factor.sel(azimuth=135, elevation=20).values
        assert found == pytest.approx([correction(dem, 135, 20)[mask].mean() for mask in masks], abs=2e-3)
        assert terms.sky_view.values == pytest.approx(table["sky_view"])
    core.subgrid_sky_view(dem, zones=zones, beam_table="beam.nc", terms="terms.nc", sectors=8)  # it replaces its own


def test_a_zone_that_the_dem_covers_in_part_says_how_much():
    heights = hills((SIDE, SIDE))
    heights[:10, :20] = np.nan
    dem, log = write_dem(heights, CELL, UTM, (500_000, 5e6)), Log()
    shapes = [wkb([ring(*place)]) for place in ((0, 0, 40, 20), (30, 50, 10, 100), (500, 0, 5, 5), (20, 20, 9, 9))]
    table = core.subgrid_sky_view(dem, zones=FeatureTable([*shapes, b""]), svf="idle.tif", sectors=8, feedback=log)
    np.testing.assert_allclose(table["covered"], [0.75, 0.1, 0, 1, np.nan])
    assert np.isfinite(table["svf"]).tolist() == [True, True, False, True, False]
    assert log.warned("2 (10%), 1 (75%)") and log.warned("no usable polygon") and log.warned("no cell is computed")
    assert log.warned("SVF: zones get no grid")


def test_a_grid_gets_the_horizon_the_terms_and_the_beam():
    # A look along a DEM's very edge meets terrain or none, as rounding has it. So the grid lies a cell inside.
    dem = write_dem(hills((SIDE + 2, SIDE + 2), 700), CELL, UTM, (500_000, 5e6))
    grid = {"cell_size": 600, "sectors": 12, "extent": (LEFT, TOP - 1800, LEFT + 1800, TOP)}

    def inner_means(values):
        return blocks(values[..., 1:-1, 1:-1], 20)

    paths = {"horizon": "horizon.tif", "beam_table": "beam.nc", "terms": "terms.nc"}
    assert core.subgrid_sky_view(dem, **grid, **paths) == paths
    horizon, maps = full_maps(dem, 12)
    np.testing.assert_allclose(read("horizon.tif"), inner_means(horizon), atol=0.01)
    core.subgrid_sky_view(dem, **grid, beam_table="alone.nc")
    with open_netcdf("beam.nc") as beam, open_netcdf("alone.nc") as alone, open_netcdf("terms.nc") as terms:
        factors = beam.beam_factor
        assert factors.sizes == {"azimuth": 12, "elevation": 91, "y": 3, "x": 3}
        assert factors.dims == ("azimuth", "elevation", "y", "x") and (beam.covered == 1).all()
        assert beam.x.values.tolist() == [499_400, 500_000, 500_600] and beam.y.values[0] == 4_999_400
        for azimuth, elevation in ((0, 0), (30, 1), (90, 5), (180, 17), (300, 45), (60, 90)):
            found = factors.sel(azimuth=azimuth, elevation=elevation).values[::-1]
            np.testing.assert_allclose(found, inner_means(correction(dem, azimuth, elevation)), atol=0.01)
        np.testing.assert_allclose(alone.beam_factor, factors, atol=1e-4)
        for key, values in maps.items():
            np.testing.assert_allclose(terms[key].values[::-1], inner_means(values), atol=1e-3)
    raster = gdal.Open('NETCDF:"terms.nc":svf')
    assert raster.GetGeoTransform() == (LEFT, 600, 0, TOP, 0, -600) and "32N" in raster.GetSpatialRef().GetName()


def test_a_geographic_grid_has_lat_and_lon_and_knows_what_is_covered():
    dem = write_dem(hills((40, 50)), crs="EPSG:4326", transform=(9, 0.001, 0, 46, 0, -0.001))
    core.subgrid_sky_view(dem, cell_size=0.02, grid_extent=(9, 45.96, 9.08, 46), beam_table="beam.nc", sectors=8)
    with open_netcdf("beam.nc") as beam:
        assert beam.beam_factor.dims[2:] == ("lat", "lon") and beam.lat.values == pytest.approx([45.97, 45.99])
        np.testing.assert_allclose(beam.covered, [[1, 1, 0.5, 0]] * 2, atol=1e-3)
        assert beam.beam_factor[..., 3].isnull().all() and beam.beam_factor[..., :3].notnull().all()


@pytest.mark.needs_numba
def test_samples_state_their_errors():
    dem = write_dem(hills((800, 800), 2500, roughness=1.7), 30, UTM, (500_000, 5e6))
    horizon, maps = full_maps(dem, 8)
    paths, log = {"horizon": "h.tif", "horizon_error": "e.tif", "beam_table": "beam.nc", "terms": "terms.nc"}, Log()
    core.subgrid_sky_view(dem, cell_size=4800, sectors=8, tolerance=25, memory=200, feedback=log, **paths)
    with open_netcdf("beam.nc") as beam, open_netcdf("terms.nc") as terms:
        sun = beam.sel(azimuth=180, elevation=25)
        for found, error, full in (
            (read("h.tif"), read("e.tif"), horizon),
            (sun.beam_factor.values[::-1], sun.beam_factor_error.values[::-1], correction(dem, 180, 25)),
            (terms.sky_view.values[::-1], terms.sky_view_error.values[::-1], maps["sky_view"]),
        ):
            assert (error > 0).all() and 0.65 < np.sqrt(np.mean(((found - blocks(full, 160)) / error) ** 2)) < 1.35


def test_zones_resume_from_a_checkpoint_of_their_own():
    dem = write_dem(hills((200, 200)), CELL, UTM, (LEFT + 3000, TOP - 3000))
    zones, other = (FeatureTable([wkb([ring(3, 3, 190, cols)])]) for cols in (190, 190.5))
    options = {"sectors": 8, "distance": 300, "memory": 50, "threads": 1, "checkpoint": "kept"}
    with pytest.raises(CancelledError):
        core.subgrid_sky_view(dem, zones=zones, feedback=Log(cancel_at=0.3), **options)
    core.subgrid_sky_view(dem, zones=other, feedback=(log := Log()), **options)
    assert not log.said("Resuming")
    resumed = core.subgrid_sky_view(dem, zones=zones, feedback=(log := Log()), **options)
    assert log.said("Resuming")
    assert resumed["hor_090"] == pytest.approx(core.subgrid_sky_view(dem, zones=zones, **options)["hor_090"])


def test_bad_zones_and_outputs_are_named_before_the_work(dem, monkeypatch):
    zones = FeatureTable([wkb([ring(0, 0, 9, 9)])] * 2)
    line = bytes(ogr.CreateGeometryFromWkt("LINESTRING (0 0, 1 1)").ExportToWkb())
    turned = write_dem(np.zeros((3, 3)), crs=UTM, transform=(LEFT, 600, 50, TOP, 50, -600), name="turned.tif")
    for options, kind, message in (
        ({"zones": zones, "cell_size": 300}, InputError, "either ZONES"),
        ({"zones": FeatureTable([wkb([ring(900, 0, 9, 9)])])}, InputError, "None of the 1 ZONES lies on"),
        ({"zones": FeatureTable([line])}, InputError, "no polygon"),
        ({"zones": zones, "most_zones": 1}, TooLargeError, "would get 2 rows"),
        ({"beam_table": "beam.tif"}, OutputError, "End it in .nc"),
        ({"template": turned, "terms": "terms.nc"}, OutputError, "turned"),
    ):
        with pytest.raises(kind, match=message):
            core.subgrid_sky_view(dem, **options)
    monkeypatch.setattr(shutil, "disk_usage", lambda _, usage=shutil.disk_usage("."): usage._replace(free=10**6))
    with pytest.raises(TooLargeError, match="disk"):
        core.subgrid_sky_view(dem, cell_size=100, beam_table="beam.nc", feedback=(log := Log()))
    assert log.shares == [0]
