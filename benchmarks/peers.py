"""Sky view beside GRASS, SAGA, RVT, WhiteboxTools and topocalc at equal radius and sectors, each with its error."""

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
WHOLE = 566  # cells; this radius spans the DEM
CHECKED_CELLS = 40
RELIEF_SIDES, RELIEF_RADIUS, RELIEF_SECTORS = (1000, 400), 10, 16  # RVT's defaults
GIVE_VIEW_FACTOR = ("SAGA", "topocalc")  # the cosine-weighted one, so they are judged by that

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
        "WhiteboxTools": (bool(importlib.util.find_spec("whitebox_workflows")), _whitebox),
        "topocalc": (bool(importlib.util.find_spec("topocalc")), _topocalc),
    }
    present = {name: run for name, (found, run) in tools.items() if found}
    table(("Terrain", "Radius", *present), (row for name, dem in dems.items() for row in _rows(name, dem, present)))
    print(
        "\nEach entry is seconds, and the mean absolute error. topocalc has no radius, so it runs on the whole DEM.",
        *(f"{name} is not installed." for name in tools if name not in present),
    )


def relief_maps() -> None:
    """The short search of archaeologists' relief maps, from file to file."""
    if not importlib.util.find_spec("rvt"):
        print("\nrvt-py is not installed.")
        return
    rows = []
    for side in RELIEF_SIDES:
        dem = davos_in_utm(side=side)
        case = (dem, RELIEF_RADIUS * transform_of(dem)[1], RELIEF_SECTORS)
        ours, theirs = seconds(partial(_run_ridgeline, *case), partial(_run_rvt, *case), repeats=31)
        rows.append(
            (f"{side}²", ours, theirs, theirs / ours, f"{np.abs(read('ours.tif') - read('rvt.tif')).mean():.4f}")
        )
    table(("Cells", "Ridgeline, s", "rvt-py, s", "Times rvt-py's speed", "Mean difference"), rows)


def _rows(name: str, dem: str, tools: dict[str, Callable[[str, float], Result]]) -> Iterator[list[str]]:
    world, cells = World(dem), np.random.default_rng(0).integers(max(RADII), SIDE - max(RADII), (CHECKED_CELLS, 2))
    cuts = []
    for row, col in cells:
        local = world.seen_from(row, col, 0.01)
        cuts.append([world.crossings(local, azimuth) for azimuth in np.arange(SECTORS) * 360 / SECTORS])
    for reach in (*RADII, WHOLE):
        radius = reach * transform_of(dem)[1]
        horizons = np.array(
            [[angles[distances <= radius].max(initial=0) for distances, angles in cell] for cell in cuts]
        )
        view_factors = np.array([view_factor(horizon, world.gradient(*cell)) for horizon, cell in zip(horizons, cells)])
        entries = [name, "All" if reach == WHOLE else f"{radius:.0f} m"]
        for tool, run in tools.items():
            if tool != "Ridgeline" and (tool == "topocalc") != (reach == WHOLE):
                entries.append("–")
                continue
            time, values = run(dem, radius)
            exact = view_factors if tool in GIVE_VIEW_FACTOR else _fraction(horizons.T)
            entries.append(f"{time:.2f} s, {np.abs(values[tuple(cells.T)] - exact).mean():.4f}")
        yield entries


def _fraction(horizons: np.ndarray) -> np.ndarray:
    return 1 - np.sin(np.radians(horizons.clip(0))).mean(axis=0)


def _ridgeline(dem: str, radius: float) -> Result:
    return seconds(partial(_run_ridgeline, dem, radius, SECTORS))[0], read("ours.tif")


def _run_ridgeline(dem: str, radius: float, sectors: int) -> None:
    core.sky_view(dem, sky_fraction="ours.tif", search=core.Search(distance=radius, sectors=sectors, horizon_floor=0))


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
    return seconds(partial(_run_rvt, dem, radius, SECTORS), repeats=3)[0], read("rvt.tif")


def _run_rvt(dem: str, radius: float, sectors: int) -> None:
    from rvt import vis

    cell = transform_of(dem)[1]
    fractions = vis.sky_view_factor(read(dem), cell, svf_n_dir=sectors, svf_r_max=round(radius / cell))["svf"]
    write_dem(fractions, name="rvt.tif")


def _whitebox(dem: str, radius: float) -> Result:
    from whitebox_workflows import WbEnvironment

    tool = WbEnvironment().terrain.visibility.sky_view_factor  # the open mode, which asks no licence server
    files = {"dem": str(Path(dem).absolute()), "output": str(Path("whitebox.tif").absolute())}
    run = partial(tool, **files, az_fraction=360 / SECTORS, max_dist=float(radius), observer_hgt_offset=0.01)
    return seconds(run, repeats=1)[0], read("whitebox.tif")


def _topocalc(dem: str, _: float) -> Result:
    from topocalc.viewf import viewf

    def run() -> None:
        write_dem(viewf(read(dem), transform_of(dem)[1], SECTORS)[0], name="topocalc.tif")

    return seconds(run, repeats=1)[0], read("topocalc.tif")
