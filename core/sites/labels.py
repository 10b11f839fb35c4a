"""Named points that are in sight, and room for their names."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np


class Label(NamedTuple):
    """Degrees, and metres along the ground."""

    name: str
    azimuth: float
    elevation: float
    distance: float


def spread_out(wanted: np.ndarray, pitch: float, low: float, high: float) -> np.ndarray:
    """The nearest places, by least squares, for cells of this width that keep their order and lie side by side.

    `wanted` ascends, and all must fit from `low` to `high`. Less their own widths, the places only have to ascend,
    which pooling neighbours that do not brings about.
    """
    widths = pitch * np.arange(len(wanted))
    pools: list[tuple[float, int]] = []
    for total in (wanted - widths).tolist():
        count = 1
        while pools and pools[-1][0] / pools[-1][1] > total / count:
            total, count = total + pools[-1][0], count + pools.pop()[1]
        pools.append((total, count))
    means = np.array([total / count for total, count in pools for _ in range(count)])
    return np.asarray(means.clip(low + pitch / 2, high - pitch * (len(wanted) - 0.5)) + widths)
