"""Sub-grid means, the search distance, and the coast mask."""

from pathlib import Path

import numpy as np
import pyproj
import pytest
from helpers import UTM, Log, extent_of, hills, read, sky, transform_of, write_dem
from oracles import World
from osgeo import ogr

from ridgeline import core
from ridgeline.core import InputError, Polygons, RasterSource, Resources, Search

ROTATED = "+proj=ob_tran +o_proj=longlat +o_lon_p=0 +o_lat_p=43 +lon_0=-5 +datum=WGS84 +no_defs"


def subgrid(dem, log=None, **options):
    core.subgrid_sky_view(dem, svf="mean.tif", standard_error="error.tif", slope="slope.tif", feedback=log, **options)
    return read("mean.tif"), read("error.tif"), read("slope.tif")


def block_means(values, side):
    return values.reshape(len(values) // side, side, -1, side).mean(axis=(1, 3))


def test_sampled_means_hold_the_tolerance_and_know_their_error():
    dem = write_dem(hills((800, 800), 2500, roughness=1.7), 30, UTM, (500_000, 5e6))
    full, slopes = sky(dem, "svf", "slope", sectors=30)
    sampled = []
    for side in (32, 100, 400):
        log = Log()
        means, errors, slope = subgrid(dem, log, cell_size=30 * side)
        assert transform_of("mean.tif") == pytest.approx((488_000, 30 * side, 0, 5_012_000, 0, -30 * side))
        assert np.abs(means / block_means(full, side) - 1).max() < 0.01
        assert slope == pytest.approx(block_means(slopes, side), abs=1e-3)
        if side == 32:
            assert 0.85 < np.std((means - block_means(full, side))[errors > 0] / errors[errors > 0]) < 1.15
        sampled.append(int(next(m for m in log.infos if "Sampled" in m).split()[1].replace(",", "")))
    assert full.size > sampled[0] > 3 * sampled[1] > 9 * sampled[2]
    assert (subgrid(dem, cell_size=12_000, resources=Resources(1))[0] == means).all()
    assert (subgrid(dem, cell_size=12_000, seed=1)[0] != means).any()


def test_a_rotated_pole_template_gets_area_weighted_means():
    heights = hills((120, 120), 8000, roughness=1.2) * np.linspace(0, 1, 120)[:, None]
    heights[50:60, 50:70] = np.nan
    dem = write_dem(heights, 0.05, "EPSG:4326", (10, 62))
    search = Search(sectors=12, distance=20_000)
    slopes = sky(dem, "slope")
    lon, lat = np.degrees(World(dem).angles(*np.indices((120, 120))))
    x, y = pyproj.Transformer.from_crs("EPSG:4326", ROTATED, always_xy=True).transform(lon, lat)
    template = write_dem(np.zeros((3, 4)), crs=ROTATED, transform=(2, 3, 0, 20, 0, -3), name="template.tif")
    means, errors, slope = subgrid(dem, template=RasterSource(template), tolerance=0, search=search)
    owners, valid = ((20 - y) // 3 * 4 + (x - 2) // 3).astype(int), np.isfinite(heights)
    weights = np.bincount(owners[valid], np.cos(np.radians(lat))[valid], 12)
    expected = np.bincount(owners[valid], (np.cos(np.radians(lat)) * slopes)[valid], 12) / np.where(
        weights, weights, np.nan
    )
    np.testing.assert_allclose(slope.ravel(), expected, rtol=5e-4)
    assert np.isnan(means).any() and np.nanmax(errors) == 0


def test_a_dem_on_a_rotated_pole_has_true_north():
    dem = write_dem(np.tile(np.arange(9.0)[:, None], (1, 9)), 0.001, ROTATED, (15, 10))
    lon, lat = pyproj.Transformer.from_crs(ROTATED, "EPSG:4326", always_xy=True).transform([15, 15], [10, 10.001])
    assert sky(dem, "aspect")[4, 4] == pytest.approx(
        pyproj.Geod(ellps="WGS84").inv(lon[0], lat[0], lon[1], lat[1])[0], abs=0.2
    )


def test_a_coarse_grid_that_makes_no_sense_is_refused():
    dem = write_dem(hills((20, 20)), 1 / 3600, "EPSG:4326", (9, 46))
    for options, message in (
        ({"cell_size": 1000}, "CELL_SIZE"),
        ({"cell_size": 0.01, "crs": UTM}, "smaller than the DEM"),
    ):
        with pytest.raises(InputError, match=message):
            subgrid(dem, **options)


def test_the_search_distance_follows_curvature():
    """A 300 m wall 23 km off rises over the horizontal, and a 700 m one 140 km off does not."""
    heights = np.zeros((301, 1501))
    heights[:, 280], heights[:, 1450] = 300, 700
    dem, log = write_dem(heights, 100), Log()
    extent = extent_of(dem, 140, 40, 20, 20)
    advice = core.search_distance(dem, extent=extent, tolerance=0.01, samples=12, report="report.html", feedback=log)
    assert advice.maximum == pytest.approx(np.sqrt(2 * 6_378_137 * 300), rel=0.005)
    assert advice.advised == 30_000
    assert advice.needed_extent[2] - extent[2] == pytest.approx(advice.maximum, rel=0.03)
    errors = [rung.mean for rung in advice.rungs]
    assert all(low <= value <= high for value, low, high in errors) and errors[0].value > 0.1 and errors[-1].value == 0
    assert "30.0 km (advised)" in Path("report.html").read_text() and log.warned("does not cover")
    automatic = sky(dem, extent=extent, sectors=8, distance=0, horizon_floor=0, log=log)
    assert automatic == pytest.approx(sky(dem, extent=extent, sectors=8, distance=200_000, horizon_floor=0), abs=0.01)
    assert log.said(f"Search distance: {advice.maximum / 1000:.1f} km")


def test_distance_zero_keeps_the_negative_horizon_of_a_summit():
    heights = np.zeros((5, 2001))
    heights[2, 1000] = 200
    dem = write_dem(heights, 100)
    horizon = sky(dem, extent=extent_of(dem, 2, 1000), sectors=4, distance=0)[1]
    assert horizon == pytest.approx(-np.degrees(np.sqrt(400 / 6_378_137)), abs=0.002)


def test_coast_distances_are_chords_and_polders_stay_land():
    heights = np.zeros((150, 200))
    heights[:, :20], heights[100:110, 150:160], heights[0, 199] = 30, -4, np.nan
    dem = write_dem(heights, 0.002, "EPSG:4326", (5, 53))
    polder = ogr.CreateGeometryFromWkt("POLYGON((5.1 52.93, 5.12 52.93, 5.12 52.95, 5.1 52.95, 5.1 52.93))")
    options = {"land": Polygons((bytes(polder.ExportToWkb()),), "EPSG:4326"), "buffer": 4000}
    core.coast_mask(dem, output="mask.tif", coast_distance="distance.tif", **options)
    core.coast_mask(dem, output="alone.tif", **options)
    distances, mask, world = read("distance.tif"), read("mask.tif"), World(dem)
    feet = world.place(*np.indices(heights.shape), 0)[0]
    for cell in ((20, 100), (140, 190), (75, 21)):
        assert (
            0
            < np.linalg.norm(feet[(heights != 0) & np.isfinite(heights)] - feet[cell], axis=1).min() - distances[cell]
            < 112
        )
    assert (distances[100:110, 150:160] == 0).all() and np.isnan(mask[0, 199])
    np.testing.assert_equal(read("alone.tif"), mask)
    assert (np.isfinite(sky(dem, "slope", mask=RasterSource("mask.tif"))) == (distances <= 4000)).all()


def test_the_real_coast(shared):
    core.coast_mask(
        shared / "data" / "N48W125.hgt.zip", output="mask.tif", buffer=3000, extent=(-124.3, 48.1, -124.1, 48.45)
    )
    column = read("mask.tif")[:, 360]
    assert column[-1] == 1 and 0.2 < (column == 0).mean() < 0.5  # the middle of the strait
