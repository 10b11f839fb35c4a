"""What is found of structures from viewpoints."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Views:
    """Arrays with an entry for each viewpoint and each structure in its range. Metres, degrees, and the DEM's CRS."""

    viewpoint: np.ndarray
    chainage: np.ndarray  # along its road; NaN for a point
    structure: np.ndarray
    group: np.ndarray
    distance: np.ndarray  # along the ellipsoid; for a footprint, to its middle
    bearing: np.ndarray
    elevation: np.ndarray  # of the tip above the level, seen or not
    tip_seen: np.ndarray
    hub_seen: np.ndarray  # None without a hub
    visible_height: np.ndarray
    vertical_angle: np.ndarray  # that the visible height takes up
    tips_seen: np.ndarray  # this and the next three are the viewpoint's, and the same for all its entries
    horizontal_angle: np.ndarray  # 360 less the largest gap
    occupied_horizon: np.ndarray  # by all groups, of which each takes up all but its own largest gap
    largest_gap: np.ndarray
    eye_height: np.ndarray  # these three are above the ground
    tip_height: np.ndarray
    hub_height: np.ndarray
    x: np.ndarray  # of the viewpoint
    y: np.ndarray

    def __len__(self) -> int:
        return len(self.viewpoint)
