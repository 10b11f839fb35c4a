"""How directions become places on paper."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np

WIDEST_PLANE = 120.0  # degrees
USUAL_WIDTH, USUAL_FIELD = 820.0, 90.0  # of British wirelines on A1, in millimetres and degrees


class Projection(IntEnum):
    CYLINDRICAL = 0
    PLANAR = 1


class ViewStyle(IntEnum):
    WIRELINE = 0
    SHADED = 1


@dataclass(frozen=True)
class Lens:
    """A level view. A `turn` is degrees to the right of its middle, and paper counts in viewing distances."""

    azimuth: float
    field: float
    projection: Projection

    @property
    def width(self) -> float:
        return 2 * float(self.across(self.field / 2))

    @property
    def usual_distance(self) -> float:
        """Millimetres. A cylinder that is wider than usual keeps its scale, and takes more paper."""
        return USUAL_WIDTH / (self.width if self.projection else min(self.width, math.radians(USUAL_FIELD)))

    @property
    def strips(self) -> int:
        """Into which it is cut for a small page."""
        return 1 if self.projection else math.ceil(self.field / USUAL_FIELD)

    def turn(self, azimuths: Any) -> Any:
        return (azimuths - self.azimuth + 180) % 360 - 180

    def holds(self, azimuths: Any, margin: Any = 0.0) -> Any:
        return np.abs(self.turn(azimuths)) <= self.field / 2 + margin

    def across(self, turns: Any) -> Any:
        return np.tan(np.radians(turns)) if self.projection else np.radians(turns)

    def up(self, turns: Any, tangents: Any) -> Any:
        return tangents / np.cos(np.radians(turns)) if self.projection else tangents
