"""What the jobs that are made of viewsheds share: observers with their ranges, and regions that fit in memory."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...errors import InputError, TooLargeError
from ...feedback import distance_text, size_text
from ...geodesy.ellipsoid import Geodesy
from ...horizon.sites.skylines import Standpoint
from ...raster.dem import Dem
from ...raster.window import Window
from ...scene.canopy import ON_TOP
from ...scene.reach import Reach, longest_distance
from ...settings import Observer
from ...visibility.viewshed.observers import PlacedObserver
from ...visibility.viewshed.octant import FieldOfView
from .tiled import Area

BLOCK = 256
MEMORY_SHARE = 0.8


class Watching:
    """Gives points their ranges. `window` holds them all."""

    def __init__(self, area: Area, window: Window) -> None:
        self._area, self._window = area, window
        self._automatic: Reach | None = None

    def place(self, point: Standpoint, observer: Observer, number: int, name: str) -> PlacedObserver:
        """`observer` gives the view."""
        area = self._area
        radius = area.search.distance if observer.radius is None else observer.radius
        if not radius:
            self._automatic = self._automatic or Reach(area.scene, area.geodesy, self._window, area.workers)
            radius = self._automatic.in_sight(point.eye - point.ground, observer.target_height)
            area.workers.info(f"Nothing can be seen beyond {distance_text(radius)}, which is taken as the radius.")
        watcher = _watcher(area.scene.between_cells, area.geodesy, area.window, point, replace(observer, radius=radius))
        view = watcher.view._replace(is_screened=_is_screened(area, point, name))
        return watcher._replace(view=view, number=number, name=name)

    def require_reach(self, watchers: Sequence[PlacedObserver], kind: str) -> None:
        area = self._area
        if not any(one.window.overlap(area.window).cells for own in watchers for one in copies(area.dem, own)):
            raise InputError(
                f"No {kind}'s radius reaches EXTENT. Choose an extent round the points, or raise DISTANCE."
            )


def copies(dem: Dem, watcher: PlacedObserver) -> list[PlacedObserver]:
    """On a grid that circles the globe, an observer also stands a turn to either side."""
    return [watcher.shifted(shift) for shift in sorted({0, dem.grid.period, -dem.grid.period})]


def chosen_cells(area: Area, window: Window) -> Any:
    """The cells that get a result, or True for all."""
    chosen = area.mask.cells(area.dem.grid, window) if area.mask else np.True_
    if area.scene.surroundings:  # filled voids hide what lies behind them, but get no result
        chosen = chosen & ~np.isnan(area.dem.read(window))
    return chosen


def _is_screened(area: Area, point: Standpoint, name: str) -> bool:
    """Warns if so."""
    own = Window(round(point.row), round(point.col), 1, 1)
    tree = float(area.scene.canopy.read(own)[0, 0]) if area.scene.canopy else 0.0
    is_screened = bool(tree > point.eye - point.ground + ON_TOP)
    if is_screened:
        area.workers.warn(
            f"“{name}” stands under a tree of {tree:.0f} m, and trees are a screen down to the ground, so it sees "
            "nothing. Move it into the open, or raise it above the tree."
        )
    return is_screened


def _watcher(dem: Dem, geodesy: Geodesy, targets: Window, point: Standpoint, observer: Observer) -> PlacedObserver:
    own = Window(math.floor(point.row), math.floor(point.col), 2, 2)
    radius, cell = min(observer.radius or 0, longest_distance(geodesy)), geodesy.cell_metres(own)[1]
    chords = geodesy.foot(geodesy.up(*targets.lattice(3))) - geodesy.foot(geodesy.up(point.row, point.col))[:, None]
    reach = min(radius, 1.05 * np.nan_to_num(np.linalg.norm(chords, axis=0).max(), nan=np.inf)) + 3 * cell
    span = observer.azimuth_to - observer.azimuth_from
    lowest, highest = (
        math.copysign(math.inf, v) if abs(v) == 90 else math.tan(math.radians(v))
        for v in (observer.vertical_from, observer.vertical_to)
    )
    view = FieldOfView(
        float(observer.target_height),
        float(radius),
        float(reach * 1.002),
        math.radians(observer.azimuth_from) - 1e-9,
        math.radians(span % 360 or 360) + 2e-9,
        lowest,
        highest,
    )
    return PlacedObserver(point, view, dem.clip(geodesy.search_window(own, reach, samples=1)))


def regions(
    area: Area, region: Window, watchers: list[PlacedObserver], bytes_per_cell: int, bytes_per_sight: float = 0
) -> Iterator[tuple[Window, list[PlacedObserver]]]:
    """Halve the output until each part fits in memory with the terrain of the observers that reach it.

    `bytes_per_sight` are kept for each observer and each cell that it reaches.
    """
    dem, terrain_bytes, memory = area.dem, 8 if area.scene.canopy else 4, MEMORY_SHARE * area.resources.memory_bytes
    pending = [(region, [one for watcher in watchers for one in copies(dem, watcher)])]
    while pending:
        region, near = pending.pop()
        near = [watcher for watcher in near if watcher.window.overlap(region).cells]
        terrain = Window.enclosing(watcher.window for watcher in near) if near else Window(0, 0, 0, 0)
        sights = bytes_per_sight * sum(watcher.window.overlap(region).cells for watcher in near)
        if terrain_bytes * terrain.cells + bytes_per_cell * terrain.overlap(region).cells + sights <= memory:
            yield region, near
            continue
        largest = terrain_bytes * max(watcher.window.cells for watcher in near)
        if max(region.shape) <= BLOCK or largest > memory:
            size = size_text(terrain_bytes * terrain.cells if largest <= memory else largest)
            raise TooLargeError(
                f"The terrain in range takes {size}, too much for MEMORY. Shorten DISTANCE or raise MEMORY."
            )
        half = math.ceil(max(region.shape) / 2 / BLOCK) * BLOCK
        shape = (half, region.cols) if region.rows >= region.cols else (region.rows, half)
        pending += [(part, near) for part in region.split(*shape, dem.flipped)]
