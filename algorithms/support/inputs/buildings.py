"""The parameters of buildings and other features with a height, and their reading."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

from qgis.core import (
    QgsProcessingParameterCrs,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterFile,
    QgsProcessingParameterString,
)

from ....core import Buildings, CityModel, InputError, Trees, quantities
from ....core.scene.buildings import BuildingSource
from ....core.scene.from_tables import BUILDING_IDS, HeightChoice, buildings_of, trees_of
from ....core.scene.models.surfaces import makeup_of
from ....core.scene.proposal import ProposedBuildings, ProposedModel
from ....core.tables.feature_table import FeatureTable
from ....core.tables.heights import bears_on_heights, find_height_field
from ....core.tables.words import find_column
from . import heights
from . import parameters as define
from .layers import Inputs, features
from .point_tables import read_point_rows
from .values import is_empty, wkt

HEIGHT_HELP = f"Says how tall each one is. Left empty, a field with a name such as height is used. {heights.FIELD_HELP}"


class BuildingKinds(NamedTuple):
    """What a parameter's layer becomes."""

    footprints: type[Buildings]
    model: type[CityModel]


def define_buildings(model_first: bool = False) -> list[Any]:
    """The city model is among the advanced parameters, unless it comes `model_first`."""
    kinds = "City models (*.json *.jsonl *.cityjson *.gml *.xml *.gz);;All files (*.*)"
    model = QgsProcessingParameterFile("CITY_MODEL", "Or a city model", optional=True, fileFilter=kinds)
    return [
        *_define_layer(
            Buildings,
            "Buildings",
            "Adds buildings that the DEM lacks, in any CRS. Footprints get upright walls and a flat roof. 3D polygons, "
            "such as a multipatch, keep their shapes and need no height field.",
        ),
        define.explained(
            model,
            "Adds the buildings and bridges of a CityJSON, CityJSONSeq or CityGML file.",
            advanced=not model_first,
        ),
        define.explained(
            QgsProcessingParameterString("LOD", "Level of detail", optional=True),
            "Chooses among the city model's levels of detail, such as 1 or 2.2. Left empty, the finest is taken.",
            advanced=True,
        ),
        define.explained(
            QgsProcessingParameterCrs("CITY_MODEL_CRS", "CRS of the city model", optional=True),
            "Places a city model that names no CRS, or a wrong one.",
            advanced=True,
        ),
        *_define_heights(CityModel, "Building"),
        heights.storey_parameter(),
    ]


def define_proposed() -> list[Any]:
    text = (
        "Buildings that are planned, as footprints or 3D polygons. They replace whatever they overlap, and a footprint "
        "with a height of 0 only demolishes."
    )
    return [*_define_layer(ProposedBuildings, "Proposed buildings", text), *_define_heights(ProposedModel, "Proposed")]


def _define_layer(kind: type[Buildings], label: str, text: str) -> list[Any]:
    layer = QgsProcessingParameterFeatureSource(kind.KEY, label, [define.SourceType.TypeVectorPolygon], optional=True)
    return [
        define.explained(layer, text),
        define.field(
            f"{kind.HEIGHT_KEY}_FIELD",
            f"{label.split()[0].rstrip('s')} height field",
            f"{HEIGHT_HELP} A field of floors serves too, and stands in for empty heights.",
            layer=kind.KEY,
        ),
    ]


def _define_heights(kind: type[CityModel], word: str) -> list[Any]:
    return [
        heights.unit_parameter(f"{kind.HEIGHT_KEY}_UNIT", f"Unit of the {word.lower()} heights", takes_floors=True),
        heights.mode_parameter(f"{kind.HEIGHT_KEY}_MODE", f"{word} heights are"),
        define.number(
            quantities.BUILDING_OFFSET.but(key=kind.OFFSET_KEY),
            f"Lift of 3D {'buildings' if kind is CityModel else 'proposals'} (m)",
            "Is added to the heights of 3D buildings that count from another datum than the DEM's. If they miss the "
            "terrain, the log gives the number.",
            advanced=True,
        ),
    ]


def read_buildings(inputs: Inputs) -> BuildingSource | None:
    """Read the DEM first."""
    if not inputs.given("CITY_MODEL"):
        has_roofs = inputs.given("SURFACE") or inputs.offered("ROOFS")  # or may have them, in the DEM
        return _read_layer(inputs, BuildingKinds(Buildings, CityModel), needs_heights=not has_roofs)
    if inputs.given("BUILDINGS"):
        raise InputError("BUILDINGS and CITY_MODEL are both given. Leave one of them empty.", "CITY_MODEL")
    crs, lod = inputs.crs("CITY_MODEL_CRS"), inputs.text("LOD")
    if inputs.given("CITY_MODEL_CRS") and not crs:
        raise InputError("CITY_MODEL_CRS cannot be read. Give a code such as EPSG:7415.", "CITY_MODEL_CRS")
    choice, offset = _choice(inputs, CityModel), inputs.optional_number(CityModel.OFFSET_KEY) or 0.0
    return CityModel(inputs.text("CITY_MODEL") or "", (), crs or "", lod, choice.unit, choice.absolute, offset)


def read_proposed(inputs: Inputs) -> BuildingSource | None:
    return _read_layer(inputs, BuildingKinds(ProposedBuildings, ProposedModel))


def _read_layer(inputs: Inputs, kinds: BuildingKinds, needs_heights: bool = True) -> BuildingSource | None:
    kind, field_key = kinds.footprints, f"{kinds.footprints.HEIGHT_KEY}_FIELD"
    if not inputs.given(kind.KEY):
        return None
    source = inputs.source(kind.KEY)
    if source is None:
        raise InputError(f"{kind.KEY} cannot be read. Choose another layer.", kind.KEY)
    headers, crs, choice = source.fields().names(), wkt(source.sourceCrs()) or "", _choice(inputs, kind)
    # A city's layer has many fields, so only those that can matter are read.
    wanted = [name for name in headers if name.lower() in ("name", "height") or find_column([name], BUILDING_IDS) == 0]
    if (found := find_height_field(headers, takes_floors=True)) is not None:
        wanted.append(headers[found])
    if choice.field:
        is_tag = "other_tags" in headers
        wanted.append(choice.field if is_tag else heights.find_field(inputs, headers, field_key, kind.KEY))
    fields: dict[str, Any] = {name: [] for name in headers if name in wanted or bears_on_heights(name)}
    shapes, ids = [], []
    for feature in features(source):
        shapes.append(bytes(feature.geometry().asWkb()))
        ids.append(feature.id())
        for name, column in fields.items():
            column.append(None if is_empty(feature[name]) else feature[name])
    if "gml_id" in headers and (makeup_of(shapes, crs or choice.dem_crs).slopes or (shapes and not any(shapes))):
        advice = "If it is CityGML, QGIS may lack some or all of its surfaces: give the file itself as CITY_MODEL."
        if not any(shapes):
            raise InputError(f"{kind.KEY} has no geometries. {advice}", kind.KEY)
        inputs.warnings.append(f"{kind.KEY} comes from GML. {advice}")
    table = FeatureTable(shapes, crs, {**dict.fromkeys(headers, [None] * len(ids)), **fields}, ids)
    buildings = buildings_of(table, *kinds, choice, needs_heights, inputs.warnings.append)
    offset = inputs.optional_number(kinds.model.OFFSET_KEY)
    if isinstance(buildings, CityModel):
        return replace(buildings, offset=offset or 0.0)
    if offset:
        inputs.warnings.append(f"{kinds.model.OFFSET_KEY} is not used, since {kind.KEY} holds footprints.")
    return buildings


def read_trees(inputs: Inputs) -> Trees | None:
    if not inputs.given("TREES"):
        return None
    rows = read_point_rows(inputs, "TREES", "TREES_CRS")
    fields = {
        name: [None if is_empty(row[place]) else row[place] for row in rows.values]
        for place, name in enumerate(rows.headers)
    }
    table = FeatureTable([bytes(shape.asWkb()) for shape in rows.shapes], rows.crs or "", fields, rows.ids)
    return trees_of(table, _choice(inputs, Trees), _field(inputs, "TREE_DIAMETER_FIELD"))


def _choice(inputs: Inputs, kind: Any) -> HeightChoice:
    absolute = inputs.chosen(f"{kind.HEIGHT_KEY}_MODE", list(heights.MODES.values()))
    field = _field(inputs, f"{kind.HEIGHT_KEY}_FIELD")
    return heights.choice_of(inputs, f"{kind.HEIGHT_KEY}_UNIT")._replace(field=field, absolute=absolute)


def _field(inputs: Inputs, key: str) -> str:
    return inputs.field_name(key) if inputs.given(key) else ""
