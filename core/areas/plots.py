"""Buildings and proposed ones, stood on the bare ground."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..feedback import some_of
from ..raster.grid import Grid
from ..raster.window import Window
from ..scene.buildings import STREET, Buildings, BuildingSource, ground_level, hanging, stand_on, warn_of_filled_gaps
from ..scene.features import Shape
from ..scene.proposal import as_proposed, kept_of, split_proposal
from ..scene.solids.outlines import MapUnits, are_inside, as_geometry, as_rings, union
from ..scene.standing import patches
from ..workers import Workers
from .ground import LOWEST_ROOF, OpenGround


class Plots(NamedTuple):
    """In the DEM's CRS, so that they serve on a finer grid too."""

    shown: Sequence[Shape] = ()  # buildings that the DEM holds already
    added: Sequence[Shape] = ()
    proposed: Sequence[Shape] = ()
    razed: Sequence[Shape] = ()

    @property
    def changing(self) -> list[Shape]:
        return [*self.proposed, *self.razed]

    @property
    def cleared(self) -> list[Shape]:
        """A raised part only adds."""
        return [shape for shape in self.changing if not shape.base]


def window_of(shape: Shape, grid: Grid) -> Window:
    return Window.around(*grid.cells(*np.concatenate([rings[0] for rings in shape.polygons]).T))


def with_buildings(plots: Plots, source: BuildingSource, ground: OpenGround, memory: float, workers: Workers) -> Plots:
    if isinstance(source, Buildings):
        shapes = list(source.shapes(ground.grid.crs, workers, needs_height=False))
    else:
        shapes = source.place(ground, None, memory, False, workers)
    near = [shape for shape in shapes if ground.clip(window_of(shape, ground.grid)).cells]
    if not near:
        raise InputError(f"All of {source.label} lies outside {ground.name}. Check the CRS of both.", source.label)
    is_shown = np.zeros(len(near), bool)
    for _, members in patches(ground, np.array([shape.polygons[0][0][0] for shape in near])):
        for index in members:
            workers.check()
            is_shown[index] = np.median(_lifts_in(near[index], ground)) > LOWEST_ROOF
    if is_shown.mean() >= 0.5:  # a surface model, at whose edge a building has too few walls to be found by them
        is_shown[~is_shown] = [_stands_out(near[index], ground) for index in np.flatnonzero(~is_shown)]
    shown, added = ([shape for shape, flag in zip(near, is_shown) if flag == wanted] for wanted in (True, False))
    held = len({shape.number for shape in shown})
    if isinstance(source, Buildings):
        if flat := [shape for shape in added if not shape.height]:
            fate = f"have no height and are not seen in {ground.name}, so they may cast no shade"
            tell = workers.warn if len(flat) > len(shown) else workers.info
            tell(source.tally([shape.name for shape in flat], fate))
        standing = stand_on(ground, source, [shape for shape in added if shape.height], workers)
        added, shown = [shape for shape in standing if np.isfinite(shape.ground)], shown + flat
        warn_of_filled_gaps(source, [shape.name for shape, hangs in zip(added, hanging(added)) if hangs], workers)
    new = len({shape.number for shape in added})
    workers.info(f"{source.label}: {held:,} are in {ground.name} already, and {new:,} are added to it.")
    return plots._replace(shown=shown, added=added)


def with_proposal(plots: Plots, source: BuildingSource, ground: OpenGround, memory: float, workers: Workers) -> Plots:
    razed, standing = split_proposal(as_proposed(source), ground.grid.crs, workers)
    razed = [shape for shape in razed if ground.clip(window_of(shape, ground.grid)).cells]
    proposed = standing.place(ground, None, memory, False, workers) if standing else []
    if not (proposed or razed):
        raise InputError(f"PROPOSED has no building on {ground.name}. Check its filter and its CRS.", "PROPOSED")
    return plots._replace(proposed=proposed, razed=razed)


def left_standing(plots: Plots, grid: Grid) -> Iterator[Shape]:
    """The added buildings, less what the proposal takes of them."""
    units, cleared = MapUnits(grid.crs), [(window_of(shape, grid), shape) for shape in plots.cleared]
    for shape in plots.added:
        own = window_of(shape, grid)
        if not (over := [plot for window, plot in cleared if window.overlap(own).cells]):
            yield shape
            continue
        metric = units.at(first := shape.polygons[0][0][0])
        plan, cutter = (
            union(as_geometry([metric.to_metres(ring) for ring in rings]) for one in some for rings in one.polygons)
            for some in ([shape], over)
        )
        if polygons := [[metric.from_metres(ring) for ring in rings] for rings in as_rings(kept_of(plan, cutter))]:
            yield shape._replace(polygons=polygons, height=shape.height + (polygons[0][0][0] - first) @ shape.pitch)


def ground_notes(plots: Plots, ground: OpenGround) -> list[str]:
    """How the ground under the proposal was found."""
    ways: dict[str, list[Shape]] = {}
    for shape in plots.changing:
        if ground.is_given(window_of(shape, ground.grid)):
            way = "from TERRAIN"
        elif (_lifts_in(shape, ground) > LOWEST_ROOF).any():
            way = (
                f"interpolated from the open ground round it, since {ground.name} has a roof or a tree there, which it "
                "replaces. That is usually right within 1 m, and less so on a hillside. Give TERRAIN to be sure"
            )
        else:
            way = f"from {ground.name}, which shows no building there"
        ways.setdefault(way, []).append(shape)
    notes = []
    for way, shapes in ways.items():
        levels = [shape.ground for shape in shapes if np.isfinite(shape.ground)] or [ground_level(shapes[0], ground)]
        at = " to ".join(dict.fromkeys(f"{level:.1f}" for level in (min(levels), max(levels))))
        which = f" ({some_of(list(dict.fromkeys(shape.name for shape in shapes)))})" * (len(ways) > 1)
        notes.append(f"The ground under PROPOSED{which} lies at {at} m. Its height is {way}.")
    return notes


def _stands_out(shape: Shape, ground: OpenGround) -> bool:
    around = ground.read(window_of(shape, ground.grid).grown(math.ceil(STREET / ground.cell)))
    known = around[np.isfinite(around)]
    return known.size > 0 and ground_level(shape, ground) - np.quantile(known, 0.1) > max(shape.height / 2, LOWEST_ROOF)


def _lifts_in(shape: Shape, ground: OpenGround) -> np.ndarray:
    """Of the surface over the ground, in the shape's cells. One that holds no centre has those round it."""
    window = ground.clip(window_of(shape, ground.grid))
    rings = [np.column_stack(ground.grid.cells(*ring.T)) for rings in shape.polygons for ring in rings]
    lifts = np.nan_to_num(ground.lifts(window)).ravel() if window.cells else np.zeros(1)
    places = np.column_stack([axis.ravel() for axis in np.broadcast_arrays(*window.axes())])
    inside = are_inside(rings, places)
    return lifts[inside] if inside.any() else lifts
