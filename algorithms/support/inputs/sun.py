"""The parameters of the sun, the weather and the clock, and their values as core takes them."""

from __future__ import annotations

from functools import cache
from typing import Any
from zoneinfo import available_timezones

from qgis.core import QgsProcessingParameterDefinition as Definition
from qgis.core import QgsProcessingParameterFile, QgsProcessingParameterString

from ....core import quantities
from ....core.clock import ABBREVIATIONS, LOCAL
from ....core.readers.weather.source import WeatherSource
from . import parameters as define
from .layers import Inputs

FILES = "Weather (*.epw *.csv *.json *.txt *.tsv *.dat *.smet *.tm2 *.nc *.nc4);;All files (*.*)"


def define_weather() -> list[Any]:
    return [
        define.explained(
            QgsProcessingParameterFile("WEATHER", "Weather", optional=True, fileFilter=FILES),
            "Measured sunlight, which brings in the clouds. Choose an EPW file, a table of time and irradiance as "
            "PVGIS or a station gives it, or a NetCDF grid such as ERA5's. Without it, the sky is always clear.",
        ),
        define.number(
            quantities.ALBEDO,
            "Ground albedo",
            "The share of light that the ground reflects: about 0.2 for grass. Snow's 0.7 holds only where the ground "
            "in view is sunlit snow; on a shaded slope, keep 0.2. It needs weather.",
            advanced=True,
        ),
        define.number(
            quantities.WEATHER_SHIFT,
            "Shift of the weather's clock (minutes)",
            "Corrects a weather file whose clock is off. Keep 0, unless the log tells you what to enter.",
            advanced=True,
        ),
        define.explained(
            QgsProcessingParameterString("WEATHER_COLUMNS", "Columns of the weather", optional=True),
            "Names a table's columns by header or number, or a grid's variables, as in time=Stamp, ghi=Pyr1. It can "
            "also give the unit and the zone, as in unit=kJ/m2, zone=+01:00. Left empty, all are found from the file.",
            advanced=True,
        ),
    ]


def read_weather(inputs: Inputs) -> dict[str, Any]:
    """The `weather` and `albedo` arguments."""
    path = inputs.text("WEATHER")
    weather = (
        WeatherSource(path, shift=inputs.number("WEATHER_SHIFT"), columns=inputs.text("WEATHER_COLUMNS"))
        if path
        else None
    )
    return {"weather": weather, "albedo": inputs.number("ALBEDO")}


ODD_OFFSETS = (-9.5, -3.5, -2.5, 3.5, 4.5, 5.5, 5.75, 6.5, 8.75, 9.5, 10.5, 12.75, 13.75)  # hours
NO_PLACES = ("Etc/", "SystemV/", "posix/", "right/")  # Etc/GMT+1 lies west of Greenwich, which misleads


def offered_zones() -> list[str]:
    """A list is searched by its entries' first letters, so cities come first. Saved models hold the plain names."""
    offsets = map(_offset, sorted([*range(-12, 15), *ODD_OFFSETS]))
    parts = (name.rpartition("/") for name in _places())
    cities = sorted(f"{city.replace('_', ' ')} ({region})" for region, _, city in parts)
    return [LOCAL, "UTC", *cities, *_places(), *offsets, *sorted(ABBREVIATIONS)]


@cache
def _places() -> list[str]:
    return sorted(name for name in available_timezones() if "/" in name and not name.startswith(NO_PLACES))


def _offset(hours: float) -> str:
    whole, minutes = divmod(round(abs(hours) * 60), 60)
    return f"{'-' if hours < 0 else '+'}{whole:02}:{minutes:02}"


def define_time_zone(advanced: bool = False, default: str | None = "UTC") -> Definition:
    """Text to a script, which gets `default`. A dialog offers a list, and starts from the zone of the place."""
    definition = QgsProcessingParameterString("TIME_ZONE", "Time zone", default, optional=True)
    definition.setMetadata({"widget_wrapper": {"value_hints": offered_zones()}})
    definition.setGuiDefaultValueOverride(LOCAL)
    text = (
        "The clock that times are given in. With local, it is that of the place that you study. A name such as "
        "Europe/Zurich follows summer time too, and an offset such as +01:00 does not."
    )
    return define.explained(definition, text, advanced)


def read_time_zone(inputs: Inputs) -> str:
    """Empty where a script leaves it out, which then means UTC but earns no warning."""
    return (inputs.text("TIME_ZONE") or "") if inputs.given("TIME_ZONE") else ""


def define_hours() -> list[Any]:
    """The part of each day that counts."""
    return [
        _clock(
            "FROM_TIME",
            "Count each day from",
            "Leaves out the sun before this time of day. Enter one such as 10:00, or nothing for the whole morning.",
        ),
        _clock(
            "TO_TIME",
            "Count each day until",
            "Leaves out the sun after this time of day. Enter one such as 14:00, or nothing for the whole evening.",
        ),
        define.explained(
            define_time_zone(advanced=True, default=None),
            "The clock of those two times, such as local or +01:00; empty is true solar time, with the sun "
            "highest at 12:00. It is also the clock of a weather table that names none; "
            "there, empty lets the sun tell.",
        ),
    ]


def _clock(key: str, label: str, text: str) -> Any:
    return define.explained(QgsProcessingParameterString(key, label, optional=True), text, advanced=True)


def define_linke(advanced: bool = False) -> Definition:
    return define.number(
        quantities.LINKE,
        "Linke turbidity",
        "How hazy a cloudless sky is, which dims the sun. Enter 2 for very clear air, 3 for usual air, and 6 "
        "or more for polluted air.",
        advanced,
    )


def define_sun_refraction() -> Definition:
    return define.switch(
        "SUN_REFRACTION",
        "Atmospheric refraction of the sun",
        False,
        "Air makes a low sun look up to 0.6° higher than it is. Tick this to use the sun as it is seen.",
    )
