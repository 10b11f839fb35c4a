"""ridgeline:intervisibility"""

from __future__ import annotations

from functools import partial
from typing import Any

from qgis.core import QgsProcessingParameterPoint

from .. import core
from ..core import quantities
from ..core.settings import LINK_SEARCH
from .support.base import VISIBILITY, Algorithm, Run
from .support.inputs import parameters as define
from .support.inputs.buildings import define_buildings
from .support.inputs.heights import FIELD_HELP
from .support.inputs.layers import Inputs
from .support.inputs.point_tables import PointKeys
from .support.inputs.points import define_points, read_sites
from .support.inputs.scene import define_canopy, define_scene, read_scene
from .support.outputs.destinations import report_output, table_output
from .support.outputs.results import Outputs
from .support.outputs.tables import Schema, Table

TARGETS = PointKeys(
    "TARGETS", "TARGET_POINT", "TARGET_NAME_FIELD", "TARGET_HEIGHT", "TARGET_HEIGHT_FIELD", "TARGET_HEIGHT_MODE"
)
ENDS = {"source": str, "target": str}
LINKS = {
    **ENDS,
    "distance": float,
    "azimuth": float,
    "visible": bool,
    "clearance": float,
    "fresnel": float,
    "raise_source": float,
    "raise_target": float,
    "over_void": bool,
    **{f"{end}_{what}": float for what in ("height", "altitude", "elevation") for end in ENDS},
}
OBSTACLES = {**ENDS, "distance": float, "height": float, "clearance": float, "fresnel": float}


class Intervisibility(Algorithm):
    NAME = "intervisibility"
    TITLE = "Intervisibility"
    GROUP = VISIBILITY
    TAGS = "intervisibility, line of sight, network, link, radio, fresnel, clearance, mast, visibility, profile"
    ADVANCED = ("DISTANCE", "SURROUNDINGS", "CANOPY", "BUILDINGS", "BUILDING_HEIGHT_FIELD")
    HELP = """
    Finds which points see each other, and by how much their sight lines clear the terrain. Give one layer for all pairs
    within it, or a second as the targets. The terrain and the trees are as in Viewshed.

    The clearance is how high the line passes above the terrain at its tightest, and is negative where it is blocked.
    The fields raise_source and raise_target say how much higher either end would have to be to see the other.

    Radio needs room round the line too, which is called the Fresnel zone. Enter the frequency, and set the refraction
    to 0.25. The field fresnel then tells how much of the zone's radius is clear; planners ask for 0.6.

    Within one layer, each pair is one line. If you give the targets another height than the observers, it is two, one
    each way.
    """

    def definitions(self) -> list[Any]:
        kinds = define.SourceType
        layer = define.PointsInput("TARGETS", "Targets", [kinds.TypeVector], optional=True)
        point = QgsProcessingParameterPoint("TARGET_POINT", "Or one target on the map", optional=True)
        height = "How high the far end of each link is above the ground. Left empty, it is as high as the observers."
        frequency = "For a radio link, enter its frequency to check its Fresnel zone. Leave it empty for sight alone."
        return [
            *define_scene(),
            *define_canopy(as_screen=True),
            *define_buildings(),
            *define_points(LINK_SEARCH),
            define.explained(layer, "A second set of points. Without it, the points are paired with each other."),
            define.explained(point, "For a single target, press the button beside this box and click the map."),
            define.field(
                "TARGET_NAME_FIELD",
                "Target name field",
                "Names the targets in the results. Left empty, they are numbered.",
                True,
                "TARGETS",
            ),
            define.number(
                quantities.TARGET_HEIGHT.but(lowest=quantities.SEA_LEVEL.lowest, default=None),
                "Target height (m)",
                height,
            ),
            define.field(
                "TARGET_HEIGHT_FIELD",
                "Target height field",
                f"Gives each target its own height. {FIELD_HELP}",
                True,
                "TARGETS",
            ),
            define.choice(
                "TARGET_HEIGHT_MODE",
                "Target heights are",
                ("Above the ground", "Absolute"),
                "Choose Absolute if the targets' heights are altitudes, measured from the same zero as the DEM's.",
                advanced=True,
            ),
            define.number(
                quantities.DISTANCE.but(default=LINK_SEARCH.distance),
                "Longest link (m)",
                "Leaves out pairs that are farther apart than this. Enter 0 to keep all.",
            ),
            define.number(quantities.FREQUENCY, "Frequency (MHz)", frequency),
            *(one for one in define.search(LINK_SEARCH) if one.name() in ("CURVATURE", "REFRACTION")),
            *define.resources(),
            table_output(
                "OUTPUT",
                "Links",
                kinds.TypeVectorLine,
                f"A line per pair. Fields: {', '.join(LINKS)}.",
                {
                    "line": {"line_width": "0.5"},
                    "by": "CASE WHEN clearance < -0.000001 THEN 2 WHEN fresnel < 0.6 THEN 1 ELSE 0 END",
                    "categories": [
                        ["In sight", {"line_color": "#1971c2"}],
                        ["In sight, but under 60% of the Fresnel zone clear", {"line_color": "#f59f00"}],
                        ["Blocked", {"line_color": "#c92a2a", "line_width": "0.35", "line_style": "dash"}],
                    ],
                },
                ticked=True,
            ),
            table_output(
                "OBSTACLES",
                "Worst obstacles",
                kinds.TypeVectorPoint,
                "A point per link, where its clearance is least, or with a frequency its share of the zone. "
                f"Fields: {', '.join(OBSTACLES)}.",
                {
                    "marker": {"name": "diamond", "outline_color": "#ffffff", "size": "2.6"},
                    "by": "CASE WHEN clearance < -0.000001 THEN 2 WHEN fresnel < 0.6 THEN 1 ELSE 0 END",
                    "categories": [
                        ["Clear of the link", {"color": "#1971c2", "size": "1.4"}],
                        ["Within 60% of the Fresnel zone", {"color": "#f59f00"}],
                        ["Blocks the link", {"color": "#c92a2a"}],
                    ],
                },
            ),
            report_output("One HTML file that draws the first 30 links from the side.", ticked=False),
        ]

    def plan(self, inputs: Inputs) -> Run:
        scene, search, resources = read_scene(inputs), inputs.search(LINK_SEARCH), inputs.resources()
        sites, crs = read_sites(inputs, core.Site(0, 0))
        targets, target_crs, is_absolute = None, None, inputs.whole("TARGET_HEIGHT_MODE")
        if inputs.given("TARGETS") or inputs.given("TARGET_POINT"):
            targets, target_crs = read_sites(inputs, core.Site(0, 0), keys=TARGETS)
        elif inputs.given("TARGET_HEIGHT_FIELD") or (is_absolute and inputs.given("TARGET_HEIGHT")):
            key = "TARGET_HEIGHT_MODE" if is_absolute else "TARGET_HEIGHT_FIELD"
            raise core.InputError(f"{key} needs a layer. Give TARGETS, which may be the points again.", key)
        has_heights = inputs.given("TARGET_HEIGHT") or inputs.given("TARGET_HEIGHT_FIELD")
        if has_heights and inputs.whole("HEIGHT_MODE") and not inputs.given("TARGET_HEIGHT_MODE"):
            inputs.warnings.append(
                "The observers' heights are absolute, but the targets' count from the ground. If they are absolute "
                "too, set TARGET_HEIGHT_MODE to 1 (absolute)."
            )
        options: dict[str, Any] = {
            "crs": crs,
            "target_crs": target_crs or "",
            "target_height": None if is_absolute else inputs.optional_number("TARGET_HEIGHT"),
            "frequency": inputs.optional_number("FREQUENCY"),
            "search": search,
            "resources": resources,
        }

        def run(outputs: Outputs, log: core.Feedback) -> None:
            layouts: dict[str, Any] = {"OUTPUT": Schema.lines(LINKS, inputs.dem_crs), "OBSTACLES": OBSTACLES}
            with outputs.tables(layouts, inputs.dem_crs, [scene.dem.path, *inputs.vector_files], resources) as tables:
                files: dict[str, Any] = {"report": outputs.file("REPORT"), "most_links": tables.capacity()}
                core.intervisibility(
                    scene, sites, targets, **options, **files, each=partial(_add, tables), feedback=log
                )

        return run


def _add(tables: dict[str, Table], links: core.Links) -> None:
    if "OUTPUT" in tables:
        tables["OUTPUT"].add_lines([getattr(links, name) for name in LINKS], links.x, links.y)
    if "OBSTACLES" in tables:
        found = links.obstacle_distance, links.obstacle_height, links.obstacle_clearance, links.fresnel
        columns = [column[links.obstacle_distance > 0] for column in (links.source, links.target, *found)]
        x, y = (axis[links.obstacle_distance > 0] for axis in (links.obstacle_x, links.obstacle_y))
        tables["OBSTACLES"].add(columns, x, y)
