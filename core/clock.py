"""Dates, times and time zones as users type them."""

from __future__ import annotations

import re
import unicodedata
from datetime import date, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

from .errors import InputError

LOCAL = "local"  # the zone of the place, which `local_time` finds
CITY_FIRST = re.compile(r"(.+) \(([A-Z][\w/]+)\)")  # Stockholm (Europe), as lists show it
OFFSET = re.compile(r"(?:UTC|GMT)?\s*([+-])(\d{1,2})(?::?([0-5]\d))?", re.IGNORECASE)
# Hours from UTC. Left out are those with several meanings, such as CST, IST, BST and AST.
ABBREVIATIONS = {
    "WET": 0,
    "WEST": 1,
    "CET": 1,
    "MEZ": 1,
    "CEST": 2,
    "MESZ": 2,
    "EET": 2,
    "EEST": 3,
    "MSK": 3,
    "SAST": 2,
    "EST": -5,
    "EDT": -4,
    "CDT": -5,
    "MST": -7,
    "MDT": -6,
    "PST": -8,
    "PDT": -7,
    "AKST": -9,
    "AKDT": -8,
    "HST": -10,
    "JST": 9,
    "KST": 9,
    "AWST": 8,
    "ACST": 9.5,
    "ACDT": 10.5,
    "AEST": 10,
    "AEDT": 11,
    "NZST": 12,
    "NZDT": 13,
}
MONTHS = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz maerz mrz mars marzo marco maart",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
FILLER = re.compile(
    r"\b((mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?|(mon|diens|donners|frei|sams|sonn)tag|mittwoch"
    r"|at|of|the|on|de|le|a|um|den)\b|(?<=\d)(st|nd|rd|th|er|t)\b"
)
COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)(?:[T:_ ]?(\d\d)(\d\d)(\d\d)?)?(?![\d:])")  # 20250621T1430
CLOCK = re.compile(
    r"(?:(?<![^\sT,_])|(?<=\d{4}-))(?P<hour>\d{1,2})"
    r"(?:(?:[:h]|\.(?=\d\d(?![\d./-])))(?P<minute>\d\d)(?::(?P<second>\d\d)(?P<fraction>[.,]\d+)?)?"
    r"|(?=\s*(?:[ap]\.?\s?m|h|uhr)\b)|(?<=\dT\d\d))"
    r"(?:\s*(?:(?P<half>[ap])\.?\s?m\b\.?|(?:h|uhr)\b))?",
    re.IGNORECASE,
)
ZONE = re.compile(
    r"\s*[(\[]?((?i:UTC|GMT)?\s*[+-]\d[\d:]*|[A-Za-z]+(?:/[\w+-]+)+|[A-Z]{1,5}\b|[a-z]{1,4}$)[)\]]?"
    r"(\[.*\]| \(?[A-Z]{3,4}\)?$)?"
)
YEAR_LAST = re.compile(r"(\d{1,2})\s*([./ -])\s*(\d{1,2})\s*\2\s*(\d{4})")


def zone_name(text: str) -> str:
    """As logs and outputs spell a zone."""
    text = text.strip().replace("−", "-")
    if match := CITY_FIRST.fullmatch(text):
        return f"{match[2]}/{match[1].replace(' ', '_')}"
    return LOCAL if text.lower() == LOCAL else text


def check_time_zone(text: str) -> str:
    """Its name, if it is a zone or `local`."""
    if zone_name(text) != LOCAL:
        parse_time_zone(text)
    return zone_name(text)


def parse_time_zone(text: str) -> tzinfo:
    text = zone_name(text)
    if text.upper() in ("", "UTC", "GMT", "Z"):
        return timezone.utc
    match = OFFSET.fullmatch(text)
    if match and int(match[2]) <= 14:
        return timezone(timedelta(hours=int(match[2]), minutes=int(match[3] or 0)) * (-1 if match[1] == "-" else 1))
    try:
        return ZoneInfo(text)
    except (KeyError, ValueError, OSError) as error:
        if text.upper() in ABBREVIATIONS:
            return timezone(timedelta(hours=ABBREVIATIONS[text.upper()]))
        raise InputError(
            f"The time zone {text!r} is not known here. "
            "Give UTC, an offset such as +01:00, or a name such as Europe/Zurich.",
            "TIME_ZONE",
        ) from error


def offset_text(seconds: float) -> str:
    """As in UTC-07:00."""
    hours, minutes = divmod(round(abs(seconds) / 60), 60)
    return f"UTC{'-' if seconds < 0 else '+'}{hours:02}:{minutes:02}" if hours or minutes else "UTC"


def in_time_zone(moment: datetime | str, zone: str) -> datetime:
    """A clock time placed in `zone`; one that carries its own offset keeps it."""
    moment = parse_moment(moment) if isinstance(moment, str) else moment
    placed = moment.replace(tzinfo=parse_time_zone(zone))
    if moment.tzinfo:
        return moment
    if placed.utcoffset() != placed.replace(fold=1).utcoffset():
        raise InputError(
            f"Clocks change at {moment:%Y-%m-%d %H:%M} in {zone}, so that time is skipped or comes twice. "
            "Give the time zone as an offset such as +01:00."
        )
    return placed


def parse_moment(text: str, name: str = "The time") -> datetime:
    """A date and time such as “2025-06-21 2:30 PM”, “21.06.2025 14:30 CEST” or “21 June 2025 12:30Z”.

    The result has a time zone only if the text names one, and a date alone gives midnight. `name` says in messages
    what the text is. A date such as 03/04/2025 is refused as ambiguous.
    """
    day, clock, zone = _parts(text)
    try:
        moment = datetime.combine(_date(day, f"{name} is {text!r}"), datetime.min.time()) + _time(clock)
    except (ValueError, OverflowError) as error:
        raise InputError(
            f"{name} is {text!r}, which is no date and time: {error}. Give one such as 2025-06-21 14:30."
        ) from None
    if zone.upper() in ABBREVIATIONS:  # in the time zone database, CET has summer time too
        return moment.replace(tzinfo=timezone(timedelta(hours=ABBREVIATIONS[zone.upper()])))
    return in_time_zone(moment, zone) if zone else moment


def parse_day(text: str, name: str = "The day") -> date:
    """The date of a text that `parse_moment` reads, whatever time of day follows it."""
    try:
        return _date(_parts(text)[0], f"{name} is {text!r}")
    except ValueError as error:
        raise InputError(f"{name} is {text!r}, which is no date: {error}. Give one such as 2025-06-21.") from None


def _parts(text: str) -> tuple[str, re.Match[str] | None, str]:
    """The date, the time of day and the zone."""
    text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("–", "-").strip(" \t\r\n'\"")
    text = re.sub(r"(?i)(12(:00)? )?\bnoon\b", "12:00", text)
    if match := COMPACT.match(text):
        time = f" {match[4]}:{match[5]}:{match[6] or '00'}" if match[4] else ""
        text = f"{match[1]}-{match[2]}-{match[3]}{time}{text[match.end() :]}"
    clock = CLOCK.search(text)
    if not clock:
        return text, None, ""
    zone = ZONE.match(text, clock.end())
    return f"{text[: clock.start()]} {text[(zone or clock).end() :]}", clock, zone[1].strip() if zone else ""


def _time(clock: re.Match[str] | None) -> timedelta:
    if clock is None:
        return timedelta()
    hour, minute, second = (int(clock[part] or 0) for part in ("hour", "minute", "second"))
    if half := (clock["half"] or "").lower():
        if hour > 12 and half == "a":
            raise ValueError(f"there is no {hour} AM")
        hour = hour if hour > 12 else hour % 12 + 12 * (half == "p")
    if minute > 59 or second > 59 or (hour, minute, second) > (24, 0, 0):
        raise ValueError("the clock has no such time")
    return timedelta(hours=hour, minutes=minute, seconds=second + float((clock["fraction"] or "0").replace(",", ".")))


def _date(text: str, subject: str) -> date:
    unaccented = "".join(c for c in unicodedata.normalize("NFKD", text.lower()) if not unicodedata.combining(c))
    text = FILLER.sub(" ", re.sub("[年月日]", " ", unaccented))
    numbers, words = re.findall(r"\d+", text), re.findall(r"[^\W\d_]+", text)
    months = [_month(word) for word in words]
    years = [number for number in numbers if len(number) == 4]
    if len(numbers) + len(months) != 3 or len(months) > 1:
        raise ValueError("it needs a year, a month and a day")
    if len(years) != 1:
        raise ValueError("the year needs four digits")
    year, others = int(years[0]), [int(number) for number in numbers if len(number) != 4]
    if months or numbers[0] == years[0]:
        return date(year, *months, *others)
    first, second = others
    if "." not in text and first != second and 1 <= min(others) <= max(others) <= len(MONTHS):
        raise InputError(
            f"{subject}, which is ambiguous: it may be {date(year, second, first)} (day first) "
            f"or {date(year, first, second)} (month first). Give it in one of these forms."
        )
    return date(year, second, first) if second <= len(MONTHS) else date(year, first, second)


def _month(word: str) -> int:
    fits = [number for number, names in enumerate(MONTHS, start=1) if f" {word}" in f" {names}"]
    if len(word) < 3 or len(fits) != 1:
        raise ValueError(f"{word!r} is not understood")
    return fits[0]
