"""Named points as one eye sees them, by the same links as in Intervisibility."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...feedback import Feedback, some_of
from ...raster.dem import Dem
from ...settings import Site
from ...sites.labels import Label
from ...visibility.links.results import TOUCHING
from ...visibility.links.survey import Ends, LinkSurvey
from ...visibility.links.walk import AT_END
from ...workers import Workers
from .stations import Stations, place_stations

LINKS_AT_A_TIME = 8192


class Sightings(NamedTuple):
    """Degrees and metres, for each point."""

    azimuths: np.ndarray
    distances: np.ndarray
    elevations: np.ndarray
    lacking: np.ndarray  # how much higher it would have to be; 0 if it is in sight


def sight(survey: LinkSurvey, eye: Ends, points: Ends) -> Sightings:
    """`eye` has one entry."""
    parts = [np.zeros((len(Sightings._fields), 0))]
    for first in range(0, len(points.eyes), LINKS_AT_A_TIME):
        some = points.take(np.arange(first, min(first + LINKS_AT_A_TIME, len(points.eyes))))
        found = survey.examine(eye.take(np.zeros(len(some.eyes), int)), some)
        lacking = np.where(found.worst["clearance"] >= -TOUCHING, 0, found.target_raises.clip(TOUCHING))
        parts.append(np.array([found.azimuths, found.lengths, survey.elevations(found, eye.eyes, some.eyes), lacking]))
    return Sightings(*np.concatenate(parts, axis=1))


def courses(survey: LinkSurvey, eye: Ends, lonlat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The azimuths and distances of places given as (count, 2)."""
    azimuths, _, distances = survey.geodesy.course(np.repeat(eye.lonlat, len(lonlat), axis=0).T, lonlat.T)
    return azimuths, distances


class Unheard(Feedback):
    def warn(self, message: str) -> None:
        pass


def place_labels(
    dem: Dem, survey: LinkSurvey, labels: Sequence[Site], crs: str | None, height: float, workers: Workers
) -> Stations | None:
    """None if none is on the DEM. A gazetteer has thousands that are not, and many peaks of one name, which stays."""
    names, placed = np.array([label.name or str(number) for number, label in enumerate(labels, 1)], np.object_), None
    with suppress(InputError), Workers(1, Unheard()) as quiet:
        placed = place_stations(dem, survey, labels, crs, height, quiet)
    if lost := [f"“{name}”" for name in np.delete(names, placed.numbers if placed else [])]:
        workers.warn(
            f"Labels that lie off {dem.name} or have no usable height are left out ({len(lost):,} of {len(names):,}): "
            f"{some_of(lost)}."
        )
    return placed._replace(names=names[placed.numbers]) if placed else None


def labels_in_sight(survey: LinkSurvey, eye: Ends, labels: Stations | None, reach: float) -> list[Label]:
    """One at the viewpoint itself has no direction."""
    if labels is None:
        return []
    distances = courses(survey, eye, labels.ends.lonlat)[1]
    near = np.flatnonzero((distances > AT_END) & (distances <= reach))
    seen = sight(survey, eye, labels.ends.take(near))
    rows = zip(labels.names[near], *(values.tolist() for values in seen))
    return [Label(name, azimuth, elevation, far) for name, azimuth, far, elevation, lacking in rows if not lacking]
