"""The ground's albedo on cells and in steps: one number, a map, or maps that follow each other."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Union

import numpy as np

from ..errors import InputError
from ..raster.cells import Raster
from ..raster.files.band import Band
from ..raster.grid import Grid
from ..raster.mask import RasterSource
from ..raster.sampling import CellMap, sample
from ..raster.window import Window
from .position import DAY
from .timeline import Timeline

KEY = "ALBEDO_MAP"
PROBES = 129  # along each side of the area
ROUNDING = 1e-3
Frame = Union[Raster, float]


@dataclass(frozen=True, eq=False)
class ArrayAlbedo(RasterSource):
    """Each frame holds from its time until the next. Without times there is one in all, a step or a day."""

    frames: Sequence[Frame] = ()
    times: np.ndarray | None = None  # Unix seconds, rising

    def files(self) -> list[str]:
        return []


class Albedo:
    def __init__(
        self, usual: float, source: RasterSource | None, grid: Grid, timeline: Timeline, warn: Callable[[str], None]
    ) -> None:
        """`usual` serves wherever the `source` has no value."""
        self._usual, self._grid, self._warn = usual, grid, warn
        self._frames: Sequence[Frame] = [usual]
        self.name, self._numbers = "", np.zeros(len(timeline.times), int)
        if isinstance(source, ArrayAlbedo):
            self.name, self._frames, self._numbers = source.path, source.frames, _frame_numbers(source, timeline)
        elif source:
            band = source.open()
            self.name, self._frames = band.name, [band]
            if isinstance(band, Band) and (count := band.opened.described.RasterCount) > 1:
                warn(
                    f"{band.name} has {count} bands, and the first is the albedo at all times. Give a map of one band."
                )

    def check(self, window: Window) -> None:
        """Refuse a map that misses the area, or holds no albedo."""
        places = self._places(window, *window.lattice(PROBES))
        if all([np.isnan(self._read(self._frames[number], places)).all() for number in np.unique(self._numbers)]):  # noqa: C419
            raise InputError(f"{KEY} ({self.name}) has no value in the area. Check its CRS and its extent.", KEY)

    def on(self, tile: Window, chosen: np.ndarray) -> Callable[[range], np.ndarray]:
        """Gives the albedo in some steps, as (steps or 1, chosen cells) in Float32."""
        rows, cols = np.nonzero(chosen)
        places = self._places(tile, rows + tile.row, cols + tile.col)

        def during(run: range) -> np.ndarray:
            numbers, which = np.unique(self._numbers[run.start : run.stop], return_inverse=True)
            values = np.empty((len(numbers), len(rows)), np.float32)
            for row, number in zip(values, numbers):
                row[:] = self._read(self._frames[number], places)
            if (is_void := np.isnan(values)).any():
                values[is_void] = self._usual
                self._warn(
                    f"{KEY} ({self.name}) has gaps in the area, where the albedo is ALBEDO ({self._usual:g}). That "
                    "changes only the reflected light there, in proportion. Fill the gaps, or set ALBEDO to suit them."
                )
            return values if len(numbers) == 1 else values[which]

        return during

    def _places(self, window: Window, rows: np.ndarray, cols: np.ndarray) -> np.ndarray | None:
        """In the cells of the frames, which all share one grid."""
        first = self._frames[0]
        return None if isinstance(first, float) else CellMap(self._grid, first.grid, window, ROUNDING)(rows, cols)

    def _read(self, frame: Frame, places: np.ndarray | None) -> np.ndarray:
        if isinstance(frame, float) or places is None:
            values = np.array([frame])
        else:
            places = np.where(np.abs(places - np.rint(places)) < ROUNDING, np.rint(places), places)
            values = sample(frame, places[0], places[1], bilinear=True)
            if (is_void := np.isnan(values)).any():  # perhaps only beside one
                values[is_void] = sample(frame, places[0][is_void], places[1][is_void])
        if (wrong := values[(values < -ROUNDING) | (values > 1 + ROUNDING)]).size:
            raise InputError(
                f"{KEY} ({self.name}) holds values such as {wrong[np.abs(wrong).argmax()]:.4g}, but an albedo runs "
                "from 0 to 1. Divide percent by 100, apply any scale factor, and set codes as the layer's nodata.",
                KEY,
            )
        return values.clip(0, 1)


def _frame_numbers(source: ArrayAlbedo, timeline: Timeline) -> np.ndarray:
    count, steps = len(source.frames), len(timeline.times)
    if source.times is None or count == 1:
        days = (np.arange(steps) * timeline.step // DAY).astype(int)
        if count not in (1, days[-1] + 1, steps):
            raise InputError(
                f"{source.path} has {count:,} values in time, but there are {steps:,} steps on {days[-1] + 1:,} days. "
                "Give one for each step or each day, or a DataArray with a time axis.",
                KEY,
            )
        return np.arange(steps) if count == steps else days % count
    times, spare = source.times, max(np.median(np.diff(source.times)), DAY)
    # A day by the sun begins and ends up to half a day from one in UTC.
    if timeline.times[0] < times[0] - DAY or timeline.times[-1] > times[-1] + spare + DAY / 2:
        first, last, start, end = np.array([*times[[0, -1]], *timeline.times[[0, -1]]]).astype("datetime64[s]")
        raise InputError(
            f"{source.path} runs from {first} to {last}, but the steps from {start} to {end}. Give it for all of them.",
            KEY,
        )
    return np.maximum(np.searchsorted(times, timeline.times, "right") - 1, 0)
