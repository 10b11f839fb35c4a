"""The format that a raster's name asks for, tried on a sample before any work is done."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import OutputError
from ..raster.bindings import gdal
from ..raster.crs import parse_crs
from ..raster.files.netcdf import unspellable
from ..raster.gdal_calls import gdal_errors
from ..raster.grid import Grid
from ..raster.window import Window
from .transaction.destination import Destination, split_layer

PREFERRED_DRIVERS = {"tif": "GTiff", "tiff": "GTiff", "nc": "netCDF", "asc": "AAIGrid", "img": "HFA", "bil": "EHdr"}
REFERRING_DRIVERS = ("VRT", "MEM")  # they would point at a file that does not last
DEFAULT_OPTIONS = {
    "GTiff": ("TILED=YES", "COMPRESS=DEFLATE", "BIGTIFF=IF_SAFER"),
    "COG": ("COMPRESS=DEFLATE", "BIGTIFF=IF_SAFER", "RESAMPLING=NEAREST"),  # classes and aspects have no mean
}
SAMPLE_VALUES = 4096
PIECE = (256, 8192)
ODD_MIXER = np.uint64(0x9E3779B97F4A7C15)


class LostCrsError(OutputError):
    """The format would hold the values, but not their CRS."""


@dataclass(frozen=True)
class Format:
    driver: str
    options: tuple[str, ...] = ()
    dtype: str = ""  # a wider type to store the values in

    @classmethod
    def of(cls, destination: Destination, dtype: str) -> Format:
        file, layer = split_layer(destination.path)
        extension = Path(file).suffix[1:].lower()
        drivers = (gdal.GetDriver(index) for index in range(gdal.GetDriverCount()))
        driver = destination.driver or PREFERRED_DRIVERS.get(extension)
        driver = driver or next((d.ShortName for d in drivers if _writes(d, extension)), None)
        if not driver or driver in REFERRING_DRIVERS or not gdal.GetDriverByName(driver):
            raise OutputError(f"{file}: no format with this extension can hold the values. Use .tif.")
        if driver == "GTiff" and not destination.options:
            return cls(driver)
        _check_options(driver, destination.options)
        options = (*DEFAULT_OPTIONS.get(driver, ()), *destination.options)
        if driver == "GPKG" and layer:
            options += (f"RASTER_TABLE={layer}",)
        latest = {option.partition("=")[0].upper(): option for option in options}
        # A GeoPackage takes bytes for a picture, and stores them as JPEG.
        return cls(driver, tuple(latest.values()), "int16" if (driver, dtype) == ("GPKG", "uint8") else "")

    @property
    def is_native(self) -> bool:
        """Whether the GeoTIFF that is written tile by tile is the result."""
        return self == Format("GTiff")

    def arguments(self) -> dict[str, Any]:
        """For `gdal.Translate`."""
        wider = {"outputType": data_type(self.dtype)} if self.dtype else {}
        return {"format": self.driver, "creationOptions": list(self.options), **wider}

    def try_out(self, file: Path, grid: Grid, bands: int, dtype: str, nodata: float) -> None:
        """Write noise to `file`, and refuse unless it reads back the same."""
        try:
            self._write_samples(file, grid, bands, dtype, nodata)
        except OutputError as error:
            if self.driver == "netCDF" and (cause := unspellable(file)):
                cure = "Choose another folder or name, or use .tif."
                raise OutputError(f"{file.name} cannot be written, since {cause}. {cure}") from error
            try:
                self._write_samples(file.with_name(f"bare-{file.name}"), replace(grid, crs=""), bands, dtype, nodata)
            except OutputError:
                raise error from None
            raise LostCrsError(
                f"{file.name}: GDAL {gdal.__version__} cannot write the CRS “{parse_crs(grid.crs).GetName()}” to the "
                f"format {self.driver}. Use .tif, or reproject the DEM to a common CRS such as UTM."
            ) from error

    def _write_samples(self, file: Path, grid: Grid, bands: int, dtype: str, nodata: float) -> None:
        held = f"{bands} band{'s' * (bands > 1)} of {dtype} values"
        cure = "Use .tif, without creation options that lose data." if self.driver in DEFAULT_OPTIONS else "Use .tif."
        for values in _samples(bands, dtype, nodata):
            with gdal_errors(OutputError, f"{file.name}: the format {self.driver} cannot hold {held}", cure):
                sample = _in_memory(values, grid, nodata)
                needs_mapping = self.driver == "netCDF" and _is_placed(sample)
                if needs_mapping and lacks_grid_mapping(sample.GetSpatialRef()):
                    raise OutputError(f"{file.name}: the format {self.driver} has no form for this CRS. {cure}")
                gdal.Translate(str(file), sample, strict=True, **self.arguments())
                # With GDAL's exceptions on, this failure of the NetCDF writer reaches no error handler.
                has_lost_crs = needs_mapping and not _is_placed(gdal.Open(str(file)))
                is_faithful = not has_lost_crs and reads_as(file, sample)
            if not is_faithful:
                raise OutputError(f"{file.name}: the format {self.driver} would change the {held}. {cure}")


def data_type(dtype: str) -> int:
    return int(gdal.GetDataTypeByName("Byte" if dtype == "uint8" else dtype))


def reads_as(file: Path, original: Any) -> bool:
    """Judged by the first band. The format may mark voids its own way, turn the rows over, or split the bands."""
    dataset = gdal.Open(str(file))
    if max(dataset.RasterCount, len(dataset.GetSubDatasets())) < original.RasterCount:
        return False
    dataset = _first_raster(dataset)
    found, expected = dataset.GetRasterBand(1), original.GetRasterBand(1)
    is_same_size = (found.XSize, found.YSize) == (expected.XSize, expected.YSize)
    return is_same_size and _digest(found, expected) == _digest(expected, expected)


def _first_raster(dataset: Any) -> Any:
    return dataset if dataset.RasterCount else gdal.Open(dataset.GetSubDatasets()[0][0])


def _is_placed(dataset: Any) -> bool:
    """Whether it has a CRS that says where on the globe it lies."""
    raster = _first_raster(dataset)
    crs = raster.GetSpatialRef()
    return bool(crs) and not crs.IsLocal()


def lacks_grid_mapping(crs: Any) -> bool:
    """From GDAL 3.9 on, NetCDF's writer takes a CRS from this export, and aborts the whole program if it is empty."""
    return hasattr(crs, "ExportToCF1") and not crs.ExportToCF1()


def _digest(band: Any, original: Any) -> int:
    """A checksum of the values, as the original's type holds them, in which their order plays no part."""
    total = 0
    for piece in Window(0, 0, band.YSize, band.XSize).split(*PIECE):
        place = piece.col, piece.row, piece.cols, piece.rows
        values = np.frombuffer(band.ReadRaster(*place, buf_type=gdal.GDT_Float64))
        is_void = np.frombuffer(band.GetMaskBand().ReadRaster(*place, buf_type=gdal.GDT_Byte), np.uint8) == 0
        values = np.where(is_void, original.GetNoDataValue(), values * (band.GetScale() or 1) + (band.GetOffset() or 0))
        if original.DataType == gdal.GDT_Float32:
            values = values.astype(np.float32).astype(float)
        bits = values.view(np.uint64)
        for _ in range(2):
            bits = (bits ^ (bits >> np.uint64(32))) * ODD_MIXER
        total += int(bits.sum())
    return total % 2**64


def _samples(bands: int, dtype: str, nodata: float) -> Iterator[np.ndarray]:
    """A few classes, and the whole range: formats that pack values choose their step by the data."""
    side = max(int((SAMPLE_VALUES / bands) ** 0.5), 4)
    generator, shape = np.random.default_rng(0), (bands, side, side)
    if np.dtype(dtype).kind == "f":
        wide = generator.normal(size=shape) * 10 ** generator.uniform(-2, 4, shape)
    else:
        wide = generator.integers(np.iinfo(dtype).min, np.iinfo(dtype).max, shape)
    wide[:, 1, 1] = nodata
    yield wide.astype(dtype)
    yield generator.integers(0, 3, shape).astype(dtype)


def _in_memory(values: np.ndarray, grid: Grid, nodata: float) -> Any:
    bands, rows, cols = values.shape
    dataset = gdal.GetDriverByName("MEM").Create("", cols, rows, bands, data_type(values.dtype.name))
    dataset.SetGeoTransform(grid.transform)
    dataset.SetProjection(grid.crs)
    dataset.WriteRaster(0, 0, cols, rows, values.tobytes())
    for number in range(1, bands + 1):
        dataset.GetRasterBand(number).SetNoDataValue(nodata)
    return dataset


def _check_options(driver: str, options: tuple[str, ...]) -> None:
    """GDAL would only warn of one that it does not know."""
    listing = gdal.GetDriverByName(driver).GetMetadataItem("DMD_CREATIONOPTIONLIST") or ""
    known = {name.upper() for name in re.findall(r"""(?:name|alias)=['"](\w+)""", listing)}
    for name, equals, _ in (option.partition("=") for option in options):
        if not equals or name.upper() not in known:
            raise OutputError(
                f"{name} is no creation option of the format {driver}. Give them as in COMPRESS=LZW|PREDICTOR=2."
            )


def _writes(driver: Any, extension: str) -> bool:
    about = driver.GetMetadata() or {}
    can_write = "DCAP_RASTER" in about and ("DCAP_CREATE" in about or "DCAP_CREATECOPY" in about)
    return can_write and extension in about.get("DMD_EXTENSIONS", "").split()
