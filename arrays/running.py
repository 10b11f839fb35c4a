"""Handing arrays to a job in place of its files."""

from __future__ import annotations

import inspect
import os
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, get_args

import numpy as np

from .. import core
from ..core.errors import InputError, RidgelineError
from ..core.feedback import Feedback
from ..core.public.bar import default_feedback
from ..core.public.calling import call, offered_rasters, refuse_unknown, take_arguments
from ..core.public.layers import is_layer, is_shapes, layer_keywords, point_sets
from ..core.public.rules import rule_for, types_of
from ..core.raster.crs import Reprojection
from ..core.raster.dem import DemSource
from ..core.raster.grid import Grid
from ..core.raster.in_memory import ArrayCells, ArrayDem, ArrayMask
from ..core.raster.mask import Polygons, RasterSource
from ..core.raster.units import ZUnit
from ..core.raster.window import Window
from ..core.scene.canopy import Canopy
from ..core.scene.scene import Scene
from ..core.settings import Resources, Search
from ..core.tables import values
from ..core.writers.cf import axis_of
from ..core.writers.in_memory import InMemory
from ..core.writers.transaction.destination import Destination
from .advice import Advice
from .labelled import Labelled, is_labelled
from .layout import Layout, Place, Results, checked, plain_layout
from .lazy import focus, lazy_among, share_memory

FILES: Any = (str, os.PathLike, DemSource, RasterSource, Polygons, Canopy)  # these need GDAL
PLACING = tuple(field.name for field in fields(Place))
CROWNS = ("trunk", "transmissivity", "leaf_density", "lowest_tree", "canopy_z_unit")
OF_THE_SCENE = ("nodata", "z_unit", "sea_level", "surroundings", "surroundings_z_unit", "buildings", "canopy", *CROWNS)
SETTINGS = (*(field.name for field in fields(Search)), "threads", "memory")
ROUND_A_POINT = 32  # cells


@dataclass(frozen=True)
class Job:
    """A function of core, by its name. Each raster that it can write is an output here."""

    name: str
    placers: Mapping[str, Callable[[Any, Layout], Any]] | None = None  # turn arguments that are arrays into core's

    def run(self, heights: Any, outputs: Any, options: dict[str, Any], *arguments: Any, **own: Any) -> Any:
        """One array for the name of an output, and `Results` for several. `own` goes to the job as it is."""
        keys, layout = self._keys, self._layout(heights, options)
        targets = {name: InMemory(name) for name in _names(outputs, keys)}
        self._call(layout, options, arguments, {**own, **{keys[name]: target for name, target in targets.items()}})
        results = _results(layout, targets, options.get("extent"))
        return results[outputs] if isinstance(outputs, str) else results

    def at_sites(self, heights: Any, options: dict[str, Any], *arguments: Any, **own: Any) -> Any:
        """The job's own result."""
        return self._call(self._layout(heights, options), options, arguments, own)

    @property
    def _job(self) -> Any:
        return getattr(core, self.name).__wrapped__

    @property
    def _keys(self) -> dict[str, str]:
        return {output.alias or output.key: output.key for output in offered_rasters(self._job)}

    @property
    def _paths(self) -> set[str]:
        types = types_of(self._job)
        return {*self._keys.values(), *(name for name, kind in types.items() if Destination in get_args(kind))}

    @property
    def _arguments(self) -> set[str]:
        known = {*inspect.signature(self._job).parameters, *PLACING, *OF_THE_SCENE, *SETTINGS}
        return known - {"dem", "rasters", *self._paths}

    def _layout(self, heights: Any, options: dict[str, Any]) -> Layout:
        _refuse_files(options, {*self._paths, *self._keys})
        refuse_unknown("this function", options, self._arguments | layer_keywords(types_of(self._job)))
        layout = _layout("heights", heights, place := Place(**{key: options.pop(key, None) for key in PLACING}))
        layout.cells.is_flat_world = place.cell_size is not None
        return layout

    def _call(self, layout: Layout, options: dict[str, Any], arguments: tuple[Any, ...], own: dict[str, Any]) -> Any:
        job, known = self._job, self._arguments
        scene = _scene(layout, **{key: options.pop(key) for key in OF_THE_SCENE if key in options})
        if (mask := options.get("mask")) is not None and not (isinstance(mask, FILES) or is_shapes(mask)):
            options["mask"] = ArrayMask("mask", held=_beside("mask", mask, layout))
        for name, place in (self.placers or {}).items():
            if options.get(name) is not None and not isinstance(options[name], FILES):
                options[name] = place(options[name], layout)
        if (feedback := options.pop("feedback", None)) is not None:
            rule_for(Feedback)("feedback", feedback)
        sources = (scene.dem, scene.surroundings, scene.canopy and scene.canopy.heights, *options.values())
        rasters = [one.held for one in sources if isinstance(one, (ArrayDem, ArrayMask)) and one.held]
        with default_feedback(feedback, self.name) as listener:
            advice = Advice(listener, known | layer_keywords(types_of(job)) if any(map(is_layer, arguments)) else known)
            for doubt in filter(None, (cells.doubt for cells in rasters)):
                advice.warn(doubt)
            try:
                taken = take_arguments(job, (scene, *arguments), {**options, **own, "feedback": advice})
                if lazy := lazy_among(rasters):
                    resources = taken.get("resources", Resources())
                    taken["resources"] = replace(resources, memory=share_memory(lazy, resources.memory, advice.warn))
                    focus(lazy, layout.cells, _looked_at(layout.cells.grid, job, taken))
                return call(job, taken)[0]
            except RidgelineError as error:
                advice.reword(error)
                raise


def _looked_at(grid: Grid, job: Any, taken: dict[str, Any]) -> Window:
    """The extent, or the cells round the first point that lies on the grid."""
    for name, one in point_sets(types_of(job)).items():
        x, y = np.array([(site.x, site.y) for site in taken.get(name) or ()], float).reshape(-1, 2).T
        for row, col in zip(*grid.cells(*Reprojection(taken.get(one.crs_key) or "", grid.crs)(x, y))):
            if 0 <= row < grid.rows and 0 <= col < grid.cols:
                return Window(int(row), int(col), 1, 1).grown(ROUND_A_POINT).overlap(grid.window)
    return grid.window_in(taken.get("extent"))


def _refuse_files(options: dict[str, Any], paths: set[str]) -> None:
    for name in paths.intersection(options):
        raise InputError(f"{name} is no argument here. Name results in outputs; ridgeline.core writes files.")
    resources = options.get("resources")
    if any(options.get(key) or getattr(resources, key, None) for key in ("checkpoint", "scheduler")):
        raise InputError("A checkpoint or a scheduler needs a DEM in a file. Use the functions of ridgeline.core.")


def _names(outputs: Any, offered: Collection[str]) -> list[str]:
    wanted = f"one or more of {', '.join(map(repr, offered))}"
    names = [outputs] if isinstance(outputs, str) else values.items("outputs", outputs, wanted)
    if not names or not all(isinstance(name, str) and name in offered for name in names):
        raise values.refusal("outputs", outputs, wanted)
    return names


def _results(layout: Layout, targets: dict[str, InMemory], extent: Any) -> Results:
    window = layout.cells.grid.window_in(None if extent is None else values.extent("extent", extent))
    axes = filter(None, (axis_of(target.output) for target in targets.values()))
    arrays = {name: layout.result(name, target, window) for name, target in targets.items()}
    return Results(arrays, {one.name: one.values for axis in axes for one in (axis, *axis.beside)})


def _layout(name: str, given: Any, place: Place) -> Layout:
    if hasattr(given, "data_vars"):
        raise InputError(f"{name} is a Dataset. Give one of its variables: {', '.join(map(str, given.data_vars))}.")
    return Labelled(name, given, place) if is_labelled(given) else plain_layout(name, given, place)


def _scene(
    layout: Layout,
    nodata: Any = None,
    z_unit: Any = None,
    sea_level: Any = None,
    surroundings: Any = None,
    surroundings_z_unit: Any = None,
    buildings: Any = None,
    canopy: Any = None,
    **crowns: Any,
) -> Scene:
    if nodata is not None:
        layout.cells.nodata += (values.number("nodata", nodata),)
    dem = ArrayDem("heights", z_unit=values.choice(ZUnit, "z_unit", z_unit or 0), held=layout.cells)
    if surroundings is not None and not isinstance(surroundings, FILES):
        if not is_labelled(surroundings):
            raise values.refusal("surroundings", surroundings, "a DataArray with coordinates, or a path")
        surroundings = ArrayDem("surroundings", held=_beside("surroundings", surroundings, layout))
    if canopy is None and crowns:
        raise InputError(f"{next(iter(crowns))} describes trees. Give their heights as canopy.")
    if surroundings_z_unit is not None:
        if surroundings is None:
            raise InputError("surroundings_z_unit describes a second DEM. Give it as surroundings.")
        surroundings = _in_unit(surroundings, "surroundings_z_unit", surroundings_z_unit)
    if canopy is not None:
        unit = crowns.pop("canopy_z_unit", None)
        canopy = canopy if isinstance(canopy, FILES) else ArrayDem("canopy", held=_beside("canopy", canopy, layout))
        canopy = replace(canopy if isinstance(canopy, Canopy) else Canopy(canopy), **crowns)
        if unit is not None:
            canopy = replace(canopy, heights=_in_unit(canopy.heights, "canopy_z_unit", unit))
    return Scene(dem, surroundings, canopy, buildings, sea_level)


def _in_unit(source: Any, name: str, unit: Any) -> DemSource:
    source = source if isinstance(source, DemSource) else DemSource(source)
    return replace(source, z_unit=values.choice(ZUnit, name, unit))


def _beside(name: str, given: Any, heights: Layout) -> ArrayCells:
    """A DataArray lies on its own coordinates, by default in the heights' CRS. Other arrays lie on their cells."""
    grid = heights.cells.grid
    if is_labelled(given) and all(dim in given.coords for dim in given.squeeze().dims):
        cells = Labelled(name, given, Place()).cells
        cells.grid = replace(cells.grid, crs=cells.grid.crs or grid.crs)
        return cells
    array = heights.as_read(given.squeeze() if is_labelled(given) else checked(name, given))
    if array.shape != grid.window.shape:
        raise values.refusal(name, given, "an array with the shape of heights, or a DataArray with coordinates")
    return ArrayCells(name, array, grid)
