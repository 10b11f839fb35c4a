"""ridgeline:buildsurface"""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingParameterCrs, QgsProcessingParameterExtent

from .. import core
from ..core import quantities
from ..core.outputs import SURFACE
from .support.base import TERRAIN, Algorithm, Run
from .support.inputs import parameters as define
from .support.inputs.buildings import HEIGHT_HELP, define_buildings, read_buildings, read_trees
from .support.inputs.heights import mode_parameter, unit_parameter
from .support.inputs.layers import Inputs
from .support.outputs.destinations import raster_outputs
from .support.outputs.results import Outputs


class BuildSurface(Algorithm):
    NAME = "buildsurface"
    TITLE = "Build a surface from buildings and trees"
    GROUP = TERRAIN
    TAGS = "dsm, cdsm, canopy, buildings, footprints, trees, city, urban, rasterize, dem"
    HELP = """
    Makes a model of a town from bare terrain, building footprints and trees. Give the surface to the other algorithms
    as their elevation, and the canopy as their tree heights.

    Each footprint gets a flat roof, at its height above the median of the ground under it. A raster of building heights
    is added to the ground cell by cell, so it keeps the shapes of its roofs. Where several meet, the highest wins.

    A tree that is a point gets a round crown, and a polygon is filled to its height. Features without a height or with
    a broken geometry are counted and named in the log, and the rest go on.
    """

    def definitions(self) -> list[Any]:
        trees = define.PointsInput("TREES", "Trees", [define.SourceType.TypeVector], optional=True)
        crs = QgsProcessingParameterCrs("TREES_CRS", "CRS of a table of trees", optional=True)
        extent = QgsProcessingParameterExtent("EXTENT", "Extent", optional=True)
        unit = "That raster is taken as metres unless it says otherwise. If it is in another unit, choose it."
        crown = "The width of each point's crown. Without one, it is 60% of the tree's height."
        return [
            *define.dem(geoid=False),
            *define_buildings(),
            define.optional_raster(
                "BUILDING_HEIGHTS",
                "Or a raster of building heights",
                "Keeps the shapes of roofs. Choose a raster of heights above the ground, where 0 or nodata is no "
                "building.",
            ),
            define.choice(
                "BUILDING_HEIGHTS_Z_UNIT", "Unit of the building heights", define.HEIGHT_UNITS, unit, advanced=True
            ),
            define.explained(
                trees,
                "Draws trees into the canopy. Choose single trees as points or as a table with coordinates, or woods "
                "as polygons, in any CRS.",
            ),
            define.field("TREE_HEIGHT_FIELD", "Tree height field", HEIGHT_HELP, layer="TREES"),
            define.field("TREE_DIAMETER_FIELD", "Crown diameter field", crown, True, "TREES"),
            unit_parameter("TREE_HEIGHT_UNIT", "Unit of the trees' fields"),
            mode_parameter("TREE_HEIGHT_MODE", "Tree heights are"),
            define.explained(crs, "Left empty, lon and lat are WGS 84, and x and y are in the DEM's CRS.", True),
            define.number(
                quantities.SURFACE_CELL,
                "Cell size (m)",
                "How fine the results are. Enter 1 or 2 to show streets and roofs, or leave it empty to keep the "
                "DEM's cells.",
            ),
            define.explained(extent, "The part of the DEM to build on. Include whatever may shade your area."),
            *define.resources(),
            *raster_outputs(SURFACE, ticked=2),
        ]

    def plan(self, inputs: Inputs) -> Run:
        dem = inputs.dem()
        options: dict[str, Any] = {
            "buildings": read_buildings(inputs),
            "building_heights": _building_heights(inputs),
            "trees": read_trees(inputs),
            "cell_size": inputs.optional_number("CELL_SIZE"),
            "extent": inputs.extent(),
            "resources": inputs.resources(),
        }

        def run(outputs: Outputs, log: core.Feedback) -> None:
            # A dialog starts with both ticked. A canopy that a model or a file is waiting for is still written.
            is_idle = not options["trees"] and outputs.wanted("OUTPUT") and outputs.is_only_shown("CANOPY")
            core.build_surface(dem, **options, **outputs.rasters(without=["CANOPY"] * is_idle), feedback=log)

        return run


def _building_heights(inputs: Inputs) -> core.DemSource | None:
    source = inputs.raster("BUILDING_HEIGHTS")
    unit: Any = inputs.whole("BUILDING_HEIGHTS_Z_UNIT")
    if source is None:
        return None
    return core.DemSource(source.path, 1, unit, None, source.crs, source.nodata, source.use_file_nodata)
