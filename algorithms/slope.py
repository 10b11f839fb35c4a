"""ridgeline:slope"""

from __future__ import annotations

from typing import Any

from ..core.outputs import SLOPE
from .support.base import SKY, Algorithm, Run, writing
from .support.inputs import parameters as define
from .support.inputs.layers import Inputs
from .support.inputs.receiver import define_ground, read_receiver
from .support.outputs.destinations import raster_outputs


class Slope(Algorithm):
    NAME = "slope"
    TITLE = "Slope and aspect"
    GROUP = SKY
    TAGS = "slope, aspect, gradient, exposure, dem"
    HELP = """
    Maps how steep the ground is, and which way it faces. Choose a DEM and run.

    A DEM in degrees needs no reprojecting, since distances are measured on the ground and north is true north in any
    CRS. Each cell gets the plane that best fits it and its eight neighbours, or as many as it has.
    """

    def definitions(self) -> list[Any]:
        return [
            *define.dem(),
            define_ground(),
            *define.area(),
            *define.resources(tiled=True),
            *raster_outputs(SLOPE, ticked=2),
        ]

    def plan(self, inputs: Inputs) -> Run:
        return writing("sky_view", inputs.dem(), receiver=read_receiver(inputs), **inputs.settings())
