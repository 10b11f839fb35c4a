"""Tells core, inside QGIS, which packages are unsafe to import and what the user can do."""

from __future__ import annotations

import os
import sys
from contextlib import suppress
from pathlib import Path

from qgis.core import QgsSettings

from ..core import packages
from . import host, private, probe, verdicts

USE_NUMBA = "ridgeline/useNumba"
MENU_PATH = "Plugins > Ridgeline"
RISKY = ("numba", "embreex", "lazrs", "laspy", "tzfpy")  # they load native code that QGIS was not built with


def uses_numba() -> bool:
    return bool(QgsSettings().value(USE_NUMBA, True, type=bool))


class QgisAdvisor(packages.Advisor):
    def __init__(self, folder: Path) -> None:
        self.has_menu = False
        self._folder = folder
        self._cleared: set[str] = set()

    def objection(self, package: str) -> str | None:
        if package in self._cleared:
            return None
        if package == "numba" and not uses_numba():
            return "it is switched off"
        is_trusted = package == "numba" and os.environ.get("RIDGELINE_NUMBA") == "on"
        must_ask = package in RISKY and not is_trusted
        if must_ask and (problem := verdicts.judge(self._folder, package).problem):
            return problem
        private.prefer(self._folder, package)
        if must_ask and package == "numba" and host.may_forbid_compiling() and not self._survives_compiling():
            return "QGIS stopped when it last compiled"
        self._cleared.add(package)
        return None

    def cure(self, package: str | None) -> str:
        if package == "numba" and not self.is_numba_on():
            return f"To try it, tick {MENU_PATH} > Use Numba, and restart QGIS."
        if package in probe.NEEDS:
            verdict = verdicts.judge(self._folder, package)
            if not verdict.problem:
                return f"A working {package} is installed. Restart QGIS to use it."
            if verdict.is_limit:
                return f"Installing would not help, since {verdict.problem}."
        menu = f"choose {MENU_PATH} > Install dependencies, or " if self.has_menu else ""
        return f"To install it, {menu}{host.by_hand(self._folder)}"

    def is_numba_on(self) -> bool:
        return uses_numba() and not self._crash_note().exists()

    def switch_numba(self, on: bool) -> None:
        QgsSettings().setValue(USE_NUMBA, on)
        with suppress(OSError):
            self._crash_note().unlink()

    def _survives_compiling(self) -> bool:
        """The child's rights may differ from QGIS's. A note that outlasts this trial spares QGIS a second crash."""
        note = self._crash_note()
        passed = note.with_suffix(".passed")
        if note.exists() or passed.exists():
            return not note.exists()
        with suppress(OSError):
            note.touch()
        try:
            probe.compile_something()
        finally:
            with suppress(OSError):
                note.replace(passed)
        return True

    def _crash_note(self) -> Path:
        program = Path(sys.executable or ".")
        built = int(program.stat().st_mtime) if program.exists() else 0
        record = verdicts.record(self._folder, "numba")
        return record.with_name(f"{record.stem}-{built}.compiling")
