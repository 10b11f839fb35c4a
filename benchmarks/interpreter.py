"""How much of a job's time holds Python's interpreter lock. That share limits what many cores can gain."""

from __future__ import annotations

import os
import shutil
import signal
import subprocess
import time
from collections.abc import Callable
from datetime import date, datetime, timezone
from functools import partial
from pathlib import Path

from .. import core
from .measure import DAVOS, middle, table

SAMPLES_PER_SECOND, LEAST_SECONDS = 500, 5.0
STACKS = Path("stacks.txt")


def jobs() -> dict[str, Callable[[], object]]:
    """On one thread, so that the time is the work and no thread waits for the lock."""
    year = partial(core.sun_hours, start=date(2025, 1, 1), end=date(2025, 12, 31), irradiation="sun.tif")
    calls: dict[str, tuple[Callable[..., object], int]] = {
        "skyview": (partial(core.sky_view, svf="svf.tif"), 1024),
        "sunhours, a year": (year, 1024),
        "shadow": (partial(core.shadow, time=datetime(2025, 1, 15, 9, tzinfo=timezone.utc), output="s.tif"), 2160),
    }
    found: dict[str, Callable[[], object]] = {}
    for name, (call, side) in calls.items():
        job = partial(call, DAVOS, resources=core.Resources(threads=1))
        found[f"{name}, 50 km, {side}²"] = partial(job, extent=middle(DAVOS, side)[1])
        found[f"{name}, 300 m, 2160²"] = partial(job, search=core.Search(distance=300, sectors=16))
    return found


def share_of_lock(job: Callable[[], object]) -> tuple[float, float]:
    """Seconds a run, and the share of py-spy's samples in which some thread holds the lock."""
    job()
    words = f"record --gil --nonblocking --format raw --rate {SAMPLES_PER_SECOND} --output {STACKS} --pid {os.getpid()}"
    with subprocess.Popen(["py-spy", *words.split()], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as spy:
        time.sleep(0.5)  # it attaches meanwhile, and finds no lock held
        start, runs = time.perf_counter(), 0
        while time.perf_counter() - start < LEAST_SECONDS:
            job()
            runs += 1
        elapsed = time.perf_counter() - start
        spy.send_signal(signal.SIGINT)
        told = spy.communicate()[0].decode()
    # A sample that it failed to read was of a stack that was changing, and so of a held lock.
    held = sum(int(told.rpartition(word)[2].split()[0]) for word in ("Samples:", "Errors:"))
    return elapsed / runs, held / SAMPLES_PER_SECOND / elapsed


def lock_shares() -> None:
    if not shutil.which("py-spy"):
        print("\npy-spy is not installed.")
        return
    rows = ((name, *share_of_lock(job)) for name, job in jobs().items())
    table(
        ("Job", "Seconds", "With the lock", "Share"),
        ((name, seconds, seconds * share, f"{share:.1%}") for name, seconds, share in rows),
    )
