"""Rasters with a band for each moment, played by the Temporal Controller."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from qgis.core import Qgis, QgsDateTimeRange, QgsPalettedRasterRenderer, QgsRasterLayer
from qgis.PyQt.QtCore import QDateTime, Qt

from ....core import RidgelineError
from ....core.raster.files.band import band_names

PLAYS_BANDS = Qgis.QGIS_VERSION_INT >= 33800  # before that, the plugin turns them itself


def band_ranges(path: str) -> dict[int, QgsDateTimeRange]:
    """Each band lasts until the next. Empty unless there are several bands, all named for a time."""
    try:
        names = band_names(path)
    except RidgelineError:
        return {}
    starts = [QDateTime.fromString(name, Qt.DateFormat.ISODate).toUTC() for name in names if "T" in name]
    if len(starts) < max(len(names), 2) or not all(start.isValid() for start in starts):
        return {}
    ends = [*starts[1:], starts[-1].addSecs(starts[-2].secsTo(starts[-1]))]
    return {band: QgsDateTimeRange(*span, True, False) for band, span in enumerate(zip(starts, ends), start=1)}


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
