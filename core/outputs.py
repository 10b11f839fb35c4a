"""Every raster that a job can give, described once for its function, its dialog, its arrays and the reference."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any

import numpy as np

from .settings import CROWNS, HORIZONS, PANEL, SKY

SYMBOLS = {"1": "", "degree": "°", "metre": "m", "hour": "h", "percent": "%"}
DEM_NODATA = -32768.0  # −9999 is a real depth

Style = Mapping[str, Any]
"""A `ramp` of resources/ramps.json, or `classes` or `steps` as (value, #AARRGGBB, label). See the module `styles`."""


class Along(Enum):
    """What an output's bands stand for."""

    AZIMUTHS = auto()  # evenly spread, from north
    MONTHS = auto()  # named as in 2025-06
    MOMENTS = auto()  # named in ISO 8601, with their offset from UTC
    SUNS = auto()  # named as in Sun at azimuth 180.0°, elevation 30.0°


@dataclass(frozen=True)
class Output:
    key: str  # the function's argument, and in capitals the algorithm's parameter
    label: str
    unit: str
    help: str
    style: Style
    band_name: str = ""  # where the label would not do in a file
    dtype: str = "float32"
    nodata: float = -9999.0
    along: Along | None = None
    bands: tuple[str, ...] = ()  # the names of several, which only a run knows
    ignores: frozenset[str] = frozenset()  # settings of its run on which it does not depend
    is_mostly_runs: bool = False  # of zeros or nodata
    alias: str = ""  # its name in `arrays`, if that is not its key
    tag: str = ""  # its name in stored files, if that is not its key
    interval: float = 0.0  # seconds of which each band is the mean; it is named for their middle

    @property
    def name(self) -> str:
        return self.band_name or self.label

    @property
    def symbol(self) -> str:
        return symbol_of(self.unit)

    @property
    def band_names(self) -> tuple[str, ...]:
        return self.bands or (self.name,)

    @property
    def bytes_per_cell(self) -> int:
        return len(self.band_names) * np.dtype(self.dtype).itemsize

    def metadata(self, settings: Mapping[str, object]) -> dict[str, object]:
        return {key: value for key, value in settings.items() if key not in self.ignores}

    def encode(self, values: np.ndarray) -> np.ndarray:
        """(bands, rows, cols) in the stored type, from values with NaN for nodata. May reuse `values`."""
        if values.dtype.kind == "f" and np.isnan(values.min()):
            values[np.isnan(values)] = self.nodata
        return values.astype(self.dtype, copy=False).reshape(-1, *values.shape[-2:])


def symbol_of(unit: str) -> str:
    """As people write a unit that a file states."""
    return SYMBOLS.get(unit, unit.replace("m2", "m²"))


SKY_VIEW = (
    Output(
        "svf",
        "Sky view factor",
        "1",
        "The share of the sky's light that reaches the surface, from 0 to 1.",
        {"ramp": "viridis"},
    ),
    Output(
        "svf_without_trees",
        "Sky view factor without trees",
        "1",
        "The sky view factor as if there were no trees. The difference is the sky that they take.",
        {"ramp": "viridis"},
        ignores=CROWNS,
    ),
    Output(
        "horizon",
        "Horizon",
        "degree",
        "How high the skyline stands above eye level, in degrees, with a band for each direction. It is 0 where there"
        " is no terrain that way.",
        {"ramp": "magma_reversed"},
        along=Along.AZIMUTHS,
        ignores=CROWNS | PANEL,
    ),
    Output(
        "horizon_distance",
        "Horizon distance",
        "metre",
        "How far away the skyline is on the map, in metres, with a band for each direction.",
        {"ramp": "cividis", "low": 0},
        along=Along.AZIMUTHS,
        ignores=CROWNS | PANEL,
    ),
    Output(
        "slope",
        "Slope",
        "degree",
        "How steep the ground is, in degrees from level.",
        {"ramp": "magma_reversed", "low": 0},
        ignores=HORIZONS | CROWNS,
    ),
    Output(
        "aspect",
        "Aspect",
        "degree",
        "The compass direction that the ground faces: 0 is north and 90 east. Level ground is nodata.",
        {"ramp": "twilight", "compass": True},
        ignores=HORIZONS | CROWNS,
    ),
    Output(
        "sky_fraction",
        "Visible sky fraction",
        "1",
        "The share of the sky that is in sight, from 0 to 1.",
        {"ramp": "viridis"},
    ),
    Output(
        "openness",
        "Openness",
        "degree",
        "The mean angle from straight up to the horizon: 90° on a plain, more on ridges and less in hollows.",
        {"ramp": "cividis"},
        ignores=CROWNS | PANEL,
    ),
    Output(
        "terrain_view",
        "Terrain view factor",
        "1",
        "The share of the view that terrain fills, which is 1 less the sky view factor.",
        {"ramp": "viridis_reversed"},
    ),
    Output(
        "negative_openness",
        "Negative openness",
        "degree",
        "The openness of the terrain turned upside down: 90° on a plain, and more in ditches and hollows. It needs a "
        "search of its own, which doubles the time.",
        {"ramp": "cividis"},
        ignores=CROWNS | PANEL,
    ),
    Output(
        "shielding",
        "Cosmogenic shielding factor",
        "1",
        "For exposure dating: the share of cosmic rays that passes the horizon and the surface's own tilt.",
        {"ramp": "viridis"},
        ignores=CROWNS,
    ),
)
HORIZON = tuple(output for output in SKY_VIEW if output.along)
SLOPE = tuple(output for output in SKY_VIEW if output.key in ("slope", "aspect"))
SHADOW = (
    Output(
        "output",
        "Shadow",
        "",
        "0 is lit, 1 faces away from the sun, 2 is shaded by terrain or buildings, and 3 by trees.",
        {
            "classes": [
                [0, "#90ffe9a8", "Lit"],
                [1, "#c81b2a4a", "Faces away from the sun"],
                [2, "#a04a6fa5", "Shaded by terrain or buildings"],
                [3, "#a0338a4d", "Shaded by trees"],
            ],
            "needs": {3: "CANOPY"},
            "temporal": True,
        },
        band_name="Shadow: 0 lit, 1 self-shaded, 2 terrain-shaded",
        dtype="uint8",
        nodata=255,
        along=Along.MOMENTS,
        alias="shadow",
    ),
    Output(
        "correction",
        "Shortwave correction factor",
        "1",
        "For weather models: multiply direct sunlight on level ground by it to get that on the real terrain, per unit"
        " of map area (Müller and Scherer 2005). It is 1 on a lit plain and 0 in shadow.",
        {"ramp": "cividis", "low": 0, "temporal": True},
        along=Along.MOMENTS,
    ),
    Output(
        "shade_hours",
        "Hours of shade",
        "hour",
        "For a series: how long each cell is shaded while the sun is up. Night does not count.",
        {"ramp": "magma_reversed", "low": 0},
        band_name="Shade while the sun is up",
    ),
)
SUN_HOURS = (
    Output(
        "hours",
        "Sun hours",
        "hour",
        "Hours of direct sun in the whole span.",
        {"ramp": "inferno"},
        band_name="Direct sun",
        ignores=SKY,
    ),
    Output(
        "irradiation", "Irradiation", "kWh/m2", "The solar energy of the whole span, in kWh/m².", {"ramp": "inferno"}
    ),
    Output(
        "monthly",
        "Irradiation by month",
        "kWh/m2",
        "The solar energy of each calendar month, in kWh/m², with a band for each.",
        {"ramp": "inferno"},
        band_name="Monthly irradiation",
        along=Along.MONTHS,
    ),
    Output(
        "loss",
        "Irradiation loss",
        "percent",
        "How much of the energy the surroundings take, in percent of what the same surface would get in the open.",
        {"ramp": "magma_reversed", "low": 0},
        band_name="Irradiation lost to terrain",
    ),
    Output(
        "beam",
        "Beam irradiation",
        "kWh/m2",
        "The part that comes straight from the sun, in kWh/m².",
        {"ramp": "inferno"},
    ),
    Output(
        "diffuse", "Diffuse irradiation", "kWh/m2", "The part that comes from the sky, in kWh/m².", {"ramp": "inferno"}
    ),
    Output(
        "reflected",
        "Reflected irradiation",
        "kWh/m2",
        "The part that the ground reflects, in kWh/m². Under a clear sky it is 0, unless that is asked for.",
        {"ramp": "inferno"},
    ),
    Output(
        "energy",
        "Sunlight per cell",
        "kWh",
        "In kWh, for adding up over a roof: the irradiation times the cell's area, measured along its slope unless "
        "the surface is level or a panel.",
        {"ramp": "inferno"},
        band_name="Sunlight on each cell",
    ),
)
AREA_SUN = (
    Output(
        "change",
        "Change in sun hours",
        "hour",
        "The hours of sun after the proposal less those before it, so a loss is negative. Under the proposed "
        "buildings it is nodata.",
        {"change": True},
        ignores=SKY,
    ),
)
FLICKER_HOURS = {
    "steps": [
        [0, "#00000000", "No flicker"],
        [8, "#ffe9a8", "Up to 8 h a year"],
        [30, "#fdb44b", "8 to 30 h a year"],
        [60, "#e8590c", "30 to 60 h a year"],
        [120, "#a61e4d", "60 to 120 h a year"],
        [None, "#4a1259", "Over 120 h a year"],
    ],
    "opacity": 0.8,
}
FLICKER = (
    Output(
        "output",
        "Hours of flicker",
        "hour",
        "How long rotors' shadows fall on the cell in the year, in the worst case. It is 0 beyond their reach.",
        FLICKER_HOURS,
        band_name="Flicker in the year, worst case",
        ignores=frozenset({"SUNSHINE", "WIND_ROSE"}),
    ),
    Output(
        "worst_day",
        "Worst day's flicker",
        "minute",
        "The most minutes of flicker on any one day, in the worst case.",
        {
            "steps": [
                [0, "#00000000", "No flicker"],
                [15, "#ffe9a8", "Up to 15 min a day"],
                [30, "#fdb44b", "16 to 30 min a day"],
                [60, "#e8590c", "31 to 60 min a day"],
                [120, "#a61e4d", "61 to 120 min a day"],
                [None, "#4a1259", "Over 120 min a day"],
            ],
            "opacity": 0.8,
        },
        ignores=frozenset({"SUNSHINE", "WIND_ROSE"}),
    ),
    Output(
        "expected",
        "Expected hours of flicker",
        "hour",
        "The hours a year that are left with the usual sunshine and winds, which must be given.",
        FLICKER_HOURS,
        band_name="Flicker to expect in a year",
    ),
)
IRRADIANCE = tuple(
    Output(key, label, "W/m2", text, {"ramp": "inferno", "low": 0, "temporal": True}, along=Along.MOMENTS, **names)
    for key, label, text, names in (
        (
            "output",
            "Irradiance",
            "All the sunlight on a square metre of the surface, in W/m², with a band for the mean of each step.",
            dict[str, Any](alias="total", tag="total"),
        ),
        ("beam", "Beam irradiance", "The part that comes straight from the sun, in W/m².", {}),
        ("diffuse", "Diffuse irradiance", "The part that comes from the sky, in W/m².", {}),
        ("reflected", "Reflected irradiance", "The part that the ground in view reflects, in W/m².", {}),
    )
)
SOLWEIG = (
    Output(
        "svf",
        "Sky view factor",
        "1",
        "A map to look at, from 0 for no sky to 1 for an open sky, as UMEP makes it. The light through crowns changes"
        " only this output.",
        {"ramp": "viridis"},
    ),
)
VIEWSHED = (
    Output(
        "output",
        "Viewshed",
        "",
        "How many observers see the cell. 0 is hidden, and nodata is out of range or a hole in the DEM.",
        {"ramp": "inferno_upper_reversed", "counts": True, "counted": "Seen by {}", "opacity": 0.8},
        band_name="Observers that see the cell",
        dtype="uint16",
        nodata=65535,
        is_mostly_runs=True,
        alias="count",
    ),
    Output(
        "height_needed",
        "Height needed",
        "metre",
        "How tall something on the cell must be for an observer to see it, in metres. It is 0 where the ground is "
        "seen.",
        {
            "steps": [
                [0, "#fde725", "Seen at the ground"],
                [2, "#a0da39", "Up to 2 m"],
                [5, "#4ac16d", "2 to 5 m"],
                [10, "#1fa187", "5 to 10 m"],
                [20, "#277f8e", "10 to 20 m"],
                [50, "#365c8d", "20 to 50 m"],
                [100, "#46327e", "50 to 100 m"],
                [None, "#59141e32", "Over 100 m"],
            ],
            "opacity": 0.8,
        },
        band_name="Height needed to be seen",
    ),
    Output(
        "status",
        "Visibility status",
        "",
        "Tells hidden cells (0) and visible ones (1) from those out of range (2). Holes in the DEM are nodata.",
        {"classes": [[0, "#59141e32", "Hidden"], [1, "#b4ffd21e", "Visible"], [2, "#00000000", "Out of range"]]},
        band_name="Status: 0 hidden, 1 visible, 2 out of range",
        dtype="uint8",
        nodata=255,
    ),
)
GROUP_TAG = "GROUP_"  # in metadata, with a group's value and then its name
SEEN_COLOURS = ("#fecf92", "#fb9b5f", "#e8555f", "#a8327d", "#5f187f", "#1d1147")


def _seen_in_steps(limits: tuple[float, ...], unit: str, nothing: str = "Hidden") -> Style:
    ranges = (f"{low:g} to {high:g}{unit}" for low, high in zip(limits, limits[1:]))
    labels = [f"Up to {limits[0]:g}{unit}", *ranges, f"≥ {limits[-1]:g}{unit}"]
    return {"steps": [[0, "#59141e32", nothing], *zip((*limits, None), SEEN_COLOURS, labels)], "opacity": 0.8}


VISUAL_IMPACT = (
    *(
        replace(
            VIEWSHED[0],
            key=key,
            label=f"{part.capitalize()} seen",
            help=f"How many {part} a viewer on the cell sees. Nodata is out of range or a hole in the DEM.",
            style={**VIEWSHED[0].style, "counted": "{} seen"},
            band_name="",
            alias="",
        )
        for key, part in (("output", "tips"), ("hubs", "hubs"))
    ),
    Output(
        "visible_height",
        "Visible height",
        "metre",
        "The most that is seen of any one structure, in metres down from its tip.",
        _seen_in_steps((10, 25, 50, 100, 150), " m"),
    ),
    Output(
        "vertical_angle",
        "Vertical angle",
        "degree",
        "How tall the structures look: the largest angle that the visible part of one takes up.",
        _seen_in_steps((0.25, 0.5, 1, 2, 5), "°"),
    ),
    Output(
        "horizontal_angle",
        "Horizontal angle",
        "degree",
        "How wide they look together: 360° less the largest gap between those that are seen. One alone gives 0.",
        _seen_in_steps((5, 15, 30, 60, 120), "°", "One or none seen"),
    ),
    Output(
        "groups",
        "Groups seen",
        "",
        "Which groups have a tip in sight. In the order of their names they count 1, 2, 4 and so on, and a cell has "
        "the sum: 1 is only the first, 2 only the second, and 3 both.",
        {"groups": True},
        dtype="uint16",
        nodata=65535,
        is_mostly_runs=True,
    ),
)
VISIBILITY_INDEX = (
    Output(
        "output",
        "Visibility index",
        "1",
        "The visible share of the terrain in range, from 0 to 1.",
        {"ramp": "inferno", "low": 0},
        band_name="Visible share of the terrain in range",
        alias="share",
    ),
    Output(
        "area",
        "Visible area",
        "km2",
        "How much terrain is in sight, in km² as measured on a map.",
        {"ramp": "inferno", "low": 0},
    ),
)
SUBGRID = (
    Output("svf", "Mean sky view factor", "1", "From 0 for no sky to 1 for an open sky.", {"ramp": "viridis"}),
    Output(
        "standard_error",
        "Standard error",
        "1",
        "How uncertain the sampling leaves each mean sky view factor.",
        {"ramp": "magma_reversed", "low": 0},
        band_name="Standard error of the mean sky view factor",
    ),
    Output("slope", "Mean slope", "degree", "In degrees from level.", {"ramp": "magma_reversed", "low": 0}),
    Output(
        "horizon",
        "Mean horizon",
        "degree",
        "How high the skyline stands above the fine cells, in degrees, with a band for each direction.",
        {"ramp": "magma_reversed"},
        along=Along.AZIMUTHS,
    ),
    Output(
        "horizon_error",
        "Standard error of the horizon",
        "degree",
        "How uncertain the sampling leaves each mean horizon.",
        {"ramp": "magma_reversed", "low": 0},
        along=Along.AZIMUTHS,
    ),
)
# These are no rasters, but variables of NetCDF files and columns of the zones' table.
MODEL_TERMS = (
    Output("covered", "Covered share", "1", "The share of the area that has heights. The means are of that part.", {}),
    Output("sky_view", "Sky view per map area", "1", "The mean of the sky view factor / cos(slope).", {}),
    Output(
        "terrain_config",
        "Terrain configuration per map area",
        "1",
        "The mean of ((1 + cos(slope)) / 2 - sky view factor) / cos(slope).",
        {},
    ),
    Output("sky_view_error", "Standard error of sky_view", "1", "It is also that of terrain_config.", {}),
    Output("northness", "Tilt to the north", "1", "The mean of tan(slope) cos(aspect), from every cell.", {}),
    Output("eastness", "Tilt to the east", "1", "The mean of tan(slope) sin(aspect), from every cell.", {}),
    Output("height_std", "Standard deviation of the heights", "metre", "From every cell.", {}),
)
BEAM_TABLE = (
    Output(
        "beam_factor",
        "Mean shortwave correction factor",
        "1",
        "Multiply direct sunlight on level ground by it to get that on the real terrain, per unit of map area.",
        {},
    ),
    Output("beam_factor_error", "Standard error of beam_factor", "1", "It is 0 where every cell was taken.", {}),
)
COAST = (
    Output(
        "output",
        "Coast mask",
        "",
        "1 on land and near it, 0 on the open sea, and nodata where the DEM has none.",
        {"classes": [[0, "#b01f4e79", "Open sea"], [1, "#60d9c98c", "Land or near it"]]},
        band_name="Mask: 1 land or near it, 0 open sea",
        dtype="uint8",
        nodata=255,
    ),
    Output(
        "coast_distance",
        "Distance to the coast",
        "metre",
        "The straight distance to the nearest coast, in metres. It is 0 on land.",
        {"ramp": "viridis_reversed", "low": 0},
        tag="distance",
    ),
)
SURFACE = (
    Output(
        "output",
        "Surface",
        "metre",
        "The ground with its buildings, in metres.",
        {"ramp": "cividis"},
        nodata=DEM_NODATA,
    ),
    Output(
        "canopy",
        "Canopy",
        "metre",
        "Metres of tree above the ground, or above the roof that it overhangs; else 0.",
        {
            "steps": [
                [0, "#00000000", "No tree"],
                [5, "#b2f2bb", "Up to 5 m"],
                [10, "#69db7c", "5 to 10 m"],
                [20, "#2f9e44", "10 to 20 m"],
                [None, "#14532d", "Over 20 m"],
            ]
        },
        band_name="Canopy height",
    ),
)
LIDAR = (
    SURFACE[0],
    Output("terrain", "Terrain", "metre", "The bare ground, in metres.", {"ramp": "cividis"}, nodata=DEM_NODATA),
    SURFACE[1],
)
MERGED = (
    Output(
        "output",
        "Merged DEM",
        "",
        "One raster of all the tiles, in their own height unit.",
        {"ramp": "cividis"},
        band_name="Elevation",
        nodata=DEM_NODATA,
    ),
)
DOWNLOADED = (
    Output(
        "output",
        "Terrain",
        "metre",
        "Metres above sea level (EGM2008), in WGS 84.",
        {"ramp": "cividis"},
        band_name="Elevation",
        nodata=DEM_NODATA,
    ),
)
