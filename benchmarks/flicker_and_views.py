"""A year of flicker beside sky views of the same cells, and the time of a panorama."""

from __future__ import annotations

from functools import partial

import numpy as np

from .. import core
from ..tests.helpers import read, xy
from .measure import DAVOS, large_dem, middle, table
from .visibility import ONE_THREAD, cpu_seconds

SIDE, CELL, DEM_SIDES = 500, 10.0, (1500, 500)


def flicker() -> None:
    rows = []
    for side in DEM_SIDES:
        dem = large_dem(f"{side}.tif", side, CELL)
        window, extent = middle(dem, SIDE)
        places = [
            xy(dem, window.row + row, window.col + col) for row in (175, 250, 325) for col in (160, 220, 280, 340)
        ]
        turbines = [core.Structure(x, y, hub_height=120, rotor_diameter=150) for x, y in places]
        shared = {"extent": extent, "resources": ONE_THREAD}
        maps = {"output": "hours.tif", "worst_day": "worst.tif"}
        year = cpu_seconds(partial(core.shadow_flicker, dem, turbines, year=2025, **maps, **shared), repeats=2)
        sky = cpu_seconds(partial(core.sky_view, dem, svf="svf.tif", **shared), repeats=2)
        rows.append((f"{side}²", f"{np.mean(read('hours.tif') > 0):.0%}", year, sky, year / sky))
    table(("DEM", "Cells with flicker", "CPU s of flicker", "CPU s of a sky view", "Sky views"), rows)


def panoramas() -> None:
    places = np.random.default_rng(0).uniform((9.65, 46.6), (10.1, 47.05), (1012, 2)).tolist()
    turbines = [core.Structure(x, y, hub_height=120, rotor_diameter=150) for x, y in places[:12]]
    shown = {"structures": turbines, "labels": places[12:], "report": "view.html", "image_folder": "views"}
    draw = partial(core.panorama, DAVOS, [(9.8064, 46.8333)], crs=4326, observer_height=20, threads=1, **shown)
    views = (("planar", 53.5), ("cylindrical", 90), ("cylindrical", 360))
    rows = (
        (kind, f"{field}°", cpu_seconds(partial(draw, projection=kind, field_of_view=field), repeats=2))
        for kind, field in views
    )
    table(("Projection", "Field of view", "CPU s"), rows)
