"""What is found at a viewpoint."""

from __future__ import annotations

from dataclasses import dataclass

from ..sites.labels import Label
from .figures import StructureSeen


@dataclass(frozen=True)
class Wireline:
    """A viewpoint's panorama. x and y are in the DEM's CRS, heights in metres, and `viewing_distance` in mm."""

    name: str
    x: float
    y: float
    ground_height: float
    eye_height: float
    azimuth: float  # of its middle
    viewing_distance: float  # of the SVG file
    labels: list[Label]  # those in sight, from left to right
    structures: list[StructureSeen]  # those in the field of view, hidden ones too

    @property
    def title(self) -> str:
        return f"View from {'point ' * self.name.isdigit()}{self.name}"
