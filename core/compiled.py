"""Numba where it loads, plain Python where it does not."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any, TypeVar, cast

from . import packages
from .workers import Workers

Function = TypeVar("Function", bound=Callable[..., Any])

try:
    import numba

    NUMBA_PROBLEM: str | None = None
except Exception as error:  # a broken llvmlite raises OSError or RuntimeError
    NUMBA_PROBLEM = f"Numba cannot be loaded ({error})"


def kernel(function: Function) -> Function:
    """Compile a function that allocates nothing. Without reference counts, passing arrays is free."""
    if NUMBA_PROBLEM:
        return function
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # no folder can hold the cache
        return cast(Function, numba.njit(**options)(function))


def step(function: Function) -> Function:
    """Compile a short part of a kernel into its caller."""
    if NUMBA_PROBLEM:
        return function
    return cast(Function, numba.njit(error_model="numpy", forceinline=True, _nrt=False)(function))


def warn_if_slow(workers: Workers) -> None:
    if NUMBA_PROBLEM:
        workers.warn(f"{NUMBA_PROBLEM}, so the same result takes much longer. {packages.cure()}")


def warm_up(compiled: Any, exercise: Callable[[], object], workers: Workers) -> None:
    """Load or compile a kernel by exercising it, and log the time that compiling took."""
    if NUMBA_PROBLEM:
        return
    start, misses = time.perf_counter(), len(compiled.stats.cache_misses)
    workers.call(exercise)
    if len(compiled.stats.cache_misses) > misses:
        seconds = time.perf_counter() - start
        workers.info(f"Compiled the {compiled.__name__} kernel in {seconds:.1f} s. Later runs reuse it.")
