"""Site profiles against brute force."""

import json
import os

import numpy as np
import pytest
from helpers import LOCAL, UTM, Log, hills, profiles, python, write_dem, xy
from oracles import World, view_factor

from ridgeline.core import InputError, RasterSource, Resources, Site


@pytest.mark.parametrize(
    ("crs", "cell", "centre"),
    [
        (UTM, 30, (720_000, 5.2e6)),
        ("EPSG:4326", 1 / 120, (87, 68)),
        ("EPSG:3031", 50, (20, 30)),
        ("EPSG:3857", 90, (1e6, -7e6)),
    ],
)
def test_profiles_match_brute_force_between_cell_centres(crs, cell, centre):
    heights = hills((90, 110), 900, seed=6)
    heights[20:30, 70:90] = np.nan
    dem = write_dem(heights, cell, crs, centre)
    world, random = World(dem), np.random.default_rng(1)
    places = [*random.uniform((35, 2), (87, 107), (5, 2)), (40, 40), (50, 20.5)]
    found = profiles(dem, [Site(*xy(dem, *place)) for place in places], 23, {"distance": 150_000, "refraction": 0.13})
    for profile, place in zip(found, places):
        elevations, distances = world.horizon(*place, 23, eye=1.7, refraction=0.13)
        assert profile.horizon.elevations == pytest.approx(elevations, abs=0.01)
        assert np.median(np.abs(profile.horizon.distances / distances - 1)) < 1e-4
        assert profile.ground_height == pytest.approx(world.ground(*place), abs=1e-3)
        assert (np.fmax.reduce(profile.bands.elevations) == profile.horizon.elevations).all()
        cols, rows = (
            (axis - world.transform[o]) / world.transform[s] - 0.5
            for axis, o, s in zip(profile.horizon[3:], (0, 3), (1, 5))
        )
        assert profile.horizon.heights[5] == pytest.approx(world.ground(rows[5] - 1e-9, cols[5] - 1e-9), abs=0.01)
    assert found[5].svf == pytest.approx(
        view_factor(world.horizon(40, 40, 23, 1.7, 0.13)[0], world.gradient(40, 40)), abs=1e-3
    )


def test_a_profile_over_the_pole():
    heights = hills((40, 120), 600, seed=3)
    transform = (-180, 3, 0, 90, 0, -0.004)
    closed = World(
        write_dem(np.hstack([heights, heights[:, :1]]), crs="EPSG:4326", transform=transform, name="closed.tif")
    )
    dem = write_dem(heights, crs="EPSG:4326", transform=transform)
    (profile,) = profiles(dem, [Site(*xy(dem, 10, 118))], 9, {"observer_height": 200})
    assert profile.horizon.elevations == pytest.approx(closed.horizon(10, 118, 9, eye=200)[0], abs=0.02)


def test_blocks_and_threads_change_nothing():
    """The DEM is read in smaller blocks where each thread has less MEMORY."""
    dem = write_dem(hills((1000, 900), 900), 30, UTM, (600_000, 5e6))
    sites, tight = [Site(*xy(dem, 440.3, 300.6)), Site(*xy(dem, 20, 850))], Resources(8, 50)
    whole = profiles(dem, sites, resources=Resources(1))
    for expected, found in zip(
        whole * 2, profiles(dem, sites, resources=tight) + [profiles(dem, [site], resources=tight)[0] for site in sites]
    ):
        np.testing.assert_allclose(found.bands.elevations, expected.bands.elevations, atol=1e-6)


@pytest.mark.parametrize("count", [10, 20, 40, 80])
def test_depth_bands_show_hidden_ridges(count):
    heights = np.zeros((5, 1001))
    heights[:, 520], heights[:, 900] = 200, 300
    (profile,) = profiles(write_dem(heights, 50), [Site(0, 0, height=0)], 4, {"curvature": False}, bands=count)
    edges = profile.band_edges
    assert len(edges) == count + 1 and (edges[1:] <= 5000.001).sum() == round(count * 2 / 3)
    assert np.ptp(np.diff(np.log(edges[1:][edges[1:] <= 5000.001]))) < 1e-9
    hidden = np.searchsorted(edges, 20_000) - 1
    assert [values[hidden, 1] for values in profile.bands[:3]] == pytest.approx(
        [np.degrees(np.arctan(300 / 20_000)), 20_000, 300], rel=1e-3
    )
    assert profile.horizon.elevations[1] == pytest.approx(np.degrees(np.arctan(0.2)), abs=1e-3)
    assert np.isnan(profile.bands.elevations[-1, 0])


def test_heights_above_ground_and_absolute_and_other_crs():
    dem = write_dem(hills((30, 30)) + 1000, 30, UTM, (500_000, 0))
    (above,) = profiles(dem, [Site(500_000, 0, height=25)])
    (absolute,) = profiles(dem, [Site(9, 0, height=above.ground_height + 25, absolute=True)], crs="EPSG:4326")
    assert absolute.horizon.elevations == pytest.approx(above.horizon.elevations, abs=1e-4)
    assert (absolute.lon, absolute.lat, absolute.eye_height) == pytest.approx((9, 0, 25), abs=1e-6)


def test_light_domes_fall_with_distance_and_hide_behind_walls():
    heights = np.zeros((201, 201))
    heights[:, 80] = 600  # 16.7° high to the west
    lights = np.zeros((41, 41))
    lights[20, 28] = lights[20, 12] = lights[16, 20] = 50
    lights[24, 20] = 0.05
    night = RasterSource(write_dem(lights, 1 / 111.32, "EPSG:4326", (9, 0), name="lights.tif"))
    (profile,) = profiles(write_dem(heights, 100), [Site(0, 0)], 4, night_lights=night)
    assert profile.light_domes == pytest.approx([20 * 50 / 4, 20 * 50 / 8, 0, 0])
    assert (np.fmax.reduce(profile.bands.elevations) == profile.horizon.elevations).all()


def test_predicted_error_follows_pillots_formula():
    axis = np.arange(-150, 151) * 10.0
    bowl = write_dem(np.maximum(np.hypot(axis, axis[:, None]) - 500, 0) * np.tan(np.radians(30)))
    (profile,) = profiles(bowl, [Site(0, 0, height=0)], search={"distance": 1200, "curvature": False})
    rise = 700 * np.tan(np.radians(30))
    assert profile.predicted_rmse == pytest.approx(
        np.degrees(np.arctan(rise / 1200) - np.arctan((rise - 0.357 * 30) / 1200)), rel=2e-3
    )


def test_no_error_is_predicted_where_the_model_does_not_hold(tmp_path):
    axis = np.arange(-20, 21)
    court = np.where(np.hypot(axis, axis[:, None]) > 8, 25.0, 0)
    for cell, beta, reason in ((1, 0.357, "finer than 5 m"), (6, 0.357, "beside the site"), (1, 0.002, "")):
        (profile,) = profiles(write_dem(court, cell), [Site(0, 0)], beta=beta, report="r.html")
        assert np.isnan(profile.predicted_rmse) == bool(profile.prediction_note) == bool(reason)
        assert reason in profile.prediction_note and reason in (tmp_path / "r.html").read_text("utf-8")


def test_bad_points_are_named_and_the_rest_go_on():
    heights = hills((20, 20))
    heights[:5, :5] = np.nan
    dem, log = write_dem(heights), Log()
    bad = [
        Site(900, 0, "away"),
        Site(-80, 80, "hole"),
        Site(0, 0, "buried", -5, absolute=True),
        Site(np.nan, 0, "empty"),
    ]
    assert [profile.name for profile in profiles(dem, [*bad, Site(1, 2), Site(99, -99, "rim")], feedback=log)] == [
        "5",
        "rim",
    ]
    assert all(log.warned(f"“{site.name}”") for site in bad)
    with pytest.raises(InputError, match=r"No point can be used.*hole"):
        profiles(dem, bad, report="report.html")
    assert os.listdir() == ["dem.tif"]


def test_without_numba_profiles_are_the_same():
    dem = write_dem(hills((20, 20)), crs=LOCAL)
    code = "import ridgeline.core as c\n"
    code += "print(c.horizon_profiles('dem.tif', [c.Site(3, 4)])[0].horizon.elevations.tolist())"
    result = python(code, hide=["numba"])
    assert "Numba cannot be loaded" in result.stderr
    assert json.loads(result.stdout) == pytest.approx(profiles(dem, [Site(3, 4)], 360)[0].horizon.elevations, abs=1e-4)
