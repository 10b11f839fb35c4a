"""HORAYZON as a peer, where it can be imported."""

from __future__ import annotations

import importlib.util
import os
import sys
import time
from pathlib import Path

import numpy as np

from ..core.raster.band import Band
from ..core.raster.window import Window
from ..core.terrain.frame import Frame, place
from ..core.terrain.geodesy import Geodesy

LOWEST = -80.0  # its search never ends where a horizon lies below this limit, by default −15°
AVAILABLE = importlib.util.find_spec("horayzon") is not None


def horizon_gridded(dem: str | Path, window: Window, sectors: int, distance: float) -> tuple[float, np.ndarray]:
    """The time of that one call, with its defaults, and its horizons as (sectors, rows, cols) in degrees."""
    import horayzon

    band = Band(str(dem))
    frame, heights = Frame(Geodesy(band.grid), *window.centre, 0.0), band.read(band.grid.window)
    vertices = horayzon.auxiliary.rearrange_pad_buffer(
        *place(frame.ground(*band.grid.window.axes()), heights).astype(np.float32)
    )
    up, north = (
        np.ascontiguousarray(f(*window.axes())[3:].transpose(1, 2, 0), np.float32)
        for f in (frame.ground, frame.compass)
    )
    sys.stdout.flush()
    console = os.dup(1)
    with open(os.devnull, "w") as nowhere:  # it prints from C++
        os.dup2(nowhere.fileno(), 1)
        try:
            start = time.perf_counter()
            horizons, _ = horayzon.horizon.horizon_gridded(
                vertices,
                *heights.shape,
                up,
                north,
                window.row,
                window.col,
                distance / 1000,
                sectors,
                elev_ang_low_lim=LOWEST,
            )
            return time.perf_counter() - start, np.degrees(horizons.transpose(2, 0, 1))
        finally:
            os.dup2(console, 1)
            os.close(console)
