"""The main job on Davos, from DEM file to SVF file: 50 km, 0.25°."""

from __future__ import annotations

import os
import subprocess
import sys
from collections.abc import Iterator
from functools import cache, partial
from typing import Any
from unittest import mock

import numpy as np

from .. import core
from ..core import Engine, Resources, Search
from ..tests.helpers import read
from ..tests.oracles import World
from . import horayzon_peer
from .measure import DAVOS, middle, seconds, table

CASES = ((256, 360), (512, 36))
CHECKED_CELLS, CHECKED_SECTORS = 6, 36
DESIGNED_NEAR_FIELD = 192 * 25.0  # metres
_middle = cache(partial(middle, DAVOS))  # finding the extent is no part of the job


def sky_view(side: int, sectors: int, engine: Engine = Engine.TUNED, threads: int = 0, **outputs: Any) -> None:
    search = Search(sectors=sectors, engine=engine)
    core.sky_view(DAVOS, svf="svf.tif", extent=_middle(side)[1], search=search, resources=Resources(threads), **outputs)


def against_horayzon() -> None:
    sky_view(16, 4)
    table(("Window", "Sectors", "Tool", "Seconds", "Times HORAYZON's speed", "Mean error", "Largest error"), _rows())
    if not horayzon_peer.AVAILABLE:
        print("\nHORAYZON cannot be imported. Build it and put it on PYTHONPATH to compare.")
    code = "import logging, ridgeline.core as c; logging.basicConfig(level=20); "
    code += f"c.sky_view({str(DAVOS)!r}, svf='s.tif', extent={_middle(16)[1]})"
    environment = {**os.environ, "NUMBA_CACHE_DIR": os.path.abspath("empty")}
    log = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True, text=True).stderr
    print("\nFirst run:", *(line.rpartition(":")[2] for line in log.splitlines() if "Compiled" in line))


def _rows() -> Iterator[tuple[object, ...]]:
    rows, cols = np.random.default_rng(0).integers(952, 952 + 256, (2, CHECKED_CELLS))
    world = World(DAVOS)
    exact = np.transpose([world.horizon(row, col, CHECKED_SECTORS)[0] for row, col in zip(rows, cols)])
    del world
    for side, sectors in CASES:
        window, results = _middle(side)[0], {}
        if horayzon_peer.AVAILABLE:
            results["HORAYZON"] = horayzon_peer.horizon_gridded(DAVOS, window, sectors, 50_000)
        (time,) = seconds(partial(sky_view, side, sectors))
        sky_view(side, sectors, horizon="horizon.tif")
        results["Ridgeline, tuned"] = time, read("horizon.tif")
        # The slow ones are timed once, with the horizons written too.
        with mock.patch("ridgeline.core.horizon.engine.near_reach", return_value=DESIGNED_NEAR_FIELD):
            sky_view(16, 4)
            (time,) = seconds(partial(sky_view, side, sectors, horizon="horizon.tif"), repeats=1)
        results["Ridgeline, tuned, rays beyond 192 cells"] = time, read("horizon.tif")
        (time,) = seconds(partial(sky_view, side, sectors, Engine.PORTABLE, horizon="horizon.tif"), repeats=1)
        results["Ridgeline, portable"] = time, read("horizon.tif")
        for tool, (time, horizons) in results.items():
            errors = np.abs(horizons[:: sectors // CHECKED_SECTORS, rows - window.row, cols - window.col] - exact)
            ratio = results["HORAYZON"][0] / time if horayzon_peer.AVAILABLE else "–"
            yield f"{side}²", sectors, tool, time, ratio, f"{errors.mean():.4f}°", f"{errors.max():.3f}°"


def scaling() -> None:
    sky_view(16, 4)
    rows = []
    for side, sectors in CASES:
        job = partial(sky_view, side, sectors)
        one, two, written = seconds(
            partial(job, threads=1), partial(job, threads=2), partial(job, threads=2, horizon="h.tif"), repeats=31
        )
        rows.append((f"{side}²", sectors, one, two, one / two, written, f"{written / two - 1:.0%}"))
    table(("Window", "Sectors", "One thread, s", "Two, s", "Speed-up", "With all bands written, s", "That adds"), rows)
    one, two = seconds(*(partial(sky_view, 2160, 72, threads=count) for count in (1, 2)), repeats=3)
    print(
        f"\nAll of Davos at 72 sectors: {one:.1f} s on one thread and {two:.1f} s on two, "
        f"a speed-up of {one / two:.2f}. That is {2 * two / 2160**2 * 1e6:.2f} core-µs a cell."
    )
