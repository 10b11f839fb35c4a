"""A scene from which the footprints of structures are cleared, so that they do not hide themselves."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..feedback import some_of
from ..geodesy.ellipsoid import Geodesy
from ..raster.crs import Reprojection
from ..raster.dem import Dem
from ..raster.grid import Grid
from ..raster.mask import Stencil, polygon_of
from ..raster.window import Window
from ..workers import Workers
from .buildings import COARSEST_CITY, LOWEST_WALL, has_walls
from .canopy import OpenCanopy
from .scene import OpenScene
from .structures import Structure
from .surroundings.layers import DerivedDem

STREET = 3  # cells round a footprint, of which the first may hold its eaves
MOST_CELLS, FEWEST_COARSE_CELLS = 1 << 22, 9


class Clearing(NamedTuple):
    window: Window
    cells: np.ndarray
    level: float  # to which they are lowered


def outline_cells(grid: Grid, structure: Structure, crs: str | None) -> np.ndarray:
    """(corners, row and column)."""
    return np.column_stack(grid.cells(*Reprojection(crs or "", grid.crs)(*np.array(structure.outline, float).T)))


def cleared(scene: OpenScene, structures: Sequence[Structure], crs: str | None, workers: Workers) -> OpenScene:
    """Without the trees on footprints, and without the buildings there that a surface model holds."""
    terrain, trees, roofs, names = scene.between_cells, [], [], []
    cell = Geodesy(terrain.grid).cell_metres(terrain.grid.window)[1]
    for number, structure in enumerate(structures, start=1):
        if len(structure.outline) < 3 or not np.isfinite(corners := outline_cells(terrain.grid, structure, crs)).all():
            continue
        workers.check()
        window = terrain.clip(Window.around(*corners.T).grown(STREET))
        if not 0 < window.cells <= MOST_CELLS:
            continue
        shape = polygon_of([np.vstack([corners, corners[:1]])[:, ::-1]])
        inside, lot, near = (Stencil([(1, shape.Buffer(by))]).burn(window, np.uint8) > 0 for by in (0, 1, STREET))
        trees.append(Clearing(window, lot, 0.0))
        if math.isfinite(street := _street(terrain.read(window), inside, near & ~lot, cell, structure)):
            roofs.append(Clearing(window, lot, street))
            names.append(f"“{structure.name or number}”")
    if names:
        workers.info(
            f"{scene.dem.name} holds a building on the footprints of {some_of(names)}. It is taken away, and their "
            "heights count from the ground round it."
        )
    return _ClearedScene(scene, roofs, trees) if trees else scene


def _street(heights: np.ndarray, inside: np.ndarray, around: np.ndarray, cell: float, structure: Structure) -> float:
    """The level of the ground round a footprint that holds a roof, or else NaN."""
    roof, ground = (heights[cells & ~np.isnan(heights)] for cells in (inside, around))
    if not (roof.size and ground.size):
        return math.nan
    street = float(np.quantile(ground, 0.25 if has_walls(heights, cell) else 0.5))  # walls have neighbours
    lift = np.median(roof) - street
    tip = (structure.height or math.nan) - street * structure.absolute
    # In coarse cells a knoll looks like a roof, unless it has just the structure's height.
    is_building = cell <= COARSEST_CITY or (roof.size >= FEWEST_COARSE_CELLS and abs(lift - tip) < tip / 4)
    return street if lift > LOWEST_WALL and is_building else math.nan


def _lowered(heights: np.ndarray, window: Window, clearings: Sequence[Clearing]) -> np.ndarray:
    for clearing in clearings:
        if (shared := clearing.window.overlap(window)).cells:
            part = heights[shared.within(window)]
            np.minimum(part, clearing.level, out=part, where=clearing.cells[shared.within(clearing.window)])
    return heights


class _ClearedDem(DerivedDem):
    def __init__(self, original: Dem, clearings: Sequence[Clearing]) -> None:
        super().__init__(original)
        self._clearings = clearings

    def read(self, window: Window) -> np.ndarray:
        return _lowered(self._original.read(window), window, self._clearings)


class _ClearedCanopy(OpenCanopy):
    def __init__(self, original: OpenCanopy, clearings: Sequence[Clearing]) -> None:
        vars(self).update(vars(original))
        self._clearings = clearings

    def read(self, window: Window) -> np.ndarray:
        return _lowered(super().read(window), window, self._clearings)


class _ClearedScene(OpenScene):
    """Only for sight lines between cells."""

    def __init__(self, scene: OpenScene, roofs: Sequence[Clearing], trees: Sequence[Clearing]) -> None:
        vars(self).update(vars(scene))
        self._terrain = _ClearedDem(scene.between_cells, roofs)
        self.canopy = scene.canopy and _ClearedCanopy(scene.canopy, trees)

    @property
    def between_cells(self) -> Dem:
        return self._terrain
