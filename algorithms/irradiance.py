"""ridgeline:irradiance"""

from __future__ import annotations

from collections.abc import Callable
from datetime import datetime
from functools import partial
from typing import Any

import numpy as np
from qgis.core import QgsProcessingParameterDateTime

from .. import core
from ..core import quantities
from ..core.settings import PROFILE_SEARCH
from ..core.sites.irradiance import Sums
from ..core.writers.series import COLUMNS, TENTHS, series_columns
from .support.base import SUN, Algorithm, Run
from .support.inputs import parameters as define
from .support.inputs.buildings import define_buildings
from .support.inputs.layers import Inputs
from .support.inputs.points import define_points, read_sites, sites_on_dem
from .support.inputs.receiver import define_panel
from .support.inputs.scene import define_canopy, define_scene, read_scene
from .support.inputs.sun import define_linke, define_time_zone, define_weather, read_weather
from .support.outputs.destinations import table_output
from .support.outputs.results import Outputs
from .support.outputs.tables import Schema, Tables

MOST_SITES_IN_MEMORY = 3
SERIES = dict.fromkeys(COLUMNS, float) | {"site": str, "time": datetime, "shaded": bool}
SUMMARY = {"site": str, "tilt": float, "azimuth": float} | dict.fromkeys(Sums._fields[:-1], float)
SUMMARY |= {"year": int, "month": int, "ground": float, "sun_hours": float, "sky": str}


class PanelIrradiance(Algorithm):
    NAME = "irradiance"
    TITLE = "Irradiance on panels"
    GROUP = SUN
    TAGS = "sun, solar, irradiance, photovoltaic, pv, panel, facade, weather, epw, pvgis, pvlib, time series, shade"
    ADVANCED = ("TILT_FIELD", "AZIMUTH_FIELD", "SECTORS", "DISTANCE", "CANOPY", "BUILDINGS", "BUILDING_HEIGHT_FIELD")
    HELP = """
    Computes the sunlight on a panel, a roof or a façade at each point, hour by hour, with the shade of everything round
    it. It also sums the light by month and year, and tells how much of it the shade takes.

    Give a weather file to learn what the panel will really get. Without one, the sky is always clear, which overstates
    a year in most climates. A typical year, as PVGIS offers it for free, serves for any year.

    Each point may have its own tilt and azimuth in two fields. A façade has a tilt of 90°. Put its point a little
    outside the wall, and enter its height above the ground as the observer height.

    Each time in the series is in UTC, and lies in the middle of the interval that its row stands for. The field shaded
    is for that very moment, while the light counts the shade of the whole interval. It is false at night too, so for
    hours of sun take sun_hours in the sums, or add up sun_minutes. For those of the ground, set the tilt to 0.
    """

    def definitions(self) -> list[Any]:
        day, types = QgsProcessingParameterDateTime.Type.Date, define.SourceType
        first, last = (
            QgsProcessingParameterDateTime(key, label, day, optional=True)
            for key, label in (("START", "First day"), ("END", "Last day"))
        )
        return [
            *define_scene(),
            *define_canopy(),
            *define_buildings(),
            *define_points(PROFILE_SEARCH),
            *define_weather(),
            *define_panel(advanced=False),
            define.field(
                "TILT_FIELD",
                "Tilt field",
                "Gives each point its own tilt. Where the field is empty, the panel tilt holds.",
            ),
            define.field(
                "AZIMUTH_FIELD",
                "Azimuth field",
                "Gives each point its own direction. Where the field is empty, the panel azimuth holds.",
            ),
            define.explained(
                first,
                "The first day of the series. Left empty, you get all days of the weather, or without weather this "
                "year.",
                True,
            ),
            define.explained(last, "The last day of the series. With a first day but no last, you get one day.", True),
            define.number(
                quantities.SERIES_STEP,
                "Minutes between rows",
                "A shorter step shows when shadows pass. Left empty, there is a row for each of the weather's, or one "
                "an hour.",
                advanced=True,
            ),
            define.explained(
                define_time_zone(),
                "The clock of a weather table whose times name none, such as +01:00 or Europe/Zurich.",
                advanced=True,
            ),
            define_linke(advanced=True),
            *define.search(PROFILE_SEARCH, without=["OBSERVER_HEIGHT", "ENGINE"]),
            *define.resources(),
            table_output(
                "OUTPUT",
                "Time series",
                types.TypeVector,
                f"A row per site and time, in W/m². CSV is by far the fastest format. Fields: {', '.join(SERIES)}.",
                {},
                ticked=True,
            ),
            table_output(
                "SUMMARY",
                "Sums by month and year",
                types.TypeVectorPoint,
                "In kWh/m², with the loss to shade in percent. The row for a whole year has an empty month. The field "
                "ground is the height of the surface on which the site stands, and sun_hours is how long the sun can "
                "reach the panel, whatever the clouds. "
                f"Fields: {', '.join(SUMMARY)}.",
                {"marker": {"name": "square", "color": "#ffd21e", "outline_color": "#1d2733", "size": "3"}},
                ticked=True,
            ),
        ]

    def plan(self, inputs: Inputs) -> Run:
        scene, resources = read_scene(inputs), inputs.resources()
        sites, crs = read_sites(inputs, core.Panel(0, 0), {"tilt": "TILT_FIELD", "azimuth": "AZIMUTH_FIELD"})
        options: dict[str, Any] = {
            **read_weather(inputs),
            **{key.lower(): inputs.day(key) for key in ("START", "END") if inputs.given(key)},
            "crs": crs,
            "tilt": inputs.number("TILT"),
            "azimuth": inputs.optional_number("PANEL_AZIMUTH"),
            "step": inputs.optional_number("STEP"),
            "time_zone": inputs.text("TIME_ZONE") or "UTC",
            "linke": inputs.number("LINKE"),
            "search": inputs.search(PROFILE_SEARCH),
        }

        def run(outputs: Outputs, log: core.Feedback) -> None:
            csv = outputs.csv("OUTPUT", is_large=len(sites) > MOST_SITES_IN_MEMORY)
            layouts = {"SUMMARY": Schema.points(SUMMARY, inputs.dem_crs)} | ({} if csv else {"OUTPUT": Schema(SERIES)})
            with outputs.tables(layouts, inputs=inputs.vector_files, resources=resources) as tables:
                each = partial(_add_site, tables, len(sites), partial(sites_on_dem, scene, sites, crs))
                core.site_irradiance(scene, sites, **options, series=csv, each=each, resources=resources, feedback=log)

        return run


def _add_site(tables: Tables, count: int, usable: Callable[[], int], site: core.Irradiance) -> None:
    tables.expect({"OUTPUT": len(site.times), "SUMMARY": len(site.sums.year)}, count, usable)  # all are like the first
    if "OUTPUT" in tables:
        columns = (values if values.dtype == bool else values / TENTHS for values in series_columns(site))
        tables["OUTPUT"].add([site.name, site.times, *columns])
    if "SUMMARY" in tables:
        year, month, *sums, hours = site.sums
        row = [site.name, site.tilt, site.azimuth, year, np.where(month, month, np.nan), *np.round(sums, 3)]
        tables["SUMMARY"].add([*row, site.ground, np.round(hours, 2), site.sky], site.x, site.y)
