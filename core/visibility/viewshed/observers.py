"""A viewshed's observers: where they stand, how far they look, and the sum of what each sees."""

from __future__ import annotations

import copy
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...errors import InputError, TooLargeError
from ...geodesy.ellipsoid import Geodesy
from ...horizon.sites.skylines import Standpoint
from ...jit import compiled
from ...mesh.frame import Frame
from ...raster.dem import Dem
from ...raster.smooth import SmoothField
from ...raster.window import Window
from ...scene.canopy import OpenCanopy
from ...workers import Workers
from .octant import DEGREE, SCRATCH_ROWS, FieldOfView, Octant, Strides
from .pderl import viewshed_sweep
from .reference_line import SLOTS, new_pieces
from .sight import Sight

LOWEST_EYE = 1e-3  # metres; an eye in the surface itself would see it edge on
GROUND_TOLERANCE = 1e-4  # metres, and a billionth of the radius
MAX_BEND = 0.35  # how far a sight line may turn against the grid, as a tangent
PIECES_PER_VERTEX = 64
OCTANTS = tuple(itertools.product((0, 1), (1, -1), (1, -1)))  # the axis that counts lines, its sense, the other's sense


class PlacedObserver(NamedTuple):
    point: Standpoint
    view: FieldOfView
    window: Window  # the terrain that it needs
    number: int = 0
    name: str = ""

    def shifted(self, cols: int) -> PlacedObserver:
        point, window = self.point._replace(col=self.point.col + cols), self.window._replace(col=self.window.col + cols)
        return self._replace(point=point, window=window)


class Visibility:
    """`counts` is 0 out of range, else 1 + the observers that see the cell."""

    def __init__(
        self,
        dem: Dem,
        geodesy: Geodesy,
        region: Window,
        watchers: list[PlacedObserver],
        with_heights: bool,
        workers: Workers,
        canopy: OpenCanopy | None = None,
    ):
        """A `canopy` hides what lies in and behind it, from the ground up, and targets stay on the ground."""
        self._geodesy, self._workers, self.region = geodesy, workers, region
        self.window = Window.enclosing(watcher.window for watcher in watchers)
        self.level = float(np.round(watchers[0].point.ground))
        self.heights = np.empty(self.window.shape, np.float32)
        self.trees = np.empty(self.window.shape if canopy else (0, 0), np.float32)
        self.counts: np.ndarray = np.zeros(
            region.shape, np.uint16 if len(watchers) < np.iinfo(np.uint16).max else np.uint32
        )
        self.needed: np.ndarray = np.full(region.shape if with_heights else (0, 0), np.inf, np.float32)

        def read(chunk: Window) -> None:
            part = chunk.within(self.window)
            np.subtract(dem.read(chunk), self.level, out=self.heights[part], casting="same_kind")
            if canopy:
                self.trees[part] = canopy.read(chunk)
                self.heights[part] += self.trees[part]

        compiled.warm_up(viewshed_sweep, self._exercise, workers)
        workers.run(read, dem.chunks(self.window))

    def alone(self, watcher: PlacedObserver) -> tuple[Window, np.ndarray]:
        """The cells that this observer reaches, and its own counts there. It lowers `needed`, but adds no count."""
        own, window = copy.copy(self), watcher.window.overlap(self.region)
        own.region, own.counts = window, np.zeros(window.shape, self.counts.dtype)
        own.needed = self.needed[window.within(self.region)].copy()
        own.add(watcher)
        self.needed[window.within(self.region)] = own.needed
        return window, own.counts

    def add_apart(self, watcher: PlacedObserver) -> tuple[Window, np.ndarray]:
        """Like `add`, and gives what `alone` does."""
        window, own = self.alone(watcher)
        counts = self.counts[window.within(self.region)]
        np.maximum(counts, own > 0, out=counts)
        counts += own > 1
        return window, own

    def add(self, watcher: PlacedObserver) -> None:
        """Octants share no cell, so they run side by side."""
        point, geodesy = watcher.point, self._geodesy
        tolerance = GROUND_TOLERANCE + 1e-9 * watcher.view.reach
        ground = Frame(geodesy, point.row, point.col, 0.0).ground_field(watcher.window, tolerance, degrees=(4, DEGREE))
        if ground.coefficients is None:
            raise _too_bent()
        at_feet = ground(np.array(point.row), np.array(point.col))
        coefficients = np.zeros((6, DEGREE + 1, DEGREE + 1))
        coefficients[:, : len(ground.coefficients[0]), : len(ground.coefficients[0])] = ground.coefficients
        coefficients[:3] += self.level * coefficients[3:]
        coefficients[:3, 0, 0] -= at_feet[:3] + max(point.eye, point.ground + LOWEST_EYE) * at_feet[3:]
        to_cells = cells_per_metre(geodesy, point)

        def sweep(octant: tuple[int, int, int]) -> None:
            self._sweep(watcher.view, *self._octant(watcher, ground, coefficients, to_cells, *octant))

        self._workers.run(sweep, sorted(OCTANTS, key=lambda octant: -_size(watcher, *octant)), ahead=len(OCTANTS))
        own = Window(int(point.row), int(point.col), 1, 1)
        if (own.row, own.col) == (point.row, point.col) and own.overlap(self.region).cells:
            tree = self.trees[own.within(self.window)].item() if self.trees.size else 0.0
            lowest, cell = math.inf if watcher.view.is_screened else tree, own.within(self.region)
            self.counts[cell] = self.counts[cell].clip(1) + (lowest <= watcher.view.target_height)
            self.needed[cell] = np.minimum(self.needed[cell], lowest)

    def _sweep(self, view: FieldOfView, octant: Octant, source: Strides, target: Strides) -> None:
        scratch = np.zeros((SCRATCH_ROWS, octant.vertices))
        pieces = new_pieces(PIECES_PER_VERTEX * (octant.vertices + octant.lines + 64))
        arrays = (
            self.heights.ravel(),
            self.trees.ravel(),
            source,
            self.counts.ravel(),
            self.needed.ravel(),
            target,
            scratch,
        )
        if not viewshed_sweep(
            octant, view, *arrays, pieces, np.empty(SLOTS), np.empty(SLOTS, np.uint32), self._workers.stop_flag
        ):
            raise TooLargeError(
                "The skyline has too many pieces to follow. Shorten DISTANCE, or smooth the DEM.", "DISTANCE"
            )

    def _octant(
        self,
        watcher: PlacedObserver,
        ground: SmoothField,
        coefficients: np.ndarray,
        to_cells: np.ndarray,
        axis: int,
        sense: int,
        side: int,
    ) -> tuple[Octant, Strides, Strides]:
        other, window, place = 1 - axis, watcher.window, watcher.point[:2]
        # Line 0 and vertex 0, in rows and columns.
        first_line = math.floor(place[axis]) if sense > 0 else math.ceil(place[axis])
        first_vertex = window[other] if side > 0 else window[other] + window.shape[other] - 1
        lines = window[axis] + window.shape[axis] - first_line if sense > 0 else first_line - window[axis] + 1
        forward, aside = sense * to_cells[axis], side * to_cells[other]

        # The true directions of the octant's cells drift from those in the grid.
        ahead = np.linspace(1e-3, max(lines - 1, 1), 17)[:, None]
        probes = [place[axis] + sense * ahead, place[other] + side * ahead * (0, 1)]
        probes[1] = probes[1].clip(window[other], window[other] + window.shape[other] - 1)
        offsets = (
            ground(probes[axis], probes[other])[:2] - ground(np.array(place[0]), np.array(place[1]))[:2, None, None]
        )
        directions = (aside[0] * offsets[0] + aside[1] * offsets[1]) / (
            forward[0] * offsets[0] + forward[1] * offsets[1]
        )
        bend = np.abs(directions - np.abs(probes[1] - place[other]) / ahead).max()
        if not bend < MAX_BEND:
            raise _too_bent()

        def layout(held: Window) -> Strides:
            strides = held.cols, 1
            start = (first_line - held[axis]) * strides[axis] + (first_vertex - held[other]) * strides[other]
            line_ends = sorted(sense * (end - first_line) for end in (held[axis], held[axis] + held.shape[axis] - 1))
            vertex_ends = sorted(
                side * (end - first_vertex) for end in (held[other], held[other] + held.shape[other] - 1)
            )
            return Strides(start, sense * strides[axis], side * strides[other], *line_ends, *vertex_ends)

        centre, half = ground.centre, ground.half_size
        octant = Octant(
            lines=lines,
            vertices=window.shape[other],
            line_offset=float(sense * (place[axis] - first_line)),
            vertex_offset=float(side * (place[other] - first_vertex)),
            owns_axis=side > 0,
            owns_diagonal=axis == 0,
            first_direction=float(min(directions.min(), 0) - 0.1 * bend - 1e-4),
            last_direction=float(1 + 1.1 * bend + 1e-4),
            ground=np.ascontiguousarray(coefficients.swapaxes(1, 1 + axis)),
            unit=(
                (first_line - centre[axis]) / half[axis],
                sense / half[axis],
                (first_vertex - centre[other]) / half[other],
                side / half[other],
            ),
            forward=(float(forward[0]), float(forward[1])),
            aside=(float(aside[0]), float(aside[1])),
        )
        return octant, layout(self.window), layout(self.region)

    def _exercise(self) -> None:
        octant = Octant(0, 0, 0.0, 0.0, True, True, 0.0, 1.0, np.zeros((1, 1, 1)), (0.0,) * 4, (0.0, 0.0), (0.0, 0.0))
        self._sweep(FieldOfView(0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0), octant, Strides(*[0] * 7), Strides(*[0] * 7))


def cells_per_metre(geodesy: Geodesy, point: Standpoint) -> np.ndarray:
    """(rows and columns, east and north)."""
    east_per_col, north_per_col, east_per_row, north_per_row = geodesy.steps(point.row, point.col)
    area = east_per_col * north_per_row - east_per_row * north_per_col
    return np.asarray(np.array([[-north_per_col, east_per_col], [north_per_row, -east_per_row]]) / area)


def _size(watcher: PlacedObserver, axis: int, sense: int, side: int) -> float:
    """Roughly, the cells of an octant."""
    behind = np.subtract(watcher.point[:2], watcher.window[:2])
    room = {-1: behind, 1: watcher.window.shape - behind}
    return float(room[sense][axis] * min(room[sense][axis], room[side][1 - axis]))


def _too_bent() -> InputError:
    return InputError(
        "The DEM's grid bends too much within DISTANCE of an observer, as a lon/lat grid does near a pole. "
        "Shorten DISTANCE, or reproject the DEM to a polar or local CRS.",
        "DISTANCE",
    )


STRIP_CELLS = 1 << 18
AREA_TOLERANCE = 1e-5  # as a share of a cell


class SightTally:
    def __init__(self, dem: Dem, geodesy: Geodesy, watchers: Sequence[PlacedObserver]) -> None:
        self._dem, self._geodesy, self._watchers = dem, geodesy, watchers
        self._areas = np.zeros((len(watchers), 2))  # seen and in range, in m²
        self._farthest = np.full((len(watchers), 4), np.nan)  # distance, azimuth, row and column

    def add(self, watcher: PlacedObserver, window: Window, counts: np.ndarray) -> None:
        """`counts` are this observer's alone: 0 out of range, 1 hidden and 2 seen."""
        tolerance = AREA_TOLERANCE * math.prod(self._geodesy.cell_metres(window))
        cell_areas, seen = SmoothField(self._cell_areas, window, tolerance), counts > 1
        for strip in window.split(max(STRIP_CELLS // window.cols, 1), window.cols):
            areas, own = cell_areas(*strip.axes(), dtype=np.float32)[0], strip.within(window)
            self._areas[watcher.number] += [(areas * part).sum(dtype=float) for part in (seen[own], counts[own] > 0)]
        if (rows := np.flatnonzero(seen.any(axis=1))).size:
            # The farthest of a row is the first or the last that is seen in it.
            cols = np.append(seen.argmax(axis=1)[rows], window.cols - 1 - seen[:, ::-1].argmax(axis=1)[rows])
            self._keep_farthest(watcher, np.tile(rows, 2) + window.row, cols + window.col)

    def sights(self) -> Iterator[Sight]:
        grid = self._dem.grid
        for watcher, (seen, in_range), farthest in zip(self._watchers, self._areas.tolist(), self._farthest.tolist()):
            point, (distance, azimuth, row, col) = watcher.point, farthest
            rows, cols = np.array([point.row]), np.array([point.col])
            (x, y), (far_x, far_y) = (map(float, grid.coordinates(*cell)) for cell in (point[:2], (row, col)))
            ground = point.ground - float(self._dem.undulation(Window.around(rows, cols), rows, cols)[0])
            share, eye = seen / in_range if in_range else math.nan, round(point.eye - point.ground, 6)
            yield Sight(watcher.name, x, y, ground, eye, seen / 1e6, share, distance, azimuth, far_x, far_y)

    def _cell_areas(self, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
        east_per_col, north_per_col, east_per_row, north_per_row = self._geodesy.steps(rows, cols)
        return np.abs(east_per_col * north_per_row - east_per_row * north_per_col)[None]

    def _keep_farthest(self, watcher: PlacedObserver, rows: np.ndarray, cols: np.ndarray) -> None:
        ends = np.array(self._geodesy.lonlat(rows, cols))
        start = np.repeat(np.reshape(self._geodesy.lonlat(*watcher.point[:2]), (2, 1)), len(rows), axis=1)
        azimuths, _, distances = self._geodesy.course(start, ends)
        best, farthest = distances.argmax(), self._farthest[watcher.number]
        if not farthest[0] >= distances[best]:
            farthest[:] = distances[best], azimuths[best], rows[best], cols[best]
