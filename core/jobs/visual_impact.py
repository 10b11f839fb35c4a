"""From where tall structures are seen, how much of them, and how large they look."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from .. import outputs
from ..errors import InputError
from ..feedback import Feedback, distance_text, some_of
from ..horizon.sites.edge_walk import surface_height
from ..horizon.sites.skylines import Standpoint
from ..jit import compiled
from ..public.calling import writes_files
from ..raster.grid import Extent
from ..raster.mask import Mask
from ..raster.window import Window
from ..running.progress import Progress
from ..scene.clearing import cleared, outline_cells
from ..scene.reach import longest_distance
from ..scene.scene import SceneInput
from ..scene.structures import IMPACT_SEARCH, Structure, Viewer
from ..settings import SCREENS, SIGHT_LINES, SURROUNDINGS, Crs, Observer, Resources, Search
from ..visibility.impact.maps import ImpactMaps, Traits, by_structure
from ..visibility.impact.results import Views
from ..visibility.impact.views import Uprights, look
from ..visibility.links.survey import Ends, LinkSurvey
from ..visibility.viewshed.observers import PlacedObserver, Visibility
from ..workers import Workers
from ..writers.rasters import Rasters, Tiles, write_rasters
from ..writers.transaction.staging import Staging
from .frame.stations import place_stations
from .frame.structures import PlacedStructure, place_structures, recorded_sizes
from .frame.tiled import Area
from .frame.usage import Usage
from .frame.watching import BLOCK, Watching, chosen_cells, regions

USAGE = Usage("visualimpact", SIGHT_LINES | SURROUNDINGS | SCREENS, IMPACT_SEARCH)
MOST_GROUPS = 15
BYTES_PER_CELL = {"hubs": 2, "groups": 2, "visible_height": 4, "vertical_angle": 4}
WORK_BYTES_PER_CELL = 16  # the counts of all structures, of one and of its hub, and its rays
RIM_POINTS, RIM_SPACING = 8, 2.0  # beside a footprint's corners; cells
LINKS_AT_A_TIME = 8192
VIEWS_AS_STEPS = 0.2  # of a viewshed, for each batch of links


@writes_files
def visual_impact(
    dem: SceneInput,
    structures: Sequence[Structure],
    viewpoints: Sequence[Viewer] | None = None,
    *,
    crs: Crs | None = None,
    viewpoint_crs: Crs | None = None,
    rasters: Rasters = Rasters(outputs.VISUAL_IMPACT),
    each: Callable[[Views], None] | None = None,
    extent: Extent | None = None,
    mask: Mask | None = None,
    search: Search = IMPACT_SEARCH,
    resources: Resources = Resources(),
    feedback: Feedback | None = None,
) -> None:
    """Write from where turbines, masts or buildings are seen, and how large they look.

    Parameters
    ----------
    structures : Structure or a list of them
        Each with the height of its tip, or its hub and rotor. Viewers' eyes are `observer_height` up, by default 2 m.
    viewpoints : list of (x, y), (x, y, name) or Viewer, optional
        Places from which each structure within `distance` is measured exactly.
    crs, viewpoint_crs : int, str or pyproj.CRS, optional
        The CRS of the structures, by default the DEM's, and of the viewpoints, by default the same.
    each : function, optional
        Is handed the `Views` from the viewpoints, some thousands at a time. Without it, the result has them as
        its `table()`.

    Examples
    --------
    >>> turbine = core.Structure(9.836, 46.803, hub_height=92, rotor_diameter=116)
    >>> core.visual_impact("dem.tif", turbine, crs=4326, visible_height="seen.tif")
    {'visible_height': 'seen.tif'}
    """
    if each and viewpoints is None:
        raise InputError("There are no places to give views from. Give VIEWPOINTS.", "VIEWPOINTS")
    if not each:
        rasters.require_some()
    with Workers(resources.thread_count, feedback) as workers:
        area = Area(dem, USAGE, extent, mask, search, resources, workers)
        area.scene.mind_sea_floor()
        compiled.warn_if_slow(workers)
        area.scene = cleared(area.scene, structures, crs, workers)
        farm = _Farm(area, place_structures(area.dem, structures, crs, area.scene.between_cells.read, workers), crs)
        their_crs = crs if viewpoint_crs is None else viewpoint_crs
        maps = _Maps(area, farm, rasters) if rasters.wanted else None
        survey = _Survey(area, farm, viewpoints, their_crs) if each and viewpoints is not None else None
        progress = Progress(sum(part.steps for part in (maps, survey) if part), workers)
        with Staging(area.input_files) as staging:
            if survey and each:
                for views in survey.views(progress):
                    each(views)
            if maps:
                del survey  # and the terrain that it holds
                maps.write(staging, progress)


class _Farm:
    """The usable structures, and their vertical lines as the observers of viewsheds."""

    def __init__(self, area: Area, placed: list[PlacedStructure], crs: str | None) -> None:
        self.placed, self._area, self._crs = placed, area, crs
        self.groups = sorted({str(one.given.group) for one in placed})
        self.group_numbers = np.searchsorted(self.groups, [str(one.given.group) for one in placed])
        self.cells = np.array([one.point[:2] for one in placed])
        self._buried: list[str] = []
        self.watching = Watching(area, Window.around(*self.cells.T))
        view = Observer(0, 0, target_height=area.search.observer_height)
        self.uprights = [
            self.watching.place(point, view, number, one.name)
            for number, one in enumerate(placed)
            for point in self._points(one)
        ]
        if self._buried:
            area.workers.warn(
                f"A footprint has a level top, and the ground rises above that of {some_of(self._buried)}. Those "
                "parts are left out. For something that follows the ground, such as a solar farm, give points."
            )
        tips = str(recorded_sizes(placed)["structure_height"]).removesuffix(".0")
        area.workers.info(
            f"Structures used: {len(placed):,}, with tips {tips} m above the ground. Viewers' "
            f"eyes are {area.search.observer_height:g} m above it."
        )

    def _points(self, structure: PlacedStructure) -> list[Standpoint]:
        """A footprint is seen if any of some points on the rim of its top is."""
        self._area.workers.check()
        middle, terrain = structure.point, self._area.scene.between_cells
        if not len(structure.given.outline):
            return [middle]
        points = []
        for row, col in _rim(outline_cells(terrain.grid, structure.given, self._crs)).tolist():
            if not (0 <= row <= terrain.grid.rows - 1 and 0 <= col <= terrain.grid.cols - 1):
                continue
            ground = surface_height(terrain.read(Window(int(row), int(col), 2, 2)), row % 1, col % 1)
            if ground < middle.eye:
                points.append(Standpoint(row, col, max(ground, middle.ground), middle.eye))
            elif not math.isnan(ground) and f"“{structure.name}”" not in self._buried:
                self._buried.append(f"“{structure.name}”")
        return points or [middle]


def _rim(corners: np.ndarray) -> np.ndarray:
    """The outermost corners, and places between them where those lie far apart."""
    if not len(corners := corners[np.isfinite(corners).all(axis=1)]):
        return corners
    angles = (np.arange(RIM_POINTS) + 0.1) * math.tau / RIM_POINTS
    outermost = (corners[:, :1] * np.sin(angles) + corners[:, 1:] * np.cos(angles)).argmax(axis=0)
    chosen = np.unique(corners[outermost], axis=0)
    stations = np.append(0, np.cumsum(np.hypot(*np.diff(corners, axis=0).T)))
    wanted = np.arange(RIM_POINTS) * stations[-1] / RIM_POINTS
    for place in np.column_stack([np.interp(wanted, stations, axis) for axis in corners.T]):
        if np.hypot(*(chosen - place).T).min() > RIM_SPACING:
            chosen = np.vstack([chosen, place])
    return chosen


class _Maps:
    def __init__(self, area: Area, farm: _Farm, rasters: Rasters) -> None:
        farm.watching.require_reach(farm.uprights, "structure")
        self._area, self._rasters = area, rasters
        if len(farm.placed) >= np.iinfo(np.uint16).max:
            for key in ("output", "hubs"):
                self._rasters = self._rasters.changed(key, dtype="uint32", nodata=np.iinfo(np.uint32).max)
        if "hubs" in rasters and (bare := [f"“{one.name}”" for one in farm.placed if math.isnan(one.hub)]):
            area.workers.warn(
                f"HUBS does not count the {len(bare):,} of {len(farm.placed):,} structures that have no hub: "
                f"{some_of(bare)}. Give the turbines among them a hub height."
            )
        groups = self._group_values(farm.groups) if "groups" in rasters else {}
        self._traits = [
            Traits(one.tip - one.hub, 1 << int(number) if groups else 0)
            for one, number in zip(farm.placed, farm.group_numbers)
        ]
        self._settings = {**USAGE.record(area.scene, area.search, **recorded_sizes(farm.placed)).used, **groups}
        per_cell = WORK_BYTES_PER_CELL + sum(size for key, size in BYTES_PER_CELL.items() if key in rasters)
        self._regions = list(regions(area, area.window, farm.uprights, per_cell, ("horizontal_angle" in rasters) / 8))
        self.steps = sum(max(len(near), 1) for _, near in self._regions)

    def write(self, staging: Staging, progress: Progress) -> None:
        area = self._area
        canvas = area.canvas(area.window, (BLOCK, BLOCK), is_mostly_empty=True)
        tiles = area.as_stored(area.window, self._tiles(progress))
        write_rasters(self._rasters, canvas, self._settings, tiles, staging, area.workers)

    def _group_values(self, groups: list[str]) -> dict[str, str]:
        """For metadata, from which the legend is made."""
        if len(groups) > MOST_GROUPS:
            raise InputError(
                f"The structures form {len(groups):,} groups, and GROUPS can tell {MOST_GROUPS} apart. Choose a "
                "GROUP_FIELD with fewer values, such as built, consented and proposed.",
                "GROUP_FIELD",
            )
        names = {1 << number: name or "no group" for number, name in enumerate(groups)}
        if groups == [""]:
            self._area.workers.warn("The structures have no groups, so GROUPS has just one. Give GROUP_FIELD.")
        listed = ", ".join(f"{value} for “{name}”" for value, name in names.items())
        self._area.workers.info(f"A cell of GROUPS has the sum of {listed}, as far as these are seen.")
        return {f"{outputs.GROUP_TAG}{value}": name for value, name in names.items()}

    def _tiles(self, progress: Progress) -> Tiles:
        for region, near in self._regions:
            if near:
                yield from self._region_tiles(region, near, progress)
            else:
                progress.advance(1, timed=False)

    def _region_tiles(self, region: Window, near: list[PlacedObserver], progress: Progress) -> Tiles:
        area, rasters = self._area, self._rasters
        reached = Window.enclosing(watcher.window for watcher in near).overlap(region)
        seen = Visibility(area.scene.between_cells, area.geodesy, reached, near, False, area.workers, area.scene.canopy)
        zones = ImpactMaps(seen, area.geodesy, self._traits, rasters.wanted, area.workers)
        for uprights in by_structure(near):
            zones.add(uprights)
            progress.advance(len(uprights))

        def encode(tile: Window) -> dict[str, np.ndarray]:
            shared, results = tile.overlap(reached), {}
            counts = zones.tips[shared.within(reached)]
            known = (counts > 0) & chosen_cells(area, shared)
            maps = {"output": counts - 1, **{key: values[shared.within(reached)] for key, values in zones.maps.items()}}
            for key, output in rasters.wanted.items():
                results[key] = np.full(tile.shape, output.nodata, output.dtype)
                values = maps[key] if key in maps else zones.horizontal_angles(shared)
                np.copyto(results[key][shared.within(tile)], values, "unsafe", known)
            return rasters.encode(results)

        # Blocks that are never written read as nodata.
        tiles = region.split(BLOCK, 2 * BLOCK, area.dem.flipped)
        yield from area.workers.map(encode, (tile for tile in tiles if tile.overlap(reached).cells))


class _Survey:
    def __init__(self, area: Area, farm: _Farm, viewpoints: Sequence[Viewer], crs: str | None) -> None:
        self._area, self._farm, geodesy, workers = area, farm, area.geodesy, area.workers
        self._links = LinkSurvey(area.scene, geodesy, False, area.resources.memory_bytes, workers)
        height = area.search.observer_height
        self._eyes = place_stations(
            area.dem, self._links, viewpoints, crs, height, workers, "VIEWPOINTS", "VIEWPOINT_HEIGHT_MODE"
        )
        self._chainages = np.array([viewpoints[number].chainage for number in self._eyes.numbers], float)
        rows, cols, grounds, tips = np.array([one.point for one in farm.uprights]).T
        owners = np.array([one.number for one in farm.uprights])
        feet = Ends(np.column_stack([rows, cols]), np.column_stack(geodesy.lonlat(rows, cols)), grounds)
        feet = feet._replace(eyes=grounds + workers.call(lambda: self._links.depths_in_trees(feet)))
        self._tips, self._hubs = np.array([(one.tip, one.hub) for one in farm.placed]).T
        hubs = tips - (self._tips - self._hubs)[owners]
        self._uprights = Uprights(feet, tips, hubs, owners, farm.group_numbers[owners])
        self._middles = np.array(geodesy.lonlat(*farm.cells.T))
        self._reach = min(area.search.distance or math.inf, longest_distance(geodesy))
        count = len(self._chainages)
        self._batches = np.array_split(np.arange(count), min(count, count * len(owners) // LINKS_AT_A_TIME + 1))
        self.steps = VIEWS_AS_STEPS * len(self._batches)

    def views(self, progress: Progress) -> Iterator[Views]:
        """In the order of the viewpoints."""
        workers, rows, over_void = self._area.workers, 0, 0
        for first in range(0, len(self._batches), workers.threads):
            some = self._batches[first : first + workers.threads]
            for _, found in sorted(
                workers.map(lambda batch: self._look(batch[1]), enumerate(some)), key=lambda one: one[0][0]
            ):
                if found:
                    rows, over_void = rows + len(found[0]), over_void + found[1]
                    yield found[0]
                progress.advance(VIEWS_AS_STEPS, timed=False)
        if left_out := len(self._chainages) * len(self._tips) - rows:
            (workers.info if rows else workers.warn)(
                f"{left_out:,} of {left_out + rows:,} pairs of a viewpoint and a structure lie over "
                f"{distance_text(self._reach)} apart, and get no row. DISTANCE sets that limit."
            )
        if over_void:
            workers.warn(
                f"{over_void:,} of the {rows:,} views pass over voids of the DEM, which hide nothing. Give "
                "SURROUNDINGS to fill the voids."
            )

    def _look(self, numbers: np.ndarray) -> tuple[Views, int] | None:
        """And how many pass over voids."""
        eyes, placed = self._eyes.ends.take(numbers), self._farm.placed
        starts, ends = np.repeat(eyes.lonlat.T, len(placed), axis=1), np.tile(self._middles, len(numbers))
        bearings, _, distances = np.reshape(self._area.geodesy.course(starts, ends), (3, len(numbers), -1))
        if not (in_range := distances <= self._reach).any():
            return None
        found = look(self._links, eyes, self._uprights, in_range)
        x, y = self._area.dem.grid.coordinates(*eyes.cells.T)
        of_eyes = {
            "viewpoint": self._eyes.names[numbers],
            "chainage": self._chainages[numbers],
            "eye_height": np.round(eyes.eyes - self._eyes.grounds[numbers], 6),
            "x": x,
            "y": y,
        }
        found |= {key: values[:, None] for key, values in of_eyes.items()} | {
            "structure": np.array([one.name for one in placed], np.object_),
            "group": np.array(self._farm.groups, np.object_)[self._farm.group_numbers],
            "distance": distances,
            "bearing": bearings % 360,
            "hub_seen": np.where(np.isnan(self._hubs), np.array(None), found["hub_seen"]),
            "tip_height": self._tips,
            "hub_height": self._hubs,
        }
        columns = {key: np.broadcast_to(values, in_range.shape)[in_range] for key, values in found.items()}
        over_void = int(columns.pop("over_void").sum())
        return Views(**columns), over_void
