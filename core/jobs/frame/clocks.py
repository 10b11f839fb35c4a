"""Which clock a job's times of day are on, once its place is known."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime

from ...clock import in_time_zone
from ...errors import InputError
from ...geodesy.ellipsoid import Geodesy
from ...local_time import settle_zone
from ...raster.window import Window
from ...solar.period import Period
from ...workers import Workers


def zone_of(zone: str | None, geodesy: Geodesy, window: Window, days: Sequence[date], workers: Workers) -> str:
    """See `settle_zone`. The window's centre decides."""
    places = [geodesy.lonlat(*window.centre), *zip(*geodesy.lonlat(*window.lattice(3)))]
    return settle_zone(zone, [(float(lon), float(lat)) for lon, lat in places], days, workers)


def settle_hours(span: Period, geodesy: Geodesy, window: Window, workers: Workers) -> Period:
    """With the zone of its part of the day settled, if it has one."""
    if not (span.window and span.window.zone):
        return span
    zone = zone_of(span.window.zone, geodesy, window, (span.start, span.end), workers)
    return replace(span, window=replace(span.window, zone=zone))


def settle_moments(
    moments: Sequence[datetime], zone: str | None, geodesy: Geodesy, window: Window, workers: Workers
) -> list[datetime]:
    """Clock times placed in `zone`, where "" is the algorithms' default of UTC. One with its own offset keeps it."""
    unplaced = [moment for moment in moments if moment.utcoffset() is None]
    if not unplaced:
        return list(moments)
    require_zone(unplaced, zone)
    zone = zone_of(zone, geodesy, window, unplaced, workers)
    return [in_time_zone(moment, zone) for moment in moments]


def require_zone(moments: Sequence[datetime], zone: str | None) -> None:
    for moment in moments if zone is None else ():
        if moment.utcoffset() is None:
            raise InputError(
                f"The time is {moment:%Y-%m-%d %H:%M}, which has no time zone. Give it one, as in "
                "'2025-06-21 14:30 Europe/Zurich', or give TIME_ZONE, which may be local.",
                "TIME_ZONE",
            )
