"""Shade on cells at some moments: only the terrain towards the sun is searched."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime

import numpy as np
from numpy.typing import ArrayLike

from ...geodesy.ellipsoid import Arc
from ...horizon.engine import Shade
from ...jit.compiled import warm_up
from ...raster.smooth import SmoothField
from ...receivers.cells import Cells, Surface
from ...receivers.receiver import ReceiverKind
from ...scene.scene import OpenScene
from ...solar import shade
from ...solar.shade import CrownShade, Occlusion, ShadedCells, Suns, Tally
from ...solar.timeline import Moments
from ...workers import Workers
from .tiled import CellFunction, RegionSetup

MOMENTS_PER_BATCH, BYTES_PER_MOMENT = 16, 20
AXES_TOLERANCE = 2e-7  # radians
MAX_BANDS = 10_000  # a year, hour by hour


@dataclass(frozen=True)
class ListedMoments(Moments):
    """In any order and at any distance, so they stand for no span of time."""

    listed: tuple[datetime, ...] = ()

    def at(self, index: int) -> datetime:
        return self.listed[index]

    def times(self) -> np.ndarray:
        return np.array([moment.timestamp() for moment in self.listed])


@dataclass(frozen=True)
class ShadowJob:
    moments: Moments | None
    angles: tuple[ArrayLike, ArrayLike]  # the azimuths and elevations of the suns, where there are no moments
    refraction: bool
    keys: tuple[str, ...]

    def prepare(self, setup: RegionSetup, scene: OpenScene, surface: Surface, workers: Workers) -> CellFunction:
        crowns = setup.crowns(scene, surface, workers, for_sun=True)
        warm_up(shade.judge, _exercise, workers)
        if self.moments:
            suns, hours, axes_at = Suns.at(self.moments.times()), self.moments.hours(), surface.geodesy.axes
        else:
            fixed = [Suns.fixed(*angles) for angles in np.column_stack(self.angles)]
            suns = fixed[0]._replace(vectors=np.concatenate([sun.vectors for sun in fixed]))
            hours, axes_at = np.zeros(len(fixed)), _own_axes
        axes = SmoothField(lambda rows, cols: np.concatenate(axes_at(rows, cols)), surface.region, AXES_TOLERANCE)
        # Only the terrain towards the sun is read. A long series has it on all sides.
        arc = Arc.through(suns.azimuths(axes(*surface.region.lattice(3)))) if len(hours) <= MAX_BANDS else None
        terrain = setup.terrain(scene, surface, workers, for_sun=True, arc=arc)
        curvature = surface.geodesy.curvature if self.moments else None

        def towards_suns(hides: Shade) -> Occlusion:
            return lambda some, slopes: hides(lambda rows, cols: some.azimuths(axes(rows, cols)), slopes)

        def compute(cells: Cells) -> dict[str, np.ndarray]:
            points = surface.points(cells)
            east, north = np.ascontiguousarray(points.gradients, np.float32)
            lowest = shade.lowest_sun(cells.heights, setup.search.horizon_floor, curvature)
            receivers = ShadedCells(np.ascontiguousarray(cells.sample(axes, np.float32)), east, north, lowest)
            tally = Tally(receivers, hours, "output" in self.keys, "correction" in self.keys)
            obstacles, trees = towards_suns(terrain.shade(cells)), None
            if crowns:
                view = crowns.observe(cells, setup.search.observer_height)
                trees = CrownShade(towards_suns(view.in_the_way), crowns.opacity)
            for first in range(0, len(hours), MOMENTS_PER_BATCH):
                workers.check()
                moments = slice(first, first + MOMENTS_PER_BATCH)
                tally.add(suns, moments, obstacles, cells.heights if self.refraction else None, trees)
            if setup.receiver.kind == ReceiverKind.PANEL:  # per unit of its own area, since a façade covers no map
                tally.factors *= points.normals[2]
            return {"output": tally.classes, "correction": tally.factors, "shade_hours": tally.shade_hours}

        return compute


def _own_axes(rows: np.ndarray | float, cols: np.ndarray | float) -> np.ndarray:
    return np.multiply.outer(np.eye(3), np.ones(np.broadcast(rows, cols).shape))


def _exercise() -> None:
    none = np.zeros(0, np.float32)
    receivers = ShadedCells(np.zeros((9, 0), np.float32), none, none, shade.lowest_sun(np.zeros(0), 0.0, 0.0))
    tally = Tally(receivers, np.zeros(1), True, True)
    tally.add(Suns.fixed(0, 0), slice(0, 1), lambda _, slopes: slopes < 0, None)
