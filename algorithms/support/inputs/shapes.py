"""Points that stand for a geometry: its own, or evenly spaced ones along a line or inside a polygon."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np
from qgis.core import QgsGeometry, QgsPoint, QgsWkbTypes

from ....core import InputError
from ....core.raster.crs import degrees_per_unit, horizontal_crs

Place = tuple[float, float, float]  # z is NaN where there is none
Kind = QgsWkbTypes.GeometryType
USUAL_COUNT = 500  # about the most points that a layer gives unless the spacing is chosen
MAX_COUNT = 1_000_000


class Ruler:
    """Metres in a CRS's units. That is exact enough to space points."""

    def __init__(self, crs: str | None) -> None:
        found = horizontal_crs(crs) if crs else None
        self._degrees = degrees_per_unit(found) if found and found.IsGeographic() else 0.0
        self._metres = 1.0
        if found:
            self._metres = found.GetSemiMajor() * math.radians(self._degrees) or found.GetLinearUnits()

    def scales(self, y: float) -> np.ndarray:
        """Metres per unit of x and of y."""
        return self._metres * np.array([max(math.cos(math.radians(y * self._degrees)), 1e-6), 1])


def is_extended(shape: QgsGeometry) -> bool:
    return not shape.isEmpty() and any(part.dimension() for part in shape.constParts())


def usual_spacing(cell: float, shapes: Sequence[QgsGeometry], ruler: Ruler) -> float:
    """A cell of the DEM, or more where that would give very many points."""
    length, area = _size(shapes, ruler)
    return float(f"{max(cell, length / USUAL_COUNT, math.sqrt(area / USUAL_COUNT)):.3g}")


def check_spacing(spacing: float, shapes: Sequence[QgsGeometry], ruler: Ruler) -> None:
    length, area = _size(shapes, ruler)
    if not spacing > 0 or length / spacing + area / spacing**2 > MAX_COUNT:
        raise InputError(
            f"A POINT_SPACING of {spacing:g} m gives over {MAX_COUNT:,} points. Give a larger one.", "POINT_SPACING"
        )


def places_in(shape: QgsGeometry, spacing: float, ruler: Ruler) -> Iterator[Place]:
    for part in _parts(shape):
        if part.type() == Kind.PointGeometry:
            yield from ((vertex.x(), vertex.y(), vertex.z()) for vertex in part.vertices())
        else:
            yield from (_along if part.type() == Kind.LineGeometry else _inside)(part, spacing, ruler)


def _parts(shape: QgsGeometry) -> list[QgsGeometry]:
    """With curves as short straight pieces."""
    return (
        [] if shape.isEmpty() else [QgsGeometry(part.segmentize()) for part in shape.constParts() if not part.isEmpty()]
    )


def _scales(part: QgsGeometry, ruler: Ruler) -> np.ndarray:
    return ruler.scales(part.boundingBox().center().y())


def _size(shapes: Sequence[QgsGeometry], ruler: Ruler) -> tuple[float, float]:
    """The length of the lines and the area of the polygons."""
    parts = [part for shape in shapes for part in _parts(shape)]
    length = sum(_stations(part, ruler)[1][-1] for part in parts if part.type() == Kind.LineGeometry)
    area = sum(part.area() * _scales(part, ruler).prod() for part in parts if part.type() == Kind.PolygonGeometry)
    return float(length), float(area)


def _stations(line: QgsGeometry, ruler: Ruler) -> tuple[np.ndarray, np.ndarray]:
    """The vertices, and the metres from the start to each."""
    vertices = np.array([(vertex.x(), vertex.y(), vertex.z()) for vertex in line.vertices()])
    steps = np.hypot(*(np.diff(vertices[:, :2], axis=0) * _scales(line, ruler)).T)
    return vertices, np.concatenate([[0], np.cumsum(steps)])


def _along(line: QgsGeometry, spacing: float, ruler: Ruler) -> list[Place]:
    """From end to end, no farther apart than `spacing`."""
    vertices, stations = _stations(line, ruler)
    wanted = np.linspace(0, stations[-1], math.ceil(stations[-1] / spacing - 1e-6) + 1)
    if len(wanted) > 1 and (vertices[0, :2] == vertices[-1, :2]).all():
        wanted = wanted[:-1]
    x, y, z = (np.interp(wanted, stations, axis).tolist() for axis in vertices.T)
    return list(zip(x, y, z))


def _inside(polygon: QgsGeometry, spacing: float, ruler: Ruler) -> list[Place]:
    """A square grid, found row by row so that a thin polygon costs little. One too small for it gets one point."""
    box, (across, up) = polygon.boundingBox(), spacing / _scales(polygon, ruler)
    valid = polygon if polygon.isGeosValid() else polygon.makeValid()
    columns = _centred(box.xMinimum(), box.xMaximum(), across)
    places: list[Place] = []
    for y in map(float, _centred(box.yMinimum(), box.yMaximum(), up)[::-1]):
        row = QgsGeometry.fromPolyline([QgsPoint(box.xMinimum(), y), QgsPoint(box.xMaximum(), y)])
        for piece in _parts(valid.intersection(row)):
            ends = piece.boundingBox()
            within = (columns >= ends.xMinimum()) & (columns < ends.xMaximum())
            places += [(x, y, math.nan) for x in map(float, columns[within])]
    if not places:
        point = valid.pointOnSurface()  # named, or it would be freed under its iterator
        places = [(vertex.x(), vertex.y(), math.nan) for vertex in point.vertices()]
    return places


def _centred(low: float, high: float, step: float) -> np.ndarray:
    count = max(round((high - low) / step), 1)
    return (low + high) / 2 + (np.arange(count) - (count - 1) / 2) * step
