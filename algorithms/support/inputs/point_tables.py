"""The rows of POINTS: a layer's features, or a table's rows placed by their coordinate columns."""

from __future__ import annotations

import math
import os
from typing import Any, NamedTuple

from qgis.core import QgsGeometry, QgsPoint, QgsProviderRegistry, QgsVectorLayer, QgsWkbTypes

from ....core import InputError
from ....core.public.layers import lonlat_crs
from ....core.raster.crs import horizontal_crs
from ....core.tables.points import PointTable, coordinates, find_axes, is_text_table, no_coordinates, read_point_table
from .layers import Inputs, features
from .values import is_empty, wkt


class PointKeys(NamedTuple):
    """The parameters that give one set of points."""

    layer: str = "POINTS"
    point: str = "POINT"
    name_field: str = "NAME_FIELD"
    height: str = "OBSERVER_HEIGHT"
    height_field: str = "HEIGHT_FIELD"
    height_mode: str = "HEIGHT_MODE"
    height_unit: str = "HEIGHT_UNIT"


class Rows(NamedTuple):
    headers: list[str]
    values: list[list[Any]]
    shapes: list[QgsGeometry]
    crs: str | None
    ids: list[int]


def read_point_rows(inputs: Inputs, key: str, crs_key: str = "POINTS_CRS") -> Rows:
    source, layer = inputs.source(key), inputs.vector_layer(key)
    path = _file_of(layer) if layer is not None else inputs.text(key) or ""
    inputs.vector_files += [path] * bool(path)
    name = os.path.basename(path) if os.path.isfile(path) else source.sourceName() if source is not None else path
    if source is None:
        if not is_text_table(path):
            raise InputError(f"{key} ({name}) cannot be read. Give a vector layer, or a CSV with coordinates.", key)
        return _placed(inputs, read_point_table(path), name, None, crs_key)
    found, headers, crs = list(features(source)), source.fields().names(), wkt(source.sourceCrs())
    is_spatial = source.wkbType() != QgsWkbTypes.Type.NoGeometry and not is_text_table(path)
    if any(one.hasGeometry() for one in found) or (is_spatial and not found):
        values, shapes = [one.attributes() for one in found], [one.geometry() for one in found]
        return Rows(headers, values, shapes, crs or inputs.crs(crs_key), [one.id() for one in found])
    if layer is not None and is_text_table(path) and _is_read_anew(layer, len(found)):
        return _placed(inputs, read_point_table(path), name, crs, crs_key)
    cells = [["" if is_empty(value) else str(value) for value in one.attributes()] for one in found]
    return _placed(inputs, PointTable(headers, cells), name, crs, crs_key)


def _is_read_anew(layer: QgsVectorLayer, count: int) -> bool:
    """QGIS takes a title for the header and knows one encoding. But it alone knows filters, edits and selections."""
    is_whole = not (layer.subsetString() or layer.isModified()) and count >= layer.featureCount()
    is_set_up = layer.providerType() == "delimitedtext" and find_axes(layer.fields().names())
    return is_whole and not is_set_up


def _file_of(layer: QgsVectorLayer) -> str:
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    return str(parts.get("path") or layer.source().partition("|")[0])


def _placed(inputs: Inputs, table: PointTable, name: str, layer_crs: str | None, crs_key: str) -> Rows:
    crs = inputs.crs(crs_key) or layer_crs
    is_geographic = bool(crs and horizontal_crs(crs).IsGeographic())
    axes = find_axes(table.headers, prefer_lonlat=is_geographic or not crs)
    if axes is None:
        raise no_coordinates(name, table.headers)
    if axes.is_lonlat and not is_geographic and not inputs.given(crs_key):
        crs = lonlat_crs(wkt(inputs.dem_crs))
    system = horizontal_crs(crs).GetName() if crs else f"the DEM's CRS (set {crs_key} if they are in another)"
    inputs.notes.append(
        f"The points of {name} are placed by the columns “{table.headers[axes.x]}” and “{table.headers[axes.y]}”, "
        f"in {system}."
    )
    shapes = [QgsGeometry() if math.isnan(x + y) else QgsGeometry(QgsPoint(x, y)) for x, y in coordinates(table, axes)]
    return Rows(table.headers, table.rows, shapes, crs, list(range(1, len(shapes) + 1)))
