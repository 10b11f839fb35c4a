"""Rasters written tile by tile, in the format that their extension names."""

from __future__ import annotations

import math
import os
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
from .cf import VARIABLE_TAG, axis_of, netcdf_tags
from .formats import PREFERRED_DRIVERS, Format, LostCrsError, data_type, reads_as
from .in_memory import InMemory, make_room
from .netcdf import NetcdfFile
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
            # A band's first use allocates its index. Between runs of blocks, each would pin a block's worth of heap.
            for number in range(1, len(names) + 1) if self.output.interval else ():
                dataset.GetRasterBand(number).ReadBlock(0, 0)
            self._dataset = dataset

    @property
    def variable(self) -> str:
        return _variable_of(self.output, self._settings)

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


class NetcdfVariable(RasterFile):
    """NetCDF that is written as it comes, where converting a GeoTIFF will not do.

    That cannot join several outputs or keep every CRS, and a long series would fill GDAL's cache.
    """

    earlier: NetcdfVariable | None = None  # the variable before it in the same file
    name = ""
    of_file: Mapping[str, object] = {}  # the settings that all variables share

    @property
    def tiff(self) -> Path:
        return self.staged

    def create(self, threads: int) -> None:
        if cause := unspellable(self.staged):
            raise OutputError(f"{self.staged.name} cannot be written, since {cause}. Choose another path, or .tif.")
        block = [1] * bool(axis_of(self.output)) + list(map(min, self._block, self.grid.window.shape))
        options = {"BLOCKSIZE": ",".join(map(str, block)), "COMPRESS": "DEFLATE", "ZLEVEL": "1"}
        for name, _, value in (option.upper().partition("=") for option in self._format.options):
            if name not in ("COMPRESS", "ZLEVEL") and (name, value) != ("FORMAT", "NC4"):
                raise OutputError(
                    f"{self.staged.name} is written as NetCDF-4, and takes COMPRESS and ZLEVEL. Leave out {name}."
                )
            options[name] = value
        with self.guard():
            listed = [f"{name}={value}" for name, value in options.items() if name != "FORMAT"]
            own = {key: value for key, value in self._settings.items() if key not in self.of_file}
            self._dataset = self.earlier._dataset if self.earlier else NetcdfFile(str(self.staged), self.grid)
            self._dataset.add(self.name, self.output, listed, own)
            self._dataset.describe(self.of_file)

    def write(self, window: Window, encoded: np.ndarray, first_band: int = 0) -> None:
        with self.guard():
            self._dataset.write(self.name, window, encoded, first_band)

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
    files: dict[str, RasterFile] = {}
    for keys in _by_file({key: places[key] for key in wanted if key not in arrays}):
        if len(keys) == 1:
            files[keys[0]] = _claim(wanted[keys[0]], places[keys[0]], canvas, settings, staging)
        else:
            files.update(_claim_together([wanted[key] for key in keys], places, canvas, settings, staging))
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


def _by_file(places: Mapping[str, Destination]) -> list[list[str]]:
    """The keys of the outputs that name one NetCDF file together, and each of the others alone."""
    groups: dict[object, list[str]] = defaultdict(list)
    for key, place in places.items():
        folder, name = os.path.split(place.path)
        is_netcdf = (place.driver or PREFERRED_DRIVERS.get(Path(name).suffix[1:].lower())) == "netCDF"
        groups[(os.path.realpath(folder), name) if is_netcdf else key].append(key)
    return list(groups.values())


def _tags_of(output: Output, destination: Destination, settings: Mapping[str, object]) -> dict[str, Any]:
    name = output.tag or output.key
    destination.label = destination.label or name
    return {**output.metadata(settings), PRODUCT_TAG: f"{settings.get('ALGORITHM', 'ridgeline')}:{name}"}


def _variable_of(output: Output, tags: Mapping[str, object]) -> str:
    """In NetCDF, it is named as in `arrays`, or else for its algorithm."""
    return output.alias or (str(tags[PRODUCT_TAG]).split(":")[-2] if output.key == "output" else output.key)


def _claim(
    output: Output, destination: Destination, canvas: Canvas, settings: Mapping[str, object], staging: Staging
) -> RasterFile:
    tags = _tags_of(output, destination, settings)
    staged, form = staging.file(destination, Content(tags[PRODUCT_TAG])), Format.of(destination, output.dtype)
    is_direct = form.driver == "netCDF" and (bool(output.interval) or output.along == Along.SUNS)
    if len(output.bands) > MAX_TIFF_BANDS and not is_direct:
        raise TooLargeError(
            f"{staged.name} would have {len(output.bands):,} bands, and can hold {MAX_TIFF_BANDS:,}. "
            f"Choose {_fewer_bands(output)}, or write NetCDF (.nc)."
        )
    if not (form.is_native or is_direct):
        with scratch_folder(staged.parent) as trial:
            try:
                form.try_out(trial / staged.name, canvas.grid, len(output.band_names), output.dtype, output.nodata)
            except LostCrsError:
                if not (is_direct := form.driver == "netCDF"):
                    raise
            staging.check_sidecars(destination, () if is_direct else trial.iterdir())
    if not is_direct:
        return RasterFile(staged, form, output, canvas.grid, canvas.block, tags)
    file = NetcdfVariable(staged, form, output, canvas.grid, canvas.block, tags)
    file.name = file.variable if axis_of(output) else "Band1"  # as GDAL names it in the other files
    file.of_file = {**tags, VARIABLE_TAG: file.name}
    return file


def _claim_together(
    outputs: list[Output],
    places: Mapping[str, Destination],
    canvas: Canvas,
    settings: Mapping[str, object],
    staging: Staging,
) -> dict[str, RasterFile]:
    """As the variables of one NetCDF file."""
    tags = [_tags_of(output, places[output.key], settings) for output in outputs]
    names = tuple(map(_variable_of, outputs, tags))
    common = {key: value for key, value in tags[0].items() if all(own.get(key) == value for own in tags)}
    files: dict[str, RasterFile] = {}
    earlier = None
    for output, own, name in zip(outputs, tags, names):
        destination = places[output.key]
        staged = staging.file(destination, Content(own[PRODUCT_TAG], variable=name, variables=names))
        file = NetcdfVariable(staged, Format.of(destination, output.dtype), output, canvas.grid, canvas.block, own)
        file.name, file.earlier, file.of_file = name, earlier, {**common, VARIABLE_TAG: " ".join(names)}
        files[output.key] = earlier = file
    return files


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
