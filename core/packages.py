"""Packages that may be absent, and what to tell the user then."""

from __future__ import annotations

import importlib
from types import ModuleType

from .errors import MissingDependencyError

_cure = "Install what is missing with: python3 -m pip install 'embreex>=4.4' numba scipy pyproj"


def cure() -> str:
    return _cure


def set_cure(sentence: str) -> None:
    """The plugin knows a better command than plain pip: one that spares QGIS's NumPy."""
    global _cure
    _cure = sentence


def require(module: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except (ImportError, OSError) as error:
        package = module.partition(".")[0]
        raise MissingDependencyError(f"The Python package {package} cannot be loaded ({error}). {cure()}") from error
