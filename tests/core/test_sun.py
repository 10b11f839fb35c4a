"""The sun, shadows and irradiation."""

from datetime import date, datetime, timedelta, timezone

import numpy as np
import pytest
from helpers import UTM, Log, extent_of, hills, read, write_dem
from oracles import World

from ridgeline import core
from ridgeline.core import InputError, Search
from ridgeline.core.clock import in_time_zone
from ridgeline.core.products import clear_sky
from ridgeline.core.products.sun import Sun, refracted, sun_position


def spa(times, lon, lat):
    """Azimuth, geometric elevation and apparent elevation."""
    module = pytest.importorskip("pvlib.spa")
    years = 1970 + times / 31_556_952
    result = module.solar_position(
        times, lat, lon, 0, 1010, 10, module.calculate_deltat(np.floor(years), 6), 0.5667, numthreads=1
    )
    return result[4], result[3], result[2]


def direction(azimuths, elevations):
    azimuths, elevations = np.radians(azimuths), np.radians(elevations)
    return np.stack([np.cos(elevations) * np.sin(azimuths), np.cos(elevations) * np.cos(azimuths), np.sin(elevations)])


def shade(dem, log=None, extent=None, search=None, **sun):
    core.shadow(
        dem,
        output="shadow.tif",
        correction="factor.tif",
        feedback=log,
        extent=extent,
        search=Search(**search or {}),
        **sun,
    )
    return read("shadow.tif"), read("factor.tif")


def light(dem, start, end=None, outputs=("hours", "irradiation", "loss"), **options):
    core.sun_hours(dem, start=start, end=end, **{name: f"{name}.tif" for name in outputs}, **options)
    return [read(f"{name}.tif") for name in outputs]


def test_the_sun_is_within_two_hundredths_of_a_degree_of_spa():
    random = np.random.default_rng(0)
    for lon, lat in random.uniform((-180, -90), (180, 90), (20, 2)):
        times = random.uniform(-20, 131, 1000) * 31_556_952
        azimuths, elevations, apparent = spa(times, lon, lat)
        ours = sun_position(times, lon, lat)
        assert np.degrees(np.linalg.norm(direction(*ours) - direction(azimuths, elevations), axis=0)).max() < 0.02
        assert refracted(ours[1], 0)[elevations > 0] == pytest.approx(apparent[elevations > 0], abs=0.02)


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


def test_time_zones():
    noon = datetime(2025, 7, 1, 12)
    assert [in_time_zone(noon, zone).utcoffset() for zone in ("utc", "+5:30", "UTC-7", "Europe/Oslo")] == [
        timedelta(hours=h) for h in (0, 5.5, -7, 2)
    ]
    for moment, zone, message in (
        (noon, "Mars/Base", "not known"),
        (datetime(2025, 10, 26, 2, 30), "Europe/Oslo", "comes twice"),
    ):
        with pytest.raises(InputError, match=message):
            in_time_zone(moment, zone)


@pytest.mark.parametrize("lat", [0, 23, 47, -35, 65, 80, -80])
@pytest.mark.parametrize("day", [date(2025, 6, 21), date(2025, 12, 21), date(2025, 4, 1)])
def test_flat_ground_has_the_astronomical_day_and_no_loss(lat, day):
    hours, irradiation, loss = light(write_dem(np.zeros((4, 4)), 1 / 3600, "EPSG:4326", (0, lat)), day)
    declination = Sun.at((day - date(1970, 1, 1)).days * 86400 + 43200).declination
    expected = 2 * np.degrees(np.arccos(np.clip(-np.tan(np.radians(lat)) * np.tan(declination), -1, 1))) / 15
    assert hours == pytest.approx(expected, abs=0.01)
    assert loss == pytest.approx(0, abs=1e-4)
    assert (irradiation > 0).all() == (expected > 0)


@pytest.mark.parametrize(("lat", "days"), [(47, 0), (-40, 45), (10, 20)])
def test_irradiation_matches_stepping_through_time(lat, days):
    dem = write_dem(hills((40, 40), 500, seed=1) + 2000, 1 / 3600, "EPSG:4326", (0, lat))
    start = date(2025, 2, 10)
    hours, irradiation, loss, monthly = light(
        dem, start, start + timedelta(days), ("hours", "irradiation", "loss", "monthly"), search=Search(sectors=360)
    )
    assert monthly.reshape(-1, 40, 40).sum(axis=0) == pytest.approx(irradiation, rel=2e-3)
    times = (start - date(1970, 1, 1)).days * 86400 + np.arange(30, (days + 1) * 86400, 60.0)
    azimuths, elevations = sun_position(times, 0, lat)
    energy, world = (elevations > 0) / Sun.at(times).distance ** 2 / 60, World(dem)
    from oracles import view_factor

    for row, col in ((8, 30), (20, 20), (33, 9)):
        horizon, gradient = world.horizon(row, col, 360)[0].clip(0), world.gradient(row, col)
        cosines = np.append(-gradient, 1) @ direction(azimuths, elevations) / np.sqrt(1 + gradient @ gradient)
        lit = (elevations > np.interp(azimuths, np.arange(360), horizon, period=360)) & (cosines > 0)
        beam = (
            energy * cosines.clip(0) * clear_sky.beam_normal(elevations, np.exp(-world.heights[row, col] / 8434.5), 3)
        )
        diffuse = energy @ clear_sky.diffuse_horizontal(elevations, 3)
        shaded = beam[lit].sum() + diffuse * view_factor(horizon, gradient)
        assert hours[row, col] == pytest.approx(lit.sum() / 60, abs=0.06 * (days + 1))
        assert irradiation[row, col] == pytest.approx(shaded, rel=0.005)
        assert loss[row, col] == pytest.approx(
            100 - 100 * shaded / (beam.sum() + diffuse * view_factor(0 * horizon, gradient)), abs=0.5
        )


def test_a_year_has_twelve_named_months_and_the_south_faces_north():
    from osgeo import gdal

    ridge = write_dem(np.tile(-np.abs(np.arange(-10, 11) * 15.0)[:, None], (1, 9)), 1 / 3600, "EPSG:4326", (170, -44))
    irradiation, _ = light(ridge, date(2024, 1, 1), date(2024, 12, 31), ("irradiation", "monthly"))
    assert irradiation[5, 4] > 1.8 * irradiation[15, 4]
    dataset = gdal.Open("monthly.tif")
    assert (dataset.RasterCount, dataset.GetRasterBand(2).GetDescription()) == (12, "2024-02")


def test_impossible_requests_are_refused():
    earth, moon = write_dem(np.zeros((5, 5))), write_dem(np.zeros((5, 5)), crs="+proj=eqc +R=1737400", name="moon.tif")
    day, moment = date(2025, 1, 2), datetime(2025, 1, 2, tzinfo=timezone.utc)
    for attempt, message in (
        (lambda: light(earth, day, date(2025, 1, 1)), "before START"),
        (lambda: light(earth, day, date(2026, 1, 9)), "at most a year"),
        (lambda: light(moon, day), "another body"),
        (lambda: shade(moon, time=moment), "another body"),
        (lambda: light(write_dem(np.zeros((5, 5)), crs=None, name="bare.tif"), day), "no CRS"),
        (lambda: shade(earth), "either DATETIME"),
        (lambda: shade(earth, time=moment, sun_azimuth=1, sun_elevation=1), "either DATETIME"),
        (lambda: shade(earth, time=datetime(2025, 1, 2)), "time zone"),
    ):
        with pytest.raises(InputError, match=message):
            attempt()
    assert (shade(moon, sun_azimuth=10, sun_elevation=2, extent=extent_of(moon, 2, 2))[0] == 0).all()
