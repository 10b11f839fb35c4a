"""Which columns of a weather table hold the light and the time."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from ...clock import parse_time_zone
from ...errors import InputError
from ...tables.cells import plain
from ...tables.words import find_column, folded, rank
from ...workers import Workers
from .irradiance import UNIT, names_unit
from .notes import legend, named_zone
from .records import BEAM, DIFFUSE, GLOBAL, LEVEL_BEAM, SOME_BEAM

DIRECT = r"\b(beam|direct[aeo]?|diretta|direkt\w*)\b"
SHORTWAVE = r"\b(short ?wave|kurzwell\w*|sw|k)"
# A column goes to the first kind that it fits, by the words of `folded`.
MEANINGS = {
    DIFFUSE: (r"\bdhi\b|^gd [hi]\b", r"\bdiff?us|\bdiff?\b|^(kdiff?|swd?dif\w*|rsdsdiff|ds 10|fd lberg)\b|himmelsstr"),
    BEAM: (r"\b[db]ni\b|^gb n\b|^(kdir|swddni)\b", rf"{DIRECT}.*\bn(orm|\b)|\bnorm.*{DIRECT}|\bdir ?norm"),
    LEVEL_BEAM: (
        r"\b[be]hi\b|^gb [hi]\b|^(ebh|fdir|swddir|msdrswrf|avg sdirswrf)\b",
        rf"{DIRECT}.*\bhor|\bhor.*{DIRECT}",
    ),
    SOME_BEAM: (rf"{DIRECT}|\b(sw|iswr) dir\b",),
    GLOBAL: (
        r"\bghi\b|^g [hi]\b",
        r"\bglob|^(gs 10|fg lberg|gre 000\w*|glo)\b",
        rf"{SHORTWAVE} ?(in|incoming|d|dn|dwn|down\w*)\b|\b(iswr|rsds|ssrd|swgdn|dswrf|msdwswrf|avg sdswrf|dw solar)\b",
        r"\b(short ?wave|kurzwell)",
        r"^((total|incoming|mean|avg) )?(solar |sol )?((ir)?radia(nce|tion|cion|zione)|rad|insolation)\b"
        r"|^(solar|srad|slr ?k?w|pyranometer|rayonnement|(sonnen|solar)?(ein)?strahlung)\b",
    ),
}
VAGUE = len(MEANINGS[GLOBAL]) - 1
OTHER_LIGHT = re.compile(
    r"\b(clear|clr|tilt|inclin|illum|extra|uncert|flag|source|refle|outgo|upw|terrestr|therm|long ?wave|langwell)"
    r"|\batmosph|\b(poa|gti|toa|qc|qf|cs|out|up|net|lw|ir|uv[ab]?|par|albedo|units?|std|stdev|sd|max|maximum|minimum|peak|lu?x"
    r"|zenith|azimuth|elevation|angle|time|temp|temperature|fraction|index|quality|status|duration|plane of array)\b"
    r"|(?<!\d )\bmin\b|%|°|\b(pot|potenti\w*|theoret\w*|wind|press\w*|humid\w*|rain|precip\w*|voltage|mv)\b"
)
SECOND_BEST = re.compile(r"\b(ac?cum|cumul|instant|no corr|uncorr|raw\b)")
PLAIN_WORDS = re.compile(
    r"\b([bdg][hn]i|glob\w*|diff?\w*|dire[ck]t\w*|beam|norm\w*|hor\w*|(ir)?radia\w*|solar|short ?wave|sw|in|incoming"
    r"|down\w*|surface|mean|avg|average)\b"
)
LONGEST_HEADER = 200

LIGHT_KEYS = {"ghi": GLOBAL, "dni": BEAM, "dhi": DIFFUSE, "bhi": LEVEL_BEAM}
KEY_OF = {kind: key for key, kind in LIGHT_KEYS.items()}
TIME_PARTS = {
    "year": r"^(% )?(year|yr|yyyy|yy|iy|jahr|annee|ano|anno)$",
    "month": r"^(month|mo|mon|mm|monat|mois|mes|mese)$",
    "day": r"^(day|dy|dd|tag|jour|dia|giorno)$",
    "doy": r"^(doy|day of (the )?year|julian day|jday)$",
    "hour": r"^(hour|hr|hh|stunde)\b|^it$",
    "minute": r"^(i?min|minutes?|mi|mn)$",
}
KEYS = ("time", "date", *TIME_PARTS, *LIGHT_KEYS, "unit", "zone")
TIME_WORDS = (
    r"\b(date ?time|time ?stamp|zeitstempel|valid time)",
    r"\b(time|zeit|uhrzeit|heure|hora|ora|hhmm|unix\w*|epoch)\b(?! ?zone)",
    r"\b(date|datum|fecha|data|day|period|yyyymmdd\w*)\b",
)
DATE = r"\d{1,4}([./-]) ?\d\d?\1 ?\d{1,4}|\d{4}年|\d\d?\W*[^\W\d]{3,}\W*\d\d|[^\W\d]{3,}\W+\d\d?\w*\W+\d\d"
CLOCK = r"\d[:h]\d\d|\d ?[AaPp]\.?[Mm]\b|\dT\d\d|\s\d\d?\.\d\d(?![\d.])"
COUNTED = re.compile(r"[2-7]\d{4}([.,]\d+)?|\d{9,14}(\.0*)?|\d{8}[T:_ ]\d{4,6}\S*|\d{10}:\d\d")
OWN_OFFSET = re.compile(r":\d\d(\.\d+)? ?(Z|UTC|[+-]\d\d(:?\d\d)?)$")


class ByHand(NamedTuple):
    """WEATHER_COLUMNS: a header or a number for some columns, and the unit and zone that replace the file's."""

    columns: dict[str, str]
    unit: str
    zone: str

    @classmethod
    def parse(cls, text: str | None) -> ByHand:
        before, *parts = re.split(r"(?:^|[,;\n])\s*(\w+)\s*=", (text or "").strip(" ,;\n"))
        given = {key.lower(): value.strip(" \"'“”") for key, value in zip(parts[::2], parts[1::2])}
        if before or 2 * len(given) < len(parts) or not all(key in KEYS and value for key, value in given.items()):
            raise InputError(
                f"WEATHER_COLUMNS is {text!r}. Give pairs such as “time=Stamp, ghi=Pyr1”, each with another of these "
                f"keys: {', '.join(KEYS)}.",
                "WEATHER_COLUMNS",
            )
        unit, zone = given.pop("unit", ""), given.pop("zone", "")
        if unit and not names_unit(unit):
            raise InputError(
                f"WEATHER_COLUMNS has the unit {unit!r}. Give one such as W/m2, Wh/m2, kJ/m2 or J/cm2.",
                "WEATHER_COLUMNS",
            )
        parse_time_zone(zone)
        return cls(given, unit, zone)

    def find(self, key: str, headers: Sequence[str]) -> int | None:
        """By the whole header, by its words without a unit, or else by its number from 1."""
        wanted = self.columns[key]
        for form in (str, folded, _words):
            if form(wanted) and form(wanted) in (forms := [form(header[:LONGEST_HEADER]) for header in headers]):
                return forms.index(form(wanted))
        if wanted.isdecimal():
            return int(wanted) - 1 if 0 < int(wanted) <= len(headers) else None
        starts = [column for column, header in enumerate(headers) if header.startswith(f"{wanted} ")]
        return starts[0] if len(starts) == 1 else None

    def fits(self, headers: Sequence[str]) -> bool:
        """Whether these may be the headers. Numbers alone do not show that."""
        names = [key for key, wanted in self.columns.items() if not wanted.isdecimal()]
        return all(self.find(key, headers) is not None for key in names)

    def among(self, keys: Sequence[str], headers: Sequence[str]) -> dict[str, int]:
        found = {key: self.find(key, headers) for key in keys if key in self.columns}
        return {key: column for key, column in found.items() if column is not None}


def light_columns(headers: Sequence[str], above: Sequence[str], by_hand: ByHand) -> dict[str, list[int]]:
    """For each kind of light, the columns that match it best. If any is named by hand, no other is taken."""
    if by_hand.columns.keys() & LIGHT_KEYS:
        return {LIGHT_KEYS[key]: [column] for key, column in by_hand.among(list(LIGHT_KEYS), headers).items()}
    matches: dict[str, list[tuple[tuple[int, ...], int, int]]] = {kind: [] for kind in MEANINGS}
    for column, header in enumerate(headers):
        is_code = (len(header) <= 3 or header.isupper()) and not OTHER_LIGHT.search(header.lower())
        if own := _meaning(header[:LONGEST_HEADER]):
            matches[own[0]].append(((0, *own[1]), own[2], column))
        elif is_code and (told := _meaning(legend(header, above)[:LONGEST_HEADER])):
            matches[told[0]].append(((1, *told[1]), told[2], column))
    best = {kind: [c for flaws, _, c in sorted(all) if flaws == min(all)[0]] for kind, all in matches.items() if all}
    beams = [kind for kind in (BEAM, LEVEL_BEAM, SOME_BEAM) if kind in best]
    return {kind: columns for kind, columns in best.items() if kind not in beams[1:]}


def best_lights(
    found: dict[str, list[int]], headers: Sequence[str], name: str, listed: str, workers: Workers
) -> dict[str, int]:
    """Of `light_columns`, if they are enough. `listed` tells what the file has."""
    if GLOBAL not in found and len(found) < 2:
        has = f"only {' '.join(found)} irradiance" if found else "no column that is known as irradiance on level ground"
        raise InputError(
            f"{name} has {has}. It needs the global irradiance (“ghi”), or both beam (“dni”) and diffuse (“dhi”). "
            f"If it has them, give their headers or numbers in WEATHER_COLUMNS, as in “ghi=3”. {listed}"
        )
    for kind, (first, *others) in found.items():
        if others:
            workers.warn(
                f"“{headers[first]}” of {name} is taken as {kind} irradiance, but "
                f"“{'” and “'.join(headers[other] for other in others)}” would fit as well. "
                f"To choose, set WEATHER_COLUMNS, as in “{KEY_OF.get(kind, 'dni')}={others[0] + 1}”."
            )
    return {kind: columns[0] for kind, columns in found.items()}


@lru_cache(maxsize=4096)
def _meaning(header: str) -> tuple[str, tuple[bool, ...], int] | None:
    """The kind of light, what speaks against the match (the gravest first), and the pattern that fits."""
    words = _words(header)
    if OTHER_LIGHT.search(words):
        return None
    for kind, patterns in MEANINGS.items():
        if (place := rank(words, patterns)) is not None:
            rest = PLAIN_WORDS.sub("", re.sub(patterns[place], "", words))
            return kind, (bool(SECOND_BEST.search(words)), place == VAGUE, bool(rest.strip())), place
    return None


def _words(header: str) -> str:
    return folded(UNIT.sub(" ", plain(header)))


def time_columns(headers: Sequence[str], sample: list[list[str]], taken: set[int], has_zone: bool) -> dict[str, int]:
    """By the keys of WEATHER_COLUMNS. What the cells hold counts for more than what the header says."""
    stamps, dates, clocks = [], [], []
    for column, header in enumerate(headers):
        cells = [row[column] for row in sample if row[column]]
        if column in taken or not cells:
            continue
        cell, place = cells[len(cells) // 2][:LONGEST_HEADER], rank(header[:LONGEST_HEADER], TIME_WORDS)
        is_named = place is not None or (column == 0 and rank(header, list(TIME_PARTS.values())) is None)
        has_date = re.search(DATE, cell) or (is_named and re.fullmatch(r"[12]\d{7}", cell))
        has_clock = any(re.search(CLOCK, cell[:LONGEST_HEADER]) for cell in cells[len(cells) // 2 :][:2])
        order = (-len(set(cells)), place is None)
        if (has_date and has_clock) or (is_named and COUNTED.fullmatch(cell)):
            is_placed = bool(OWN_OFFSET.search(cell) or (not has_zone and named_zone(header)))
            stamps.append((order[0] > -len(cells) * 0.9, not is_placed, order[1], column))
        elif has_date:
            dates.append((*order, column))
        elif has_clock or (cell.isdecimal() and (place == 1 or re.fullmatch(r"[A-Z]{1,2}[SD]T|UTC", header))):
            clocks.append((not has_clock, *order, column))
    parts = _parts(headers)
    of_day: dict[str, int] = {key: parts[key] for key in ("hour", "minute") if key in parts and "hour" in parts}
    of_day = {"time": min(clocks)[-1]} if clocks and not (of_day and min(clocks)[0]) else of_day
    days = ("month", "day") if {"month", "day"} <= parts.keys() else ("doy",) if "doy" in parts else ()
    in_parts = {key: parts[key] for key in ("year", *days) if key in parts} | of_day if days and of_day else {}
    is_repeated, is_unplaced, *_ = min(stamps, default=(True, True))
    if "year" in in_parts and (is_unplaced or is_repeated):
        return in_parts
    if stamps and not (is_repeated and of_day):
        return {"time": min(stamps)[-1]}
    if dates or stamps:
        return {"date": min(dates or stamps)[-1], **of_day}
    return in_parts


def _parts(headers: Sequence[str]) -> dict[str, int]:
    found = {key: find_column(headers, [pattern]) for key, pattern in TIME_PARTS.items()}
    words = list(map(folded, headers))
    if (hour := found["hour"]) is not None and words[hour + 1 : hour + 2] == ["mm"]:
        found["minute"] = hour + 1
    if "it" in words and "id" in words:  # UMEP's hour and day
        found["doy"] = words.index("id")
    return {key: column for key, column in found.items() if column is not None}
