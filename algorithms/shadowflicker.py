"""ridgeline:shadowflicker"""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

from qgis.core import QgsProcessingParameterString

from .. import core
from ..core import quantities
from ..core.clock import LOCAL
from ..core.outputs import FLICKER
from ..core.settings import FLICKER_SEARCH
from .support.base import WIND, Algorithm, Run
from .support.inputs import parameters as define
from .support.inputs.heights import FIELD_HELP, unit_parameter
from .support.inputs.layers import Inputs
from .support.inputs.point_tables import PointKeys
from .support.inputs.points import define_points, read_sites
from .support.inputs.scene import define_scene, read_scene
from .support.inputs.structures import define_structures, read_structures
from .support.inputs.sun import define_time_zone
from .support.outputs.destinations import raster_outputs, report_output, table_output
from .support.outputs.results import Outputs
from .support.outputs.tables import Schema, Tables

RECEPTORS = PointKeys("RECEPTORS", *(f"RECEPTOR_{key}" for key in PointKeys()[1:]))._replace(height="OBSERVER_HEIGHT")
SUMMARY = {
    "receptor": str,
    "hours": float,
    "days": int,
    "worst_minutes": int,
    "worst_date": str,
    "days_over": int,
    "exceeds": bool,
    "expected_hours": float,
}
CALENDAR = {
    "receptor": str,
    "turbine": str,
    "start": str,
    "end": str,
    "minutes": int,
}  # as text, times keep their clock


class ShadowFlicker(Algorithm):
    NAME = "shadowflicker"
    TITLE = "Shadow flicker"
    GROUP = WIND
    TAGS = "shadow flicker, wind turbine, wind farm, rotor, receptor, shutdown, calendar, impact assessment, eia"
    ADVANCED = ("POINT", "SURROUNDINGS", "EXTENT", "MASK", "SECTORS")
    HELP = """
    Counts how long the shadows of turning rotors fall on each cell and on each house. Choose a DEM and the turbines,
    with their hub heights and rotor diameters. Add houses as receptors to get their sums, a calendar of every spell
    for a shutdown schedule, and a report.

    The convention is the worst case of German practice. The sky is clear, and each rotor always turns and faces the
    sun. A rotor is an upright disc, and the sun a point. The year is taken minute by minute, 2 m above the ground. A
    minute counts if the sun is more than 3° high and above the terrain, so a hidden turbine casts no flicker. It
    counts once for all turbines. The usual limits are 30 hours a year and 30 minutes a day.

    Under Advanced Parameters, give the months' sunshine and the winds' directions to get the hours to expect too.
    """

    def definitions(self) -> list[Any]:
        kinds = define.SourceType
        receptors = define.PointsInput("RECEPTORS", "Receptors", [kinds.TypeVector], optional=True)
        year = define.number(
            quantities.YEAR.but(default=0), "Year", "The year of the calendar. Left empty, it is this one."
        )
        year.setDefaultValue(None)
        return [
            *define_scene(),
            *define_structures(plain=("hub_height", "rotor_diameter")),
            define.explained(receptors, "Houses or windows, as points in any CRS. Footprints are filled with points."),
            define.field(
                RECEPTORS.name_field, "Receptor name field", "Left empty, they are numbered from 1.", layer="RECEPTORS"
            ),
            define.number(
                quantities.OBSERVER_HEIGHT.but(default=FLICKER_SEARCH.observer_height),
                "Receptor height (m)",
                "How high above the ground the flicker is counted, on the maps too.",
                True,
            ),
            define.field(
                RECEPTORS.height_field,
                "Receptor height field",
                f"Gives each receptor its own height. {FIELD_HELP}",
                True,
                "RECEPTORS",
            ),
            define.choice(
                RECEPTORS.height_mode,
                "Receptor heights are",
                ("Above the ground", "Absolute"),
                "Choose Absolute if the field holds altitudes, measured from the same zero as the DEM's.",
                advanced=True,
            ),
            unit_parameter(RECEPTORS.height_unit, "Unit of the receptors' height field"),
            *(one for one in define_points(FLICKER_SEARCH) if one.name() == "POINT_SPACING"),
            year,
            define_time_zone(advanced=True, default=LOCAL),
            define.number(
                quantities.FLICKER_DISTANCE,
                "Reach of the flicker (m)",
                "Farther from a turbine, its shadow is too faint to count. British practice takes ten rotor diameters.",
            ),
            define.number(quantities.YEARLY_LIMIT, "Limit (hours a year)", "Receptors with more are marked.", True),
            define.number(quantities.DAILY_LIMIT, "Limit (minutes a day)", "Receptors with more are marked.", True),
            _numbers(
                "SUNSHINE",
                "Sunshine of each month (hours)",
                "Twelve numbers from January on, as a climate table has them, such as 45 70 120 170 220 215 220 205 "
                "150 105 50 35. They give the hours to expect.",
            ),
            _numbers(
                "WIND_ROSE",
                "Wind rose",
                "How often the wind comes from each of 8, 12, 16 or 36 sectors, clockwise from north, in any unit. "
                "It gives the hours to expect, since a rotor that is turned aside casts a narrower shadow.",
            ),
            define.number(
                quantities.LOWEST_SUN, "Lowest sun (°)", "A lower sun is too dim to cast flicker.", advanced=True
            ),
            *(one for one in define.search(FLICKER_SEARCH) if one.name() in ("SECTORS", "ACCURACY", "ENGINE")),
            *define.area(),
            *define.resources(tiled=True),
            *raster_outputs(FLICKER),
            table_output(
                "SUMMARY",
                "Flicker at receptors",
                kinds.TypeVectorPoint,
                f"A point per receptor. Fields: {', '.join(SUMMARY)}. The last three are the days over the daily "
                "limit, whether either limit is passed, and the hours to expect.",
                {
                    "marker": {"name": "circle", "outline_color": "#1d2733", "size": "2.6"},
                    "by": "CASE WHEN exceeds THEN 2 WHEN hours > 0 THEN 1 ELSE 0 END",
                    "categories": [
                        ["No flicker", {"color": "#ffffff"}],
                        ["Within the limits", {"color": "#1971c2"}],
                        ["Over a limit", {"color": "#c92a2a", "size": "3.2"}],
                    ],
                    "label": "receptor",
                },
                ticked=True,
            ),
            table_output(
                "CALENDAR",
                "Flicker calendar",
                kinds.TypeVector,
                f"A row for each spell of each turbine at each receptor. Fields: {', '.join(CALENDAR)}. Times are on "
                "the local clock, with their offset from UTC.",
                {},
            ),
            report_output("One HTML file with the receptors against the limits, and each one's calendar."),
        ]

    def plan(self, inputs: Inputs) -> Run:
        scene, settings = read_scene(inputs), inputs.settings(None)
        turbines, crs = read_structures(inputs)
        receptors, receptor_crs = None, None
        if inputs.given("RECEPTORS"):
            receptors, receptor_crs = read_sites(inputs, core.Site(0, 0), keys=RECEPTORS)
        search = inputs.numbers("SECTORS", "ACCURACY", "ENGINE", "OBSERVER_HEIGHT", "HORIZON_FLOOR")
        options = {
            **settings,
            **inputs.numbers("YEAR", "DISTANCE", "YEARLY_LIMIT", "DAILY_LIMIT"),
            **{key.lower(): _read_numbers(inputs, key) for key in ("SUNSHINE", "WIND_ROSE")},
            "search": replace(FLICKER_SEARCH, **search),
            "time_zone": inputs.text("TIME_ZONE"),
            "crs": crs,
            "receptor_crs": receptor_crs or "",
        }

        def run(outputs: Outputs, log: core.Feedback) -> None:
            rasters = outputs.rasters()
            if receptors is None:
                if needing := [key for key in ("SUMMARY", "CALENDAR", "REPORT") if outputs.wanted(key)]:
                    if not rasters:
                        raise core.InputError(f"{needing[0]} is about receptors. Give RECEPTORS.", "RECEPTORS")
                    tell = log.info if outputs.is_only_shown("SUMMARY") else log.warn  # a dialog starts with it ticked
                    tell(f"There are no RECEPTORS, so the maps are made, but not {', '.join(needing)}.")
                core.shadow_flicker(scene, turbines, **options, **rasters, feedback=log)
                return
            layouts: dict[str, Any] = {"SUMMARY": SUMMARY, "CALENDAR": Schema(CALENDAR)}
            with outputs.tables(layouts, inputs.dem_crs, inputs.vector_files, settings["resources"]) as tables:
                report = outputs.file("REPORT")
                _add(
                    tables,
                    core.shadow_flicker(scene, turbines, receptors, **options, **rasters, report=report, feedback=log),
                )

        return run


def _numbers(key: str, label: str, text: str) -> Any:
    return define.explained(QgsProcessingParameterString(key, label, optional=True), text, advanced=True)


def _read_numbers(inputs: Inputs, key: str) -> list[float] | None:
    """Where spaces or semicolons part the numbers, a comma within one is its decimal mark."""
    if not (text := (inputs.text(key) or "").strip("[]() ")):
        return None
    parts = re.split(r",?[\s;]+" if re.search(r"[\s;]", text) else ",", text)
    try:
        return [float(part.replace(",", ".")) for part in parts]
    except ValueError:
        raise core.InputError(f"{key} is {text!r}. Give plain numbers with spaces between them.", key) from None


def _add(tables: Tables, found: list[core.Flicker]) -> None:
    tables.expect({"SUMMARY": len(found), "CALENDAR": sum(one.spells for one in found)})
    for one in found:
        if "SUMMARY" in tables:
            tables["SUMMARY"].add([one.name, *(getattr(one, name) for name in list(SUMMARY)[1:])], one.x, one.y)
        if "CALENDAR" in tables and one.spells:
            rows = [(s.turbine, s.start.isoformat(), s.end.isoformat(), s.minutes) for s in one.calendar()]
            tables["CALENDAR"].add([one.name, *zip(*rows)])
