"""What a panel at a site gets."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np


class Sums(NamedTuple):
    """kWh/m², with a value per month, and after each year's months one for that year, whose `month` is 0."""

    year: np.ndarray
    month: np.ndarray
    beam: np.ndarray
    diffuse: np.ndarray
    reflected: np.ndarray
    total: np.ndarray
    unshaded: np.ndarray  # the total with nothing round the panel
    loss: np.ndarray  # percent of that
    sun_hours: np.ndarray  # in which the sun's place is in the panel's view, whatever the clouds


@dataclass(frozen=True)
class Irradiance:
    """What one panel gets, in W/m² at each of `times`. `x` and `y` are in the DEM's CRS."""

    name: str
    x: float
    y: float
    tilt: float
    azimuth: float
    times: np.ndarray  # datetime64 in UTC
    beam: np.ndarray
    diffuse: np.ndarray
    reflected: np.ndarray
    shaded: np.ndarray  # the sun is up but hidden at that very time; beam and diffuse count the shade of the whole step
    sums: Sums
    ground: float = np.nan  # the height of the surface on which the site stands, in metres
    sun_minutes: np.ndarray = field(default_factory=lambda: np.zeros(0))  # of each step, as in `Sums.sun_hours`
    sky: str = ""  # in words, with how its weather was read

    @property
    def total(self) -> np.ndarray:
        return self.beam + self.diffuse + self.reflected

    @property
    def totals(self) -> dict[str, float]:
        """The `sums` over all of `times`."""
        from ..solar.irradiation import loss_percent  # it loads Numba, which QGIS's main thread must not

        sums = {name: values[self.sums.month == 0].sum() for name, values in self.sums._asdict().items()}
        sums["loss"] = loss_percent(np.array(sums["total"]), np.array(sums["unshaded"]))
        return {name: float(value) for name, value in sums.items() if name not in ("year", "month")}
