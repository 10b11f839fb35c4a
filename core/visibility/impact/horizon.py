"""How much of a viewer's horizon structures take up. Bearings are degrees, and NaN for what is not seen."""

from __future__ import annotations

import numpy as np


def largest_gaps(bearings: np.ndarray) -> np.ndarray:
    """Between the bearings of each row. It is 360 for one or none."""
    return np.asarray(np.nan_to_num(np.fmax.reduce(_gaps(bearings)[1], axis=1), nan=360))


def occupied(bearings: np.ndarray, groups: np.ndarray) -> float:
    """Each group takes up all but its largest gap. Where groups overlap, the horizon counts once."""
    is_seen = ~np.isnan(bearings)
    if is_seen.sum() < 2:
        return 0.0
    (starts,), (gaps,) = _gaps(bearings[None, is_seen])
    is_taken = np.zeros(len(gaps), bool)
    for group in np.unique(groups[is_seen]):
        (own_starts,), (own_gaps,) = _gaps(bearings[None, is_seen & (groups == group)])
        is_taken |= (starts + gaps / 2 - own_starts[own_gaps.argmax()]) % 360 > own_gaps.max()
    return float(gaps[is_taken].sum())


def _gaps(bearings: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The bearings in order, and the gap that follows each."""
    ordered = np.sort(bearings, axis=1)
    gaps = np.fmin(np.roll(ordered, -1, axis=1), ordered[:, :1] + 360)
    gaps[:, -1] = ordered[:, 0] + 360
    return ordered, gaps - ordered
