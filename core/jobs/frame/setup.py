"""What every job does first: open the scene, place it on its body, and settle the search distance."""

from __future__ import annotations

import math
import os
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from ...errors import InputError, NoCrsError
from ...feedback import distance_text
from ...geodesy.ellipsoid import Geodesy
from ...raster.dem import Dem
from ...raster.files.band import Band
from ...raster.window import Window
from ...receivers.receiver import Receiver, ReceiverKind
from ...scene.buildings import plainly_has_walls
from ...scene.canopy import crown_reach
from ...scene.coverage import Coverage
from ...scene.reach import Reach, longest_distance, shortest_distance
from ...scene.scene import OpenScene, SceneInput, as_scene, obstacles_of
from ...settings import Resources, Search
from ...workers import Workers
from .usage import Usage

_geodesies: WeakKeyDictionary[Dem, dict[tuple[bool, float], Geodesy]] = WeakKeyDictionary()


def open_scene(given: SceneInput, usage: Usage, search: Search, resources: Resources, workers: Workers) -> OpenScene:
    scene = as_scene(given)
    if obstacles_of(scene) and "BUILDINGS" not in usage.keys:
        raise InputError(
            "A map cannot take the scene's buildings as footprints. Put them into the DEM with Build surface "
            "(build_surface), and give its result in a scene without buildings."
        )
    usage.warn_of_idle(scene, search, resources, workers)
    # A GeoTIFF opens at once, and fastest in this thread, where PROJ has its database open. A text grid may take long.
    if not scene.surroundings and scene.dem.path.lower().endswith((".tif", ".tiff")) and os.path.isfile(scene.dem.path):
        opened = OpenScene(scene, workers.warn)
    else:
        opened = workers.call(lambda: OpenScene(scene, workers.warn))
    workers.info(opened.dem.unit_note)
    if opened.surroundings and "SURROUNDINGS" in usage.keys:
        workers.info(opened.surroundings.summary)
    if scene.sea_level is not None:
        workers.info(f"Terrain below {scene.sea_level:g} m is taken as water at that height.")
    if opened.canopy and "CANOPY" in usage.keys:
        workers.info(opened.canopy.summary)
        if opened.canopy.extinction is not None and "LEAF_DENSITY" in usage.keys:
            workers.info(opened.canopy.rule())
    return opened


def geodesy_for(dem: Dem, search: Search) -> Geodesy:
    """One for all steps of a job, because it remembers what they ask again and again."""
    known, bending = _geodesies.setdefault(dem, {}), (search.curvature, search.refraction)
    if bending not in known:
        known[bending] = Geodesy(dem.grid, *bending)
    return known[bending]


def require_earth(dem: Dem, geodesy: Geodesy, other_cure: str = "") -> None:
    if not geodesy.is_placed:
        raise NoCrsError(f"The sun's place needs a latitude, and {dem.name} has no CRS. Assign its CRS.{other_cure}")
    if not geodesy.is_earth:
        raise InputError(
            f"A date only places the sun over Earth, and the CRS of {dem.name} is on another body "
            f"(radius {geodesy.semi_major / 1000:.0f} km). Choose a DEM of Earth.{other_cure}"
        )


def settle_distance(
    scene: OpenScene, geodesy: Geodesy, window: Window, search: Search, workers: Workers, built_up: float = 0.0
) -> Search:
    """Turn a distance of 0 into metres, and refuse or cut one that cannot be searched.

    `built_up` is how far away buildings may stand.
    """
    distance, shortest = min(search.distance, longest_distance(geodesy)), shortest_distance(geodesy, window)
    if not distance:
        reach = Reach(scene, geodesy, window, workers)
        distance = reach.above_horizontal()
        told = f"No terrain beyond {distance_text(distance)} rises above the horizontal."
        if search.horizon_floor < 0:
            distance = max(distance, reach.in_sight(search.observer_height))
            told += " Horizons below it may lie farther."
        if scene.canopy:
            distance = min(max(distance, crown_reach(geodesy)), longest_distance(geodesy))
            told += " Trees may stand farther."
        if built_up > distance:
            distance = min(math.ceil(built_up), longest_distance(geodesy))
            told += " Buildings stand farther."
        workers.info(f"{told} Search distance: {distance_text(distance)}.")
    elif distance < shortest:
        raise InputError(
            f"DISTANCE is {distance:g} m, which does not reach the next cell. Give at least {shortest + 0.5:.0f} m.",
            "DISTANCE",
        )
    elif distance < search.distance:
        workers.warn(f"DISTANCE is cut to {distance_text(distance)}, a quarter of this body's radius.")
    return replace(search, distance=float(distance))


def check_coverage(
    scene: OpenScene,
    geodesy: Geodesy,
    window: Window,
    search: Search,
    workers: Workers,
    every_cell: bool = False,
    suns: tuple[np.ndarray, np.ndarray] | None = None,
) -> list[str]:
    """Tell where the terrain ends too soon, and give a report's notes: that, and the credits.

    `suns` are the azimuths and elevations to look at, if not the whole sky.
    """
    scene.mind_sea_floor()
    coverage = Coverage(scene, geodesy, window, search.distance)
    if warning := coverage.warning(search, every_cell, suns):
        workers.warn(warning)
    elif coverage.gaps:
        workers.info(
            f"The terrain ends inside the search distance of {distance_text(search.distance)}; "
            "anything past its edge is left out."
        )
    return [warning or coverage.statement, *_credits(scene)]


def site_notes(scene: OpenScene, geodesy: Geodesy, site: Window, search: Search, notes: list[str]) -> list[str]:
    """One site's own, from the `notes` that `check_coverage` gave for all sites."""
    coverage = Coverage(scene, geodesy, site, search.distance)
    is_warned = notes[0].endswith(coverage.cure)  # else no site needs the heights sampled
    return [(is_warned and coverage.warning(search)) or coverage.statement, *notes[1:]]


def _credits(scene: OpenScene) -> list[str]:
    """A licence may ask for one on whatever is made from its terrain."""
    bands = [scene.dem.band, *([scene.surroundings.dem.band] if scene.surroundings else [])]
    return sorted({f"Terrain: {credit}" for band in bands if isinstance(band, Band) and (credit := band.credit())})


def settle_receiver(receiver: Receiver, dem: Dem, geodesy: Geodesy, window: Window, workers: Workers) -> Receiver:
    """Turn a panel to the equator unless it has an azimuth, and say when the default does not suit the DEM."""
    if receiver.kind == ReceiverKind.PANEL:
        receiver = receiver.at_latitude(float(geodesy.lonlat(*window.centre)[1]) if geodesy.is_placed else math.nan)
        workers.info(f"The panel is tilted by {receiver.tilt:g}° and faces azimuth {receiver.azimuth:g}°.")
    advise_on_walls(receiver, dem, geodesy, window, workers)
    return receiver


def advise_on_walls(receiver: Receiver, dem: Dem, geodesy: Geodesy, window: Window, workers: Workers) -> None:
    if receiver.kind == ReceiverKind.FITTED_PLANE and plainly_has_walls(dem, geodesy, window):
        workers.warn(
            f"{dem.name} has walls, and a fitted plane tilts across them, so a cell on a roof's rim can lose half "
            "its sky. Set RECEIVER to 2 (roofs and streets), or to 1 (level) for the sky view factor of urban climate "
            "models."
        )
