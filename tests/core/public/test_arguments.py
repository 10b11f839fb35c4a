"""What people pass to the public functions, and what comes back."""

import inspect
import io
import pickle
from collections.abc import Sequence
from datetime import date, datetime, timedelta, timezone
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pyproj
import pytest
from helpers import UTM, hills, read, write_dem

from ridgeline import core
from ridgeline.core.public import rules
from ridgeline.core.raster.grid import Extent
from ridgeline.core.scene.scene import SceneInput
from ridgeline.core.settings import Crs
from ridgeline.core.tables import values

FUNCTIONS = [name for name in dir(core) if "feedback" in getattr(getattr(core, name), "__annotations__", ())]
X, Y = 500_000, 5e6


@pytest.fixture
def dem():
    return Path(write_dem(hills((20, 20)), 30, UTM, (X, Y)))


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_argument_refuses_nonsense_by_name(name):
    function = getattr(core, name)
    parameters = {key: one for key, one in inspect.signature(function).parameters.items() if key != "settings"}
    fair = {"start": "2025-01-01", "areas": core.Polygons(())}
    fair |= dict.fromkeys(("site", "sites", "observers", "structures"), (0, 0))
    needed = {key: fair.get(key, "file") for key, p in parameters.items() if p.default is p.empty}
    for key in parameters:
        with pytest.raises(core.InputError, match=f"^{key} is <object") as refusal:
            function(**{**needed, key: object()})
        assert refusal.value.parameter == key.upper()
    assert pickle.loads(pickle.dumps(function)) is function


def test_dir_lists_the_functions():
    assert {"sky_view", "horizon_profiles", "download_terrain"} < set(FUNCTIONS)


def test_sites_and_crss_come_in_many_forms(dem):
    lon, lat = pyproj.Transformer.from_crs(UTM, 4326, always_xy=True).transform(X, Y)
    (expected,) = core.horizon_profiles(str(dem), [core.Site(X, Y)], sectors=8)
    for sites, crs in [
        ((X, Y), None),
        (np.array([[lon, lat]]), np.int64(4326)),
        ([(lon, lat, "Hut")], pyproj.CRS(4326)),
        (core.Site(lon, lat, 7), "4326"),
    ]:
        (found,) = core.horizon_profiles(core.DemSource(dem, crs=32632), sites, crs=crs, sectors=8)
        assert found.horizon.elevations == pytest.approx(expected.horizon.elevations, abs=1e-4)
    assert found.name == "7"


def test_one_setting_leaves_the_others_alone(dem):
    (one,) = core.horizon_profiles(dem, (X, Y), distance=200)
    assert (one.eye_height, len(one.azimuths), one.band_edges[-1]) == (1.7, 360, 200)
    (whole,) = core.horizon_profiles(dem, (X, Y), search=core.Search(distance=200), sectors=9.0, engine="portable")
    assert (whole.eye_height, len(whole.azimuths), whole.band_edges[-1]) == (0.01, 9, 200)


def test_file_functions_give_their_paths(dem):
    paths = core.sky_view(
        dem, slope="slope.tif", svf="", aspect=Path("aspect.tif"), mask=dem, receiver="roofs and streets"
    )
    assert paths == {"slope": "slope.tif", "aspect": "aspect.tif"}
    Path("tiles").mkdir()
    dem.rename("tiles/dem.tif")
    assert (read(core.merge_tiles(Path("tiles"), Path("merged.tif"))) == hills((20, 20))).all()


def test_times_come_in_many_forms():
    noon = datetime(2025, 6, 21, 12, tzinfo=timezone.utc)
    for given in (noon, "21 June 2025 14:00 Europe/Zurich", np.datetime64("2025-06-21T12", "ns")):
        assert values.moment("time", given) == noon and values.day("start", given) == date(2025, 6, 21)
    zones = ZoneInfo("Europe/Zurich"), timezone(timedelta(hours=-3.5))
    assert [values.time_zone("time_zone", zone) for zone in zones] == ["Europe/Zurich", "-0330"]


@pytest.mark.parametrize(
    ("name", "annotation", "given", "words"),
    [
        ("start", date, np.datetime64("NaT"), "start is"),
        ("start", date, "03/04/2025", "start is '03/04/2025', which is ambiguous"),
        ("crs", Crs, 999, "crs: The CRS 'EPSG:999'"),
        ("extent", Extent, (1, 2, 3), r"extent is \(1, 2, 3\). Give \(xmin"),
        ("sites", Sequence[core.Site], [(1, 2), (1, 2, 3)], r"sites\[1\] is .*a height goes in Site"),
        ("sites", Sequence[core.Site], [core.Site("9.8", 46)], r"sites\[0\].x is '9.8'"),
        ("sectors", int, 7.5, "sectors is 7.5. Give a whole number"),
        ("curvature", bool, "no", "curvature is 'no'"),
        ("dem", SceneInput, np.zeros((3, 3)), "ridgeline.arrays take arrays"),
    ],
)
def test_near_misses_are_explained(name, annotation, given, words):
    with pytest.raises(core.InputError, match=words):
        rules.rule_for(annotation)(name, given)


def test_slips_in_a_call_are_explained(dem):
    with pytest.raises(core.InputError, match="Did you mean distance"):
        core.sky_view(dem, svf="svf.tif", distanse=100)
    with pytest.raises(core.InputError, match="start"):
        core.sun_hours(dem, hours="hours.tif")
    with pytest.raises(core.InputError, match="DISTANCE is '20 km'"):
        core.Search(distance="20 km")
    with pytest.raises(core.InputError, match="path is of the type ndarray"):
        core.Scene(dem, surroundings=np.zeros((2, 2)))


@pytest.mark.parametrize(("is_terminal", "quiet", "shown"), [(True, 0, True), (False, 0, False), (True, 99, False)])
def test_long_work_shows_a_bar_in_a_terminal(dem, monkeypatch, is_terminal, quiet, shown):
    tqdm = pytest.importorskip("tqdm")
    monkeypatch.setattr(tqdm.tqdm, "monitor_interval", 0)  # its monitor thread would outlive the test
    screen = io.StringIO()
    screen.isatty = lambda: is_terminal
    monkeypatch.setattr("sys.stderr", screen)
    monkeypatch.setattr("ridgeline.core.public.bar.QUIET_SECONDS", quiet)
    core.horizon_profiles(dem, [(X, Y)] * 4, sectors=4)
    assert ("horizon_profiles:  25%" in screen.getvalue()) == shown


@pytest.mark.own_process("geopandas")
def test_points_of_geopandas_bring_their_own_crs(dem):
    import geopandas

    points = geopandas.GeoSeries.from_xy([X, X + 90], [Y, Y], crs=UTM)
    shifted = points.to_crs("EPSG:23032")  # the same zone on another datum, about 215 m away
    for given in (shifted, shifted.to_frame("geometry"), points.to_crs(4326)):
        found = core.horizon_profiles(dem, given, sectors=4, distance=100)
        assert [(one.x, one.y) for one in found] == [pytest.approx(xy, abs=0.01) for xy in ((X, Y), (X + 90, Y))]
    links = core.intervisibility(dem, shifted[:1], [(X + 90, Y)])
    assert links.distance == pytest.approx(core.intervisibility(dem, [(X, Y)], shifted[1:]).distance, abs=0.01)
    assert links.distance == pytest.approx(90, abs=0.1)


def test_threads_are_whole():
    with pytest.raises(core.InputError, match=r"THREADS is 0\.5"):
        core.Resources(threads=0.5)
