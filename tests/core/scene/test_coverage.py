"""The warning about terrain that ends too soon."""

from pathlib import Path

import numpy as np
import pytest
from helpers import Log, extent_of, profiles, shade, sky, write_dem

from ridgeline import core
from ridgeline.core import Scene, Search, Site


def told(scene, **options):
    log = Log()
    sky(scene, sectors=1, log=log, **options)
    return log


@pytest.fixture
def plain():
    """1,010 m across."""
    return write_dem(np.zeros((101, 101)), 10)


def test_the_short_sides_are_named_with_what_they_lack_and_its_effect(plain):
    (warning,) = told(plain, distance=300, extent=extent_of(plain, 20, 5, 3, 3)).warnings
    assert "falls short by 95 m in the north and 245 m in the west" in warning
    angles = np.arctan2(100, np.array([215, 65]) + 170)  # from the middle cell
    assert f"{np.degrees(angles[1]):.0f}° high" in warning and f"up to {sum(np.sin(angles) ** 2) / 4:.2f} of" in warning
    assert "SURROUNDINGS" in warning and "Download terrain" in warning


def test_sides_are_named_by_the_compass_in_any_storage():
    turned = write_dem(np.zeros((101, 101)), transform=(505, 0, -10, -505, 10, 0))  # rows run west, columns north
    (warning,) = told(turned, distance=305, extent=extent_of(turned, 10, 50)).warnings
    assert "falls short by 200 m in the east." in warning


def test_surroundings_count_as_far_as_they_reach():
    tile = write_dem(np.zeros((21, 21)), 10)
    wide = write_dem(np.zeros((100, 100)), 40, centre=(0, 1700), name="wide.tif")
    assert not told(Scene(tile, wide), distance=180).warnings
    (warning,) = told(Scene(tile, wide), distance=1000).warnings
    assert warning.startswith("wide.tif ends inside") and "falls short by 800 m in the south." in warning


def test_a_dem_that_sticks_out_of_its_surroundings_is_short_on_that_side_alone():
    tile = write_dem(np.zeros((21, 21)), 10)
    wide = write_dem(np.zeros((100, 100)), 40, centre=(-1920, 0), name="wide.tif")
    (warning,) = told(Scene(tile, wide), distance=600).warnings
    assert "falls short by 595 m in the east." in warning


@pytest.mark.parametrize(("slope", "warns"), [(0, False), (0.6, True)])
def test_a_whole_map_is_warned_of_on_a_mountainside_and_told_in_one_line_on_a_plain(slope, warns):
    log = told(write_dem(np.tile(np.arange(60) * 50.0 * slope, (60, 1)), 50))
    lines = [line for line in log.infos + log.warnings if "ends inside" in line]
    assert len(lines) == 1 and bool(log.warnings) == warns and (warns or len(lines[0]) < 100)


@pytest.mark.parametrize(("slope", "warns"), [(0, False), (0.5, True)])
def test_a_tile_of_a_town_is_warned_of_only_on_a_hillside(slope, warns):
    houses = np.kron(np.indices((10, 10)).prod(axis=0) % 2, np.full((20, 20), 10.0))
    assert told(write_dem(houses + slope * np.arange(200), 1)).warned("ends inside") == warns


def test_a_thin_margin_of_cells_is_not_warned_of():
    assert not told(write_dem(np.zeros((21, 21))), distance=40).warnings


@pytest.mark.parametrize(("azimuth", "elevation", "warns"), [(180, 2, False), (10, 2, True), (10, 40, False)])
def test_a_shadow_needs_only_the_terrain_towards_the_sun(plain, azimuth, elevation, warns):
    log = Log()
    shade(plain, log, extent_of(plain, 10, 50), {"distance": 300}, sun_azimuth=azimuth, sun_elevation=elevation)
    assert bool(log.warnings) == warns


def test_reports_state_the_distance_covered(plain):
    Path("measured.csv").write_text("azimuth,elevation\n" + "".join(f"{a},{a % 7}\n" for a in range(0, 360, 30)))
    profiles(plain, [Site(0, 0)], search={"distance": 400}, report="covered.html")
    profiles(plain, [Site(300, 0)], search={"distance": 400}, report="short.html")
    core.compare_horizon(plain, Site(300, 0), "measured.csv", origin=1, search=Search(400), report="compared.html")
    covered, *short = (Path(f"{name}.html").read_text("utf-8") for name in ("covered", "short", "compared"))
    assert "400 m, and the terrain covers it on every side" in covered and "SURROUNDINGS" not in covered
    assert all("short by 195 m in the east" in page for page in short)
