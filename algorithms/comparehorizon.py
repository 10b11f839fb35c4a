"""ridgeline:comparehorizon"""

from __future__ import annotations

import math
from typing import Any

from qgis.core import QgsProcessingOutputNumber, QgsProcessingParameterFile

from .. import core
from ..core.readers.horizons.origins import ORIGIN_TEXTS
from ..core.settings import PROFILE_SEARCH
from .support.base import SKY, Algorithm, Run
from .support.inputs import parameters as define
from .support.inputs.buildings import define_buildings
from .support.inputs.layers import Inputs
from .support.inputs.points import define_points, read_sites
from .support.inputs.scene import define_scene, read_scene
from .support.outputs.destinations import report_output, table_output
from .support.outputs.results import Outputs

COLUMNS = {"azimuth": float, "measured": float, "computed": float}


class CompareHorizon(Algorithm):
    NAME = "comparehorizon"
    TITLE = "Compare with a measured horizon"
    GROUP = SKY
    TAGS = "horizon, measured, validation, theodolite, pvgis, rmse, bias"
    ADVANCED = ("SECTORS", "DISTANCE", "CANOPY", "BUILDINGS", "BUILDING_HEIGHT_FIELD")
    HELP = """
    Checks a DEM's horizon against one that you measured, or got from another program. Choose the DEM, the site and the
    file. The report draws both, and a negative bias means that the DEM's horizon is too low.

    The file may be a table of azimuth and elevation, a .hor, .hrz or .npz file, a PVGIS download, or any export of
    Horizon profile. Programs differ in where azimuths start, so you are asked if the file does not say.
    """

    def definitions(self) -> list[Any]:
        origins = ["As the file says", *ORIGIN_TEXTS.values()]
        return [
            *define_scene(),
            *define_buildings(),
            *define_points(PROFILE_SEARCH),
            define.explained(
                QgsProcessingParameterFile("MEASURED", "Measured profile"),
                "Choose the file with the measured horizon. Angles are taken as degrees unless a header names another "
                "unit.",
            ),
            define.choice(
                "AZIMUTH_ORIGIN",
                "Azimuths of the profile",
                origins,
                "Says which direction is 0° in the file: north for a compass, and south for most solar programs. A "
                "plain table needs it.",
            ),
            *define.search(PROFILE_SEARCH, without=["OBSERVER_HEIGHT", "ENGINE"]),
            define.beta(),
            *define.resources(),
            report_output("A web page with both horizons and their difference."),
            table_output(
                "OUTPUT",
                "Compared points",
                define.SourceType.TypeVector,
                f"A row for each measured direction, in degrees. Fields: {', '.join(COLUMNS)}.",
                {},
            ),
            QgsProcessingOutputNumber("RMSE", "Root mean square error (°)"),
            QgsProcessingOutputNumber("BIAS", "Mean bias (°)"),
            QgsProcessingOutputNumber("CORRELATION", "Correlation"),
        ]

    def plan(self, inputs: Inputs) -> Run:
        scene, search, resources = read_scene(inputs), inputs.search(PROFILE_SEARCH), inputs.resources()
        sites, crs = read_sites(inputs, core.Site(0, 0))
        if len(sites) != 1:
            raise core.InputError(
                f"A profile belongs to one site, and POINTS has {len(sites)}. Select one, or give it as POINT."
            )
        measured = inputs.text("MEASURED") or ""
        options: dict[str, Any] = {"crs": crs, "origin": inputs.whole("AZIMUTH_ORIGIN"), "beta": inputs.number("BETA")}

        def run(outputs: Outputs, log: core.Feedback) -> None:
            with outputs.tables({"OUTPUT": COLUMNS}, None, [measured, *inputs.vector_files], resources) as tables:
                result = core.compare_horizon(
                    scene,
                    sites[0],
                    measured,
                    **options,
                    report=outputs.file("REPORT"),
                    search=search,
                    resources=resources,
                    feedback=log,
                )
                tables.expect({"OUTPUT": len(result.azimuths)})
                for table in tables.values():
                    table.add([result.azimuths, result.measured, result.computed])
            correlation = None if math.isnan(result.correlation) else result.correlation
            outputs.results.update(RMSE=result.rmse, BIAS=result.bias, CORRELATION=correlation)

        return run
