"""Turbines, masts and towers: the things whose visibility and shadows are assessed."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ..quantities import Quantity
from ..settings import Site

TIP = Quantity("STRUCTURE_HEIGHT", 0, 5000, " m")
HUB, ROTOR = TIP.but(key="HUB_HEIGHT"), TIP.but(key="ROTOR_DIAMETER")
Outline = tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class Structure(Site):
    """A turbine, mast or building, in metres. `height` is that of its tip, and `hub_height` counts from the same zero.

    Any two of the tip, the hub and the rotor give the third. `outline` holds the corners of a footprint round (x, y).
    """

    hub_height: float | None = None
    rotor_diameter: float | None = None
    group: str = ""
    outline: Outline = ()

    def completed(self) -> Structure:
        tip, hub, rotor = self.height, self.hub_height, self.rotor_diameter
        if tip is None and hub is not None and rotor is not None:
            return replace(self, height=hub + rotor / 2)
        if hub is None and tip is not None and rotor is not None:
            return replace(self, hub_height=tip - rotor / 2)
        if rotor is None and tip is not None and hub is not None and tip > hub:
            return replace(self, rotor_diameter=2 * (tip - hub))
        return self
