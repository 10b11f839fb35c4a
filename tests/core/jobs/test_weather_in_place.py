"""Weather at the date line, with a clock that is off, and in the station's own valley."""

import shutil
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest
from helpers import Log, read, write_dem
from weather_cases import ALPS, plain, write_epw, write_table, year

from ridgeline import core
from ridgeline.core import Receiver, ReceiverKind, Resources
from ridgeline.core.running import runner
from ridgeline.core.running.checkpoint import fingerprint

DAY, LEVEL = date(2021, 6, 10), Receiver(ReceiverKind.LEVEL)


def mapped(dem, **options):
    core.sun_hours(dem, irradiation="sum.tif", **{"start": DAY, "receiver": LEVEL, "sectors": 36, **options})
    return read("sum.tif")


@pytest.mark.parametrize(
    ("lon", "zone"), [(179.9, 12), (179.9999, 12), (-179.9, 12), (180.1, 12), (-175.2, 13), (-179.9, -12)]
)
def test_a_day_at_the_date_line_has_its_own_weather(lon, zone):
    place = ((lon + 180) % 360 - 180, -17.0)
    weather = year(place, str(pd.Timestamp("2021-06-05 00:30Z") - pd.Timedelta(hours=zone)), days=10).copy()
    days = (weather.index + pd.Timedelta(hours=zone)).date
    weather.loc[days != DAY, ["ghi", "dni", "dhi"]] *= 0.3
    path, expected = write_epw(weather, place, zone), weather.ghi[days == DAY].sum() / 1000
    dem = plain((lon, -17.0))
    assert mapped(dem, weather=path) == pytest.approx(expected, rel=0.02)
    (site,) = core.site_irradiance(dem, (lon, -17.0), weather=path, tilt=0, start=DAY)
    assert site.sums.total[-1] == pytest.approx(expected, rel=0.02)


def test_a_clear_day_in_new_zealand_is_not_the_next():
    """At the equinox, a day adds 1.5% there."""
    east, farther = (mapped(plain((lon, -45.0)), start="2021-09-21")[2, 2] for lon in (172.0, 175.0))
    assert farther == pytest.approx(east, rel=0.002)


@pytest.mark.parametrize(("minutes", "azimuth"), [(60, 270), (-60, 90)])
def test_a_clock_that_is_off_gives_no_more_than_the_sun_can(minutes, azimuth):
    weather = core.WeatherSource(write_epw(year()), shift=minutes)
    days = {"start": "2021-03-01", "end": "2021-05-31"}
    (wall,) = core.site_irradiance(plain(), ALPS, weather=weather, tilt=90, azimuth=azimuth, step=1, **days)
    assert 800 < wall.total.max() < 1400


def trough():
    """A valley from north to south, whose sides rise by 25° from the middle column."""
    metres = np.abs(np.arange(41) - 20) * 21.2
    return write_dem(np.tile(500 + metres * np.tan(np.radians(25)), (121, 1)), 1 / 3600, "EPSG:4326", ALPS)


def record(kind, minutes=60):
    fine = year(start="2021-03-01 00:02:30Z", days=30, minutes=5).copy()
    elevations, east = 90 - fine.zenith, np.sin(np.radians(fine.azimuth))
    horizon = np.degrees(np.arctan(np.tan(np.radians(25)) * np.abs(east)))
    is_dark = {
        "valley": elevations < horizon,
        "open": elevations < 0,
        "low hills": elevations < 7,
        "morning fog": east > 0,
    }[kind]
    fine.loc[is_dark, "dni"] = 0
    fine["ghi"] = fine.dhi + fine.dni * np.sin(np.radians(elevations)).clip(0)
    return fine.resample(f"{minutes}min").mean().shift(minutes * 30, "s").round(1)


@pytest.mark.parametrize(
    ("kind", "minutes", "columns"),
    [
        *((kind, 60, ("ghi", "dni", "dhi")) for kind in ("valley", "open", "low hills", "morning fog")),
        *((kind, 10, ("ghi",)) for kind in ("valley", "open")),
    ],
)
def test_a_record_that_holds_the_sites_shade_is_named(kind, minutes, columns):
    dem, path, logs = trough(), write_table(record(kind, minutes), columns), (Log(), Log())
    core.site_irradiance(dem, [ALPS, ALPS], weather=path, feedback=logs[0])
    mapped(dem, weather=path, start="2021-03-10", feedback=logs[1])
    assert [sum("counts twice" in warning for warning in log.warnings) for log in logs] == [kind == "valley"] * 2


def test_an_open_winter_sky_without_its_own_beam_holds_no_shade():
    """The hour of sunset gets no beam from the split, which must not pass for the shade of low hills."""
    clear = pvlib.location.Location(ALPS[1], ALPS[0]).get_clearsky(year(start="2021-01-08 00:30Z", days=11).index)
    rim = np.hypot(*np.mgrid[-20:21, -20:21]).clip(max=18) * 10 * np.tan(np.radians(10))
    dem, log = write_dem(rim, 1e-4, "EPSG:4326", ALPS), Log()
    core.site_irradiance(dem, ALPS, weather=write_table(clear, ("ghi",)), feedback=log)
    assert not log.warned("counts twice")


@pytest.mark.parametrize(
    ("lon", "shift", "corrections"),
    [(9.8, None, {}), (9.8, 0, {}), (9.8, 90, {"limited_rays"}), (175.0, None, {"own_day"})],
)
def test_only_corrected_maps_get_a_new_checkpoint(lon, shift, corrections, monkeypatch):
    identities = []
    monkeypatch.setattr(runner, "fingerprint", lambda *run: identities.append(run[0]) or fingerprint(*run))
    weather = None if shift is None else core.WeatherSource(write_epw(year()), shift=shift)
    mapped(plain((lon, 46.8)), end="2021-07-31", weather=weather, resources=Resources(checkpoint="keep"))
    assert {"limited_rays", "own_day"} & set(identities[0]) == set(corrections)


def test_the_station_of_davos_shows_its_valley(shared):
    """It has global light only, and a clock that is some 20 minutes off."""
    lines = (shared / "data" / "weather" / "stations" / "DAV.smet").read_text().partition("[DATA]\n")[2].splitlines()
    Path("davos.csv").write_text("time,ghi\n" + "".join(f"{row[0]}+01:00,{row[7]}\n" for row in map(str.split, lines)))
    dem, log = shutil.copy(shared / "data" / "davos_SRTM1.tif", "."), Log()
    core.site_irradiance(dem, (9.84349, 46.812956), crs=4326, weather="davos.csv", feedback=log)
    assert log.warned("counts twice")
