"""The cells that sub-grid means are wanted for: those of a coarse grid, or zones of any shape."""

from __future__ import annotations

import math
import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import astuple, dataclass
from itertools import compress
from typing import NamedTuple

import numpy as np

from ... import quantities
from ...errors import InputError, TooLargeError
from ...feedback import some_of
from ...raster.crs import Reprojection, parse_crs, same_crs, wkt_of
from ...raster.grid import Extent, Grid
from ...raster.mask import Polygons, RasterSource
from ...raster.sampling import CellMap
from ...raster.window import Window
from ...readers.model_grids import LONLAT, is_netcdf, mesh_cells, wrf_file, wrf_grid
from ...receivers.cells import Surface
from ...receivers.zonal import ZoneCells, ZoneRuns
from ...scene.surroundings.lookup import GridLink
from ...tables.feature_table import FeatureTable
from ...tables.vector_files import file_of, read_features
from ...workers import Workers
from ...writers.cell_file import ZoneAxis
from .tiled import Area

COARSE_BYTES_PER_CELL, COARSE_SHARE = 64, 0.1
COUNT_STRIDE = 16
ROWS_AT_A_TIME = 64  # few enough for the arrays to stay in the cache
NEARLY_WHOLE = 0.99  # of a zone; less is worth a warning


class Membership(NamedTuple):
    """Which of a region's cells the model's cells hold."""

    runs: Callable[[Window], ZoneRuns]  # in a tile
    sizes: Callable[[np.ndarray], np.ndarray]  # lower bounds on the fine cells of these model cells


@dataclass(frozen=True)
class CoarseGrid:
    grid: Grid
    fine: Grid

    @property
    def window(self) -> Window:
        return self.grid.window

    def reaches(self, region: Window) -> bool:
        return True

    def membership(self, surface: Surface) -> Membership:
        region, coarse = surface.region, self.grid
        locate = CellMap(self.fine, coarse, region, tolerance=1e-5)

        def owners_of(rows: np.ndarray, cols: np.ndarray, chosen: np.ndarray) -> np.ndarray:
            rows, cols = np.floor(locate(rows, cols) + (0.5 + 1e-7))
            inside = (rows >= 0) & (rows < coarse.rows) & (cols >= 0) & (cols < coarse.cols)
            return np.where(inside & chosen, rows * coarse.cols + cols, -1)

        # A sparse count is enough to know, roughly and from below, how much of each coarse cell the region holds.
        sparse = np.s_[::COUNT_STRIDE, ::COUNT_STRIDE]
        rows, cols = (axis[sparse] for axis in region.axes())
        ids, hits = np.unique(owners_of(rows, cols, surface.chosen[sparse]), return_counts=True)
        sizes = np.maximum(hits - 4 * np.sqrt(hits), 0) * COUNT_STRIDE**2

        def coarse_sizes(wanted: np.ndarray) -> np.ndarray:
            found = np.searchsorted(ids, wanted).clip(max=len(ids) - 1)
            return np.where(ids[found] == wanted, sizes[found], 0)

        def runs(tile: Window) -> ZoneRuns:
            owners = np.empty(tile.shape, np.int64)
            for strip in tile.split(ROWS_AT_A_TIME, tile.cols):
                owners[strip.within(tile)] = owners_of(*strip.axes(), surface.chosen[strip.within(region)])
            return ZoneRuns.of_owners(owners.ravel())

        return Membership(runs, coarse_sizes)

    def count_on(self, window: Window) -> int:
        """About how many of them lie on these fine cells."""
        over = GridLink(self.fine, self.grid).enclosing(window)
        return (over.overlap(self.window) if over else self.window).cells or self.window.cells

    def covered(self, ids: np.ndarray, counts: np.ndarray) -> np.ndarray:
        """Fine cells count by their centres, so a cell that lacks less than a row and a column of them is whole."""
        shares, held = np.zeros(ids.shape), counts > 0
        rows, cols = np.divmod(ids[held], self.grid.cols)
        link, half = GridLink(self.grid, self.fine), 1e-3
        down, across = (link(rows + a, cols + b) - link(rows - a, cols - b) for a, b in ((half, 0), (0, half)))
        sizes = np.abs(down[0] * across[1] - down[1] * across[0]) / (2 * half) ** 2
        shares[held] = np.where(counts[held] < (np.sqrt(sizes) - 1) ** 2, counts[held] / sizes, 1)
        return shares

    def identity(self) -> dict[str, object]:
        return {"grid": astuple(self.grid)}


@dataclass(frozen=True)
class ZoneLayout:
    """Zones stand in one row."""

    cells: ZoneCells

    @property
    def window(self) -> Window:
        return Window(0, 0, 1, len(self.cells.sizes))

    def reaches(self, region: Window) -> bool:
        return bool(self.cells.reaching(region).any())

    def membership(self, surface: Surface) -> Membership:
        region, near = surface.region, self.cells.within(surface.region)

        def runs(tile: Window) -> ZoneRuns:
            return near.runs(tile).among(surface.chosen[tile.within(region)])

        sizes = np.zeros(self.window.cols)
        for strip in region.split(4 * ROWS_AT_A_TIME, region.cols):
            held = runs(strip)
            sizes += np.bincount(held.zones, held.lengths * held.shares, len(sizes))
        return Membership(runs, sizes.take)

    def count_on(self, window: Window) -> int:
        return int(self.cells.reaching(window).sum())

    def covered(self, ids: np.ndarray, counts: np.ndarray) -> np.ndarray:
        return self.cells.covered(counts, ids)

    def identity(self) -> dict[str, object]:
        return {"zones": [values.tobytes() for values in astuple(self.cells)]}


class Zones:
    """As the user gave them: polygons with their columns, or the cells of a mesh that the DEM reaches."""

    def __init__(self, given: FeatureTable | str, area: Area) -> None:
        fine, window, workers = area.dem.grid, area.window, area.workers
        self.files = [file_of(given)] if isinstance(given, str) else []
        self.is_mesh, total = isinstance(given, str) and is_netcdf(given), 0
        if isinstance(given, str) and not self.is_mesh:
            given = read_features(given, "ZONES")
        if not fine.crs and (isinstance(given, str) or given.crs):
            raise InputError(f"ZONES have a CRS, and {area.dem.name} has none. Assign its CRS.", "INPUT")
        if isinstance(given, FeatureTable):
            table = given
        else:
            spots = fine.coordinates(*window.grown(1).lattice(17))
            table, total = mesh_cells(given, *Reprojection(fine.crs, wkt_of(parse_crs(LONLAT)))(*spots))
        cells = ZoneCells.of(Polygons(tuple(table.wkb), table.crs), fine, window, workers)
        if not self.is_mesh and np.isnan(cells.sizes).all():
            raise InputError("ZONES holds no polygon. Choose a layer of polygons, or an ICON grid file.", "ZONES")
        if not (kept := cells.reaching(window)).any():
            raise InputError(
                f"None of the {total or len(table):,} ZONES lies on {area.dem.name} within EXTENT. Check their CRS, "
                "or choose a DEM of their place.",
                "ZONES",
            )
        if self.is_mesh:
            numbers = list(compress(table.columns["cell"], kept))
            table, cells = FeatureTable(list(compress(table.wkb, kept)), table.crs, {"cell": numbers}), cells.only(kept)
            workers.info(f"ZONES: {len(table):,} of the {total:,} cells of {os.path.basename(self.files[0])} are near.")
        self.table, self.layout = table, ZoneLayout(cells)

    @property
    def axis(self) -> ZoneAxis:
        table = self.table
        return ZoneAxis(table.columns["cell"], ()) if self.is_mesh else ZoneAxis(range(len(table)), table.names)

    def tell_coverage(self, covered: np.ndarray, workers: Workers) -> None:
        """A mesh mostly goes on past the DEM, so that is no warning."""
        names, count = np.array(self.table.names), len(covered)
        partly = np.flatnonzero((covered > 0) & (covered < NEARLY_WHOLE))
        if partly.size:
            least = [f"{names[zone]} ({covered[zone]:.0%})" for zone in partly[np.argsort(covered[partly])]]
            (workers.info if self.is_mesh else workers.warn)(
                f"ZONES: {partly.size:,} of {count:,} have heights for only a part of their area"
                f"{'' if self.is_mesh else f': {some_of(least)}'}. Their means are of that part, which “covered” gives."
            )
        faults = {"have no usable polygon": np.isnan(covered), "lie where no cell is computed": covered == 0}
        for fault, which in faults.items():
            if which.any() and not self.is_mesh:
                workers.warn(f"ZONES: {which.sum():,} of {count:,} {fault}, and get no means: {some_of(names[which])}.")


def template_files(template: RasterSource) -> list[str]:
    try:
        return template.files()
    except InputError:  # WRF's files are no single raster
        return [wrf_file(template.path) or template.path]


def coarse_grid(
    area: Area, extent: Extent | None, cell_size: float | None, crs: str | None, template: RasterSource | None
) -> CoarseGrid:
    fine = area.dem.grid
    if template and cell_size:
        raise InputError("Give either CELL_SIZE or TEMPLATE for the coarse grid. Clear the other.")
    given = _template_grid(template, area.workers) if template else None
    target_crs = given.crs if given else wkt_of(parse_crs(crs)) if crs else fine.crs
    if bool(target_crs) != bool(fine.crs):
        raise InputError("Only one of the DEM and the coarse grid has a CRS. Assign the missing one.")
    to_target = Reprojection(fine.crs, target_crs)
    coarse = given or _regular_grid(area, extent, cell_size, target_crs, to_target)
    over = GridLink(fine, coarse).enclosing(area.window) if given and not coarse.period else None
    if over and not over.overlap(coarse.window).cells:
        raise InputError(
            f"The grid of TEMPLATE does not reach {area.dem.name} within EXTENT. Check its CRS, or choose a DEM of "
            "its place.",
            "TEMPLATE",
        )
    row, col = area.window.centre
    rows, cols = coarse.cells(
        *to_target(*fine.coordinates(np.array([row, row + 1, row]), np.array([col, col, col + 1])))
    )
    if abs((rows[1] - rows[0]) * (cols[2] - cols[0]) - (rows[2] - rows[0]) * (cols[1] - cols[0])) > 1.001:
        raise InputError(
            "The coarse cells are smaller than the DEM's. Give a larger CELL_SIZE, in the units of the target CRS.",
            "CELL_SIZE",
        )
    if coarse.window.cells * COARSE_BYTES_PER_CELL > COARSE_SHARE * area.resources.memory_bytes:
        raise TooLargeError(
            f"A coarse grid of {coarse.cols} × {coarse.rows} cells does not fit in MEMORY. Raise it or CELL_SIZE.",
            "MEMORY",
        )
    return CoarseGrid(coarse, fine)


def _template_grid(template: RasterSource, workers: Workers) -> Grid:
    if not (file := wrf_file(template.path)):
        return template.open().grid
    grid = wrf_grid(file)
    workers.info(f"TEMPLATE is WRF's grid of {grid.cols} × {grid.rows} mass points.")
    if same_crs(grid.crs, LONLAT):
        with suppress(InputError):  # it may be a raster like any other, whose grid differs only by rounding
            plain = template.open().grid
            return plain if plain.full_turn else grid
    return grid


def _regular_grid(
    area: Area, extent: Extent | None, cell_size: float | None, crs: str, to_target: Reprojection
) -> Grid:
    """Over `extent`, or else over the cells to compute."""
    window = area.window
    rows, cols = (
        np.linspace(window.row, window.bottom, 33)[:, None] - 0.5,
        np.linspace(window.col, window.right, 33) - 0.5,
    )
    x, y = to_target(*area.dem.grid.coordinates(rows, cols))
    turn = Grid((0, 1, 0, 0, 0, -1), 1, 1, crs).full_turn
    if turn and not to_target.is_identity:
        x = x - turn * np.round((x - x[16, 16]) / turn)
    if np.isnan(x).any():
        raise InputError("The target CRS does not reach all of the DEM. Choose another, or a smaller EXTENT.", "EXTENT")
    if extent:
        x, y = np.array(extent[::2]), np.array(extent[1::2])
    size = cell_size or (turn / 360 * 0.01 if turn else 1000 / (parse_crs(crs).GetLinearUnits() if crs else 1))
    quantities.MODEL_CELL.but(highest=turn or quantities.MODEL_CELL.highest).check(size)
    down, across = (max(math.ceil(np.ptp(axis) / size - 1e-6), 1) for axis in (y, x))
    return Grid((float(x.min()), size, 0.0, float(y.max()), 0.0, -size), down, across, crs)
