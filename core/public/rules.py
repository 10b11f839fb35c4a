"""How each argument of a job is taken: by its type."""

from __future__ import annotations

import functools
import os
import sys
from collections.abc import Callable, Sequence
from dataclasses import fields, replace
from datetime import date, datetime, time
from functools import partial
from numbers import Real
from types import SimpleNamespace
from typing import Any, Union, get_args, get_origin, get_type_hints

import numpy as np

from ..feedback import Feedback
from ..raster.dem import DemSource
from ..raster.grid import Extent
from ..raster.mask import Mask, Polygons, RasterSource
from ..raster.units import ZUnit
from ..readers.horizons.origins import AzimuthOrigin
from ..readers.weather.source import WeatherInput, as_source
from ..receivers.receiver import Receiver, ReceiverKind
from ..scene.buildings import Buildings, BuildingSource
from ..scene.scene import Scene, SceneInput
from ..scene.trees import Trees
from ..settings import Crs, Engine, FilePath, Resources, Search, Site, TimeZone
from ..tables import values
from ..tables.feature_table import FeatureTable
from ..tables.sites import SiteList
from ..tables.values import refusal
from ..views.lens import Projection, ViewStyle
from ..writers.transaction.destination import Destination
from .layers import PATHS, site_kind

Rule = Callable[[str, Any], Any]

SITE = "a Site, (x, y) or (x, y, name)"


@functools.cache
def types_of(owner: Any) -> dict[str, Any]:
    """Of a function's arguments or a class's fields. Python 3.9 cannot evaluate `a | b`, so it gets a Union."""
    texts = {name: f"Union[{text.replace(' | ', ', ')}]" for name, text in owner.__annotations__.items()}
    names = {**vars(sys.modules[owner.__module__]), "Union": Union}
    return get_type_hints(SimpleNamespace(__annotations__=texts), names, include_extras=True)


def rule_for(kind: Any) -> Rule:
    if get_origin(kind) is Union and type(None) in get_args(kind):
        given_kind: Any = Union[tuple(one for one in get_args(kind) if one is not type(None))]
        rule, is_path = rule_for(given_kind), given_kind is Destination
        return lambda name, given: None if given is None or (is_path and _is_blank(given)) else rule(name, given)
    if site := site_kind(kind):
        return partial(_site if site is kind else _sites, site)
    return _function if get_origin(kind) is Callable else BY_TYPE[kind]


def _is_blank(given: Any) -> bool:
    return isinstance(given, str) and not given


def _destination(name: str, given: Any) -> Destination:
    return given if isinstance(given, Destination) else Destination(values.path(name, given))


def _with_crs(name: str, source: Any) -> Any:
    """Text stays as it is, since it enters a checkpoint's key."""
    if source.crs is None or isinstance(source.crs, str):
        return source
    return replace(source, crs=values.crs(f"{name}.crs", source.crs))


def _source(kind: type, name: str, given: Any) -> Any:
    """A file, or the class that says how to read one."""
    if isinstance(given, PATHS):
        return kind(os.fspath(given))
    if not isinstance(given, kind):
        raise refusal(name, given, f"a path or a {kind.__name__}")
    return _with_crs(name, given) if hasattr(given, "crs") else given


def _instance(kind: type, name: str, given: Any) -> Any:
    if not isinstance(given, kind):
        raise refusal(name, given, f"a ridgeline.core.{kind.__name__}")
    return _with_crs(name, given) if hasattr(given, "crs") else given


def _scene(name: str, given: Any) -> Any:
    if isinstance(given, (*PATHS, DemSource)):
        return _source(DemSource, name, given)
    if not isinstance(given, Scene):
        raise refusal(name, given, "a path, a DemSource or a Scene. The functions of ridgeline.arrays take arrays")
    parts = {field.name: getattr(given, field.name) for field in fields(given)}
    if given.canopy:
        parts["canopy"] = replace(given.canopy, heights=_with_crs("canopy", given.canopy.heights))
    return Scene(**{key: _with_crs(key, part) if hasattr(part, "crs") else part for key, part in parts.items()})


def _buildings(name: str, given: Any) -> Any:
    return _instance(BuildingSource if isinstance(given, BuildingSource) else Buildings, name, given)


def _mask(name: str, given: Any) -> Any:
    if not isinstance(given, (*PATHS, RasterSource, Polygons)):
        raise refusal(name, given, "the path of a raster or of polygons, a GeoDataFrame, a RasterSource or Polygons")
    return _with_crs(name, given) if isinstance(given, Polygons) else _source(RasterSource, name, given)


def _features(name: str, given: Any) -> FeatureTable:
    if not isinstance(given, FeatureTable):
        raise refusal(name, given, "a GeoDataFrame, the path of a vector file, Shapely's shapes or Polygons")
    return _with_crs(name, given)


def _site(kind: type[Site], name: str, given: Any) -> Site:
    if isinstance(given, Site):
        _check_site(name, given)
        site = given if isinstance(given, kind) else kind(given.x, given.y, given.name, given.height, given.absolute)
        return site if isinstance(site.name or "", str) else replace(site, name=str(site.name))
    if hasattr(given, "geom_type"):
        return kind(*values.point(name, given))
    parts = values.items(name, given, SITE)
    title = parts.pop() if len(parts) == 3 and isinstance(parts[2], str) else ""
    x, y = values.numbers(name, parts, 2, f"{SITE}; a height goes in Site(x, y, height=…)")
    return kind(x, y, title)


def _check_site(name: str, site: Site) -> None:
    texts = {field.name for field in fields(site) if isinstance(field.default, (str, tuple))}
    for key, value in vars(site).items():
        if key not in texts and not isinstance(value, (Real, np.bool_)) and (value is not None or key in ("x", "y")):
            raise refusal(f"{name}.{key}", value, "a number")


def _sites(kind: type[Site], name: str, given: Any) -> SiteList:
    """A single site serves as a list of one."""
    if isinstance(given, SiteList):
        return given
    if isinstance(given, Site) or isinstance(getattr(given, "geom_type", None), str):
        return SiteList([_site(kind, name, given)])
    listed = values.items(name, given, f"a list of points, each {SITE}")
    if listed and isinstance(listed[0], Real):
        return SiteList([_site(kind, name, listed)])
    return SiteList(_site(kind, f"{name}[{index}]", site) for index, site in enumerate(listed))


def _receiver(name: str, given: Any) -> Receiver:
    return given if isinstance(given, Receiver) else Receiver(values.choice(ReceiverKind, name, given))


def _texts(name: str, given: Any) -> list[str]:
    listed = [given] if isinstance(given, str) else values.items(name, given, "a list of names")
    return [values.text(name, item) for item in listed]


def _floats(name: str, given: Any) -> list[float]:
    return [float(values.number(name, item)) for item in values.items(name, given, "a list of numbers")]


def _function(name: str, given: Any) -> Any:
    if not callable(given):
        raise refusal(name, given, "a function")
    return given


def _feedback(name: str, given: Any) -> Any:
    if isinstance(given, type) or not all(hasattr(given, key) for key in ("info", "warn", "progress", "cancelled")):
        raise refusal(name, given, "an instance of ridgeline.core.Feedback")
    return given


def _resources(name: str, given: Any) -> Resources:
    resources = _instance(Resources, name, given)
    return replace(resources, checkpoint=resources.checkpoint and values.path("checkpoint", resources.checkpoint))


def changed(settings: Any, changes: dict[str, Any]) -> Any:
    """A `Search` or `Resources` in which only the named fields differ."""
    types = types_of(settings.__class__)
    return replace(settings, **{name: rule_for(types[name])(name, given) for name, given in changes.items()})


BY_TYPE: dict[Any, Rule] = {
    str: values.text,
    FilePath: values.path,
    Crs: values.crs,
    TimeZone: values.time_zone,
    Destination: _destination,
    float: values.number,
    int: values.whole_number,
    bool: values.switch,
    date: values.day,
    datetime: values.moment,
    Union[datetime, Sequence[datetime]]: partial(values.one_or_more, values.moment),
    Union[float, Sequence[float]]: partial(values.one_or_more, values.number),
    Union[time, str]: values.time_of_day,
    tuple[float, float]: values.point,
    Extent: values.extent,
    Sequence[str]: _texts,
    Sequence[float]: _floats,
    SceneInput: _scene,
    Mask: _mask,
    Union[str, DemSource]: partial(_source, DemSource),
    RasterSource: partial(_source, RasterSource),
    WeatherInput: lambda _, given: as_source(given),
    FeatureTable: _features,
    Union[FeatureTable, FilePath]: lambda name, given: (values.path if isinstance(given, PATHS) else _features)(
        name, given
    ),
    BuildingSource: _buildings,
    Receiver: _receiver,
    ZUnit: partial(values.choice, ZUnit),
    **{kind: partial(values.choice, kind) for kind in (Engine, Projection, ViewStyle)},
    AzimuthOrigin: partial(values.choice, AzimuthOrigin),
    Feedback: _feedback,
    Resources: _resources,
    **{kind: partial(_instance, kind) for kind in (Search, Polygons, Buildings, Trees)},
}
