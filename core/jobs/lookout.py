"""One point after another in a scene that stays open, for a tool that must answer at once."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from .. import quantities
from ..errors import InputError
from ..feedback import Feedback
from ..jit.fallback import surviving_numba
from ..reports.caveats import Notebook
from ..scene.coverage import Coverage
from ..scene.scene import OpenScene, SceneInput
from ..settings import LINK_SEARCH, PROFILE_SEARCH, Resources, Search, Site
from ..sites.labels import Label
from ..sites.profile import Profile, SunDay, sun_paths
from ..sky.crown_bands import EDGE_ANGLES, SHADES
from ..solar.period import day_number
from ..tracing.prisms import open_prisms
from ..visibility.links.survey import LinkSurvey
from ..workers import Workers
from .frame.placing import Placer
from .frame.profiler import OF_PROFILES, Profiler
from .frame.setup import geodesy_for, open_scene
from .frame.sighting import Unheard, labels_in_sight, place_labels
from .frame.stations import place_stations
from .frame.usage import Usage

USAGE = Usage("horizonprofile", OF_PROFILES, PROFILE_SEARCH)
RESOURCES = Resources(memory=1000)
LINK_SHARE = 0.3  # of the memory, if there are labels


@dataclass(frozen=True)
class SiteView:
    profile: Profile
    sun: SunDay | None  # on the day asked for; None unless the DEM is placed on Earth
    solstices: list[SunDay]  # in June and December
    crowns: np.ndarray  # a row for each strip of sky behind trees: its azimuth, lower and upper elevation, and shade
    warnings: list[str]
    labels: Sequence[Label] = ()  # those in sight


class _QuietNotebook(Notebook):
    """Keeps warnings, which are given once but hold for every later point too."""

    def warn(self, message: str) -> None:
        self.warnings.append(message)


class _RovingProfiler(Profiler):
    """Prepared for sites anywhere between the DEM's corners."""

    def __init__(self, scene: OpenScene, search: Search, memory: int, workers: Workers) -> None:
        grid = scene.dem.grid
        ends = grid.coordinates(0, 0), grid.coordinates(grid.rows - 1, grid.cols - 1)
        corners = [Site(float(x), float(y)) for x, y in ends]
        super().__init__(scene, _placer(scene, corners), search, memory, workers, quantities.BAND_COUNT.default)

    def at(self, placer: Placer) -> tuple[Profile, list[str]]:
        """With a warning if terrain that could matter to this site is missing."""
        self._placer = placer
        profile = self._profile(0, in_parallel=True)
        if profile is None:
            raise InputError(f"{self._scene.dem.name} has no height at this point. Click where it has data.")
        coverage = Coverage(self._scene, self.geodesy, placer.window, self.search.distance)
        return profile, list(filter(None, [coverage.warning(self.search)]))


class _Signposts:
    """The points to label. Their links are as in Intervisibility, so trees are a screen and the air bends light."""

    def __init__(self, scene: OpenScene, labels: Sequence[Site], crs: str, memory: int, workers: Workers) -> None:
        self._dem, geodesy, whole = scene.dem, geodesy_for(scene.dem, LINK_SEARCH), scene.dem.grid.window
        prisms = open_prisms(scene, geodesy, whole, geodesy.cell_metres(whole)[1], memory, workers, for_links=True)
        self._survey, height = (
            LinkSurvey(scene, geodesy, False, memory, workers, prisms),
            quantities.LABEL_HEIGHT.default,
        )
        self._placed = place_labels(scene.dem, self._survey, labels, crs, height, workers)

    def seen_from(self, site: Site, search: Search) -> list[Label]:
        with _unheard() as quiet:
            eye = place_stations(self._dem, self._survey, [site], self._dem.grid.crs, search.observer_height, quiet)
        return labels_in_sight(self._survey, eye.ends, self._placed, search.distance or math.inf)


class Lookout:
    """Keeps the opened files and the blocks that were read. Any thread may `look`, but one at a time."""

    def __init__(
        self,
        scene: SceneInput,
        search: Search = PROFILE_SEARCH,
        resources: Resources = RESOURCES,
        labels: Sequence[Site] = (),
        label_crs: str = "",
    ) -> None:
        self._labels, self._label_crs = labels, label_crs
        self._signposts: _Signposts | None = None
        self.source, self.search, self._memory = scene, search, resources.memory_bytes
        self._notebook = _QuietNotebook(None)
        self._workers = Workers(resources.thread_count, self._notebook)
        self._scene: OpenScene | None = None
        self._profiler: _RovingProfiler | None = None
        self._last: tuple[Site, Profile, list[str], list[Label]] | None = None

    @surviving_numba
    def look(self, site: Site, day: date, feedback: Feedback | None = None) -> SiteView:
        """The site is in the DEM's CRS."""
        self._notebook.listener = feedback or Feedback()
        self._workers.take_over(self._notebook)
        if self._last is None or self._last[0] != site:
            self._last = site, *self._profile(site)
        _, profile, warnings, labels = self._last
        if not (self._profiler and self._profiler.geodesy.is_earth):
            return SiteView(profile, None, [], _crowns(profile), warnings, labels)
        days = day, date(day.year, 6, 21), date(day.year, 12, 21)
        sun, *solstices = sun_paths(profile, np.array([day_number(one) for one in days]))
        return SiteView(profile, sun, solstices, _crowns(profile), warnings, labels)

    def close(self) -> None:
        """Let go of the threads and files."""
        self._workers.close()
        self._scene = self._profiler = self._signposts = None

    def _profile(self, site: Site) -> tuple[Profile, list[str], list[Label]]:
        scene = self._scene = self._scene or open_scene(self.source, USAGE, self.search, RESOURCES, self._workers)
        try:
            placer = _placer(scene, [site])
        except InputError:
            raise InputError(f"The point lies outside {scene.dem.name}. Click on the DEM, or choose another.") from None
        for_links = int(LINK_SHARE * self._memory) * bool(self._labels)
        if self._profiler is None:
            self._profiler = _RovingProfiler(scene, self.search, self._memory - for_links, self._workers)
        if self._labels and self._signposts is None:
            self._signposts = _Signposts(scene, self._labels, self._label_crs, for_links, self._workers)
        profile, local = self._profiler.at(placer)
        lasting = [warning for warning in self._notebook.warnings if warning not in self._profiler.notes]
        said = len(self._notebook.warnings)
        labels = self._signposts.seen_from(site, self.search) if self._signposts else []
        del self._notebook.warnings[said:]  # those of links hold for this point only
        return profile, lasting + local, labels


def _crowns(profile: Profile) -> np.ndarray:
    if profile.foliage is None:
        return np.zeros((0, 4))
    runs = profile.foliage.runs(shades=SHADES)
    return np.column_stack([profile.azimuths[runs[:, 0]], EDGE_ANGLES[runs[:, 1:3]], runs[:, 3] / SHADES])


def _placer(scene: OpenScene, sites: list[Site]) -> Placer:
    return Placer(scene.dem, sites, scene.dem.grid.crs, _unheard())


def _unheard() -> Workers:
    """For warnings that hold for one point only."""
    return Workers(1, Unheard())
