"""Shadow classes, and the correction of direct shortwave radiation."""

from __future__ import annotations

import numpy as np

LIT, SELF_SHADED, TERRAIN_SHADED = 0, 1, 2


def facing_sun(gradients: np.ndarray, azimuths: np.ndarray, elevations: np.ndarray) -> np.ndarray:
    """(t·s) / (h·t) for the tilted normal t, the vertical h and the sun s: positive where the plane faces the sun."""
    azimuths, elevations = np.radians(azimuths), np.radians(elevations)
    return np.sin(elevations) - np.cos(elevations) * (gradients[0] * np.sin(azimuths) + gradients[1] * np.cos(azimuths))


def shadow_classes(facing: np.ndarray, hidden: np.ndarray) -> np.ndarray:
    return np.where(facing <= 0, SELF_SHADED, np.where(hidden, TERRAIN_SHADED, LIT))


def shortwave_correction(facing: np.ndarray, elevations: np.ndarray, classes: np.ndarray) -> np.ndarray:
    """Müller and Scherer (2005, Eq. 2), as HORAYZON's README gives it. 0 once the sun is below the horizontal."""
    return np.divide(
        facing, np.sin(np.radians(elevations)), out=np.zeros_like(facing), where=(classes == LIT) & (elevations > 0)
    )


def below_sea_horizon(elevations: np.ndarray, heights: np.ndarray, curvature: float) -> np.ndarray:
    """Night, which a DEM that ends nearby cannot tell by itself."""
    return elevations < -np.degrees(np.arccos(1 / (1 + np.maximum(heights, 0) * curvature)))
