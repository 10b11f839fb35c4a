"""How far a region's horizons need to look (Pillot et al. 2016, section 3.2)."""

from __future__ import annotations

import time
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .. import quantities
from ..errors import InputError
from ..feedback import Feedback, distance_text
from ..horizon.sites.edge_walk import TANGENT
from ..horizon.sites.skylines import Skylines, Standpoint
from ..packages import require
from ..public.calling import returns_results
from ..raster.grid import Extent
from ..raster.mask import Mask
from ..raster.window import Window
from ..reports.caveats import Notebook
from ..reports.studies import farthest_words, write_distance_report
from ..running.progress import Progress
from ..scene.coverage import Coverage
from ..scene.reach import Reach, shortest_distance
from ..scene.scene import SceneInput
from ..settings import BENDING, SURROUNDINGS, Resources, Search
from ..sites.studies import DistanceError, advise, distance_ladder, summarise
from ..workers import Workers
from ..writers.transaction.destination import Destination
from ..writers.transaction.staging import Staging
from .frame.tiled import Area
from .frame.usage import Usage

USAGE = Usage("searchdistance", BENDING | SURROUNDINGS | {"SECTORS", "OBSERVER_HEIGHT"})


class DistanceAdvice(NamedTuple):
    advised: float  # metres
    maximum: float  # beyond it none of the given terrain rises above the horizontal
    needed_extent: Extent  # the region and the maximum round it, in `crs`
    advised_extent: Extent
    crs: str
    rungs: list[DistanceError]


@returns_results
def search_distance(
    dem: SceneInput,
    *,
    tolerance: float = quantities.HORIZON_TOLERANCE.default,
    samples: int = quantities.SAMPLES.default,
    seed: int = quantities.SEED.default,
    report: Destination | None = None,
    extent: Extent | None = None,
    mask: Mask | None = None,
    search: Search = Search(),
    resources: Resources = Resources(),
    feedback: Feedback | None = None,
) -> DistanceAdvice:
    """Advise how far horizons must be sought, by trying several distances at sample cells. `distance` is not used.

    Parameters
    ----------
    tolerance : float, default 0.1
        The mean RMSE of the horizon that is accepted. [°]
    samples : int, default 50
        The number of cells to try.
    seed : int, default 0
        The same seed draws the same cells.
    report : path, optional
        An HTML file that draws the error against the distance.

    Returns
    -------
    DistanceAdvice
        The `advised` distance and the `maximum` that can matter [m], and the extent of terrain that each needs.

    Examples
    --------
    >>> advice = core.search_distance("dem.tif", samples=5)
    >>> advice.advised <= advice.maximum
    True

    References
    ----------
    Pillot et al. (2016), doi:10.1016/j.solener.2016.01.058.
    """
    quantities.HORIZON_TOLERANCE.check(tolerance)
    quantities.SAMPLES.check(samples)
    quantities.SEED.check(seed)
    require("scipy.stats")
    with Workers(resources.thread_count, notebook := Notebook(feedback)) as workers:
        area = Area(dem, USAGE, extent, mask, search, resources, workers)
        with Staging(area.input_files) as staging:
            report_path = staging.file(report) if report else None
            maximum = Reach(area.scene, area.geodesy, area.window, workers).above_horizontal()
            rungs = _climb_ladder(area, maximum, _sample_cells(area, int(samples), int(seed)), int(seed))
            advised = advise(rungs, tolerance)
            needed, enough = (area.geodesy.search_window(area.window, distance) for distance in (maximum, advised))
            coverage = Coverage(area.scene, area.geodesy, area.window, maximum)
            is_covered = not coverage.gaps
            workers.info(f"For a mean error of {tolerance:g}°, search to {distance_text(advised)}.")
            workers.info(f"{farthest_words(maximum, is_covered)}.")
            if not is_covered:
                effect = "Higher ground farther out would call for a longer search than is advised."
                workers.warn(f"{coverage.statement} {effect} {coverage.cure}")
            grid = area.dem.grid
            advice = DistanceAdvice(advised, maximum, grid.extent_of(needed), grid.extent_of(enough), grid.crs, rungs)
            if report_path:
                settings = USAGE.record(area.scene, search, tolerance=tolerance, samples=samples, seed=seed).used
                extents = advice.advised_extent, advice.needed_extent
                write_distance_report(
                    report_path, rungs, advised, tolerance, extents, grid.crs, is_covered, notebook.warnings, settings
                )
    return advice


def _sample_cells(area: Area, count: int, seed: int) -> list[Standpoint]:
    """The valid cells that draw the lowest random tickets: a uniform sample, taken chunk by chunk."""

    def draw(chunk: Window) -> np.ndarray:
        heights = area.dem.read(chunk)
        rows, cols = np.nonzero(~np.isnan(heights) & (area.mask.cells(area.dem.grid, chunk) if area.mask else True))
        tickets = np.random.default_rng([seed, chunk.row, chunk.col]).random(len(rows))
        best = np.argpartition(tickets, count)[:count] if len(rows) > count else slice(None)
        return np.column_stack(
            [tickets[best], rows[best] + chunk.row, cols[best] + chunk.col, heights[rows[best], cols[best]]]
        )

    drawn = np.empty((0, 4))
    for _, more in area.workers.map(draw, area.dem.chunks(area.window)):
        drawn = np.concatenate([drawn, more])
        drawn = drawn[np.argsort(drawn[:, 0])[:count]]
    if len(drawn) < quantities.SAMPLES.lowest:
        raise InputError(f"Only {len(drawn)} cells are left to sample. Choose a larger EXTENT or MASK.")
    return sorted(Standpoint(row, col, height, height + area.search.observer_height) for _, row, col, height in drawn)


def _climb_ladder(area: Area, maximum: float, points: list[Standpoint], seed: int) -> list[DistanceError]:
    search = replace(area.search, distance=maximum, accuracy=0.01)
    skylines = Skylines(area.scene, area.geodesy, search, len(points), area.resources.memory_bytes, area.workers)
    distances = distance_ladder(4 * shortest_distance(area.geodesy, area.window), maximum)

    def look(point: Standpoint) -> tuple[np.ndarray, list[float]]:
        horizons, seconds = [], []
        skylines.peaks(point, np.array([0, maximum]))  # so that no rung pays for reading
        for distance in distances:
            start = time.thread_time()
            tangents = skylines.peaks(point, np.array([0, distance]))[:, 0, TANGENT]
            seconds.append(time.thread_time() - start)
            horizons.append(np.degrees(np.arctan(np.maximum(tangents, 0))))  # Pillot's Eq. 9 floors them at 0
        return np.array(horizons), seconds

    progress, looks = Progress(len(points), area.workers), {}
    for point, result in area.workers.map(look, points):
        looks[point] = result
        progress.advance(1)
    horizons, seconds = (np.array([looks[point][part] for point in points]) for part in (0, 1))
    return [
        summarise(d, horizons[:, n], horizons[:, -1], float(seconds[:, n].mean()), seed)
        for n, d in enumerate(distances)
    ]
