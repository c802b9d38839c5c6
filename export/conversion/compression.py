"""Fine-tuning a trained model for pruning or for int8."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from data_prep.errors import InputError
from data_prep.pipeline import Pipeline
from data_prep.record import Record
from zoo.trained import TrainedModel, build_network
from zoo.training.loop import TrainingLoop, learning_rates
from zoo.training.progress import progress_bar
from zoo.training.provenance import also_trained_on
from zoo.training.schedule import recipe_pipeline, run_steps, steps_per_call
from zoo.training.split import checked_records

log = logging.getLogger(__name__)

PRUNING_RATE = 0.25
"""Learning rates, as shares of the recipe's."""
QAT_RATE = 0.03
_SAMPLE_BATCHES = 4


def compress(
    trained: TrainedModel, records: Sequence[Record] | None, *, qat: bool, prune: float
) -> TrainedModel:
    """A fine-tuned copy. Pruning takes twice the recipe's `quick_steps`, and QAT once."""
    detector, recipe = trained.detector, trained.detector.recipe
    if recipe.solve:
        raise InputError(
            f"{detector.name} is fitted in closed form, not by gradient descent, so --qat and "
            "--prune do not suit it. Export without them; to shrink it, train a smaller one."
        )
    if detector.view.has_feedback:
        raise InputError(
            f"{detector.name} feeds its outputs back through its view, which --qat and --prune "
            "cannot follow. Export without them; to shrink it, train it with a smaller width."
        )
    training = trained.manifest.training
    if records is None and training.seen_records:
        log.warning("Without --data, fine-tuning uses the simulator alone and may lose accuracy.")
    side = checked_records(detector, records) if records is not None else None
    real = side.records if side else ()
    rng = np.random.default_rng([training.seed, 6])

    from export.conversion.tf_keras_bridge import Twin

    network = build_network(detector, training.seed)
    network.set_weights(trained.network.get_weights())
    twin = Twin(network)

    def pipeline(steps: int) -> Pipeline:
        return recipe_pipeline(detector, real, int(rng.integers(2**32)), steps)

    batches = pipeline(4 * _SAMPLE_BATCHES).dataset.take(_SAMPLE_BATCHES)
    sample = np.concatenate([inputs for inputs, _ in batches])
    if not np.allclose(twin.model(sample), network(sample), rtol=1e-3, atol=1e-3):
        raise InputError(
            f"{detector.name}'s network does not carry over to tf_keras, which --qat and --prune "
            "need. Export without them."
        )

    def fine_tune(title: str, steps: int, rate_share: float) -> None:
        loop = TrainingLoop(twin.model, recipe.loss, recipe.optimizer, twin.after_step)
        rates = learning_rates(rate_share * recipe.learning_rate, steps)
        with progress_bar(title, steps) as bar:
            for done, loss in run_steps(loop, pipeline(steps), rates, steps_per_call(steps)):
                bar.set_postfix(loss=loss, refresh=False)
                bar.update(done)

    if prune:
        twin.prune(prune, 2 * recipe.quick_steps)
        fine_tune("pruning", 2 * recipe.quick_steps, PRUNING_RATE)
    if qat:
        twin.quantise(sample)
        fine_tune("int8 training", recipe.quick_steps, QAT_RATE)
    twin.write_back()

    training = replace(training, simulated=training.simulated or side is None)
    if side:
        training = also_trained_on(training, side)
    return replace(trained, network=network, manifest=replace(trained.manifest, training=training))
