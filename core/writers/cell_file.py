"""A NetCDF file of several variables for a model's cells, which lie on a grid or along an axis of zones."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ... import __version__
from ..errors import OutputError
from ..outputs import Output
from ..raster.bindings import gdal
from ..raster.crs import parse_crs
from ..raster.files.netcdf import unspellable
from ..raster.gdal_calls import gdal_errors, gdal_quiet
from ..raster.grid import Grid
from ..raster.window import Window
from .cf import VARIABLE_TAG, BandAxis, attributes_of
from .formats import data_type
from .netcdf import set_attributes
from .transaction.containers import PRODUCT_TAG, Content
from .transaction.destination import Destination
from .transaction.staging import Staging

MAPPING, NAMES = "crs", "name"


class ZoneAxis(NamedTuple):
    numbers: Sequence[int]
    names: Sequence[str]


class CellFile:
    """A grid's rows run from south to north, as in the other NetCDF outputs and in the models."""

    def __init__(
        self,
        product: str,
        destination: Destination,
        variables: Mapping[str, tuple[Output, Sequence[BandAxis]]],
        cells: Grid | ZoneAxis,
        staging: Staging,
    ) -> None:
        """`variables` have their description, and the axes that come before those of the cells."""
        name, key = Path(destination.path).name, product.rpartition(":")[2].upper()
        if not name.lower().endswith((".nc", ".nc4")):
            raise OutputError(f"{key} is a NetCDF file, and {name} is not named as one. End it in .nc.", key)
        if isinstance(cells, Grid) and (cells.transform[2] or cells.transform[4] or cells.transform[1] < 0):
            raise OutputError(f"The grid is turned in its CRS, and the axes of {key} cannot say so. Give ZONES.", key)
        self.variables, self._cells, self._product = variables, cells, product
        self.staged = staging.file(destination, Content(product, variables=(*variables, NAMES)))
        self._arrays: dict[str, Any] = {}
        self._dataset: Any = None

    @property
    def bytes_per_cell(self) -> int:
        return sum(4 * math.prod(len(axis.values) for axis in axes) for _, axes in self.variables.values())

    def create(self, settings: Mapping[str, object], block: tuple[int, int]) -> None:
        with self._guard():
            self._dataset = gdal.GetDriverByName("netCDF").CreateMultiDimensional(str(self.staged))
            group, cells = self._dataset.GetRootGroup(), self._cells
            tags = {**settings, PRODUCT_TAG: self._product, VARIABLE_TAG: next(iter(self.variables))}
            set_attributes(group, {f"GDAL_{key}": value for key, value in tags.items()})  # as in the other NetCDF files
            set_attributes(group, {"source": f"Ridgeline {__version__}"})
            own = _grid_axes(cells) if isinstance(cells, Grid) else [_zone_axis(cells)]
            every = {axis.name: axis for _, axes in self.variables.values() for axis in (*axes, *own)}
            dimensions = {name: _add_axis(group, axis) for name, axis in every.items()}
            links = _add_mapping(group, cells) if isinstance(cells, Grid) else _add_names(group, cells, dimensions)
            for name, (output, axes) in self.variables.items():
                chunk = [1] * bool(axes) + [len(axis.values) for axis in axes[1:]]
                chunk += [min(side, len(axis.values)) for side, axis in zip(block[-len(own) :], own)]
                options = ["COMPRESS=DEFLATE", "ZLEVEL=1", f"BLOCKSIZE={','.join(map(str, chunk))}"]
                along = [dimensions[axis.name] for axis in (*axes, *own)]
                array = self._arrays[name] = group.CreateMDArray(name, along, _kind("float32"), options)
                array.SetNoDataValueDouble(output.nodata)
                set_attributes(array, {**attributes_of(output), "comment": output.help, **links})

    def write(self, window: Window, results: Mapping[str, np.ndarray]) -> None:
        """Values as (..., rows, cols), with NaN for none. Zones are one row. What is left out reads as nodata."""
        cells = self._cells
        is_turned = isinstance(cells, Grid) and cells.transform[5] < 0
        corner = [cells.rows - window.bottom if is_turned else window.row] if isinstance(cells, Grid) else []
        with self._guard():
            for name, (output, axes) in self.variables.items():
                values = results[name][..., ::-1, :] if is_turned else results[name]
                values = np.where(np.isnan(values), np.float32(output.nodata), values).astype(np.float32, order="C")
                counts = [*values.shape[: len(axes)], *window.shape[1 - len(corner) :]]
                self._arrays[name].Write(values.tobytes(), [0] * len(axes) + [*corner, window.col], counts)

    def close(self) -> None:
        with self._guard():
            self._arrays.clear()
            self._dataset = None

    def abandon(self) -> None:
        with gdal_quiet():
            self._arrays.clear()
            self._dataset = None

    def _guard(self) -> AbstractContextManager[None]:
        cure = unspellable(self.staged) or "Check that the disk has room and the folder can be written"
        return gdal_errors(OutputError, f"{self.staged.name} cannot be written", f"{cure}.")


def _grid_axes(grid: Grid) -> list[BandAxis]:
    x, y = grid.coordinates(0, np.arange(grid.cols))[0], np.sort(grid.coordinates(np.arange(grid.rows), 0)[1])
    if not grid.full_turn:
        metres = parse_crs(grid.crs).GetLinearUnits() if grid.crs else 1
        unit = "m" if metres == 1 else f"{metres!r} m"
        kinds = ("y", "projection_y_coordinate", unit), ("x", "projection_x_coordinate", unit)
    elif "DERIVINGCONVERSION" in grid.crs:  # a rotated pole
        kinds = ("rlat", "grid_latitude", "degrees"), ("rlon", "grid_longitude", "degrees")
    else:
        kinds = ("lat", "latitude", "degrees_north"), ("lon", "longitude", "degrees_east")
    scale = 360 / grid.full_turn if grid.full_turn else 1
    return [
        BandAxis(name, values * scale, {"standard_name": meaning, "units": unit, "axis": axis})
        for (name, meaning, unit), values, axis in zip(kinds, (y, x), "YX")
    ]


def _zone_axis(zones: ZoneAxis) -> BandAxis:
    about = {"long_name": "The zone's row, or the mesh's cell, from 0"}
    return BandAxis("zone", np.array(zones.numbers, np.int32), about)


def _add_axis(group: Any, axis: BandAxis) -> Any:
    dimension = group.CreateDimension(axis.name, None, None, len(axis.values))
    array = group.CreateMDArray(axis.name, [dimension], _kind(axis.values.dtype.name))
    set_attributes(array, axis.attributes)
    array.Write(axis.values.tobytes())
    return dimension


def _add_mapping(group: Any, grid: Grid) -> dict[str, str]:
    if not grid.crs:
        return {}
    set_attributes(group.CreateMDArray(MAPPING, [], _kind("int32")), {"crs_wkt": grid.crs, "spatial_ref": grid.crs})
    return {"grid_mapping": MAPPING}


def _add_names(group: Any, zones: ZoneAxis, dimensions: Mapping[str, Any]) -> dict[str, str]:
    if not zones.names:
        return {}
    group.CreateMDArray(NAMES, [dimensions["zone"]], gdal.ExtendedDataType.CreateString()).Write(list(zones.names))
    return {"coordinates": NAMES}


def _kind(dtype: str) -> Any:
    return gdal.ExtendedDataType.Create(data_type(dtype))
