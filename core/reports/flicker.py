"""The report of shadow flicker: the receptors against the limits, a plan, and each one's calendar."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime, time, timedelta
from html import escape
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..clock import offset_text, parse_time_zone
from ..feedback import distance_text
from ..flicker.climate import Climate
from ..flicker.results import Flicker, Limits, Spell
from ..solar.period import Period
from .page import BLUE, Axis, Plot, figures, heading, save_link, section, table, tick_step, write_page

MOST_DRAWN, MOST_SAVED, MOST_ON_PLAN = 60, 100_000, 400  # calendars, spells, and names on the plan
MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
RED, INK, GREY = "#c92a2a", "#1d2733", "#8b96a3"
COLOURS = "#332288 #e69f00 #117733 #cc6677 #56b4e9 #882255 #44aa99 #999933 #aa4499 #d55e00 #0072b2 #555555"
STYLE = """<style>@media print {
  section:not(:has(tr:nth-child(25))) { break-inside: avoid; }
  td { padding: 2px 8px; }
}</style>"""
PLAN_WIDTH, PLAN_HEIGHT, PLAN_MARGIN, LETTER = 1100, 560, 50, 7  # pixels


class FlickerStudy(NamedTuple):
    year: int
    zone: str
    limits: Limits
    distance: float
    lowest_sun: float
    climate: Climate
    turbines: Mapping[str, tuple[float, float]]  # the hub height and the rotor diameter
    plan: np.ndarray  # metres east and north of the turbines, and then of the receptors


def write_flicker_report(
    path: Path, study: FlickerStudy, found: Sequence[Flicker], settings: Mapping[str, object], caveats: list[str]
) -> None:
    limits, title = study.limits, f"Shadow flicker in {study.year}"
    worst_first = sorted(found, key=lambda one: -one.hours)
    affected = [one for one in worst_first if one.hours]
    headline = {
        "Receptors with flicker": f"{len(affected):,} of {len(found):,}",
        f"Over {limits.hours:g} hours a year": f"{sum(one.hours > limits.hours for one in found):,}",
        f"Over {limits.minutes:g} minutes a day": f"{sum(one.days_over > 0 for one in found):,}",
        "Most in a year": f"{worst_first[0].hours:.1f} h",
        "Most in a day": f"{max(one.worst_minutes for one in found)} min",
    }
    method = (
        "The sky is always clear, and each rotor always turns and faces the sun. A rotor is an upright disc, and the "
        f"sun a point. A minute counts if the sun is above the terrain and more than {study.lowest_sun:g}° high, and "
        f"the turbine is within {distance_text(study.distance)}. It counts once, however many turbines cause it."
    )
    shown = f" Calendars follow for the {MOST_DRAWN} with the most hours." * (len(affected) > MOST_DRAWN)
    parts = [
        STYLE,
        heading(title, [f"The worst case for {len(study.turbines):,} turbine{'s' * (len(study.turbines) > 1)}."]),
        figures(headline),
        section("Method", f"<p>{escape(method)}</p><p>{escape(_clock(study))}</p>{_climate(study.climate)}"),
        section("Plan", _plan(study, found)),
        section("Receptors", _receptors(study, worst_first), f"▲ marks what is over a limit.{shown}"),
        _saving(affected),
        section("Turbines", _turbines(study, affected), "Stopping a turbine in all its spells ends its flicker."),
        *(_calendar(study, one) for one in affected[:MOST_DRAWN]),
    ]
    method_limits = [
        "Only the terrain that was given casts shade. Hills beyond it, trees and buildings would lessen the flicker.",
        "A receptor is a point that is open on all sides. A real window gets flicker only from the side that it faces.",
        "Programs that take the rotor as a ball and the sun as a disc give about a tenth more.",
    ]
    write_page(path, title, "".join(parts), settings, caveats=[*caveats, *method_limits])


def _day(day: date) -> str:
    return f"{day.day} {MONTHS[day.month - 1]}"


def _offset(moment: datetime) -> str:
    return offset_text((moment.utcoffset() or timedelta()).total_seconds())


def _clock(study: FlickerStudy) -> str:
    zone, span = parse_time_zone(study.zone), Period.year(study.year)
    noons = [datetime.combine(span.start + timedelta(day), time(12), zone) for day in range(span.days)]
    changes = [
        f"{_offset(noon)} from {_day(noon)}" for last, noon in zip(noons, noons[1:]) if _offset(noon) != _offset(last)
    ]
    offsets = ", then ".join([_offset(noons[0]), " and ".join(changes)]) if changes else f"{_offset(noons[0])} all year"
    return f"Times are on the clock of {study.zone}{', with summer time' * bool(changes)}: {offsets}."


def _climate(climate: Climate) -> str:
    if not climate:
        return ""
    given = {key: numbers.replace(" ", ", ") for key, numbers in climate.settings().items()}
    sun = (
        f"the sun shines for {given['sunshine']} hours a month from January on"
        if climate.sunshine
        else "the sky is clear"
    )
    wind = "rotors face the sun"
    if climate.wind_rose:
        wind = f"rotors face the wind, whose shares clockwise from north are {given['wind_rose']}"
    return f"<p>For the expected hours, {sun}, and {wind}. They never stand still.</p>"


def _receptors(study: FlickerStudy, found: Sequence[Flicker]) -> str:
    limits, has_climate = study.limits, bool(study.climate)
    headings = [
        "Receptor",
        "Hours a year",
        "Days",
        "Worst day's minutes",
        "Worst day",
        f"Days over {limits.minutes:g} minutes",
    ]
    rows = (
        [
            one.name,
            f"{'▲ ' * (one.hours > limits.hours)}{one.hours:.1f}",
            str(one.days),
            f"{'▲ ' * (one.days_over > 0)}{one.worst_minutes}",
            _day(one.worst_date) if one.worst_date else "–",
            str(one.days_over),
            *[f"{one.expected_hours:.1f}"] * has_climate,
        ]
        for one in found
    )
    markup = table(headings + ["Expected hours"] * has_climate, rows)
    return markup.replace("<td>▲ ", f'<td style="color:{RED};font-weight:600">▲ ')


def _saving(found: Sequence[Flicker]) -> str:
    rows: list[tuple[object, ...]] = []
    for one in found:
        rows += [
            (one.name, spell.turbine, spell.start.isoformat(), spell.end.isoformat(), spell.minutes)
            for spell in one.calendar()
        ]
        if len(rows) > MOST_SAVED:
            return ""
    return save_link("calendar", ("receptor", *Spell._fields), rows) if rows else ""


def _turbines(study: FlickerStudy, found: Sequence[Flicker]) -> str:
    spans: dict[str, list[tuple[float, int]]] = {name: [] for name in study.turbines}
    receptors = Counter[str]()
    for spells in (one.calendar() for one in found):
        receptors.update({spell.turbine for spell in spells})
        for spell in spells:
            spans[spell.turbine].append((spell.start.timestamp() / 60, spell.minutes))
    rows = [
        (name, f"{hub:g} m", f"{rotor:g} m", str(receptors[name]), f"{_covered(spans[name]) / 60:.1f}")
        for name, (hub, rotor) in study.turbines.items()
    ]
    return table(("Turbine", "Hub height", "Rotor diameter", "Receptors reached", "Hours on any receptor"), rows)


def _covered(spans: list[tuple[float, int]]) -> float:
    """The length of their union."""
    starts, lengths = np.reshape(sorted(spans), (-1, 2)).T
    reached = np.maximum.accumulate(np.r_[-np.inf, starts + lengths])
    return float((reached[1:] - np.maximum(starts, reached[:-1])).sum())


def _plan(study: FlickerStudy, found: Sequence[Flicker]) -> str:
    low, high = study.plan.min(axis=0), study.plan.max(axis=0)
    room = np.subtract((PLAN_WIDTH - 300, PLAN_HEIGHT), 2 * PLAN_MARGIN)
    scale = float((room / np.maximum(high - low, 200)).min())
    places = ((study.plan - (low + high) / 2) * (scale, -scale) + (PLAN_WIDTH / 2, PLAN_HEIGHT / 2)).tolist()
    names, marks = [*study.turbines, *(one.name for one in found)], []
    for x, y in places[: len(study.turbines)]:
        marks.append(f'<path d="M{x:.1f} {y:.1f}v-8m0 8l7 4m-7-4l-7 4" stroke="{INK}" stroke-width="2"/>')
    for (x, y), one in zip(places[len(study.turbines) :], found):
        colour = RED if one.exceeds else BLUE if one.hours else "white"
        marks.append(f'<circle cx="{x:.1f}" cy="{y:.1f}" r="{4 + one.exceeds}" fill="{colour}" stroke="{INK}"/>')
    taken: list[tuple[float, float, float]] = []
    for name, (x, y) in list(zip(names, places))[: len(study.turbines) + MOST_ON_PLAN]:
        right = x + 10 + LETTER * len(name)
        if not any(x < end and start < right and abs(y - level) < 13 for start, end, level in taken):
            taken.append((x, right, y))
            marks.append(f'<text class="start halo" x="{x + 10:.1f}" y="{y + 4:.1f}">{escape(name)}</text>')
    bar, foot = tick_step(PLAN_WIDTH / scale), PLAN_HEIGHT - 8
    marks += [
        f'<path d="M10 {foot - 5}v5h{bar * scale:.1f}v-5M24 64V28m-5 9l5-9l5 9" stroke="{INK}" fill="none"/>',
        f'<text class="start" x="14" y="{foot - 6}">{distance_text(bar)}</text><text x="24" y="20">N</text>',
    ]
    keys = {"Over a limit": RED, "Flicker within the limits": BLUE, "No flicker": "white"}
    legend = "".join(
        f'<span><i class="dot" style="background:{colour};border:1px solid {INK}"></i>{words}</span>'
        for words, colour in keys.items()
    )
    picture = f'role="img" aria-label="The turbines and the receptors" viewBox="0 0 {PLAN_WIDTH} {PLAN_HEIGHT}"'
    return f'<svg {picture}>{"".join(marks)}</svg><p class="legend">{legend}</p>'


def _calendar(study: FlickerStudy, one: Flicker) -> str:
    span, spells, daily, limit = Period.year(study.year), one.calendar(), one.daily_minutes(), study.limits.minutes
    firsts = [(month.start - span.start).days for month in span.months()]
    across = Axis(0, span.days, {first + 15.0: name for first, name in zip(firsts, MONTHS)})
    pieces = [(spell.turbine, *piece) for spell in spells for piece in _by_day(spell, span.start)]
    earliest, latest = min(piece[2] for piece in pieces), max(piece[3] for piece in pieces)
    low, high = max(int(earliest - 0.25), 0), min(int(latest + 1.25), 24)
    hours = {float(hour): f"{hour:02}:00" for hour in range(low, high + 1, 1 + (high - low) // 9)}
    times = Plot(f"The times of flicker at {one.name}", across, Axis(low, high, hours), height=230)
    top = 1.25 * max(limit, daily.max())
    ticks = {minutes: f"{minutes:g} min" for minutes in np.arange(0, top, tick_step(2 * top)).tolist()}
    sums = Plot(f"The minutes of each day at {one.name}", across, Axis(0, top, ticks), height=100)
    for first in [*firsts, span.days]:
        times.line((first, first), (low, high), "#7b879430")
    minutes = Counter[str]()
    for spell in spells:
        minutes[spell.turbine] += spell.minutes
    colours = _colours(list(study.turbines), [name for name in study.turbines if name in minutes])
    for turbine, day, start, end in pieces:
        times.line(
            (day + 0.15, day + 0.85, day + 0.85, day + 0.15, day + 0.15),
            (start, start, end, end, start),
            colours[turbine],
            colours[turbine],
        )
    days = np.repeat(np.arange(span.days + 1), 2)
    sums.line(days, np.r_[0, np.repeat(daily, 2), 0], "none", GREY)
    sums.line(days, np.r_[limit, np.repeat(np.maximum(daily, limit), 2), limit], "none", RED)
    sums.line((0, span.days), (limit, limit), RED, dashed=True)
    legend = "".join(
        f'<span><i style="background:{colour}"></i>{escape(name)}: {minutes[name] / 60:.1f} h</span>'
        for name, colour in colours.items()
    )
    verdict = (
        f"{one.hours:.1f} hours on {one.days} days, which is {'over' if one.hours > study.limits.hours else 'within'} "
        f"the limit of {study.limits.hours:g} hours. The worst day has {one.worst_minutes} minutes, and "
        f"{one.days_over or 'none'} of the days {'have' if one.days_over > 1 else 'has'} more than {limit:g}."
    )
    markup = f'<p>{verdict}</p><p class="legend">{legend}</p>{times.markup()}{sums.markup()}'
    return section(
        f"{'Receptor ' * one.name.isdigit()}{one.name}",
        markup,
        f"{_clock(study)} The dashed line is the limit of {limit:g} minutes a day.",
    )


def _colours(turbines: list[str], shown: list[str]) -> dict[str, str]:
    """In a small farm, a turbine keeps its colour from one calendar to the next."""
    colours = COLOURS.split()
    order = turbines if len(turbines) <= len(colours) else shown
    return {name: colours[order.index(name) % len(colours)] for name in shown}


def _by_day(spell: Spell, first: date) -> Iterator[tuple[int, float, float]]:
    """The day's number, and hours on its clock. Under the midnight sun, a spell may touch two days."""
    day, start = (spell.start.date() - first).days, spell.start.hour + spell.start.minute / 60
    end = start + spell.minutes / 60
    yield day, start, min(end, 24)
    if end > 24:
        yield day + 1, 0, end - 24
