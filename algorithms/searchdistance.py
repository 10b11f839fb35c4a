"""ridgeline:searchdistance"""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingOutputNumber, QgsProcessingOutputString

from .. import core
from ..core import quantities
from .support.base import SKY, Algorithm, Run
from .support.inputs import parameters as define
from .support.inputs.layers import Inputs
from .support.inputs.scene import define_scene, read_scene
from .support.outputs.destinations import report_output
from .support.outputs.results import Outputs


class SearchDistance(Algorithm):
    NAME = "searchdistance"
    TITLE = "Search distance"
    GROUP = SKY
    TAGS = "search distance, radius, horizon, bootstrap, extent, dem"
    HELP = """
    Tells you how far to look for the horizon in your region, and so how large a DEM you need. Choose a wide DEM, give
    your region as the extent, and read the advice in the report.

    It tries longer and longer distances on a sample of cells (Pillot et al. 2016). The advised distance is the shortest
    that keeps the mean error within your tolerance, with 95% confidence. Enter it as the search distance of other
    algorithms.

    Beyond the maximum distance, the curve of the Earth keeps all of the DEM below eye level. Horizons below eye level
    count as 0° here.
    """

    def definitions(self) -> list[Any]:
        return [
            *define_scene(),
            *define.area(),
            define.number(
                quantities.HORIZON_TOLERANCE,
                "Tolerated error (°)",
                "How much error from overlooked terrain you accept in a horizon, on average over the region. A "
                "smaller value advises a longer distance.",
            ),
            define.number(
                quantities.SAMPLES,
                "Sampled cells",
                "How many cells the distances are tried on. More make the advice surer, and take longer.",
            ),
            define.seed(),
            *define.search(without=["DISTANCE", "ACCURACY", "HORIZON_FLOOR", "ENGINE"]),
            *define.resources(),
            report_output("A web page with the advice, and a chart of how the error falls with distance."),
            QgsProcessingOutputNumber("ADVISED_DISTANCE", "Advised distance (m)"),
            QgsProcessingOutputNumber("MAXIMUM_DISTANCE", "Maximum distance (m)"),
            QgsProcessingOutputString("NEEDED_EXTENT", "DEM extent needed for the maximum distance"),
            QgsProcessingOutputString("ADVISED_EXTENT", "DEM extent needed for the advised distance"),
        ]

    def plan(self, inputs: Inputs) -> Run:
        scene, options = read_scene(inputs), inputs.settings() | inputs.numbers("TOLERANCE", "SAMPLES", "SEED")
        crs = f" [{inputs.dem_crs.authid()}]" if inputs.dem_crs.authid() else ""

        def run(outputs: Outputs, log: core.Feedback) -> None:
            advice = core.search_distance(scene, **options, report=outputs.file("REPORT"), feedback=log)
            outputs.results.update(ADVISED_DISTANCE=advice.advised, MAXIMUM_DISTANCE=advice.maximum)
            for key, (xmin, ymin, xmax, ymax) in (
                ("NEEDED_EXTENT", advice.needed_extent),
                ("ADVISED_EXTENT", advice.advised_extent),
            ):
                outputs.results[key] = f"{xmin:.10g},{xmax:.10g},{ymin:.10g},{ymax:.10g}{crs}"

        return run
