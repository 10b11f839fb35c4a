"""Sight lines and radio links between points."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import islice

import numpy as np

from .. import quantities
from ..errors import InputError, TooLargeError
from ..feedback import Feedback, distance_text
from ..public.calling import returns_results
from ..raster.dem import Dem
from ..reports.caveats import Notebook
from ..reports.links import MOST_DRAWN, write_link_report
from ..running.progress import Progress
from ..scene.reach import longest_distance
from ..scene.scene import SceneInput
from ..settings import BUILDINGS, LINK_SEARCH, SCREENS, SIGHT_LINES, SURROUNDINGS, Crs, Resources, Search, Site
from ..tracing.prisms import open_prisms
from ..visibility.links.pairs import Pairs
from ..visibility.links.results import CLEAR_SHARE, TOUCHING, Links, Section, fresnel_radius
from ..visibility.links.survey import Findings, LinkSurvey
from ..workers import Workers
from ..writers.transaction.destination import Destination
from ..writers.transaction.staging import Staging
from .frame.setup import geodesy_for, open_scene
from .frame.stations import Stations, in_datum, place_stations
from .frame.usage import Usage, spread

USAGE = Usage("intervisibility", SIGHT_LINES | SURROUNDINGS | SCREENS | BUILDINGS, LINK_SEARCH)
LINKS_AT_A_TIME = 8192
BYTES_PER_KEPT_LINK, KEPT_SHARE = 300, 0.4  # of the memory
RADIO_REFRACTION = 0.25


@returns_results
def intervisibility(
    dem: SceneInput,
    sites: Sequence[Site],
    targets: Sequence[Site] | None = None,
    *,
    crs: Crs | None = None,
    target_crs: Crs | None = None,
    target_height: float | None = None,
    frequency: float | None = None,
    report: Destination | None = None,
    each: Callable[[Links], None] | None = None,
    most_links: int | None = None,
    search: Search = LINK_SEARCH,
    resources: Resources = Resources(),
    feedback: Feedback | None = None,
) -> Links | None:
    """Whether each site sees each target, and by how much, for all pairs within `distance` (0 is any).

    Parameters
    ----------
    sites, targets : list of (x, y), (x, y, name) or Site
        Those without a height stand `observer_height` above the ground. Without `targets`, each pair of sites is one
        link; but if `target_height` differs from their heights, it is two, one each way.
    crs, target_crs : int, str or pyproj.CRS, optional
        The CRS of the sites, by default the DEM's, and of the targets, by default the same.
    target_height : float, optional
        The height above the ground of targets that have none. [m]
    frequency : float, optional
        Adds the clear share of the first Fresnel zone. [MHz]
    report : path, optional
        An HTML file that draws the first links.
    each : function, optional
        Is handed the links, some thousands at a time. None are then kept.
    most_links : int, optional
        More pairs are refused before any is examined. If links are kept, it is by default what fits in memory.

    Returns
    -------
    Links
        Arrays with an entry for each link, such as `visible` and `clearance` [m]. With `each`, None.

    Examples
    --------
    >>> masts = [(9.834, 46.802, "West"), (9.838, 46.804, "East")]
    >>> links = core.intervisibility("dem.tif", masts, crs=4326, observer_height=300, frequency=5800)
    >>> links.visible.tolist()
    [True]
    """
    if frequency is not None:
        quantities.FREQUENCY.check(frequency)
    quantities.TARGET_HEIGHT.check(target_height or 0)
    if most_links is None and each is None:
        most_links = int(KEPT_SHARE * resources.memory_bytes / BYTES_PER_KEPT_LINK)
    kept: list[Links] = []
    with Workers(resources.thread_count, notebook := Notebook(feedback)) as workers:
        scene = open_scene(dem, USAGE, search, resources, workers)
        with Staging(scene.files()) as staging:
            report_path = staging.file(report) if report else None
            geodesy = geodesy_for(scene.dem, search)
            memory, whole = resources.memory_bytes, scene.dem.grid.window
            prisms = open_prisms(scene, geodesy, whole, geodesy.cell_metres(whole)[1], memory, workers, for_links=True)
            survey = LinkSurvey(scene, geodesy, frequency is not None, memory, workers, prisms)
            sources = others = place_stations(scene.dem, survey, sites, crs, search.observer_height, workers)
            if targets is not None:
                height = search.observer_height if target_height is None else target_height
                their_crs, keys = crs if target_crs is None else target_crs, ("TARGETS", "TARGET_HEIGHT_MODE")
                others = place_stations(scene.dem, survey, targets, their_crs, height, workers, *keys)
            elif target_height is not None and not np.allclose(sources.ends.eyes - sources.grounds, target_height):
                others = sources._replace(ends=sources.ends._replace(eyes=sources.grounds + target_height))
                workers.info("TARGET_HEIGHT differs from the observers' heights, so each pair has a link either way.")
            network = _Network(scene.dem, survey, sources, others, frequency)
            pairs, count = network.pairs(targets is None, search.distance, most_links, workers)
            tally, progress = np.zeros(3, int), Progress(count, workers)
            for links in network.examine(pairs, workers):
                (each or kept.append)(links)
                tally += links.visible.sum(), (links.fresnel < CLEAR_SHARE).sum(), links.over_void.sum()
                progress.advance(len(links))
            notes, doubts = _summary(count, tally.tolist(), frequency, geodesy.refraction, workers)
            if report_path:
                own, theirs = (spread(side.ends.eyes - side.grounds) for side in (sources, others))
                radio = {"frequency": frequency} if frequency else {}
                settings = USAGE.record(scene, search, observer_height=own, target_height=theirs, **radio).used
                sections = workers.call(lambda: [network.section(*one) for one in islice(pairs.batches(1), MOST_DRAWN)])
                write_link_report(report_path, sections, count, frequency, notes, notebook.warnings + doubts, settings)
    return Links.joined(kept) if kept else None


class _Network:
    def __init__(
        self, dem: Dem, survey: LinkSurvey, sources: Stations, targets: Stations, frequency: float | None
    ) -> None:
        self._dem, self._survey, self._frequency = dem, survey, frequency
        self._sources, self._targets = sources, targets

    def pairs(self, is_one_layer: bool, distance: float, most: int | None, workers: Workers) -> tuple[Pairs, int]:
        """And their number, which must be neither 0 nor above `most`."""
        geodesy = self._survey.geodesy
        reach = min(distance or math.inf, longest_distance(geodesy))
        feet = [geodesy.foot(geodesy.up(*side.ends.cells.T)).T for side in (self._sources, self._targets)]
        chord = 2 * geodesy.semi_major * math.sin(reach / geodesy.semi_major / 2) + 1e-4
        pairs = Pairs(feet[0], None if is_one_layer else feet[1], chord, self._sources is not self._targets)
        if not pairs.possible:
            raise InputError(
                "There is only one usable point. Give at least two, or a second layer as TARGETS.", "TARGETS"
            )
        count, within = 0, f"within {distance_text(reach)}"
        for sources, _ in pairs.groups():
            workers.check()
            count += len(sources)
            if most is not None and count > most:
                raise TooLargeError(
                    f"The points make {pairs.possible:,} pairs, and more of them lie {within} than the {most:,} links "
                    "that the output can hold. Set a shorter DISTANCE, or use fewer points. A GeoPackage file holds "
                    "more than a temporary layer, which is bound by MEMORY."
                )
        if not count:
            raise InputError(
                f"No two points lie {within} of each other. Raise DISTANCE, or check the points.", "DISTANCE"
            )
        if count < pairs.possible:
            workers.info(f"{count:,} of {pairs.possible:,} pairs lie {within}. The others are left out.")
        return pairs, count

    def examine(self, pairs: Pairs, workers: Workers) -> Iterator[Links]:
        """In the order of the points, whichever thread is done first."""
        waiting, due = {}, 0
        batches = enumerate(pairs.batches(LINKS_AT_A_TIME))
        for (number, _), (links, _) in workers.map(lambda batch: self._links(*batch[1]), batches):
            waiting[number] = links
            while due in waiting:
                yield waiting.pop(due)
                due += 1

    def section(self, source: np.ndarray, target: np.ndarray) -> Section:
        link, found = self._links(source, target, with_track=True)
        return Section(link, *found.track.T)

    def _links(self, sources: np.ndarray, targets: np.ndarray, with_track: bool = False) -> tuple[Links, Findings]:
        starts, ends, grid = self._sources.ends.take(sources), self._targets.ends.take(targets), self._dem.grid
        found = self._survey.examine(starts, ends, with_track)
        worst, visible = found.worst, found.worst["clearance"] >= -TOUCHING
        rows, cols = np.stack([starts.cells, ends.cells]).T
        places = np.stack([worst["obstacle_row"], worst["obstacle_col"]])
        if grid.period:  # a line across the date line runs on past it
            cols[:, 1], places[1] = (
                col - grid.period * np.rint((col - cols[:, 0]) / grid.period) for col in (cols[:, 1], places[1])
            )
        zones = fresnel_radius(self._frequency or math.nan, found.lengths, 0.5) * 2
        (x, y), (obstacle_x, obstacle_y) = grid.coordinates(rows, cols), grid.coordinates(*places)
        links = Links(
            source=self._sources.names[sources],
            target=self._targets.names[targets],
            distance=found.lengths,
            azimuth=found.azimuths,
            visible=visible,
            clearance=_known(worst["clearance"]),
            fresnel=_known(worst["zone"]) / zones,
            raise_source=_known(np.where(visible, 0, found.source_raises)),
            raise_target=_known(np.where(visible, 0, found.target_raises)),
            over_void=worst["voids"] > 0,
            x=x,
            y=y,
            obstacle_x=obstacle_x,
            obstacle_y=obstacle_y,
            obstacle_distance=worst["obstacle_share"] * found.lengths,
            obstacle_height=in_datum(self._dem, worst["obstacle_height"].copy(), *places),
            obstacle_clearance=worst["obstacle_clearance"].copy(),
            source_height=np.round(starts.eyes - self._sources.grounds[sources], 6),
            target_height=np.round(ends.eyes - self._targets.grounds[targets], 6),
            source_altitude=in_datum(self._dem, starts.eyes, *starts.cells.T),
            target_altitude=in_datum(self._dem, ends.eyes, *ends.cells.T),
            source_elevation=self._survey.elevations(found, starts.eyes, ends.eyes),
            target_elevation=self._survey.elevations(found, ends.eyes, starts.eyes),
        )
        return links, found


def _known(values: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(values), values, np.nan)


def _summary(
    count: int, tally: list[int], frequency: float | None, refraction: float, workers: Workers
) -> tuple[list[str], list[str]]:
    """Log what was found. Gives the same for a report, and the doubts that are worth no warning."""
    visible, narrow, over_void = tally
    notes, doubts = [f"{visible:,} of {count:,} links are in sight."], []
    if frequency:
        zone = f"At {frequency:g} MHz, {CLEAR_SHARE:.0%} of the first Fresnel zone"
        notes.append(f"{zone} is clear for {count - narrow:,} of {count:,} links.")
        if refraction and refraction < RADIO_REFRACTION:
            doubts.append(f"REFRACTION is {refraction:g}. For radio, {RADIO_REFRACTION} is usual (the 4/3 Earth).")
    workers.info(" ".join(notes + doubts))
    if over_void:
        workers.warn(
            f"{over_void:,} of the links pass over voids of the DEM, which block nothing. Give SURROUNDINGS to fill "
            "the voids, or find these links by the field over_void."
        )
    return notes, doubts
