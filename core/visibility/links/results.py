"""What is found of sight lines between points, and their Fresnel zones."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

LIGHT = 299.792458  # metres · MHz
TOUCHING = 1e-6  # metres; a line that only touches the ground is not blocked
CLEAR_SHARE = 0.6  # of the first Fresnel zone, as radio planners ask


@dataclass(frozen=True)
class Links:
    """Arrays with an entry for each link. Lengths are in metres, and x and y in the DEM's CRS.

    A link that crosses no row or column of terrain is visible, and has NaN for its clearance and its obstacle.
    """

    source: np.ndarray  # the names of the two ends
    target: np.ndarray
    distance: np.ndarray  # along the ellipsoid
    azimuth: np.ndarray  # at the source, in degrees
    visible: np.ndarray
    clearance: np.ndarray  # the least height of the line above what lies under it; negative if it is blocked
    fresnel: np.ndarray  # the least clearance over the first zone's radius; NaN without a frequency
    raise_source: np.ndarray  # how much higher this end alone must be to see the other; NaN if no height is enough
    raise_target: np.ndarray
    over_void: np.ndarray  # whether some of the terrain under it is unknown
    x: np.ndarray  # (links, source and target)
    y: np.ndarray
    obstacle_x: np.ndarray  # where `fresnel` is least, or without a frequency, `clearance`
    obstacle_y: np.ndarray
    obstacle_distance: np.ndarray  # from the source
    obstacle_height: np.ndarray  # in the DEM's datum
    obstacle_clearance: np.ndarray
    source_height: np.ndarray  # of each end, above its ground
    target_height: np.ndarray
    source_altitude: np.ndarray  # in the DEM's datum
    target_altitude: np.ndarray
    source_elevation: np.ndarray  # degrees above the level at which this end sees the other, with refraction
    target_elevation: np.ndarray

    def __len__(self) -> int:
        return len(self.source)

    @classmethod
    def joined(cls, parts: Sequence[Links]) -> Links:
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))


class Section(NamedTuple):
    """One link seen from the side, as a report draws it."""

    link: Links
    shares: np.ndarray  # of its length, where it crosses the terrain's lines
    clearances: np.ndarray  # NaN over voids


def fresnel_radius(frequency: float, lengths: np.ndarray | float, shares: np.ndarray | float) -> np.ndarray:
    """√(λ·d₁·d₂ / (d₁ + d₂)) in metres, for a frequency in MHz, at shares of a link's length."""
    return np.asarray(np.sqrt(LIGHT / frequency * lengths * shares * (1 - shares)))
