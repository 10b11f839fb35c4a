"""From a file's rows to all three irradiances at every time of day of every day."""

from __future__ import annotations

import calendar
import math
from dataclasses import replace
from datetime import date

import numpy as np

from ...errors import InputError
from ...solar import perez
from ...solar.period import day_number, day_of
from ...solar.position import DAY
from ...solar.weather import LEAP_DAY, LONGEST_GAP, Weather, calendar_rows
from ...workers import Workers
from .records import BEAM, DIFFUSE, GLOBAL, HOUR, LEVEL_BEAM, SOME_BEAM, Place, Records, Stamps
from .timing import AT_ONCE, Course

LOW_SUN = float(np.sin(np.radians(3)))  # under it, beam cannot be told from diffuse light, and a gap is no loss
SMALL_MARKER = -9  # by day, no instrument reads this far under 0
SPARSEST = 20  # slots per record
MOST_SLOTS = 5_000_000
AT_SEAMS = 0.01  # of a typical year's records may come twice, where its months meet
# Of the sine of the sun's elevation. The air dims a low sun; with 1, ERA5's three-hour means gave walls 5% too much.
BEAM_POWER, LEVEL_POWER = 0.4, 1.25
A_LEAP_YEAR = day_number(date(2000, 1, 1))


def without_idle_ends(records: Records, workers: Workers) -> Records:
    """A station's record may begin long before its pyranometer was mounted, or go on after it."""
    measured = records.times[np.any([values > -99 for values in records.columns.values()], axis=0)]
    if records.typical or len(measured) < 2:
        return records
    kept = (records.times >= measured.min()) & (records.times <= measured.max())
    if (~kept).sum() <= LONGEST_GAP * records.per_day or np.ptp(records.times) > SPARSEST * len(kept) * records.step:
        return records
    first, last = (day_of(int((time + records.clock_offset) // DAY)) for time in (measured.min(), measured.max()))
    workers.warn(f"{records.name} has irradiance only from {first} to {last}, so its other rows are left out.")
    columns = {kind: values[kept] for kind, values in records.columns.items()}
    return replace(records, times=records.times[kept], lines=records.lines[kept], columns=columns)


def kind_of_beam(records: Records, course: Course, workers: Workers) -> str:
    """Whether a column that is just called “beam” faces the sun or is on level ground."""
    columns, beam = records.columns, records.columns[SOME_BEAM]
    if GLOBAL in columns:  # only the beam on level ground always fits within the global irradiance
        is_normal = np.nansum(np.maximum(beam + columns.get(DIFFUSE, 0) - columns[GLOBAL], 0)) > 0.01 * np.nansum(beam)
    else:  # nor can it pass what arrives above the air, allowing for where in its interval a time lies
        highest = np.maximum(course.sines(-records.step / 2), course.sines(records.step / 2))
        is_normal = (beam > 0.85 * perez.SOLAR_CONSTANT * np.maximum(highest, LOW_SUN)).any()
    kind = BEAM if is_normal else LEVEL_BEAM
    told = f"“{records.headers[SOME_BEAM]}” of {records.name} is taken as {kind} irradiance"
    (workers.info if is_normal or GLOBAL in columns else workers.warn)(
        f"{told}, judging by its values. To be sure, name the column “dni” if it faces the sun, or else “bhi”."
    )
    return kind


def by_the_hour(records: Records, place: Place, shift: float, workers: Workers) -> Records:
    """Share out the light of longer rows by the sun's height, so that each keeps its energy. Times are middles."""
    parts, within = math.ceil(records.step / HOUR), 6
    samples = ((np.arange(parts * within) + 0.5) / (parts * within) - 0.5) * records.step
    course = Course.at(records.times + shift, place)
    sines = np.maximum(course.sines(samples[:, None]), 0).T.reshape(-1, parts, within)
    columns = dict(records.columns)
    if {GLOBAL, DIFFUSE} <= columns.keys():  # a mean of the beam over hours does not say how much reached the ground
        columns.pop(BEAM, None)
    times = np.rint(records.times[:, None] + samples.reshape(parts, within).mean(axis=1))
    for kind, values in columns.items():
        power = BEAM_POWER if kind == BEAM else LEVEL_POWER
        weights = (sines**power).mean(axis=2) + 1e-9
        if records.stamps == Stamps.INSTANT:
            columns[kind] = (weights * _between_instants(records.times, values, course.sines(), power, times)).ravel()
        else:
            columns[kind] = (values[:, None] * weights / weights.mean(axis=1, keepdims=True)).ravel()
    workers.info(f"Each row of {records.name} is shared out among {parts} shorter ones, by the height of the sun.")
    return replace(records, times=times.ravel(), lines=records.lines.repeat(parts), columns=columns)


def _between_instants(
    instants: np.ndarray, values: np.ndarray, sines: np.ndarray, power: float, times: np.ndarray
) -> np.ndarray:
    """How clear the sky is at (rows, parts) `times`. An instant tells that only while the sun is well up."""
    telling = np.flatnonzero((sines > LOW_SUN) & (values > SMALL_MARKER))
    telling = telling[np.argsort(instants[telling])]
    if not len(telling):
        return np.full(times.shape, np.nan)
    # Light and sun are interpolated apart, so that a low sun says less of the hours round it than a high one.
    light, sun = (np.interp(times, instants[telling], one) for one in (values[telling], sines[telling] ** power))
    return np.where(np.isnan(values)[:, None], np.nan, light / sun)


def complete(records: Records, course: Course, workers: Workers) -> np.ndarray:
    """Global, beam and diffuse, as (3, records). Any two give the third, and global alone is split."""
    sines, none = np.maximum(course.sines(), 0), np.broadcast_to(np.nan, len(records.times))
    total, beam, level_beam, diffuse = (
        np.where((values <= SMALL_MARKER) & (sines > LOW_SUN), np.nan, np.maximum(values, 0))
        for values in (records.columns.get(kind, none) for kind in (GLOBAL, BEAM, LEVEL_BEAM, DIFFUSE))
    )
    level_beam = _or(level_beam, beam * sines)
    total = _or(total, level_beam + diffuse)
    diffuse = _or(diffuse, np.maximum(total - level_beam, 0))
    unsplit = np.isnan(diffuse) & (total > 0)
    if unsplit.any():
        which = "only global irradiance" + f" in {unsplit.sum():,} records" * (len(records.columns) > 1)
        workers.info(f"{records.name} has {which}, which is split into beam and diffuse by Erbs et al. (1982).")
    diffuse = _or(diffuse, total * perez.diffuse_fraction(total, np.degrees(np.arcsin(sines)), course.distance))
    inferred = np.maximum(total - diffuse, 0) * (sines > LOW_SUN) / np.maximum(sines, LOW_SUN)
    inferred = np.minimum(inferred, perez.SOLAR_CONSTANT)
    return np.stack([total, _or(beam, inferred), np.where(np.isnan(beam), total - inferred * sines, diffuse)])


def _or(values: np.ndarray, otherwise: np.ndarray) -> np.ndarray:
    return np.where(np.isnan(values), otherwise, values)


def lay_out(records: Records, values: np.ndarray, shift: float, place: Place) -> Weather:
    """`shift` moves the times, but leaves each record on the day that the file gives it."""
    per_day = records.per_day
    numbers, within = _numbered(records, records.times + records.clock_offset)
    days, slots = np.divmod(numbers, per_day)
    distinct = np.unique(days)
    typical = _is_typical(records, distinct, calendar_rows(days) * per_day + slots, numbers)
    if typical:
        first_day, day_count, rows = A_LEAP_YEAR, 366, calendar_rows(days)
    else:
        first_day, day_count, rows = int(distinct[0]), int(np.ptp(distinct)) + 1, days - distinct[0]
    if not typical and day_count * per_day > SPARSEST * len(days) + 366 * 24:
        raise InputError(
            f"{records.name} has only {len(days):,} rows from {day_of(distinct[0])} to {day_of(distinct[-1])}. "
            "Check the years in its first and last rows."
        )
    if day_count * per_day > MOST_SLOTS:
        raise InputError(
            f"{records.name} spans {day_count * per_day:,} steps of {records.step:g} s, and the limit is "
            f"{MOST_SLOTS:,}. Keep fewer days, or resample it to longer steps."
        )
    _refuse_clashes(records, numbers, values)
    grid = np.full((3, day_count, per_day), np.nan)
    grid[:, rows, slots] = values

    has_leap_day = not typical or 2 * (rows == LEAP_DAY).sum() > (rows == LEAP_DAY - 1).sum()
    if not has_leap_day:
        for row in (LEAP_DAY - 1, LEAP_DAY + 1):  # hours that a change of zone has moved onto a leap day
            grid[:, row] = _or(grid[:, row], grid[:, LEAP_DAY])
        grid[:, LEAP_DAY] = grid[:, LEAP_DAY - 1]
    phase = within - records.clock_offset + shift
    daylight = np.empty(day_count * per_day, bool)
    for start in range(0, len(daylight), AT_ONCE):
        times = phase + first_day * DAY + np.arange(start, min(start + AT_ONCE, len(daylight))) * records.step
        daylight[start : start + AT_ONCE] = Course.at(times, place).sines() > LOW_SUN
    daylight = daylight.reshape(day_count, per_day)
    missing = np.isnan(grid).any(axis=0)
    grid[:, missing & ~daylight] = 0
    _fill(grid, missing & daylight)
    own = range(int(numbers.min()), int(numbers.max()) + 1)
    if typical:
        own = _on_one_year(rows * per_day + slots, per_day, day_of(days[0]).year, has_leap_day, own)
    filled = missing & daylight
    how = records.taken, records.zone, records.told
    return Weather(records.name, grid, daylight, filled, phase, own, typical, has_leap_day, *how)


def _is_typical(records: Records, days: np.ndarray, places: np.ndarray, numbers: np.ndarray) -> bool:
    """Whether the records, at these `places` of a calendar, are months of different years or are said to be."""
    twice, rows = len(np.unique(numbers)) - len(np.unique(places)), np.unique(calendar_rows(days))
    if twice > AT_SEAMS * len(places) * (np.ptp(days) > 2 * 366):
        return False
    is_unbroken = len(rows) >= 360 or (len(rows) > 50 and np.ptp(rows) <= len(rows))
    return records.typical or bool(is_unbroken and np.ptp(days) > 366)


def _numbered(records: Records, clock_times: np.ndarray) -> tuple[np.ndarray, float]:
    """Whole steps since 1970, and the seconds by which the records follow them."""
    step = records.step
    turns = np.exp(2j * np.pi * (clock_times % step) / step)
    within = round(float(np.angle(turns.sum())) / (2 * np.pi) * step) % step
    numbers = np.rint((clock_times - within) / step)
    astray = np.abs(clock_times - within - numbers * step) > step / 5
    if astray.any():
        raise InputError(
            f"The rows of {records.name} are {step / 60:g} minutes apart, but {records.line_word} "
            f"{records.lines[astray.argmax()]} is out of step. Correct its time, or resample the table to even steps."
        )
    return numbers.astype(int), within


def _refuse_clashes(records: Records, numbers: np.ndarray, values: np.ndarray) -> None:
    order = np.argsort(numbers, kind="stable")
    again = np.flatnonzero(np.diff(numbers[order]) == 0)
    earlier, kept, values = order[again], values[:, order[again + 1]], values[:, order[again]]
    clashes = (np.abs(kept - values) > 1).any(axis=0) | (np.isnan(kept[0]) & (values[0] > 0))
    if clashes.any():
        raise InputError(
            f"The time in {records.line_word} {records.lines[earlier[clashes].min()]} of {records.name} comes again "
            "with other values. Keep the rows of one place only, and give hours from 0 to 23 or with AM and PM."
        )


def _fill(grid: np.ndarray, gaps: np.ndarray) -> None:
    """From the same time on other days; failing that, from the times before and after."""
    grid[:, gaps] = np.nan
    lines = [grid[:, :, slot] for slot in np.flatnonzero(gaps.any(axis=0))]
    for line in [*lines, grid.reshape(3, -1)] if lines else []:
        known = ~np.isnan(line[0])
        for values in line if known.any() else []:
            values[~known] = np.interp(np.flatnonzero(~known), np.flatnonzero(known), values[known])


def _on_one_year(places: np.ndarray, per_day: int, year: int, has_leap_day: bool, dated: range) -> range:
    """The records of a typical year, laid on its first year or the next that has as many days."""
    places = np.unique(places)
    gaps = np.diff(places)
    if gaps.max(initial=0) > max(LONGEST_GAP * per_day, 366 * per_day - np.ptp(places)):  # they run over New Year
        if len(dated) < 366 * per_day - gaps.max() + 2 * per_day:
            return dated
        after = _on_one_year(places[: gaps.argmax() + 1], per_day, year + 1, has_leap_day, dated)
        new_year = day_number(date(day_of(after.start // per_day).year, 1, 1))
        return range((new_year - 366) * per_day + int(places[gaps.argmax() + 1]), after.stop)
    while calendar.isleap(year) != has_leap_day:
        year += 1
    first, last = (
        (day_number(date(year, 1, 1)) - (not has_leap_day and place >= LEAP_DAY * per_day)) * per_day + int(place)
        for place in (places.min(), places.max())
    )
    return range(first, last + 1)
