"""Whether a weather record already holds the shade of the horizon under which it is used."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from . import clear_sky
from .irradiation import Place
from .position import DAY, Sun
from .sky_models import MeasuredSky, Sky
from .weather import Weather

LOWEST_SUN = 5.0  # degrees; haze and any station's own surroundings take a lower one
MARGIN = 1.0  # degrees by which a record's whole interval must lie behind the horizon, or clear of it
LEAST_HIDDEN_SKY = 0.02  # of the view of level ground; counting less twice does no harm
SHORTEST_STEP, NEAR = 900.0, 7200.0  # seconds: between the records that are looked at, and from shade to sun
SUNNY, DARK = 0.4, 0.1  # of the clear sky's beam; and of the beam that the nearest open record promises
FEWEST_DAYS = 4
CLOCK_ERRORS = (0.0, -1200.0, 1200.0)  # seconds; the shade itself misleads the check of a file's clock
PLACE_STEP = 0.1  # degrees


class _Course(NamedTuple):
    """The records by day, over at most a year."""

    times: np.ndarray
    azimuths: np.ndarray  # (3, records): at the start, the middle and the end of each interval
    elevations: np.ndarray
    clearness: np.ndarray  # the beam, as a share of the clear sky's


class StationShade:
    """Under a horizon that the station shares, the beam is gone whenever the sun is hidden, and back just beside."""

    def __init__(self, sky: Sky, warn: Callable[[str], None]) -> None:
        self._weather, self._warn = sky.weather if isinstance(sky, MeasuredSky) else None, warn
        self._course = functools.lru_cache(maxsize=8 * len(CLOCK_ERRORS))(_course)

    def check(self, horizon: np.ndarray, lon: float, lat: float, whose: str) -> None:
        """Warn of the first horizon that the record shows. `horizon` is in degrees, for even sectors from north."""
        weather, horizon = self._weather, np.maximum(horizon, 0)
        if weather is None or np.mean(np.sin(np.radians(horizon)) ** 2) < LEAST_HIDDEN_SKY:
            return
        place = round(lon / PLACE_STEP) * PLACE_STEP, round(lat / PLACE_STEP) * PLACE_STEP
        courses = (self._course(weather, place, error) for error in CLOCK_ERRORS)
        if any(_shows(course, horizon, max(NEAR, 2 * weather.step)) for course in courses) and self._weather:
            self._weather = None
            self._warn(
                f"{weather.name} seems to hold the shade of {whose} already: its beam is gone whenever the sun is "
                "behind it. The horizon then counts twice, and the light comes out too low, often by 2% to "
                "15%. Take weather for an open horizon, such as PVGIS gives with its terrain shadows turned off."
            )


def _course(weather: Weather, place: Place, clock_error: float) -> _Course:
    records = np.asarray(weather.own_records[-366 * weather.per_day :: max(int(SHORTEST_STEP / weather.step), 1)])
    times = weather.times(records) + clock_error + weather.step * np.array([[-0.5], [0], [0.5]])
    azimuths, elevations = Sun.through(times).position(times, *place)
    # A beam that was split off the global light is 0 for a sun that the file's own clock puts low.
    stated = weather.times(records)
    high = np.minimum(elevations[1], Sun.through(stated).position(stated, *place)[1]) > LOWEST_SUN
    clear = 1000 * clear_sky.beam_normal(elevations[1, high], 1.0, 3.0)
    return _Course(times[1, high], azimuths[:, high], elevations[:, high], weather.irradiance(records[high])[1] / clear)


def _shows(course: _Course, horizon: np.ndarray, near: float) -> bool:
    """Each hidden record is set against the nearest open one, so that fog and afternoon cloud do not pass for shade."""
    sectors = np.arange(len(horizon) + 1) * (360 / len(horizon))
    above = course.elevations - np.interp(course.azimuths, sectors, np.append(horizon, horizon[0]))
    hidden, clear = np.flatnonzero((above < -MARGIN).all(axis=0)), np.flatnonzero((above > MARGIN).all(axis=0))
    if not (len(hidden) and len(clear)):
        return False
    nearest = clear[np.rint(np.interp(course.times[hidden], course.times[clear], np.arange(len(clear)))).astype(int)]
    telling = (np.abs(course.times[hidden] - course.times[nearest]) <= near) & (course.clearness[nearest] > SUNNY)
    hidden, nearest = hidden[telling], nearest[telling]
    days = len(np.unique(course.times[hidden] // DAY))
    return bool(days >= FEWEST_DAYS and course.clearness[hidden].sum() < DARK * course.clearness[nearest].sum())
