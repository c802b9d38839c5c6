"""Importing Keras for the zoo, and making our own classes known to `keras.saving.load_model`."""

from __future__ import annotations

import os
from importlib import import_module
from pathlib import Path

import zoo.models
from data_prep.errors import InputError

_BACKEND_FIX = "Set the environment variable KERAS_BACKEND=tensorflow before Keras is imported."


def require_keras() -> None:
    """Import Keras, and refuse any backend but TensorFlow."""
    try:
        import keras
    except ImportError as error:
        missing = (error.name or "tensorflow").partition(".")[0]
        backend = os.environ.get("KERAS_BACKEND") or missing
        if backend in ("jax", "torch", "numpy", "openvino"):
            raise InputError(_wrong_backend(backend)) from error
        raise InputError(
            "This needs TensorFlow and Keras, which are not installed. Install them, or run an "
            "exported .tflite file."
        ) from error
    if keras.backend.backend() != "tensorflow":
        raise InputError(_wrong_backend(keras.backend.backend()))


def register_keras_objects() -> None:
    """Import the `layers.py` of each model's folder, and the loss. This imports Keras."""
    for folder in zoo.models.__path__:
        for file in sorted(Path(folder).glob("*/layers.py")):
            import_module(f"zoo.models.{file.parent.name}.layers")
    import_module("zoo.recipe_loss")


def _wrong_backend(backend: str) -> str:
    return (
        f"Keras is set to the {backend} backend, and fetalzoo trains and exports with TensorFlow. "
        f"{_BACKEND_FIX}"
    )
