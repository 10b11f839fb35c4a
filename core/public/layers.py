"""GeoDataFrames, DataFrames and vector files, turned into what a job's annotations ask for."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple, Union, get_args, get_origin

from ..errors import InputError
from ..feedback import Feedback
from ..geodesy.ellipsoid import EARTH_RADII
from ..raster.crs import horizontal_crs, same_crs, wkt_of
from ..raster.dem import DemSource
from ..raster.mask import Polygons, RasterSource
from ..scene.buildings import Buildings, BuildingSource
from ..scene.city_model import CityModel
from ..scene.from_tables import HeightChoice, buildings_of, is_city_model, trees_of
from ..scene.proposal import ProposedBuildings, ProposedModel
from ..scene.scene import Scene, as_scene
from ..scene.trees import Trees
from ..settings import FilePath, Site
from ..tables import values
from ..tables.feature_table import FeatureTable, is_frame, is_line, of_frame, points_in
from ..tables.sites import SiteReader, attributes_of
from ..tables.vector_files import file_of, is_vector_file, read_features
from ..writers.transaction.destination import Destination

PATHS = (str, os.PathLike)
HEIGHT_WORDS = ("height_field", "height_unit", "height_mode")
# The choices of the algorithms, by whether heights are absolute.
POINT_MODES = {"above the ground": False, "absolute": True}
FEATURE_MODES = {"as the ground tells": None, **POINT_MODES}


class PointSet(NamedTuple):
    """An argument that takes points."""

    kind: type[Site]
    prefix: str  # of its keywords, as in the algorithms
    crs_key: str
    is_first: bool


def choices_of(annotation: Any) -> tuple[Any, ...]:
    return get_args(annotation) if get_origin(annotation) is Union else (annotation,)


def site_kind(annotation: Any) -> type[Site] | None:
    kind = get_args(annotation)[0] if get_origin(annotation) is Sequence else annotation
    return kind if isinstance(kind, type) and get_origin(kind) is None and issubclass(kind, Site) else None


def point_sets(types: Mapping[str, Any]) -> dict[str, PointSet]:
    found: dict[str, PointSet] = {}
    for name, annotation in types.items():
        if name != "return" and (kind := site_kind(choices_of(annotation)[0])):
            prefix = f"{name.removesuffix('s')}_"
            crs_key = f"{prefix}crs" if f"{prefix}crs" in types else "crs"
            found[name] = PointSet(kind, prefix * (bool(found) or name == "windows"), crs_key, not found)
    return found


def layer_keywords(types: Mapping[str, Any]) -> set[str]:
    """The keywords that choose a layer's columns, and say how they are meant. No job needs to declare them."""
    words = set()
    for one in point_sets(types).values():
        words |= {one.prefix + word for word in (*HEIGHT_WORDS, *(f"{name}_field" for name in attributes_of(one.kind)))}
    for name, annotation in types.items():
        if {BuildingSource, Buildings, Trees, Scene} & set(choices_of(annotation)):
            words |= {_prefix(name) + word for word in HEIGHT_WORDS}
            words.add("tree_diameter_field" if name == "trees" else "storey_height")
    return words - set(types)


def lonlat_crs(dem_crs: str | None) -> str:
    """WGS 84, unless the DEM shows another body."""
    crs = horizontal_crs(dem_crs or "EPSG:4326")
    is_earth = crs.IsLocal() or EARTH_RADII[0] < crs.GetSemiMajor() < EARTH_RADII[1]
    return "EPSG:4326" if is_earth else wkt_of(crs.CloneGeogCS())


class LayerTaker:
    """Replaces the layers among a call's `arguments`. `keywords` are those of `layer_keywords` that were given."""

    def __init__(
        self, types: Mapping[str, Any], arguments: dict[str, Any], keywords: Mapping[str, Any], log: Feedback
    ) -> None:
        self._types, self._arguments, self._log = types, arguments, log
        self._keywords = {key: value for key, value in keywords.items() if value is not None}
        self._unused = set(self._keywords)
        self._files: list[str] = []

    def take(self, others: Mapping[str, Any]) -> None:
        """`others` are the settings that were given by their names."""
        arguments, sets = self._arguments, point_sets(self._types)
        stated = {one.crs_key: arguments.get(one.crs_key) for one in sets.values()}
        for name, one in sets.items():
            if arguments.get(name) is not None:
                crs = stated[one.crs_key]
                self._take_points(name, one, stated.get("crs") if crs is None else crs, {**others, **arguments})
        for name, given in list(arguments.items()):
            if name not in sets and given is not None:
                arguments[name] = self._shapes(name, given, choices_of(self._types.get(name)))
        for key in sorted(self._unused):
            self._log.warn(f"{key.upper()} is not used, since it describes a table or a vector file. Leave it out.")

    def spare_files(self, taken: Mapping[str, Any]) -> None:
        """The job never sees the vector files, so it could write over them."""
        for name, place in taken.items():
            if isinstance(place, Destination) and os.path.realpath(place.path) in map(os.path.realpath, self._files):
                raise InputError(f"{name} would replace the input {place.path}. Give another path.", name.upper())

    def _take_points(self, name: str, one: PointSet, crs: Any, others: Mapping[str, Any]) -> None:
        given, key = self._arguments[name], name.upper()
        crs = "" if crs is None else values.crs(one.crs_key, crs)
        if is_layer(given):
            table = self._table(name, given, True, crs)
            if crs and not same_crs(crs, table.crs) and (one.crs_key != "crs" or len(point_sets(self._types)) == 1):
                self._log.warn(f"{key} has its own CRS, so the one that is given for it is not used. Leave that out.")
            crs, self._arguments[name] = table.crs, self._sites(name, one, table, others)
        if one.is_first or one.crs_key != "crs":
            self._arguments[one.crs_key] = crs or (None if one.is_first else "")
        elif is_layer(given) and crs != (self._arguments.get("crs") or ""):
            raise InputError(f"{key} must be in the CRS of the other points. Transform it with to_crs.", key)

    def _sites(self, name: str, one: PointSet, table: FeatureTable, others: Mapping[str, Any]) -> Any:
        asked = {attribute: self._text(f"{one.prefix}{attribute}_field") for attribute in attributes_of(one.kind)}
        chosen = {attribute: header for attribute, header in asked.items() if header is not None}
        reader = SiteReader(table, one.kind, name.upper(), one.prefix.upper(), chosen, self._log)
        absolute = bool(self._mode(f"{one.prefix}height_mode", POINT_MODES))
        sites = reader.sites(self._text(f"{one.prefix}height_unit") or "", absolute, self._dem_crs)
        for attribute, header in reader.headers.items():
            for key in _set_for_all(name, one, attribute):
                if others.get(key) is not None and None not in reader.table.columns[header]:
                    self._log.warn(
                        f"{key.upper()} is not used, since all {name.upper()} have their own in “{header}”. To use "
                        f"it, set {one.prefix.upper()}{attribute.upper()}_FIELD to ''."
                    )
        if one.kind not in choices_of(self._types[name]):
            return sites
        if len(sites) != 1:
            raise InputError(f"{name} holds {len(sites):,} points. Give one.", name.upper())
        return sites[0]

    def _shapes(self, name: str, given: Any, kinds: tuple[Any, ...]) -> Any:
        if isinstance(given, Scene) and is_layer(given.buildings):
            return replace(given, buildings=self._buildings("buildings", given.buildings))
        if isinstance(given, PATHS) and (
            FilePath in kinds
            or (RasterSource in kinds and not (Polygons in kinds and is_vector_file(os.fspath(given))))
        ):
            return given
        if {FeatureTable, Polygons} & set(kinds) and not isinstance(given, (Polygons, RasterSource)):
            if (table := self._outlines(name, given, FeatureTable in kinds)) is not None:
                return table if FeatureTable in kinds else Polygons(tuple(filter(None, table.wkb)), table.crs)
        elif FeatureTable in kinds and isinstance(given, Polygons):
            return FeatureTable(given.wkb, values.crs(f"{name}.crs", given.crs or ""))
        elif {BuildingSource, Buildings} & set(kinds) and is_layer(given):
            return self._buildings(name, given)
        elif Trees in kinds and is_layer(given):
            table = self._table(name, given, True)
            return trees_of(table, self._heights(name), self._text("tree_diameter_field") or "")
        return given

    def _outlines(self, name: str, given: Any, takes_lines: bool) -> FeatureTable | None:
        if isinstance(given, FeatureTable):
            return given
        if is_layer(given):
            table = self._table(name, given)
        elif is_shapes(given):
            table = FeatureTable([bytes(getattr(shape, "wkb", shape)) for shape in _listed(given)])
        else:
            return None
        if all(points_in(shape) is not None or (is_line(shape) and not takes_lines) for shape in table.wkb):
            raise InputError(
                f"{name} holds no polygons. Give some, or widen points and lines with buffer().", name.upper()
            )
        return table

    def _buildings(self, name: str, given: Any) -> BuildingSource:
        kinds = (ProposedBuildings, ProposedModel) if name == "proposed" else (Buildings, CityModel)
        choice = self._heights(name)
        if isinstance(given, PATHS) and is_city_model(os.fspath(given)):
            return kinds[1](given, unit=choice.unit, absolute=choice.absolute)
        needs_heights = name == "proposed" or self._arguments.get("surface") is None
        return buildings_of(self._table(name, given), *kinds, choice, needs_heights, self._log.warn)

    def _table(self, name: str, given: Any, wants_points: bool = False, crs: str = "") -> FeatureTable:
        """`crs` serves a table that has none."""
        is_geographic = bool(crs and horizontal_crs(crs).IsGeographic())
        prefer_lonlat = is_geographic or not crs
        if isinstance(given, PATHS):
            self._files.append(file_of(path := os.fspath(given)))
            table = read_features(path, name.upper(), wants_points, prefer_lonlat)
        else:
            table = given if isinstance(given, FeatureTable) else of_frame(name, given, prefer_lonlat)
        if table.is_lonlat and not is_geographic:
            crs = lonlat_crs(self._dem_crs)
        table = replace(table, crs=table.crs or crs)
        if table.placed_by or not table.crs:
            columns = " by the columns “{}” and “{}”".format(*table.placed_by) if table.placed_by else ""
            system = horizontal_crs(table.crs).GetName() if table.crs else "the DEM's CRS, for want of their own"
            self._log.info(f"{name.upper()} are placed{columns} in {system}.")
        return table

    @cached_property
    def _dem_crs(self) -> str:
        dem = self._arguments.get("dem")
        return as_scene(dem).dem.open().grid.crs if isinstance(dem, (*PATHS, DemSource, Scene)) else ""

    def _heights(self, name: str) -> HeightChoice:
        prefix = _prefix(name)
        field, unit = (self._text(prefix + word) or "" for word in HEIGHT_WORDS[:2])
        choice = HeightChoice(field, unit, self._mode(f"{prefix}height_mode", FEATURE_MODES), self._dem_crs)
        storey = self._keyword("storey_height")
        return choice if storey is None else choice._replace(storey=values.number("storey_height", storey))

    def _keyword(self, key: str) -> Any:
        self._unused.discard(key)
        return self._keywords.get(key)

    def _text(self, key: str) -> str | None:
        given = self._keyword(key)
        return None if given is None else values.text(key, given)

    def _mode(self, key: str, modes: Mapping[str, Any]) -> bool | None:
        """By its words or by its number."""
        given = self._keyword(key)
        for number, (words, is_absolute) in enumerate(modes.items()):
            if given is None or str(given).lower() in (words, str(number)):
                return is_absolute  # type: ignore[no-any-return]
        raise values.refusal(key, given, f"one of {', '.join(map(repr, modes))}")


def is_shapes(given: Any) -> bool:
    """A GeoDataFrame or a GeoSeries, or one or more geometries, as Shapely's or as WKB."""
    listed = _listed(given)
    return hasattr(given, "to_crs") or bool(
        listed and all(isinstance(one, (bytes, bytearray)) or hasattr(one, "wkb") for one in listed)
    )


def _listed(given: Any) -> Sequence[Any]:
    return given if isinstance(given, (list, tuple)) else [given]


def is_layer(given: Any) -> bool:
    return isinstance(given, (*PATHS, FeatureTable)) or is_frame(given)


def _prefix(name: str) -> str:
    return {"trees": "tree_", "proposed": "proposed_"}.get(name, "building_")


def _set_for_all(name: str, one: PointSet, attribute: str) -> Iterator[str]:
    """The arguments that may serve the points which have no value of their own."""
    yield one.prefix + attribute
    if attribute == "height" and not one.prefix:
        yield "structure_height" if name == "structures" else "observer_height"
