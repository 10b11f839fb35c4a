"""How much of the worst case to expect, from the months' sunshine and the winds' directions."""

from __future__ import annotations

import calendar
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import InputError

MONTHS = 12
SECTOR_COUNTS = (4, 8, 12, 16, 18, 24, 32, 36, 72)
LONGEST_DAY = 24  # hours; if no month has more, they are hours a day or shares
DULLEST_YEAR = 800  # hours, about those of the Faroes
DEGREES = np.arange(360) + 0.5


@dataclass(frozen=True)
class Climate:
    """`sunshine` is hours in each month. `wind_rose` is how often the wind comes from equal sectors, north first."""

    sunshine: tuple[float, ...] = ()
    wind_rose: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        for key, values in (("SUNSHINE", self.sunshine), ("WIND_ROSE", self.wind_rose)):
            if values and not (np.isfinite(values).all() and min(values) >= 0 and max(values) > 0):
                raise InputError(f"{key} has a negative or missing number, or only zeros. Give one for each part.", key)
        if self.sunshine and len(self.sunshine) != MONTHS:
            raise InputError(
                f"SUNSHINE has {len(self.sunshine)} numbers. Give the hours of each of the 12 months.", "SUNSHINE"
            )
        if self.sunshine and max(self.sunshine) <= LONGEST_DAY:
            raise InputError(
                f"SUNSHINE is at most {max(self.sunshine):g}, like hours a day or shares. Give each whole month's "
                "hours: multiply the hours a day by its days.",
                "SUNSHINE",
            )
        if self.wind_rose and len(self.wind_rose) not in SECTOR_COUNTS:
            raise InputError(
                f"WIND_ROSE has {len(self.wind_rose)} numbers. Give one for each of 8, 12, 16 or 36 equal sectors, "
                "clockwise from north, and leave out the calms.",
                "WIND_ROSE",
            )

    def __bool__(self) -> bool:
        return bool(self.sunshine or self.wind_rose)

    def doubts(self) -> list[str]:
        if not 0 < sum(self.sunshine) < DULLEST_YEAR:
            return []
        return [
            f"SUNSHINE adds up to only {sum(self.sunshine):.0f} hours a year. If these are percentages, the expected "
            "hours are about four times too few. Give hours."
        ]

    def sunny_shares(self, daylight: Sequence[float]) -> np.ndarray:
        """Of each month's hours of daylight."""
        for month, hours, most in zip(calendar.month_name[1:], self.sunshine, daylight):
            if hours > most + 1:
                raise InputError(
                    f"SUNSHINE gives {month} {hours:g} hours, but the sun is up for only {most:.0f}. Give hours, "
                    "from January on.",
                    "SUNSHINE",
                )
        return np.minimum(self.sunshine / np.maximum(daylight, 1), 1) if self.sunshine else np.ones(MONTHS)

    def facing_shares(self) -> np.ndarray:
        """For a sun in each degree of azimuth: a rotor that is turned by θ from it casts |cos θ| of its shadow."""
        if not self.wind_rose:
            return np.ones(len(DEGREES))
        count = len(self.wind_rose)
        winds = (np.arange(count)[:, None] + (np.arange(30) + 0.5) / 30 - 0.5) * 360 / count
        widths = np.abs(np.cos(np.radians(DEGREES[:, None, None] - winds))).mean(axis=2)
        return np.asarray((widths * self.wind_rose).sum(axis=1) / sum(self.wind_rose))

    def settings(self) -> dict[str, str]:
        return {key: " ".join(f"{value:g}" for value in values) for key, values in vars(self).items() if values}
