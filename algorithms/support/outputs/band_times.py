"""Rasters with a band for each moment, played by the Temporal Controller."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from qgis.core import Qgis, QgsDateTimeRange, QgsPalettedRasterRenderer, QgsRasterLayer
from qgis.PyQt.QtCore import QDateTime, Qt

from ....core.writers.transaction.sidecars import open_quietly

PLAYS_BANDS = Qgis.QGIS_VERSION_INT >= 33800  # before that, the plugin turns them itself


def band_ranges(source: str) -> dict[int, QgsDateTimeRange]:
    """Each band lasts until the next, or lies round its time if it is a mean. Empty unless several all have a time."""
    dataset = open_quietly(source)
    starts = [_time_of(dataset.GetRasterBand(number + 1)) for number in range(dataset.RasterCount if dataset else 0)]
    if len(starts) < 2 or not all(start.isValid() for start in starts):
        return {}
    edges = [*starts, starts[-1].addSecs(starts[-2].secsTo(starts[-1]))]
    if any(key.endswith("TIME_STAMP") and value == "middle" for key, value in dataset.GetMetadata().items()):
        edges = [edge.addSecs(starts[1].secsTo(starts[0]) // 2) for edge in edges]
    return {band: QgsDateTimeRange(*span, True, False) for band, span in enumerate(zip(edges, edges[1:]), start=1)}


def _time_of(band: Any) -> QDateTime:
    name, seconds = band.GetDescription(), band.GetMetadataItem("NETCDF_DIM_time")
    if seconds and band.GetDataset().GetMetadataItem("time#units") == "seconds since 1970-01-01 00:00:00":
        return QDateTime.fromMSecsSinceEpoch(round(1000 * float(seconds))).toUTC()
    return QDateTime.fromString(name, Qt.DateFormat.ISODate).toUTC() if "T" in name else QDateTime()


def play_bands_in_time(layer: QgsRasterLayer) -> None:
    if not (ranges := band_ranges(layer.source())):
        return
    properties = layer.temporalProperties()
    if PLAYS_BANDS:
        properties.setMode(Qgis.RasterTemporalMode.FixedRangePerBand)
        properties.setFixedRangePerBand(ranges)
    else:
        properties.setMode(properties.ModeFixedTemporalRange)
        properties.setFixedTemporalRange(QgsDateTimeRange(ranges[1].begin(), ranges[len(ranges)].end(), True, False))
    properties.setIsActive(True)


def show_moment(layers: Iterable[Any], frame: QgsDateTimeRange) -> None:
    """Before QGIS 3.38: turn each series to the band in which the controller's frame begins."""
    for layer in layers:
        if not (isinstance(layer, QgsRasterLayer) and layer.temporalProperties().isActive() and layer.bandCount() > 1):
            continue
        renderer, ranges = layer.renderer(), band_ranges(layer.source()) if layer.providerType() == "gdal" else {}
        band = next((band for band, span in ranges.items() if span.contains(frame.begin())), None)
        if band is None or renderer.usesBands() == [band]:
            continue
        if isinstance(renderer, QgsPalettedRasterRenderer):
            turned = QgsPalettedRasterRenderer(layer.dataProvider(), band, renderer.classes())
            turned.copyCommonProperties(renderer)
            layer.setRenderer(turned)
        elif hasattr(renderer, "setBand"):
            renderer.setBand(band)
        layer.triggerRepaint()
