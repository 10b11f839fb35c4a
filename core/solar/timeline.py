"""Series of moments: a map's, which lie equally far apart, and a site's, which follow its days or its weather."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date, datetime
from typing import NamedTuple

import numpy as np

from .. import quantities
from ..errors import InputError, TooLargeError
from .period import day_number, months_of
from .position import DAY
from .weather import Weather

MAX_MOMENTS = 600_000  # a year, minute by minute
HOUR = 3600.0
FARTHEST_MIDNIGHT = 3 * HOUR  # a clock that is farther from the sun than this would cut days in daylight
MAX_ROWS = 3_000_000


@dataclass(frozen=True)
class Moments:
    first: datetime  # its time zone names them all
    count: int = 1
    step: int = 0  # seconds

    @classmethod
    def between(cls, first: datetime, last: datetime, minutes: float) -> Moments:
        """From `first` on, as many as do not pass `last`."""
        quantities.SHADOW_STEP.check(minutes)
        # Python subtracts two times of one zone by their clock faces, so take timestamps.
        step, seconds = round(60 * minutes), round(last.timestamp() - first.timestamp(), 3)
        if seconds < 0:
            raise InputError(
                f"END_TIME ({_name(last)}) lies before DATETIME ({_name(first)}). "
                "Give a later END_TIME, or clear it for a single moment.",
                "END_TIME",
            )
        count = int(seconds // step) + 1
        if count > MAX_MOMENTS:
            raise TooLargeError(
                f"A STEP of {minutes:g} minutes gives {count:,} moments, and the limit is {MAX_MOMENTS:,}. Raise STEP "
                "or shorten the series. For sums over long times, the sun hours algorithm is much faster.",
                "STEP",
            )
        return cls(first, count, step)

    def at(self, index: int) -> datetime:
        return datetime.fromtimestamp(self.first.timestamp() + index * self.step, self.first.tzinfo)

    @property
    def last(self) -> datetime:
        return self.at(self.count - 1)

    def times(self) -> np.ndarray:
        """Unix seconds."""
        return self.first.timestamp() + np.arange(self.count) * float(self.step)

    def names(self) -> tuple[str, ...]:
        return tuple(_name(self.at(index)) for index in range(self.count))

    def hours(self) -> np.ndarray:
        """The part of the series that lies nearest to each moment: a step, or half of one at either end."""
        hours = np.full(self.count, self.step / 3600)
        hours[0] -= self.step / 7200
        hours[-1] -= self.step / 7200
        return hours


def _name(moment: datetime) -> str:
    """With its offset, which tells the two passes of a repeated hour apart."""
    return moment.isoformat(timespec="seconds")


class Timeline(NamedTuple):
    times: np.ndarray  # Unix seconds, each in the middle of its step
    step: float
    months: np.ndarray  # since January 1970, of each moment
    is_of_records: bool = False  # each moment is a whole record of weather

    @classmethod
    def of_days(cls, first: date, last: date, minutes: float, lon: float) -> Timeline:
        """The days begin at the full hour nearest to the sun's midnight."""
        per_day = _divide(DAY, minutes, "the day")
        numbers = _numbers(day_number(first) * per_day, (day_number(last) + 1) * per_day)
        step = DAY / per_day
        return cls((numbers + 0.5) * step - round(lon / 15) * HOUR, step, months_of(numbers // per_day))

    @classmethod
    def of_weather(cls, weather: Weather, records: range, minutes: float | None, lon: float | None) -> Timeline:
        """Each record whole, or cut into steps. Given `lon`, the days are moved so that they begin at night there."""
        parts = _divide(weather.step, minutes, f"the {weather.step / 60:g} minutes of the weather") if minutes else 1
        numbers, within = np.divmod(_numbers(records.start * parts, records.stop * parts), parts)
        days = numbers // weather.per_day
        # A few dark hours before New Year should not make a year of their own.
        months = months_of(days.clip(*map(day_number, weather.lit_days)) if records == weather.own_records else days)
        if lon is not None and abs(after_midnight := weather.phase + lon / 360 * DAY) > FARTHEST_MIDNIGHT:
            numbers -= int(after_midnight // weather.step)
        own = weather.typical | ((numbers >= weather.own_records.start) & (numbers < weather.own_records.stop))
        times = weather.times(numbers + (within + 0.5) / parts - 0.5)
        return cls(times[own], weather.step / parts, months[own], parts == 1)


def _divide(seconds: float, minutes: float, what: str) -> int:
    parts = seconds / (60 * minutes)
    if abs(parts - round(parts)) > 1e-6:
        raise InputError(f"STEP is {minutes:g} minutes, which does not divide {what}. Give one that does.", "STEP")
    return round(parts)


def _numbers(start: int, stop: int) -> np.ndarray:
    if stop - start > MAX_ROWS:
        raise InputError(
            f"Each site would get {stop - start:,} rows, and the limit is {MAX_ROWS:,}. "
            "Set START and END closer together, or raise STEP."
        )
    return np.arange(start, stop)
