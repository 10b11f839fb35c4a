"""Saved outputs come back styled, with their unit in the legend."""

import os
from pathlib import Path

import pytest
from in_qgis import Run, to_load
from qgis.core import QgsRasterLayer, QgsVectorLayer
from qgis.PyQt.QtGui import QColor


def ramp(renderer):
    return renderer.shader().rasterShaderFunction()


def test_a_saved_raster_is_styled_by_its_latest_values(dem):
    for key, unit in (("SLOPE", "°"), ("ASPECT", "°"), ("SVF", "")):
        loaded = Run("skyview", INPUT=dem, SECTORS=4, **{key: to_load()})
        Run("skyview", INPUT=dem, SECTORS=4, **{key: "out.tif"})
        assert sorted(os.listdir()) == ["dem.tif", "out.qml", "out.tif"]
        layer = QgsRasterLayer("out.tif")
        saved, expected = (ramp(renderer).colorRampItemList() for renderer in (layer.renderer(), loaded.styled(key)))
        assert [item.value for item in saved] == pytest.approx([item.value for item in expected])
        assert saved[-1].label.endswith(f"{saved[-1].value:,.10g}{unit}") and saved[-1].color == expected[-1].color
        assert ramp(layer.renderer()).legendSettings().suffix() == unit
        del layer


def test_a_saved_table_is_styled(dem):
    Run("horizonprofile", INPUT=dem, POINT="500000,5000000", SECTORS=8, OUTPUT="sky.shp", SUMMARY="sites.csv")
    layer = QgsVectorLayer("sky.shp")
    assert layer.renderer().symbol().color().name() == "#e8590c" and not os.path.exists("sites.qml")


def test_a_users_style_stays_and_namesakes_get_none(dem):
    Run("slope", INPUT=dem, SLOPE="out.tif")
    layer = QgsRasterLayer("out.tif")
    layer.renderer().setOpacity(0.3)
    layer.saveNamedStyle(os.path.abspath("out.qml"))
    mine = Path("out.qml").read_bytes()
    assert "out.qml is kept" in Run("slope", INPUT=dem, SLOPE="out.tif").log and Path("out.qml").read_bytes() == mine
    Run("slope", INPUT=dem, SLOPE="dem.asc")
    Run("slope", INPUT=dem, SLOPE="twin.tif", ASPECT="twin.img")
    assert [path.name for path in Path().glob("*.qml")] == ["out.qml"]


def test_tables_in_a_geopackage_keep_their_styles_there_and_a_users_stays(dem):
    def colour(source):
        layer = QgsVectorLayer(source)
        return layer.renderer().symbol().color().name()

    site = {"INPUT": dem, "POINT": "500000,5000000", "SECTORS": 8, "OUTPUT": os.path.abspath("sky.gpkg")}
    source = Run("horizonprofile", **site).results["OUTPUT"]
    assert source == site["OUTPUT"] and colour(source) == "#e8590c"
    layer = QgsVectorLayer(source)
    layer.renderer().symbol().setColor(QColor("#123456"))
    layer.saveStyleToDatabase("mine", "", True, "")
    del layer
    assert Run("horizonprofile", **site).results["OUTPUT"] == source and colour(source) == "#123456"
