"""Buildings that the DEM lacks, as upright walls that raise the horizons of its cells.

Drawn into a grid, a wall would lean across a cell. Even at 1 m, that moves the sun beside it by half an hour.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ..geodesy.ellipsoid import Geodesy
from ..horizon.engine import Bearings, Horizons, Shade, Terrain
from ..receivers.cells import Cells
from ..scene.features import Shape
from ..settings import Search
from ..workers import Workers

NEAREST = np.float32(1e-3)  # metres; a ray meets no nearer wall
SEAM = np.float32(1e-4)  # of a wall's length, by which it runs on, so that no ray slips through a corner
WALLS_AT_ONCE = 32


def walls_of(shapes: Sequence[Shape], geodesy: Geodesy) -> np.ndarray:
    """The row, column and top of both ends of each edge of each roof, as (3, 2, walls)."""
    walls = [np.empty((3, 2, 0))]
    for shape in shapes:
        for ring in (ring for rings in shape.polygons for ring in rings):
            tops = shape.ground + shape.height + (ring - shape.polygons[0][0][0]) @ shape.pitch
            corners = np.array([*geodesy.grid.cells(*ring.T), tops])
            walls.append(np.stack([corners[:, :-1], corners[:, 1:]], axis=1))
    return np.concatenate(walls, axis=2)


class WalledTerrain(Terrain):
    """Only for cells outside the buildings."""

    def __init__(self, terrain: Terrain, walls: np.ndarray, geodesy: Geodesy, search: Search, workers: Workers) -> None:
        self._terrain, self._walls, self._geodesy = terrain, walls, geodesy
        self._search, self._workers = search, workers

    def horizons_along(self, all_azimuths: np.ndarray, cells: Cells, with_distances: bool) -> Iterator[Horizons]:
        """All at once, and without distances."""
        parts = list(self._terrain.horizons_along(all_azimuths, cells, False))
        azimuths, tangents = (np.concatenate(arrays) for arrays in zip(*(part[1:3] for part in parts)))
        self._raise(cells, azimuths, tangents)
        yield parts[0]._replace(sectors=slice(0, len(azimuths)), azimuths=azimuths, tangents=tangents)

    def shade(self, cells: Cells) -> Shade:
        by_terrain = self._terrain.shade(cells)

        def hides(azimuths_at: Bearings, slopes: np.ndarray) -> np.ndarray:
            tangents = slopes.copy()
            self._raise(cells, azimuths_at(*cells.tile.lattice(1))[:, 0], tangents)
            return by_terrain(azimuths_at, slopes) | (tangents > slopes)

        return hides

    def _raise(self, cells: Cells, azimuths: np.ndarray, tangents: np.ndarray) -> None:
        """`tangents` are (azimuths, cells). Places are complex: metres north, and east, of the cells' middle."""
        (rows, cols), (wall_rows, wall_cols, tops) = cells.positions(), self._walls
        middle = (rows.min() + rows.max()) / 2, (cols.min() + cols.max()) / 2
        steps = self._geodesy.steps(*middle)
        by_col, by_row = steps[1::2] + 1j * steps[::2]
        eyes = (rows - middle[0]) * by_row + (cols - middle[1]) * by_col
        ends = (wall_rows - middle[0]) * by_row + (wall_cols - middle[1]) * by_col
        levels, radius = cells.heights + self._search.observer_height, np.abs(eyes).max()
        gaps = np.maximum(np.abs(ends.mean(axis=0)) - np.abs(ends[1] - ends[0]) / 2 - radius, NEAREST)
        steepest = (tops.max(axis=0) - levels.min()) / gaps
        lowest = math.tan(math.radians(self._search.accuracy))
        order = np.flatnonzero((steepest > lowest) & (gaps < self._search.distance))
        order = order[np.argsort(-steepest[order])]
        turns = np.exp(-1j * np.radians(azimuths))[:, None]  # each brings its azimuth onto the real axis
        turned = turns * eyes
        along, across, levels = (values.astype(np.float32) for values in (turned.real, turned.imag, levels))
        left, right = across.min(axis=1, keepdims=True), across.max(axis=1, keepdims=True)
        # The steepest come first, so that most of a town lies under the horizons by the time its turn comes.
        while len(order := order[steepest[order] > (floors := tangents.min(axis=1, keepdims=True)).min()]):
            self._workers.check()
            some, order = order[:WALLS_AT_ONCE], order[WALLS_AT_ONCE:]
            seen = (turns * ends[:, None, some]).astype(np.complex64)  # (ends, azimuths, walls)
            sides, is_ahead = seen.imag, seen.real.max(axis=0) > -radius
            is_met = (sides.min(axis=0) <= right) & (sides.max(axis=0) >= left) & (np.ptp(sides, axis=0) > NEAREST)
            for wall, looks in enumerate((is_met & is_ahead & (steepest[some] > floors)).T):
                if looks.any():
                    first, last = seen[:, looks, wall, None]
                    low, high = tops[:, some[wall]].astype(np.float32)
                    shares = (across[looks] - first.imag) / (last.imag - first.imag)
                    distances = first.real + shares * (last.real - first.real) - along[looks]
                    is_hit = (distances > NEAREST) & (shares >= -SEAM) & (shares <= 1 + SEAM)
                    rises = low - levels if low == high else low + shares * (high - low) - levels
                    own = tangents[looks]
                    np.divide(rises, distances, out=own, where=is_hit & (rises > own * distances))
                    tangents[looks] = own
