"""Means of a fine DEM's sky view, slope, horizon and shade in a model's cells (Steger et al. 2022, section 5)."""

from __future__ import annotations

import math
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from tempfile import SpooledTemporaryFile
from typing import NamedTuple

import numpy as np

from .. import outputs, quantities
from ..errors import InputError, TooLargeError
from ..feedback import Feedback, size_text
from ..geodesy.sightlines import sector_azimuths
from ..horizon.engine import Terrain
from ..outputs import Along
from ..public.calling import returns_results
from ..raster.crs import same_crs
from ..raster.grid import Extent, Grid
from ..raster.mask import Mask, RasterSource
from ..raster.smooth_window import sample_window
from ..raster.window import Window
from ..receivers.cells import Surface
from ..receivers.slope import cosine_of_slope, slope_degrees
from ..running.regions import TileFunction, TileResult
from ..running.runner import Runner
from ..scene.scene import OpenScene, SceneInput
from ..scene.surroundings.lookup import GridLink
from ..settings import HORIZONS, SUBGRID_SEARCH, SURROUNDINGS, TILES, Crs, FilePath, Resources, Search
from ..sky.subgrid import CoarseMeans, FineCells, Sample, Strata, estimate_strata
from ..sky.subgrid_beam import ELEVATIONS, DirectionMeans, DirectionTally, directions_shape
from ..sky.view_factors import view_factor_sum
from ..tables.feature_table import FeatureTable
from ..tables.results import ResultTable, result_table
from ..tables.zone_columns import MEANS, NO_RASTERS, as_column, kept_columns, mean_columns
from ..workers import Workers
from ..writers.cell_file import CellFile, ZoneAxis
from ..writers.cf import BandAxis, axis_of
from ..writers.rasters import Canvas, Rasters, Tiles, write_rasters
from ..writers.transaction.destination import Destination
from ..writers.transaction.folders import check_space
from ..writers.transaction.staging import Staging
from .frame.model_cells import COARSE_SHARE, ROWS_AT_A_TIME, CoarseGrid, ZoneLayout, Zones, coarse_grid, template_files
from .frame.tiled import Area, RegionSetup
from .frame.usage import Usage

USAGE = Usage("subgridskyview", HORIZONS | SURROUNDINGS | TILES, SUBGRID_SEARCH)
SHAPES = ((768, 768), (512, 512), (256, 256), (128, 128), (64, 64))
WORK_BYTES_PER_CELL, THOROUGH_BYTES_PER_CELL = 100, 250
BYTES_PER_SUM = 60  # of a stratum's directions, with all that is needed to find it
RASTER_BLOCK, FILE_BLOCK = (128, 128), 1 << 20  # cells, and values
FIGURES = {output.key: output for output in (*outputs.SUBGRID, *outputs.MODEL_TERMS, *outputs.BEAM_TABLE)}


class Wishes(NamedTuple):
    """What is to be found."""

    sky: bool  # the sky view factor and the slope
    terms: bool  # E3SM's, and the horizon
    beam: bool

    @property
    def is_thorough(self) -> bool:
        """Without either, the samples and the checkpoints are those that a seed has always given."""
        return self.terms or self.beam


@dataclass(frozen=True)
class SubgridJob:
    setup: RegionSetup
    cells: CoarseGrid | ZoneLayout
    tolerance: float
    seed: int
    wishes: Wishes

    def prepare(self, scene: OpenScene, region: Window, workers: Workers) -> TileFunction:
        if not self.cells.reaches(region) or (surface := self.setup.surface(scene, region, workers)).is_empty:
            return lambda _: {}
        terrain, membership = self.setup.terrain(scene, surface, workers), self.cells.membership(surface)

        def compute(tile: Window) -> TileResult:
            runs = membership.runs(tile)
            if not len(runs.zones):
                return {}
            fine, random = self._survey(surface, tile), np.random.default_rng([self.seed, tile.row, tile.col])
            parts, sectors = [], self.setup.search.sectors
            for strata in Strata.in_groups(runs, tile.cells):
                tally = DirectionTally(len(strata.ids), sectors, self.wishes.beam) if self.wishes.is_thorough else None
                measure = partial(self._view_factors, surface, terrain, tile, fine, tally)
                sums, to_variance = estimate_strata(
                    strata, fine, membership.sizes(strata.ids), measure, self.tolerance, random, self.wishes.beam
                )
                parts.append(sums | ({"directions": tally.sums(sums["area"], to_variance)} if tally else {}))
            return {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}

        return compute

    def _survey(self, surface: Surface, tile: Window) -> FineCells:
        """What is cheap to know of every cell."""
        gradients, known = np.empty((2, *tile.shape), np.float32), np.empty((3, *tile.shape), np.float32)
        areas, slopes, guesses = known
        for strip in tile.split(ROWS_AT_A_TIME, tile.cols):
            part = strip.within(tile)
            steps = sample_window(surface.steps, strip, np.float32)
            gradients[:, part[0]] = plane = surface.gradients(strip, steps)
            areas[part], slopes[part] = np.abs(steps[0] * steps[3] - steps[1] * steps[2]), slope_degrees(plane)
            guesses[part] = (1 + cosine_of_slope(plane)) / 2
        heights = (
            surface.heights[tile.within(surface.window)].astype(float).ravel() if self.wishes.is_thorough else None
        )
        return FineCells(areas.ravel(), slopes.ravel(), guesses.ravel(), gradients.reshape(2, -1), heights)

    def _view_factors(
        self,
        surface: Surface,
        terrain: Terrain,
        tile: Window,
        fine: FineCells,
        tally: DirectionTally | None,
        sample: Sample,
    ) -> np.ndarray:
        chosen = np.zeros(tile.shape, bool)
        chosen.flat[sample.cells] = True
        places = np.cumsum(np.diff(sample.cells, prepend=-1) > 0) - 1  # among the chosen, since zones may share cells
        planes, total = fine.gradients.take(sample.cells, axis=1), np.zeros(1, np.float32)
        for part in terrain.horizons(surface.cells(tile, chosen)):
            tangents = part.tangents if part.tangents.shape[1] == len(places) else part.tangents.take(places, axis=1)
            if self.wishes.sky:
                total = total + view_factor_sum(tangents, part.azimuths, planes)
            if tally:
                tally.add(sample.strata, sample.weights, planes, part.sectors, part.azimuths, tangents)
        return np.clip(total / self.setup.search.sectors, 0, 1) if self.wishes.sky else fine.guesses[sample.cells]


@returns_results
def subgrid_sky_view(
    dem: SceneInput,
    *,
    cell_size: float | None = None,
    crs: Crs | None = None,
    grid_extent: Extent | None = None,
    template: RasterSource | None = None,
    zones: FeatureTable | FilePath | None = None,
    tolerance: float = quantities.MEAN_TOLERANCE.default,
    seed: int = quantities.SEED.default,
    rasters: Rasters = Rasters(outputs.SUBGRID),
    beam_table: Destination | None = None,
    terms: Destination | None = None,
    most_zones: int | None = None,
    extent: Extent | None = None,
    mask: Mask | None = None,
    search: Search = SUBGRID_SEARCH,
    resources: Resources = Resources(),
    feedback: Feedback | None = None,
) -> dict[str, str] | ResultTable:
    """Give the mean sky view factor, slope, horizon and shade of a fine DEM in each cell of a model.

    Parameters
    ----------
    cell_size : float, optional
        The side of a coarse cell. The grid starts at the extent's upper left. [units of `crs`]
    crs : int, str or pyproj.CRS, optional
        The CRS of the coarse grid, by default the DEM's.
    grid_extent : (xmin, ymin, xmax, ymax), optional
        The coarse grid's extent, in `crs`.
    template : path or RasterSource, optional
        A raster or WRF's geo_em file, whose grid is taken in place of these three.
    zones : path, GeoDataFrame or Polygons, optional
        Polygons or an ICON grid file, in place of a grid. They may overlap.
    tolerance : float, default 1
        The error that sampling may add to a mean sky view factor; 0 takes every cell. [%]
    seed : int, default 0
        The same seed draws the same samples.
    beam_table : path, optional
        A NetCDF file of the beam's mean factor, by the sun's azimuth and elevation.
    terms : path, optional
        A NetCDF file of the terms that E3SM takes.
    most_zones : int, optional
        Refuse more zones than this, before the work.

    Returns
    -------
    dict
        For a grid, each path that was written, by its argument. For `zones`, their own columns and their means as
        arrays, which its `table()` gives as a DataFrame.

    Examples
    --------
    >>> core.subgrid_sky_view("dem.tif", cell_size=300, svf="coarse.tif")
    {'svf': 'coarse.tif'}

    References
    ----------
    Steger et al. (2022), doi:10.5194/gmd-15-6817-2022.
    """
    quantities.MEAN_TOLERANCE.check(tolerance)
    quantities.SEED.check(seed)
    search.require_whole_sky()
    wanted = {key: path for key, path in (("beam_table", beam_table), ("terms", terms)) if path}
    if zones is None and not wanted:
        rasters.require_some("beam_table", "terms")
    if zones is not None and (cell_size or template):
        raise InputError("Give either ZONES, or a grid by CELL_SIZE or TEMPLATE. Clear the other.", "ZONES")
    with Workers(resources.thread_count, feedback) as workers:
        area = Area(dem, USAGE, extent, mask, search, resources, workers)
        cells: CoarseGrid | ZoneLayout
        place: Grid | ZoneAxis
        if zones is None:
            if extent and not grid_extent and same_crs(crs or "", area.dem.grid.crs):
                grid_extent = extent
            given, cells = None, coarse_grid(area, grid_extent, cell_size, crs, template)
            under = GridLink(cells.grid, area.dem.grid).enclosing(cells.window)
            area.settle_search(part=under.overlap(area.window) if under and under.overlap(area.window).cells else None)
            place, inputs = cells.grid, area.input_files + (template_files(template) if template else [])
        else:
            given = _take_zones(zones, area, most_zones, [*rasters.wanted, *["target_crs"] * bool(crs or grid_extent)])
            cells, place, rasters, inputs = given.layout, given.axis, Rasters(()), area.input_files + given.files
        rasters = rasters.along(Along.AZIMUTHS, _band_names(area.search.sectors))
        with_terms = bool(given or terms or any(output.along for output in rasters.wanted.values()))
        wishes = Wishes(with_terms or bool(rasters.wanted), with_terms, bool(beam_table))
        runner = _runner(area, cells, tolerance, seed, wishes)
        record = USAGE.record(area.scene, area.search, tolerance=tolerance, seed=seed)
        identity = area.identity(record, **cells.identity(), **({"wishes": wishes} if wishes.is_thorough else {}))
        with runner.resumable(identity, inputs), Staging(inputs) as staging, ExitStack() as ending:
            shape = directions_shape(area.search.sectors, wishes.beam)
            files = [
                CellFile(f"{record.used['ALGORITHM']}:{key}", destination, _variables(key, shape[1]), place, staging)
                for key, destination in wanted.items()
            ]
            _check_room(files, cells.count_on(area.window), 4 * math.prod(shape), workers)
            for file in files:
                ending.callback(file.abandon)
                file.create(record.used, _block(cells.window, file))
            folder = str(files[0].staged.parent) if files else None
            held = int(COARSE_SHARE * resources.memory_bytes)
            directions = DirectionMeans(ending.enter_context(SpooledTemporaryFile(held, dir=folder)), shape)
            means = ModelMeans(
                cells, CoarseMeans(cells.window.cells, with_terms), directions if wishes.is_thorough else None
            )

            def averaged() -> Tiles:
                means.gather(runner, workers)
                for block in cells.window.split(*RASTER_BLOCK):
                    yield block, rasters.encode(means.results(block))

            if isinstance(place, Grid) and rasters.wanted:
                write_rasters(rasters, Canvas(place, RASTER_BLOCK), record.used, averaged(), staging, workers)
            else:
                means.gather(runner, workers)
            for file in files:
                means.write(file, workers)
            if given:
                return _zone_table(given, means.results(cells.window, with_cover=True), workers)
    return {key: one.path for key, one in {**rasters.destinations, **wanted}.items()}


def _runner(area: Area, cells: CoarseGrid | ZoneLayout, tolerance: float, seed: int, wishes: Wishes) -> Runner:
    sums = math.prod(directions_shape(area.search.sectors, wishes.beam)) * cells.count_on(area.window)
    more = THOROUGH_BYTES_PER_CELL + BYTES_PER_SUM * sums // area.window.cells
    plan, setup = area.plan(WORK_BYTES_PER_CELL + more * wishes.is_thorough, SHAPES)
    if not wishes.sky:  # nothing under the horizontal hides a sun that is up
        setup = replace(setup, search=replace(setup.search, horizon_floor=max(setup.search.horizon_floor, 0)))
    return area.runner(SubgridJob(setup, cells, tolerance / 100, int(seed), wishes), plan)


@dataclass(frozen=True)
class ModelMeans:
    cells: CoarseGrid | ZoneLayout
    plain: CoarseMeans
    directions: DirectionMeans | None

    def gather(self, runner: Runner, workers: Workers) -> None:
        for _, strata in runner.results():
            self.plain.add(strata)
            if self.directions:
                self.directions.add(strata["ids"], strata["directions"])
        workers.info(f"Sampled {self.plain.sampled:,.0f} of {self.plain.cells:,.0f} cells.")

    def results(self, block: Window, with_cover: bool = False, with_beam: bool = False) -> dict[str, np.ndarray]:
        ids = self._ids(block)
        results = self.plain.results(ids)
        if self.directions:
            results |= self.directions.results(ids, self.plain.areas(ids), with_beam)
        return results | ({"covered": self.cells.covered(ids, self.plain.counts(ids))} if with_cover else {})

    def write(self, file: CellFile, workers: Workers) -> None:
        for block in self.cells.window.split(*_block(self.cells.window, file)):
            workers.check()
            if self.plain.counts(self._ids(block)).any():
                file.write(block, self.results(block, True, "beam_factor" in file.variables))
        file.close()

    def _ids(self, block: Window) -> np.ndarray:
        rows, cols = block.axes()
        return rows * self.cells.window.cols + cols


def _take_zones(zones: FeatureTable | str, area: Area, most: int | None, idle: list[str]) -> Zones:
    """The area shrinks to them. `idle` are the keys that only a grid takes."""
    given = Zones(zones, area)
    if most is not None and len(given.table) > most:
        raise TooLargeError(
            f"TABLE would get {len(given.table):,} rows, and it has room for {most:,}. Save it as a GeoPackage on a "
            "disk with room, or choose a smaller EXTENT.",
            "TABLE",
        )
    if idle:
        area.workers.warn(f"{', '.join(idle).upper()}: {NO_RASTERS}")
    area.window = given.layout.cells.enclosing(area.window)
    area.settle_search()
    return given


def _band_names(sectors: int) -> tuple[str, ...]:
    return tuple(f"azimuth {azimuth:.6g}" for azimuth in sector_azimuths(sectors))


def _variables(key: str, sectors: int) -> dict[str, tuple[outputs.Output, tuple[BandAxis, ...]]]:
    if key == "terms":
        return {name: (FIGURES[name], ()) for name in MEANS}
    heights = BandAxis("elevation", ELEVATIONS, {"long_name": "The sun's elevation", "units": "degree"})
    azimuths = axis_of(replace(FIGURES["horizon"], bands=_band_names(sectors)))
    axes = tuple(filter(None, (azimuths, heights)))
    beam = {output.key: (output, axes) for output in outputs.BEAM_TABLE}
    return {**beam, "covered": (FIGURES["covered"], ())}


def _block(cells: Window, file: CellFile) -> tuple[int, int]:
    count = max(min(4 * FILE_BLOCK // file.bytes_per_cell, math.prod(RASTER_BLOCK)), 1)
    rows = min(math.isqrt(count), cells.rows)
    return rows, count // rows


def _check_room(files: list[CellFile], count: int, scratch_bytes: int, workers: Workers) -> None:
    """The sums may lie beside the first file while the job runs."""
    sizes = dict.fromkeys((file.staged.parent for file in files), 0.0)
    for file in files:
        sizes[file.staged.parent] += count * (file.bytes_per_cell + scratch_bytes * (file is files[0]))
        workers.info(f"{file.staged.name}: up to {size_text(count * file.bytes_per_cell)} before compression.")
    check_space(sizes)


def _zone_table(zones: Zones, results: dict[str, np.ndarray], workers: Workers) -> ResultTable:
    table, horizons = zones.table, results["horizon"][:, 0]
    values = [*(results[key][0] for key in MEANS), *horizons, results["horizon_error"][:, 0].max(axis=0)]
    columns = dict(zip(mean_columns(len(horizons)), values))
    zones.tell_coverage(columns["covered"], workers)
    own = {new: as_column(table.columns[name]) for name, new in kept_columns(table.columns, columns).items()}
    shapes = {"geometry": as_column(table.wkb)} if zones.is_mesh else {}
    return result_table(table, range(len(table)), {**own, **columns, **shapes}, complete=False)
