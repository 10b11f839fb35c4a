"""Weather from NetCDF or xarray. Each node of a grid becomes the records of a station, and goes the same way."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from ...clock import parse_time_zone
from ...errors import InputError, TooLargeError
from ...feedback import Feedback, distance_text, some_of
from ...solar.period import day_number, day_of
from ...solar.position import DAY
from ...solar.sky_models import GriddedSky, MeasuredSky
from ...solar.weather import Weather, require_days
from ...solar.weather_grid import Nodes
from ...tables.cells import plain
from ...tables.words import folded
from ...workers import Workers
from .cf_places import NodeGrid, WeatherNeed, needed_nodes, node_grid
from .cf_times import TimeAxis, time_axis
from .irradiance import UNIT
from .meanings import KEY_OF, LIGHT_KEYS, OTHER_LIGHT, ByHand, best_lights, light_columns
from .preparation import Preparation, station_of
from .records import HOUR, Place, Records, Stamps, metres_between
from .times import zone_offsets
from .timing import Course
from .variables import Variable

MOST_NODES, MOST_RECORDS = 10_000, 10_000_000
VALUES_AT_ONCE = 2_000_000
# Days that are read before and after those asked for. The sun needs more of them to tell what a time marks.
MARGIN, MARGIN_FOR_THE_SUN = 2, 15
NOT_AT_THE_GROUND = re.compile(r"\b(top|absor\w*|forcing|slope|heating|canopy|photosynth\w*|visible|infrared)\b")
MARKED = {
    Stamps.EXACT: "times in the middle of their intervals",
    Stamps.END: "times that end their intervals",
    Stamps.INSTANT: "values at instants",
    Stamps.EDGE_OR_MIDDLE: "times whose meaning the sun must tell",
}


def read_gridded(
    variables: dict[str, Variable],
    name: str,
    by_hand: ByHand,
    preparation: Preparation,
    need: WeatherNeed,
    albedo: float,
    workers: Workers,
) -> MeasuredSky:
    lights = _lights(variables, name, by_hand, workers)
    units = {kind: by_hand.unit or _unit(light, name) for kind, light in lights.items()}
    first, unit = next(iter(lights.values())), next(iter(units.values()))
    if empty := [dimension for dimension, size in first.sizes.items() if not size]:
        raise InputError(
            f"“{first.name}” of {name} has nothing along “{empty[0]}”. If it was selected by a range, give that "
            "range in the order of the axis."
        )
    axis = time_axis(variables, first, unit, name)
    grid = node_grid(variables, first, axis.dimensions, need.here, name, workers)
    _refuse_other_axes(lights, {*axis.dimensions, *grid.dimensions}, first, name)
    needed = np.ones((1, 1), bool)
    is_station = grid.nodes is None or grid.nodes.shape == (1, 1)
    if grid.nodes and not is_station:
        is_line = 1 in grid.nodes.shape  # it has no cells by which to tell how far it reaches
        grid, needed = needed_nodes(grid, grid.nodes, need, name, workers)
    blank, steps = _blank_records(lights, units, axis, need, by_hand.zone, name, is_station)
    _require_room(blank, int(needed.sum()))
    values = {kind: _read(light, axis, steps, grid, needed, workers) for kind, light in lights.items()}
    has_values = np.any([np.isfinite(series).any(axis=0) for series in values.values()], axis=0)
    if not has_values.any():
        raise InputError(
            f"{name} has only fill values round this place on these days, as ERA5-Land has over the sea. "
            "Give weather that covers it."
        )
    places = [None] if grid.nodes is None else list(zip(*np.array(grid.nodes.lonlat(*np.nonzero(needed))).tolist()))

    def records(node: int) -> Records:
        workers.check()
        columns = {kind: series[:, node].astype(float) for kind, series in values.items()}
        own = replace(blank, columns=columns, place=places[node])
        _drop_cold_start(own, need.here)
        return own

    if grid.nodes is None or is_station:
        return MeasuredSky(preparation.of_station(records(0), need.here, workers), albedo)
    lonlat = np.array(places).T
    order = [node for node in metres_between(lonlat, need.here).argsort() if has_values[node]]
    if is_line:
        station_of(records(order[0]), need.here, workers)
    with Workers(1, NodeLog(workers)) as once:
        weathers = [preparation.weather(records(node), places[node] or need.here, once) for node in order]
    workers.info(f"{len(order):,} nodes of {name} are read, and the light is interpolated between them.")
    which = _stand_ins(grid.nodes, needed, lonlat[:, order], order, name, workers)
    skies = tuple(MeasuredSky(weather, albedo) for weather in weathers)
    return GriddedSky(_with_all_gaps(weathers), albedo, grid.nodes, skies, which)


class NodeLog(Feedback):
    """Of messages that differ only in their numbers, the first node's speaks for all."""

    def __init__(self, workers: Workers) -> None:
        self._workers = workers
        self._first: dict[str, str] = {}

    def info(self, message: str) -> None:
        self._workers.info(self._first_like(message))

    def warn(self, message: str) -> None:
        self._workers.warn(self._first_like(message))

    def cancelled(self) -> bool:
        self._workers.check()
        return False

    def _first_like(self, message: str) -> str:
        return self._first.setdefault(re.sub(r"[^A-Za-z]", "", message), message)


def _lights(variables: dict[str, Variable], name: str, by_hand: ByHand, workers: Workers) -> dict[str, Variable]:
    series = [one for one in variables.values() if one.dimensions and one.name not in one.sizes]
    names = [one.name for one in series]
    listed = f"Its variables are {some_of(names)}." if names else "It has no variable with more than one value."
    for key, wanted in by_hand.columns.items():
        if key not in LIGHT_KEYS:
            workers.warn(f"{key}={wanted} in WEATHER_COLUMNS is not used: {name} names its own times.")
        elif by_hand.find(key, names) is None:
            raise InputError(
                f"WEATHER_COLUMNS has {key}={wanted}, but {name} has no such variable. {listed}", "WEATHER_COLUMNS"
            )
    headers = names if by_hand.columns.keys() & LIGHT_KEYS else list(map(_header, series))
    found = best_lights(light_columns(headers, [], by_hand), names, name, listed, workers)
    return {kind: series[index] for kind, index in found.items()}


def _header(variable: Variable) -> str:
    """Its name if that is a known one, or else what it says of itself. Empty if that rules it out."""
    told = " ".join(variable.text(key) for key in ("standard_name", "long_name", "description"))
    told = re.sub(r"\b(time|wrt|integral|of)\b", " ", folded(re.sub(r"(?i)per unit \w+", "", told)))
    if NOT_AT_THE_GROUND.search(told) or OTHER_LIGHT.search(told):
        return ""
    return variable.name if light_columns([variable.name], [], ByHand.parse("")) else f"{told} {variable.name}"


def _unit(light: Variable, name: str) -> str:
    unit = re.sub(
        r"(?i)\b(w)atts?|\b(j)oules?", lambda match: (match[1] or match[2]).upper(), plain(light.text("units"))
    )
    unit = re.sub(r"(?i)met(er|re)s?|(?<=\^)\{|[{}()]", lambda match: "m" * bool(match[1]), unit)
    if unit and not UNIT.fullmatch(unit):
        raise InputError(
            f"“{light.name}” of {name} has the unit {light.text('units')!r}, which is not known as one of irradiance. "
            "Give the right unit in WEATHER_COLUMNS, as in “unit=W/m2”, or name another variable, as in “ghi=rsds”."
        )
    return unit


def _refuse_other_axes(lights: dict[str, Variable], known: set[str], first: Variable, name: str) -> None:
    for light in lights.values():
        if others := [one for one in light.dimensions if one not in known and one != "expver"]:
            raise InputError(
                f"“{light.name}” of {name} has {light.sizes[others[0]]:,} values along “{others[0]}”, which is neither "
                "time nor a known longitude or latitude. Select one of them, such as one member of an ensemble."
            )
        if set(light.dimensions) != set(first.dimensions):
            raise InputError(
                f"“{light.name}” and “{first.name}” of {name} do not share their axes. Name one of them in "
                f"WEATHER_COLUMNS, as in “ghi={first.name}”."
            )


def _blank_records(
    lights: dict[str, Variable],
    units: dict[str, str],
    axis: TimeAxis,
    need: WeatherNeed,
    zone: str,
    name: str,
    is_one: bool,
) -> tuple[Records, np.ndarray]:
    """What the nodes' records share, and the steps to read for them."""
    offsets = zone_offsets(axis.times, parse_time_zone(zone)) if zone else np.zeros(len(axis.times))
    named = ", ".join(f"{kind} (“{one.name}” in {units[kind] or 'no named unit'})" for kind, one in lights.items())
    told = ", ".join(filter(None, [named, f"in {zone or 'UTC'}", f"with {MARKED[axis.stamps]}", axis.calendar]))
    records = Records(
        name,
        f"{'a series' if is_one else 'a grid'} of {told}",
        axis.times - offsets,
        axis.steps + 1,
        {},
        axis.stamps,
        {kind: light.name for kind, light in lights.items()},
        units,
        ", ".join(f"{KEY_OF.get(kind, kind)}={light.name}" for kind, light in lights.items()),
        zone or "UTC",
        clock_offset=float(offsets.min()) if len(offsets) else 0.0,
        interval=axis.interval,
        line_word="step",
        told=told,
    )
    # Loggers write local time in spite of the conventions, but models do not.
    records.is_zone_assumed = is_one and not zone and axis.stamps == Stamps.EDGE_OR_MIDDLE and records.step <= HOUR
    if not need.days:
        return records, axis.steps
    days = (axis.times - (axis.stamps == Stamps.END)) // DAY
    require_days(name, (day_of(days[0]), day_of(days[-1])), *need.days)
    margin = MARGIN_FOR_THE_SUN if axis.stamps == Stamps.EDGE_OR_MIDDLE else MARGIN
    first, last = map(day_number, need.days)
    kept = (days >= first - margin) & (days <= last + margin)
    if kept.sum() < 2 or days[kept][0] > first or days[kept][-1] < last:
        raise InputError(
            f"{name} has a gap where {need.days[0]} to {need.days[1]} is asked for. Set START and END to days that it "
            "covers."
        )
    return replace(records, times=records.times[kept], lines=records.lines[kept]), axis.steps[kept]


def _require_room(records: Records, nodes: int) -> None:
    count = round(np.ptp(records.times) / min(records.step, HOUR))
    if nodes > MOST_NODES or nodes * count > MOST_RECORDS:
        raise TooLargeError(
            f"{nodes:,} nodes of {records.name} are needed, with {count:,} steps each. The limits are {MOST_NODES:,} "
            f"nodes, and {MOST_RECORDS:,} steps in all. Set START and END closer together, take a smaller EXTENT or "
            "fewer points, or coarsen the weather.",
            "WEATHER",
        )


def _read(
    light: Variable, axis: TimeAxis, steps: np.ndarray, grid: NodeGrid, needed: np.ndarray, workers: Workers
) -> np.ndarray:
    """As (steps, needed nodes), in a few blocks of neighbouring columns and steps."""
    rows, cols = (stored[own] for stored, own in zip((grid.rows, grid.cols), np.nonzero(needed)))
    values, inner = np.empty((len(steps), len(rows)), np.float32), axis.dimensions[1:]
    outer, within = np.divmod(steps, int(np.prod([light.sizes[name] for name in inner])))
    for run in np.split(known := np.unique(cols), np.flatnonzero(np.diff(known) > 1) + 1):
        nodes = np.flatnonzero(np.isin(cols, run))
        top, bottom = int(rows[nodes].min()), int(rows[nodes].max()) + 1
        box = dict(zip(grid.dimensions, (slice(top, bottom), slice(int(run[0]), int(run[-1]) + 1))))
        at_once = max(VALUES_AT_ONCE // ((bottom - top) * len(run) * (int(within.max()) + 1)), 1)
        for start in range(int(outer.min()), int(outer.max()) + 1, at_once):
            workers.check()
            parts = {axis.dimensions[0]: slice(start, min(start + at_once, int(outer.max()) + 1))}
            block = light.read({"expver": slice(None), **parts, **dict.fromkeys(inner, slice(None)), **box})
            block = np.fmax.reduce(block)  # ERA5's final and its first release each fill the other's gaps
            block = block.reshape(len(block), -1, *block.shape[-2:])[:, :, rows[nodes] - top, cols[nodes] - run[0]]
            own = np.flatnonzero((outer >= start) & (outer < start + at_once))
            values[np.ix_(own, nodes)] = block[outer[own] - start, within[own]]
    return values


def _drop_cold_start(records: Records, here: Place) -> None:
    """A model such as WRF writes its first state before it has computed any light."""
    is_first = records.stamps == Stamps.INSTANT and records.lines[0] == 1
    is_dark = not any(values[0] for values in records.columns.values())
    if is_first and is_dark and Course.at(records.times[:1], records.place or here).sines()[0] > 0:
        for values in records.columns.values():
            values[0] = np.nan


def _with_all_gaps(weathers: list[Weather]) -> Weather:
    filled = weathers[0].filled.copy()
    for weather in weathers:
        filled |= weather.filled
    return replace(weathers[0], filled=filled, daylight=weathers[0].daylight | filled)


def _stand_ins(
    nodes: Nodes, needed: np.ndarray, lonlat: np.ndarray, order: list[int], name: str, workers: Workers
) -> np.ndarray:
    """Each node's number among those that were read. Empty ones, and those just beside, take the nearest."""
    which = np.full(needed.shape, -1)
    which.flat[np.flatnonzero(needed)[order]] = np.arange(len(order))
    padded = np.pad(needed, 1)
    beside = np.any([padded[row:, col:][: len(needed), : needed.shape[1]] for row, col in np.ndindex(3, 3)], axis=0)
    empty = []
    for row, col in zip(*np.nonzero(beside & (which < 0))):
        distances = metres_between(lonlat, nodes.lonlat(row, col))
        which[row, col] = distances.argmin()
        empty += [distances.min()] * int(needed[row, col])
    if empty:
        workers.warn(
            f"{len(empty):,} of the {needed.sum():,} nodes of {name} round this place hold only fill values. Each "
            f"takes the weather of the nearest other, up to {distance_text(max(empty))} away."
        )
    return which
