"""Weather as producers of grids write it, and from pandas and xarray, against the light that went into it."""

import pickle
import tracemalloc
from datetime import date
from pathlib import Path

import cftime
import numpy as np
import pandas as pd
import pvlib
import pyproj
import pytest
from built import box, houses
from grid_cases import HOUR, JOULES, LATS, LONS, RSDS, axes, brightness, clock, days, era5, field, hours, near, write
from helpers import Log, open_netcdf, report_data, write_dem
from weather_cases import ALPS, LIGHT, load, perez, plain, write_table, year

from ridgeline import core
from ridgeline.core import InputError, TooLargeError
from ridgeline.core.jobs.frame.sun import sky_settings
from ridgeline.core.raster.crs import Reprojection
from ridgeline.core.readers.weather.cf_places import WeatherNeed
from ridgeline.core.readers.weather.source import WeatherSource, read_sky
from ridgeline.core.workers import Workers

TOKYO, DENVER = (139.7, 35.7), (-105.2, 39.7)
SEARCH = core.Search(distance=5000, sectors=24)


def sky_of(given, place=ALPS, asked=None, log=None, **source):
    with Workers(1, log or Log()) as workers:
        need = WeatherNeed(place, np.array(place[:1], float), np.array(place[1:], float), False, asked)
        sky = read_sky(WeatherSource(given, **source), "Asia/Kolkata", need, 0.2, workers)
        sky.weather.check(
            sky.weather.records_of(*asked) if asked else sky.weather.own_records, workers.info, workers.warn
        )
    return sky


def light_at(given, place=ALPS, **options):
    """The interpolated records, and the log."""
    sky = sky_of(given, place, log=(log := Log()), **options)
    records = np.array(sky.weather.own_records)
    values = sum(share * one.weather.irradiance(records) for one, share in sky.around(*np.array(place)[:, None]))
    return pd.DataFrame(values.T, pd.to_datetime(sky.weather.times(records), unit="s", utc=True), LIGHT), log


def both_ways(variables, place=ALPS, form="NETCDF4", **options):
    """From the file, after checking that xarray's view of it gives the same, decoded or not."""
    path = write(variables, form=form)
    found, log = light_at(path, place, **options)
    for decode in (True, False):
        with open_netcdf(path, decode_times=decode, mask_and_scale=decode) as data:
            pd.testing.assert_frame_equal(light_at(data, place, **options)[0], found, atol=0.01)
    return found, log


def assert_light(found, expected, within=0.01):
    assert found.index.equals(expected.index)
    assert np.abs(found.ghi.values - expected.ghi.values).max() <= within


def packed(dimensions, values, attributes):
    scale = np.nanmax(values) / 65533
    shorts = np.where(np.isnan(values), -32767, np.rint(values / scale) - 32766).astype("i2")
    marks = dict.fromkeys(["_FillValue", "missing_value"], np.int16(-32767))
    return dimensions, shorts, {**attributes, **marks, "scale_factor": scale, "add_offset": 32766 * scale}


def test_the_old_era5_is_unpacked_and_its_two_releases_are_joined():
    variables = era5()
    for key in ("ssrd", "fdir"):
        _, values, _ = variables[key]
        both = np.stack([values, values], axis=1)
        both[100:, 0] = both[:100, 1] = np.nan
        variables[key] = packed(("time", "expver", "lat", "lon"), both, JOULES)
    found, log = both_ways(variables, form="NETCDF3_64BIT_OFFSET")
    assert_light(found, days(), 0.02)
    high = days().zenith < 80
    assert np.abs(found.dhi - days().dhi)[high].max() < 0.1
    assert np.abs(found.dni - days().dni)[high].max() < 3
    assert not log.warnings
    assert log.said("global (“ssrd” in J m**-2), in UTC, with times that end their intervals")


def test_the_new_era5_is_found_among_other_light():
    weather, where = days(), axes()
    seconds = (weather.index + HOUR / 2 - pd.Timestamp(0, tz="UTC")) // pd.Timedelta(seconds=1)
    others = {
        "ssr": "Surface net short-wave (solar) radiation",
        "ssrdc": "Surface short-wave (solar) radiation downward clear-sky",
        "tisr": "TOA incident short-wave (solar) radiation",
        "strd": "Surface long-wave (thermal) radiation downwards",
        "cdir": "Surface direct short-wave radiation, clear sky",
    }
    variables = {"valid_time": (("valid_time",), seconds, {"units": "seconds since 1970-01-01"}), "number": ((), 0, {})}
    for key, words in {**others, "ssrd": "Surface short-wave (solar) radiation downwards"}.items():
        series = weather.ghi * (3600 if key == "ssrd" else 2000)
        variables[key] = field(series, where, {**JOULES, "long_name": words}, time="valid_time")
    found, log = both_ways(variables | where)
    assert_light(found, weather)
    assert not log.warnings


def test_forecasts_have_two_axes_of_time():
    variables = era5()
    _, times, about = variables.pop("time")
    variables["time"] = ("time",), times[::12] - 1, {**about, "standard_name": "forecast_reference_time"}
    variables["valid_time"] = ("time", "step"), times.reshape(-1, 12), about
    variables["ssrd"] = (
        ("time", "step", "lat", "lon"),
        variables["ssrd"][1].reshape(-1, 12, len(LATS), len(LONS)),
        JOULES,
    )
    del variables["fdir"]
    assert_light(both_ways(variables)[0], days())


@pytest.mark.parametrize("step", [1, 3, 6])
@pytest.mark.parametrize("place", [ALPS, TOKYO, DENVER])
def test_sums_since_midnight_keep_their_energy(place, step):
    weather, where = days(place), near(place)
    sums = (3600 * weather.ghi).groupby(weather.index.date).cumsum()[step - 1 :: step]
    variables = {**clock(sums.index + HOUR / 2), **where, "ssrd": packed(*field(sums, where, JOULES, place))}
    found, log = light_at(write(variables), place)
    assert found.index.equals(weather.index)
    means = [table.ghi.values.reshape(-1, step).mean(axis=1) for table in (found, weather)]
    assert np.abs(means[0] - means[1]).max() < 0.3
    assert log.said("running sum")
    assert not log.warnings


def test_sums_since_midnight_are_known_in_winter_without_their_nights():
    weather = days(start="2021-12-10")
    sums = (3600 * weather.ghi).groupby(weather.index.date).cumsum().between_time("05:00", "16:00")
    found, _ = light_at(write({**clock(sums.index + HOUR / 2), **axes(), "ssrd": field(sums, axes(), JOULES)}))
    assert found.ghi.sum() == pytest.approx(weather.ghi.sum())


def clear(place, minutes, start="2021-03-10 00:00Z"):
    """A cloudless sky by pvlib."""
    times = pd.date_range(start, periods=8 * 1440 // minutes, freq=f"{minutes}min")
    return pvlib.clearsky.haurwitz(pvlib.solarposition.ephemeris(times, place[1], place[0]).zenith).ghi


@pytest.mark.parametrize("step", [3, 6])
@pytest.mark.parametrize("place", [ALPS, DENVER])
def test_long_steps_follow_the_sun_and_keep_their_energy(place, step):
    truth, where = clear(place, 10, "2021-03-10 00:05Z"), near(place)
    means, hourly = truth.resample(f"{step}h").mean(), truth.resample("h").mean()
    bounds = np.c_[hours(means.index), hours(means.index) + step]
    variables = {**clock(means.index, bounds="bounds"), "bounds": (("time", "two"), bounds, {}), **where}
    from_grid = both_ways(variables | {"rsds": field(means, where, RSDS, place)}, place)
    for found, log in (from_grid, load(write_table(means.to_frame(), ["ghi"]), here=place)):
        assert found.index.equals(hourly.index + HOUR / 2)
        assert found.ghi.values.reshape(-1, step).mean(axis=1) == pytest.approx(means.values, abs=0.01)
        assert np.sqrt(np.mean((found.ghi.values - hourly.values) ** 2)) < 10
        assert not log.warnings


@pytest.mark.parametrize("step", [3, 6])
def test_single_hours_of_era5_are_not_taken_for_sums_of_the_step(step):
    hourly = clear(ALPS, 10, "2021-03-10 00:05Z").resample("h").mean()
    some = 3600 * hourly[step - 1 :: step]
    table = write_table(some.shift(freq="h").to_frame("ssrd"), ["ssrd"])
    grid = write({**clock(some.index + HOUR), **axes(), "ssrd": field(some, axes(), JOULES)})
    for found, log in (light_at(grid), load(table)):
        assert found.ghi.sum() == pytest.approx(hourly.sum(), rel=step / 100)
        assert log.warned(f"only one hour in {step}")


def lambert(shape=(9, 11), cell=9000.0):
    crs = pyproj.CRS("+proj=lcc +lat_1=40 +lat_2=55 +lat_0=47 +lon_0=-15 +ellps=WGS84")
    middle = pyproj.Proj(crs)(*ALPS)
    x, y = (at + cell * (np.arange(size) - size / 2 + 0.2) for at, size in zip(middle, shape[::-1]))
    return crs, x, y, *pyproj.Proj(crs)(*np.meshgrid(x, y), inverse=True)


@pytest.mark.parametrize("step", [1, 3, 6])
def test_wrf_gives_instants_on_its_own_grid(step):
    (*_, lons, lats), truth = lambert(), clear(ALPS, 30, "2021-03-10 06:00Z")
    instants, plane = truth[:: 2 * step], ("south_north", "west_east")
    where = {"lon": (plane, lons, {}), "lat": (plane, lats, {})}
    texts = np.array([list(text) for text in instants.index.strftime("%Y-%m-%d_%H:%M:%S")], "S1")
    variables = {"Times": (("Time", "DateStrLen"), texts, {})}
    for key, values, unit in (("XLONG", lons, "degree_east"), ("XLAT", lats, "degree_north")):
        variables[key] = ("Time", *plane), np.repeat(values[None], len(instants), 0).astype("f4"), {"units": unit}
    for key, words, share in (
        ("GSW", "NET SHORT WAVE FLUX AT GROUND SURFACE", 0.8),
        ("SWDNT", "INSTANTANEOUS DOWNWELLING SHORTWAVE FLUX AT TOP", 1.3),
        ("SWDOWN", "DOWNWARD SHORT WAVE FLUX AT GROUND SURFACE", 1),
    ):
        variables[key] = field(share * instants, where, {"units": "W m-2", "description": words}, time="Time")
    found, log = light_at(write(variables))
    with open_netcdf("grid.nc") as data:
        pd.testing.assert_frame_equal(light_at(data)[0], found)
    errors = (found.ghi - truth).dropna()
    assert len(errors) > 180
    assert np.sqrt((errors**2).mean()) < (0.1 if step == 1 else 15)
    assert log.said("values at instants")


def test_a_models_first_state_has_no_light_yet():
    instants = clear(ALPS, 60, "2021-03-10 12:00Z")
    written = np.r_[0, instants.values[1:]]
    about = {"units": "W m-2", "cell_methods": "area: mean time: point"}
    found, log = light_at(write({**clock(instants.index), **axes(), "rsds": field(written, axes(), about)}))
    assert found.ghi.iloc[0] == pytest.approx(instants.iloc[0], rel=0.02)
    assert log.warned("lacks 1 of")


@pytest.mark.parametrize("has_lonlat", [True, False])
@pytest.mark.parametrize("kind", ["rotated", "lambert"])
def test_rotated_and_projected_grids(kind, has_lonlat):
    if kind == "rotated":
        mapping = {"grid_north_pole_latitude": 39.25, "grid_north_pole_longitude": -162.0}
        mapping["grid_mapping_name"], roles = "rotated_latitude_longitude", ("grid_longitude", "grid_latitude")
        x, y, unit = np.arange(-6.3, -5, 0.11), np.arange(-4.2, -3, 0.11), "degrees"
        rotated = "+proj=ob_tran +o_proj=longlat +o_lat_p=39.25 +lon_0=18 +datum=WGS84"
        lons, lats = Reprojection(rotated, "EPSG:4326")(*np.meshgrid(x, y))
    else:
        crs, x, y, lons, lats = lambert()
        x, y, unit, roles = x / 1000, y / 1000, "km", ("projection_x_coordinate", "projection_y_coordinate")
        mapping = crs.to_cf()
    where = {
        "lon": (("y", "x"), lons, {"units": "degrees_east"}),
        "lat": (("y", "x"), lats, {"units": "degrees_north"}),
    }
    variables = {
        key: ((key,), at, {"standard_name": role, "units": unit}) for key, at, role in zip("xy", (x, y), roles)
    }
    variables |= {**clock(days().index), "crs": ((), np.int32(0), mapping), **(where if has_lonlat else {})}
    for key, series in (("rsds", days().ghi), ("rsdsdiff", days().dhi)):
        variables[key] = field(series, where, {"units": "W m-2", "grid_mapping": "crs"})
    found, log = both_ways(variables)
    assert_light(found, days(), 0.05)
    assert np.abs(found.dhi - days().dhi)[days().zenith < 80].max() < 0.05
    assert not log.warnings
    for elsewhere in ((12, 46.8), (-170, -46.8)):
        with pytest.raises(InputError, match="does not reach latitude"):
            light_at("grid.nc", elsewhere)


@pytest.mark.parametrize(
    ("place", "lons"),
    [
        ((-0.4, 51.2), np.arange(0, 360, 1.0)),
        ((-0.4, 51.2), np.arange(0, 361, 1.0)),
        ((-0.4, 51.2), np.array([0, 1, 2, 358, 359.0])),
        ((-0.4, 51.2), np.array([358, 359.0, 0, 1])),
        ((179.6, -17.3), np.arange(-180, 180, 1.0)),
        ((-179.6, -17.3), np.array([182, 181, 180, 179.0])),
        (DENVER, np.arange(250, 260, 1.0)),
    ],
)
def test_longitudes_in_any_range_and_across_the_seam(place, lons):
    weather, where = days(place, 2), axes(lons, np.round(place[1]) + np.array([-1, 0, 1.0]))
    assert_light(light_at(write(era5(weather, where, place)), place)[0], weather)


@pytest.mark.parametrize("calendar", ["noleap", "360_day", "all_leap"])
@pytest.mark.parametrize("first_year", [2023, 2024])
def test_model_calendars_are_laid_on_real_days(calendar, first_year):
    """Each model day has its own number as its light at noon."""
    unit, length = "days since 1949-12-01", {"noleap": 365, "360_day": 360, "all_leap": 366}[calendar]
    start = cftime.date2num(cftime.datetime(first_year, 1, 1, calendar=calendar), unit)
    times, values = start + (np.arange(24 * length) + 0.5) / 24, np.zeros((length, 24))
    values[:, 11:13] = 300 + np.arange(length)[:, None]
    variables = {"time": (("time",), times, {"units": unit, "calendar": calendar})}
    found, log = both_ways(variables | {"rsds": (("time",), values.ravel(), RSDS)}, (0.0, 0.0))
    noons = found.ghi[found.index.hour == 12]
    assert list(noons.index.date) == list(pd.date_range(f"{first_year}-01-01", f"{first_year}-12-31").date)
    taken = cftime.num2date(start + noons.values - 300, unit, calendar)
    if calendar == "360_day":
        assert set(np.diff(noons.values)) == {0, 1}
        assert np.abs((noons.values - 300) / 360 - np.arange(len(noons)) / len(noons)).max() < 1 / 360
    else:
        own = [
            (2, 28) if calendar == "noleap" and (d.month, d.day) == (2, 29) else (d.month, d.day) for d in noons.index
        ]
        assert [(day.month, day.day) for day in taken] == own
    assert log.said(f"the calendar {calendar}")


@pytest.mark.parametrize(
    "unit",
    [
        "hours since 1-1-1 00:00:0.0",
        "days since 1850-1-1",
        "minutes since 2021-06-01T02:00:00+02:00",
        "s since 1970-01-01 UTC",
    ],
)
def test_units_of_time(unit):
    times = cftime.date2num(days().index.tz_localize(None).to_pydatetime(), unit.replace(" UTC", ""), "standard")
    variables = {"time": (("time",), times, {"units": unit}), "SWdown": (("time",), days().ghi, {"units": "W/m2"})}
    assert_light(light_at(write(variables))[0], days())


def test_one_point_is_a_station():
    place = {"lon": ((), 9.8, {}), "lat": ((), 46.8, {})}
    light = {"G": (("time",), days().ghi, {"units": "W m⁻²", "long_name": "Incoming shortwave radiation"})}
    path = write({**clock(days().index + 1.5 * HOUR), **place, **light})
    found, log = light_at(path, (11.0, 46.8))
    assert_light(found, days())
    assert log.warned("91 km away") or log.warned("91.3 km away")
    assert log.warned("zone in WEATHER_COLUMNS")
    for source in ({"columns": "zone=+01:00"}, {"time_zone": "+01:00"}):
        found, log = light_at(path, **source)
        assert_light(found, days())
        assert not log.warnings


def test_of_several_stations_the_nearest_is_taken():
    places = {"lon": (("station",), [8.0, 9.81, 11.0], {}), "lat": (("station",), [46.0, 46.8, 47.0], {})}
    light = {"rsds": (("station", "time"), np.outer([0.5, 1, 0.7], days().ghi), RSDS)}
    found, log = both_ways({**clock(days().index), **places, **light})
    assert_light(found, days())
    assert log.warned("3 places that form no grid")


def test_selections_from_xarray():
    with open_netcdf(write(era5())) as data:
        for chosen, share in (
            (data.ssrd, 1),
            (data.chunk(time=50), 1),
            (data.transpose("lon", "time", "lat").isel(time=slice(None, None, -1)), 1),
            (data.sel(lon=9.75, lat=46.75), brightness(9.75, 46.75)),
            (data.assign_coords(time=data.indexes["time"].tz_localize("UTC").tz_convert("Asia/Tokyo")), 1),
            (data.sel(lat=46.75), brightness(9.8, 46.75)),
            ((data.ssrd / 3600).rename(None).drop_attrs(deep=False), 1),
        ):
            found, log = light_at(chosen)
            assert_light(found, days() * share)
            assert not log.warnings
        with pytest.raises(InputError, match="nothing along “lat”"):
            light_at(data.sel(lat=slice(46, 48)))
        with pytest.raises(InputError, match=r"too little for W/m².*WEATHER_COLUMNS"):
            light_at((data.ssrd / 3600).assign_attrs(JOULES))


def test_empty_nodes_take_the_nearest_and_gaps_are_named():
    variables = era5()
    for key in ("ssrd", "fdir"):
        variables[key][1][:, :, LONS > 9.9] = 9.96921e36
        variables[key][1][34:36, LATS == 47, LONS == 9.75] = np.nan
    found, log = light_at(write(variables))
    assert found.ghi.values[48:] == pytest.approx(days().ghi.values[48:] * brightness(9.75, 46.8), abs=0.01)
    assert log.warned("2 of the 4 nodes")
    assert log.warned("lacks 2 of")
    with pytest.raises(InputError, match="only fill values"):
        light_at("grid.nc", (10.3, 46.8))


def changed(key, **attributes):
    return lambda variables: variables | {key: (*variables[key][:2], variables[key][2] | attributes)}


def with_members(variables):
    dimensions, values, about = variables["ssrd"]
    return variables | {"ssrd": (("number", *dimensions), np.stack([values] * 3), about)}


@pytest.mark.parametrize(
    ("spoil", "options", "message"),
    [
        (changed("ssrd", units="K"), {}, "unit 'K', which is not known"),
        (changed("ssrd", units="MJ m-2 d-1"), {}, "unit 'MJ m-2 d-1'"),
        (changed("time", calendar="martian"), {}, "calendar of grid.nc is 'martian'"),
        (changed("time", units="months since 2000-01-01"), {}, "unit 'months since"),
        (changed("time", units="hours since 0001-01-01", calendar="noleap"), {}, "between 1600 and 2400"),
        (changed("time", units="days since 1600-01-01"), {}, "1440 minutes apart"),
        (with_members, {}, "3 values along “number”"),
        (lambda variables: {key: variables[key] for key in ("time", "lon", "lat", "fdir")}, {}, "only beam horizontal"),
        (dict, {"columns": "ghi=rsds"}, "no such variable. Its variables are ssrd, fdir"),
        (
            dict,
            {"place": (11.0, 46.8)},
            "does not reach latitude 46.800, longitude 11.000.* 46.25 to 47.5 .* 9 to 10.5",
        ),
        (dict, {"asked": (date(2021, 6, 9), date(2021, 6, 11))}, "covers 2021-06-01 to 2021-06-10, but"),
    ],
)
def test_what_cannot_be_used_is_named(spoil, options, message):
    with pytest.raises(InputError, match=message) as caught:
        light_at(write(spoil(era5())), **options)
    assert caught.value.parameter.startswith("WEATHER")


@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_64BIT_OFFSET"])
def test_a_file_that_was_cut_off_is_refused(form):
    path = Path(write(era5(), form=form))
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 9 // 10])
    with pytest.raises(InputError, match="cut off"):
        light_at(path)


def test_doubtful_grids_get_a_warning():
    assert light_at(write(era5()), (10.7, 46.8))[1].warned("short of latitude 46.800")
    since_start = days().ghi.expanding().mean()
    assert light_at(write({**clock(days().index), **axes(), "rsds": field(since_start, axes(), RSDS)}))[1].warnings
    assert light_at(write(era5(days().shift(freq="2h"))))[1].warned("WEATHER_SHIFT")
    found, log = light_at("grid.nc", shift=-120)
    assert_light(found, days())
    assert not log.warnings


def test_only_the_needed_part_is_read():
    weather = days(count=30)
    variables = era5(weather, axes(np.arange(0, 20, 0.25), np.arange(40, 55, 0.25)))
    path = write(variables | {key: packed(*variables[key]) for key in ("ssrd", "fdir")})
    sky_of(path)
    tracemalloc.start()
    sky = sky_of(path, asked=(date(2021, 6, 10), date(2021, 6, 11)))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < Path(path).stat().st_size / 20
    assert (len(sky.skies), sky.weather.own_days) == (4, (date(2021, 6, 8), date(2021, 6, 13)))


def test_too_many_nodes_are_refused_at_once():
    path = write(era5(days(count=1), axes(np.linspace(9.7, 9.9, 120), np.linspace(46.7, 46.9, 120))))
    dem = write_dem(np.zeros((20, 20)), 0.01, "EPSG:4326", ALPS)
    with pytest.raises(TooLargeError, match="limits are 10,000 nodes"):
        core.sun_hours(dem, weather=path, start="2021-06-01", irradiation="light.tif")


def test_settings_record_what_was_taken_and_know_every_node():
    variables = era5()
    sky = sky_of(write(variables))
    settings = sky_settings(pickle.loads(pickle.dumps(sky)))
    assert settings["weather_columns"] == "bhi=fdir, ghi=ssrd"
    assert "J m**-2), in UTC, with times that end their intervals" in settings["weather_taken"]
    variables["ssrd"][1][12, LATS == 47, LONS == 10] += 5000
    assert sky_settings(sky_of(write(variables)))["weather_digest"] != settings["weather_digest"]


def test_each_site_gets_the_weather_of_its_own_place():
    dem, places = write_dem(np.zeros((40, 40)), 0.02, "EPSG:4326", ALPS), [(9.51, 47.1), (9.53, 47.1), (10.1, 46.55)]
    sites = core.site_irradiance(dem, places, weather=write(era5()), tilt=40, search=SEARCH)
    for place, site in zip(places, sites):
        sun = pvlib.solarposition.ephemeris(days().index, place[1], place[0])
        own = (days()[LIGHT] * brightness(*place)).assign(zenith=sun.zenith, azimuth=sun.azimuth)
        own["dni"] = pvlib.irradiance.dni(own.ghi, own.dhi, own.zenith).fillna(0)
        assert np.sqrt(np.mean((site.total - perez(own, 40, 180).total) ** 2)) < 3
    assert sites[1].total.sum() / sites[0].total.sum() == pytest.approx(1.002, abs=0.0005)


def test_the_last_hour_of_the_night_before_makes_no_month_and_no_day():
    weather = year(ALPS, "2020-12-31 23:30Z", 5)
    (site,) = core.site_irradiance(plain(), ALPS, weather=write(era5(weather)), search=SEARCH)
    assert (len(site.times), site.sums.year.tolist(), site.sums.month.tolist()) == (120, [2021, 2021], [1, 0])
    assert "grid.nc" in site.sky
    assert "“ssrd” in J m**-2" in site.sky
    assert sky_of("grid.nc").weather.lit_days == (date(2021, 1, 1), date(2021, 1, 5))


def test_a_roof_gets_the_weather_of_its_place_on_the_days_of_the_file():
    place, weather = (9.95, 46.6), year(ALPS, "2021-05-31 23:30Z", 5)
    dem = write_dem(np.zeros((41, 41)), 10, f"+proj=tmerc +lat_0={place[1]} +lon_0={place[0]} +ellps=WGS84")
    scene = core.Scene(dem, buildings=houses([box(-5, -5, 5, 5)], [20]))
    faces = core.building_sun(scene, weather=write(era5(weather)), feedback=(log := Log())).faces
    roof = faces["irradiation"][faces["kind"] == "roof"]
    assert roof == pytest.approx(weather.ghi.sum() / 1000 * brightness(*place), rel=0.01)
    assert log.said("2021-06-01 to 2021-06-05")


def test_a_report_gives_each_site_its_own_year():
    weather, where = year(), axes(np.array([9.0, 10.5]), np.array([46.0, 47.5]))
    dem, places = write_dem(np.zeros((40, 40)), 0.02, "EPSG:4326", ALPS), [(9.45, 46.8), (10.15, 46.8)]
    path = write({**clock(weather.index), **where, "rsds": field(weather.ghi, where, RSDS)})
    core.horizon_profiles(dem, places, weather=path, report="report.html", search=SEARCH)
    sites = report_data(Path("report.html").read_text("utf-8"))["sites"]
    expected = [weather.ghi.sum() / 1000 * brightness(*place) for place in places]
    assert [site["level"] for site in sites] == pytest.approx(expected, rel=0.005)


@pytest.mark.parametrize(
    "shape",
    [
        lambda table: table,
        lambda table: table.tz_convert("Europe/Zurich").assign(year=1999, month=1, day=1, hour=0, note="a\tb"),
        lambda table: table.tz_convert("+02:00").tz_localize(None).shift(freq="30min"),
        lambda table: table.reset_index(names="Stamp"),
        lambda table: table.ghi.rename(None),
        lambda table: table.tz_convert("+02:00").tz_localize(None).to_period("h"),
        lambda table: table.set_axis(pd.IntervalIndex.from_arrays(table.index - HOUR / 2, table.index + HOUR / 2)),
        lambda table: (table.ghi * 3.6).to_frame("Global (kJ/m2)"),
    ],
)
def test_pandas_is_read_as_the_table_that_it_is(shape):
    (site,) = core.site_irradiance(
        plain(), ALPS, weather=shape(days()), tilt=0, time_zone="+02:00", search=SEARCH, feedback=(log := Log())
    )
    assert np.array_equal(site.times, days().index.tz_localize(None))
    assert np.abs(site.total - days().ghi)[days().zenith < 85].max() < 1
    assert not [warning for warning in log.warnings if "weather" in warning]
