"""Panoramas, measured on their SVG files as with a ruler."""

import math
import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from helpers import LOCAL, Log, hills, write_dem, xy
from osgeo import gdal

from ridgeline import core

SVG = "{http://www.w3.org/2000/svg}"
TURBINE = core.Structure(0, 0, "T1", hub_height=100, rotor_diameter=100)
SMALL = {"viewing_distance": 180, "distance": 4000}
FLAT = {"curvature": False, "observer_height": 2}


class Print:
    """Millimetres to the right of the picture's middle, and above its lower edge."""

    def __init__(self, path):
        self.root = ElementTree.parse(path).getroot()
        self.text = " ".join(node.text for node in self.root.iter(f"{SVG}text"))
        self.distance = float(re.search(r"viewing distance of ([\d.]+) mm", self.text)[1])
        self.mm = float(self.root.get("width").removesuffix("mm")) / float(self.root.get("viewBox").split()[2])
        x, y, width, height = (float(self.all("frame")[0].get(key)) for key in ("x", "y", "width", "height"))
        self.width, self._origin = width * self.mm, (x + width / 2, y + height)

    def all(self, kind):
        return self.root.findall(f".//*[@class='{kind}']")

    def points(self, node):
        pairs = re.findall(r"(-?[\d.]+),(-?[\d.]+)", " ".join(path.get("d") for path in node.iter(f"{SVG}path")))
        return ((np.array(pairs, float) - self._origin) * (self.mm, -self.mm)).T

    def labels(self):
        (group,) = self.all("labels")
        return [node.text.rpartition(" · ")[0] for node in group]


def draw(dem, site, **options):
    options = {**SMALL, **options}
    (view,) = core.panorama(dem, [(*site, "View")], image_folder="views", **options)
    return view, Print("views/View.svg")


def plain(ridge=0):
    heights = np.zeros((101, 101))
    heights[70] = ridge  # 1 km south of the middle
    return write_dem(heights, 50)


@pytest.mark.parametrize("projection, field, distance", [("cylindrical", 90, 522.0), ("planar", 53.5, 813.4)])
@pytest.mark.parametrize("turn, ridge, lowest", [(0, 0, 0), (20, 41, 80)])
@pytest.mark.needs_numba
def test_a_turbine_is_drawn_at_its_angle_down_to_the_terrain(projection, field, distance, turn, ridge, lowest):
    options = {
        "projection": projection,
        "field_of_view": field,
        "view_azimuth": -turn % 360,
        "viewing_distance": None,
        **FLAT,
    }
    view, sheet = draw(plain(ridge), (0, -2000), structures=[TURBINE], **options)
    (x, y), stretch = (
        sheet.points(*sheet.all("structure")),
        1 / math.cos(math.radians(turn)) if projection == "planar" else 1,
    )
    across = math.tan(math.radians(turn)) if projection == "planar" else math.radians(turn)
    assert (sheet.width, sheet.distance) == pytest.approx((820, distance), abs=0.05)
    on_tower = np.abs(x - x[y.argmax()]) < 1.5
    assert np.ptp(y[on_tower]) == pytest.approx(distance * stretch * (150 - lowest) / 2000, rel=0.002)
    assert x[y.argmax()] == pytest.approx(distance * across, abs=0.05)
    assert view.structures[0].visible_height == pytest.approx(150 - lowest, abs=0.01)
    assert view.structures[0].vertical_angle == pytest.approx(
        math.degrees(math.atan(148 / 2000) - math.atan((lowest - 2) / 2000)), abs=1e-3
    )


@pytest.mark.needs_numba
def test_the_earths_curve_hides_the_foot_of_a_far_turbine():
    view, sheet = draw(
        write_dem(np.zeros((71, 21)), 1000),
        (0, -30_000),
        structures=[TURBINE],
        viewing_distance=5000,
        distance=35_000,
        field_of_view=5,
    )
    radius = 6_335_439 / (1 - 0.13)  # along the meridian at the equator
    hidden = (30_000 - math.sqrt(2 * radius * 1.7)) ** 2 / (2 * radius)
    assert view.structures[0].visible_height == pytest.approx(150 - hidden, abs=0.1)
    assert np.ptp(sheet.points(*sheet.all("structure"))[1]) == pytest.approx(5000 * (150 - hidden) / 30_000, rel=0.003)


@pytest.mark.needs_numba
def test_a_hidden_turbine_is_listed_but_not_drawn_and_a_footprint_has_its_width():
    outline = ((-300, 0), (-100, 0), (-100, 50), (-300, 50), (-300, 0))
    structures = [TURBINE, core.Structure(-200, 25, "Tower", 300, outline=outline)]
    view, sheet = draw(
        plain(100),
        (0, -2000),
        structures=structures,
        view_azimuth=0,
        projection="planar",
        field_of_view=25,
        viewing_distance=600,
        **FLAT,
    )
    assert [(one.name, bool(one.visible_height)) for one in view.structures] == [("Tower", True), ("T1", False)]
    x, y = sheet.points(*sheet.all("structure")) / sheet.distance
    assert (x.min(), x.max(), np.ptp(y)) == pytest.approx((-300 / 2000, -100 / 2050, 298 / 2000 - 98 / 1000), abs=2e-4)
    assert sheet.labels() == ["Tower"]


@pytest.mark.needs_numba
def test_the_skyline_is_the_profiles_on_a_turned_grid_with_surroundings():
    crs = LOCAL.replace("lat_0=0", "lat_0=60")
    wide = write_dem(hills((80, 80), 900), 200, crs, name="wide.tif")
    gdal.Warp("polar.tif", wide, dstSRS="EPSG:3413", resampleAlg="bilinear", dstNodata=-9999)
    gdal.Translate("middle.tif", "polar.tif", srcWin=(45, 45, 20, 20))
    scene, options = core.Scene("middle.tif", wide), {"crs": crs, "refraction": 0.13, "distance": 7000}
    _, sheet = draw(scene, (0, 0), field_of_view=360, view_azimuth=180, memory=50, style="shaded", **options)
    (profile,) = core.horizon_profiles(scene, [(0, 0)], sectors=72, **options)
    x, y = sheet.points(*sheet.all("skyline")) / sheet.distance
    errors = np.interp(np.radians(profile.azimuths - 180), x, y) - np.tan(np.radians(profile.horizon.elevations))
    assert np.ptp(errors) < math.radians(0.03) and np.ptp(profile.horizon.elevations) > 3


@pytest.mark.needs_numba
def test_a_crest_is_drawn_where_a_ridge_stands_before_another():
    heights = np.zeros((101, 101))
    heights[70], heights[30] = 42, 302
    _, sheet = draw(write_dem(heights, 50), (0, -2000), projection="planar", field_of_view=40, **FLAT)
    levels = sheet.points(*sheet.all("skyline"))[1].mean(), *(sheet.points(crest)[1] for crest in sheet.all("crest"))
    below = sorted(round(float(levels[0] - level.mean()) / sheet.distance, 3) for level in levels[1:])
    assert below == pytest.approx([0, 300 / 3000 - 40 / 1000])


@pytest.mark.needs_numba
def test_a_label_is_drawn_exactly_when_its_link_is_clear_and_none_overlap():
    dem = write_dem(hills((90, 90), 200), 30)
    labels = [(*xy(dem, *cell), f"P{n}") for n, cell in enumerate(np.random.default_rng(0).uniform(0, 89, (400, 2)))]
    view, sheet = draw(
        dem, (7, 9), labels=labels, view_azimuth=350, field_of_view=200, observer_height=40, viewing_distance=60
    )
    links = core.intervisibility(dem, [(7, 9)], labels, observer_height=40, target_height=1.7)
    in_field = np.abs((links.azimuth - 350 + 180) % 360 - 180) <= 100
    assert sorted(sheet.labels()) == sorted(links.target[links.visible & in_field])
    assert 30 < len(view.labels) < in_field.sum() - 30
    (group,) = sheet.all("labels")
    places = [float(re.search(r"translate\((\S+)", node.get("transform"))[1]) for node in group]
    assert np.diff(places).min() > 1.2 * float(group.get("font-size")) and np.ptp(places) * sheet.mm < sheet.width


@pytest.mark.needs_numba
def test_trees_that_the_picture_lacks_hide_no_label():
    scene = core.Scene(plain(), canopy=write_dem(np.full((101, 101), 20), 50, name="trees.tif"))
    view, _ = draw(scene, (0, 0), labels=[(0, 900, "Mill")], feedback=(log := Log()))
    assert [label.name for label in view.labels] == ["Mill"] and log.warned("CANOPY is not used")


@pytest.mark.needs_numba
def test_the_view_faces_the_structures_across_north_and_the_unusable_are_named():
    masts = [core.Structure(x, 1000, "", 50) for x in (-176.3, 364)]  # at 350° and 20°
    bad = (
        core.Structure(9, 9, "Bare"),
        core.Structure(9, 9, "Odd", 90, hub_height=99),
        core.Structure(9e3, 0, "Far", 50),
    )
    sites, labels = [(0, 0), (0, 9e3, "Away")], [(9e3, 9, "Lost"), (0, 0, "Here"), (9, 900, "Mill"), (99, 900, "Mill")]
    (view,) = core.panorama(plain(), sites, structures=[*masts, *bad], labels=labels, **SMALL, feedback=(log := Log()))
    assert view.azimuth == 5 and len(view.structures) == 2
    assert [label.name for label in view.labels] == ["Mill", "Mill"]
    assert all(log.warned(f"“{name}”") for name in ("Bare", "Odd", "Far", "Away", "Lost"))
    core.panorama(plain(), sites, structures=masts, view_azimuth=180, **SMALL, feedback=log)
    assert log.warned("No structure lies in the field of view")


def test_users_text_stays_text():
    name = "</text><script>&amp;]]>\x07../x"
    options = {
        "labels": [(0, 900, name)],
        **SMALL,
        "structures": [core.Structure(50, 900, name, 50)],
        "report": "report.html",
    }
    core.panorama(plain(), [(0, 0, name)], image_folder="views", **options)
    (path,) = Path("views").iterdir()
    assert Print(path).labels() == [name.replace("\x07", " ")] * 2
    assert "<script>" not in Path("report.html").read_text("utf-8")


@pytest.mark.needs_numba
def test_progress_rises_a_cancel_leaves_nothing_and_a_plane_is_narrow():
    files = {"image_folder": "views", "report": "report.html"}
    with pytest.raises(core.CancelledError):
        core.panorama(plain(), [(0, 0), (9, 9)], **files, **SMALL, feedback=Log(cancel_at=0.6))
    assert not list(Path().glob("**/*.svg")) and not Path("report.html").exists()
    core.panorama(plain(), [(0, 0), (9, 9)], **SMALL, feedback=(log := Log()))
    assert log.shares == sorted(log.shares) and log.shares[-1] == pytest.approx(1)
    with pytest.raises(core.InputError, match="at most 120°"):
        core.panorama(plain(), [(0, 0)], projection="planar", field_of_view=180)
