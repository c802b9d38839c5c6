"""Loading a model once: from a name that another process can use, or from memory."""

from __future__ import annotations

import hashlib
import threading
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from weakref import WeakKeyDictionary

from export import harness
from export.harness import Model, load
from fetalzoo.digests import model_digests
from zoo import registry
from zoo.trained import NETWORK_FILE, TrainedModel


def portable_name(model: str | Path) -> str:
    # A zoo name stays a name: a cluster's workers have their own copy of the package.
    place = registry.locate(model)
    return model if isinstance(model, str) and registry.is_name(model) else str(place.absolute())


@dataclass(frozen=True)
class ModelChoice:
    model: str
    runtime: str
    digests: tuple[tuple[str, str], ...]

    @staticmethod
    def of(model: str | Path, runtime: str) -> ModelChoice:
        return ModelChoice(portable_name(model), runtime, tuple(model_digests(model).items()))

    def load(self) -> Model:
        return _loaded(self, threading.get_ident())


@lru_cache(maxsize=8)
def _loaded(choice: ModelChoice, thread: int) -> Model:
    """One per thread, because an interpreter cannot be shared."""
    return load(choice.model, choice.runtime)


_in_memory: WeakKeyDictionary[TrainedModel, tuple[tuple[str, bytes], Model]] = WeakKeyDictionary()


def loaded_model(model: str | Path | Model | TrainedModel, runtime: str = "litert") -> Model:
    """A TrainedModel runs with the weights that it has now, which `fit` may have changed."""
    if isinstance(model, Model):
        return model
    if not isinstance(model, TrainedModel) or runtime not in harness.RUNTIMES:
        return load(model, runtime)  # type: ignore[arg-type]
    weights = b"".join(weight.tobytes() for weight in model.network.get_weights())
    key = runtime, hashlib.sha256(weights).digest()
    if model not in _in_memory or _in_memory[model][0] != key:
        from export.conversion.lowering import to_tflite

        fresh = replace(model)  # Without the graph that it may have cached.
        if runtime == "keras":
            loaded = harness.from_keras(fresh)
        else:
            loaded = harness.from_tflite(to_tflite(fresh), model.folder / NETWORK_FILE, runtime)
        _in_memory[model] = key, loaded
    return _in_memory[model][1]
