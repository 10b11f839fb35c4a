"""Visual impact through Processing: registers of turbines, roads, and legends."""

from pathlib import Path

import numpy as np
import pyproj
import pytest
from helpers import UTM, write_dem
from in_qgis import TEMPORARY, Run, legend_of, to_load, vector
from qgis.core import QgsProcessingException

REGISTERS = {
    "USWTDB": "case_id,t_cap,t_hh,t_rd,t_rsa,t_ttlh,xlong,ylat\n1,2000,80,100,7854,130,{0},{1}\n"
    "2,-9999,-9999,-9999,-9999,-9999,{0},{1}\n3,2000,80,100,7854,-9999,{0},{1}",
    "MaStR": "EinheitMastrNummer;Laengengrad;Breitengrad;Nabenhoehe;Rotordurchmesser\nSEE1;{2};{3};80,0;100,0\n"
    "SEE2;{2};{3};;\nSEE3;{2};{3};80;100",
    "OpenStreetMap": 'lon,lat,other_tags\n{0},{1},"""height:hub""=>""80 m"",""rotor:diameter""=>""100"""\n'
    '{0},{1},"""power""=>""generator"""\n{0},{1},"""height""=>""130"",""height:hub""=>""80"""',
    "feet": "lon,lat,Tip height (ft),Hub height (ft)\n{0},{1},426.509,262.467\n{0},{1},0,\n{0},{1},130 m,80 m",
}


@pytest.fixture
def wall():
    heights = np.zeros((41, 201))
    heights[:, 100] = 30
    return write_dem(heights, 10, UTM, (500_000, 5_000_000))


def rows(wall, viewpoints=None, **parameters):
    viewpoints = viewpoints or vector(f"Point?crs={UTM}", ("POINT(500700 5000000)",))
    run = Run("visualimpact", INPUT=wall, VIEWPOINTS=viewpoints, VIEWS=TEMPORARY, CURVATURE=False, **parameters)
    return list(run.layer("VIEWS").getFeatures()), run.log


@pytest.mark.parametrize("register", REGISTERS)
def test_registers_are_read_as_they_are(wall, register):
    lonlat = pyproj.Transformer.from_crs(UTM, 4326, always_xy=True).transform(499_500, 5_000_000)
    Path("turbines.csv").write_text(REGISTERS[register].format(*lonlat, *(str(v).replace(".", ",") for v in lonlat)))
    found, log = rows(wall, POINTS="turbines.csv")
    assert [one["structure"] for one in found] == ["1", "3"] and "“2”" in log and "has no height" in log
    for one in found:
        assert (one["tip_height"], one["hub_height"], one["visible_height"]) == pytest.approx((130, 80, 80), abs=0.01)


def test_common_sizes_stand_in_and_a_layer_without_heights_is_refused(wall):
    layer = vector(f"Point?crs={UTM}&field=h:double", *(("POINT(499500 5000000)", h) for h in (130, None)))
    found, log = rows(wall, POINTS=layer, HEIGHT_FIELD="h", STRUCTURE_HEIGHT=90, ROTOR_DIAMETER=60, OBSERVER_HEIGHT=30)
    assert [(one["tip_height"], one["hub_height"], one["eye_height"]) for one in found] == [
        (130, 100, 30),
        (90, 60, 30),
    ]
    assert "stand in for empty fields of “2”" in log
    found, _ = rows(wall, POINT=f"500000,5000000 [{UTM}]", STRUCTURE_HEIGHT=90, HEIGHT_MODE=1, OBSERVER_HEIGHT=5)
    assert (found[0]["tip_height"], found[0]["eye_height"]) == (60, 5)
    with pytest.raises(QgsProcessingException, match=r"have no height.*The fields are: h"):
        rows(wall, POINTS=layer)


def test_a_road_gets_true_chainages_in_any_crs_and_its_z_is_no_eye(wall):
    project = pyproj.Transformer.from_crs(UTM, 3857, always_xy=True).transform
    corners = ((500_100, 5_000_000), (500_700, 5_000_000), (500_700, 5_000_150))
    vertices = ", ".join("{} {} 9".format(*project(*corner)) for corner in corners)
    road = vector("LineStringZ?crs=EPSG:3857", (f"LINESTRING Z({vertices})",))
    found, _ = rows(wall, road, POINT=f"499500,5000000 [{UTM}]", STRUCTURE_HEIGHT=130, POINT_SPACING=100)
    places = np.array([(one.geometry().asPoint().x(), one.geometry().asPoint().y()) for one in found])
    along = (places - corners[0]).sum(axis=1) / 0.9996
    assert [one["chainage"] for one in found] == pytest.approx(along, abs=0.02) and along[-1] > 750
    assert {one["eye_height"] for one in found} == {2} and [found[0]["tip_seen"], found[-1]["tip_seen"]] == [
        False,
        True,
    ]


def test_groups_and_footprints_get_their_legends(wall):
    farms = vector(
        f"Polygon?crs={UTM}&field=farm:string&field=height:double",
        ("POLYGON((499480 4999980, 499520 4999980, 499520 5000020, 499480 4999980))", "West", 40),
        ("POLYGON((500480 4999980, 500520 4999980, 500520 5000020, 500480 4999980))", "East", 40),
    )
    outputs = {"OUTPUT": to_load(), "GROUPS": to_load(), "VERTICAL_ANGLE": to_load()}
    run = Run("visualimpact", INPUT=wall, POINTS=farms, GROUP_FIELD="farm", **outputs)
    assert run["GROUPS"][20, [90, 100, 110]].tolist() == [2, 3, 1]
    legends = {key: [label for label, _ in run.styled(key).legendSymbologyItems()] for key in outputs}
    assert legends["GROUPS"] == ["Hidden", "Only East", "Only West", "East and West"]
    assert legends["OUTPUT"] == ["Hidden", "1 seen", "≥ 2 seen"] and legends["VERTICAL_ANGLE"][-1] == "≥ 5°"


def test_viewpoints_are_drawn_by_whether_they_see_a_tip(wall):
    places = vector(f"Point?crs={UTM}", ("POINT(500050 5000000)",), ("POINT(500700 5000000)",))
    mast = {"POINT": f"499500,5000000 [{UTM}]", "STRUCTURE_HEIGHT": 130}
    assert legend_of(Run("visualimpact", INPUT=wall, VIEWPOINTS=places, VIEWS=to_load(), **mast), "VIEWS") == [
        "Sees none",
        "Sees a tip or more",
    ]


def test_a_national_register_of_whole_farms_gets_few_warnings(wall):
    lines = [f"Farm {number},9,130,{499_500 + 9000 * number},5000000" for number in range(200)]
    Path("farms.csv").write_text(
        "\n".join(["Site,No. of Turbines,Height of Turbines (m),X-coordinate,Y-coordinate", *lines])
    )
    found, log = rows(wall, POINTS="farms.csv", NAME_FIELD="Site")
    assert [(one["structure"], one["tip_height"]) for one in found] == [("Farm 0", 130)]
    assert log.count("lies off") < 30 and "more points are left out" in log and "farms of up to 9 turbines" in log
