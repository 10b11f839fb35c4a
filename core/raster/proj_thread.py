"""The thread that makes GDAL's coordinate transformations. It lasts as long as the process.

GDAL gives each thread a PROJ context and frees it when the thread ends, but keeps used transformations in one cache for
all threads. Parts of some, such as a rotated pole's, never leave the context that they were made in. If that is gone,
they write to freed memory when they are used again or dropped, and the program may crash much later.
"""

from __future__ import annotations

import os
import queue
import threading
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import Any, TypeVar

Result = TypeVar("Result")

NAME = "ridgeline-proj"


class _LastingThread:
    """Not a thread pool, because Python ends those before it frees the last transformations."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._calls: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._serve, name=NAME, daemon=True)
        self._starting = threading.Lock()

    def call(self, function: Callable[..., Result], *arguments: Any) -> Result:
        with self._starting:
            if self._thread.ident is None:
                self._thread.start()
        answer: Future[Result] = Future()
        self._calls.put(partial(_answer, answer, partial(function, *arguments)))
        return answer.result()

    def _serve(self) -> None:
        while True:
            self._calls.get()()


def _answer(answer: Future[Result], function: Callable[[], Result]) -> None:
    try:
        answer.set_result(function())
    except BaseException as error:  # the caller raises it, and the thread goes on
        answer.set_exception(error)


_lasting = _LastingThread()
call = _lasting.call
if hasattr(os, "register_at_fork"):  # a forked process has none of its parent's threads
    os.register_at_fork(after_in_child=_lasting.reset)
