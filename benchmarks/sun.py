"""Irradiation beside GRASS r.sun, on the middle of Davos with nothing round it."""

from __future__ import annotations

from datetime import date, timedelta
from functools import partial
from pathlib import Path

import numpy as np

from .. import core
from ..tests.helpers import read
from ..tools.grass import Grass
from .measure import DAVOS, davos_in_utm, middle, seconds, table

SIDE = 200
FIRST, LAST = date(2025, 1, 1), date(2025, 12, 31)
DAYS = (80, 172, 355)


def compare() -> None:
    dem = davos_in_utm(side=SIDE)
    grass = Grass(dem, Path("grass"))
    grass.run("r.slope.aspect", "-e", elevation="dem", slope="slope", aspect="aspect")
    r_sun = partial(
        grass.run, "r.sun", elevation="dem", slope="slope", aspect="aspect", nprocs=core.Resources().thread_count
    )

    def theirs(name: str) -> np.ndarray:
        return read(grass.export(name, Path("theirs.tif"))) / 1000

    rows = []
    for day in DAYS:
        core.sun_hours(dem, start=FIRST + timedelta(day - 1), irradiation="ours.tif", hours="hours.tif")
        r_sun(day=day, step=0.1, glob_rad="all", refl_rad="reflected", insol_time="hours")
        ours, everything = read("ours.tif"), theirs("all")
        direct = everything - theirs("reflected")
        differences = (f"{ours.mean() / np.nanmean(other) - 1:+.1%}" for other in (direct, everything))
        hours = np.nanmean(read("hours.tif") - 1000 * theirs("hours"))
        rows.append((day, float(ours.mean()), float(np.nanmean(direct)), *differences, f"{hours:+.2f}"))
    table(
        (
            "Day",
            "Ridgeline, kWh/m²",
            "r.sun without reflection",
            "Difference",
            "With its albedo of 0.2",
            "Sun hours differ by",
        ),
        rows,
    )

    year = partial(core.sun_hours, start=FIRST, end=LAST, irradiation="ours.tif")
    (ours_time,) = seconds(partial(year, dem))
    (their_time,) = seconds(lambda: [r_sun(day=day, glob_rad="all") for day in range(1, 366)], repeats=1)
    table(
        ("Cells", "A year, s", "r.sun for 365 days, s", "Times its speed"),
        [(f"{SIDE}²", ours_time, their_time, their_time / ours_time)],
    )
    costs = []
    for side in (256, 1024):
        extent = middle(DAVOS, side)[1]
        sun, sky = seconds(
            partial(year, DAVOS, extent=extent), partial(core.sky_view, DAVOS, svf="svf.tif", extent=extent), repeats=3
        )
        costs.append((f"{side}²", sun, sky, sun / sky))
    table(("Window of Davos, 50 km", "A year, s", "skyview, s", "Ratio"), costs)
