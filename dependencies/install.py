"""Install missing packages into a private folder, resolved against the NumPy at hand, which is never replaced.

It needs only the standard library, and runs as a script: python3 install.py FOLDER [PACKAGE ...]
"""

from __future__ import annotations

import importlib
import importlib.util
import os
import re
import shlex
import subprocess  # nosec B404
import sys
import tempfile
from importlib import metadata
from pathlib import Path

LOWEST_VERSIONS = {"embreex": (4, 4), "numba": (0, 57), "scipy": (1, 7), "pyproj": (2, 2)}
VERSIONED_PYTHON = f"python{sys.version_info.major}.{sys.version_info.minor}"


class InstallError(Exception):
    pass


def private_folder(profile: str) -> Path:
    return Path(profile) / "ridgeline" / VERSIONED_PYTHON


def activate(folder: Path) -> None:
    """It holds only what was missing or too old, so it may come first."""
    if str(folder) not in sys.path:
        sys.path.insert(0, str(folder))
    sys.path_importer_cache.pop(str(folder), None)  # it may not have existed when it was last looked at
    importlib.invalidate_caches()


def missing() -> list[str]:
    return [name for name, lowest in LOWEST_VERSIONS.items() if not _is_usable(name, lowest)]


def python_program() -> str:
    """Inside QGIS, `sys.executable` may be QGIS itself."""
    prefix, beside = Path(sys.exec_prefix), Path(sys.executable or ".").parent
    places = (
        prefix / "bin" / VERSIONED_PYTHON,
        prefix / "python.exe",
        beside / "bin" / "python3",
        beside / VERSIONED_PYTHON,
        beside / "python",
    )
    return str(next((place for place in places if place.is_file()), "python3"))


def command(folder: Path) -> list[str]:
    return [python_program(), str(Path(__file__).absolute()), str(folder)]


def command_line(folder: Path) -> str:
    return subprocess.list2cmdline(command(folder)) if os.name == "nt" else shlex.join(command(folder))


def install(folder: Path, extras: list[str]) -> None:
    """Each package goes on its own, so that one without a wheel for this machine does not hold up the rest."""
    activate(folder)
    wanted = [[f"{name}>={'.'.join(map(str, LOWEST_VERSIONS[name]))}"] for name in missing()] + [extras] * bool(extras)
    if wanted and not importlib.util.find_spec("pip"):
        raise InstallError("This Python has no pip. Install it; on Debian and Ubuntu: sudo apt install python3-pip")
    failures = []
    for requirements in wanted:
        print(f"Installing {' '.join(requirements)}", flush=True)
        try:
            _install(folder, requirements)
        except InstallError as error:
            failures.append(f"{' '.join(requirements)} could not be installed:\n{error}")
    if failures:
        raise InstallError("\n".join(failures))


def _install(folder: Path, requirements: list[str]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    # Packages that QGIS itself uses stay at their versions.
    held = [
        f"{name}=={version}" for name in ("numpy", "scipy") if (version := _version(name)) and name not in missing()
    ]
    with tempfile.TemporaryDirectory() as downloads:
        constraints = Path(downloads) / "constraints.txt"
        constraints.write_text("\n".join(held), "utf-8")
        _pip("download", "--only-binary=:all:", "--dest", downloads, "--constraint", str(constraints), *requirements)
        wheels = {str(wheel): wheel.name.split("-") for wheel in Path(downloads).glob("*.whl")}
        new = [wheel for wheel, (name, version, *_) in wheels.items() if name != "numpy" and _version(name) != version]
        if new:
            _pip("install", "--no-deps", "--no-index", "--upgrade", "--target", str(folder), *new)
    activate(folder)


def _pip(*arguments: str) -> None:
    words = [sys.executable, "-m", "pip", "--disable-pip-version-check", "--no-input", *arguments]
    result = subprocess.run(words, capture_output=True, text=True, errors="replace", check=False)  # nosec B603
    if result.returncode:
        raise InstallError("\n".join(result.stderr.strip().splitlines()[-4:]))


def _version(name: str) -> str | None:
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return None


def _is_usable(name: str, lowest: tuple[int, int]) -> bool:
    if importlib.util.find_spec(name) is None:
        return False
    version = _version(name)
    return version is None or tuple(map(int, re.findall(r"\d+", version)[:2])) >= lowest


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    try:
        install(Path(sys.argv[1]).absolute(), sys.argv[2:])
    except (InstallError, OSError) as problem:
        sys.exit(f"{problem}\nCheck the network connection, and that the folder can be written.")
    print("Ridgeline has all that it needs.")
