"""Outputs say what was used, and what does nothing is told."""

from pathlib import Path

import numpy as np
import pytest
from helpers import UTM, Log, hills, report_data, write_dem
from osgeo import gdal

from ridgeline import core

X, Y = 500_000, 5_000_000


@pytest.fixture
def dem():
    return write_dem(hills((40, 40), 300), 50, UTM, (X, Y))


@pytest.fixture
def wooded(dem):
    return core.Scene(dem, canopy=write_dem(np.eye(40) * 15, 50, UTM, (X, Y), name="trees.tif"))


def tags(path):
    return gdal.Open(path).GetMetadata()


def test_a_viewshed_records_the_heights_and_limits_of_its_observers(dem):
    masts = [core.Observer(X, Y, height=h, target_height=2, radius=700, vertical_to=10) for h in (80, 150)]
    found = tags(core.viewshed(dem, masts, output="seen.tif")["output"])
    expected = {"OBSERVER_HEIGHT": "80 to 150", "TARGET_HEIGHT": "2", "DISTANCE": "700", "VERTICAL_TO": "10"}
    assert expected.items() <= found.items() and not {"SECTORS", "ENGINE", "AZIMUTH_TO", "VERTICAL_FROM"} & set(found)


def test_each_raster_names_only_what_it_depends_on(wooded):
    log = Log()
    core.sky_view(wooded, svf="svf.tif", horizon="horizon.tif", slope="slope.tif", sectors=8, feedback=log)
    names = [{"CANOPY", "TRUNK", "SECTORS"} & set(tags(f"{name}.tif")) for name in ("svf", "horizon", "slope")]
    assert names == [{"CANOPY", "TRUNK", "SECTORS"}, {"SECTORS"}, set()] and not log.said("not used")
    core.subgrid_sky_view(wooded, cell_size=500, svf="coarse.tif", feedback=log)
    assert "CANOPY" not in tags("coarse.tif") and log.warned("CANOPY is not used")


@pytest.mark.parametrize(
    ("function", "options", "words"),
    [
        ("viewshed", {"observers": (X, Y), "output": "o.tif", "sectors": 9, "checkpoint": "c"}, "SECTORS, CHECKPOINT"),
        ("coast_mask", {"output": "o.tif", "checkpoint": "c"}, "CHECKPOINT is not used"),
        ("sky_view", {"slope": "o.tif", "distance": 500}, "DISTANCE is not used"),
        ("sky_view", {"svf": "o.tif", "curvature": False, "refraction": 0.2}, "REFRACTION is not used"),
        ("sky_view", {"svf": "o.tif", "receiver": core.Receiver(tilt=50)}, "set RECEIVER to 3"),
        ("shadow", {"time": "2025-06-21 12:00Z", "output": "o.tif", "step": 5}, "STEP is not used without END_TIME"),
        ("sun_hours", {"start": "2025-06-21", "hours": "o.tif", "albedo": 0.7}, "ALBEDO is not used without WEATHER"),
        ("horizon_profiles", {"sites": (X, Y), "engine": "rays"}, "ENGINE is not used"),
    ],
)
def test_an_argument_that_does_nothing_gets_a_warning(dem, function, options, words):
    log = Log()
    getattr(core, function)(dem, **options, feedback=log)
    assert log.warned(words) and not Path("c").exists()


def test_one_sector_gives_no_figures_for_the_whole_sky(dem):
    (site,) = core.horizon_profiles(dem, (X, Y), sectors=1, report="site.html")
    assert np.isnan([site.svf, site.svf_horizontal, site.shielding]).all() and np.isfinite(site.horizon.elevations)


def test_the_coverage_is_that_of_the_cells_that_get_a_result(dem):
    middle = (X - 200, Y - 200, X + 200, Y + 200)
    mask = write_dem(np.pad(np.ones((8, 8)), 16), 50, UTM, (X, Y), name="mask.tif")
    for distance, is_warned in ((600, False), (1500, True)):
        for options in ({"grid_extent": middle, "cell_size": 200}, {"mask": mask, "cell_size": 200}):
            log = Log()
            core.subgrid_sky_view(dem, svf="coarse.tif", distance=distance, feedback=log, **options)
            assert log.said("ends inside") == is_warned


def test_each_page_of_a_report_has_its_own_coverage(dem):
    core.horizon_profiles(dem, [(X, Y), (X + 925, Y)], distance=600, sectors=8, report="sites.html")
    middle, rim = (" ".join(site["notes"]) for site in report_data(Path("sites.html").read_text("utf-8"))["sites"])
    assert "covers it on every side" in middle and "short" not in middle and "short by 525 m in the east" in rim


def test_no_output_is_named_by_its_argument(dem):
    with pytest.raises(core.InputError, match=r"one of: output, coast_distance\."):
        core.coast_mask(dem)
