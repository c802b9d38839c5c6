"""Making the zoo's own Keras classes known to `keras.saving.load_model`."""

from __future__ import annotations

from importlib import import_module
from pathlib import Path

import zoo.models


def register_keras_objects() -> None:
    """Import the `layers.py` of each model's folder, and the loss. This imports Keras."""
    for folder in zoo.models.__path__:
        for file in sorted(Path(folder).glob("*/layers.py")):
            import_module(f"zoo.models.{file.parent.name}.layers")
    import_module("zoo.recipe_loss")
