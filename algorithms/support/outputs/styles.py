"""How the layers that come back are drawn, as their outputs describe it."""

from __future__ import annotations

import json
import math
from collections import deque
from contextlib import suppress
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsColorRampLegendNodeSettings,
    QgsColorRampShader,
    QgsFillSymbol,
    QgsGradientColorRamp,
    QgsGradientStop,
    QgsLineSymbol,
    QgsMapLayerLegendUtils,
    QgsMarkerSymbol,
    QgsPalettedRasterRenderer,
    QgsPalLayerSettings,
    QgsProcessingContext,
    QgsProcessingLayerPostProcessorInterface,
    QgsProject,
    QgsRasterLayer,
    QgsRasterShader,
    QgsRendererCategory,
    QgsSingleBandPseudoColorRenderer,
    QgsSingleSymbolRenderer,
    QgsTextFormat,
    QgsVectorLayerSimpleLabeling,
)
from qgis.PyQt.QtGui import QColor

from ....core import RidgelineError
from ....core.outputs import GROUP_TAG, VIEWSHED, Style, symbol_of
from ....core.raster.files.band import value_quantiles
from ....core.reports.page import tick_step
from ....core.writers.transaction.sidecars import open_quietly
from .band_times import play_bands_in_time
from .graded_styles import style_in_grades

RAMPS = json.loads((Path(__file__).parents[3] / "resources" / "ramps.json").read_text("utf-8"))
HIDDEN, VISIBLE, _ = VIEWSHED[-1].style["classes"]
STRETCH = (0.01, 0.99)
MOST_CLASSES = 12  # higher counts share classes
COMPASS = ("North", "North-east", "East", "South-east", "South", "South-west", "West", "North-west", "North")
LOSSES, GAIN = ("#fee391", "#fe9929", "#e0451f", "#a01818", "#4d0a1e"), "#3b8bc2"
GROUP_COLOURS = ("#ffd21e", "#1c7ed6", "#2f9e44", "#e03131", "#f76707", "#9c36b5", "#1d2733")  # of the values 1 to 7
SLACK = 1e-3  # of a step, for rounding

# QGIS holds only the C++ half of a post-processor, so the Python half must be kept alive until it has run.
_waiting: deque[Styler] = deque(maxlen=10_000)


class Styler(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, style: Style, label: str) -> None:
        super().__init__()
        self._style, self._label = style, label

    def postProcessLayer(self, layer: Any, context: QgsProcessingContext, feedback: Any) -> None:
        apply_style(layer, self._style)
        node = (context.project() or QgsProject.instance()).layerTreeRoot().findLayer(layer.id())
        if node and isinstance(layer, QgsRasterLayer):  # in place of QGIS's “Band 1 (Gray)”
            unit = _unit_suffix(layer.source()).strip()
            QgsMapLayerLegendUtils.setLegendNodeUserLabel(node, 0, f"{self._label} ({unit})" if unit else self._label)
            layer.legend().itemsChanged.emit()
        layer.triggerRepaint()


def style_on_load(context: QgsProcessingContext, layer: str, style: Style, label: str) -> None:
    if style and context.willLoadLayerOnCompletion(layer):
        _waiting.append(Styler(style, label))
        context.layerToLoadOnCompletionDetails(layer).setPostProcessor(_waiting[-1])


def apply_style(layer: Any, style: Style) -> None:
    if "graded" in style:
        style_in_grades(layer, style, _gradient(style["ramp"]))
    elif "categories" in style:
        _style_with_categories(layer, style)
    elif "marker" in style:
        layer.setRenderer(QgsSingleSymbolRenderer(QgsMarkerSymbol.createSimple(style["marker"])))
    elif "line" in style:
        layer.setRenderer(QgsSingleSymbolRenderer(QgsLineSymbol.createSimple(style["line"])))
    elif "classes" in style:
        _style_with_classes(layer, [one for one in style["classes"] if _can_occur(one[0], layer, style)])
    elif "change" in style:
        _style_with_changes(layer)
    elif "groups" in style:
        _style_with_groups(layer)
    elif "steps" in style:
        _style_with_steps(layer, style)
    else:
        _style_with_ramp(layer, style)
    if "label" in style:
        _label(layer, style["label"])
    if style.get("temporal"):
        play_bands_in_time(layer)


def _can_occur(value: int, layer: QgsRasterLayer, style: Style) -> bool:
    """`needs` names, by class, a setting that the file must record."""
    setting = style.get("needs", {}).get(value)
    dataset = open_quietly(layer.source()) if setting else None
    return not dataset or any(key.endswith(setting) for key in dataset.GetMetadata())


def _unit_suffix(source: str) -> str:
    dataset = open_quietly(source)
    unit = dataset.GetRasterBand(1).GetUnitType() if dataset and dataset.RasterCount else ""
    return symbol if (symbol := symbol_of(unit)) in ("", "°") else f" {symbol}"


def _style_with_categories(layer: Any, style: Style) -> None:
    """The expression `by` gives each feature's category by its number. Each changes the common symbol."""
    kinds = {"line": QgsLineSymbol, "fill": QgsFillSymbol, "marker": QgsMarkerSymbol}
    kind, common = next((kind, style[name]) for name, kind in kinds.items() if name in style)
    categories = [
        QgsRendererCategory(number, kind.createSimple({**common, **own}), label)
        for number, (label, own) in enumerate(style["categories"])
    ]
    layer.setRenderer(QgsCategorizedSymbolRenderer(style["by"], categories))


def _style_with_classes(layer: QgsRasterLayer, classes: list[Any]) -> None:
    palette = [QgsPalettedRasterRenderer.Class(value, QColor(colour), label) for value, colour, label in classes]
    layer.setRenderer(QgsPalettedRasterRenderer(layer.dataProvider(), 1, palette))


def _style_with_groups(layer: QgsRasterLayer) -> None:
    """A value is the sum of groups that the metadata name. Of many groups, only the sums that occur get a class."""
    dataset = open_quietly(layer.source())
    tags = ((key.partition(GROUP_TAG)[2], name) for key, name in (dataset.GetMetadata() if dataset else {}).items())
    names = dict(sorted((int(value), name) for value, name in tags if value.isdigit()))
    values: Any = range(1, sum(names) + 1)
    if len(values) > MOST_CLASSES:
        values = [int(one.value) for one in QgsPalettedRasterRenderer.classDataFromRaster(layer.dataProvider(), 1)]
    classes = [HIDDEN]
    for value in filter(None, values):
        *others, last = (name for bit, name in names.items() if value & bit)
        colour = (
            QColor(GROUP_COLOURS[value - 1])
            if value <= len(GROUP_COLOURS)
            else QColor.fromHsv(value * 137 % 360, 170, 220)
        )
        colour.setAlpha(200)
        classes.append([value, colour, f"{', '.join(others)} and {last}" if others else f"Only {last}"])
    _style_with_classes(layer, classes)


def _label(layer: Any, field: str) -> None:
    text, settings = QgsTextFormat(), QgsPalLayerSettings()
    text.buffer().setEnabled(True)
    settings.fieldName, settings.dist = field, 2
    settings.setFormat(text)
    layer.setLabeling(QgsVectorLayerSimpleLabeling(settings))
    layer.setLabelsEnabled(True)


def _gradient(name: str) -> QgsGradientColorRamp:
    first, *between, last = map(QColor, RAMPS[name])
    stops = [QgsGradientStop(index / (len(between) + 1), colour) for index, colour in enumerate(between, start=1)]
    return QgsGradientColorRamp(first, last, False, stops)


def _style_with_counts(layer: QgsRasterLayer, style: Style, most: int) -> None:
    """Classes of whole numbers. `most` comes from a sample of a large raster, so the last class is open."""
    if most <= 1:
        _style_with_classes(layer, [HIDDEN, VISIBLE])
        return
    width = 1 if most <= MOST_CLASSES else round(tick_step(most))
    firsts, gradient, steps = range(1, most + 1, width), _gradient(style["ramp"]), [HIDDEN]
    for number, first in enumerate(firsts):
        last = None if first == firsts[-1] else first + width - 1
        counts = f"≥ {first:,}" if last is None else f"{first:,}" + f" to {last:,}" * (width > 1)
        steps.append([last, gradient.color(number / (len(firsts) - 1)), style.get("counted", "{}").format(counts)])
    _style_with_steps(layer, {**style, "steps": steps})


def _style_with_changes(layer: QgsRasterLayer) -> None:
    """Losses are in reds. What is too small to matter is clear, so that the map under it shows."""
    try:
        least, most = value_quantiles(layer.source(), (0, 1))
    except RidgelineError:
        least = most = 0.0
    step, unit = tick_step(max(-least, most, 1)), _unit_suffix(layer.source())
    bounds = [step / 5, *(step * times for times in (1, 2, 3, 5))]
    labels = [f"{low:,g} to {high:,g}{unit}" for low, high in zip(bounds, bounds[1:])] + [f"≥ {bounds[-1]:,g}{unit}"]
    losses = [[-low, colour, f"Loses {label}"] for low, colour, label in zip(bounds, LOSSES, labels) if -low >= least]
    steps = [*losses[::-1], [bounds[0], "#00ffffff", "No change"], [None, GAIN, f"Gains ≥ {bounds[0]:,g}{unit}"]]
    _style_with_steps(layer, {"steps": steps, "opacity": 0.8})


def _style_with_steps(layer: QgsRasterLayer, style: Style) -> None:
    """Each step reaches up to its value. The last has none, and takes the rest."""
    shader = QgsColorRampShader(0, style["steps"][-2][0], None, QgsColorRampShader.Type.Discrete)
    shader.setColorRampItemList(
        [
            QgsColorRampShader.ColorRampItem(math.inf if value is None else value, QColor(colour), label)
            for value, colour, label in style["steps"]
        ]
    )
    _shade(layer, shader, style)


def _style_with_ramp(layer: QgsRasterLayer, style: Style) -> None:
    """Between round values. The legend lists these, since QGIS rewrites such labels when the stretch is changed."""
    least, low, high, most = 0.0, 0.0, 1.0, 1.0
    with suppress(RidgelineError):
        least, low, high, most = value_quantiles(layer.source(), (0, *STRETCH, 1))
    if style.get("counts"):
        _style_with_counts(layer, style, round(most))
        return
    low, high, unit = style.get("low", low), style.get("high", high), _unit_suffix(layer.source())
    if "compass" in style:
        values = [float(azimuth) for azimuth in range(0, 361, 45)]
        labels = [f"{point}, {value:g}°" for point, value in zip(COMPASS, values)]
    else:
        step = tick_step(high - low if high > low else 1)
        first = math.floor(low / step + SLACK)
        values = [number * step for number in range(first, max(math.ceil(high / step - SLACK), first + 1) + 1)]
        labels = [f"{value:,.10g}{unit}" for value in values]
        labels[0] = "≤ " * (least < values[0] - SLACK * step) + labels[0]
        labels[-1] = "≥ " * (most > values[-1] + SLACK * step) + labels[-1]
    gradient, legend = _gradient(style["ramp"]), QgsColorRampLegendNodeSettings()
    ramp = QgsColorRampShader(values[0], values[-1], gradient.clone())
    legend.setSuffix(unit)
    legend.setUseContinuousLegend(False)
    ramp.setLegendSettings(legend)
    ramp.setColorRampItemList(
        [
            QgsColorRampShader.ColorRampItem(value, gradient.color(number / (len(values) - 1)), label)
            for number, (value, label) in enumerate(zip(values, labels))
        ]
    )
    _shade(layer, ramp, style)


def _shade(layer: QgsRasterLayer, ramp: QgsColorRampShader, style: Style) -> None:
    low, high = ramp.minimumValue(), ramp.maximumValue()
    shader = QgsRasterShader(low, high)
    shader.setRasterShaderFunction(ramp)
    renderer = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), 1, shader)
    renderer.setClassificationMin(low)
    renderer.setClassificationMax(high)
    renderer.setOpacity(style.get("opacity", 1.0))
    layer.setRenderer(renderer)
