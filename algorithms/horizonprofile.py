"""ridgeline:horizonprofile"""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from qgis.core import QgsProcessingParameterEnum

from .. import core
from ..core import quantities
from ..core.settings import PROFILE_SEARCH
from ..core.writers.exports import EXPORT_FORMATS
from .support.base import SKY, Algorithm, Run
from .support.inputs import parameters as define
from .support.inputs.buildings import define_buildings
from .support.inputs.layers import Inputs
from .support.inputs.points import define_points, read_sites, sites_on_dem
from .support.inputs.receiver import define_receiver, read_receiver
from .support.inputs.scene import define_canopy, define_scene, read_scene
from .support.inputs.sun import define_linke, define_time_zone, define_weather, read_time_zone, read_weather
from .support.outputs.destinations import SITE_MARKS, folder_output, report_output, table_output
from .support.outputs.results import Outputs
from .support.outputs.tables import Schema, Table

PRESETS = (10, 20, 40, 80)
FORMAT_NAMES = ["CSV", "PVGIS", "PV*SOL", "Meteonorm", "PVsyst", "N.I.N.A.", "Stellarium", "TerraLab (.npz)"]
SKYLINE = {"site": str, "azimuth": float, "elevation": float, "distance": float, "height": float}
BANDS = {**SKYLINE, "band": int, "near": float, "far": float}
SUMMARY = {"site": str} | dict.fromkeys(
    ("ground", "eye_height", "svf", "svf_level", "mean_horizon", "max_horizon", "predicted_rmse", "shielding"), float
)


class HorizonProfile(Algorithm):
    NAME = "horizonprofile"
    TITLE = "Horizon profile"
    GROUP = SKY
    TAGS = "horizon, profile, skyline, panorama, pvgis, pvsyst, stellarium, light pollution, site"
    ADVANCED = (
        "SECTORS",
        "DISTANCE",
        "BAND_PRESET",
        "NIGHT_LIGHTS",
        "RECEIVER",
        "CANOPY",
        "BUILDINGS",
        "BUILDING_HEIGHT_FIELD",
    )
    HELP = """
    Shows the skyline of a site, and when the sun clears it. Choose a DEM, and click the map or choose a layer of
    points. The skyline is drawn on the map, and the report opens from the Results Viewer.

    The report has the panorama, the sun's paths, sunrise and sunset, and the best tilt for a solar panel. To take the
    horizon into a solar or astronomy program, give an export folder.

    Give a weather file to learn what a panel will really get. Trees, buildings and night lights can be added under
    Advanced Parameters.

    Trees count in the sky view factors and in the report. The skyline and the exports stay those of the terrain, since
    light passes under crowns.

    The predicted error tells how far the DEM's own errors may move the horizon (Pillot et al. 2016). Where it cannot be
    judged, as in a city, it is left empty and the log says why.
    """

    def definitions(self) -> list[Any]:
        points = define.SourceType.TypeVectorPoint
        formats = QgsProcessingParameterEnum(
            "EXPORT_FORMATS", "Export formats", FORMAT_NAMES, True, list(range(len(FORMAT_NAMES)))
        )
        return [
            *define_scene(),
            *define_canopy(),
            *define_buildings(),
            *define_points(PROFILE_SEARCH, is_named=True),
            *define.search(PROFILE_SEARCH, without=["OBSERVER_HEIGHT", "ENGINE"]),
            define.choice(
                "BAND_PRESET",
                "Depth bands",
                [str(count) for count in PRESETS],
                "The panorama shows ridge behind ridge by cutting the terrain into bands of distance. More bands show "
                "more ridges.",
                default=1,
            ),
            define.number(
                quantities.BAND_COUNT.but(lowest=0, default=0),
                "Other number of depth bands",
                "For a number of bands that the list lacks, enter it here. 0 takes the one from the list.",
                advanced=True,
            ),
            define.optional_raster(
                "NIGHT_LIGHTS",
                "Night lights",
                "Shows astronomers where towns light up the sky. Choose a raster of night-time radiance, such as "
                "VIIRS. Values up to 0.1 are ignored.",
            ),
            *define_receiver(),
            define.field(
                "DIP_FIELD",
                "Dip field",
                "For exposure dating of rock samples. Choose the field with each sample's dip in degrees; where it is "
                "empty, the surface that takes the light serves.",
                advanced=True,
            ),
            define.field(
                "DIP_DIRECTION_FIELD",
                "Dip direction field",
                "Choose the field with the compass direction that each sample dips towards. This is not the strike.",
                True,
            ),
            *define_weather(),
            define_time_zone(),
            define_linke(advanced=True),
            define.beta(),
            define.explained(
                formats, "Tick the programs for which the export folder gets a file of each site.", advanced=True
            ),
            define.number(
                quantities.EXPORT_FLOOR,
                "Lowest altitude in astronomy exports (°)",
                "Raises lower horizons to this angle. Enter 0 if Stellarium or N.I.N.A. refuses negative ones.",
                True,
            ),
            *define.resources(),
            table_output(
                "OUTPUT",
                "Skyline",
                points,
                "The place on the skyline in each direction, with its angle, distance and height. Fields: "
                f"{', '.join(SKYLINE)}, and light_dome with night lights.",
                {"marker": {"name": "circle", "color": "#e8590c", "outline_style": "no", "size": "1.1"}},
                ticked=True,
            ),
            report_output("A web page with the panorama, sky plot, sun and best panel of every site."),
            table_output(
                "SKYLINE_LINE",
                "Skyline as a line",
                define.SourceType.TypeVectorLine,
                "Joins the skyline's points into a line round each site. Field: site.",
                {"line": {"line_color": "#e8590c", "line_width": "0.35"}},
                ticked=True,
            ),
            table_output(
                "SUMMARY",
                "Sites",
                points,
                f"Marks each site, with its figures. Fields: {', '.join(SUMMARY)}.",
                SITE_MARKS,
                ticked=True,
            ),
            table_output(
                "BANDS",
                "Depth bands",
                points,
                "The highest point of each band of distance in each direction, hidden ones too. Fields: "
                f"{', '.join(BANDS)}.",
                {"marker": {"name": "circle", "color": "#1f5f8b", "outline_style": "no", "size": "0.7"}},
            ),
            folder_output(
                "EXPORT_FOLDER", "Export folder", "Gets files for solar and astronomy programs, named for their sites."
            ),
        ]

    def plan(self, inputs: Inputs) -> Run:
        scene, search, resources = read_scene(inputs), inputs.search(PROFILE_SEARCH), inputs.resources()
        sites, crs = read_sites(inputs, core.Panel(0, 0), {"tilt": "DIP_FIELD", "azimuth": "DIP_DIRECTION_FIELD"})
        preset = inputs.chosen("BAND_PRESET", PRESETS)
        options: dict[str, Any] = {
            **read_weather(inputs),
            "receiver": read_receiver(inputs),
            "crs": crs,
            "bands": inputs.whole("BAND_COUNT") or preset,
            "beta": inputs.number("BETA"),
            "night_lights": inputs.raster("NIGHT_LIGHTS"),
            "time_zone": read_time_zone(inputs),
            "linke": inputs.number("LINKE"),
            "export_formats": [list(EXPORT_FORMATS)[index] for index in inputs.choices("EXPORT_FORMATS")],
            "export_floor": inputs.number("EXPORT_FLOOR"),
        }
        skyline = {**SKYLINE, "light_dome": float} if options["night_lights"] else SKYLINE

        def run(outputs: Outputs, log: core.Feedback) -> None:
            columns: dict[str, Any] = {"OUTPUT": skyline, "SUMMARY": SUMMARY, "BANDS": BANDS}
            columns["SKYLINE_LINE"] = Schema.lines({"site": str}, inputs.dem_crs, search.sectors)
            files: dict[str, Any] = {"report": outputs.file("REPORT"), "export_folder": outputs.file("EXPORT_FOLDER")}
            if not any(map(outputs.wanted, ("BANDS", "REPORT", "EXPORT_FOLDER"))):
                options["bands"] = 1  # nothing would show them, and hidden terrain can then be skipped
            with outputs.tables(columns, inputs.dem_crs, [scene.dem.path, *inputs.vector_files], resources) as tables:
                rows = {"OUTPUT": search.sectors, "BANDS": search.sectors * options["bands"]}
                tables.expect(
                    rows | {"SUMMARY": 1, "SKYLINE_LINE": 1}, len(sites), partial(sites_on_dem, scene, sites, crs)
                )
                core.horizon_profiles(
                    scene,
                    sites,
                    **options,
                    **files,
                    each=partial(_add_profile, tables),
                    search=search,
                    resources=resources,
                    feedback=log,
                )

        return run


def _add_profile(tables: dict[str, Table], profile: core.Profile) -> None:
    horizon = profile.horizon
    if "OUTPUT" in tables:
        domes = [] if profile.light_domes is None else [profile.light_domes]
        tables["OUTPUT"].add([profile.name, profile.azimuths, *horizon[:3], *domes], horizon.x, horizon.y)
    if "SKYLINE_LINE" in tables:
        known = np.flatnonzero(np.isfinite(horizon.x))
        ring = np.append(known, known[:1])
        tables["SKYLINE_LINE"].add_lines([profile.name], horizon.x[ring], horizon.y[ring])
    if "SUMMARY" in tables:
        heights, view_factors = (profile.ground_height, profile.eye_height), (profile.svf, profile.svf_horizontal)
        angles = horizon.elevations.mean(), horizon.elevations.max(), profile.predicted_rmse
        tables["SUMMARY"].add([profile.name, *heights, *view_factors, *angles, profile.shielding], profile.x, profile.y)
    for band, (*silhouette, x, y) in enumerate(zip(*profile.bands) if "BANDS" in tables else ()):
        tables["BANDS"].add(
            [profile.name, profile.azimuths, *silhouette, band, *profile.band_edges[band : band + 2]], x, y
        )
