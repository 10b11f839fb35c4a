"""ridgeline:panorama"""

from __future__ import annotations

from typing import Any

from .. import core
from ..core import quantities
from ..core.settings import PANORAMA_SEARCH
from .support.base import VISIBILITY, Algorithm, Run
from .support.inputs import parameters as define
from .support.inputs.labels import define_labels, read_labels
from .support.inputs.layers import Inputs
from .support.inputs.points import define_points, read_sites
from .support.inputs.scene import define_scene, read_scene
from .support.inputs.structures import BESIDE_POINTS, define_structures, read_structures
from .support.outputs.destinations import folder_output, report_output
from .support.outputs.results import Outputs


class PanoramaDrawing(Algorithm):
    NAME = "panorama"
    TITLE = "Panorama"
    GROUP = VISIBILITY
    TAGS = "panorama, wireline, wireframe, view, viewpoint, peaks, labels, wind farm, turbine, visualisation, lvia, svg"
    ADVANCED = ("SURROUNDINGS", "OBSERVER_HEIGHT", "DISTANCE", "STYLE", "LABEL_FIELD", "STRUCTURE_HEIGHT")
    HELP = """
    Draws the view from a point at a true scale, with turbines, towers and the names of peaks. Choose a DEM, and click
    the map or choose a layer of viewpoints. You get a report, and if you wish an SVG file of each view to print.

    Structures are drawn to size and cut off by the terrain. A rotor faces the viewer, with one blade straight up. A
    point of the label layer is named exactly when Intervisibility finds it in sight. Trees and buildings hide nothing
    unless the DEM holds them.

    British wirelines are 53.5° planar or 90° cylindrical, and 820 mm wide. Each picture states the distance from which
    its print looks as large as the real view.
    """

    def definitions(self) -> list[Any]:
        return [
            *define_scene(),
            *define_points(PANORAMA_SEARCH),
            define.number(
                quantities.VIEW_AZIMUTH,
                "Direction of the view (°)",
                "The compass direction of the picture's middle. Left empty, it faces the structures, or else north.",
            ),
            define.number(
                quantities.FIELD_OF_VIEW, "Field of view (°)", "How wide the view is: up to 360, or 120 on a plane."
            ),
            define.choice(
                "PROJECTION",
                "Projection",
                ("Cylindrical", "Planar"),
                "Cylindrical suits wide views. Planar matches a photograph, and is viewed flat.",
            ),
            define.choice(
                "STYLE",
                "Style",
                ("Wireline", "Shaded ridges"),
                "A wireline has a dark line on each crest, and pale ones at equal distances. Shaded ridges pale with "
                "distance.",
            ),
            define.number(
                quantities.VIEWING_DISTANCE,
                "Viewing distance (mm)",
                "Sets the scale of the SVG files. Left empty, they are 820 mm wide, or that much for each 90°.",
                advanced=True,
            ),
            *define_structures(BESIDE_POINTS),
            *define_labels(),
            *(one for one in define.search(PANORAMA_SEARCH) if one.name() in ("DISTANCE", "CURVATURE", "REFRACTION")),
            *define.resources(),
            report_output("One HTML file with the first 30 views and what is seen in them. It prints on A4 or Letter."),
            folder_output("IMAGE_FOLDER", "Folder for images", "An SVG file of each view, named for its viewpoint."),
        ]

    def plan(self, inputs: Inputs) -> Run:
        scene, (sites, crs) = read_scene(inputs), read_sites(inputs, core.Site(0, 0))
        options = {
            **inputs.settings(PANORAMA_SEARCH),
            **inputs.numbers("VIEW_AZIMUTH", "FIELD_OF_VIEW", "VIEWING_DISTANCE", "LABEL_HEIGHT"),
            "projection": inputs.whole("PROJECTION"),
            "style": inputs.whole("STYLE"),
            "crs": crs,
        }
        if inputs.given("STRUCTURES"):
            structures, structure_crs = read_structures(inputs, BESIDE_POINTS)
            options.update(structures=structures, structure_crs=structure_crs or "")
        if inputs.given("LABELS"):
            labels, label_crs = read_labels(inputs)
            options.update(labels=labels, label_crs=label_crs or "")

        def run(outputs: Outputs, log: core.Feedback) -> None:
            files = {"report": outputs.file("REPORT"), "image_folder": outputs.file("IMAGE_FOLDER")}
            core.panorama(scene, sites, **options, **files, feedback=log)

        return run
