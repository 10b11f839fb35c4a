"""Runs each kind of job once on a made-up valley, which compiles every kernel. The commonest come first."""

from __future__ import annotations

import struct
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .. import core
from ..core import packages
from ..core.jit import compiled
from ..core.raster.crs import parse_crs, wkt_of
from ..core.raster.grid import Grid
from ..core.raster.in_memory import ArrayCells, ArrayDem
from . import functions as arrays
from .irradiance_maps import irradiance

SIDE, CELL, LEFT, TOP = 48, 5.0, 500_000.0, 5_200_000.0
CRS, DAY = "EPSG:32632", "2025-06-21"
MIDDLE = LEFT + SIDE * CELL / 2, TOP - SIDE * CELL / 2


class _Silent(core.Feedback):
    def warn(self, message: str) -> None:
        pass


def rehearse() -> int:
    """Prints a line before each step, starting with the percentage done. Gives an exit code."""
    if compiled.NUMBA_PROBLEM:
        print(f"{compiled.NUMBA_PROBLEM}, so nothing can be compiled. {packages.cure()}")
        return 1
    with tempfile.TemporaryDirectory(prefix="ridgeline-") as folder:
        steps = [step for dtype in (np.float32, np.float64) for step in _steps(dtype, Path(folder))]
        for done, (name, run) in enumerate(steps):
            print(f"{100 * done // len(steps):3d}% {name}", flush=True)
            try:
                run(feedback=_Silent(), threads=1)
            except core.MissingDependencyError as error:
                print(f"     Left out. {error}")
    print("100% Ridgeline is compiled for this computer.")
    return 0


def _steps(dtype: type, folder: Path) -> Iterator[tuple[str, Callable[..., object]]]:
    dem, wider = _valley("valley", CELL, dtype), _valley("surroundings", 40 * CELL, dtype)
    trees = _held("trees", np.kron(np.indices((6, 6)).sum(axis=0) % 2, np.full((8, 8), 12, dtype)), CELL)
    heights = _values(CELL, dtype)
    place: dict[str, Any] = {"transform": _transform(CELL), "crs": CRS}
    x, y = MIDDLE
    ring = [x + 20, y + 20, x + 40, y + 20, x + 40, y + 40, x + 20, y + 20]
    house = core.Buildings([struct.pack("<BIII8d", 1, 3, 1, 4, *ring)], [10.0])
    town, sites = core.Scene(dem, wider, trees, house), [(x, y), (x + 60, y + 70)]
    turbine = core.Structure(x, y, hub_height=20, rotor_diameter=10)
    leaves = core.Canopy(trees, leaf_density=0.5)
    leafy_town = core.Scene(dem, wider, leaves, house)
    sky = partial(arrays.sky_view, heights, sectors=8, **place)
    shadow = partial(arrays.shadow, heights, f"{DAY} 08:00 UTC", **place)
    steps: dict[str, Callable[..., object]] = {
        "Sky view": sky,
        "Shadows": shadow,
        "Sun hours": partial(arrays.sun_hours, heights, DAY, sectors=8, **place),
        "Irradiance maps": partial(irradiance, heights, DAY, sectors=8, **place),
        "Viewsheds": partial(arrays.viewshed, heights, MIDDLE, **place),
        "Profiles": partial(core.horizon_profiles, core.Scene(dem, wider, trees), sites, sectors=8),
        "Surroundings": partial(sky, surroundings=wider),
        "Shadows in surroundings": partial(shadow, surroundings=wider),
        "Trees": partial(sky, canopy=trees),
        "Shadows of trees": partial(shadow, canopy=trees),
        "Leaves": partial(sky, canopy=leaves),
        "Shadows of leaves": partial(shadow, canopy=leaves),
        "Rays": partial(sky, engine=core.Engine.RAYS),
        "Shadows by rays": partial(shadow, engine=core.Engine.RAYS),
        "Visibility index": partial(arrays.visibility_index, heights, distance=60, **place),
        "Links": partial(core.intervisibility, town, sites),
        "Flicker": partial(core.shadow_flicker, dem, [turbine], time_zone="UTC", output=folder / "flicker.tif"),
        "Visual impact": partial(
            core.visual_impact, dem, core.Structure(x, y, height=30), visible_height=folder / "seen.tif"
        ),
        "Irradiance at sites": partial(core.site_irradiance, town, sites, start=DAY, end=DAY),
        "Light on buildings": partial(core.building_sun, town, start=DAY, spacing=10),
        "Leaves round sites": partial(core.site_irradiance, leafy_town, sites, start=DAY, end=DAY),
        "Leaves round buildings": partial(core.building_sun, leafy_town, start=DAY, spacing=10),
        "Subgrid sky view": partial(core.subgrid_sky_view, dem, cell_size=120, horizon=folder / "mean.tif", sectors=8),
        "Inputs for SOLWEIG": partial(core.solweig_inputs, core.Scene(dem, None, trees), output=folder / "svfs.zip"),
    }
    for name, run in steps.items():
        yield f"{name}, {np.dtype(dtype).name}", run


def _valley(name: str, cell: float, dtype: type) -> ArrayDem:
    return _held(name, _values(cell, dtype), cell)


def _values(cell: float, dtype: type) -> np.ndarray:
    north, east = (np.indices((SIDE, SIDE)) - (SIDE - 1) / 2) * cell
    return (500 + np.hypot(east, north) / 4 + np.sin(east / 20)).astype(dtype)


def _transform(cell: float) -> tuple[float, ...]:
    return MIDDLE[0] - SIDE * cell / 2, cell, 0.0, MIDDLE[1] + SIDE * cell / 2, 0.0, -cell


def _held(name: str, values: np.ndarray, cell: float) -> ArrayDem:
    grid = Grid(_transform(cell), SIDE, SIDE, wkt_of(parse_crs(CRS)))
    return ArrayDem(name, held=ArrayCells(name, values, grid))
