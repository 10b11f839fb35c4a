"""Viewsheds beside GDAL and GRASS, file to file, with each tool's errors against R3."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numba
import numpy as np
from osgeo import gdal

from .. import core
from ..tests.helpers import read, xy
from ..tests.oracles import World
from ..tools.grass import Grass
from .measure import davos_in_utm, large_dem, seconds, table

EYE, REFRACTION, RADIUS = 1.7, 0.13, 50_000
OBSERVERS = {"Summit": None, "Middle": (1050, 700), "Off centre": (600, 420)}


def ours(dem: str, cells: np.ndarray, radius: float = RADIUS) -> None:
    observers = [core.Observer(x, y, height=EYE, radius=radius) for x, y in (xy(dem, *cell) for cell in cells)]
    core.viewshed(dem, observers, output="ours.tif")


def gdal_viewshed(dem: str, cells: np.ndarray) -> None:
    dataset = gdal.Open(dem)
    for cell in cells:
        place = (*xy(dem, *cell), EYE, 0)
        gdal.ViewshedGenerate(
            dataset.GetRasterBand(1), "GTiff", "gdal.tif", [], *place, 1, 0, 0, -1, 1 - REFRACTION, gdal.GVM_Edge, 0
        )


@numba.njit
def _is_blocked(local: np.ndarray, row: int, col: int, target_row: int, target_col: int) -> bool:
    """By a column line. Sight lines bend a little in the grid, so three edges of each are tried."""
    x, y, z = local[target_row, target_col]
    for step in range(1, abs(target_col - col)):
        line = col + step * np.sign(target_col - col)
        near = int(row + (target_row - row) * step / abs(target_col - col))
        for first in range(max(near - 1, 0), min(near + 2, len(local) - 1)):
            a, b = local[first, line], local[first + 1, line]
            side_a, side_b = x * a[1] - y * a[0], x * b[1] - y * b[0]
            if side_a * side_b <= 0 and side_a != side_b:
                share = side_a / (side_a - side_b)
                ahead = (a[0] + share * (b[0] - a[0])) * x + (a[1] + share * (b[1] - a[1])) * y
                if (a[2] + share * (b[2] - a[2])) * (x * x + y * y) > z * ahead:
                    return True
    return False


@numba.njit
def r3(local: np.ndarray, row: int, col: int) -> np.ndarray:
    visible, turned = np.empty(local.shape[:2], np.bool_), local.transpose(1, 0, 2)
    for r, c in np.ndindex(visible.shape):
        visible[r, c] = not (_is_blocked(local, row, col, r, c) or _is_blocked(turned, col, row, c, r))
    return visible


def clustered(errors: np.ndarray) -> int:
    """The paper's 1-NE: 3 × 3 cells of which 8 have the same kind of error."""
    squares = np.lib.stride_tricks.sliding_window_view(errors, (3, 3))
    return sum(int(((squares == kind).sum(axis=(2, 3)) >= 8).sum()) for kind in (-1, 1))


def _one_observer(dem: str) -> Iterator[tuple[object, ...]]:
    world, grass = World(dem), Grass(dem, Path("grass"))
    summit = np.add(np.unravel_index(world.heights[700:1400, 400:1000].argmax(), (700, 600)), (700, 400))
    for name, cell in OBSERVERS.items():
        cells = np.array([summit if cell is None else cell])
        exact = r3(world.seen_from(*cells[0], EYE, REFRACTION), *cells[0])
        options = {
            "input": "dem",
            "output": "seen",
            "coordinates": "{},{}".format(*xy(dem, *cells[0])),
            "observer_elevation": EYE,
        }
        ours(dem, cells)
        times = seconds(partial(ours, dem, cells, 80_000), partial(gdal_viewshed, dem, cells), repeats=9)
        times += seconds(
            partial(grass.run, "r.viewshed", "-bcr", **options, refraction_coeff=REFRACTION, memory=4000), repeats=1
        )
        paths = {
            "Ridgeline": "ours.tif",
            "GDAL": "gdal.tif",
            "GRASS r.viewshed": grass.export("seen", Path("grass.tif")),
        }
        for (tool, path), time in zip(paths.items(), times):
            errors = (read(path) == 1).astype(np.int8) - exact
            wrong = np.count_nonzero(errors)
            yield name, tool, time, time / times[1], wrong, f"{wrong / exact.sum():.2%}", clustered(errors)


def compare() -> None:
    dem = davos_in_utm()
    table(
        ("Observer", "Tool", "Seconds", "Over GDAL's", "Wrong cells", "Of the visible area", "1-NE"), _one_observer(dem)
    )
    cells = np.random.default_rng(0).integers((2100, 1400), size=(100, 2))
    many = seconds(partial(ours, dem, cells, 80_000), partial(gdal_viewshed, dem, cells), repeats=3)
    table(("Observers", "Ridgeline, s", "GDAL in a loop, s"), [(100, *many)])
    wide, radii = large_dem("wide.tif", 8100, 30), (15_000, 30_000, 60_000, 120_000)
    times = seconds(*(partial(ours, wide, np.array([(4050, 4050)]), radius) for radius in radii), repeats=3)
    table(
        ("Radius, km", "Seconds", "Over the row above"),
        [(r // 1000, t, t / b if b else "") for r, t, b in zip(radii, times, [0, *times])],
    )
