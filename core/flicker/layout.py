"""What the flicker kernel and its twin in NumPy both take. Lengths are metres east, north and up, in Float32."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

SIDE = 8  # cells of a block, which share their candidate minutes
EYES = SIDE * SIDE  # one for each bit of a word
SINE, COSINE, TANGENT, SECTOR = range(4)  # of the sun: its azimuth, its elevation, and its azimuth in sectors
MINUTES, WORST_DAY, EXPECTED = range(3)


class Minutes(NamedTuple):
    suns: np.ndarray  # (minutes, SINE to SECTOR)
    days: np.ndarray  # on the local clock
    chances: np.ndarray  # that the sun shines and the rotor is turned to cast this shadow; empty without a climate
    lowest: np.float32  # the tangent under which no sun counts


class Passes(NamedTuple):
    """For each pair of a block and a rotor in range of it, the minutes of each day in which its shadow may touch."""

    starts: np.ndarray  # each block's first pair
    rotors: np.ndarray  # (pairs, the hub's place and the radius)
    firsts: np.ndarray  # (pairs, days)
    ends: np.ndarray


class EyeBlocks(NamedTuple):
    places: np.ndarray  # (blocks, 3, eyes)
    middles: np.ndarray  # (blocks, its place, and how far its eyes spread on the map and in height)
    reach: np.float32
