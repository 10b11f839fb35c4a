"""The settings that jobs share, checked as they are made."""

from __future__ import annotations

import os
from dataclasses import dataclass
from enum import IntEnum
from numbers import Integral
from typing import Annotated

from . import quantities
from .errors import InputError

# Texts that the public functions also take in other forms.
FilePath = Annotated[str, "path"]
Crs = Annotated[str, "crs"]
TimeZone = Annotated[str, "time zone"]

# Settings that go together, by their keys in metadata.
PANEL = frozenset({"RECEIVER", "TILT", "PANEL_AZIMUTH"})
SKY = frozenset(
    {"LINKE", "ALBEDO", "WEATHER", "WEATHER_DIGEST", "WEATHER_COLUMNS", "WEATHER_TIME_ZONE", "WEATHER_TAKEN"}
)
BENDING = frozenset({"CURVATURE", "REFRACTION"})
SIGHT_LINES = BENDING | {"DISTANCE", "OBSERVER_HEIGHT"}
SKYLINES = SIGHT_LINES | {"SECTORS", "ACCURACY", "HORIZON_FLOOR"}
HORIZONS = SKYLINES | {"ENGINE"}
SURROUNDINGS = frozenset({"SURROUNDINGS", "SURROUNDINGS_OFFSET"})
SCREENS = frozenset({"CANOPY", "LOWEST_TREE"})
CROWNS = SCREENS | {"TRUNK", "TRANSMISSIVITY", "LEAF_DENSITY"}
BUILDINGS = frozenset({"BUILDINGS"})
TILES = frozenset({"CHECKPOINT", "SCHEDULER"})


class Engine(IntEnum):
    AUTOMATIC = 0
    TUNED = 1
    PORTABLE = 2
    RAYS = 3


@dataclass(frozen=True)
class Search:
    """How the horizon is sought. Degrees and metres; `distance=0` is as far as terrain can matter."""

    distance: float = quantities.DISTANCE.default
    sectors: int = quantities.SECTORS.default
    accuracy: float = quantities.ACCURACY.default
    observer_height: float = quantities.OBSERVER_HEIGHT.default
    horizon_floor: float = quantities.HORIZON_FLOOR.default
    curvature: bool = True
    refraction: float = quantities.REFRACTION.default
    engine: Engine = Engine.AUTOMATIC

    def __post_init__(self) -> None:
        quantities.DISTANCE.but(unit=" m (0 is as far as terrain can matter)").check(self.distance)
        quantities.SECTORS.check(self.sectors)
        quantities.ACCURACY.check(self.accuracy)
        quantities.OBSERVER_HEIGHT.check(self.observer_height)
        quantities.HORIZON_FLOOR.check(self.horizon_floor)
        quantities.REFRACTION.check(self.refraction)
        quantities.Quantity("ENGINE", min(Engine), max(Engine)).check(self.engine)
        if not isinstance(self.sectors, Integral):
            raise InputError(f"SECTORS is {self.sectors}. Give a whole number.", "SECTORS")
        object.__setattr__(self, "engine", Engine(self.engine))

    @property
    def covers_the_sky(self) -> bool:
        return self.sectors >= quantities.FEWEST_SKY_SECTORS

    def require_whole_sky(self) -> None:
        if not self.covers_the_sky:
            fewest = quantities.FEWEST_SKY_SECTORS
            raise InputError(f"SECTORS is {self.sectors}. Give at least {fewest} to cover the sky.", "SECTORS")


PROFILE_SEARCH = Search(sectors=360, accuracy=0.01, observer_height=1.7)
VIEWSHED_SEARCH = Search(observer_height=1.7, refraction=0.13)
LINK_SEARCH = Search(distance=0.0, observer_height=1.7, refraction=0.13)
INDEX_SEARCH = Search(distance=3000.0, sectors=quantities.SIGHT_LINES.default, observer_height=1.7, refraction=0.13)
FLICKER_SEARCH = Search(sectors=180, observer_height=2.0, horizon_floor=quantities.LOWEST_SUN.default)
PANORAMA_SEARCH = Search(distance=100_000.0, accuracy=0.01, observer_height=1.7, refraction=0.13)
BUILDING_SEARCH = Search(accuracy=0.5)
SUBGRID_SEARCH = Search(sectors=30, accuracy=1.0)


@dataclass(frozen=True)
class Resources:
    """What a job may use. `memory` is in MB; `threads=0` is every core."""

    threads: int = quantities.THREADS.default
    memory: float = quantities.MEMORY.default
    checkpoint: FilePath | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        quantities.THREADS.check(self.threads)
        if self.threads % 1:
            raise InputError(f"THREADS is {self.threads}. Give a whole number.", "THREADS")
        quantities.MEMORY.check(self.memory)

    @property
    def thread_count(self) -> int:
        if self.threads:
            return int(self.threads)
        if hasattr(os, "sched_getaffinity"):
            return len(os.sched_getaffinity(0))
        return os.cpu_count() or 1

    @property
    def memory_bytes(self) -> int:
        return int(self.memory * 1e6)


class PointZ(float):
    """An absolute height that a geometry happens to carry. It is the eye only where it lies above the ground."""


class FieldHeight(float):
    """A height from a table. The name of its `field` helps to tell what it counts from."""

    field: str

    def __new__(cls, metres: float, field: str = "") -> FieldHeight:
        height = super().__new__(cls, metres)
        height.field = field
        return height


@dataclass(frozen=True)
class Site:
    """A point. `height` is in metres above the ground, or in the DEM's datum if `absolute`; None takes the default."""

    x: float
    y: float
    name: str = ""
    height: float | None = None
    absolute: bool = False


@dataclass(frozen=True)
class Panel(Site):
    """A site with its own `tilt` from level and the `azimuth` that it faces, in degrees. None takes the job's."""

    tilt: float | None = None
    azimuth: float | None = None


@dataclass(frozen=True)
class Observer(Site):
    """A site with a view. Angles are degrees; the view runs clockwise from `azimuth_from` to `azimuth_to`."""

    target_height: float = quantities.TARGET_HEIGHT.default
    radius: float | None = None  # None takes the search distance
    azimuth_from: float = quantities.AZIMUTH_FROM.default
    azimuth_to: float = quantities.AZIMUTH_TO.default
    vertical_from: float = quantities.VERTICAL_FROM.default
    vertical_to: float = quantities.VERTICAL_TO.default

    def check(self) -> None:
        quantities.TARGET_HEIGHT.check(self.target_height)
        quantities.DISTANCE.check(self.radius or 0)
        quantities.AZIMUTH_FROM.check(self.azimuth_from)
        quantities.AZIMUTH_TO.check(self.azimuth_to)
        quantities.VERTICAL_FROM.check(self.vertical_from)
        quantities.VERTICAL_TO.but(lowest=self.vertical_from).check(self.vertical_to)
