"""Shadows against the exact horizon and geometry."""

from datetime import datetime, timezone

import numpy as np
import pytest
from helpers import UTM, Log, hills, read, shade, write_dem
from oracles import World, direction, spa

from ridgeline import core
from ridgeline.core.clock import in_time_zone
from ridgeline.core.jit.compiled import NUMBA_PROBLEM


@pytest.mark.parametrize(("azimuth", "elevation"), [(133.3, 12), (290, 25), (20, 3)])
def test_shadows_agree_with_the_exact_horizon(azimuth, elevation, engine):
    heights = hills((45, 45), 350, seed=2)
    heights[10:14, 20:30] = np.nan
    dem = write_dem(heights, 30, UTM, (700_000, 5.2e6))
    classes, factors = shade(dem, sun_azimuth=azimuth, sun_elevation=elevation, search={"engine": engine})
    world, sun = World(dem), direction(azimuth, elevation)
    for row, col in np.argwhere(np.isfinite(heights))[::4]:
        facing = np.append(-world.gradient(row, col), 1) @ sun
        horizon = world.crossings(world.seen_from(row, col, 0.01), azimuth)[1].max(initial=-90)
        if abs(horizon - elevation) > 0.25 and abs(facing) > 1e-4:
            expected = 1 if facing < 0 else 2 if horizon > elevation else 0
            assert classes[row, col] == expected
            assert factors[row, col] == pytest.approx(facing / sun[2] * (expected == 0), abs=2e-3)
    assert set(classes[np.isfinite(classes)]) == {0, 1, 2}


def test_a_walls_shadow_has_the_right_length(engine):
    heights = np.zeros((5, 200))
    heights[:, 190] = 50.5
    classes, factors = shade(write_dem(heights, 1), sun_azimuth=90, sun_elevation=30, search={"engine": engine})
    assert (classes[2, :190] > 0).sum() == int(50.5 / np.tan(np.radians(30)))
    assert factors[2, :100] == pytest.approx(1)


def test_each_cell_of_a_wide_dem_has_its_own_sun():
    dem, log = write_dem(np.zeros((20, 200)), 0.1, "EPSG:4326", (10, 45)), Log()
    moment = in_time_zone(datetime(2025, 3, 20, 6, 25), "Europe/Zurich")
    elevations = np.array([spa(np.array([moment.timestamp()]), lon, 45.05)[1][0] for lon in np.arange(0.05, 20, 0.1)])
    classes = shade(dem, time=moment, log=log)[0][9]
    assert ((classes == 0) == (elevations > 0))[np.abs(elevations) > 0.02].all() and 0 < classes.mean() < 1
    assert log.said("Europe/Zurich") and log.said("05:25:00 UTC")
    assert 6 <= (shade(dem, time=moment, sun_refraction=True)[0][9] == 0).sum() - (classes == 0).sum() <= 10


def test_a_slope_at_the_edge_is_not_lit_at_night():
    dem = write_dem(np.tile(np.arange(9) * 20.0, (9, 1)), crs=UTM, centre=(500_000, 5e6))
    assert (shade(dem, time=datetime(2025, 3, 20, 19, tzinfo=timezone.utc))[0] > 0).all()


@pytest.mark.parametrize("reach", [0.0, 300.0])
def test_rays_find_the_shadows_that_the_near_field_leaves_to_them(reach, engine, end_near_field_at):
    dem = write_dem(hills((40, 60), 350, seed=4), 30, UTM, (600_000, 5e6))
    series = {"time": datetime(2025, 12, 21, 6, tzinfo=timezone.utc), "step": 150, "search": {"engine": engine}}
    series["end_time"] = series["time"].replace(hour=14)
    exact = shade(dem, **series)[0]
    assert (shade(dem, **{**series, "search": {"engine": engine, "distance": 300}})[0] != exact).mean() > 0.01
    end_near_field_at(reach)
    assert (shade(dem, **series)[0] != exact).mean() < 0.002


@pytest.mark.parametrize("azimuth", [0, 112.5, 180, 315])
def test_far_surroundings_shade_the_cells_whose_horizon_tops_the_sun(azimuth):
    """A shadow reads only the terrain towards the sun, and a horizon all of it."""
    distances = np.hypot(*np.mgrid[-100:101, -100:101]) * 60
    wide = write_dem(600 * np.exp(-(((distances - 4000) / 300) ** 2)), 60, UTM, (600_000, 5e6), name="ring.tif")
    heights = np.zeros((40, 50))
    heights[7:12, 20:30] = np.nan
    scene = core.Scene(write_dem(heights, 4, UTM, (600_000, 5e6)), wide)
    search = {"distance": 5500, **({"accuracy": 0.001} if NUMBA_PROBLEM else {})}  # rays only bracket a horizon
    core.sky_view(scene, horizon="horizon.tif", sectors=16, **search)
    horizons = read("horizon.tif")[round(azimuth / 22.5)][np.isfinite(heights)]
    sun = float(np.median(horizons))
    classes = shade(scene, sun_azimuth=azimuth, sun_elevation=sun, search=search)[0][np.isfinite(heights)]
    is_clear = np.abs(horizons - sun) > 0.002
    assert sun > 8 and is_clear.mean() > 0.9 and ((classes == 2) == (horizons > sun))[is_clear].all()
