"""An xarray DataArray in any order and direction of axes, and results on its coordinates."""

from __future__ import annotations

import re
import sys
from typing import Any

import numpy as np

from ..core.errors import InputError
from ..core.packages import require
from ..core.raster.crs import parse_crs
from ..core.raster.grid import Grid
from ..core.raster.in_memory import ArrayCells
from ..core.raster.units import metres_in
from ..core.raster.window import Window
from ..core.writers.cf import attributes_of, axis_of
from ..core.writers.in_memory import InMemory
from .layout import Layout, Place, checked
from .lazy import LazyValues, is_lazy

LONGITUDE, LATITUDE = r"lon|long|longitude|degrees?_?e(ast)?", r"lat|latitude|degrees?_?n(orth)?"
AXIS_WORDS = {
    "y": re.compile(rf"yc?|rlat|north(ing)?|south_north|rows?|projection_y_coordinate|grid_latitude|{LATITUDE}", re.I),
    "x": re.compile(
        rf"xc?|rlon|east(ing)?|west_east|col(umn)?s?|projection_x_coordinate|grid_longitude|{LONGITUDE}", re.I
    ),
}
USUAL_MAPPINGS = ("spatial_ref", "crs")
VOID_KEYS = ("_FillValue", "missing_value", "nodata", "nodatavals")
UNEVEN = 0.01  # of a cell
SAMPLE_SIDE = 256


def is_labelled(given: Any) -> bool:
    """Without importing xarray, which a caller who holds a DataArray has done."""
    return isinstance(given, getattr(sys.modules.get("xarray"), "DataArray", ()))


class Labelled(Layout):
    """The jobs read a view with north up, so a result does not depend on how the input is stored."""

    def __init__(self, name: str, given: Any, place: Place) -> None:
        self._given = given = _two_dimensional(name, given)
        self._dims = y, x = _find_axes(name, given)
        self._mapping = _mapping_name(given)
        has_coordinates = y in given.coords and x in given.coords
        if has_coordinates and (place.gives_cells or place.centre is not None):
            raise InputError(
                f"{name} has coordinates, so it takes no cell_size, transform or centre. "
                f"To use those in their place, pass {name}.values."
            )
        own_crs = self._own_crs(name) if place.crs is None else None
        if has_coordinates:
            grid, self._turns = _grid_of(name, given[y], given[x], place.wkt(own_crs))
        else:
            grid, self._turns = place.grid(name, given.sizes[y], given.sizes[x], own_crs), (slice(None), slice(None))
        checked(name, given)
        cells, about = ArrayCells(name, self.as_read(given), grid), given.attrs
        cells.nodata = tuple(float(v) for key in VOID_KEYS for v in np.ravel(about.get(key, ())) if v is not None)
        cells.unit = str(about.get("units") or "")
        cells.scale, cells.offset = float(about.get("scale_factor", 1)), float(about.get("add_offset", 0))
        if (cells.scale, cells.offset) != (1, 0) and not _is_as_stored(cells.values, given.encoding):
            cells.doubt = (
                f"{name} has the attributes scale_factor={cells.scale:g} and add_offset={cells.offset:g}, which are "
                "applied. But its numbers are no longer as a file stores them. If they are unpacked already, the "
                f"result is wrong: delete both from {name}.attrs. Opening it with mask_and_scale=True avoids the doubt."
            )
        super().__init__(cells)

    def as_read(self, other: Any) -> Any:
        dims = other.dims if is_labelled(other) and set(other.dims) == set(self._dims) else self._given.dims
        if other.ndim == 2 and is_lazy(other):
            return LazyValues(other, tuple(dims) != tuple(self._dims), self._turns)
        return np.asanyarray(other).transpose([dims.index(dim) for dim in self._dims])[self._turns]

    def result(self, name: str, target: InMemory, window: Window) -> Any:
        output, parts = target.output, window.within(self.cells.grid.window)
        chosen = {
            dim: np.sort(np.arange(self._given.sizes[dim])[turn][part])
            for dim, turn, part in zip(self._dims, self._turns, parts)
        }
        coords = self._given.coords.to_dataset().drop_vars(["time", "azimuth"], errors="ignore")  # not the result's
        coords = coords.isel({dim: slice(at[0], at[-1] + 1) for dim, at in chosen.items()}, missing_dims="ignore")
        found, axis = target.values[(slice(None), *self._turns)], axis_of(output)
        if axis:
            steps = axis.values.astype("datetime64[ns]") if axis.name == "time" else axis.values
            coords = coords.assign_coords({axis.name: (axis.name, steps, axis.attributes)})
            coords = coords.assign_coords({one.name: (axis.name, one.values, one.attributes) for one in axis.beside})
        extra = [axis.name] if axis else []
        about = {**attributes_of(output), **{key.lower(): _plain(value) for key, value in target.settings.items()}}
        if found.dtype.kind != "f":
            about["_FillValue"] = found.dtype.type(output.nodata)
        array = sys.modules["xarray"].DataArray(
            found if axis else found[0], coords.coords, [*extra, *self._dims], name, about
        )
        array = array.transpose(*extra, *self._given.dims)
        if self._mapping in array.coords:
            array.encoding["grid_mapping"] = self._mapping
        return array

    def _own_crs(self, name: str) -> Any:
        given, (y, x) = self._given, self._dims
        if self._mapping in given.coords:
            about = given[self._mapping].attrs
            if wkt := about.get("crs_wkt") or about.get("spatial_ref"):
                return wkt
            if "grid_mapping_name" in about:
                return _from_cf(name, about)
        if given.attrs.get("crs") is not None:
            return given.attrs["crs"]
        if self._mapping and self._mapping not in given.coords:
            raise InputError(
                f"The CRS of {name} is in the variable {self._mapping}, which did not come along. "
                "Give crs, or open the file with decode_coords='all'."
            )
        words = [_words(given, dim) for dim in (x, y)]
        if {"rlon", "grid_longitude"} & set(words[0]):
            raise InputError(f"{name} lies on a rotated grid, and does not say where its pole is. Give crs.")
        named = (any(re.fullmatch(p, word, re.I) for word in own) for p, own in zip((LONGITUDE, LATITUDE), words))
        return "EPSG:4326" if all(named) else None


def _two_dimensional(name: str, given: Any) -> Any:
    if given.ndim > 2:
        given = given.squeeze([dim for dim, size in given.sizes.items() if size == 1])
    if given.ndim != 2 or min(given.shape) < 2:
        raise InputError(
            f"{name} has the dimensions {dict(given.sizes)}. Give two, for x and y, of at least 2 cells each; "
            "choose from any others with isel."
        )
    return given


def _is_as_stored(values: Any, encoding: dict[str, Any]) -> bool:
    """Arithmetic may keep an array's attributes, but gives floats, and drops the encoding unless it is in place."""
    if values.dtype.kind != "f":
        return True
    stored = encoding.get("rasterio_dtype", encoding.get("dtype"))
    if stored is None:
        return False
    if np.dtype(stored).kind == "f":
        return True
    if isinstance(values, LazyValues):
        rows, cols = (slice(size // 2, size // 2 + SAMPLE_SIDE) for size in values.shape)
    else:
        rows, cols = (slice(None, None, size // SAMPLE_SIDE + 1) for size in values.shape)
    some = values[rows, cols]
    return not (some[np.isfinite(some)] % 1).any()


def _words(given: Any, dim: Any) -> list[str]:
    about = given[dim].attrs
    return [str(word) for word in (about.get("axis"), about.get("standard_name"), about.get("units"), dim) if word]


def _find_axes(name: str, given: Any) -> tuple[Any, Any]:
    """The dimensions of y and x. One that is known tells the other."""
    first, second = (
        next((axis for word in _words(given, dim) for axis, known in AXIS_WORDS.items() if known.fullmatch(word)), "")
        for dim in given.dims
    )
    if first == second and (first or any(dim in given.coords for dim in given.dims)):
        raise InputError(f"{name} does not say which of its dimensions {given.dims} is x. Rename them to x and y.")
    return given.dims[::-1] if first == "x" or second == "y" else given.dims


def _mapping_name(given: Any) -> str:
    named = given.encoding.get("grid_mapping") or given.attrs.get("grid_mapping")
    mappings = (key for key, at in given.coords.items() if key in USUAL_MAPPINGS or "grid_mapping_name" in at.attrs)
    return str(named or next(mappings, ""))


def _from_cf(name: str, about: dict[str, Any]) -> Any:
    try:
        return require("pyproj").CRS.from_cf(about)
    except (RuntimeError, KeyError) as error:
        raise InputError(f"The grid mapping of {name} cannot be read ({error}). Give crs.") from error


def _grid_of(name: str, y: Any, x: Any, crs: str) -> tuple[Grid, tuple[slice, slice]]:
    """With the slices that put north up and east to the right."""
    (south, north, height), (west, east, width) = (_span(name, axis, crs, axis is x) for axis in (y, x))
    turns = slice(None, None, 1 if height < 0 else -1), slice(None, None, 1 if width > 0 else -1)
    width, height = abs(width), abs(height)
    transform = (min(west, east) - width / 2, width, 0.0, max(south, north) + height / 2, 0.0, -height)
    return Grid(transform, y.size, x.size, crs), turns


def _span(name: str, axis: Any, crs: str, is_x: bool) -> tuple[float, float, float]:
    """The first and last centre and the step, in the units of the CRS."""
    if axis.dtype.kind not in "iuf":
        raise InputError(f"The coordinate {axis.name} of {name} is not made of numbers. Give places on a map.")
    centres, system = axis.values.astype(float), parse_crs(crs) if crs else None
    rounding = 2 * float(np.spacing(np.abs(axis.values).max())) if axis.dtype.kind == "f" else 0.0
    if system and system.IsGeographic():
        factor, centres = 1.0, np.unwrap(centres, period=360) if is_x else centres
    else:
        metres = metres_in(str(axis.attrs.get("units", "")))
        factor = metres / (system.GetLinearUnits() if system else 1) if metres else 1.0
        factor = 1.0 if abs(factor - 1) < 1e-5 else factor  # "feet" may be either kind
    step = (centres[-1] - centres[0]) / (len(centres) - 1)
    error = np.abs(centres - np.linspace(centres[0], centres[-1], len(centres))).max()
    if not (step and error <= max(UNEVEN * abs(step), rounding)):
        raise InputError(
            f"The coordinate {axis.name} of {name} is not evenly spaced. Sort it with sortby, or put the array on a "
            "regular grid with interp."
        )
    return float(centres[0] * factor), float(centres[-1] * factor), float(step * factor)


def _plain(value: object) -> object:
    """What NetCDF can hold as an attribute."""
    return value if isinstance(value, (int, float)) and not isinstance(value, bool) else str(value)
