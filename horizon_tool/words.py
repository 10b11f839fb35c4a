"""What the dock says."""

from __future__ import annotations

import math
from datetime import datetime, tzinfo
from html import escape
from typing import TYPE_CHECKING

import numpy as np
from qgis.core import QgsProcessingParameterString

from ..algorithms.support.wording import DialogWording
from ..core import Profile
from ..core.clock import parse_time_zone
from ..core.feedback import distance_text

if TYPE_CHECKING:
    from ..core.jobs.lookout import SiteView
    from ..core.sites.profile import SunDay

LABELS = {
    "INPUT": "DEM",
    "SURROUNDINGS": "Surroundings",
    "CANOPY": "Tree heights",
    "LEAF_DENSITY": "Leaf density",
    "BUILDINGS": "Buildings",
    "BUILDING_HEIGHT_FIELD": "Height field",
    "Z_UNIT": "Height unit",
    "SEA_LEVEL": "Sea level",
    "DISTANCE": "Search distance",
    "LABELS": "Labels",
    "TIME_ZONE": "Time zone",
}
MOST_SPELLS = 3  # of shade, that are named
COMPASS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")


def plain(message: str) -> str:
    """With the dock's labels in place of the algorithms' keys."""
    return DialogWording(QgsProcessingParameterString(key, label) for key, label in LABELS.items())(message)


def place(profile: Profile) -> str:
    if math.isnan(profile.lat):
        return f"{profile.x:.1f}, {profile.y:.1f}"
    north, east = "NS"[profile.lat < 0], "EW"[profile.lon < 0]
    return f"{abs(profile.lat):.5f}° {north}, {abs(profile.lon):.5f}° {east}"


def ridge(profile: Profile, index: int) -> str:
    """Two short lines on one direction of the skyline."""
    azimuth, (elevation, distance, height) = profile.azimuths[index], (part[index] for part in profile.horizon[:3])
    direction = f"{COMPASS[round(azimuth / 45) % 8]} {azimuth:.0f}°"
    if math.isnan(distance):
        return f"{direction}\nno terrain"
    return f"{direction}, horizon {elevation:.1f}°\n{distance_text(distance)} away, altitude {height:.0f} m"


def summary(view: SiteView, zone_name: str) -> str:
    """As rich text. Without a zone, it has no time of day."""
    profile = view.profile
    floor = "roof" if profile.is_on_roof else "ground"
    site = f"{place(profile)} · {floor} at {profile.ground_height:.0f} m · sky view factor {profile.svf:.2f}"
    if view.sun is None:
        return f"The sun is not shown, because the DEM has no CRS on Earth.<br>{site}"
    sun, zone = view.sun, parse_time_zone(zone_name)
    (first, last), (rise, setting) = (sun.first_and_last(minutes, zone) for minutes in (sun.seen, sun.up))
    hours, minutes = divmod(round(float(sun.light.sum())), 60)
    day = f"<b>{hours}&nbsp;h&nbsp;{minutes}&nbsp;min</b> of sun"
    if first:
        day = f"Sunrise <b>{first}</b> · sunset <b>{last}</b> · {day}{_shade(sun, zone)}" if zone_name else day
    elif 0 < 60 * hours + minutes < len(sun.light):
        day += " through the leaves"
    else:
        day = "<b>The sun shines all day and night</b>" if hours else "<b>No direct sun on this day</b>"
    if not zone_name:
        return f"{day}<br>For the times of day, choose the place's <b>{LABELS['TIME_ZONE']}</b>.<br>{site}"
    in_the_open = f"With an open horizon: {rise} to {setting}. " if rise else ""
    return f"{day}<br>{in_the_open}Times are in {'UTC' * (zone_name[0] in '+-')}{escape(zone_name)}.<br>{site}"


def _shade(sun: SunDay, zone: tzinfo) -> str:
    """The spells between the first sun and the last."""
    start = int(sun.seen.argmin())  # as `first_and_last` counts
    changes = np.roll(sun.times, -start)[
        np.flatnonzero(np.diff(np.roll(sun.seen, -start), append=False)) + 1 - len(sun.seen)
    ]
    clocks = [f"{datetime.fromtimestamp(time, zone):%H:%M}" for time in changes[1:-1]]
    spells = [f"{begin} to {end}" for begin, end in zip(clocks[::2], clocks[1::2])]
    if len(spells) > MOST_SPELLS:
        return f" · {len(spells)} spells of shade"
    return f" · shade from {' and '.join(spells)}" if spells else ""
