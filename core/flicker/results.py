"""What is found at a receptor."""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import date, datetime, tzinfo
from typing import NamedTuple

import numpy as np


class Spell(NamedTuple):
    """An unbroken run of one turbine's flicker, on the local clock. `end` is when its last minute is over."""

    turbine: str
    start: datetime
    end: datetime
    minutes: int


class Spells(NamedTuple):
    """The same as arrays, in the order of their starts, since a village has millions."""

    turbines: np.ndarray  # names
    starts: np.ndarray  # Unix time
    minutes: np.ndarray
    daily: np.ndarray  # the minutes of each day of the year, each counted once
    zone: tzinfo


class Limits(NamedTuple):
    hours: float  # a year
    minutes: float  # a day


@dataclass(frozen=True)
class Flicker:
    """A receptor's year, in the worst case but for `expected_hours`. x and y are in the DEM's CRS."""

    name: str
    x: float
    y: float
    hours: float
    days: int
    worst_minutes: int
    worst_date: date | None  # the first such day; None without flicker
    days_over: int  # the daily limit
    exceeds: bool  # either limit
    expected_hours: float  # NaN without sunshine or winds
    spells: int  # how many its calendar has
    _spells: Spells = field(repr=False, compare=False)

    @property
    def totals(self) -> dict[str, object]:
        """What a table has beside the numbers."""
        return {"worst_date": self.worst_date}

    def calendar(self) -> list[Spell]:
        """The spells of two turbines may overlap."""
        turbines, starts, lengths, _, zone = self._spells
        return [
            Spell(
                turbine,
                datetime.fromtimestamp(start, zone),
                datetime.fromtimestamp(start + 60 * minutes, zone),
                minutes,
            )
            for turbine, start, minutes in zip(turbines, starts.tolist(), lengths.tolist())
        ]

    def daily_minutes(self) -> np.ndarray:
        """For each day from 1 January on."""
        return self._spells.daily
