"""A site's horizon profile, and what follows from it. All who ask whether the sun reaches a site ask here."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date, datetime, tzinfo
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .. import quantities
from ..clock import LOCAL, parse_time_zone
from ..errors import InputError, NoCrsError
from ..feedback import Feedback
from ..local_time import settle_zone
from ..packages import require
from ..solar.period import Period, day_number
from ..solar.position import DAY, Sun, refracted
from ..tables import values

if TYPE_CHECKING:  # it loads Numba, which should not slow QGIS's start
    from ..sky.crown_bands import AnyFoliage

MINUTES = (np.arange(1440) + 0.5) / 1440  # as shares of a day
DAYS_AT_A_TIME = 100
NEAR_ZONE = 5000.0
FIRST_BAND = 50.0
LIGHT_STEP = 2000.0
DIMMEST_LIGHT = 0.1
LIGHT_ALLOWANCE = 0.17  # radians under the terrain in front, where a dome still shows
LIGHT_GAIN = 20.0
FINEST_CELL = 5.0  # metres; finer DEMs come from lidar or photographs, whose errors are nothing like SRTM's
LARGEST_ERROR = 10.0  # degrees; far above any that the model was checked against


class Silhouette(NamedTuple):
    """Degrees and metres, NaN where there is no terrain. The last axis is azimuth."""

    elevations: np.ndarray
    distances: np.ndarray
    heights: np.ndarray
    x: np.ndarray  # in the DEM's CRS
    y: np.ndarray


@dataclass(frozen=True)
class Profile:
    """The horizon of one site. `x` and `y` are in the DEM's CRS; `lon` and `lat` are NaN if it has none."""

    name: str
    x: float
    y: float
    lon: float
    lat: float
    ground_height: float
    eye_height: float  # above the ground
    azimuths: np.ndarray
    horizon: Silhouette
    band_edges: np.ndarray
    bands: Silhouette  # (bands, azimuths)
    light_domes: np.ndarray | None
    svf: float  # of the ground's fitted plane
    svf_horizontal: float
    predicted_rmse: float  # NaN where the model does not hold
    prediction_note: str = ""  # why it does not
    shielding: float = np.nan  # the share of cosmic rays that reaches the site's surface
    is_on_roof: bool = False  # then `ground_height` is the roof's
    buildings: np.ndarray | None = None  # (bands, azimuths): True where a building forms the band's silhouette
    foliage: AnyFoliage | None = None  # what trees block above the horizon; it counts in both view factors
    slope: float = np.nan  # of the ground or the roof, in degrees
    aspect: float = np.nan  # the azimuth that it faces; NaN if it is level

    @property
    def title(self) -> str:
        return f"site {self.name}" if self.name[:1].isdigit() else self.name

    def table(self) -> Any:
        """A pandas DataFrame by azimuth [°]: the horizon's elevation [°], its distance and height [m], x and y."""
        pandas, columns = require("pandas"), ("elevation", "distance", "height", "x", "y")
        return pandas.DataFrame(dict(zip(columns, self.horizon)), pandas.Index(self.azimuths, name="azimuth"))

    def horizon_series(self, azimuths: Any = None) -> Any:
        """The horizon's elevation by azimuth [°], as the pandas Series that pvlib's `get_pvgis_horizon` gives.

        Given the sun's `azimuths` [°], it is the horizon in each of them, on their index. So the beam is lit where
        `position.apparent_elevation > profile.horizon_series(position.azimuth)`. Trees are no part of it.
        """
        pandas, index, elevations = require("pandas"), self.azimuths, self.horizon.elevations
        if azimuths is None:
            return pandas.Series(elevations, pandas.Index(index, name="horizon_azimuth"), name="horizon_elevation")
        try:
            angles = np.interp(np.atleast_1d(np.asarray(azimuths, float)), index, elevations, period=360)
            return pandas.Series(
                angles, azimuths.index if hasattr(azimuths, "iloc") else None, name="horizon_elevation"
            )
        except (TypeError, ValueError):
            raise InputError("azimuths is no series of numbers. Give degrees clockwise from north.") from None

    def sun_times(self, start: date | str, end: date | str | None = None, time_zone: str | tzinfo = "UTC") -> Any:
        """A pandas DataFrame with a row for each day from `start` to `end`, both included, to the minute.

        `first_sun`, `last_sun` and `hours` are those of the site, and `open_sunrise`, `open_sunset` and `open_hours`
        those of open ground. They hold for the sun's centre, with refraction. Times are NaT if it stays up or away.
        With a leaf density, `hours` count by the light that passes, and the times are those at which half of it does.
        """
        first, last = values.day("start", start), values.day("end", start if end is None else end)
        zone_name = values.time_zone("time_zone", time_zone)
        if not np.isfinite(self.lat):
            raise NoCrsError("The sun's place needs a latitude, and the site's DEM has no CRS. Assign its CRS.")
        if zone_name == LOCAL:
            zone_name = settle_zone(LOCAL, [(self.lon, self.lat)], (first, last), Feedback())
        pandas, zone = require("pandas"), parse_time_zone(zone_name)
        days = day_number(first) + np.arange(Period(first, last).days)
        parts = np.array_split(days, 1 + len(days) // DAYS_AT_A_TIME)
        paths = (path for part in parts for path in sun_paths(self, part))
        rows = [(*day.ends(day.seen), *day.ends(day.up), day.light.sum() / 60, day.up.sum() / 60) for day in paths]
        times = ("first_sun", "last_sun", "open_sunrise", "open_sunset")
        table = pandas.DataFrame(rows, pandas.date_range(first, last, name="day"), [*times, "hours", "open_hours"])
        for column in times:
            table[column] = pandas.to_datetime(table[column].round(), unit="s", utc=True).dt.tz_convert(zone)
        return table


def band_edges(count: int, distance: float) -> np.ndarray:
    """Logarithmic depth bands, two thirds of them inside 5 km, as in TerraLab. The first edge is 0."""
    if count == 1:
        return np.array([0, distance])
    near_end = min(NEAR_ZONE, distance)
    near_count = count if distance <= NEAR_ZONE else min(round(count * 2 / 3), count - 1)
    near = np.geomspace(near_end, near_end * FIRST_BAND / NEAR_ZONE, near_count)[::-1]
    return np.concatenate([[0], near, np.geomspace(near_end, distance, count - near_count + 1)[1:]])


def light_distances(distance: float) -> np.ndarray:
    return np.arange(1, distance // LIGHT_STEP + 1) * LIGHT_STEP


def light_domes(
    radiance: np.ndarray, distances: np.ndarray, ground_angles: np.ndarray, horizons_so_far: np.ndarray
) -> np.ndarray:
    """TerraLab's glow per azimuth, from samples of shape (azimuths, distances). Angles are in radians."""
    shows = (radiance > DIMMEST_LIGHT) & (ground_angles > horizons_so_far - LIGHT_ALLOWANCE)
    return np.where(shows, LIGHT_GAIN * radiance / np.maximum(distances / 1000, 1), 0).sum(axis=1)


def predicted_rmse(tangents: np.ndarray, distances: np.ndarray, slopes: np.ndarray, beta: float) -> float:
    """Pillot et al. (2016, Eq. 25 and 29): each horizon point is too high by β metres per degree of slope."""
    errors = np.arctan(tangents) - np.arctan(tangents - beta * slopes / distances)
    errors = errors[np.isfinite(errors)]
    return float(np.degrees(np.sqrt(np.mean(errors**2)))) if errors.size else np.nan


def why_no_prediction(rmse: float, beta: float, cell: float, is_elsewhere: bool) -> str:
    """Empty where Pillot's model holds. A β of the user's own is taken to be fitted on their DEM."""
    if beta == quantities.BETA.default and (is_elsewhere or cell < FINEST_CELL):
        dem = "shows another body" if is_elsewhere else f"has cells finer than {FINEST_CELL:g} m"
        reason = f"the model was fitted on SRTM's 90 m cells, and this DEM {dem}. Give a BETA that was fitted on it"
    elif rmse > LARGEST_ERROR:
        reason = "steep terrain right beside the site forms its horizon, and the model holds only for distant terrain"
    else:
        return ""
    return f"No DEM error is predicted: {reason}."


def sun_passing(profile: Profile, azimuths: np.ndarray, elevations: np.ndarray) -> np.ndarray:
    """The share of the sun's rays that the scene lets through. A sun under the horizontal counts as on it."""
    horizon = np.maximum(profile.horizon.elevations, 0).astype(azimuths.dtype)
    horizon = np.concatenate([horizon, horizon[:2]])
    place = azimuths * azimuths.dtype.type((len(horizon) - 2) / 360)
    whole = np.floor(place)
    before = whole.astype(np.intp)
    height = horizon.take(before) + np.diff(horizon).take(before) * (place - whole)
    passing = (np.maximum(elevations, 0) >= height).astype(np.float32)
    if profile.foliage:
        from ..sky.crown_bands import BANDS, EDGE_ANGLES

        bands = np.searchsorted(EDGE_ANGLES[1:BANDS], elevations, side="right")
        passing *= profile.foliage.passing((place + 0.5).astype(np.intp), bands)
    return passing


def highest_obstacle(profile: Profile) -> float:
    """The elevation above which the sun passes whole in every direction."""
    from ..sky.crown_bands import EDGE_ANGLES

    crowns = EDGE_ANGLES[profile.foliage.top_edge() if profile.foliage else 0]
    return max(float(profile.horizon.elevations.max()), float(crowns))


class SunDay(NamedTuple):
    """Each minute from one solar midnight to the next."""

    times: np.ndarray  # Unix seconds
    azimuths: np.ndarray
    elevations: np.ndarray  # as they appear through the air
    seen: np.ndarray  # with a leaf density, at least half of the sun
    light: np.ndarray  # how much each minute counts as sun: with a leaf density, by the share that passes

    @property
    def up(self) -> np.ndarray:
        return self.elevations > 0

    def ends(self, minutes: np.ndarray) -> tuple[float, float]:
        """The first and the last time of `seen` or of `up`; NaN if the sun stays up or away."""
        if minutes.all() or not minutes.any():
            return np.nan, np.nan
        # Start from a dark minute, so that a midnight sun does not rise at 00:00.
        shift = int(minutes.argmin())
        first, last = np.roll(self.times, -shift)[np.roll(minutes, -shift)][[0, -1]]
        return first, last

    def first_and_last(self, minutes: np.ndarray, zone: tzinfo) -> tuple[str, str]:
        """The same as clock times, or empty."""
        first, last = self.ends(minutes)
        if np.isnan(first):
            return "", ""
        return f"{datetime.fromtimestamp(first, zone):%H:%M}", f"{datetime.fromtimestamp(last, zone):%H:%M}"


def sun_paths(profile: Profile, days: np.ndarray) -> list[SunDay]:
    """`days` are counted from 1970."""
    times = (days[:, None] + MINUTES - profile.lon / 360) * DAY
    azimuths, geometric = Sun.through(times).position(times, profile.lon, profile.lat)
    apparent = refracted(geometric, profile.ground_height)
    light = sun_passing(profile, azimuths, apparent) * (apparent > 0)
    if not (profile.foliage and profile.foliage.is_graded):
        light = light == 1
    return [SunDay(*day) for day in zip(times, azimuths, apparent, light >= 0.5, light)]
