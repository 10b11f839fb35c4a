"""A DEM as every job sees it: metres, NaN voids, and one direction of diagonals."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from osgeo import gdal

from ..errors import InputError
from .band import Band, NodataRanges, lasting_path
from .crs import parse_crs
from .grid import Grid
from .heights import ZUnit, blank_untagged_voids, metres_per_unit
from .sampling import CellMap, sample
from .window import Window

COLOUR_BANDS = (gdal.GCI_RedBand, gdal.GCI_GreenBand, gdal.GCI_BlueBand, gdal.GCI_AlphaBand, gdal.GCI_PaletteIndex)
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


class Dem:
    """In `grid`, each square is cut from (row + 1, col) to (row, col + 1).

    That is south-west to north-east on the map, because storage that would turn it is read `flipped`.
    """

    def __init__(self, source: DemSource, warn: Callable[[str], None]) -> None:
        self.source = source
        self._warn = warn
        self.band = Band(source.path, source.band, source.crs, source.nodata, source.use_file_nodata)
        self.name = self.band.name
        refuse_pictures(self.band)
        self._check_georeferencing()
        self.metres_per_unit = metres_per_unit(self.band, source.z_unit)
        self.flipped = _cuts_the_other_way(self.band.grid)
        self.grid = self.band.grid.flipped() if self.flipped else self.band.grid
        self._geoid = self._open_geoid(source.geoid) if source.geoid else None

    @property
    def dtype(self) -> np.dtype:
        """Of the heights that `read` gives: Float32 where that loses nothing."""
        is_plain = (self.band.scale, self.band.offset, self.metres_per_unit, self._geoid) == (1, 0, 1, None)
        return np.result_type(self.band.dtype, np.float32 if is_plain else float)

    def files(self) -> list[str]:
        return self.band.files() + (self._geoid.files() if self._geoid else [])

    def stored(self, window: Window) -> Window:
        """The same cells as the file numbers them; applied twice it gives the window back."""
        return window._replace(row=self.grid.rows - window.bottom) if self.flipped else window

    def clip(self, window: Window) -> Window:
        """The part that holds cells. A grid that circles the globe repeats sideways."""
        return window.overlap(window._replace(row=0, rows=self.grid.rows) if self.grid.period else self.grid.window)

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
            raise InputError(f"The GEOID grid {self._geoid.name} does not cover the terrain. Choose one that does.")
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
        values = self.band.read_stored(self.stored(window))
        blank_untagged_voids(values, self.name, self._warn)
        values = self.band.scaled(values)
        if self.metres_per_unit != 1:
            values = values.astype(float) * self.metres_per_unit
        return np.ascontiguousarray(values[::-1]) if self.flipped else values

    def _open_geoid(self, path: str) -> Band:
        if not self.grid.crs:
            raise InputError(f"GEOID needs to know where {self.name} lies. Assign its CRS, or leave GEOID empty.")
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
            raise InputError(
                f"{self.name} has {state}, and its cells look like degrees. Assign the right CRS to the layer, "
                "such as EPSG:4326; if the cells really are metres, assign a projected CRS."
            )
        if not grid.crs or parse_crs(grid.crs).IsLocal():
            self._warn(
                f"{self.name} has no CRS that places it on the globe, so it is taken as a flat world with grid north. "
                "Assign its CRS for curvature and true north."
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
        middle = Window(grid.rows // 2, grid.cols // 2, 1, 1).grown(64).overlap(grid.window)
        steps = np.abs(np.diff(self.band.read(middle)))
        steps = steps[np.isfinite(steps)]
        return bool(steps.size and np.median(steps) > 20 * size)


def refuse_pictures(band: Band) -> None:
    with band.dataset() as dataset:
        several_bytes = dataset.RasterCount in (3, 4) and band.dtype == np.uint8
        is_colour = dataset.GetRasterBand(band.number).GetColorInterpretation() in COLOUR_BANDS
    if several_bytes or (is_colour and band.dtype.kind == "u"):
        raise InputError(f"{band.name} is a colour (RGB or palette) image, not a DEM. Choose a raster of heights.")


def _cuts_the_other_way(grid: Grid) -> bool:
    """Whether the stored squares' other diagonal is the nearer one to south-west–north-east."""
    t = grid.transform
    (across_x, across_y), (down_x, down_y) = (t[1], t[4]), (t[2], t[5])
    return (across_x + down_x) * (across_y + down_y) > (across_x - down_x) * (across_y - down_y)
