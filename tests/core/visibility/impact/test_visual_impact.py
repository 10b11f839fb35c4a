"""Zones of visibility and views, against viewsheds, brute force and cases worked by hand."""

import dataclasses

import numpy as np
import pyproj
import pytest
from helpers import LOCAL, UTM, Log, hills, python, read, write_dem, xy
from oracles import World
from osgeo import gdal

from ridgeline import core
from ridgeline.core import InputError, Structure, Viewer

MAPS = ("output", "hubs", "visible_height", "vertical_angle", "horizontal_angle", "groups")
GRIDS = {
    "utm": (UTM, 30.0, (700_000, 5_200_000)),
    "coarse and far north": ("EPSG:4326", (0.02, 0.003), (20, 79)),
    "oblong": (LOCAL, (10.0, 30.0), (0, 0)),
}


def maps(dem, structures, keys=MAPS, **options):
    core.visual_impact(dem, structures, **{key: f"{key}.tif" for key in keys}, **options)
    return {key: read(f"{key}.tif") for key in keys}


def views(dem, structures, viewpoints, **options):
    parts = []
    core.visual_impact(dem, structures, viewpoints, each=parts.append, **options)
    names = [field.name for field in dataclasses.fields(core.Views)]
    return core.Views(*(np.concatenate([getattr(part, name) for part in parts]) for name in names))


def lowest_seen(world, place, cells):
    """Metres above the structure's foot, from every row and column that the vertical plane to each eye cuts."""
    ground, eyes = world.seen_from(*place, 0, 0.13), world.seen_from(*place, 0, 0.13, 2.0)
    starts = np.concatenate([ground[:, :-1].reshape(-1, 3), ground[:-1].reshape(-1, 3)])
    ends = np.concatenate([ground[:, 1:].reshape(-1, 3), ground[1:].reshape(-1, 3)])
    for x, y, z in eyes[tuple(cells.T)]:
        first, second = (x * points[:, 1] - y * points[:, 0] for points in (starts, ends))
        cut = (first * second <= 0) & (first != second)
        points = starts[cut] + (first[cut] / (first[cut] - second[cut]))[:, None] * (ends[cut] - starts[cut])
        shares = (points[:, 0] * x + points[:, 1] * y) / (x * x + y * y)
        between = (shares > 1e-4) & (shares < 1 - 1e-4)
        yield ((points[between, 2] - shares[between] * z) / (1 - shares[between])).max(initial=0)


def wall(height=30):
    """From north to south, at x = 0."""
    heights = np.zeros((41, 201))
    heights[:, 100] = height
    return heights


@pytest.mark.parametrize("grid", GRIDS)
def test_counts_equal_viewsheds_and_heights_agree_with_brute_force(grid):
    crs, cell, centre = GRIDS[grid]
    dem, place = write_dem(1500 + hills((90, 110), 400, roughness=1.6), cell, crs, centre), (40.3, 20.6)
    turbines = [Structure(*xy(dem, *place), height=150, hub_height=92), Structure(*xy(dem, 70, 80), height=60)]
    found = maps(dem, turbines, ("output", "hubs"), distance=0)
    for key, heights in (("output", (150, 60)), ("hubs", (92,))):
        eyes = [core.Observer(one.x, one.y, height=up, target_height=2) for one, up in zip(turbines, heights)]
        core.viewshed(dem, eyes, output="viewshed.tif", distance=0)
        assert np.array_equal(found[key], read("viewshed.tif"))
    found = maps(dem, turbines[0], MAPS[:4], distance=0)
    assert np.array_equal(found["visible_height"] > 0, found["output"] > 0)
    assert (found["visible_height"][found["hubs"] > 0] > 57.999).all()
    cells = np.random.default_rng(0).permutation(np.argwhere(found["output"] > 0))[:400]
    expected = 150 - np.array(list(lowest_seen(World(dem), place, cells)))
    errors = np.abs(found["visible_height"][tuple(cells.T)] - expected)
    assert errors.mean() < 0.5 and np.mean(errors > 2) <= 0.02 and np.median(errors) < 0.02 and np.std(expected) > 20
    exact = views(dem, turbines[0], [xy(dem, *cell) for cell in cells], distance=0)
    np.testing.assert_allclose(exact.visible_height, expected, atol=0.2)
    assert np.quantile(np.abs(found["vertical_angle"][tuple(cells.T)] / exact.vertical_angle - 1), 0.9) < 0.005


def test_a_wall_cuts_off_what_geometry_says():
    dem, turbine = write_dem(wall()), Structure(-500, 0, "T", hub_height=80, rotor_diameter=100)
    found = maps(dem, turbine, MAPS[:4], curvature=False)
    x = np.arange(10, 1001, 10)
    heights = np.maximum(130 - (30 + 28 * 500 / x), 0)
    angles = np.degrees(np.arctan(128 / (500 + x)) - np.arctan((128 - heights) / (500 + x)))
    np.testing.assert_allclose(found["visible_height"][20, 101:], heights, atol=0.01)
    np.testing.assert_allclose(found["vertical_angle"][20, 101:], angles, atol=1e-3)
    assert (found["visible_height"][:, :100] == 130).all()
    seen = views(dem, turbine, [Viewer(100, 0), Viewer(200, 0), Viewer(700, 0, chainage=5)], curvature=False)
    assert (seen.tip_seen.tolist(), seen.hub_seen.tolist()) == ([False, True, True], [False, False, True])
    np.testing.assert_allclose([seen.visible_height, seen.distance], [[0, 30, 80], [600, 700, 1200]], atol=0.01)
    np.testing.assert_allclose(seen.elevation, np.degrees(np.arctan(128 / seen.distance)), atol=1e-4)
    np.testing.assert_allclose([seen.bearing, seen.chainage], [[270] * 3, [np.nan, np.nan, 5]], atol=1e-3)
    tags = gdal.Open("visible_height.tif").GetMetadata()
    assert [tags[key] for key in ("STRUCTURE_HEIGHT", "HUB_HEIGHT", "OBSERVER_HEIGHT")] == ["130", "80", "2"]


def test_the_horizon_is_taken_up_group_by_group():
    dem = write_dem(np.zeros((41, 41)), 0.002, "EPSG:4326", (10, 65))
    bearings = {"A": (350, 10, 30), "B": (20, 50), "C": (180, 200), "D": (100,)}
    places = [(pyproj.Geod(ellps="WGS84").fwd(10, 65, way, 1500), name) for name in bearings for way in bearings[name]]
    masts = [Structure(x, y, height=50, group=name) for (x, y, _), name in places]
    seen = views(dem, masts, (10, 65))
    found = seen.largest_gap[0], seen.horizontal_angle[0], seen.occupied_horizon[0], seen.tips_seen[0]
    assert found == pytest.approx((150, 210, 60 + 20, 8), abs=1e-4) and seen.hub_seen[0] is None
    angles = maps(dem, masts, ["horizontal_angle"])["horizontal_angle"]
    cells = np.array([(20, 20), (0, 0), (40, 13), (7, 33)])
    exact = views(dem, masts, [xy(dem, *cell) for cell in cells]).horizontal_angle[:: len(masts)]
    np.testing.assert_allclose(angles[tuple(cells.T)], exact, atol=0.01)


def test_groups_tell_only_one_from_both():
    masts = [Structure(500, 0, height=40, group="B"), Structure(-500, 0, height=40, group="A")]
    found = maps(write_dem(wall()), masts, curvature=False, feedback=(log := Log()))
    assert found["groups"][20, [90, 100, 110]].tolist() == [1, 3, 2] and log.said("1 for “A”, 2 for “B”")
    assert found["horizontal_angle"][20, [90, 100]] == pytest.approx([0, 180], abs=0.01)
    assert log.warned("HUBS does not count the 2 of 2") and not found["hubs"].any()
    with pytest.raises(InputError, match="16 groups"):
        maps("dem.tif", [Structure(0, 0, height=9, group=str(number)) for number in range(16)])


def test_trees_screen_a_viewer_who_stands_on_the_ground():
    trees = wall(30)
    trees[:, 160:170], trees[18:23, 48:53] = 15, 20
    scene = core.Scene(write_dem(0 * trees), canopy=core.Canopy(write_dem(trees, name="trees.tif")))
    turbine, log, cols = Structure(-500, 0, height=130, hub_height=15), Log(), [20, 120, 165]
    found = maps(scene, turbine, MAPS[:3], curvature=False, feedback=log)
    expected = [130 - (20 + 18 * 20 / 280), 30, 0]  # over the wood round its foot, over the belt, and in a wood
    assert found["visible_height"][20, cols] == pytest.approx(expected, abs=0.01) and not found["hubs"].any()
    seen = views(scene, turbine, [xy("dem.tif", 20, col) for col in cols[:2]], curvature=False, feedback=log)
    assert seen.visible_height == pytest.approx(expected[:2], abs=0.01) and not log.warnings
    assert not views(scene, turbine, xy("dem.tif", 20, 165), feedback=log).tip_seen[0] and log.warned("under trees")


@pytest.mark.parametrize("held_by", ["nothing", "the DEM", "the canopy"])
def test_a_footprint_does_not_hide_itself(held_by):
    block = np.zeros((101, 101))
    block[40:61, 40:61] = 35
    trees = core.Canopy(write_dem(block, 2, name="trees.tif")) if held_by == "the canopy" else None
    scene = core.Scene(write_dem(100 + block * (held_by == "the DEM"), 2), canopy=trees)
    tower, log = Structure(0, 0, "Tower", 40, outline=((-20, -20), (20, -20), (20, 20), (-20, 20))), Log()
    found = maps(scene, tower, ("output", "visible_height", "horizontal_angle"), feedback=log)
    assert (found["output"] == 1).all() and found["visible_height"] == pytest.approx(40, abs=0.01)
    assert log.said("holds a building") == (held_by == "the DEM") and not log.warnings
    seen, width = views(scene, tower, (80, 0)), 2 * np.degrees(np.arctan(20 / 60))
    assert (seen.visible_height[0], seen.distance[0]) == pytest.approx((40, 80), abs=0.01)
    assert (seen.horizontal_angle[0], found["horizontal_angle"][50, 90]) == pytest.approx((width, width), abs=0.01)


def test_a_footprint_is_seen_by_its_corner_and_a_buried_one_is_named():
    heights = wall(100)
    heights[:15] = 0
    dem, outline = write_dem(heights), ((-300, -150), (-200, -150), (-200, 150), (-300, 150))
    assert not views(dem, Structure(-250, 0, height=20), (200, 0)).tip_seen[0]
    assert views(dem, Structure(-250, 0, height=20, outline=outline), (200, 0)).tip_seen[0]
    views(
        write_dem(np.indices((41, 201))[0] * 3),
        Structure(-250, 0, "PV", 3, outline=outline),
        (0, 0),
        feedback=(log := Log()),
    )
    assert log.warned("the ground rises above that of “PV”")


def test_bad_structures_are_named_and_the_rest_go_on():
    bad = {
        "has no height": Structure(0, 0, "a"),
        "“b” (0, 0) has no height": Structure(0, 0, "b", -9999, hub_height=-9999),
        "has its hub (120 m) above its tip (100 m)": Structure(0, 0, "c", 100, hub_height=120),
        "lies off": Structure(9000, 0, "d", 100),
        "no tip height or rotor diameter": Structure(0, 0, "e", hub_height=80),
        "strike the ground": Structure(0, 0, "f", hub_height=30, rotor_diameter=90),
        "has a height of 9999 m": Structure(0, 0, "g", 9999),
        "has no usable height": Structure(0, 0, "h", np.nan),
    }
    good = [Structure(0, 0, "i", 350, True, 300), Structure(0, 0, "j", 80, hub_height=80, rotor_diameter=70)]
    dem, log = write_dem(np.full((9, 9), 200)), Log()
    seen = views(dem, [*bad.values(), *good], [(30, 0), (900, 0, "far")], feedback=log)
    assert (seen.tip_height.tolist(), seen.hub_height.tolist()) == ([150, 80], [100, 80])
    assert all(log.warned(words) for words in [*bad, "“far”", "up to 35 m from the hub and half the rotor for “j”"])
    with pytest.raises(InputError, match="No point can be used"):
        maps(dem, list(bad.values()))


@pytest.mark.needs_numba
def test_little_memory_gives_the_same_maps_and_a_run_can_be_cancelled():
    dem = write_dem(np.tile(hills((100, 100), 150), (13, 13)), 20)
    turbines = [
        Structure(x, y, height=120, hub_height=80, group=str(x > 2000))
        for x, y in ((-11_500, 11_500), (2000, -2000), (2600, -2500), (11_500, -11_500))
    ]
    whole, log = maps(dem, turbines, distance=1500), Log()
    for key, values in maps(dem, turbines, distance=1500, memory=50, threads=1, feedback=log).items():
        differ = ~np.isclose(values, whole[key], atol=0.01, equal_nan=True)
        assert differ.sum() <= (5 if key in ("visible_height", "vertical_angle") else 0), key  # crests may tie
    assert len(log.shares) > 1 + len(turbines) and log.shares[-1] == 1 and np.isnan(whole["visible_height"][0, 0])
    with pytest.raises(core.CancelledError):
        core.visual_impact(dem, turbines, output="cancelled.tif", feedback=Log(cancel_at=0.3))


def test_surroundings_fill_a_void_that_hides_the_foot():
    holed = wall()
    holed[:, 95:106] = np.nan
    turbine, log = Structure(-500, 0, height=130), Log()
    assert views(write_dem(holed), turbine, (700, 0), feedback=log).visible_height[0] > 129 and log.warned("voids")
    scene = core.Scene("dem.tif", write_dem(np.pad(wall(), 20), name="wide.tif"))
    heights = maps(scene, turbine, ["visible_height"], curvature=False)["visible_height"]
    assert heights[20, 170] == pytest.approx(80, abs=0.5) and np.isnan(heights[20, 100])


def test_without_numba_the_same_heights_are_found():
    dem = write_dem(hills((24, 24), 60, roughness=1.4))
    code = (
        "import ridgeline.core as c; c.visual_impact('dem.tif', c.Structure(-50, 4, height=40), visible_height='a.tif')"
    )
    assert python(code, hide=["numba"]).returncode == 0
    fast = maps(dem, Structure(-50, 4, height=40), ["visible_height"])["visible_height"]
    np.testing.assert_allclose(read("a.tif"), fast, atol=0.01)
