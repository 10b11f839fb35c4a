"""The parameters of the points that a view names, and their reading."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis.core import QgsGeometry, QgsProcessingParameterCrs

from ....core import InputError, Site, quantities
from ....core.tables.words import folded
from . import parameters as define
from .heights import find_field
from .layers import Inputs
from .point_tables import read_point_rows
from .values import is_empty

NAME_FIELDS = ("name", "label", "nom", "nombre", "nome", "naam", "namn", "navn", "title")


def define_labels() -> list[Any]:
    layer = define.PointsInput("LABELS", "Points to label", [define.SourceType.TypeVector], optional=True)
    crs = QgsProcessingParameterCrs("LABELS_CRS", "CRS of a table of labels", optional=True)
    return [
        define.explained(layer, "Peaks, towns or anything else on the DEM, in any CRS. Those in sight are named."),
        define.field("LABEL_FIELD", "Label field", "Left empty, a field such as name is used.", layer="LABELS"),
        define.number(
            quantities.LABEL_HEIGHT,
            "Height of labelled points (m)",
            "How far above the ground a point must be seen. Raise it if summits hide behind their own shoulders.",
            advanced=True,
        ),
        define.explained(crs, "Left empty, lon and lat are WGS 84, and x and y are in the DEM's CRS.", advanced=True),
    ]


def name_field(headers: Sequence[str]) -> str:
    """The one that most likely names the features, or none."""
    by_form = {folded(header): header for header in reversed(headers)}
    exact = (by_form[name] for name in NAME_FIELDS if name in by_form)
    return next(exact, "") or next((header for header in headers if "name" in folded(header)), "")


def label_at(shape: QgsGeometry, name: Any) -> Site:
    """A line or a polygon is named at one point on it. Without a place it gets NaN, so that core names it."""
    point = shape.pointOnSurface().vertexAt(0)
    return Site(point.x(), point.y(), str(name).strip())


def read_labels(inputs: Inputs) -> tuple[list[Site], str | None]:
    """And their CRS."""
    rows = read_point_rows(inputs, "LABELS", "LABELS_CRS")
    given = inputs.given("LABEL_FIELD")
    field = find_field(inputs, rows.headers, "LABEL_FIELD", "LABELS") if given else name_field(rows.headers)
    if not field:
        inputs.warnings.append("LABELS has no field such as name, so its points are numbered. Choose LABEL_FIELD.")
    names = [row[rows.headers.index(field)] if field else number for number, row in enumerate(rows.values, 1)]
    labels = [label_at(shape, name) for shape, name in zip(rows.shapes, names) if not is_empty(name)]
    if field and names:
        if not labels:
            raise InputError(f"The field “{field}” of LABELS is empty. Choose another as LABEL_FIELD.", "LABEL_FIELD")
        unnamed = f" It is empty for {len(names) - len(labels):,} points, which are left out."
        inputs.notes.append(f"LABELS are named by “{field}”.{unnamed * (len(labels) < len(names))}")
    return labels, rows.crs
