"""The parameters that say how a field of heights is meant, and its reading by core."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from ....core import quantities
from ....core.scene.from_tables import HeightChoice
from ....core.tables.feature_table import find_header
from ....core.tables.heights import FLOORS, Heights
from . import parameters as define
from .layers import Inputs
from .values import wkt

UNITS = {
    "From the field": "",
    "Metre": "m",
    "Foot": "ft",
    "US survey foot": "ftUS",
    "Centimetre": "cm",
    "Decimetre": "dm",
}
MODES = {"As the ground tells": None, "Above the ground": False, "Absolute": True}
FIELD_HELP = "A cell may name its unit, as in 40 ft, and so may the field, as in height_ft."


def unit_parameter(key: str, label: str, takes_floors: bool = False) -> Any:
    text = (
        "The unit of plain numbers in the height field. Left alone, it is the one in the field's name, feet if the "
        "layer's CRS is in feet, and else metres."
    )
    return define.choice(key, label, [*UNITS, *["Floors"] * takes_floors], text, advanced=True)


def mode_parameter(key: str, label: str) -> Any:
    text = (
        "Says what the heights count from. Choose Absolute for heights of the tops above sea level. Left alone, they "
        "count from the ground unless they plainly cannot, and the log says what was taken."
    )
    return define.choice(key, label, list(MODES), text, advanced=True)


def storey_parameter() -> Any:
    text = "Turns a number of floors into metres, for buildings that have no height."
    return define.number(quantities.STOREY_HEIGHT, "Height of one floor (m)", text, advanced=True)


def find_field(inputs: Inputs, headers: Sequence[str], key: str, layer: str) -> str:
    return find_header(headers, inputs.field_name(key), key, layer)


def choice_of(inputs: Inputs, unit_key: str) -> HeightChoice:
    choice = HeightChoice(unit=inputs.chosen(unit_key, [*UNITS.values(), FLOORS]), dem_crs=wkt(inputs.dem_crs) or "")
    return choice._replace(storey=inputs.number("STOREY_HEIGHT")) if inputs.offered("STOREY_HEIGHT") else choice


def heights_in(
    inputs: Inputs, fields: Mapping[str, Sequence[object]], field: str, crs: str | None, unit_key: str
) -> Heights:
    return choice_of(inputs, unit_key).read(fields, field, crs or "")
