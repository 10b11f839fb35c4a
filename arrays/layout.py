"""Where the cells of a plain array lie, and how results are laid out like it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.errors import InputError
from ..core.raster.crs import parse_crs, wkt_of
from ..core.raster.grid import Grid
from ..core.raster.in_memory import ArrayCells
from ..core.raster.window import Window
from ..core.tables import values
from ..core.writers.in_memory import InMemory
from .lazy import LazyValues, is_lazy

TRANSFORM = "an Affine, as rasterio has it, or GDAL's six numbers (left, cell width, 0, top, 0, -cell height)"


@dataclass(frozen=True)
class Place:
    """The arguments that place an array, as they were given."""

    cell_size: Any = None
    transform: Any = None
    crs: Any = None
    centre: Any = None

    @property
    def gives_cells(self) -> bool:
        return self.cell_size is not None or self.transform is not None

    def wkt(self, own: Any = None) -> str:
        """`own` is the CRS that the array carries."""
        crs = own if self.crs is None else self.crs
        text = "" if crs is None else values.crs("crs", crs)
        return text and wkt_of(parse_crs(text))

    def grid(self, name: str, rows: int, cols: int, own_crs: Any = None) -> Grid:
        if (self.cell_size is None) == (self.transform is None):
            raise InputError(f"To place {name}, give either cell_size in metres, or transform and crs.")
        if self.transform is not None:
            if self.centre is not None:
                raise InputError("centre goes with cell_size. With transform, give crs.")
            return Grid(_geotransform(self.transform), rows, cols, self.wkt(own_crs))
        if self.crs is not None:
            raise InputError(
                f"crs needs transform, since cell_size does not say where {name} lies in it. "
                "Or give centre=(longitude, latitude) in place of crs."
            )
        width, height = _cell_size(self.cell_size)
        crs = "" if self.centre is None else _map_round(self.centre, cols * width / 2, rows * height / 2)
        return Grid((0.0, width, 0.0, rows * height, 0.0, -height), rows, cols, crs)


class Layout:
    """An input as the jobs read it, in `cells`."""

    def __init__(self, cells: ArrayCells, is_masked: bool = False) -> None:
        self.cells, self._is_masked = cells, is_masked

    def as_read(self, other: Any) -> Any:
        """Another array that is stored like this one, in the order of `cells`."""
        return LazyValues(other) if is_lazy(other) else np.asanyarray(other)

    def result(self, _name: str, target: InMemory, _window: Window) -> Any:
        """An array like the input."""
        found = target.values if target.output.bands else target.values[0]
        if not self._is_masked:
            return found
        is_float = found.dtype.kind == "f"
        voids = np.isnan(found) if is_float else found == target.output.nodata
        return np.ma.MaskedArray(found, voids, fill_value=np.nan if is_float else target.output.nodata)


def plain_layout(name: str, given: Any, place: Place) -> Layout:
    array = as_array(name, given)
    return Layout(ArrayCells(name, array, place.grid(name, *array.shape)), np.ma.isMaskedArray(array))


def as_array(name: str, given: Any) -> Any:
    array = checked(name, given)
    return LazyValues(array) if is_lazy(array) else array


def checked(name: str, given: Any) -> Any:
    """Two dimensions of real numbers. A single band, as rasterio reads it, loses its first axis."""
    wanted = "an array of numbers in rows and columns. The functions of ridgeline.core take files"
    try:
        array = given if np.ma.isMaskedArray(given) or is_lazy(given) else np.asarray(given)
    except ValueError:
        raise values.refusal(name, given, wanted) from None
    array = array[0] if array.ndim == 3 and len(array) == 1 else array
    if array.ndim != 2 or array.dtype.kind not in "biuf" or not array.size:
        raise values.refusal(name, given, wanted)
    return array


def _cell_size(given: Any) -> tuple[float, float]:
    wanted = "the metres from one cell to the next, above 0, or (width, height)"
    pair = given if np.ndim(given) else [values.number("cell_size", given)] * 2
    width, height = values.numbers("cell_size", pair, 2, wanted)
    if not (0 < width < math.inf and 0 < height < math.inf):
        raise values.refusal("cell_size", given, wanted)
    return float(width), float(height)


def _geotransform(given: Any) -> tuple[float, ...]:
    t = values.numbers("transform", given.to_gdal() if hasattr(given, "to_gdal") else given, 6, TRANSFORM)
    # In an Affine's order, a map that is not turned has zeros in the second and fourth places.
    if not np.isfinite(t).all() or t[1] * t[5] == t[2] * t[4] or (t[1] == t[3] == 0 and not hasattr(given, "to_gdal")):
        raise values.refusal("transform", given, TRANSFORM)
    return tuple(map(float, t))


def _map_round(centre: Any, x: float, y: float) -> str:
    """A projection in which north is up and the scale is true at the centre, which lies at (x, y)."""
    lon, lat = values.point("centre", centre)
    if not (abs(lon) <= 360 and abs(lat) <= 90):
        raise values.refusal("centre", centre, "(longitude, latitude) in degrees")
    return wkt_of(parse_crs(f"+proj=tmerc +lon_0={lon} +lat_0={lat} +k=1 +x_0={x} +y_0={y} +datum=WGS84 +units=m"))


class Results(Mapping[str, Any]):
    """Arrays by name, as `result.svf` or `result["svf"]`. `xarray.Dataset(result)` joins DataArrays.

    Where an array has a first axis of azimuths or times, `result.azimuth` [°] or `result.time` [UTC] has its values.
    """

    def __init__(self, arrays: dict[str, Any], axes: dict[str, np.ndarray]) -> None:
        self._arrays, self._axes = arrays, axes

    def __getitem__(self, name: str) -> Any:
        return self._arrays[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._arrays)

    def __len__(self) -> int:
        return len(self._arrays)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):  # asked for while unpickling, before there are any arrays
            raise AttributeError(name)
        if name not in (known := {**self._axes, **self._arrays}):
            raise AttributeError(f"The result has {', '.join(known)}, but no {name}. Name what you need in outputs.")
        return known[name]

    def __dir__(self) -> list[str]:
        return [*self._arrays, *self._axes, "items", "keys", "values"]

    def __repr__(self) -> str:
        return f"Results({', '.join(f'{name}: {array.dtype} {array.shape}' for name, array in self.items())})"
