"""Turbines, masts and buildings as an eye sees them."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

# A blade from its root to its tip and back, as shares of its length: across it, and along it.
BLADE = np.array([[-0.02, -0.022, -0.012, 0, 0.012, 0.05, 0.02], [0, 0.2, 0.9, 1, 0.9, 0.2, 0]])
HUB_RADIUS, TOWER_FOOT, TOWER_TOP = 0.04, 0.022, 0.014  # of a blade's length; half widths, of the tower's height
WALL_POINTS = 9


class StructureSeen(NamedTuple):
    """A structure in a view. Degrees and metres."""

    name: str
    azimuth: float
    distance: float
    tip: float  # above its ground
    hub: float  # NaN if it has none
    visible_height: float  # from the tip down
    elevation: float  # of the tip
    vertical_angle: float  # of what is seen


def upright_parts(figure: StructureSeen, foot: float) -> list[np.ndarray]:
    """Polygons as (azimuth and tangent, corners), from the tangent of the `foot`.

    A rotor faces the viewer, with one blade straight up, so that the tip is drawn at its full height.
    """
    has_rotor = figure.hub < figure.tip
    top = figure.hub if has_rotor else figure.tip
    parts = [top * np.array([[-TOWER_FOOT, -TOWER_TOP, TOWER_TOP, TOWER_FOOT], [0, 1, 1, 0]])]
    if has_rotor:
        turns, round_hub = np.exp(2j * np.pi * np.arange(3) / 3), np.exp(2j * np.pi * np.arange(12) / 12)
        for shape in (*(turn * (BLADE[0] + 1j * BLADE[1]) for turn in turns), HUB_RADIUS * round_hub):
            parts.append((figure.tip - top) * np.array([shape.real, shape.imag]) + [[0], [top]])
    per_metre = (math.tan(math.radians(figure.elevation)) - foot) / figure.tip
    bearings = [np.arctan2(across, figure.distance) for across, _ in parts]
    return [
        np.array([figure.azimuth + np.degrees(bearing), (foot + per_metre * part[1]) * np.cos(bearing)])
        for bearing, part in zip(bearings, parts)
    ]


def wall_parts(figure: StructureSeen, foot: float, azimuths: np.ndarray, distances: np.ndarray) -> list[np.ndarray]:
    """Likewise for a footprint, from its corners: the far walls first."""
    corners = distances * np.exp(1j * np.radians(azimuths - figure.azimuth))
    walls = corners[:-1, None] + np.diff(corners)[:, None] * np.linspace(0, 1, WALL_POINTS)
    levels = np.repeat([math.tan(math.radians(figure.elevation)), foot], WALL_POINTS) * figure.distance
    rims = (np.r_[wall, wall[::-1]] for wall in walls[np.argsort(-np.abs(walls).mean(axis=1))])
    return [np.array([figure.azimuth + np.angle(rim, deg=True), levels / np.abs(rim).clip(1e-3)]) for rim in rims]
