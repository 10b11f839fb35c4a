"""The report of light on buildings: the model to turn, a face's figures, and the buildings ranked."""

from __future__ import annotations

import base64
import json
import struct
from collections import Counter
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np

from ..daylight.results import AFTER, FIGURES, BuildingLight, Columns, joined, rows_of
from ..geodesy.ellipsoid import Geodesy
from ..mesh.frame import Frame
from ..raster.window import Window
from .page import RESOURCES, figures, heading, resource, write_page

MOST_FACES, MOST_RANKED, MOST_WINDOWS = 60_000, 5000, 5000
TITLE = "Sun and daylight on buildings"
TOTALS = ("roof_area", "usable_area", "pv_yield")


class BuildingReport:
    """Takes a town tile by tile. Of a large one, it keeps the middle to draw and the highest yields to rank."""

    def __init__(self, geodesy: Geodesy, window: Window, has_proposal: bool) -> None:
        self._geodesy, self._window, self._has_proposal = geodesy, window, has_proposal
        self._kept: dict[str, list[Columns]] = {"faces": [], "buildings": [], "windows": []}
        self._counts, self._totals = Counter[str](), dict[str, float]()
        self._farthest = np.inf  # of the buildings that can still be drawn

    def add(self, light: BuildingLight) -> None:
        for name, parts in self._kept.items():
            if columns := vars(light)[name]:
                self._counts[name] += len(columns["number"])
                self._counts[f"affected {name}"] += int(columns["affected"].sum()) if self._has_proposal else 0
                parts.append(dict(columns))
        if buildings := light.buildings:
            for name in (name for name in buildings if name.removesuffix(AFTER) in TOTALS):
                self._totals[name] = self._totals.get(name, 0.0) + float(np.nansum(buildings[name]))
            rows, cols = self._geodesy.grid.cells(buildings["x"], buildings["y"])
            away = np.hypot(rows - self._window.centre[0], cols - self._window.centre[1])
            self._kept["faces"][-1]["away"] = away[np.searchsorted(buildings["number"], light.faces["number"])]
        self._prune(2)

    def _prune(self, slack: int) -> None:
        for name, most in (("faces", MOST_FACES), ("buildings", MOST_RANKED), ("windows", MOST_WINDOWS)):
            parts = self._kept[name]
            if sum(len(part["number"]) for part in parts) > slack * most or (slack == 1 and parts):
                whole = joined(parts)
                if name == "faces":  # whole buildings only
                    self._farthest = min(self._farthest, np.sort(whole["away"])[most:].min(initial=np.inf))
                    chosen = np.flatnonzero(whole["away"] < self._farthest)
                elif name == "buildings":
                    best = np.fmax(whole["pv_yield"], whole.get("pv_yield" + AFTER, np.nan))
                    chosen = np.argsort(-best, kind="stable")[:most]
                else:
                    chosen = np.argsort(~whole.get("affected", whole["number"] < 0), kind="stable")[:most]
                parts[:] = [rows_of(whole, chosen)]

    def write(self, path: Path, notes: list[str], settings: Mapping[str, object], info: Callable[[str], None]) -> None:
        """The first of the notes says what the sums are of, and the others are caveats."""
        self._prune(1)
        faces, buildings, windows = (parts[0] if parts else {} for parts in self._kept.values())
        omissions = self._omissions(faces)
        for omission in omissions:
            info(omission)
        names = dict(zip(faces["number"].tolist(), faces["building"].tolist()))
        tables = {"faces": faces, "buildings": buildings, "windows": windows}
        data: dict[str, object] = {name: _listed(columns) for name, columns in tables.items()}
        data |= self._shapes(faces, windows)
        data |= {"names": names, "figures": FIGURES, "proposal": self._has_proposal}
        data["ramps"] = json.loads((RESOURCES.parent / "ramps.json").read_text("utf-8"))
        text = json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")
        code = "".join(map(resource, ("finding.js", "building_model.js", "building_report.js")))
        parts = heading(TITLE, notes[:1]), figures(self._headline()), resource("building_report.html")
        script = f'<script id="data" type="application/json">{text}</script><script>{code}</script>'
        write_page(path, TITLE, "".join(parts), settings, script, notes[1:] + omissions)

    def _omissions(self, faces: Columns) -> list[str]:
        counts, found = self._counts, []
        if len(faces["number"]) < counts["faces"]:
            drawn = len(np.unique(faces["number"]))
            found.append(
                f"The report draws only the {drawn:,} of {counts['buildings']:,} buildings nearest the middle. "
                "Its totals are for all. To draw another part, set EXTENT."
            )
        if counts["buildings"] > MOST_RANKED:
            found.append(f"The report ranks only the {MOST_RANKED:,} buildings with the highest PV yield.")
        if counts["windows"] > MOST_WINDOWS:
            found.append(f"The report has only {MOST_WINDOWS:,} of {counts['windows']:,} windows, any affected first.")
        return found

    def _headline(self) -> dict[str, str]:
        shown = {"Buildings": f"{self._counts['buildings']:,}"}
        for name in TOTALS:
            label, unit, _ = FIGURES[name]
            values = [self._totals[key] for key in (name, name + AFTER) if key in self._totals]
            if unit == "kWh" and max(values) >= 1e5:
                values, unit = [value / 1000 for value in values], "MWh"
            label += " of roofs and walls" * (name == "usable_area")
            before = " before" * (self._has_proposal and len(values) == 1)
            shown[label + before] = " → ".join(f"{value:,.0f}" for value in values) + f" {unit}"
        for name in ("buildings", "windows") if self._has_proposal else ():
            if self._counts[name]:
                shown[f"Affected {name}"] = f"{self._counts[f'affected {name}']:,} of {self._counts[name]:,}"
        return shown

    def _shapes(self, faces: Columns, windows: Columns) -> dict[str, object]:
        """Corners in metres east, north and up from the middle; the corners of each ring; the rings of each face."""
        rings, ring_counts = [np.zeros((0, 3))], []
        for wkb in faces["geometry"]:
            (count,), at = struct.unpack_from("<I", wkb, 5), 9
            ring_counts.append(count)
            for _ in range(count):
                (size,) = struct.unpack_from("<I", wkb, at)
                rings.append(np.frombuffer(wkb, "<f8", 3 * (size - 1), at + 4).reshape(-1, 3))
                at += 4 + 24 * size
        marks = [np.column_stack([windows[axis] for axis in "xyz"])] if windows else []
        x, y, z = np.concatenate(rings + marks).T
        east, north = Frame(self._geodesy, *self._window.centre, 0.0).ground(*self._geodesy.grid.cells(x, y))[:2]
        corners = base64.b64encode(np.column_stack([east, north, z]).astype("<f4").tobytes()).decode()
        return {"corners": corners, "ringSizes": [len(ring) for ring in rings[1:]], "ringCounts": ring_counts}


def _listed(columns: Columns) -> dict[str, list[object]]:
    listed: dict[str, list[object]] = {}
    for name, values in columns.items():
        if figure := FIGURES.get(name.removesuffix(AFTER)):
            listed[name] = [value if value == value else None for value in values.round(figure.digits).tolist()]
        elif name == "covered":
            listed[name] = values.round(2).tolist()
        elif name in ("number", "face", "kind", "status", "affected", "window") or (
            name == "building" and "geometry" not in columns
        ):
            listed[name] = values.tolist()
    return listed
