"""Coordinate reference systems, through osgeo.osr, or through pyproj where GDAL is absent.

With GDAL, pyproj's Transformer is avoided: versions 3.7.0 to 3.7.2 crash in QGIS's task threads.
"""

from __future__ import annotations

import math
import struct
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

import numpy as np

from ..errors import InputError
from . import proj_thread
from .bindings import GDAL_PROBLEM, ogr, osr
from .gdal_calls import gdal_errors, gdal_quiet
from .proj_crs import ProjCrs, ProjTransformation

POINTS_PER_CALL = 65536
FEW_POINTS = 8
LINE_HEADER = struct.Struct("<BII")  # of WKB: the byte order, the type and the number of points

Transformation = Callable[[np.ndarray], np.ndarray]


def parse_crs(text: str) -> Any:
    """WKT, a PROJ string or an authority code, with x before y."""
    problem, cure = f"The CRS {text[:60]!r} cannot be read", "Give WKT or a code such as EPSG:32632."
    with _failing_as(problem, cure):
        if GDAL_PROBLEM:
            return ProjCrs(text)
        crs = osr.SpatialReference()
        failed = crs.SetFromUserInput(text)
    if failed:
        raise InputError(f"{problem}. {cure}")
    crs.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return crs


def wkt_of(crs: Any) -> str:
    return str(crs.ExportToWkt(["FORMAT=WKT2_2018"])) if crs else ""


def horizontal_crs(text: str) -> Any:
    crs = parse_crs(text)
    if crs.IsCompound():
        crs.DemoteTo2D()
    return crs


def same_crs(first: str, second: str) -> bool:
    """A missing CRS is taken to be the other one."""
    if not first or not second or first == second:
        return True
    options = ["IGNORE_DATA_AXIS_TO_SRS_AXIS_MAPPING=YES", "CRITERION=EQUIVALENT_EXCEPT_AXIS_ORDER_GEOGCRS"]
    return bool(horizontal_crs(first).IsSame(horizontal_crs(second), options))


def degrees_per_unit(crs: Any) -> float:
    degrees = math.degrees(crs.GetAngularUnits())
    return 1.0 if abs(degrees - 1) < 1e-9 else degrees


class Reprojection:
    """Moves arrays of points from one CRS to another, in any thread. Unreachable points become NaN."""

    def __init__(self, source: str, target: str) -> None:
        self._source, self._target = source, target
        self._local = threading.local()
        self.is_identity = same_crs(source, target)

    def __call__(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if np.shape(x) != np.shape(y):
            x, y = np.broadcast_arrays(x, y)
        if self.is_identity:
            return x, y
        placed = np.empty((*np.shape(x), 2))
        placed[..., 0], placed[..., 1] = x, y
        points, transformation = placed.reshape(-1, 2), self._transformation()
        for start in range(0, len(points), POINTS_PER_CALL):
            part = points[start : start + POINTS_PER_CALL]
            part[:] = transformation(part)
        if not np.isfinite(points).all():
            points[~np.isfinite(points).all(axis=1)] = np.nan
        return placed[..., 0], placed[..., 1]

    def _transformation(self) -> Transformation:
        if not hasattr(self._local, "transformation"):
            make = partial(_new_transformation, self._source, self._target)
            self._local.transformation = make() if GDAL_PROBLEM else proj_thread.call(make)
        return self._local.transformation


def _new_transformation(source_text: str, target_text: str) -> Transformation:
    source, target = horizontal_crs(source_text), horizontal_crs(target_text)
    for crs in (source, target):
        if crs.IsLocal():
            raise InputError(
                f"The CRS “{crs.GetName()}” is a local (engineering) one: whatever its name, it does not say "
                "where on the globe it lies. Assign the real CRS to the layer that has it."
            )
    problem = f"Coordinates cannot be transformed from {source.GetName()} to {target.GetName()}"
    with _failing_as(problem, "Check the CRS of each layer."):
        if GDAL_PROBLEM:
            return ProjTransformation(source, target)
        transformation = partial(_transform, osr.CoordinateTransformation(source, target))
    # PROJ turns such axes in the context that made them, where another thread's error would spoil a point.
    return partial(proj_thread.call, transformation) if _points_west(source) or _points_west(target) else transformation


def _points_west(crs: Any) -> bool:
    """As in South Africa's Lo grids and in Krovak's."""
    return any(crs.GetAxisOrientation(None, axis) == osr.OAO_West for axis in range(crs.GetAxesCount()))


@contextmanager
def _failing_as(problem: str, cure: str) -> Iterator[None]:
    if not GDAL_PROBLEM:
        with gdal_errors(InputError, problem, cure):
            yield
        return
    try:
        yield
    except RuntimeError as error:
        raise InputError(f"{problem}: {error}. {cure}") from error


def _transform(transformation: Any, points: np.ndarray) -> np.ndarray:
    moved = _transform_as_line(transformation, points) if len(points) > FEW_POINTS else None
    return _transform_one_by_one(transformation, points) if moved is None else moved


def _transform_as_line(transformation: Any, points: np.ndarray) -> np.ndarray | None:
    """None unless all are reached. It makes no Python object for each point, so it leaves the interpreter free."""
    header = LINE_HEADER.pack(ogr.wkbNDR, ogr.wkbLineString, len(points))
    with gdal_quiet(), suppress(RuntimeError):
        line = ogr.CreateGeometryFromWkb(header + points.astype("<f8", copy=False).tobytes())
        if not line.Transform(transformation) and line.GetPointCount() == len(points):
            line.FlattenTo2D()
            return np.frombuffer(line.ExportToWkb(ogr.wkbNDR), "<f8", offset=len(header)).reshape(-1, 2)
    return None


def _transform_one_by_one(transformation: Any, points: np.ndarray) -> np.ndarray:
    try:
        with gdal_quiet():
            return np.array(transformation.TransformPoints(points.tolist()))[:, :2]
    except RuntimeError:  # with GDAL's exceptions on, one bad point fails the whole call
        if len(points) == 1:
            return np.full((1, 2), np.nan)
        return np.concatenate([_transform(transformation, half) for half in np.array_split(points, 2)])
