"""The cells under polygons, against GEOS's intersections."""

import numpy as np
import pytest
from osgeo import ogr

from ridgeline.core.raster.crs import Reprojection
from ridgeline.core.raster.grid import Grid
from ridgeline.core.raster.mask import Polygons, polygon_of
from ridgeline.core.raster.window import Window
from ridgeline.core.receivers.zonal import ZoneCells
from ridgeline.core.workers import Workers
from ridgeline.tests.helpers import UTM, wkt

GRID = Grid((0.0, 10.0, 0.0, 200.0, 0.0, -10.0), 20, 24, wkt(UTM))
SHAPES = [
    "POLYGON ((13 17, 201 44, 120 190, 13 17), (90 60, 130 66, 111 120, 90 60))",
    "MULTIPOLYGON (((20 20, 20 80, 70 80, 70 20, 20 20)), ((150 150, 190 155, 160 199, 150 150)))",
    "POLYGON ((101 101, 104 102, 102 107, 101 101))",
    "POLYGON ((-500 -300, 700 -280, 100 130, -500 -300))",
]


def laid(shapes, grid=GRID, crs=""):
    wkb = tuple(bytes(ogr.CreateGeometryFromWkt(shape).ExportToWkb()) if shape else b"" for shape in shapes)
    with Workers(1, None) as workers:
        return ZoneCells.of(Polygons(wkb, crs), grid, grid.window, workers)


def shares_of(cells, grid=GRID, tile=(7, 9), chosen=None):
    shares = np.zeros((len(cells.sizes), *grid.window.shape))
    for window in grid.window.split(*tile):
        runs = cells.runs(window)
        runs = runs if chosen is None else runs.among(chosen[window.within(grid.window)])
        zones, places, values = runs.members()
        np.add.at(shares, (zones, window.row + places // window.cols, window.col + places % window.cols), values)
        assert runs.sums(np.full(window.shape, 2.0)).sum() == pytest.approx(2 * values.sum())
    return shares


def test_shares_are_exact_with_holes_parts_and_overlaps():
    cells = laid(SHAPES)
    shares = shares_of(cells)
    for zone, shape in enumerate(map(ogr.CreateGeometryFromWkt, SHAPES)):
        for row, col in np.ndindex(GRID.window.shape):
            left, bottom, right, top = GRID.extent_of(Window(row, col, 1, 1))
            cell = polygon_of([np.array([(left, bottom), (right, bottom), (right, top), (left, top), (left, bottom)])])
            assert shares[zone, row, col] == pytest.approx(shape.Intersection(cell).GetArea() / 100, abs=2e-6)
        assert cells.sizes[zone] == pytest.approx(shape.GetArea() / 100)
    assert cells.covered(shares.sum(axis=(1, 2)))[:3].tolist() == [1, 1, 1]


def test_only_chosen_cells_count():
    cells, chosen = laid(SHAPES), np.random.default_rng(0).random(GRID.window.shape) < 0.7
    np.testing.assert_allclose(shares_of(cells, chosen=chosen), shares_of(cells) * chosen)


def test_far_missing_and_broken_polygons():
    overlapping = "MULTIPOLYGON (((0 0, 40 0, 40 40, 0 40, 0 0)), ((20 20, 60 20, 60 60, 20 60, 20 20)))"
    cells = laid(["POLYGON ((9000 0, 9100 0, 9100 90, 9000 0))", "", "POINT (5 5)", overlapping])
    held = shares_of(cells).sum(axis=(1, 2))
    np.testing.assert_allclose(held, [0, 0, 0, 28])
    np.testing.assert_equal(cells.covered(held), [0, np.nan, np.nan, 1])
    assert cells.enclosing(GRID.window) == Window(14, 0, 6, 6)


def test_polygons_in_another_crs():
    grid = Grid((500_000.0, 1000.0, 0.0, 5_300_000.0, 0.0, -1000.0), 100, 100, wkt(UTM))
    cells = laid(["POLYGON ((9.2 47.2, 10 47.2, 10 47.6, 9.2 47.6, 9.2 47.2))"], grid, wkt("EPSG:4326"))
    lon, lat = Reprojection(grid.crs, wkt("EPSG:4326"))(*grid.coordinates(*grid.window.axes()))
    inside = (abs(lon - 9.6) < 0.4) & (abs(lat - 47.4) < 0.2)
    (shares,) = shares_of(cells, grid, (64, 64))
    assert (inside == (shares > 0.5))[abs(shares - 0.5) > 0.01].all()


@pytest.mark.parametrize(("west", "cols"), [(170.0, 20), (-180.0, 360), (0.0, 360)])
def test_a_polygon_across_the_antimeridian(west, cols):
    grid = Grid((west, 1.0, 0.0, 10.0, 0.0, -1.0), 10, cols, wkt("EPSG:4326"))
    cells = laid(["POLYGON ((-183 2, -178 2, -178 4, -183 4, -183 2))"], grid)
    (shares,) = shares_of(cells, grid, (10, 50))
    assert sorted((np.flatnonzero(shares[6]) + west) % 360) == [177, 178, 179, 180, 181]
    assert shares.sum() == pytest.approx(cells.sizes[0]) == pytest.approx(10)
