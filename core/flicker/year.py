"""A year of minutes on a local clock, and the sun in each of them as one place sees it."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from typing import NamedTuple

import numpy as np

from ..clock import parse_time_zone
from ..settings import Search
from ..solar.period import Period, day_number, months_of
from ..solar.position import DAY, Sun
from .climate import MONTHS, Climate
from .layout import COSINE, SECTOR, SINE, TANGENT, Minutes

MINUTE, MINUTES_AT_A_TIME = 60.0, 1 << 15
PLACE_STEP = 0.04  # degrees; eyes this near each other share their vertical, which is then off by 5 s of the sun's way
PLACE_BYTES = 12e6
PER_RADIAN = DAY / MINUTE / (2 * np.pi)  # minutes for a radian of hour angle
DRIFT = np.radians(0.5)  # the most by which the sun leaves its noon's circle within a day
Place = tuple[int, int]  # longitude and latitude, in steps


class SunTrack(NamedTuple):
    """The sun as one place sees it."""

    minutes: Minutes
    axes: np.ndarray  # east, north and up, in the body-centred frame
    latitude: float  # radians
    noons: np.ndarray  # in minutes of the year, from some days before it to some after
    declinations: np.ndarray
    sectors: np.ndarray  # whether the sun is ever high enough in each

    def passes(self, towards: np.ndarray, radii: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The first and the end of each day's minutes in which the sun may be behind balls, as (balls, days).

        `towards` is (balls, east, north and up), from the eye to their centres.
        """
        (east, north, up), lengths = towards.T, np.sqrt((towards**2).sum(axis=1)).clip(1e-3)
        polar = (north * np.cos(self.latitude) + up * np.sin(self.latitude)) / lengths
        hour_angles = np.arctan2(-east, up * np.cos(self.latitude) - north * np.sin(self.latitude))
        cones = np.where(radii < lengths, np.arcsin(np.minimum(radii / lengths, 1)) + DRIFT, np.pi)
        equatorial = np.sqrt(np.maximum(1 - polar**2, 1e-9))
        width, height, middle = np.array(
            [np.cos(cones) / equatorial, polar / equatorial, hour_angles * PER_RADIAN], np.float32
        )[..., None]
        cosines = width / np.cos(self.declinations) - height * np.tan(self.declinations)
        halves = (np.arccos(cosines.clip(-1, 1)) * np.float32(PER_RADIAN) + 2) * (cosines < 1)
        middles, count = self.noons + middle, len(self.minutes.days)
        return (middles - halves).astype(np.int32).clip(0, count), (middles + halves).astype(np.int32).clip(0, count)


class FlickerYear:
    """Each minute is judged at its middle. Any thread may ask for a `track`."""

    def __init__(
        self, year: int, zone: str, centre: tuple[float, float], climate: Climate, search: Search, memory: float
    ) -> None:
        self.zone, self.span, self._search = parse_time_zone(zone), Period.year(year), search
        dates = (date(year, 1, 1) + timedelta(day) for day in range(self.span.days + 1))
        midnights = np.array([datetime.combine(day, time(), self.zone).timestamp() for day in dates])
        self.start = float(midnights[0])
        self.days = np.repeat(np.arange(self.span.days, dtype=np.uint16), (np.diff(midnights) // MINUTE).astype(int))
        self._suns = np.empty((3, len(self.days)), np.float32)
        for first in range(0, len(self.days), MINUTES_AT_A_TIME):
            some = self._suns[:, first : first + MINUTES_AT_A_TIME]
            times = self.start + MINUTE * (first + np.arange(some.shape[1]) + 0.5)
            some[:] = Sun.through(times).vector(times).T
        months = (months_of(day_number(self.span.start) + np.arange(self.span.days)) % MONTHS).astype(np.uint8)[
            self.days
        ]
        is_up = self._seen_along(_axes(*np.radians(centre))[2]) > 0
        self.sunny_shares = climate.sunny_shares((np.bincount(months[is_up], minlength=MONTHS) / 60).tolist())
        self._sunny = self.sunny_shares.astype(np.float32)[months if climate else []]
        self._facing = climate.facing_shares().astype(np.float32)
        self._tracks: dict[Place, SunTrack] = {}
        self._most_tracks, self._lock = max(int(memory / PLACE_BYTES), 1), threading.Lock()

    def track(self, place: Place) -> SunTrack:
        with self._lock:
            track = self._tracks[place] = self._tracks.pop(place) if place in self._tracks else self._track(place)
            if len(self._tracks) > self._most_tracks:
                del self._tracks[next(iter(self._tracks))]
            return track

    def _seen_along(self, axis: np.ndarray) -> np.ndarray:
        return np.asarray(np.einsum("c,cm->m", axis.astype(np.float32), self._suns))

    def _track(self, place: Place) -> SunTrack:
        lon, lat = np.radians(np.multiply(place, PLACE_STEP))
        axes, count = _axes(lon, lat), self._search.sectors
        east, north, up = map(self._seen_along, axes)
        level = np.sqrt(east * east + north * north).clip(1e-6)
        turns = np.arctan2(-east, -north) * np.float32(0.5 / np.pi) + np.float32(0.5)
        turns = turns.clip(0, np.float32(1 - 1e-6))
        suns = np.empty((len(up), 4), np.float32)
        suns[:, SINE], suns[:, COSINE], suns[:, TANGENT] = east / level, north / level, up / level
        suns[:, SECTOR] = turns * count
        lowest = np.float32(np.tan(np.radians(self._search.horizon_floor)))
        chances = self._sunny * self._facing[(turns[: len(self._sunny)] * len(self._facing)).astype(np.int32)]
        sectors = np.bincount(suns[suns[:, TANGENT] > lowest, SECTOR].astype(np.int32), minlength=count) > 0
        mean_noons = (self.start // DAY + np.arange(-1, self.span.days + 3) + 0.5 - lon / (2 * np.pi)) * DAY
        sun = Sun.at(mean_noons)
        noons = (mean_noons - self.start) / MINUTE - sun.noon_offset * PER_RADIAN
        days = noons.astype(np.float32), sun.declination.astype(np.float32)
        return SunTrack(Minutes(suns, self.days, chances, lowest), axes, float(lat), *days, sectors)


def places_of(ups: np.ndarray) -> Iterator[tuple[Place, np.ndarray]]:
    """Each with the numbers of its eyes, from their verticals as (3, eyes)."""
    angles = np.degrees([np.arctan2(ups[1], ups[0]), np.arcsin(ups[2].clip(-1, 1))])
    lons, lats = np.rint(angles / PLACE_STEP).astype(int)
    keys = lons * 10_000 + lats
    for key in np.unique(keys):
        numbers = np.flatnonzero(keys == key)
        yield (int(lons[numbers[0]]), int(lats[numbers[0]])), numbers


def _axes(lon: float, lat: float) -> np.ndarray:
    up = np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    east = np.array([-np.sin(lon), np.cos(lon), 0])
    return np.array([east, np.cross(up, east), up])
