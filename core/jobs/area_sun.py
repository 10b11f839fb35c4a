"""Sun, shade and sky over areas, before and after a proposal. Only the tiles that hold some area are computed."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import closing
from dataclasses import asdict, dataclass, replace
from datetime import date, datetime, time
from typing import NamedTuple

import numpy as np

from .. import outputs, quantities
from ..areas import shadow_plan
from ..areas.ground import OpenGround
from ..areas.plots import Plots, ground_notes, window_of, with_buildings, with_proposal
from ..areas.shadow_plan import Grounds, Instants
from ..areas.states import ProposedState, State, divided
from ..areas.strips import as_polygons
from ..areas.sums import CHANGING, COUNTED, FOUND, GIVEN, ROOFS, AreaLight, SunnyEnough
from ..areas.walls import WalledTerrain
from ..clock import LOCAL, parse_time_zone
from ..daylight.results import AFTER, Columns
from ..errors import InputError, TooLargeError
from ..feedback import Feedback, some_of
from ..geodesy.ellipsoid import Arc
from ..horizon.engine import Terrain
from ..local_time import zones_at
from ..public.calling import returns_results
from ..raster.dem import Dem, DemSource
from ..raster.grid import Extent
from ..raster.mask import Polygons
from ..raster.window import Window
from ..readers.weather.source import WeatherInput
from ..receivers.cells import Cells, Surface
from ..receivers.receiver import Receiver, ReceiverKind
from ..receivers.zonal import ZoneCells
from ..reports.areas import MOST_DRAWN_CELLS, AreaReport
from ..reports.caveats import Notebook
from ..running.plan import TILE_SHAPES, SparsePlan
from ..running.regions import TileFunction, TileResult
from ..scene.buildings import BuildingSource, has_walls
from ..scene.features import Shape
from ..scene.proposal import as_proposed
from ..scene.scene import OpenScene, SceneInput
from ..settings import BUILDINGS, CROWNS, HORIZONS, SURROUNDINGS, Resources, Search, TimeZone
from ..sky.crown_bands import BANDS
from ..solar import shade
from ..solar.period import DayWindow, Period
from ..solar.position import sun_position
from ..solar.sky_models import MeasuredSky
from ..tables.feature_table import FeatureTable
from ..tables.results import result_table
from ..workers import Workers
from ..writers.rasters import Rasters, Tiles, write_rasters
from ..writers.transaction.destination import Destination
from ..writers.transaction.staging import Staging
from .frame.clocks import settle_hours, settle_moments, zone_of
from .frame.setup import check_coverage, require_earth, settle_distance, settle_receiver
from .frame.shadows import BYTES_PER_MOMENT, ShadowJob
from .frame.sun import SkyChoice, sky_settings, sun_waits
from .frame.sunlight import SunJob
from .frame.tiled import WORK_BYTES_PER_CELL, Area, CellFunction, RegionSetup
from .frame.usage import Usage

USAGE = Usage("areasun", HORIZONS | SURROUNDINGS | CROWNS | BUILDINGS)
BUILDING_SHARE = OUTLINE_SHARE = 0.2  # of the memory
SECTORS_AMONG_WALLS = 360  # in place of the default, which blurs a corner by 10 minutes of sun
COLLAR, COARSE_CELL = 100.0, 3.0  # metres
NOWHERE = Window(0, 0, 0, 0)


@dataclass(frozen=True)
class _WalledSetup(RegionSetup):
    walls: np.ndarray

    def terrain(
        self, scene: OpenScene, surface: Surface, workers: Workers, for_sun: bool = False, arc: Arc | None = None
    ) -> Terrain:
        terrain = super().terrain(scene, surface, workers, for_sun, arc)
        return WalledTerrain(terrain, self.walls, surface.geodesy, self.search, workers) if self.walls.size else terrain


class _Prepared(NamedTuple):
    """One state in one region."""

    state: State
    surface: Surface
    light: CellFunction
    shadow: CellFunction | None


@dataclass(frozen=True)
class _AreaTiles:
    states: Sequence[State]
    zones: ZoneCells
    window: Window
    setup: RegionSetup
    sun: SunJob
    enough: SunnyEnough
    roofs: str
    moments: Instants | None
    at_a_moment: bool  # whether the areas take their shade from `moments`
    changed: Window  # where the change is mapped
    outlined: Window

    def prepare(self, scene: OpenScene, region: Window, workers: Workers) -> TileFunction:
        shadows = ShadowJob(self.moments, (0, 0), self.sun.span.refraction, ("output",))
        has_shadows = self.at_a_moment or bool(self.outlined.overlap(region).cells)
        shared = {**vars(self.setup), "memory": self.setup.memory // (len(self.states) * (1 + has_shadows))}
        region, zones, prepared = region.overlap(self.window), self.zones.within(region), []
        for state in self.states:
            setup = _WalledSetup(**shared, walls=state.walls)
            if (surface := setup.surface(state.scene, region, workers)).is_empty:
                return lambda _: {"zones": np.zeros(0, int)}
            light = self.sun.prepare(setup, state.scene, surface, workers)
            shadow = shadows.prepare(setup, state.scene, surface, workers) if has_shadows else None
            prepared.append(_Prepared(state, surface, light, shadow))
        return lambda tile: self._compute(tile.overlap(region), zones, prepared, workers)

    def _compute(self, tile: Window, zones: ZoneCells, prepared: list[_Prepared], workers: Workers) -> TileResult:
        state, surface, *_ = prepared[0]
        built = [one.state.built(tile) for one in prepared]
        # Many terrain models have voids under buildings, which leave no area short.
        runs = zones.runs(tile).among(surface.chosen[tile.within(surface.region)] | built[0])
        inside = np.zeros(tile.shape, bool)
        inside.flat[runs.members()[1]] = True
        found, places = np.unique(runs.zones, return_inverse=True)
        each, hours, classes = zip(*(self._of_state(tile, inside, ~over, one) for one, over in zip(prepared, built)))
        result = {"zones": found}
        if len(found):
            result["sums"] = np.array([[np.bincount(places, runs.sums(values)) for values in own] for own in each])
            result["cells"] = np.bincount(places, runs.lengths * runs.shares)
        if self.changed.cells:
            result["change"] = hours[-1] - hours[0]
        if self.outlined.overlap(tile).cells:
            result["kinds"] = shadow_plan.shadow_kinds(classes[0], classes[-1]) * ~built[-1]
        if self.roofs == GIVEN and not state.plots.shown:
            heights = np.where(inside, surface.heights[tile.within(surface.window)], np.nan)
            if has_walls(heights, state.ground.cell):
                workers.warn(
                    f"Some areas seem to hold roofs of {state.ground.name}, whose sun counts as theirs. To leave those "
                    "out, give BUILDINGS or TERRAIN, or set ROOFS to 1 (found from walls)."
                )
        return result

    def _of_state(
        self, tile: Window, inside: np.ndarray, is_open: np.ndarray, prepared: _Prepared
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Laid out on the tile: the `CHANGING` times their square metres, the hours, and the classes of shadow."""
        state, surface, light_of, shadow_of = prepared
        valid = is_open & surface.chosen[tile.within(surface.region)]
        counted = inside & valid
        if self.roofs != COUNTED and counted.any():
            counted &= ~state.roofs(tile, self.roofs == FOUND)
        weighed, hours = np.zeros((len(CHANGING), *tile.shape)), np.full(tile.shape, np.nan, np.float32)
        classes, dark = np.full((self.moments.count if self.moments else 0, *tile.shape), shade.LIT, np.uint8), None
        lit = counted | valid & _cells_of(self.changed, tile)
        if shadow_of and (shaded := lit & self.at_a_moment | valid & _cells_of(self.outlined, tile)).any():
            shadow = shadow_of(cells := surface.cells(tile, shaded))
            classes = cells.spread(shadow["output"], shade.LIT)
            dark = _share_in_shade(cells, shadow)[lit] if self.at_a_moment else None
        if lit.any():
            light = light_of(cells := surface.cells(tile, lit))
            steps, hours = cells.sample(surface.steps), cells.spread(light["hours"])
            areas = np.abs(steps[0] * steps[3] - steps[1] * steps[2]) * counted[lit]
            means = self.enough.of_cells(light, self.sun.span.days, dark)
            weighed = cells.spread(np.array([*means, counted[lit]]) * areas, 0)
        return weighed, hours, classes


def _cells_of(window: Window, tile: Window) -> np.ndarray:
    cells = np.zeros(tile.shape, bool)
    if (part := window.overlap(tile)).cells:
        cells[part.within(tile)] = True
    return cells


def _share_in_shade(cells: Cells, shadow: dict[str, np.ndarray]) -> np.ndarray:
    """At the first moment. Crowns count by the light that they stop, and night is shade."""
    classes = shadow["output"][0]
    return cells.spread(np.where(classes == shade.TREE_SHADED, shadow["shade_hours"], classes != shade.LIT), 0)


@returns_results
def area_sun(
    dem: SceneInput,
    areas: FeatureTable,
    *,
    width: float | None = None,
    start: date | None = None,
    end: date | None = None,
    from_time: time | str | None = None,
    to_time: time | str | None = None,
    time: datetime | None = None,
    time_zone: TimeZone | None = None,
    step: float = quantities.SHADOW_STEP.default,
    least_hours: float = quantities.LEAST_HOURS.default,
    least_sunny_share: float = quantities.LEAST_SUNNY_SHARE.default,
    least_kept_share: float = quantities.LEAST_KEPT_SHARE.default,
    proposed: BuildingSource | None = None,
    terrain: str | DemSource | None = None,
    roofs: str = GIVEN,
    cell_size: float | None = None,
    weather: WeatherInput | None = None,
    albedo: float = quantities.ALBEDO.default,
    linke: float = quantities.LINKE.default,
    sun_refraction: bool = False,
    receiver: Receiver = Receiver(ReceiverKind.ROOFS_AND_STREETS),
    rasters: Rasters = Rasters(outputs.AREA_SUN),
    shadows: bool = False,
    report: Destination | None = None,
    extent: Extent | None = None,
    search: Search = Search(),
    resources: Resources = Resources(),
    feedback: Feedback | None = None,
) -> AreaLight:
    """The sun, the shade and the sky view of gardens, squares, fields or streets, before and after a proposal.

    Parameters
    ----------
    areas : GeoDataFrame, path or list of shapes
        Polygons, or lines with a `width`. They may overlap, and be smaller than a cell.
    width : float, optional
        Of lines, from side to side. [m]
    start, end : date or str
        The first and the last day. Without `end` it is one day, and without `start` that of `time`.
    from_time, to_time : time or str, optional
        The part of each day that counts.
    time : datetime or str, optional
        The moment of `shade_share` and of the shadows. Without it, that share is the mean while the sun is up.
    time_zone : str or ZoneInfo, optional
        The clock of these three. "local" is the zone of the place. The first two default to true solar time.
    step : float, default 60
        Without `time`, shadows are drawn this far apart through the first day. [minutes]
    least_hours : float, default 2
        `sunny_share` is the share of an area that gets so much sun a day, on average. [h]
    least_sunny_share, least_kept_share : float, default 0.5 and 0.8
        An area is `affected` if its sunny share ends under both the first, and the second times what it was.
    proposed : Buildings or CityModel, optional
        They stand on the bare ground, and replace what they overlap. The table gains fields that end in `_after`.
    terrain : path or DemSource, optional
        The bare ground under a surface model. Without it, that ground is found between the DEM's walls.
    roofs : str, default "given"
        Which are left out of the areas: those "given" by buildings or `terrain`, or also those "found" from the
        DEM's walls. With "counted", none of the DEM's are.
    cell_size : float, optional
        Divides the DEM's cells. By default, bare terrain is divided to 1 m if buildings are added to it. [m]
    sun_refraction : bool, default False
        Whether the air lifts a low sun.
    receiver : Receiver or str, default "roofs and streets"
        The surface that takes the light. It may also be "level", "fitted plane" or "panel".
    shadows : bool, default False
        Whether to outline the shadows.
    report : path, optional
        An HTML file to write, with the table and a plot of the shadows at each moment.
    extent : (xmin, ymin, xmax, ymax), optional
        Where the change and the shadows are mapped, in the DEM's CRS. By default that is as far as the proposal's
        shadow goes, or else round the areas.

    Returns
    -------
    AreaLight
        The tables, each a dict of arrays.

    Examples
    --------
    >>> from osgeo import ogr
    >>> meadow = ogr.CreateGeometryFromWkt("POINT (563800 5183600)").Buffer(40).ExportToWkb()
    >>> core.area_sun("dem.tif", [meadow], start="2025-06-21").areas["sunny_share"].tolist()
    [1.0]
    """
    enough = SunnyEnough(least_hours, least_sunny_share, least_kept_share)
    for quantity, value in ((quantities.WIDTH, width), (quantities.SURFACE_CELL, cell_size)):
        if value is not None:
            quantity.check(value)
    if roofs not in ROOFS:
        raise InputError(f"ROOFS is {roofs!r}. Choose from: {', '.join(ROOFS)}.", "ROOFS")
    if "change" in rasters and not proposed:
        raise InputError("CHANGE needs PROPOSED buildings. Give them, or skip that output.", "CHANGE")
    if not (day := start or time):
        raise InputError("There is no day. Give START, or a moment as DATETIME.", "START")
    first, last = (date(one.year, one.month, one.day) for one in (day, end or day))
    span = Period(first, last, sun_refraction, DayWindow.between(from_time, to_time, time_zone))
    choice = SkyChoice(weather, albedo, linke, time_zone)
    search.require_whole_sky()
    with Workers(resources.thread_count, notebook := Notebook(feedback)) as workers:
        area = Area(dem, USAGE, None, None, search, resources, workers)
        scene = area.scene
        require_earth(area.dem, area.geodesy)
        bare = Dem(_on_datum(terrain, scene), workers.warn, unit_key="TERRAIN_Z_UNIT") if terrain else None
        polygons = workers.call(lambda: as_polygons(areas.wkb, areas.crs, width, area.geodesy, workers))
        zones, ground = _lay(polygons, area, bare)
        span = settle_hours(span, area.geodesy, area.window, workers)
        moments = _moments(time, span, time_zone, step, area) if time or shadows or report else None
        plots, notes = workers.call(lambda: _plots(scene, proposed, ground, resources, workers))
        grounds = _grounds(plots, zones, ground, area, span, moments, extent)
        if plots.added or plots.changing or cell_size:
            mapped = grounds.mapped if plots.changing else area.window
            needed = Window.enclosing([area.window, mapped]).grown(math.ceil(COLLAR / ground.cell))
            if fine := divided(scene, area.geodesy, needed, cell_size, resources.memory_bytes, workers):
                area = Area(fine, USAGE, None, None, search, resources, workers)
                zones, ground = _lay(polygons, area, bare)
                grounds = _grounds(plots, zones, ground, area, span, moments, extent)
        states = [State(area.scene, plots, ground, area.geodesy)]
        states += [ProposedState(area.scene, plots, ground, area.geodesy)] if proposed else []
        _warn_of_coarse_cells(plots, ground, workers)
        sky = choice.open(area.geodesy, area.window, workers, (first, last))
        if isinstance(sky, MeasuredSky):
            sky.weather.check(sky.weather.records_of(first, last), workers.info, workers.warn)
        changed = grounds.mapped if "change" in rasters else NOWHERE
        outlined = _outlined(grounds, moments, shadows, bool(report), resources)
        of_areas = area.window
        area.window = Window.enclosing(window for window in (of_areas, changed, outlined) if window.cells)
        area.receiver = settle_receiver(receiver, area.dem, area.geodesy, of_areas, workers)
        _settle_search(area, of_areas, [*plots.added, *plots.proposed], bool(moments))
        told = {"start": first, "end": last, **sky_settings(sky), "sun_refraction": sun_refraction, **asdict(enough)}
        told |= {"window": str(span.window)} if span.window else {}
        told |= {"datetime": moments.first.isoformat()} if time and moments else {}
        told |= {"terrain": bare.name} if bare else {}
        told |= {"width": width} if width else {}
        told |= as_proposed(proposed).settings() if proposed else {}
        told |= {"roofs": roofs, "cell_size": round(ground.cell, 2), **area.receiver.settings()}
        settings = USAGE.record(scene, area.search, **told).used
        plan, setup = _plan(area, zones, [changed, outlined], len(states), moments)
        sun, roofs = SunJob(span, sky, ("hours", "daylight")), FOUND if bare and roofs == GIVEN else roofs
        job = _AreaTiles(states, zones, area.window, setup, sun, enough, roofs, moments, bool(time), changed, outlined)
        collector = _AreaCollector(job, len(areas))
        files = scene.files() + choice.files() + [file for one in (bare, proposed) if one for file in one.files()]
        with Staging(files) as staging:
            path = staging.file(report) if report else None
            tiles = area.as_stored(area.window, collector.changes(area.runner(job, plan).results()))
            write_rasters(rasters, area.canvas(area.window, plan.tile, True), settings, tiles, staging, workers)
            table = enough.table(collector.sums, zones.covered(collector.cells))
            _tell_gaps(table, areas.names, area)
            outlines = collector.outlines(area) if shadows else {}
            if path:
                notes += check_coverage(area.scene, area.geodesy, of_areas, area.search, workers, every_cell=True)
                page = AreaReport(table, areas.names, enough, span, sky, moments, bool(time))
                kinds = collector.kinds[(..., *grounds.view.within(outlined))] if outlined.cells else None
                workers.call(lambda: page.draw(zones, states, area.geodesy, grounds.view, kinds, workers))
                page.write(path, settings, notebook.warnings + notes)
    return AreaLight(result_table(areas, range(len(areas)), table, complete=False), outlines)


class _AreaCollector:
    """Adds up the tiles' sums, and joins their shadows."""

    def __init__(self, job: _AreaTiles, count: int) -> None:
        self._job = job
        self.sums, self.cells = np.zeros((len(job.states), len(CHANGING), count)), np.zeros(count)
        self.kinds = np.zeros((job.moments.count if job.moments else 0, *job.outlined.shape), np.uint8)

    def changes(self, results: Tiles) -> Tiles:
        outlined, (change,) = self._job.outlined, outputs.AREA_SUN
        with closing(results):
            for tile, result in results:
                tile = tile.overlap(self._job.window)
                if "sums" in result:
                    self.sums[..., result["zones"]] += result["sums"]
                    self.cells[result["zones"]] += result["cells"]
                if "kinds" in result:
                    part = tile.overlap(outlined)
                    self.kinds[(..., *part.within(outlined))] = result["kinds"][(..., *part.within(tile))]
                if "change" in result:
                    yield tile, {"change": change.encode(result["change"])}

    def outlines(self, area: Area) -> Columns:
        window, moments = self._job.outlined, self._job.moments
        if not moments:
            return {}
        grid, new = area.dem.grid, self.kinds == shadow_plan.NEW
        rims = (
            (new[:, 0], window.row > 0),
            (new[:, -1], window.bottom < grid.rows),
            (new[:, :, 0], window.col > 0),
            (new[:, :, -1], window.right < grid.cols),
        )
        if any(rim.any() and is_inner for rim, is_inner in rims):
            area.workers.warn("Some new shadow runs on past the edge of its outline. Set a wider EXTENT for all of it.")
        a, b, c, d = area.geodesy.middle_steps(window)
        table = self.kinds, moments, grid.cut(window), abs(a * d - b * c), area.workers
        return area.workers.call(lambda: shadow_plan.shadow_table(*table))


def _on_datum(terrain: str | DemSource, scene: OpenScene) -> DemSource:
    source = DemSource(terrain) if isinstance(terrain, str) else terrain
    return replace(source, geoid=source.geoid or scene.source.dem.geoid)


def _lay(polygons: Polygons, area: Area, bare: Dem | None) -> tuple[ZoneCells, OpenGround]:
    """Also narrows the area's window to them."""
    grid, workers = area.dem.grid, area.workers
    zones = workers.call(lambda: ZoneCells.of(polygons, grid, grid.window, workers))
    if np.isnan(zones.sizes).all():
        raise InputError("AREAS holds no polygon or line. Check the layer and its filter.", "AREAS")
    area.window = zones.enclosing(grid.window)
    if not area.window.cells:
        raise InputError(f"All of AREAS lies outside {area.dem.name}. Check the CRS of both.", "AREAS")
    return zones, OpenGround(area.scene.terrain, bare, area.geodesy.cell_metres(area.window)[1], workers.warn)


def _moments(moment: datetime | None, span: Period, zone: str | None, step: float, area: Area) -> Instants | None:
    (lon, lat), workers = map(float, area.geodesy.lonlat(*area.window.centre)), area.workers
    if moment:
        (moment,) = settle_moments([moment], zone, area.geodesy, area.window, workers)
        azimuth, elevation = sun_position(moment.timestamp(), lon, lat)
        told = f"At {moment:%Y-%m-%d %H:%M} {moment.tzinfo}, the sun"
        if elevation < 0:
            workers.warn(f"{told} is down, so all is in shade. If that is not meant, check TIME_ZONE.")
        else:
            workers.info(f"{told} stands at azimuth {azimuth:.1f}° and elevation {elevation:.1f}°.")
        return Instants(moment)
    clock = shadow_plan.solar_clock(span.start, (lon + 180) % 360 - 180)
    if zone and (zone != LOCAL or zones_at([(lon, lat)])):
        clock = parse_time_zone(zone_of(zone, area.geodesy, area.window, [span.start], workers))
    if moments := shadow_plan.through_the_day(span, clock, step, lon, lat):
        workers.info(f"Shadows are drawn for {span.start}, from {moments.first:%H:%M} to {moments.last:%H:%M} {clock}.")
    else:
        workers.warn(f"No shadows are drawn, since the sun is down at every STEP that counts on {span.start}.")
    return moments


def _plots(
    scene: OpenScene, proposed: BuildingSource | None, ground: OpenGround, resources: Resources, workers: Workers
) -> tuple[Plots, list[str]]:
    plots, memory = Plots(), BUILDING_SHARE * resources.memory_bytes
    if scene.source.buildings:
        plots = with_buildings(plots, scene.source.buildings, ground, memory, workers)
    if proposed:
        plots = with_proposal(plots, proposed, ground, memory, workers)
    notes = ground_notes(plots, ground)
    for note in notes:
        workers.info(note)
    return plots, notes


def _grounds(
    plots: Plots,
    zones: ZoneCells,
    ground: OpenGround,
    area: Area,
    span: Period,
    moments: Instants | None,
    extent: Extent | None,
) -> Grounds:
    if extent:
        return Grounds(*2 * [area.dem.grid.window_in(extent)])
    return shadow_plan.grounds_of(plots, zones, ground, area.geodesy, span, moments)


def _warn_of_coarse_cells(plots: Plots, ground: OpenGround, workers: Workers) -> None:
    if (plots.added or plots.changing) and ground.cell > COARSE_CELL:
        workers.warn(
            f"The light is found in cells of {ground.cell:.0f} m, so the edge of a building's shadow may be half that "
            "off. Set a smaller CELL_SIZE, or raise MEMORY."
        )


def _outlined(grounds: Grounds, moments: Instants | None, shadows: bool, report: bool, resources: Resources) -> Window:
    if moments and shadows:
        if moments.count * grounds.mapped.cells > OUTLINE_SHARE * resources.memory_bytes:
            raise TooLargeError(
                f"The shadows of {moments.count} moments on {grounds.mapped.cells:,} cells do not fit in MEMORY. "
                "Set a smaller EXTENT, or raise STEP or MEMORY."
            )
        return grounds.mapped
    return grounds.view if moments and report and grounds.view.cells <= MOST_DRAWN_CELLS else NOWHERE


def _settle_search(area: Area, of_areas: Window, buildings: list[Shape], has_shadows: bool) -> None:
    if buildings and area.search.sectors == quantities.SECTORS.default:
        area.search = replace(area.search, sectors=SECTORS_AMONG_WALLS)
    if buildings and not area.search.distance:
        town = Window.enclosing([area.window, *(window_of(shape, area.dem.grid) for shape in buildings)])
        across = math.hypot(*town.shape) * area.geodesy.cell_metres(town)[1]
        area.search = settle_distance(area.scene, area.geodesy, area.window, area.search, area.workers, across)
    area.settle_search(part=of_areas, waits={**sun_waits(), **({shade.judge: 2.0} if has_shadows else {})})


def _plan(
    area: Area, zones: ZoneCells, mapped: list[Window], states: int, moments: Instants | None
) -> tuple[SparsePlan, RegionSetup]:
    """The tiles that an area's box or a mapped window reaches."""
    per_sector = 32 + 2 * BANDS if area.scene.canopy else 12
    for_shadows = states * BYTES_PER_MOMENT * moments.count if moments else 0
    whole, setup = area.plan(WORK_BYTES_PER_CELL + per_sector * area.search.sectors + for_shadows, TILE_SHAPES)
    window, tile = area.window, np.array(whole.tile)
    boxes = zones.boxes[:, zones.reaching(window)].T.tolist()
    boxes += [[part.col, part.row, part.right, part.bottom] for part in mapped if part.cells]
    reached = np.zeros(-(-np.array(window.shape) // tile), bool)
    for left, top, right, bottom in ((np.array(boxes) - 2 * window[1::-1]) / np.tile(tile[::-1], 2)).clip(0).tolist():
        reached[int(top) : math.ceil(bottom), int(left) : math.ceil(right)] = True
    corners = np.argwhere(reached) * tile + window[:2]
    return SparsePlan(window, whole.tile, whole.region_side, False, whole.tiles_in_memory, corners), setup


def _tell_gaps(table: Columns, names: Sequence[str], area: Area) -> None:
    covered, dem = table["covered"], area.dem.name
    if not (covered > 0).any():
        raise InputError(f"All of AREAS lies on voids of {dem} or outside it. Check the CRS of both.", "AREAS")
    has_figures, is_partial = table["open_area"] > 0, (covered > 0) & (covered < 0.995)
    least = covered[is_partial].min(initial=1)
    faults = {
        "have no usable polygon or line, and get no figures": (np.isnan(covered), ""),
        f"lie outside {dem} or on its voids, and get no figures": (covered == 0, ""),
        f"lie on {dem} only in part, down to {least:.0%}, and their figures are those of that part": (is_partial, ""),
        "are all roof, and get no figures": ((covered > 0) & ~has_figures, " For a terrace, set ROOFS to 2 (counted)."),
        "are wholly built over": (has_figures & (table.get("open_area" + AFTER, covered) == 0), ""),
    }
    for fault, (chosen, cure) in faults.items():
        if some := [names[number] for number in np.flatnonzero(chosen)]:
            area.workers.warn(f"{len(some):,} of {len(names):,} AREAS {fault}: {some_of(some)}.{cure}")
