"""The maps of visual impact: their cost in viewsheds, and the visible height against a link to every cell."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np
from osgeo import gdal

from .. import core
from ..core.outputs import VISUAL_IMPACT
from ..tests.helpers import hills, read, write_dem, xy
from .measure import DATA, DAVOS, seconds, table

TIP, HUB, EYE = 150, 92, 2.0
SAMPLE = 10_000


def _places() -> Iterator[tuple[str, str, list[tuple[int, int]]]]:
    """Each with the cells of four turbines."""
    gdal.Translate("nevis.tif", gdal.BuildVRT("", sorted(map(str, (DATA / "ben_nevis").glob("*.asc")))))
    plain = write_dem(hills((1000, 1000), 40), 30, name="plain.tif")
    for name, dem, row, col in (
        ("Ben Nevis", "nevis.tif", 130, 250),
        ("Davos", str(DAVOS), 1000, 1000),
        ("Plain", plain, 480, 480),
    ):
        yield name, dem, [(row + 24 * down, col + 36 * across) for down, across in np.ndindex(2, 2)]


def errors(dem: str, turbine: core.Structure) -> np.ndarray:
    """Metres, at a sample of the cells that see the tip. A link walks every row and column on its way."""
    core.visual_impact(dem, turbine, visible_height="height.tif")
    heights, transform = read("height.tif"), gdal.Open(dem).GetGeoTransform()
    cells = np.random.default_rng(0).permutation(np.argwhere(heights > 0))[:SAMPLE]
    eyes = [core.Site(*gdal.ApplyGeoTransform(transform, col + 0.5, row + 0.5)) for row, col in cells.tolist()]
    links = core.intervisibility(dem, core.Site(turbine.x, turbine.y, height=0), eyes, target_height=EYE)
    assert links
    return np.abs(heights[tuple(cells.T)] - (TIP - links.raise_source))


def compare() -> None:
    costs, accuracy = [], []
    for name, dem, cells in _places():
        turbines = [core.Structure(x, y, height=TIP, hub_height=HUB) for x, y in (xy(dem, *cell) for cell in cells)]
        tips = [core.Observer(one.x, one.y, height=TIP, target_height=EYE) for one in turbines]
        maps = {output.key: f"{output.key}.tif" for output in VISUAL_IMPACT}
        found = np.concatenate([errors(dem, one) for one in turbines[::3]])
        accuracy.append((name, len(found), found.mean(), f"{np.mean(found > 2):.2%}", found.max()))
        for count in (1, len(turbines)):
            ours, viewsheds = seconds(
                partial(core.visual_impact, dem, turbines[:count], **maps),
                partial(core.viewshed, dem, tips[:count], output="viewshed.tif"),
                repeats=3,
            )
            costs.append((name, count, f"{np.nanmean(read('output.tif') > 0):.0%}", ours, viewsheds, ours / viewsheds))
    table(("Terrain", "Turbines", "Cells that see one", "All six maps, s", "Viewsheds, s", "Ratio"), costs)
    table(("Terrain", "Cells", "Mean error, m", "Over 2 m", "Largest, m"), accuracy)
