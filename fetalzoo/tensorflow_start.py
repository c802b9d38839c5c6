"""What happens when TensorFlow and Keras are imported, if they ever are."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager

from export.native_log import silenced
from zoo.import_hooks import after_import, around_import
from zoo.keras_objects import register_keras_objects

LOG_LEVEL = "TF_CPP_MIN_LOG_LEVEL"


def prepare_for_tensorflow() -> None:
    around_import("tensorflow", _quiet_start)
    after_import("keras", register_keras_objects)


@contextmanager
def _quiet_start() -> Iterator[None]:
    """TensorFlow reads its log level once, so the environment can be left as it was found."""
    if LOG_LEVEL in os.environ:
        yield
        return
    os.environ[LOG_LEVEL] = "3"
    try:
        with silenced():  # Where oneDNN is on, it says so before the level is read.
            yield
    finally:
        os.environ.pop(LOG_LEVEL, None)
