"""Shadows at one moment, or at each of a series."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from datetime import datetime, timezone

import numpy as np

from .. import outputs, quantities
from ..errors import InputError, TooLargeError
from ..feedback import Feedback
from ..outputs import Along
from ..public.calling import writes_files
from ..raster.grid import Extent
from ..raster.mask import Mask
from ..receivers.receiver import Receiver
from ..scene.scene import SceneInput, as_scene
from ..settings import CROWNS, HORIZONS, SURROUNDINGS, TILES, Resources, Search, TimeZone
from ..solar import shade
from ..solar.position import sun_position
from ..solar.timeline import Moments
from ..workers import Workers
from ..writers.rasters import Rasters
from .frame.clocks import require_zone, settle_moments
from .frame.setup import require_earth
from .frame.shadows import BYTES_PER_MOMENT, MAX_BANDS, MOMENTS_PER_BATCH, ListedMoments, ShadowJob
from .frame.tiled import Area
from .frame.usage import Usage

USAGE = Usage("shadow", HORIZONS - {"SECTORS"} | SURROUNDINGS | CROWNS | TILES)
MAX_CELL_MOMENTS = 10**13  # days of computing
COARSE_STEP = 7200  # seconds


@writes_files
def shadow(
    dem: SceneInput,
    *,
    time: datetime | Sequence[datetime] | None = None,
    end_time: datetime | None = None,
    step: float = quantities.SHADOW_STEP.default,
    time_zone: TimeZone | None = None,
    sun_azimuth: float | Sequence[float] | None = None,
    sun_elevation: float | Sequence[float] | None = None,
    sun_refraction: bool = False,
    rasters: Rasters = Rasters(outputs.SHADOW),
    receiver: Receiver = Receiver(),
    extent: Extent | None = None,
    mask: Mask | None = None,
    search: Search = Search(),
    resources: Resources = Resources(),
    feedback: Feedback | None = None,
) -> None:
    """Write where the sun shines, at one moment or at each of a series.

    Parameters
    ----------
    time : datetime, str or a list of them, optional
        The moment, with its time zone, such as "2025-06-21 14:30 Europe/Zurich". A numpy.datetime64 is in UTC.
        A list, or a DatetimeIndex, gets a band for each moment, in its own order.
    end_time : datetime or str, optional
        The last moment of a series, which gets a band for each.
    step : float, default 60
        The time between the moments of a series. [minutes]
    time_zone : str or ZoneInfo, optional
        The clock of moments that name none. "local" is the zone of the place.
    sun_azimuth, sun_elevation : float or list of float, optional
        In place of `time`, a sun that stands alike over every cell. Lists get a band for each pair, and a single
        number goes with each of the other's. [°]
    sun_refraction : bool, default False
        Whether the air lifts a low sun.

    Examples
    --------
    >>> core.shadow("dem.tif", time="2025-12-21 14:00 Europe/Zurich", output="shadow.tif")
    {'output': 'shadow.tif'}

    References
    ----------
    Müller and Scherer (2005), doi:10.1175/MWR2927.1, as HORAYZON's README gives their correction.
    """
    if (sun_azimuth is None) != (sun_elevation is None) or (time is None) == (sun_azimuth is None):
        raise InputError("Give either DATETIME, or both SUN_AZIMUTH and SUN_ELEVATION. Clear the other.")
    angles = suns = _angles(sun_azimuth or 0.0, sun_elevation or 0.0)
    if end_time and isinstance(time, Sequence):
        raise InputError("END_TIME goes with a single DATETIME. Leave it out for a list of moments.", "END_TIME")
    if end_time and time is None:
        raise InputError(
            "END_TIME needs a start. Give DATETIME in place of the sun angles, or clear END_TIME.", "END_TIME"
        )
    if "shade_hours" in rasters and not end_time:
        raise InputError(
            "SHADE_HOURS needs a series of moments. Give DATETIME and END_TIME, or skip that output.", "SHADE_HOURS"
        )
    rasters.require_some()
    require_zone(time if isinstance(time, Sequence) else [one for one in (time, end_time) if one], time_zone)
    # What cannot be made is refused before the DEM is opened, on a clock that only its place can settle.
    if isinstance(time, datetime) and end_time and (time.utcoffset() is None) == (end_time.utcoffset() is None):
        first, last = (one.replace(tzinfo=one.tzinfo or timezone.utc) for one in (time, end_time))
        _with_series(rasters, Moments.between(first, last, step))
    if as_scene(dem).canopy:
        rasters = rasters.changed("output", band_name=f"{rasters.offered[0].name}, 3 tree-shaded")
    with Workers(resources.thread_count, feedback) as workers:
        area = Area(dem, USAGE, extent, mask, search, resources, workers, receiver)
        sun: dict[str, object] = {"sun_azimuth": sun_azimuth, "sun_elevation": sun_elevation}
        moments = series = None
        if time:
            require_earth(area.dem, area.geodesy, " Or give SUN_AZIMUTH and SUN_ELEVATION.")
        if isinstance(time, Sequence):
            listed = settle_moments(time, time_zone, area.geodesy, area.window, workers)
            moments = ListedMoments(listed[0], len(listed), listed=tuple(listed))
            rasters, sun = _with_list(rasters, Along.MOMENTS, moments.names(), moments.times())
        elif time:
            first, last = settle_moments((time, end_time or time), time_zone, area.geodesy, area.window, workers)
            series = Moments.between(first, last, step) if end_time else None
            moments = series or Moments(first)
            rasters = _with_series(rasters, series) if series else rasters
            sun = {"datetime": moments.first.isoformat()}
        elif isinstance(sun_azimuth, Sequence) or isinstance(sun_elevation, Sequence):
            names = tuple(f"Sun at azimuth {azimuth}°, elevation {lift}°" for azimuth, lift in zip(*angles))
            rasters, sun = _with_list(rasters, Along.SUNS, names, np.array(angles))
        if moments:
            suns = sun_position(moments.times(), *area.geodesy.lonlat(*area.window.centre))
            _tell_sun(moments, area, *suns)
        if series:
            _check_series(series, area, "shade_hours" in rasters)
            sun.update(end_time=series.last.isoformat(), step=series.step / 60)
        area.settle_search(suns, waits={shade.judge: 2.0})
        job = ShadowJob(moments, angles, sun_refraction, tuple(rasters.wanted))
        settings = USAGE.record(area.scene, area.search, sun_refraction=sun_refraction, **sun)
        further = min(len(suns[0]), MOMENTS_PER_BATCH) - 1
        area.write_cells(job, rasters, settings, work_bytes_per_cell=BYTES_PER_MOMENT * further)


def _angles(azimuth: float | Sequence[float], elevation: float | Sequence[float]) -> tuple[np.ndarray, np.ndarray]:
    azimuths, elevations = np.atleast_1d(azimuth).astype(float), np.atleast_1d(elevation).astype(float)
    if np.ndim(azimuth) and np.ndim(elevation) and len(azimuths) != len(elevations):
        raise InputError(
            f"SUN_AZIMUTH has {len(azimuths):,} angles and SUN_ELEVATION {len(elevations):,}. Give them in pairs.",
            "SUN_ELEVATION",
        )
    for quantity, angles in ((quantities.SUN_AZIMUTH, azimuths), (quantities.SUN_ELEVATION, elevations)):
        for angle in angles.tolist():
            quantity.check(angle)
    azimuths, elevations = np.broadcast_arrays(azimuths, elevations)
    return azimuths, elevations


def _with_list(
    rasters: Rasters, along: Along, names: tuple[str, ...], numbers: np.ndarray
) -> tuple[Rasters, dict[str, object]]:
    """With a band for each sun, and the settings that tell this list from any other in a checkpoint's key."""
    if len(names) > MAX_BANDS:
        raise TooLargeError(f"The list has {len(names):,} suns, and a raster may have {MAX_BANDS:,} bands. Split it.")
    for key in rasters.wanted:
        rasters = rasters.changed(key, along=along, bands=names)
    return rasters, {"suns": len(names), "suns_digest": hashlib.sha256(numbers.tobytes()).hexdigest()[:16]}


def _with_series(rasters: Rasters, series: Moments) -> Rasters:
    if not any(output.along for output in rasters.wanted.values()):
        return rasters
    if series.count > MAX_BANDS:
        raise TooLargeError(
            f"The series has {series.count:,} moments, and a raster may have {MAX_BANDS:,} bands. "
            "Raise STEP, shorten the series, or ask for SHADE_HOURS alone."
        )
    return rasters.along(Along.MOMENTS, series.names())


def _check_series(series: Moments, area: Area, sums_hours: bool) -> None:
    if series.count * area.window.cells > MAX_CELL_MOMENTS:
        raise TooLargeError(
            f"{series.count:,} moments on {area.window.cells:,} cells would take days. Raise STEP, choose a smaller "
            "EXTENT, or use the sun hours algorithm, whose time hardly grows with the period."
        )
    area.workers.info(
        f"Series: {series.count:,} moment{'s' * (series.count > 1)}, {series.step / 60:g} minutes apart, "
        f"the last at {series.last.isoformat(' ', 'seconds')}."
    )
    if series.first.utcoffset() != series.last.utcoffset():
        area.workers.info("Clocks change during the series. The moments stay STEP apart, so their clock times shift.")
    if series.count == 1:
        area.workers.warn("END_TIME is less than one STEP after DATETIME, so there is only one moment. Lower STEP.")
    elif sums_hours and series.step > COARSE_STEP:
        area.workers.warn(
            "The sun moves far in one STEP, so the hours of shade are rough: each spell of shade may be off by "
            f"{series.step / 60:g} minutes. Lower STEP for better ones."
        )


def _tell_sun(moments: Moments, area: Area, azimuths: np.ndarray, elevations: np.ndarray) -> None:
    time = moments.first
    area.workers.info(
        f"Time: {time:%Y-%m-%d %H:%M:%S} in the time zone {time.tzinfo}, "
        f"which is {time.astimezone(timezone.utc):%Y-%m-%d %H:%M:%S} UTC. "
        f"At the centre, the sun stands at azimuth {azimuths[0]:.2f}° and elevation {elevations[0]:.2f}°."
    )
    if elevations.max() < 0:
        area.workers.warn("The sun is below the horizontal at the centre. If that is not meant, check TIME_ZONE.")
    elif elevations.min() < 0:
        nights = int((elevations < 0).sum())
        area.workers.info(f"The sun is down there at {nights:,} of the moments. Night is not counted as shade.")
