"""Where places lie among the nodes of a grid of weather."""

from __future__ import annotations

from typing import NamedTuple, Union

import numpy as np

NEWTON_STEPS = 20
CLOSE, FAR_OFF = 1e-4, -1e6  # cells


def turned(degrees: np.ndarray | float) -> np.ndarray:
    """From −180° to 180°."""
    return (np.asarray(degrees) + 180) % 360 - 180


class StraightNodes(NamedTuple):
    """Rows along parallels and columns along meridians. Each axis runs one way, and longitudes do not jump."""

    lons: np.ndarray
    lats: np.ndarray

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.lats), len(self.lons)

    def lonlat(self, rows: np.ndarray, cols: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return turned(self.lons[cols]), self.lats[rows]

    def cells(self, lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Fractional rows and columns, which go on beyond the rim."""
        middle = (self.lons[0] + self.lons[-1]) / 2
        return _along(self.lats, lat), _along(self.lons, middle + turned(lon - middle))

    def part(self, rows: np.ndarray, cols: np.ndarray) -> StraightNodes:
        return StraightNodes(self.lons[cols], self.lats[rows])


def _along(axis: np.ndarray, values: np.ndarray) -> np.ndarray:
    if len(axis) == 1:
        return np.zeros(np.shape(values))
    sign = np.sign(axis[-1] - axis[0])
    before = (np.searchsorted(sign * axis, sign * values) - 1).clip(0, len(axis) - 2)
    return before + (values - axis[before]) / (axis[before + 1] - axis[before])


class CurvedNodes(NamedTuple):
    """A longitude and a latitude for each of at least 2 × 2 nodes, as a rotated or projected grid has them."""

    lons: np.ndarray
    lats: np.ndarray

    @property
    def shape(self) -> tuple[int, int]:
        return self.lons.shape[0], self.lons.shape[1]

    def lonlat(self, rows: np.ndarray, cols: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return turned(self.lons[rows, cols]), self.lats[rows, cols]

    def cells(self, lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """By Newton's method, in a plane that has neither poles nor a date line."""
        nodes, places = (_stereographic(*one, lon[0], lat[0]) for one in (self, (lon, lat)))
        rows, cols = (np.full(len(lon), float(at)) for at in np.unravel_index(np.abs(nodes).argmin(), nodes.shape))
        for _ in range(NEWTON_STEPS):
            row, col = (at.clip(0, size - 2).astype(int) for at, size in zip((rows, cols), self.shape))
            first, v, u = nodes[row, col], rows - row, cols - col
            down, across = nodes[row + 1, col] - first, nodes[row, col + 1] - first
            twist = (nodes[row + 1, col + 1] - first - down - across) * (np.abs(u) + np.abs(v) < 4)
            missed = places - (first + v * down + u * across + u * v * twist)
            down, across = down + u * twist, across + v * twist
            steps = np.array([_cross(missed, across), _cross(down, missed)]) / _cross(down, across)
            rows, cols = rows + steps[0], cols + steps[1]
            if np.abs(steps).max() < CLOSE:
                break
        is_lost = ~(np.abs(steps).max(axis=0) < 0.1)
        return np.where(is_lost, FAR_OFF, rows), np.where(is_lost, FAR_OFF, cols)

    def part(self, rows: np.ndarray, cols: np.ndarray) -> CurvedNodes:
        return CurvedNodes(*(values[np.ix_(rows, cols)] for values in self))


def _cross(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    return (one.conj() * other).imag


def _stereographic(lons: np.ndarray, lats: np.ndarray, lon: float, lat: float) -> np.ndarray:
    """East + i·north, about a place."""
    turn, lats, lat = np.radians(lons - lon), np.radians(lats), np.radians(lat)
    polar, meridian = np.sin(lats), np.cos(lats) * np.cos(turn)
    east, north = np.cos(lats) * np.sin(turn), np.cos(lat) * polar - np.sin(lat) * meridian
    return (east + 1j * north) / (1 + 1e-12 + np.sin(lat) * polar + np.cos(lat) * meridian)


Nodes = Union[StraightNodes, CurvedNodes]


def corners(nodes: Nodes, lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The rows, columns and bilinear weights of the nodes round each place, as (4, places). Beyond the rim, its own."""
    sides = []
    for cells, size in zip(nodes.cells(lon, lat), nodes.shape):
        cells = cells.clip(0, size - 1)
        before = np.minimum(cells.astype(int), max(size - 2, 0))
        sides.append(
            (np.array([before, np.minimum(before + 1, size - 1)]), np.array([1 - cells + before, cells - before]))
        )
    (rows, down), (cols, across) = sides
    return rows.repeat(2, axis=0), np.tile(cols, (2, 1)), (down[:, None] * across).reshape(4, -1)
