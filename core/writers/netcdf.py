"""A NetCDF-4 file that takes one or several outputs piece by piece, so that their size costs no memory."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from ... import __version__
from ..errors import OutputError
from ..outputs import Output
from ..raster.bindings import gdal
from ..raster.crs import parse_crs, wkt_of
from ..raster.gdal_calls import gdal_quiet
from ..raster.grid import Grid
from ..raster.window import Window
from .cf import BOUNDS, CALENDAR, BandAxis, attributes_of, axis_of
from .formats import data_type, lacks_grid_mapping

GEOGRAPHIC = (("latitude", "degrees_north"), ("longitude", "degrees_east"))


class NetcdfFile:
    """Call it within `gdal_errors`. The file is complete once this object is gone."""

    def __init__(self, path: str, grid: Grid) -> None:
        left, width, row_skew, top, col_skew, height = grid.transform
        if row_skew or col_skew:
            raise OutputError("The DEM's grid is turned, which NetCDF's axes cannot be. Use .tif.")
        self._dataset = gdal.GetDriverByName("netCDF").CreateMultiDimensional(path, [], ["FORMAT=NC4"])
        self._group, self._grid = self._dataset.GetRootGroup(), grid
        self._crs = parse_crs(grid.crs) if grid.crs else None
        self._dimensions: dict[str, Any] = {}
        self._arrays: dict[str, Any] = {}
        self._mapping = ""
        (y_name, of_y), (x_name, of_x) = _map_axes(self._crs)
        y, x = top + (np.arange(grid.rows) + 0.5) * height, left + (np.arange(grid.cols) + 0.5) * width
        self._map = [
            self._axis(BandAxis(y_name, y, of_y), "HORIZONTAL_Y"),
            self._axis(BandAxis(x_name, x, of_x), "HORIZONTAL_X"),
        ]
        set_attributes(self._group, {"source": f"Ridgeline {__version__}"})

    def add(self, name: str, output: Output, options: Sequence[str], settings: Mapping[str, object]) -> None:
        """`settings` are those that the other variables do not share."""
        axis = axis_of(output)
        dimensions = [self._band_axis(axis, output.interval), *self._map] if axis else self._map
        array = self._arrays[name] = self._variable(name, dimensions, output.dtype, options)
        array.SetNoDataValueDouble(output.nodata)
        set_attributes(array, {**attributes_of(output), **{key.lower(): value for key, value in settings.items()}})
        if axis and axis.beside:
            set_attributes(array, {"coordinates": " ".join(one.name for one in axis.beside)})
        if self._mapping:
            set_attributes(array, {"grid_mapping": self._mapping})
        elif self._crs:
            self._mapping = self._place(array)

    def describe(self, settings: Mapping[str, object]) -> None:
        """Under the names that GDAL gives them in the other NetCDF files."""
        set_attributes(self._group, {f"GDAL_{key}": value for key, value in settings.items()})

    def write(self, name: str, window: Window, encoded: np.ndarray, first_band: int) -> None:
        array = self._arrays[name]
        axes = slice(-array.GetDimensionCount(), None)
        start, count = [first_band, window.row, window.col][axes], encoded.shape[axes]
        array.Write(np.ascontiguousarray(encoded).data, array_start_idx=start, count=count)

    def _band_axis(self, axis: BandAxis, interval: float) -> Any:
        """The outputs of one job agree on each of its axes."""
        if axis.name in self._dimensions:
            return self._dimensions[axis.name]
        if axis.name != "time":
            return self._axis(axis)
        times, bounds = axis.values.astype(np.int64).astype(float), {"bounds": BOUNDS} if interval else {}
        time = self._axis(BandAxis("time", times, {**axis.attributes, **CALENDAR, **bounds}), "TEMPORAL")
        if interval:
            ends = self._group.CreateDimension("bnds", None, None, 2)
            self._variable(BOUNDS, [time, ends]).Write((times[:, None] + [-interval / 2, interval / 2]).data)
        return time

    def _axis(self, axis: BandAxis, kind: str | None = None) -> Any:
        dimension = self._dimensions[axis.name] = self._group.CreateDimension(axis.name, kind, None, len(axis.values))
        for one in (axis, *axis.beside):
            coordinates = self._variable(one.name, [dimension])
            set_attributes(coordinates, one.attributes)
            coordinates.Write(np.ascontiguousarray(one.values, float).data)
        return dimension

    def _variable(self, name: str, dimensions: list[Any], dtype: str = "float64", options: Sequence[str] = ()) -> Any:
        return self._group.CreateMDArray(name, dimensions, gdal.ExtendedDataType.Create(data_type(dtype)), options)

    def _place(self, array: Any) -> str:
        """Give the grid mapping's name. Where CF has no form for a CRS, such as a Swiss one, its WKT stands alone."""
        crs, name, before = self._crs, "", self._names()
        with gdal_quiet(), suppress(RuntimeError):
            if not lacks_grid_mapping(crs) and array.SetSpatialRef(crs) == 0:
                name = min(self._names() - before, default="")
        if not name:
            name = "crs"
            set_attributes(self._variable(name, [], "int32"), dict.fromkeys(("crs_wkt", "spatial_ref"), wkt_of(crs)))
        set_attributes(array, {"grid_mapping": name})
        # A single row or column does not tell its cells' size. Given this, GDAL 3.12 would turn a larger map over.
        if min(self._grid.window.shape) == 1:
            set_attributes(self._group.OpenMDArray(name), {"GeoTransform": " ".join(map(str, self._grid.transform))})
        return name

    def _names(self) -> set[str]:
        return set(self._group.GetMDArrayNames(["SHOW_ALL=YES"]))


def _map_axes(crs: Any) -> list[tuple[str, dict[str, str]]]:
    """The names and attributes of y and x."""
    if not (crs and crs.IsGeographic()):
        unit = {"units": "m" if crs.GetLinearUnits() == 1 else f"{crs.GetLinearUnits()!r} m"} if crs else {}
        named = [(axis, {"standard_name": f"projection_{axis}_coordinate", **unit}) for axis in "yx"]
    elif crs.IsDerivedGeographic():
        named = [(f"r{word[:3]}", {"standard_name": f"grid_{word}", "units": "degrees"}) for word, _ in GEOGRAPHIC]
    else:
        named = [(word[:3], {"standard_name": word, "units": unit_word}) for word, unit_word in GEOGRAPHIC]
    return [(name, {**about, "axis": axis}) for (name, about), axis in zip(named, "YX")]


def set_attributes(owner: Any, attributes: Mapping[str, object]) -> None:
    """An attribute that is there already stays."""
    known = {one.GetName() for one in owner.GetAttributes(["SHOW_ALL=YES"])}
    for name, value in ((name, value) for name, value in attributes.items() if name not in known):
        if isinstance(value, np.ndarray):
            kind = gdal.ExtendedDataType.Create(data_type(value.dtype.name))
            owner.CreateAttribute(name, [len(value)], kind).Write(value.astype(float).tolist())
        else:
            owner.CreateAttribute(name, [], gdal.ExtendedDataType.CreateString()).WriteString(str(value))
