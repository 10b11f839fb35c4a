"""The report of panoramas: a sheet for each viewpoint, which prints at a stated scale on A4 or Letter."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from ..feedback import distance_text
from ..views.figures import StructureSeen
from ..views.lens import ViewStyle
from ..views.results import Wireline
from ..views.ridges import Scenery
from .page import figures, heading, notes_markup, save_link, section, table, write_page
from .wireline import WirelineSheet, height_range, viewing_advice

MOST_DRAWN = 30
WIDEST, TALLEST = 238.0, 85.0  # millimetres of picture that fit either paper, on its side
STYLE = """<style>
svg.view text { font-size: inherit; fill: inherit; text-anchor: inherit; }
svg.view { margin-top: 8px; }
.beside { display: flex; flex-wrap: wrap; align-items: flex-start; gap: 0 32px; }
.beside > * { flex: 1; }
@page { size: landscape; }
@media print {
  main { zoom: 1; font-size: 11px; }
  h1 { font-size: 20px; }
  h2 { font-size: 13px; break-after: avoid; }
  .note, footer, table, .figures div, .caveats ul { font-size: 10px; }
  .figures b { font-size: 14px; }
  th, td { padding: 1px 6px; }
  section > svg.view { width: revert-layer; height: revert-layer; break-inside: avoid; }
  section:has(svg.view) { break-inside: auto; }
  section:has(table) { break-inside: avoid; }
  .next-view { break-before: page; }
}
</style>"""


def view_markup(scenery: Scenery, style: ViewStyle) -> str:
    lens, view, count = scenery.lens, scenery.view, scenery.lens.strips
    field, (bottom, top) = lens.field / count, height_range(scenery)
    strips = [replace(lens, azimuth=lens.azimuth + field * (n - (count - 1) / 2), field=field) for n in range(count)]
    distance = min(WIDEST / strips[0].width, TALLEST / (top - bottom))
    sheets = [WirelineSheet(scenery, distance, style, strip) for strip in strips]
    pictures = "".join(sheet.markup() for sheet in sheets)
    advice = viewing_advice(strips[0], distance).replace("the picture", "each strip" if count > 1 else "the picture")
    advice += " The names are too many to read at this size; the tables list them." * any(s.is_crowded for s in sheets)
    seen = [one for one in view.structures if one.visible_height]
    counts = {"Structures in the field of view": len(view.structures), "Tips in sight": len(seen)}
    if any(math.isfinite(one.hub) for one in view.structures):
        counts["Hubs in sight"] = sum(one.visible_height >= one.tip - one.hub for one in seen)
    headline = {key: f"{count:,}" for key, count in counts.items()}
    if seen:
        headline["Nearest in sight"] = distance_text(min(one.distance for one in seen))
        headline["Largest vertical angle"] = f"{max(one.vertical_angle for one in seen):.2f}°"
    top_part = notes_markup(scenery.notes[:1]) + figures(headline, boxed=False) * bool(view.structures)
    return section(view.title, top_part + pictures, advice) + _tables(view)


def _tables(view: Wireline) -> str:
    tables = []
    if seen := [one for one in view.structures if one.visible_height]:
        rows = (
            (
                one.name,
                f"{one.azimuth:.1f}°",
                distance_text(one.distance),
                f"{one.tip:.0f} m",
                f"{one.visible_height:.1f} m",
                f"{one.vertical_angle:.2f}°",
            )
            for one in seen
        )
        tables.append(table(("Structure", "Bearing", "Distance", "Height", "Height seen", "Vertical angle"), rows))
    if view.labels:
        named = (
            (one.name, f"{one.azimuth:.1f}°", distance_text(one.distance), f"{one.elevation:.2f}°".replace("-", "−"))
            for one in view.labels
        )
        tables.append(table(("Point in sight", "Bearing", "Distance", "Elevation angle"), named))
    hidden = ", ".join(one.name for one in view.structures if not one.visible_height)
    markup, note = f'<div class="beside">{"".join(tables)}</div>', f"Hidden by the terrain: {hidden}." * bool(hidden)
    return section(f"{view.title}: what is in sight", markup, note) if tables or hidden else ""


def write_panorama_report(
    path: Path, views: Sequence[Wireline], markups: Sequence[str], settings: Mapping[str, object], caveats: list[str]
) -> None:
    title = "Panoramas" if len(views) > 1 else "Panorama"
    notes = [f"Only the first {len(markups)} of {len(views):,} views are shown."] * (len(views) > len(markups))
    rows = [(view.name, *one) for view in views for one in view.structures]
    saving = save_link("structures", ("viewpoint", *StructureSeen._fields), rows) if rows else ""
    method = [
        "The views show only the terrain that was given. Trees and buildings that it does not hold may hide more.",
        *["Rotors face the viewer, with one blade straight up. The widths of towers and blades are typical ones."]
        * any(one.hub < one.tip for view in views for one in view.structures),
    ]
    body = STYLE + heading(title, notes) + '<div class="next-view"></div>'.join(markups) + saving
    write_page(path, title, body, settings, caveats=[*caveats, *method])
