"""What both engines' ray searches share: the observers, the ladder of angles, and the first cell."""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np

from ..raster.smooth import SmoothField
from ..terrain.frame import Frame, place
from ..terrain.mesh import STEEPEST_DESCENT
from ..terrain.surface import Cells, Surface
from .crossings import ON_VERTEX

LOWEST_RAY = -float(np.arctan(STEEPEST_DESCENT))
HIGHEST_RAY = float(np.radians(89.99))
NUDGE_SHARE, LARGEST_NUDGE = 0.025, 2e-4  # of ACCURACY in radians; in cells
VEER, SKEW = 5e-6, (0.8, 0.6)  # radians; towards this step in rows and columns, which no mesh edge follows
RING = ((0, 1), (-1, 1), (-1, 0), (0, -1), (1, -1), (1, 0))  # a vertex's neighbours in the mesh, in order


class Eyes(NamedTuple):
    """Float32 vectors of shape (3, cells) in the mesh's frame.

    A ray is east·sin + north·cos + up·tan, so its parameter is the horizontal distance.
    """

    origin: np.ndarray
    east: np.ndarray
    north: np.ndarray
    up: np.ndarray
    veer: np.ndarray  # a tiny turn: a ray that lies in the plane of a skirt gets false hits from Embree
    packet_order: np.ndarray  # the cells in blocks of 4 × 4, whose rays stay together

    def level_directions(self, azimuths: np.ndarray | float) -> np.ndarray:
        radians = np.radians(azimuths)
        return (self.east * np.sin(radians) + self.north * np.cos(radians) + self.veer).astype(np.float32)


class Ladder(NamedTuple):
    """The rays that a search may cast beyond a known lower bound.

    The lowest lies `tolerance` above that bound, and if it misses the bound stands. The others are whole
    multiples of twice the tolerance, so a result does not depend on where its search began.
    """

    tolerance: float  # radians
    farthest: float


class Caster(Protocol):
    def hits(self, eyes: Eyes, directions: np.ndarray, starts: np.ndarray, farthest: float) -> np.ndarray:
        """Whether one ray from each eye meets terrain."""

    def search(
        self,
        eyes: Eyes,
        azimuth: float,
        starts: np.ndarray,
        ladder: Ladder,
        rungs: np.ndarray,
        tangents: np.ndarray,
        distances: np.ndarray,
    ) -> None:
        """Raise `tangents` to the horizon, and update `distances` unless it is empty.

        `rungs` holds the guesses, and is left as those for the next azimuth.
        """


class EyeMaker:
    def __init__(self, frame: Frame, surface: Surface, accuracy: float) -> None:
        self._surface, self._nudge = surface, min(NUDGE_SHARE * np.radians(accuracy), LARGEST_NUDGE)
        self._ground = frame.ground_field(
            surface.window, 1e-5 * max(surface.geodesy.cell_metres(surface.region)[0], 10)
        )
        self._compass = SmoothField(frame.compass, surface.window, 1e-6)

    def eyes(self, cells: Cells, eye_height: float) -> Eyes:
        rows, cols = cells.positions()
        # Rounding would decide whether a ray along the rim of the terrain meets it, so eyes there step inwards.
        rises = self._neighbour_heights(rows, cols) - cells.heights
        steps = self._nudge * (np.isfinite(rises) & np.isnan(rises).any(axis=0)) / 2
        down, across = np.einsum("nk,nc->kc", np.array(RING), steps)
        heights = cells.heights + np.nansum(rises * steps, axis=0)
        ground, compass = self._ground(rows + down, cols + across), self._compass(rows, cols)
        vectors = place(ground, heights + eye_height), compass[:3], compass[3:], ground[3:]
        on_rim = (down != 0) | (across != 0)
        aside = self._ground(
            rows + np.where(on_rim, down / self._nudge, SKEW[0]), cols + np.where(on_rim, across / self._nudge, SKEW[1])
        )
        veer = VEER * (aside[:3] - ground[:3]) / np.maximum(np.linalg.norm(aside[:3] - ground[:3], axis=0), 1e-9)
        origin, east, north, up, veer = (np.ascontiguousarray(vector, np.float32) for vector in (*vectors, veer))
        return Eyes(origin, east, north, up, veer, np.lexsort((cols // 4, rows // 4)))

    def ring(self, cells: Cells, eye_height: float) -> Ring:
        rows, cols = cells.positions()
        ground, compass = self._ground(rows, cols), self._compass(rows, cols)
        east, north, up, origin = compass[:3], compass[3:], ground[3:], place(ground, cells.heights + eye_height)
        # Refraction shears the axes, so their inverse is not their transpose.
        to_local = np.array([np.cross(a, b, axis=0) for a, b in ((north, up), (up, east), (east, north))])
        to_local /= (to_local[0] * east).sum(axis=0)
        neighbours = []
        for (down, across), heights in zip(RING, self._neighbour_heights(rows, cols)):
            void = np.isnan(heights)
            offset = place(self._ground(rows + down, cols + across), np.where(void, cells.heights, heights)) - origin
            local = np.einsum("ijn,jn->in", to_local, offset)
            local[2, void] = np.nan
            neighbours.append(local)
        return Ring(*np.stack(neighbours, axis=1))

    def _neighbour_heights(self, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
        window, (down, across) = self._surface.window, np.array(RING).T[..., None]
        return self._surface.heights[rows + down - window.row, cols + across - window.col]


class Ring(NamedTuple):
    """The six neighbours of each cell in its own frame, as (6, cells).

    Rays cannot be trusted this near their origin in Float32, so the first edge is solved exactly.
    """

    east: np.ndarray
    north: np.ndarray
    up: np.ndarray

    def crossing(self, azimuths: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
        """The tangent (−inf in a void) and the distance where sight lines leave the ring."""
        sine, cosine = np.sin(np.radians(azimuths)), np.cos(np.radians(azimuths))
        ahead, aside = self.east * sine + self.north * cosine, self.east * cosine - self.north * sine
        aside[np.abs(aside) < ON_VERTEX * ahead] = 0
        next_ahead, next_aside, next_up = (np.roll(values, -1, axis=0) for values in (ahead, aside, self.up))
        with np.errstate(divide="ignore", invalid="ignore"):
            weight = aside / (aside - next_aside)
            distances = np.where((weight >= 0) & (weight < 1), ahead + weight * (next_ahead - ahead), 0)
            rises = np.where(weight > 0, self.up + weight * (next_up - self.up), self.up)
            edge, cell = distances.argmax(axis=0), np.arange(distances.shape[1])
            distance = distances[edge, cell]
            tangents = np.where(distance > 1e-6, rises[edge, cell] / distance, np.nan)
        return np.fmax(tangents, -np.inf).astype(np.float32), np.maximum(distance, 1e-3).astype(np.float32)
