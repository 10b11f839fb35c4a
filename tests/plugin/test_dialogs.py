"""What a dialog says and offers, beside what a script gets."""

from pathlib import Path
from urllib.parse import urlparse
from urllib.request import url2pathname

import numpy as np
import pytest
from desktop import until
from helpers import write_dem
from in_qgis import Run, algorithm, to_load, vector
from qgis.core import (
    QgsApplication,
    QgsLayerTreeModel,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsRasterLayer,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QEventLoop, QTimer
from qgis.PyQt.QtWidgets import QTextEdit

from ridgeline.algorithms.support.inputs.sun import offered_zones
from ridgeline.algorithms.support.wording import DialogWording, wording_for
from ridgeline.core.clock import parse_time_zone
from ridgeline.tools.headless import qgis_process
from ridgeline.tools.package import ROOT


def worded(name, message, *own):
    found = algorithm(name)
    return DialogWording(found.parameterDefinitions(), own)(message)


@pytest.mark.parametrize(
    ("name", "message", "expected"),
    [
        ("viewshed", "Raise DISTANCE.", "Raise “Search distance”."),
        ("shadow", "Give DATETIME, and lower STEP.", "Give “Date and time”, and lower “Minutes between moments”."),
        ("slope", "Set Z_UNIT (Height unit).", "Set “Height unit”. (“Height unit” is under Advanced Parameters.)"),
        (
            "skyview",
            "Set RECEIVER to 2 (roofs and streets).",
            "Set “Surface that takes the light” to “Roofs and streets”.",
        ),
        ("mergetiles", "They have no CRS. Set CRS.", "They have no CRS. Set “CRS for tiles without one”."),
    ],
)
def test_keys_become_labels_and_numbers_choices(name, message, expected):
    assert worded(name, message) == expected


@pytest.mark.parametrize(
    "message",
    [
        "“POINT A” is left out.",
        "It is 'DISTANCE', which the points lack. Choose from: DISTANCE, MASK.",
        "INPUT.tif and /data/MASK/a and C:\\OUTPUT\\b differ.",
        "MY INPUT dem.tif is empty.",
        "2 have no height: WEST POINT (id 3), MASK (id 4).",
    ],
)
def test_the_users_own_text_stays(message):
    assert worded("viewshed", message, "MY INPUT dem.tif") == message


def test_layers_are_named_for_their_time(dem):
    def name(found, key, **parameters):
        run = Run(found, INPUT=dem, DISTANCE=200, **{key: to_load()}, **parameters)
        return run.context.layerToLoadOnCompletionDetails(run.results[key]).name

    assert name("shadow", "OUTPUT", DATETIME="2025-06-21 14:30") == "Shadow, 2025-06-21 14:30 UTC"
    days = {"START": "2025-06-21", "END": "2025-06-22", "SECTORS": 8}
    assert name("sunhours", "HOURS", **days) == "Sun hours, 2025-06-21 to 2025-06-22"
    days |= {"FROM_TIME": "10:00", "TIME_ZONE": "local"}
    assert name("sunhours", "HOURS", **days).endswith("2025-06-22, 10:00 to 24:00 local time")


def test_layers_saved_under_other_names_differ(dem):
    for stem in ("before", "after"):
        run = Run("slope", INPUT=dem, SLOPE=QgsProcessingOutputLayerDefinition(f"{stem}.tif", QgsProject.instance()))
        layer = run.layer("SLOPE")
        run.context.layerToLoadOnCompletionDetails(run.results["SLOPE"]).setOutputLayerName(layer)
        assert layer.name() == f"{stem}: Slope"


def test_legends_are_fit_to_print(dem):
    def legend(run, key):
        layer = run.context.takeResultLayer(run.layer(key).id())
        QgsProject.instance().addMapLayer(layer)
        run.styled(key)
        root = QgsProject.instance().layerTreeRoot()
        model = QgsLayerTreeModel(root)
        labels = [node.data(0) for node in model.layerLegendNodes(root.findLayer(layer))]
        QgsProject.instance().removeMapLayer(layer)
        return labels

    run = Run("slope", INPUT=dem, SLOPE=to_load(), ASPECT=to_load())
    assert legend(run, "ASPECT")[:3] == ["Aspect (°)", "North, 0°", "North-east, 45°"]
    run = Run("shadow", INPUT=dem, SUN_AZIMUTH=90, SUN_ELEVATION=9, OUTPUT=to_load())
    assert legend(run, "OUTPUT") == ["Shadow", "Lit", "Faces away from the sun", "Shaded by terrain or buildings"]
    spike = np.tile(np.arange(40.0), (40, 1))
    spike[20, 20] = 500
    run = Run("slope", INPUT=write_dem(spike, name="spike.tif"), SLOPE=to_load())
    assert legend(run, "SLOPE")[1:] == ["0°", "1°", "2°", "3°", "4°", "5°", "≥ 6°"]


def test_small_counts_and_mast_heights_get_classes(dem):
    points = vector("Point?crs=EPSG:32632", *[("POINT(500600 4999400)",)] * 3)
    run = Run("viewshed", INPUT=dem, POINTS=points, OUTPUT=to_load(), HEIGHT_NEEDED=to_load())
    counts, heights = (
        [label for label, _ in run.styled(k).legendSymbologyItems()] for k in ("OUTPUT", "HEIGHT_NEEDED")
    )
    assert counts == ["Hidden", "Seen by 1", "Seen by 2", "Seen by ≥ 3"]
    assert heights[0] == "Seen at the ground" and heights[-1] == "Over 100 m"


def test_help_opens_a_page_without_the_built_manual():
    page = Path(url2pathname(urlparse(algorithm("viewshed").helpUrl()).path)).read_text("utf-8")
    assert "<h1>Viewshed</h1>" in page and "TARGET_HEIGHT" in page


def test_a_script_keeps_the_keys(dem):
    with pytest.raises(QgsProcessingException, match="SUN_AZIMUTH"):
        Run("shadow", INPUT=dem)


def test_a_dialog_is_known_though_its_feedback_has_no_class_of_its_own():
    """From QGIS 4.2 on, a dialog makes a plain one. Python then knows it only by its address."""
    scripts, context = QgsProcessingFeedback(), QgsProcessingContext()
    context.setFeedback(scripts)
    assert "SUN_AZIMUTH" in wording_for(algorithm("shadow"), {}, context, ())("Give SUN_AZIMUTH.")
    address = sip.unwrapinstance(scripts)
    sip.setdeleted(scripts)  # which only makes Python forget it
    context.setFeedback(dialogs := sip.wrapinstance(address, QgsProcessingFeedback))
    assert "SUN_AZIMUTH" not in wording_for(algorithm("shadow"), {}, context, ())("Give SUN_AZIMUTH.")
    sip.delete(dialogs)


def test_qgis_process_keeps_the_keys_though_qgis_makes_its_feedback(dem):
    plugins = Path("config/profiles/default/python/plugins")
    plugins.mkdir(parents=True)
    (plugins / "ridgeline").symlink_to(ROOT)
    options = {"config": Path("config").absolute(), "capture_output": True}
    qgis_process("plugins", "enable", "ridgeline", **options)
    assert "SUN_AZIMUTH" in qgis_process("run", "ridgeline:shadow", "--", f"INPUT={dem}", **options).stderr


def test_every_offered_zone_is_understood_and_scripts_keep_theirs():
    local, *others = offered_zones()
    assert local == "local" and len({str(parse_time_zone(zone)) for zone in others}) > 40
    for typed, meant in (("Stockh", "Europe/Stockholm"), ("Buenos", "America/Argentina/Buenos_Aires")):
        found = parse_time_zone(next(zone for zone in others if zone.startswith(typed)))
        assert found.key.endswith(meant.rpartition("/")[2]) and meant in others
    algorithms = [algorithm("shadow"), algorithm("sunhours")]
    zones = [found.parameterDefinition("TIME_ZONE") for found in algorithms]
    assert [(one.defaultValue(), one.defaultValueForGui()) for one in zones] == [("UTC", "local"), (None, "local")]


def test_a_script_gets_only_the_first_output_or_those_that_it_names(dem):
    assert list(Run("slope", INPUT=dem).results) == ["SLOPE"]
    assert list(Run("slope", INPUT=dem, ASPECT="aspect.tif").results) == ["ASPECT"]


@pytest.fixture
def press_run(dem):
    """Fills Processing's own dialog, presses Run, and gives its log and the new layers by name."""
    from processing.core.ProcessingConfig import ProcessingConfig
    from processing.gui.AlgorithmDialog import AlgorithmDialog

    def press(name, **parameters):
        dialog, loop = AlgorithmDialog(algorithm(name)), QEventLoop()
        dialog.setParameters({"INPUT": layer.id(), **parameters})
        dialog.algorithmFinished.connect(loop.quit)
        QTimer.singleShot(0, dialog.runButton().click)
        QTimer.singleShot(300_000, loop.quit)
        loop.exec()
        layers = {new.name(): new for new in project.mapLayers().values() if new is not layer}
        return dialog.findChild(QTextEdit, "txtLog").toPlainText(), layers

    ProcessingConfig.initialize()
    project = QgsProject.instance()
    layer = project.addMapLayer(QgsRasterLayer(dem, "dem"))
    yield press
    project.removeAllMapLayers()


def test_a_clicked_site_is_named_marked_outlined_and_reported(press_run):
    log, layers = press_run("horizonprofile", POINT="500600,4999400 [EPSG:32632]", POINT_NAME="Hut", SECTORS=24)
    assert set(layers) == {"Skyline, Hut", "Skyline as a line, Hut", "Sites, Hut"} and "HTML output" in log
    assert [site["site"] for site in layers["Sites, Hut"].getFeatures()] == ["Hut"]
    points = [one.geometry().asPoint() for one in layers["Skyline, Hut"].getFeatures() if one.hasGeometry()]
    assert next(layers["Skyline as a line, Hut"].getFeatures()).geometry().asPolyline() == [*points, points[0]]


def test_a_failed_run_speaks_in_labels_and_announces_no_report(press_run):
    log, layers = press_run("horizonprofile")
    assert "Choose a layer as “Points”" in log and "HTML output" not in log and not layers


def test_a_failed_row_of_a_batch_leaves_no_task_that_keeps_qgis_from_quitting(dem, press_run):
    from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog

    dialog = BatchAlgorithmDialog(algorithm("slope"))
    row = {"INPUT": dem, "SLOPE": "slope.tif", "EXTENT": "0,10,0,10"}
    dialog.mainWidget().parametersForRow = lambda *_, **__: (row, True)
    dialog.runAlgorithm()
    until(lambda: "failed" in dialog.findChild(QTextEdit, "txtLog").toPlainText())
    until(lambda: not QgsApplication.taskManager().countActiveTasks())
    assert not Path("slope.tif").exists()
