"""Sky view beside GRASS, SAGA and RVT at equal radius and sectors, each with its error."""

from __future__ import annotations

import importlib.util
import shutil
import subprocess
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from osgeo import gdal

from .. import core
from ..tests.helpers import read, transform_of, write_dem
from ..tests.oracles import World, view_factor
from ..tools.grass import Grass
from .measure import DATA, davos_in_utm, seconds, table

SIDE, SECTORS, RADII = 400, 36, (10, 150)  # cells
CHECKED_CELLS = 40

Result = tuple[float, np.ndarray]
"""Seconds, and the visible sky fraction above the horizontal."""


def compare() -> None:
    gdal.FillNodata(
        (
            lowland := gdal.Translate(
                "lowland.tif", str(DATA / "TM1_564_146_nodata.tif"), srcWin=(300, 300, SIDE, SIDE)
            )
        ).GetRasterBand(1),
        None,
        500,
        0,
    )
    lowland.FlushCache()
    dems = {"Mountains": davos_in_utm(side=SIDE), "Lowland": "lowland.tif", "City": str(DATA / "athens_DSM.tif")}
    tools: dict[str, tuple[bool, Callable[[str, float], Result]]] = {
        "Ridgeline": (True, _ridgeline),
        "GRASS r.horizon": (bool(shutil.which("grass")), _grass),
        "SAGA": (bool(shutil.which("saga_cmd")), _saga),
        "rvt-py": (bool(importlib.util.find_spec("rvt")), _rvt),
    }
    present = {name: run for name, (found, run) in tools.items() if found}
    table(("Terrain", "Radius", *present), (row for name, dem in dems.items() for row in _rows(name, dem, present)))
    print(
        "\nEach entry is seconds, and the mean absolute error.",
        *(f"{name} is not installed." for name in tools if name not in present),
    )


def _rows(name: str, dem: str, tools: dict[str, Callable[[str, float], Result]]) -> Iterator[list[str]]:
    world, cells = World(dem), np.random.default_rng(0).integers(max(RADII), SIDE - max(RADII), (CHECKED_CELLS, 2))
    cuts = []
    for row, col in cells:
        local = world.seen_from(row, col, 0.01)
        cuts.append([world.crossings(local, azimuth) for azimuth in np.arange(SECTORS) * 360 / SECTORS])
    for radius in np.multiply(RADII, transform_of(dem)[1]):
        horizons = np.array(
            [[angles[distances <= radius].max(initial=0) for distances, angles in cell] for cell in cuts]
        )
        # SAGA gives the cosine-weighted view factor, so it is judged by that.
        view_factors = np.array([view_factor(horizon, world.gradient(*cell)) for horizon, cell in zip(horizons, cells)])
        entries = [name, f"{radius:.0f} m"]
        for tool, run in tools.items():
            time, values = run(dem, radius)
            exact = view_factors if tool == "SAGA" else _fraction(horizons.T)
            entries.append(f"{time:.2f} s, {np.abs(values[tuple(cells.T)] - exact).mean():.4f}")
        yield entries


def _fraction(horizons: np.ndarray) -> np.ndarray:
    return 1 - np.sin(np.radians(horizons.clip(0))).mean(axis=0)


def _ridgeline(dem: str, radius: float) -> Result:
    search = core.Search(distance=radius, sectors=SECTORS, horizon_floor=0)
    return seconds(partial(core.sky_view, dem, sky_fraction="ours.tif", search=search))[0], read("ours.tif")


def _grass(dem: str, radius: float) -> Result:
    grass = Grass(dem, Path(f"grass-{Path(dem).stem}-{radius}"))
    step = 360 // SECTORS
    (time,) = seconds(
        partial(grass.run, "r.horizon", "-d", elevation="dem", step=step, maxdistance=radius, output="h"), repeats=1
    )
    return time, _fraction(
        np.array([read(grass.export(f"h_{angle:03d}", Path("h.tif"))) for angle in range(0, 360, step)])
    )


def _saga(dem: str, radius: float) -> Result:
    gdal.Translate("dem.sdat", dem, format="SAGA")
    words = "saga_cmd ta_lighting 3 -DEM dem.sgrd -SVF saga.sgrd -VISIBLE visible.sgrd -METHOD 0"
    words += f" -RADIUS {radius} -NDIRS {SECTORS}"
    return seconds(partial(subprocess.run, words.split(), check=True, capture_output=True), repeats=1)[0], read(
        "saga.sdat"
    )


def _rvt(dem: str, radius: float) -> Result:
    from rvt import vis

    def run() -> None:
        cell = transform_of(dem)[1]
        write_dem(
            vis.sky_view_factor(read(dem), cell, svf_n_dir=SECTORS, svf_r_max=round(radius / cell))["svf"],
            name="rvt.tif",
        )

    return seconds(run, repeats=3)[0], read("rvt.tif")
