"""Height units: what their names mean, and whether heights are plausible in them."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from enum import IntEnum

import numpy as np

from ..errors import InputError
from .cells import StoredCells
from .crs import parse_crs


class ZUnit(IntEnum):
    FROM_FILE = 0
    METRE = 1
    FOOT = 2
    US_SURVEY_FOOT = 3
    CENTIMETRE = 4
    DECIMETRE = 5


METRES = {
    ZUnit.METRE: 1.0,
    ZUnit.FOOT: 0.3048,
    ZUnit.US_SURVEY_FOOT: 1200 / 3937,
    ZUnit.CENTIMETRE: 0.01,
    ZUnit.DECIMETRE: 0.1,
}
STANDARD_GRAVITY = 9.80665  # m/s², which turns geopotential into height
METRIC_PREFIXES = {
    "": ("", 1.0),
    "k": ("kilo", 1000.0),
    "d": ("deci", 0.1),
    "c": ("centi", 0.01),
    "m": ("milli", 0.001),
}
LENGTHS = {
    name: metres
    for names, metres in (
        *((f"{letter}m {word}metre {word}meter", metres) for letter, (word, metres) in METRIC_PREFIXES.items()),
        ("masl mamsl gpm geopotentialmetre geopotentialmeter", 1.0),
        ("ft foot feet internationalfoot internationalfeet footinternational", METRES[ZUnit.FOOT]),
        ("usft ftus footus feetus usfoot usfeet ussurveyfoot ussurveyfeet", METRES[ZUnit.US_SURVEY_FOOT]),
        ("inch inches", 0.0254),
        ("yd yard", 0.9144),
        ("fathom", 1.8288),
    )
    for name in names.split()
}
GEOPOTENTIAL = re.compile(r"m2(s-2|/s2)|j(kg-1|/kg)")
FACTOR = re.compile(r"\s*(\d*\.?\d+(?:e[-+]?\d+)?)?[\s*]*(.*)", re.S)
POWER_OR_RATE = re.compile(r"^[a-z]+\d\b|[/*^²³⁻]|-\d\b|\bper\b")

DEEPEST, HIGHEST = -11_100.0, 9000.0  # metres, on Earth
BEYOND_EARTH = 25_000.0
STEEPEST_TYPICAL, STEEPEST_IN_WHOLE_NUMBERS = 75.0, 60.0  # degrees; small units are mostly stored as whole numbers


def unit_label(key: str) -> str:
    """How messages name the parameter that gives a raster's unit."""
    return "Z_UNIT (Height unit)" if key == "Z_UNIT" else key


def _unit_error(fault: str, key: str, more: str = "") -> InputError:
    return InputError(f"{fault} Set {unit_label(key)} to the unit of the heights.{more}", key)


def is_stated(unit: str) -> bool:
    words = re.findall(r"[^\W\d_]+", unit.lower())
    return bool(words) and words[0] not in ("unknown", "unspecified", "none")


def metres_in(unit: str) -> float | None:
    """None for what is no known length. Words may follow a length, as in "m a.s.l.", but no power or rate."""
    factor, text = FACTOR.findall(unit.lower().strip("[] "))[0]
    if GEOPOTENTIAL.fullmatch(re.sub(r"[\s*^.·(){}]", "", text).translate(str.maketrans("²¹⁻−", "21--"))):
        return float(factor or 1) / STANDARD_GRAVITY
    words = re.findall(r"[^\W\d_]+", text)
    if POWER_OR_RATE.search(text):
        return None
    for count in range(len(words), 0, -1):
        name = "".join(words[:count])
        if metres := LENGTHS.get(name) or (len(name) > 3 and LENGTHS.get(name.removesuffix("s"))):
            return float(factor or 1) * metres or None
    return None


def unit_name(metres: float) -> str:
    known = {
        1.0: "metres",
        METRES[ZUnit.FOOT]: "feet",
        METRES[ZUnit.US_SURVEY_FOOT]: "US survey feet",
        0.1: "decimetres",
        0.01: "centimetres",
        1 / STANDARD_GRAVITY: f"geopotential, divided by {STANDARD_GRAVITY} m/s²",
    }
    return next((name for size, name in known.items() if abs(metres / size - 1) < 1e-9), f"units of {metres:.6g} m")


def refuse_unearthly(samples: Sequence[np.ndarray], name: str, unit: str, key: str) -> None:
    """`samples` are patches of heights in metres. A few wild cells do not make a wrong unit."""
    heights = np.concatenate([patch[np.isfinite(patch)] for patch in samples])
    if heights.size and (np.mean(np.abs(heights) > BEYOND_EARTH) > 0.05 or heights.min() > HIGHEST):
        extreme = heights[np.abs(heights).argmax()]
        raise _unit_error(
            f"Read as {unit}, {name} reaches {extreme / 1000:.3g} km, which is no height on Earth.",
            key,
            " It may be centimetres or decimetres. If such values stand for voids, set them as the layer's nodata.",
        )


def doubt_steepness(
    samples: Sequence[np.ndarray], cell: tuple[float, float], name: str, key: str, warn: Callable[[str], None]
) -> None:
    """Low ground in too small a unit has possible heights, but not possible slopes. `cell` is in metres."""
    gradients = np.concatenate(
        [
            np.hypot(np.diff(patch, axis=1)[1:] / cell[0], np.diff(patch, axis=0)[:, 1:] / cell[1]).ravel()
            for patch in samples
        ]
    )
    gradients = gradients[np.isfinite(gradients)]
    steepest = (
        STEEPEST_TYPICAL if any((patch > np.floor(patch)).any() for patch in samples) else STEEPEST_IN_WHOLE_NUMBERS
    )
    if gradients.size and np.degrees(np.arctan(np.median(gradients))) > steepest:
        warn(
            f"Most of {name} is steeper than {steepest:.0f}°. If its heights are in centimetres or "
            f"decimetres, set {unit_label(key)}."
        )


def height_unit(cells: StoredCells, z_unit: ZUnit, key: str = "Z_UNIT") -> tuple[float, str]:
    """Metres per unit, and how that is known. `key` is the parameter that gave `z_unit`."""
    if z_unit not in list(ZUnit):
        choices = ", ".join(f"{unit.value} ({unit.name.lower().replace('_', ' ')})" for unit in ZUnit)
        raise InputError(f"{key} is {z_unit}. Give one of {choices}.", key)
    if z_unit != ZUnit.FROM_FILE:
        return METRES[ZUnit(z_unit)], f"as {key} says"
    if is_stated(cells.unit):
        metres = metres_in(cells.unit)
        if metres is None:
            raise _unit_error(f"{cells.name} gives its unit as {cells.unit!r}, which is no known length.", key)
        return metres, f"as the file says ({cells.unit})"
    crs = parse_crs(cells.grid.crs) if cells.grid.crs else None
    if crs and crs.IsCompound():
        return float(crs.GetTargetLinearUnits("VERT_CS")), "as its vertical CRS says"
    if crs and not crs.IsGeographic() and abs(crs.GetLinearUnits() - 1) > 1e-3:
        unit = crs.GetLinearUnitsName()
        raise _unit_error(f"The unit of x and y in {cells.name} is the {unit}, and it gives none for heights.", key)
    return 1.0, "since the file names no unit"
