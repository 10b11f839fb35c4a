"""Irradiance in W/m², whatever unit a file has, without its markers, and with its three parts checked together."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...solar.perez import SOLAR_CONSTANT
from ...solar.period import day_of
from ...solar.position import DAY
from ...tables.cells import plain
from ...workers import Workers
from .records import BEAM, DIFFUSE, GLOBAL, HOUR, LEVEL_BEAM, SOME_BEAM, Records, Stamps
from .timing import Course

UNIT = re.compile(r"(?<![a-z])([km]?)(wh|w|j)r?(?:[\s/·*._]|per)*(c?m)[\s^*]*[-−_]?2", re.IGNORECASE)
BARE_UNIT = re.compile(r"[(\[]\s*([km]?)(wh|w|j)()(?:/hr?)?\s*[)\]]", re.IGNORECASE)
ECMWF = re.compile(r"ssrd|fdir", re.IGNORECASE)
MARKERS = (9999, 9999.9, 99999, 999999, 32767, 65535)
NEGATIVE_MARKERS = (-99, -99.9, -999, -999.9, -7999, -9999, -9999.9, -99999, -32768)
BRIGHTEST = 2000.0  # W/m²; the edge of a cloud can add to a clear sky, but not this much
NIGHT_NOISE = -50.0  # instruments read a little under 0 in the dark
# The brightest records of a file, as a share of the most that arrives above the air.
TOO_BRIGHT, TOO_DARK, DIM = 1.6, 0.012, 0.42
DAYS_FOR_A_CLEAR_ONE = 25
DARK, LIT = 2.0, 30.0  # W/m²
MOST_DIFFUSE = 600.0  # W/m² under a sun at the zenith
NOTABLE_SHARE, NOTABLE_ENERGY = 0.1, 100.0  # of a day's light, and Wh/m²; real records miss by less on any day
NOTABLE_IN_ALL = 0.02


def names_unit(text: str) -> bool:
    return bool(UNIT.search(plain(text)))


def is_energy(unit: str) -> bool:
    match = UNIT.search(plain(unit))
    return bool(match and match[2].lower() != "w")


class Units(NamedTuple):
    factors: dict[str, float]  # to W/m², by the kind of light
    running: dict[str, bool]  # the kinds that are running sums, and whether they start anew at midnight in UTC
    interval: float  # seconds that an energy is summed over


def find_units(records: Records, course: Course, workers: Workers) -> Units:
    """Those that the file names. Energies are those of one row's interval, or running sums of them."""
    units, name = Units({}, {}, records.interval or records.step), records.name
    if _holds_single_hours(records, course):
        units = units._replace(interval=HOUR)
        workers.warn(
            f"{name} holds the sum of only one hour in {records.step / HOUR:g}, as ERA5 gives it, so the other hours "
            "are interpolated and a day's sum may be a tenth off. Give every hour to avoid that."
        )
    for kind, text in records.units.items():
        values, header = records.columns[kind], records.headers[kind]
        if ECMWF.match(header) and _peak(values) > 10 * BRIGHTEST:
            text += " J/m2"  # ERA5's tables leave their unit out
        elif re.match(r"[GD]S_10|F[GD]_LBERG", header):
            text += " J/cm2"  # and so do the DWD's
        match = UNIT.search(plain(text)) or BARE_UNIT.search(text)
        prefix, unit, area = (match[1], match[2].lower(), match[3].lower()) if match else ("", "w", "")
        factor = 1e-3 if prefix == "m" and unit == "w" else {"": 1, "k": 1e3, "m": 1e6}[prefix.lower()]
        factor *= {"w": 1, "wh": HOUR / units.interval, "j": 1 / units.interval}[unit] * (1e4 if area == "cm" else 1)
        converted = np.where(_markers(values, factor), np.nan, values * factor)
        may_run = (unit != "w" or not match) and units.interval == records.step
        is_daily = may_run and _falls_only_at_midnight(records, converted)
        # ERA5-Land's sums are known by that alone, even in four rows a day.
        if (is_daily and ECMWF.match(header)) or (may_run and _is_running(records, converted)):
            units.running[kind] = is_daily
            workers.info(f"“{header}” of {name} is a running sum, so each row gets what it adds.")
        if factor != 1:
            workers.info(f"“{header}” of {name} is multiplied by {factor:.4g} to give W/m².")
        units.factors[kind] = factor * (HOUR / records.step if kind in units.running and not match else 1)
    return units


def convert(records: Records, units: Units) -> None:
    for kind, factor in units.factors.items():
        values = records.columns[kind]
        is_marker = _markers(values, factor)
        converted = np.where(is_marker, np.nan, values * factor)
        if kind in units.running:
            converted = _from_running_sums(records, converted, units.running[kind])
        records.columns[kind] = np.where(is_marker, values, converted)


def _markers(values: np.ndarray, factor: float) -> np.ndarray:
    """Converted, a marker might pass for light. Among joules, 9999 is some."""
    return np.isin(values, NEGATIVE_MARKERS) | (np.isin(values, MARKERS) & (factor > 0.01))


def _holds_single_hours(records: Records, course: Course) -> bool:
    """ERA5 sums over the last hour, even if only every third is asked for. Longer sums would outshine that hour."""
    values = records.columns.get(GLOBAL)
    is_open = records.step > HOUR and records.stamps in (Stamps.END, Stamps.EDGE_OR_MIDDLE)
    if values is None or not (is_open and ECMWF.match(records.headers[GLOBAL]) and _peak(values) > 10 * BRIGHTEST):
        return False
    most = SOLAR_CONSTANT * np.maximum(np.maximum(course.sines(), course.sines(-HOUR)), 0) + LIT
    return not (values / HOUR > most).any()


class _Sums(NamedTuple):
    """Values that may be running sums, in the order of their times."""

    order: np.ndarray
    sums: np.ndarray
    gains: np.ndarray
    noise: float
    from_midnight: np.ndarray  # for each gain: its row is the first to end after a midnight in UTC

    @classmethod
    def of(cls, records: Records, values: np.ndarray) -> _Sums:
        order = np.argsort(records.times, kind="stable")
        gains, days = np.diff(values[order]), np.ceil(records.times[order] / DAY)
        return cls(order, values[order], gains, 1e-3 * _peak(gains), np.diff(days) > 0)


def _falls_only_at_midnight(records: Records, values: np.ndarray) -> bool:
    _, _, gains, noise, from_midnight = _Sums.of(records, values)
    falls = gains < -max(noise, DARK)
    return bool(falls.any() and from_midnight[falls].all())


def _is_running(records: Records, values: np.ndarray) -> bool:
    """Whether the values fall at most once a day, and either stay up through the night or pass all sunlight."""
    _, sums, gains, noise, _ = _Sums.of(records, values)
    rises, falls, days = (gains > noise).sum(), (gains < -noise).sum(), np.ptp(records.times) / (24 * HOUR)
    stays_up = ((np.abs(gains) <= noise) & (sums[1:] > _peak(gains))).mean() > 0.1
    return bool(falls <= days + 1 and rises >= 2 * max(falls, 1) and (stays_up or _peak(sums) > BRIGHTEST))


def _from_running_sums(records: Records, values: np.ndarray, is_daily: bool) -> np.ndarray:
    """Where midnight in UTC is by day, a new sum may start higher than a dull day's ended."""
    order, sums, gains, noise, from_midnight = _Sums.of(records, values)
    gains = np.where(from_midnight if is_daily else gains < -noise, sums[1:], np.maximum(gains, 0))
    gains[np.diff(records.times[order]) > 1.5 * records.step] = np.nan
    is_first = sums[0] == 0 or (is_daily and records.times.min() % DAY == records.step)
    each = np.empty_like(values)
    each[order] = np.concatenate([[sums[0] if is_first else np.nan], gains])
    return each


def check_magnitude(records: Records, above_the_air: float, workers: Workers) -> None:
    """`above_the_air` is the most that level ground could get on the file's days."""
    peaks = {kind: _peak(values) for kind, values in records.columns.items()}
    if not any(peaks.values()) and above_the_air > 100:
        raise InputError(f"{records.name} holds no irradiance above 0. Check its columns, or give another file.")
    limits = {kind: 1400 if kind in (BEAM, SOME_BEAM) else max(above_the_air, 100) for kind in peaks}
    kind = max(peaks, key=lambda kind: peaks[kind] / limits[kind])
    share, told = peaks[kind] / limits[kind], f"The {kind} irradiance of {records.name} reaches {peaks[kind]:.4g}"
    cure = "Name the unit in the column's header, as in “ghi (kJ/m2)”, or in WEATHER_COLUMNS, as in “unit=kJ/m2”."
    if named := UNIT.search(plain(records.units.get(kind, ""))):
        told += f" W/m² if it is in {named[0]}"
        cure = "Check that the column is what it says, or give the right unit in WEATHER_COLUMNS, as in “unit=kJ/m2”."
    if share > TOO_BRIGHT:
        unit = "J/m²" if share > 100 else "kJ/m²"
        raise InputError(f"{told}, more than the sun gives in W/m². Is its unit {unit}? {cure}")
    if share < TOO_DARK and above_the_air > 400:
        raise InputError(f"{told}, too little for W/m². Is its unit kW/m², kWh/m² or MJ/m²? {cure}")
    dim = DIM / 2 if records.step > 3 * HOUR else DIM  # a mean of six hours is far under the light of noon
    if share < dim and above_the_air > 400 and len(records.times) * records.step > DAYS_FOR_A_CLEAR_ONE * 24 * HOUR:
        workers.warn(f"{told}, which is little for W/m². Is its unit J/cm², or Wh/m² in under an hour? {cure}")


def _peak(values: np.ndarray) -> float:
    lit = values[(values > 0) & np.isfinite(values) & ~np.isin(values, MARKERS)]
    return float(np.percentile(lit, 98)) if len(lit) else 0.0


def drop_markers(records: Records, workers: Workers) -> None:
    """Turn what cannot be an irradiance into NaN."""
    count, firsts = 0, []
    for values in records.columns.values():
        impossible = (values < NIGHT_NOISE) | (values > BRIGHTEST)
        if impossible.any() and not impossible.all():  # a column of nothing else was never measured
            count += int(impossible.sum())
            firsts.append((records.lines[impossible][0], values[impossible][0]))
        values[impossible] = np.nan
    if count:
        line, value = min(firsts)
        workers.warn(
            f"{records.name} has {count:,} value{'s' * (count > 1)} that can be no irradiance, the first "
            f"{value:g} in {records.line_word} {line}. Such markers count as missing."
        )


def drop_dead(records: Records, course: Course, workers: Workers) -> None:
    """A column that is 0 while the others show light counts as missing. This holds whatever the clock."""
    columns, unknown = records.columns, np.broadcast_to(np.nan, len(records.times))
    beam_kind = next((kind for kind in (BEAM, LEVEL_BEAM, SOME_BEAM) if kind in columns), BEAM)
    total, beam, diffuse = (columns.get(kind, unknown) for kind in (GLOBAL, beam_kind, DIFFUSE))
    if GLOBAL not in columns and not (beam > DARK).any() and (diffuse > LIT).sum() > records.per_day:
        workers.warn(
            f"The beam in {records.name} is 0 throughout, so only its diffuse light counts. Unless the sun never "
            "shone, give a file with a sound beam, or with the global irradiance."
        )
    light, days = np.fmax(total, diffuse), _days(records)
    for kind in [kind for kind in (GLOBAL, DIFFUSE, beam_kind) if kind in columns]:
        # What the other columns prove to be there. Where the beam is, some of the sky is bright too.
        proven = diffuse if kind == GLOBAL else np.fmax(total, beam / 10) if kind == DIFFUSE else total - diffuse
        dead = np.abs(columns[kind]) <= DARK
        if kind == beam_kind and DIFFUSE not in columns:  # no clouds let this much through without a beam
            dead, proven = dead & (total > LIT), np.maximum(total - MOST_DIFFUSE * (course.level + course.swing), 0)
        else:
            dead &= proven > LIT
        dead &= _notable(records, days, np.where(dead, proven, 0), light)[days]
        if dead.any():
            columns[kind][dead] = np.nan
            workers.warn(
                f"The {kind} irradiance of {records.name} is 0 in {dead.sum():,} records in which its other columns "
                f"show light, {_when(records, dead)}. There it counts as missing, and comes from the others."
            )


def check_sums(records: Records, course: Course, workers: Workers) -> None:
    """Name the days on which beam and diffuse light come to more than the global irradiance, or to less."""
    columns = records.columns
    if GLOBAL not in columns or len(columns) < 2:
        return
    beam = columns[BEAM] * np.maximum(course.sines(), 0) if BEAM in columns else columns.get(LEVEL_BEAM, 0)
    excess = np.nan_to_num(beam + columns.get(DIFFUSE, 0) - columns[GLOBAL])
    days, total = _days(records), np.maximum(np.nan_to_num(columns[GLOBAL]), 0)
    for sign, word in ((1, "more"), (-1, "less"))[: len(columns) - 1]:  # one part alone can only be too large
        missed = sign * excess if len(columns) > 2 else np.maximum(excess, 0)
        off = _notable(records, days, missed, total)[days]
        if missed[off].sum() > NOTABLE_IN_ALL * total.sum():
            workers.warn(
                f"Beam and diffuse light in {records.name} miss its global irradiance, {_when(records, off)}: they "
                f"come to {missed[off].sum() / max(total.sum(), 1):.0%} {word} over the whole file, and are used as "
                "they are. Check that the headers fit their columns and that the file is for this place, or name only "
                "the sound columns in WEATHER_COLUMNS."
            )


def _days(records: Records) -> np.ndarray:
    days = ((records.times + records.clock_offset) // DAY).astype(int)
    return days - days.min()


def _notable(records: Records, days: np.ndarray, missed: np.ndarray, light: np.ndarray) -> np.ndarray:
    missed, light = (np.bincount(days, np.nan_to_num(values)) * records.step / HOUR for values in (missed, light))
    return missed > np.maximum(NOTABLE_SHARE * light, NOTABLE_ENERGY)


def _when(records: Records, chosen: np.ndarray) -> str:
    first, last = (day_of(int((time + records.clock_offset) // DAY)) for time in records.times[chosen][[0, -1]])
    return f"on {first}" if first == last else f"between {first} and {last}"
