"""The report of sun on areas: their plan, their table, and a plot of the shadows at each moment. It needs no script."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from html import escape
from pathlib import Path

import numpy as np

from ..areas.plots import window_of
from ..areas.shadow_plan import EXISTING, NEW, OF_TREES, REMOVED, outlines
from ..areas.states import State
from ..areas.sums import SunnyEnough
from ..daylight.results import AFTER, Columns
from ..geodesy.ellipsoid import Geodesy
from ..raster.window import Window
from ..receivers.zonal import ZoneCells
from ..scene.features import Shape
from ..scene.solids.outlines import anticlockwise, as_rings
from ..solar.period import Period
from ..solar.position import sun_position
from ..solar.sky_models import Sky
from ..solar.timeline import Moments
from ..workers import Workers
from .page import RESOURCES, figures, heading, resource, save_link, section, table, tick_step, write_page

MOST_DRAWN_CELLS, MOST_ACROSS = 1_000_000, 600  # in the view, and of those that are drawn along its longer side
MOST_ROWS, MOST_PLOTS = 500, 24
NUMBER_ROOM = 24  # pixels
SIDE, FOOT = 560, 34  # pixels: a plan's longer side, and the strip under it for the scale
SHADOWS = {
    EXISTING: ("existing", "Existing shadow"),
    NEW: ("new", "New shadow"),
    REMOVED: ("removed", "Shadow that goes"),
    OF_TREES: ("trees", "Shade of trees"),
}


class SitePlan:
    """Draws a window of cells in pixels, with the grid upright and north as near the top as that allows."""

    def __init__(self, geodesy: Geodesy, view: Window) -> None:
        self.view, self._grid, self._stride = view, geodesy.grid, math.ceil(max(view.shape) / MOST_ACROSS)
        steps = geodesy.steps(*view.centre)
        by_col, by_row = steps[::2] - 1j * steps[1::2]  # metres to the right and down
        self._turn = -((np.angle(by_col) + np.pi / 4) % (np.pi / 2) - np.pi / 4)
        by_col, by_row = np.array([by_col, by_row]) * np.exp(1j * self._turn)
        corners = np.array([0, view.cols * by_col, view.rows * by_row, view.cols * by_col + view.rows * by_row])
        self._scale = SIDE / max(np.ptp(corners.real), np.ptp(corners.imag))
        self._steps = by_col * self._scale, by_row * self._scale
        self._origin = -self._scale * complex(corners.real.min(), corners.imag.min())
        self.width, self.height = (self._scale * np.ptp(axis) for axis in (corners.real, corners.imag))

    def pixels(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """As complex numbers, from columns and rows that count from the grid's corner."""
        return self._origin + (x - self.view.col) * self._steps[0] + (y - self.view.row) * self._steps[1]

    def paths(self, classes: np.ndarray) -> dict[int, str]:
        """For each class of the view's cells."""
        stride, found = self._stride, {}
        for kind, shape in outlines(classes[stride // 2 :: stride, stride // 2 :: stride], (0, 1, 0, 0, 0, 1)):
            rings = (ring for rings in as_rings(shape) for ring in rings)
            found[kind] = "".join(self.path(_without_stairs(ring) * stride + self.view[1::-1]) for ring in rings)
        return found

    def footprints(self, shapes: Sequence[Shape]) -> str:
        near = (shape for shape in shapes if window_of(shape, self._grid).overlap(self.view).cells)
        rings = (ring for shape in near for rings in shape.polygons for ring in anticlockwise(rings))
        return "".join(self.path(np.column_stack(self._grid.cells(*ring.T)[::-1]) + 0.5) for ring in rings)

    def path(self, ring: np.ndarray) -> str:
        return "M" + " ".join(f"{at.real:.1f} {at.imag:.1f}" for at in self.pixels(*ring.T).tolist()) + "Z"

    def figure(self, caption: str, markup: str) -> str:
        width, height = max(self.width, 200), self.height
        metres = tick_step(1.5 * width / self._scale)
        bar, foot = metres * self._scale, height + FOOT - 12
        keys = (
            f'<path class="rule" d="M1 {foot - 5:.0f}v5h{bar:.1f}v-5"/>'
            f'<text class="start" x="{bar + 7:.0f}" y="{foot:.0f}">{metres:,g} m</text>'
            f'<text x="{width - 28:.0f}" y="{foot:.0f}">N</text><path d="M0-11 6 9 0 5-6 9Z" '
            f'transform="translate({width - 12:.0f} {foot - 4:.0f}) rotate({math.degrees(self._turn):.1f})"/>'
        )
        size = f'width="{self.width:.1f}" height="{height:.1f}"'
        plan = f'<svg {size}><rect class="ground" {size}/>{markup}</svg><rect class="rule" {size}/>'
        picture = f'<svg role="img" aria-label="{caption}" viewBox="0 0 {width:.0f} {height + FOOT:.0f}">'
        return f"<figure><figcaption>{caption}</figcaption>{picture}{plan}{keys}</svg></figure>"


def _without_stairs(ring: np.ndarray) -> np.ndarray:
    """An edge of one cell gives way to its middle, so that steps become a slanting line. Other corners stay."""
    is_step = np.abs(np.diff(ring, axis=0)).sum(axis=1) == 1
    if is_step.all():
        return ring[:-1] if len(ring) == 5 else (ring[:-1] + ring[1:]) / 2
    points = np.stack([ring[:-1], (ring[:-1] + ring[1:]) / 2], axis=1)
    kept = points[np.column_stack([~is_step & ~np.roll(is_step, 1), is_step])]
    return kept if len(kept) > 2 else ring[:-1]


@dataclass
class AreaReport:
    columns: Columns
    names: Sequence[str]
    enough: SunnyEnough
    span: Period
    sky: Sky
    moments: Moments | None
    at_a_moment: bool

    def __post_init__(self) -> None:
        self._endings = ("", AFTER) if "affected" in self.columns else ("",)
        self._shared = self._plan = self._plots = ""
        self._notes: list[str] = []

    def draw(
        self,
        zones: ZoneCells,
        states: Sequence[State],
        geodesy: Geodesy,
        view: Window,
        kinds: np.ndarray | None,
        workers: Workers,
    ) -> None:
        """`kinds` are those of shadow in the view at each moment."""
        plan = SitePlan(geodesy, view)
        shapes = _shapes(zones, plan)
        shared = {"areas": "".join(shapes.values()), "proposal": plan.footprints(states[0].plots.proposed)}
        for name, state in zip(("roofs", "staying"), states):
            roofs = state.roofs(view, by_height=True) if view.cells <= MOST_DRAWN_CELLS else None
            shared[name] = ("" if roofs is None else plan.paths(roofs).get(1, "")) + plan.footprints(state.plots.added)
        keys = [("roofs", "Buildings")] * bool(shared["roofs"])
        keys += [("proposal", "Proposed")] * bool(shared["proposal"])
        paths = "".join(f'<path id="plan-{name}" d="{path}"/>' for name, path in shared.items())
        self._shared = f'<svg class="shared" aria-hidden="true"><defs>{paths}</defs></svg>'
        numbers = self._numbers(zones, plan)
        self._plan = self._sun_plans(plan, shapes, numbers, keys)
        if unseen := int(np.count_nonzero((self.columns["covered"] > 0) & ~zones.reaching(view))):
            self._notes.append(f"{unseen:,} of the areas lie outside the plans.")
        if self.moments and kinds is None:
            self._notes.append("The areas lie too far apart for plots of their shadows. Set EXTENT to draw a part.")
        elif self.moments and kinds is not None:
            if roofs is not None:
                kinds = np.where(roofs & ((kinds == EXISTING) | (kinds == OF_TREES)), 0, kinds)
            self._plots = self._shadow_plots(plan, self.moments, kinds, geodesy, keys, workers)

    def write(self, path: Path, settings: Mapping[str, object], caveats: list[str]) -> None:
        span, has_proposal = self.span, len(self._endings) > 1
        title = "Overshadowing by the proposal" if has_proposal else "Sun and shade on areas"
        days = " to ".join(dict.fromkeys(f"{day.day} {day:%B %Y}" for day in (span.start, span.end)))
        lead = f"For {days}{f', from {span.window}' if span.window else ''}."
        parts = resource("area_report.html"), self._shared, heading(title, [lead]), figures(self._headline())
        markup = "".join([*parts, self._plan, self._table(), self._plots])
        limits = ["Hours of sun are those that buildings, trees and terrain allow, whatever the weather."]
        limits += ["Irradiation is for a cloudless sky, which overstates it in most climates."] * self.sky.is_clear
        limits += ["The thresholds are as they were chosen. Meeting them proves no compliance."] * has_proposal
        write_page(path, title, markup, settings, caveats=caveats + self._notes + limits)

    def _headline(self) -> dict[str, str]:
        columns, enough = self.columns, self.enough
        shown = {"Areas": f"{len(self.names):,}"}
        if "affected" in columns:
            shown = {"Areas affected": f"{columns['affected'].sum():,} of {len(self.names):,}"}
        passing = (columns["sunny_share" + ending] >= enough.least_sunny_share for ending in self._endings)
        label = f"Areas of which {enough.least_sunny_share:.0%} gets {enough.least_hours:g} h of sun a day"
        shown[label] = " → ".join(f"{passes.sum():,}" for passes in passing)
        for name, label, form in (("sun_hours", "Mean sun", "{:,.1f} h"), ("shade_share", self._shade, "{:.0%}")):
            areas = (columns["open_area" + ending] for ending in self._endings)
            means = (
                np.nansum(columns[name + ending] * area) / area.sum() if area.any() else math.nan
                for ending, area in zip(self._endings, areas)
            )
            shown[label] = " → ".join(_text(form, mean) for mean in means)
        return shown

    @property
    def _shade(self) -> str:
        return (
            f"In shade at {self.moments.first:%H:%M}" if self.at_a_moment and self.moments else "In shade, on average"
        )

    def _table(self) -> str:
        columns, enough, has_proposal = self.columns, self.enough, len(self._endings) > 1
        shown = {
            "open_area": ("Open ground (m²)", "{:,.1f}" if columns["open_area"].min() < 10 else "{:,.0f}"),
            "sun_hours": ("Sun (h)", "{:,.1f}"),
            "sunny_share": (f"Gets {enough.least_hours:g} h a day", "{:.0%}"),
            "shade_share": (self._shade, "{:.0%}"),
            "irradiation": ("Irradiation (kWh/m²)", "{:,.0f}" if self.span.days > 31 else "{:,.2f}"),
            "svf": ("Sky view factor", "{:.2f}"),
        }
        is_partial, order = bool((columns["covered"] < 0.995).any()), self._order()
        rows = []
        for number in order[:MOST_ROWS].tolist():
            name, own = self.names[number], str(number + 1)
            row = [own if name == own else f"{own}. {name}"]
            for field, (_, form) in shown.items():
                texts = (_text(form, columns[field + ending][number]) for ending in self._endings)
                row.append(" → ".join(dict.fromkeys(texts)))
            row += [_text("{:.0%}", columns["covered"][number])] * is_partial
            rows.append(row + (["Yes" if columns["affected"][number] else "No"] if has_proposal else []))
        headings = ["Area", *(label for label, _ in shown.values()), *["Covered"] * is_partial]
        note = "Each figure is the mean over the open ground. The sky view factor is 1 under an open sky."
        if has_proposal:
            note += (
                f" An arrow leads from before to after. An area is affected if the share that gets "
                f"{enough.least_hours:g} h ends under {enough.least_sunny_share:.0%}, and under "
                f"{enough.least_kept_share:g} of what it was. Affected areas come first, and then the greatest losses."
            )
        note += f" Only the first {MOST_ROWS} of {len(order):,} areas are listed." * (len(order) > MOST_ROWS)
        saved = save_link("areas", ["name", *columns], zip(self.names, *(one.tolist() for one in columns.values())))
        return section("The areas", table(headings + ["Affected"] * has_proposal, rows) + saved, note)

    def _order(self) -> np.ndarray:
        columns = self.columns
        if "affected" not in columns:
            return np.arange(len(self.names))
        losses = np.nan_to_num(columns["sun_hours"] - np.nan_to_num(columns["sun_hours" + AFTER]))
        return np.lexsort((-losses.round(1), ~columns["affected"]))

    def _numbers(self, zones: ZoneCells, plan: SitePlan) -> str:
        """Each on one of its area's longest runs of cells. Where they would collide, the first in the table wins."""
        view, placed, order = plan.view, dict[int, complex](), self._order()[:MOST_ROWS]
        for zone in order[zones.reaching(view)[order]].tolist():
            own = zones.edge_zones == zone
            one = replace(zones, edges=zones.edges[:, own], edge_zones=zones.edge_zones[own])
            if len((runs := one.runs(view)).zones):
                sizes = runs.lengths * runs.shares
                wide = np.flatnonzero(sizes > 0.7 * sizes.max())
                row, col = divmod(runs.starts[run := wide[len(wide) // 2]], view.cols)
                at = plan.pixels(view.col + col + runs.lengths[run] / 2, view.row + row + 0.5)
                if all(abs(at - other) > NUMBER_ROOM for other in placed.values()):
                    placed[zone] = complex(at)
        return "".join(
            f'<text class="halo number" x="{at.real:.0f}" y="{at.imag + 4:.0f}">{zone + 1}</text>'
            for zone, at in placed.items()
        )

    def _sun_plans(self, plan: SitePlan, shapes: dict[int, str], numbers: str, keys: list[tuple[str, str]]) -> str:
        hours = [self.columns["sun_hours" + ending] for ending in self._endings]
        step = tick_step(top := max(np.nan_to_num(hours).max(), 0.01))
        count, ramp = max(math.ceil(top / step), 2), json.loads((RESOURCES.parent / "ramps.json").read_text("utf-8"))
        colours = _colours(ramp["inferno"], np.linspace(0.15, 0.97, count))
        captions, plans = ("Before", "After") if len(hours) > 1 else ("Mean of each area",), []
        for caption, values, built in zip(captions, hours, (_use("roofs"), _use("staying") + _use("proposal"))):
            fills = ["none" if math.isnan(one) else colours[min(int(one / step), count - 1)] for one in values]
            areas = "".join(f'<path class="filled" fill="{fills[zone]}" d="{path}"/>' for zone, path in shapes.items())
            plans.append(plan.figure(caption, areas + built + numbers))
        labels = [f"{n * step:,.10g} to {(n + 1) * step:,.10g} h" for n in range(count - 1)]
        labels.append(f"≥ {(count - 1) * step:,.10g} h")
        grades = "".join(f'<span><i style="background:{one}"></i>{text}</span>' for one, text in zip(colours, labels))
        return section("Hours of sun", f'<div class="plans">{"".join(plans)}</div>{_legend(keys, grades)}')

    def _shadow_plots(
        self,
        plan: SitePlan,
        moments: Moments,
        kinds: np.ndarray,
        geodesy: Geodesy,
        keys: list[tuple[str, str]],
        workers: Workers,
    ) -> str:
        has_proposal, every = len(self._endings) > 1, math.ceil(moments.count / MOST_PLOTS)
        azimuths, elevations = sun_position(moments.times(), *geodesy.lonlat(*plan.view.centre))
        plots, seen = [], set[int]()
        for index in range(0, moments.count, every):
            workers.check()
            paths = plan.paths(kinds[index])
            seen |= set(paths)
            drawn = {kind: f'<path class="{SHADOWS[kind][0]}" d="{path}"/>' for kind, path in paths.items()}
            drawn[0] = _use("staying" if has_proposal else "roofs")  # which hide all but the change, to read as a plan
            layers = "".join(drawn.get(kind, "") for kind in (EXISTING, OF_TREES, 0, REMOVED, NEW))
            markup = layers + _use("proposal") + _use("areas")
            sun = f"sun at azimuth {azimuths[index]:.0f}°, {elevations[index]:.0f}° high"
            plots.append(plan.figure(f"{moments.at(index):%H:%M}, {sun if elevations[index] > 0 else 'night'}", markup))
        named = {**SHADOWS, **({} if has_proposal else {EXISTING: ("existing", "Shadow")})}
        legend = _legend([*(named[kind] for kind in sorted(seen)), *keys, ("areas", "Areas")])
        first = moments.first
        title = f"Shadows on {first.day} {first:%B %Y} ({first.tzinfo})"
        # A table's head is printed on every page, so each sheet of plots has its title and its legend.
        rows = "".join(f'<tr><td><div class="plans">{"".join(pair)}</div></td></tr>' for pair in _pairs(plots))
        head = f"<thead><tr><td><h2>{escape(title)}</h2>{legend}</td></tr></thead>"
        return f'<section class="plots"><table role="presentation">{head}<tbody>{rows}</tbody></table></section>'


def _shapes(zones: ZoneCells, plan: SitePlan) -> dict[int, str]:
    """The outlines of the areas in view. A ring ends where its next edge begins elsewhere."""
    shapes = dict.fromkeys(np.flatnonzero(zones.reaching(plan.view)).tolist(), "")
    edges, owners = zones.edges.T, zones.edge_zones
    firsts = np.flatnonzero((edges[1:, :2] != edges[:-1, 2:]).any(axis=1) | (owners[1:] != owners[:-1])) + 1
    for first, ring in zip([0, *firsts], np.split(edges[:, :2], firsts)):
        if (zone := int(owners[first])) in shapes:
            shapes[zone] += plan.path(ring)
    return shapes


def _pairs(items: list[str]) -> Iterable[list[str]]:
    return (items[first : first + 2] for first in range(0, len(items), 2))


def _use(name: str) -> str:
    return f'<use href="#plan-{name}" class="{"roofs" if name == "staying" else name}"/>'


def _legend(keys: Iterable[tuple[str, str]], markup: str = "") -> str:
    marks = (f'<span><svg><path class="{kind}" d="M1 1h14v10H1Z"/></svg>{text}</span>' for kind, text in keys)
    return f'<p class="legend">{markup}{"".join(marks)}</p>'


def _colours(ramp: list[str], shares: np.ndarray) -> list[str]:
    stops = np.array([list(bytes.fromhex(colour[1:])) for colour in ramp])
    mixed = np.column_stack([np.interp(shares, np.linspace(0, 1, len(ramp)), channel) for channel in stops.T])
    return [f"#{bytes(colour).hex()}" for colour in mixed.round().astype(np.uint8)]


def _text(form: str, value: float) -> str:
    return "–" if math.isnan(value) else form.format(value)
