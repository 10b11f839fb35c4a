"""Faces and points in grades of one field, on the map and in the 3D view."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from qgis.core import (
    Qgis,
    QgsFeatureRequest,
    QgsFillSymbol,
    QgsGraduatedSymbolRenderer,
    QgsLineSymbol,
    QgsMarkerSymbol,
    QgsRendererRange,
    QgsWkbTypes,
)
from qgis.PyQt.QtGui import QColor

from ....core.daylight.results import AFTER
from ....core.outputs import Style
from ....core.reports.page import tick_step

MOST_SAMPLED = 50_000
TOP = 0.98  # the quantile that the grades span
BALL_METRES = 0.25  # for each millimetre of a marker


def style_in_grades(layer: Any, style: Style, gradient: Any) -> None:
    """By the field `graded`, or by its value after a proposal. They start at 0, unless the style is `from_lowest`."""
    names = layer.fields().names()
    wanted = (name[:length] for name in (style["graded"] + AFTER, style["graded"]) for length in (None, 10))
    field = next((name for name in wanted if name in names), "")  # a shapefile cuts its names short
    request = QgsFeatureRequest().setSubsetOfAttributes([field], layer.fields()).setLimit(MOST_SAMPLED)
    values = [one[field] for one in layer.getFeatures(request) if isinstance(one[field], (int, float))] if field else []
    bottom, top = np.quantile(values or [0, 1], (1 - TOP, TOP)).tolist()
    bottom *= style.get("from_lowest", False)
    step, unit = tick_step(max(top - bottom, 0.01)), style["unit"] if style["unit"] in "%" else f" {style['unit']}"
    first, grades = math.floor(bottom / step), []
    count = max(math.ceil(top / step) - first, 2)
    for number in range(count):
        low, high, is_last = (first + number) * step, (first + number + 1) * step, number == count - 1
        label = (
            f"≥ {low:,.10g}"
            if is_last
            else f"≤ {high:,.10g}"
            if first and not number
            else f"{low:,.10g} to {high:,.10g}"
        )
        colour = gradient.color(0.1 + 0.9 * number / (count - 1))
        symbol = _symbol(colour, style, layer.geometryType() == QgsWkbTypes.GeometryType.LineGeometry)
        grades.append(QgsRendererRange(low if number else 0, 1e15 if is_last else high, symbol, label + unit))
    renderer = QgsGraduatedSymbolRenderer(field, grades)
    if "tilt" in names:  # as seen from above: roofs over walls
        renderer.setOrderBy(QgsFeatureRequest.OrderBy([QgsFeatureRequest.OrderByClause("tilt", False)]))
        renderer.setOrderByEnabled(True)
    layer.setRenderer(renderer)
    if QgsWkbTypes.hasZ(layer.wkbType()) and not style.get("flat"):
        _style_in_3d(layer, style, field, grades)


def _symbol(colour: QColor, style: Style, is_line: bool) -> Any:
    if is_line:
        return QgsLineSymbol.createSimple({"color": colour.name(), "width": "1.2", "capstyle": "round"})
    if "size" in style:
        outline = {"outline_color": "#ffffff"} if style["size"] > 2 else {"outline_style": "no"}
        return QgsMarkerSymbol.createSimple({"color": colour.name(), "size": str(style["size"]), **outline})
    return QgsFillSymbol.createSimple(
        {"color": colour.name(), "outline_color": colour.darker(140).name(), "outline_width": "0.1"}
    )


def _style_in_3d(layer: Any, style: Style, field: str, grades: list[Any]) -> None:
    try:
        from qgis import _3d
    except ImportError:  # a QGIS that was built without it
        return
    root = _3d.QgsRuleBased3DRenderer.Rule(None)
    clamping = getattr(Qgis, "AltitudeClamping", None)  # from QGIS 3.26
    for number, grade in enumerate(grades):
        material, colour = _3d.QgsPhongMaterialSettings(), grade.symbol().color()
        material.setAmbient(colour.darker(130))
        material.setDiffuse(colour.darker(250))
        material.setSpecular(QColor("black"))
        symbol = _3d.QgsPoint3DSymbol() if "size" in style else _3d.QgsPolygon3DSymbol()
        symbol.setAltitudeClamping(clamping.Absolute if clamping else _3d.Qgs3DTypes.AltitudeClamping(0))
        (getattr(symbol, "setMaterialSettings", None) or symbol.setMaterial)(material)
        if "size" in style:
            shapes = getattr(Qgis, "Point3DShape", None) or _3d.QgsPoint3DSymbol.Shape  # from QGIS 3.36
            symbol.setShape(shapes.Sphere)
            symbol.setShapeProperties({"radius": BALL_METRES * style["size"]})
        rule = f'"{field}" {">" if number else ">="} {grade.lowerValue()} AND "{field}" <= {grade.upperValue()}'
        root.appendChild(_3d.QgsRuleBased3DRenderer.Rule(symbol, rule, grade.label()))
    layer.setRenderer3D(_3d.QgsRuleBased3DRenderer(root))
