"""Shadows at one moment, or at each of a series."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime, timezone

import numpy as np

from .. import outputs, quantities
from ..errors import InputError, TooLargeError
from ..feedback import Feedback
from ..geodesy.ellipsoid import Arc
from ..horizon.engine import Shade
from ..jit.compiled import warm_up
from ..outputs import Along
from ..public.calling import writes_files
from ..raster.grid import Extent
from ..raster.mask import Mask
from ..raster.smooth import SmoothField
from ..receivers.cells import Cells, Surface
from ..receivers.receiver import Receiver, ReceiverKind
from ..scene.scene import OpenScene, SceneInput, as_scene
from ..settings import CROWNS, HORIZONS, SURROUNDINGS, TILES, Resources, Search, TimeZone
from ..solar import shade
from ..solar.position import sun_position
from ..solar.shade import CrownShade, Occlusion, ShadedCells, Suns, Tally
from ..solar.timeline import Moments
from ..workers import Workers
from ..writers.rasters import Rasters
from .frame.clocks import settle_moments
from .frame.setup import require_earth
from .frame.tiled import Area, CellFunction, RegionSetup
from .frame.usage import Usage

USAGE = Usage("shadow", HORIZONS - {"SECTORS"} | SURROUNDINGS | CROWNS | TILES)
MOMENTS_PER_BATCH, BYTES_PER_MOMENT = 16, 20
AXES_TOLERANCE = 2e-7  # radians
MAX_BANDS = 10_000  # a year, hour by hour
MAX_CELL_MOMENTS = 10**13  # days of computing
COARSE_STEP = 7200  # seconds


@dataclass(frozen=True)
class ShadowJob:
    moments: Moments | None
    angles: tuple[float, float]  # used where there are no moments
    refraction: bool
    keys: tuple[str, ...]

    def prepare(self, setup: RegionSetup, scene: OpenScene, surface: Surface, workers: Workers) -> CellFunction:
        crowns = setup.crowns(scene, surface, workers, for_sun=True)
        warm_up(shade.judge, _exercise, workers)
        if self.moments:
            suns, hours, axes_at = Suns.at(self.moments.times()), self.moments.hours(), surface.geodesy.axes
        else:
            suns, hours, axes_at = Suns.fixed(*self.angles), np.zeros(1), _own_axes
        axes = SmoothField(lambda rows, cols: np.concatenate(axes_at(rows, cols)), surface.region, AXES_TOLERANCE)
        # Only the terrain towards the sun is read. A long series has it on all sides.
        arc = Arc.through(suns.azimuths(axes(*surface.region.lattice(3)))) if len(hours) <= MAX_BANDS else None
        terrain = setup.terrain(scene, surface, workers, for_sun=True, arc=arc)
        curvature = surface.geodesy.curvature if self.moments else None

        def towards_suns(hides: Shade) -> Occlusion:
            return lambda some, slopes: hides(lambda rows, cols: some.azimuths(axes(rows, cols)), slopes)

        def compute(cells: Cells) -> dict[str, np.ndarray]:
            points = surface.points(cells)
            east, north = np.ascontiguousarray(points.gradients, np.float32)
            lowest = shade.lowest_sun(cells.heights, setup.search.horizon_floor, curvature)
            receivers = ShadedCells(np.ascontiguousarray(cells.sample(axes, np.float32)), east, north, lowest)
            tally = Tally(receivers, hours, "output" in self.keys, "correction" in self.keys)
            obstacles, trees = towards_suns(terrain.shade(cells)), None
            if crowns:
                view = crowns.observe(cells, setup.search.observer_height)
                trees = CrownShade(towards_suns(view.in_the_way), crowns.opacity)
            for first in range(0, len(hours), MOMENTS_PER_BATCH):
                workers.check()
                moments = slice(first, first + MOMENTS_PER_BATCH)
                tally.add(suns, moments, obstacles, cells.heights if self.refraction else None, trees)
            if setup.receiver.kind == ReceiverKind.PANEL:  # per unit of its own area, since a façade covers no map
                tally.factors *= points.normals[2]
            return {"output": tally.classes, "correction": tally.factors, "shade_hours": tally.shade_hours}

        return compute


def _own_axes(rows: np.ndarray | float, cols: np.ndarray | float) -> np.ndarray:
    return np.multiply.outer(np.eye(3), np.ones(np.broadcast(rows, cols).shape))


@writes_files
def shadow(
    dem: SceneInput,
    *,
    time: datetime | None = None,
    end_time: datetime | None = None,
    step: float = quantities.SHADOW_STEP.default,
    time_zone: TimeZone | None = None,
    sun_azimuth: float | None = None,
    sun_elevation: float | None = None,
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
    time : datetime or str, optional
        The moment, with its time zone, such as "2025-06-21 14:30 Europe/Zurich". A numpy.datetime64 is in UTC.
    end_time : datetime or str, optional
        The last moment of a series, which gets a band for each.
    step : float, default 60
        The time between the moments of a series. [minutes]
    time_zone : str or ZoneInfo, optional
        The clock of moments that name none. "local" is the zone of the place.
    sun_azimuth, sun_elevation : float, optional
        In place of `time`, a sun that stands alike over every cell. [°]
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
    angles = (sun_azimuth or 0.0, sun_elevation or 0.0)
    quantities.SUN_AZIMUTH.check(angles[0])
    quantities.SUN_ELEVATION.check(angles[1])
    if end_time and time is None:
        raise InputError(
            "END_TIME needs a start. Give DATETIME in place of the sun angles, or clear END_TIME.", "END_TIME"
        )
    if "shade_hours" in rasters and not end_time:
        raise InputError(
            "SHADE_HOURS needs a series of moments. Give DATETIME and END_TIME, or skip that output.", "SHADE_HOURS"
        )
    rasters.require_some()
    if as_scene(dem).canopy:
        rasters = rasters.changed("output", band_name=f"{rasters.offered[0].name}, 3 tree-shaded")
    with Workers(resources.thread_count, feedback) as workers:
        area = Area(dem, USAGE, extent, mask, search, resources, workers, receiver)
        sun: dict[str, object] = {"sun_azimuth": sun_azimuth, "sun_elevation": sun_elevation}
        suns = np.array(angles[:1]), np.array(angles[1:])
        moments = series = None
        if time:
            require_earth(area.dem, area.geodesy, " Or give SUN_AZIMUTH and SUN_ELEVATION.")
            first, last = settle_moments((time, end_time or time), time_zone, area.geodesy, area.window, workers)
            series = Moments.between(first, last, step) if end_time else None
            moments = series or Moments(first)
            if series and any(output.along for output in rasters.wanted.values()):
                rasters = rasters.along(Along.MOMENTS, _band_names(series))
            suns = sun_position(moments.times(), *area.geodesy.lonlat(*area.window.centre))
            _tell_sun(moments, area, *suns)
            sun = {"datetime": moments.first.isoformat()}
        if series:
            _check_series(series, area, "shade_hours" in rasters)
            sun.update(end_time=series.last.isoformat(), step=series.step / 60)
        area.settle_search(suns, waits={shade.judge: 2.0})
        job = ShadowJob(moments, angles, sun_refraction, tuple(rasters.wanted))
        settings = USAGE.record(area.scene, area.search, sun_refraction=sun_refraction, **sun)
        further = min(len(suns[0]), MOMENTS_PER_BATCH) - 1
        area.write_cells(job, rasters, settings, work_bytes_per_cell=BYTES_PER_MOMENT * further)


def _band_names(series: Moments) -> tuple[str, ...]:
    if series.count > MAX_BANDS:
        raise TooLargeError(
            f"The series has {series.count:,} moments, and a raster may have {MAX_BANDS:,} bands. "
            "Raise STEP, shorten the series, or ask for SHADE_HOURS alone."
        )
    return series.names()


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
        area.workers.warn("The sun moves far in one STEP, so the hours of shade are rough. Lower STEP for better ones.")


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


def _exercise() -> None:
    none = np.zeros(0, np.float32)
    receivers = ShadedCells(np.zeros((9, 0), np.float32), none, none, shade.lowest_sun(np.zeros(0), 0.0, 0.0))
    tally = Tally(receivers, np.zeros(1), True, True)
    tally.add(Suns.fixed(0, 0), slice(0, 1), lambda _, slopes: slopes < 0, None)
