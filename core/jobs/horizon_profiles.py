"""Horizon profiles of sites, with depth bands, light domes and the predicted DEM error."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from .. import quantities
from ..feedback import Feedback
from ..public.calling import returns_results
from ..quantities import FEWEST_SKY_SECTORS
from ..raster.mask import RasterSource
from ..readers.weather.source import WeatherInput
from ..receivers.receiver import Receiver, panel_gradients
from ..reports.caveats import Notebook
from ..reports.site import SiteReport
from ..scene.scene import SceneInput
from ..settings import PROFILE_SEARCH, Crs, Panel, Resources, Search, Site, TimeZone
from ..sites.profile import Profile
from ..solar.period import Period
from ..workers import Workers
from ..writers.exports import EXPORT_FORMATS, Exporter
from ..writers.transaction.destination import Destination
from ..writers.transaction.staging import Staging
from .frame.clocks import zone_of
from .frame.placing import Placer
from .frame.profiler import OF_PROFILES, Profiler, shielding
from .frame.setup import advise_on_walls, open_scene
from .frame.sun import SkyChoice, site_sun
from .frame.usage import Usage, spread

USAGE = Usage("horizonprofile", OF_PROFILES, PROFILE_SEARCH)


def _with_own_dip(profile: Profile, site: Site, workers: Workers) -> Profile:
    """A `Panel` is a sample whose surface dips by its tilt, towards its azimuth."""
    if not isinstance(site, Panel) or site.tilt is None:
        return profile
    direction = 0.0 if site.tilt == 0 else site.azimuth
    if direction is None or not (0 <= site.tilt <= 90 and 0 <= direction <= 360):
        workers.warn(f"Point “{profile.name}” gets no shielding. Give a dip of 0 to 90° with a direction of 0 to 360°.")
        return replace(profile, shielding=np.nan)
    plane = panel_gradients(site.tilt, direction)
    return replace(profile, shielding=shielding(profile.horizon.elevations, profile.azimuths, plane))


@returns_results
def horizon_profiles(
    dem: SceneInput,
    sites: Sequence[Panel],
    *,
    crs: Crs | None = None,
    bands: int = quantities.BAND_COUNT.default,
    beta: float = quantities.BETA.default,
    night_lights: RasterSource | None = None,
    report: Destination | None = None,
    report_date: date | None = None,
    time_zone: TimeZone | None = None,
    linke: float = quantities.LINKE.default,
    weather: WeatherInput | None = None,
    albedo: float = quantities.ALBEDO.default,
    receiver: Receiver = Receiver(),
    export_folder: Destination | None = None,
    export_formats: Sequence[str] = tuple(EXPORT_FORMATS),
    export_floor: float = quantities.EXPORT_FLOOR.default,
    each: Callable[[Profile], None] | None = None,
    search: Search = PROFILE_SEARCH,
    resources: Resources = Resources(),
    feedback: Feedback | None = None,
) -> list[Profile]:
    """The horizon of each site, by default in 360 azimuths from an eye 1.7 m above the ground.

    Shielding is that of the `receiver`'s plane, or for a site that is a `Panel` with a tilt, of that dip and azimuth.
    The report's panel has the tilt and azimuth of `receiver`.

    Parameters
    ----------
    sites : (x, y), (x, y, name), Site or a list of them
        Sites that cannot be used are named in a warning, and left out.
    crs : int, str or pyproj.CRS, optional
        The CRS of the sites, by default the DEM's.
    bands : int, default 20
        The number of depth bands, each of which has its own silhouette.
    beta : float, default 0.357
        The DEM's error in height for each degree of slope, which predicts the horizon's error. [m/°]
    night_lights : path or RasterSource, optional
        A raster of radiance, from which light domes are found.
    report : path, optional
        An HTML file with each site's panorama and sun.
    report_date : date or str, optional
        The day whose sun the report shows first, by default that on which it is opened.
    time_zone : str or ZoneInfo, optional
        The report's clock, by default UTC. "local" is the zone of the place.
    export_folder : path, optional
        Gets each profile in the formats of other programs.
    export_formats : list of str, optional
        Some of csv, pvgis, pvsol, meteonorm, pvsyst, nina, stellarium and terralab. By default, all.
    export_floor : float, default -90
        The lowest elevation that is exported. [°]
    each : function, optional
        Is handed the profiles one by one. None are then kept, so any number fits in memory.

    Returns
    -------
    list of Profile
        One for each usable site, with its `azimuths` [°], `horizon`, `svf`, `table()` and `sun_times()`.

    Examples
    --------
    >>> (hut,) = core.horizon_profiles("dem.tif", (9.836, 46.803, "Hut"), crs=4326, distance=20_000)
    >>> hut.name, hut.eye_height, hut.horizon.elevations.shape
    ('Hut', 1.7, (360,))

    References
    ----------
    Pillot et al. (2016), doi:10.1016/j.solener.2016.01.058.
    """
    quantities.BAND_COUNT.check(bands)
    quantities.BETA.check(beta)
    kept: list[Profile] = []
    with Workers(resources.thread_count, notebook := Notebook(feedback)) as workers:
        scene = open_scene(dem, USAGE, search, resources, workers)
        sky = SkyChoice(weather, albedo, linke, time_zone)
        with Staging(scene.files() + sky.files() + (night_lights.files() if night_lights else [])) as staging:
            report_path = staging.file(report) if report else None
            exporter = Exporter(staging.folder(export_folder), export_formats, export_floor) if export_folder else None
            if exporter and scene.canopy and scene.canopy.extinction is not None and set(export_formats) - {"terralab"}:
                workers.warn(
                    "The exports hold the skyline without the trees, whose light other programs cannot take. "
                    "The REPORT and the TerraLab archive keep it."
                )
            placer = Placer(scene.dem, sites, crs, workers)
            profiler = Profiler(
                scene, placer, search, resources.memory_bytes, workers, int(bands), beta, night_lights, receiver
            )
            advise_on_walls(receiver, scene.dem, profiler.geodesy, placer.window, workers)
            count, sun = len(placer.candidates), None
            if not search.covers_the_sky:
                workers.info(f"Under {FEWEST_SKY_SECTORS} SECTORS cannot cover the sky, so it gets no figures.")
            elif report and profiler.geodesy.is_earth:
                opened = sky.open(profiler.geodesy, placer.window, workers, sites=placer)
                year = Period.year(date.today().year)
                zone = zone_of(time_zone, profiler.geodesy, placer.window, (year.start, year.end), workers)
                sun = site_sun(opened, zone, receiver, count, resources.memory_bytes, workers)
            if weather and not sun:
                workers.warn("WEATHER is not used: it only serves the REPORT, for a DEM that has a CRS on Earth.")
            page = SiteReport(count, sun, profiler.notes, report_date)
            eyes = set()
            for index, found in profiler.numbered():
                profile = _with_own_dip(found, sites[index], workers)
                (each or kept.append)(profile)
                if exporter:
                    exporter.write(profile)
                if report_path:
                    page.add(profile, profiler.notes_of(index))
                    eyes.add(profile.eye_height)
            if report_path:
                used = {"observer_height": spread(eyes), "beta": beta, **receiver.settings()}
                page.write(report_path, USAGE.record(scene, profiler.search, **used).used, notebook.warnings)
    return kept
