"""The light on a tile's cells in each step of a series, under any sky."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..jit.compiled import either
from ..receivers.slope import cosine_of_slope
from ..sky.crown_bands import BANDS, EDGE_ANGLES
from . import clear_sky
from .irradiation import SQUARE, Place, SunlitCells, in_squares, path_through, pressure_weights, sun_vectors
from .period import Period
from .position import DAY, Sun
from .sky_models import PRESSURES, ClearSky, Sky, SunPath
from .step_means import RAYS, SquareCells, SunLooks, add_means
from .timeline import Timeline
from .weather_grid import turned

LONGEST_LOOK, SHORT_LOOK = 600.0, 120.0  # seconds; crowns and a part of the day count for a whole look or not at all
STEPS_PER_RUN, LOOKS_PER_RUN = 56, 2016
RUNS_KEPT = 32  # of the sun's looks, for the next tiles
JUST_RISEN = 1e-3  # degrees
PARTS = {"output": (1, 1, 1), "beam": (1, 0, 0), "diffuse": (0, 1, 0), "reflected": (0, 0, 1)}


class SkyPatch(NamedTuple):
    """The cells of a tile that lie in one square, and take light from one node of the sky."""

    sky: Sky
    corner: Place  # the south-western one
    cells: SunlitCells
    square: SquareCells


class MapSeries:
    """Steps are computed in runs, so that their number costs no memory. Any thread may ask for a run."""

    def __init__(self, timeline: Timeline, span: Period, sky: Sky, sectors: int, has_trees: bool) -> None:
        """Of `span`, only the refraction and the part of the day count."""
        self._timeline, self._span, self._sky, self._sectors = timeline, span, sky, sectors
        # A record's rays are shared among all its looks, so no look and no run may cut one.
        record = timeline.step if isinstance(sky, ClearSky) else sky.weather.step
        records_per_step, steps_per_record = (max(round((timeline.step / record) ** sign), 1) for sign in (1, -1))
        longest = min(SHORT_LOOK if has_trees or span.window else LONGEST_LOOK, DAY / sectors)
        self._looks_per_step = records_per_step * math.ceil(timeline.step / records_per_step / longest)
        steps = min(STEPS_PER_RUN, LOOKS_PER_RUN // self._looks_per_step)
        steps, count = max(steps // steps_per_record, 1) * steps_per_record, len(timeline.times)
        self.runs = [range(first, min(first + steps, count)) for first in range(0, count, steps)]
        self._looks = functools.lru_cache(maxsize=RUNS_KEPT)(self._find_looks)

    def patches(self, cells: SunlitCells, lon: np.ndarray, lat: np.ndarray) -> list[SkyPatch]:
        corners, across = in_squares(lon, lat)
        keys = corners[0] * 2**16 + corners[1]
        beams = pressure_weights(PRESSURES, cells.pressures) if self._sky.is_clear else np.ones((1, len(lon)))
        beams, found = beams.astype(np.float32), []
        for sky, weights in self._sky.around(lon, lat):
            left = weights > 0
            while left.any():
                first = left.argmax()
                chosen = left & (keys == keys[first])
                left &= ~chosen
                own = (values.compress(chosen, axis=-1) for values in (weights, across, beams))
                square = SquareCells(np.flatnonzero(chosen).astype(np.uint32), *own)
                corner = float(corners[0, first] * SQUARE), float(corners[1, first] * SQUARE)
                found.append(SkyPatch(sky, corner, cells if chosen.all() else cells.only(chosen), square))
        return found

    def light(self, patches: Sequence[SkyPatch], run: range, albedo: np.ndarray, keys: Sequence[str]) -> np.ndarray:
        """W/m² as (keys of `PARTS`, steps, cells). `albedo` is (steps or 1, cells), in Float32."""
        parts = np.array([PARTS[key] for key in keys], np.float32)
        light = np.zeros((len(parts), len(run), albedo.shape[1]), np.float32)
        for sky, corner, cells, square in patches:
            looks = self._looks(sky, corner, run)
            work = np.empty((RAYS + looks.rays.shape[1] + 1, len(square.numbers)), np.float32)
            work[-1] = cosine_of_slope(cells.gradients)
            either(add_means)(looks, cells, square, albedo.take(square.numbers, axis=1), parts, work, light)
        return light

    def _find_looks(self, sky: Sky, corner: Place, run: range) -> SunLooks:
        per_step, step = self._looks_per_step, self._timeline.step
        halves = np.arange(2 * len(run) * per_step + 1) * (step / per_step / 2)  # a look's start, and its middle
        times = self._timeline.times[run.start] - step / 2 + halves
        sun, places = Sun.through(times), ((corner[0] + x, corner[1] + y) for y in (0, SQUARE) for x in (0, SQUARE))
        paths, *angles = zip(*(path_through(times, sun, place, self._span) for place in places))
        azimuths, elevations = np.array(angles)
        rays, spread = map(np.array, zip(*(_sent(sky, path) for path in paths)))
        spread = spread.reshape(4, -1, len(run), per_step).mean(axis=-1)
        turns = (azimuths[0] + turned(azimuths - azimuths[0])) * (self._sectors / 360)
        middle = turns.mean(axis=0)
        before = np.floor(middle[::2])
        return SunLooks(
            before.astype(np.intp) % self._sectors,
            _forms((turns[:, ::2] - before).clip(-1, 2)),  # the corners disagree where the sun is overhead
            # A sun that rises in a look shines for all of it or not at all, as its rays are shared out.
            _forms(np.maximum(elevations[:, ::2], JUST_RISEN)),
            np.asarray(rays.any(axis=(0, 1))),
            np.rint(middle[1::2]).astype(np.intp) % self._sectors,
            (np.searchsorted(EDGE_ANGLES, elevations[:, 1::2].mean(axis=0)) - 1).clip(0, BANDS - 1),
            _forms(sun_vectors(azimuths[:, 1::2], elevations[:, 1::2]).swapaxes(0, 1)),
            _forms(rays / per_step),
            _forms(spread),
        )


def _sent(sky: Sky, path: SunPath) -> tuple[np.ndarray, np.ndarray]:
    """The kinds of `SunLooks.rays` and of `SunLooks.spread` in W/m², at every second moment."""
    path = SunPath(*path[:2], *(values[1::2] for values in path[2:]))
    if not isinstance(sky, ClearSky):
        terms = replace(sky, albedo=1.0).terms(path[:2], path.times, path.up) * path.counted
        return terms[:2] * path.up, terms[2:]
    shining, rays = path.up & path.counted, np.zeros((len(PRESSURES), len(path.times)))
    rays[:, shining] = 1000 * sky.along(path).rays
    diffuse = 1000 * shining * clear_sky.diffuse_horizontal(path.elevations, sky.linke) / path.distances**2
    on_the_level = diffuse + rays * np.sin(np.radians(np.maximum(path.elevations, 0)))
    return rays, np.vstack([diffuse, 0 * diffuse, on_the_level])


def _forms(at_corners: np.ndarray) -> np.ndarray:
    """The terms of bilinear forms, with the axes reversed. The corners run from south-west to north-east."""
    own, east, north, both = at_corners
    return np.ascontiguousarray(np.array([own, east - own, north - own, both - east - north + own]).T, np.float32)
