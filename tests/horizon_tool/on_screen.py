"""The horizon tool, driven by mouse and keys on a real canvas. `test_under_xvfb.py` runs this file."""

import math
import os
import re
import sys
import threading
from pathlib import Path

import numpy as np
import pandas
import pvlib
import pytest
from desktop import LEFT, NO_BUTTON, Desktop, send_mouse, until
from helpers import UTM, report_data, write_dem
from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsGeometry,
    QgsProject,
    QgsRasterLayer,
    QgsRasterRange,
    QgsRectangle,
    QgsVectorLayer,
)
from qgis.gui import QgsRubberBand, QgsScrollArea
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QDate, QEvent, QPoint, QPointF, Qt
from qgis.PyQt.QtGui import QWheelEvent
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QComboBox, QDateEdit, QDockWidget, QDoubleSpinBox, QFileDialog

from ridgeline import core
from ridgeline.core.raster import proj_thread
from ridgeline.core.raster.blocks import BlockCache
from ridgeline.dependencies import offer, verdicts
from ridgeline.plugin import RidgelinePlugin

X, Y = 500_000, 5_200_000  # on UTM's central meridian, where grid north is true north
GROUND, RISE, RADIUS = 1000, 300, 1500
PROJECT = QgsProject.instance


@pytest.fixture(scope="session")
def application():
    application = QgsApplication([], True)
    application.initQgis()
    return application


def crater(name="dem.tif"):
    """A level floor inside a round rim."""
    distances = np.hypot(*np.mgrid[-100:101, -100:101]) * 20
    return write_dem(GROUND + RISE * np.clip((distances - 1000) / (RADIUS - 1000), 0, 1), 20, UTM, (X, Y), name=name)


class User(Desktop):
    def __init__(self):
        super().__init__()
        self.plugin = RidgelinePlugin(self)
        self.plugin.initGui()
        self.layer = self.add_dem(crater())
        self.press_button()
        self.tool = self.plugin.horizon_button.tool
        self.dock, self.marks = self.tool.dock, self.tool.marks
        QTest.qWait(20)
        self.canvas.setExtent(self.layer.extent())

    def press_button(self):
        QTest.mouseClick(self.toolbar.widgetForAction(self.plugin.horizon_button.action), LEFT)

    def wait(self):
        until(lambda: not (self.tool.looking.is_busy() or self.tool.saving.is_busy()))
        return self.dock.panorama.view

    def look(self, *points):
        self.drag(*points or [(X, Y)])
        return self.wait()

    def after_change(self):
        before = self.dock.panorama.view
        until(lambda: self.dock.panorama.view is not before)
        return self.wait()

    def pick(self, key, layer):
        box = self.dock.pickers.boxes[key]
        box.setLayer(layer)
        box.activated.emit(box.currentIndex())

    def chosen(self):
        QTest.qWait(5)
        return {key: box.currentLayer().name() for key, box in self.dock.pickers.boxes.items() if box.currentLayer()}

    def sees_nothing(self):
        return self.dock.panorama.view is None and not self.marks.skyline.numberOfVertices()


@pytest.fixture
def user(application, monkeypatch):
    errors = []
    monkeypatch.setattr(sys, "excepthook", lambda kind, error, trace: errors.append(error))  # those in Qt's slots
    monkeypatch.setattr(verdicts, "problems", lambda folder: {})  # the check of packages starts processes
    monkeypatch.setattr(offer, "done_mark", lambda folder: Path(__file__))  # and so does compiling ahead
    user = User()
    yield user
    user.plugin.unload()
    until(lambda: not application.taskManager().countActiveTasks())
    PROJECT().clear()
    sip.delete(user)
    assert errors == []


@pytest.fixture
def slow_disk(monkeypatch):
    """Reading waits until the test lets it go on."""
    reached, go_on, get = threading.Event(), threading.Event(), BlockCache.get

    def held(cache, block):
        reached.set()
        assert go_on.wait(60)
        return get(cache, block)

    monkeypatch.setattr(BlockCache, "get", held)
    yield reached, go_on
    go_on.set()


def add(path, name):
    return PROJECT().addMapLayer(QgsRasterLayer(path, name))


def test_opening_the_dock_leaves_numba_to_the_task(user):
    assert QgsApplication.platformName() == "xcb"
    assert user.dock.isVisible() and user.canvas.mapTool() is user.tool.pointer
    assert "numba" not in sys.modules
    user.click((X, Y))
    assert user.tool.looking.is_busy() and user.dock.panorama.view is None
    assert user.wait() and "numba" in sys.modules


def test_a_click_shows_the_rim_in_the_panorama_and_on_the_map(user):
    horizon = user.look().profile.horizon.elevations
    assert horizon == pytest.approx(math.degrees(math.atan((RISE - 1.7) / RADIUS)), abs=0.25)
    line = user.marks.skyline.asGeometry()
    ridges = np.array([(point.x() - X, point.y() - Y) for point in line.vertices()])
    assert len(ridges) == 361 and np.hypot(*ridges.T) == pytest.approx(RADIUS, abs=30)
    panorama = user.dock.panorama
    picture = panorama.grab().toImage()
    below, above = (picture.pixelColor(*map(int, panorama.position(20, angle))).lightness() for angle in (8, 15))
    assert below < 150 < above


def test_sunrise_and_sunset_follow_the_date_the_eye_and_the_zone(user):
    user.look()
    user.dock.day.setDate(QDate(2025, 7, 1))
    profile = user.wait().profile
    times = pandas.date_range("2025-07-01", periods=1440, freq="min", tz="Europe/Zurich")
    elevations = pvlib.solarposition.get_solarposition(times, profile.lat, profile.lon, GROUND).apparent_elevation

    def shown():
        return [60 * int(h) + int(m) for h, m in re.findall(r"<b>(\d\d):(\d\d)", user.dock.summary.text())]

    def expected(eye):
        return np.flatnonzero(elevations > math.degrees(math.atan((RISE - eye) / RADIUS)))[[0, -1]]

    assert shown() == pytest.approx(expected(1.7), abs=2)
    assert "Europe/Zurich" in user.dock.summary.text() and "clocks" not in user.dock.message.text()
    user.dock.eye.setValue(150)
    assert user.wait().profile.eye_height == 150 and shown() == pytest.approx(expected(150), abs=2)
    QTest.keyClicks(user.dock.pickers.zone, "UTC")
    assert user.wait() and shown() == pytest.approx(expected(150) - 120, abs=2)
    assert "2 h ahead" in user.dock.message.text() and "“Time zone”" in user.dock.message.text()


def test_the_project_remembers_a_zone_that_is_typed_by_its_city(user):
    zone = user.dock.pickers.zone
    QTest.keyClicks(zone, "Stockh")
    assert user.look() and "Europe/Stockholm" in user.dock.summary.text()
    assert PROJECT().write(os.path.abspath("project.qgs"))
    PROJECT().clear()
    until(lambda: zone.currentText() == "local")
    assert PROJECT().read(os.path.abspath("project.qgs"))
    until(lambda: "Stockholm" in zone.currentText())


def test_without_the_borders_of_zones_the_dock_asks(user, monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "tzfpy", None)
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / "report.html"), ""))
    assert user.look() and "min</b> of sun" in user.dock.summary.text() and "tzfpy" in user.dock.message.text()
    assert not re.search(r"\d:\d", user.dock.summary.text())
    QTest.mouseClick(user.dock.report, LEFT)
    assert user.wait() and "“Time zone”" in user.dock.message.text() and not Path("report.html").exists()
    QTest.keyClicks(user.dock.pickers.zone, "Zuri")
    assert user.wait() and "Sunrise" in user.dock.summary.text() and "tzfpy" not in user.dock.message.text()


def test_the_wheel_scrolls_the_settings_and_changes_none(user):
    user.resizeDocks([user.dock], [150], Qt.Orientation.Vertical)
    bar = user.dock.findChild(QgsScrollArea).verticalScrollBar()
    until(bar.maximum)
    controls = user.dock.findChildren((QComboBox, QDateEdit, QDoubleSpinBox))

    def texts():
        return [one.currentText() if isinstance(one, QComboBox) else one.text() for one in controls]

    before, inside, keys = texts(), QPointF(5, 5), Qt.KeyboardModifier.NoModifier
    for control in controls:
        control.setFocus()
        down = QWheelEvent(
            inside, inside, QPoint(), QPoint(0, -120), NO_BUTTON, keys, Qt.ScrollPhase.NoScrollPhase, False
        )
        QgsApplication.sendEvent(control, down)
    assert len(controls) > 8 and texts() == before and bar.value() > 0


def test_of_a_drag_only_the_newest_point_is_computed(user):
    answers = []
    user.tool.looking.answered.connect(answers.append)
    user.look(*[(X + east, Y) for east in range(0, 801, 40)])
    assert [view.profile.x for view, _ in answers] == pytest.approx([X, X + 800], abs=10)
    assert user.dock.panorama.view is answers[-1][0]


def test_pointing_marks_the_ridge_in_any_crs(user):
    profile, panorama = user.look().profile, user.dock.panorama
    send_mouse(panorama, QEvent.Type.MouseMove, panorama.position(90, 11))
    ridge = user.marks.ridge.getPoint(0)
    assert (ridge.x(), ridge.y()) == pytest.approx((X + RADIUS, Y), abs=30)
    assert user.marks.label.isVisible() and "1.5 km away, altitude 1300 m" in user.marks.label.text()
    user.hover((X, Y - RADIUS))
    assert user.marks.label.text().startswith("S 180°")
    user.hover((X, Y - 500))
    assert not user.marks.label.isVisible() and not user.marks.ridge.numberOfVertices()
    user.canvas.setDestinationCrs(QgsCoordinateReferenceSystem("EPSG:4326"))
    middle = user.marks.skyline.asGeometry().boundingBox().center()
    assert (middle.x(), middle.y()) == pytest.approx((profile.lon, profile.lat), abs=3e-4)
    assert user.look((profile.lon, profile.lat + 0.0045)).profile.y == pytest.approx(Y + 500, abs=20)


@pytest.mark.parametrize("how", ["button", "escape", "task manager"])
def test_a_cancel_ends_the_wait_and_the_next_click_works(user, slow_disk, how):
    reached, go_on = slow_disk
    user.click((X, Y))
    until(reached.is_set)
    if how == "button":
        until(user.dock.cancel.isVisible)
        QTest.mouseClick(user.dock.cancel, LEFT)
    elif how == "escape":
        QTest.keyClick(user.canvas, Qt.Key.Key_Escape)
    else:
        QgsApplication.taskManager().cancelAll()
    user.wait()
    assert user.sees_nothing() and "Cancelled" in user.dock.message.text() and not user.dock.cancel.isVisible()
    go_on.set()
    assert user.look().profile.horizon.elevations.min() > 11


def test_removing_the_layer_mid_run(user, slow_disk):
    reached, go_on = slow_disk
    user.click((X, Y))
    until(reached.is_set)
    PROJECT().removeMapLayer(user.layer)
    go_on.set()
    user.wait()
    assert user.sees_nothing() and "DEM was removed" in user.dock.message.text()
    assert user.look() is None and "Choose a DEM" in user.dock.message.text()
    user.add_dem(crater("other.tif"), "other")
    assert user.after_change().profile.ground_height == GROUND


def test_unloading_mid_run_leaves_nothing(user, slow_disk):
    reached, go_on = slow_disk
    user.click((X, Y))
    until(reached.is_set)
    QTest.mouseMove(user.dock.panorama)  # so that the vanishing dock tells of the mouse leaving
    until(user.dock.panorama.underMouse)
    user.plugin.unload()
    until(lambda: not QgsApplication.taskManager().countActiveTasks())
    go_on.set()
    assert not (user.findChildren(QDockWidget) or user.toolbar.actions() or user.menu.actions())
    assert user.canvas.mapTool() is None
    assert not [item for item in user.canvas.scene().items() if isinstance(item, QgsRubberBand)]
    until(lambda: {each.name for each in threading.enumerate() if "ridgeline" in each.name} <= {proj_thread.NAME})
    user.layer.triggerRepaint()
    user.canvas.zoomIn()


def test_the_button_puts_the_tool_away_and_brings_it_back(user):
    user.look()
    user.press_button()
    assert user.sees_nothing() and not user.dock.isVisible() and user.canvas.mapTool() is None
    user.press_button()
    assert user.dock.isVisible() and user.look()


def test_problems_are_told_in_the_docks_words(user):
    user.look()
    assert "“Surroundings”" in user.dock.message.text() and "SURROUNDINGS" not in user.dock.message.text()
    assert user.look((X + 2500, Y)) is None and "outside dem.tif" in user.dock.message.text()
    assert user.sees_nothing() and not user.dock.report.isEnabled()
    user.look()
    user.layer.dataProvider().setUserNoDataValue(1, [QgsRasterRange(GROUND, GROUND)])
    user.layer.triggerRepaint()
    assert user.after_change() is None and "no height at this point" in user.dock.message.text()


def test_saving_gives_the_horizon_that_is_shown(user, monkeypatch, tmp_path):
    user.dock.eye.setValue(40)
    user.dock.day.setDate(QDate(2019, 2, 3))
    profile = user.look((X + 300, Y)).profile
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / "a <b>"), ""))
    monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(tmp_path))
    QTest.mouseClick(user.dock.report, LEFT)
    QTest.mouseClick(user.dock.exports, LEFT)
    user.wait()
    page = Path("a <b>.html").read_text("utf-8")
    assert report_data(page)["sites"][0]["eye"] == 40 and "Europe/Zurich" in page
    assert report_data(page)["date"] == "2019-02-03"
    saved = core.read_archive(str(next(tmp_path.glob("*.npz"))))
    assert saved.elevations == pytest.approx(profile.horizon.elevations, abs=1e-4)
    assert "Saved" in user.dock.message.text()


def test_trees_are_found_drawn_and_take_the_sun(user):
    user.dock.day.setDate(QDate(2025, 3, 21))
    open_minutes = user.look().sun.seen.sum()
    heights = np.zeros((21, 21))
    heights[14:16, 7:14] = 80  # from 70 m south of the point, and up to 48°
    add(write_dem(heights, 20, UTM, (X, Y), name="canopy.tif"), "canopy")
    assert user.after_change().sun.seen.sum() < open_minutes - 60 and user.chosen()["CANOPY"] == "canopy"
    begin, end = re.search(r"shade from (\S+) to ([\d:]+)", user.dock.summary.text()).groups()
    spell = pandas.Timedelta(f"{end}:00") - pandas.Timedelta(f"{begin}:00")
    assert begin < "12:30" < end and spell.seconds // 60 == open_minutes - user.wait().sun.seen.sum()
    picture = user.dock.panorama.grab().toImage()
    south, west = (picture.pixelColor(*map(int, user.dock.panorama.position(way, 28))) for way in (185, 300))
    assert south.green() > south.blue() + 30 and west.green() < west.blue()

    behind_crowns = user.look().sun.light.sum()
    user.dock.pickers.leaf_density.setText("0.02")
    user.dock.pickers.leaf_density.editingFinished.emit()
    assert behind_crowns + 30 < user.after_change().sun.light.sum() < open_minutes - 10
    assert user.dock.panorama.grab().toImage() != picture


def test_buildings_follow_their_field_and_unsaved_edits_and_go_with_their_layer(user):
    layer = QgsVectorLayer(f"Polygon?crs={UTM}&field=height:double&field=planned:double", "buildings", "memory")
    house = QgsFeature(layer.fields())
    house.setGeometry(QgsGeometry.fromRect(QgsRectangle(X - 100, Y - 300, X + 100, Y - 200)))
    house.setAttributes([150, 250])
    layer.dataProvider().addFeature(house)
    PROJECT().addMapLayer(layer)
    assert user.chosen()["BUILDINGS"] == "buildings"

    def is_as_tall_as(view, height):
        expected = math.degrees(math.atan((height - 1.7) / (view.profile.y - Y + 200)))
        return view.profile.horizon.elevations[180] == pytest.approx(expected, abs=0.05)

    assert is_as_tall_as(user.look(), 150)
    colour = user.dock.panorama.grab().toImage().pixelColor(*map(int, user.dock.panorama.position(195, 28)))
    assert colour.red() > colour.blue() + 30
    QTest.keyClick(user.dock.pickers.field, Qt.Key.Key_Down)
    assert is_as_tall_as(user.after_change(), 250)
    layer.startEditing()
    layer.changeAttributeValue(next(layer.getFeatures()).id(), 1, 100)
    assert is_as_tall_as(user.after_change(), 100)
    PROJECT().removeMapLayer(layer)
    assert user.after_change().profile.horizon.elevations.max() < 12


def test_first_choices_skip_results_and_the_users_own_are_remembered(user):
    core.sky_view("dem.tif", slope="result.tif", search=core.Search(engine=core.Engine.PORTABLE))
    add(os.path.abspath("result.tif"), "terrain")
    add(os.path.abspath("result.tif"), "mast trees")
    add(write_dem(np.ones((21, 21)), 20, UTM, (X, Y), name="foreign.tif"), "viewshed with trees")
    assert user.chosen() == {"INPUT": "dem"}
    PROJECT().removeMapLayer(user.layer)
    assert user.chosen() == {}
    wide = np.full((100, 100), GROUND + RISE)
    wide[:10] = 6000
    add(write_dem(wide, 200, UTM, (X, Y), name="wide.tif"), "srtm")
    add(crater("fine.tif"), "lidar")
    assert user.chosen() == {"INPUT": "lidar", "SURROUNDINGS": "srtm"}
    assert user.look().profile.horizon.heights[0] == pytest.approx(6000, abs=1)
    user.pick("SURROUNDINGS", None)
    assert user.after_change().profile.horizon.heights[0] == pytest.approx(GROUND + RISE, abs=3)
    assert PROJECT().write(os.path.abspath("project.qgs"))
    PROJECT().clear()
    assert user.chosen() == {} and user.sees_nothing()
    assert PROJECT().read(os.path.abspath("project.qgs"))
    assert user.chosen() == {"INPUT": "lidar"}


def test_a_typed_sea_level_floods_the_crater(user):
    assert user.look().profile.ground_height == GROUND
    QTest.keyClicks(user.dock.pickers.sea_level, str(GROUND + 100))
    QTest.keyClick(user.dock.pickers.sea_level, Qt.Key.Key_Return)
    assert user.after_change().profile.ground_height == GROUND + 100


def test_the_points_in_sight_are_named_side_by_side(user):
    """All are on the crater's inner slope but one, which is behind its rim."""
    peaks = QgsVectorLayer(f"Point?crs={UTM}&field=name:string", "Peaks", "memory")
    places = {f"<b>Peak {n}": (X + 1300, Y + 5 * n) for n in range(12)} | {"Behind": (X, Y + 1900), "Off": (X + 9e3, Y)}
    for name, (x, y) in places.items():
        feature = QgsFeature(peaks.fields())
        feature.setGeometry(QgsGeometry.fromWkt(f"POINT({x} {y})"))
        feature["name"] = name
        peaks.dataProvider().addFeature(feature)
    PROJECT().addMapLayer(peaks)
    assert user.chosen()["LABELS"] == "Peaks"
    view, panorama = user.look(), user.dock.panorama
    names, boxes, points = zip(*panorama.name_boxes())
    assert names == tuple(places)[11::-1] and any("“Off”" in warning for warning in view.warnings)
    assert all(left.right() <= right.left() + 1e-6 for left, right in zip(boxes, boxes[1:]))
    assert (points[-1].x(), points[-1].y()) == pytest.approx(
        panorama.position(90, math.degrees(math.atan(180 / 1300))), abs=0.5
    )
    assert not panorama.grab().isNull()
    user.pick("LABELS", None)
    assert not user.after_change().labels
