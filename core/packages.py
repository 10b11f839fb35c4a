"""Packages that may be absent or broken, and what to tell the user then."""

from __future__ import annotations

import importlib
from types import ModuleType

from .errors import MissingDependencyError


class Advisor:
    """Knows the Python that core runs in. The plugin brings its own, which knows QGIS."""

    def objection(self, package: str) -> str | None:
        """Why a package must not be imported, if there is a reason."""
        return None

    def cure(self, package: str | None) -> str:
        """What to do about a package that failed."""
        return f"To install it, run: python3 -m pip install --upgrade {package or 'embreex'}"


_advisor = Advisor()
_numba_cure: str | None = None


def set_advisor(advisor: Advisor) -> None:
    global _advisor
    _advisor = advisor


def load(module: str) -> ModuleType:
    """Import a module, or raise an error that gives the cause alone."""
    package = module.partition(".")[0]
    try:
        if objection := _advisor.objection(package):
            raise ImportError(objection)
        return importlib.import_module(module)
    except Exception as error:  # one that was built for another NumPy may raise anything
        raise MissingDependencyError(f"The Python package {package} cannot be loaded ({error})") from error


def require(module: str) -> ModuleType:
    try:
        return load(module)
    except MissingDependencyError as error:
        raise MissingDependencyError(f"{error}. {cure_for(module.partition('.')[0])}") from error


def cure_for(package: str) -> str:
    return _advisor.cure(package)


def blame_numba(special_cure: str = "") -> None:
    """From now on, slow work is Numba's fault. Give a cure where installing is not the one."""
    global _numba_cure
    _numba_cure = special_cure


def cure() -> str:
    """How to get the compiled engines back."""
    return _numba_cure or _advisor.cure(None if _numba_cure is None else "numba")
