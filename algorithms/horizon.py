"""ridgeline:horizon"""

from __future__ import annotations

from typing import Any

from .. import core
from ..core.outputs import HORIZON
from .support.base import SKY, Algorithm, Run
from .support.inputs import parameters as define
from .support.inputs.layers import Inputs
from .support.inputs.scene import define_scene, read_scene
from .support.outputs.destinations import folder_output, raster_outputs


class HorizonMap(Algorithm):
    NAME = "horizon"
    TITLE = "Horizon"
    GROUP = SKY
    TAGS = "horizon, skyline, elevation angle, r.sun, r.horizon, dem"
    HELP = """
    Maps how high the skyline stands in every direction, as seen from each cell. Use it to feed a radiation or snow
    model. For a few places, Horizon profile tells you more.

    The result has a band for each direction, so it grows large: choose an extent, or fewer directions. Angles are
    negative where the skyline lies below eye level, as from a summit.

    To use the horizons in GRASS r.sun, give that folder and import its rasters under their file names. The log gives
    the options for r.sun.
    """

    def definitions(self) -> list[Any]:
        return [
            *define_scene(),
            *define.area(),
            *define.search(),
            *define.resources(tiled=True),
            *raster_outputs(HORIZON),
            folder_output(
                "RSUN_FOLDER",
                "Folder for GRASS r.sun",
                "Gets a raster for each direction as r.sun wants it: in radians, counter-clockwise from east, and "
                "never below 0. The number of directions must be a multiple of 4.",
            ),
        ]

    def plan(self, inputs: Inputs) -> Run:
        scene, options = read_scene(inputs), inputs.settings()
        return lambda outputs, log: core.sky_view(
            scene, **outputs.rasters(), rsun_folder=outputs.file("RSUN_FOLDER"), **options, feedback=log
        )
