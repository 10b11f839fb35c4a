"""Sun on areas, against plane geometry and against the maps of the same cells."""

from datetime import datetime, timezone
from pathlib import Path

import modelled
import numpy as np
import pyproj
import pytest
from built import box, houses, wkb_of
from helpers import LOCAL, Log, hills, read, write_dem
from osgeo import ogr
from overshadowing import NORTH, hours_of_sun, is_lit, places_in

from ridgeline import core

DAY, NOON = "2025-03-21", datetime(2025, 3, 21, 11, 30, tzinfo=timezone.utc)
TOWER, GARDEN = (-10, -10, 10, 10), (-10, 15, 10, 35)
X, Y = np.meshgrid(np.arange(-59.5, 60), np.arange(59.5, -60, -1))


def dem_of(heights=20.0, cell=1.0, name="dem.tif", **options):
    heights = np.full((int(120 / cell),) * 2, heights) if np.isscalar(heights) else heights
    return write_dem(heights, cell, centre=(0, NORTH), name=name, **options)


def within(left, bottom, right, top):
    return (left < X) & (right > X) & (bottom < Y) & (top > Y)


def ring(*edges):
    return np.add(box(*edges), (0, NORTH))


def shapes(*boxes):
    return [wkb_of([ring(*edges)]) for edges in boxes]


def blocks(*rows):
    return houses([ring(*edges) for edges, _ in rows], [height for _, height in rows])


def areas(dem, *boxes, **options):
    return core.area_sun(dem, shapes(*boxes), **{"start": DAY, "distance": 200, **options}).areas


def true_hours(garden, *block, **hours):
    return hours_of_sun(places_in(*garden), DAY, *block, **hours)


@pytest.mark.parametrize(("cell", "height", "turn"), [(1, 40, 0), (1, 12, 25), (30, 40, 25)])
def test_gardens_behind_a_tower_before_and_after(cell, height, turn):
    gardens = GARDEN, (-5, 14, 5, 20), (15, 20, 27, 32)
    corners = (box(*TOWER) @ (1, 1j)) * np.exp(1j * np.radians(turn))
    tower = houses([np.column_stack([corners.real, corners.imag + NORTH])], [height])
    table = areas(dem_of(cell=cell), *gardens, proposed=tower, least_hours=7)
    truth = [true_hours(garden, TOWER, height, turn) for garden in gardens]
    assert table["sun_hours"] == pytest.approx(true_hours(GARDEN).mean(), abs=0.03)
    assert table["sun_hours_after"] == pytest.approx(np.mean(truth, axis=1), abs=0.15)
    assert table["sunny_share_after"] == pytest.approx(np.mean(np.array(truth) >= 7, axis=1), abs=0.05)
    assert table["affected"].tolist() == [share < 0.5 for share in np.mean(np.array(truth) >= 7, axis=1)]


def test_both_engines_see_the_tower(engine):
    table = areas(dem_of(), GARDEN, proposed=blocks((TOWER, 40)), time=NOON, engine=engine)
    assert table["sun_hours_after"] == pytest.approx(true_hours(GARDEN, TOWER, 40).mean(), abs=0.15)
    assert table["shade_share"] == 0 and table["shade_share_after"] == pytest.approx(1, abs=0.02)


def test_a_window_of_the_day_and_a_moment():
    scene = core.Scene(dem_of(), buildings=blocks((TOWER, 40)))
    table = areas(scene, GARDEN, from_time="09:00", to_time="12:00", time_zone="UTC")
    hours = true_hours(GARDEN, TOWER, 40, first=9, last=12).mean()
    assert table["sun_hours"] == pytest.approx(hours, abs=0.05)
    assert table["shade_share"] == pytest.approx(1 - hours / 3, abs=0.02)
    lit = is_lit(places_in(*GARDEN), [NOON.timestamp() - 5400], TOWER, 40).mean()
    table = areas(scene, GARDEN, start=None, time="2025-03-21 11:00", time_zone="Europe/Berlin")
    assert table["shade_share"] == pytest.approx(1 - lit, abs=0.02) and 0.3 < lit < 0.7
    assert areas(scene, GARDEN, time="2025-03-21 23:00Z", feedback=(log := Log()))["shade_share"] == 1
    assert log.warned("the sun is down")


@pytest.mark.parametrize("south_up", [False, True])
def test_small_overlapping_and_partial_areas_take_their_shares_of_the_maps(south_up):
    heights, trees = hills((120, 120), 12) + 20, np.where(within(0, 0, 9, 9), 10, 0)
    heights[:10] = np.nan
    upside_down = {"transform": (-60, 1, 0, NORTH - 60, 0, 1)} if south_up else {}
    scene = core.Scene(dem_of(heights[:: 1 - 2 * south_up], **upside_down), canopy=dem_of(trees, name="trees.tif"))
    options = {"distance": 200, "receiver": "level", "horizon_floor": 0}
    core.sun_hours(scene, start=DAY, hours="sun_hours.tif", irradiation="irradiation.tif", **options)
    core.sky_view(scene, svf="svf.tif", **options)
    boxes = (-20, -20, 20, 20), (0, 0, 30, 30), (2.2, 12.2, 2.4, 12.4), (50, 40, 70, 60), (500, 0, 510, 10)
    table = areas(scene, *boxes, feedback=(log := Log()), **options)
    for name in ("sun_hours", "irradiation", "svf"):
        cells = read(f"{name}.tif")[:: 1 - 2 * south_up]
        means = [np.nanmean(cells[within(*edges)]) for edges in (*boxes[:2], (2, 12, 3, 13), boxes[3])]
        assert table[name] == pytest.approx([*means, np.nan], rel=2e-3, nan_ok=True)
    assert table["covered"].tolist() == [1, 1, 1, 0.25, 0]
    assert table["open_area"] == pytest.approx([1600, 900, 0.04, 100, 0], rel=1e-4)
    assert log.warned("only in part, down to 25%") and log.warned("1 of 5 AREAS lie outside dem.tif")


def test_a_crown_shades_by_the_light_that_it_stops():
    trees = core.Canopy(dem_of(np.where(within(-30, -30, 30, 30), 10, 0), name="trees.tif"), transmissivity=40)
    table = areas(
        core.Scene(dem_of(), canopy=trees), (-3, -3, 3, 3), time=NOON, proposed=blocks(((-40, -40, 40, -35), 1))
    )
    assert table["shade_share"] == table["shade_share_after"] == pytest.approx(0.6)


@pytest.mark.parametrize("crs", ["EPSG:3857", "EPSG:4326"])
def test_a_line_gets_true_metres_of_width_and_square_ends(crs):
    move = pyproj.Transformer.from_crs(LOCAL, crs, always_xy=True).transform
    corners = ",".join("{} {}".format(*move(x, y + NORTH)) for x, y in [(-10, 25), (10, 25), (10, 25), (10, 45)])
    street = core.Polygons((bytes(ogr.CreateGeometryFromWkt(f"LINESTRING({corners})").ExportToWkb()),), crs)
    table = core.area_sun(dem_of(), street, width=8, start=DAY).areas
    assert table["open_area"] == pytest.approx(40 * 8 - 16 + 4 * np.pi, rel=1e-3)
    with pytest.raises(core.InputError, match="Give their WIDTH"):
        core.area_sun(dem_of(), street, start=DAY)


def test_roofs_are_left_out_however_they_are_known():
    surface, plot, house = dem_of(20 + 9.0 * within(*TOWER), name="dsm.tif"), (-20, -20, 20, 20), blocks((TOWER, None))
    counted = areas(surface, plot, feedback=(log := Log()))
    assert counted["open_area"] == pytest.approx(1600) and log.warned("seem to hold roofs")
    ways = (
        areas(core.Scene(surface, buildings=house), plot),
        areas(core.Scene(surface, buildings=blocks((TOWER, 9))), plot),  # which must not stand on its own roof
        areas(surface, plot, terrain=dem_of()),
        areas(surface, plot, roofs="found"),
    )
    for table in ways:
        assert table["open_area"] == pytest.approx(1200) and table["covered"] == 1
        assert table["sun_hours"] == pytest.approx(ways[0]["sun_hours"]) and table["svf"] < counted["svf"] - 0.03
    assert np.isnan(areas(surface, (0, 0, 5, 5), roofs="found", feedback=log)["svf"]) and log.warned("are all roof")


@pytest.mark.parametrize("is_given", [False, True])
def test_on_a_surface_model_a_proposal_replaces_the_old_house_and_stands_on_the_ground(is_given):
    ground, log = 20 + 0.05 * X, Log()
    bare = dem_of(ground, name="bare.tif")
    surface = dem_of(ground + 25.0 * within(-11, -11, 11, 11))  # with eaves
    trees = dem_of(8.0 * within(*TOWER), name="trees.tif")
    options = {"proposed": blocks((TOWER, 12)), "terrain": bare if is_given else None}
    table = areas(core.Scene(surface, canopy=trees), GARDEN, **options, feedback=log)
    assert table["sun_hours_after"] == pytest.approx(areas(bare, GARDEN, **options)["sun_hours_after"], abs=0.03)
    assert table["sun_hours_after"] > table["sun_hours"] + 1
    assert log.said("lies at 20.0 m. Its height is " + ("from TERRAIN" if is_given else "interpolated from the open"))


def test_a_building_that_the_dem_cuts_off_is_not_put_on_its_own_roof():
    town = [((40, -70, 70, -40), 9), (TOWER, 9), ((-40, -10, -30, 0), 9)]
    surface = dem_of(20 + sum(9.0 * within(*edges) for edges, _ in town))
    areas(core.Scene(surface, buildings=blocks(*town, ((30, 30, 40, 40), 9))), GARDEN, feedback=(log := Log()))
    assert log.said("3 are in dem.tif already, and 1 are added")


def test_a_height_of_0_demolishes_and_a_proposal_cuts_what_it_overlaps():
    scene = core.Scene(dem_of(), buildings=blocks((TOWER, 40)))
    table = areas(scene, GARDEN, (-20, -20, 20, 20), proposed=blocks(((0, -15, 15, 15), 0)))
    assert table["sun_hours_after"][0] == pytest.approx(true_hours(GARDEN, (-10, -10, 0, 10), 40).mean(), abs=0.1)
    assert (table["open_area"][1], table["open_area_after"][1]) == pytest.approx((1200, 1400))


def test_a_town_hides_what_its_buildings_hide_one_by_one():
    rng = np.random.default_rng(1)
    town = [((x, y, x + 7, y + 7), rng.uniform(4, 25)) for x in range(-55, 50, 15) for y in range(-55, 5, 15)]
    table = areas(core.Scene(dem_of(), buildings=blocks(*town)), GARDEN)
    times = NOON.timestamp() + np.arange(-7 * 3600, 7 * 3600, 240)
    lit = np.all([is_lit(places_in(*GARDEN, 10), times, *block) for block in town], axis=0)
    assert table["sun_hours"] == pytest.approx(lit.sum(axis=1).mean() / 15, abs=0.1)


def test_a_3d_proposal_casts_the_shadow_of_its_ridge():
    faces = [np.add(face, (-modelled.X, NORTH - modelled.Y, 0)) for face in modelled.gabled()]
    top = max(face[:, 2].max() for face in faces) - 100
    house = core.CityModel([modelled.wkb_3d(faces)], crs=LOCAL)
    light = core.area_sun(dem_of(100.0), shapes(GARDEN), time=NOON, proposed=house, shadows=True, distance=200)
    shadow = ogr.CreateGeometryFromWkb(light.shadows["geometry"][0])
    assert shadow.GetEnvelope()[3] - NORTH == pytest.approx(10 + top / np.tan(np.radians(38.4)), abs=1)


def test_the_change_and_the_new_shadow_are_mapped():
    scene = core.Scene(dem_of(), buildings=blocks(((30, -10, 40, 0), 10), ((-50, -10, -40, 0), 10)))
    proposed = blocks((TOWER, 20), ((-50, -10, -40, 0), 0))
    options = {"time": NOON, "change": "change.tif", "shadows": True, "extent": (-60, NORTH - 60, 60, NORTH + 60)}
    light = core.area_sun(scene, shapes(GARDEN), proposed=proposed, **options, distance=200)
    change, length = read("change.tif"), 1 / np.tan(np.radians(38.4))
    assert change[within(*GARDEN)].mean() == pytest.approx(light.areas["sun_hours_after"] - light.areas["sun_hours"])
    assert np.isnan(change[within(*TOWER)]).all() and change[within(-48, 1, -42, 5)].min() > 1
    assert light.shadows["kind"].tolist() == ["existing", "new", "removed"] and set(light.shadows["time"]) == {NOON}
    assert light.shadows["area"] == pytest.approx(np.array([100, 400, 100]) * length, rel=0.04)
    new = ogr.CreateGeometryFromWkb(light.shadows["geometry"][1])
    assert new.GetArea() == pytest.approx(light.shadows["area"][1]) and new.IsValid()


def test_the_report_has_the_table_a_plot_for_each_hour_and_plain_caveats():
    clock = {"from_time": "10:00", "to_time": "14:00", "time_zone": "Europe/Berlin"}
    table = areas(dem_of(), GARDEN, proposed=blocks((TOWER, 40)), report="report.html", **clock)
    page = Path("report.html").read_text("utf-8")
    assert f"<td>4.0 → {table['sun_hours_after'][0]:.1f}</td>" in page and "<td>Yes</td>" in page
    assert all(f"<figcaption>{hour}:00, sun at" in page for hour in range(10, 15)) and page.count('class="new"') == 6
    caveats = page[page.index('id="caveats"') : page.index("<footer")]
    assert "The ground under the proposal lies at 20.0 m" in caveats and "PROPOSED" not in caveats


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"start": None}, "Give START"),
        ({"change": "change.tif"}, "CHANGE needs PROPOSED"),
        ({"roofs": "none"}, "Choose from: given"),
        ({"proposed": blocks(((900, 0, 910, 10), 5))}, "terrain under them"),
        ({"cell_size": 0.01, "memory": 50}, "do not fit in MEMORY"),
        ({"shadows": True, "step": 1}, "Raise STEP"),
    ],
)
def test_what_cannot_be_done_is_refused_with_its_cure(options, words):
    with pytest.raises(core.RidgelineError, match=words):
        areas(dem_of(), GARDEN, **options)


def test_areas_that_all_miss_the_dem_are_refused():
    for dem, edges in ((dem_of(), (900, 0, 910, 10)), (dem_of(np.where(Y > 0, np.nan, 1), name="void.tif"), GARDEN)):
        with pytest.raises(core.InputError, match="All of AREAS lies"):
            areas(dem, edges)
