"""ridgeline:solweiginputs"""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingParameterFileDestination

from .. import core
from ..core import quantities
from ..core.outputs import SOLWEIG
from .support.base import MODELS, Algorithm, Run
from .support.inputs import parameters as define
from .support.inputs.layers import Inputs
from .support.inputs.scene import define_canopy, define_scene, read_scene
from .support.outputs.destinations import raster_outputs
from .support.outputs.results import Outputs


class SolweigInputs(Algorithm):
    NAME = "solweiginputs"
    TITLE = "Sky view factors for SOLWEIG"
    GROUP = MODELS
    TAGS = "solweig, umep, sky view factor, svf, urban, city, thermal comfort, radiant temperature, trees"
    HELP = """
    Makes the svfs.zip and shadowmats.npz that SOLWEIG needs to model the heat in streets. They take the place of those
    from UMEP's Sky View Factor tool, and a whole city needs no tiling by hand.

    Give the surface model and the tree heights that SOLWEIG will get, with the same trunk zone. The surface holds the
    ground and the buildings, on square cells in metres. If you have only footprints and trees, run Build a surface
    first.

    The results follow UMEP's definition: 153 rays from a level surface, in a flat world whose north is the grid's. For
    any other purpose, the Sky view factor algorithm is more exact.
    """

    def definitions(self) -> list[Any]:
        rasters = QgsProcessingParameterFileDestination("OUTPUT", "Sky view factors", "Zip files (*.zip)", None, True)
        matrices = QgsProcessingParameterFileDestination(
            "SHADOW_MATRICES", "Shadow matrices", "NumPy archives (*.npz)", None, True, False
        )
        distance = (
            "How far away buildings and trees are taken into account. Keep 0 for no limit, as in UMEP, or enter "
            "one to save memory."
        )
        return [
            *define_scene(),
            *define_canopy(by_path=False),
            *define.area(mask=False),
            define.number(quantities.DISTANCE.but(default=0.0), "Search distance (m)", distance, advanced=True),
            *define.resources(tiled=True),
            define.explained(rasters, "The file that SOLWEIG asks for as its sky view factors. Name it svfs.zip."),
            define.explained(matrices, "Needed for SOLWEIG's anisotropic sky. Name it shadowmats.npz."),
            *raster_outputs(SOLWEIG, ticked=0),
        ]

    def plan(self, inputs: Inputs) -> Run:
        scene, options = read_scene(inputs), inputs.settings(search=None) | inputs.numbers("DISTANCE")

        def run(outputs: Outputs, log: core.Feedback) -> None:
            archives = {key.lower(): outputs.file(key) for key in ("OUTPUT", "SHADOW_MATRICES")}
            core.solweig_inputs(scene, **archives, **outputs.rasters(), **options, feedback=log)

        return run
