"""How far terrain can matter."""

from pathlib import Path

import numpy as np
import pytest
from helpers import Log, extent_of, hills, sky, write_dem

from ridgeline import core


@pytest.mark.needs_numba
def test_the_search_distance_follows_curvature():
    """A 300 m wall 23 km off rises over the horizontal, and a 700 m one 140 km off does not."""
    heights = np.zeros((301, 1501))
    heights[:, 280], heights[:, 1450] = 300, 700
    dem, log = write_dem(heights, 100), Log()
    extent = extent_of(dem, 140, 40, 20, 20)
    advice = core.search_distance(dem, extent=extent, tolerance=0.01, samples=12, report="report.html", feedback=log)
    assert advice.maximum == pytest.approx(np.sqrt(2 * 6_378_137 * 300), rel=0.005)
    assert advice.advised == 30_000
    assert advice.needed_extent[2] - extent[2] == pytest.approx(advice.maximum, rel=0.03)
    errors = [rung.mean for rung in advice.rungs]
    assert all(low <= value <= high for value, low, high in errors) and errors[0].value > 0.1 and errors[-1].value == 0
    assert "30.0 km (advised)" in Path("report.html").read_text("utf-8") and log.warned("call for a longer search")
    automatic = sky(dem, extent=extent, sectors=8, distance=0, horizon_floor=0, log=log)
    assert automatic == pytest.approx(sky(dem, extent=extent, sectors=8, distance=200_000, horizon_floor=0), abs=0.01)
    assert log.said(f"Search distance: {advice.maximum / 1000:.1f} km")


def test_distance_zero_keeps_the_negative_horizon_of_a_summit():
    heights = np.zeros((5, 2001))
    heights[2, 1000] = 200
    dem = write_dem(heights, 100)
    horizon = sky(dem, extent=extent_of(dem, 2, 1000), sectors=4, distance=0)[1]
    assert horizon == pytest.approx(-np.degrees(np.sqrt(400 / 6_378_137)), abs=0.002)


def test_nothing_is_claimed_of_terrain_that_the_dem_does_not_hold(tmp_path):
    core.search_distance(write_dem(hills((40, 40)), 30), samples=5, report="report.html", feedback=(log := Log()))
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "the DEM ends sooner" in page and log.said("the DEM ends sooner") and "rises above" not in page
    assert page.count("Higher ground farther out") == 1 == len(log.warnings)
