"""The zones of visibility of structures in one region: exact viewsheds of tips and hubs, and what follows from them."""

from __future__ import annotations

import math
from collections.abc import Container, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ...geodesy.ellipsoid import Geodesy
from ...geodesy.sightlines import trace
from ...jit import compiled
from ...mesh.frame import Frame
from ...raster.smooth import SmoothField
from ...raster.window import Window
from ...scene.canopy import ON_TOP
from ...workers import Workers
from ..viewshed.observers import PlacedObserver, Visibility, cells_per_metre
from .crests import NEAR_EYE, Spokes, Upright, find_crests, find_lowest
from .horizon import largest_gaps

RAY_SPACING = 2.0  # cells, where they end
RAYS_AT_A_TIME, CELLS_AT_A_TIME, BEARINGS_AT_A_TIME = 256, 1 << 16, 1 << 18
SECTORS, PATCH = 128, 8  # cells
MOST_STEPS = 65_000
PLACE_TOLERANCE = 1e-3  # cells
LEAST_SEEN = 1e-3  # metres, of a structure whose tip is seen


class Traits(NamedTuple):
    """Of a structure."""

    blade: float  # metres from its hub up to its tip; NaN without a hub
    group: int  # its group's bit


class ImpactMaps:
    """`maps` has the wanted ones by their outputs' keys, with 0 where nothing is seen.

    A watcher is an upright line of the structure that its number names. A footprint has several.
    """

    def __init__(
        self, seen: Visibility, geodesy: Geodesy, traits: Sequence[Traits], wanted: Container[str], workers: Workers
    ) -> None:
        self._seen, self._geodesy, self._traits, self._workers = seen, geodesy, traits, workers
        self.region, self.tips = seen.region, seen.counts  # 0 out of range, else 1 + the tips seen
        kinds = {"hubs": self.tips.dtype, "groups": "uint16", "visible_height": "float32", "vertical_angle": "float32"}
        self.maps = {key: np.zeros(self.region.shape, kind) for key, kind in kinds.items() if key in wanted}
        self._needs_heights = "visible_height" in wanted or "vertical_angle" in wanted
        self._keeps_sights = "horizontal_angle" in wanted
        self._sights: list[tuple[PlacedObserver, Window, np.ndarray]] = []  # with a bit for each cell
        if self._needs_heights:
            self._warm_up()

    def add(self, uprights: Sequence[PlacedObserver]) -> None:
        """Those of one structure."""
        traits = self._traits[uprights[0].number]
        whole = Window.enclosing(one.window for one in uprights).overlap(self.region)
        tips, hubs = np.zeros(whole.shape, self.tips.dtype), np.zeros(whole.shape, bool)
        for upright in uprights:
            window, counts = self._seen.alone(upright)
            part, sees_tip, sees_hub = window.within(whole), counts > 1, None
            np.maximum(tips[part], counts, out=tips[part])
            if not sees_tip.any():
                continue
            if not math.isnan(traits.blade) and ("hubs" in self.maps or self._needs_heights):
                sees_hub = self._seen.alone(self._at_hub(upright, traits.blade))[1] > 1
                hubs[part] |= sees_hub
            if self._needs_heights:
                self._measure(upright, window, sees_tip, sees_hub)
            if self._keeps_sights:
                self._sights.append((upright, window, np.packbits(sees_tip, axis=1)))
        part, is_seen = whole.within(self.region), tips > 1
        np.maximum(self.tips[part], tips > 0, out=self.tips[part])
        self.tips[part] += is_seen
        if "hubs" in self.maps:
            self.maps["hubs"][part] += hubs
        if "groups" in self.maps:
            self.maps["groups"][part] |= is_seen * np.uint16(traits.group)

    def horizontal_angles(self, tile: Window) -> np.ndarray:
        """Degrees. Bearings are taken in the tile's own level plane, so it must be small beside the Earth."""
        angles = np.zeros(tile.shape, np.float32)
        unpacked = ((one.point, _unpacked(window, bits, tile)) for one, window, bits in self._sights)
        sights = [(point, mask) for point, mask in unpacked if mask is not None]
        if len(sights) < 2:
            return angles
        points, masks = zip(*sights)
        cells = np.flatnonzero(sum(masks, np.zeros(tile.shape, np.int32)) > 1)
        viewers = self._level_plane(*tile.centre, tile)(*tile.axes(), dtype=np.float32).reshape(2, -1)
        places = Frame(self._geodesy, *tile.centre, 0.0).ground(*np.array(points).T[:2])[:2, :, None].astype(np.float32)
        for some in np.array_split(cells, len(cells) * len(points) // BEARINGS_AT_A_TIME + 1):
            bearings = np.arctan2(*(places - viewers[:, None, some]))
            bearings[~np.stack([mask.ravel()[some] for mask in masks])] = np.nan
            angles.ravel()[some] = 360 - largest_gaps(np.degrees(bearings).T)  # the long axis lies inside
        return angles

    def _tree_at(self, upright: PlacedObserver) -> float:
        own, trees = Window(round(upright.point.row), round(upright.point.col), 1, 1), self._seen.trees
        return float(trees[own.within(self._seen.window)].max(initial=0)) if trees.size else 0.0

    def _at_hub(self, upright: PlacedObserver, blade: float) -> PlacedObserver:
        point = upright.point._replace(eye=upright.point.eye - blade)
        is_screened = self._tree_at(upright) > point.eye - point.ground + ON_TOP
        return upright._replace(point=point, view=upright.view._replace(is_screened=is_screened))

    def _level_plane(self, row: float, col: float, window: Window) -> SmoothField:
        """Metres east and north of a place."""
        frame, cell = Frame(self._geodesy, row, col, 0.0), self._geodesy.cell_metres(window)[0]
        return SmoothField(lambda rows, cols: frame.ground(rows, cols)[:2], window, PLACE_TOLERANCE * cell)

    def _measure(
        self, watcher: PlacedObserver, window: Window, sees_tip: np.ndarray, sees_hub: np.ndarray | None
    ) -> None:
        """Raise the maps of heights and angles at the cells that see this tip."""
        seen, point, geodesy = self._seen, watcher.point, self._geodesy
        plane = self._level_plane(point.row, point.col, window)
        rows, cols = (np.flatnonzero(sees_tip.any(axis=axis)) for axis in (1, 0))
        box = Window.around(rows + window.row, cols + window.col)
        reaches = _reaches(plane, box, sees_tip[box.within(window)], geodesy.cell_metres(window)[1])
        to_cells, tip = cells_per_metre(geodesy, point), point.eye - seen.level
        upright = Upright(
            row=float(point.row - seen.window.row),
            col=float(point.col - seen.window.col),
            foot=float(point.ground + self._tree_at(watcher) - seen.level),
            eye_height=watcher.view.target_height,
            step=max(1 / float(np.hypot(*to_cells.T).max()), watcher.view.reach / MOST_STEPS),
            to_cells=tuple(to_cells.ravel().tolist()),
            curvatures=tuple(geodesy.curvatures(point.row, point.col, np.array([90.0, 0.0])).tolist()),
            lift=float(geodesy.refraction * geodesy.curvature / 2),
        )
        rays = self._rays(watcher, upright, box, reaches)
        hub = tip - self._traits[watcher.number].blade

        def measure(strip: Window) -> None:
            own = sees_tip[strip.within(window)]
            if not (chosen := np.flatnonzero(own)).size:
                return
            east, north = plane(*strip.axes(), dtype=np.float32).reshape(2, -1).take(chosen, axis=1)
            cells = np.add(np.divmod(chosen, strip.cols), np.array(strip.relative_to(seen.window)[:2])[:, None])
            lowest, eyes = found = np.empty((2, len(chosen)), np.float32)
            places = np.stack([east, north, np.arctan2(east, north)])
            find_lowest(upright, seen.heights, seen.trees, rays, cells, places, found)
            if sees_hub is not None:  # which is exact
                np.copyto(lowest, hub, where=(lowest > hub) == sees_hub[strip.within(window)][own])
            heights = np.maximum(tip - lowest, LEAST_SEEN)
            distances, above = np.sqrt(east**2 + north**2), tip - eyes
            angles = np.degrees(np.arctan2(distances * heights, distances**2 + above * (above - heights)))
            for key, values in (("visible_height", heights), ("vertical_angle", angles)):
                if key in self.maps:
                    part = self.maps[key][strip.within(self.region)]
                    part[own] = np.maximum(part[own], values)

        self._workers.run(measure, box.split(max(CELLS_AT_A_TIME // box.cols, 1), box.cols))

    def _rays(self, watcher: PlacedObserver, upright: Upright, box: Window, reaches: np.ndarray) -> Spokes:
        """With their crests. Each ends at its sector's reach, or where it leaves the `box` of the cells in sight."""
        seen, place, reach = self._seen, np.array(watcher.point[:2]), watcher.view.reach
        count = math.ceil(math.tau * reach / (RAY_SPACING * upright.step)) + 16
        azimuths, few = np.arange(count) * (math.tau / count), np.linspace(0, math.tau, 65)

        def tangents(angles: np.ndarray) -> np.ndarray:
            east, north = np.reshape(upright.to_cells, (2, 2)).T[..., None]
            return np.asarray(east * np.sin(angles) + north * np.cos(angles))

        ends = trace(self._geodesy, place[:1], place[1:], np.degrees(few), np.array([0, reach]))
        strays = np.nan_to_num(np.array([ends.rows[0, :, 1], ends.cols[0, :, 1]]) - reach * tangents(few))
        bends = np.column_stack([np.interp(azimuths, few, stray) for stray in strays]) / reach**2
        margin, headings = np.abs(strays).max() + RAY_SPACING, tangents(azimuths)
        before, after = place - box[:2] + margin, np.add(box[:2], box.shape) - place + margin
        exits = np.where(headings > 0, after[:, None], before[:, None]) / np.maximum(np.abs(headings), 1e-12)
        steps = (exits.min(axis=0).clip(0, reaches[np.arange(count) * SECTORS // count]) / upright.step).astype(
            np.int64
        ) + 1
        rays = Spokes(bends, np.append(0, np.cumsum(steps)), np.empty(steps.sum(), np.uint16))

        def follow(first: int) -> None:
            hull = np.empty((2 * (steps.max() + NEAR_EYE), 2))
            find_crests(upright, seen.heights, seen.trees, rays, first, min(first + RAYS_AT_A_TIME, count), hull)

        self._workers.run(follow, range(0, count, RAYS_AT_A_TIME))
        return rays

    def _warm_up(self) -> None:
        upright = Upright(0.0, 0.0, 0.0, 0.0, 1.0, (0.0,) * 4, (0.0, 0.0), 0.0)
        rays = Spokes(np.zeros((0, 2)), np.zeros(1, np.int64), np.zeros(0, np.uint16))
        shared, none = (upright, self._seen.heights, self._seen.trees, rays), np.zeros((2, 0), np.float32)
        compiled.warm_up(find_crests, lambda: find_crests(*shared, 0, 0, np.zeros((0, 2))), self._workers)
        compiled.warm_up(find_lowest, lambda: find_lowest(*shared, none.astype(np.int64), none, none), self._workers)


def by_structure(watchers: Sequence[PlacedObserver]) -> list[list[PlacedObserver]]:
    return [list(uprights) for _, uprights in groupby(watchers, lambda watcher: watcher.number)]


def _reaches(plane: SmoothField, box: Window, is_seen: np.ndarray, cell: float) -> np.ndarray:
    """For sectors from north, a distance beyond which no cell sees the tip."""
    for axis in (0, 1):
        is_seen = np.logical_or.reduceat(is_seen, np.arange(0, box.shape[axis], PATCH), axis=axis)
    rows, cols = np.nonzero(is_seen)
    east, north = plane(box.row + (rows + 0.5) * PATCH, box.col + (cols + 0.5) * PATCH)
    distances = np.hypot(east, north) + PATCH * cell
    # A near patch spans many sectors, and a far one at most its own and the next.
    reaches = np.full(SECTORS, min(distances.max(), PATCH * cell * SECTORS / math.tau))
    np.maximum.at(reaches, np.floor(np.arctan2(east, north) * SECTORS / math.tau).astype(int), distances)
    return np.asarray(np.max([np.roll(reaches, shift) for shift in (-1, 0, 1)], axis=0))


def _unpacked(window: Window, bits: np.ndarray, tile: Window) -> np.ndarray | None:
    """The cells of a tile whose bits are set, or None if there are none."""
    shared = tile.overlap(window)
    rows, cols = shared.within(window)
    if not (shared.cells and (part := bits[rows, cols.start // 8 : cols.stop // 8 + 1]).any()):
        return None
    mask = np.zeros(tile.shape, bool)
    mask[shared.within(tile)] = np.unpackbits(part, axis=1)[:, cols.start % 8 :][:, : shared.cols]
    return mask
