"""Lines, such as streets, widened into polygons."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from ..errors import InputError
from ..geodesy.ellipsoid import Geodesy
from ..raster.bindings import Geometry, ogr
from ..raster.crs import Reprojection
from ..raster.gdal_calls import gdal_quiet
from ..raster.mask import Polygons
from ..scene.solids.outlines import as_geometry, as_rings, singles, union
from ..workers import Workers

BEND_STEP = 0.2  # radians


def as_polygons(wkb: Sequence[bytes], crs: str, width: float | None, geodesy: Geodesy, workers: Workers) -> Polygons:
    """Lines get `width` true metres, and end square, so that streets that meet end to end do not overlap."""
    grid = geodesy.grid
    there, back = Reprojection(crs, grid.crs), Reprojection(grid.crs, crs)
    shapes, has_lines = list(wkb), False
    for number, shape in enumerate(wkb):
        workers.check()
        whole = _read(shape)
        if not (lines := list(_lines_of(whole))):
            continue
        if not width:
            raise InputError("AREAS holds lines. Give their WIDTH in metres.", "WIDTH")
        has_lines, pieces = True, singles(whole)
        for line in lines:
            rows, cols = grid.cells(*there(*line.T))
            if not np.isfinite(steps := geodesy.steps(rows.mean(), cols.mean())).all():
                continue
            by_col, by_row = steps[::2] + 1j * steps[1::2]  # metres east and north, as complex numbers
            for rings in as_rings(_strip((cols - cols[0]) * by_col + (rows - rows[0]) * by_row, width)):
                metres = (ring[:, 0] + 1j * ring[:, 1] for ring in rings)
                cells = (
                    (rows[0] + _parts(ring, by_row, by_col), cols[0] + _parts(ring, by_col, by_row)) for ring in metres
                )
                pieces.append(as_geometry([np.column_stack(back(*grid.coordinates(*ring))) for ring in cells]))
        shapes[number] = bytes(union(pieces).ExportToWkb())
    if width and not has_lines:
        workers.warn("WIDTH is not used, since AREAS holds no lines. Leave it empty.")
    return Polygons(tuple(shapes), crs)


def _read(wkb: bytes) -> Geometry | None:
    with gdal_quiet(), suppress(RuntimeError, AttributeError):  # GDAL raises or returns None, as the host has set it
        return ogr.CreateGeometryFromWkb(wkb).GetLinearGeometry()
    return None


def _lines_of(geometry: Geometry | None) -> Iterator[np.ndarray]:
    kind = geometry and ogr.GT_Flatten(geometry.GetGeometryType())
    if geometry and kind == ogr.wkbLineString and geometry.GetPointCount() > 1:
        yield np.array(geometry.GetPoints())[:, :2]
    elif geometry and kind in (ogr.wkbMultiLineString, ogr.wkbGeometryCollection):
        for part in geometry:
            yield from _lines_of(part)


def _strip(points: np.ndarray, width: float) -> Geometry:
    starts, ends = (end[np.diff(points) != 0] for end in (points[:-1], points[1:]))
    aside = 0.5j * width * (ends - starts) / np.abs(ends - starts)
    rings = list(np.column_stack([starts + aside, starts - aside, ends - aside, ends + aside, starts + aside]))
    # Bends are filled only between the two edges that meet there, or they would reach past an end that is near.
    for corner, first, second in zip(starts[1:], aside[:-1], aside[1:]):
        turn = np.angle(second / first)
        arc = -np.sign(turn) * first * np.exp(1j * np.linspace(0, turn, 2 + int(abs(turn) / BEND_STEP)))
        rings.append(corner + np.concatenate([[0], arc, [0]]))
    return union(as_geometry([np.column_stack([ring.real, ring.imag])]) for ring in rings)


def _parts(metres: np.ndarray, step: complex, other: complex) -> np.ndarray:
    """How many of one of two steps lead to these places."""
    return (metres / other).imag / (step / other).imag
