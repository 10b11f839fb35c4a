"""The columns of a table of zones' means."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ..outputs import MODEL_TERMS, SUBGRID

MEANS = tuple(output.key for output in (*SUBGRID, *MODEL_TERMS) if not output.along)
SUFFIX = "_zone"
NO_RASTERS = "zones get no grid and no rasters. Their means and horizons are in TABLE."


def mean_columns(sectors: int) -> list[str]:
    """The horizons' names are short enough for a shapefile, as in hor_012 and hor_022_5."""
    azimuths = (f"{sector * 360 / sectors:06.2f}".rstrip("0").rstrip(".") for sector in range(sectors))
    return [*MEANS, *(f"hor_{azimuth.replace('.', '_')}" for azimuth in azimuths), "hor_error"]


def kept_columns(own: Iterable[str], results: Iterable[str]) -> dict[str, str]:
    """The table's names for the zones' own columns. One that is named like a result, in any case, gets a suffix."""
    names, reserved = {name: name for name in own}, {name.lower() for name in results}
    taken = reserved | {name.lower() for name in names}
    for name in names:
        while name.lower() in reserved and names[name].lower() in taken:
            names[name] += SUFFIX
        taken.add(names[name].lower())
    return names


def as_column(cells: Sequence[Any]) -> np.ndarray:
    """Numbers of one kind, or else the cells as they are: NumPy would take lists apart, and cut the zeros off bytes."""
    if {*map(type, cells)} in ({int}, {float}, {bool}):
        return np.array(cells)
    column = np.empty(len(cells), object)
    for row, cell in enumerate(cells):
        column[row] = cell
    return column
