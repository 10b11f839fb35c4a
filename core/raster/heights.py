"""What a DEM's numbers mean: their unit, and which of them mark voids."""

from __future__ import annotations

from collections.abc import Callable
from enum import IntEnum

import numpy as np

from ..errors import InputError
from .band import Band, value_range
from .crs import parse_crs


class ZUnit(IntEnum):
    FROM_FILE = 0
    METRE = 1
    FOOT = 2
    US_SURVEY_FOOT = 3


METRES = {ZUnit.METRE: 1.0, ZUnit.FOOT: 0.3048, ZUnit.US_SURVEY_FOOT: 1200 / 3937}
UNIT_NAMES = {
    name: metres
    for names, metres in (
        ("m meter metre meters metres masl gpm", 1.0),
        ("ft foot feet internationalfoot footinternational", METRES[ZUnit.FOOT]),
        ("usft ftus footus ussurveyfoot ussurveyfeet", METRES[ZUnit.US_SURVEY_FOOT]),
        ("km kilometer kilometre kilometers kilometres", 1000.0),
        ("dm decimeter decimetre decimeters decimetres", 0.1),
        ("cm centimeter centimetre centimeters centimetres", 0.01),
        ("mm millimeter millimetre millimeters millimetres", 0.001),
    )
    for name in names.split()
}
SENTINELS = (-999999, -99999, -32768, -32767, -9999, 32767, 65535)
SENTINEL_GAP = 500
BEYOND_ANY_HEIGHT = 1e9


def metres_per_unit(band: Band, z_unit: ZUnit) -> float:
    if z_unit not in list(ZUnit):
        raise InputError(f"Z_UNIT is {z_unit}. Give 0 (from the file), 1 (metre), 2 (foot) or 3 (US survey foot).")
    if z_unit != ZUnit.FROM_FILE:
        return METRES[ZUnit(z_unit)]
    cure = "Set Z_UNIT (Height unit) to metre, foot or US survey foot."
    words = "".join(c if c.isalpha() else " " for c in band.unit.lower()).split()
    if words and words[0] not in ("unknown", "unspecified", "none"):
        metres = UNIT_NAMES.get("".join(words)) or UNIT_NAMES.get(words[0])  # "m a.s.l." is metres
        if metres is None:
            raise InputError(f"{band.name} gives its unit as {band.unit!r}, which is no known length. {cure}")
        return metres
    if not band.grid.crs:
        return 1.0
    crs = parse_crs(band.grid.crs)
    if crs.IsCompound():
        return float(crs.GetTargetLinearUnits("VERT_CS"))
    if not crs.IsGeographic() and abs(crs.GetLinearUnits() - 1) > 1e-3:
        unit = crs.GetLinearUnitsName()
        raise InputError(f"The unit of x and y in {band.name} is the {unit}, and it gives none for heights. {cure}")
    return 1.0


def blank_untagged_voids(values: np.ndarray, name: str, warn: Callable[[str], None]) -> None:
    """Set the usual nodata markers to NaN.

    A marker among similar values is a real height: ocean trenches pass through −9999 m.
    """
    lowest, highest = value_range(values)
    found = {extreme for extreme in (lowest, highest) if abs(extreme) > BEYOND_ANY_HEIGHT}
    if found:
        values[np.abs(values) > BEYOND_ANY_HEIGHT] = np.nan
    for sentinel in SENTINELS:
        if lowest <= sentinel <= highest and (marked := values == sentinel).any():
            similar = values[~marked & (np.abs(values - sentinel) < SENTINEL_GAP)]
            if np.isin(similar, SENTINELS).all():
                values[marked] = np.nan
                found.add(sentinel)
    for marker in found:
        warn(f"{name} holds {marker:.6g} with no nodata tag for it. These cells are taken as voids.")
