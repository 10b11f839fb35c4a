"""Skylines of single points, block by block so that the DEM need not fit in memory, and the obstacles in them."""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import numpy as np

from ...geodesy.ellipsoid import Geodesy
from ...geodesy.sightlines import knot_distances, sector_azimuths, trace
from ...jit import compiled
from ...raster.blocks import BlockCache
from ...raster.window import Window
from ...scene.footprints import DEPTH
from ...scene.scene import OpenScene
from ...scene.surroundings.layers import Layer
from ...settings import Search
from ...tracing.prisms import Prisms, Rays, Sights, WallCrossings
from ...workers import Workers
from .edge_walk import (
    COL,
    DISTANCE,
    END_TANGENT,
    FIELDS,
    HEIGHT,
    IS_BUILDING,
    RISE_PER_COL,
    RISE_PER_ROW,
    ROW,
    TANGENT,
    Eye,
    Polylines,
    march,
    new_tops,
)

BLOCK_CELLS = (1 << 16, 1 << 22)
NEIGHBOURHOOD, MOST_SHARED_KNOTS = 256, 64
CACHE_SHARE = 0.5
PATH_SHARE = 0.1  # of ACCURACY, for straightening sight lines
RAY_SHARE = 0.5  # of ACCURACY, for walls that a ray passes too closely to notice
WIDEST_EXACT = 200.0  # metres
OVERHEAD = 1e-3  # metres ahead of the eye at which a part over it begins


class Standpoint(NamedTuple):
    row: float
    col: float
    ground: float
    eye: float  # both in metres above the ellipsoid


class Skylines:
    def __init__(
        self, scene: OpenScene, geodesy: Geodesy, search: Search, points: int, memory: float, workers: Workers
    ) -> None:
        layers = scene.layers(geodesy)
        self._inner, *self._outer = (
            _LayerWalk(layer, search, points, memory / len(layers), workers) for layer in layers
        )
        self.geodesy, self.azimuths, self.blocks = geodesy, sector_azimuths(search.sectors), self._inner.blocks

    def peaks(
        self, point: Standpoint, edges: np.ndarray, in_parallel: bool = False, azimuths: np.ndarray | None = None
    ) -> np.ndarray:
        """The highest point between each pair of distances, as (azimuths, stretches, FIELDS); see `edge_walk`.

        `edges` begins with 0. Only the thread that owns the workers may ask for `in_parallel`. The `azimuths`
        are by default the search's sectors.
        """
        azimuths = self.azimuths if azimuths is None else azimuths
        peaks = self._inner.peaks(point, azimuths, edges, in_parallel)
        for walk in self._outer:
            row, col = map(float, walk.geodesy.cells_at(*self.geodesy.lonlat(point.row, point.col)))
            others = walk.peaks(point._replace(row=row, col=col), azimuths, edges, in_parallel)
            higher = others[..., TANGENT] > peaks[..., TANGENT]
            others[higher] = self._on_own_grid(others[higher], walk.geodesy, point)
            _raise_peaks(peaks, others)
        return peaks

    def _on_own_grid(self, peaks: np.ndarray, source: Geodesy, point: Standpoint) -> np.ndarray:
        """Peaks of another layer, with their places and slopes counted in the DEM's cells."""
        if len(peaks):
            peaks[:, ROW], peaks[:, COL] = self.geodesy.cells_at(*source.lonlat(peaks[:, ROW], peaks[:, COL]))
            beside = self.geodesy.lonlat(point.row + np.array([0, 1, 0]), point.col + np.array([0, 0, 1]))
            places = np.stack(source.cells_at(*beside))
            rises = [RISE_PER_ROW, RISE_PER_COL]
            peaks[:, rises] = np.einsum("ns,so->no", peaks[:, rises], places[:, 1:] - places[:, :1])
        return peaks


def _raise_peaks(peaks: np.ndarray, others: np.ndarray) -> None:
    ends = np.maximum(peaks[..., END_TANGENT], others[..., END_TANGENT])
    np.copyto(peaks, others, where=others[..., TANGENT, None] > peaks[..., TANGENT, None])
    peaks[..., END_TANGENT] = ends


def _find_knots(geodesy: Geodesy, accuracy: float, row: float, col: float, distance: float) -> np.ndarray:
    """No method, since a cache of one would keep its object's blocks and files until Python collects cycles."""
    tolerance = math.radians(PATH_SHARE * accuracy)
    return knot_distances(geodesy, np.array([row]), np.array([col]), distance, tolerance) / distance


class _LayerWalk:
    """Skylines over the terrain of one grid, in its own rows and columns."""

    def __init__(self, layer: Layer, search: Search, points: int, memory: float, workers: Workers) -> None:
        dem, geodesy = layer
        self.geodesy, self._workers = geodesy, workers
        self._knots_at = functools.lru_cache(maxsize=256)(functools.partial(_find_knots, geodesy, search.accuracy))
        reach = search.distance / math.sqrt(math.prod(geodesy.cell_metres(dem.grid.window)))
        cells = int(np.clip(min(reach**2, dem.bounds.cells / 8, memory / 100 / workers.threads), *BLOCK_CELLS))
        self.blocks = BlockCache(
            dem, cells, max(int(CACHE_SHARE * memory / (8 * cells)), 1) if points > 1 else 1, new_tops
        )
        compiled.warn_if_slow(workers)
        paths = Polylines(np.zeros((0, 1)), np.zeros((0, 1)), np.zeros(1), np.zeros(0, np.int64), np.zeros(0))
        nothing = (
            np.zeros((1, 1), dem.dtype),
            np.zeros((1, 1)),
            0,
            0,
            paths,
            Eye(0.0, 0.0),
            np.zeros((0, 0, 0)),
            workers.stop_flag,
        )
        compiled.warm_up(march, lambda: march(*nothing), workers)

    def peaks(self, point: Standpoint, azimuths: np.ndarray, edges: np.ndarray, in_parallel: bool) -> np.ndarray:
        paths, blocks = self._paths(point, azimuths, edges)
        eye = Eye(float(point.eye), float(self.geodesy.refraction))

        def through(some_blocks: list[Window]) -> np.ndarray:
            peaks = np.full((len(azimuths), len(edges) - 1, FIELDS), np.nan)
            peaks[..., TANGENT] = peaks[..., END_TANGENT] = -np.inf
            for block in some_blocks:
                heights, tops = self.blocks.get(block)
                march(heights, tops, block.row, block.col, paths, eye, peaks, self._workers.stop_flag)
                self._workers.check()
            return peaks

        if not in_parallel:
            return through(blocks)
        count = max(min(self._workers.threads, len(blocks)), 1)
        parts = dict(self._workers.map(lambda first: through(blocks[first::count]), range(count)))
        for index in range(1, count):
            _raise_peaks(parts[0], parts[index])
        return parts[0]

    def _knot_shares(self, point: Standpoint, distance: float) -> np.ndarray:
        """Neighbours' sight lines bend alike, except near a pole, where they need many knots."""
        middle = (point.row // NEIGHBOURHOOD + 0.5) * NEIGHBOURHOOD, (point.col // NEIGHBOURHOOD + 0.5) * NEIGHBOURHOOD
        grid = self.geodesy.grid
        shares = self._knots_at(min(middle[0], grid.rows - 1), min(middle[1], grid.cols - 1), distance)
        return shares if len(shares) <= MOST_SHARED_KNOTS else self._knots_at(point.row, point.col, distance)

    def _paths(self, point: Standpoint, azimuths: np.ndarray, edges: np.ndarray) -> tuple[Polylines, list[Window]]:
        geodesy, row, col = self.geodesy, np.array([point.row]), np.array([point.col])
        distance = float(edges[-1])
        edges = edges / (1 + point.ground * geodesy.curvature)  # as measured on the ellipsoid
        knots = edges[-1] * self._knot_shares(point, distance)
        lines = trace(geodesy, row, col, azimuths, knots)
        rows, cols = lines.rows[0] + point.row, lines.cols[0] + point.col
        distances = np.union1d(knots[:-1], edges)
        piece = np.searchsorted(knots, distances, side="right").clip(1, len(knots) - 1) - 1
        share = (distances - knots[piece]) / np.diff(knots)[piece]
        fine_rows, fine_cols = (
            np.ascontiguousarray(axis[:, piece] + share * np.diff(axis)[:, piece]) for axis in (rows, cols)
        )
        stretches = np.searchsorted(edges, distances[:-1], side="right") - 1
        paths = Polylines(
            fine_rows, fine_cols, distances, stretches, geodesy.curvatures(point.row, point.col, azimuths)
        )
        top, bottom, left, right = (
            f(axis[:, :-1], axis[:, 1:]) for axis in (rows, cols) for f in (np.minimum, np.maximum)
        )
        reached = np.isfinite(rows)
        blocks = [
            block
            for block in self.blocks.covering(Window.around(rows[reached], cols[reached]))
            if ((top < block.bottom) & (bottom >= block.row) & (left < block.right) & (right >= block.col)).any()
        ]
        return paths, blocks


def add_walls(
    peaks: np.ndarray, prisms: Prisms, point: Standpoint, azimuths: np.ndarray, edges: np.ndarray, accuracy: float
) -> float:
    """Raise the terrain's `peaks`, as `Skylines` gives them, and tell the share of the sky that overhangs leave wrong.

    Float32 is too coarse for the nearest walls.
    """
    sights = prisms.sights_round(point.row, point.col, point.eye, azimuths)
    near = min(prisms.slack(sights) / math.radians(RAY_SHARE * accuracy), WIDEST_EXACT)
    curvature = prisms.footprints.geodesy.curvature
    footprints = prisms.footprints
    walls = footprints.walls_near(point.row, point.col, near)
    for found in prisms.fan_crossings(sights, walls[~footprints.overhangs[footprints.owners[walls]]]):
        _keep(peaks, found, edges, curvature)
    sight, stretch = np.indices(peaks.shape[:2]).reshape(2, -1)
    tangents, ends = peaks[..., TANGENT].ravel(), edges[stretch + 1]
    slopes = np.where(np.isfinite(tangents), tangents, -DEPTH / 2 / ends)
    rays = Rays(sight, np.maximum(edges[stretch], near), ends, slopes, np.zeros(len(sight)))
    for found in prisms.climb(sights, rays):
        _keep(peaks, found, edges, curvature)
    return _add_overhangs(peaks, prisms, sights, edges) if footprints.overhangs.any() else 0.0


def _add_overhangs(peaks: np.ndarray, prisms: Prisms, sights: Sights, edges: np.ndarray) -> float:
    """A skyline has no gaps. So an overhang joins it where it hides more sky than it leaves open under it."""
    footprints = prisms.footprints
    found = prisms.spans(sights, footprints.overhangs)
    found = found.take(np.repeat((found.runs[1::2] > OVERHEAD) & (found.runs[::2] < edges[-1]), 2))
    found = found._replace(runs=found.runs.clip(min=OVERHEAD))
    depths = found.heights - footprints.bases_at(footprints.owners[found.walls], found.rows, found.cols)
    # Sines of elevations, which measure solid angle.
    tops, bottoms = (
        np.sin(np.arctan2(rises, found.runs)).reshape(-1, 2) for rises in (found.rises, found.rises - depths)
    )
    tops, bottoms, sight = tops.max(axis=1), bottoms.min(axis=1), found.sights[::2]
    solid = np.sin(np.arctan(peaks[..., TANGENT].max(axis=1))).clip(min=0)
    skyline, joins = solid.copy(), np.zeros(len(sight), bool)
    while (more := ~joins & (bottoms - skyline[sight] <= tops - bottoms)).any():
        joins |= more
        np.maximum.at(skyline, sight[more], tops[more])
    _keep(peaks, found.take(np.repeat(joins, 2)), edges, footprints.geodesy.curvature)
    # Bands overlap, so each counts only above those that begin lower. Sights are set 4 apart, for one maximum.
    order = np.lexsort((bottoms, sight))
    tops, bottoms, sight = tops[order], bottoms[order], sight[order]
    reached = np.concatenate([[-1], np.maximum.accumulate(tops + 4 * sight)[:-1]]) - 4 * sight
    starts = np.maximum(np.maximum(bottoms, reached), solid[sight])
    hidden_below = (np.minimum(tops, skyline[sight]) - starts).clip(min=0).sum()
    hidden_above = (tops - np.maximum(starts, skyline[sight])).clip(min=0).sum()
    return float(((skyline - solid).sum() - hidden_below + hidden_above) / len(skyline))


def _keep(peaks: np.ndarray, found: WallCrossings, edges: np.ndarray, curvature: float) -> None:
    found = found.take((found.runs > 0) & (found.runs <= edges[-1]))
    tangents, stretches = found.rises / found.runs, np.searchsorted(edges, found.runs) - 1
    order = np.argsort(-tangents)
    best = order[np.unique((found.sights * len(edges) + stretches)[order], return_index=True)[1]]
    best = best[tangents[best] > peaks[found.sights[best], stretches[best], TANGENT]]
    found, place = found.take(best), (found.sights[best], stretches[best])
    distances = found.ground_distances(curvature)
    fields = {TANGENT: tangents[best], DISTANCE: distances, HEIGHT: found.heights, ROW: found.rows, COL: found.cols}
    for field, values in {**fields, RISE_PER_ROW: 0, RISE_PER_COL: 0, IS_BUILDING: 1}.items():
        peaks[(*place, field)] = values
