"""ridgeline:areasun"""

from __future__ import annotations

from datetime import datetime
from typing import Any

import numpy as np
from qgis.core import QgsProcessingParameterDateTime, QgsProcessingParameterFeatureSource, QgsWkbTypes

from .. import core
from ..core import InputError, quantities
from ..core.areas.sums import ROOFS, SunnyEnough, area_fields
from ..core.daylight.results import AFTER
from ..core.feedback import some_of
from ..core.outputs import AREA_SUN
from ..core.tables.feature_table import FeatureTable, find_header
from ..core.tables.zone_columns import as_column
from .support.base import SUN, Algorithm, Run
from .support.inputs import parameters as define
from .support.inputs.buildings import define_buildings, define_proposed, read_proposed
from .support.inputs.layers import Inputs, features
from .support.inputs.receiver import define_receiver, read_receiver
from .support.inputs.scene import define_canopy, define_scene, read_heights_raster, read_scene
from .support.inputs.sun import (
    define_hours,
    define_linke,
    define_sun_refraction,
    define_time_zone,
    define_weather,
    read_time_zone,
    read_weather,
)
from .support.inputs.values import is_empty, wkt
from .support.outputs.destinations import raster_outputs, report_output, table_output
from .support.outputs.results import Outputs
from .support.outputs.tables import Schema

DIGITS = {"sun_hours": 3, "irradiation": 3, "open_area": 2}  # shares get 4
SHADE_STYLE = {"graded": "shade_share", "ramp": "viridis_reversed", "unit": "in shade", "flat": True}
SHADOW_FIELDS = {"time": datetime, "kind": str, "area": float}
SHADOW_STYLE = {
    # The shadows that stay would cover the map if all moments were drawn.
    "by": """CASE WHEN "kind" IN ('new', 'removed') THEN "kind" = 'removed'
        WHEN "time" = array_get(array_agg("time", order_by:="time"), count("kind") // 2) THEN 2 + ("kind" = 'trees')
        END""",
    "fill": {"outline_style": "no"},
    "categories": [
        ("New shadow", {"color": "224,69,31,110", "outline_style": "solid", "outline_color": "160,24,24"}),
        ("Shadow that goes", {"color": "255,210,30,150"}),
        ("Existing shadow at the middle moment", {"color": "38,54,74,100"}),
        ("Shade of trees at that moment", {"color": "51,138,77,80"}),
    ],
}


class AreaSun(Algorithm):
    NAME = "areasun"
    TITLE = "Sun and shade on areas"
    GROUP = SUN
    TAGS = (
        "overshadowing, shadow study, shadow plot, garden, amenity, playground, square, street, field, shade, sun, "
        "sunlight, proposal, planning, tower, before and after, zonal"
    )
    ADVANCED = ("DISTANCE", "SECTORS", "EXTENT", "SURROUNDINGS", "WEATHER", "RECEIVER", "END", "BUILDING_HEIGHT_FIELD")
    HELP = """
    Finds the sun, the shade and the sky view of gardens, squares, fields or streets, and what a proposed building takes
    from them. Choose a DEM, the areas and a day. Streets may be lines with a width.

    The DEM may be a surface model with its buildings, or bare terrain with the buildings as a layer. Roofs inside an
    area are left out. Enter a moment for the share in shade at that time; without one, it is the mean of the day.

    Proposed buildings stand on the bare ground, also in a surface model, and replace whatever they overlap. All figures
    are then given before and after. The report has the table and a plot of the shadows for each hour, ready to print.
    """

    def definitions(self) -> list[Any]:
        day, types = QgsProcessingParameterDateTime.Type.Date, define.SourceType
        areas = QgsProcessingParameterFeatureSource("AREAS", "Areas", [types.TypeVectorPolygon, types.TypeVectorLine])
        receiver, *panel = define_receiver()
        receiver.setDefaultValue(int(core.ReceiverKind.ROOFS_AND_STREETS))
        return [
            *define_scene(),
            define.explained(areas, "Polygons, or lines with a width, in any CRS. They may overlap."),
            define.number(quantities.WIDTH, "Width of lines (m)", "From side to side. Lines end square."),
            define.field(
                "NAME_FIELD", "Name field", "Names the areas. Left empty, a field called name does.", True, "AREAS"
            ),
            *define_buildings(),
            *define_canopy(),
            *define_proposed(),
            define.explained(
                QgsProcessingParameterDateTime("START", "Day", day, optional=True),
                "The day to count, or the first of several. Left empty, it is the day of the moment.",
            ),
            define.explained(
                QgsProcessingParameterDateTime("END", "Last day", day, optional=True),
                "The last day to count, up to a year on. Hours and irradiation are then sums over all the days.",
            ),
            define.explained(
                QgsProcessingParameterDateTime("DATETIME", "Or one moment", optional=True),
                "The moment of shade_share and of the shadows. The other fields are still for whole days.",
            ),
            *define_hours()[:2],
            define.explained(
                define_time_zone(default=None),
                "The clock of all times. With local, it is that of the place. Left empty, a moment is in UTC, and the "
                "other times are true solar time.",
            ),
            define.number(
                quantities.SHADOW_STEP,
                "Minutes between shadows",
                "Without a moment, shadows are drawn this far apart through the first day, while the sun is well up.",
                advanced=True,
            ),
            *_define_thresholds(),
            *_define_ground(),
            define.explained(receiver, "Says which way each place is tilted. Roofs and streets suits terrain too."),
            *panel,
            *define_weather(),
            define_linke(advanced=True),
            define_sun_refraction(),
            define.explained(
                define.area(mask=False)[0],
                "Where the change and the shadows are mapped. Left empty, that is as far as the proposal's shadow "
                "goes, or else round the areas. All areas get their figures in any case.",
            ),
            *define.search(),
            *define.resources(),
            table_output(
                "OUTPUT",
                "Sun on areas",
                types.TypeVectorAnyGeometry,
                "The areas with their own fields, and with the means sun_hours, sunny_share, shade_share, irradiation "
                "in kWh/m² and svf, over their open_area in m². Shares run from 0 to 1, and covered is the share that "
                "lies on the DEM. With proposed buildings, there are also fields ending in _after, and affected.",
                {"graded": "sun_hours", "ramp": "inferno", "unit": "h", "flat": True},
                ticked=True,
            ),
            *raster_outputs(AREA_SUN, ticked=0),
            table_output(
                "SHADOWS",
                "Shadows",
                types.TypeVectorPolygon,
                "The outline of each kind of shadow at each time, with its area in m². The kind is existing, new, "
                "removed or trees.",
                SHADOW_STYLE,
            ),
            report_output("One HTML file with a plan, the table and the shadow plots. It prints on A4 or Letter."),
        ]

    def plan(self, inputs: Inputs) -> Run:
        scene, options = read_scene(inputs), inputs.settings() | read_weather(inputs)
        options |= inputs.numbers("WIDTH", "STEP", "LINKE", "CELL_SIZE", *map(str.upper, SunnyEnough.__annotations__))
        options |= {key.lower(): inputs.day(key) for key in ("START", "END") if inputs.given(key)}
        options |= {key.lower(): inputs.text(key) for key in ("FROM_TIME", "TO_TIME")}
        if inputs.given("DATETIME"):
            options["time"], self._styles["OUTPUT"] = inputs.moment("DATETIME"), SHADE_STYLE
        options |= {"time_zone": read_time_zone(inputs), "sun_refraction": inputs.switch("SUN_REFRACTION")}
        options |= {"proposed": read_proposed(inputs), "terrain": read_heights_raster(inputs, "TERRAIN")}
        options |= {"roofs": inputs.chosen("ROOFS", ROOFS), "receiver": read_receiver(inputs)}
        if (source := inputs.source("AREAS")) is None:
            raise InputError("AREAS cannot be read. Choose a layer of polygons or lines.", "AREAS")
        rows, own = list(features(source)), source.fields()
        areas = FeatureTable(
            [bytes(row.geometry().asWkb()) for row in rows], wkt(source.sourceCrs()) or "", _names(inputs, own, rows)
        )
        added = {name: bool if name == "affected" else float for name in area_fields(bool(options["proposed"]))}
        # An earlier run's figures would pass for this one's.
        kept = {field.name(): field for field in own if field.name().lower() not in area_fields(True)}
        if dropped := [name for name in own.names() if name not in kept]:
            inputs.notes.append(f"OUTPUT does not copy these fields, whose names are its own: {some_of(dropped)}.")
        crs = source.sourceCrs() if source.sourceCrs().isValid() else inputs.dem_crs
        layouts = {
            "OUTPUT": Schema({**kept, **added}, source.wkbType(), crs),
            "SHADOWS": Schema(SHADOW_FIELDS, QgsWkbTypes.Type.MultiPolygon, inputs.dem_crs),
        }

        def run(outputs: Outputs, log: core.Feedback) -> None:
            with outputs.tables(layouts, inputs=inputs.vector_files, resources=options["resources"]) as tables:
                tables.expect({"OUTPUT": len(rows), "SHADOWS": 0})
                wanted = {"shadows": "SHADOWS" in tables, "report": outputs.file("REPORT"), **outputs.rasters()}
                light = core.area_sun(scene, areas, **options, **wanted, feedback=log)
                if "OUTPUT" in tables:
                    copied = [as_column([row[name] for row in rows]).astype(object) for name in kept]
                    figures = [_rounded(name, light.areas[name]) for name in added]
                    tables["OUTPUT"].add_shapes(copied + figures, as_column(areas.wkb))
                if shadows := light.shadows:
                    columns = [shadows["time"], shadows["kind"], shadows["area"].round(1)]
                    tables["SHADOWS"].add_shapes(columns, shadows["geometry"])

        return run


def _names(inputs: Inputs, fields: Any, rows: list[Any]) -> dict[str, list[Any]]:
    header = next((name for name in fields.names() if name.lower() == "name"), "")
    if inputs.given("NAME_FIELD"):
        header = find_header(fields.names(), inputs.field_name("NAME_FIELD"), "NAME_FIELD", "AREAS")
    return {"name": [None if is_empty(row[header]) else row[header] for row in rows]} if header else {}


def _rounded(name: str, values: np.ndarray) -> np.ndarray:
    return values if values.dtype == bool else values.round(DIGITS.get(name.removesuffix(AFTER), 4))


def _define_thresholds() -> list[Any]:
    described = {
        quantities.LEAST_HOURS: (
            "Least hours of sun a day",
            "sunny_share is the share of an area that gets this much. Over several days, their mean counts.",
        ),
        quantities.LEAST_SUNNY_SHARE: (
            "Least sunny share",
            "An area that keeps this sunny share is not affected by the proposed buildings.",
        ),
        quantities.LEAST_KEPT_SHARE: (
            "Least part of the former sunny share",
            "An area that keeps this part of the sunny share that it had is not affected either.",
        ),
    }
    return [define.number(quantity, *texts, advanced=True) for quantity, texts in described.items()]


def _define_ground() -> list[Any]:
    roofs = define.choice(
        "ROOFS",
        "Roofs inside the areas are",
        ("Left out where buildings or terrain show them", "Left out, and found from walls too", "Counted"),
        "A surface model's roofs are known from the buildings or the bare terrain, or can be found from its walls. "
        "Count them for a roof terrace.",
        advanced=True,
    )
    roofs.setGuiDefaultValueOverride(1)
    return [
        roofs,
        define.explained(
            define.optional_raster("TERRAIN", "Bare terrain", ""),
            "The ground under a surface model, on which proposed buildings stand. Without it, that ground is "
            "interpolated from the open ground round each plot.",
            advanced=True,
        ),
        define.choice(
            "TERRAIN_Z_UNIT",
            "Height unit of the bare terrain",
            define.HEIGHT_UNITS,
            "These heights are taken as metres unless the file says otherwise. If they are in another unit, choose it.",
            advanced=True,
        ),
        define.number(
            quantities.SURFACE_CELL,
            "Cell size (m)",
            "Divides the DEM's cells, for sharper shadows. Left empty, bare terrain is divided into cells of 1 m if "
            "buildings are added to it.",
            advanced=True,
        ),
    ]
