"""Remake the manual's pictures: run what the guides describe, and show the results in the styles that they come with.

The data are those of the benchmarks. To remake only some, give the names of their makers as arguments.
"""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsApplication,
    QgsBilinearRasterResampler,
    QgsCoordinateReferenceSystem,
    QgsHillshadeRenderer,
    QgsLayout,
    QgsLayoutExporter,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsLayoutSize,
    QgsLegendRenderer,
    QgsLegendStyle,
    QgsMapLayerLegendUtils,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProject,
    QgsRasterLayer,
    QgsRectangle,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QRectF
from qgis.PyQt.QtGui import QFont, QImage

from ..benchmarks.measure import DATA, DAVOS
from .headless import start_qgis
from .package import ROOT

DOCS = ROOT / "docs"
MAP_SIZE, LEGEND_WIDTH, DPI = (150, 110), 100, 96  # mm
MODEL_IN_REPORT = 45, 365, 600, 400  # pixels
JPEG_QUALITY = 80
LEVEL, ROOFS = 1, 2  # choices of RECEIVER
METRES_PER_DEGREE = 111_120
BROWSER = (
    "chromium --headless --disable-gpu --hide-scrollbars --disable-background-networking --disable-component-update "
    "--disable-sync --no-first-run"
)
DAVOS_AREA = "9.72,9.96,46.74,46.86 [EPSG:4326]"
DAVOS_VIEW = ("EPSG:32632", QgsRectangle(555_600, 5_177_500, 572_600, 5_189_967))
GOTHENBURG = {"INPUT": "DEM_KRbig.tif", "SURFACE": "DSM_KRbig.tif", "BUILDINGS": "buildings_height.gpkg"}
MASTS = """name,lon,lat,height
Weissfluh,9.7944,46.8347,20
Jakobshorn,9.8494,46.7722,20
Pischa,9.9250,46.8090,20
Platz,9.8210,46.7940,10
Wolfgang,9.8540,46.8330,10
"""


def run(algorithm: str, **parameters: Any) -> None:
    given = {key: str(value) if isinstance(value, Path) else value for key, value in parameters.items()}
    feedback = QgsProcessingFeedback()
    task = QgsApplication.processingRegistry().createAlgorithmById(f"ridgeline:{algorithm}")
    if not task.run(given, QgsProcessingContext(), feedback)[1]:
        sys.exit(feedback.textLog())


def relief(dem: Path) -> QgsRasterLayer:
    layer = QgsRasterLayer(str(shutil.copyfile(dem, dem.name)), "Relief")  # QGIS may write statistics beside it
    renderer = QgsHillshadeRenderer(layer.dataProvider(), 1, 315, 55)
    renderer.setZFactor(1 / METRES_PER_DEGREE if layer.crs().isGeographic() else 1)
    layer.setRenderer(renderer)
    layer.resampleFilter().setZoomedInResampler(QgsBilinearRasterResampler())
    layer.resampleFilter().setZoomedOutResampler(QgsBilinearRasterResampler())
    layer.brightnessFilter().setBrightness(40)
    return layer


def draw_map(name: str, files: dict[str, str], view: tuple[str, QgsRectangle], ground: Path | None = None) -> None:
    """`files` has the results by their titles, topmost first. QGIS finds each one's style beside it."""
    project = QgsProject()
    layers = [
        (QgsRasterLayer if file.endswith(".tif") else QgsVectorLayer)(file, title) for title, file in files.items()
    ]
    backdrop = [relief(ground)] if ground else []
    project.addMapLayers(layers + backdrop, False)
    for layer in layers:
        entry = project.layerTreeRoot().addLayer(layer)
        if isinstance(layer, QgsRasterLayer):  # its first row only repeats the band's name
            rows = QgsMapLayerLegendUtils.legendNodeOrder(entry)
            QgsMapLayerLegendUtils.setLegendNodeOrder(entry, rows[1:])
    layout = QgsLayout(project)
    layout.initializeDefaults()
    layout.pageCollection().page(0).setPageSize(QgsLayoutSize(MAP_SIZE[0] + LEGEND_WIDTH, MAP_SIZE[1]))
    picture, legend = QgsLayoutItemMap(layout), QgsLayoutItemLegend(layout)
    picture.attemptSetSceneRect(QRectF(0, 0, *MAP_SIZE))
    picture.setCrs(QgsCoordinateReferenceSystem(view[0]))
    picture.setLayers(layers + backdrop)
    picture.zoomToExtent(view[1])
    legend.setResizeToContents(False)
    legend.attemptSetSceneRect(QRectF(MAP_SIZE[0] + 1, 0, LEGEND_WIDTH - 1, MAP_SIZE[1]))
    legend.setWrapString(", ")
    for part in (QgsLegendStyle.Style.Subgroup, QgsLegendStyle.Style.SymbolLabel):
        legend.setStyleFont(part, QFont("DejaVu Sans", 9))
    layout.addLayoutItem(picture)
    layout.addLayoutItem(legend)
    width = MAP_SIZE[0] + 1 + QgsLegendRenderer(legend.model(), legend.legendSettings()).minimumSize().width()
    image = QgsLayoutExporter(layout).renderRegionToImage(QRectF(0, 0, width, MAP_SIZE[1]), dpi=DPI)
    image.save(str(DOCS / name), quality=JPEG_QUALITY)


def photograph(name: str, page: str, height: int) -> None:
    """The top of a report, as a browser shows it."""
    shot, options = Path("shot.png").absolute(), ["--no-sandbox"] * (os.geteuid() == 0)
    options += [f"--user-data-dir={shot.parent}/browser", f"--window-size=1000,{height + 200}", f"--screenshot={shot}"]
    subprocess.run([*BROWSER.split(), *options, Path(page).absolute().as_uri()], check=True, capture_output=True)
    QImage(str(shot)).copy(0, 0, 1000, height).save(str(DOCS / name))


def sky_view() -> None:
    run("skyview", INPUT=DAVOS, EXTENT=DAVOS_AREA, DISTANCE=15_000, SVF="svf.tif")
    draw_map("skyview.jpg", {"Sky view factor": "svf.tif"}, DAVOS_VIEW)


def site_report() -> None:
    site = {"POINT": "9.836,46.803 [EPSG:4326]", "POINT_NAME": "Davos", "TIME_ZONE": "Europe/Zurich"}
    run("horizonprofile", INPUT=DAVOS, DISTANCE=15_000, REPORT="site.html", **site)
    photograph("report.png", "site.html", 755)


def roofs() -> None:
    city, area = DATA / "bilbao", QgsRectangle(500_780, 4_793_800, 501_380, 4_794_240)
    run("buildsurface", INPUT=city / "DEM.tif", BUILDING_HEIGHTS=city / "BDSM.tif", CELL_SIZE=2.5, OUTPUT="bilbao.tif")
    weather = {"WEATHER": city / "bilbao_2021.epw", "START": "2021-01-01", "END": "2021-12-31"}
    run("sunhours", INPUT="bilbao.tif", EXTENT=area, RECEIVER=ROOFS, IRRADIATION="year.tif", **weather)
    draw_map("roofs.jpg", {"Irradiation in a year": "year.tif"}, ("EPSG:25830", area))


def city() -> None:
    surface, trees = DATA / "gothenburg" / "DSM_KRbig.tif", DATA / "gothenburg" / "CDSM_KRbig.tif"
    scene = {"INPUT": surface, "CANOPY": trees, "DISTANCE": 300}
    view = ("EPSG:3007", QgsRectangle(147_720, 6_398_580, 147_954, 6_398_751.6))
    run("skyview", RECEIVER=LEVEL, SVF="streets.tif", **scene)
    draw_map("city-skyview.jpg", {"Sky view factor": "streets.tif"}, view)
    run("shadow", DATETIME="2025-06-21 16:00 Europe/Stockholm", RECEIVER=ROOFS, OUTPUT="shadow.tif", **scene)
    draw_map("city-shadow.jpg", {"Shadow, 21 June at 16:00": "shadow.tif"}, view, surface)


def visibility() -> None:
    mast = {"POINT": "9.8494,46.7722 [EPSG:4326]", "POINT_NAME": "Jakobshorn", "OBSERVER_HEIGHT": 20}
    run("viewshed", INPUT=DAVOS, DISTANCE=15_000, TARGET_HEIGHT=1.7, OUTPUT="seen.tif", SUMMARY="mast.shp", **mast)
    draw_map("viewshed.jpg", {"Observers": "mast.shp", "Viewshed": "seen.tif"}, DAVOS_VIEW, DAVOS)
    Path("masts.csv").write_text(MASTS)
    masts = {"POINTS": "masts.csv", "NAME_FIELD": "name", "HEIGHT_FIELD": "height"}
    run(
        "intervisibility",
        INPUT=DAVOS,
        FREQUENCY=5800,
        REFRACTION=0.25,
        OUTPUT="links.shp",
        REPORT="links.html",
        **masts,
    )
    draw_map("links.jpg", {"Links": "links.shp"}, DAVOS_VIEW, DAVOS)


def buildings() -> None:
    town = {key: shutil.copy(DATA / "gothenburg" / name, ".") for key, name in GOTHENBURG.items()}
    run("buildingsun", **town, START="2025-01-01", END="2025-12-31", REPORT="buildings.html")
    photograph("building-light.png", "buildings.html", 900)
    QImage(str(DOCS / "building-light.png")).copy(*MODEL_IN_REPORT).save(str(DOCS / "buildings-3d.png"))


MAKERS: list[Callable[[], None]] = [buildings, sky_view, site_report, roofs, city, visibility]


def main(names: list[str]) -> None:
    if not DAVOS.exists():
        sys.exit(f"{DAVOS} is missing. Set BENCHMARK_DATA to the folder of the DEMs that docs/benchmarks.md lists.")
    start_qgis()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for make in MAKERS:
            if make.__name__ in names or not names:
                make()
        os.chdir(ROOT)


if __name__ == "__main__":
    main(sys.argv[1:])
