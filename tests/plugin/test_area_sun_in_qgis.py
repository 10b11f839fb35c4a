"""ridgeline:areasun, through the registry."""

import numpy as np
import pytest
from helpers import UTM, write_dem
from in_qgis import Run, to_load, vector
from qgis.core import QgsLineSymbol, QgsRenderContext
from qgis.PyQt.QtCore import QDate

X, Y = 500_000, 5_300_000


def outline(left, bottom, right, top):
    corners = [(left, bottom), (right, bottom), (right, top), (left, top), (left, bottom)]
    return f"POLYGON(({','.join(f'{X + x} {Y + y}' for x, y in corners)}))"


@pytest.fixture
def site():
    fields = "field=name:string&field=sown:date&field=sun_hours_after:double"
    rows = (outline(0, 12, 20, 22), "<b>Lawn", QDate(2020, 5, 1), 1.0), ("", None, None, None)
    return {
        "INPUT": write_dem(np.full((100, 100), 400), 1, UTM, (X, Y)),
        "AREAS": vector(f"Polygon?crs={UTM}&{fields}", *rows),
        "START": "2025-03-21",
    }


def test_areas_come_back_by_default_with_their_own_fields_but_no_stale_figures(site):
    run = Run("areasun", **site)
    lawn, empty = run.layer("OUTPUT").getFeatures()
    assert list(run.results) == ["OUTPUT"] and lawn.geometry().area() == 200
    assert (lawn["name"], lawn["sown"], lawn["svf"], lawn["covered"]) == ("<b>Lawn", QDate(2020, 5, 1), 1, 1)
    assert lawn["sun_hours"] == pytest.approx(12.07, abs=0.05) and not empty["sun_hours"]
    assert "sun_hours_after" not in lawn.fields().names() and "have no usable polygon" in run.log


def test_a_proposal_gives_all_outputs_styled(site):
    tower = vector(f"Polygon?crs={UTM}&field=up:string", (outline(0, 0, 20, 10), "100 ft"))
    outputs = {"OUTPUT": to_load(), "CHANGE": to_load(), "SHADOWS": to_load(), "REPORT": "report.html"}
    clock = {"FROM_TIME": "11:00", "TO_TIME": "14:00", "TIME_ZONE": "local"}
    run = Run("areasun", **site, **outputs, **clock, PROPOSED=tower, PROPOSED_HEIGHT_FIELD="up")
    lawn = next(run.layer("OUTPUT").getFeatures())
    assert lawn["sun_hours"] == pytest.approx(3, abs=0.01) and lawn["sun_hours_after"] < 0.5 and lawn["affected"]
    assert run.styled("OUTPUT").classAttribute() == "sun_hours_after"
    assert np.nanmin(run["CHANGE"]) == pytest.approx(-3, abs=0.01)
    assert [label for label, _ in run.styled("CHANGE").legendSymbologyItems()][:2] == [
        "Loses ≥ 2.5 h",
        "Loses 1.5 to 2.5 h",
    ]
    shadows, renderer, context = list(run.layer("SHADOWS").getFeatures()), run.styled("SHADOWS"), QgsRenderContext()
    assert [one["time"].toUTC().time().hour() for one in shadows] == [10, 11, 12, 13]
    renderer.startRender(context, shadows[0].fields())
    context.expressionContext().setFeature(shadows[0])
    assert renderer.symbolForFeature(shadows[0], context).color() == renderer.categories()[0].symbol().color()
    renderer.stopRender(context)
    with open("report.html", encoding="utf-8") as page:
        assert "1. &lt;b&gt;Lawn" in page.read()


def test_streets_stay_lines_and_take_a_moment(site):
    street = vector(f"LineString?crs={UTM}", (f"LINESTRING({X - 10} {Y + 15},{X + 30} {Y + 15})",))
    house = vector(f"Polygon?crs={UTM}&field=height:double", (outline(0, 0, 20, 10), 30))
    options = {"AREAS": street, "WIDTH": 6, "BUILDINGS": house, "DATETIME": "2025-03-21 12:30", "TIME_ZONE": "local"}
    run = Run("areasun", **{**site, **options, "START": None}, OUTPUT=to_load())
    (row,) = run.layer("OUTPUT").getFeatures()
    assert row["shade_share"] == pytest.approx(0.5, abs=0.01) and row.geometry().length() == 40
    assert isinstance(run.styled("OUTPUT").ranges()[0].symbol(), QgsLineSymbol)
    assert run.styled("OUTPUT").classAttribute() == "shade_share"
