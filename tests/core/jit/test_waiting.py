"""Nobody waits for the compiler without need, and whoever must is told."""

import io
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import hills

from ridgeline import arrays
from ridgeline.core.jit import compiled
from ridgeline.core.public.bar import default_feedback
from ridgeline.core.workers import Workers

START = """
import logging, numpy as np
from ridgeline import arrays
logging.basicConfig(level=logging.INFO)
dem, place = np.load("dem.npy"), dict(cell_size=10, centre=(9, 46))
trees = 15.0 * (np.indices(dem.shape).sum(axis=0) % 17 < 3)
"""
JOBS = {
    "sky": "arrays.sky_view(dem, outputs='svf', sectors=24, **place)",
    "trees": "arrays.sky_view(dem, outputs='svf', sectors=24, canopy=trees, **place)",
    "shadow": "arrays.shadow(dem, '2025-12-21 10:00 UTC', outputs='correction', **place)",
    "sun": "arrays.sun_hours(dem, '2025-12-21', outputs='hours', sectors=24, **place)",
    "slope": "arrays.slope(dem, **place)",
}


@pytest.fixture
def dem():
    np.save("dem.npy", heights := hills((40, 50), 60).astype(np.float32))
    return heights


def on_a_new_machine(code):
    environment = {**os.environ, "NUMBA_CACHE_DIR": os.path.abspath("cache"), "RIDGELINE_NUMBA": ""}
    run = subprocess.run([sys.executable, "-c", START + code], env=environment, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    return run.stderr


def kernels_compiled():
    return [file.name.partition("-")[0] for file in Path("cache").rglob("*.nbi")]


def test_small_maps_compile_nothing_and_give_the_same_numbers(dem):
    log = on_a_new_machine("\n".join(f"np.save('{name}.npy', {job})" for name, job in JOBS.items()))
    assert not kernels_compiled() and log.count("Engine: portable") == 4 and "not compiled yet" in log
    names = {"arrays": arrays, "np": np}
    exec(START.replace("logging.basicConfig", "dict"), names)
    for name, job in JOBS.items():
        np.testing.assert_allclose(np.load(f"{name}.npy"), eval(job, names), atol=2e-3, rtol=1e-4, err_msg=name)


def test_repeated_small_jobs_end_up_compiled_across_processes(dem):
    on_a_new_machine(f"for _ in range(5): {JOBS['slope']}")
    assert not kernels_compiled()
    on_a_new_machine(JOBS["slope"])
    assert "compiled_slope.fit_whole_planes" in kernels_compiled()


def test_a_job_that_numpy_would_end_later_waits(dem):
    on_a_new_machine(
        "from ridgeline.core.horizon.waiting import is_sooner_portable as sooner\n"
        "from types import SimpleNamespace as Scene\n"
        "small, large = (sooner(Scene(canopy=None), side**2 * 360, 2000, 4e6, False, 2, {}) for side in (100, 1000))\n"
        "assert small and not large"
    )


@pytest.mark.needs_numba
def test_a_terminal_is_told_before_it_waits(monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setattr(sys, "stderr", Terminal())
    double = compiled.numba.njit(lambda value: 2 * value)
    with default_feedback(None, "job") as feedback, Workers(1, feedback) as workers:
        for _ in range(2):
            compiled.warm_up(double, lambda: double(1), workers)
    assert sys.stderr.getvalue().count("Compiling") == 1 and "Compiled" not in sys.stderr.getvalue()
