"""Links, the index and results per observer, as Processing runs them."""

import numpy as np
import pytest
from helpers import UTM, read, write_dem
from in_qgis import TEMPORARY, Run, legend_of, to_load, vector
from qgis.core import QgsProcessingException

from ridgeline import core


@pytest.fixture
def wall():
    """30 m high, from north to south through x = 500000."""
    heights = np.zeros((41, 41))
    heights[:, 20] = 30
    return write_dem(heights, 50, UTM, (500_000, 5_000_000))


@pytest.fixture
def masts():
    rows = (("=west", 499_200, 10), ("tall", 499_500, 54), ("east", 500_500, 10), ("off", 600_000, 10))
    layer = f"Point?crs={UTM}&field=name:string&field=h:double"
    return vector(layer, *((f"POINT({x} 5000000)", name, height) for name, x, height in rows))


def test_links_within_a_layer_are_styled_lines(wall, masts):
    outputs = {"OUTPUT": to_load(), "OBSTACLES": to_load(), "REPORT": "links.html"}
    run = Run(
        "intervisibility", INPUT=wall, POINTS=masts, NAME_FIELD="name", HEIGHT_FIELD="h", FREQUENCY=900, **outputs
    )
    links = list(run.layer("OUTPUT").getFeatures())
    pairs = [("=west", "tall", True), ("=west", "east", False), ("tall", "east", True)]
    assert [(one["source"], one["target"], one["visible"]) for one in links] == pairs and "“off”" in run.log
    assert [one["clearance"] for one in links[1:]] == pytest.approx([-20, 2], abs=0.05)
    assert links[1].geometry().asWkt(3) == "LineString (499200 5000000, 500500 5000000)"
    assert [label[:10] for label in legend_of(run, "OUTPUT")] == ["In sight", "Blocked", "In sight, "]
    obstacle = list(run.layer("OBSTACLES").getFeatures())[1]
    assert obstacle.geometry().asWkt(2) == "Point (500000 5000000)" and obstacle["height"] == pytest.approx(30)
    assert legend_of(run, "OBSTACLES")[1] == "Blocks the link"
    with open(run.results["REPORT"], encoding="utf-8") as page:
        assert page.read().count('<svg role="img"') == 3


@pytest.mark.parametrize("output", ["links.gpkg", "links.shp"])
def test_targets_have_their_own_crs_names_and_heights(wall, output):
    targets = vector(
        "Point?crs=EPSG:4326&field=id:string&field=up:double",
        ("POINT(9.006 45.1535)", "tower", 90),
        ("POINT(9.006 45.1535)", "hut", None),
    )
    given = {"POINT": f"499500,5000000 [{UTM}]", "TARGET_NAME_FIELD": "id", "TARGET_HEIGHT_FIELD": "up"}
    run = Run("intervisibility", INPUT=wall, TARGETS=targets, **given, TARGET_HEIGHT=3, OUTPUT=output)
    tower, hut = run.layer("OUTPUT").getFeatures()
    assert (tower["target"], bool(tower["visible"]), hut["target"], bool(hut["visible"])) == (
        "tower",
        True,
        "hut",
        False,
    )
    assert hut.attributes()[-8] == pytest.approx(1.7 + 28.3 * hut["distance"] / 500.2 - 3, abs=0.1)
    assert not tower["fresnel"]


def test_more_pairs_than_a_temporary_layer_holds_are_refused(wall):
    line = vector(f"LineString?crs={UTM}", ("LINESTRING(499200 5000000, 500800 5000000)",))
    with pytest.raises(QgsProcessingException, match=r"62,500 links.*GeoPackage"):
        Run("intervisibility", INPUT=wall, POINTS=line, POINT_SPACING=4, MEMORY=50, OUTPUT=TEMPORARY)


def test_the_index_takes_its_direction_and_is_styled(dem):
    run = Run("visibilityindex", INPUT=dem, DISTANCE=500, TARGET_HEIGHT=40, DIRECTION=1, OUTPUT=to_load(), AREA="a.tif")
    search = core.Search(distance=500, sectors=64, observer_height=40, refraction=0.13)
    core.visibility_index(dem, output="share.tif", area="area.tif", target_height=1.7, search=search)
    assert (run["OUTPUT"] == read("share.tif")).all() and (run["AREA"] == read("area.tif")).all()
    assert run.styled("OUTPUT").type() == "singlebandpseudocolor"


def test_a_viewshed_marks_its_observers_and_gives_each_a_raster(wall, masts):
    outputs = {"SUMMARY": to_load(), "OBSERVER_FOLDER": "each"}
    run = Run("viewshed", INPUT=wall, POINTS=masts, NAME_FIELD="name", HEIGHT_FIELD="h", **outputs)
    west, tall, _ = run.layer("SUMMARY").getFeatures()
    assert set(run.results) == set(outputs) and run.styled("SUMMARY").type() == "singleSymbol"
    assert west.geometry().asWkt(2) == "Point (499200 5000000)" and (west["site"], west["eye_height"]) == ("=west", 10)
    # It sees the 21 columns up to the top of the wall, on a map whose scale is 0.9996.
    assert read("each/west.tif").sum() == 21 * 41 and west["area"] == pytest.approx(21 * 41 * 0.0025 / 0.9996**2, 1e-4)
    assert west["far_x"] == 500_000 and west["farthest"] == pytest.approx(np.hypot(800, 1000) / 0.9996, abs=0.01)
    assert tall["share"] > west["share"] == pytest.approx(21 / 41, 1e-4)


def test_the_site_summary_has_each_samples_shielding():
    dem = write_dem(np.zeros((20, 20)), 30, UTM, (500_000, 5_000_000))
    layer = f"Point?crs={UTM}&field=dip:double&field=to:double"
    samples = vector(layer, ("POINT(500000 5000000)", None, None), ("POINT(500000 5000000)", 90, 45.5))
    run = Run("horizonprofile", INPUT=dem, POINTS=samples, DIP_FIELD="dip", DIP_DIRECTION_FIELD="to", SUMMARY=TEMPORARY)
    assert [one["shielding"] for one in run.layer("SUMMARY").getFeatures()] == pytest.approx([1, 0.5], abs=1e-3)


def test_the_sky_view_gives_negative_openness_and_shielding(wall):
    run = Run("skyview", INPUT=wall, SECTORS=4, DISTANCE=500, NEGATIVE_OPENNESS=to_load(), SHIELDING=to_load())
    # From the top of the wall, two of the four directions fall by 30 m in 50; from two cells away, one rises.
    assert run["NEGATIVE_OPENNESS"][20, 20] == pytest.approx(90 - np.degrees(np.arctan(0.6)) / 2, abs=0.05)
    assert run["SHIELDING"][20, 22] == pytest.approx(1 - np.sin(np.arctan(0.3)) ** 3.3 / 4, abs=1e-4)
    assert {run.styled(key).type() for key in run.results} == {"singlebandpseudocolor"}
