"""The flicker kernel. `rotor_shade` has its geometry, and its twin in NumPy."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..jit.compiled import kernel, step
from ..jit.lanes import (
    LANES,
    aligned,
    bits_above,
    higher,
    highest_of,
    load,
    load_block,
    lower,
    lowest_of,
    splat,
    store,
    where_above,
    where_bits,
)
from .layout import COSINE, EXPECTED, EYES, MINUTES, SECTOR, SINE, TANGENT, WORST_DAY, EyeBlocks, Minutes, Passes

EAST, NORTH, UP, SQUARED_RADIUS = range(0, 4 * EYES, EYES)


class Ledger(NamedTuple):
    """The kernel's room for one block. It leaves the first two at zero."""

    shaded: np.ndarray  # a word for each minute, with a bit for each eye
    daily: np.ndarray  # (days, eyes)
    hubs: np.ndarray  # as each eye sees one
    extremes: np.ndarray  # the lowest and the highest horizon of each row

    @classmethod
    def of(cls, days: np.ndarray, rows: int) -> Ledger:
        (daily := aligned((int(days[-1]) + 1, EYES))).fill(0)
        return cls(np.zeros(len(days), np.int64), daily, aligned((4 * EYES,)), aligned((rows, 2)))


@step
def _aim(eyes: EyeBlocks, block: int, rotor: Any, hubs: Any) -> None:
    for eye in range(0, EYES, LANES):
        place = 3 * EYES * block + eye
        east = splat(rotor[0]) - load(eyes.places, place + EAST)
        north = splat(rotor[1]) - load(eyes.places, place + NORTH)
        store(hubs, EAST + eye, east)
        store(hubs, NORTH + eye, north)
        store(hubs, UP + eye, splat(rotor[2]) - load(eyes.places, place + UP))
        reach, radius = splat(eyes.reach * eyes.reach), splat(rotor[3] * rotor[3])
        store(hubs, SQUARED_RADIUS + eye, where_above(east * east + north * north, reach, splat(0), radius))


@step
def _may_touch(rotor: Any, middle: Any, sine: float, cosine: float, tangent: float) -> bool:
    east, north = rotor[0] - middle[0], rotor[1] - middle[1]
    across = max(abs(east * cosine - north * sine) - middle[3], np.float32(0))
    rise = abs((east * sine + north * cosine) * tangent - rotor[2] + middle[2]) - middle[3] * tangent - middle[4]
    rise = max(rise, np.float32(0))
    return bool(across * across + rise * rise < rotor[3] * rotor[3])


@step
def _behind_rotor(hubs: Any, sun: Any) -> int:
    bits = 0
    for eye in range(0, EYES, LANES):
        east, north = load(hubs, EAST + eye), load(hubs, NORTH + eye)
        ahead, across = east * sun[SINE] + north * sun[COSINE], east * sun[COSINE] - north * sun[SINE]
        rise = ahead * sun[TANGENT] - load(hubs, UP + eye)
        inside = load(hubs, SQUARED_RADIUS + eye) - across * across - rise * rise
        bits |= bits_above(lower(inside, ahead), splat(0)) << eye
    return bits


@step
def _over_terrain(horizons: Any, before: int, after: int, sun: Any) -> int:
    share, bits = sun[SECTOR] - np.float32(np.int32(sun[SECTOR])), 0
    for eye in range(0, EYES, LANES):
        low = load(horizons, before * EYES + eye)
        bits |= bits_above(splat(sun[TANGENT]), low + (load(horizons, after * EYES + eye) - low) * share) << eye
    return bits


@step
def _shade(year: Minutes, minute: int, rotor: Any, middle: Any, horizons: Any, rows: Any, ledger: Ledger) -> bool:
    """Whether it was worth a look. Most suns are under all the horizons of a block, or over them all."""
    sun, (shaded, _, hubs, extremes) = year.suns[minute], ledger
    sector = np.uint32(sun[SECTOR])
    before, after = rows[sector], rows[sector + np.uint32(1)]
    is_up = sun[TANGENT] > min(extremes[before, 0], extremes[after, 0])
    if is_up and _may_touch(rotor, middle, sun[SINE], sun[COSINE], sun[TANGENT]):
        bits = _behind_rotor(hubs, sun)
        if sun[TANGENT] <= max(extremes[before, 1], extremes[after, 1]):
            bits &= _over_terrain(horizons, before, after, sun)
        shaded[minute] |= bits
        return True
    return False


@step
def _add(sums: Any, first: int, bits: int, amount: Any) -> None:
    for eye in range(0, EYES, LANES):
        so_far = load(sums, first + eye)
        store(sums, first + eye, where_bits(bits >> eye, so_far + amount, so_far))


@kernel
def count_flicker(
    year: Minutes, eyes: EyeBlocks, passes: Passes, horizons: Any, rows: Any, ledger: Ledger, sums: Any
) -> None:
    """`horizons` are tangents as (blocks, rows, eyes), and `rows` has each sector's. `sums` is (blocks, 3, eyes).

    The first sweep over the `passes` marks their minutes and narrows them, and the second counts each minute once.
    """
    shaded, daily, hubs, extremes = ledger
    for block in range(len(eyes.places)):
        pairs, middle = range(passes.starts[block], passes.starts[block + 1]), eyes.middles[block]
        skyline = horizons[block]
        for row in range(len(skyline)):
            tangents = load_block(skyline, row * EYES, LANES)
            extremes[row, 0], extremes[row, 1] = lowest_of(tangents), highest_of(tangents)
        for pair in pairs:
            rotor = passes.rotors[pair]
            _aim(eyes, block, rotor, hubs)
            for day in range(passes.firsts.shape[1]):
                first, end = passes.ends[pair, day], 0
                for minute in range(np.uint32(passes.firsts[pair, day]), np.uint32(first)):
                    if _shade(year, minute, rotor, middle, skyline, rows, ledger):
                        first, end = min(first, np.int32(minute)), minute + 1
                passes.firsts[pair, day], passes.ends[pair, day] = first, end
        totals = sums[block]
        for pair in pairs:
            for day in range(passes.firsts.shape[1]):
                for minute in range(np.uint64(passes.firsts[pair, day]), np.uint64(passes.ends[pair, day])):
                    if shaded[minute]:
                        _add(daily, year.days[minute] * EYES, shaded[minute], np.float32(1))
                        if len(year.chances):
                            _add(totals, EXPECTED * EYES, shaded[minute], year.chances[minute])
                        shaded[minute] = 0
        for day in range(len(daily)):
            for eye in range(0, EYES, LANES):
                minutes = load(daily, day * EYES + eye)
                store(totals, MINUTES * EYES + eye, load(totals, MINUTES * EYES + eye) + minutes)
                store(totals, WORST_DAY * EYES + eye, higher(minutes, load(totals, WORST_DAY * EYES + eye)))
                store(daily, day * EYES + eye, splat(0))


def exercise() -> None:
    none, nought, ends = np.zeros(0, np.float32), np.float32(0), np.zeros((0, 0), np.int32)
    year = Minutes(none.reshape(0, 4), np.zeros(1, np.uint16), none, nought)
    blocks, passes = none.reshape(0, 3, EYES), Passes(np.zeros(1, np.intp), none.reshape(0, 4), ends, ends)
    eyes = EyeBlocks(blocks, none.reshape(0, 5), nought)
    count_flicker(year, eyes, passes, blocks, np.zeros(0, np.uint32), Ledger.of(year.days, 0), blocks)
