"""Flicker against published sums, and against a count of rays to pvlib's sun."""

import re
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import numpy as np
import pandas
import pvlib
import pytest
from helpers import Log, extent_of, hills, read, write_dem, xy
from osgeo import gdal

from ridgeline import core
from ridgeline.core.jit import compiled

HERE = "+proj=tmerc +lat_0=52 +lon_0=10 +k=1 +ellps=WGS84 +units=m"
TURBINE = core.Structure(0, 0, "T1", hub_height=120, rotor_diameter=150)
YEAR = {"year": 2025, "time_zone": "Europe/Berlin"}


def plain(crs=HERE, centre=(0, 0)):
    return write_dem(np.zeros((41, 41)), 50, crs, centre)


@pytest.fixture(scope="module")
def suns():
    """Every minute's middle, with the sun as east, north and up."""
    times = pandas.date_range("2025-01-01 00:00:30", periods=525_600, freq="min", tz="Europe/Berlin")
    nodes = pvlib.solarposition.get_solarposition(times[::10], 52, 10)
    turn, lift = np.radians(nodes.azimuth.to_numpy()), np.radians(nodes.elevation.to_numpy())
    parts = np.cos(lift) * np.sin(turn), np.cos(lift) * np.cos(turn), np.sin(lift)
    return times, np.array([np.interp(np.arange(len(times)) / 10, np.arange(len(turn)), part) for part in parts])


def through_rotor(sun, eye, hub, radius=75):
    """Where the ray meets the upright plane through the hub that faces the sun."""
    normal, to_hub = sun * [[1], [1], [0]], np.subtract(hub, eye)[:, None]
    length = (to_hub * normal).sum(axis=0) / (sun * normal).sum(axis=0)
    is_high = sun[2] > np.sin(np.radians(3)) * np.linalg.norm(sun, axis=0)
    return (length > 0) & (np.linalg.norm(sun * length - to_hub, axis=0) < radius) & is_high


def test_a_plain_gives_the_sums_of_the_german_worst_case():
    found = core.shadow_flicker(plain(), [TURBINE], [(300, 200), (600, 0), (0, 400), (0, -400)], **YEAR)
    sums = [(one.hours, one.days, one.worst_minutes) for one in found]
    assert np.allclose(sums, [(137.6, 118, 91), (57.6, 78, 57), (150.2, 114, 90), (0, 0, 0)], rtol=0.02)
    assert [one.exceeds for one in found] == [True, True, True, False] and found[3].calendar() == []


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3413", "EPSG:2263"])
def test_the_grids_north_and_units_change_nothing(crs):
    """The polar grid is turned by 55° here, and the last is in feet."""
    gdal.Warp("turned.tif", plain(), dstSRS=crs)
    sites = [(300, 200), (600, 0)]
    (true, turned) = (
        core.shadow_flicker(dem, [TURBINE], sites, crs=HERE, **YEAR)
        for dem in (plain(), core.DemSource("turned.tif", z_unit=1))
    )
    assert [one.hours for one in turned] == pytest.approx([one.hours for one in true], abs=0.05)


@pytest.mark.parametrize("ridge_x, height", [(300, 50), (-600, 200), (300, 150)])
def test_a_ridge_hides_the_rotor_or_the_sun_as_a_count_of_rays_says(suns, ridge_x, height):
    x = np.arange(-100, 101) * 10.0
    dem = write_dem(np.tile(height * (1 - np.abs(x - ridge_x) / 100).clip(0), (201, 1)), 10, HERE)
    (found,) = core.shadow_flicker(dem, [TURBINE], [(600, 0)], **YEAR)
    sun, unshaded = suns[1], through_rotor(suns[1], (600, 0, 2), (0, 0, 120))
    hits = unshaded & (2 + sun[2] * (ridge_x - 600) / sun[0] > height)
    assert hits.sum() < 0.8 * unshaded.sum()
    assert found.hours == pytest.approx(hits.sum() / 60, rel=0.005)


def test_the_calendar_has_each_turbines_minutes_on_the_local_clock_and_a_minute_counts_once(suns):
    turbines = [TURBINE, replace(TURBINE, x=-200, y=-30, name="T2")]
    (found,) = core.shadow_flicker(plain(), turbines, [(600, 0)], **YEAR)
    times, sun = suns
    hits = {one.name: through_rotor(sun, (600, 0, 2), (one.x, one.y, 120)) for one in turbines}
    for name, expected in hits.items():
        listed = np.zeros_like(expected)
        for spell in (spell for spell in found.calendar() if spell.turbine == name):
            assert spell.end - spell.start == timedelta(minutes=spell.minutes)
            assert spell.start.utcoffset() == times[times.searchsorted(spell.start)].utcoffset()
            listed[times.searchsorted(spell.start) : times.searchsorted(spell.end)] = True
        assert (listed != expected).sum() < 0.01 * expected.sum()
    assert {spell.start.utcoffset().seconds for spell in found.calendar()} == {3600, 7200}
    assert (hits["T1"] & hits["T2"]).sum() > 1000
    assert found.hours == pytest.approx((hits["T1"] | hits["T2"]).sum() / 60, rel=0.003)
    assert found.daily_minutes()[found.worst_date.timetuple().tm_yday - 1] == found.worst_minutes


@pytest.mark.parametrize("latitude, zone", [(-35, "+01:00"), (78, "-09:00")])
def test_the_map_equals_the_receptors_at_its_cells(latitude, zone):
    """In the far north the shadows go all round, and this clock's midnight cuts them."""
    dem = write_dem(hills((20, 22), 200), 80, HERE.replace("52", str(latitude)))
    turbines = [replace(TURBINE, x=x, y=y, name="") for x, y in ((0, 0), (-200, 90), (410, -300))]
    cells = np.vstack([np.random.default_rng(1).integers(0, 20, (30, 2)), [(9, 10)]])
    options = {"year": 2024, "time_zone": zone, "distance": 900, "wind_rose": [1, 5, 2, 0], "accuracy": 0.01}
    maps = {"output": "hours.tif", "worst_day": "worst.tif", "expected": "expected.tif"}
    found = core.shadow_flicker(dem, turbines, [xy(dem, *cell) for cell in cells], **options, **maps)
    hours, worst, expected = (read(path)[tuple(cells.T)] for path in maps.values())
    assert (hours > 1).sum() > 10
    assert hours == pytest.approx([one.hours for one in found], abs=1.1 / 60)
    assert worst.tolist() == [one.worst_minutes for one in found]
    assert expected == pytest.approx([one.expected_hours for one in found], abs=1.1 / 60, rel=1e-4)


@pytest.mark.needs_numba
def test_numpy_and_little_memory_give_the_same_map(monkeypatch):
    dem = write_dem(hills((40, 40), 100), 40, HERE)
    options = {**YEAR, "extent": extent_of(dem, 10, 28, 9, 3), "engine": "portable", "sectors": 90}
    turbines = [TURBINE, replace(TURBINE, x=-150, name="T2")]
    core.shadow_flicker(dem, turbines, output="compiled.tif", **options)
    monkeypatch.setattr(compiled, "NUMBA_PROBLEM", "Numba is away")
    core.shadow_flicker(dem, turbines, output="plain.tif", memory=50, **options)
    assert read("plain.tif").min() > 0 and np.array_equal(read("plain.tif"), read("compiled.tif"))


def test_mountains_in_the_surroundings_shade_the_map_and_the_receptors():
    wide = np.zeros((81, 81))
    wide[:, :10] = 3000
    scene = core.Scene(plain(), write_dem(wide, 200, HERE, name="wide.tif"))
    west, east = core.shadow_flicker(scene, [TURBINE], [(-600, 0), (600, 0)], output="hours.tif", **YEAR)
    assert (east.hours, read("hours.tif")[20, 32]) == (0, 0)
    assert read("hours.tif")[20, 8] == pytest.approx(west.hours) and west.hours > 55


def test_the_expected_hours_follow_the_sunshine_and_the_wind(suns):
    times, sun = suns
    daylight = np.bincount(times.month[sun[2] > 0])[1:] / 60

    def expected(**climate):
        (found,) = core.shadow_flicker(plain(), [TURBINE], [(600, 0)], **YEAR, **climate)
        return found.expected_hours / found.hours

    hits = through_rotor(sun, (600, 0, 2), (0, 0, 120))
    shares = np.linspace(0.1, 0.9, 12)
    assert expected(sunshine=daylight * shares) == pytest.approx(shares[times.month[hits] - 1].mean(), rel=0.005)
    assert expected(wind_rose=[3] * 12) == pytest.approx(2 / np.pi, rel=0.001)
    assert expected(wind_rose=np.eye(36)[27]) > 0.99 and expected(wind_rose=np.eye(36)[0]) < 0.1
    assert np.isnan(expected())


def test_what_cannot_be_used_is_named_and_the_rest_go_on():
    bad = (
        core.Structure(9, 9, "Bare"),
        core.Structure(9, 9, "Odd", 100, hub_height=130),
        replace(TURBINE, x=9e3, name="Far"),
    )
    (found,) = core.shadow_flicker(
        plain(), [*bad, TURBINE], [(9e3, 0, "Away"), (600, 0)], **YEAR, feedback=(log := Log())
    )
    assert all(log.warned(f"“{name}”") for name in ("Bare", "Odd", "Far", "Away"))
    assert found.hours == pytest.approx(57.6, rel=0.02)
    assert core.shadow_flicker(plain(), [TURBINE], [(600, 0)], distance=599, **YEAR)[0].hours == 0


@pytest.mark.parametrize(
    "options, words",
    [
        ({"sunshine": [100] * 11}, "11 numbers"),
        ({"sunshine": [4.5] * 12}, "hours a day"),
        ({"sunshine": [300] * 12}, "January 300 hours"),
        ({"wind_rose": [1] * 13}, "13 numbers"),
        ({"wind_rose": [1, -1, 1, 1]}, "negative"),
        ({"expected": "expected.tif"}, "needs the climate"),
        ({"year": 25}, "YEAR is 25"),
        ({"horizon_floor": -5}, "HORIZON_FLOOR"),
    ],
)
def test_bad_settings_are_refused(options, words):
    with pytest.raises(core.InputError, match=words):
        core.shadow_flicker(plain(), [TURBINE], [(600, 0)], **{**YEAR, **options})


def test_progress_only_rises_and_a_cancel_leaves_nothing():
    files = {"output": "hours.tif", "report": "report.html"}
    with pytest.raises(core.CancelledError):
        core.shadow_flicker(plain(), [TURBINE], [(600, 0)], **files, **YEAR, feedback=Log(cancel_at=0.01))
    assert not any(map(Path.exists, map(Path, files.values())))
    core.shadow_flicker(plain(), [TURBINE], [(600, 0)], **files, **YEAR, feedback=(log := Log()))
    assert log.shares == sorted(log.shares) and log.shares[-1] == 1


def test_the_report_states_the_clock_marks_the_users_limits_and_keeps_names_as_text():
    turbine, sites = replace(TURBINE, name="<i>T"), [(600, 0, "<script>Mill"), (300, 200, "Farm")]
    core.shadow_flicker(plain(), [turbine], sites, yearly_limit=100, daily_limit=60, report="report.html", **YEAR)
    page = Path("report.html").read_text("utf-8")
    assert "Europe/Berlin, with summer time: UTC+01:00, then UTC+02:00 from 30 Mar and UTC+01:00 from 26 Oct" in page
    assert [round(float(marked), -1) for marked in re.findall(r"▲ ([\d.]+)", page)] == [140, 90]
    assert "<script>" not in page and "<i>T" not in page and "&lt;script&gt;Mill" in page
