"""Structures from viewpoints, each by a link from its foot."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..links.results import TOUCHING
from ..links.survey import Ends, LinkSurvey
from .horizon import largest_gaps, occupied


class Uprights(NamedTuple):
    """The vertical lines of all structures, in their order. Heights are metres above the ellipsoid."""

    feet: Ends  # on top of any tree that stands there
    tips: np.ndarray
    hubs: np.ndarray
    owners: np.ndarray  # the numbers of their structures
    groups: np.ndarray


def look(survey: LinkSurvey, eyes: Ends, uprights: Uprights, in_range: np.ndarray) -> dict[str, np.ndarray]:
    """Fields of `Views`, and `over_void`, that broadcast to the shape of `in_range`: (eyes, structures)."""
    viewer, upright = np.nonzero(in_range[:, uprights.owners])
    starts, feet, tips = eyes.take(viewer), uprights.feet.take(upright), uprights.tips[upright]
    found = survey.examine(starts, feet)
    lowest = feet.eyes + found.target_raises
    is_seen = lowest <= tips + TOUCHING
    top, bottom = (survey.elevations(found, starts.eyes, ends) for ends in (tips, np.minimum(lowest, tips)))
    firsts = np.flatnonzero(np.diff(uprights.owners, prepend=-1))

    def laid_out(values: np.ndarray) -> np.ndarray:
        table = np.full((len(in_range), len(uprights.owners)), np.nan)
        table[viewer, upright] = values
        return table

    def largest(values: np.ndarray) -> np.ndarray:
        return np.fmax.reduceat(laid_out(values), firsts, axis=1)

    bearings, tip_seen = laid_out(np.where(is_seen, found.azimuths, np.nan)), largest(is_seen) > 0
    gaps = largest_gaps(bearings)[:, None]
    return {
        "elevation": largest(top),
        "tip_seen": tip_seen,
        "hub_seen": largest(lowest <= uprights.hubs[upright] + TOUCHING) > 0,
        "visible_height": largest(np.maximum(tips - lowest, 0)),
        "vertical_angle": largest(top - bottom),
        "tips_seen": tip_seen.sum(axis=1, keepdims=True),
        "horizontal_angle": 360 - gaps,
        "occupied_horizon": np.array([[occupied(own, uprights.groups)] for own in bearings]),
        "largest_gap": gaps,
        "over_void": largest(found.worst["voids"]) > 0,
    }
