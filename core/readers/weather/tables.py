"""The one way from a table of time and irradiance to its records."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from ...clock import parse_time_zone
from ...errors import InputError
from ...tables.cells import parse_number
from ...workers import Workers
from .columns import Column, require_times
from .json_sheet import json_sheet
from .meanings import KEY_OF, KEYS, ByHand, best_lights, light_columns, time_columns
from .notes import Notes, legend, named_zone
from .records import HOUR, YEAR, Records, Stamps
from .sheet import Sheet, find_sheet
from .times import read_times, zone_offsets

TIME_KEYS = KEYS[: KEYS.index("ghi")]
MOST_LISTED = 25  # headers in a message


def read_table(text: str, name: str, zone: str | None, by_hand: ByHand, workers: Workers) -> Records:
    """`zone` is for a table that names none. Without it, such a table is in UTC unless the sun says otherwise."""
    is_json = re.match(r'\s*(\{\s*["}]|\[\s*[\[\]{"\d-])', text)
    sheet = json_sheet(text, name, by_hand, workers) if is_json else find_sheet(text, name, by_hand)
    notes, headers = Notes.read(sheet.above, sheet.split), sheet.headers
    for key, wanted in by_hand.columns.items():
        if by_hand.find(key, headers) is None:
            raise InputError(
                f"WEATHER_COLUMNS has {key}={wanted}, but {name} has no such column. {_listed(sheet)}",
                "WEATHER_COLUMNS",
            )
    titles = [header or f"column {column + 1}" for column, header in enumerate(headers)]
    lights = _lights(sheet, notes, name, by_hand, workers)
    clocks = _clocks(sheet, notes, name, by_hand, set(lights.values()))
    lines, cells = _cells(sheet, list(clocks.values()), list(lights.values()), name, by_hand, workers)

    def column(index: int, what: str) -> Column:
        return Column(cells[index], lines, what, name, workers.check)

    read = read_times({key: column(index, f"time (“{titles[index]}”)") for key, index in clocks.items()})
    values = {kind: column(index, f"{kind} irradiance").numbers() for kind, index in lights.items()}
    cells.clear()
    for kind, index in lights.items():
        values[kind] = np.where(np.isin(values[kind], notes.markers), np.nan, values[kind] * notes.multiplier(index))
    # Without a header, a first row of other numbers, such as the station's, looks like a record.
    rows = slice(int(not any(headers) and np.isnan(read.clock[0])), None)
    clock = require_times(read.clock[rows], lines[rows], name)

    is_pvgis = any(re.fullmatch(r"G[bd]?\([hni]\)", headers[index]) for index in lights.values())
    in_header = named_zone(" ".join(f"{headers[n]} {legend(headers[n], notes.lines)}" for n in clocks.values()))
    own = by_hand.zone or in_header or notes.zone or ("UTC" if is_pvgis else "")
    if zone and not by_hand.zone and _may_keep_summer_time(own, zone, " ".join([*headers, *notes.lines])):
        own = ""
    if notes.is_solar_time and not own:
        raise InputError(f"{name} is in true solar time, which no clock keeps. Download it in universal time.")
    offsets = np.full(len(clock), np.nan) if read.offsets is None or by_hand.zone else read.offsets[rows]
    unplaced, used = np.isnan(offsets), own or zone or "UTC"
    offsets[unplaced] = zone_offsets(clock[unplaced], parse_time_zone(used))
    times, stamps = np.rint(clock - offsets), Stamps.EXACT if read.is_middle else Stamps.EDGE_OR_MIDDLE

    kind = "a table of " + ", ".join(f"{kind} (“{titles[index]}”)" for kind, index in lights.items())
    if notes.offset is not None:
        kind, stamps = f"PVGIS's table, with its time offset of {notes.offset:g} h,", Stamps.EXACT
        times += notes.offset * HOUR
    elif is_pvgis:
        kind, stamps = "PVGIS's table", Stamps.EXACT if (times % HOUR).any() else Stamps.EARLY
    kind += (
        f" in {used}" + ", its own zone" * bool(own and not by_hand.zone)
        if unplaced.any()
        else " in the zone of its times"
    )
    taken = clocks | {KEY_OF.get(kind, kind): index for kind, index in lights.items()}
    return Records(
        name,
        kind + f", with the {read.order}" * bool(read.order),
        times,
        lines[rows],
        {kind: found[rows] for kind, found in values.items()},
        stamps,
        {kind: titles[index] for kind, index in lights.items()},
        {kind: by_hand.unit or f"{headers[index]} {notes.unit(titles[index])}" for kind, index in lights.items()},
        ", ".join(f"{key}={headers[index] or index + 1}" for key, index in taken.items()),
        used if unplaced.any() else "as its times name it",
        unplaced.all() and not (own or zone),
        notes.place,
        float(offsets.min()),
        notes.is_typical or (len(clocks) > 1 and not clocks.keys() & {"year", "date"}),
    )


def _may_keep_summer_time(own: str, given: str, text: str) -> bool:
    """People say CET of a clock with summer time too, so a zone that is CET in winter settles which is meant."""
    winter = [zone_offsets(np.array([50 * YEAR + 15 * 24 * HOUR]), parse_time_zone(zone)) for zone in (own, given)]
    return bool(own and re.search(r"\b[CEW]ET\b", text) and winter[0] == winter[1])


def _lights(sheet: Sheet, notes: Notes, name: str, by_hand: ByHand, workers: Workers) -> dict[str, int]:
    found = light_columns(sheet.headers, notes.lines, by_hand)
    if not notes.is_level and any(re.fullmatch(r"G[bd]?\(i\)", sheet.headers[all[0]]) for all in found.values()):
        raise InputError(
            f"{name} holds the irradiance on a tilted or tracking plane. Download it from PVGIS again for a fixed "
            "slope of 0, or take PVGIS's typical year."
        )
    return best_lights(found, sheet.headers, name, _listed(sheet), workers)


def _clocks(sheet: Sheet, notes: Notes, name: str, by_hand: ByHand, lights: set[int]) -> dict[str, int]:
    sample = sheet.sample()
    if len(sample) < 2:
        raise InputError(f"{name} has fewer than two rows of weather. Give a file with at least a day of it.")
    clocks = by_hand.among(TIME_KEYS, sheet.headers) or time_columns(sheet.headers, sample, lights, bool(notes.zone))
    has_day = clocks.keys() & {"date", "doy"} or {"month", "day"} <= clocks.keys()
    if list(clocks) not in (["time"], ["date"]) and not (has_day and clocks.keys() & {"time", "hour"}):
        raise InputError(
            f"The date and time of day in {name} are not found. Give their headers or numbers in WEATHER_COLUMNS, as "
            f"in “time=1”, “date=1, time=2” or “year=1, doy=2, hour=3”. {_listed(sheet)}"
        )
    return clocks


def _listed(sheet: Sheet) -> str:
    cells = sheet.headers if any(sheet.headers) else [*sheet.sample(), []][0]
    listed = ", ".join(f"{number} “{cell[:40]}”" for number, cell in enumerate(cells[:MOST_LISTED], start=1))
    start = "Its columns are" if any(sheet.headers) else "It has no header, and its first row is"
    return f"{start} {listed}{' and more' * (len(cells) > MOST_LISTED)}."


def _cells(
    sheet: Sheet, clocks: list[int], lights: list[int], name: str, by_hand: ByHand, workers: Workers
) -> tuple[np.ndarray, dict[int, str]]:
    """The records' line numbers, and the cells of these columns as one text each."""
    width, lines = len(sheet.headers), []
    texts: dict[int, list[str]] = {column: [] for column in clocks + lights}
    for block in sheet.rows():
        workers.check()
        rows = [(line, cells if len(cells) >= width else cells + [""] * width) for line, cells in block]
        rows = [(line, cells) for line, cells in rows if _is_record(cells, clocks[0], lights)]
        for line, cells in rows:
            if any(cells[width:]) and not by_hand.columns:
                raise InputError(
                    f"Line {line} of {name} has more commas, or other separators, than the header. "
                    "Use decimal points, or semicolons. If the header just ends early, name the columns in "
                    "WEATHER_COLUMNS."
                )
        if rows:
            lines.append(np.array([line for line, _ in rows], np.int32))
            for column, parts in texts.items():
                parts.append("\n".join([cells[column] for _, cells in rows]))
    if not lines:
        raise InputError(
            f"{name} has no times in column {clocks[0] + 1}. Name another in WEATHER_COLUMNS, as “time=1”.",
            "WEATHER_COLUMNS",
        )
    return np.concatenate(lines), {column: "\n".join(parts) for column, parts in texts.items()}


def _is_record(cells: Sequence[str], clock: int, lights: list[int]) -> bool:
    """Not a legend, a repeated header or a total. A row that only lacks its time is left out, and shows as a gap."""
    if cells[clock][:1].isdigit():
        return True
    return bool(re.search(r"\d{4}", cells[clock])) and any(parse_number(cells[n]) is not None for n in lights)
