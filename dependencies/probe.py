"""Trying a package. This runs in a process of its own, since a broken package can kill the one that imports it."""

from __future__ import annotations

import importlib
import re
import sys
import traceback
from pathlib import Path
from typing import NamedTuple

from . import private
from .host import VERSIONED_PYTHON

MARK = "ridgeline-probe:"
IMPORTING, COMPILING, ABSENT, OLD, FAILED, FINE = "importing", "compiling", "absent", "old", "failed", "fine"
FOREIGN = "foreign"  # macOS lets this program load only libraries that its own makers have signed
FOREIGN_WORDS = "not valid for use in process"


class Need(NamedTuple):
    lowest: str
    modules: tuple[str, ...]
    without: str = ""  # what its lack costs, if that is only a limit
    is_offered_at_start: bool = True


NO_CLOUDS = "Only point clouds need it."
NEEDS = {
    "embreex": Need("4.4", ("embreex.rtcore_scene",), "Most runs need no rays. Those that do will say so."),
    "numba": Need("0.57", ("numba",), "Everything works without it, but much more slowly."),
    "scipy": Need("1.7", ("scipy.spatial", "scipy.stats")),
    "pyproj": Need("2.2", ("pyproj",)),
    "tzdata": Need("2020.1", ()),
    "tzfpy": Need("0.15", (), "The time zone of a place must then be chosen by hand."),
    "lazrs": Need("0.6", (), NO_CLOUDS, is_offered_at_start=False),
    "laspy": Need("2.5", (), NO_CLOUDS, is_offered_at_start=False),
}


def is_older(version: str, lowest: str) -> bool:
    have, need = ([int(number) for number in re.findall(r"\d+", text)[:2]] for text in (version, lowest))
    return have < need


def compile_something() -> None:
    import numba

    if numba.njit(lambda number: number + 1)(1) != 2:
        raise ArithmeticError("compiled code gives a wrong result")


def report(folder: Path, package: str) -> None:
    """Print each stage before it begins, so that the last one tells where a crash came."""
    if is_for_another_python(folder):
        return
    _say(IMPORTING)
    private.prefer(folder, package)
    try:
        _say(*_try(package))
    except Exception as error:
        absent = isinstance(error, ModuleNotFoundError) and error.name == package
        is_foreign = FOREIGN_WORDS in traceback.format_exc()  # llvmlite raises its own error from the system's
        _say(ABSENT if absent else FOREIGN if is_foreign else FAILED, f"{type(error).__name__}: {error}")


def is_for_another_python(folder: Path) -> bool:
    return bool(re.fullmatch(r"python\d+\.\d+", folder.name)) and folder.name != VERSIONED_PYTHON


def _try(package: str) -> tuple[str, str]:
    if package == "tzdata":  # needed only where the system has no time zones, as on Windows
        import zoneinfo

        try:
            zoneinfo.ZoneInfo("Europe/Zurich")
        except KeyError:
            return ABSENT, ""
        return FINE, ""
    version = getattr(importlib.import_module(package), "__version__", None)
    if version and is_older(version, NEEDS[package].lowest):
        return OLD, version
    for module in NEEDS[package].modules:
        importlib.import_module(module)
    if package == "numba":
        _say(COMPILING)
        compile_something()
    return FINE, ""


def _say(stage: str, detail: str = "") -> None:
    sys.stdout.write(f"\n{MARK} {stage} {' '.join(detail.split())[:300]}\n")
    sys.stdout.flush()
