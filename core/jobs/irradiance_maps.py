"""A map of irradiance for each step of a series. The runner finds each tile's horizons, and all steps run past them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timezone
from functools import partial

import numpy as np

from .. import outputs, quantities
from ..errors import InputError, TooLargeError
from ..feedback import Feedback
from ..jit.compiled import warm_up
from ..outputs import Along
from ..public.calling import writes_files
from ..raster.grid import Extent
from ..raster.mask import Mask, RasterSource
from ..raster.window import Window
from ..readers.weather.source import WeatherInput
from ..receivers.cells import Cells
from ..receivers.receiver import Receiver
from ..running.plan import TILE_SHAPES
from ..running.regions import TileFunction, TileResult
from ..scene.scene import OpenScene, SceneInput
from ..settings import CROWNS, HORIZONS, SURROUNDINGS, TILES, Resources, Search, TimeZone
from ..solar.albedo import Albedo
from ..solar.irradiation import Kernels, SunlitCells
from ..solar.map_series import MapSeries
from ..solar.period import EPOCH, DayWindow, Period, day_of
from ..solar.position import DAY
from ..solar.sky_models import ClearSky, Sky
from ..solar.station_shade import StationShade
from ..solar.step_means import add_means
from ..solar.timeline import MAX_MOMENTS, Moments, Timeline
from ..solar.weather_grid import turned
from ..workers import Workers
from ..writers.rasters import BandRun, Rasters, Tiles, write_rasters
from ..writers.transaction.staging import Staging
from .frame.clocks import settle_hours
from .frame.setup import require_earth
from .frame.sun import SkyChoice, days_between, sky_settings, sun_kernels, sun_waits, timeline_for
from .frame.sunlight import NO_REFLECTION, check_station, receivers_in, receivers_size
from .frame.tiled import WORK_BYTES_PER_CELL, Area, RegionSetup
from .frame.usage import Usage

USAGE = Usage("irradiancemaps", HORIZONS | SURROUNDINGS | CROWNS | TILES)


@dataclass(frozen=True)
class HorizonTiles:
    """All that the steps need of a tile. It is what a checkpoint keeps and a cluster sends, however many they are."""

    setup: RegionSetup

    def prepare(self, scene: OpenScene, region: Window, workers: Workers) -> TileFunction:
        surface = self.setup.surface(scene, region, workers)
        if surface.is_empty:
            return lambda _: {}
        observe = receivers_in(self.setup, scene, surface, sun_kernels(workers), workers)
        lonlat = surface.geodesy.lonlat_field(region)

        def compute(tile: Window) -> TileResult:
            cells = surface.cells(tile)
            if not len(cells.heights):
                return {}
            about = {"chosen": cells.chosen.copy(), "heights": cells.heights, "lonlat": cells.sample(lonlat)}
            return {**observe(cells)[1]._asdict(), **about}

        return compute


@writes_files
def irradiance_maps(
    dem: SceneInput,
    *,
    start: date | None = None,
    end: date | None = None,
    step: float | None = None,
    weather: WeatherInput | None = None,
    albedo: float = quantities.ALBEDO.default,
    albedo_map: RasterSource | None = None,
    clear_sky_reflection: bool = False,
    linke: float = quantities.LINKE.default,
    sun_refraction: bool = False,
    from_time: time | str | None = None,
    to_time: time | str | None = None,
    time_zone: TimeZone | None = None,
    receiver: Receiver = Receiver(),
    rasters: Rasters = Rasters(outputs.IRRADIANCE),
    extent: Extent | None = None,
    mask: Mask | None = None,
    search: Search = Search(),
    resources: Resources = Resources(),
    feedback: Feedback | None = None,
) -> None:
    """Write the mean irradiance in each step of some days, nights included.

    Each band is named for the middle of its step, in UTC. A .nc file also has the steps' bounds.

    Parameters
    ----------
    start, end : date or str, optional
        The first and the last day; `start` alone is one day. Without them, all of the weather's.
    step : float, optional
        The length of a step: by default the weather's, or 60. [minutes]
    albedo_map : path or RasterSource, optional
        A raster in any CRS, in place of `albedo` wherever it has a value. The ground then reflects under a clear sky
        too. [0 to 1]
    clear_sky_reflection : bool, default False
        Whether the ground reflects without `weather` too.
    from_time, to_time : time or str, optional
        The part of each day that counts. The rest is dark.
    time_zone : str or ZoneInfo, optional
        The clock of these two, by default true solar time, and of a weather table that names none.
    sun_refraction : bool, default False
        Whether the air lifts a low sun.

    Examples
    --------
    >>> core.irradiance_maps("dem.tif", start="2025-06-21", end="2025-06-22", output="light.nc")
    {'output': 'light.nc'}

    References
    ----------
    Rigollier et al. (2000), doi:10.1016/S0038-092X(99)00055-9, with the coefficients of GRASS r.sun. With weather,
    Perez et al. (1990), doi:10.1016/0038-092X(90)90055-H.
    """
    days, hours = days_between(start, end), DayWindow.between(from_time, to_time, time_zone)
    choice = SkyChoice(weather, albedo, linke, time_zone)
    _check_steps(days, step, bool(weather))
    quantities.ALBEDO.check(albedo)
    search.require_whole_sky()
    rasters.require_some()
    with Workers(resources.thread_count, feedback) as workers:
        area = Area(dem, USAGE, extent, mask, search, resources, workers, receiver)
        require_earth(area.dem, area.geodesy)
        sky = choice.open(area.geodesy, area.window, workers, days)
        timeline = _steps(sky, days, step, float(turned(area.geodesy.lonlat(*area.window.centre)[0])), workers)
        first, last = days or (day_of(moment // DAY) for moment in timeline.times[[0, -1]])
        span = settle_hours(Period(first, first, sun_refraction, hours), area.geodesy, area.window, workers)
        told = {"start": first, "end": last, "step": timeline.step / 60, "time_stamp": "middle", **sky_settings(sky)}
        reflects = bool(weather or albedo_map or clear_sky_reflection)
        ground = Albedo(float(albedo) * reflects, albedo_map, area.dem.grid, timeline, workers.warn)
        workers.call(lambda: ground.check(area.window))
        told |= ({"albedo": albedo} if reflects else {}) | ({"albedo_map": ground.name} if albedo_map else {})
        if "reflected" in rasters and not reflects:
            workers.warn(NO_REFLECTION)
        if span.window:
            workers.info(f"Of each day, {span.window} counts. The rest is dark.")
            told["window"] = str(span.window)
        rasters = _along(rasters, timeline, sky, workers)
        area.settle_search(waits={**sun_waits(), add_means: 2.0})
        series = MapSeries(timeline, span, sky, search.sectors, bool(area.scene.canopy))
        settings = USAGE.record(area.scene, area.search, sun_refraction=sun_refraction, **told).used
        inputs = [*area.input_files, *choice.files(), *(albedo_map.files() if albedo_map else ())]
        _write(area, rasters, {**settings, **area.receiver.settings()}, inputs, series, ground, sky)


def _check_steps(days: tuple[date, date] | None, step: float | None, has_weather: bool) -> None:
    if not (days or has_weather):
        raise InputError("Give START, the first day, or WEATHER, whose days are then all mapped.", "START")
    if step is not None:
        quantities.MAP_STEP.check(step)
    if days and (count := round(((days[1] - days[0]).days + 1) * 1440 / (step or 60))) > MAX_MOMENTS:
        raise TooLargeError(
            f"START to END has {count:,} steps, and the limit is {MAX_MOMENTS:,}. Raise STEP, or choose fewer days."
        )


def _steps(sky: Sky, days: tuple[date, date] | None, minutes: float | None, lon: float, workers: Workers) -> Timeline:
    """Those of a site, or else as many of the weather's records together as fill a step."""
    if isinstance(sky, ClearSky) or not minutes or 60 * minutes <= sky.weather.step:
        return timeline_for(sky, days, minutes, lon, workers)
    records, size = timeline_for(sky, days, None, lon, workers), round(60 * minutes / sky.weather.step)
    if abs(size * records.step - 60 * minutes) > 1e-3 or size > len(records.times):
        raise InputError(
            f"STEP is {minutes:g} minutes, which the weather's records of {records.step / 60:g} minutes do not fill. "
            "Give a multiple of that, within the days asked for.",
            "STEP",
        )
    whole = slice(0, len(records.times) // size * size, size)
    return Timeline(records.times[whole] + (size - 1) * records.step / 2, size * records.step, records.months[whole])


def _along(rasters: Rasters, timeline: Timeline, sky: Sky, workers: Workers) -> Rasters:
    """With a band for each step."""
    count, epoch = len(timeline.times), datetime.combine(EPOCH, time(), timezone.utc)
    first = epoch + np.timedelta64(round(timeline.times[0]), "s").item()
    names = Moments(first, count, round(timeline.step)).names()
    workers.info(
        f"Mapping {count:,} step{'s' * (count > 1)} of {timeline.step / 60:g} minutes under {sky}. Each band is the "
        f"mean of its step, and is named for its middle: {names[0]} to {names[-1]}."
    )
    offered = tuple(replace(output, interval=timeline.step) for output in rasters.offered)
    return replace(rasters, offered=offered).along(Along.MOMENTS, names)


def _write(
    area: Area,
    rasters: Rasters,
    settings: dict[str, object],
    inputs: list[str],
    series: MapSeries,
    albedo: Albedo,
    sky: Sky,
) -> None:
    workers, wanted, shade = area.workers, rasters.wanted, StationShade(sky, area.workers.warn)
    warm_up(add_means, _exercise, workers)
    results = 4 * len(series.runs[0]) * (2 * len(wanted) + 2)  # as computed and as laid out, and the albedo
    held = receivers_size(area.scene, area.search) * (1 if sky.is_clear else 3)  # a grid's nodes each take their cells
    plan, setup = area.plan(WORK_BYTES_PER_CELL + held + results, TILE_SHAPES)
    runner = area.runner(HorizonTiles(setup), plan)
    if area.resources.checkpoint or area.resources.scheduler:
        workers.info("A checkpoint or a cluster serves the horizons. The steps are computed here, from those.")

    def tasks(tiles: Tiles) -> Iterator[Callable[[], tuple[Window, dict[BandRun, np.ndarray]]]]:
        for tile, found in tiles:
            cells = Cells(tile, found["chosen"], found["heights"])
            receivers, (lon, lat) = SunlitCells(*(found[name] for name in SunlitCells._fields)), found["lonlat"]
            check_station(shade, cells, receivers, lon, lat)
            shine = partial(series.light, series.patches(receivers, lon, lat), keys=tuple(wanted))
            ground = albedo.on(tile, cells.chosen)
            yield from (partial(maps, cells, shine, ground, run) for run in series.runs)

    def maps(
        cells: Cells, shine: Callable[..., np.ndarray], ground: Callable[[range], np.ndarray], run: range
    ) -> tuple[Window, dict[BandRun, np.ndarray]]:
        light = zip(wanted.items(), shine(run, ground(run)))
        return cells.tile, {BandRun(key, run.start): cells.spread(own, one.nodata) for (key, one), own in light}

    def runs_of_bands() -> Tiles:
        with closing(runner.results()) as tiles:
            ahead = min(2 * workers.threads, plan.tiles_in_memory)
            yield from (result for _, result in workers.map(lambda task: task(), tasks(tiles), ahead))

    identity = area.identity(USAGE.record(area.scene, area.search), **area.receiver.settings())
    with runner.resumable(identity, area.input_files), Staging(inputs) as staging:
        canvas = area.canvas(area.window, plan.tile, is_mostly_empty=area.mask is not None)
        write_rasters(rasters, canvas, settings, area.as_stored(area.window, runs_of_bands()), staging, workers)


def _exercise() -> None:
    day, one = Period(EPOCH, EPOCH), np.zeros(1)
    series = MapSeries(Timeline.of_days(EPOCH, EPOCH, 1440, 0), day, ClearSky(), 4, False)
    patches = series.patches(Kernels().receivers(np.zeros((4, 1)), np.zeros((2, 1)), one), one, one)
    series.light(patches, series.runs[0], np.zeros((1, 1), np.float32), ["output"])
