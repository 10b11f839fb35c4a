"""ridgeline:viewshed"""

from __future__ import annotations

from dataclasses import astuple
from functools import partial
from typing import Any

from .. import core
from ..core import quantities
from ..core.outputs import VIEWSHED
from ..core.settings import VIEWSHED_SEARCH
from .support.base import VISIBILITY, Algorithm, Run
from .support.inputs import parameters as define
from .support.inputs.layers import Inputs
from .support.inputs.points import define_points, read_sites, sites_on_dem
from .support.inputs.scene import define_canopy, define_scene, read_scene
from .support.outputs.destinations import SITE_MARKS, folder_output, raster_outputs, table_output
from .support.outputs.results import Outputs
from .support.outputs.tables import Table

VIEW = {
    "target_height": ("TARGET_HEIGHT", "Target height"),
    "radius": ("DISTANCE", "Search distance"),
    "azimuth_from": ("AZIMUTH_FROM", "View from azimuth"),
    "azimuth_to": ("AZIMUTH_TO", "View to azimuth"),
    "vertical_from": ("VERTICAL_FROM", "Lowest view angle"),
    "vertical_to": ("VERTICAL_TO", "Highest view angle"),
}

SUMMARY = {"site": str} | dict.fromkeys(
    ("ground", "eye_height", "area", "share", "farthest", "azimuth", "far_x", "far_y"), float
)


class Viewshed(Algorithm):
    NAME = "viewshed"
    TITLE = "Viewshed"
    GROUP = VISIBILITY
    TAGS = "viewshed, visibility, line of sight, intervisibility, pderl, ztv, zvi, dem"
    ADVANCED = ("EXTENT", "MASK")
    HELP = """
    Maps what can be seen from one or more points. Choose a DEM, and click the map or choose a layer of observers. Each
    cell gets the number of observers that see it, by an exact line of sight. Trees are a screen from the ground to
    their tops.

    To learn from where a mast or turbine would be seen, put the point on it. Enter its height as the observer height,
    and 1.7 m as the target height.

    The height needed tells how tall something on each cell must be to come into sight. Under Advanced Parameters you
    can narrow the view, and take each observer's heights and limits from fields.
    """

    def definitions(self) -> list[Any]:
        return [
            *define_scene(),
            *define_canopy(as_screen=True),
            *define_points(VIEWSHED_SEARCH),
            define.number(
                quantities.TARGET_HEIGHT,
                "Target height (m)",
                "How tall the thing to be seen is. Enter 0 for the ground itself, or 1.7 for a person.",
            ),
            *define.search(
                VIEWSHED_SEARCH, without=["SECTORS", "ACCURACY", "OBSERVER_HEIGHT", "HORIZON_FLOOR", "ENGINE"]
            ),
            define.number(
                quantities.AZIMUTH_FROM,
                "View from azimuth (°)",
                "Narrows the view, as for a camera. Enter the compass direction of its left edge.",
                True,
            ),
            define.number(
                quantities.AZIMUTH_TO,
                "View to azimuth (°)",
                "The compass direction of the view's right edge. The view may pass north, as from 300 to 60.",
                True,
            ),
            define.number(
                quantities.VERTICAL_FROM,
                "Lowest view angle (°)",
                "Narrows the view up and down: 0 is level, and negative angles look down. Cells outside count as "
                "hidden.",
                True,
            ),
            define.number(
                quantities.VERTICAL_TO,
                "Highest view angle (°)",
                "Narrows the view up and down: 0 is level, and negative angles look down. Cells outside count as "
                "hidden.",
                True,
            ),
            *(
                define.field(
                    f"{key}_FIELD",
                    f"{label} field",
                    f"Gives each point its own {label.lower()}. Where the field is empty, the common value holds.",
                    True,
                )
                for key, label in VIEW.values()
            ),
            *define.area(),
            *define.resources(),
            *raster_outputs(VIEWSHED[:1]),
            table_output(
                "SUMMARY",
                "Observers",
                define.SourceType.TypeVectorPoint,
                "A point per observer. Fields: site, ground, eye_height; the area seen in km², and its share of the "
                "terrain in range; farthest, azimuth, far_x and far_y for the farthest cell seen. Only cells in the "
                "extent and the mask count.",
                SITE_MARKS,
                ticked=True,
            ),
            *raster_outputs(VIEWSHED[1:], ticked=0),
            folder_output(
                "OBSERVER_FOLDER",
                "Folder for a viewshed of each observer",
                "Shows who sees what, in a GeoTIFF named for each observer.",
            ),
        ]

    def plan(self, inputs: Inputs) -> Run:
        scene, settings = read_scene(inputs), inputs.settings(VIEWSHED_SEARCH)
        view: dict[str, Any] = {name: inputs.number(key) for name, (key, _) in VIEW.items()}
        template = core.Observer(0, 0, **view)
        template.check()
        observers, crs = read_sites(inputs, template, {name: f"{key}_FIELD" for name, (key, _) in VIEW.items()})

        def run(outputs: Outputs, log: core.Feedback) -> None:
            options = {**outputs.rasters(), **settings, "observer_folder": outputs.file("OBSERVER_FOLDER"), "crs": crs}
            with outputs.tables(
                {"SUMMARY": SUMMARY}, inputs.dem_crs, inputs.vector_files, settings["resources"]
            ) as tables:
                tables.expect({"SUMMARY": 1}, len(observers), partial(sites_on_dem, scene, observers, crs))
                each = partial(_add_sight, tables["SUMMARY"]) if tables else None
                core.viewshed(scene, observers, **options, each=each, feedback=log)

        return run


def _add_sight(table: Table, sight: core.Sight) -> None:
    name, x, y, *numbers = astuple(sight)
    table.add([name, *numbers], x, y)
