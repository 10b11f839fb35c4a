"""The scene as it is, and as it would be with a proposal."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..errors import TooLargeError
from ..geodesy.ellipsoid import Geodesy
from ..lidar.neighbours import dilated, eroded, grown
from ..raster.dem import Dem
from ..raster.in_memory import ArrayCells, ArrayDem
from ..raster.window import Window
from ..scene.buildings import has_walls
from ..scene.canopy import OpenCanopy
from ..scene.city.ground import BareGround
from ..scene.city.plateaus import Plateaus
from ..scene.features import Shape
from ..scene.proposal import NARROWEST
from ..scene.scene import OpenScene, Scene
from ..scene.surroundings.layers import DerivedDem, Layer
from ..workers import Workers
from .ground import LOWEST_ROOF, OpenGround
from .plots import Plots, left_standing, window_of
from .walls import walls_of

FINE_CELL = 1.0  # metres, into which bare terrain is divided among buildings
DIVIDED_BYTES = 40  # of the memory for each cell of a divided DEM, which itself takes a tenth of that
WALL_SAMPLE = 256  # cells

Chooser = Callable[[Window], np.ndarray]
"""Tells which of a window's cells are meant."""


class ClearedDem(DerivedDem):
    """Down to the bare ground in the cells that are `cleared`."""

    def __init__(self, original: Dem, ground: OpenGround, cleared: Chooser) -> None:
        super().__init__(original)
        self._ground, self._cleared = ground, cleared

    def read(self, window: Window) -> np.ndarray:
        heights = self._original.read(window)
        if (cleared := self._cleared(window)).any():
            rows, cols = np.nonzero(cleared)
            part = Window.around(rows + window.row, cols + window.col)
            own = part.within(window)
            np.copyto(heights[own], self._ground.read(part), where=cleared[own], casting="same_kind")
        return heights


class FelledCanopy(OpenCanopy):
    def __init__(self, original: OpenCanopy, felled: Chooser) -> None:
        vars(self).update(vars(original))
        self._original, self._felled = original, felled

    def read(self, window: Window) -> np.ndarray:
        heights = self._original.read(window)
        if heights.any():
            heights[self._felled(window)] = 0
        return heights


class State:
    """A scene, and the `walls` that stand on it. The cells that are `built` over with those get no light."""

    def __init__(self, scene: OpenScene, plots: Plots, ground: OpenGround, geodesy: Geodesy) -> None:
        self.scene, self.plots, self.ground = scene, plots, ground
        self._reach = max(round(NARROWEST / 2 / ground.cell), 1)
        self._shown = _Outlines(plots.shown, geodesy)
        self.walls, self.built = walls_of(plots.added, geodesy), _Outlines(plots.added, geodesy).cells

    def roofs(self, window: Window, by_height: bool) -> np.ndarray:
        """The DEM's own: in footprints and under their eaves, and `by_height` all that lie well above the ground."""
        wide = window.grown(self._reach)
        roofs = self._shown.cells(wide)
        if by_height or roofs.any():
            high = self.ground.lifts(wide) > LOWEST_ROOF
            roofs = roofs | high if by_height else grown(roofs, high, self._reach)
        return roofs[window.within(wide)]


class ProposedState(State):
    """The plots are cleared to the ground, and the new buildings stand there in place of any trees."""

    def __init__(self, scene: OpenScene, plots: Plots, ground: OpenGround, geodesy: Geodesy) -> None:
        standing = [*left_standing(plots, geodesy.grid), *plots.proposed]
        super().__init__(scene, plots._replace(added=standing), ground, geodesy)
        self._plots = _Outlines(plots.cleared, geodesy)
        self._near = [window_of(shape, geodesy.grid).grown(2 * self._reach) for shape in plots.cleared]
        self.scene = ClearedScene(scene, ground, self._cleared, _Outlines(plots.proposed, geodesy).cells)

    def roofs(self, window: Window, by_height: bool) -> np.ndarray:
        return super().roofs(window, by_height) & ~self._cleared(window)

    def _cleared(self, window: Window) -> np.ndarray:
        """With the strips of a demolished building that stick out, such as eaves, which would be left as walls."""
        cleared, reach = np.zeros(window.shape, bool), self._reach
        for part in (near.overlap(window) for near in self._near):
            if part.cells:
                wide = part.grown(4 * reach)
                plots, high = self._plots.cells(wide), self.ground.lifts(wide) > LOWEST_ROOF / 2
                strips = high & ~dilated(eroded(high & ~plots, reach), reach)
                cleared[part.within(window)] = (plots | grown(plots & high, strips, 2 * reach))[part.within(wide)]
        return cleared


class ClearedScene(OpenScene):
    def __init__(self, scene: OpenScene, ground: OpenGround, cleared: Chooser, felled: Chooser) -> None:
        vars(self).update(vars(scene))
        self._original, self._clear = scene, partial(ClearedDem, ground=ground, cleared=cleared)
        self.dem, self.terrain = self._clear(scene.dem), self._clear(scene.terrain)
        self.canopy = scene.canopy and FelledCanopy(scene.canopy, felled)

    def layers(self, geodesy: Geodesy) -> list[Layer]:
        first, *others = self._original.layers(geodesy)
        return [first._replace(dem=self._clear(first.dem)), *others]


class _Outlines:
    def __init__(self, shapes: Sequence[Shape], geodesy: Geodesy) -> None:
        self._plan = Plateaus([shape._replace(pitch=(0.0, 0.0)) for shape in shapes], [1.0] * len(shapes), geodesy)

    def cells(self, window: Window) -> np.ndarray:
        marks = np.zeros(window.shape, np.float32)
        self._plan.raise_onto(marks, window)
        return marks > 0


def divided(
    scene: OpenScene, geodesy: Geodesy, window: Window, cell_size: float | None, memory: float, workers: Workers
) -> Scene | None:
    """The scene with finer cells in `window`, and its DEM as the surroundings. None if its own cells serve.

    Without a `cell_size`, a DEM with walls keeps its cells, since finer ones would lie on those walls.
    """
    dem, cell = scene.dem, geodesy.cell_metres(window)[1]
    middle = Window(int(window.centre[0]), int(window.centre[1]), 1, 1).grown(WALL_SAMPLE)
    if not cell_size and has_walls(dem.read(dem.clip(middle)), cell):
        return None
    window = dem.grid.window if scene.surroundings else window.overlap(dem.grid.window)
    parts, fitting = round(cell / (cell_size or FINE_CELL)), int(math.sqrt(memory / DIVIDED_BYTES / window.cells))
    if cell_size and parts > max(fitting, 1):
        raise TooLargeError(
            f"Cells of {cell_size:g} m do not fit in MEMORY. Raise it, or set CELL_SIZE to "
            f"{cell / max(fitting, 1):.2g}.",
            "CELL_SIZE",
        )
    if (parts := min(parts, fitting)) < 2:
        return None
    plain = Dem(replace(dem.source, geoid=None), workers.warn)
    fine = BareGround(plain, dem.grid.extent_of(window), parts=parts)
    heights = np.empty(fine.grid.window.shape, np.float32)
    for piece, values in workers.map(fine.read, fine.grid.window.split(512, 512)):
        heights[piece.within(fine.grid.window)] = values
    workers.info(f"The cells of {dem.name} are divided into cells of {cell / parts:.2g} m round the areas.")
    source = ArrayDem(dem.name, geoid=dem.source.geoid, held=ArrayCells(dem.name, heights, fine.grid))
    around = scene.source.surroundings or (dem.source if window != dem.grid.window else None)
    return replace(scene.source, dem=source, surroundings=around)
