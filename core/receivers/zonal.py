"""The cells under each of many polygons, which may overlap, with the exact share of each cell that it holds."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..raster.bindings import Geometry
from ..raster.crs import Reprojection
from ..raster.grid import Grid
from ..raster.mask import Polygons, boxes_around, without_jumps
from ..raster.window import Window
from ..scene.features import valid_parts
from ..scene.solids.outlines import Rings, as_rings, signed_area, union
from ..workers import Workers

LEAST_SHARE = 1e-6  # of a cell; less is rounding


class ZoneRuns(NamedTuple):
    """Stretches of a window's rows in which one zone holds the same share of every cell."""

    zones: np.ndarray  # the polygon's place among them all, from 0
    starts: np.ndarray  # the first cell's place in the flattened window
    lengths: np.ndarray
    shares: np.ndarray

    @classmethod
    def of_owners(cls, owners: np.ndarray) -> ZoneRuns:
        """From the one zone of each cell, or −1 for none."""
        starts = np.flatnonzero(np.append(True, owners[1:] != owners[:-1]))
        runs = cls(owners[starts], starts, np.diff(np.append(starts, len(owners))), np.ones(len(starts)))
        return runs.only(runs.zones >= 0)

    def only(self, which: np.ndarray) -> ZoneRuns:
        return ZoneRuns(*(values[which] for values in self))

    def members(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The zone, the place and the share of every cell, once for each zone that holds some of it."""
        runs, steps = _counted(self.lengths)
        return self.zones[runs], self.starts[runs] + steps, self.shares[runs]

    def sums(self, values: np.ndarray) -> np.ndarray:
        """Each run's sum of the window's values, each times its share."""
        bounds = np.stack([self.starts, self.starts + self.lengths], axis=1).ravel()
        return np.add.reduceat(np.append(values, values.flat[0]), bounds)[::2] * self.shares

    def among(self, chosen: np.ndarray) -> ZoneRuns:
        """Cut to the window's chosen cells."""
        begins, ends = np.flatnonzero(np.diff(chosen.ravel(), prepend=False, append=False)).reshape(-1, 2).T
        stops = self.starts + self.lengths
        first = np.searchsorted(ends, self.starts, side="right")
        runs, steps = _counted(np.searchsorted(begins, stops) - first)
        starts = np.maximum(self.starts[runs], begins[first[runs] + steps])
        lengths = np.minimum(stops[runs], ends[first[runs] + steps]) - starts
        return ZoneRuns(self.zones[runs], starts, lengths, self.shares[runs])


@dataclass(frozen=True)
class ZoneCells:
    """Polygons laid on a grid. Their x counts columns and their y rows, from the grid's corner."""

    edges: np.ndarray  # (x0, y0, x1, y1) by edges, with the inside to their left
    edge_zones: np.ndarray
    boxes: np.ndarray  # (left, top, right, bottom) by zones; NaN for one that is not near
    sizes: np.ndarray  # each zone's whole area in cells; infinite if it is not near, and NaN if it has no polygon

    @classmethod
    def of(cls, polygons: Polygons, grid: Grid, window: Window, workers: Workers) -> ZoneCells:
        """Good within `window`. Broken outlines are repaired, and parts of one zone that overlap count once."""
        own = replace(grid, crs=polygons.crs or grid.crs)
        to_grid, near_x = Reprojection(own.crs, grid.crs), grid.coordinates(*window.centre)[0]
        around = boxes_around(grid, window, own)
        box, step = union(box for box, _ in around), 0.0 if to_grid.is_identity or not around else around[0][1]
        count = len(polygons.wkb)
        boxes, sizes, edges = np.full((4, count), np.nan), np.full(count, np.nan), [np.empty((5, 0))]
        for zone, wkb in enumerate(polygons.wkb):
            workers.check()
            parts = [part for part in valid_parts(wkb, 0)[0] if part.GetDimension() == 2]
            sizes[zone] = np.inf if parts else np.nan
            near, share = _near_parts(parts, box, step, own.full_turn)
            rings = [ring for polygon in near for ring in _in_cells(polygon, to_grid, grid, near_x)]
            if not rings:
                continue
            sizes[zone] = sum(map(signed_area, rings)) / share
            if grid.full_turn and window.cols * grid.cell_size[0] > grid.full_turn / 4:
                turn = np.array([grid.full_turn / grid.cell_size[0], 0])
                rings = [ring + shift * turn for ring in rings for shift in (-1, 0, 1)]
            lines = np.concatenate([np.hstack([ring[:-1], ring[1:]]) for ring in rings]).T
            boxes[:, zone] = *lines[:2].min(axis=1), *lines[:2].max(axis=1)
            edges.append(np.vstack([lines, np.full(lines.shape[1], zone)]))
        joined = np.concatenate(edges, axis=1)
        return cls(joined[:4], joined[4].astype(int), boxes, sizes)

    def only(self, kept: np.ndarray) -> ZoneCells:
        """The zones for which `kept` is true, numbered anew."""
        edges = kept[self.edge_zones]
        numbers = (np.cumsum(kept) - 1)[self.edge_zones[edges]]
        return ZoneCells(self.edges[:, edges], numbers, self.boxes[:, kept], self.sizes[kept])

    def reaching(self, window: Window) -> np.ndarray:
        """Whether each zone's box reaches into the window."""
        left, top, right, bottom = self.boxes
        return (left < window.right) & (right > window.col) & (top < window.bottom) & (bottom > window.row)

    def enclosing(self, window: Window) -> Window:
        """The part of the window that holds all its zones. It has no cells if there are none."""
        left, top, right, bottom = self.boxes[:, self.reaching(window)]
        if not left.size:
            return Window(window.row, window.col, 0, 0)
        edges = np.floor(top.min()), np.floor(left.min()), np.ceil(bottom.max()), np.ceil(right.max())
        return Window.between(*edges).overlap(window)

    def within(self, window: Window) -> ZoneCells:
        """With only the edges that matter to this window, so that its tiles are quick."""
        rows = self.edges[1::2]
        kept = (rows.min(axis=0) < window.bottom) & (rows.max(axis=0) > window.row) & (rows[0] != rows[1])
        kept &= self.reaching(window)[self.edge_zones]
        return replace(self, edges=self.edges[:, kept], edge_zones=self.edge_zones[kept])

    def runs(self, window: Window) -> ZoneRuns:
        """Sorted by their places.

        A piece of an edge adds its height to all that lies to its right, so a running sum along a row gives the shares.
        """
        near = self.within(window)
        pieces, zones = near.edges - np.array([window.col, window.row] * 2)[:, None], near.edge_zones
        pieces, zones, rows = _split(pieces, zones, 1, window.rows)
        inside = (rows >= 0) & (rows < window.rows)
        pieces, lines, cols = _split(pieces[:, inside], (zones * window.rows + rows)[inside], 0, window.cols)
        heights, cols = pieces[1] - pieces[3], cols.clip(0, window.cols)
        left = ((pieces[0] + pieces[2]) / 2 - cols).clip(0, 1)  # the part of the cell to the piece's left
        width = window.cols + 1
        places = np.concatenate([lines * width + cols, lines * width + np.minimum(cols + 1, window.cols)])
        places, which = np.unique(places, return_inverse=True)
        shares = np.cumsum(np.bincount(which, np.concatenate([heights * (1 - left), heights * left])))[:-1]
        kept = shares > LEAST_SHARE
        lines, cols = np.divmod(places[:-1][kept], width)
        zones, rows = np.divmod(lines, window.rows)
        runs = ZoneRuns(zones, rows * window.cols + cols, np.diff(places)[kept], np.minimum(shares[kept], 1))
        return runs.only(np.argsort(runs.starts, kind="stable"))

    def covered(self, cells: np.ndarray, zones: np.ndarray | slice = slice(None)) -> np.ndarray:
        """The share of each zone that these sums of its cells' shares make up."""
        return np.minimum(cells / self.sizes[zones], 1).round(6)


def _counted(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each index as often as its count, and beside it 0, 1, 2 and so on."""
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]


def _split(edges: np.ndarray, labels: np.ndarray, axis: int, size: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Pieces that each lie in one column or row, their labels, and its number: −1 or `size` if they lie beyond."""
    begin, end = edges[axis], edges[axis + 2]
    first, last = (np.floor(bound(begin, end)).clip(-1, size).astype(int) for bound in (np.minimum, np.maximum))
    owners, steps = _counted(last - first + 1)
    edges, slots = edges[:, owners], first[owners] + steps
    low, high = np.where(slots < 0, -np.inf, slots), np.where(slots == size, np.inf, slots + 1)
    spans = edges[2:] - edges[:2]
    moves = (edges[axis::2].clip(low, high) - edges[axis::2]) / np.where(spans[axis], spans[axis], 1)
    return edges + (moves[:, None] * spans).reshape(4, -1), labels[owners], slots


def _near_parts(parts: list[Geometry], box: Geometry, step: float, turn: float) -> tuple[list[Rings], float]:
    """What lies in the box, since a projection may not reach the rest, and which share of the whole that is."""
    are_inside = all(box.Contains(part) for part in parts)
    near = parts if are_inside else [part.Intersection(box) for part in parts if part.Intersects(box)]
    for part in near if step else ():
        part.Segmentize(step)  # straight edges bend in another projection
    polygons = [rings for part in near for rings in as_rings(part)]
    if are_inside or not polygons:
        return polygons, 1.0
    return polygons, _area(near, turn) / _area(parts, turn)


def _area(parts: list[Geometry], turn: float) -> float:
    """In proportion to the true one. `turn` is 0 unless x and y are angles."""
    if not turn:
        return sum(part.GetArea() for part in parts)
    total = 0.0
    for ring in (ring for part in parts for rings in as_rings(part) for ring in rings):
        lon, lat = ring.T * (2 * np.pi / turn)
        total -= (np.diff(lon) * np.sin((lat[1:] + lat[:-1]) / 2) * np.sinc(np.diff(lat) / (2 * np.pi))).sum()
    return total


def _in_cells(polygon: Rings, to_grid: Reprojection, grid: Grid, near_x: np.ndarray) -> Iterator[np.ndarray]:
    for place, ring in enumerate(polygon):
        x, y = to_grid(*ring.T)
        x, y = x[np.isfinite(x)], y[np.isfinite(x)]
        if x.size < 4:
            return
        if grid.full_turn:
            x, y = without_jumps(x, y, grid.full_turn, near_x)
        cells = np.stack(grid.cells(x, y, near_x=x)[::-1], axis=1) + 0.5
        cells = np.vstack([cells, cells[:1]])
        yield cells if (signed_area(cells) > 0) == (place == 0) else cells[::-1]
