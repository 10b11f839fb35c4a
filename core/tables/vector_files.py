"""Features from a vector file that GDAL reads, or from a text table of points, which needs no GDAL."""

from __future__ import annotations

import os
import re
from contextlib import suppress
from typing import Any

from ..errors import InputError
from ..raster.bindings import GDAL_PROBLEM, gdal, ogr
from ..raster.crs import wkt_of
from ..raster.gdal_calls import gdal_errors, gdal_quiet
from .feature_table import FeatureTable, of_columns
from .points import is_text_table, read_point_table

LAYER = "|layername="  # as QGIS writes it
WKT_COLUMNS = ["GEOM_POSSIBLE_NAMES=geometry,geom,the_geom,wkt,wkt_geom", "KEEP_GEOM_COLUMNS=NO"]


def file_of(path: str) -> str:
    return path.partition(LAYER)[0]


def is_vector_file(path: str) -> bool:
    """Whether it holds geometries and no raster."""
    if GDAL_PROBLEM or LAYER in path:
        return LAYER in path
    return _quietly(path, gdal.OF_RASTER) is None and _has_geometries(path)


def read_features(path: str, key: str, wants_points: bool = False, prefer_lonlat: bool = True) -> FeatureTable:
    """Of several layers, the only one of points or of polygons is taken, unless the path names one."""
    file, _, wanted = path.partition(LAYER)
    name = os.path.basename(file)
    if is_text_table(file) and (GDAL_PROBLEM or not _has_geometries(file)):
        headers, rows = read_point_table(file)
        columns = {header: [row[headers.index(header)] or None for row in rows] for header in headers}
        return of_columns(name, columns, prefer_lonlat)
    problem, cure = f"{key} ({name}) cannot be read as a vector file", "Check that it exists and is complete."
    with gdal_errors(InputError, problem, cure):
        dataset = _open(file, gdal.OF_VECTOR | gdal.OF_VERBOSE_ERROR)
        layer = _layer(dataset, file, wanted, key, wants_points)
        features = _rows(layer, dataset.GetDriver().ShortName)
    if any(features.wkb) or not len(features):
        return features
    return of_columns(name, features.columns, prefer_lonlat)


def _open(path: str, flags: int) -> Any:
    if path.lower().endswith(".zip") and not path.startswith("/vsi"):
        path = f"/vsizip/{os.path.abspath(path)}"
    return gdal.OpenEx(path, flags, open_options=WKT_COLUMNS * is_text_table(path))


def _quietly(path: str, flags: int) -> Any:
    with gdal_quiet(), suppress(RuntimeError):
        return _open(path, flags)
    return None


def _layers(dataset: Any) -> list[Any]:
    return [dataset.GetLayerByIndex(number) for number in range(dataset.GetLayerCount())]


def _has_geometries(path: str) -> bool:
    dataset = _quietly(path, gdal.OF_VECTOR)
    return dataset is not None and any(layer.GetGeomType() != ogr.wkbNone for layer in _layers(dataset))


def _layer(dataset: Any, file: str, wanted: str, key: str, wants_points: bool) -> Any:
    layers = _layers(dataset)
    if wanted:
        fitting = [layer for layer in layers if layer.GetName() == wanted]
    elif len(fitting := layers) > 1:
        kinds = "Unknown|Collection|" + ("Point" if wants_points else "Polygon|Surface")
        fitting = [layer for layer in layers if re.search(kinds, ogr.GeometryTypeToName(layer.GetGeomType()))]
        fitting = [layer for layer in fitting if layer.GetFeatureCount()]
    if len(fitting) != 1:
        names = [layer.GetName() for layer in layers]
        example = f"{os.path.basename(file)}{LAYER}{(fitting or layers)[0].GetName()}" if layers else ""
        cure = f"Name one for {key}, as in '{example}'." if layers else f"Give another file as {key}."
        raise InputError(f"{os.path.basename(file)} has the layers: {', '.join(names) or 'none'}. {cure}", key)
    return fitting[0]


def _rows(layer: Any, driver: str) -> FeatureTable:
    headers, crs = [field.GetName() for field in layer.schema], layer.GetSpatialRef()
    shapes, rows = [], []
    for feature in layer:
        shape = feature.GetGeometryRef()
        shapes.append(shape.ExportToIsoWkb() if shape else b"")
        rows.append([_cell(feature.GetField(number)) for number in range(len(headers))])
    # GDAL takes any GeoJSON that names no CRS for degrees.
    if driver.startswith("GeoJSON") and crs and crs.IsGeographic() and any(shapes):
        crs = crs if max(map(abs, layer.GetExtent())) <= 360 else None
    return FeatureTable(shapes, wkt_of(crs), {header: [row[at] for row in rows] for at, header in enumerate(headers)})


def _cell(value: Any) -> Any:
    """A shapefile that does not name its encoding is mostly in Windows' Western one."""
    if isinstance(value, str) and re.search("[\udc80-\udcff]", value):
        value = value.encode("utf-8", "surrogateescape")
    if isinstance(value, bytes):
        return value.decode("cp1252", "replace")
    return None if value == "" or value != value else value
