"""The time zone of a place, from tzfpy's offline borders."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from datetime import date, datetime, time, timedelta
from typing import Protocol

from . import packages
from .clock import LOCAL, offset_text, parse_time_zone, zone_name
from .errors import InputError, MissingDependencyError

AT_SEA = "Etc/GMT"  # as in Etc/GMT-1, which is an hour east of Greenwich
DAYS_APART = 5  # zones may start their summer time a week apart
DEGREES_PER_HOUR = 15

Places = Iterable[tuple[float, float]]


class Messages(Protocol):
    def info(self, message: str) -> None: ...
    def warn(self, message: str) -> None: ...


def zones_at(places: Places) -> list[str]:
    """The zones of (longitude, latitude) pairs, in order. The sea's count only without land. Empty without tzfpy."""
    try:
        find = packages.load("tzfpy").get_tzs
    except MissingDependencyError:
        return []
    found = dict.fromkeys(name for lon, lat in places for name in find((float(lon) + 180) % 360 - 180, float(lat)))
    on_land = [name for name in found if not name.startswith(AT_SEA)]
    return on_land or [offset_text(-3600 * int(name[len(AT_SEA) :] or 0)) for name in found]


def settle_zone(zone: str | None, places: Places, days: Sequence[date], log: Messages) -> str:
    """The zone in which clock times on `days`, or from the first to the last of them, are read or shown.

    `local` becomes that of the first place, and None becomes UTC. Clocks that differ from the place's are told.
    """
    own = zones_at(places)
    if zone and zone_name(zone) == LOCAL:
        if not own:
            raise InputError(
                "The time zone of this place cannot be looked up without the Python package tzfpy. Give TIME_ZONE as "
                f"a name such as Europe/Zurich, or an offset such as +01:00. {packages.cure_for('tzfpy')}",
                "TIME_ZONE",
            )
        log.info(f"The time zone of this place is {own[0]}.")
        if others := [(name, *gap) for name in own[1:] if (gap := _widest_gap(own[0], name, days))]:
            name, hours, day = others[0]
            log.warn(
                f"All times are in {own[0]}, but part of this area keeps {name}, {_gap_text(hours)} on {day}. "
                "For that part, give its TIME_ZONE."
            )
        return own[0]
    used, gaps = zone_name(zone or "UTC"), [_widest_gap(zone or "UTC", name, days) for name in own]
    if gaps and gaps[0] and all(gaps):
        hours, day = gaps[0]
        told = f"Times are in {used}, but clocks at this place ({own[0]}) are {_gap_text(hours)} on {day}"
        if zone:
            turn = f"In that time the sun moves about {DEGREES_PER_HOUR * abs(hours):.0f}°"
            log.warn(f"{told}. {turn}. If you mean those clocks, set TIME_ZONE to local.")
        else:
            log.info(f"{told}. For those, set TIME_ZONE to local.")
    return used


def _widest_gap(zone: str, other: str, days: Sequence[date]) -> tuple[float, date] | None:
    """By how many hours the other's clocks are ahead when they differ most, and on which day."""
    try:
        clocks = parse_time_zone(zone), parse_time_zone(other)
    except InputError:  # a zone newer than this Python's rules
        return None
    first, last = (date(day.year, day.month, day.day) for day in (min(days), max(days)))
    tried = [first + timedelta(count) for count in range(0, min((last - first).days, 366), DAYS_APART)] + [last]
    noons = ([datetime.combine(day, time(12), clock).timestamp() for clock in clocks] for day in tried)
    hours, day = max(
        (((ours - theirs) / 3600, day) for (ours, theirs), day in zip(noons, tried)), key=lambda gap: abs(gap[0])
    )
    return (hours, day) if hours else None


def _gap_text(hours: float) -> str:
    return f"{abs(hours):.3g} h {'ahead' if hours > 0 else 'behind'}"
