"""Shadow flicker and panoramas through the Processing registry."""

from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
from helpers import UTM, write_dem
from in_qgis import TEMPORARY, Run, to_load, vector
from qgis.core import QgsProcessingException
from qgis.PyQt.QtSvg import QSvgRenderer

X, Y = 500_000, 5_761_038  # at 52° N, in Germany


@pytest.fixture
def farm():
    fields = "Point?crs=EPSG:32632&field=name:string&field=hub:double&field=rotor:double"
    turbines = vector(fields, (f"POINT({X} {Y})", "T1", 120, 150), (f"POINT({X} {Y + 50})", "Blank", None, None))
    return write_dem(np.zeros((41, 41)), 50, UTM, (X, Y)), turbines


def test_flicker_gives_maps_sums_and_a_calendar_on_the_local_clock(farm):
    houses = vector("Point?crs=EPSG:32632&field=name:string", (f"POINT({X + 600} {Y})", "=Mill"))
    run = Run(
        "shadowflicker",
        **dict(zip(("INPUT", "POINTS"), farm), NAME_FIELD="name", RECEPTORS=houses, RECEPTOR_NAME_FIELD="name"),
        YEAR=2025,
        SUNSHINE="45,5 70 120 170 220 215 220 205 150 105 50 35",
        WIND_ROSE="1,1,1,1",
        OUTPUT=to_load(),
        EXPECTED=TEMPORARY,
        SUMMARY=to_load(),
        CALENDAR="calendar.gpkg",
        REPORT="report.html",
    )
    (mill,), spells = run.layer("SUMMARY").getFeatures(), list(run.layer("CALENDAR").getFeatures())
    assert [mill["hours"], mill["days"], mill["worst_minutes"]] == pytest.approx([57.6, 78, 57], rel=0.02)
    assert run["OUTPUT"][20, 32] == pytest.approx(mill["hours"])
    assert run["EXPECTED"][20, 32] == pytest.approx(mill["expected_hours"], rel=1e-4)  # a sum in Float32
    assert sum(spell["minutes"] for spell in spells) == round(60 * mill["hours"])
    assert {datetime.fromisoformat(spell["start"]).utcoffset() / timedelta(hours=1) for spell in spells} == {1, 2}
    assert "“Blank”" in run.log and "Europe/Berlin" in Path("report.html").read_text("utf-8")
    assert "8 to 30 h a year" in [label for label, _ in run.styled("OUTPUT").legendSymbologyItems()]
    assert len(run.styled("SUMMARY").categories()) == 3


def test_flicker_without_receptors_gives_the_maps_and_says_so(farm):
    given = dict(zip(("INPUT", "POINTS"), farm))
    run = Run("shadowflicker", **given, OUTPUT=TEMPORARY, SUMMARY=to_load(), REPORT=TEMPORARY)
    assert run["OUTPUT"].max() > 100 and "There are no RECEPTORS" in run.log
    with pytest.raises(QgsProcessingException, match="Give RECEPTORS"):
        Run("shadowflicker", **given, CALENDAR=TEMPORARY)
    with pytest.raises(QgsProcessingException, match="plain numbers"):
        Run("shadowflicker", **given, SUNSHINE="20% 30%")


def test_a_panorama_takes_layers_in_other_crss_and_qgis_can_show_its_image(farm):
    dem, turbines = farm
    rows = ("POINT(9.002 52.003)", "Mill"), ("POINT(9.001 52.003)", None), ("POINT EMPTY", "Nowhere")
    run = Run(
        "panorama",
        INPUT=dem,
        POINT=f"{X},{Y - 900}",
        POINT_NAME="Road",
        PROJECTION=1,
        FIELD_OF_VIEW=53.5,
        STRUCTURES=turbines,
        STRUCTURE_NAME_FIELD="name",
        REPORT="report.html",
        IMAGE_FOLDER="views",
        LABELS=vector("Point?crs=EPSG:4326&field=Name:string", *rows),
    )
    image = Path(run.results["IMAGE_FOLDER"], "Road.svg")
    assert all(words in image.read_text("utf-8") for words in ("T1 · 900 m", "Mill · 1.2 km", "813.4 mm"))
    assert QSvgRenderer(str(image)).isValid() and "Mill" in Path("report.html").read_text("utf-8")
    assert "“Blank”" in run.log and "“Nowhere”" in run.log and "empty for 1 points" in run.log
