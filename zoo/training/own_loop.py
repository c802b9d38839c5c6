"""A zoo entry's network, batches and folder, for someone who calls `fit` themselves.

All three start from one trained model's settings and fitted values, so that they agree.
"""

from __future__ import annotations

import logging
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

import numpy as np

from data_prep.datasets.sampling import simulated_records
from data_prep.errors import InputError
from data_prep.record import Array, Record
from zoo import registry
from zoo.detector import Detector
from zoo.keras_objects import require_keras
from zoo.manifest import Manifest, Training
from zoo.settings import changed_setting, fitted_by_part, with_settings
from zoo.trained import TrainedModel, build_network
from zoo.training.calibration import calibration_inputs
from zoo.training.loop import make_optimizer
from zoo.training.provenance import training_record
from zoo.training.run import check_seed, write_folder
from zoo.training.schedule import recipe_pipeline
from zoo.training.split import FITTING_RECORDS, checked_records, split_records
from zoo.training.workspace import Workspace

if TYPE_CHECKING:
    import keras
    import tensorflow as tf

log = logging.getLogger(__name__)

SHIPPED = "shipped"
Weights = str | os.PathLike[str] | None
"""SHIPPED, a trained folder, or None for random weights."""
Settings = Mapping[str, Any] | None
FINE_TUNING_RATE = 0.1
"""The share of the recipe's peak learning rate that trained weights are compiled with."""


@dataclass(frozen=True)
class Start:
    """What a network starts from."""

    detector: Detector
    ancestry: Training
    """What its weights, or its view's fitted values, have already seen."""
    folder: Path | None
    """Where its weights are; None for random ones."""
    conflict: str = ""
    """A setting of the folder that has been changed, so that its weights do not serve."""


_made: WeakKeyDictionary[Any, tuple[str, Weights, Settings]] = WeakKeyDictionary()
"""The arguments that each network was made with, which `save` need not be told again."""


def starting_point(name: str, weights: Weights, settings: Settings) -> Start:
    default = registry.get(name)
    shipped = weights is None or weights == SHIPPED
    folder = registry.shipped_folder(name) if shipped else registry.locate(weights or "")
    manifest = None if folder is None else Manifest.read(folder)
    if manifest and manifest.name != name:
        raise InputError(f"{folder} is a {manifest.name} model. Give weights of {name}.")
    base = manifest.detector() if manifest else default
    detector = with_settings(base, settings or {})
    has_fitted_view = bool(fitted_by_part(detector)["view"])
    if has_fitted_view and (manifest is None or changed_setting(base, detector, ["view"])):
        # On the simulator, or the training and the validation batches would each have their own.
        rng = np.random.default_rng(0)
        view = detector.view.fit(simulated_records(FITTING_RECORDS, rng), rng)
        detector, manifest = replace(detector, view=view), None
    conflict = changed_setting(base, detector, ["view", "network"]) if folder else ""
    if weights is None or conflict:
        ancestry = manifest.training if manifest and has_fitted_view else Training()
        return Start(detector, ancestry, None, "" if weights is None else conflict)
    return Start(detector, manifest.training if manifest else Training(), folder)


def network(name: str, weights: Weights, settings: Settings, seed: int | None) -> keras.Model:
    start = starting_point(name, weights, settings)
    if start.conflict:
        raise InputError(
            f"These weights of {name} were trained with {start.conflict}. Leave out that setting, "
            "or give weights=None."
        )
    if seed is not None:
        check_seed(seed)
    model, recipe = build_network(start.detector, seed), start.detector.recipe
    if start.folder is not None:
        model.set_weights(TrainedModel.load(start.folder).network.get_weights())
    elif weights is not None:
        log.warning("%s has no shipped weights, so these are random.", name)
    from zoo.recipe_loss import RecipeLoss

    gentle = start.folder is not None and "learning_rate" not in (settings or {})
    rate = recipe.learning_rate * (FINE_TUNING_RATE if gentle else 1)
    optimizer = make_optimizer(recipe.optimizer, learning_rate=rate)
    model.compile(optimizer, RecipeLoss(name), jit_compile=recipe.jit_compile)
    if recipe.solve:
        log.warning("%s", _closed_form(name))
    _made[model] = name, weights, dict(settings or {})
    return model


def dataset(detector: Detector, records: Sequence[Record] | None, seed: int) -> tf.data.Dataset:
    require_keras()
    check_seed(seed)
    checked = () if records is None else checked_records(detector, records).records
    return recipe_pipeline(detector, checked, seed).dataset


def saving_point(model: Any, name: str, weights: Weights, settings: Settings) -> Start:
    """As `starting_point`, but the defaults are what `network` was given for this model."""
    require_keras()
    import keras

    if not isinstance(model, keras.Model):
        raise InputError(
            f"save takes a Keras model first, not a {type(model).__name__}: "
            "save(network, name, out=...)."
        )
    made_as, its_weights, its_settings = _made.get(model, (name, SHIPPED, {}))
    if made_as != name:
        raise InputError(f"This network is a {made_as}, so it cannot be saved as a {name}.")
    settings = {**(its_settings or {}), **(settings or {})}
    return starting_point(name, its_weights if weights == SHIPPED else weights, settings)


def save(model: keras.Model, start: Start, records: Sequence[Record] | None, out: Path) -> Path:
    detector, workspace = start.detector, Workspace(out)
    if records is None:
        log.warning(
            "Without `data`, the export is calibrated on the simulator and the manifest lists no "
            "records, so `evaluate` cannot tell which scores are in-sample."
        )
    whole = replace(detector, recipe=replace(detector.recipe, validation_share=0.0))
    split, rng = split_records(whole, records, 0, quick=False), np.random.default_rng([0, 5])
    calibration = calibration_inputs(detector, split.mixed, rng)
    # A step's rows are an input of the whole network too, unless the view's feedback adds to them.
    fed_back = detector.view.has_feedback
    inputs = detector.view.examples(split.mixed[0], rng)[0] if fed_back else calibration[0]
    own = _as_the_zoo_builds_it(model, detector, inputs[:1])
    optimizer = getattr(model, "optimizer", None)
    steps = int(optimizer.iterations) if optimizer else 0
    simulated = records is None or detector.recipe.simulated_share > 0
    training = training_record(
        split, start.ancestry, seed=0, quick=False, steps=steps, simulated=simulated
    )
    training = replace(training, best_step=steps)
    workspace.begin(Manifest.of(detector, training))
    return write_folder(detector, own, training, split, calibration, workspace, rng).folder


def require_training_loop(detector: Detector) -> None:
    if detector.recipe.solve:
        raise InputError(_closed_form(detector.name))


def _closed_form(name: str) -> str:
    return (
        f"{name} is solved in closed form, so it has no batches to `fit` on. Use "
        f'fetalzoo.train("{name}", data, out=...) instead.'
    )


def _as_the_zoo_builds_it(model: keras.Model, detector: Detector, inputs: Array) -> keras.Model:
    """A folder is loaded by building the zoo's network, so that must compute what `model` does."""
    own, weights = build_network(detector), model.get_weights()
    mismatch = InputError(
        f"This is not {detector.name}'s network with these settings. Give save the settings that "
        "it was made with; for layers of your own, register a Detector (see adding-a-detector.md)."
    )
    if [weight.shape for weight in weights] != [tuple(weight.shape) for weight in own.weights]:
        raise mismatch
    if not all(np.isfinite(weight).all() for weight in weights):
        raise InputError("Training diverged: some weights are not finite. Lower the learning rate.")
    own.set_weights(weights)
    expected = np.asarray(own(inputs, training=False))
    try:
        outputs = np.asarray(model(inputs, training=False))
    except ValueError as error:
        raise mismatch from error
    if outputs.shape != expected.shape or not np.allclose(outputs, expected, 1e-2, 1e-2):
        raise mismatch
    return own
