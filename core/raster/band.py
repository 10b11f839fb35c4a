"""One band of any GDAL raster, read from any thread, with its voids as NaN."""

from __future__ import annotations

import os
import queue
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from osgeo import gdal

from ..errors import InputError
from .crs import parse_crs, wkt_of
from .gdal_calls import gdal_errors
from .grid import Grid
from .window import Window

ELEVATION_NAMES = (
    "dem", "dtm", "dsm", "elevation", "elev", "height", "altitude", "surface_altitude",
    "topo", "topography", "orog", "orography", "hsurf", "hgt", "z",
)  # fmt: skip
RASTER_SUFFIXES = (".asc", ".txt", ".hgt", ".tif", ".tiff", ".img", ".bil", ".flt", ".nc")
WEB_DRIVERS = ("WMS", "WMTS")
IDENTITY = (0.0, 1.0, 0.0, 0.0, 0.0, 1.0)
NodataRanges = tuple[tuple[float, float], ...]


def lasting_path(path: str | os.PathLike[str]) -> str:
    """One that holds in any working folder, as on a Dask worker. GDAL's own kinds of name stay as they are."""
    return os.path.abspath(path) if os.path.exists(path) else os.fspath(path)


def open_dataset(path: str) -> Any:
    cure = "Check that it exists and is complete."
    if path.lower().endswith((".asc", ".txt")):
        cure += " If it was saved with a byte-order mark or as UTF-16, run Merge DEM tiles on its folder."
    with gdal_errors(InputError, f"{path} cannot be opened as a raster", cure):
        dataset = gdal.OpenEx(path, gdal.OF_RASTER | gdal.OF_VERBOSE_ERROR)
    return dataset


def rasters_in_zip(path: str) -> list[str]:
    try:
        with zipfile.ZipFile(path) as archive:
            names = archive.namelist()
    except (OSError, zipfile.BadZipFile) as error:
        raise InputError(f"{path} cannot be opened ({error}). Download or copy it again.") from error
    return [
        f"/vsizip/{os.path.abspath(path)}/{name}"
        for name in sorted(names)
        if name.lower().endswith(RASTER_SUFFIXES) and not os.path.basename(name).startswith(".")
    ]


def resolve(path: str) -> str:
    """The raster inside a zip or a container of subdatasets, else the path itself."""
    if path.lower().endswith(".zip") and os.path.isfile(_outside_zip(path)):
        path = _outside_zip(path)
        inside = rasters_in_zip(path)
        inside = [name for name in inside if not name.lower().endswith(".txt")] or inside
        if len(inside) != 1:
            raise InputError(f"{path} holds {len(inside)} rasters. Make one DEM of them with Merge DEM tiles.")
        path = inside[0]
    dataset = open_dataset(path)
    if dataset.RasterCount:
        return path
    by_name = {name.rpartition(":")[2].strip('"/').lower(): name for name, _ in dataset.GetSubDatasets()}
    likely = [by_name[name] for name in ELEVATION_NAMES if name in by_name] or list(by_name.values())
    if len(likely) != 1:
        choices = ", ".join(by_name.values()) or "none"
        raise InputError(f"{path} does not say which of its variables is the one to read. Give one of: {choices}.")
    return str(likely[0])


class Band:
    def __init__(
        self,
        path: str,
        number: int = 1,
        crs: str | None = None,
        nodata: NodataRanges = (),
        use_file_nodata: bool = True,
    ) -> None:
        self.path, self.number = resolve(os.fspath(path)), number
        self.name = os.path.basename(os.fspath(path))
        self._handles: queue.LifoQueue[Any] = queue.LifoQueue()
        with self.dataset() as dataset:
            self._check(dataset)
            band = dataset.GetRasterBand(number)
            wkt = wkt_of(parse_crs(crs) if crs else dataset.GetSpatialRef())
            self.grid = Grid(tuple(dataset.GetGeoTransform()), dataset.RasterYSize, dataset.RasterXSize, wkt)
            self.block_cols, self.block_rows = band.GetBlockSize()
            self.unit = str(band.GetUnitType() or band.GetMetadataItem("units") or "")
            self.scale, self.offset = band.GetScale() or 1.0, band.GetOffset() or 0.0
            self.dtype = _dtype_of(band)
            self._has_mask = not band.GetMaskFlags() & (gdal.GMF_ALL_VALID | gdal.GMF_NODATA)
            tagged = band.GetNoDataValue() if use_file_nodata else None
            self._nodata = tuple(map(self._as_stored, nodata)) + (() if tagged is None else ((tagged, tagged),))

    @contextmanager
    def dataset(self) -> Iterator[Any]:
        """Borrow a handle: GDAL allows one thread in each."""
        try:
            handle = self._handles.get_nowait()
        except queue.Empty:
            handle = open_dataset(self.path)
        yield handle
        self._handles.put(handle)

    def files(self) -> list[str]:
        """Every file that the values come from, through virtual rasters and zips."""
        with self.dataset() as dataset:
            return sorted({_outside_zip(name) for name in _files_of(dataset, depth=3)})

    def read(self, window: Window) -> np.ndarray:
        """Values in the file's units; the window must lie inside the grid."""
        return self.scaled(self.read_stored(window))

    def scaled(self, values: np.ndarray) -> np.ndarray:
        return values if (self.scale, self.offset) == (1, 0) else values.astype(float) * self.scale + self.offset

    def read_stored(self, window: Window) -> np.ndarray:
        """Values before scale and offset, as Float32 where that loses nothing."""
        place = (window.col, window.row, window.cols, window.rows)
        cure = "The file is truncated or damaged; download or copy it again."
        with self.dataset() as dataset, gdal_errors(InputError, f"{self.name} cannot be read", cure):
            band = dataset.GetRasterBand(self.number)
            stored = np.frombuffer(band.ReadRaster(*place), self.dtype).reshape(window.shape)
            mask = band.GetMaskBand().ReadRaster(*place) if self._has_mask else None
            dataset.FlushCache()  # GDAL's block cache would grow past the memory budget
        values = stored.astype(np.result_type(self.dtype, np.float32), copy=not stored.flags.writeable)
        lowest, highest = value_range(stored)
        with np.errstate(over="ignore"):
            ranges = np.array(self._nodata, values.dtype)
        for low, high in ranges:
            if low <= highest and high >= lowest:
                values[(values >= low) & (values <= high)] = np.nan
        if mask is not None:
            values[np.frombuffer(mask, np.uint8).reshape(window.shape) == 0] = np.nan
        return values

    def _as_stored(self, limits: tuple[float, float]) -> tuple[float, float]:
        """Users give nodata as they see it, after scale and offset."""
        low, high = sorted((limit - self.offset) / self.scale for limit in limits)
        rounding = 1e-3 * (self.dtype.kind != "f")
        return low - rounding, high + rounding

    def _check(self, dataset: Any) -> None:
        driver = dataset.GetDriver().ShortName
        if driver in WEB_DRIVERS:
            raise InputError(f"{self.name} is a web map, which holds pictures and not values. Download a raster file.")
        if not 1 <= self.number <= dataset.RasterCount:
            raise InputError(
                f"BAND is {self.number}, but {self.name} has {dataset.RasterCount}. Choose one that exists."
            )
        data_type = dataset.GetRasterBand(self.number).DataType
        if gdal.DataTypeIsComplex(data_type):
            raise InputError(f"{self.name} holds complex numbers. Choose a raster of real values.")
        t = dataset.GetGeoTransform()
        if tuple(t) == IDENTITY or t[1] * t[5] == t[2] * t[4]:
            raise InputError(f"{self.name} has no georeferencing, so its cell size is unknown. Georeference it first.")
        if (
            driver == "ENVI"
            and os.path.isfile(self.path)
            and dataset.GetMetadataItem("file_compression", "ENVI") != "1"
        ):
            values = dataset.RasterCount * dataset.RasterXSize * dataset.RasterYSize
            if os.path.getsize(self.path) < values * gdal.GetDataTypeSize(data_type) // 8:  # GDAL would read zeros
                raise InputError(f"{self.name} is truncated. Download or copy it again.")


def value_range(values: np.ndarray) -> tuple[float, float]:
    """Lowest and highest value apart from NaN; both NaN if there is none."""
    return float(np.fmin.reduce(values, axis=None)), float(np.fmax.reduce(values, axis=None))


def _dtype_of(band: Any) -> np.dtype:
    if band.GetMetadataItem("PIXELTYPE", "IMAGE_STRUCTURE") == "SIGNEDBYTE":
        return np.dtype("int8")
    return np.dtype(gdal.GetDataTypeName(band.DataType).lower().replace("byte", "uint8"))


def _files_of(dataset: Any, depth: int) -> Iterator[str]:
    for index, name in enumerate(dataset.GetFileList() or []):
        yield name
        if index and depth and name.lower().endswith(".vrt"):
            yield from _files_of(open_dataset(name), depth - 1)


def _outside_zip(name: str) -> str:
    end = name.lower().find(".zip")
    return name[len("/vsizip/") : end + len(".zip")] if name.startswith("/vsizip/") and end > 0 else name
