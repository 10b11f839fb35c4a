"""Horizons, sky view and slope against brute force and against geometry."""

import numpy as np
import pytest
from helpers import FLAT, UTM, Log, extent_of, hills, python, read, sky, write_dem
from oracles import World, view_factor

from ridgeline.core import DemSource, Engine, Resources

PLACES = {
    "utm zone edge": (UTM, 30.0, (270_000, 5_200_000)),
    "lon/lat": ("EPSG:4326", 1 / 3600, (9.8, 46.8)),
    "far south": ("EPSG:4326", (3 / 3600, 1 / 3600), (-70, -78)),
    "web mercator": ("EPSG:3857", 60.0, (1_000_000, 8_400_000)),
    "polar stereographic": ("EPSG:3031", 32.0, (2_300_000, 480_000)),
    "on the pole": ("EPSG:3031", 30.0, (7, 11)),
    "oblong": (UTM, (10.0, 30.0), (500_000, 5_200_000)),
    "sheared": ("+proj=sinu +ellps=WGS84", 30.0, (4_000_000, 5_000_000)),
    "moon": ("+proj=stere +lat_0=-90 +R=1737400", 50.0, (160_000, 95_000)),
    "coarse": ("EPSG:4326", 30 / 3600, (87, 28)),
}


def errors_at(world, horizons, cells, offset=(0, 0), **options):
    return np.array(
        [horizons[:, r - offset[0], c - offset[1]] - world.horizon(r, c, len(horizons), **options)[0] for r, c in cells]
    )


def some_cells(world, count, seed=0, margin=1):
    valid = np.argwhere(np.isfinite(world.heights[margin:-margin, margin:-margin])) + margin
    return np.random.default_rng(seed).choice(valid, count, replace=False)


@pytest.mark.parametrize("place", PLACES)
def test_horizon_and_slope_match_brute_force_in_any_crs(place, engine):
    crs, cell, centre = PLACES[place]
    dem = write_dem(hills((70, 90), 500, seed=len(place)) + 1500, cell, crs, centre)
    horizons, slope, aspect = sky(dem, "horizon", "slope", "aspect", sectors=14, engine=engine, distance=150_000)
    world = World(dem)
    cells = some_cells(world, 25)
    errors = np.abs(errors_at(world, horizons, cells))
    assert errors.max() <= 0.25
    if engine == Engine.TUNED and place not in ("on the pole", "moon", "coarse"):  # those take rays alone
        assert errors.mean() <= 0.005
    east, north = np.transpose([world.gradient(*cell) for cell in cells])
    assert slope[tuple(cells.T)] == pytest.approx(np.degrees(np.arctan(np.hypot(east, north))), abs=0.005)
    assert (aspect[tuple(cells.T)] - np.degrees(np.arctan2(-east, -north)) + 180) % 360 == pytest.approx(180, abs=0.05)


@pytest.mark.parametrize("accuracy", [2.0, 0.05, 0.01, 0.002])
def test_every_accuracy_holds(accuracy, engine):
    dem = write_dem(hills((64, 64), 400, seed=3), 30, UTM, (700_000, 5_200_000))
    world = World(dem)
    horizons = sky(dem, sectors=10, accuracy=accuracy, engine=engine)
    assert np.abs(errors_at(world, horizons, some_cells(world, 40))).max() <= accuracy


@pytest.mark.parametrize("seed", range(4))
def test_voids_are_holes_that_hide_nothing(seed, engine):
    heights = hills((60, 75), 400, seed)
    heights[hills(heights.shape, 1, seed + 50, roughness=1.0 + 0.3 * seed) > 0.58] = np.nan
    dem = write_dem(heights, 20, UTM, (640_000, 5_000_000))
    horizons, slope = sky(dem, "horizon", "slope", sectors=11, engine=engine, observer_height=2.0 * seed)
    world = World(dem)
    assert np.abs(errors_at(world, horizons, some_cells(world, 120), eye=2.0 * seed)).max() <= 0.25
    assert (np.isnan(slope) == np.isnan(heights)).all()
    assert (np.isnan(horizons) == np.isnan(heights)).all()


def test_edge_cells_match_brute_force(engine):
    dem = write_dem(hills((40, 40), 200, seed=5), 25, UTM, (650_000, 5_000_000))
    horizons, slope = sky(dem, "horizon", "slope", sectors=9, engine=engine)
    world, rim = World(dem), [(0, 0), (0, 17), (39, 39), (39, 5), (12, 0), (30, 39), (0, 39)]
    assert np.abs(errors_at(world, horizons, rim)).max() <= 0.25
    assert [slope[cell] for cell in rim] == pytest.approx(
        [np.degrees(np.arctan(np.hypot(*world.gradient(*cell)))) for cell in rim], abs=0.01
    )


def test_refraction_and_a_high_eye(engine):
    dem = write_dem(hills((80, 80), 150, seed=8), 900, UTM, (500_000, 5_000_000))
    world = World(dem)
    horizons = sky(dem, sectors=7, refraction=0.5, observer_height=300, accuracy=0.02, distance=120_000, engine=engine)
    cells = some_cells(world, 20)
    assert np.abs(errors_at(world, horizons, cells, eye=300, refraction=0.5)).max() <= 0.02
    assert np.abs(errors_at(world, horizons, cells, eye=300)).max() > 0.05


def test_geoid_is_added_to_the_heights():
    dem = write_dem(hills((50, 50), 100), 1 / 1200, "EPSG:4326", (-120, 40))
    longitudes = np.arange(0.5, 360)
    geoid = write_dem(np.tile(2000 * (longitudes - 240), (180, 1)), 1, "EPSG:4326", (180, 0), name="geoid.tif")
    world = World(dem, add=2000 * (np.arange(50) - 24.5) / 1200)
    assert np.abs(errors_at(world, sky(DemSource(dem, geoid=geoid), sectors=6), some_cells(world, 15))).max() < 0.02


def test_horizon_distance(engine):
    dem = write_dem(hills((60, 60), 400, seed=2), 30, UTM, (600_000, 5_000_000))
    world = World(dem)
    distances = sky(dem, "horizon_distance", sectors=11, accuracy=0.01, engine=engine)
    errors = np.array([distances[:, r, c] - world.horizon(r, c, 11)[1] for r, c in some_cells(world, 30)])
    assert np.quantile(np.abs(errors), 0.95) < (0.1 if engine == Engine.TUNED else 5)
    assert np.isnan(distances[0, 0, 30])


def test_the_search_ends_at_its_distance(engine):
    x = np.arange(-20, 21) * 10.0
    horizons = sky(write_dem(np.tile(x**2 / 100, (41, 1))), sectors=4, distance=105, engine=engine, **FLAT)
    assert horizons[1, 20, 20] == pytest.approx(
        np.degrees(np.arctan(110.5 / 105)), abs=0.25 if engine == Engine.PORTABLE else 0.005
    )


@pytest.mark.parametrize("kind", [Engine.TUNED, Engine.PORTABLE])
def test_simplified_far_terrain_stays_within_accuracy(kind, monkeypatch):
    """A fine DEM too large for the near field, with a void and a mast far off."""
    heights = hills((1500, 1500), 900, seed=4, roughness=2.6)
    heights[200:330, 900:1100] = np.nan
    heights[1300:1303, 740:790] += 400
    dem, log = write_dem(heights, 4, UTM, (560_000, 5_100_000)), Log()
    monkeypatch.setattr("ridgeline.core.horizon.engine.NEAR_BYTES_PER_CELL", 150)
    horizons = sky(
        dem,
        extent=extent_of(dem, 730, 730, 48, 48),
        sectors=12,
        accuracy=0.5,
        engine=kind,
        log=log,
        resources=Resources(memory=120),
    )
    assert log.said("Simplified the terrain")
    assert np.abs(errors_at(World(dem), horizons, [(730, 730), (750, 761), (777, 777)], (730, 730))).max() <= 0.5
    monkeypatch.undo()
    exact = sky(dem, extent=extent_of(dem, 730, 730, 48, 48), sectors=12, accuracy=0.5)
    assert 0.01 < np.abs(horizons - exact).max() <= 0.5


def test_products_match_their_definitions():
    dem = write_dem(hills((50, 50), 500, seed=9), 20, UTM, (500_000, 5_000_000))
    svf, terrain, openness, fraction = sky(dem, "svf", "terrain_view", "openness", "sky_fraction", sectors=36)
    floored = sky(dem, "sky_fraction", sectors=36, horizon_floor=0)
    world = World(dem)
    for row, col in some_cells(world, 12):
        horizon, gradient = world.horizon(row, col, 36)[0], world.gradient(row, col)
        azimuths = np.radians(np.arange(36) * 10)
        above_plane = np.maximum(
            np.radians(horizon), np.arctan(gradient[0] * np.sin(azimuths) + gradient[1] * np.cos(azimuths))
        )
        assert svf[row, col] == pytest.approx(view_factor(horizon, gradient), abs=3e-4)
        assert terrain[row, col] == pytest.approx(1 - svf[row, col], abs=1e-6)
        assert openness[row, col] == pytest.approx(90 - horizon.mean(), abs=0.01)
        assert fraction[row, col] == pytest.approx(1 - np.sin(above_plane).mean(), abs=3e-4)
        assert floored[row, col] == pytest.approx(1 - np.sin(np.radians(horizon.clip(0))).mean(), abs=3e-4)


@pytest.mark.parametrize("shape", ["crater", "crater hill"])
def test_the_papers_craters(shape):
    """Steger et al. (2022), Eq. 12 to 14."""
    radius, axis = 1000.0, np.linspace(-1025, 1025, 1026)
    d = np.minimum(np.hypot(axis[:, None], axis), radius)
    heights = radius - np.sqrt(radius**2 - d**2)
    if shape == "crater hill":
        heights = np.where(
            d < radius / 2,
            0.45 * radius * (np.cos(2 * np.pi * d / radius) + 1),
            radius - 2 * np.sqrt(radius * d - d**2),
        )
    dem = write_dem(heights, 2.0)
    svf, slope = sky(dem, "svf", "slope", sectors=36, curvature=False)
    assert np.mean(svf / np.cos(np.radians(slope)) - 1) * 2052**2 / (np.pi * radius**2) == pytest.approx(0, abs=0.002)
    if shape == "crater":
        assert np.abs(svf[d < 0.9 * radius] - 0.5).max() < 0.002
        x, y, azimuths = axis[700], -axis[400], np.radians(np.arange(72) * 5)
        along = x * np.sin(azimuths) + y * np.cos(azimuths)
        to_rim = np.sqrt(along**2 + radius**2 - x**2 - y**2) - along
        for kind in (Engine.TUNED, Engine.PORTABLE):
            horizon = sky(dem, extent=extent_of(dem, 400, 700), curvature=False, engine=kind)[:, 0, 0]
            assert horizon == pytest.approx(np.degrees(np.arctan((radius - heights[400, 700]) / to_rim)), abs=0.25)


def test_davos_reference(shared, engine):
    dem = shared / "data" / "davos_SRTM1.tif"
    exact = np.loadtxt(shared / "reference" / "davos_horizon.csv", delimiter=",", skiprows=1)[:, 3].reshape(16, 360)
    rows, cols, _, _, slopes, _, view_factors = np.loadtxt(
        shared / "reference" / "davos_cells.csv", delimiter=",", skiprows=1
    ).T
    cells = rows.astype(int) - 980, cols.astype(int) - 980
    chosen = np.zeros((200, 200))
    chosen[cells] = 1
    from helpers import xy

    from ridgeline.core import RasterSource

    mask = RasterSource(write_dem(chosen, 1 / 3600, "EPSG:4326", xy(dem, 1079.5, 1079.5), name="mask.tif"))
    for accuracy in (0.25, 0.03) if engine == Engine.TUNED else (0.25,):
        horizons, svf, slope = sky(
            dem,
            "horizon",
            "svf",
            "slope",
            extent=extent_of(dem, 980, 980, 200, 200),
            mask=mask,
            sectors=360,
            engine=engine,
            accuracy=accuracy,
        )
        errors = np.abs(horizons[:, cells[0], cells[1]].T - exact)
        assert errors.max() <= accuracy
        assert engine == Engine.PORTABLE or errors.mean() <= 0.003
        assert svf[cells] == pytest.approx(view_factors, abs=0.002)
        assert slope[cells] == pytest.approx(slopes, abs=0.02)


def test_topocalc_reference(shared):
    svf = sky(shared / "data" / "lakes_topo.nc", "svf", sectors=32, horizon_floor=0)
    assert np.abs(svf - read(shared / "reference" / "lakes_svf.tif")).mean() < 0.007


def test_without_numba_the_portable_engine_takes_over():
    write_dem(hills((20, 20)), crs=None)
    code = "import logging, ridgeline.core as c; logging.basicConfig(level=20); c.sky_view('dem.tif', svf='slow.tif')"
    log = python(code, hide=["numba"]).stderr
    assert "Numba cannot be loaded" in log and "pip install" in log and "Engine: portable" in log
    assert read("slow.tif") == pytest.approx(sky("dem.tif", "svf"), abs=0.002)


def test_without_embrees_c_api_the_portable_engine_takes_over(monkeypatch):
    from ridgeline.core.horizon import embree

    monkeypatch.setitem(embree._SIGNATURES, "rtcNoSuchFunction", (None,))
    embree.library.cache_clear()
    log = Log()
    assert sky(write_dem(np.zeros((5, 5))), "svf", log=log) == pytest.approx(1)
    assert log.warned("Embree's C API cannot be loaded") and log.said("Engine: portable")


def test_rays_along_patch_borders_get_no_false_hits(engine, monkeypatch):
    """Meridians of a lon/lat grid lie exactly in the planes of the mesh's skirts."""
    heights = hills((200, 150), 600, seed=11)
    heights[90:93, 3::7] = np.nan
    dem = write_dem(heights, 1 / 3600, "EPSG:4326", (9, 46))
    exact = sky(dem, sectors=2)
    monkeypatch.setattr("ridgeline.core.horizon.engine.near_reach", lambda *_: 0.0)
    beside_voids = np.isin(np.arange(150) % 7, (2, 3, 4))
    difference = sky(dem, sectors=2, engine=engine) - exact
    assert np.nanmax(difference) <= 0.25 and np.abs(difference[..., ~beside_voids]).max() <= 0.25
