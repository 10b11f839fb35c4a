"""One band of any GDAL raster, read from any thread with its voids as NaN, and a quick look at it for a legend."""

from __future__ import annotations

import os
import queue
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError
from ...scratch import long_path
from ..bindings import gdal
from ..cells import scaled, value_range
from ..crs import parse_crs, wkt_of
from ..gdal_calls import gdal_errors
from ..grid import Grid
from ..window import Window
from .opening import Opened
from .suitability import has_byte_palette, require_heights, require_place, require_values

__all__ = ["Band", "NodataRanges", "lasting_path", "value_range"]

SIDECAR_ROOM = len(".aux.xml")

NodataRanges = tuple[tuple[float, float], ...]
PIECE = 256
MOST_PIECES, MOST_BANDS = 128, 24


def lasting_path(path: str | os.PathLike[str]) -> str:
    """One that holds in any working folder, as on a Dask worker. GDAL's own kinds of name stay as they are."""
    if not isinstance(path, (str, bytes, os.PathLike)):
        raise InputError(f"A raster's path is of the type {type(path).__name__}. Give text or a Path.")
    whole = long_path(os.path.abspath(os.fsdecode(path)), SIDECAR_ROOM)
    return whole if os.fspath(path) and os.path.exists(whole) else os.fspath(path)


class Band:
    def __init__(
        self,
        path: str,
        number: int = 1,
        crs: str | None = None,
        nodata: NodataRanges = (),
        use_file_nodata: bool = True,
        cache: Path | None = None,
    ) -> None:
        """`cache` is the folder for the parsed copy of a text grid."""
        self.opened = opened = Opened(os.fspath(path), cache)
        self.path, self.number, self.name = opened.path, number, os.path.basename(os.fspath(path))
        self._handles: queue.LifoQueue[Any] = queue.LifoQueue()
        require_values(opened.described, number, self.name)
        require_place(opened.transform, self.name)
        band = opened.described.GetRasterBand(number)
        self.unit = _unit_of(band)
        self.scale, self.offset = float(band.GetScale() or 1), float(band.GetOffset() or 0)
        tagged = band.GetNoDataValue() if use_file_nodata else None
        if opened.cells_are_described:
            self._handles.put(opened.described)
        with self.dataset() as dataset:
            band = dataset.GetRasterBand(number)
            wkt = wkt_of(parse_crs(crs)) if crs else opened.crs
            self.grid = Grid(opened.transform, dataset.RasterYSize, dataset.RasterXSize, wkt)
            self.block_cols, self.block_rows = map(int, band.GetBlockSize())
            self.dtype = _dtype_of(band)
            self._has_mask = not band.GetMaskFlags() & (gdal.GMF_ALL_VALID | gdal.GMF_NODATA | gdal.GMF_ALPHA)
            self._alpha = _alpha_band(dataset, number)
            if opened.is_text and use_file_nodata and tagged is None:
                tagged = band.GetNoDataValue()
        self._nodata = tuple(map(self._as_stored, nodata)) + (() if tagged is None else ((tagged, tagged),))

    def require_heights(self, of_trees: bool = False) -> bool:
        """Refuse what is plainly no DEM. True if only the values can tell it from a picture."""
        require_heights(self.opened.described, self.number, self.name, of_trees)
        return has_byte_palette(self.opened.described, self.number)

    @contextmanager
    def dataset(self) -> Iterator[Any]:
        """Borrow a handle: GDAL allows one thread in each."""
        try:
            handle = self._handles.get_nowait()
        except queue.Empty:
            handle = self.opened.open_cells()
        yield handle
        self._handles.put(handle)

    def credit(self) -> str:
        """The file's copyright notice, if it has one."""
        return str(self.opened.described.GetMetadataItem("TIFFTAG_COPYRIGHT") or "")

    def files(self) -> list[str]:
        """Every file that the values come from, through virtual rasters and zips."""
        return self.opened.files()

    def read(self, window: Window) -> np.ndarray:
        """Values in the file's units; the window must lie inside the grid."""
        return scaled(self, self.read_stored(window))

    def read_stored(self, window: Window) -> np.ndarray:
        """Values before scale and offset, as Float32 where that loses nothing."""
        place = (window.col, window.row, window.cols, window.rows)
        cure = "The file is truncated or damaged; download or copy it again."
        with self.dataset() as dataset, gdal_errors(InputError, f"{self.name} cannot be read", cure):
            band = dataset.GetRasterBand(self.number)
            stored = np.frombuffer(band.ReadRaster(*place), self.dtype).reshape(window.shape)
            masks = [band.GetMaskBand()] if self._has_mask else []
            masks += [dataset.GetRasterBand(self._alpha)] if self._alpha else []
            shown = [np.frombuffer(mask.ReadRaster(*place), _dtype_of(mask)) for mask in masks]
            dataset.FlushCache()  # GDAL's block cache would grow past the memory budget
        values = stored.astype(np.result_type(self.dtype, np.float32), copy=not stored.flags.writeable)
        if self._nodata:
            self._blank_nodata(values, *value_range(stored))
        for mask in shown:
            values[mask.reshape(window.shape) == 0] = np.nan
        return values

    def _blank_nodata(self, values: np.ndarray, lowest: float, highest: float) -> None:
        with np.errstate(over="ignore"):
            ranges = np.array(self._nodata, values.dtype)
        for low, high in ranges:
            if low <= highest and high >= lowest:
                values[(values >= low) & (values <= high)] = np.nan

    def _as_stored(self, limits: tuple[float, float]) -> tuple[float, float]:
        """Users give nodata as they see it, after scale and offset."""
        low, high = sorted((limit - self.offset) / self.scale for limit in limits)
        rounding = 1e-3 * (self.dtype.kind != "f")
        return low - rounding, high + rounding


def _alpha_band(dataset: Any, number: int) -> int:
    """The last band's number if it is an alpha band, else 0. GDAL's masks heed only those of 8 or 16 bits."""
    last = int(dataset.RasterCount)
    return last if last != number and dataset.GetRasterBand(last).GetColorInterpretation() == gdal.GCI_AlphaBand else 0


def _unit_of(band: Any) -> str:
    about = band.GetMetadata() or {}
    implied = "m2 s-2" if about.get("standard_name", "").endswith("geopotential") else ""
    return str(band.GetUnitType() or about.get("units") or about.get("GRIB_UNIT") or implied)


def _dtype_of(band: Any) -> np.dtype:
    structure = band.GetMetadata("IMAGE_STRUCTURE") or {}  # from 3.7 on, GDAL warns if asked for the item itself
    if structure.get("PIXELTYPE") == "SIGNEDBYTE":
        return np.dtype("int8")
    return np.dtype(gdal.GetDataTypeName(band.DataType).lower().replace("byte", "uint8"))


def value_quantiles(path: str, shares: tuple[float, ...]) -> list[float]:
    """From pieces spread over the raster and over its bands, which must share one legend."""
    band, random = Band(path), np.random.default_rng(0)
    with band.dataset() as dataset:
        numbers = random.permutation(dataset.RasterCount)[:MOST_BANDS] + 1
    pieces, found = list(band.grid.window.split(PIECE, PIECE)), []
    for number in numbers:
        band = Band(path, int(number))
        chosen = random.permutation(len(pieces))[: MOST_PIECES // len(numbers)]
        found += [band.read(pieces[index]).ravel() for index in chosen]
    values = np.concatenate(found)
    values = values[np.isfinite(values)]
    if not values.size:
        raise InputError(f"{band.name} seems to hold only nodata.")
    thinned = np.append(values[:: values.size // 200_000 + 1], value_range(values))
    return [float(value) for value in np.quantile(thinned, shares)]
