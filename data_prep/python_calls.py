"""Letting Python end while tf.data's threads are still calling into it.

A thread that calls Python during its shutdown never returns, and TensorFlow would wait for that
thread for ever. So at exit the pipelines are told to stop, and their last calls are waited for.
"""

from __future__ import annotations

import atexit
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

QUIET_S = 0.15
"""A call that tf.data has scheduled reaches Python within this time."""


class PythonCalls:
    def __init__(self) -> None:
        import tensorflow as tf

        with tf.device("CPU"):
            self.allowed = tf.Variable(True, trainable=False)
            """For `take_while`, ahead of each operation that calls Python."""
        self._busy: set[int] = set()
        self._last_s = 0.0
        atexit.register(self._stop)

    @contextmanager
    def one(self) -> Iterator[None]:
        self._busy.add(threading.get_ident())
        try:
            yield
        finally:
            self._last_s = time.monotonic()
            self._busy.discard(threading.get_ident())

    def _stop(self) -> None:
        self.allowed.assign(False)
        self._last_s = time.monotonic()
        while self._busy or time.monotonic() - self._last_s < QUIET_S:
            time.sleep(0.01)


@cache
def python_calls() -> PythonCalls:
    return PythonCalls()
