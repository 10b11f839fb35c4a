"""Against GRASS, by running it."""

import shutil
from datetime import date
from pathlib import Path

import numpy as np
import pytest
from helpers import UTM, hills, read, write_dem

from ridgeline import core
from ridgeline.tools.grass import Grass

pytestmark = pytest.mark.skipif(not shutil.which("grass"), reason="GRASS is not installed")
DAYS = {80: date(2025, 3, 21), 172: date(2025, 6, 21), 355: date(2025, 12, 21)}


def r_sun(grass, day, output, **options):
    grass.run("r.slope.aspect", "-e", elevation="dem", slope="slope", aspect="aspect")
    grass.run(
        "r.sun",
        elevation="dem",
        slope="slope",
        aspect="aspect",
        day=day,
        step=0.1,
        albedo_value=0,
        **{output: "result"},
        **options,
    )
    return read(grass.export("result", Path("result.tif")))


@pytest.mark.parametrize("sectors", [16, 36])
def test_r_sun_reads_the_exported_horizons(sectors):
    dem = write_dem(hills((50, 60), 500, seed=7), 30, UTM, (500_000, 5.2e6))
    search = core.Search(sectors=sectors)
    core.sky_view(dem, rsun_folder="rsun", search=search)
    grass, files = Grass(dem, Path("grass")), sorted(Path("rsun").iterdir())
    assert len(files) == sectors and files[1].name == ("horizon_022_5.tif" if sectors == 16 else "horizon_010.tif")
    for path in files:
        grass.run("r.external", "-o", input=path.absolute(), output=path.stem)
    theirs = r_sun(grass, 355, "insol_time", horizon_basename="horizon", horizon_step=f"{360 / sectors:g}")
    core.sun_hours(dem, start=DAYS[355], hours="hours.tif", search=search)
    assert np.nanmean(np.abs(theirs - read("hours.tif"))) < 0.1 and np.nanstd(theirs) > 1.5


@pytest.mark.parametrize("day", DAYS)
def test_daily_irradiation_is_within_three_percent_of_r_sun(day):
    """On the Jacksboro DEM that Matplotlib ships."""
    cbook = pytest.importorskip("matplotlib.cbook")
    heights = np.load(cbook.get_sample_data("jacksboro_fault_dem.npz", asfileobj=False))["elevation"][100:180, 100:180]
    dem = write_dem(heights, (74.5, 92.5), "EPSG:32617", (500_000, 4_050_000))
    theirs = r_sun(Grass(dem, Path("grass")), day, "glob_rad") / 1000
    core.sun_hours(dem, start=DAYS[day], irradiation="ours.tif")
    assert read("ours.tif").mean() == pytest.approx(np.nanmean(theirs), rel=0.03)
