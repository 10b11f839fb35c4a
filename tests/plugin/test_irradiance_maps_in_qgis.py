"""Irradiance maps through Processing."""

import numpy as np
import pytest
from helpers import write_dem
from in_qgis import TEMPORARY, Run
from qgis.core import QgsProcessingOutputLayerDefinition, QgsProcessingUtils, QgsProject
from weather_cases import ALPS, valley, write_epw, year

from ridgeline.algorithms.support.outputs.band_times import band_ranges


@pytest.mark.parametrize("name", ["light.tif", "light.nc"])
def test_the_layer_plays_step_by_step_in_the_colours_of_the_day(name, tmp_path):
    output = QgsProcessingOutputLayerDefinition(str(tmp_path / name), QgsProject.instance())
    run = Run("irradiancemaps", INPUT=valley(), START="2021-06-21", STEP=180, WEATHER=write_epw(year()), OUTPUT=output)
    path = run.results["OUTPUT"]
    details, ranges = run.context.layerToLoadOnCompletionDetails(path), band_ranges(path)
    layer = QgsProcessingUtils.mapLayerFromString(path, run.context, True, details.layerTypeHint)
    details.postProcessor().postProcessLayer(layer, run.context, run.feedback)
    assert layer.temporalProperties().isActive() and layer.renderer().classificationMax() > 200
    assert len(ranges) == 8 and [ranges[2].begin().time().hour(), ranges[2].end().time().hour()] == [2, 5]


def test_both_maps_of_sunlight_reflect_a_clear_sky_alike():
    given = {"INPUT": valley(), "START": "2021-03-10", "REFLECTED": TEMPORARY}
    snow = write_dem([[0.8]], 1, "EPSG:4326", ALPS, name="snow.tif")
    hourly = Run("irradiancemaps", **given, ALBEDO_MAP=snow)["REFLECTED"]
    summed = Run("sunhours", **given, ALBEDO=0.8, CLEAR_SKY_REFLECTION=True)["REFLECTED"]
    assert summed.min() > 0 and np.allclose(hourly.sum(axis=0) / 1000, summed, rtol=0.005)
