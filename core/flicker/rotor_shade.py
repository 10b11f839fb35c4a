"""Eyes under the shadows of rotors: in which minutes the line to the sun passes through one, and over the terrain.

A rotor is an upright disc that faces the sun. The line meets its plane `ahead` metres away on the map, and has risen
by ahead · tan(elevation) there. Terrain that hides that part of the rotor hides the sun too, so one test serves both.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..jit import compiled
from ..workers import Workers
from .layout import EXPECTED, EYES, MINUTES, SIDE, TANGENT, WORST_DAY, EyeBlocks, Passes
from .year import SunTrack

ROUNDING = 0.05  # metres, for Float32
PAIRS_AT_A_TIME, TESTS_AT_A_TIME = 1024, 1 << 16


class Rotors(NamedTuple):
    hubs: np.ndarray  # (rotors, 3), in the body-centred frame
    radii: np.ndarray
    reach: float  # metres on the map, beyond which a shadow is too faint to count

    def near(self, places: np.ndarray) -> bool:
        """Whether any may be in range of these (3, eyes)."""
        middle = places.mean(axis=1)
        spread = np.sqrt(((places - middle[:, None]) ** 2).sum(axis=0).max())
        offsets, up = self.hubs - middle, middle / np.sqrt((middle**2).sum())
        on_map = (offsets**2).sum(axis=1) - (offsets * up).sum(axis=1) ** 2
        return bool(on_map.min() <= (1.01 * (self.reach + spread) + 50) ** 2)


class RotorShade:
    """Blocks of eyes that share a `track`. `places` is (blocks, 3, eyes) in the body-centred frame."""

    def __init__(self, track: SunTrack, rotors: Rotors, places: np.ndarray) -> None:
        self._track = track
        first = np.argmax((rotors.hubs * track.axes[2]).sum(axis=1) / np.hypot.reduce(rotors.hubs, 1))
        origin = rotors.hubs[first]  # the same for a cell and a receptor, which then round alike
        local = np.einsum("ac,bce->bae", track.axes, places - origin[:, None])
        hubs = np.einsum("ac,rc->ra", track.axes, rotors.hubs - origin)
        middles = (local.min(axis=2) + local.max(axis=2)) / 2
        spreads = np.abs(local - middles[..., None])
        on_map, in_height = np.hypot(spreads[:, 0], spreads[:, 1]).max(axis=1), spreads[:, 2].max(axis=1)
        middles = np.column_stack([middles, on_map + ROUNDING, in_height + ROUNDING])
        self._eyes = EyeBlocks(
            np.ascontiguousarray(local, np.float32), middles.astype(np.float32), np.float32(rotors.reach)
        )
        towards = hubs - middles[:, None, :3]
        nearest = np.hypot(towards[..., 0], towards[..., 1]) - middles[:, None, 3]
        tips = towards[..., 2] + rotors.radii + middles[:, None, 4]
        in_range = (nearest <= rotors.reach) & (tips > (nearest - rotors.radii).clip(0) * track.minutes.lowest)
        self._blocks, self._numbers = np.nonzero(in_range)
        self._starts = np.searchsorted(self._blocks, np.arange(len(places) + 1))
        self._towards = towards[in_range]
        self._rotors = np.column_stack([hubs, rotors.radii]).astype(np.float32)[self._numbers]

    def sectors(self) -> np.ndarray:
        """Whether the horizon of each can matter."""
        count, (east, north, _) = len(self._track.sectors), self._towards.T
        widths = (self._rotors[:, 3] + self._eyes.middles[self._blocks, 3]) / np.hypot(east, north).clip(1e-3)
        halves = np.where(widths < 1, np.arcsin(widths.clip(max=1)), np.pi) * count / (2 * np.pi)
        bearings = np.arctan2(east, north) * count / (2 * np.pi)
        firsts, lasts = (np.floor(bearings + side * halves).astype(int) + count for side in (-1, 1))
        changes = np.bincount(firsts, minlength=3 * count) - np.bincount(lasts + 1, minlength=3 * count)
        crossed = changes.cumsum().reshape(3, count).any(axis=0) & self._track.sectors
        return np.asarray(crossed | np.roll(crossed, 1))

    def sums(self, horizons: np.ndarray, rows: np.ndarray, check: Callable[[], None]) -> np.ndarray:
        """As `count_flicker` gives them. NumPy is so slow at this that even a small job waits for the compiler."""
        year, sums = self._track.minutes, np.zeros((len(horizons), 3, EYES), np.float32)
        if compiled.NUMBA_PROBLEM:
            for block in np.unique(self._blocks):
                check()
                self._sum_in_numpy(block, horizons[block], rows, sums[block])
            return sums
        from .counting import Ledger, count_flicker  # needs Numba

        ledger = Ledger.of(year.days, horizons.shape[1])
        cuts = np.flatnonzero(np.diff(self._starts[:-1] // PAIRS_AT_A_TIME)) + 1
        for first, end in zip([0, *cuts], [*cuts, len(horizons)]):
            check()
            eyes = self._eyes._replace(places=self._eyes.places[first:end], middles=self._eyes.middles[first:end])
            count_flicker(year, eyes, self._passes(first, end), horizons[first:end], rows, ledger, sums[first:end])
        return sums

    def shadows(
        self, block: int, horizons: np.ndarray, rows: np.ndarray
    ) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
        """For each rotor in range: its number, minutes in order, and whether it flickers, as (minutes, eyes)."""
        passes, year = self._passes(block, block + 1), self._track.minutes
        for number, rotor, firsts, ends in zip(self._numbers[self._starts[block] :], *passes[1:]):
            firsts = np.maximum(firsts, np.r_[0, np.maximum.accumulate(ends * (ends > firsts))[:-1]])
            lengths = (ends - firsts).clip(0)
            minutes = np.repeat(firsts - (lengths.cumsum() - lengths), lengths) + np.arange(lengths.sum())
            minutes = minutes[year.suns[minutes, TANGENT] > year.lowest]
            east, north, up = rotor[:3, None] - self._eyes.places[block]
            hits = np.tile(east**2 + north**2 <= self._eyes.reach**2, (len(minutes), 1))
            count = TESTS_AT_A_TIME // len(east)
            for first in range(0, len(minutes), count):
                sine, cosine, tangent, sectors = year.suns[minutes[first : first + count]].T[..., None]
                share, sector = np.modf(sectors)
                low, high = (horizons[rows[sector[:, 0].astype(int) + step]] for step in (0, 1))
                ahead, across = east * sine + north * cosine, east * cosine - north * sine
                is_behind = (across**2 + (ahead * tangent - up) ** 2 < rotor[3] ** 2) & (ahead > 0)
                hits[first : first + count] &= is_behind & (tangent > low + (high - low) * share)
            yield int(number), minutes, hits

    def _sum_in_numpy(self, block: int, horizons: np.ndarray, rows: np.ndarray, sums: np.ndarray) -> None:
        year, days = self._track.minutes, int(self._track.minutes.days[-1]) + 1
        shaded = np.zeros((len(year.days), EYES // 8), np.uint8)
        for _, minutes, hits in self.shadows(block, horizons, rows):
            shaded[minutes] |= np.packbits(hits, axis=1)
        minutes = np.flatnonzero(shaded.view(np.uint64))
        numbers, eyes = np.nonzero(np.unpackbits(shaded[minutes], axis=1))
        daily = np.bincount(year.days[minutes[numbers]] + days * eyes, minlength=days * EYES).reshape(EYES, days)
        sums[MINUTES], sums[WORST_DAY] = daily.sum(axis=1), daily.max(axis=1)
        if len(year.chances):
            sums[EXPECTED] = np.bincount(eyes, year.chances[minutes[numbers]], EYES)

    def _passes(self, first: int, end: int) -> Passes:
        pairs = slice(self._starts[first], self._starts[end])
        rotors, spreads = self._rotors[pairs], self._eyes.middles[self._blocks[pairs], 3:]
        minutes = self._track.passes(self._towards[pairs], rotors[:, 3] + np.hypot(*spreads.T))
        return Passes(self._starts[first : end + 1] - pairs.start, rotors, *minutes)


def in_blocks(rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
    """Which of these cells fill each square block, as (blocks, EYES). One that has too few repeats a cell."""
    rows, cols = rows - rows.min(), cols - cols.min()
    _, firsts, blocks = np.unique(rows // SIDE * (cols.max() + 1) + cols // SIDE, True, True)
    members = np.repeat(firsts[:, None], EYES, axis=1)
    members[blocks, rows % SIDE * SIDE + cols % SIDE] = np.arange(len(rows))
    return members


def rows_of(sectors: np.ndarray) -> np.ndarray:
    """For horizons that hold only these sectors: each one's row, with north again at the end."""
    rows = (sectors.cumsum() - 1).clip(0).astype(np.uint32)
    return np.append(rows, rows[:1])


def load_kernel(workers: Workers) -> None:
    if not compiled.NUMBA_PROBLEM:
        from .counting import count_flicker, exercise  # needs Numba

        compiled.warm_up(count_flicker, exercise, workers)
