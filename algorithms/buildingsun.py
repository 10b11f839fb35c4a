"""ridgeline:buildingsun"""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from qgis.core import QgsProcessingParameterCrs, QgsProcessingParameterDateTime, QgsWkbTypes

from .. import core
from ..core import quantities
from ..core.daylight.results import AFTER, FIELDS, FIGURES, Thresholds, fields_of
from ..core.settings import BUILDING_SEARCH
from .support.base import SUN, Algorithm, Run
from .support.inputs import parameters as define
from .support.inputs.buildings import define_buildings, define_proposed, read_proposed
from .support.inputs.heights import FIELD_HELP, unit_parameter
from .support.inputs.layers import Inputs
from .support.inputs.point_tables import PointKeys
from .support.inputs.points import read_sites
from .support.inputs.scene import define_canopy, define_scene, read_heights_raster, read_scene
from .support.inputs.sun import define_hours, define_linke, define_sun_refraction, define_weather, read_weather
from .support.outputs.destinations import report_output, table_output
from .support.outputs.results import Outputs
from .support.outputs.tables import Schema, Tables

TABLES = {"OUTPUT": "faces", "CELLS": "cells", "SUMMARY": "buildings", "WINDOW_RESULTS": "windows"}
WINDOWS = PointKeys(
    *(f"WINDOW{end}" for end in ("S", "", "_NAME_FIELD", "_HEIGHT", "_HEIGHT_FIELD", "_HEIGHT_MODE", "_HEIGHT_UNIT"))
)
KINDS = dict.fromkeys(("building", "window", "kind", "status"), str) | {"face": int, "affected": bool}
DIGITS = {name: figure.digits for name, figure in FIGURES.items()} | {"covered": 2, "moved": 2, "z": 3}


class BuildingSun(Algorithm):
    NAME = "buildingsun"
    TITLE = "Sun and daylight on buildings"
    GROUP = SUN
    TAGS = (
        "solar cadastre, sun, roof, facade, wall, window, daylight, vsc, overshadowing, photovoltaic, pv, cityjson, 3d"
    )
    ADVANCED = ("DISTANCE", "EXTENT", "SURROUNDINGS", "CANOPY", "SPACING", "PROPOSED_HEIGHT_FIELD")
    HELP = """
    Finds the sun hours, the solar energy and the daylight on every roof and wall, and at windows. Choose bare terrain
    as the elevation, and the buildings as footprints with heights or as a 3D model. Give a weather file to learn what
    they will really get; without one, the sky is always clear.

    Each face is cut into cells, and rays from each cell find what the buildings, the terrain and the trees hide. Party
    walls and buried parts count for nothing. The usable area and the yield of solar panels follow from four settings
    under Advanced Parameters.

    The vertical sky component, vsc, is the light from an overcast sky in percent of that on open ground. An open wall
    has 39.6. With proposed buildings, all figures are given before and after, and the field affected marks what loses
    much of its daylight.

    Walls have no width on a map. To see them, open a 3D map view or the report.
    """

    def definitions(self) -> list[Any]:
        day, types = QgsProcessingParameterDateTime.Type.Date, define.SourceType
        proposal = "With proposed buildings, there are also fields ending in _after, status and affected."

        def table(key: str, label: str, kind: Any, text: str, style: dict[str, Any], ticked: bool = False) -> Any:
            fields = ", ".join(FIELDS[TABLES[key]])
            return table_output(key, label, kind, f"{text} Fields: {fields}. {proposal}", style, ticked)

        return [
            *define_scene(),
            *define_buildings(model_first=True),
            define.optional_raster(
                "SURFACE",
                "Surface model for roofs",
                "Gives footprints their roofs, cut into plane faces, so that they need no heights. Choose a raster of "
                "the ground with its buildings, with cells of 1 m or finer.",
            ),
            define.choice(
                "SURFACE_Z_UNIT",
                "Height unit of the surface model",
                define.HEIGHT_UNITS,
                "These heights are taken as metres unless the file says otherwise. If they are in another unit, "
                "choose it.",
                advanced=True,
            ),
            *define_canopy(),
            *define_weather(),
            define.explained(
                QgsProcessingParameterDateTime("START", "First day", day, optional=True),
                "The first day to count. Left empty, you get the weather's last whole year, or without weather this "
                "year.",
            ),
            define.explained(
                QgsProcessingParameterDateTime("END", "Last day", day, optional=True),
                "The last day to count, up to a year on. With a first day but no last, you get one day.",
            ),
            define.number(
                quantities.SPACING,
                "Cell size on faces (m)",
                "The longest side of a cell. Half the size takes up to four times as long.",
            ),
            *_define_windows(),
            *define_proposed(),
            *_define_thresholds(),
            *define_hours(),
            define_linke(advanced=True),
            define_sun_refraction(),
            define.explained(
                define.area(mask=False)[0],
                "Only buildings whose middles lie in this rectangle get results. The others still cast shade.",
            ),
            *define.search(
                BUILDING_SEARCH, without=["SECTORS", "OBSERVER_HEIGHT", "HORIZON_FLOOR", "ACCURACY", "ENGINE"]
            ),
            define.number(
                quantities.ACCURACY.but(default=BUILDING_SEARCH.accuracy),
                "Accuracy (°)",
                "Far buildings that look lower than this are left out, and far terrain is simplified within it.",
                advanced=True,
            ),
            *define.resources(tiled=True),
            table(
                "OUTPUT",
                "Faces",
                types.TypeVectorPolygon,
                "A 3D polygon for each roof and wall, with its open area in m², its means, irradiation in kWh/m² and "
                "pv_yield in kWh.",
                _graded("irradiation", "inferno"),
                ticked=True,
            ),
            table(
                "CELLS",
                "Cells",
                types.TypeVectorPoint,
                "A 3D point for each cell of each face.",
                _graded("irradiation", "inferno", size=1.4),
            ),
            table(
                "SUMMARY",
                "Sums by building",
                types.TypeVectorPoint,
                "A point for each building, with totals and means over its roofs and walls.",
                _graded("pv_yield", "inferno", size=2.6),
            ),
            table(
                "WINDOW_RESULTS",
                "Light at windows",
                types.TypeVectorPoint,
                "A 3D point for each window, on its wall, with the metres that it was moved.",
                _graded("vsc", "viridis", size=2.6),
            ),
            report_output("One HTML file with the model to turn and zoom, and the buildings ranked. It works offline."),
        ]

    def plan(self, inputs: Inputs) -> Run:
        scene = read_scene(inputs)
        options = inputs.settings(BUILDING_SEARCH) | read_weather(inputs)
        options |= inputs.numbers("SPACING", "LINKE", *map(str.upper, Thresholds.__annotations__))
        options |= {key.lower(): inputs.day(key) for key in ("START", "END") if inputs.given(key)}
        options |= {key.lower(): inputs.text(key) for key in ("FROM_TIME", "TO_TIME", "TIME_ZONE")}
        options |= {"sun_refraction": inputs.switch("SUN_REFRACTION"), **inputs.numbers("WINDOW_HEIGHT")}
        options |= {"surface": read_heights_raster(inputs, "SURFACE"), "proposed": read_proposed(inputs)}
        if inputs.given("WINDOWS"):
            options["windows"], options["crs"] = read_sites(inputs, core.Site(0, 0), keys=WINDOWS)
        has_proposal, crs, shapes = options["proposed"] is not None, inputs.dem_crs, QgsWkbTypes.Type
        kinds = {"OUTPUT": shapes.PolygonZ, "SUMMARY": shapes.Point}
        layouts = {
            key: Schema(
                {name: KINDS.get(name, float) for name in fields_of(table, has_proposal)},
                kinds.get(key, shapes.PointZ),
                crs,
            )
            for key, table in TABLES.items()
        }

        def run(outputs: Outputs, log: core.Feedback) -> None:
            if outputs.wanted("WINDOW_RESULTS") and "windows" not in options:
                log.warn("WINDOW_RESULTS stays empty without WINDOWS.")
            elif "windows" in options and not (outputs.wanted("WINDOW_RESULTS") or outputs.wanted("REPORT")):
                log.warn("WINDOWS are not used without WINDOW_RESULTS or REPORT. Ask for one of them.")
            with outputs.tables(layouts, inputs=inputs.vector_files, resources=options["resources"]) as tables:
                tables.spill()
                wanted = {"tables": [TABLES[key] for key in tables], "report": outputs.file("REPORT")}
                core.building_sun(scene, **options, **wanted, each=partial(_add, tables), feedback=log)

        return run


def _graded(field: str, ramp: str, **more: float) -> dict[str, Any]:
    return {"graded": field, "ramp": ramp, "unit": FIGURES[field].unit, **more}


def _add(tables: Tables, light: core.BuildingLight) -> None:
    for key, table in tables.items():
        if columns := vars(light)[TABLES[key]]:
            tables.count(key, len(columns["building"]))
            values = [_rounded(name, columns[name]) for name in table.fields.names()]
            if key == "OUTPUT":
                table.add_shapes(values, columns["geometry"])
            else:
                table.add(values, columns["x"], columns["y"], columns.get("z", np.nan))


def _rounded(name: str, values: np.ndarray) -> np.ndarray:
    digits = DIGITS.get(name.removesuffix(AFTER))
    values = values if digits is None else values.round(digits)
    return values % 360 if name == "azimuth" else values


def _define_windows() -> list[Any]:
    point_z = define.choice(
        "POINT_Z",
        "The Z of 3D windows is",
        ("Their height, unless a height is given", "Their height, unless the height is changed", "Ignored"),
        "Says whether a 3D point's Z is the window's height above sea level. A height field always wins.",
        advanced=True,
    )
    point_z.setGuiDefaultValueOverride(1)
    return [
        define.explained(
            define.PointsInput("WINDOWS", "Windows", [define.SourceType.TypeVector], optional=True),
            "The middles of windows, as points in any CRS. Each moves to the nearest wall within 2 m, and looks the "
            "way that it does.",
        ),
        define.field(
            "WINDOW_HEIGHT_FIELD", "Window height field", f"Gives each window its height. {FIELD_HELP}", True, "WINDOWS"
        ),
        define.number(
            quantities.WINDOW_HEIGHT, "Window height (m)", "For windows that have no height of their own.", True
        ),
        define.choice(
            "WINDOW_HEIGHT_MODE",
            "Window heights are",
            ("Above the ground", "Absolute"),
            "Choose Absolute if the heights are measured from the same zero as the DEM's.",
            advanced=True,
        ),
        unit_parameter("WINDOW_HEIGHT_UNIT", "Unit of the window height field"),
        point_z,
        define.field(
            "WINDOW_NAME_FIELD",
            "Window name field",
            "Names the windows. Left empty, they are numbered.",
            True,
            "WINDOWS",
        ),
        define.explained(
            QgsProcessingParameterCrs("POINTS_CRS", "CRS of a table of windows", optional=True),
            "Says where a table's coordinates lie. Left empty, lon and lat are WGS 84, and x and y are as in the DEM.",
            advanced=True,
        ),
    ]


def _define_thresholds() -> list[Any]:
    described = {
        quantities.LEAST_IRRADIATION: (
            "Least irradiation for panels (kWh/m² a year)",
            "Darker cells are not usable. For a shorter span, it is cut in proportion to the days.",
        ),
        quantities.LEAST_AREA: ("Least area for panels (m²)", "A face with less of such cells is not usable."),
        quantities.EFFICIENCY: ("Panel efficiency (%)", "The share of sunlight that the panels turn into power."),
        quantities.PERFORMANCE_RATIO: (
            "Performance ratio (%)",
            "The share of that power which is left after all losses. Lower it in a hot climate.",
        ),
        quantities.LEAST_VSC: (
            "Least vertical sky component (%)",
            "A window or a face that keeps this much is not affected by the proposed buildings.",
        ),
        quantities.LEAST_VSC_SHARE: (
            "Least share of the former sky component",
            "A window or a face that keeps this share of what it had is not affected either.",
        ),
    }
    return [define.number(quantity, *texts, advanced=True) for quantity, texts in described.items()]
