"""Maps of sun hours and irradiation, summed over whole days."""

from __future__ import annotations

from datetime import date, time

import numpy as np

from .. import outputs, quantities
from ..feedback import Feedback
from ..outputs import Along
from ..public.calling import writes_files
from ..raster.grid import Extent
from ..raster.mask import Mask
from ..readers.weather.source import WeatherInput
from ..receivers.receiver import Receiver
from ..scene.scene import SceneInput
from ..settings import CROWNS, HORIZONS, SURROUNDINGS, TILES, Resources, Search, TimeZone
from ..solar.irradiation import LATITUDE_STEPS, longitude_step, sun_path
from ..solar.period import DayWindow, Period
from ..solar.sky_models import GriddedSky, MeasuredSky
from ..workers import Workers
from ..writers.rasters import Rasters
from .frame.clocks import settle_hours
from .frame.setup import require_earth
from .frame.sun import SkyChoice, sky_settings, sun_waits
from .frame.sunlight import NO_REFLECTION, SunJob, receivers_size
from .frame.tiled import Area
from .frame.usage import Usage

USAGE = Usage("sunhours", HORIZONS | SURROUNDINGS | CROWNS | TILES)
HOW_READ = ("WEATHER_COLUMNS", "WEATHER_TIME_ZONE")  # the digest stands for them in a checkpoint's key
MOST_PLACES_TRIED = 64


def _corrections(job: SunJob, area: Area) -> list[str]:
    """Where this map differs from that of earlier releases, whose tiles it must not take up."""
    sky, span, found = job.sky, job.span, []
    lon, lat = area.geodesy.lonlat(*area.window.lattice(65))
    lon = (lon + 180) % 360 - 180
    step = longitude_step(span, sky)
    is_across = np.ptp(lon) > 180 or lon.max() >= 180 - step / 2
    if is_across or any(sky.day_longitude(one) != one for one in (lon.min() - step / 2, lon.max() + step / 2)):
        found.append("own_day")
    if isinstance(sky, MeasuredSky) and not isinstance(sky, GriddedSky) and job.has_light:
        lons, lats = (
            size * np.arange(round(axis.min() / size), round(axis.max() / size) + 1)
            for axis, size in ((lon, step), (lat, LATITUDE_STEPS[1]))
        )
        spans = [span, *(span.months() if "monthly" in job.keys else ())]
        paths = (sun_path(one, sky, (x, y), one.samples_per_day)[0] for one in spans for x in lons for y in lats)
        if len(lons) * len(lats) > MOST_PLACES_TRIED or area.workers.call(lambda: any(map(sky.is_too_bright, paths))):
            found.append("limited_rays")
    return found


@writes_files
def sun_hours(
    dem: SceneInput,
    *,
    start: date,
    end: date | None = None,
    linke: float = quantities.LINKE.default,
    sun_refraction: bool = False,
    weather: WeatherInput | None = None,
    albedo: float = quantities.ALBEDO.default,
    clear_sky_reflection: bool = False,
    from_time: time | str | None = None,
    to_time: time | str | None = None,
    time_zone: TimeZone | None = None,
    receiver: Receiver = Receiver(),
    rasters: Rasters = Rasters(outputs.SUN_HOURS),
    extent: Extent | None = None,
    mask: Mask | None = None,
    search: Search = Search(),
    resources: Resources = Resources(),
    feedback: Feedback | None = None,
) -> None:
    """Write the hours of direct sun and the irradiation, summed over whole days.

    Parameters
    ----------
    start, end : date or str
        The first and the last day. Without `end`, it is one day.
    clear_sky_reflection : bool, default False
        Whether the ground reflects without `weather` too.
    from_time, to_time : time or str, optional
        The part of each day that counts.
    time_zone : str or ZoneInfo, optional
        The clock of these two, by default true solar time. "local" is the zone of the place.
    sun_refraction : bool, default False
        Whether the air lifts a low sun.

    Examples
    --------
    >>> core.sun_hours("dem.tif", start="2025-06-01", end="2025-06-30", irradiation="june.tif")
    {'irradiation': 'june.tif'}

    References
    ----------
    Rigollier et al. (2000), doi:10.1016/S0038-092X(99)00055-9, with the coefficients of GRASS r.sun. With weather,
    Perez et al. (1990), doi:10.1016/0038-092X(90)90055-H.
    """
    first, last = (date(day.year, day.month, day.day) for day in (start, end or start))
    span = Period(first, last, sun_refraction, DayWindow.between(from_time, to_time, time_zone))
    choice = SkyChoice(weather, albedo, linke, time_zone)
    search.require_whole_sky()
    rasters.require_some()
    rasters = rasters.along(Along.MONTHS, tuple(f"{month.start:%Y-%m}" for month in span.months()))
    if not weather:
        rasters = rasters.changed("irradiation", band_name="Clear-sky irradiation")
    with Workers(resources.thread_count, feedback) as workers:
        area = Area(dem, USAGE, extent, mask, search, resources, workers, receiver)
        require_earth(area.dem, area.geodesy)
        span = settle_hours(span, area.geodesy, area.window, workers)
        workers.info(f"Summing {span.days} day{'s' * (span.days > 1)} of local solar time, {first} to {last}.")
        sky = choice.open(area.geodesy, area.window, workers, (first, last))
        area.input_files += choice.files()
        told = {"start": first, "end": last, **sky_settings(sky), "sun_refraction": sun_refraction}
        if isinstance(sky, MeasuredSky):
            sky.weather.check(sky.weather.records_of(first, last), workers.info, workers.warn)
        elif clear_sky_reflection:
            quantities.ALBEDO.check(albedo)
            told["albedo"] = albedo
        elif "reflected" in rasters:
            workers.warn(NO_REFLECTION)
        if span.window:
            workers.info(f"Of each day, {span.window} counts.")
            told["window"] = str(span.window)
        area.settle_search(waits=sun_waits())
        settings = USAGE.record(area.scene, area.search, **told)
        job = SunJob(span, sky, tuple(rasters.wanted), albedo * (clear_sky_reflection and sky.is_clear))
        for key in HOW_READ:
            settings.given.pop(key, None)
        settings.given.update(dict.fromkeys(_corrections(job, area) if resources.checkpoint else [], True))
        work = receivers_size(area.scene, search) + 300 * ("monthly" in rasters)
        area.write_cells(job, rasters, settings, work_bytes_per_cell=work)
