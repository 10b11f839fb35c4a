"""Results that stay in memory. A job takes an `InMemory` in place of a path, and leaves its array there."""

from __future__ import annotations

import contextlib
import math
import os
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ..errors import TooLargeError
from ..feedback import size_text
from ..outputs import Output
from ..raster.grid import Grid
from ..raster.window import Window
from .transaction.destination import Destination

CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


class InMemory(Destination):
    """`values` are (bands, rows, cols). Voids are NaN, or the output's nodata among whole numbers."""

    values: np.ndarray
    output: Output
    settings: Mapping[str, object]

    def write(self, window: Window, encoded: np.ndarray, first_band: int = 0) -> None:
        part = self.values[
            first_band : first_band + len(encoded), window.row : window.bottom, window.col : window.right
        ]
        part[...] = encoded
        if part.dtype.kind == "f" and encoded.min() <= self.output.nodata:
            part[encoded == self.output.nodata] = np.nan


def make_room(outputs: list[tuple[InMemory, Output]], grid: Grid, settings: Mapping[str, object]) -> None:
    size = grid.window.cells * sum(output.bytes_per_cell for _, output in outputs)
    refusal = TooLargeError(
        f"The result takes {size_text(size)}, which does not fit in this computer's free memory. The functions of "
        "ridgeline.core write files of any size. Or ask for a smaller extent, or for fewer sectors or moments."
    )
    if size and size > free_memory():
        raise refusal
    for target, output in outputs:
        void = np.nan if np.dtype(output.dtype).kind == "f" else output.nodata
        try:
            target.values = np.full((len(output.band_names), grid.rows, grid.cols), void, output.dtype)
        except MemoryError:
            raise refusal from None
        target.output, target.settings = output, output.metadata(settings)


def free_memory() -> float:
    """Bytes. Linux and macOS grant more than they have; Windows refuses by itself."""
    limits = [math.inf]
    with contextlib.suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with contextlib.suppress(OSError, IndexError):
        limits.append(1024 * int(Path("/proc/meminfo").read_text("ascii").split("MemAvailable:")[1].split()[0]))
    for file in CONTAINER_LIMITS:
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(Path(file).read_text("ascii")))
    return min(limits)
