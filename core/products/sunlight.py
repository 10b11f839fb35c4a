"""Sun hours and irradiation from a horizon.

The sun's whole path over a span of days is summed once into a table: for each degree of azimuth, what arrives
from above each elevation. A cell then costs one look-up per degree, however long the span is.
"""

from __future__ import annotations

import functools
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..settings import check_range
from . import clear_sky
from .sky import plane_tangents, view_factor_sum
from .slope import cosine_of_slope
from .sun import DAY, Sun, refracted

MAX_DAYS = 366
RUNG = 0.1  # degrees of elevation
PRESSURES = np.array([0.35, 0.47, 0.7, 0.93, 1.05])  # the beam is interpolated between these, −400 m to 8850 m
SAMPLES_PER_SPAN = 130_000
GOLDEN_RATIO = 0.6180339887
LOOKUPS_PER_BATCH = 8192
LONGITUDE_STEP = 15.0  # between tables; it only shifts the hour at which the span begins
TABLE_BYTES, TABLE_SHARE = 12e6, 0.05
EPOCH = date(1970, 1, 1)
Place = tuple[float, float]  # longitude, latitude


@dataclass(frozen=True)
class Span:
    """Whole days of local solar time, both ends included, and the air in which they pass."""

    start: date
    end: date
    linke: float = 3.0
    refraction: bool = False

    def __post_init__(self) -> None:
        if self.end < self.start:
            raise InputError(f"END ({self.end}) is before START ({self.start}). Swap them.")
        if self.days > MAX_DAYS:
            raise InputError(f"START to END spans {self.days} days, both included. Give at most a year ({MAX_DAYS}).")
        check_range("LINKE", self.linke, 1, 10)

    @property
    def days(self) -> int:
        return (self.end - self.start).days + 1

    def months(self) -> list[Span]:
        starts = [day for n in range(self.days) if (day := self.start + timedelta(n)).day == 1 or n == 0]
        ends = [start - timedelta(1) for start in starts[1:]] + [self.end]
        return [Span(start, end, self.linke, self.refraction) for start, end in zip(starts, ends)]

    def times(self, lon: float, per_day: int) -> np.ndarray:
        """Unix times, staggered from day to day so that their errors cancel."""
        days = (self.start - EPOCH).days + np.arange(self.days)[:, None]
        offsets = (0.5 + days * GOLDEN_RATIO) % 1
        return ((days + (np.arange(per_day) + offsets) / per_day - lon / 360) * DAY).ravel()

    @property
    def samples_per_day(self) -> int:
        return int(np.clip(SAMPLES_PER_SPAN // self.days, 360, 8640))


class Sunlight(NamedTuple):
    hours: np.ndarray
    irradiation: np.ndarray  # kWh/m²


class Receivers(NamedTuple):
    """Surfaces that take the sun. Sky below the horizontal does not count."""

    horizons: np.ndarray | None  # (sectors, cells) degrees; None where only the surface shades itself
    gradients: np.ndarray
    heights: np.ndarray
    view_factors: np.ndarray

    @classmethod
    def under(cls, tangents: np.ndarray, gradients: np.ndarray, heights: np.ndarray) -> Receivers:
        tangents = np.maximum(tangents, 0)
        azimuths = np.arange(len(tangents)) * (360 / len(tangents))
        batch = max(8 * LOOKUPS_PER_BATCH // tangents.shape[1], 1)
        sums = (
            view_factor_sum(tangents[n : n + batch], azimuths[n : n + batch], gradients)
            for n in range(0, len(tangents), batch)
        )
        view_factors = np.minimum(sum(sums) / len(tangents), (1 + cosine_of_slope(gradients)) / 2)
        np.arctan(tangents, out=tangents)
        tangents *= np.float32(180 / np.pi)
        return cls(tangents, gradients, heights, view_factors)

    def in_the_open(self) -> Receivers:
        return self._replace(horizons=None, view_factors=(1 + cosine_of_slope(self.gradients)) / 2)

    def only(self, chosen: np.ndarray) -> Receivers:
        horizons = None if self.horizons is None else self.horizons.compress(chosen, axis=1)
        return Receivers(
            horizons, self.gradients.compress(chosen, axis=1), self.heights[chosen], self.view_factors[chosen]
        )


class SunTable:
    def __init__(self, span: Span, lon: float, lat: float, samples_per_day: int) -> None:
        times = span.times(lon, samples_per_day)
        sun = Sun.through(times)
        azimuths, elevations = sun.position(times, lon, lat)
        apparent = refracted(elevations, 0.0) if span.refraction else elevations
        up = apparent > 0
        azimuths, elevations, apparent = azimuths[up], elevations[up], apparent[up]
        hours = 24 / samples_per_day
        exposure = hours / sun.distance[up] ** 2
        self._diffuse = float((exposure * clear_sky.diffuse_horizontal(elevations, span.linke)).sum())

        # Each degree of azimuth holds only the rungs that the sun passes, and a last one that is empty.
        self._degrees, column = np.unique(azimuths.astype(int) % 360, return_inverse=True)
        rungs = (apparent / RUNG).astype(int)
        passed = np.zeros((len(self._degrees), round(90 / RUNG) + 1), bool)
        passed[column, rungs] = True
        self._lowest, self._highest = passed.argmax(axis=1), passed.shape[1] - passed[:, ::-1].argmax(axis=1)
        lengths = self._highest - self._lowest + 1
        ends = np.cumsum(lengths)
        self._offsets = ends - 1 - self._highest
        rows, size = self._offsets[column] + rungs, int(lengths.sum())

        level = np.cos(np.radians(apparent))
        direction = (
            level * np.sin(np.radians(azimuths)),
            level * np.cos(np.radians(azimuths)),
            np.sin(np.radians(apparent)),
        )
        beams = exposure * clear_sky.beam_normal(elevations, PRESSURES[:, None], span.linke)
        weights = [np.full(len(rows), hours)] + [beam * component for beam in beams for component in direction]
        self._table = np.empty((size, len(weights)), np.float32)
        last_rows = np.repeat(ends - 1, lengths)
        for index, weight in enumerate(weights):
            from_here_on = np.cumsum(np.bincount(rows, weight, size)[::-1])[::-1]
            self._table[:, index] = from_here_on - from_here_on[last_rows]

    def receive(self, receivers: Receivers) -> Sunlight:
        count = len(receivers.heights)
        totals = np.zeros((count, self._table.shape[1]), np.float32)
        batch = max(LOOKUPS_PER_BATCH // count, 1)
        for first in range(0, len(self._degrees), 8 * batch):
            rows = self._rows(receivers, slice(first, first + 8 * batch))
            for start in range(0, len(rows), batch):
                found = self._table.take(rows[start : start + batch], axis=0, mode="clip")
                totals += found[0] if batch == 1 else found.sum(axis=0)
        beams = np.einsum(
            "cpk,pc->kc", totals[:, 1:].reshape(count, len(PRESSURES), 3), _pressure_weights(receivers.heights)
        )
        on_slope = (beams[2] - (beams[:2] * receivers.gradients).sum(axis=0)) * cosine_of_slope(receivers.gradients)
        return Sunlight(totals[:, 0], np.maximum(on_slope, 0) + self._diffuse * receivers.view_factors)

    def _rows(self, receivers: Receivers, part: slice) -> np.ndarray:
        azimuths = self._degrees[part] + 0.5
        angles = np.arctan(plane_tangents(receivers.gradients, azimuths))
        angles *= np.float32(180 / np.pi)
        if receivers.horizons is not None:
            np.maximum(angles, horizon_towards(receivers.horizons, azimuths), out=angles)
        angles *= np.float32(1 / RUNG)
        rows = np.rint(angles, out=angles).astype(np.intp)
        np.maximum(rows, self._lowest[part, None], out=rows)
        np.minimum(rows, self._highest[part, None], out=rows)
        rows += self._offsets[part, None]
        return rows


class SunTables:
    """The tables of a span, made as places need them: one for the whole span, or one per month."""

    def __init__(self, span: Span, latitude_step: float, memory: float) -> None:
        self._span, self._latitude_step = span, latitude_step
        self._locks: dict[Place, threading.Lock] = {}
        self._cached = functools.lru_cache(maxsize=max(int(memory * TABLE_SHARE / TABLE_BYTES), 4))(self._make)

    def places(self, lon: np.ndarray, lat: np.ndarray) -> Iterator[tuple[np.ndarray, Place]]:
        """The cells that share each place's tables. Places that another thread is making come last."""
        columns, rows = np.rint(lon / LONGITUDE_STEP), np.rint(lat / self._latitude_step)
        pending = [
            (column, row, self._place(column, row))
            for column in np.unique(columns)
            for row in np.unique(rows[columns == column])
        ]
        while pending:
            free = (index for index, (_, _, place) in enumerate(pending) if not self._lock(place).locked())
            column, row, place = pending.pop(next(free, 0))
            yield (columns == column) & (rows == row), place

    def at(self, place: Place, monthly: bool) -> list[SunTable]:
        with self._lock(place):
            return self._cached(place, monthly)

    def _place(self, column: float, row: float) -> Place:
        return (column * LONGITUDE_STEP + 180) % 360 - 180, float(np.clip(row * self._latitude_step, -90, 90))

    def _lock(self, place: Place) -> threading.Lock:
        return self._locks.setdefault(place, threading.Lock())

    def _make(self, place: Place, monthly: bool) -> list[SunTable]:
        spans = self._span.months() if monthly else [self._span]
        return [SunTable(span, *place, self._span.samples_per_day) for span in spans]


def horizon_towards(horizons: np.ndarray, azimuths: np.ndarray) -> np.ndarray:
    """(sectors, cells) interpolated to (azimuths, cells)."""
    sectors = len(horizons)
    before, share = np.divmod(azimuths * (sectors / 360), 1)
    first = horizons[before.astype(int) % sectors]
    result = horizons[(before.astype(int) + 1) % sectors] - first
    result *= share[:, None].astype(np.float32)
    result += first
    return result


def loss_percent(shaded: np.ndarray, in_the_open: np.ndarray) -> np.ndarray:
    """What the terrain takes away (Pillot et al. 2016, section 4.3.1); 0 where there is nothing to take."""
    return 100 * np.clip(1 - np.divide(shaded, in_the_open, out=np.ones_like(shaded), where=in_the_open > 0), 0, 1)


def _pressure_weights(heights: np.ndarray) -> np.ndarray:
    """Lagrange's weights, as (pressures, cells)."""
    pressure = clear_sky.pressure_ratio(heights).clip(0.3, 1.1)
    return np.array(
        [
            np.prod([(pressure - other) / (node - other) for other in PRESSURES if other != node], axis=0)
            for node in PRESSURES
        ]
    )
