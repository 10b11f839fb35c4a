"""ridgeline:irradiancemaps"""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingParameterDateTime

from ..core import quantities
from ..core.outputs import IRRADIANCE
from .support.base import MODELS, Algorithm, Run, writing
from .support.inputs import parameters as define
from .support.inputs.layers import Inputs
from .support.inputs.receiver import define_receiver
from .support.inputs.scene import define_canopy, define_scene, read_scene
from .support.inputs.sunlight import define_sunlight, read_sunlight
from .support.outputs.destinations import raster_outputs


class IrradianceMaps(Algorithm):
    NAME = "irradiancemaps"
    TITLE = "Irradiance maps through time"
    GROUP = MODELS
    TAGS = "sun, solar, irradiance, shortwave, radiation, hourly, series, temporal, snow, glacier, model, era5, netcdf"
    ADVANCED = ("MASK", "SECTORS", "DISTANCE", "ALBEDO_MAP")
    HELP = """
    Maps the sunlight on each cell hour by hour, in W/m², as snow, glacier and energy balance models take it. Choose a
    DEM, the days, and the weather: a station's file, or a grid such as ERA5 in NetCDF. Without weather, the sky is
    always clear.

    You get a band for every step, nights included. It holds the mean of its step, per square metre of the surface, and
    is named for the step's middle in UTC. The layer plays in the Temporal Controller. Save it as .nc for a NetCDF file
    with a time axis.

    A year of hours takes 35 kB for each cell before compression. If you only need the sum, Sun hours and irradiation
    gives it much sooner.
    """

    def definitions(self) -> list[Any]:
        day = QgsProcessingParameterDateTime.Type.Date
        return [
            *define_scene(),
            *define_canopy(),
            define.explained(
                QgsProcessingParameterDateTime("START", "First day", day, optional=True),
                "The first day to map, such as 2025-01-01. Leave it empty for all the days of the weather.",
            ),
            define.explained(
                QgsProcessingParameterDateTime("END", "Last day", day, optional=True),
                "The last day to map. Leave it empty for one day.",
            ),
            define.number(
                quantities.MAP_STEP,
                "Minutes in a step",
                "How long a time each band stands for, such as 60, or 1440 for daily means. Left empty, it is the "
                "weather's own step, or 60 without weather.",
            ),
            *define_receiver(),
            *define_sunlight(),
            define.optional_raster(
                "ALBEDO_MAP",
                "Map of ground albedo",
                "Takes the place of the ground albedo wherever it has a value, from 0 to 1. Each cell takes its own "
                "value as that of the ground in its view. With a map, the ground reflects under a clear sky too.",
            ),
            *define.area(),
            *define.search(),
            *define.resources(tiled=True),
            *raster_outputs(IRRADIANCE),
        ]

    def plan(self, inputs: Inputs) -> Run:
        scene, options = read_scene(inputs), read_sunlight(inputs) | inputs.numbers("STEP")
        return writing("irradiance_maps", scene, **options, albedo_map=inputs.raster("ALBEDO_MAP"))
