"""The terrain round one region, and the horizons of its cells, on either engine."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .. import packages
from ..errors import MissingDependencyError
from ..feedback import size_text
from ..geodesy.ellipsoid import Arc, Geodesy
from ..geodesy.sightlines import sector_azimuths
from ..jit import compiled
from ..mesh.terrain import MeshTooLargeError
from ..raster.dem import Dem
from ..raster.smooth import SmoothField
from ..raster.window import Window
from ..receivers.cells import Cells, Surface
from ..scene.scene import OpenScene
from ..settings import Engine, Search
from ..tracing import embree
from ..workers import Workers
from .near.array_sweep import ArrayNearField
from .near.base import NearField, NearView
from .near.sharing import ARRAY_COST_LIMIT, RAY_SEARCH_COST, Groups, SharedLines, Tiling, plan_groups
from .rays.view import RayField

if TYPE_CHECKING:
    from .far.view import FarField

AZIMUTH_SHARE = 0.04  # of ACCURACY; on ground that slopes by 79° across a sight line it costs five times that
MAX_AZIMUTH_ERROR = 0.04  # degrees
LONGEST_PARTIAL_REACH, SHORTEST_REACH = 2048, 32  # cells
NEAR_BYTES_PER_CELL = 5.5
NEAR_SHARE_ALONE, NEAR_SHARE_WITH_RAYS = 0.9, 0.4  # of the memory for terrain
# Batches take some tens of milliseconds: long enough to hide Python's part, and short enough to share and to cancel.
VALUES_PER_BATCH, MOST_SECTORS_PER_BATCH, SHORT_REACH = 1 << 18, 128, 64
SUN_DRIFT = 2.0  # its azimuth turns by up to this many times the angle between two cells' verticals
SUN_TOLERANCE = 1e-6  # degrees
SUN_LENIENCY = 3  # a shadow needs no ray search, so its shared lines get that share of ACCURACY too

Bearings = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""The sun's azimuths at rows and columns that broadcast, as (moments, places)."""

Shade = Callable[[Bearings, np.ndarray], np.ndarray]
"""Whether terrain hides the sun, from the tangents of its elevation as (moments, cells)."""


class Horizons(NamedTuple):
    """Some sectors of some cells, as (sectors, cells)."""

    sectors: slice
    azimuths: np.ndarray
    tangents: np.ndarray
    distances: np.ndarray  # empty unless wanted


def choose_engine(wanted: Engine, workers: Workers) -> Engine:
    """Embree is not asked for here, unless the engine is rays alone: most searches cast no ray."""
    engine = wanted or Engine.TUNED
    if engine == Engine.RAYS and (problem := embree_problem()):
        raise MissingDependencyError(
            f"ENGINE asks for Embree's rays, so choose Automatic or get Embree. {problem}", "ENGINE"
        )
    if engine != Engine.PORTABLE and compiled.NUMBA_PROBLEM:
        workers.warn(f"{compiled.NUMBA_PROBLEM}, so the slower portable engine takes over. {packages.cure()}")
        engine = Engine.PORTABLE
    workers.info(f"Engine: {engine.name.lower()}, {workers.threads} thread{'s' * (workers.threads > 1)}.")
    return engine


def near_window(dem: Dem, geodesy: Geodesy, region: Window, reach: float) -> Window:
    return dem.clip(geodesy.search_window(region, reach))


def near_reach(scene: OpenScene, geodesy: Geodesy, region: Window, search: Search, memory: float) -> float:
    """How far the near field goes: all the way if that fits, because it is faster than rays and exact."""
    cell = math.sqrt(math.prod(geodesy.cell_metres(region)))
    reach = min(search.distance, scene.longest_sweep(geodesy, region, search.accuracy))
    share = NEAR_SHARE_ALONE if reach == search.distance else NEAR_SHARE_WITH_RAYS
    while True:
        window = near_window(scene.terrain, geodesy, region, reach)
        if window.grown(32).cells * NEAR_BYTES_PER_CELL <= share * memory:
            return reach
        reach, share = min(0.8 * reach, LONGEST_PARTIAL_REACH * cell), NEAR_SHARE_WITH_RAYS
        if reach < SHORTEST_REACH * cell:
            return 0.0


class Terrain:
    """`search` must have its engine chosen and its distance resolved. `memory` is in bytes."""

    def __init__(
        self,
        scene: OpenScene,
        surface: Surface,
        search: Search,
        memory: float,
        workers: Workers,
        tiling: Tiling,
        for_sun: bool = False,
        arc: Arc | None = None,
    ) -> None:
        """`for_sun` prepares it for `shade` in place of `horizons`, and an `arc` for suns in that direction alone."""
        self._search, self._workers, self._surface = search, workers, surface
        self._level = surface.typical_height()
        self._near: NearField | None = None
        self._reach, self._values_per_batch = 0.0, VALUES_PER_BATCH
        if search.engine != Engine.RAYS:
            self._build_near_field(scene, tiling, memory, for_sun, arc)
            memory -= self._near.window.cells * NEAR_BYTES_PER_CELL if self._near else 0
        self._rays: RayField | None = None
        self._far: FarField | None = None
        if 0 < self._reach < search.distance and search.engine == Engine.TUNED:
            from .far import view as far  # needs Numba

            self._far = far.FarField(scene, surface, search, self._reach, memory, workers, arc)
        elif self._reach < search.distance:
            casting = replace(search, engine=ray_engine(search.engine, workers))
            self._rays = RayField(scene, surface, casting, self._reach, memory, workers)

    def horizons(self, cells: Cells, with_distances: bool = False) -> Iterator[Horizons]:
        """All sectors in order, a few at a time."""
        return self.horizons_along(sector_azimuths(self._search.sectors), cells, with_distances)

    def horizons_along(self, all_azimuths: np.ndarray, cells: Cells, with_distances: bool) -> Iterator[Horizons]:
        """Likewise for some of the sectors, which are then the only ones that are counted."""
        search, count = self._search, len(cells.heights)
        view = self._near.observe(cells, search.observer_height) if self._near else None
        rays = self._rays.observe(cells) if self._rays else None
        far = self._far.observe(cells) if self._far else None
        floor = np.float32(math.tan(math.radians(search.horizon_floor)))
        batch = min(max(self._values_per_batch // max(count, view.effort if view else 0), 1), MOST_SECTORS_PER_BATCH)
        batches = [slice(first, min(first + batch, len(all_azimuths))) for first in range(0, len(all_azimuths), batch)]

        def look(seen: NearView, sectors: slice) -> tuple[np.ndarray, np.ndarray]:
            found = seen.horizons(all_azimuths[sectors], with_distances, float(floor))
            if far:
                far.raise_horizons(all_azimuths[sectors], *found)
            return found

        near = self._workers.share(partial(look, view), batches) if view else None
        for sectors in batches:
            self._workers.check()
            azimuths = all_azimuths[sectors]
            if near:
                tangents, distances = next(near)
                if rays:
                    rays.raise_horizons(azimuths, tangents, distances)
            elif rays:
                tangents, distances = rays.horizons(azimuths, with_distances)
            if floor or not near:  # the near field starts from the horizontal, if that is the floor
                _apply_floor(tangents, distances, floor)
            yield Horizons(sectors, azimuths, tangents, distances)

    def shade(self, cells: Cells) -> Shade:
        view = self._near.observe(cells, self._search.observer_height) if self._near else None

        def hides(azimuths_at: Bearings, slopes: np.ndarray) -> np.ndarray:
            hidden = view.hides(azimuths_at(*view.middles), slopes) if view else np.zeros(slopes.shape, bool)
            if beyond := self._far or self._rays:
                for own, azimuths, tangents in zip(hidden, _own_azimuths(cells, azimuths_at), slopes):
                    self._workers.check()
                    beyond.add_shade(cells, azimuths, tangents, own)
            return hidden

        return hides

    def _build_near_field(
        self, scene: OpenScene, tiling: Tiling, memory: float, for_sun: bool, arc: Arc | None
    ) -> None:
        dem, geodesy, region = scene.terrain, self._surface.geodesy, self._surface.region
        reach = near_reach(scene, geodesy, region, self._search, memory)
        needs_rays = reach < self._search.distance and (not reach or self._search.engine != Engine.TUNED)
        if needs_rays and (problem := embree_problem()):
            reach = self._search.distance
            _require_room(near_window(dem, geodesy, region, reach), memory, problem)
        if not reach:
            return
        cell = geodesy.cell_metres(region)[1]
        share = AZIMUTH_SHARE * (SUN_LENIENCY if for_sun else 1)
        tolerance = math.radians(min(share * self._search.accuracy, MAX_AZIMUTH_ERROR))
        groups = plan_groups(geodesy, region, tiling, reach, tolerance, for_sun * SUN_DRIFT * cell / geodesy.semi_minor)
        if self._rays_are_cheaper(groups):
            self._workers.info("North turns too fast here for cells to share sight lines at this ACCURACY: rays alone.")
            return
        lines = SharedLines(geodesy, region, reach / (1 + self._level * geodesy.curvature), tolerance)
        window = dem.clip(geodesy.fan_window(region, reach, arc))
        near_type = _near_type(self._search.engine)
        self._near, self._reach = (
            near_type(dem, self._surface, window, self._level, groups, lines, self._workers),
            reach,
        )
        if reach == self._search.distance:
            is_short, is_tuned = reach <= SHORT_REACH * cell, self._search.engine == Engine.TUNED
            self._values_per_batch = VALUES_PER_BATCH << (is_short + 2 * is_tuned)

    def _rays_are_cheaper(self, groups: Groups) -> bool:
        if groups.cost <= (ARRAY_COST_LIMIT if self._search.engine == Engine.PORTABLE else RAY_SEARCH_COST):
            return False
        problem = embree_problem()
        cause = "North turns too fast here for cells to share sight lines at this ACCURACY"
        if problem and not math.isfinite(groups.cost):
            raise MissingDependencyError(f"{cause}, so rays are needed. {problem}")
        if problem:
            self._workers.warn(f"{cause}, so this is slow. A larger ACCURACY helps, and so do Embree's rays. {problem}")
        return not problem


def _own_azimuths(cells: Cells, azimuths_at: Bearings) -> np.ndarray:
    """As (moments, cells)."""

    def exact(rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
        azimuths = azimuths_at(rows, cols).reshape(-1, *np.broadcast(rows, cols).shape)
        return first + (azimuths - first + 180) % 360 - 180

    first = azimuths_at(*cells.tile.lattice(1))[..., None]
    return cells.sample(SmoothField(exact, cells.tile, SUN_TOLERANCE, degrees=(2,), probes=4))


def _near_type(engine: Engine) -> type[NearField]:
    if engine == Engine.PORTABLE:
        return ArrayNearField
    from .near.view import CompiledNearField  # needs Numba

    return CompiledNearField


def _require_room(window: Window, memory: float, problem: str) -> None:
    """Without rays, the near field must hold all terrain in range. The runner then tries smaller regions."""
    needed = window.grown(32).cells * NEAR_BYTES_PER_CELL
    if needed > NEAR_SHARE_ALONE * memory:
        raise MeshTooLargeError(
            f"The terrain within DISTANCE takes {size_text(needed)} at full detail, which MEMORY has no room for. "
            f"Raise MEMORY to {size_text(1.5 * needed)}, lower DISTANCE, or let Embree search simplified terrain. "
            f"{problem}"
        )


def _apply_floor(tangents: np.ndarray, distances: np.ndarray, floor: np.float32) -> None:
    """A sector without terrain has the horizon 0°. Neither it nor a floored one has a distance."""
    if tangents.min() < floor:
        if distances.size:
            distances[tangents < floor] = np.nan
        tangents[tangents == -np.inf] = 0
        np.maximum(tangents, floor, out=tangents)


def embree_problem() -> str | None:
    """Why no ray can be cast, with the cure."""
    try:
        packages.require("embreex.rtcore_scene")
    except MissingDependencyError as error:
        return str(error)
    return None


def ray_engine(engine: Engine, workers: Workers) -> Engine:
    """The compiled search needs Embree's C API. The one in NumPy gets by with what embreex itself offers."""
    if engine != Engine.PORTABLE:
        try:
            embree.library()
        except MissingDependencyError as error:
            workers.warn(f"{error}, so the slower portable search casts the rays. {packages.cure()}")
            return Engine.PORTABLE
    return engine
