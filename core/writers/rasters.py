"""Rasters written tile by tile, in the format that their extension names."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Generator, Mapping
from contextlib import AbstractContextManager, ExitStack, closing
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ... import __version__
from ..errors import InputError, OutputError, TooLargeError
from ..feedback import size_text
from ..outputs import Along, Output
from ..raster.bindings import gdal
from ..raster.files.netcdf import unspellable
from ..raster.gdal_calls import gdal_errors, gdal_quiet
from ..raster.grid import Grid
from ..raster.window import Window
from ..scratch import scratch_folder
from ..workers import Workers
from .cf import BOUNDS, netcdf_tags
from .formats import Format, data_type, reads_as
from .in_memory import InMemory, make_room
from .netcdf import NetcdfSeries
from .transaction.containers import PRODUCT_TAG, Content
from .transaction.destination import Destination
from .transaction.folders import check_space
from .transaction.staging import Staging, UnsavedError

MAX_BLOCKS, MAX_TIFF_BANDS = 20_000_000, 65_535
FEW_BANDS = 13
THREADS_PER_WRITER, SMALL_BLOCK = 2, 128 * 128
TYPICAL_COMPRESSION = 0.5


class RasterFile:
    """A tiled GeoTIFF in a staging folder. `convert` turns it into another format if the name asks for one."""

    def __init__(
        self,
        staged: Path,
        form: Format,
        output: Output,
        grid: Grid,
        block: tuple[int, int],
        settings: Mapping[str, object],
    ):
        self.staged, self.output, self.grid = staged, output, grid
        self._block, self._settings = block, settings
        self._format = form
        self._dataset: Any = None

    @property
    def size(self) -> int:
        return self.grid.window.cells * self.output.bytes_per_cell

    @property
    def tiff(self) -> Path:
        return self.staged if self._format.is_native else self.staged.with_name(f"{self.staged.name}.unconverted.tif")

    def create(self, threads: int) -> None:
        grid, names = self.grid, self.output.band_names
        if math.ceil(grid.rows / self._block[0]) * math.ceil(grid.cols / self._block[1]) * len(names) > MAX_BLOCKS:
            cure = f"Choose a smaller EXTENT or {_fewer_bands(self.output)}."
            raise TooLargeError(f"{self.staged.name} would have too many blocks. {cure}")
        # GDAL's pool sets the codec up anew for each block. For small ones, that only pays if one writer falls behind.
        if threads <= THREADS_PER_WRITER and math.prod(self._block) <= SMALL_BLOCK:
            threads = 1
        options = tiff_options(self.output, self.size, threads) + [
            f"BLOCKYSIZE={self._block[0]}",
            f"BLOCKXSIZE={self._block[1]}",
        ]
        with self.guard():
            dataset = gdal.GetDriverByName("GTiff").Create(
                str(self.tiff), grid.cols, grid.rows, len(names), data_type(self.output.dtype), options
            )
            dataset.SetGeoTransform(grid.transform)
            if grid.crs:
                dataset.SetProjection(grid.crs)
            metadata = {key: str(value) for key, value in self._settings.items()}
            is_netcdf = self._format.driver == "netCDF"
            # rioxarray and gdal_translate take a GeoTIFF's time axis from the same tags.
            of_dataset, of_bands = (
                netcdf_tags(self.output, self.variable) if is_netcdf or self.output.interval else ({}, {})
            )
            dataset.SetMetadata({**metadata, **of_dataset, "TIFFTAG_SOFTWARE": f"Ridgeline {__version__}"})
            for number, name in enumerate(names, start=1):
                band = dataset.GetRasterBand(number)
                band.SetDescription(name)
                band.SetUnitType(self.output.unit)
                band.SetNoDataValue(self.output.nodata)
                if is_netcdf:
                    band.SetMetadata(of_bands)
            self._dataset = dataset

    @property
    def variable(self) -> str:
        """In NetCDF, it is named for its output, or else for its algorithm."""
        algorithm, key = str(self._settings[PRODUCT_TAG]).split(":")[-2:]
        return algorithm if key == "output" else key

    def write(self, window: Window, encoded: np.ndarray, first_band: int = 0) -> None:
        numbers = list(range(first_band + 1, first_band + len(encoded) + 1))
        with self.guard():
            self._dataset.WriteRaster(
                window.col, window.row, window.cols, window.rows, np.ascontiguousarray(encoded).data, band_list=numbers
            )
            # Band by band, because a dataset's flush rewrites the whole index.
            for number in numbers:
                self._dataset.GetRasterBand(number).FlushCache()

    def close(self, tags: Mapping[str, str] | None = None) -> None:
        with self.guard():
            for key, value in (tags or {}).items():
                self._dataset.SetMetadataItem(key, value)
            self._dataset.FlushCache()
            self._dataset = None

    def convert(self, workers: Workers) -> None:
        if not self._format.is_native:
            try:
                self.translate(self.staged, workers, **self._format.arguments())
                workers.call(self._verify)
            except OutputError as error:
                self.staged.unlink(missing_ok=True)
                raise UnsavedError(str(error)) from error
            gdal.GetDriverByName("GTiff").Delete(str(self.tiff))

    def _verify(self) -> None:
        with self.guard():
            if not reads_as(self.staged, gdal.Open(str(self.tiff))):
                raise OutputError(f"The format of {self.staged.name} changes these values. Use .tif.")

    def translate(self, destination: Path, workers: Workers, **options: Any) -> None:
        def copy() -> None:
            with self.guard():
                gdal.Translate(
                    str(destination), str(self.tiff), callback=lambda *_: not workers.stop_flag[0], **options
                )

        workers.call(copy)

    def abandon(self) -> None:
        with gdal_quiet():
            self._dataset = None

    def guard(self) -> AbstractContextManager[None]:
        cure = "Check that the disk has room and the folder can be written."
        return gdal_errors(OutputError, f"{self.staged.name} cannot be written", cure)


class SeriesFile(RasterFile):
    """NetCDF that is written as it comes. Converting a GeoTIFF would fill GDAL's cache, and take twice the disk."""

    @property
    def tiff(self) -> Path:
        return self.staged

    def create(self, threads: int) -> None:
        if cause := unspellable(self.staged):
            raise OutputError(f"{self.staged.name} cannot be written, since {cause}. Choose another path, or .tif.")
        rows, cols = map(min, self._block, self.grid.window.shape)
        options = {"BLOCKSIZE": f"1,{rows},{cols}", "COMPRESS": "DEFLATE", "ZLEVEL": "1"}
        for name, _, value in (option.upper().partition("=") for option in self._format.options):
            if name not in ("COMPRESS", "ZLEVEL") and (name, value) != ("FORMAT", "NC4"):
                raise OutputError(f"A series is written as NetCDF-4, and takes COMPRESS and ZLEVEL. Leave out {name}.")
            options[name] = value
        with self.guard():
            listed = [f"{name}={value}" for name, value in options.items() if name != "FORMAT"]
            self._dataset = NetcdfSeries(str(self.staged), self.output, self.variable, self.grid, listed)
            self._dataset.describe(self._settings)

    def write(self, window: Window, encoded: np.ndarray, first_band: int = 0) -> None:
        with self.guard():
            self._dataset.write(window, encoded, first_band)

    def close(self, tags: Mapping[str, str] | None = None) -> None:
        with self.guard():
            self._dataset.describe(tags or {})
            self._dataset = None

    def convert(self, workers: Workers) -> None:
        pass


@dataclass(frozen=True)
class Rasters:
    """The rasters that a job offers, and the destinations of those that are wanted, by their keys.

    As a function's argument, it stands for one path argument for each of them.
    """

    offered: tuple[Output, ...]
    destinations: Mapping[str, Destination] = field(default_factory=dict)

    def __contains__(self, key: str) -> bool:
        return key in self.destinations

    @property
    def wanted(self) -> dict[str, Output]:
        return {output.key: output for output in self.offered if output.key in self}

    def require_some(self, *others: str) -> None:
        """`others` are the keys of files that would do too."""
        if not self.destinations:
            keys = ", ".join([*others, *(output.key for output in self.offered)])
            raise InputError(f"No output was asked for. Give a file for at least one of: {keys}.")

    def along(self, along: Along, bands: tuple[str, ...]) -> Rasters:
        """With the names of the bands that stand for azimuths, months or moments."""
        offered = (replace(output, bands=bands) if output.along == along else output for output in self.offered)
        return replace(self, offered=tuple(offered))

    def changed(self, key: str, **changes: Any) -> Rasters:
        offered = (replace(output, **changes) if output.key == key else output for output in self.offered)
        return replace(self, offered=tuple(offered))

    def plus(self, output: Output, destination: Destination) -> Rasters:
        return Rasters((*self.offered, output), {**self.destinations, output.key: destination})

    def encode(self, values: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        return {key: output.encode(values[key]) for key, output in self.wanted.items()}


class Canvas(NamedTuple):
    """The cells of a job's rasters, and how they are stored."""

    grid: Grid
    block: tuple[int, int]
    is_mostly_empty: bool = False


class BandRun(NamedTuple):
    """Some of an output's bands, where a tile of all would be too large."""

    key: str
    first: int = 0


Tiles = Generator[tuple[Window, Mapping[Any, np.ndarray]], None, None]
"""Windows of the canvas in any order, with encoded values by key or by `BandRun`. What is left out reads as nodata."""


def write_rasters(
    rasters: Rasters,
    canvas: Canvas,
    settings: Mapping[str, object],
    tiles: Tiles,
    staging: Staging,
    workers: Workers,
    late_tags: Mapping[str, str] | None = None,
) -> dict[str, RasterFile]:
    """The one loop that writes rasters: to files, or to arrays where the destination is `InMemory`.

    All is checked before the first tile is asked for. `late_tags` are metadata that the tiles' maker fills in.
    """
    wanted, places = rasters.wanted, rasters.destinations
    arrays = {key: place for key, place in places.items() if isinstance(place, InMemory)}
    make_room([(array, wanted[key]) for key, array in arrays.items()], canvas.grid, settings)
    files = {key: _claim(wanted[key], places[key], canvas, settings, staging) for key in wanted if key not in arrays}
    with ExitStack() as ending:
        for file in files.values():
            ending.callback(file.abandon)
        _create(list(files.values()), canvas, workers)
        with closing(tiles):
            for window, encoded in tiles:
                for part, values in encoded.items():
                    key, first_band = part if isinstance(part, BandRun) else BandRun(part)
                    (arrays.get(key) or files[key]).write(window, values, first_band)
        for file in files.values():
            file.close(late_tags)
        for file in files.values():
            file.convert(workers)
    return files


def _claim(
    output: Output, destination: Destination, canvas: Canvas, settings: Mapping[str, object], staging: Staging
) -> RasterFile:
    name = output.tag or output.key
    destination.label, tag = destination.label or name, f"{settings.get('ALGORITHM', 'ridgeline')}:{name}"
    staged, form = staging.file(destination, Content(tag, variables=(BOUNDS,))), Format.of(destination, output.dtype)
    tags = {**output.metadata(settings), PRODUCT_TAG: tag}
    if output.interval and form.driver == "netCDF":
        return SeriesFile(staged, form, output, canvas.grid, canvas.block, tags)
    if len(output.bands) > MAX_TIFF_BANDS:
        raise TooLargeError(
            f"{staged.name} would have {len(output.bands):,} bands, and can hold {MAX_TIFF_BANDS:,}. "
            f"Choose {_fewer_bands(output)}, or write NetCDF (.nc)."
        )
    if not form.is_native:
        with scratch_folder(staged.parent) as trial:
            form.try_out(trial / staged.name, canvas.grid, len(output.band_names), output.dtype, output.nodata)
            staging.check_sidecars(destination, trial.iterdir())
    return RasterFile(staged, form, output, canvas.grid, canvas.block, tags)


def _fewer_bands(output: Output) -> str:
    return "a shorter series with a longer STEP" if output.along == Along.MOMENTS else "fewer SECTORS"


def _create(files: list[RasterFile], canvas: Canvas, workers: Workers) -> None:
    """Tell the size, check the disks, and open the files."""
    if not files:
        return
    total, bands = sum(file.size for file in files), sum(len(file.output.band_names) for file in files)
    workers.info(
        f"Output size: {canvas.grid.cols} × {canvas.grid.rows} cells in {bands} band{'s' * (bands > 1)}, "
        f"{size_text(total)} before compression."
    )
    sizes: dict[Path, float] = defaultdict(float)
    for file in files:
        is_converted = file.tiff != file.staged
        sizes[file.staged.parent] += file.size * (is_converted + TYPICAL_COMPRESSION * (not canvas.is_mostly_empty))
    check_space(sizes, _fewer_bands(max(files, key=lambda file: file.size).output))
    for file in files:
        file.create(workers.threads)


def tiff_options(output: Output, size: float, threads: int = 1) -> list[str]:
    """DEFLATE, which every program reads, unless deflating would rival the computing."""
    predictor = 3 if output.dtype.startswith("float") else 1
    packing = ["COMPRESS=DEFLATE", "ZLEVEL=1", f"PREDICTOR={predictor}"]
    if len(output.bands) > FEW_BANDS and "ZSTD" in gdal.GetDriverByName("GTiff").GetMetadataItem(
        "DMD_CREATIONOPTIONLIST"
    ):
        packing = ["COMPRESS=ZSTD", "ZSTD_LEVEL=1"]
    elif output.is_mostly_runs:
        packing = ["COMPRESS=PACKBITS"]
    big = "YES" if size > 3.5e9 else "NO"
    # Sparse, or closing a cancelled file would first fill all its unwritten blocks.
    return ["TILED=YES", "INTERLEAVE=BAND", "SPARSE_OK=YES", *packing, f"BIGTIFF={big}", f"NUM_THREADS={threads}"]
