"""The hidden folders in which outputs are written, and their fate."""

from __future__ import annotations

import ctypes
import glob
import os
import platform
import shutil
import sys
import time
from contextlib import suppress
from pathlib import Path

from ...errors import OutputError, TooLargeError
from ...feedback import size_text
from ...scratch import new_folder

PARTIAL_PREFIX, KEPT_PREFIX = ".ridgeline-partial-", "ridgeline-kept-"
MAY_WAIT, NO_SUCH_PROCESS = 0x100000, 87  # Windows' SYNCHRONIZE and ERROR_INVALID_PARAMETER


class Stage:
    """A hidden folder inside the one that its files are meant for."""

    def __init__(self, folder: Path) -> None:
        try:
            _remove_abandoned(folder)
            self.root = new_folder(folder, f"{_own_prefix()}{os.getpid()}-")
            self.files.mkdir()
        except OSError as error:
            raise OutputError(f"The folder {folder} cannot be written ({error.strerror}). Choose another.") from error

    @property
    def files(self) -> Path:
        """Its content lands in the folder as it is."""
        return self.root / "new"

    @property
    def old(self) -> Path:
        """For what is replaced. Once it exists, the stage holds finished work and never counts as abandoned."""
        return self.root / "old"

    def keep(self, has_old_files: bool) -> Path:
        """Bring it into view if that can be done, and say where it is."""
        if not has_old_files:
            shutil.rmtree(self.old, ignore_errors=True)
        visible = self.root.with_name(f"{KEPT_PREFIX}{time.strftime('%Y%m%d-%H%M%S')}-{self.root.name[-4:]}")
        try:
            self.root = self.root.rename(visible)
        except OSError:
            with suppress(OSError):
                self.old.mkdir(exist_ok=True)
        with suppress(OSError):
            self.files.rmdir()  # if it is empty
        return self.root

    def remove(self) -> None:
        shutil.rmtree(self.root, ignore_errors=True)


def check_space(sizes: dict[Path, float], fewer_bands: str = "fewer SECTORS") -> None:
    """Refuse if a disk lacks room for the bytes meant for these folders in stages."""
    for folder in sizes:
        device = folder.stat().st_dev
        needed = sum(size for other, size in sizes.items() if other.stat().st_dev == device)
        free = shutil.disk_usage(folder).free
        if needed > free:
            raise TooLargeError(
                f"The outputs need about {size_text(needed)}, but the disk of {folder.parents[1]} has "
                f"{size_text(free)} free. Choose another disk, a smaller EXTENT or {fewer_bands}."
            )


def _own_prefix() -> str:
    return f"{PARTIAL_PREFIX}{platform.node()}-"


def _remove_abandoned(folder: Path) -> None:
    """Clear the unfinished work of killed processes of this machine."""
    for stage in folder.glob(f"{glob.escape(_own_prefix())}*"):
        with suppress(OSError, ValueError, OverflowError):
            if _has_ended(int(stage.name[len(_own_prefix()) :].partition("-")[0])) and not (stage / "old").exists():
                shutil.rmtree(stage, ignore_errors=True)


def _has_ended(process: int) -> bool:
    if sys.platform == "win32":  # where signal 0 is no harmless probe, but Ctrl+C
        system = ctypes.WinDLL("kernel32", use_last_error=True)
        system.OpenProcess.restype = ctypes.c_void_p
        if not (handle := ctypes.c_void_p(system.OpenProcess(MAY_WAIT, False, process))):
            return ctypes.get_last_error() == NO_SUCH_PROCESS
        try:
            return system.WaitForSingleObject(handle, 0) == 0  # its number lasts while any program holds a handle
        finally:
            system.CloseHandle(handle)
    try:
        os.kill(process, 0)
    except ProcessLookupError:
        return True
    return False
