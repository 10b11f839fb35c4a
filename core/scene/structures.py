"""Turbines, masts and towers: the things whose visibility and shadows are assessed."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ..quantities import Quantity
from ..settings import Search, Site

TIP = Quantity("STRUCTURE_HEIGHT", 0, 5000, " m")
HUB, ROTOR = TIP.but(key="HUB_HEIGHT"), TIP.but(key="ROTOR_DIAMETER")
IMPACT_SEARCH = Search(observer_height=2.0, refraction=0.13)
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
        """A size of 0 or less is a register's marker for an unknown one, unless it is an altitude."""
        tip, hub = (size if self.absolute else _known(size) for size in (self.height, self.hub_height))
        rotor = _known(self.rotor_diameter)
        if tip is None and hub is not None and rotor is not None:
            tip = hub + rotor / 2
        elif hub is None and tip is not None and rotor is not None:
            hub = tip - rotor / 2
        elif rotor is None and tip is not None and hub is not None and tip > hub:
            rotor = 2 * (tip - hub)
        return replace(self, height=tip, hub_height=hub, rotor_diameter=rotor)


@dataclass(frozen=True)
class Viewer(Site):
    """A site from which structures are seen. On a road, `chainage` is in metres from its start."""

    chainage: float | None = None


def _known(size: float | None) -> float | None:
    return None if size is not None and size <= 0 else size
