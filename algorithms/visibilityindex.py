"""ridgeline:visibilityindex"""

from __future__ import annotations

from typing import Any

from ..core import quantities
from ..core.outputs import VISIBILITY_INDEX
from ..core.settings import INDEX_SEARCH
from .support.base import VISIBILITY, Algorithm, Run, writing
from .support.inputs import parameters as define
from .support.inputs.layers import Inputs
from .support.inputs.scene import define_scene, read_scene
from .support.outputs.destinations import raster_outputs

DIRECTIONS = ("What the cell sees", "From where the cell is seen")


class VisibilityIndex(Algorithm):
    NAME = "visibilityindex"
    TITLE = "Visibility index"
    GROUP = VISIBILITY
    TAGS = "visibility index, total viewshed, cumulative viewshed, exposure, prominence, lookout, landscape, dem"
    ADVANCED = ("MASK", "SECTORS")
    HELP = """
    Computes for every cell how much of the terrain in range it sees, or is seen from. Use it to find lookouts and sites
    for masts, or places where a building would stay hidden.

    For what a cell sees, the observer stands on it and the targets are all round. For where it is seen from, the target
    stands on it and the observers are all round.

    Each cell's view is sampled along evenly spread sight lines. In the Alps, at 30 m cells and 3 km, 64 lines gave the
    share within 0.0015 of exact viewsheds on average, and 0.014 at worst.

    Only terrain that the DEM holds is counted. Near its edge the share is that of less terrain and the area is too
    small, unless you give surroundings.
    """

    def definitions(self) -> list[Any]:
        usual = INDEX_SEARCH
        lines = "More lines sample the terrain better, and take longer in proportion."
        return [
            *define_scene(),
            *define.area(),
            define.number(
                quantities.DISTANCE.but(default=usual.distance),
                "Range (m)",
                "How far each cell looks. A longer range takes longer.",
            ),
            define.number(quantities.SIGHT_LINES, "Sight lines per cell", lines),
            define.number(
                quantities.OBSERVER_HEIGHT.but(default=usual.observer_height),
                "Observer height (m)",
                "How high the eye is above the ground.",
            ),
            define.number(
                quantities.TARGET_HEIGHT,
                "Target height (m)",
                "How tall the thing to be seen is. Enter 0 for the ground itself.",
            ),
            define.choice(
                "DIRECTION",
                "Direction",
                DIRECTIONS,
                "Choose the first to find lookouts, and the second to find where something would be seen or hidden. "
                "They differ only if the two heights do.",
            ),
            *(one for one in define.search(usual) if one.name() in ("CURVATURE", "REFRACTION")),
            *define.resources(tiled=True),
            *raster_outputs(VISIBILITY_INDEX),
        ]

    def plan(self, inputs: Inputs) -> Run:
        scene, options = read_scene(inputs), inputs.settings(INDEX_SEARCH) | inputs.numbers("TARGET_HEIGHT")
        return writing("visibility_index", scene, is_seen=inputs.chosen("DIRECTION", (False, True)), **options)
