"""The times of a NetCDF variable by the CF conventions, on the real calendar, and what they mark."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...solar.period import months_of
from ...solar.position import DAY
from ...solar.weather import LEAP_YEAR_MONTH_STARTS
from .columns import require_times
from .irradiance import is_energy
from .records import HOUR, YEAR, Stamps, unix_times
from .variables import Variable

SECONDS = {
    "n(ano)?s(ec(ond)?s?)?": 1e-9,
    "(micro|u)s(ec(ond)?s?)?": 1e-6,
    "m(illi)?s(ec(ond)?s?)?": 1e-3,
    "s(ec(ond)?s?)?": 1.0,
    "min(ute)?s?": 60.0,
    "h((ou)?rs?)?": HOUR,
    "d(ays?)?": DAY,
}
SINCE = re.compile(
    r"(\w+) +since +(\d{1,4})-(\d\d?)-(\d\d?)(?:[ T_]+(\d\d?)(?::(\d\d?)(?::(\d\d?(?:\.\d*)?))?)?)?"
    r" *(?:Z|UTC|GMT)? *(?:([+-]?)(\d\d?)(?::?(\d\d))?)?",
    re.IGNORECASE,
)
REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian", "julian")
YEAR_LENGTHS = {"noleap": 365, "no_leap": 365, "365_day": 365, "all_leap": 366, "366_day": 366, "360_day": 360}
LAID_ON_REAL_DAYS = {
    365: "so a 29 February gets the weather of the 28th",
    366: "whose 29 February is left out in common years",
    360: "which is stretched over the real year: five or six of its days come twice",
}
WRF_TIME = re.compile(r"\d{4}-\d\d-\d\d[_T ]\d\d:\d\d:\d\d")
GREGORIAN_REFORM = (1582, 10, 15)


class TimeAxis(NamedTuple):
    dimensions: list[str]  # two for forecasts: their starts and their steps
    steps: np.ndarray  # counted through the dimensions, one for each of the times
    times: np.ndarray  # Unix seconds
    stamps: Stamps
    interval: float  # seconds that a value stands for, where its bounds say so; else 0
    calendar: str  # for the log


def time_axis(variables: dict[str, Variable], light: Variable, unit: str, name: str) -> TimeAxis:
    clock = _find_clock(variables, light, name)
    dimensions, calendar = clock.dimensions, clock.text("calendar").lower() or "standard"
    if calendar not in (*REAL_CALENDARS, *YEAR_LENGTHS):
        raise InputError(
            f"The calendar of {name} is {calendar!r}, which is not known. Give weather in one of these: standard, "
            "proleptic_gregorian, julian, noleap, all_leap, 360_day."
        )
    times = _seconds(clock.read(dimensions).ravel(), clock.text("units"), calendar, name)
    stamps, interval = _stamps(light, unit), 0.0
    bounds = variables.get(clock.text("bounds"))
    if bounds and stamps != Stamps.INSTANT and [bounds.sizes[n] for n in bounds.dimensions[len(dimensions) :]] == [2]:
        edges = bounds.read(bounds.dimensions).reshape(-1, 2)
        edges = _seconds(edges, bounds.text("units") or clock.text("units"), calendar, name)
        times, stamps, interval = _by_bounds(edges, unit, name)
    steps = np.flatnonzero(np.isfinite(times))
    steps = steps[np.argsort(times[steps], kind="stable")]
    times, told = times[steps], ""
    step = float(np.median(np.diff(times))) if len(times) > 1 else 0.0
    if stamps == Stamps.EDGE_OR_MIDDLE and step > HOUR and (times % step == step / 2).all():
        stamps = Stamps.EXACT  # as 01:30, 04:30 and so on, in a DataArray that has lost its bounds
    length = YEAR_LENGTHS.get(calendar)
    require_times(times * (YEAR / DAY / length if length else 1), steps + 1, name, "Step")
    if length and len(times):
        which, times = _on_real_days(times, length, stamps == Stamps.END)
        steps, told = steps[which], f"the calendar {calendar}, {LAID_ON_REAL_DAYS[length]}"
    return TimeAxis(dimensions, steps, times, stamps, interval, told)


def _find_clock(variables: dict[str, Variable], light: Variable, name: str) -> Variable:
    """A forecast's valid time comes before the time of its start, and WRF's text before its rounded minutes."""
    along = [one for one in variables.values() if one.dimensions and set(one.dimensions) <= set(light.dimensions)]
    ranks = [
        (one.name not in ("valid_time", "Times"), one.name not in one.sizes, place)
        for place, one in enumerate(along)
        if " since " in one.text("units") or one.name.lower() in ("time", "times", "valid_time")
    ]
    if not ranks:
        raise InputError(
            f"“{light.name}” of {name} has no axis of time with more than one step. Give at least a day of weather, "
            "with times in a unit such as “hours since 2020-01-01”."
        )
    return along[min(ranks)[-1]]


def _seconds(values: np.ndarray, unit: str, calendar: str, name: str) -> np.ndarray:
    """Since 1970 began, in the calendar's own days."""
    if values.dtype.kind == "U" and all(map(WRF_TIME.match, values)):
        year, month, day, hour, minute, second = np.array([re.split(r"\D", text[:19]) for text in values], float).T
        return unix_times(year, month, day, HOUR * hour + 60 * minute + second)
    match = SINCE.fullmatch(unit) if values.dtype.kind != "U" else None
    factors = [factor for pattern, factor in SECONDS.items() if match and re.fullmatch(pattern, match[1].lower())]
    if not (match and factors and 1 <= int(match[3]) <= 12):
        raise InputError(
            f"The times of {name} have the unit {unit!r}, which is not known. Give them in seconds, minutes, hours or "
            "days since a date, as in “hours since 2020-01-01 00:00”."
        )
    hour, minute, second, zone_hours, zone_minutes = (float(match[group] or 0) for group in (5, 6, 7, 9, 10))
    ahead = (HOUR * zone_hours + 60 * zone_minutes) * (-1 if match[8] == "-" else 1)
    origin = _day_number(int(match[2]), int(match[3]), int(match[4]), calendar) * DAY
    return np.rint(origin + HOUR * hour + 60 * minute + second - ahead + values * factors[0])


def _day_number(year: int, month: int, day: int, calendar: str) -> int:
    length = YEAR_LENGTHS.get(calendar)
    if length == 360:
        return (year - 1970) * 360 + (month - 1) * 30 + day - 1
    if length:
        return (year - 1970) * length + int(LEAP_YEAR_MONTH_STARTS[month - 1]) - (length == 365 and month > 2) + day - 1
    first = np.datetime64((year - 1970) * 12 + month - 1, "M").astype("datetime64[D]").astype(int)
    is_julian = calendar != "proleptic_gregorian" and (year, month, day) < GREGORIAN_REFORM
    centuries = (year - (month < 3)) // 100
    # A model's “julian” only has other leap years, so its later dates are meant as they stand.
    return int(first) + day - 1 + is_julian * (centuries - centuries // 4 - 2)


def _stamps(light: Variable, unit: str) -> Stamps:
    step_type = light.text("GRIB_stepType")
    is_wrf = "description" in light.attributes and re.fullmatch(r"SW(DOWN|DNB|DD[A-Z]+)", light.name)
    if is_wrf or step_type == "instant" or re.search(r"\btime: (\w+: )*point", light.text("cell_methods")):
        return Stamps.INSTANT
    is_ecmwf_mean = re.fullmatch(r"msd[rw]swrf|avg_sd(ir)?swrf", light.name)
    is_known_sum = is_energy(unit) and (step_type == "accum" or re.fullmatch(r"(?i)ssrd|fdir|acswdnb", light.name))
    return Stamps.END if is_ecmwf_mean or is_known_sum else Stamps.EDGE_OR_MIDDLE


def _by_bounds(edges: np.ndarray, unit: str, name: str) -> tuple[np.ndarray, Stamps, float]:
    starts, ends = edges.min(axis=1), edges.max(axis=1)
    width, step = float(np.nanmedian(ends - starts)), float(np.nanmedian(np.abs(np.diff(ends))))
    if width < 0.9 * step:
        return (starts + ends) / 2, Stamps.INSTANT, width
    if width < 1.1 * step:
        return (starts + ends) / 2, Stamps.EXACT, 0.0
    if not is_energy(unit):
        raise InputError(
            f"By its time bounds, {name} holds means over intervals that overlap, such as since a forecast's start. "
            "Turn them into a mean for each step."
        )
    return ends, Stamps.END, 0.0


def _on_real_days(times: np.ndarray, length: int, mark_ends: bool) -> tuple[np.ndarray, np.ndarray]:
    """Each real day takes a day of the model's year. Gives which of the times come, and when."""
    own_days = ((times - mark_ends) // DAY).astype(int)
    first, last = (np.datetime64(int(day // length), "Y") for day in own_days[[0, -1]])
    days = np.arange(first, last + 1, dtype="datetime64[D]").astype(int)
    years = months_of(days) // 12
    starts, ends = ((years + later).astype("datetime64[Y]").astype("datetime64[D]").astype(int) for later in (0, 1))
    within, real_length = days - starts, ends - starts
    if length == 360:
        within = ((within + 0.5) * length / real_length).astype(int)
    else:
        within += (length - real_length) * (within >= LEAP_YEAR_MONTH_STARTS[2] - 1)
    taken = years * length + within
    begin, end = np.searchsorted(own_days, taken), np.searchsorted(own_days, taken, "right")
    counts = end - begin
    which = np.arange(counts.sum()) + (end - np.cumsum(counts)).repeat(counts)
    return which, times[which] + ((days - taken) * DAY).repeat(counts)
