"""A view as SVG at a true scale. It keeps to SVG Tiny, without clip paths, so that QGIS's layouts can show it too."""

from __future__ import annotations

import math
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from html import escape

import numpy as np

from ..feedback import distance_text
from ..sites.labels import Label, spread_out
from ..text import NOT_IN_XML, one_line
from ..views.lens import Lens, ViewStyle
from ..views.results import Wireline
from ..views.ridges import Scenery

PER_MM = 10  # units of the drawing, in which all lengths below are given; Qt draws text badly at sizes near 1
MARGIN, LETTER, SMALLEST_LETTER, LINE, LEADER = 100, 26, 15, 40, 70
PITCH = 1.25  # letters from one label to the next
NARROWEST_SHEET = 2200
STEEPEST_VIEW, SKY, FOREGROUND = 1.75, 0.02, 0.09  # tangents; the last two as shares of a usual picture's width
LONGEST_NAME = 60  # characters
EDGE_POINTS, BOLDEST_LEAP = 24, 2.0
INK, SOFT, RING, TURBINE = "#1d2733", "#5b6877", "#b4bec9", "#1456b8"
NEAR, FAR, PALE_LINE, DARK_LINE = np.array([(62, 88, 76), (206, 220, 234), (128, 142, 158), (29, 39, 51)])
COMPASS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")


def height_range(scenery: Scenery) -> tuple[float, float]:
    """The bottom and the top of the picture, in viewing distances. They hold the skyline and all that is named."""
    lens, skyline = scenery.lens, scenery.ridges.silhouettes[-1]
    seen = [one for one in scenery.view.structures if one.visible_height]
    marks = [(one.azimuth, one.elevation) for one in _named(scenery.view)]
    azimuths, elevations = np.reshape(
        marks + [(one.azimuth, one.elevation - one.vertical_angle) for one in seen], (-1, 2)
    ).T
    turns = np.r_[scenery.turns, lens.turn(azimuths).clip(-lens.field / 2, lens.field / 2), 0]
    ups = lens.up(turns, np.r_[skyline, np.tan(np.radians(elevations)), 0])
    ups, width = ups[np.isfinite(ups)], min(lens.width, math.pi / 2)
    bottom = min(ups.min() - SKY * width, ups[: len(skyline)].min() - FOREGROUND * width)
    return max(float(bottom), -STEEPEST_VIEW), min(float(ups.max()) + SKY * width, STEEPEST_VIEW)


def _named(view: Wireline) -> list[Label]:
    tips = (Label(one.name, one.azimuth, one.elevation, one.distance) for one in view.structures if one.visible_height)
    return [*view.labels, *tips]


def viewing_advice(lens: Lens, distance: float) -> str:
    kind, bent = ("Planar", "flat") if lens.projection else ("Cylindrical", "curved round the eye")
    return (
        f"{kind} projection, {lens.field:.4g}° wide. Printed at 100%, the picture is {lens.width * distance:.0f} mm "
        f"wide, and true to scale when held {bent} at a viewing distance of {distance:.1f} mm."
    )


class WirelineSheet:
    """The whole of a scenery, or with another `lens` a strip of it. `distance` is in millimetres."""

    def __init__(self, scenery: Scenery, distance: float, style: ViewStyle, lens: Lens | None = None) -> None:
        self._scenery, self._style, self._lens = scenery, style, lens or scenery.lens
        self._scale = PER_MM * distance
        shift = self._lens.turn(scenery.lens.azimuth)
        self._width = self._lens.width * self._scale
        named = (label for label in _named(scenery.view) if self._lens.holds(label.azimuth))
        self._labels = sorted(named, key=lambda label: self._lens.turn(label.azimuth))
        self._letter = min(LETTER, self._width / PITCH / max(len(self._labels), 1))
        longest = max((_length(_caption(label)) for label in self._labels), default=0.0)
        bottom, top = height_range(scenery)
        self._top = MARGIN / 3 + (LEADER + longest * self._letter) * bool(self._labels)
        self._level, self._bottom = self._top + top * self._scale, self._top + (top - bottom) * self._scale
        turns = scenery.turns + shift
        inside = np.flatnonzero(np.abs(turns) <= self._lens.field / 2 + 1e-6)
        stride = max(round(len(inside) / self._width * 2.5), 1)  # no finer than a quarter of a millimetre
        self._columns = np.union1d(inside[::stride], inside[-1:])
        self._turns = turns

    @property
    def is_crowded(self) -> bool:
        return self._letter < SMALLEST_LETTER

    def markup(self, title: str = "", notes: Sequence[str] = ()) -> str:
        lines = [*filter(None, [title]), *notes]
        width = max(self._width + 2 * MARGIN, NARROWEST_SHEET * bool(lines))
        texts = [
            _text(MARGIN, self._bottom + MARGIN + LINE * (row + 0.5), line)
            for row, line in enumerate(_wrapped(lines, width))
        ]
        height = self._bottom + 0.7 * MARGIN + LINE * (len(texts) + 1.5) * bool(texts)
        terrain = self._shaded() if self._style == ViewStyle.SHADED else self._rings()
        name = escape(_plain(title or self._scenery.view.title))
        return (
            f'<svg xmlns="http://www.w3.org/2000/svg" class="view" role="img" width="{width / PER_MM:.2f}mm" '
            f'height="{height / PER_MM:.2f}mm" viewBox="0 0 {width:.1f} {height:.1f}" font-family="Arial, sans-serif">'
            f'<title>{name}</title><rect width="{width:.1f}" height="{height:.1f}" fill="white"/>'
            f'<g fill="none" stroke-linejoin="round">{terrain}{self._crests()}{self._structures()}</g>'
            f"{self._frame()}{self._names()}"
            f'<g font-size="{LETTER + 6}" font-weight="bold" fill="{INK}">{"".join(texts[:1])}</g>'
            f'<g font-size="{LETTER}" fill="{INK}">{"".join(texts[1:])}</g></svg>'
        )

    def _x(self, turns: np.ndarray | float) -> np.ndarray:
        return np.asarray(MARGIN + self._width / 2 + self._scale * self._lens.across(turns))

    def _y(self, turns: np.ndarray | float, tangents: np.ndarray | float) -> np.ndarray:
        return np.asarray(self._level - self._scale * self._lens.up(turns, tangents))

    def _line(self, columns: np.ndarray, tangents: np.ndarray) -> str:
        turns = self._turns[columns]
        y = self._y(turns, np.where(np.isfinite(tangents), tangents, np.nan))
        return _runs(self._x(turns), y, np.minimum(y - self._top, self._bottom - y))

    def _rings(self) -> str:
        columns = np.union1d(self._columns[::3], self._columns[-1:])
        grounds = self._scenery.ridges.grounds[:: 1 if self._width > NARROWEST_SHEET * 2 else 2]
        rings = "".join(self._line(columns, ground[columns]) for ground in grounds)
        return f'<path stroke="{RING}" stroke-width="1" d="{rings}"/>'

    def _shaded(self) -> str:
        turns, fills = self._turns[self._columns], []
        x = self._x(np.r_[turns[0], turns, turns[-1]])
        layers = self._y(turns, self._scenery.ridges.silhouettes[::-2, self._columns][::-1]).clip(
            self._top, self._bottom
        )
        shows = (np.diff(layers, axis=0, prepend=self._bottom) < -0.5).any(axis=1)
        for depth, layer in reversed(list(zip(np.linspace(0, 1, shows.sum()), layers[shows]))):
            y = np.r_[self._bottom, layer, self._bottom]
            bends = np.r_[True, np.abs(np.diff(y, 2)) > 0.02, True]
            fills.append(f'<path fill="{_mixed(NEAR, FAR, depth**1.5)}" d="{_path(x[bends], y[bends])}z"/>')
        return "".join(fills)

    def _crests(self) -> str:
        """The more a crest hides, the bolder it is."""
        ridges, lines = self._scenery.ridges, []
        for crest in ridges.crests:
            columns = np.union1d(self._columns, [crest.first, crest.first + len(crest.tangents) - 1])
            columns = columns[columns.searchsorted(max(crest.first, self._columns[0])) :]
            columns = columns[columns <= min(crest.first + len(crest.tangents) - 1, self._columns[-1])]
            weight = min(math.log(crest.leap, BOLDEST_LEAP), 1) ** 0.5
            if len(columns) > 1 and (line := self._line(columns, crest.tangents[columns - crest.first])):
                width, colour = (0.8 + 1.5 * weight) / (1 + self._style), _mixed(PALE_LINE, DARK_LINE, weight)
                lines.append(f'<path class="crest" stroke="{colour}" stroke-width="{width:.1f}" d="{line}"/>')
        skyline, width = self._line(self._columns, ridges.silhouettes[-1, self._columns]), 2.5 - 1.5 * self._style
        return f'{"".join(lines)}<path class="skyline" stroke="{INK}" stroke-width="{width}" d="{skyline}"/>'

    def _structures(self) -> str:
        scenery, drawn = self._scenery, []
        each = zip(scenery.view.structures, scenery.parts, scenery.ridges.screens)
        for figure, parts, screen in sorted(each, key=lambda one: -one[0].distance):
            shift = self._lens.turn(figure.azimuth) - figure.azimuth
            if paths := "".join(self._part(azimuths + shift, tangents, screen) for azimuths, tangents in parts):
                drawn.append(f'<g class="structure"><title>{escape(_plain(figure.name))}</title>{paths}</g>')
        return "".join(drawn)

    def _part(self, turns: np.ndarray, tangents: np.ndarray, screen: np.ndarray) -> str:
        """A polygon, cut off by the frame and by the terrain in front of it."""
        corners = np.arange(len(turns) + 1)
        shares = np.linspace(0, len(turns), EDGE_POINTS * len(turns) + 1)
        turns, tangents = (np.interp(shares, corners, np.append(axis, axis[0])) for axis in (turns, tangents))
        edge = self._lens.field / 2
        beside, turns = (edge - np.abs(turns)) * self._width / self._lens.field, turns.clip(-edge, edge)
        ground = self._y(turns, np.interp(turns, self._turns, screen.clip(-1e3))).clip(self._top, self._bottom)
        x, y = self._x(turns), self._y(turns, tangents)
        clear = np.min([ground - y, y - self._top, beside], axis=0)
        if clear.max() <= 0:
            return ""
        kept = slice(None, None, EDGE_POINTS if clear.min() >= 0 else 1)
        x, y, ground, clear = x[kept], y[kept], ground[kept], clear[kept]
        return (
            f'<path fill="#7fa6e0" d="{_path(x, y.clip(self._top, ground))}z"/>'
            f'<path stroke="{TURBINE}" stroke-width="1.5" d="{_runs(x, y, clear)}"/>'
        )

    def _frame(self) -> str:
        lens, ticks, texts, levels = self._lens, [], [], []
        step = next((step for step in (0.1, 0.2, 0.5, 1, 5, 15) if math.radians(step) * self._scale > 5 * LETTER), 45)
        for count in range(
            math.ceil((lens.azimuth - lens.field / 2) / step), int((lens.azimuth + lens.field / 2) // step) + 1
        ):
            azimuth, x = round(count * step, 1) % 360, float(self._x(count * step - lens.azimuth))
            ticks.append(f"M{x:.1f} {self._bottom:.1f}v15")
            point = f" {COMPASS[int(azimuth // 45)]}" * (azimuth % 45 == 0)
            texts.append(_text(x, self._bottom + 18 + LETTER, f"{azimuth:g}°{point}"))
        step = next((step for step in (0.1, 0.2, 0.5, 1, 2, 5) if math.radians(step) * self._scale > 3 * LETTER), 10)
        for elevation in np.arange(-round(60 / step), round(60 / step) + 1) * step:
            if self._top <= (y := float(self._y(lens.field / 2, math.tan(math.radians(elevation))))) <= self._bottom:
                ticks.append(f"M{MARGIN} {y:.1f}h-15")
                levels.append(_text(MARGIN - 20, y + LETTER / 3, f"{elevation:.3g}°".replace("-", "−")))
        box = f'x="{MARGIN}" y="{self._top:.1f}" width="{self._width:.1f}" height="{self._bottom - self._top:.1f}"'
        return (
            f'<g fill="none" stroke="{SOFT}" stroke-width="1.5"><rect class="frame" {box}/>'
            f'<path d="{"".join(ticks)}"/></g>'
            f'<g font-size="{LETTER}" fill="{SOFT}"><g text-anchor="middle">{"".join(texts)}</g>'
            f'<g text-anchor="end">{"".join(levels)}</g></g>'
        )

    def _names(self) -> str:
        """They stand side by side over the picture, each with a line down to its point."""
        turns = self._lens.turn(np.array([label.azimuth for label in self._labels]))
        xs = self._x(turns)
        ys = self._y(turns, np.tan(np.radians([label.elevation for label in self._labels]))).clip(
            self._top, self._bottom
        )
        places, foot = spread_out(xs, PITCH * self._letter, MARGIN, MARGIN + self._width), self._top - LEADER
        leaders = "".join(
            f"M{place:.1f} {foot + 8:.1f}V{foot + 16:.1f}L{x:.1f} {self._top - 6:.1f}V{max(y - 8, self._top):.1f}"
            for place, x, y in zip(places, xs, ys)
        )
        texts = "".join(
            f'<text transform="translate({place + 0.35 * self._letter:.2f} {foot:.1f}) rotate(-90)">'
            f"{escape(_caption(label))}</text>"
            for place, label in zip(places, self._labels)
        )
        return (
            f'<path class="leaders" fill="none" stroke="#b3541e" stroke-width="1" d="{leaders}"/>'
            f'<g class="labels" font-size="{self._letter:.3g}" fill="{INK}">{texts}</g>'
        )


def _plain(text: str) -> str:
    return NOT_IN_XML.sub(" ", one_line(text))


def _caption(label: Label) -> str:
    name = _plain(label.name)
    return f"{name if len(name) <= LONGEST_NAME else name[: LONGEST_NAME - 1] + '…'} · {distance_text(label.distance)}"


def _length(text: str) -> float:
    """At most, in letter sizes, for fonts like Arial."""
    return sum(
        1 if unicodedata.east_asian_width(c) in "WF" or c in "MWmw@" else 0.74 if c.isupper() else 0.56 for c in text
    )


def _wrapped(lines: Iterable[str], width: float) -> Iterator[str]:
    for words in (_plain(line).split(" ") for line in lines):
        row = words[0]
        for word in words[1:]:
            if _length(f"{row} {word}") * LETTER > width - 2 * MARGIN:
                yield row
                row = ""
            row = f"{row} {word}".lstrip()
        yield row


def _text(x: float, y: float, text: str) -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}">{escape(text)}</text>'


def _mixed(first: np.ndarray, second: np.ndarray, share: float) -> str:
    return "#" + bytes((first + (second - first) * share).astype(np.uint8)).hex()


def _path(x: np.ndarray, y: np.ndarray) -> str:
    return "M" + "%.1f,%.1f " * len(x) % tuple(np.column_stack([x, y]).ravel().tolist())


def _runs(x: np.ndarray, y: np.ndarray, clear: np.ndarray) -> str:
    """The parts of a line where `clear` is not negative, each up to where that passes 0. NaN is a gap."""
    cuts = np.flatnonzero(clear[:-1] * clear[1:] < 0)
    shares = clear[cuts] / (clear[cuts] - clear[cuts + 1])
    x, y = (np.insert(axis, cuts + 1, axis[cuts] + shares * (axis[cuts + 1] - axis[cuts])) for axis in (x, y))
    ends = np.flatnonzero(np.diff(np.insert(clear >= 0, cuts + 1, True), prepend=False, append=False))
    return "".join(_path(x[first:end], y[first:end]) for first, end in ends.reshape(-1, 2) if end - first > 1)
