"""Square patches of terrain, each as coarse as a bound on its vertical error allows."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

PATCH = 128
SPLIT = 4  # a rough patch, or one with a void, becomes SPLIT × SPLIT smaller ones
ROUGH_STRIDE = 2
SMALLEST_PATCH = 8


class Patches(NamedTuple):
    """Patches of one size and stride."""

    heights: np.ndarray  # (patches, vertices, vertices)
    rows: np.ndarray  # of each first vertex
    cols: np.ndarray
    stride: int
    allowed: np.ndarray  # vertical error, metres
    has_voids: bool = False

    def only(self, chosen: np.ndarray) -> Patches:
        return self._replace(
            heights=self.heights[chosen], rows=self.rows[chosen], cols=self.cols[chosen], allowed=self.allowed[chosen]
        )


def cut_patches(heights: np.ndarray, size: int) -> np.ndarray:
    """A view of shape (..., down, across, size + 1, size + 1); neighbours share their edge."""
    last_two: Any = (-2, -1)  # NumPy's types know only one axis
    return sliding_window_view(heights, (size + 1, size + 1), last_two)[..., ::size, ::size, :, :]


def simplify(patches: Patches, sag: float) -> Iterator[Patches]:
    """`sag` is how far a chord across one cell dips under the curved ground."""
    size = patches.heights.shape[1] - 1
    voids = np.isnan(patches.heights)
    holed = voids.any(axis=(1, 2))
    to_split = holed & ~voids.all(axis=(1, 2))
    solid = np.flatnonzero(~holed)
    for numbers, coarse in _coarsen(patches.only(~holed) if holed.any() else patches, sag):
        if size == PATCH and coarse.stride <= ROUGH_STRIDE:
            to_split[solid[numbers]] = True  # one cliff should not keep a whole patch fine
        else:
            yield coarse
    if not to_split.any():
        return
    if size <= SMALLEST_PATCH:
        yield patches.only(to_split)._replace(has_voids=True)
    else:
        yield from simplify(_split(patches.only(to_split)), sag)


def _split(patches: Patches) -> Patches:
    size = (patches.heights.shape[1] - 1) // SPLIT
    down, across = np.divmod(np.arange(SPLIT * SPLIT), SPLIT)
    return Patches(
        cut_patches(patches.heights, size).reshape(-1, size + 1, size + 1),
        (patches.rows[:, None] + down * size).ravel(),
        (patches.cols[:, None] + across * size).ravel(),
        1,
        np.repeat(patches.allowed, SPLIT * SPLIT),
    )


def _coarsen(patches: Patches, sag: float) -> Iterator[tuple[np.ndarray, Patches]]:
    """Halve while the summed errors of the halvings stay allowed. Yields each stride's patches with their numbers.

    Each coarse triangle is made of whole finer ones, so the two surfaces differ most at a dropped vertex.
    """
    numbers, error = np.arange(len(patches.rows)), np.zeros(len(patches.rows))
    while len(numbers):
        if patches.heights.shape[1] == 2:
            yield numbers, patches
            return
        error = error + _halving_error(patches.heights)
        fits = error + sag * (2 * patches.stride) ** 2 <= patches.allowed
        if not fits.all():
            yield numbers[~fits], patches.only(~fits)
        patches = patches._replace(heights=patches.heights[:, ::2, ::2], stride=2 * patches.stride).only(fits)
        numbers, error = numbers[fits], error[fits]


def _halving_error(heights: np.ndarray) -> np.ndarray:
    kept = heights[:, ::2, ::2] * 0.5
    error = np.zeros(len(heights))
    for dropped, first, second in (
        (heights[:, ::2, 1::2], kept[:, :, :-1], kept[:, :, 1:]),
        (heights[:, 1::2, ::2], kept[:, :-1], kept[:, 1:]),
        (heights[:, 1::2, 1::2], kept[:, 1:, :-1], kept[:, :-1, 1:]),
    ):
        gap = first + second
        gap -= dropped
        error = np.maximum(error, np.abs(gap, out=gap).reshape(len(heights), -1).max(axis=1))
    return error
