"""A weather model's cells, from its own NetCDF file: WRF's grid, or the polygons of ICON's mesh."""

from __future__ import annotations

import os
import re
from contextlib import suppress
from typing import Any

import numpy as np

from ..errors import InputError
from ..raster.bindings import gdal
from ..raster.crs import Reprojection, parse_crs, wkt_of
from ..raster.gdal_calls import gdal_errors, gdal_quiet
from ..raster.grid import Grid
from ..raster.mask import polygon_of
from ..tables.feature_table import FeatureTable

LONLAT = "EPSG:4326"
SUBDATASET = re.compile(r'(?:NETCDF|HDF5):"?(.+?)"?:[^:]+', re.I)
SIGNATURES = (b"CDF", b"\x89HD")
# WRF puts WGS 84's latitudes on its sphere unchanged. The null grid says so, and lets a DEM's own datum be shifted.
WRF_SPHERE = "+R=6370000 +nadgrids=@null +units=m +no_defs"
LAMBERT, POLAR, MERCATOR, LAT_LON = 1, 2, 3, 6
WRF_PLACES = (("XLONG_M", "XLAT_M"), ("XLONG", "XLAT"))
MISFIT, WRF_ROUNDING = 0.02, 2e-4  # cells; and degrees, since WRF works in single precision
# ICON's grid files, its output as CDO leaves it, and SCRIP files: corners, and centres that may hold the unit.
MESH_CORNERS = (
    ("clon_vertices", "clat_vertices", "clon"),
    ("clon_bnds", "clat_bnds", "clon"),
    ("grid_corner_lon", "grid_corner_lat", "grid_center_lon"),
)
CELLS_AT_A_TIME = 1 << 16
LONGEST_ARC = 3e-4  # radians; a line in degrees strays from so much of a great circle by 0.1 m at 45°
MOST_PIECES = 64


def wrf_file(path: str) -> str | None:
    """The file, if the path names one of WRF's or a variable in one."""
    file = found[1] if (found := SUBDATASET.fullmatch(path)) else path
    group = _root(file)
    return file if group and any(one.GetName() == "MAP_PROJ" for one in group.GetAttributes()) else None


def wrf_grid(file: str) -> Grid:
    """The mass grid. Its attributes give the projection, and its coordinates the place, even in a nest."""
    name, group = os.path.basename(file), _root(file)
    with gdal_errors(InputError, f"{name} cannot be read", "Check that it is complete."):
        about = {one.GetName(): one.Read() for one in group.GetAttributes()}
        pair = next((pair for pair in WRF_PLACES if {*pair} <= {*group.GetMDArrayNames()}), None)
        if pair is None:
            raise InputError(f"{name} lacks XLAT_M and XLONG_M. Give the geo_em file as geogrid wrote it.", "TEMPLATE")
        lon, lat = (_last_plane(group.OpenMDArray(variable)) for variable in pair)
    try:
        crs, steps = wkt_of(parse_crs(_wrf_projection(about, name))), [about["DX"], about["DY"]]
    except KeyError as error:
        raise InputError(f"{name} lacks the attribute {error}. Give it as geogrid wrote it.", "TEMPLATE") from None
    x, y = Reprojection(wkt_of(parse_crs(LONLAT)), crs)(lon, lat)
    (rows, cols), rounding = np.indices(x.shape), WRF_ROUNDING * 111_000
    if about["MAP_PROJ"] == LAT_LON:  # DX may be metres or degrees
        x = np.degrees(np.unwrap(np.radians(x)))
        x -= 360 * np.round((x[:, :1] - x[0, 0]) / 360)
        spans = np.median(x[:, -1] - x[:, 0]), np.median(y[-1] - y[0])
        steps, rounding = [span / max(last, 1) for span, last in zip(spans, (cols.max(), rows.max()))], WRF_ROUNDING
    offsets = np.array([x - cols * steps[0], y - rows * steps[1]])
    first = np.median(offsets, axis=(1, 2))
    misfit = np.quantile(np.abs(offsets - first[:, None, None]).max(axis=0), 0.9)  # it is far worse near a pole
    if not (min(steps) > 0 and misfit <= MISFIT * min(steps) + rounding):
        raise InputError(
            f"The {pair[1]} and {pair[0]} of {name} do not lie on the grid that its attributes describe. "
            "Give the geo_em file as geogrid wrote it.",
            "TEMPLATE",
        )
    transform = first[0] - steps[0] / 2, steps[0], 0, first[1] + steps[1] * (len(x) - 0.5), 0, -steps[1]
    return Grid(tuple(map(float, transform)), x.shape[0], x.shape[1], crs)


def _wrf_projection(about: dict[str, Any], name: str) -> str:
    kind = about["MAP_PROJ"]
    if kind == LAMBERT:
        first, second = about["TRUELAT1"], about["TRUELAT2"]
        second = first if abs(second) > 90 or abs(first - second) <= 0.1 else second  # WRF then takes a tangent cone
        origin = f"+lat_0={about.get('MOAD_CEN_LAT', first)} +lon_0={about['STAND_LON']}"
        return f"+proj=lcc +lat_1={first} +lat_2={second} {origin} {WRF_SPHERE}"
    if kind == POLAR:
        true = about["TRUELAT1"]
        return f"+proj=stere +lat_0={np.copysign(90, true)} +lat_ts={true} +lon_0={about['STAND_LON']} {WRF_SPHERE}"
    if kind == MERCATOR:
        return f"+proj=merc +lat_ts={about['TRUELAT1']} +lon_0={about['CEN_LON']} {WRF_SPHERE}"
    if kind != LAT_LON:
        raise InputError(
            f"{name} has MAP_PROJ {kind}, and so no place on Earth. Give a grid with 1, 2, 3 or 6.", "TEMPLATE"
        )
    if about.get("POLE_LAT", 90) == 90:
        return LONLAT
    pole = f"+o_lat_p={about['POLE_LAT']} +o_lon_p={180 - about['POLE_LON']} +lon_0={-about['STAND_LON']}"
    return f"+proj=ob_tran +o_proj=longlat {pole} +datum=WGS84 +no_defs"


def is_netcdf(path: str) -> bool:
    with suppress(OSError, ValueError), open(path, "rb") as file:
        return file.read(3) in SIGNATURES
    return False


def mesh_cells(path: str, lon: np.ndarray, lat: np.ndarray) -> tuple[FeatureTable, int]:
    """The cells near some points that span a DEM, with their numbers from 0 as `cell`, and the count of all."""
    name, group = os.path.basename(path), _root(path)
    known = set(group.GetMDArrayNames() or ()) if group else set()
    names = next((names for names in MESH_CORNERS if {*names[:2]} <= known), None)
    if names is None:
        cure = "It is WRF's: give it as TEMPLATE." if wrf_file(path) else "Give polygons, or a complete ICON grid file."
        raise InputError(f"{name} has no corners of cells, such as clon_vertices. {cure}", "ZONES")
    spots = _unit_vectors(np.radians(lon), np.radians(lat)).reshape(-1, 3)
    middle, reach = _cap(spots[np.isfinite(spots[:, 0])])
    numbers, shapes = [], []
    with gdal_errors(InputError, f"{name} cannot be read", "Check that it is complete."):
        arrays = [group.OpenMDArray(one) for one in names if one in known]
        unit = next(filter(None, (array.GetUnit() for array in arrays)), "radian" * names[0].startswith("c"))
        scale, sizes = 1.0 if unit.lower().startswith("rad") else np.pi / 180, _sizes(arrays[0])
        if len(sizes) != 2 or not 3 <= sizes[1] <= MOST_PIECES or _sizes(arrays[1]) != sizes:
            raise InputError(f"{names[0]} of {name} has no row of corners for each cell. Give the file as it was made.")
        for first in range(0, sizes[0], CELLS_AT_A_TIME):
            counts = [min(CELLS_AT_A_TIME, sizes[0] - first), sizes[1]]
            x, y = (_read(array, [first, 0], counts) * scale for array in arrays[:2])
            if not (np.abs(y).max() <= np.pi / 2 + 1e-6 and np.abs(x).max() <= 4 * np.pi):
                raise InputError(f"The corners in {name} are no angles in “{unit}”. Correct the unit of {names[0]}.")
            corners = _unit_vectors(x, y)
            centres, radii = _cap(corners)
            near = np.flatnonzero(_arc(centres, middle) <= 1.02 * reach + radii)
            numbers += (first + near).tolist()
            shapes += [_outline(corners[cell]) for cell in near]
    return FeatureTable(shapes, wkt_of(parse_crs(LONLAT)), {"cell": numbers}), sizes[0]


def _unit_vectors(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def _arc(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return 2 * np.arcsin(np.minimum(np.sqrt(((first - second) ** 2).sum(axis=-1)) / 2, 1))


def _cap(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The middle and the radius of a circle round (..., points, 3)."""
    middle = points.sum(axis=-2, keepdims=True)
    middle /= np.maximum(np.sqrt((middle**2).sum(axis=-1, keepdims=True)), 1e-300)
    return middle[..., 0, :], _arc(points, middle).max(axis=-1)


def _outline(corners: np.ndarray) -> bytes:
    """In degrees, along great circles. One that touches or holds a pole runs along its edge of the map."""
    steps = np.roll(corners, -1, axis=0) - corners
    middles = corners + steps / 2
    bends = np.abs(middles[:, 2]) / np.maximum(np.hypot(middles[:, 0], middles[:, 1]), 1e-9)  # the latitude's tangent
    lengths = np.sqrt((steps**2).sum(axis=1) * np.maximum(bends, 1))
    pieces = np.minimum(np.ceil(lengths / LONGEST_ARC), MOST_PIECES).astype(int)
    # An edge is cut alike for both cells that share it, so they leave no gap.
    points = [corner + step * n / count for corner, step, count in zip(corners, steps, pieces) for n in range(count)]
    if len(points) < 3:
        return b""
    x, y, z = np.array(points).T
    level = np.hypot(x, y)
    ring = np.stack([np.arctan2(y, x), np.arctan2(z, level)], axis=1)
    is_at_pole = level.min() < 1e-7
    ring = np.roll(ring, -level.argmin(), axis=0)[1:] if is_at_pole else np.vstack([ring, ring[:1]])
    ring[:, 0] = np.unwrap(ring[:, 0])
    if is_at_pole or abs(ring[-1, 0] - ring[0, 0]) > np.pi:
        pole = np.copysign(np.pi / 2, z.mean())
        ring = np.vstack([ring, (ring[-1, 0], pole), (ring[0, 0], pole), ring[0]])
    ring[-1] = ring[0]
    return bytes(polygon_of([np.degrees(ring)]).ExportToWkb())


def _root(path: str) -> Any:
    """None unless it is a NetCDF file that opens."""
    with gdal_quiet(), suppress(RuntimeError):
        dataset = gdal.OpenEx(path, gdal.OF_MULTIDIM_RASTER, ["netCDF"]) if is_netcdf(path) else None
        return dataset.GetRootGroup() if dataset else None
    return None


def _sizes(array: Any) -> list[int]:
    return [int(dimension.GetSize()) for dimension in array.GetDimensions()]


def _last_plane(array: Any) -> np.ndarray:
    """Its last two dimensions, at the first of any others."""
    sizes = _sizes(array)
    return np.atleast_2d(_read(array, [0] * len(sizes), [1] * (len(sizes) - 2) + sizes[-2:]).reshape(sizes[-2:]))


def _read(array: Any, starts: list[int], counts: list[int]) -> np.ndarray:
    doubles = gdal.ExtendedDataType.Create(gdal.GDT_Float64)
    values = np.frombuffer(array.Read(array_start_idx=starts, count=counts, buffer_datatype=doubles))
    return values.reshape(counts) * (array.GetScale() or 1) + (array.GetOffset() or 0)
