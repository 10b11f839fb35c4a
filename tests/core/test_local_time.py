"""The zone of a place, against what its clocks are known to show."""

from datetime import date, datetime

import numpy as np
import pytest
from helpers import Log, hills, read, shade, write_dem

from ridgeline import core
from ridgeline.core import packages
from ridgeline.core.local_time import settle_zone

pytest.importorskip("tzfpy")
GOTHENBURG, SUMMER, WINTER = (11.97, 57.7), date(2025, 6, 21), date(2025, 12, 21)


def settled(zone, places=(GOTHENBURG,), days=(SUMMER,)):
    log = Log()
    return settle_zone(zone, places, days, log), log


@pytest.mark.parametrize(
    ("places", "zone"),
    [
        ([GOTHENBURG], "Europe/Stockholm"),
        ([(85.3, 27.7)], "Asia/Kathmandu"),
        ([(360 - 105, 39.7)], "America/Denver"),
        ([(-30, 30)], "UTC-02:00"),  # at sea
        ([(-14, 39), (-9.1, 38.7)], "Europe/Lisbon"),  # a coast with its middle at sea
    ],
)
def test_local_is_the_zone_of_the_place(places, zone):
    found, log = settled(" Local", places)
    assert found == zone and log.said(zone) and not log.warnings


def test_only_clocks_that_differ_on_those_days_are_warned_of():
    for zone, days in (("Europe/Zurich", (SUMMER,)), ("+01:00", (WINTER,)), ("Stockholm (Europe)", (SUMMER, WINTER))):
        assert not settled(zone, days=days)[1].warnings
    (warning,) = settled("UTC")[1].warnings
    assert "Europe/Stockholm" in warning and "2 h ahead" in warning and "30°" in warning
    assert "1 h ahead" in settled("+01:00", days=(date(2025, 1, 1), WINTER))[1].warnings[0]
    assert "7 h behind" in settled("Asia/Tokyo")[1].warnings[0]


def test_a_scripts_default_stays_and_is_told():
    zone, log = settled(None)
    assert zone == "UTC" and log.said("2 h ahead") and not log.warnings


def test_an_area_in_two_zones_says_so():
    border = [(-7.0, 38.88), (-7.2, 38.88)]  # Badajoz and Elvas
    zone, log = settled("local", border)
    assert zone == "Europe/Madrid" and "Europe/Lisbon, 1 h behind" in log.warnings[0]
    assert not settled("Europe/Lisbon", border)[1].warnings


def test_without_the_library_the_zone_is_asked_for():
    class Objecting(packages.Advisor):
        def objection(self, package):
            return "it is not installed" if package == "tzfpy" else None

    packages.set_advisor(Objecting())
    try:
        with pytest.raises(core.InputError, match=r"Give TIME_ZONE .* install .*tzfpy"):
            settled("local")
        assert settled("Asia/Tokyo")[0] == "Asia/Tokyo"
    finally:
        packages.set_advisor(packages.Advisor())


def test_jobs_read_their_times_on_the_local_clock():
    dem = write_dem(hills((30, 30), 300, seed=1), 0.0005, "EPSG:4326", GOTHENBURG)
    expected = shade(dem, time="2025-06-21 19:00+02:00")[0]
    assert np.array_equal(shade(dem, time=datetime(2025, 6, 21, 19), time_zone="local")[0], expected)
    assert not np.array_equal(shade(dem, time=datetime(2025, 6, 21, 19), time_zone="UTC")[0], expected)
    for name, zone in (("local", "local"), ("offset", "+02:00")):
        core.sun_hours(dem, start=SUMMER, from_time="16:00", to_time="20:00", time_zone=zone, hours=f"{name}.tif")
    assert np.array_equal(read("local.tif"), read("offset.tif"))
    (profile,) = core.horizon_profiles(dem, GOTHENBURG)
    assert profile.sun_times(SUMMER, time_zone="local").open_sunrise.iloc[0].hour == 4
    with pytest.raises(core.InputError, match="2025-06-21 14:00, which has no time zone"):
        shade(dem, time="2025-06-21 14:00")
