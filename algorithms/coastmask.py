"""ridgeline:coastmask"""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingParameterFeatureSource

from ..core import quantities
from ..core.outputs import COAST
from .support.base import TERRAIN, Algorithm, Run, writing
from .support.inputs import parameters as define
from .support.inputs.layers import Inputs
from .support.outputs.destinations import raster_outputs


class CoastMask(Algorithm):
    NAME = "coastmask"
    TITLE = "Coast mask"
    GROUP = TERRAIN
    TAGS = "coast, sea, ocean, land, mask, distance, dem"
    HELP = """
    Marks the open sea, so that other algorithms can skip it and finish sooner. Run it on a coastal DEM, and give the
    result to them as their mask.

    Land is wherever the DEM is above sea level. If some land lies lower, as polders do, give land polygons too. Sea
    near the coast is kept, since the land may still shade it.
    """

    def definitions(self) -> list[Any]:
        land = QgsProcessingParameterFeatureSource(
            "LAND", "Land polygons", [define.SourceType.TypeVectorPolygon], optional=True
        )
        return [
            *define.dem(geoid=False),
            define.explained(
                land, "Keeps land that lies at or below sea level. Choose polygons of the land, in any CRS."
            ),
            define.number(
                quantities.BUFFER,
                "Buffer (m)",
                "How wide a strip of sea is kept along the coast. Enter 0 to keep only land.",
            ),
            define.number(
                quantities.SEA_LEVEL.but(default=0.0),
                "Sea level (m)",
                "Cells no higher than this count as sea. Change it if your DEM's sea is not at 0, or for a lake.",
                advanced=True,
            ),
            *define.area(mask=False),
            *define.resources(),
            *raster_outputs(COAST),
        ]

    def plan(self, inputs: Inputs) -> Run:
        dem, options = inputs.dem(), inputs.settings(search=None) | inputs.numbers("BUFFER", "SEA_LEVEL")
        land = inputs.polygons(inputs.source("LAND"), "LAND") if inputs.given("LAND") else None
        return writing("coast_mask", dem, land=land, **options)
