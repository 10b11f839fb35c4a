"""Sites from the rows of a table, with what its columns say of them."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import fields, replace
from typing import Any, NamedTuple

from ..errors import InputError
from ..feedback import Feedback, some_of
from ..raster.bindings import Geometry, ogr
from ..settings import FieldHeight, PointZ, Site
from .cells import is_missing, parse_quantity
from .feature_table import FeatureTable, as_text, find_header, points_in
from .heights import UNIT_IN_NAME, Heights, read_heights
from .registers import SIZES, find_size, means_unknown, with_size_tags
from .words import folded

LENGTH = re.compile("height|radius|diameter|width")  # in the name of a site's attribute
UNITS = re.compile(rf"{UNIT_IN_NAME.pattern}|\bdeg(rees?)?$|°")
SHAPEFILE_HEADER = 10  # characters


class Spot(NamedTuple):
    x: float = math.nan
    y: float = math.nan
    z: float = math.nan
    outline: tuple[tuple[float, float], ...] = ()


class SiteList(list):
    """Sites that know their labels in the user's table. `Placer` notes here why it leaves one out."""

    def __init__(self, sites: Iterable[Site], labels: Any = None) -> None:
        super().__init__(sites)
        self.labels = labels  # a pandas index, or the numbers of the rows
        self.problems: dict[int, str] = {}

    @property
    def is_table(self) -> bool:
        return self.labels is not None


def distinct_names(sites: Sequence[Site]) -> list[str]:
    """Tables and files must call a point the same, and files ignore case."""
    names = [site.name or str(number) for number, site in enumerate(sites, start=1)]
    taken, counts = {name.casefold() for name in names}, Counter[str]()
    for index, name in enumerate(names) if len(taken) < len(names) else ():
        counts[key := name.casefold()] += 1
        if counts[key] > 1:
            while f"{key}_{counts[key]}" in taken:
                counts[key] += 1
            names[index] = f"{name}_{counts[key]}"
    return names


def attributes_of(kind: type[Site]) -> list[str]:
    """Those that a column can fill."""
    return [field.name for field in fields(kind) if field.name not in ("x", "y", "outline") and field.type != "bool"]


def lengths_of(column: Heights) -> list[float | None]:
    """None for an empty cell, and NaN for one that cannot be read, so that the job names the point."""
    return [
        None if row.is_empty else FieldHeight(math.nan if row.metres is None else row.metres, column.field)
        for row in column.rows
    ]


def angle_of(cell: Any) -> float | None:
    """Likewise."""
    if cell is None or is_missing(str(cell)):
        return None
    quantity = parse_quantity(str(cell))
    return quantity[0] if quantity and quantity[1] in ("", "°") else math.nan


class SiteReader:
    """Makes sites of a `kind` from the table that is given as `key`.

    `chosen` has the caller's columns by attribute, where "" is none. Other attributes take the column of their name.
    `prefix` opens the names of this table's parameters, as in TARGET_HEIGHT_FIELD.
    """

    def __init__(
        self, table: FeatureTable, kind: type[Site], key: str, prefix: str, chosen: Mapping[str, str], log: Feedback
    ) -> None:
        self._is_structure = hasattr(kind, "outline")
        table = replace(table, columns=with_size_tags(table.columns)) if self._is_structure else table
        self.table, self._kind, self._key, self._prefix, self._log = table, kind, key, prefix, log
        self._taken = [*table.placed_by, *chosen.values()]
        self._takes_z = chosen.get("height") == "Z" and "Z" not in table.columns
        found = {name: self._header(name, chosen.get(name)) for name in attributes_of(kind)}
        self.headers = {name: header for name, header in found.items() if header}

    def sites(self, unit: str, absolute: bool, dem_crs: str) -> SiteList:
        """Each point of a multipoint is a site, and repeats the label of its row."""
        table, places = self.table, [self._spots(shape) for shape in self.table.wkb]
        self._check(places)
        names = table.names_from(self.headers.get("name", ""))
        columns = {name: self._column(name, unit, absolute, dem_crs, names) for name in self.headers if name != "name"}
        sites, rows, problems = list[Site](), [], {}
        for row, own in enumerate(places):
            cells = {"absolute": absolute, **{name: one[row] for name, one in columns.items() if one[row] is not None}}
            if own is None:
                problems[len(sites)] = "is a line or a polygon"
            for part, (x, y, z, outline) in enumerate(own or [Spot()], start=1):
                shape: dict[str, Any] = {"outline": outline} if outline else {}
                if self._takes_z and math.isfinite(z):
                    shape.update(height=PointZ(z), absolute=True)
                name = f"{names[row]}.{part}" if len(own or ()) > 1 else names[row]
                sites.append(self._kind(x, y, name, **{**cells, **shape}))
                rows.append(row)
        listed = SiteList(sites, rows if table.index is None else table.index[rows])
        listed.problems.update(problems)
        return listed

    def _spots(self, wkb: bytes) -> list[Spot] | None:
        if (points := points_in(wkb)) is not None:
            return [Spot(*point) for point in points]
        return list(_outlined(ogr.CreateGeometryFromWkb(wkb).GetLinearGeometry())) if self._is_structure else None

    def _header(self, attribute: str, chosen: str | None) -> str:
        headers = list(self.table.columns)
        if chosen is not None:
            key, is_none = f"{self._prefix}{attribute.upper()}_FIELD", attribute == "height" and self._takes_z
            return "" if is_none or not chosen else find_header(headers, chosen, key, self._key)
        headers, words = [header for header in headers if header not in self._taken], attribute.replace("_", " ")
        if self._is_structure and attribute in SIZES:
            return find_size(headers, attribute) or ""
        exact = [one for one in headers if folded(one) == words or one.lower() == attribute[:SHAPEFILE_HEADER]]
        with_unit = [one for one in headers if UNITS.sub("", folded(one)).strip() == words]
        return next(iter(exact + with_unit), "")

    def _check(self, places: list[Any]) -> None:
        if None in places and not any(places):
            raise InputError(
                f"{self._key} holds lines or polygons. Give points, such as those of representative_point().", self._key
            )
        has_z = any(spot.z and math.isfinite(spot.z) for own in places for spot in own or ())
        if self._takes_z and not has_z:
            raise InputError(f"{self._prefix}HEIGHT_FIELD is 'Z', but the points of {self._key} have none.", self._key)
        if has_z and not self._takes_z and "height" not in self.headers:
            self._log.info(
                f"The Z of {self._key} is not used. For heights at Z, set {self._prefix}HEIGHT_FIELD to 'Z'."
            )
        if self.headers:
            taken = ", ".join(f"{name} from “{header}”" for name, header in self.headers.items())
            self._log.info(f"{self._key} take their {taken}.")

    def _column(self, attribute: str, unit: str, absolute: bool, dem_crs: str, names: list[str]) -> Sequence[Any]:
        header = self.headers[attribute]
        cells = self.table.columns[header]
        if any(field.name == attribute and "str" in str(field.type) for field in fields(self._kind)):
            return [as_text(cell) or None for cell in cells]
        if not LENGTH.search(attribute):
            return [angle_of(cell) for cell in cells]
        is_altitude = absolute and attribute in ("height", "hub_height")
        if self._is_structure:
            cells = [None if means_unknown(cell, is_altitude) else cell for cell in cells]
        column = read_heights(cells, field=header, unit=unit, crs=self.table.crs, dem_crs=dem_crs)
        for doubt in column.doubts(self._key, f"{self._prefix}HEIGHT_UNIT"):
            self._log.warn(doubt)
        if "height" in attribute and (known := [metres for metres in column if metres is not None]):
            datum = "above the DEM's zero" if is_altitude else "above the ground"
            self._log.info(f"{self._key}: {column.summary(known, datum)}")
        empty = [f"“{name}”" for name, row in zip(names, column.rows) if row.is_empty]
        if empty and attribute == "height" and not self._is_structure:  # whose other sizes may tell it
            self._log.warn(
                f"“{header}” is empty for {len(empty):,} of {len(names):,} {self._key}, which take the height that is "
                f"set for all: {some_of(empty)}. Fill in their heights."
            )
        return lengths_of(column)


def _outlined(shape: Geometry) -> Iterator[Spot]:
    """A place on each part, with its corners unless it is a point."""
    if shape.GetGeometryName().startswith(("MULTI", "GEOMETRYCOLLECTION")):
        yield from (spot for part in shape for spot in _outlined(part))
    elif not shape.IsEmpty():
        rim = shape.GetGeometryRef(0) if shape.GetDimension() == 2 else shape
        corners = tuple(corner[:2] for corner in rim.GetPoints())
        x, y = shape.PointOnSurface().GetPoint_2D() if shape.GetDimension() == 2 else corners[len(corners) // 2]
        yield Spot(x, y, outline=corners if shape.GetDimension() else ())
