"""ridgeline:sunhours"""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingParameterDateTime

from ..core.outputs import SUN_HOURS
from .support.base import SUN, Algorithm, Run, writing
from .support.inputs import parameters as define
from .support.inputs.layers import Inputs
from .support.inputs.receiver import define_receiver
from .support.inputs.scene import define_canopy, define_scene, read_scene
from .support.inputs.sunlight import define_sunlight, read_sunlight
from .support.outputs.destinations import raster_outputs


class SunHours(Algorithm):
    NAME = "sunhours"
    TITLE = "Sun hours and irradiation"
    GROUP = SUN
    TAGS = "sun, solar, insolation, irradiation, sunshine, photovoltaic, clear sky, weather, epw, pvgis, roof, dem"
    ADVANCED = ("MASK", "SECTORS", "DISTANCE")
    HELP = """
    Maps how many hours of direct sun each cell gets, and how much solar energy, over a day or up to a year. Choose a
    DEM and the first day, and for a longer span the last day too.

    Irradiation is the energy that reaches a square metre of the surface, in kWh. Give a weather file to learn what it
    will really get. Without one, the sky is always clear, which overstates a year in most climates.

    Sun hours are those that the horizon allows, whatever the weather. An hour behind trees counts by the share of light
    that they pass. To count only a part of each day, as planning rules often ask, enter its times under Advanced
    Parameters.
    """

    def definitions(self) -> list[Any]:
        day = QgsProcessingParameterDateTime.Type.Date
        return [
            *define_scene(),
            *define_canopy(),
            define.explained(
                QgsProcessingParameterDateTime("START", "First day", day),
                "The first day to count, such as 2025-01-01. Days run from midnight to midnight by the sun.",
            ),
            define.explained(
                QgsProcessingParameterDateTime("END", "Last day", day, optional=True),
                "The last day to count, up to a year on. Leave it empty for one day.",
            ),
            *define_receiver(),
            *define_sunlight(),
            *define.area(),
            *define.search(),
            *define.resources(tiled=True),
            *raster_outputs(SUN_HOURS, ticked=2),
        ]

    def plan(self, inputs: Inputs) -> Run:
        scene = read_scene(inputs)
        return writing("sun_hours", scene, **read_sunlight(inputs) | {"start": inputs.day("START")})
