"""The one way into every job, from `ridgeline.core` and from `ridgeline.arrays`."""

from __future__ import annotations

import difflib
import functools
import inspect
from collections.abc import Callable, Iterable, Iterator
from dataclasses import fields
from typing import TYPE_CHECKING, Any, Optional, Protocol, TypeVar, overload

from ..errors import InputError
from ..feedback import Feedback
from ..jit.fallback import surviving_numba
from ..outputs import Output
from ..raster.bindings import require_gdal
from ..receivers.receiver import Receiver, ReceiverKind
from ..settings import Resources, Search
from ..tables.sites import SiteList
from ..writers.in_memory import InMemory
from ..writers.rasters import Rasters
from ..writers.transaction.destination import Destination
from .bar import default_feedback
from .described import with_shared_help
from .layers import LayerTaker, layer_keywords, point_sets
from .rules import changed, rule_for, types_of
from .tables import DictWithTable, collector, with_table

SETTINGS = {"search": Search, "resources": Resources}  # their fields may be given as keywords too
# Arguments that do nothing without another, or beside another.
NEEDS = {"albedo": "weather", "step": "end_time", "export_floor": "export_folder", "linke": "report"}
YIELDS_TO = {"linke": "weather", "grid_extent": "template", "crs": "template"}

Result = TypeVar("Result", covariant=True)
if TYPE_CHECKING:
    from typing_extensions import ParamSpec

    Arguments = ParamSpec("Arguments")
else:
    Arguments = TypeVar("Arguments")  # Python 3.9 has no ParamSpec


class Public(Protocol[Arguments, Result]):
    """Editors show the job's own arguments. It also takes their natural forms, which are checked as it runs."""

    __wrapped__: Callable[..., Any]

    @overload
    def __call__(self, *arguments: Arguments.args, **options: Arguments.kwargs) -> Result: ...
    @overload
    def __call__(self, *arguments: Any, **options: Any) -> Result: ...


def returns_results(job: Callable[Arguments, Result]) -> Public[Arguments, Result]:
    """Make a job a function of `ridgeline.core`."""
    return _public(job, inspect.signature(job).return_annotation, lambda result, _: result)


def writes_files(job: Callable[Arguments, None]) -> Public[Arguments, dict[str, str]]:
    """Likewise, and give the paths that it wrote by their arguments' names."""
    return _public(
        job, "dict[str, str]", lambda _, paths: paths, "dict\n    Each path that was written, by its argument."
    )


def writes_a_file(job: Callable[Arguments, None]) -> Public[Arguments, str]:
    return _public(job, "str", lambda _, paths: paths["output"], "str\n    The path that was written.")


def call(job: Callable[..., Any], taken: dict[str, Any]) -> tuple[Any, dict[str, str]]:
    """Run a job on what `take_arguments` gave. Gives its result, and the paths of its outputs."""
    signature = inspect.signature(job)
    paths = {key: place.path for key, place in taken.items() if isinstance(place, Destination)}
    points = {name: taken[name] for name in point_sets(types_of(job)) if isinstance(taken.get(name), SiteList)}
    if rasters := offered_rasters(job):
        taken["rasters"] = Rasters(rasters, {one.key: place for one in rasters if (place := taken.pop(one.key, None))})
        has_files = not any(isinstance(place, InMemory) for place in taken["rasters"].destinations.values())
        is_untaken = has_files and points and "each" in signature.parameters and not taken.get("each")
        if is_untaken and (found := collector(types_of(job)["each"], points)) is not None:
            taken["each"], paths = found.append, DictWithTable(paths, found)
    with default_feedback(taken.get("feedback"), job.__name__) as feedback:
        for warning in _idle_arguments(signature, taken):
            (feedback or Feedback()).warn(warning)
        return with_table(surviving_numba(job)(**{**taken, "feedback": feedback}), list(points.values())), paths


def offered_rasters(job: Callable[..., Any]) -> tuple[Output, ...]:
    rasters = inspect.signature(job).parameters.get("rasters")
    return rasters.default.offered if rasters else ()


def _public(
    job: Callable[..., Any], returned: str, answer: Callable[[Any, dict[str, str]], Any], meaning: str = ""
) -> Any:
    @functools.wraps(job)
    def function(*arguments: Any, **options: Any) -> Any:
        require_gdal()
        return answer(*call(job, take_arguments(job, arguments, options)))

    shown = _with_paths(job, inspect.signature(job))
    settings = inspect.Parameter("settings", inspect.Parameter.VAR_KEYWORD)
    function.__signature__ = shown.replace(  # type: ignore[attr-defined]
        parameters=[*shown.parameters.values(), settings], return_annotation=returned
    )
    function.__module__ = __name__.rsplit(".", 2)[0]
    text = with_shared_help(job.__doc__, shown.parameters, offered_rasters(job))
    function.__doc__ = text.replace("Examples\n", f"Returns\n-------\n{meaning}\n\nExamples\n") if meaning else text
    return function


def _with_paths(job: Callable[..., Any], signature: inspect.Signature) -> inspect.Signature:
    """With an argument for each raster in place of `rasters`."""
    paths = [
        inspect.Parameter(output.key, inspect.Parameter.KEYWORD_ONLY, default=None, annotation="Destination | None")
        for output in offered_rasters(job)
    ]
    return signature.replace(
        parameters=[new for one in signature.parameters.values() for new in (paths if one.name == "rasters" else [one])]
    )


def refuse_unknown(function: str, given: Iterable[str], known: Iterable[str]) -> None:
    known = sorted(known)
    for name in sorted(set(given) - set(known)):
        alike = difflib.get_close_matches(name, known, 1)
        cure = f"Did you mean {alike[0]}?" if alike else f"It takes {', '.join(known)}."
        raise InputError(f"{name} is no argument of {function}. {cure}")


def take_arguments(job: Callable[..., Any], arguments: tuple[Any, ...], options: dict[str, Any]) -> dict[str, Any]:
    """Arguments as people pass them, by their names and as the job takes them."""
    name, signature, types = job.__name__, _with_paths(job, inspect.signature(job)), types_of(job)
    parameters, options = signature.parameters, dict(options)
    loose = {
        field.name: group
        for group, kind in SETTINGS.items()
        for field in fields(kind)
        if group in parameters and field.name not in parameters
    }
    refuse_unknown(name, options, [*parameters, *loose, *(of_layers := layer_keywords(types))])
    keywords = {key: options.pop(key) for key in of_layers if key in options}
    changes = {key: options.pop(key) for key in loose if key in options}
    try:
        taken = dict(signature.bind(*arguments, **options).arguments)
    except TypeError as error:
        raise InputError(f"{name} cannot be called like this: {error}. See help({name}).") from None
    log = rule_for(Optional[Feedback])("feedback", taken.get("feedback")) or Feedback()
    (layers := LayerTaker(types, taken, keywords, log)).take(changes)
    for key, given in list(taken.items()):
        if given is None and key in SETTINGS:
            del taken[key]
        else:
            taken[key] = rule_for(types.get(key, Optional[Destination]))(key, given)
    layers.spare_files(taken)
    for group in {loose[key] for key in changes}:
        own = {key: value for key, value in changes.items() if loose[key] == group}
        taken[group] = changed(taken.get(group, parameters[group].default), own)
    return taken


def _idle_arguments(signature: inspect.Signature, taken: dict[str, Any]) -> Iterator[str]:
    parameters = signature.parameters
    for name in (name for name in {**NEEDS, **YIELDS_TO} if name in taken and taken[name] != parameters[name].default):
        if taken.get(YIELDS_TO.get(name, "")):
            yield f"{name.upper()} is not used, because {YIELDS_TO[name].upper()} is given. Leave one of them out."
        elif name == "albedo" and "clear_sky_reflection" in parameters:
            if not any(map(taken.get, ("weather", "clear_sky_reflection", "albedo_map"))):
                yield "ALBEDO is not used without WEATHER. Give both, or set CLEAR_SKY_REFLECTION."
        elif NEEDS.get(name, "") in parameters and not taken.get(NEEDS[name]):
            yield f"{name.upper()} is not used without {NEEDS[name].upper()}. Give both, or neither."
    receiver = taken.get("receiver", Receiver())
    if receiver.kind != ReceiverKind.PANEL and receiver != Receiver(receiver.kind) and not taken.get("report"):
        yield "TILT and PANEL_AZIMUTH are not used. To use them, set RECEIVER to 3 (a panel)."
