"""Time zones as users type them."""

from __future__ import annotations

import re
from datetime import datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

from .errors import InputError

OFFSET = re.compile(r"(?:UTC|GMT)?\s*([+-])(\d{1,2})(?::?([0-5]\d))?", re.IGNORECASE)


def parse_time_zone(text: str) -> tzinfo:
    text = text.strip().replace("−", "-")
    if text.upper() in ("", "UTC", "GMT", "Z"):
        return timezone.utc
    match = OFFSET.fullmatch(text)
    if match and int(match[2]) <= 14:
        return timezone(timedelta(hours=int(match[2]), minutes=int(match[3] or 0)) * (-1 if match[1] == "-" else 1))
    try:
        return ZoneInfo(text)
    except (KeyError, ValueError, OSError) as error:
        raise InputError(
            f"The time zone {text!r} is not known here. "
            "Give UTC, an offset such as +01:00, or a name such as Europe/Zurich."
        ) from error


def in_time_zone(moment: datetime, zone: str) -> datetime:
    """A clock time placed in `zone`; one that carries its own offset keeps it."""
    placed = moment.replace(tzinfo=parse_time_zone(zone))
    if moment.tzinfo:
        return moment
    if placed.utcoffset() != placed.replace(fold=1).utcoffset():
        raise InputError(
            f"Clocks change at {moment:%Y-%m-%d %H:%M} in {zone}, so that time is skipped or comes twice. "
            "Give the time zone as an offset such as +01:00."
        )
    return placed
