"""First choices among a project's layers, by their names, kinds and extents."""

from __future__ import annotations

import math
import re
from typing import Any

from qgis.core import (
    Qgis,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsProject,
    QgsRasterLayer,
    QgsRectangle,
    QgsVectorLayer,
    QgsWkbTypes,
)

ELEVATION = re.compile(r"d[etsg]m|dhm|srtm|elev|terrain|surface|copernicus|lidar|alti|^[ns]\d\d[ew]\d{3}", re.I)
SURFACE = re.compile(r"dsm|surface", re.I)
TREES = re.compile(r"canopy|cdsm|chm|(?<![a-z])tree", re.I)
NO_HEIGHTS = re.compile(r"shade|shadow|viewshed|visib|ztv|svf|slope|aspect|ortho|mask|cover|density|species", re.I)
NO_ELEVATION = re.compile(f"{NO_HEIGHTS.pattern}|bdsm|ndsm", re.I)
BUILDINGS = re.compile(r"build|footprint|geb(ä|ae)ude|b[aâ]timent|edifici", re.I)
PEAKS = re.compile(r"(?<![a-z])peak|summit|gipfel|sommet|cumbre|munro", re.I)
OWN_RESULT = re.compile(r"RIDGELINE_PRODUCT=|=ridgeline:")
OWN_ELEVATION = re.compile(r"=ridgeline:(downloadterrain|mergetiles)")
OWN_CANOPY = re.compile(r"=ridgeline:(buildsurface|lidarsurface|mergetiles)")


def guess(key: str, project: QgsProject, dem: QgsRasterLayer | None) -> Any:
    """The likeliest layer for a parameter of the scene, or None."""
    layers = [layer for layer in project.layerTreeRoot().layerOrder() if layer.isValid() and layer is not dem]
    rasters = [layer for layer in layers if _holds_values(layer)]
    if key == "INPUT":
        ranked = [(not ELEVATION.search(one.name()), _cell(one), one) for one in rasters if _may_be_dem(one)]
        return min(ranked, key=lambda ranks: ranks[:2])[2] if ranked else None
    if dem is None:
        return None
    if key == "SURROUNDINGS":
        found = [layer for layer in rasters if _is_terrain(layer) and _surrounds(layer, dem)]
    elif key == "LABELS":
        found = [layer for layer in layers if _is_peaks(layer)]
    elif key == "CANOPY":
        found = [layer for layer in rasters if _is_canopy(layer)]
    else:  # on a surface model, buildings would stand on their own roofs
        found = [] if SURFACE.search(dem.name()) else [layer for layer in layers if _is_footprints(layer)]
    return next((layer for layer in found if _lonlat_box(layer).intersects(_lonlat_box(dem))), None)


def height_field(layer: QgsVectorLayer) -> str:
    return next((name for name in layer.fields().names() if name.lower() == "height"), "")


def _holds_values(layer: Any) -> bool:
    return isinstance(layer, QgsRasterLayer) and layer.providerType() == "gdal" and layer.bandCount() == 1


def _may_be_dem(layer: QgsRasterLayer) -> bool:
    provider, name = layer.dataProvider(), layer.name()
    if TREES.search(name) or NO_ELEVATION.search(name) or OWN_RESULT.search(provider.htmlMetadata()):
        return False
    return provider.sourceDataType(1) != Qgis.DataType.Byte or bool(ELEVATION.search(name))


def _is_terrain(layer: QgsRasterLayer) -> bool:
    is_named = _may_be_dem(layer) and ELEVATION.search(layer.name())
    return bool(is_named or OWN_ELEVATION.search(layer.dataProvider().htmlMetadata()))


def _is_canopy(layer: QgsRasterLayer) -> bool:
    """A result may be named for the trees that it was made with."""
    name, metadata = layer.name(), layer.dataProvider().htmlMetadata()
    if not TREES.search(name) or NO_HEIGHTS.search(name):
        return False
    return not OWN_RESULT.search(metadata) or bool(OWN_CANOPY.search(metadata) and not SURFACE.search(name))


def _is_peaks(layer: Any) -> bool:
    is_points = isinstance(layer, QgsVectorLayer) and layer.geometryType() == QgsWkbTypes.GeometryType.PointGeometry
    return is_points and bool(PEAKS.search(layer.name()))


def _is_footprints(layer: Any) -> bool:
    if not isinstance(layer, QgsVectorLayer) or layer.geometryType() != QgsWkbTypes.GeometryType.PolygonGeometry:
        return False
    return bool(BUILDINGS.search(layer.name()) and height_field(layer))


def _surrounds(layer: QgsRasterLayer, dem: QgsRasterLayer) -> bool:
    outer, inner = _lonlat_box(layer), _lonlat_box(dem)
    return bool(outer.contains(inner.center()) and outer.area() > 1.5 * inner.area())


def _cell(layer: QgsRasterLayer) -> float:
    """Roughly, in square degrees."""
    return _lonlat_box(layer).area() / max(layer.width() * layer.height(), 1) or math.inf


def _lonlat_box(layer: Any) -> QgsRectangle:
    transform = QgsCoordinateTransform(layer.crs(), QgsCoordinateReferenceSystem("EPSG:4326"), QgsProject.instance())
    try:
        return transform.transformBoundingBox(layer.extent())
    except QgsCsException:
        return QgsRectangle()
