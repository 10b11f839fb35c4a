import os

import numpy as np
from helpers import write_dem
from in_qgis import Run, vector
from qgis.analysis import QgsNativeAlgorithms
from qgis.core import QgsApplication, QgsRasterLayer, QgsRectangle
from weather_cases import ALPS, write_epw, year

from ridgeline.tools.package import ROOT


def test_every_shipped_model_is_in_the_toolbox_and_valid():
    models = QgsApplication.processingRegistry().providerById("ridgelinemodels").algorithms()
    assert len(models) == len(list((ROOT / "resources" / "models").glob("*.model3"))) >= 2
    for model in models:
        own = [key for key, child in model.childAlgorithms().items() if child.algorithmId().startswith("ridgeline:")]
        assert own and [model.validateChildAlgorithm(key) for key in own] == [(True, [])] * len(own)
        assert model.helpContent()["ALG_DESC"]


def test_the_roof_model_takes_trees_says_what_is_covered_and_is_styled():
    registry = QgsApplication.processingRegistry()
    if not registry.providerById("native"):
        registry.addProvider(QgsNativeAlgorithms())
    crs, trees = f"+proj=tmerc +lon_0={ALPS[0]} +lat_0={ALPS[1]} +ellps=WGS84", np.zeros((40, 40))
    trees[5:15, 5:15] = 15
    dem, edges = write_dem(np.zeros((40, 40)), 2, crs), ((-24, 16, -16, 24), (10, -30, 20, -20), (39, 0, 59, 10))
    roofs = vector("Polygon", *((QgsRectangle(*box).asWktPolygon(),) for box in edges))
    roofs.setCrs(QgsRasterLayer(dem).crs())
    given = {"INPUT": dem, "FOOTPRINTS": roofs, "WEATHER": os.path.abspath(write_epw(year(), zone=0))}
    model = registry.createAlgorithmById("ridgelinemodels:Yearly kWh per roof")
    run = Run(model, **given, CANOPY=write_dem(trees, 2, crs, name="trees.tif"), **{"mean:Roofs": "roofs.gpkg"})
    layer = run.layer("mean:Roofs")
    shaded, whole, cut = layer.getFeatures()
    assert layer.fields().names() == ["fid", "covered", "kwh_sum", "kwh_m2_mean"]
    assert (whole["covered"], cut["covered"]) == (1, 0.05) and shaded["kwh_m2_mean"] < whole["kwh_m2_mean"] / 2
    rules = layer.renderer().rootRule().children()
    assert rules[-1].label() == "Not wholly on the raster" and len({one.symbol().color().name() for one in rules}) == 9
