"""The parameters of a run's points, and the points as core's sites."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import accumulate
from typing import Any, TypeVar

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransformContext,
    QgsDistanceArea,
    QgsGeometry,
    QgsGeometryCollection,
    QgsLineString,
    QgsPointXY,
    QgsProcessingParameterCrs,
    QgsProcessingParameterPoint,
    QgsProcessingParameterString,
)
from qgis.core import QgsProcessingParameterDefinition as Definition

from ....core import Feedback, InputError, Scene, Search, Site, Viewer, quantities
from ....core.feedback import some_of
from ....core.raster.dem import Dem
from ....core.raster.files.band import Band
from ....core.settings import PointZ
from ....core.tables.sites import angle_of, lengths_of
from ....core.workers import Workers
from . import parameters as define
from .heights import find_field, heights_in, unit_parameter
from .layers import Inputs
from .point_tables import PointKeys, Rows, read_point_rows
from .shapes import Place, Ruler, check_spacing, is_extended, places_in, usual_spacing
from .values import is_empty, wkt

AnySite = TypeVar("AnySite", bound=Site)
Z_UNLESS_GIVEN, Z_UNLESS_CHANGED, Z_IGNORED = range(3)  # the choices of POINT_Z
OBSERVERS = PointKeys()
LENGTHS = ("height", "target_height", "radius")  # the attributes of sites that the reader of heights takes
NOWHERE = (math.nan, math.nan, math.nan)


def define_points(defaults: Search, is_named: bool = False) -> list[Definition]:
    """`is_named` puts the name of a clicked point in plain sight."""
    point_z = define.choice(
        "POINT_Z",
        "The Z of 3D points is",
        ("The eye, unless a height is given", "The eye, unless the height is changed", "Ignored"),
        "Says whether a 3D point's Z is the height of the eye, as for a drone's track. A height field always "
        "wins, and a Z of 0 or on the ground is not used. Dialogs start at the second choice.",
        advanced=True,
    )
    point_z.setGuiDefaultValueOverride(1)
    return [
        define.explained(
            define.PointsInput("POINTS", "Points", [define.SourceType.TypeVector], optional=True),
            "The places to look from. Choose points in any CRS, or a table with columns such as lon and lat. "
            "Lines and polygons are filled with points. The log names any point that is off the DEM.",
        ),
        define.explained(
            QgsProcessingParameterPoint("POINT", "Or one point on the map", optional=True),
            "For a single place, press the button beside this box and click the map. The point is then used in "
            "place of the layer.",
        ),
        define.explained(
            QgsProcessingParameterString("POINT_NAME", "Name of that point", optional=True),
            "Names the point that you clicked, in the results and in their layers' names.",
            advanced=not is_named,
        ),
        define.field(
            "NAME_FIELD",
            "Name field",
            "Names the points in the results. Choose a field, or leave it empty to number them from 1.",
            advanced=True,
        ),
        define.number(
            quantities.OBSERVER_HEIGHT.but(lowest=quantities.SEA_LEVEL.lowest, default=defaults.observer_height),
            "Observer height (m)",
            "How high the eye, camera or panel is above the ground. A standing person's eye is at about 1.7 m.",
        ),
        define.field(
            "HEIGHT_FIELD",
            "Observer height field",
            "Gives each point its own observer height. A cell may name its unit, as in 40 ft.",
            advanced=True,
        ),
        define.choice(
            "HEIGHT_MODE",
            "Observer heights are",
            ("Above the ground", "Absolute"),
            "Choose Absolute if your heights are altitudes, measured from the same zero as the DEM's.",
            advanced=True,
        ),
        point_z,
        define.explained(
            QgsProcessingParameterCrs("POINTS_CRS", "CRS of a table's coordinates", optional=True),
            "Says where a table's coordinates lie. Left empty, lon and lat are WGS 84, and x and y are in the "
            "DEM's CRS.",
            advanced=True,
        ),
        define.number(
            quantities.POINT_SPACING,
            "Spacing on lines and in polygons (m)",
            "How far apart points are put on lines and in polygons. Left empty, it is one cell, or more where "
            "that would give over about 500 points.",
            advanced=True,
        ),
        unit_parameter("HEIGHT_UNIT", "Unit of the points' height fields"),
    ]


def read_sites(
    inputs: Inputs, template: AnySite, more_fields: Mapping[str, str] | None = None, keys: PointKeys = OBSERVERS
) -> tuple[list[AnySite], str | None]:
    """Copies of `template` at each point, and their CRS. `more_fields` maps attributes to field parameters."""
    absolute = bool(inputs.offered(keys.height_mode) and inputs.whole(keys.height_mode))
    if keys == OBSERVERS:
        template = replace(template, height=inputs.number(keys.height), absolute=absolute)
    elif absolute:  # or else core settles the height of those that have none
        height = inputs.optional_number(keys.height)
        template = replace(template, height=math.nan if height is None else height, absolute=True)
    if inputs.given(keys.point):
        point = inputs.point(keys.point)
        name = inputs.text("POINT_NAME") if keys == OBSERVERS and inputs.given("POINT_NAME") else None
        return [replace(template, x=point.x(), y=point.y(), name=name or template.name)], wkt(
            inputs.point_crs(keys.point)
        )
    if not inputs.given(keys.layer):
        raise InputError("There are no points. Choose a layer as POINTS, or give one place as POINT.")
    rows = read_point_rows(inputs, keys.layer)
    fields = {"name": keys.name_field, "height": keys.height_field, **(more_fields or {})}
    given = {
        name: find_field(inputs, rows.headers, key, keys.layer) for name, key in fields.items() if inputs.given(key)
    }
    cells = {name: [row[rows.headers.index(field)] for row in rows.values] for name, field in given.items()}
    names = [
        str(number if is_empty(name) else name)
        for number, name in enumerate(cells.pop("name", [None] * len(rows.values)), 1)
    ]
    columns = {
        name: _lengths(inputs, column, given[name], rows.crs, keys, name, names)
        if name in LENGTHS
        else [None if is_empty(cell) else angle_of(cell) for cell in column]
        for name, column in cells.items()
    }
    if is_road := isinstance(template, Viewer):  # Z then carries the chainage, and never the eye
        rows = rows._replace(shapes=[_with_chainage(shape, rows.crs or wkt(inputs.dem_crs)) for shape in rows.shapes])
    places = _places(inputs, rows, keys.layer)
    takes_z = not is_road and any(z and math.isfinite(z) for own in places for *_, z in own) and _takes_z(inputs, keys)
    sites = []
    for row, (name, own) in enumerate(zip(names, places)):
        numbers: dict[str, Any] = {key: column[row] for key, column in columns.items() if column[row] is not None}
        for part, (x, y, z) in enumerate(own, start=1):
            numbers |= {"chainage": z} if is_road else {}
            site = replace(template, x=x, y=y, name=name if len(own) == 1 else f"{name}.{part}", **numbers)
            sites.append(replace(site, height=PointZ(z), absolute=True) if takes_z and math.isfinite(z) else site)
    return sites, rows.crs


def _places(inputs: Inputs, rows: Rows, key: str) -> list[list[Place]]:
    """For each row. One without a place gets NaN, so that core names it."""
    extended = [shape for shape in rows.shapes if is_extended(shape)]
    ruler, spacing = Ruler(rows.crs or wkt(inputs.dem_crs)), math.inf
    if extended:
        chosen = inputs.optional_number("POINT_SPACING")
        spacing = usual_spacing(_cell_metres(inputs), extended, ruler) if chosen is None else chosen
        check_spacing(spacing, extended, ruler)
    places = [list(places_in(shape, spacing, ruler)) or [NOWHERE] for shape in rows.shapes]
    if extended:
        inputs.notes.append(
            f"{key} holds lines or polygons, so {sum(map(len, places)):,} points are taken along or inside them, "
            f"up to {spacing:g} m apart. POINT_SPACING sets that distance."
        )
    return places


def _with_chainage(shape: QgsGeometry, crs: str | None) -> QgsGeometry:
    """Lines get the metres along the ellipsoid from their start as Z, which runs on through their parts."""
    measure, system = QgsDistanceArea(), QgsCoordinateReferenceSystem.fromWkt(crs or "")
    measure.setSourceCrs(system, QgsCoordinateTransformContext())
    measure.setEllipsoid(system.ellipsoidAcronym() or "NONE")
    parts, metres = QgsGeometryCollection(), 0.0
    for part in () if shape.isEmpty() else shape.constParts():
        own = part.segmentize()
        own.dropZValue()
        if own.dimension() == 1 and not own.isEmpty():
            points = [QgsPointXY(vertex) for vertex in own.vertices()]
            stations = list(accumulate(map(measure.measureLine, points, points[1:]), initial=metres))
            own, metres = QgsLineString([p.x() for p in points], [p.y() for p in points], stations), stations[-1]
        parts.addGeometry(own)
    return QgsGeometry(parts)


def _cell_metres(inputs: Inputs) -> float:
    dem = inputs.dem()
    height = Band(dem.path, dem.band, dem.crs).grid.cell_size[1]
    return float(height * Ruler(wkt(inputs.dem_crs)).scales(0)[1])


def _takes_z(inputs: Inputs, keys: PointKeys) -> bool:
    """A dialog sends a height whether or not the user touched it, so there only a changed one counts as given."""
    rule = inputs.chosen("POINT_Z", (Z_UNLESS_GIVEN, Z_UNLESS_CHANGED, Z_IGNORED))
    is_default = inputs.optional_number(keys.height) == inputs.default(keys.height)
    reasons = {
        "POINT_Z says so": rule == Z_IGNORED,
        f"{keys.height_field} is given": inputs.given(keys.height_field),
        f"{keys.height} is given": inputs.given(keys.height) and not (rule == Z_UNLESS_CHANGED and is_default),
    }
    reason = next((reason for reason, holds in reasons.items() if holds), None)
    if reason:
        inputs.notes.append(f"The points' Z is not used, because {reason}.")
    return not reason


def _lengths(
    inputs: Inputs, cells: list[Any], field: str, crs: str | None, keys: PointKeys, attribute: str, names: list[str]
) -> list[float | None]:
    """None for an empty cell, and NaN for one that cannot be read, so that core names the point."""
    column = heights_in(
        inputs, {field: [None if is_empty(cell) else cell for cell in cells]}, field, crs, keys.height_unit
    )
    inputs.warnings += column.doubts(keys.layer, keys.height_unit)
    if attribute != "radius" and (known := [metres for metres in column if metres is not None]):
        is_absolute = attribute == "height" and inputs.offered(keys.height_mode) and inputs.whole(keys.height_mode)
        datum = "above the DEM's zero" if is_absolute else "above the ground"
        inputs.notes.append(f"{keys.layer}: {column.summary(known, datum)}")
    if attribute == "height" and (empty := [f"“{name}”" for name, row in zip(names, column.rows) if row.is_empty]):
        inputs.warnings.append(
            f"{keys.height_field} is empty for {len(empty):,} of {len(names):,} points, which take {keys.height} "
            f"instead: {some_of(empty)}. Fill in their heights."
        )
    return lengths_of(column)


class _Silence(Feedback):
    def info(self, message: str) -> None:
        """The job itself says it again."""

    warn = info


def sites_on_dem(scene: Scene, sites: Sequence[Site], crs: str | None) -> int:
    from ....core.jobs.frame.placing import Placer  # it loads Numba, which QGIS's main thread must not

    with Workers(1, _Silence()) as workers:
        return len(Placer(Dem(scene.dem, workers.warn), sites, crs, workers).candidates)
