"""Measured irradiance, laid out by day and time of day, so that a typical year can stand for any year."""

from __future__ import annotations

import calendar
import hashlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from ..errors import InputError
from .period import Period, day_number, day_of, months_of
from .position import DAY

LEAP_YEAR_MONTH_STARTS = np.cumsum([0, *(calendar.monthrange(2000, month)[1] for month in range(1, 12))])
LEAP_DAY = 59
LONGEST_GAP = 7  # days
MOST_YEARS = 400
MOST_FILLED = 0.5  # of the daylight


def calendar_rows(days: np.ndarray) -> np.ndarray:
    """Where days since 1970 fall in the calendar of a leap year, 0 to 365."""
    months = months_of(days)
    starts = months.astype("datetime64[M]").astype("datetime64[D]").astype(int)
    return LEAP_YEAR_MONTH_STARTS[months % 12] + days - starts


def require_days(name: str, own: tuple[date, date], first: date, last: date) -> None:
    if first < own[0] or last > own[1]:
        raise InputError(
            f"{name} covers {own[0]} to {own[1]}, but {first} to {last} is asked for. "
            "Set START and END within that, or give weather for those days."
        )


@dataclass(frozen=True, eq=False)
class Weather:
    """Record n stands for the Unix time `phase` + n·`step`, and lies on day n // `per_day` of the file's clock."""

    name: str
    values: np.ndarray  # W/m² as (global horizontal, beam normal, diffuse horizontal; days; records of a day)
    daylight: np.ndarray  # (days, records of a day)
    filled: np.ndarray  # likewise: daylight that the file lacks
    phase: float
    own_records: range  # those that the file holds; for a typical year, one year of them
    typical: bool  # its days are those of a leap year's calendar, and serve every year
    has_leap_day: bool = True
    columns: str = ""  # those that were read, as WEATHER_COLUMNS names them
    zone: str = ""  # of the file's clock
    taken: str = ""  # how NetCDF or xarray data were understood

    @property
    def per_day(self) -> int:
        return int(self.values.shape[2])

    @property
    def step(self) -> float:
        return DAY / self.per_day

    @property
    def own_days(self) -> tuple[date, date]:
        return day_of(self.own_records[0] // self.per_day), day_of(self.own_records[-1] // self.per_day)

    @property
    def how_read(self) -> str:
        return self.taken or (self.columns and f"{self.columns}, zone={self.zone}")

    @property
    def lit_days(self) -> tuple[date, date]:
        """Its own days, without one of which it has only some hours of night, as if its first time ends an interval."""
        if self.typical:
            return self.own_days
        (first, start), (last, end) = (divmod(self.own_records[at], self.per_day) for at in (0, -1))
        first += bool(start and first < last and not self.daylight[0, start:].any())
        last -= bool(end + 1 < self.per_day and first < last and not self.daylight[-1, : end + 1].any())
        return day_of(first), day_of(last)

    def times(self, records: np.ndarray) -> np.ndarray:
        return self.phase + records * self.step

    def records_at(self, times: np.ndarray) -> np.ndarray:
        return np.rint((times - self.phase) / self.step).astype(int)

    def irradiance(self, records: np.ndarray) -> np.ndarray:
        """Global, beam and diffuse, as (3, records)."""
        days, slots = np.divmod(records, self.per_day)
        return self.values[:, self._rows(days), slots]

    def digest(self) -> str:
        return hashlib.sha256(self.values.tobytes() + f"{self.phase} {self.own_records}".encode()).hexdigest()[:16]

    def records_of(self, first: date, last: date) -> range:
        """Refuses days that the file does not cover."""
        if not self.typical:
            require_days(self.name, self.own_days, first, last)
        if last.year - first.year > MOST_YEARS:
            raise InputError(
                f"{first} to {last} is asked for, and the limit with weather is {MOST_YEARS} years. "
                "Set START and END closer together."
            )
        return range(day_number(first) * self.per_day, (day_number(last) + 1) * self.per_day)

    def check(self, records: range, info: Callable[[str], None], warn: Callable[[str], None]) -> None:
        """Say how these records come about, and name the gaps among them."""
        (first_day, start), (last_day, end) = (divmod(record, self.per_day) for record in (records[0], records[-1]))
        days = np.arange(first_day, last_day + 1)
        rows, first, last = self._rows(days), day_of(days[0]), day_of(days[-1])
        if self.typical:
            info(f"{self.name} is taken as a typical year, and laid on {first} to {last} by month and day.")
            if not self.has_leap_day and (rows == LEAP_DAY).any():
                info(f"{self.name} has no 29 February, so that day gets the weather of the 28th.")
        filled, daylight = (flags.sum(axis=1)[rows] for flags in (self.filled, self.daylight))
        for counts, flags in ((filled, self.filled), (daylight, self.daylight)):
            counts[0] -= flags[rows[0], :start].sum()
            counts[-1] -= flags[rows[-1], end + 1 :].sum()
        self._name_gaps(days, filled, daylight, warn)

    def one_year(self) -> tuple[Weather, Period]:
        """The weather of a calendar year: the last whole one, or else the last twelve months laid on a calendar."""
        first, last = self.own_days
        year = last.year - (last < date(last.year, 12, 31))
        if first <= date(year, 1, 1):
            return self, Period.year(year)
        if (last - first).days < 364:
            raise InputError(
                f"{self.name} covers {first} to {last}, but the report sums a year. "
                "Give a whole year of weather, or none for a clear sky.",
                "WEATHER",
            )
        days = np.arange(day_number(first), day_number(last) + 1)[-366:]
        rows = np.full(366, -1)
        rows[calendar_rows(days)] = self._rows(days)
        rows = np.where(rows < 0, np.roll(rows, 1), rows)
        laid = {key: getattr(self, key)[..., rows, :] for key in ("values", "daylight", "filled")}
        return replace(self, **laid, typical=True), Period.year(last.year)

    def _rows(self, days: np.ndarray) -> np.ndarray:
        """A solar day may reach some hours past the file's first or last day, which then stands in."""
        if self.typical:
            return calendar_rows(days)
        return np.clip(days - self.own_records[0] // self.per_day, 0, self.values.shape[1] - 1)

    def _name_gaps(
        self, days: np.ndarray, filled: np.ndarray, daylight: np.ndarray, warn: Callable[[str], None]
    ) -> None:
        if not filled.any():
            return
        first, last = (day_of(day) for day in days[filled > 0][[0, -1]])
        when = f"on {first}" if first == last else f"between {first} and {last}"
        lack = f"{self.name} lacks {filled.sum():,} of {daylight.sum():,} daylight records, {when}."
        empty = np.concatenate([[0], np.cumsum((filled == daylight) & (filled > 0))])
        has_long_gap = (empty[LONGEST_GAP + 1 :] - empty[: -LONGEST_GAP - 1] > LONGEST_GAP).any()
        if has_long_gap or filled.sum() > MOST_FILLED * daylight.sum():
            raise InputError(f"{lack} That gap is too large to fill. Set START and END to days that it covers.")
        warn(f"{lack} Each gap is filled from the same time of day on the days before and after.")
