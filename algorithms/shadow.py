"""ridgeline:shadow"""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingParameterDateTime
from qgis.PyQt.QtCore import QDate, QDateTime, QTime

from ..core import quantities
from ..core.outputs import SHADOW
from .support.base import SUN, Algorithm, Run, writing
from .support.inputs import parameters as define
from .support.inputs.layers import Inputs
from .support.inputs.receiver import define_receiver, read_receiver
from .support.inputs.scene import define_canopy, define_scene, read_scene
from .support.inputs.sun import define_sun_refraction, define_time_zone, read_time_zone
from .support.outputs.destinations import raster_outputs

MOMENTS = {"time": "DATETIME", "end_time": "END_TIME"}


class Shadow(Algorithm):
    NAME = "shadow"
    TITLE = "Shadow"
    GROUP = SUN
    TAGS = "shadow, shade, sun, solar, shortwave, radiation, series, temporal, animation, dem"
    ADVANCED = ("SUN_AZIMUTH", "SUN_ELEVATION", "MASK", "DISTANCE", "RECEIVER")
    HELP = """
    Maps where the sun shines at one moment, or through a series of them. A cell is lit, self-shaded because it faces
    away from the sun, or in the shadow of something else.

    Enter a date and time, as clocks at the place show them. To set the sun yourself, as on the Moon, clear the
    time and enter its two angles under Advanced Parameters.

    To follow shadows through a day or more, give an end time too. You get a band for each moment, named for its time,
    and can ask for the hours of shade. The layer plays in the Temporal Controller.
    """

    def definitions(self) -> list[Any]:
        moment = QgsProcessingParameterDateTime("DATETIME", "Date and time", optional=True)
        moment.setGuiDefaultValueOverride(QDateTime(QDate.currentDate(), QTime(12, 0)))
        end = QgsProcessingParameterDateTime("END_TIME", "End time, for a series", optional=True)
        return [
            *define_scene(),
            *define_canopy(),
            define.explained(moment, "The moment to map, as a clock in the time zone below shows it."),
            define_time_zone(),
            define.explained(end, "The last moment of a series, in the same time zone. Leave it empty for one moment."),
            define.number(
                quantities.SHADOW_STEP,
                "Minutes between moments",
                "How far apart the moments of a series lie. This is elapsed time, also where clocks change.",
            ),
            define.number(
                quantities.SUN_AZIMUTH,
                "Or sun azimuth (°)",
                "Sets the sun's compass direction yourself. Enter its elevation too, and clear the date and time.",
            ),
            define.number(
                quantities.SUN_ELEVATION,
                "And sun elevation (°)",
                "How high that sun stands: 0 is level with the eye, and 90 is overhead.",
            ),
            *define_receiver(),
            define_sun_refraction(),
            *define.area(),
            *define.search(without=["SECTORS"]),
            *define.resources(tiled=True),
            *raster_outputs(SHADOW),
        ]

    def plan(self, inputs: Inputs) -> Run:
        scene, options = read_scene(inputs), inputs.settings() | inputs.numbers("STEP", "SUN_AZIMUTH", "SUN_ELEVATION")
        options |= {name: inputs.moment(key) for name, key in MOMENTS.items() if inputs.given(key)}
        options |= {"receiver": read_receiver(inputs), "sun_refraction": inputs.switch("SUN_REFRACTION")}
        return writing("shadow", scene, **options, time_zone=read_time_zone(inputs))
