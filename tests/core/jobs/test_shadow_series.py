"""Series of shadows: their moments, their names and the hours of shade."""

from datetime import datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from helpers import UTM, Log, hills, read, shade, write_dem
from oracles import spa
from osgeo import gdal

from ridgeline import core

ZURICH = ZoneInfo("Europe/Zurich")
NOON = datetime(2025, 3, 20, 12, tzinfo=timezone.utc)


@pytest.fixture
def valley():
    heights = hills((30, 40), 400, seed=5)
    heights[5:8, 10:20] = np.nan
    return write_dem(heights, 30, UTM, (560_000, 5.18e6))


def band_names(path):
    dataset = gdal.Open(path)
    return [dataset.GetRasterBand(number + 1).GetDescription() for number in range(dataset.RasterCount)]


def test_each_band_is_the_shadow_of_its_own_moment(valley, engine):
    start, log = datetime(2025, 12, 21, 5, 30, tzinfo=ZURICH), Log()
    options = {"search": {"engine": engine}, "sun_refraction": True}
    series = shade(valley, log, time=start, end_time=start.replace(hour=16), step=200, **options)
    names = band_names("shadow.tif")
    assert (
        names == band_names("factor.tif") == [f"2025-12-21T{t}:00+01:00" for t in ("05:30", "08:50", "12:10", "15:30")]
    )
    assert log.said("the last at 2025-12-21 15:30:00+01:00") and not log.warned("TIME_ZONE")
    for name, classes, factors in zip(names, *series):
        np.testing.assert_equal((classes, factors), shade(valley, time=datetime.fromisoformat(name), **options))
    assert np.nanmin(series[0][0]) == 1 and np.nanmin(series[0][2]) == 0 and np.isnan(series[0][:, 6, 15]).all()


@pytest.mark.parametrize(
    ("day", "clocks"),
    [
        ((3, 30), ["01:00:00+01:00", "03:00:00+02:00", "04:00:00+02:00"]),
        ((10, 26), ["01:00:00+02:00", "02:00:00+02:00", "02:00:00+01:00", "03:00:00+01:00", "04:00:00+01:00"]),
    ],
)
def test_moments_stay_a_step_apart_where_clocks_change(valley, day, clocks):
    start, log = datetime(2025, *day, 1, tzinfo=ZURICH), Log()
    shade(valley, log, time=start, end_time=start.replace(hour=4))
    assert [name[11:] for name in band_names("shadow.tif")] == clocks and log.said("Clocks change")


def test_hours_of_shade_beside_a_wall_leave_out_the_night():
    heights = np.zeros((201, 60))
    heights[:, 50:] = 20
    start = NOON.replace(hour=0)
    core.shadow(write_dem(heights, 1), time=start, end_time=start + timedelta(days=1), step=10, shade_hours="h.tif")
    azimuths, elevations = np.radians(spa(start.timestamp() + 60.0 * np.arange(1440), 9, 0)[:2])
    for col in (10, 30, 45):
        shaded = (elevations > 0) & (np.tan(elevations) * (50 - col) < 20 * np.sin(azimuths))
        assert read("h.tif")[100, col] == pytest.approx(shaded.sum() / 60, abs=1 / 6)
    assert read("h.tif")[100, 55] == 0


def test_a_cell_that_is_never_lit_is_shaded_from_the_start_to_the_end():
    heights = np.full((9, 9), 500.0)
    heights[3:6, 3:6] = 0
    dem = write_dem(heights, 1, UTM, (500_000, 5e6))
    core.shadow(dem, time=NOON - timedelta(hours=3), end_time=NOON + timedelta(hours=3), shade_hours="h.tif")
    assert read("h.tif")[4, 4] == 6 and read("h.tif")[8, 4] == 0


def test_a_long_series_keeps_every_name_within_little_memory(valley):
    end = NOON + timedelta(minutes=599)
    core.shadow(valley, time=NOON, end_time=end, step=1, output="s.tif", resources=core.Resources(memory=50))
    assert band_names("s.tif")[::599] == [NOON.isoformat(), end.isoformat()]
    np.testing.assert_equal(read("s.tif")[240], shade(valley, time=NOON + timedelta(hours=4))[0])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"end_time": NOON - timedelta(minutes=1)}, "lies before DATETIME"),
        ({"end_time": NOON.replace(tzinfo=None)}, "no time zone"),
        ({"end_time": NOON, "step": 0}, "STEP is 0"),
        ({"end_time": NOON, "step": float("nan")}, "STEP is nan"),
        ({"end_time": NOON.replace(year=2030)}, "SHADE_HOURS alone"),
        ({"end_time": NOON.replace(year=9000), "step": 1}, "Raise STEP"),
        ({"end_time": NOON, "time": None, "sun_azimuth": 1, "sun_elevation": 1}, "END_TIME needs a start"),
        ({"shade_hours": "h.tif"}, "needs a series"),
    ],
)
def test_a_series_that_cannot_be_made_is_refused(arguments, words):
    with pytest.raises(core.RidgelineError, match=words):
        core.shadow("unread.tif", **{"time": NOON, "output": "s.tif", **arguments})
