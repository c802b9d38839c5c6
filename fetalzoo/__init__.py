"""Fetal beat detectors for abdominal ECG. Research software, not a medical device.

    detection = fetalzoo.detect("r01.edf")
    monitor = fetalzoo.load("model.tflite").stream(fs=1000)

Only `train`, `export`, cross-validation and the keras runtime import TensorFlow.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from data_prep.errors import InputError
from zoo.import_hooks import after_import
from zoo.keras_objects import register_keras_objects

if TYPE_CHECKING:
    from fetalzoo.api import detect, evaluate, export, load, read, simulate, stress, train, waveform

__all__ = [
    "InputError",
    "detect",
    "evaluate",
    "export",
    "load",
    "read",
    "simulate",
    "stress",
    "train",
    "waveform",
]

after_import("keras", register_keras_objects)


def __getattr__(name: str) -> Any:
    # No submodule may share a name with these functions: importing it would replace the function.
    if name in __all__:
        return getattr(import_module("fetalzoo.api"), name)
    raise AttributeError(f"module 'fetalzoo' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
