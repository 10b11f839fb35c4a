"""The work that tasks do on one choice of layers. It touches no layer, so a layer may go at any time."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from datetime import date
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

from .. import core
from ..core.local_time import settle_zone
from .labels import LabelLayer

if TYPE_CHECKING:
    from ..core.jobs.lookout import Lookout, SiteView


class Session:
    """Its files close when the last task that uses it has ended."""

    def __init__(
        self, read_scene: Callable[[core.Feedback], core.Scene], search: core.Search, labels: LabelLayer | None = None
    ) -> None:
        self._read_scene, self._search, self._labels = read_scene, search, labels
        self._lookout: Lookout | None = None

    def __del__(self) -> None:
        if self._lookout:
            self._lookout.close()

    def look(self, site: core.Site, day: date, time_zone: str, feedback: core.Feedback) -> tuple[SiteView, str]:
        """With the name of the zone for its times, which is empty if the user must be asked."""
        if self._lookout is None:
            from ..core.jobs.lookout import Lookout  # loads Numba, which takes too long for the main thread

            labels, crs = self._labels.read(feedback) if self._labels else ([], "")
            self._lookout = Lookout(self._read_scene(feedback), self._search, labels=labels, label_crs=crs)
        view, zone, doubts = self._lookout.look(site, day, feedback), "", list[str]()
        if view.sun:
            log = SimpleNamespace(info=feedback.info, warn=doubts.append)
            try:
                zone = settle_zone(time_zone, [(view.profile.lon, view.profile.lat)], [day], log)
            except core.InputError as error:
                doubts.append(str(error))
        return replace(view, warnings=doubts + view.warnings), zone

    def save(self, site: core.Site, options: dict[str, Any], feedback: core.Feedback) -> str:
        """`options` are arguments of `horizon_profiles`. The first is a path, which is handed back."""
        scene = self._lookout.source if self._lookout else self._read_scene(feedback)
        core.horizon_profiles(scene, [site], **options, search=self._search, feedback=feedback)
        return next(iter(options.values()))
