"""A DEM as every job sees it: metres, NaN voids, and one direction of diagonals."""

from __future__ import annotations

import contextlib
import copy
import math
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Union

import numpy as np

from ..errors import InputError, NoCrsError
from .cells import Raster, StoredCells, patches, sampled_part, scaled
from .crs import parse_crs
from .files.band import Band, NodataRanges, lasting_path
from .files.suitability import refuse_palette_picture
from .grid import Grid
from .markers import Markers
from .sampling import CellMap, sample
from .sea_floor import BELOW_POLDERS, find_sea_floor
from .units import DEEPEST, HIGHEST, ZUnit, doubt_steepness, height_unit, refuse_unearthly, unit_label, unit_name
from .window import Window

CHUNK_CELLS = 1 << 19


@dataclass(frozen=True)
class DemSource:
    """A DEM file and how to read it. `crs` and `nodata` (closed ranges) override or add to the file's."""

    path: str
    band: int = 1
    z_unit: ZUnit = ZUnit.FROM_FILE
    geoid: str | None = None
    crs: str | None = None
    nodata: NodataRanges = ()
    use_file_nodata: bool = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "path", lasting_path(self.path))
        object.__setattr__(self, "geoid", self.geoid and lasting_path(self.geoid))

    def open(self) -> Raster:
        return Band(self.path, self.band, self.crs, self.nodata, self.use_file_nodata)


DemInput = Union[str, os.PathLike, DemSource]


class Dem:
    """In `grid`, each square is cut from (row + 1, col) to (row, col + 1).

    That is south-west to north-east on the map, because storage that would turn it is read `flipped`.
    """

    def __init__(
        self, source: DemSource, warn: Callable[[str], None], cells: StoredCells | None = None, unit_key: str = "Z_UNIT"
    ) -> None:
        """`cells` stand in for the source's file. `unit_key` is the parameter that gives its unit."""
        self.source, self._unit_key = source, unit_key
        self._warn = warn
        self.sea_level: float | None = None
        self._minds_sea_floor = self._has_low_ground = self._is_sounded = False
        may_be_picture = False
        if cells is None:
            cells = band = source.open()
            may_be_picture = band.require_heights()
        self.band, self.name = cells, cells.name
        self._crs = _crs_of(cells.grid)
        self._is_placed = bool(self._crs) and not self._crs.IsLocal()
        self._check_georeferencing()
        self.metres_per_unit, reason = height_unit(cells, source.z_unit, unit_key)
        self.unit_note = f"The heights of {self.name} are read as {unit_name(self.metres_per_unit)}, {reason}."
        self._markers = Markers(cells, self.metres_per_unit, warn)
        self.is_earth = not self._is_placed or round(self._crs.GetSemiMajor(), -5) == 6.4e6
        self._check_heights(may_be_picture)
        self.flipped = _cuts_the_other_way(self.band.grid)
        self.grid = self.band.grid.flipped() if self.flipped else self.band.grid
        self.bounds = self.grid.window  # of what `read` can give; wider where surroundings continue the DEM
        self._geoid = self._open_geoid(source.geoid) if source.geoid else None

    @property
    def dtype(self) -> np.dtype:
        """Of the heights that `read` gives: Float32 where that loses nothing."""
        is_plain = (self.band.scale, self.band.offset, self.metres_per_unit, self._geoid) == (1, 0, 1, None)
        return np.result_type(self.band.dtype, np.float32 if is_plain else float)

    def flooded(self, sea_level: float | None) -> Dem:
        """The same DEM, in which lower terrain is water at this height. Voids stay voids."""
        dem = copy.copy(self)
        dem.sea_level = sea_level
        return dem

    def mind_sea_floor(self) -> None:
        """Warn if it holds one. That is looked into only once low ground is read, so most DEMs pay nothing."""
        self._minds_sea_floor = self.sea_level is None and self._is_placed and self.is_earth
        self._doubt_low_ground()

    def files(self) -> list[str]:
        return self.band.files() + (self._geoid.files() if self._geoid else [])

    def stored(self, window: Window) -> Window:
        """The same cells as the file numbers them; applied twice it gives the window back."""
        return window._replace(row=self.grid.rows - window.bottom) if self.flipped else window

    def clip(self, window: Window) -> Window:
        """The part that holds cells. A grid that circles the globe repeats sideways."""
        bounds = self.bounds
        return window.overlap(window._replace(row=bounds.row, rows=bounds.rows) if self.grid.period else bounds)

    def chunks(self, window: Window, cells: int = CHUNK_CELLS, multiple: int = 1) -> Iterator[Window]:
        """Pieces of about `cells` cells, shaped and aligned so that few of the file's blocks are decoded twice."""
        if self.band.block_cols >= self.grid.cols:
            cols = min(window.right - min(window.col, 0), cells // max(multiple, 8))
        else:
            cols = max(int(math.sqrt(cells)) // self.band.block_cols, 1) * self.band.block_cols
        cols = max(math.ceil(cols / multiple), 1) * multiple
        rows = max(cells // cols, 1)
        rows = max((rows - rows % self.band.block_rows or rows) // multiple, 1) * multiple
        aligned = Window.between(window.row // rows * rows, window.col // cols * cols, window.bottom, window.right)
        return (chunk.overlap(window) for chunk in aligned.split(rows, cols) if window.cells)

    def read(self, window: Window) -> np.ndarray:
        """Heights in metres, NaN in voids and outside the DEM."""
        inside = self.clip(window)
        if not inside.cells:
            return np.full(window.shape, np.nan, self.dtype)
        heights = self._read_inside(inside)
        if self._geoid:
            heights = heights + self.undulation(inside, *inside.axes())
        if inside == window:
            return heights
        padded = np.full(window.shape, np.nan, heights.dtype)
        padded[inside.within(window)] = heights
        return padded

    def undulation(self, window: Window, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
        """The geoid's height over the ellipsoid at positions in `window`; 0 without a geoid."""
        if self._geoid is None:
            return np.zeros(np.broadcast_shapes(np.shape(rows), np.shape(cols)))
        place = CellMap(self.grid, self._geoid.grid, window, tolerance=1e-5)(rows, cols)
        undulation = sample(self._geoid, place[0], place[1], bilinear=True)
        if np.isnan(undulation).any():
            raise InputError(
                f"The GEOID grid {self._geoid.name} does not cover the terrain. Choose one that does.", "GEOID"
            )
        return undulation

    def _read_inside(self, window: Window) -> np.ndarray:
        period = self.grid.period
        if period:
            first = window._replace(col=window.col % period)
            if first.right > period:
                head = first._replace(cols=period - first.col)
                tail = first._replace(col=0, cols=first.cols - head.cols)
                return np.hstack([self._read_inside(head), self._read_inside(tail)])
            window = first
        stored, extremes = self._markers.read_with_range(self.stored(window))
        values, (lowest, highest) = self._in_metres(stored), sorted(self._in_metres(np.array(extremes)))
        if self.is_earth and (lowest < DEEPEST or highest > HIGHEST):
            where = "below the deepest sea" if lowest < DEEPEST else "above the highest summit"
            self._warn(
                f"{self.name} holds values {where} on Earth, which are taken as terrain. Check "
                f"{unit_label(self._unit_key)}. If they stand for voids, set them as the layer's nodata."
            )
        if lowest < BELOW_POLDERS and not self._has_low_ground:
            self._has_low_ground = True
            self._doubt_low_ground()
        if self.sea_level is not None and lowest < self.sea_level:
            np.maximum(values, values.dtype.type(self.sea_level), out=values)
        return np.ascontiguousarray(values[::-1]) if self.flipped else values

    def _doubt_low_ground(self) -> None:
        if self._is_sounded or not (self._minds_sea_floor and self._has_low_ground):
            return
        self._is_sounded = True
        if lowest := find_sea_floor(self.band.grid, lambda window: self._in_metres(self._markers.read(window))):
            self._warn(
                f"{self.name} seems to hold a sea floor, down to {lowest:.0f} m or more, so sight lines pass through "
                "the water. Set SEA_LEVEL to the height of its surface, usually 0. If this is dry land, set SEA_LEVEL "
                "below all of it."
            )

    def _in_metres(self, stored: np.ndarray) -> np.ndarray:
        values = scaled(self.band, stored)
        return values if self.metres_per_unit == 1 else values.astype(float) * self.metres_per_unit

    def _check_heights(self, may_be_picture: bool) -> None:
        """By a fixed sample, so that every window of the DEM gets the same answer."""
        samples = []
        for patch in patches(self.band, sampled_part(self.band)):
            with contextlib.suppress(InputError):  # damage matters only where a job reads, and is reported there
                samples.append(self._in_metres(self._markers.read(patch)))
        if not samples:
            return
        self._has_low_ground = any((heights < BELOW_POLDERS).any() for heights in samples)
        if may_be_picture:
            refuse_palette_picture(samples, self.name)
            self._warn(f"{self.name} has a palette, like a picture. Its values look like heights and are read as such.")
        if self.source.z_unit == ZUnit.FROM_FILE and self.is_earth:
            refuse_unearthly(samples, self.name, unit_name(self.metres_per_unit), self._unit_key)
            doubt_steepness(samples, self._rough_cell_metres(), self.name, self._unit_key, self._warn)

    def _rough_cell_metres(self) -> tuple[float, float]:
        grid = self.band.grid
        if grid.full_turn:
            metres = 2 * math.pi * self._crs.GetSemiMajor() / grid.full_turn
        else:
            metres = self._crs.GetLinearUnits() if self._crs else 1.0
        return grid.cell_size[0] * metres, grid.cell_size[1] * metres

    def _open_geoid(self, path: str) -> Band:
        if not self.grid.crs:
            raise InputError(
                f"GEOID needs to know where {self.name} lies. Assign its CRS, or leave GEOID empty.", "GEOID"
            )
        return Band(path)

    def _check_georeferencing(self) -> None:
        grid = self.band.grid
        if min(grid.rows, grid.cols) < 2:
            raise InputError(f"{self.name} has {grid.cols} × {grid.rows} cells. Choose a DEM of at least 2 × 2.")
        if grid.full_turn:
            latitudes = grid.coordinates(*grid.window.lattice(2))[1]
            if np.abs(latitudes).max() > grid.full_turn / 4 + grid.cell_size[1] / 100:
                raise InputError(
                    f"The CRS of {self.name} is in degrees, but its latitudes pass 90°. Assign the right CRS."
                )
        elif self._looks_like_degrees():
            state = "a CRS that is not in degrees" if grid.crs else "no CRS"
            raise (InputError if grid.crs else NoCrsError)(
                f"{self.name} has {state}, and its cells look like degrees. Assign the right CRS to the layer, "
                "such as EPSG:4326; if the cells really are metres, assign a projected CRS."
            )
        if not (self._is_placed or getattr(self.band, "is_flat_world", False)):
            only_named = f" (“{self._crs.GetName()}” is only a name here)" if self._crs else ""
            self._warn(
                f"{self.name} has no CRS that places it on the globe{only_named}, so it is taken as a flat world with "
                "grid north. Assign its CRS for curvature and true north."
            )

    def _looks_like_degrees(self) -> bool:
        grid = self.band.grid
        xmin, ymin, xmax, ymax = grid.extent_of(grid.window)
        size = max(grid.cell_size)
        if size > 1 or xmin < -361 or xmax > 361 or ymin < -91 or ymax > 91:
            return False
        if size < 0.1 and not grid.crs:
            return True
        # Read as metres, cells of degrees make walls of ordinary terrain.
        part = sampled_part(self.band)
        middle = Window(part.row + part.rows // 2, part.col + part.cols // 2, 1, 1).grown(64).overlap(grid.window)
        steps = np.abs(np.diff(scaled(self.band, self.band.read_stored(middle))))
        steps = steps[np.isfinite(steps)]
        return bool(steps.size and np.median(steps) > 20 * size)


def _crs_of(grid: Grid) -> Any:
    return parse_crs(grid.crs) if grid.crs else None


def _cuts_the_other_way(grid: Grid) -> bool:
    """Whether the stored squares' other diagonal is the nearer one to south-west–north-east."""
    t = grid.transform
    (across_x, across_y), (down_x, down_y) = (t[1], t[4]), (t[2], t[5])
    return (across_x + down_x) * (across_y + down_y) > (across_x - down_x) * (across_y - down_y)
