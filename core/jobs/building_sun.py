"""Sun and daylight on the faces of buildings and at their windows, tile by tile."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import asdict, astuple, dataclass, replace
from datetime import date, time

import numpy as np

from .. import quantities
from ..daylight.district import TERRAIN_BYTES, TERRAIN_SHARE, TOWN_SHARE, District, Study, WindowPoints
from ..daylight.results import AFTER, FIELDS, BuildingLight, Columns, Thresholds, fields_of, joined
from ..daylight.stock import Stock
from ..daylight.windows import SNAP
from ..errors import InputError, MissingDependencyError
from ..feedback import Feedback, some_of
from ..geodesy.ellipsoid import Geodesy
from ..horizon.engine import choose_engine, embree_problem, ray_engine
from ..public.calling import returns_results
from ..raster.dem import DemSource
from ..raster.grid import Extent
from ..raster.window import Window
from ..readers.weather.source import WeatherInput
from ..reports.buildings import BuildingReport
from ..reports.caveats import NO_CLOUDS, Notebook
from ..running.plan import SparsePlan
from ..running.regions import TileFunction
from ..running.runner import Runner
from ..scene.buildings import BuildingSource
from ..scene.proposal import as_proposed, replaced
from ..scene.scene import OpenScene, SceneInput
from ..settings import (
    BENDING,
    BUILDING_SEARCH,
    BUILDINGS,
    CROWNS,
    SURROUNDINGS,
    TILES,
    Crs,
    Engine,
    Resources,
    Search,
    Site,
    TimeZone,
)
from ..solar.period import DayWindow, Period
from ..solar.sky_models import MeasuredSky, Sky
from ..workers import Workers
from ..writers.transaction.destination import Destination
from ..writers.transaction.staging import Staging
from .frame.clocks import settle_hours
from .frame.placing import Placer
from .frame.setup import check_coverage, geodesy_for, open_scene, require_earth, settle_distance
from .frame.sun import SkyChoice, sky_settings, sun_kernels
from .frame.usage import Usage

OF_RAYS = BENDING | {"DISTANCE", "ACCURACY", "ENGINE"}
USAGE = Usage("buildingsun", OF_RAYS | SURROUNDINGS | CROWNS | BUILDINGS | TILES, BUILDING_SEARCH)
TILE_IN_SPACINGS, WIDEST_REGION = 64, 2500.0  # the latter in metres
TILES_IN_MEMORY = 8
MOSTLY_BURIED = 0.3  # of the buildings


@dataclass(frozen=True)
class _DistrictTiles:
    study: Study

    def prepare(self, scene: OpenScene, region: Window, workers: Workers) -> TileFunction:
        geodesy = geodesy_for(scene.dem, self.study.search)
        district = District(self.study, scene, geodesy, region, sun_kernels(workers), workers)
        return lambda tile: {"tile": np.array(tile), **district.tile(tile).flat()}


@returns_results
def building_sun(
    dem: SceneInput,
    *,
    surface: str | DemSource | None = None,
    proposed: BuildingSource | None = None,
    windows: Sequence[Site] | None = None,
    crs: Crs | None = None,
    window_height: float = quantities.WINDOW_HEIGHT.default,
    spacing: float = quantities.SPACING.default,
    start: date | None = None,
    end: date | None = None,
    from_time: time | str | None = None,
    to_time: time | str | None = None,
    time_zone: TimeZone | None = None,
    weather: WeatherInput | None = None,
    albedo: float = quantities.ALBEDO.default,
    linke: float = quantities.LINKE.default,
    sun_refraction: bool = False,
    least_irradiation: float = quantities.LEAST_IRRADIATION.default,
    least_area: float = quantities.LEAST_AREA.default,
    efficiency: float = quantities.EFFICIENCY.default,
    performance_ratio: float = quantities.PERFORMANCE_RATIO.default,
    least_vsc: float = quantities.LEAST_VSC.default,
    least_vsc_share: float = quantities.LEAST_VSC_SHARE.default,
    tables: Sequence[str] = ("faces", "buildings", "windows"),
    report: Destination | None = None,
    each: Callable[[BuildingLight], None] | None = None,
    extent: Extent | None = None,
    search: Search = BUILDING_SEARCH,
    resources: Resources = Resources(),
    feedback: Feedback | None = None,
) -> BuildingLight:
    """The sky, the sun and the solar energy on every roof and wall of a scene's buildings, and at windows.

    Parameters
    ----------
    surface : path or DemSource, optional
        A surface model, which gives footprints their roofs.
    proposed : Buildings or CityModel, optional
        They replace whatever they overlap. The tables gain fields that end in `_after`, `status` and `affected`.
    windows : (x, y), (x, y, name), Site or a list of them, optional
        Each moves to the nearest wall within 2 m.
    crs : int, str or pyproj.CRS, optional
        The CRS of the windows, by default the DEM's.
    window_height : float, default 1.6
        Above the ground, for windows without a height of their own. [m]
    spacing : float, default 2
        The longest side of a cell on a face. [m]
    start, end : date or str, optional
        The first and the last day; `start` alone is one day. Without them, the weather's last year, or this year.
    from_time, to_time : time or str, optional
        The part of each day that counts.
    time_zone : str or ZoneInfo, optional
        The clock of these two, by default true solar time.
    sun_refraction : bool, default False
        Whether the air lifts a low sun.
    least_irradiation, least_area : float, default 800 and 10
        A cell is usable if it gets so much a year [kWh/m²], and its face has so large an area of such cells. [m²]
    efficiency, performance_ratio : float, default 20 and 82
        Of the panels, and of the whole system. [%]
    least_vsc, least_vsc_share : float, default 27 and 0.8
        A place is `affected` if its vertical sky component ends under both this [%] and this share of what it was.
    tables : list of str, optional
        Those to fill, of "faces", "cells", "buildings" and "windows". By default all but the cells.
    report : path, optional
        An HTML file to write, with the model to turn and the buildings ranked.
    each : function, optional
        Is handed the tables tile by tile. Then none are kept, so a town of any size fits in memory.
    extent : (xmin, ymin, xmax, ymax), optional
        Only buildings whose middles lie in it get results, in the DEM's CRS. The others still cast shade.

    Returns
    -------
    BuildingLight
        The tables, each a dict of arrays.

    Examples
    --------
    >>> from osgeo import ogr
    >>> outline = ogr.CreateGeometryFromWkt("POINT (563800 5183600)").Buffer(8, 1).ExportToWkb()
    >>> scene = core.Scene("dem.tif", buildings=core.Buildings([outline], [20]))
    >>> core.building_sun(scene, start="2025-03-21").faces["kind"].tolist()
    ['roof', 'wall', 'wall', 'wall', 'wall']
    """
    thresholds = Thresholds(least_irradiation, least_area, efficiency, performance_ratio, least_vsc, least_vsc_share)
    quantities.SPACING.check(spacing)
    quantities.WINDOW_HEIGHT.check(window_height)
    if unknown := set(tables) - set(FIELDS):
        raise InputError(f"tables names {some_of(sorted(unknown))}. Choose from: {', '.join(FIELDS)}.", "TABLES")
    if end and not start:
        raise InputError("END is given without START. Give both, or neither for a whole year.", "END")
    choice, hours = SkyChoice(weather, albedo, linke, time_zone), DayWindow.between(from_time, to_time, time_zone)
    ends = [date(day.year, day.month, day.day) for day in (start, end) if day]
    days = Period(ends[0], ends[-1]) if ends else None
    roofs = DemSource(surface) if isinstance(surface, str) else surface
    with Workers(resources.thread_count, notebook := Notebook(feedback)) as workers:
        scene = open_scene(dem, USAGE, search, resources, workers)
        geodesy = geodesy_for(scene.dem, search)
        require_earth(scene.dem, geodesy)
        search = replace(search, engine=_engine(search.engine, workers))
        points = _place(scene, windows or [], crs, window_height, workers)
        stock = workers.call(lambda: _stock(scene, roofs, proposed, TOWN_SHARE * resources.memory_bytes, workers))
        chosen = _chosen(stock, scene, extent) & bool(report or set(tables) - {"windows"})
        if not (chosen.any() or len(points.names)):
            raise InputError("There is nothing to compute. Give WINDOWS, or ask for the faces too.", "WINDOWS")
        places = np.concatenate([stock.middles[chosen], points.places[:, :2]])
        window = Window.around(*places.T)
        sky, span = _sky_and_span(
            choice.open(geodesy, window, workers, (ends[0], ends[-1]) if ends else None), days, workers
        )
        span = settle_hours(replace(span, refraction=sun_refraction, window=hours), geodesy, window, workers)
        built_up = math.hypot(*np.ptp(stock.town.boxes[:, [0, 1, 3, 4]].reshape(-1, 2), axis=0) + 2)
        search = settle_distance(scene, geodesy, window, search, workers, built_up * geodesy.cell_metres(window)[1])
        notes = _notes(sky, span, thresholds, proposed is not None, workers)
        inside = scene.dem.clip(window)
        notes += check_coverage(scene, geodesy, inside if inside.cells else window, search, workers, every_cell=True)
        study = Study(
            stock, chosen, points, span, sky, spacing, thresholds, "cells" in tables, search, resources.memory_bytes
        )
        told = {"start": span.start, "end": span.end, **sky_settings(sky), "sun_refraction": sun_refraction}
        told |= {"window": str(span.window)} if hours else {}
        told |= {"surface": roofs.open().name} if roofs else {}
        told |= as_proposed(proposed).settings() if proposed else {}
        record = USAGE.record(scene, search, spacing=spacing, **told, **asdict(thresholds))
        files = scene.files() + choice.files() + (roofs.open().files() if roofs else [])
        files += proposed.files() if proposed else []
        identity = {**record.given, **scene.identity(), "tables": sorted(tables), "chosen": chosen.tobytes()}
        identity |= {"surface": roofs and astuple(roofs), "windows": points.places.tobytes()}
        identity |= {"proposed": proposed and proposed.identity()}
        bare = copy.copy(scene)  # the study holds the buildings, so Dask need not send them twice
        bare.source = replace(scene.source, buildings=None)
        runner = Runner(_DistrictTiles(study), bare, _plan(study, places, geodesy), resources, workers)
        with runner.resumable(identity, files), Staging(files) as staging, closing(runner.results()) as tiles:
            path = staging.file(report) if report else None
            page = BuildingReport(geodesy, window, proposed is not None) if report else None
            collector = _Collector(study, tables, each)
            for _, flat in tiles:
                collector.add(BuildingLight.of_flat(flat), page)
            collector.finish(scene, workers)
            if path and page:
                workers.call(lambda: page.write(path, notes + notebook.warnings, record.used, workers.info))
    return collector.result()


class _Collector:
    """Hands on the tiles' tables, and tells at the end what is doubtful about them."""

    def __init__(self, study: Study, tables: Sequence[str], each: Callable[[BuildingLight], None] | None) -> None:
        self._study, self._tables, self._kept = study, tables, list[BuildingLight]()
        self._take = each or self._kept.append
        self._has_wall = np.zeros(len(study.windows.names), bool)
        self._roofless, self._uncovered, self._count = list[str](), list[str](), 0

    def add(self, light: BuildingLight, page: BuildingReport | None) -> None:
        if light.windows:
            light.windows["window"] = self._study.windows.names[light.windows["number"]]
            self._has_wall[light.windows["number"]] = True
        if buildings := light.buildings:
            self._count += len(buildings["building"])
            self._roofless += buildings["building"][buildings["roof_area"] == 0].tolist()
            self._uncovered += buildings["building"][buildings["covered"] < 0.995].tolist()
        if page:
            page.add(light)
        self._take(BuildingLight(**{name: self._ordered(name, vars(light)[name]) for name in self._tables}))

    def finish(self, scene: OpenScene, workers: Workers) -> None:
        if lost := [f"“{name}”" for name in self._study.windows.names[~self._has_wall]]:
            fault = (
                f"{len(lost):,} of {len(self._has_wall):,} WINDOWS have no open wall within {SNAP:g} m, and are left "
                f"out: {some_of(lost)}. Check their places and heights."
            )
            if not (self._has_wall.any() or self._count):
                raise InputError(fault, "WINDOWS")
            workers.warn(fault)
        if self._roofless:
            (workers.warn if len(self._roofless) > MOSTLY_BURIED * self._count else workers.info)(
                f"{len(self._roofless):,} of {self._count:,} buildings have no roof in the open, but under the terrain "
                f"or within another: {some_of(self._roofless)}. Remove doubles, and check that {scene.dem.name} is "
                "bare ground."
            )
        if self._uncovered:
            workers.warn(
                f"{len(self._uncovered):,} of {self._count:,} buildings lie partly outside the rasters or over voids, "
                f"as their field covered tells: {some_of(self._uncovered)}."
            )

    def result(self) -> BuildingLight:
        return BuildingLight(**{name: joined([vars(part)[name] for part in self._kept]) for name in self._tables})

    def _ordered(self, table: str, columns: Columns) -> Columns:
        return {
            name: columns[name] for name in fields_of(table, AFTER in self._study.stock.states) if columns
        } | columns


def _engine(wanted: Engine, workers: Workers) -> Engine:
    if problem := embree_problem():
        raise MissingDependencyError(f"Light on buildings needs Embree. {problem}")
    return ray_engine(choose_engine(wanted, workers), workers)


def _stock(
    scene: OpenScene, surface: DemSource | None, proposed: BuildingSource | None, memory: float, workers: Workers
) -> Stock:
    if scene.source.buildings is None:
        raise InputError("There are no buildings. Give BUILDINGS or CITY_MODEL.", "BUILDINGS")
    before = scene.source.buildings.town(scene.terrain, None, memory, workers, surface)
    if not len(before):
        raise InputError("There is no usable building. Check the layer, its filter and its CRS.", "BUILDINGS")
    return Stock(before, replaced(before, proposed, scene.terrain, memory, workers) if proposed else None)


def _chosen(stock: Stock, scene: OpenScene, extent: Extent | None) -> np.ndarray:
    if extent is None:
        return np.ones(len(stock.town), bool)
    middles = np.column_stack(scene.dem.grid.coordinates(*stock.middles.T))
    chosen = ((middles >= extent[:2]) & (middles <= extent[2:])).all(axis=1)
    if not chosen.any():
        raise InputError("EXTENT holds the middle of no building. Check it and its CRS.", "EXTENT")
    return chosen


def _place(scene: OpenScene, sites: Sequence[Site], crs: str | None, height: float, workers: Workers) -> WindowPoints:
    if not sites:
        return WindowPoints(np.zeros(0, str), np.zeros((0, 3)))
    placer = Placer(scene.dem, sites, crs, workers, "WINDOW_HEIGHT_MODE")

    def stand() -> dict[str, tuple[float, float, float]]:
        found = {}
        for index in placer.candidates:
            workers.check()
            if point := placer.stand(index, height, scene.terrain.read):
                found[placer.name(index)] = point.row, point.col, point.eye
        return found

    found = workers.call(stand)
    placer.require_some()
    return WindowPoints(np.array(list(found), str), np.array(list(found.values())))


def _sky_and_span(sky: Sky, span: Period | None, workers: Workers) -> tuple[Sky, Period]:
    if not isinstance(sky, MeasuredSky):
        return sky, span or Period.year(date.today().year)
    if span is None:
        first, last = sky.weather.lit_days
        if (last - first).days < 364:
            span = Period(first, last)
            workers.warn(f"{sky.weather.name} holds less than a year, so the sums are for {first} to {last} only.")
        else:
            sky, span = sky.one_year()
    sky.weather.check(sky.weather.records_of(span.start, span.end), workers.info, workers.warn)
    return sky, span


def _notes(sky: Sky, span: Period, limits: Thresholds, has_proposal: bool, workers: Workers) -> list[str]:
    """For the log and the report."""
    days = f"{span.start} to {span.end}" if span.days > 1 else str(span.start)
    notes = [
        f"The sums are for {days}{f', {span.window},' if span.window else ','} under {sky}.",
        *[NO_CLOUDS] * sky.is_clear,
        f"Usable are cells with at least {limits.irradiation_in(span.days):.4g} kWh/m² in that time, on faces with at "
        f"least {limits.least_area:g} m² of them. The PV yield takes an efficiency of {limits.efficiency:g}% and a "
        f"performance ratio of {limits.performance_ratio:g}%.",
    ]
    notes += [
        f"A place is affected if its vertical sky component ends under {limits.least_vsc:g}% and under "
        f"{limits.least_vsc_share:g} of what it was."
    ] * has_proposal
    for note in notes:
        workers.info(note)
    return notes


def _plan(study: Study, places: np.ndarray, geodesy: Geodesy) -> SparsePlan:
    """Regions are as large as their terrain allows, because each also builds the buildings round it."""
    window = Window.around(*places.T)
    cell = geodesy.cell_metres(window)[1]
    tile = max(round(TILE_IN_SPACINGS * min(study.spacing, 4) / cell), 1)
    per_vertex = TERRAIN_BYTES[study.search.engine == Engine.PORTABLE][0] * len(study.stock.states)
    side = min(WIDEST_REGION / cell, math.sqrt(TERRAIN_SHARE * study.memory / 3 / per_vertex))
    return SparsePlan.over(places, window, tile, max(int(side), tile), TILES_IN_MEMORY)
