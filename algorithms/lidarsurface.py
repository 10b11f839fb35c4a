"""ridgeline:lidarsurface"""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingParameterCrs,
    QgsProcessingParameterExtent,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterFile,
    QgsProcessingParameterPointCloudLayer,
)

from .. import core
from ..core import quantities
from ..core.outputs import LIDAR
from .support.base import TERRAIN, Algorithm, Run, writing
from .support.inputs import parameters as define
from .support.inputs.layers import Inputs
from .support.inputs.values import wkt
from .support.outputs.destinations import raster_outputs
from .support.sources import file_of


class PointCloudInput(QgsProcessingParameterPointCloudLayer):
    def checkValueIsAcceptable(self, value: Any, context: Any = None) -> bool:
        """Core reads the file. QGIS would index it first, and some builds cannot open LAZ at all."""
        return bool((isinstance(value, str) and value) or super().checkValueIsAcceptable(value, context))

    def createFileFilter(self) -> str:
        return "Point clouds (*.las *.laz *.LAS *.LAZ);;All files (*.*)"


class LidarSurface(Algorithm):
    NAME = "lidarsurface"
    TITLE = "Surface and canopy from lidar"
    GROUP = TERRAIN
    TAGS = "lidar, las, laz, copc, point cloud, dsm, dtm, cdsm, chm, canopy, buildings, trees, city, forest"
    HELP = """
    Makes the terrain, a surface with buildings, and a canopy from a lidar point cloud. Give the surface to the other
    algorithms as their elevation, and the canopy as their tree heights.

    Choose a LAS, LAZ or COPC file, or a folder of tiles. The ground must be classified. Where buildings or trees are
    not, they are told apart by returns and roughness, and by footprints if you give them. Noise, wires and cars are
    left out. Reading points needs the Python packages laspy and lazrs, which Install dependencies… offers.

    If you have no points, choose a terrain model, a surface model with the trees in it, and building footprints.
    """

    def definitions(self) -> list[Any]:
        folder = QgsProcessingParameterFile(
            "FOLDER", "Or a folder of tiles", QgsProcessingParameterFile.Behavior.Folder, optional=True
        )
        footprints = QgsProcessingParameterFeatureSource(
            "BUILDINGS", "Building footprints", [define.SourceType.TypeVectorPolygon], optional=True
        )
        return [
            define.explained(
                PointCloudInput("POINT_CLOUD", "Point cloud", optional=True),
                "The laser's points. Choose a LAS, LAZ or COPC file, or its layer.",
            ),
            define.explained(folder, "Reads all .las and .laz files in a folder and its subfolders as one cloud."),
            define.explained(
                QgsProcessingParameterCrs("CRS", "CRS for points without one", optional=True),
                "Some files do not say where they lie. Choose the CRS that their supplier names.",
            ),
            define.optional_raster(
                "INPUT", "Or a terrain model", "In place of points, choose the bare ground here, and a surface model."
            ),
            define.optional_raster(
                "SURFACE", "Surface model with trees", "Goes with the terrain model. Choose heights above sea level."
            ),
            define.explained(
                footprints,
                "Tells roofs from trees where no classes do. Choose polygons in any CRS; they need no heights.",
            ),
            define.number(
                quantities.SURFACE_CELL,
                "Cell size (m)",
                "How fine the results are. Left empty, it follows the density of the points, or the surface model.",
            ),
            define.choice(
                "Z_UNIT",
                "Height unit",
                define.HEIGHT_UNITS,
                "The log says which unit was taken for the heights. If it is wrong, choose the right one.",
                advanced=True,
            ),
            define.explained(
                QgsProcessingParameterExtent("EXTENT", "Extent", optional=True),
                "The part to compute. Include whatever may shade your area.",
                advanced=True,
            ),
            *define.resources(),
            *raster_outputs(LIDAR, ticked=3),
        ]

    def plan(self, inputs: Inputs) -> Run:
        path, layer_crs = _point_cloud(inputs)
        options: dict[str, Any] = {
            "folder": inputs.text("FOLDER"),
            "crs": inputs.crs("CRS") or layer_crs,
            "z_unit": inputs.chosen("Z_UNIT", list(core.ZUnit)),
            "dem": _raster(inputs, "INPUT"),
            "surface": _raster(inputs, "SURFACE"),
            "cell_size": inputs.optional_number("CELL_SIZE"),
            "extent": inputs.extent(QgsCoordinateReferenceSystem()),
            "extent_crs": wkt(inputs.rectangle_crs("EXTENT")) if inputs.given("EXTENT") else None,
            "resources": inputs.resources(),
        }
        if inputs.given("BUILDINGS"):
            polygons = inputs.polygons(inputs.source("BUILDINGS"), "BUILDINGS")
            options["buildings"] = core.Buildings(polygons.wkb, [None] * len(polygons.wkb), crs=polygons.crs)
        return writing("lidar_surface", path, **options)


def _point_cloud(inputs: Inputs) -> tuple[str | None, str | None]:
    """The file, and a CRS that was assigned to its layer."""
    layer = inputs.loaded_layer("POINT_CLOUD")
    if layer is None:
        return inputs.text("POINT_CLOUD"), None
    if getattr(layer, "subsetString", str)():
        inputs.warnings.append(f"The filter of “{layer.name()}” is not used. To apply it, export the layer first.")
    provider = layer.dataProvider()
    is_assigned = provider is None or layer.crs() != provider.crs()
    return file_of(layer)[0] or layer.source(), wkt(layer.crs()) if is_assigned else None


def _raster(inputs: Inputs, key: str) -> core.DemSource | None:
    source = inputs.raster(key)
    if source is None:
        return None
    return core.DemSource(source.path, crs=source.crs, nodata=source.nodata, use_file_nodata=source.use_file_nodata)
