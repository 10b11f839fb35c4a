"""ridgeline:visualimpact"""

from __future__ import annotations

from dataclasses import fields, replace
from functools import partial
from typing import Any

from .. import core
from ..core import quantities
from ..core.outputs import VISUAL_IMPACT
from ..core.scene.structures import IMPACT_SEARCH
from .support.base import WIND, Algorithm, Run
from .support.inputs import parameters as define
from .support.inputs.heights import FIELD_HELP
from .support.inputs.layers import Inputs
from .support.inputs.point_tables import PointKeys
from .support.inputs.points import define_points, read_sites
from .support.inputs.scene import define_canopy, define_scene, read_scene
from .support.inputs.structures import define_structures, read_structures
from .support.outputs.destinations import raster_outputs, table_output
from .support.outputs.results import Outputs
from .support.outputs.tables import Tables

VIEWPOINTS = PointKeys(
    "VIEWPOINTS",
    "VIEWPOINT",
    "VIEWPOINT_NAME_FIELD",
    "OBSERVER_HEIGHT",
    "VIEWPOINT_HEIGHT_FIELD",
    "VIEWPOINT_HEIGHT_MODE",
)
KINDS = {"viewpoint": str, "structure": str, "group": str, "tip_seen": bool, "hub_seen": bool, "tips_seen": int}
VIEWS = {field.name: KINDS.get(field.name, float) for field in fields(core.Views) if field.name not in ("x", "y")}
FEW_ROWS = 50_000  # so many fit a temporary layer at the least MEMORY


class VisualImpact(Algorithm):
    NAME = "visualimpact"
    TITLE = "Visual impact"
    GROUP = WIND
    TAGS = "ztv, zvi, zone of theoretical visibility, wind farm, turbine, tower, mast, cumulative, lvia, viewshed"
    ADVANCED = ("EXTENT", "MASK", "SURROUNDINGS", "POINT")
    HELP = """
    Maps from where turbines, masts or buildings are seen, and how large they look. This is the zone of theoretical
    visibility. Choose a DEM and the structures, with their heights in fields or as one number.

    Each cell holds a viewer who stands on the ground. Trees are a screen from the ground to their tops, so a viewer in
    a wood sees nothing. Structures hide neither themselves nor each other. A footprint is seen if part of its top is.

    For a cumulative study, put all farms into one layer and choose a group field. The map of groups then shows where
    only one is seen, and where several are.

    Give viewpoints or roads to get a table of each structure's distance, bearing, visible height and angle from each of
    them, with the horizon that the structures take up.
    """

    def definitions(self) -> list[Any]:
        viewpoints = define.PointsInput(
            "VIEWPOINTS", "Viewpoints or roads", [define.SourceType.TypeVector], optional=True
        )
        return [
            *define_scene(),
            *define_canopy(as_screen=True),
            *define_structures(plain=("height",)),
            define.field("GROUP_FIELD", "Group field", "Tells farms apart, or built structures from proposed ones."),
            define.number(
                quantities.OBSERVER_HEIGHT.but(default=IMPACT_SEARCH.observer_height),
                "Viewer's eye height (m)",
                "How high the eyes are above the ground, on every cell and at the viewpoints.",
            ),
            define.number(
                quantities.DISTANCE,
                "Study radius (m)",
                "A structure counts within this distance of it. Enter 0 to go as far as it can be seen.",
            ),
            define.explained(
                viewpoints,
                "The places for the table of views: points in any CRS, or a table with columns such as lon and lat. "
                "Lines get a point every so often, with its chainage. Z is not used.",
            ),
            define.field(
                VIEWPOINTS.name_field,
                "Viewpoint name field",
                "Names the viewpoints in the table. Left empty, they are numbered.",
                True,
                VIEWPOINTS.layer,
            ),
            define.field(
                VIEWPOINTS.height_field,
                "Viewpoint height field",
                f"Gives each viewpoint its own eye height. {FIELD_HELP}",
                True,
                VIEWPOINTS.layer,
            ),
            define.choice(
                VIEWPOINTS.height_mode,
                "Heights in that field are",
                ("Above the ground", "Absolute"),
                "Choose Absolute if they are altitudes, measured from the same zero as the DEM's.",
                advanced=True,
            ),
            *(one for one in define_points(IMPACT_SEARCH) if one.name() == "POINT_SPACING"),
            *(one for one in define.search(IMPACT_SEARCH) if one.name() in ("CURVATURE", "REFRACTION")),
            *define.area(),
            *define.resources(),
            *raster_outputs(VISUAL_IMPACT),
            table_output(
                "VIEWS",
                "Views",
                define.SourceType.TypeVectorPoint,
                f"A point at each viewpoint for each structure in range. Fields: {', '.join(VIEWS)}.",
                {
                    "marker": {"name": "circle", "outline_color": "#ffffff", "size": "2.4"},
                    "by": "CASE WHEN tips_seen > 0 THEN 1 ELSE 0 END",
                    "categories": [["Sees none", {"color": "#1971c2"}], ["Sees a tip or more", {"color": "#c92a2a"}]],
                },
            ),
        ]

    def plan(self, inputs: Inputs) -> Run:
        scene, settings = read_scene(inputs), inputs.settings(IMPACT_SEARCH)
        settings["search"] = replace(settings["search"], observer_height=inputs.number("OBSERVER_HEIGHT"))
        structures, crs = read_structures(inputs)
        viewpoints, viewpoint_crs = None, None
        if inputs.given("VIEWPOINTS"):
            if inputs.whole(VIEWPOINTS.height_mode) and not inputs.given(VIEWPOINTS.height_field):
                raise core.InputError(
                    f"{VIEWPOINTS.height_mode} needs altitudes. Give {VIEWPOINTS.height_field}.", VIEWPOINTS.height_mode
                )
            viewpoints, viewpoint_crs = read_sites(inputs, core.Viewer(0, 0), keys=VIEWPOINTS)

        def run(outputs: Outputs, log: core.Feedback) -> None:
            options = {**outputs.rasters(), **settings, "crs": crs, "viewpoint_crs": viewpoint_crs or ""}
            if viewpoints is not None and not outputs.wanted("VIEWS"):
                log.warn("VIEWPOINTS is not used without VIEWS. Choose a file or a temporary layer for it.")
            with outputs.tables({"VIEWS": VIEWS}, inputs.dem_crs, inputs.vector_files, settings["resources"]) as tables:
                if len(viewpoints or ()) * len(structures) > FEW_ROWS:
                    tables.spill()
                if tables:
                    options |= {"viewpoints": viewpoints, "each": partial(_add_views, tables)}
                core.visual_impact(scene, structures, **options, feedback=log)

        return run


def _add_views(tables: Tables, views: core.Views) -> None:
    tables.count("VIEWS", len(views))
    tables["VIEWS"].add([getattr(views, name) for name in VIEWS], views.x, views.y)
