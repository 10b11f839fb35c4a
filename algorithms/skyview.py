"""ridgeline:skyview"""

from __future__ import annotations

from typing import Any

from ..core.outputs import SKY_VIEW
from .support.base import SKY, Algorithm, Run, writing
from .support.inputs import parameters as define
from .support.inputs.layers import Inputs
from .support.inputs.receiver import define_receiver, read_receiver
from .support.inputs.scene import define_canopy, define_scene, read_scene
from .support.outputs.destinations import raster_outputs


class SkyView(Algorithm):
    NAME = "skyview"
    TITLE = "Sky view factor"
    GROUP = SKY
    TAGS = "sky view factor, svf, horizon, openness, shielding, cosmogenic, diffuse, radiation, relief, dem"
    ADVANCED = ("MASK",)
    HELP = """
    Maps how much of the sky each cell sees, from 0 for none to 1 on an open plain. It shows where little daylight
    arrives and where nights stay warm, and it brings out fine relief. Choose a DEM and run.

    The sky view factor is the share of an evenly bright sky's light that reaches the surface (Steger et al. 2022). Use
    it for radiation and climate.

    The visible sky fraction counts all directions alike. GRASS and the Relief Visualization Toolbox call this the sky
    view factor; set the lowest horizon to 0 to match them.

    With tree heights, both count the crowns, which light passes under and partly through. The horizon and the openness
    stay those of the terrain.

    Terrain beyond the DEM's edge cannot be seen. If mountains lie there, give a wider, coarser DEM as the surroundings.
    """

    def definitions(self) -> list[Any]:
        return [
            *define_scene(),
            *define_canopy(),
            *define_receiver(),
            *define.area(),
            *define.search(),
            *define.resources(tiled=True),
            *raster_outputs(output for output in SKY_VIEW if output.key != "horizon_distance"),
        ]

    def plan(self, inputs: Inputs) -> Run:
        return writing("sky_view", read_scene(inputs), receiver=read_receiver(inputs), **inputs.settings())
