"""Buildings and trees from a table of features: which column has their heights, and what they are called."""

from __future__ import annotations

import gzip
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from .. import quantities
from ..errors import InputError
from ..tables.feature_table import FeatureTable, find_header
from ..tables.heights import Heights, find_height_field, read_heights, with_tags
from ..tables.words import find_column
from .buildings import Buildings, BuildingSource
from .city_model import CityModel
from .features import Features
from .models.surfaces import makeup_of
from .trees import Trees

BUILDING_IDS = (  # the folded names of fields that may tell whose face a feature is
    r"^(gml )?(building|bldg?|pand|geb(ae?ude)?|batiment|parent) ?(id|no|nr|number|name)?$",
    r"^(identificatie|egid|uuid|bin)$",
    r"^(id|name)$",
)
HEAD = 1 << 16  # bytes
Fields = Mapping[str, Sequence[Any]]


class HeightChoice(NamedTuple):
    """What the user says of the heights. See `read_heights`."""

    field: str = ""
    unit: str = ""
    absolute: bool | None = None
    dem_crs: str = ""
    storey: float = quantities.STOREY_HEIGHT.default

    def read(self, fields: Fields, field: str, crs: str) -> Heights:
        return read_heights(fields[field], crs=crs, fields=fields, **self._replace(field=field)._asdict())


def is_city_model(path: str) -> bool:
    """CityJSON or CityGML, by its first lines."""
    try:
        with (gzip.open if path.lower().endswith(".gz") else open)(path, "rb") as file:
            return bool(re.search(rb'"CityJSON"|"CityObjects"|<(\w+:)?CityModel', file.read(HEAD)))
    except (OSError, EOFError):
        return False


def buildings_of(
    table: FeatureTable,
    kind: type[Buildings],
    model: type[CityModel],
    choice: HeightChoice,
    needs_heights: bool,
    warn: Callable[[str], None],
) -> BuildingSource:
    """Footprints of that `kind`, or a `model` if the polygons are those of 3D buildings."""
    fields, ids = with_tags(table.columns), _ids(table)
    has_heights = choice.field or find_height_field(list(fields), takes_floors=True) is not None
    makeup = makeup_of(table.wkb, table.crs or choice.dem_crs)
    if makeup.has_walls or (makeup.slopes and needs_heights and not has_heights):
        if choice.field:
            warn(f"{kind.HEIGHT_KEY}_FIELD is not used, since {kind.KEY} holds 3D buildings. Leave it empty.")
        return model(table.wkb, _model_names(fields, ids), table.crs, unit=choice.unit, absolute=choice.absolute)
    heights = _heights(kind, fields, choice, table.crs) if has_heights or needs_heights else [None] * len(table)
    return kind(table.wkb, heights, _names(fields, ids), table.crs)


def trees_of(table: FeatureTable, choice: HeightChoice, diameter_field: str) -> Trees:
    fields = with_tags(table.columns)
    heights = _heights(Trees, fields, choice, table.crs)
    diameters: Sequence[Any] = ()
    if diameter_field:
        field = find_header(list(fields), diameter_field, "TREE_DIAMETER_FIELD", Trees.KEY)
        diameters = choice._replace(absolute=None).read({field: fields[field]}, field, table.crs)
    return Trees(table.wkb, heights, _names(fields, _ids(table)), table.crs, diameters)


def _heights(kind: type[Features], fields: Fields, choice: HeightChoice, crs: str) -> Heights:
    key, headers = f"{kind.HEIGHT_KEY}_FIELD", list(fields)
    if choice.field:
        return choice.read(fields, find_header(headers, choice.field, key, kind.KEY), crs)
    if (place := find_height_field(headers, takes_floors=kind is not Trees)) is not None:
        return choice.read(fields, headers[place], crs)
    choices = f"Choose from: {', '.join(headers)}." if headers else "Add a field of heights to the layer."
    raise InputError(f"{key} is needed with {kind.KEY}. {choices}", key)


def _ids(table: FeatureTable) -> Sequence[Any]:
    return range(len(table)) if table.index is None else list(table.index)


def _model_names(fields: Fields, ids: Sequence[Any]) -> list[str]:
    """Where features are faces, those of one building get the same name."""
    for pattern in BUILDING_IDS:
        for column in (column for name, column in fields.items() if find_column([name], [pattern]) == 0):
            texts = [str(value) for value in column if value is not None]
            if len(set(texts)) <= len(texts) / 2 and texts and "yes" not in texts:  # which is OpenStreetMap's tag
                return [f"id {id}" if value is None else str(value) for value, id in zip(column, ids)]
    return _names(fields, ids)


def _names(fields: Fields, ids: Sequence[Any]) -> list[str]:
    names = next((column for name, column in fields.items() if name.lower() == "name"), [None] * len(ids))
    return [f"id {id}" if name is None else f"{name} (id {id})" for name, id in zip(names, ids)]
