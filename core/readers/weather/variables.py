"""The variables of a NetCDF file or an xarray Dataset, in one form. Values are read only when they are asked for."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError
from ...packages import require
from ...raster.bindings import gdal, require_gdal
from ...raster.crs import wkt_of
from ...raster.files.netcdf import SHOW_ALL, unspellable
from ...raster.gdal_calls import gdal_errors

UNFILLED = 1e19  # NetCDF's own fill value is 9.97e36
SINCE_1970 = "seconds since 1970-01-01"


class Variable(NamedTuple):
    name: str
    sizes: dict[str, int]  # by dimension, in the stored order
    attributes: Mapping[str, Any]
    stored: Callable[[tuple[slice, ...]], np.ndarray]
    crs: Callable[[], str]  # of its grid mapping; empty if it has none

    @property
    def dimensions(self) -> list[str]:
        """Those along which it varies."""
        return [name for name, size in self.sizes.items() if size != 1]

    def text(self, key: str) -> str:
        return str(self.attributes.get(key, "")).strip()

    def read(self, parts: Mapping[str, slice] | Sequence[str]) -> np.ndarray:
        """Unpacked, with NaN for fill values, and an axis for each of `parts`. Of other dimensions, the first."""
        parts = parts if isinstance(parts, Mapping) else dict.fromkeys(parts, slice(None))
        raw = self.stored(tuple(parts.get(name, slice(1)) for name in self.sizes))
        own = [*self.sizes, *(name for name in parts if name not in self.sizes)]
        raw = np.moveaxis(raw[(..., *[None] * (len(own) - raw.ndim))], list(map(own.index, parts)), range(len(parts)))
        raw = raw.reshape(raw.shape[: len(parts)])
        if raw.dtype.kind in "SUO":
            return raw.astype(str)
        marks = [mark for key in ("_FillValue", "missing_value") for mark in self.numbers(key)]
        is_void = np.isin(raw, np.array(marks, raw.dtype if raw.dtype.kind == "f" else float))
        scale, offset = [*self.numbers("scale_factor"), 1][0], [*self.numbers("add_offset"), 0][0]
        return np.where(is_void | (np.abs(raw) > UNFILLED), np.nan, raw.astype(float) * scale + offset)

    def numbers(self, key: str) -> np.ndarray:
        try:
            return np.array(self.attributes.get(key, []), float).ravel()
        except ValueError:  # some write “none”
            return np.zeros(0)


def is_netcdf(start: bytes) -> bool:
    return start[:4] in (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")


@contextmanager
def file_variables(path: str, name: str) -> Iterator[dict[str, Variable]]:
    """While a file is open, GDAL serves its old contents for that path. So no traceback may hold its `arrays`."""
    require_gdal()
    cure = f"{why}: move it." if (why := unspellable(path)) else "If it was cut off, download it again."
    errors = partial(gdal_errors, InputError, f"{name} cannot be read as NetCDF", cure)
    arrays: dict[str, Any] = {}

    def stored(key: str, parts: tuple[slice, ...]) -> np.ndarray:
        spans = [range(size)[part] for size, part in zip(found[key].sizes.values(), parts)]
        starts, counts = [span.start for span in spans], [len(span) for span in spans]
        with errors():  # in its own type, since GDAL converts one value at a time
            raw = arrays[key].Read(array_start_idx=starts, count=counts) if spans else arrays[key].Read()
        kind = _number_type(arrays[key])
        return (np.frombuffer(raw, kind) if kind else np.array(raw, str)).reshape(counts)

    def crs(key: str) -> str:
        with errors():
            return wkt_of(arrays[key].GetSpatialRef())

    try:
        with errors():
            arrays.update(_arrays(path))
            found = {
                key: Variable(key, *_described(arrays[key]), partial(stored, key), partial(crs, key)) for key in arrays
            }
        # The classic formats are not compressed, and their library reads zeros past the end of a file.
        widths = {key: np.dtype(kind).itemsize for key in arrays if (kind := _number_type(arrays[key]))}
        size = sum(math.prod(found[key].sizes.values()) * width for key, width in widths.items())
        with open(path, "rb") as file:
            if file.read(3) == b"CDF" and size > os.path.getsize(path):
                raise InputError(f"{name} is shorter than its variables, so it was cut off. Download it again.")
        yield found
    finally:
        arrays.clear()


def _arrays(path: str) -> dict[str, Any]:
    flags = gdal.OF_MULTIDIM_RASTER | gdal.OF_VERBOSE_ERROR
    group = gdal.OpenEx(os.path.abspath(path), flags, allowed_drivers=["netCDF"]).GetRootGroup()
    return {name: group.OpenMDArray(name) for name in group.GetMDArrayNames(SHOW_ALL) or []}


def _described(array: Any) -> tuple[dict[str, int], dict[str, Any]]:
    sizes = {dimension.GetName(): int(dimension.GetSize()) for dimension in array.GetDimensions()}
    return sizes, {one.GetName(): value for one in array.GetAttributes(SHOW_ALL) if (value := one.Read()) is not None}


def _number_type(array: Any) -> str:
    """NumPy's name; empty for text."""
    if array.GetDataType().GetClass() != gdal.GEDTC_NUMERIC:
        return ""
    return str(gdal.GetDataTypeName(array.GetDataType().GetNumericDataType())).lower().replace("byte", "uint8")


def xarray_variables(data: Any) -> dict[str, Variable]:
    """Times that xarray has decoded become numbers again, in their own calendar."""
    if not hasattr(data, "data_vars"):
        data = data.to_dataset(name="ghi" if data.name is None else data.name)

    def variable(name: str, own: Any) -> Variable:
        attributes = {key: own.encoding[key] for key in ("bounds", "grid_mapping") if key in own.encoding} | own.attrs
        if getattr(own.dtype, "tz", None):
            own = type(own)(own.dims, own.to_index().tz_convert(None))
        first = own[(0,) * own.ndim].values.item() if own.dtype.kind == "O" and own.size else None
        if calendar := "proleptic_gregorian" if own.dtype.kind == "M" else getattr(first, "calendar", ""):
            attributes |= {"units": SINCE_1970, "calendar": calendar}

        def stored(parts: tuple[slice, ...]) -> np.ndarray:
            values = np.asarray(own[parts].values)
            if not calendar:
                return values
            if first is None:
                return (values.astype("datetime64[ms]") - np.datetime64(0, "s")) / np.timedelta64(1, "s")
            epoch = first.replace(year=1970, month=1, day=1, hour=0, minute=0, second=0, microsecond=0)
            return (values - epoch).astype("timedelta64[ms]") / np.timedelta64(1, "s")

        def crs() -> str:
            mapping = data.variables.get(attributes.get("grid_mapping", "spatial_ref"))
            pyproj = require("pyproj")
            try:
                return "" if mapping is None else str(pyproj.CRS.from_cf(mapping.attrs).to_wkt())
            except (pyproj.exceptions.CRSError, KeyError):
                return ""

        return Variable(name, {str(key): size for key, size in own.sizes.items()}, attributes, stored, crs)

    return {str(name): variable(str(name), own) for name, own in data.variables.items()}
