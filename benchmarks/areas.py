"""A thousand areas against the map of their extent, and gardens behind a tower against their geometry."""

from __future__ import annotations

from functools import partial

import numpy as np

from .. import core
from ..tests.built import box, houses, wkb_of
from ..tests.helpers import write_dem
from ..tests.overshadowing import NORTH, hours_of_sun, places_in
from .measure import large_dem, seconds, table

DAY = "2025-03-21"


def compare() -> None:
    _against_the_map()
    _against_geometry()


def _against_the_map() -> None:
    dem, rows, random = large_dem("town.tif", 1600, 1), [], np.random.default_rng(0)
    lattice = np.indices((40, 25)).reshape(2, -1).T * (15, 24) - 300
    cases = {
        "1,000 that fill a square of 600 m": (lattice, (15, 24), 3),
        "1,000 gardens in a square of 1.6 km": (random.uniform(-800, 790, (1000, 2)), (10, 10), 1),
        "50 gardens in a square of 1.6 km": (random.uniform(-800, 790, (50, 2)), (10, 10), 0),
    }
    for name, (corners, size, repeats) in cases.items():
        corners = np.add(corners, (568_000, 5_182_000))
        areas = partial(core.area_sun, dem, [wkb_of([box(*low, *low + size)]) for low in corners], start=DAY)
        if repeats:
            extent = (*corners.min(axis=0), *corners.max(axis=0) + size)
            whole = partial(core.sun_hours, dem, start=DAY, extent=extent, hours="h.tif", irradiation="i.tif")
            own, of_map = seconds(areas, whole, repeats=repeats)
        else:  # the map of the case before serves
            (own,) = seconds(areas, repeats=1)
        rows.append((name, own, of_map, own / of_map))
    table(("Areas", "Seconds", "Seconds for the map", "Times the map"), rows)


def _against_geometry() -> None:
    gardens, tower = ((-10, 15, 10, 35), (-5, 10, 5, 16), (15, 20, 27, 32), (-40, 0, -25, 20)), (-10, -10, 10, 10)
    dem, rows = write_dem(np.zeros((150, 150)), 1, centre=(0, NORTH)), []
    shapes = [wkb_of([np.add(box(*garden), (0, NORTH))]) for garden in gardens]
    for day, height in ((DAY, 40), ("2025-06-21", 40), ("2025-12-21", 12)):
        found = core.area_sun(
            dem, shapes, start=day, proposed=houses([np.add(box(*tower), (0, NORTH))], [height])
        ).areas
        errors = (
            np.abs(found[name] - [hours_of_sun(places_in(*garden), day, *block).mean() for garden in gardens]).max()
            for name, block in (("sun_hours", ()), ("sun_hours_after", (tower, height)))
        )
        rows.append((day, height, *(f"{error:.2f}" for error in errors)))
    table(("Day", "Tower, m", "Largest error before, h", "After, h"), rows)
