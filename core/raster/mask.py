"""Polygons turned into cells, and which cells to compute, from a raster or from polygons in any CRS."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Union

import numpy as np

from ..errors import InputError
from .bindings import Geometry, gdal, ogr
from .cells import Raster
from .crs import Reprojection
from .files.band import Band, NodataRanges, lasting_path
from .gdal_calls import gdal_errors, gdal_quiet
from .grid import Grid
from .sampling import CellMap, sample
from .window import Window

PIECE = 512
EDGE_STEPS = 256


def polygon_of(rings: list[np.ndarray]) -> Geometry:
    header = np.array([ogr.wkbPolygon, len(rings)], "<u4").tobytes()
    body = b"".join(np.array(len(ring), "<u4").tobytes() + ring.astype("<f8").tobytes() for ring in rings)
    return ogr.CreateGeometryFromWkb(b"\x01" + header + body)


class Stencil:
    """Polygons with numbers above 0. Their x is the column and their y the row."""

    def __init__(self, numbered: Iterable[tuple[int, Geometry]]) -> None:
        self._store = ogr.GetDriverByName("Memory").CreateDataSource("")
        self._layer = self._store.CreateLayer("polygons")
        self._layer.CreateField(ogr.FieldDefn("number", ogr.OFTInteger))
        for number, polygon in numbered:
            feature = ogr.Feature(self._layer.GetLayerDefn())
            feature.SetField(0, number)
            feature.SetGeometry(polygon)
            self._layer.CreateFeature(feature)

    def burn(self, window: Window, dtype: type = np.int32, down: float = 0.0, across: float = 0.0) -> np.ndarray:
        """In each cell, the number of the last polygon that holds its centre, or 0.

        `down` and `across` move the centres, in cells. `dtype` may also be `np.uint8`.
        """
        kind = gdal.GDT_Byte if dtype is np.uint8 else gdal.GDT_Int32
        canvas = gdal.GetDriverByName("MEM").Create("", window.cols, window.rows, 1, kind)
        canvas.SetGeoTransform((window.col - 0.5 + across, 1, 0, window.row - 0.5 + down, 0, 1))
        gdal.RasterizeLayer(canvas, [1], self._layer, options=["ATTRIBUTE=number"])
        return np.frombuffer(canvas.ReadRaster(), dtype).reshape(window.shape)


@dataclass(frozen=True)
class RasterSource:
    """A raster other than the DEM. As a mask it selects the cells that are neither 0 nor nodata."""

    path: str
    crs: str | None = None
    nodata: NodataRanges = ()
    use_file_nodata: bool = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "path", lasting_path(self.path))

    def open(self) -> Raster:
        return Band(self.path, 1, self.crs, self.nodata, self.use_file_nodata)

    def files(self) -> list[str]:
        return self.open().files()

    def cells(self, grid: Grid, window: Window) -> np.ndarray:
        band = self.open()
        locate = CellMap(grid, band.grid, window, tolerance=1e-3)
        chosen = np.empty(window.shape, bool)
        for piece in window.split(PIECE, PIECE):
            chosen[piece.within(window)] = np.abs(sample(band, *locate(*piece.axes()))) > 0
        return chosen


@dataclass(frozen=True)
class Polygons:
    """Polygons as WKB. They select the cells whose centres they hold. No CRS means the DEM's."""

    wkb: tuple[bytes, ...]
    crs: str = ""

    def files(self) -> list[str]:
        return []

    def cells(self, grid: Grid, window: Window) -> np.ndarray:
        with gdal_errors(InputError, "The polygons cannot be laid on the DEM", "Repair them with Fix geometries."):
            return Stencil((1, polygon) for polygon in self._in_cells(grid, window)).burn(window, np.uint8) > 0

    def _in_cells(self, grid: Grid, window: Window) -> list[Geometry]:
        """The polygons with x as column and y as row.

        They are first cut to the window, because a projection may not reach their far parts.
        """
        own = replace(grid, crs=self.crs or grid.crs)
        to_grid = Reprojection(own.crs, grid.crs)
        near_x = grid.coordinates(*window.centre)[0]
        results = []
        for box, step in boxes_around(grid, window, own):
            for wkb in self.wkb:
                for polygon in _polygons_in(_cut(ogr.CreateGeometryFromWkb(wkb), box)):
                    polygon.Segmentize(step)  # straight edges bend in another projection
                    rings = [to_grid(*np.array(ring.GetPoints())[:, :2].T) for ring in polygon]
                    results += _cell_polygons(grid, rings, near_x)
        return results


Mask = Union[RasterSource, Polygons]


def boxes_around(grid: Grid, window: Window, own: Grid) -> list[tuple[Geometry, float]]:
    """Boxes in the polygons' CRS that hold the window, each with a short length for its edges."""
    x, y = Reprojection(grid.crs, own.crs)(*grid.coordinates(*window.grown(1).lattice(33)))
    x, y = x[np.isfinite(x)], y[np.isfinite(x)]
    if not x.size:
        return []
    turn = own.full_turn
    if turn:
        x = x - turn * np.round((x - x[len(x) // 2]) / turn)
    margin_x, margin_y = np.ptp(x) / 16, np.ptp(y) / 16
    left, right, bottom, top = x.min() - margin_x, x.max() + margin_x, y.min() - margin_y, y.max() + margin_y
    boxes = []
    for shift in {0.0, turn, -turn}:
        corners = [(left, bottom), (right, bottom), (right, top), (left, top), (left, bottom)]
        boxes.append((polygon_of([np.array(corners) + (shift, 0)]), max(right - left, top - bottom) / EDGE_STEPS))
    return boxes


def _cut(geometry: Geometry, box: Geometry) -> Geometry | None:
    left, right, bottom, top = geometry.GetEnvelope()
    box_left, box_right, box_bottom, box_top = box.GetEnvelope()
    if left > box_right or right < box_left or bottom > box_top or top < box_bottom:
        return None
    geometry = geometry.GetLinearGeometry()
    with gdal_quiet():
        valid = geometry.IsValid()
    return (geometry if valid else geometry.MakeValid()).Intersection(box)


def _polygons_in(geometry: Geometry | None) -> list[Geometry]:
    if geometry is None or geometry.IsEmpty():
        return []
    if ogr.GT_Flatten(geometry.GetGeometryType()) == ogr.wkbPolygon:
        return [geometry.Clone()]
    return [polygon for part in geometry for polygon in _polygons_in(part)]


def _cell_polygons(grid: Grid, rings: list[tuple[np.ndarray, np.ndarray]], near_x: np.ndarray) -> list[Geometry]:
    """One polygon in cell coordinates; on a lon/lat grid also its copies a turn to either side."""
    turn = grid.full_turn
    copies = []
    for shift in {0.0, turn, -turn}:
        outlines = []
        for x, y in rings:
            x, y = x[np.isfinite(x)], y[np.isfinite(x)]
            if turn and x.size:
                x, y = without_jumps(x, y, turn, near_x)
            outlines.append(np.stack(grid.cells(x + shift, y, near_x=x + shift)[::-1], axis=1))
        copies.append(polygon_of(outlines))
    return copies


def without_jumps(x: np.ndarray, y: np.ndarray, turn: float, near_x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A ring's longitudes made continuous. One that circles a pole is closed over it."""
    x = np.unwrap(x * (2 * np.pi / turn)) * (turn / (2 * np.pi))
    x -= turn * np.round((x.mean() - near_x) / turn)
    if abs(x[-1] - x[0]) > turn / 2:
        pole = np.copysign(turn / 2, y.mean())
        return np.append(x, (x[-1], x[0], x[0])), np.append(y, (pole, pole, y[0]))
    return x, y
