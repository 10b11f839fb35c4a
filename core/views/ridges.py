"""The terrain in a fan of sight lines: its silhouettes by distance, and the crests that hide what lies behind them."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..horizon.sites.edge_walk import END_TANGENT, FIELDS, TANGENT
from ..horizon.sites.skylines import Skylines, Standpoint
from ..workers import Workers
from .lens import Lens
from .results import Wireline

STRETCH = 0.025  # as a share of its distance; a crest hides at least one whole stretch
STRETCHES_PER_RING = 2
MOST_COLUMNS, COPIES = 256, 3  # at a time; and of the peaks, while they are sorted
STEEPEST, SHORTEST = 3.0, 5  # of a crest's line: its rise over its run, and its columns
GRAZING = 1e-9


class Crest(NamedTuple):
    first: int  # column
    tangents: np.ndarray
    leap: float  # how many times as far the terrain that shows over it is


class Ridges(NamedTuple):
    """Tangents of elevation, with a column for each sight line. They are −inf where there is no terrain."""

    rings: np.ndarray  # distances
    silhouettes: np.ndarray  # (rings, columns): the highest of the terrain up to each
    grounds: np.ndarray  # the same shape: the ground at each ring, or NaN where it is hidden
    screens: np.ndarray  # the silhouettes in front of the structures
    crests: list[Crest]


class Scenery(NamedTuple):
    """All that is needed to draw a view."""

    view: Wireline
    lens: Lens
    turns: np.ndarray  # of the ridges' columns
    ridges: Ridges
    parts: list[list[np.ndarray]]  # of each structure
    notes: list[str]  # where it is, what it was made with, and credits


def survey_ridges(
    skylines: Skylines,
    point: Standpoint,
    azimuths: np.ndarray,
    reach: tuple[float, float],
    structures: np.ndarray,
    memory: float,
    workers: Workers,
    advance: Callable[[float], None],
) -> Ridges:
    """`reach` has the first ring and the last, and `structures` their distances. `advance` gets shares of the work."""
    count = STRETCHES_PER_RING * max(math.ceil(math.log(reach[1] / reach[0]) / STRETCH / STRETCHES_PER_RING), 1)
    regular = np.geomspace(*reach, count + 1)
    rings, structures = regular[::STRETCHES_PER_RING], (structures * (1 + point.ground * skylines.geodesy.curvature))
    structures = structures.clip(1e-3, regular[-1])
    edges = np.union1d(np.r_[0, regular], structures)
    at_rings, at_structures = (np.searchsorted(edges, some) - 1 for some in (rings, structures))
    batch = int(np.clip(memory / workers.threads / (COPIES * 8 * FIELDS * len(edges)), 1, MOST_COLUMNS))
    silhouettes, grounds, screens = (np.empty((len(n), len(azimuths)), np.float32) for n in (rings, rings, structures))

    def look(first: int) -> np.ndarray:
        some = slice(first, first + batch)
        peaks = skylines.peaks(point, edges, azimuths=azimuths[some])
        highest, ends = np.maximum.accumulate(peaks[..., TANGENT], axis=1), peaks[..., END_TANGENT]
        silhouettes[:, some], screens[:, some] = highest.T[at_rings], highest.T[at_structures]
        grounds[:, some] = np.where(np.isfinite(ends) & (ends >= highest - GRAZING), ends, np.nan).T[at_rings]
        return _crest_points(highest, edges) + (first, 0, 0)

    found = {}
    for first, points in workers.map(look, range(0, len(azimuths), batch)):
        found[first] = points
        advance(len(azimuths[first : first + batch]) / len(azimuths))
    step = math.radians((azimuths[1] - azimuths[0]) % 360)
    crests = workers.call(lambda: _joined(np.concatenate([found[first] for first in sorted(found)]), step))
    return Ridges(rings, silhouettes, grounds, screens, crests)


def _crest_points(highest: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Rows of column, tangent and leap, from the bottom up: where the depth of what is seen jumps."""
    before = np.concatenate([np.full((len(highest), 1), -np.inf), highest[:, :-1]], axis=1)
    columns, stretches = np.nonzero(highest > before + GRAZING)
    next_seen = np.where(np.diff(columns, append=-1) == 0, edges[np.roll(stretches, -1)], np.inf)
    is_crest = next_seen >= edges[stretches + 1] * (1 + 0.99 * STRETCH)
    return np.column_stack([columns, highest[columns, stretches], next_seen / edges[stretches + 1]])[is_crest]


def _joined(points: np.ndarray, step: float) -> list[Crest]:
    """Two points in neighbouring columns are joined if each is the other's nearest."""
    if len(points) < SHORTEST:
        return []
    columns, tangents, leaps = points.T
    keys, numbers = 10 * columns + np.arctan(tangents), np.arange(len(points))

    def nearest(sought: np.ndarray) -> np.ndarray:
        above = np.searchsorted(keys, sought).clip(1, len(keys) - 1)
        return np.asarray(above - (sought - keys[above - 1] < keys[above] - sought))

    right, left = nearest(keys + 10), nearest(keys - 10)
    goes_on = (left[right] == numbers) & (np.abs(keys[right] - keys - 10) < STEEPEST * step)
    following, crests = np.where(goes_on, right, -1).tolist(), []
    for start in np.setdiff1d(numbers, right[goes_on]).tolist():
        chain = [start]
        while following[chain[-1]] >= 0:
            chain.append(following[chain[-1]])
        if len(chain) >= SHORTEST:
            crests.append(Crest(int(columns[start]), tangents[chain], float(np.median(leaps[chain].clip(max=1e3)))))
    return crests
