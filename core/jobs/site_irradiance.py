"""The irradiance on panels at sites, as time series and as sums by month and year."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from datetime import date

from .. import quantities
from ..errors import InputError
from ..feedback import Feedback
from ..public.calling import returns_results
from ..readers.weather.source import WeatherInput
from ..receivers.receiver import Receiver, ReceiverKind
from ..scene.scene import SceneInput
from ..settings import PROFILE_SEARCH, Crs, Panel, Resources, Search, TimeZone
from ..sites.irradiance import Irradiance
from ..sites.series import SiteSeries
from ..solar.station_shade import StationShade
from ..workers import Workers
from ..writers.series import writing_series
from ..writers.transaction.destination import Destination
from ..writers.transaction.staging import Staging
from .frame.placing import Placer
from .frame.profiler import OF_PROFILES, Profiler
from .frame.setup import geodesy_for, open_scene, require_earth
from .frame.sun import SkyChoice, days_between, sun_kernels, timeline_for
from .frame.usage import Usage

USAGE = Usage("irradiance", OF_PROFILES, PROFILE_SEARCH)


@returns_results
def site_irradiance(
    dem: SceneInput,
    sites: Sequence[Panel],
    *,
    crs: Crs | None = None,
    weather: WeatherInput | None = None,
    albedo: float = quantities.ALBEDO.default,
    linke: float = quantities.LINKE.default,
    tilt: float = quantities.TILT.default,
    azimuth: float | None = None,
    start: date | None = None,
    end: date | None = None,
    step: float | None = None,
    time_zone: TimeZone = "UTC",
    series: Destination | None = None,
    each: Callable[[Irradiance], None] | None = None,
    search: Search = PROFILE_SEARCH,
    resources: Resources = Resources(),
    feedback: Feedback | None = None,
) -> list[Irradiance]:
    """The light on a panel at each site, moment by moment.

    Parameters
    ----------
    sites : (x, y), (x, y, name), Site, Panel or a list of them
        A `Panel` has its own tilt and azimuth.
    crs : int, str or pyproj.CRS, optional
        The CRS of the sites, by default the DEM's.
    tilt, azimuth : float, optional
        Those of the other sites: by default 30, facing the equator. [°]
    start, end : date or str, optional
        The first and the last day; `start` alone is one day. Without them, all of the weather's, or this year's.
    step : float, optional
        The time between moments: by default the weather's, or 60. [minutes]
    time_zone : str or ZoneInfo, default "UTC"
        The clock of a weather table that names none.
    series : path, optional
        A CSV file to write, with a row for each site and moment.
    each : function, optional
        Is handed the results one by one. With it or `series`, none are kept, so any number of sites fits in memory.

    Returns
    -------
    list of Irradiance
        One for each usable site, with `times` in UTC, `beam`, `diffuse` and `total` [W/m²], `sums` [kWh/m²], the
        `sun_minutes` of each step, and the height of the `ground` on which it stands [m].

    Examples
    --------
    >>> (roof,) = core.site_irradiance("dem.tif", (9.836, 46.803), crs=4326, tilt=35, start="2025-06-21")
    >>> roof.azimuth, roof.total.shape
    (180.0, (24,))

    References
    ----------
    Rigollier et al. (2000), doi:10.1016/S0038-092X(99)00055-9, with the coefficients of GRASS r.sun. With weather,
    Perez et al. (1990), doi:10.1016/0038-092X(90)90055-H.
    """
    shared, choice = Receiver(ReceiverKind.PANEL, tilt, azimuth), SkyChoice(weather, albedo, linke, time_zone)
    days = days_between(start, end)
    if step is not None:
        quantities.SERIES_STEP.check(step)
    search.require_whole_sky()
    kept: list[Irradiance] = []
    with Workers(resources.thread_count, feedback) as workers, ExitStack() as files:
        scene = open_scene(dem, USAGE, search, resources, workers)
        geodesy = geodesy_for(scene.dem, search)
        require_earth(scene.dem, geodesy)
        staging = files.enter_context(Staging(scene.files() + choice.files()))
        placer = Placer(scene.dem, sites, crs, workers)
        panels = _panels(sites, shared, placer)
        sky = choice.open(geodesy, placer.window, workers, days, placer)
        lon = (float(geodesy.lonlat(*placer.window.centre)[0]) + 180) % 360 - 180
        light = SiteSeries(
            timeline_for(sky, days, step, lon, workers), sky, sun_kernels(workers), resources.memory_bytes
        )
        workers.info(f"Each site gets {len(light.times):,} moments, from {light.times[0]} UTC, under {sky}.")
        takers = [each] if each else [] if series else [kept.append]
        if series:
            takers.append(files.enter_context(writing_series(staging.file(series), light.times, len(panels))).add)
        shade = StationShade(sky, workers.warn)
        for index, profile in Profiler(scene, placer, search, resources.memory_bytes, workers).numbered():
            shade.check(profile.horizon.elevations, profile.lon, profile.lat, f"the horizon of “{profile.name}”")
            panel = panels[index].at_latitude(profile.lat)
            result = light.at(profile, panel.tilt, panel.azimuth or 0.0)
            for take in takers:
                take(result)
    return kept


def _panels(sites: Sequence[Panel], shared: Receiver, placer: Placer) -> dict[int, Receiver]:
    """Sites whose own angles are impossible are named and left out."""
    panels = {}
    for index in placer.candidates:
        tilt, azimuth = sites[index].tilt, sites[index].azimuth
        try:
            panels[index] = Receiver(
                shared.kind, shared.tilt if tilt is None else tilt, shared.azimuth if azimuth is None else azimuth
            )
        except InputError as error:
            placer.reject(index, f"has an impossible panel ({str(error).rstrip('.')})")
    placer.candidates = list(panels)
    placer.require_some()
    return panels
