"""Maps and series under real weather, against pvlib and against each other."""

import tracemalloc
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest
from helpers import Log, extent_of, read, xy
from oracles import World, direction
from weather_cases import ALPS, ANDES, perez, plain, valley, write_epw, write_table, year

from ridgeline import core
from ridgeline.core import InputError, Panel, Receiver, ReceiverKind, Search
from ridgeline.core.jobs.frame.sun import sun_kernels
from ridgeline.core.readers.weather.source import WeatherSource, read_weather
from ridgeline.core.solar.irradiation import Kernels, SunTable
from ridgeline.core.solar.period import Period
from ridgeline.core.solar.sky_models import ClearSky, MeasuredSky
from ridgeline.core.workers import Workers
from ridgeline.tools.package import ROOT

YEAR = {"start": date(2021, 1, 1), "end": date(2021, 12, 31)}
PARTS = ("beam", "diffuse", "reflected")
TURNS = [(0, 180), (35, 180), (35, 0), (90, 90), (90, 250)]
SEARCH = Search(distance=2000, sectors=360, accuracy=0.01, observer_height=1.0)
PVGIS = ROOT.parent / "shared" / "data" / "weather" / "tmy_45.000_8.000_2005_2023"


def mapped(dem, outputs, tilt=0, azimuth=180, **options):
    panel = Receiver(ReceiverKind.PANEL, tilt, azimuth)
    core.sun_hours(dem, **{name: f"{name}.tif" for name in outputs}, receiver=panel, search=SEARCH, **options)
    return [read(f"{name}.tif") for name in outputs]


def rms(differences):
    return np.sqrt(np.mean(differences**2))


def series(dem, place, turns, **options):
    return core.site_irradiance(dem, [Panel(*place, tilt=t, azimuth=a) for t, a in turns], search=SEARCH, **options)


@pytest.mark.parametrize("place", [ALPS, ANDES])
def test_open_ground_gets_what_pvlib_gives(place):
    weather, dem = year(place), plain(place)
    path = write_table(weather)
    for turn, site in zip(TURNS, series(dem, place, TURNS, weather=path, albedo=0.3)):
        expected = perez(weather, *turn, albedo=0.3)
        for part in (*PARTS, "total"):
            assert rms(getattr(site, part) - expected[part]) < 1
        months = expected.total.groupby(expected.index.month).sum() / 1000
        assert site.sums.total == pytest.approx([*months, months.sum()], rel=0.003)
        assert site.sums.loss.max() < 0.05 and not site.shaded.any()
    for turn in (TURNS[0], TURNS[1 + (place == ANDES)], TURNS[3]):
        total, *parts = (v[2, 2] for v in mapped(dem, ("irradiation", *PARTS), *turn, weather=path, **YEAR))
        expected = perez(weather, *turn).sum() / 1000
        assert total == pytest.approx(expected.total, rel=0.01)
        assert parts == pytest.approx(list(expected[list(PARTS)]), abs=0.01 * expected.total)


@pytest.mark.skipif(not PVGIS.parent.exists(), reason="the shared weather is missing")
def test_the_csv_and_epw_of_pvgis_give_an_east_wall_what_pvlib_does():
    weather = pvlib.iotools.read_pvgis_tmy(f"{PVGIS}.csv")[0].set_axis(year().index.floor("h")).shift(634, "s")
    weather = weather.join(pvlib.solarposition.ephemeris(weather.index, 45, 8))
    expected = perez(weather, 90, 90).total
    for suffix in ("csv", "epw"):
        (site,) = series(plain((8, 45)), (8, 45), [(90, 90)], weather=f"{PVGIS}.{suffix}", **YEAR)
        assert rms(site.total - expected) < 5
        assert site.sums.total[-1] == pytest.approx(expected.sum() / 1000, rel=0.0025)


@pytest.mark.parametrize(("cell", "turn"), [((9, 25), (30, 170)), ((20, 17), (90, 100))])
def test_behind_a_horizon_the_series_is_masked_pvlib_and_the_map_is_its_sum(cell, turn):
    dem, weather = valley(), year()
    path, horizon = write_epw(weather, zone=0), World(dem).horizon(*cell, 360, eye=1.0)[0].clip(0)
    (site,) = series(dem, xy(dem, *cell), [turn], weather=path)
    open_sky, minutes = perez(weather, *turn), year(start="2021-01-01 00:02:30Z", minutes=5)
    margin, margins = (
        90 - w.zenith - np.interp(w.azimuth, range(360), horizon, period=360) for w in (weather, minutes)
    )
    sure = (margin.abs() > 0.1) & (weather.zenith < 89.9)
    assert (site.shaded == (margin < 0))[sure].all() and site.shaded.sum() > 300
    caught = pvlib.irradiance.beam_component(*turn, minutes.zenith, minutes.azimuth, 1.0 * (minutes.zenith < 90))
    passing = ((caught * (margins > 0)).values.reshape(-1, 12).sum(1) + 1e-9) / (
        caught.values.reshape(-1, 12).sum(1) + 1e-9
    )
    by_hour = margins.values.reshape(-1, 12)
    whole_hour = sure & ((by_hour.min(axis=1) > 1) | (by_hour.max(axis=1) < -1))
    assert site.beam[whole_hour] == pytest.approx((open_sky.beam * (margin > 0))[whole_hour], abs=2)
    assert rms(site.beam - open_sky.beam * passing) < 5
    assert site.beam.sum() == pytest.approx((open_sky.beam * passing).sum(), rel=0.003)

    # The sky that the panel and level ground see, by counting small patches of it.
    azimuths, elevations = np.meshgrid(np.arange(360), np.arange(0.1, 90, 0.2))
    towards, seen = direction(azimuths.ravel(), elevations.ravel()), (elevations > horizon).ravel()
    area = np.cos(np.radians(elevations.ravel())) * np.radians(1) * np.radians(0.2) / np.pi
    facing = (direction(turn[1], 90 - turn[0]).ravel() @ towards).clip(0) * area
    sky, level_sky, low = facing[seen].sum(), (towards[2] * area)[seen].sum(), elevations.ravel() < 6.5
    diffuse = open_sky.isotropic * sky / facing.sum() + open_sky.circumsolar * passing
    diffuse += open_sky.band * facing[low & seen].sum() / facing[low].sum()
    assert rms((site.diffuse - diffuse.clip(0))[whole_hour]) < 0.5  # Perez's classes of sky have steps
    assert site.reflected == pytest.approx(0.2 * weather.ghi * (1 - sky) * level_sky, abs=0.5)
    assert site.sums.unshaded[-1] == pytest.approx(open_sky.total.sum() / 1000, rel=0.003)

    options = {"weather": path, "extent": extent_of(dem, *cell), **YEAR}
    total, months, loss = mapped(dem, ("irradiation", "monthly", "loss"), *turn, **options)
    assert total.item() == pytest.approx(site.total.sum() / 1000, rel=0.015)
    assert loss.item() == pytest.approx(site.sums.loss[-1], abs=1.5)
    assert months.ravel() == pytest.approx(site.sums.total[:12], rel=0.015)


def test_a_clear_sky_series_adds_up_to_the_map():
    dem, days = valley(), {"start": date(2021, 12, 25), "end": date(2022, 1, 9)}
    (site,) = series(dem, xy(dem, 9, 25), [(40, 200)], step=5, linke=4, **days)
    (months,) = mapped(dem, ["monthly"], 40, 200, linke=4, extent=extent_of(dem, 9, 25), **days)
    assert list(zip(site.sums.year, site.sums.month)) == [(2021, 12), (2021, 0), (2022, 1), (2022, 0)]
    assert site.sums.total == pytest.approx(np.repeat(months.ravel(), 2), rel=0.01)


def test_days_begin_at_night_where_the_weather_is_in_a_distant_clock():
    place, day = (170.0, -44.0), date(2021, 1, 3)
    path = write_table(year(place, days=5))
    (site,) = series(plain(place), place, [(0, 0)], weather=path, start=day)
    (finer,) = series(plain(place), place, [(0, 0)], weather=path, start=day, step=10)
    assert len(finer.times) == 144 and finer.sums.total == pytest.approx(site.sums.total, rel=0.01)
    assert len(site.times) == 24 and site.total[[0, -1]].sum() == 0
    assert mapped(plain(place), ["irradiation"], weather=path, start=day)[0] == pytest.approx(site.sums.total[0], 0.01)


def test_a_window_of_the_day():
    dem, june = plain(), {"start": date(2021, 6, 1), "end": date(2021, 6, 10)}
    assert mapped(dem, ["hours"], from_time="10:00", to_time="2 pm", **june)[0] == pytest.approx(40, abs=0.01)
    morning, afternoon = (mapped(dem, ["hours"], **{end: "12"}, **june)[0] for end in ("to_time", "from_time"))
    assert morning == pytest.approx(afternoon, abs=0.06)  # by the sundial

    window = {"from_time": "10:00", "to_time": "14:00", "time_zone": "Europe/Zurich"}
    expected = perez(year(), 90, 90).total.tz_convert("Europe/Zurich").between_time("10:00", "14:00").sum() / 1000
    (total,) = mapped(dem, ["irradiation"], 90, 90, weather=write_table(year()), **window, **YEAR)
    assert total == pytest.approx(expected, rel=0.01)
    for wrong, message in ({"from_time": "25:00"}, "no time of day"), ({"from_time": "9", "to_time": "9:00"}, "both"):
        with pytest.raises(InputError, match=message):
            mapped(dem, ["hours"], **wrong, **june)


def test_polar_night_has_no_sun():
    place = (15.0, 80.0)
    path = write_table(year(place))
    (site,) = series(plain(place), place, [(90, 180)], weather=path)
    assert site.sums.total[11] == 0 and site.sums.total[-1] == pytest.approx(site.total.sum() / 1000)
    assert not np.any(mapped(plain(place), ["hours", "irradiation"], weather=path, start=date(2021, 12, 20)))


def test_the_compiled_steps_equal_those_in_numpy():
    random, days = np.random.default_rng(3), Period(date(2021, 3, 1), date(2021, 3, 20))
    tangents, gradients = random.normal(0.2, 0.5, (24, 700)), random.normal(size=(2, 700)) * random.gamma(0.3, 5, 700)
    gradients[:, 0], heights, chosen = 0, random.uniform(-400, 8000, 700), random.random(700) < 0.9
    chosen[300:] = True
    with Workers(1, None) as workers:
        weather = read_weather(WeatherSource(write_table(year().iloc[1300:2000])), "UTC", ALPS, workers)
        both = Kernels(), sun_kernels(workers)
    for sky in (ClearSky(), MeasuredSky(weather)):
        light = np.full((2, 2, 4, 700), -1, np.float32)
        for kernels, (shaded, in_the_open) in zip(both, light):
            table, cells = SunTable.of(days, sky, ALPS, 720, kernels), kernels.receivers(tangents, gradients, heights)
            kernels.look_up(table, cells, chosen, shaded)
            kernels.look_up(table, cells.in_the_open(), chosen, in_the_open)
        assert ((light == -1) == ~chosen).all()
        assert np.abs(light[0] - light[1]).mean() < 1e-4 and np.abs(light[0] - light[1]).max() < 0.05


def test_the_csv_goes_into_pvlib_and_keeps_names_as_text():
    names, log = ['=Roof "A", west', "007 Süd"], Log()
    sites = [Panel(*ALPS, names[0]), Panel(*ALPS, "bad", tilt=120), core.Site(*ALPS, names[1])]
    kept, weather = [], write_table(year().iloc[4000:4100])
    core.site_irradiance(plain(), sites, weather=weather, series="out.csv", each=kept.append, feedback=log)
    assert log.warned("“bad”") and log.warned("TILT is 120")
    table = pd.read_csv("out.csv", index_col="time", parse_dates=True)
    assert list(table.site.unique()) == [f"'{names[0]}", names[1]] and table.shaded.dtype == bool
    rows = table[table.site == names[1]]
    assert (rows.index == year().index[4000:4100]).all()
    assert rows.total.values == pytest.approx(kept[1].total, abs=0.15)
    assert rows.total.values == pytest.approx(rows.beam + rows.diffuse + rows.reflected)
    system = pvlib.pvsystem.PVSystem(
        surface_tilt=30,
        surface_azimuth=180,
        module_parameters={"pdc0": 1000, "gamma_pdc": 0},
        inverter_parameters={"pdc0": 2000},
        temperature_model_parameters={"a": -3.5, "b": -0.06, "deltaT": 3},
    )
    chain = pvlib.modelchain.ModelChain(system, pvlib.location.Location(*ALPS[::-1]), aoi_model="no_loss")
    assert chain.run_model_from_poa(rows).results.dc.values == pytest.approx(rows.total.values)
    with pytest.raises(core.OutputError, match="also an input"):
        core.site_irradiance(plain(), sites, weather=weather, series=weather)


def test_more_sites_need_no_more_memory():
    dem, peaks = plain(), []
    for count in (2, 2, 20):
        tracemalloc.start()
        core.site_irradiance(dem, [core.Site(*ALPS)] * count, series="out.csv", search=Search(sectors=8), **YEAR)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert Path("out.csv").stat().st_size > 10e6 and peaks[2] < peaks[1] + 5e5


@pytest.mark.parametrize("options", [{}, {"step": 5}, {"weather": year()}])
def test_minutes_of_sun_add_up_to_the_hours_of_a_map(options):
    dem, days = valley(), {"start": date(2021, 5, 20), "end": date(2021, 7, 10)}
    for turn, site in zip(TURNS, series(dem, xy(dem, 18, 18), TURNS, **days, **options)):
        (hours,) = mapped(dem, ["hours"], *turn, extent=extent_of(dem, 18, 18), **days)
        assert site.sums.sun_hours[-1] == pytest.approx(hours.item(), rel=0.01)
        assert site.totals["sun_hours"] == pytest.approx(site.sun_minutes.sum() / 60, rel=1e-5)
        assert site.totals["total"] == pytest.approx(site.sums.total[:-1].sum())


def test_each_row_has_the_minutes_in_which_the_sun_faces_its_panel():
    minutes = pd.date_range("2021-06-21", periods=1440, freq="min", tz="UTC") - pd.Timedelta(minutes=59.5)
    sun = pvlib.solarposition.ephemeris(minutes, *ALPS[::-1])
    for turn, site in zip(TURNS, series(plain(), ALPS, TURNS, start="2021-06-21")):
        sunny = (sun.elevation > 0) & (pvlib.irradiance.aoi_projection(*turn, sun.zenith, sun.azimuth) > 0)
        assert np.abs(site.sun_minutes - sunny.values.reshape(24, 60).sum(axis=1)).max() <= 6
