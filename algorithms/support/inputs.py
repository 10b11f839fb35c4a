"""Parameter values and layers, as the plain objects that core takes."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator, Mapping
from dataclasses import fields, replace
from datetime import date, datetime, timedelta, timezone
from typing import Any, TypeVar

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeatureRequest,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeatureSource,
    QgsProcessingParameters,
    QgsProcessingUtils,
    QgsRasterLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import Qt

from ...core import DemSource, InputError, Polygons, RasterSource, Resources, Search, Site
from ...core.raster.band import Band, resolve
from ...core.raster.grid import Extent

AnySite = TypeVar("AnySite", bound=Site)


def is_empty(value: Any) -> bool:
    return (
        value is None or (isinstance(value, str) and not value.strip()) or (hasattr(value, "isNull") and value.isNull())
    )


def wkt(crs: QgsCoordinateReferenceSystem) -> str | None:
    return crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED) if crs.isValid() else None


class Inputs:
    def __init__(
        self, algorithm: QgsProcessingAlgorithm, parameters: dict[str, Any], context: QgsProcessingContext
    ) -> None:
        self._algorithm, self._parameters, self._context = algorithm, parameters, context
        self.dem_crs = QgsCoordinateReferenceSystem()
        self.vector_files: list[str] = []

    def check_raster_paths(self) -> None:
        """Core finds each raster that is no layer, or says why not."""
        for definition in self._algorithm.parameterDefinitions():
            key, value = definition.name(), self._parameters.get(definition.name())
            if definition.type() == "raster" and isinstance(value, str) and value and not self._raster_layer(key):
                resolve(value)

    def given(self, key: str) -> bool:
        return self._algorithm.parameterDefinition(key) is not None and not is_empty(self._parameters.get(key))

    def get(self, kind: str, key: str, *more: Any) -> Any:
        """`kind` completes the name of a `parameterAs…` method."""
        return getattr(self._algorithm, f"parameterAs{kind}")(self._parameters, key, self._context, *more)

    def number(self, key: str) -> float:
        return float(self.get("Double", key))

    def optional_number(self, key: str) -> float | None:
        return self.number(key) if self.given(key) else None

    def whole(self, key: str) -> int:
        """Also for choices: `parameterAsEnum` would silently take the default in place of one out of range."""
        return int(self.get("Int", key))

    def text(self, key: str) -> str | None:
        return self.get("String", key).strip() or None

    def crs(self, key: str) -> str | None:
        return wkt(self.get("Crs", key)) if self.given(key) else None

    def day(self, key: str) -> date:
        value = QgsProcessingParameters.parameterAsDate(
            self._algorithm.parameterDefinition(key), self._parameters, self._context
        )
        if not value.isValid():
            raise InputError(f"{key} is no date. Give one such as 2025-06-21.")
        return date(value.year(), value.month(), value.day())

    def moment(self, key: str) -> datetime:
        """It has a time zone only if the value names one."""
        value = self.get("DateTime", key)
        if not value.isValid():
            raise InputError(f"{key} is no date and time. Give one such as 2025-06-21T14:30:00.")
        zone = None if value.timeSpec() == Qt.TimeSpec.LocalTime else timezone(timedelta(seconds=value.offsetFromUtc()))
        return datetime.combine(value.date().toPyDate(), value.time().toPyTime(), zone)

    def dem(self) -> DemSource:
        source, band = self.raster("INPUT", self.whole("BAND")), self.whole("BAND")
        if source is None:
            raise InputError("INPUT is empty. Choose a DEM.")
        layer = self._raster_layer("INPUT")
        self.dem_crs = layer.crs() if layer else QgsCoordinateReferenceSystem.fromWkt(Band(source.path).grid.crs)
        geoid = self.text("GEOID") if self.given("GEOID") else None
        return DemSource(
            source.path, band, self.get("Int", "Z_UNIT"), geoid, source.crs, source.nodata, source.use_file_nodata
        )

    def raster(self, key: str, band: int = 1) -> RasterSource | None:
        if not self.given(key):
            return None
        layer = self._raster_layer(key)
        return _raster_source(layer, band) if layer else RasterSource(str(self._parameters[key]))

    def area(self) -> dict[str, Any]:
        """The `extent` and `mask` arguments. Read the DEM first."""
        return {"extent": self.extent(), "mask": self._mask() if self.given("MASK") else None}

    def extent(self, crs: QgsCoordinateReferenceSystem | None = None) -> Extent | None:
        """In the DEM's CRS, unless another is given."""
        if not self.given("EXTENT"):
            return None
        box = self.get("Extent", "EXTENT", self.dem_crs if crs is None else crs)
        if box.isNull():
            raise InputError(
                "EXTENT cannot be read. Give xmin,xmax,ymin,ymax and its CRS, as in 9.8,9.9,46.7,46.8 [EPSG:4326]."
            )
        return box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()

    def search(self, defaults: Search = Search(), for_points: bool = False) -> Search:
        readers: dict[str, Any] = {
            "sectors": self.whole,
            "engine": self.whole,
            "curvature": lambda key: self.get("Boolean", key),
        }
        names = [field.name for field in fields(Search) if self._algorithm.parameterDefinition(field.name.upper())]
        if for_points and self.whole("HEIGHT_MODE"):  # each site carries its absolute height
            names.remove("observer_height")
        return replace(defaults, **{name: readers.get(name, self.number)(name.upper()) for name in names})

    def resources(self) -> Resources:
        checkpoint, scheduler = (self.text(key) if self.given(key) else None for key in ("CHECKPOINT", "SCHEDULER"))
        return Resources(self.whole("THREADS"), self.number("MEMORY"), checkpoint, scheduler)

    def polygons(self, source: Any, key: str) -> Polygons:
        if source is None or QgsWkbTypes.geometryType(source.wkbType()) != QgsWkbTypes.GeometryType.PolygonGeometry:
            raise InputError(f"{key} cannot be read as polygons. Choose another layer.")
        shapes = tuple(bytes(feature.geometry().asWkb()) for feature in _features(source) if feature.hasGeometry())
        return Polygons(shapes, wkt(source.sourceCrs()) or "")

    def sites(
        self, template: AnySite, more_fields: Mapping[str, str] | None = None
    ) -> tuple[list[AnySite], str | None]:
        """Copies of `template` at each point, and their CRS. `more_fields` maps attributes to field parameters."""
        template = replace(template, height=self.number("OBSERVER_HEIGHT"), absolute=bool(self.whole("HEIGHT_MODE")))
        if self.given("POINT"):
            point, crs = self.get("Point", "POINT"), self.get("PointCrs", "POINT")
            return [replace(template, x=point.x(), y=point.y())], wkt(crs)
        source = self.get("Source", "POINTS") if self.given("POINTS") else None
        if source is None:
            raise InputError("There are no points. Give a point layer as POINTS, or pick a POINT on the map.")
        if layer := self.get("VectorLayer", "POINTS"):
            self.vector_files.append(layer.source().partition("|")[0])
        keys = {"name": "NAME_FIELD", "height": "HEIGHT_FIELD", **(more_fields or {})}
        columns = {name: self._column(source, key) for name, key in keys.items() if self.given(key)}
        sites = []
        for number, feature in enumerate(_features(source), start=1):
            values = {name: feature[column] for name, column in columns.items() if not is_empty(feature[column])}
            name = str(values.pop("name", number))
            numbers: dict[str, Any] = {key: _as_number(value) for key, value in values.items()}
            places = [(vertex.x(), vertex.y()) for vertex in feature.geometry().vertices()] or [(math.nan, math.nan)]
            for part, (x, y) in enumerate(places, start=1):
                sites.append(
                    replace(template, x=x, y=y, name=name if len(places) == 1 else f"{name}.{part}", **numbers)
                )
        return sites, wkt(source.sourceCrs())

    def _raster_layer(self, key: str) -> QgsRasterLayer | None:
        """None for a file that is not loaded: QGIS would scan it, and save statistics beside it or inside its zip."""
        value = self._parameters.get(key)
        is_file = isinstance(value, str) and os.path.isfile(value)
        if is_file and not QgsProcessingUtils.mapLayerFromString(value, self._context, allowLoadingNewLayers=False):
            return None
        return self.get("RasterLayer", key)

    def _column(self, source: Any, key: str) -> int:
        column = source.fields().lookupField(self.get("String", key))
        if column < 0:
            raise InputError(
                f"{key} is {self.text(key)!r}, which the points lack. "
                f"Choose from: {', '.join(source.fields().names())}."
            )
        return int(column)

    def _mask(self) -> RasterSource | Polygons:
        layer = self.get("Layer", "MASK")
        return _raster_source(layer, 1) if isinstance(layer, QgsRasterLayer) else self.polygons(layer, "MASK")


def _features(source: Any) -> Iterator[Any]:
    if isinstance(source, QgsProcessingFeatureSource):
        return iter(
            source.getFeatures(QgsFeatureRequest(), QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks)
        )
    return iter(source.getFeatures())


def _as_number(value: Any) -> float:
    """NaN for text that is no number, so that core names the point."""
    try:
        return float(str(value).replace(",", "."))
    except ValueError:
        return math.nan


def _raster_source(layer: QgsRasterLayer, band: int) -> RasterSource:
    if layer.providerType() != "gdal":
        raise InputError(
            f"“{layer.name()}” is no raster file but a {layer.providerType().upper()} layer, such as a WMS or XYZ "
            "web map, which holds pictures. Choose a raster file, or export the layer to one if it holds values."
        )
    provider, path = layer.dataProvider(), layer.source()
    path = path if os.path.exists(path) else path.partition("|")[0]
    if provider is None or not 1 <= band <= provider.bandCount():
        return RasterSource(path)
    ranges = ((limits.min(), limits.max()) for limits in provider.userNoDataValues(band))
    return RasterSource(
        path,
        wkt(layer.crs()) if layer.crs() != provider.crs() else None,
        tuple((-math.inf if math.isnan(low) else low, math.inf if math.isnan(high) else high) for low, high in ranges),
        provider.useSourceNoDataValue(band) or not provider.sourceHasNoDataValue(band),
    )
