"""Sky view factor, visible sky fraction and openness, summed a few sectors at a time."""

from __future__ import annotations

import numpy as np

from .slope import cosine_of_slope

RIGHT_ANGLE = np.float32(np.pi / 2)


def plane_tangents(gradients: np.ndarray, azimuths: np.ndarray) -> np.ndarray:
    """The tangent of the fitted plane's own horizon, as (azimuths, cells) (Steger et al. 2022, Eq. 7)."""
    radians = np.radians(azimuths)[:, None]
    tangents = np.sin(radians).astype(np.float32) * gradients[0]
    tangents += np.cos(radians).astype(np.float32) * gradients[1]
    return tangents


def view_factor_sum(tangents: np.ndarray, azimuths: np.ndarray, gradients: np.ndarray) -> np.ndarray:
    """Eq. 11 of Steger et al. (2022), summed over these sectors; divide by the number of all sectors.

    With t = tan α and p the plane's tangent, the summand is n_z · ((1 + p·t) / (1 + t²) − p · (π/2 − α)).
    """
    plane = plane_tangents(gradients, azimuths)
    t = np.maximum(tangents, plane)
    summand = np.arctan(t)
    summand -= RIGHT_ANGLE
    summand *= plane
    plane *= t
    plane += 1
    t *= t
    t += 1
    plane /= t
    summand += plane
    return summand.sum(axis=0) * cosine_of_slope(gradients)


def sky_fraction_sum(tangents: np.ndarray, azimuths: np.ndarray, gradients: np.ndarray | None) -> np.ndarray:
    """The sky's solid angle over 2π (Zakšek et al. 2011), summed likewise.

    Given `gradients`, sky under the fitted plane does not count, which keeps the fraction within 1.
    """
    t = tangents if gradients is None else np.maximum(tangents, plane_tangents(gradients, azimuths))
    return len(azimuths) - (t / np.sqrt(1 + t * t)).sum(axis=0)


def openness_sum(tangents: np.ndarray) -> np.ndarray:
    """Zenith angles of the horizon in degrees (Yokoyama et al. 2002), summed likewise."""
    return 90 * len(tangents) - np.degrees(np.arctan(tangents).sum(axis=0))


def horizon_degrees(tangents: np.ndarray, accuracy: float, out: np.ndarray) -> None:
    """Angles rounded to a power of two within 1/256 of `accuracy`. The zeroed bits halve a file and its writing."""
    step = 2.0 ** np.floor(np.log2(accuracy / 128))
    np.arctan(tangents, out=out)
    out *= np.float32(180 / np.pi / step)
    np.rint(out, out=out)
    out *= np.float32(step)
