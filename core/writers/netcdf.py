"""A NetCDF-4 file that takes a series of maps piece by piece, so that its length costs no memory."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from ... import __version__
from ..errors import OutputError
from ..outputs import Output
from ..raster.bindings import gdal
from ..raster.crs import parse_crs
from ..raster.gdal_calls import gdal_quiet
from ..raster.grid import Grid
from ..raster.window import Window
from .cf import BOUNDS, CALENDAR, VARIABLE_TAG, attributes_of, axis_of
from .formats import data_type, lacks_grid_mapping


class NetcdfSeries:
    """Call it within `gdal_errors`. The file is complete once this object is gone."""

    def __init__(self, path: str, output: Output, variable: str, grid: Grid, options: Sequence[str]) -> None:
        left, width, row_skew, top, col_skew, height = grid.transform
        if row_skew or col_skew:
            raise OutputError("The DEM's grid is turned, which NetCDF's axes cannot be. Use .tif.")
        self._dataset = gdal.GetDriverByName("netCDF").CreateMultiDimensional(path, [], ["FORMAT=NC4"])
        self._group, crs, axis = self._dataset.GetRootGroup(), parse_crs(grid.crs), axis_of(output)
        assert axis
        is_lonlat = crs.IsGeographic() and not crs.IsDerivedGeographic()
        y_name, x_name = ("lat", "lon") if is_lonlat else ("y", "x")
        times = axis.values.astype(np.int64).astype(float)
        time = self._axis("time", "TEMPORAL", times, {**axis.attributes, **CALENDAR, "bounds": BOUNDS})
        y = self._axis(y_name, "HORIZONTAL_Y", top + (np.arange(grid.rows) + 0.5) * height, {"axis": "Y"})
        x = self._axis(x_name, "HORIZONTAL_X", left + (np.arange(grid.cols) + 0.5) * width, {"axis": "X"})
        ends = self._group.CreateDimension("bnds", None, None, 2)
        self._variable(BOUNDS, [time, ends]).Write((times[:, None] + [-output.interval / 2, output.interval / 2]).data)
        self._array = self._variable(variable, [time, y, x], output.dtype, options)
        self._array.SetNoDataValueDouble(output.nodata)
        set_attributes(self._array, attributes_of(output))
        self._place(crs)
        self.describe({VARIABLE_TAG: variable})
        set_attributes(self._group, {"source": f"Ridgeline {__version__}"})

    def describe(self, settings: Mapping[str, object]) -> None:
        """Under the names that GDAL gives them in the other NetCDF files."""
        set_attributes(self._group, {f"GDAL_{key}": value for key, value in settings.items()})

    def write(self, window: Window, encoded: np.ndarray, first_band: int) -> None:
        start = [first_band, window.row, window.col]
        self._array.Write(np.ascontiguousarray(encoded).data, array_start_idx=start, count=encoded.shape)

    def _axis(self, name: str, kind: str, values: np.ndarray, about: Mapping[str, str]) -> Any:
        dimension = self._group.CreateDimension(name, kind, None, len(values))
        coordinates = self._variable(name, [dimension])
        set_attributes(coordinates, about)
        coordinates.Write(values.data)
        return dimension

    def _variable(self, name: str, dimensions: list[Any], dtype: str = "float64", options: Sequence[str] = ()) -> Any:
        return self._group.CreateMDArray(name, dimensions, gdal.ExtendedDataType.Create(data_type(dtype)), options)

    def _place(self, crs: Any) -> None:
        """Where CF has no form for a projection, such as the Swiss one, its WKT stands alone."""
        with gdal_quiet(), suppress(RuntimeError):
            if not lacks_grid_mapping(crs) and self._array.SetSpatialRef(crs) == 0:
                return
        set_attributes(self._variable("crs", [], "int32"), dict.fromkeys(("crs_wkt", "spatial_ref"), crs.ExportToWkt()))
        set_attributes(self._array, {"grid_mapping": "crs"})
        for name in "xy":
            about = {"standard_name": f"projection_{name}_coordinate", "units": crs.GetLinearUnitsName()}
            set_attributes(self._group.OpenMDArray(name), about)


def set_attributes(owner: Any, attributes: Mapping[str, object]) -> None:
    for name, value in attributes.items():
        owner.CreateAttribute(name, [], gdal.ExtendedDataType.CreateString()).WriteString(str(value))
