"""Site profiles through Processing, with the skyline written to a GeoPackage and any depth bands to an archive."""

from __future__ import annotations

import os
from functools import partial
from pathlib import Path

import numpy as np
from osgeo import gdal

from ..tests.helpers import UTM
from ..tools.grass import Grass
from ..tools.headless import start_qgis
from .measure import DAVOS_IN_UTM, davos_in_utm, large_dem, seconds, table

SITES, GRASS_EVERY = 1000, 10
STORAGE = {"Int16, DEFLATE": (["COMPRESS=DEFLATE", "PREDICTOR=2"], True), "Float32, uncompressed": ([], False)}


def profile(**parameters: object) -> None:
    from qgis.core import QgsProcessingContext, QgsProcessingFeedback

    algorithm = start_qgis().processingRegistry().createAlgorithmById("ridgeline:horizonprofile")
    algorithm.run(
        {"OUTPUT": os.path.abspath("skyline.gpkg"), **parameters},
        QgsProcessingContext(),
        QgsProcessingFeedback(),
        {},
        False,
    )


def compare() -> None:
    rows = []
    for storage, (options, whole_metres) in STORAGE.items():
        dem = large_dem("wide.tif", 13_334, 30, options, whole_metres)
        one_site = partial(
            profile,
            INPUT=dem,
            POINT=f"568000,5182000 [{UTM}]",
            EXPORT_FOLDER=os.path.abspath("out"),
            EXPORT_FORMATS=[7],
            SECTORS=1440,
            BAND_PRESET=3,
            DISTANCE=200_000,
        )
        one_site()
        ours, reading = seconds(one_site, lambda dem=dem: gdal.Open(dem).ReadRaster())  # type: ignore[misc]
        rows.append((storage, ours, reading, ours / reading))
    table(("400 km at 30 m, stored as", "One site, s", "GDAL reads it, s", "Ratio"), rows)

    dem = davos_in_utm()
    points = np.random.default_rng(0).uniform(
        np.add(DAVOS_IN_UTM[:2], 1000), np.add(DAVOS_IN_UTM[2:], -1000), (SITES, 2)
    )
    from qgis.core import QgsFeature, QgsGeometry, QgsPointXY, QgsVectorLayer

    layer = QgsVectorLayer(f"Point?crs={UTM}", "sites", "memory")
    for x, y in points:
        feature = QgsFeature()
        feature.setGeometry(QgsGeometry.fromPointXY(QgsPointXY(x, y)))
        layer.dataProvider().addFeature(feature)
    grass = Grass(dem, Path("grass"))

    def r_horizon() -> None:
        for x, y in points[::GRASS_EVERY]:
            grass.run(
                "r.horizon", "-d", elevation="dem", coordinates=f"{x},{y}", direction=0, step=1, maxdistance=50_000
            )

    job = partial(profile, INPUT=dem, POINTS=layer)
    os.remove("skyline.gpkg")
    times = seconds(partial(job, OUTPUT="TEMPORARY_OUTPUT"), job, job, r_horizon, repeats=1)
    times[-1] *= GRASS_EVERY
    theirs = f"GRASS r.horizon, to its console, from every {GRASS_EVERY}th site"
    tools = "Ridgeline, to a temporary layer", "to a new, indexed GeoPackage", "replacing its layer there", theirs
    table(
        (f"{SITES} sites × 360 azimuths", "Seconds", "Times GRASS's speed"),
        [(n, t, times[-1] / t) for n, t in zip(tools, times)],
    )
