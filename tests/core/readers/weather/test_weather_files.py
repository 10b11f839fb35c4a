"""Weather files of each format, with the faults that real ones have."""

import json
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest
from weather_cases import ALPS, LIGHT, load, write_epw, write_table, year

from ridgeline.core import InputError

HOUR = pd.Timedelta(hours=1)


def spring():
    return year().loc["2021-03-10":"2021-04-08"].copy()


def assert_same(found, expected, within=1e-6):
    assert list(found.index) == list(expected.index)
    assert found.values == pytest.approx(expected[LIGHT].values, abs=within)


def test_an_epw_is_in_standard_time_and_its_hours_end_their_intervals():
    found, log = load(write_epw(spring().iloc[23:-1]))
    assert_same(found, spring().iloc[23:-1])
    assert log.said("standard time, UTC+1") and not log.warnings


def test_an_epw_by_the_quarter_hour_with_decimal_commas_or_cut_off():
    weather = year(start="2021-05-01 00:07:30Z", days=3, minutes=15)
    path = Path(write_epw(weather, zone=0, ends=weather.index.ceil("h")))
    *header, body = path.read_text().replace("PERIODS,1,1", "PERIODS,1,4").split("\n", 3)
    rows = [row.replace(",60,?", f",{15 * (n % 4 + 1)},?") for n, row in enumerate(body.split("\n"))]
    text = "\n".join(header + rows)
    for saved in (text, text.replace(",", ";").replace(".", ",")):
        path.write_text(saved)
        assert_same(load(path)[0], weather)
    path.write_text(text[:-16])
    with pytest.raises(InputError, match=r"Line 291 .* ends too soon"):
        load(path)


@pytest.mark.parametrize("form", ["epw", "old epw", "csv", "old csv", "json"])
def test_pvgis_files_are_in_utc_with_their_time_offset(form):
    weather = year(start="2021-05-01 00:12Z", days=9)
    rows = [[f"{time:%Y%m%d:%H}00", *values] for time, values in zip(weather.index, weather[LIGHT].values.tolist())]
    keys, path = ["time(UTC)", "G(h)", "Gb(n)", "Gd(h)"], Path("weather")
    if form.endswith("epw"):
        comment = "Irradiance Time Offset (h):-0.8" * (form == "epw")
        write_epw(weather, ends=weather.index.ceil("h"), comment=comment, name=path)
        path.write_text(path.read_text().replace("made up,0", "unknown,ECMWF/ERA,unknown"))
    elif form == "json":
        location = {"latitude": ALPS[1], "longitude": ALPS[0], "irradiance_time_offset": 0.2}
        hours = [dict(zip(keys, row)) for row in rows]
        path.write_text(json.dumps({"inputs": {"location": location}, "outputs": {"tmy_hourly": hours}}))
    else:
        notes = f"Latitude (decimal degrees): {ALPS[1]}\nLongitude (decimal degrees): {ALPS[0]}\n"
        notes += "Irradiance Time Offset (h): 0.2\n" * (form == "csv") + "month,year\n5,2021\n"
        table = "\n".join(",".join(map(str, row)) for row in [keys, *rows])
        path.write_text(
            f"{notes}{table}\n\nG(h): Global irradiance on the horizontal plane (W/m2)\nPVGIS (c) 2001-2025"
        )
    found, log = load(path, zone="Asia/Tokyo")
    assert_same(found, weather)
    assert log.said("PVGIS") and log.said("typical year") and not log.warnings


def test_pvgis_hourly_data_must_be_level():
    weather = year(start="2021-05-01 00:12Z", days=9)
    table = pd.DataFrame({"Gb(i)": weather.ghi - weather.dhi, "Gd(i)": weather.dhi, "Gr(i)": 0.0})
    text = table.to_csv(index_label="time", date_format="%Y%m%d:%H%M")
    Path("level.csv").write_text(f"Slope: 0 deg. \n{text}")
    Path("tilted.csv").write_text(f"Slope: 30 deg. \n{text}")
    high = weather.zenith < 80
    assert_same(load("level.csv")[0][high], weather[high], 2)
    with pytest.raises(InputError, match="tilted"):
        load("tilted.csv")


@pytest.mark.parametrize("columns", [LIGHT, ["ghi"], ["dni", "dhi"]])
@pytest.mark.parametrize(("minutes", "mark"), [(-30, "start"), (0, "middle"), (30, "end")])
def test_the_sun_tells_which_part_of_its_interval_a_time_marks(columns, minutes, mark):
    found, log = load(write_table(spring().shift(minutes, "min"), columns))
    assert list(found.index) == list(spring().index)
    assert log.said(f"mark the {mark}") and not log.warnings


@pytest.mark.parametrize(("minutes", "columns"), [(60, LIGHT), (-15, LIGHT), (-480, LIGHT), (120, ["ghi"])])
def test_another_shift_is_named_and_can_be_undone(minutes, columns):
    path = write_table(spring().shift(minutes, "min"), columns)
    (warning,) = [text for text in load(path)[1].warnings if "clock" in text]
    cure = float(warning.split()[-1].rstrip("."))
    assert cure == pytest.approx(-minutes, abs=0 if len(columns) == 3 else 5)
    assert ("ahead of" in warning) == (minutes > 0)
    found, log = load(path, shift=-minutes)
    assert list(found.index) == list(spring().index) and not log.warnings


def test_summer_time_is_followed_in_a_named_zone_and_noticed_elsewhere():
    local = year().tz_convert("Europe/Zurich").tz_localize(None)
    found, log = load(write_table(local), zone="Europe/Zurich")
    assert_same(found, year())
    assert not log.warnings
    assert load("weather.csv", zone="+01:00")[1].warned("daylight saving")


def test_global_alone_is_split_as_pvlib_does():
    found, log = load(write_table(spring(), ["ghi"]))
    expected = pvlib.irradiance.erbs(spring().ghi, spring().zenith, spring().index)
    assert np.sqrt(((found[["dni", "dhi"]] - expected[["dni", "dhi"]]) ** 2).mean()).max() < 2
    assert log.said("Erbs")


@pytest.mark.parametrize("is_level", [False, True])
@pytest.mark.parametrize("other", ["ghi", "dhi"])
def test_a_column_called_beam_is_judged_by_its_values(is_level, other):
    weather = spring().assign(beam=lambda table: (table.ghi - table.dhi) if is_level else table.dni)
    found, log = load(write_table(weather, ["beam", other]))
    high = weather.zenith < 80
    assert_same(found[high], weather[high], 2)
    assert log.said("beam horizontal" if is_level else "beam normal")


@pytest.mark.parametrize(
    ("unit", "per_watt", "problem"),
    [("kW/m²", 1e-3, "too little"), ("kJ/m2", 3.6, "kJ"), ("J m-2", 3600, "J/m²"), ("MJ/m^2", 0.0036, "MJ")],
)
def test_units_are_converted_if_named_and_refused_if_not(unit, per_watt, problem):
    weather = spring()[LIGHT] * per_watt
    found, log = load(write_table(weather, header=[f"{name} [{unit}]" for name in LIGHT]))
    assert_same(found, spring())
    assert log.said("multiplied")
    with pytest.raises(InputError, match=problem):
        load(write_table(weather))


def test_finer_steps_and_their_watt_hours():
    weather = year(start="2021-05-01 00:05Z", days=30, minutes=10)
    found, _ = load(write_table(weather[LIGHT] / 6, header=[f"{name} (Wh/m2)" for name in LIGHT]))
    assert_same(found, weather)
    assert load(write_table(weather[LIGHT] / 6))[1].warned("little for W/m²")


def test_gaps_and_markers_are_named_and_filled():
    weather, whole = spring(), spring()
    weather.loc["2021-03-15 11:30", LIGHT] = 9999
    weather.loc["2021-03-17 11:30", "dhi"] = -999
    weather = weather.drop(weather.loc["2021-03-20":"2021-03-21"].index)
    found, log = load(write_table(weather))
    assert log.warned("4 values") and log.warned("9999 in line 133") and log.warned("2021-03-15 and 2021-03-21")
    either_side = whole.loc[["2021-03-14 11:30Z", "2021-03-16 11:30Z"], LIGHT].mean()
    assert found.loc["2021-03-15 11:30"].values == pytest.approx(either_side.values)
    assert found.dhi["2021-03-17 11:30"] == pytest.approx(whole.dhi["2021-03-17 11:30"], abs=0.5)
    assert not load("weather.csv", days=(date(2021, 4, 1), date(2021, 4, 8)))[1].warned("lacks")
    assert not load(write_table(whole[whole.ghi > 0]))[1].warnings  # nights are no gaps


def test_a_typical_year_serves_any_year_and_a_real_one_only_its_own():
    mixed = year().set_axis(year().index.map(lambda time: time.replace(year=2003 + 5 * time.month % 12)))
    found, log = load(write_table(mixed), days=(date(2024, 1, 1), date(2024, 12, 31)))
    assert log.said("29 February") and not log.warnings
    assert (found.loc["2024-02-29"].values == found.loc["2024-02-28"].values).all()
    assert (found.drop(found.loc["2024-02-29"].index).values == year()[LIGHT].values).all()

    leap = year(start="2020-02-20 00:30Z", days=20)
    assert_same(load(write_table(leap))[0], leap)
    found, _ = load(write_epw(leap, zone=0), days=(date(2021, 3, 1), date(2021, 3, 1)))
    assert (found.values == leap.loc["2020-03-01", LIGHT].values).all()
    with pytest.raises(InputError, match="covers 2020-02-20 to 2020-03-10, but 2021-03-01"):
        load("weather.csv", days=(date(2021, 3, 1), date(2021, 3, 1)))
    with pytest.raises(InputError, match="too large to fill"):
        load("weather.epw", days=(date(2021, 2, 21), date(2021, 3, 20)))


def test_a_far_station_and_swapped_columns_are_named():
    assert load(write_epw(spring()), here=(9.8, 47.8))[1].warned("111.2 km away")
    assert load(write_table(spring(), header=["ghi", "dhi", "dni"]))[1].warned("miss its global irradiance")


@pytest.mark.parametrize(
    "options",
    [
        {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y %H:%M", "encoding": "utf-16"},
        {"sep": "\t", "date_format": "%m/%d/%Y %I:%M %p", "header": ["Global", "Direct normal", "Diffuse"]},
        {"float_format": "{:,.0f}".format, "encoding": "utf-8-sig"},
    ],
)
def test_tables_as_spreadsheets_save_them(options):
    weather = (spring().iloc[: 24 * 6][LIGHT] * 1.35).round()
    assert weather.dni.max() > 1000
    assert_same(load(write_table(weather, **options))[0], weather)


def test_times_in_several_columns_or_as_serial_days_and_in_any_order():
    weather = spring().iloc[::-1]
    local = weather.index + HOUR
    parts = {"Year": local.year, "Month": local.month, "Day": local.day, "Hour": local.hour, "Minute": local.minute}
    serial = (local - pd.Timestamp("1899-12-30", tz="UTC")) / (24 * HOUR)
    for columns in (parts, {"Date": local.date, "Time": local.time}, {"time": np.round(serial, 5)}):
        weather[LIGHT].assign(**columns, **{"Clearsky GHI": 1.0}).iloc[:, ::-1].to_csv("weather.csv", index=False)
        assert_same(load("weather.csv", time_zone="+01:00")[0], spring())


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda lines: [], "no table of weather"),
        (lambda lines: lines[:1], "fewer than two rows"),
        (lambda lines: ['{"inputs": {}}'], "holds no table"),
        (lambda lines: ["time,a,b,dhi", *lines[1:]], "only diffuse"),
        (lambda lines: [lines[0], *lines[1::12]], "720 minutes apart"),
        (lambda lines: [*lines, "2021-03-11 12:30Z,1,1,1"], "line 38 .* comes again"),
        (lambda lines: [*lines, "2021-03-11 12:50Z,1,1,1"], "line 74 is out of step"),
        (lambda lines: [*lines, "2021-02-30 12:30Z,1,1,1"], "line 74"),
        (lambda lines: [*lines, "2201-03-13 00:30Z,0,0,0"], "Check the years"),
        (lambda lines: [*lines, "2021-03-13 00:30Z,1O,0,0"], "Line 74 .* '1O'"),
        (lambda lines: [*lines, "2021-03-13 00:30Z,0,5,0,5,0,5"], "more commas"),
    ],
)
def test_what_cannot_be_read_is_named(spoil, message):
    path = Path(write_table(spring().iloc[:72]))
    path.write_text("\n".join(spoil(path.read_text().splitlines())))
    with pytest.raises(InputError, match=message):
        load(path)
