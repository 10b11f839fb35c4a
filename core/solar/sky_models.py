"""The skies, clear, measured and from a grid, as what they send along the sun's path."""

from __future__ import annotations

import functools
import hashlib
from dataclasses import dataclass, field, replace
from typing import ClassVar, NamedTuple, Union

import numpy as np

from .. import quantities
from . import clear_sky, perez
from .period import Period
from .position import DAY, Sun
from .weather import Weather
from .weather_grid import Nodes, StraightNodes, corners

PRESSURES = np.array([0.35, 0.47, 0.7, 0.93, 1.05])  # the beam is interpolated between these, −400 m to 8850 m
FINE_STEP = 0.01  # degrees
CLEANEST_AIR = 1.0  # Linke turbidity
NEAR_DATE_LINE = 140.0  # degrees east or west, beyond which a country may keep the other side's date


class SunPath(NamedTuple):
    """Evenly spaced moments at one place."""

    lon: float
    lat: float
    times: np.ndarray
    elevations: np.ndarray  # geometric
    distances: np.ndarray
    up: np.ndarray
    counted: np.ndarray  # within the window of the day


class Sent(NamedTuple):
    """Sums and terms in kW/m², a term per moment."""

    rays: np.ndarray  # facing the sun, in Float32, as (kinds, moments that are up and counted)
    spread: tuple[float, float, float]  # isotropic light, the horizon band, and the light that the ground reflects


@functools.lru_cache(maxsize=4)
def _clear_light(linke: float) -> np.ndarray:
    """Diffuse light, then the beam at each of `PRESSURES`, for each `FINE_STEP` of the sun's elevation."""
    elevations = np.arange(round(90 / FINE_STEP) + 1) * FINE_STEP
    beams = clear_sky.beam_normal(elevations, PRESSURES[:, None], linke)
    return np.vstack([clear_sky.diffuse_horizontal(elevations, linke), beams]).astype(np.float32)


def _brightest(elevations: np.ndarray, distances: np.ndarray) -> np.ndarray:
    """W/m² of beam through the cleanest air, on the highest summit."""
    return 1000 * clear_sky.beam_normal(np.minimum(elevations, 90), PRESSURES[0], CLEANEST_AIR) / distances**2


@dataclass(frozen=True)
class ClearSky:
    """Its kinds of ray are the beam at each of `PRESSURES`."""

    linke: float = quantities.LINKE.default
    is_clear: ClassVar[bool] = True

    def __post_init__(self) -> None:
        quantities.LINKE.check(self.linke)

    def along(self, path: SunPath) -> Sent:
        shining = path.up & path.counted
        steps = np.rint(np.maximum(path.elevations[shining], 0) / FINE_STEP).astype(np.intp)
        light = _clear_light(self.linke).take(steps, axis=1)
        light /= np.square(path.distances[shining], dtype=np.float32)
        return Sent(light[1:], (float(light[0].sum(dtype=float)), 0.0, 0.0))

    def day_longitude(self, lon: float) -> float:
        return lon

    def around(self, lon: np.ndarray, lat: np.ndarray) -> list[tuple[ClearSky, np.ndarray]]:
        return [(self, np.ones(len(lon), np.float32))]

    def at(self, lon: float, lat: float) -> ClearSky:
        return self

    def __str__(self) -> str:
        return f"a clear sky with a Linke turbidity of {self.linke:g}"


@dataclass(frozen=True)
class MeasuredSky:
    """Its kinds of ray are the beam and the circumsolar light."""

    weather: Weather
    albedo: float = quantities.ALBEDO.default
    is_clear: ClassVar[bool] = False

    def __post_init__(self) -> None:
        quantities.ALBEDO.check(self.albedo)

    def along(self, path: SunPath) -> Sent:
        records, terms, _ = self._by_record((path.lon, path.lat), path.times, path.up)
        counts = np.bincount(records[path.counted], minlength=terms.shape[1])
        isotropic, band, ground = (terms[2:] * counts).sum(axis=1) / 1000
        rays = (terms[:2] / 1000).astype(np.float32).take(records[path.up & path.counted], axis=1)
        return Sent(rays, (isotropic, band, ground))

    def terms(self, place: tuple[float, float], times: np.ndarray, up: np.ndarray) -> np.ndarray:
        """W/m² at evenly spaced times: the two kinds of ray, then the three kinds of `Sent.spread`."""
        records, terms, _ = self._by_record(place, times, up)
        return terms.take(records, axis=1)

    def around(self, lon: np.ndarray, lat: np.ndarray) -> list[tuple[MeasuredSky, np.ndarray]]:
        """The skies whose light these places get, each with its share of every place's."""
        return [(self, np.ones(len(lon), np.float32))]

    def at(self, lon: float, lat: float) -> MeasuredSky:
        """With the weather of this very place, wherever the sun is then taken."""
        return self

    def one_year(self) -> tuple[MeasuredSky, Period]:
        weather, span = self.weather.one_year()
        return replace(self, weather=weather), span

    def digest(self) -> str:
        return self.weather.digest()

    def day_longitude(self, lon: float) -> float:
        """The longitude whose solar days have the file's dates. In Tonga, at 175° W, it is 185°."""
        days_late = self.weather.phase / DAY + lon / 360
        is_across = abs(lon) > NEAR_DATE_LINE and days_late * np.sign(lon) > 0.75
        return lon - 360 * float(np.sign(lon)) if is_across else lon

    def is_too_bright(self, path: SunPath) -> bool:
        """Whether some rays along the path are cut to what the sun can give."""
        records, _, kept = self._by_record((path.lon, path.lat), path.times, path.up)
        return bool((kept[records[path.up & path.counted]] < 1).any())

    def _by_record(
        self, place: tuple[float, float], times: np.ndarray, up: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each time's record, each record's terms, and the share of its rays that the sun can have sent.

        A record's rays are shared among its times with the sun `up`. If its clock is off, that may be a single minute.
        """
        records = self.weather.records_at(times)
        known = np.arange(records.min(), records.max() + 1)
        records -= known[0]
        own_times = self.weather.times(known)
        sun = Sun.through(own_times)
        _, elevations = sun.position(own_times, *place)
        total, beam, diffuse = self.weather.irradiance(known)
        parts = perez.diffuse_parts(beam, diffuse, elevations, sun.distance)
        circumsolar = perez.facing_the_sun(parts.circumsolar, np.sin(np.radians(elevations)))
        every, risen = (np.bincount(some, minlength=len(known)) for some in (records, records[up]))
        gain = every / np.maximum(risen, 1) * (risen > 0)
        most = _brightest(elevations + 180 * self.weather.step / DAY, sun.distance)
        kept = most / np.maximum(gain * (beam + circumsolar), most)
        rays = kept * gain * beam, kept * gain * circumsolar
        return records, np.stack([*rays, parts.isotropic, parts.band, self.albedo * total]), kept

    def __str__(self) -> str:
        return f"the measured sky of {self.weather.name} with a ground albedo of {self.albedo:g}"


@dataclass(frozen=True, eq=False)
class GriddedSky(MeasuredSky):
    """A measured sky at each node of a grid. `weather` is that of the middle, with the gaps of all."""

    nodes: Nodes = field(default_factory=lambda: StraightNodes(np.zeros(1), np.zeros(1)))
    skies: tuple[MeasuredSky, ...] = ()
    which: np.ndarray = field(default_factory=lambda: np.zeros((1, 1), int))  # of the skies, each node's
    place: tuple[float, float] | None = None

    __eq__, __hash__ = object.__eq__, object.__hash__

    def around(self, lon: np.ndarray, lat: np.ndarray) -> list[tuple[MeasuredSky, np.ndarray]]:
        rows, cols, weights = corners(self.nodes, lon, lat)
        which, weights = self.which[rows, cols], weights.astype(np.float32)
        used = np.flatnonzero(np.bincount(which.ravel(), weights.ravel()))
        return [(self.skies[one], (weights * (which == one)).sum(axis=0)) for one in used]

    def at(self, lon: float, lat: float) -> MeasuredSky:
        return replace(self, place=(lon, lat))

    def one_year(self) -> tuple[MeasuredSky, Period]:
        weather, span = self.weather.one_year()
        return replace(self, weather=weather, skies=tuple(sky.one_year()[0] for sky in self.skies)), span

    def digest(self) -> str:
        parts = [sky.digest().encode() for sky in self.skies] + [one.tobytes() for one in (*self.nodes, self.which)]
        return hashlib.sha256(b"".join(parts)).hexdigest()[:16]

    def _by_record(
        self, place: tuple[float, float], times: np.ndarray, up: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        skies, weights = zip(*self.around(*np.array(self.place or place)[:, None]))
        records, terms, kept = zip(*(sky._by_record(place, times, up) for sky in skies))
        return records[0], (np.array(weights)[:, None] * terms).sum(axis=0), np.min(kept, axis=0)


Sky = Union[ClearSky, MeasuredSky]
