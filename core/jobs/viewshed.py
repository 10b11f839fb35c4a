"""Exact viewsheds of one observer or many."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .. import outputs
from ..errors import InputError
from ..feedback import Feedback
from ..jit import compiled
from ..public.calling import writes_files
from ..raster.grid import Extent
from ..raster.mask import Mask
from ..raster.window import Window
from ..running.progress import Progress
from ..scene.scene import SceneInput
from ..settings import SCREENS, SIGHT_LINES, SURROUNDINGS, VIEWSHED_SEARCH, Crs, Observer, Resources, Search
from ..text import FileStems
from ..visibility.viewshed.observers import PlacedObserver, SightTally, Visibility
from ..visibility.viewshed.octant import FieldOfView
from ..visibility.viewshed.sight import Sight
from ..workers import Workers
from ..writers.rasters import Rasters, Tiles, write_rasters
from ..writers.transaction.destination import Destination
from ..writers.transaction.staging import Staging
from .frame.placing import Placer
from .frame.tiled import Area
from .frame.usage import Usage, spread
from .frame.watching import BLOCK, Watching, chosen_cells, copies, regions

USAGE = Usage("viewshed", SIGHT_LINES | SURROUNDINGS | SCREENS, VIEWSHED_SEARCH)
HIDDEN, VISIBLE, OUT_OF_RANGE, NO_DATA = 0, 1, 2, 255


@writes_files
def viewshed(
    dem: SceneInput,
    observers: Sequence[Observer],
    *,
    crs: Crs | None = None,
    rasters: Rasters = Rasters(outputs.VIEWSHED),
    observer_folder: Destination | None = None,
    each: Callable[[Sight], None] | None = None,
    extent: Extent | None = None,
    mask: Mask | None = None,
    search: Search = VIEWSHED_SEARCH,
    resources: Resources = Resources(),
    feedback: Feedback | None = None,
) -> None:
    """Write the cells that one or several observers see.

    Parameters
    ----------
    observers : (x, y), Observer or a list of them
        An `Observer` also has its own height, radius and field of view. Eyes are 1.7 m up by default.
    crs : int, str or pyproj.CRS, optional
        The CRS of the observers, by default the DEM's.
    observer_folder : path, optional
        Gets each observer's own viewshed, named for it and cut to its range.
    each : function, optional
        Is handed a `Sight` for every usable observer, with the area that it sees and the farthest cell.

    Examples
    --------
    >>> core.viewshed("dem.tif", (9.836, 46.803), crs=4326, observer_height=30, output="seen.tif")
    {'output': 'seen.tif'}

    References
    ----------
    Wu et al. (2021), doi:10.1007/s12145-020-00545-7.
    """
    if len(observers) >= np.iinfo(np.uint16).max:
        rasters = rasters.changed("output", dtype="uint32", nodata=np.iinfo(np.uint32).max)
    if not (observer_folder or each):
        rasters.require_some()
    with Workers(resources.thread_count, feedback) as workers:
        area = Area(dem, USAGE, extent, mask, search, resources, workers)
        area.scene.mind_sea_floor()
        compiled.warn_if_slow(workers)
        watchers = _watchers(area, observers, crs)
        tally = SightTally(area.dem, area.geodesy, watchers) if each else None
        passes = [_Pass(area, area.window, watchers, rasters, tally)] if rasters.wanted or tally else []
        if observer_folder:
            passes += _own_passes(area, watchers, observer_folder)
        progress = Progress(sum(one.steps for one in passes), workers)
        with Staging(area.input_files) as staging:
            for one in passes:
                one.run(staging, progress)
            if tally and each:
                for sight in tally.sights():
                    each(sight)


class _Pass:
    """Some observers over a window of the output, whose rasters are written region by region."""

    def __init__(
        self,
        area: Area,
        window: Window,
        watchers: list[PlacedObserver],
        rasters: Rasters,
        tally: SightTally | None = None,
    ) -> None:
        self._area, self._window, self._rasters, self._tally = area, window, rasters, tally
        bytes_per_cell = (8 if "height_needed" in rasters else 4) * (2 if tally else 1) + (3 if tally else 0)
        self._regions = list(regions(area, window, watchers, bytes_per_cell))
        self._settings = USAGE.record(area.scene, area.search, **_views(watchers)).used
        self.steps = sum(max(len(near), 1) for _, near in self._regions)

    def run(self, staging: Staging, progress: Progress) -> None:
        area = self._area
        canvas = area.canvas(self._window, (BLOCK, BLOCK), is_mostly_empty=True)
        tiles = area.as_stored(self._window, self._strips(progress))
        write_rasters(self._rasters, canvas, self._settings, tiles, staging, area.workers)

    def _strips(self, progress: Progress) -> Tiles:
        for region, near in self._regions:
            seen = self._look(region, near, progress)
            if self._rasters.wanted:
                yield from _region_results(self._area, region, seen, self._rasters)
            del seen  # before the next region is read

    def _look(self, region: Window, near: list[PlacedObserver], progress: Progress) -> Visibility | None:
        area = self._area
        if not near:
            progress.advance(1, timed=False)
            return None
        reached = Window.enclosing(watcher.window for watcher in near).overlap(region)
        with_heights = "height_needed" in self._rasters
        seen = Visibility(
            area.scene.between_cells, area.geodesy, reached, near, with_heights, area.workers, area.scene.canopy
        )
        chosen: Any = area.workers.call(lambda: chosen_cells(area, reached)) if self._tally else np.True_
        for watcher in near:
            if self._tally:
                window, counts = seen.add_apart(watcher)
                if chosen.ndim:
                    counts *= chosen[window.within(reached)]
                self._tally.add(watcher, window, counts)
            else:
                seen.add(watcher)
            progress.advance(1)
        return seen


def _views(watchers: list[PlacedObserver]) -> dict[str, object]:
    """For metadata. Limits of the view are named only where there are any."""
    views = FieldOfView(*np.array([watcher.view for watcher in watchers]).T)
    found: dict[str, Any] = {
        "observer_height": [watcher.point.eye - watcher.point.ground for watcher in watchers],
        "target_height": views.target_height,
        "distance": views.radius,
    }
    if np.min(views.azimuth_span) < math.tau:
        found["azimuth_from"] = np.degrees(views.first_azimuth)
        found["azimuth_to"] = np.degrees(views.first_azimuth + views.azimuth_span)
    for key, tangents in (("vertical_from", views.lowest_tangent), ("vertical_to", views.highest_tangent)):
        if np.isfinite(tangents).any():
            found[key] = np.degrees(np.arctan(tangents))
    return {"observers": len(watchers), **{key: spread(values) for key, values in found.items()}}


def _own_passes(area: Area, watchers: list[PlacedObserver], folder: Destination) -> Iterator[_Pass]:
    stems = FileStems()
    offered = Rasters(outputs.VIEWSHED).changed(
        "output", band_name="Seen by the observer", dtype="uint8", nodata=NO_DATA
    )
    for watcher in watchers:
        parts = [part for one in copies(area.dem, watcher) if (part := one.window.overlap(area.window)).cells]
        if parts:
            rasters = replace(offered, destinations={"output": folder.inside(f"{stems.new(watcher.name)}.tif")})
            yield _Pass(area, Window.enclosing(parts), [watcher], rasters)
        else:
            area.workers.warn(f"The range of “{watcher.name}” does not reach EXTENT, so it gets no raster.")


def _watchers(area: Area, observers: Sequence[Observer], crs: str | None) -> list[PlacedObserver]:
    placer = Placer(area.dem, observers, crs, area.workers)
    watchers: list[PlacedObserver] = []
    terrain, watching = area.scene.between_cells, Watching(area, placer.window)
    for index in placer.candidates:
        area.workers.check()
        observer = observers[index]
        try:
            observer.check()
        except InputError as error:
            placer.reject(index, f"has a bad view ({str(error).rstrip('.')})")
            continue
        point = placer.stand(index, area.search.observer_height, terrain.read)
        if point is None:
            continue
        watchers.append(watching.place(point, observer, len(watchers), placer.name(index)))
    placer.require_some()
    watching.require_reach(watchers, "observer")
    return watchers


def _region_results(area: Area, region: Window, seen: Visibility | None, rasters: Rasters) -> Tiles:
    def encode(strip: Window) -> dict[str, np.ndarray]:
        counts, needed = (
            np.zeros(strip.shape, seen.counts.dtype if seen else np.uint8),
            np.full(strip.shape if "height_needed" in rasters else 0, np.inf, np.float32),
        )
        if seen and (shared := strip.overlap(seen.region)).cells:
            counts[shared.within(strip)] = seen.counts[shared.within(seen.region)]
            if needed.size:
                needed[shared.within(strip)] = seen.needed[shared.within(seen.region)]
        chosen = chosen_cells(area, strip)
        if chosen.ndim:
            counts *= chosen
        results = {}
        if "output" in rasters:  # out of range wraps round to the largest value, which is nodata
            results["output"] = np.subtract(counts, 1, dtype=rasters.wanted["output"].dtype, casting="unsafe")
        if "height_needed" in rasters:
            results["height_needed"] = np.where(np.isfinite(needed) & chosen, needed, np.float32(np.nan))
        if "status" in rasters:
            known = chosen & ~np.isnan(area.dem.read(strip))
            results["status"] = np.where(
                known, np.array([OUT_OF_RANGE, HIDDEN, VISIBLE], np.uint8)[counts.clip(0, 2)], np.uint8(NO_DATA)
            )
        return rasters.encode(results)

    strips = region.split(BLOCK, 8 * BLOCK, area.dem.flipped)
    # Blocks that are never written read as nodata.
    yield from area.workers.map(
        encode, (s for s in strips if "status" in rasters or (seen and s.overlap(seen.region).cells))
    )
