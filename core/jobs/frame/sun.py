"""What the jobs on sunlight do first: load the kernels, and read and check the weather."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date
from functools import partial

import numpy as np

from ...clock import LOCAL
from ...errors import InputError
from ...geodesy.ellipsoid import Geodesy
from ...jit import compiled
from ...local_time import zones_at
from ...raster.window import Window
from ...readers.weather.cf_places import WeatherNeed
from ...readers.weather.source import WeatherInput, as_source, read_sky
from ...receivers.receiver import Receiver
from ...sites.year import SiteSun
from ...solar.irradiation import Kernels, SunTable
from ...solar.period import Period
from ...solar.sky_models import ClearSky, MeasuredSky, Sky
from ...solar.timeline import Timeline
from ...workers import Workers
from .placing import Placer

LATTICE = 33  # places along each side of a map, by which its nodes are found

CLEAR_SKY_STEP = 60.0  # minutes


@dataclass(frozen=True)
class SkyChoice:
    """A job's arguments that say what the sky is like."""

    weather: WeatherInput | None
    albedo: float
    linke: float
    time_zone: str | None

    def __post_init__(self) -> None:
        ClearSky(self.linke)

    def files(self) -> list[str]:
        return as_source(self.weather).files() if self.weather else []

    def open(
        self,
        geodesy: Geodesy,
        window: Window,
        workers: Workers,
        days: tuple[date, date] | None = None,
        sites: Placer | None = None,
    ) -> Sky:
        """Of a grid, only these `days` are read, and only the nodes round `window`, or if given round the `sites`."""
        if not self.weather:
            return ClearSky(self.linke)
        source, (lon, lat) = as_source(self.weather), geodesy.lonlat(*window.centre)
        here = float(lon + 180) % 360 - 180, float(lat)
        # A file may name its own clock, so an unknown `local` is no reason to stop here.
        zone = next(iter(zones_at([here])), None) if self.time_zone == LOCAL else self.time_zone
        cells = (sites.rows[sites.candidates], sites.cols[sites.candidates]) if sites else window.lattice(LATTICE)
        need = WeatherNeed(here, *geodesy.lonlat(*cells), sites is None, days)
        return read_sky(source, zone or "UTC", need, self.albedo, workers)


def days_between(start: date | None, end: date | None) -> tuple[date, date] | None:
    if not start:
        if end:
            raise InputError("END is given without START. Give both, or neither for the whole weather file.", "END")
        return None
    first, last = (date(day.year, day.month, day.day) for day in (start, end or start))
    if last < first:
        raise InputError(f"END ({last}) is before START ({first}). Swap them.", "END")
    return first, last


def timeline_for(
    sky: Sky, days: tuple[date, date] | None, step: float | None, lon: float, workers: Workers
) -> Timeline:
    if isinstance(sky, ClearSky):
        year = date.today().year
        return Timeline.of_days(*days or (date(year, 1, 1), date(year, 12, 31)), step or CLEAR_SKY_STEP, lon)
    records = sky.weather.records_of(*days) if days else sky.weather.own_records
    sky.weather.check(records, workers.info, workers.warn)
    return Timeline.of_weather(sky.weather, records, step, sky.day_longitude(lon) if days else None)


def site_sun(sky: Sky, time_zone: str, panel: Receiver, site_count: int, memory: float, workers: Workers) -> SiteSun:
    """The sun of a site report."""
    sun = SiteSun(time_zone, sky, panel, site_count, sun_kernels(workers), memory, workers.warn)
    if isinstance(sun.sky, MeasuredSky):
        weather = sun.sky.weather
        weather.check(weather.records_of(sun.span.start, sun.span.end), workers.info, workers.warn)
    return sun


def sky_settings(sky: Sky) -> dict[str, object]:
    """For an output's metadata and a checkpoint's key."""
    if isinstance(sky, ClearSky):
        return {"linke": sky.linke}
    weather = sky.weather
    taken = {"weather_columns": weather.columns, "weather_time_zone": weather.zone}  # the digest already covers these
    taken |= {"weather_taken": weather.taken} if weather.taken else {}
    return {"weather": weather.name, **taken, "weather_digest": sky.digest(), "albedo": sky.albedo}


def sun_waits() -> dict[object, float]:
    """The seconds that compiling takes, by the kernel that stands for it."""
    if compiled.NUMBA_PROBLEM:
        return {}
    from ...solar.compiled_irradiation import sum_sun  # needs Numba

    return {sum_sun: 3.5}


def sun_kernels(workers: Workers) -> Kernels:
    """The compiled ones, unless Numba fails to load or the job does not wait for it."""
    if compiled.NUMBA_PROBLEM or workers.spared.is_set():
        return Kernels()
    from ...solar import compiled_irradiation as loops  # needs Numba

    kernels, day = Kernels(loops.tabulate, loops.open_shares, loops.look_up), date(2000, 1, 1)
    table = partial(SunTable.of, Period(day, day), ClearSky(), (0, 0), 8, kernels)
    level = np.zeros((2, 2)), np.zeros((2, 2)), np.zeros(2)
    compiled.warm_up(loops.tabulate, table, workers)
    compiled.warm_up(loops.sum_sky, lambda: kernels.receivers(*level), workers)
    compiled.warm_up(loops.sum_sun, lambda: kernels.receive(table(), kernels.receivers(*level)), workers)
    return kernels
