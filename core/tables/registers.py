"""The columns in which registers of turbines and masts keep their sizes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from .cells import parse_number
from .heights import HEIGHT, TAG
from .words import find_column

_UNIT = "( in)?( m| ft| feet| met(er|re)s?)?( agl)?$"
_HIGH = "(height|hgt|ht|h)"
# Patterns for folded names, the surest first, by the attributes of a Structure.
SIZES = {
    "height": (
        rf"^(t ttlh|((blade |max |turbine )?tip|total|overall) ?{_HIGH}?|{_HIGH} (to )?(blade )?tip){_UNIT}",
        rf"^(gesamt ?hoe?he|totalho[jy]?de?|tiphoogte|hauteur totale?|ht max|altura total){_UNIT}",
        rf"^(height of turbines?|(turbine|structure|tower|mast) ?height){_UNIT}",
        *HEIGHT,
    ),
    "hub_height": (
        rf"^(t hh|(turbine )?hub ?{_HIGH}?|{_HIGH} (to )?hub|naben ?hoe?he|navho[jy]?de?|ashoogte){_UNIT}",
        rf"^(hauteur (du )?(moyeu|mat nacelle)|ht nacelle|altura (de )?buje){_UNIT}",
    ),
    "rotor_diameter": (rf"^(t rd|dia|rotor ?(d|dia|diam\w*|durchmesser)?|diam\w* (du |de |del )?rotor){_UNIT}",),
}
TURBINE_COUNT = (r"^(no|number) of turbines$",)
_OSM_KEYS = ("height", "height:hub", "hub:height", "rotor:diameter")


def means_unknown(cell: object, is_altitude: bool) -> bool:
    """Registers write 0, -1 or -9999 for a size that they lack, and -999 or less for an altitude."""
    number = parse_number(str(cell))
    return number is not None and number <= (-999 if is_altitude else 0)


def find_size(headers: Sequence[str], attribute: str) -> str | None:
    place = find_column(headers, SIZES[attribute])
    return None if place is None else headers[place]


def with_size_tags(fields: Mapping[str, Sequence[object]]) -> dict[str, Sequence[object]]:
    """GDAL packs most of OpenStreetMap's tags into the field other_tags. Those about sizes get their own."""
    rows = [dict(TAG.findall(str(text))) for text in fields.get("other_tags", ())]
    return {**{key: [row.get(key) for row in rows] for key in _OSM_KEYS if any(key in row for row in rows)}, **fields}
