"""The irradiance on a panel at a site, moment by moment, and its sums."""

from __future__ import annotations

import functools
from typing import NamedTuple, Union

import numpy as np

from ..receivers.receiver import panel_gradients
from ..receivers.slope import cosine_of_slope
from ..sky.crown_bands import AnyFoliage
from ..sky.foliage import view_factor_loss
from ..sky.view_factors import view_factor_sum
from ..solar import clear_sky
from ..solar.irradiation import DEGREES, Kernels, Place, SunlitCells, loss_percent
from ..solar.position import DAY, PARALLAX, Sun
from ..solar.sky_models import ClearSky, Sky
from ..solar.timeline import HOUR, Timeline
from .irradiance import Irradiance, Sums
from .profile import Profile, highest_obstacle, sun_passing

PLACE_STEP = 0.25  # degrees; sites this close share the division of the weather's diffuse light
LONGEST_LOOK, SHORT_LOOK = 600.0, 120.0  # seconds between tests for shade, and in a step where it comes or goes
PLACE_BYTES_PER_MOMENT, PLACE_SHARE = 48, 0.05
Vectors = Union[np.ndarray, tuple[np.ndarray, np.ndarray, np.ndarray]]


class _Daylight(NamedTuple):
    """The moments at which the sites near one place may have light, in Float32."""

    moments: np.ndarray
    month_starts: np.ndarray
    sun: np.ndarray  # as `Sun.vector`, but (3, moments)
    terms: np.ndarray  # under weather, as `MeasuredSky.terms` gives them; under a clear sky, 1/distance²


class SiteSeries:
    def __init__(self, timeline: Timeline, sky: Sky, kernels: Kernels, memory: float) -> None:
        self._timeline, self._sky, self._kernels = timeline, sky, kernels
        self._told = str(sky) if isinstance(sky, ClearSky) else f"{sky}; {sky.weather.how_read}".rstrip("; ")
        self.times = np.rint(timeline.times).astype("datetime64[s]")
        self._sun = Sun.through(timeline.times)
        # A record's beam may come from the half of its interval in which the sun was up.
        self._lowest_sun = -180 * timeline.step / DAY * timeline.is_of_records
        few, many = (int(np.ceil(timeline.step / seconds)) for seconds in (LONGEST_LOOK, SHORT_LOOK))
        shares = np.linspace(0, 1, few + 1), (np.arange(many) + 0.5) / many
        self._turns = [((share - 0.5) * 2 * np.pi * timeline.step / DAY).astype("f4")[:, None] for share in shares]
        months, self._month_starts = np.unique(timeline.months, return_index=True)
        years, self._year_starts = np.unique(months // 12, return_index=True)
        self._order = np.argsort(np.concatenate([months, 12 * years + 11.5]))
        self._years = np.concatenate([months // 12, years])[self._order] + 1970
        self._months = np.concatenate([months % 12 + 1, 0 * years])[self._order]
        places = PLACE_SHARE * memory / (PLACE_BYTES_PER_MOMENT * len(self.times))
        self._daylight = functools.lru_cache(maxsize=max(int(places), 1))(self._find_daylight)

    def at(self, profile: Profile, tilt: float, azimuth: float) -> Irradiance:
        lon, lat = (round(angle / PLACE_STEP) * PLACE_STEP for angle in (profile.lon, profile.lat))
        day = self._daylight((lon, lat), self._sky.at(profile.lon, profile.lat))
        panel = site_receivers(profile, np.array(panel_gradients(tilt, azimuth))[:, None], self._kernels)
        elevations, facing, passing = _sight(day.sun, profile, panel.gradients[:, 0])
        hidden, sunny = (passing < 1) & (elevations > 0), passing * ((elevations > 0) & (facing > 0))
        self._average_over_steps(passing, sunny, day, elevations, facing, profile, panel.gradients[:, 0])
        facing = np.maximum(facing, 0) * (elevations > self._lowest_sun)
        beam, circumsolar, isotropic, band, ground = self._terms(day, elevations, profile.ground_height)

        def on_panel(cosines: np.ndarray, shares: np.ndarray) -> list[np.ndarray]:
            diffuse = circumsolar * cosines + isotropic * shares[0] + band * shares[1]
            return [beam * cosines, np.maximum(diffuse, 0), ground * shares[2]]

        parts = on_panel(facing * passing, panel.shares[:, 0])
        in_the_open = on_panel(facing, panel.in_the_open().shares[:, 0])
        series, shaded = np.zeros((4, len(self.times)), np.float32), np.zeros(len(self.times), bool)
        for whole, part in zip((*series, shaded), (*parts, sunny * (self._timeline.step / 60), hidden)):
            whole[day.moments] = part
        beam, diffuse, reflected, minutes = series
        sums = self._sums([*parts, in_the_open[0] + in_the_open[1] + in_the_open[2], sunny], day.month_starts)
        panel_at = profile.name, profile.x, profile.y, tilt, azimuth
        more = profile.ground_height, minutes, self._told
        return Irradiance(*panel_at, self.times, beam, diffuse, reflected, shaded, sums, *more)

    def _average_over_steps(
        self,
        passing: np.ndarray,
        sunny: np.ndarray,
        day: _Daylight,
        elevations: np.ndarray,
        facing: np.ndarray,
        profile: Profile,
        gradient: np.ndarray,
    ) -> None:
        """Turn `sunny` at each moment into its mean over that moment's step, and `passing` by what the panel catches.

        The moments alone come at the same times each day, so their errors would not cancel over a year.
        """
        if self._timeline.step <= LONGEST_LOOK:
            return
        reach = 180 * self._timeline.step / DAY  # degrees
        low = np.flatnonzero(
            (elevations < max(highest_obstacle(profile), 0) + reach) | (np.abs(facing) < reach / DEGREES)
        )
        for turns in self._turns:
            (x, y, z), sines, cosines = day.sun.take(low, axis=1), np.sin(turns), np.cos(turns)
            heights, facing, passed = _sight((x * cosines + y * sines, y * cosines - x * sines, z), profile, gradient)
            facing = np.maximum(facing, 0) * (heights > 0)
            caught, shining = facing.sum(axis=0), passed * (facing > 0)
            passing[low] = np.divide((facing * passed).sum(axis=0), caught, out=passing[low], where=caught > 0)
            sunny[low] = shining.mean(axis=0)
            low = low[(shining != shining[0]).any(axis=0)]

    def _terms(self, day: _Daylight, elevations: np.ndarray, height: float) -> np.ndarray:
        if not isinstance(self._sky, ClearSky):
            return day.terms
        terms, nearness = np.zeros((5, len(elevations)), np.float32), 1000 * day.terms * (elevations > 0)
        terms[0] = nearness * clear_sky.beam_normal(
            elevations, clear_sky.pressure_ratio(np.array(height)), self._sky.linke
        )
        terms[2] = nearness * clear_sky.diffuse_horizontal(elevations, self._sky.linke)
        return terms

    def _sums(self, series: list[np.ndarray], month_starts: np.ndarray) -> Sums:
        months = np.array([np.add.reduceat(values, month_starts) for values in series], float)
        periods = np.concatenate([months, np.add.reduceat(months, self._year_starts, axis=1)], axis=1)
        periods = periods[:, self._order] * (self._timeline.step / HOUR)
        beam, diffuse, reflected, unshaded = periods[:4] / 1000
        total = beam + diffuse + reflected
        loss = loss_percent(total, unshaded)
        return Sums(self._years, self._months, beam, diffuse, reflected, total, unshaded, loss, periods[4])

    def _find_daylight(self, place: Place, sky: Sky) -> _Daylight:
        times, sun = self._timeline.times, self._sun
        _, elevations = sun.position(times, *place)
        lit = elevations > -PLACE_STEP - 180 * self._timeline.step / DAY
        if isinstance(sky, ClearSky):
            terms = sun.distance**-2
        else:
            terms = sky.terms(place, times, elevations > self._lowest_sun)
            lit |= terms.any(axis=0)
        lit[self._month_starts] = True  # so that no month is empty
        moments = np.flatnonzero(lit)
        vectors = np.ascontiguousarray(sun.vector(times)[moments].T, np.float32)
        month_starts = np.asarray(np.searchsorted(moments, self._month_starts))
        return _Daylight(moments, month_starts, vectors, terms.take(moments, axis=-1).astype(np.float32))


def _sight(sun: Vectors, profile: Profile, gradient: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The sun's elevation, its cosine on the panel, negative from behind, and the share that the scene lets through."""
    east, north, up = _local(sun, profile.lon, profile.lat)
    elevations = np.arcsin(np.clip(up - np.float32(PARALLAX), -1, 1)) * DEGREES
    upright = np.float32(cosine_of_slope(gradient))
    facing = (np.maximum(up, 0) - gradient[0] * east - gradient[1] * north) * upright
    return elevations, facing, sun_passing(profile, np.arctan2(-east, -north) * DEGREES + np.float32(180), elevations)


def _local(sun: Vectors, lon: float, lat: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """East, north and up at a site. Turning the vectors is much cheaper than finding the sun anew."""
    angles = np.radians([lon, lat])
    (sin_lon, sin_lat), (cos_lon, cos_lat) = np.sin(angles).astype(np.float32), np.cos(angles).astype(np.float32)
    meridian = sun[0] * cos_lon + sun[1] * sin_lon
    east = sun[1] * cos_lon - sun[0] * sin_lon
    return east, sun[2] * cos_lat - meridian * sin_lat, sun[2] * sin_lat + meridian * cos_lat


def site_view_factor(
    tangents: np.ndarray, azimuths: np.ndarray, gradient: np.ndarray, foliage: AnyFoliage | None
) -> float:
    """`tangents` and `gradient` have one column."""
    total = view_factor_sum(tangents, azimuths, gradient)
    if foliage:
        total -= view_factor_loss(foliage.repeated(1), tangents, azimuths, gradient)
    return float(np.clip(total[0] / len(azimuths), 0, 1))


def site_receivers(profile: Profile, gradients: np.ndarray, kernels: Kernels) -> SunlitCells:
    """Surfaces with these (2, count) gradients, all under the site's horizon."""
    count = gradients.shape[1]
    tangents = np.repeat(np.tan(np.radians(profile.horizon.elevations)).astype(np.float32)[:, None], count, axis=1)
    foliage = profile.foliage.repeated(count) if profile.foliage else None
    return kernels.receivers(tangents, gradients, np.full(count, profile.ground_height), foliage)
