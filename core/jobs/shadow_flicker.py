"""Shadow flicker from wind turbines, on a map and at receptors."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import partial

import numpy as np

from .. import outputs, quantities
from ..clock import LOCAL
from ..errors import InputError
from ..feedback import Feedback, distance_text
from ..flicker.climate import Climate
from ..flicker.results import Flicker, Limits, Spells
from ..flicker.rotor_shade import Rotors, RotorShade, in_blocks, load_kernel, rows_of
from ..flicker.year import MINUTE, FlickerYear, places_of
from ..geodesy.ellipsoid import Geodesy
from ..geodesy.sightlines import sector_azimuths
from ..horizon.sites.edge_walk import TANGENT
from ..horizon.sites.skylines import Skylines
from ..public.calling import returns_results
from ..public.tables import SiteResults
from ..raster.grid import Extent
from ..raster.mask import Mask
from ..raster.smooth import SmoothField
from ..raster.window import Window
from ..receivers.cells import Cells, Surface
from ..reports.caveats import Notebook
from ..reports.flicker import FlickerStudy, write_flicker_report
from ..running.plan import TILE_SHAPES
from ..running.progress import Progress
from ..scene.scene import OpenScene, SceneInput
from ..scene.structures import Structure
from ..settings import FLICKER_SEARCH, HORIZONS, SURROUNDINGS, TILES, Crs, Resources, Search, Site, TimeZone
from ..tables.sites import SiteList
from ..workers import Workers
from ..writers.rasters import Rasters
from ..writers.transaction.destination import Destination
from ..writers.transaction.staging import Staging
from .frame.clocks import zone_of
from .frame.placing import Placer
from .frame.setup import check_coverage, require_earth
from .frame.structures import PlacedStructure, place_structures, recorded_sizes
from .frame.tiled import Area, CellFunction, RegionSetup
from .frame.usage import Usage

USAGE = Usage("shadowflicker", HORIZONS | SURROUNDINGS | TILES, FLICKER_SEARCH)
TRACK_SHARE = 0.1  # of the memory
TOLERANCES = np.repeat([1e-4, 1e-9], 3)  # of a foot in metres, and of a vertical
BYTES_PER_SECTOR = 12
SMALL_TILES = TILE_SHAPES[2:]  # from each, the turbines fill few sectors
RECEPTOR_CELLS = 2000  # of a map, which take as long as one receptor


@dataclass(frozen=True, eq=False)
class FlickerJob:
    rotors: Rotors
    year: int
    zone: str
    centre: tuple[float, float]
    climate: Climate

    def open_year(self, search: Search, memory: int) -> FlickerYear:
        return FlickerYear(self.year, self.zone, self.centre, self.climate, search, TRACK_SHARE * memory)

    def prepare(self, setup: RegionSetup, scene: OpenScene, surface: Surface, workers: Workers) -> CellFunction:
        feet, ups = np.split(_feet_and_ups(surface.geodesy, *surface.region.lattice(3)), 2)
        if not self.rotors.near(feet + ups * surface.typical_height()):
            return lambda cells: _maps(np.zeros((3, len(cells.heights)), np.float32))
        terrain = replace(setup, memory=int((1 - TRACK_SHARE) * setup.memory)).terrain(scene, surface, workers)
        load_kernel(workers)
        year = workers.call(lambda: self.open_year(setup.search, setup.memory))
        ground = SmoothField(partial(_feet_and_ups, surface.geodesy), surface.region, TOLERANCES)

        def compute(cells: Cells) -> dict[str, np.ndarray]:
            feet, ups = np.split(cells.sample(ground), 2)
            eyes, sums = feet + ups * (cells.heights + setup.search.observer_height), np.zeros_like(feet, np.float32)
            rows, cols = cells.positions()
            for place, numbers in places_of(ups) if self.rotors.near(eyes) else ():
                if not self.rotors.near(eyes[:, numbers]):
                    continue
                members = in_blocks(rows[numbers], cols[numbers])
                shade = RotorShade(year.track(place), self.rotors, eyes[:, numbers[members]].transpose(1, 0, 2))
                if (sectors := shade.sectors()).any():
                    chosen = np.zeros_like(cells.chosen)
                    chosen[rows[numbers] - cells.tile.row, cols[numbers] - cells.tile.col] = True
                    azimuths = sector_azimuths(len(sectors))[sectors]
                    parts = terrain.horizons_along(azimuths, surface.cells(cells.tile, chosen), False)
                    tangents = np.concatenate([part.tangents.take(members, axis=1) for part in parts])
                    horizons = np.ascontiguousarray(tangents.transpose(1, 0, 2))
                    sums[:, numbers[members]] = shade.sums(horizons, rows_of(sectors), workers.check).swapaxes(0, 1)
            return _maps(sums)

        return compute


def _feet_and_ups(geodesy: Geodesy, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
    up = geodesy.up(rows, cols)
    return np.concatenate([geodesy.foot(up), up])


def _maps(sums: np.ndarray) -> dict[str, np.ndarray]:
    minutes, worst_day, expected = sums
    return {"output": minutes / 60, "worst_day": worst_day, "expected": expected / 60}


class _Stages(Notebook):
    """The receptors and the map each report their progress from 0 to 1."""

    span = (0.0, 1.0)

    def progress(self, fraction: float) -> None:
        super().progress(self.span[0] + fraction * (self.span[1] - self.span[0]))


@returns_results
def shadow_flicker(
    dem: SceneInput,
    structures: Sequence[Structure],
    receptors: Sequence[Site] | None = None,
    *,
    crs: Crs | None = None,
    receptor_crs: Crs | None = None,
    year: int | None = None,
    time_zone: TimeZone = LOCAL,
    distance: float = quantities.FLICKER_DISTANCE.default,
    yearly_limit: float = quantities.YEARLY_LIMIT.default,
    daily_limit: float = quantities.DAILY_LIMIT.default,
    sunshine: Sequence[float] | None = None,
    wind_rose: Sequence[float] | None = None,
    report: Destination | None = None,
    rasters: Rasters = Rasters(outputs.FLICKER),
    extent: Extent | None = None,
    mask: Mask | None = None,
    search: Search = FLICKER_SEARCH,
    resources: Resources = Resources(),
    feedback: Feedback | None = None,
) -> list[Flicker]:
    """Count the minutes of a year in which the shadow of a turning rotor falls on each cell and receptor.

    It is the worst case: the sky is clear, and each rotor is an upright disc that faces the sun, which is a point.
    A minute counts once for all turbines, and only if the sun is above the terrain and above `horizon_floor` (3°).

    Parameters
    ----------
    structures : list of Structure
        The turbines, each with two of its tip, hub and rotor.
    receptors : list of (x, y), (x, y, name) or Site, optional
        Those without a height are `observer_height` (2 m) above the ground, as the map's cells are.
    crs, receptor_crs : int, str or pyproj.CRS, optional
        The CRS of the turbines, by default the DEM's, and of the receptors, by default the same.
    year : int, optional
        By default this one.
    time_zone : str or ZoneInfo, default "local"
        The clock of the days and of the calendar.
    distance : float, default 2000
        How far from a turbine its shadow counts. [m]
    yearly_limit, daily_limit : float, default 30
        The hours a year and the minutes a day above which a receptor is marked.
    sunshine : 12 floats, optional
        Each month's usual sunshine, for the hours to expect. [h]
    wind_rose : floats, optional
        Likewise, how often the wind comes from each of 8, 12, 16 or 36 sectors, clockwise from north. [any unit]
    report : path, optional
        An HTML file with each receptor's sums and calendar.

    Returns
    -------
    list of Flicker
        For each usable receptor: `hours`, `days`, `worst_minutes` and more, and its spells from `calendar()`.

    Examples
    --------
    >>> turbine = core.Structure(9.836, 46.803, "T1", hub_height=120, rotor_diameter=150)
    >>> (house,) = core.shadow_flicker("dem.tif", [turbine], [(9.836, 46.801)], crs=4326, year=2025)
    >>> house.hours, house.calendar()  # south of the turbine
    (0.0, [])
    """
    year, limits = date.today().year if year is None else year, Limits(yearly_limit, daily_limit)
    quantities.YEAR.check(year)
    quantities.FLICKER_DISTANCE.check(distance)
    quantities.YEARLY_LIMIT.check(yearly_limit)
    quantities.DAILY_LIMIT.check(daily_limit)
    quantities.LOWEST_SUN.check(search.horizon_floor)
    search.require_whole_sky()
    climate = Climate(tuple(sunshine or ()), tuple(wind_rose or ()))
    _check_outputs(rasters, receptors is not None, bool(report), climate)
    with Workers(resources.thread_count, notebook := _Stages(feedback)) as workers:
        area = Area(dem, USAGE, extent, mask, search, resources, workers)
        require_earth(area.dem, geodesy := area.geodesy)
        turbines = place_structures(area.dem, structures, crs, area.scene.terrain.read, workers, needs_rotor=True)
        rows, cols, grounds, _ = np.array([turbine.point for turbine in turbines]).T
        farm, (feet, ups) = Window.around(rows, cols), np.split(_feet_and_ups(geodesy, rows, cols), 2)
        hubs, diameters = np.array([(turbine.hub, turbine.rotor) for turbine in turbines]).T
        zone = zone_of(time_zone, geodesy, farm, (date(year, 1, 1), date(year, 7, 1)), workers)
        lon, lat = map(float, geodesy.lonlat(*farm.centre))
        job = FlickerJob(
            Rotors((feet + ups * (grounds + hubs)).T, diameters / 2, distance), year, zone, (lon, lat), climate
        )
        minutes = workers.call(partial(job.open_year, search, resources.memory_bytes))
        _tell(job, minutes, search, workers)
        told = {**recorded_sizes(turbines), **climate.settings(), "year": year, "time_zone": zone}
        told.update(distance=distance, terrain_distance=search.distance)
        found: list[Flicker] = []
        with Staging(area.input_files) as staging:
            report_path = staging.file(report) if report else None
            if receptors is not None:
                cells = area.window.cells if rasters.destinations else 0
                notebook.span = 0.0, 1 - cells / (cells + RECEPTOR_CELLS * max(len(receptors), 1))
                own_crs = crs if receptor_crs is None else receptor_crs
                found, notes = _Receptors(area, job, minutes, turbines, limits).visit(receptors, own_crs)
                notebook.span = notebook.span[1], 1.0
            if report_path:
                sizes = {turbine.name: (turbine.hub, turbine.rotor) for turbine in turbines}
                plan = _plan(geodesy, farm, np.array([rows, cols]), found)
                study = FlickerStudy(year, zone, limits, distance, search.horizon_floor, climate, sizes, plan)
                settings = USAGE.without(["ENGINE"]).record(area.scene, search, **told).used
                workers.call(
                    partial(write_flicker_report, report_path, study, found, settings, notebook.warnings + notes)
                )
            del minutes  # the map's regions each open their own
            if rasters.destinations:
                _write_maps(area, job, farm, rasters, told)
    return SiteResults(found, receptors) if isinstance(receptors, SiteList) else found


def _write_maps(area: Area, job: FlickerJob, farm: Window, rasters: Rasters, told: dict[str, object]) -> None:
    in_range = area.geodesy.search_window(farm, job.rotors.reach).overlap(area.window)
    if not in_range.cells:
        area.workers.warn(f"No turbine is within {distance_text(job.rotors.reach)} of EXTENT, so the maps are 0.")
    area.settle_search(_high_suns(area.search), in_range if in_range.cells else None)
    record = USAGE.record(area.scene, area.search, **told)
    record.given["ROTORS"] = job.rotors.hubs.round(3).tolist(), job.rotors.radii.tolist()
    area.write_cells(job, rasters, record, SMALL_TILES, BYTES_PER_SECTOR * area.search.sectors)


def _high_suns(search: Search) -> tuple[np.ndarray, np.ndarray]:
    """For the check of the terrain's edge, which then only informs: what is missing cannot raise a worst case."""
    return sector_azimuths(search.sectors), np.full(search.sectors, 90.0)


def _plan(geodesy: Geodesy, farm: Window, turbines: np.ndarray, found: Sequence[Flicker]) -> np.ndarray:
    """Metres east and north of the turbines, from their rows and columns, and then of the receptors."""
    receptors = geodesy.grid.cells(*np.array([(one.x, one.y) for one in found]).T)
    feet = geodesy.foot(geodesy.up(*np.concatenate([turbines, receptors], axis=1)))
    return np.asarray(np.einsum("ac,cp->pa", geodesy.axes(*farm.centre)[:2], feet))


def _check_outputs(rasters: Rasters, has_receptors: bool, has_report: bool, climate: Climate) -> None:
    if "expected" in rasters and not climate:
        raise InputError("EXPECTED needs the climate. Give SUNSHINE and WIND_ROSE, or skip that output.", "EXPECTED")
    if has_report and not has_receptors:
        raise InputError("REPORT is about houses and other receptors. Give RECEPTORS, or skip it.", "RECEPTORS")
    if not has_receptors:
        rasters.require_some()


def _tell(job: FlickerJob, minutes: FlickerYear, search: Search, workers: Workers) -> None:
    workers.info(
        f"Worst case for {job.year}: a clear sky, rotors that face the sun, and the sun above "
        f"{search.horizon_floor:g}°. Shadows count up to {distance_text(job.rotors.reach)} from each turbine."
    )
    if job.climate.sunshine:
        shares = minutes.sunny_shares
        workers.info(f"SUNSHINE is {shares.min():.0%} to {shares.max():.0%} of the months' daylight.")
    for doubt in job.climate.doubts():
        workers.warn(doubt)


class _Receptors:
    def __init__(
        self, area: Area, job: FlickerJob, year: FlickerYear, turbines: Sequence[PlacedStructure], limits: Limits
    ) -> None:
        self._area, self._job, self._year, self._limits = area, job, year, limits
        self._names = np.array([turbine.name for turbine in turbines], np.object_)

    def visit(self, sites: Sequence[Site], crs: str | None) -> tuple[list[Flicker], list[str]]:
        """Also gives a report's notes on the terrain."""
        area, workers = self._area, self._area.workers
        try:
            placer = Placer(area.dem, sites, crs, workers, "RECEPTOR_HEIGHT_MODE")
            notes = check_coverage(
                area.scene, area.geodesy, placer.window, area.search, workers, suns=_high_suns(area.search)
            )
            count, memory = len(placer.candidates), (1 - TRACK_SHARE) * area.resources.memory_bytes
            skylines = Skylines(area.scene, area.geodesy, area.search, count, memory, workers)
            # Neighbours take turns, so that their blocks and their sun are still in memory.
            groups = places_of(area.geodesy.up(placer.rows[placer.candidates], placer.cols[placer.candidates]))
            order = [(placer.candidates[number], place) for place, numbers in groups for number in numbers]
            progress, found = Progress(count, workers), {}
            for (index, _), flicker in workers.map(lambda one: self._at(placer, skylines, *one), order):
                found[index] = flicker
                progress.advance(1)
            placer.require_some()
        except InputError as error:
            raise InputError(f"RECEPTORS: {error}", "RECEPTORS") from error
        usable = [flicker for _, flicker in sorted(found.items()) if flicker]
        workers.info(
            f"{sum(one.hours > 0 for one in usable):,} of {len(usable):,} receptors get flicker, and "
            f"{sum(one.exceeds for one in usable):,} more than {self._limits.hours:g} hours a year or "
            f"{self._limits.minutes:g} minutes a day."
        )
        return usable, notes

    def _at(self, placer: Placer, skylines: Skylines, index: int, place: tuple[int, int]) -> Flicker | None:
        search, year, limits = self._area.search, self._year, self._limits
        point = placer.stand(index, search.observer_height, skylines.blocks.read)
        if point is None:
            return None
        foot, up = np.split(_feet_and_ups(self._area.geodesy, np.array([point.row]), np.array([point.col])), 2)
        track, eye = year.track(place), foot + up * point.eye
        shade, taken, runs = RotorShade(track, self._job.rotors, eye[None]), np.zeros(len(year.days), bool), []
        if shade.sectors().any():
            tangents = skylines.peaks(point, np.array([0, search.distance]))[..., TANGENT]
            horizons = np.maximum(tangents.astype(np.float32), track.minutes.lowest)
            for number, minutes, hits in shade.shadows(0, horizons, rows_of(np.ones(search.sectors, bool))):
                taken[minutes := minutes[hits[:, 0]]] = True
                firsts = np.flatnonzero(np.diff(minutes, prepend=-2) > 1)
                runs.append([np.full(len(firsts), number), minutes[firsts], np.diff(firsts, append=len(minutes))])
        numbers, firsts, lengths = np.concatenate([np.zeros((3, 0), int), *runs], axis=1)
        order, daily = np.argsort(firsts, kind="stable"), np.bincount(year.days[taken], minlength=year.span.days)
        hours, days_over = int(daily.sum()) / 60, int((daily > limits.minutes).sum())
        x, y = map(float, self._area.dem.grid.coordinates(point.row, point.col))
        return Flicker(
            name=placer.name(index),
            x=x,
            y=y,
            hours=hours,
            days=int(np.count_nonzero(daily)),
            worst_minutes=int(daily.max()),
            worst_date=year.span.start + timedelta(int(daily.argmax())) if hours else None,
            days_over=days_over,
            exceeds=hours > limits.hours or days_over > 0,
            expected_hours=float(track.minutes.chances[taken].sum()) / 60 if self._job.climate else math.nan,
            spells=len(order),
            _spells=Spells(
                self._names[numbers[order]], year.start + MINUTE * firsts[order], lengths[order], daily, year.zone
            ),
        )
