"""The parameters of turbines, masts and towers, and their reading as core's structures."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from qgis.core import QgsGeometry, QgsProcessingParameterCrs, QgsProcessingParameterPoint

from ....core import InputError, quantities
from ....core.feedback import some_of
from ....core.scene.structures import HUB, ROTOR, TIP, Outline, Structure
from ....core.settings import FieldHeight
from ....core.tables.cells import parse_number
from ....core.tables.registers import TURBINE_COUNT, find_size, means_unknown, with_size_tags
from ....core.tables.words import find_column
from . import parameters as define
from .heights import FIELD_HELP, find_field, heights_in, unit_parameter
from .layers import Inputs
from .point_tables import read_point_rows
from .values import is_empty, wkt


class StructureKeys(NamedTuple):
    """The parameters whose keys depend on whether the structures are a run's points."""

    layer: str = "POINTS"
    name_field: str = "NAME_FIELD"
    height_field: str = "HEIGHT_FIELD"
    height_mode: str = "HEIGHT_MODE"
    height_unit: str = "HEIGHT_UNIT"

    def sizes(self) -> dict[str, tuple[str, str]]:
        """The keys of the field and of the common value, by the attributes of a Structure."""
        return {
            "height": (self.height_field, TIP.key),
            "hub_height": (f"{HUB.key}_FIELD", HUB.key),
            "rotor_diameter": (f"{ROTOR.key}_FIELD", ROTOR.key),
        }


AS_POINTS = StructureKeys()
BESIDE_POINTS = StructureKeys("STRUCTURES", *(f"STRUCTURE_{key}" for key in AS_POINTS[1:]))
LABELS = {"height": "Tip height", "hub_height": "Hub height", "rotor_diameter": "Rotor diameter"}


def define_structures(keys: StructureKeys = AS_POINTS, plain: Sequence[str] = ("height",)) -> list[Any]:
    """The sizes that are not named in `plain` are advanced."""
    layer = define.PointsInput(
        keys.layer, "Turbines or other structures", [define.SourceType.TypeVector], optional=True
    )
    definitions = [
        define.explained(
            layer,
            "Points or footprints in any CRS, or a table with columns such as lon and lat. Any two of the tip, the hub "
            "and the rotor give the third. The log names any structure that cannot be used.",
        )
    ]
    if keys == AS_POINTS:
        point = QgsProcessingParameterPoint("POINT", "Or one point on the map", optional=True)
        definitions.append(define.explained(point, "For one structure, press the button and click the map."))
    for (size, (field_key, _)), quantity in zip(keys.sizes().items(), (TIP, HUB, ROTOR)):
        label, advanced = LABELS[size], size not in plain
        own = f"Gives each structure its {label.lower()}. Left empty, a field with such a name is used. {FIELD_HELP}"
        common = f"The {label.lower()} of all structures, or with a field, of those that have none."
        definitions += [
            define.field(field_key, f"{label} field", own, advanced, keys.layer),
            define.number(
                quantity.but(lowest=quantities.SEA_LEVEL.lowest), f"Or one {label.lower()} (m)", common, advanced
            ),
        ]
    tables = "the tables' coordinates" if keys == AS_POINTS else "a table of structures"  # receptors' too
    crs = QgsProcessingParameterCrs(f"{keys.layer}_CRS", f"CRS of {tables}", optional=True)
    return [
        *definitions,
        define.field(
            keys.name_field,
            "Structure name field",
            "Names the structures in the results. Left empty, they are numbered from 1.",
            True,
            keys.layer,
        ),
        define.choice(
            keys.height_mode,
            "Tip and hub heights are",
            ("Above the ground", "Absolute"),
            "Choose Absolute if the heights are altitudes, measured from the same zero as the DEM's.",
            advanced=True,
        ),
        unit_parameter(keys.height_unit, "Unit of the structures' fields"),
        define.explained(crs, "Left empty, lon and lat are WGS 84, and x and y are in the DEM's CRS.", advanced=True),
    ]


def read_structures(inputs: Inputs, keys: StructureKeys = AS_POINTS) -> tuple[list[Structure], str | None]:
    """And their CRS. Read the DEM first. GROUP_FIELD is read if the algorithm offers it."""
    common: dict[str, Any] = {size: inputs.optional_number(key) for size, (_, key) in keys.sizes().items()}
    template = Structure(0, 0, absolute=bool(inputs.whole(keys.height_mode)))
    if keys == AS_POINTS and inputs.given("POINT"):
        _require_height(keys, [size for size, value in common.items() if value is not None], [])
        point = inputs.point("POINT")
        return [replace(template, x=point.x(), y=point.y(), **common)], wkt(inputs.point_crs("POINT"))
    if not inputs.given(keys.layer):
        raise InputError(f"There are no structures. Choose a layer as {keys.layer}.", keys.layer)
    rows = read_point_rows(inputs, keys.layer, f"{keys.layer}_CRS")
    columns = (
        [None if is_empty(row[place]) else row[place] for row in rows.values] for place in range(len(rows.headers))
    )
    fields = with_size_tags(dict(zip(rows.headers, columns)))
    names, groups = (
        fields[find_field(inputs, list(fields), key, keys.layer)] if inputs.given(key) else [None] * len(rows.values)
        for key in (keys.name_field, "GROUP_FIELD")
    )
    sizes = {
        size: _sizes(inputs, keys, size, field, fields[field], rows.crs)
        for size, field in _size_fields(inputs, keys, list(fields)).items()
    }
    _require_height(keys, [size for size in common if size in sizes or common[size] is not None], list(fields))
    if (place := find_column(rows.headers, TURBINE_COUNT)) is not None:
        counts = [parse_number(str(row[place])) or 0 for row in rows.values]
        if max(counts, default=0) > 1:
            inputs.warnings.append(
                f"By “{rows.headers[place]}”, rows of {keys.layer} stand for farms of up to {max(counts):g} turbines. "
                "Each counts as one structure at its point. For a farm's true extent, give a point for each turbine."
            )
    structures, filled = [], []
    for row, shape in enumerate(rows.shapes):
        name = str(row + 1 if names[row] is None else names[row])
        own: dict[str, Any] = {size: sizes[size][row] if size in sizes else common[size] for size in common}
        one = replace(template, group="" if groups[row] is None else str(groups[row]).strip(), **own)
        known = one.completed()
        if lacking := {size: value for size, value in common.items() if value and getattr(known, size) is None}:
            one = replace(one, **lacking)
            filled.append(f"“{name}”")
        parts = list(_parts(shape)) or [(math.nan, math.nan, ())]
        structures += [
            replace(one, x=x, y=y, outline=outline, name=name if len(parts) == 1 else f"{name}.{number}")
            for number, (x, y, outline) in enumerate(parts, start=1)
        ]
    if filled:
        inputs.notes.append(f"{keys.layer}: the common sizes stand in for empty fields of {some_of(filled)}.")
    return structures, rows.crs


def _size_fields(inputs: Inputs, keys: StructureKeys, headers: list[str]) -> dict[str, str]:
    """Those that are chosen; and unless two sizes are given, those that their names tell."""
    sizes = keys.sizes()
    chosen = {
        size: find_field(inputs, headers, key, keys.layer) for size, (key, _) in sizes.items() if inputs.given(key)
    }
    open_sizes = [size for size, (_, key) in sizes.items() if size not in chosen and not inputs.given(key)]
    others = [header for header in headers if header not in chosen.values()]
    found = {size: field for size in open_sizes if len(open_sizes) > 1 and (field := find_size(others, size))}
    return {**chosen, **found}


def _sizes(
    inputs: Inputs, keys: StructureKeys, size: str, field: str, cells: Sequence[object], crs: str | None
) -> list[float | None]:
    """None for an empty cell or a marker, and NaN for one that cannot be read, so that core names the structure."""
    column = heights_in(inputs, {field: cells}, field, crs, keys.height_unit)
    is_absolute = size != "rotor_diameter" and inputs.whole(keys.height_mode)
    marked = [means_unknown(cell, bool(is_absolute)) for cell in cells]
    inputs.warnings += [doubt for doubt in column.doubts(keys.layer, keys.height_unit) if doubt not in inputs.warnings]
    if known := [metres for metres, is_marker in zip(column, marked) if metres is not None and not is_marker]:
        datum = "across" if size == "rotor_diameter" else "above the DEM's zero" if is_absolute else "above the ground"
        told = column.summary(known, datum).replace("heights", f"{LABELS[size].lower()}s", 1)
        markers = (
            f" Values such as {cells[marked.index(True)]} count as empty ({sum(marked):,})." if any(marked) else ""
        )
        inputs.notes.append(f"{keys.layer}: {told}{markers}")
    return [
        None if row.is_empty or is_marker else FieldHeight(math.nan if row.metres is None else row.metres, field)
        for row, is_marker in zip(column.rows, marked)
    ]


def _require_height(keys: StructureKeys, given: Sequence[str], headers: Sequence[str]) -> None:
    if "height" not in given and len(given) < 2:
        choices = f" The fields are: {', '.join(headers)}." * bool(headers)
        raise InputError(
            f"The structures have no height. Give {keys.height_field} or {TIP.key}, or else both the hub height and "
            f"the rotor diameter.{choices}",
            keys.height_field,
        )


def _parts(shape: QgsGeometry) -> Iterator[tuple[float, float, Outline]]:
    """The place of each part, and its corners unless it is a point."""
    for part in () if shape.isEmpty() else shape.constParts():
        if not part.isEmpty():
            piece = QgsGeometry(part.segmentize())
            rim = piece.constGet().exteriorRing() if part.dimension() == 2 else piece.constGet()
            corners = tuple((vertex.x(), vertex.y()) for vertex in rim.vertices())
            inner = piece.pointOnSurface()
            x, y = corners[0] if inner.isEmpty() else inner.asPoint()
            yield x, y, corners if part.dimension() else ()
