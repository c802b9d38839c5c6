"""Keeping the chatter of TensorFlow, its converter and the interpreter off the terminal."""

from __future__ import annotations

import os
import re
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

_CHATTER = re.compile(
    rb"([IW]\d{4} [\d:.]+ +\d+ \w+\.(cc|h):\d+\] "
    rb"|WARNING: All log messages before absl::InitializeLog"
    rb"|(INFO|WARNING):(absl|tensorflow):"
    rb"|INFO: Created TensorFlow Lite XNNPACK delegate"
    rb"|fully_quantize: \d"
    rb").*\n?"
)
_lock = threading.RLock()


@contextmanager
def silenced() -> Iterator[None]:
    """Hold back standard error, which native code writes to directly, and pass on all but chatter.

    Other threads share it, so their lines come when the block ends. TF_CPP_MIN_LOG_LEVEL=0 asks
    for everything.
    """
    with _lock, ExitStack() as stack:
        if os.environ.get("TF_CPP_MIN_LOG_LEVEL") != "0":
            with suppress(OSError):  # There is no standard error, or nowhere to hold it.
                stack.enter_context(_filtered())
        yield


@contextmanager
def _filtered() -> Iterator[None]:
    with tempfile.TemporaryFile("a+b") as held, open(os.dup(2), "wb") as terminal:
        _flush()
        os.dup2(held.fileno(), 2)
        try:
            yield
        finally:
            _flush()
            os.dup2(terminal.fileno(), 2)
            held.seek(0)
            terminal.write(_CHATTER.sub(b"", held.read()))


def _flush() -> None:
    if sys.stderr is not None:
        sys.stderr.flush()
