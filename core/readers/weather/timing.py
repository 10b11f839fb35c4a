"""A weather file's clock, checked against the sun.

At the right time, global = diffuse + beam × sin(elevation). A file without all three is judged by when its light
comes and goes, which is less sharp.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...clock import offset_text
from ...solar.period import months_of
from ...solar.position import DAY, Sun
from ...workers import Workers
from .records import BEAM, DIFFUSE, GLOBAL, HOUR, Place, Records, Stamps

MINUTE = 60.0
TOLERANCE_BY_SUM, TOLERANCE_BY_DAYLIGHT = 8 * MINUTE, 20 * MINUTE
MOST_RECORDS, FEWEST_RECORDS = 600, 4
SUNNY = 50.0  # W/m² of beam
SATURATION = 0.12  # of the brightest; light above it counts alike, so that clouds matter little
SUMMER_TIME = 40 * MINUTE
ZONE_RANGE = (-1.5, 3.5)  # hours by which civil clocks are ahead of the sun
ZONES = (*range(-12, 0), *range(1, 15), -3.5, 3.5, 4.5, 5.5, 5.75, 6.5, 9.5)  # hours, other than UTC
AT_ONCE = 50_000  # records
KNOWN = (Stamps.EXACT, Stamps.INSTANT)
MOST_BY_NIGHT = 0.1  # of all light
SEASONS = ((11, 0, 1), (5, 6, 7))


class Course(NamedTuple):
    """The sun at each record: the sine of its elevation is `level` + `swing` × cos(`hour_angle`)."""

    level: np.ndarray
    swing: np.ndarray
    hour_angle: np.ndarray
    distance: np.ndarray

    @classmethod
    def at(cls, times: np.ndarray, place: Place) -> Course:
        course, (lon, lat) = cls(*(np.empty(len(times)) for _ in cls._fields)), np.radians(place)
        for start in range(0, len(times), AT_ONCE):
            some = slice(start, start + AT_ONCE)
            sun = Sun.at(times[some])
            course.level[some] = np.sin(lat) * np.sin(sun.declination)
            course.swing[some] = np.cos(lat) * np.cos(sun.declination)
            course.hour_angle[some], course.distance[some] = sun.hour_angle(times[some]) + lon, sun.distance
        return course

    def sines(self, later: np.ndarray | float = 0.0) -> np.ndarray:
        return self.level + self.swing * np.cos(self.hour_angle + 2 * np.pi / DAY * later)

    def moved(self, later: float) -> Course:
        return self._replace(hour_angle=self.hour_angle + 2 * np.pi / DAY * later)

    def only(self, chosen: np.ndarray) -> Course:
        return Course(*(values[chosen] for values in self))


class Finding(NamedTuple):
    shift: float  # seconds to add to the file's times
    tolerance: float
    is_by_sum: bool


def measure(records: Records, course: Course, among: np.ndarray) -> Finding | None:
    """None if the records cannot tell."""
    if {GLOBAL, BEAM, DIFFUSE} <= records.columns.keys() and records.step <= HOUR:
        total, beam, diffuse = (records.columns[kind] for kind in (GLOBAL, BEAM, DIFFUSE))
        sunny = np.flatnonzero(among & (beam > SUNNY) & np.isfinite(total + diffuse))
        if len(sunny) >= FEWEST_RECORDS and np.ptp(records.times[sunny]) >= HOUR:
            sunny = sunny[:: len(sunny) // MOST_RECORDS + 1]
            return _by_sum(course.only(sunny), beam[sunny], (total - diffuse)[sunny])
    light = records.columns[GLOBAL if GLOBAL in records.columns else DIFFUSE]
    known = among & np.isfinite(light)
    found = _by_daylight(course.hour_angle[known], light[known], records.times[known], records.step)
    # In a few rows a day, afternoon cloud looks like a clock that is off.
    blur = records.step / (3 if records.stamps in KNOWN else 9) * (records.step > HOUR)
    return found and found._replace(tolerance=max(found.tolerance, blur))


def _by_sum(course: Course, beam: np.ndarray, on_level: np.ndarray) -> Finding:
    best = 0.0
    for reach, step in ((12 * HOUR, 30 * MINUTE), (30 * MINUTE, 3 * MINUTE), (3 * MINUTE, MINUTE / 4)):
        shifts = best + np.arange(-reach, reach + 1, step)
        misfits = np.abs(beam * np.maximum(course.sines(shifts[:, None]), 0) - on_level).mean(axis=1)
        best = float(shifts[misfits.argmin()])
    return Finding(best, TOLERANCE_BY_SUM, True)


def _by_daylight(hour_angles: np.ndarray, light: np.ndarray, times: np.ndarray, step: float) -> Finding | None:
    """Daylight is even about noon. Each time of day weighs the same, however many records it has."""
    if (light > 0).sum() < FEWEST_RECORDS:
        return None
    saturation = SATURATION if step <= HOUR else 1  # with few rows a day, the edges of daylight are too coarse
    light = np.clip(light / (saturation * np.percentile(light[light > 0], 98)), 0, 1)
    slots = (times % DAY // step).astype(int)
    counts = np.bincount(slots, minlength=round(DAY / step))
    by_slot = np.bincount(slots, light, len(counts)) / np.maximum(counts, 1)
    at_an_edge = (np.roll(counts, 1) == 0) | (np.roll(counts, -1) == 0)
    if (by_slot[at_an_edge] > 0.99).any():  # part of the day is cut off
        return None
    middle = np.angle((light / counts[slots] * np.exp(1j * hour_angles)).sum())
    return Finding(float(-middle / (2 * np.pi) * DAY), TOLERANCE_BY_DAYLIGHT, False)


def settle(records: Records, course: Course, shifted: float, lon: float, workers: Workers) -> tuple[float, float]:
    """Seconds from the file's times to the moments that they stand for, and those that the sun would add to them.

    Only the conventions that the format allows are applied, and a zone where none was given. Any other shift is named.
    `course` has the seconds that the user has `shifted` the times by.
    """
    name, found = records.name, measure(records, course, np.ones(len(records.times), bool))
    if found is None:
        told = f"{name} has too little daylight to check its clock against the sun. Its times are used as given."
        (workers.info if records.stamps in KNOWN and not records.is_zone_assumed else workers.warn)(told)
        return 0.0, 0.0
    ahead = _zone(records, found, lon) if records.is_zone_assumed and not shifted else 0.0
    if ahead:
        found = found._replace(shift=(found.shift + ahead + DAY / 2) % DAY - DAY / 2 - ahead)
        records.zone, records.clock_offset = offset_text(ahead), ahead
        workers.warn(
            f"{name} names no time zone, and by the sun its clock is not UTC, so it is read in {records.zone}. "
            f"To be sure, give its {'zone in WEATHER_COLUMNS, as in “zone=+01:00”' if records.told else 'TIME_ZONE'}."
        )
    applied = _convention(records, found._replace(shift=found.shift + ahead), workers) - ahead
    left = found.shift - applied
    if _keeps_summer_time(records, course):
        workers.warn(
            f"The clock of {name} moves by about an hour against the sun between winter and summer. If it keeps "
            "daylight saving time, give TIME_ZONE as a name such as Europe/Zurich; if not, as an offset such as "
            "+01:00. To overrule a zone that the file names, give it in WEATHER_COLUMNS, as in “zone=+01:00”."
        )
    elif abs(left) > found.tolerance:
        workers.warn(
            f"The clock of {name} is {'about ' * (not found.is_by_sum)}{abs(left) / MINUTE:.0f} minutes "
            f"{'behind' if left > 0 else 'ahead of'} the sun, which moves light between morning and afternoon. Its "
            f"times are used as they are. Check its time zone, or set WEATHER_SHIFT to {(shifted + left) / MINUTE:.0f}."
        )
    elif (share := _share_by_night(records, course.moved(applied))) > MOST_BY_NIGHT:
        workers.warn(
            f"{share:.0%} of the light in {name} comes while the sun is down, and is used as it is. Check that its "
            "values are for each step alone, and are no running sums or means."
        )
    else:
        workers.info(f"The clock of {name} agrees with the sun within {np.ceil(abs(left) / MINUTE + 0.1):.0f} min.")
    return applied, left


def _share_by_night(records: Records, course: Course) -> float:
    light = np.nan_to_num(records.columns[GLOBAL if GLOBAL in records.columns else DIFFUSE])
    is_night = np.maximum(course.sines(-records.step / 2), course.sines(records.step / 2)) < -0.1
    return float(light[is_night & (light > SUNNY)].sum() / max(light[light > 0].sum(), 1))


def _zone(records: Records, found: Finding, lon: float) -> float:
    """Seconds ahead of UTC of the clock that fits the sun best, of those that are kept near this longitude."""

    def misfit(hours: float) -> float:
        return min(
            abs((found.shift + hours * HOUR - mark + DAY / 2) % DAY - DAY / 2) for mark in _marks(records, found)
        )

    if misfit(0) <= TOLERANCE_BY_DAYLIGHT:
        return 0.0
    solar = ((lon + 180) % 360 - 180) / 15
    near = [hours for hours in ZONES if ZONE_RANGE[0] <= (hours - solar + 12) % 24 - 12 <= ZONE_RANGE[1]]
    # A clock with summer time fits none closely, and still the nearest is far better than UTC.
    best = min(near, key=lambda hours: (round(misfit(hours) / MINUTE), hours % 1 > 0, abs(hours - solar)))
    return best * HOUR if misfit(best) <= TOLERANCE_BY_DAYLIGHT else 0.0


def _marks(records: Records, found: Finding) -> dict[float, str]:
    """Seconds to the middle of a row's interval, from each part of it that its time may mark."""
    if records.stamps == Stamps.EDGE_OR_MIDDLE and records.step > found.tolerance:
        return {0.0: "middle", records.step / 2: "start", -records.step / 2: "end"}
    return {0.0: "middle"}


def _convention(records: Records, found: Finding, workers: Workers) -> float:
    if records.stamps == Stamps.EARLY and -found.tolerance < found.shift < HOUR + found.tolerance:
        workers.info(
            f"By the sun, the irradiance of {records.name} is for {found.shift / MINUTE:.0f} min past its times."
        )
        return found.shift
    if records.stamps != Stamps.EDGE_OR_MIDDLE:
        return 0.0
    choices = _marks(records, found)
    best = min(choices, key=lambda shift: abs(found.shift - shift))
    if abs(found.shift - best) > max(found.tolerance, records.step / 5):
        return 0.0
    workers.info(f"By the sun, the times of {records.name} mark the {choices[best]} of their intervals.")
    return best


def _keeps_summer_time(records: Records, course: Course) -> bool:
    months = months_of((records.times // DAY).astype(int)) % 12
    seasons = [np.isin(months, season) for season in SEASONS]
    if min(season.sum() for season in seasons) < 10 * records.per_day:
        return False
    january, july = (measure(records, course, season) for season in seasons)
    return bool(january and july and SUMMER_TIME < abs(january.shift - july.shift) < 2 * SUMMER_TIME)
