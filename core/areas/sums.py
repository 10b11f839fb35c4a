"""The table of areas, and how cells add up to it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from .. import quantities
from ..daylight.results import AFTER, Columns

MEANS = ("sun_hours", "sunny_share", "shade_share", "irradiation", "svf")
CHANGING = (*MEANS, "open_area")
ROOFS = GIVEN, FOUND, COUNTED = "given", "found", "counted"
SAMPLING = 0.005  # hours a day that may be missed between the sun's sampled places


def area_fields(has_proposal: bool) -> tuple[str, ...]:
    return (*CHANGING, "covered", *((*(name + AFTER for name in CHANGING), "affected") if has_proposal else ()))


@dataclass(frozen=True)
class SunnyEnough:
    least_hours: float
    least_sunny_share: float
    least_kept_share: float

    def __post_init__(self) -> None:
        quantities.LEAST_HOURS.check(self.least_hours)
        quantities.LEAST_SUNNY_SHARE.check(self.least_sunny_share)
        quantities.LEAST_KEPT_SHARE.check(self.least_kept_share)

    def of_cells(self, light: Mapping[str, np.ndarray], days: int, shade: np.ndarray | None) -> list[np.ndarray]:
        """The `MEANS`. Without the `shade` of a moment, that of all the daylight is taken."""
        hours, daylight = light["hours"], light["daylight"]
        if shade is None:
            shade = 1 - np.divide(hours, daylight, out=np.zeros_like(hours), where=daylight > 0).clip(0, 1)
        is_sunny = hours / days >= self.least_hours - min(SAMPLING, self.least_hours / 2)
        return [hours, is_sunny, shade, light["irradiation"], light["svf"]]

    def table(self, sums: np.ndarray, covered: np.ndarray) -> Columns:
        """`sums` are (states, `CHANGING`, areas), each times its square metres."""
        columns = {"covered": covered}
        for (*totals, area), ending in zip(sums, ("", AFTER)):
            means = np.divide(totals, area, out=np.full(np.shape(totals), np.nan), where=area > 0)
            columns |= {name + ending: values for name, values in zip(CHANGING, (*means, area))}
        if len(sums) > 1:
            before, after = columns["sunny_share"], np.nan_to_num(columns["sunny_share" + AFTER])
            columns["affected"] = (after < self.least_sunny_share) & (after < self.least_kept_share * before)
        return {name: columns[name] for name in area_fields(len(sums) > 1)}


@dataclass(frozen=True)
class AreaLight:
    """`areas` has a row for each area, in their order, with the algorithm's fields unrounded.

    `shadows` has a row for each moment and `kind` of shadow, with its `time`, its `area` in m², and its `geometry` as
    WKB in the DEM's CRS. Each is a dict of columns, as `pandas.DataFrame` takes them.
    """

    areas: Columns
    shadows: Columns
