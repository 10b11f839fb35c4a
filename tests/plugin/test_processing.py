"""Every algorithm through the Processing registry, in real QGIS."""

import csv
import json
import os
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest
from helpers import UTM, hills, read, sky, write_dem, xy
from osgeo import gdal
from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsGeometry,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingModelAlgorithm,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsProject,
    QgsRasterLayer,
    QgsRasterRange,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QDate, QDateTime, QEventLoop, QThread, QTime, QTimer

from ridgeline.tools.package import ROOT

TEMPORARY = "TEMPORARY_OUTPUT"


def algorithm(name):
    return QgsApplication.processingRegistry().createAlgorithmById(f"ridgeline:{name}")


class Run:
    def __init__(self, name, **parameters):
        self.context, self.feedback = QgsProcessingContext(), QgsProcessingFeedback()
        self.context.setProject(QgsProject.instance())
        self.algorithm = algorithm(name) if isinstance(name, str) else name
        accepted, problem = self.algorithm.checkParameterValues(parameters, self.context)
        if not accepted:
            raise QgsProcessingException(problem)
        self.results, succeeded = self.algorithm.run(parameters, self.context, self.feedback, {}, False)
        self.log = self.feedback.textLog()
        assert succeeded, self.log

    def __getitem__(self, key):
        return read(self.results[key])

    def layer(self, key):
        return QgsProcessingUtils.mapLayerFromString(self.results[key], self.context)

    def styled(self, key):
        """What Processing does with a layer that is to be loaded."""
        layer = self.layer(key)
        self.context.layerToLoadOnCompletionDetails(self.results[key]).postProcessor().postProcessLayer(
            layer, self.context, self.feedback
        )
        return layer.renderer()


def to_load():
    return QgsProcessingOutputLayerDefinition(TEMPORARY, QgsProject.instance())


def vector(definition, *rows):
    layer = QgsVectorLayer(definition, "layer", "memory")
    for shape, *values in rows:
        feature = QgsFeature(layer.fields())
        feature.setGeometry(QgsGeometry.fromWkt(shape))
        feature.setAttributes(values)
        assert layer.dataProvider().addFeature(feature)
    return layer


@pytest.fixture
def dem():
    return write_dem(hills((40, 50), 400), 30, UTM, (500_000, 5_000_000))


def test_released_ids_keys_and_choices_are_kept():
    for name, released in json.loads(Path(__file__).with_name("released_interface.json").read_text()).items():
        found = algorithm(name)
        assert set(released["outputs"]) <= {output.name() for output in found.outputDefinitions()}
        assert all(found.parameterDefinition(key) for key in released["parameters"])
        for key, options in released["choices"].items():
            assert found.parameterDefinition(key).options()[: len(options)] == options


def test_every_algorithm_has_an_icon_tags_and_help():
    algorithms = QgsApplication.processingRegistry().providerById("ridgeline").algorithms()
    assert len(algorithms) == 12
    for found in algorithms:
        assert (
            not found.icon().pixmap(16, 16).isNull()
            and len(found.tags()) > 3
            and "true north" in found.shortHelpString()
        )
        assert all(parameter.help() for parameter in found.parameterDefinitions())
        assert not found.flags() & found.Flag.FlagNoThreading


def test_the_reference_page_is_current():
    from ridgeline.tools import reference

    assert reference.PAGE.read_text("utf-8") == reference.reference(), "run: make reference"


def test_skyview_makes_every_output_named_and_styled(dem):
    keys = ["SVF", "HORIZON", "SLOPE", "ASPECT", "SKY_FRACTION", "OPENNESS", "TERRAIN_VIEW"]
    run = Run("skyview", INPUT=dem, SECTORS=8, **{key: to_load() for key in keys})
    for key, expected in zip(keys, sky(dem, *map(str.lower, keys), sectors=8)):
        np.testing.assert_equal(run[key], expected)
        assert run.styled(key).type() == "singlebandpseudocolor"
    assert run.context.layerToLoadOnCompletionDetails(run.results["SVF"]).name == "Sky view factor"
    ends = run.styled("ASPECT").shader().rasterShaderFunction().colorRampItemList()
    assert (ends[0].value, ends[-1].value, ends[0].color) == (0, 360, ends[-1].color)
    assert "Engine: tuned" in run.log


def test_only_the_input_is_needed_and_skipped_outputs_are_not_made(dem):
    assert list(Run("skyview", INPUT=dem).results) == ["SVF"]
    assert list(Run("skyview", INPUT=dem, SLOPE=TEMPORARY).results) == ["SLOPE"]
    assert Run("horizon", INPUT=dem)["HORIZON"].shape == (72, 40, 50)
    assert Run("slope", INPUT=dem)["SLOPE"].max() > 20
    assert Run("subgridskyview", INPUT=dem)["SVF"].shape == (2, 2)


def test_the_coarse_grid_starts_at_the_extents_upper_left(dem):
    for options, corner in (
        ({"EXTENT": f"499333,500500,4999600,5000444 [{UTM}]", "CELL_SIZE": 500}, (499_333, 5_000_444)),
        (
            {"EXTENT": "8.995,9.005,45.15,45.155 [EPSG:4326]", "CELL_SIZE": 0.005, "TARGET_CRS": "EPSG:4326"},
            (8.995, 45.155),
        ),
    ):
        run = Run("subgridskyview", INPUT=dem, **options)
        assert gdal.Open(run.results["SVF"]).GetGeoTransform()[::3] == corner and np.isfinite(run["SVF"]).all()


def test_settings_reach_the_engine(dem):
    settings = {
        "SECTORS": 5,
        "DISTANCE": 300,
        "ACCURACY": 0.1,
        "OBSERVER_HEIGHT": 4,
        "HORIZON_FLOOR": 1,
        "REFRACTION": 0.1,
        "CURVATURE": False,
        "ENGINE": 2,
    }
    run = Run("horizon", INPUT=dem, HORIZON="h.tif", HORIZON_DISTANCE="d.tif", THREADS=1, **settings)
    np.testing.assert_equal(
        run["HORIZON"],
        sky(dem, "horizon", "horizon_distance", **{key.lower(): value for key, value in settings.items()})[0],
    )
    assert "portable, 1 thread" in run.log
    assert len(os.listdir(Run("horizon", INPUT=dem, SECTORS=4, RSUN_FOLDER=TEMPORARY).results["RSUN_FOLDER"])) == 4


def test_the_layers_crs_and_nodata_win():
    heights = np.full((21, 21), 100.0)
    heights[10, 20], heights[0, 0] = 200, 7
    layer = QgsRasterLayer(write_dem(heights, 1 / 3600, "EPSG:3857", (10, 60), nodata=200))
    layer.setCrs(QgsCoordinateReferenceSystem("EPSG:4326"))
    layer.dataProvider().setUseSourceNoDataValue(1, False)
    layer.dataProvider().setUserNoDataValue(1, [QgsRasterRange(5, 9)])
    run = Run("horizon", INPUT=layer, SECTORS=4)
    assert run["HORIZON"][1, 10, 10] == pytest.approx(32.8, abs=0.05) and np.isnan(run["HORIZON"][0, 0, 0])
    assert run.layer("HORIZON").crs().authid() == "EPSG:4326"


def test_extent_and_mask_in_other_crss(dem):
    triangle = vector("Polygon?crs=EPSG:4326", ("POLYGON((8.9 45.1, 9 45.1, 9 45.2, 8.9 45.1))",))
    slope = Run("slope", INPUT=dem, MASK=triangle, EXTENT="8.998,9.002,45.15,45.155 [EPSG:4326]")["SLOPE"]
    assert slope.shape == (19, 10) and (np.isfinite(slope) == (np.arange(10) < 5)).all()
    raster = write_dem([[1, 0]], 2000, UTM, (500_000, 5e6), name="mask.tif")
    assert (np.isfinite(Run("slope", INPUT=dem, MASK=raster)["SLOPE"]) == (np.arange(50) < 25)).all()


@pytest.mark.parametrize("name", ["lakes_topo.nc", "N48W125.hgt.zip", "dem_rofental_50.asc"])
def test_real_files_open_by_their_path(shared, name):
    path = os.path.abspath(shutil.copy(shared / "data" / name, "."))
    assert np.nanmax(Run("slope", INPUT=path)["SLOPE"]) > 30


@pytest.mark.parametrize("name", ["dem.tif", "dem.zip"])
def test_a_dem_given_by_its_path_is_left_as_it_was(name):
    """As a QGIS layer it would get statistics saved beside it, or inside the zip."""
    os.mkdir("inputs")
    with zipfile.ZipFile("inputs/dem.zip", "w") as archive:
        archive.write(write_dem(hills((20, 30)), 30, UTM, (500_000, 5e6), name="inputs/dem.tif"), "dem.tif")
    before = {path: path.read_bytes() for path in Path("inputs").iterdir()}
    run = Run(
        "horizonprofile", INPUT=os.path.abspath(f"inputs/{name}"), POINT=f"500300,4999700 [{UTM}]", OUTPUT=TEMPORARY
    )
    assert run.layer("OUTPUT").crs().authid() == UTM
    run.context.temporaryLayerStore().removeAllMapLayers()
    assert {path: path.read_bytes() for path in Path("inputs").iterdir()} == before


def test_the_path_of_a_loaded_layer_means_that_layer():
    layer = QgsRasterLayer(write_dem(hills((20, 30)), 30, UTM, (500_000, 5e6)))
    layer.setCrs(QgsCoordinateReferenceSystem("EPSG:32633"))
    QgsProject.instance().addMapLayer(layer)
    try:
        assert Run("slope", INPUT=layer.source()).layer("SLOPE").crs().authid() == "EPSG:32633"
    finally:
        QgsProject.instance().removeMapLayer(layer.id())


def test_errors_reach_the_user_as_processing_errors(dem):
    web_map = QgsRasterLayer("type=xyz&url=file:///nowhere/{z}/{x}/{y}.png", "tiles", "wms")
    for name, parameters, message in (
        ("skyview", {"INPUT": web_map}, "web map"),
        ("skyview", {"INPUT": dem, "BAND": 3}, "BAND is 3"),
        ("skyview", {"INPUT": dem, "SVF": dem}, "also an input"),
        ("viewshed", {"INPUT": dem}, "no points"),
        ("sunhours", {"INPUT": dem, "START": "2025-02-01", "END": "2025-01-01"}, "before START"),
    ):
        with pytest.raises(QgsProcessingException, match=message):
            Run(name, **parameters)
    with pytest.raises(QgsProcessingException, match="SECTORS"):  # run() alone checks no ranges
        algorithm("skyview").run(
            {"INPUT": dem, "SECTORS": 0}, QgsProcessingContext(), QgsProcessingFeedback(), {}, False
        )


def run_task(parameters, cancel=False):
    threads, outcome, loop = set(), [], QEventLoop()

    class Watcher(QgsProcessingFeedback):
        def pushInfo(self, message):
            threads.add(QThread.currentThread() == QgsApplication.instance().thread())
            if cancel and "Output size" in message:
                self.cancel()

    context, feedback, skyview = QgsProcessingContext(), Watcher(), algorithm("skyview")
    task = QgsProcessingAlgRunnerTask(skyview, parameters, context, feedback)
    task.executed.connect(lambda succeeded, results: (outcome.append(succeeded), loop.quit()))
    QgsApplication.taskManager().addTask(task)
    QTimer.singleShot(90_000, loop.quit)
    loop.exec()
    assert threads == {False}
    return outcome == [True]


def test_a_background_task_twice_in_a_row_and_then_cancelled(dem):
    for name in ("first.tif", "second.tif"):
        assert run_task({"INPUT": dem, "SVF": os.path.abspath(name)})
        assert (read(name) == sky(dem, "svf")).all()
    assert not run_task({"INPUT": dem, "SVF": os.path.abspath("third.tif")}, cancel=True) and not os.path.exists(
        "third.tif"
    )


def test_the_example_model(dem):
    model = QgsProcessingModelAlgorithm()
    assert model.fromFile(str(ROOT / "resources" / "sky_view_at_advised_distance.model3"))
    keys = [parameter.name() for parameter in model.destinationParameterDefinitions()]
    run = Run(model, INPUT=dem, **{key: to_load() for key in keys})
    advised = Run("searchdistance", INPUT=dem).results["ADVISED_DISTANCE"]
    assert (run[keys[0]] == sky(dem, "svf", distance=advised)).all()
    assert float(gdal.Open(run.results[keys[0]]).GetMetadataItem("DISTANCE")) == advised
    assert run.styled(keys[0]).type() == "singlebandpseudocolor"


@pytest.fixture
def points():
    return vector(
        "MultiPoint?crs=EPSG:4326&field=name:string&field=mast:string&field=reach:double",
        ("MULTIPOINT((9 45.1535))", "=hut", "12,5", None),
        ("MULTIPOINT((9.002 45.152),(20 20))", "pair", None, 200),
        ("MULTIPOINT((9 45.1535))", "typo", "tall", None),
    )


def test_profiles_as_features_tables_and_files(dem, points):
    outputs = {
        "OUTPUT": to_load(),
        "SUMMARY": "sites.csv",
        "BANDS": "bands.gpkg",
        "REPORT": "r.html",
        "EXPORT_FOLDER": "out",
    }
    run = Run(
        "horizonprofile",
        INPUT=dem,
        POINTS=points,
        NAME_FIELD="name",
        HEIGHT_FIELD="mast",
        SECTORS=12,
        BAND_PRESET=0,
        EXPORT_FORMATS=[1, 5],
        **outputs,
    )
    skyline = list(run.layer("OUTPUT").getFeatures())
    assert skyline[0].fields().names() == ["site", "azimuth", "elevation", "distance", "height"] and len(skyline) == 24
    east = skyline[3]
    assert (east["site"], east["azimuth"], east.geometry().asPoint().x()) == (
        "=hut",
        90,
        pytest.approx(500_000 + east["distance"], abs=1),
    )
    assert [
        (row["site"], row["eye_height"][:4]) for row in csv.DictReader(Path("sites.csv").read_text().splitlines())
    ] == [("'=hut", "12.5"), ("pair.1", "1.7")]
    assert run.layer("BANDS").featureCount() == 240 and run.styled("OUTPUT").symbol().size() == 1.1
    assert sorted(os.listdir("out")) == ["hut.hrz", "hut.pvgis.txt", "pair_1.hrz", "pair_1.pvgis.txt"]
    assert "“pair.2”" in run.log and "“typo”" in run.log and not [name for name in os.listdir() if "partial" in name]

    compared = Run(
        "comparehorizon",
        INPUT=dem,
        POINT="9,45.1535 [EPSG:4326]",
        OBSERVER_HEIGHT=12.5,
        MEASURED="out/hut.hrz",
        OUTPUT=TEMPORARY,
    )
    assert compared.results["RMSE"] < 0.005 and compared.layer("OUTPUT").featureCount() == 12
    with pytest.raises(QgsProcessingException, match="one site"):
        Run("comparehorizon", INPUT=dem, POINTS=points, MEASURED="out/hut.hrz")


def test_a_failed_profile_run_keeps_the_earlier_file(dem):
    Path("skyline.gpkg").write_text("earlier")
    with pytest.raises(QgsProcessingException, match="No point can be used"):
        Run("horizonprofile", INPUT=dem, POINT="0,0 [EPSG:4326]", OUTPUT="skyline.gpkg")
    assert Path("skyline.gpkg").read_text() == "earlier" and len(os.listdir()) == 2


def test_viewshed_with_fields_lies_over_a_map(dem, points):
    run = Run(
        "viewshed",
        INPUT=dem,
        POINTS=points,
        DISTANCE=500,
        DISTANCE_FIELD="reach",
        OBSERVER_HEIGHT=900,
        OUTPUT=to_load(),
        STATUS=to_load(),
    )
    assert np.nanmax(run["OUTPUT"]) == 3 and (run["OUTPUT"] == 3).sum() == pytest.approx(
        np.pi * (200 / 30) ** 2, rel=0.1
    )
    assert run.styled("OUTPUT").opacity() < 1 and [entry.label for entry in run.styled("STATUS").classes()] == [
        "Hidden",
        "Visible",
        "Out of range",
    ]
    x, y = xy(dem, 20, 20)
    single = Run("viewshed", INPUT=dem, POINT=f"{x},{y} [{UTM}]", HEIGHT_MODE=1, OBSERVER_HEIGHT=450, OUTPUT=to_load())
    assert all(entry.color.alpha() < 255 for entry in single.styled("OUTPUT").classes())


def test_times_mean_the_same_however_they_come(dem):
    runs = [
        Run("shadow", INPUT=dem, DATETIME="2025-01-10T08:30:00"),
        Run("shadow", INPUT=dem, DATETIME="2025-01-10T10:30:00+02:00", TIME_ZONE="America/Lima"),
        Run("shadow", INPUT=dem, DATETIME=QDateTime(QDate(2025, 1, 10), QTime(9, 30)), TIME_ZONE="Europe/Rome"),
    ]
    assert all("08:30:00 UTC" in run.log and (run["OUTPUT"] == runs[0]["OUTPUT"]).all() for run in runs)
    assert Run("shadow", INPUT=dem, SUN_AZIMUTH=0, SUN_ELEVATION=90, CORRECTION=TEMPORARY)[
        "CORRECTION"
    ] == pytest.approx(1, abs=1e-5)
    for start in ("2025-01-10", "2025-01-10T00:00:00", QDate(2025, 1, 10)):
        assert "2025-01-10 to 2025-01-11" in Run("sunhours", INPUT=dem, START=start, END="2025-01-11", SECTORS=8).log


def test_merge_then_coast_mask():
    os.mkdir("tiles")
    write_dem(np.full((10, 10), 5), 100, None, (500_500, 5e6), name="tiles/land.tif")
    write_dem(np.zeros((10, 10)), 100, None, (501_500, 5e6), name="tiles/sea.tif")
    merged = Run("mergetiles", INPUT="tiles", CRS=UTM).results["OUTPUT"]
    island = vector(
        f"Polygon?crs={UTM}",
        ("POLYGON((501900 4999000, 502000 4999000, 502000 5001000, 501900 5001000, 501900 4999000))",),
    )
    run = Run("coastmask", INPUT=merged, LAND=island, BUFFER=200, OUTPUT=TEMPORARY, COAST_DISTANCE=TEMPORARY)
    assert run["OUTPUT"][5].tolist() == [1] * 12 + [0] * 5 + [1] * 3
