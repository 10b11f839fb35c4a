"""A weather file's rows as they stand, whatever its format."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import Enum, auto

import numpy as np
from numpy.typing import ArrayLike

from ...errors import InputError
from ...solar.position import DAY

# The kinds of column. All but the beam's are on level ground; a header may leave open which beam it is.
GLOBAL, DIFFUSE, BEAM, LEVEL_BEAM, SOME_BEAM = "global", "diffuse", "beam normal", "beam horizontal", "beam"
HOUR = 3600.0
LONGEST_STEP = 6 * HOUR
YEAR = 365.25 * DAY
EARTH_RADIUS = 6_371_000.0
Place = tuple[float, float]  # longitude, latitude


class Stamps(Enum):
    """What a format says of the moment that a row's irradiance stands for."""

    EXACT = auto()
    EDGE_OR_MIDDLE = auto()  # of the row's interval
    EARLY = auto()  # it lies somewhere in the hour that follows
    END = auto()  # of the row's interval
    INSTANT = auto()  # exact, and the value is no mean over the row's interval


@dataclass
class Records:
    name: str
    kind: str  # the format and its clock, for the log
    times: np.ndarray  # Unix seconds
    lines: np.ndarray  # in the file
    columns: dict[str, np.ndarray]  # NaN where a cell is empty
    stamps: Stamps
    headers: dict[str, str] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)  # texts that may name one
    taken: str = ""  # the columns, as WEATHER_COLUMNS would name them
    zone: str = "UTC"
    is_zone_assumed: bool = False  # neither the file nor the user gave one
    place: Place | None = None
    clock_offset: float = 0.0  # seconds ahead of UTC
    typical: bool = False
    interval: float = 0.0  # seconds that a value is summed over, where the file says that this is less than a step
    line_word: str = "line"
    told: str = ""  # how NetCDF was taken, for metadata

    def __post_init__(self) -> None:
        if len(self.times) < 2:
            raise InputError(f"{self.name} has fewer than two rows of weather. Give a file with at least a day of it.")
        if self.place and not (abs(self.place[0]) <= 360 and abs(self.place[1]) <= 90):
            raise InputError(
                f"{self.name} gives the longitude {self.place[0]:g} and the latitude {self.place[1]:g}, which is no "
                "place on Earth. Correct its header."
            )
        self.per_day = self._count_per_day()

    @property
    def step(self) -> float:
        return DAY / self.per_day

    def _count_per_day(self) -> int:
        steps = np.diff(np.unique(self.times))
        step = float(np.median(steps)) if len(steps) else DAY
        per_day = round(DAY / step)
        if step > 1.02 * LONGEST_STEP or step < 1 or abs(per_day * step / DAY - 1) > 0.02:
            raise InputError(
                f"The rows of {self.name} are {step / 60:.4g} minutes apart. Give weather for every six hours, or "
                "at a shorter step that divides the day, with the time of day in each row."
            )
        return per_day


def metres_between(places: ArrayLike, other: ArrayLike) -> np.ndarray:
    """Each is a longitude and a latitude, or arrays of them."""
    (lon, lat), (other_lon, other_lat) = np.radians(places), np.radians(other)
    cosine = np.sin(lat) * np.sin(other_lat) + np.cos(lat) * np.cos(other_lat) * np.cos(lon - other_lon)
    return EARTH_RADIUS * np.arccos(np.clip(cosine, -1, 1))


def unix_times(years: np.ndarray, months: np.ndarray, days: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    """NaN where there is no such day."""
    known = (np.abs(years - 2000) <= 400) & (np.abs(months - 6.5) < 6) & (days >= 1)
    month = np.where(known, (years - 1970) * 12 + months - 1, 0).astype(int).astype("datetime64[M]")
    first, following = (start.astype("datetime64[D]").astype(int) for start in (month, month + 1))
    return np.where(known & (days <= following - first), (first + days - 1) * DAY + seconds, np.nan)
