"""A series of shadows, from the dialog's values to the temporal controller."""

import os

import numpy as np
from in_qgis import Run, to_load
from qgis.core import (
    QgsDateTimeRange,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
)
from qgis.PyQt.QtCore import QDateTime, QSize, Qt

from ridgeline.algorithms.support.outputs.band_times import PLAYS_BANDS, band_ranges, show_moment

MORNING = {"DATETIME": "2025-12-21T07:00:00", "END_TIME": "2025-12-21T12:00:00", "TIME_ZONE": "Europe/Zurich"}


def utc(clock):
    return QDateTime.fromString(f"2025-12-21T{clock}:00Z", Qt.DateFormat.ISODate)


def test_each_band_lasts_until_the_next(dem):
    run = Run("shadow", INPUT=dem, **MORNING, STEP=150, OUTPUT=to_load(), SHADE_HOURS=to_load())
    assert run["OUTPUT"].shape == (3, 40, 50) and run["SHADE_HOURS"].max() == 3.75  # the first moment is at night
    assert run.styled("OUTPUT").type() == "paletted" and run.styled("SHADE_HOURS").type() == "singlebandpseudocolor"
    spans = {band: (span.begin(), span.end()) for band, span in band_ranges(run.results["OUTPUT"]).items()}
    assert spans == {1: (utc("06:00"), utc("08:30")), 2: (utc("08:30"), utc("11:00")), 3: (utc("11:00"), utc("13:30"))}
    stored = band_ranges(Run("shadow", INPUT=dem, **MORNING, STEP=150, OUTPUT="series.nc").results["OUTPUT"])
    assert {band: (span.begin(), span.end()) for band, span in stored.items()} == spans
    assert not band_ranges(run.results["SHADE_HOURS"]) and not band_ranges(dem)


def test_the_map_shows_the_band_of_the_controllers_time(dem):
    run = Run("shadow", INPUT=dem, **MORNING, OUTPUT=to_load())
    run.styled("OUTPUT")
    settings = QgsMapSettings()
    settings.setLayers([run.layer("OUTPUT")])
    settings.setExtent(run.layer("OUTPUT").extent())
    settings.setOutputSize(QSize(50, 40))
    settings.setIsTemporal(True)
    for band, start in ((0, utc("06:00")), (3, utc("09:00")), (5, utc("11:00"))):
        settings.setTemporalRange(QgsDateTimeRange(start, start.addSecs(3600), True, False))
        if not PLAYS_BANDS:
            show_moment(settings.layers(), settings.temporalRange())
        job = QgsMapRendererSequentialJob(settings)
        job.start()
        job.waitForFinished()
        image = job.renderedImage()
        is_light = [[image.pixelColor(col, row).red() > 240 for col in range(50)] for row in range(40)]
        np.testing.assert_equal(is_light, run["OUTPUT"][band] == 0)


def test_outputs_that_share_a_netcdf_file_load_as_its_variables(dem):
    apart = Run("shadow", INPUT=dem, **MORNING, OUTPUT="a.tif", SHADE_HOURS="b.tif")
    path = os.path.abspath("all.nc")
    for _ in range(2):
        shared = QgsProcessingOutputLayerDefinition(path, QgsProject.instance())
        run = Run("shadow", INPUT=dem, **MORNING, OUTPUT=shared, SHADE_HOURS=shared)
    assert run.results["SHADE_HOURS"] == f'NETCDF:"{path}":shade_hours' and not os.path.exists("all.qml")
    for key in ("OUTPUT", "SHADE_HOURS"):
        np.testing.assert_array_equal(run[key], apart[key])
    assert run.styled("OUTPUT").type() == "paletted" and run.styled("SHADE_HOURS").type() == "singlebandpseudocolor"
    assert band_ranges(run.results["OUTPUT"])[1].begin() == utc("06:00")
