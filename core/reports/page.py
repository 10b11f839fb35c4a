"""Self-contained HTML pages, with SVG plots that need no script. Whatever is not called `markup` gets escaped."""

from __future__ import annotations

import base64
import csv
import io
import math
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from pathlib import Path
from string import Template
from typing import NamedTuple

import numpy as np

from ... import __version__
from ..text import spreadsheet_text
from .caveats import in_plain_words

RESOURCES = Path(__file__).parents[2] / "resources" / "report"
TO_CAVEATS = '<p class="note">Read these results with the <a href="#caveats">caveats</a> at the end.</p>'


def resource(name: str) -> str:
    return (RESOURCES / name).read_text("utf-8")


def write_page(
    path: Path,
    title: str,
    markup: str,
    settings: Mapping[str, object],
    script_markup: str = "",
    caveats: Iterable[str] = (),
) -> None:
    """The `caveats` are messages as the log has them. They close the page, and a link under the heading leads there."""
    items = "".join(f"<li>{escape(caveat)}</li>" for caveat in in_plain_words(caveats))
    if items:
        markup = markup.replace("</h1>", f"</h1>{TO_CAVEATS}", 1)
        markup += f'<section id="caveats" class="caveats" tabindex="-1"><h2>Caveats</h2><ul>{items}</ul></section>'
    listed = escape(" · ".join(f"{key} {value}" for key, value in settings.items()))
    fields = {
        "title": escape(title),
        "body": markup,
        "version": __version__,
        "settings": listed,
        "script": script_markup,
    }
    path.write_text(Template(resource("report.html")).substitute(fields), "utf-8", errors="replace")


def packed(values: np.ndarray) -> str:
    """Whole numbers of 16 bits, for a page's script to unpack."""
    return base64.b64encode(np.rint(values).astype("<i2").tobytes()).decode()


def packed_to_scale(values: np.ndarray) -> tuple[float, float, str]:
    """The lowest value, a step, and each value's count of steps above it, which is -1 for NaN."""
    known = np.isfinite(values)
    low, high = (float(values[known].min()), float(values[known].max())) if known.any() else (0.0, 0.0)
    step = (high - low) / np.iinfo(np.int16).max or 1.0
    return low, step, packed(np.where(known, (values - low) / step, -1))


def heading(title: str, notes: Iterable[str] = ()) -> str:
    """The notes say what the report is of. Caveats go to `write_page`."""
    return f"<h1>{escape(title)}</h1>{notes_markup(notes)}"


def notes_markup(notes: Iterable[str]) -> str:
    return "".join(f'<p class="note">{escape(note)}</p>' for note in notes)


def figures(values: Mapping[str, str], boxed: bool = True) -> str:
    cells = "".join(f"<div>{escape(label)}<b>{escape(value)}</b></div>" for label, value in values.items())
    return f'<section class="figures">{cells}</section>' if boxed else f'<div class="figures">{cells}</div>'


def section(title: str, markup: str, note: str = "") -> str:
    return f'<section><h2>{escape(title)}</h2>{markup}<p class="note">{escape(note)}</p></section>'


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    head = "".join(f"<th>{escape(text)}</th>" for text in headings)
    body = "".join("<tr>" + "".join(f"<td>{escape(text)}</td>" for text in row) + "</tr>" for row in rows)
    return f'<div class="scroll" tabindex="0"><table><thead><tr>{head}</tr></thead>{body}</table></div>'


def save_link(name: str, headings: Sequence[str], rows: Iterable[Iterable[object]]) -> str:
    """A button that saves the rows as a CSV file. NaN gives an empty cell."""
    text = io.StringIO()
    csv.writer(text).writerows([headings, *([_cell(value) for value in row] for row in rows)])
    data = base64.b64encode(text.getvalue().encode("utf-8-sig", errors="replace")).decode()
    link = f'<a class="save" download="{escape(name)}.csv" href="data:text/csv;base64,{data}">'
    return f'<p class="tools">{link}Save {escape(name.replace("_", " "))} (CSV)</a></p>'


def _cell(value: object) -> str:
    if isinstance(value, (float, np.floating)):
        return f"{value:.7g}" if np.isfinite(value) else ""
    return spreadsheet_text(value) if isinstance(value, str) else str(value)


WIDTH, HEIGHT = 1200, 400  # of the space in which lines are given
BLUE, ORANGE = "#1f5f8b", "#d9620b"
LABELS_ON_A_PHONE = 4


class Axis(NamedTuple):
    low: float
    high: float
    ticks: Mapping[float, str]

    def share(self, value: float) -> float:
        return (value - self.low) / (self.high - self.low)


def tick_step(span: float) -> float:
    """A round step that cuts the span into eight parts or fewer."""
    return next(s * 10.0**power for power in range(-3, 9) for s in (1, 2, 5) if span / (s * 10.0**power) <= 8)


def axis_over(values: np.ndarray, unit: str = "°") -> Axis:
    """An axis of degrees includes 0."""
    shown = np.append(values, (0.0, 0.01) if unit == "°" else values.min() + 1)
    step, pad = tick_step(np.ptp(shown)), 0.06 * np.ptp(shown)
    low, high = float(shown.min() - pad), float(shown.max() + pad)
    return Axis(low, high, {t: f"{t:.6g}{unit}" for t in np.arange(np.ceil(low / step), high / step) * step + 0.0})


class Plot:
    def __init__(self, label: str, across: Axis, up: Axis, height: int = 340, main_tick: int = 0) -> None:
        """A phone has room for only some of the labels across, and keeps the one with the index `main_tick`."""
        self._label, self._across, self._up, self._height = label, across, up, height
        self._lines: list[str] = []
        self._marks: list[str] = []
        for y, text in up.ticks.items():
            self._marks.append(f'<line class="grid" x2="100%" y1="{self._y(y)}" y2="{self._y(y)}"/>')
            self._marks.append(f'<text class="end" x="-5" y="{self._y(y)}" dy="4">{escape(text)}</text>')
        every = math.ceil((len(across.ticks) - 1) / LABELS_ON_A_PHONE) or 1
        for index, (x, text) in enumerate(across.ticks.items()):
            kind = ' class="minor"' * bool((index - main_tick) % every)
            for row, line in enumerate(text.split("\n")):
                self._marks.append(f'<text{kind} x="{self._x(x)}" y="100%" dy="{18 + 16 * row}">{escape(line)}</text>')

    def _x(self, value: float) -> str:
        return f"{self._across.share(value):.2%}"

    def _y(self, value: float) -> str:
        return f"{1 - self._up.share(value):.2%}"

    def line(
        self, xs: Iterable[float], ys: Iterable[float], colour: str, fill: str = "none", dashed: bool = False
    ) -> None:
        places = ((WIDTH * self._across.share(x), HEIGHT * (1 - self._up.share(y))) for x, y in zip(xs, ys))
        points, dashes = " ".join(f"{x:.1f},{y:.1f}" for x, y in places), ' stroke-dasharray="6 4"' * dashed
        self._lines.append(f'<polyline points="{points}" stroke="{colour}" fill="{fill}"{dashes}/>')

    def dots(self, xs: Iterable[float], ys: Iterable[float], colour: str, radius: float = 2.6) -> None:
        self._marks += [
            f'<circle cx="{self._x(x)}" cy="{self._y(y)}" r="{radius}" fill="{colour}"/>' for x, y in zip(xs, ys)
        ]

    def name_level(self, y: float, text: str, colour: str) -> None:
        """Writes above the level, at the right."""
        place = f'x="100%" y="{self._y(y)}" dy="-6"'
        self._marks.append(f'<text class="end hour" {place} style="fill:{colour}">{escape(text)}</text>')

    def markup(self) -> str:
        lines = f'<svg viewBox="0 0 {WIDTH} {HEIGHT}" preserveAspectRatio="none">{"".join(self._lines)}</svg>'
        picture = f'<svg role="img" aria-label="{escape(self._label)}">{lines}{"".join(self._marks)}</svg>'
        return f'<div class="plot" style="--height:{self._height}px">{picture}</div>'
