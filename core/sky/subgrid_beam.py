"""The mean horizon of a model's cells, and the mean factor of the sun's beam by its azimuth and elevation.

A lit cell's factor is 1 − p / tan(elevation), where p is the rise of its plane towards the sun (Müller and Scherer
2005). So each cell is entered once, at the lowest degree that lights it, and a running sum gives all the others.
"""

from __future__ import annotations

from typing import IO, Any

import numpy as np

from ..jit.compiled import can_run, each, either, kernel
from .view_factors import HALF_PI, ONE, zenith_angle

ELEVATIONS = np.arange(91.0)
COTANGENTS = np.append(0, 1 / np.tan(np.radians(ELEVATIONS[1:])))
DEGREES, ROUNDING = np.float32(180 / np.pi), np.float32(1e-4)


def directions_shape(sectors: int, with_beam: bool) -> tuple[int, int, int]:
    """Of a cell's sums and their variances. For each azimuth come the horizon and then the factors."""
    return 2, sectors, 1 + len(ELEVATIONS) * with_beam


@kernel
def face_sector(horizons: Any, sine: Any, cosine: Any, east: Any, north: Any, top: Any, found: Any) -> None:
    """Each cell's horizon in degrees, its plane's rise, and the lowest degree that lights it, up to `top`."""
    angles, rises, lowest = found[0], found[1], found[2]
    for at in each(len(horizons)):
        rises[at] = sine * east[at] + cosine * north[at]
        angles[at] = (HALF_PI - zenith_angle(horizons[at])) * DEGREES
        hidden = np.maximum(angles[at], (HALF_PI - zenith_angle(rises[at])) * DEGREES)
        lowest[at] = np.minimum(np.maximum(np.ceil(hidden - ROUNDING), ONE), top)


@kernel
def enter_sector(firsts: Any, weights: Any, found: Any, sums: Any) -> None:
    for cell in range(len(firsts)):
        angle, rise, weight = found[0, cell], found[1, cell], weights[cell]
        row = np.uint64(firsts[cell] + np.int64(found[2, cell]))
        sums[row, 0] += weight
        sums[row, 1] += weight * rise
        sums[row, 2] += weight * rise * rise
        sums[row, 3] += weight * angle
        sums[row, 4] += weight * angle * angle


def _enter_sector_in_numpy(firsts: np.ndarray, weights: np.ndarray, found: np.ndarray, sums: np.ndarray) -> None:
    angles, rises, lowest = found
    rows, tilted, raised = firsts + lowest.astype(int), weights * rises, weights * angles
    for column, values in zip(sums.T, (weights, tilted, tilted * rises, raised, raised * angles)):
        column += np.bincount(rows, values, len(sums))


class DirectionTally:
    """Weighted sums over the samples of some strata: of 1, of p and its square, and of the horizon and its square."""

    def __init__(self, strata: int, sectors: int, with_beam: bool) -> None:
        self._sums = np.zeros((sectors, strata, len(ELEVATIONS) if with_beam else 1, 5))

    def add(
        self,
        strata: np.ndarray,
        weights: np.ndarray,
        gradients: np.ndarray,
        sectors: slice,
        azimuths: np.ndarray,
        tangents: np.ndarray,
    ) -> None:
        """Some sectors of a sample's cells."""
        levels, (east, north) = self._sums.shape[2], np.ascontiguousarray(gradients)
        firsts, found = strata * levels, np.empty((3, len(east)), np.float32)
        enter = enter_sector if can_run(enter_sector) else _enter_sector_in_numpy
        for sums, turn, horizons in zip(self._sums[sectors], np.radians(azimuths), np.ascontiguousarray(tangents)):
            sine, cosine = np.float32(np.sin(turn)), np.float32(np.cos(turn))
            either(face_sector)(horizons, sine, cosine, east, north, np.float32(levels - 1), found)
            enter(firsts, weights, found, sums.reshape(-1, 5))

    def sums(self, areas: np.ndarray, to_variance: np.ndarray) -> np.ndarray:
        """For the whole of each stratum, as (strata, *`directions_shape`)."""
        lit, rises, squares, first, second = np.moveaxis(np.cumsum(self._sums, axis=2), -1, 0)
        weights, first, second = lit[..., -1:], first[..., -1:], second[..., -1:]
        if lit.shape[-1] > 1:
            factors = np.maximum(lit - rises * COTANGENTS, 0)
            first = np.concatenate([first, factors], axis=-1)
            second = np.concatenate([second, factors + (squares * COTANGENTS - rises) * COTANGENTS], axis=-1)
        mean, mean_square = first / weights, second / weights
        sums = mean * areas[:, None], np.maximum(mean_square - mean**2, 0) * to_variance[:, None]
        return np.array(sums, np.float32).transpose(2, 0, 1, 3)


class DirectionMeans:
    """They are large, so they are added up in a file, which holds only the cells that have any."""

    def __init__(self, file: IO[bytes], shape: tuple[int, int, int]) -> None:
        self._file, self._shape, self._bytes = file, shape, 4 * int(np.prod(shape))
        self._places: dict[int, int] = {}

    def add(self, ids: np.ndarray, sums: np.ndarray) -> None:
        for cell, values in zip(ids.tolist(), sums):
            total = values + self._read(cell) if cell in self._places else values
            self._file.seek(self._places.setdefault(cell, len(self._places) * self._bytes))
            self._file.write(total.tobytes())

    def results(self, ids: np.ndarray, areas: np.ndarray, with_beam: bool) -> dict[str, np.ndarray]:
        """As (azimuths, *ids.shape), and the beam's as (azimuths, elevations, *ids.shape)."""
        values = np.zeros((ids.size, *self._shape[:2], self._shape[2] if with_beam else 1), np.float32)
        for place in np.flatnonzero(areas > 0):
            values[place] = self._read(int(ids.flat[place]))[..., : values.shape[-1]]
        np.sqrt(values[:, 1], out=values[:, 1])
        values /= areas.reshape(-1, 1, 1, 1).astype(np.float32)
        means, errors = np.moveaxis(values, 0, -1).reshape(*values.shape[1:], *ids.shape)
        beam = {"beam_factor": means[:, 1:], "beam_factor_error": errors[:, 1:]} if with_beam else {}
        return {"horizon": means[:, 0], "horizon_error": errors[:, 0], **beam}

    def _read(self, cell: int) -> np.ndarray:
        self._file.seek(self._places[cell])
        return np.frombuffer(self._file.read(self._bytes), np.float32).reshape(self._shape)
