"""The days, and the part of each day, over which sunlight is summed."""

from __future__ import annotations

from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta, tzinfo

import numpy as np

from ..clock import parse_moment, parse_time_zone
from ..errors import InputError
from .position import DAY, Sun

MAX_DAYS = 366
SAMPLES_PER_SPAN = 130_000
GOLDEN_RATIO = 0.6180339887
EPOCH = date(1970, 1, 1)


def day_number(day: date) -> int:
    return day.toordinal() - EPOCH.toordinal()


def day_of(number: float) -> date:
    return EPOCH + timedelta(int(number))


def months_of(days: np.ndarray) -> np.ndarray:
    """Months since January 1970, from days since then."""
    return days.astype("datetime64[D]").astype("datetime64[M]").astype(int)


def noon_offsets(zone: tzinfo, days: np.ndarray) -> np.ndarray:
    """Seconds by which the zone's clocks are ahead of UTC on each day. They change at night, so noon tells."""
    offsets = (datetime.combine(day_of(day), time(12), zone).utcoffset() for day in days)
    return np.array([offset.total_seconds() if offset else 0.0 for offset in offsets])


def _time_of_day(given: time | str, key: str) -> time:
    if isinstance(given, str):
        text = given.strip()
        try:
            given = parse_moment(f"{EPOCH} {text}" + ":00" * text.isdigit()).timetz()
        except InputError:
            raise InputError(f"{key} is {text!r}, which is no time of day. Give one such as 14:00.", key) from None
    if given.tzinfo:
        raise InputError(f"{key} names a time zone. Give the time alone, and the zone as TIME_ZONE.", key)
    return given


@dataclass(frozen=True)
class DayWindow:
    """The part of each day that counts, by the clocks of `zone`, or without one by the sundial."""

    opens: time
    closes: time  # before `opens`, the window runs through midnight
    zone: str | None = None

    @classmethod
    def between(cls, opens: time | str | None, closes: time | str | None, zone: str | None) -> DayWindow | None:
        """None for the whole day. Either end is midnight unless it is given."""
        first, last = _time_of_day(opens or time(), "FROM_TIME"), _time_of_day(closes or time(), "TO_TIME")
        if first == last != time():
            raise InputError(f"FROM_TIME and TO_TIME are both {first:%H:%M}. Give two different times, or none.")
        return None if first == last else cls(first, last, zone)

    def __str__(self) -> str:
        return f"{self.opens:%H:%M} to {self.closes:%H:%M} {self.zone or 'true solar time'}"

    def holds(self, times: np.ndarray, sun: Sun, lon: float) -> np.ndarray:
        if self.zone:
            days = np.floor(times / DAY + lon / 360).astype(int)
            known = np.arange(days.min(), days.max() + 1)
            ahead = noon_offsets(parse_time_zone(self.zone), known)[days - known[0]]
        else:
            ahead = (sun.noon_offset / (2 * np.pi) + lon / 360) * DAY
        opens, closes = (3600 * at.hour + 60 * at.minute + at.second for at in (self.opens, self.closes))
        return (times + ahead - opens) % DAY < (closes - opens) % DAY


@dataclass(frozen=True)
class Period:
    """Whole days of local solar time, both ends included."""

    start: date
    end: date
    refraction: bool = False
    window: DayWindow | None = None

    def __post_init__(self) -> None:
        if self.end < self.start:
            raise InputError(f"END ({self.end}) is before START ({self.start}). Swap them.", "END")
        if self.days > MAX_DAYS:
            raise InputError(f"START to END spans {self.days} days, both included. Give at most a year ({MAX_DAYS}).")

    @classmethod
    def year(cls, year: int) -> Period:
        return cls(date(year, 1, 1), date(year, 12, 31))

    @property
    def days(self) -> int:
        return day_number(self.end) - day_number(self.start) + 1

    def months(self) -> list[Period]:
        starts = [day for n in range(self.days) if (day := self.start + timedelta(n)).day == 1 or n == 0]
        ends = [start - timedelta(1) for start in starts[1:]] + [self.end]
        return [replace(self, start=start, end=end) for start, end in zip(starts, ends)]

    def times(self, lon: float, per_day: int) -> np.ndarray:
        """Unix times, staggered from day to day so that their errors cancel."""
        days = day_number(self.start) + np.arange(self.days)[:, None]
        offsets = (0.5 + days * GOLDEN_RATIO) % 1
        return ((days + (np.arange(per_day) + offsets) / per_day - lon / 360) * DAY).ravel()

    @property
    def samples_per_day(self) -> int:
        return int(np.clip(SAMPLES_PER_SPAN // self.days, 360, 8640))
