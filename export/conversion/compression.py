"""Fine-tuning a trained model for pruning or for int8."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from data_prep.errors import InputError
from data_prep.pipeline import ExampleSource, chunked, shuffled
from data_prep.record import Record
from zoo.trained import TrainedModel, build_network
from zoo.training.descent import Descent, learning_rates
from zoo.training.material import whole_side
from zoo.training.progress import progress_bar
from zoo.training.schedule import recipe_chunks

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
    training = trained.manifest.training
    if records is None and training.seen_records:
        log.warning("Without --data, fine-tuning uses the simulator alone and may lose accuracy.")
    side = whole_side(detector, records) if records is not None else None
    real = side.records if side else ()
    rng = np.random.default_rng([training.seed, 6])

    from export.conversion.tf_keras_bridge import Twin

    network = build_network(detector, training.seed)
    network.set_weights(trained.network.get_weights())
    twin = Twin(network)
    source = ExampleSource(
        detector.view, real, augment=recipe.augment, simulated_share=recipe.simulated_share
    )
    rows = _SAMPLE_BATCHES * recipe.batch_size
    sample = next(chunked(shuffled(source.draws(rng), 4 * rows, rng), rows, 1, 1))[0][0]
    if not np.allclose(twin.model(sample), network(sample), rtol=1e-3, atol=1e-3):
        raise InputError(
            f"{detector.name}'s network does not carry over to tf_keras, which --qat and --prune "
            "need. Export without them."
        )

    def fine_tune(title: str, steps: int, rate_share: float) -> None:
        descent = Descent(twin.model, recipe.loss, recipe.optimizer, twin.after_step)
        rates, done = learning_rates(rate_share * recipe.learning_rate, steps), 0
        with progress_bar(title, steps) as bar:
            for inputs, targets in recipe_chunks(detector, real, steps, rng):
                loss = descent.run(inputs, targets, rates[done : done + len(inputs)])
                done += len(inputs)
                bar.set_postfix(loss=loss, refresh=False)
                bar.update(len(inputs))

    if prune:
        twin.prune(prune, 2 * recipe.quick_steps)
        fine_tune("pruning", 2 * recipe.quick_steps, PRUNING_RATE)
    if qat:
        twin.quantise(sample)
        fine_tune("int8 training", recipe.quick_steps, QAT_RATE)
    twin.write_back()

    training = replace(training, simulated=training.simulated or side is None)
    if side:
        training = replace(
            training,
            records=sorted({*training.records, *side.names}),
            subjects=sorted({*training.subjects, *side.subjects}),
            fingerprints=sorted({*training.fingerprints, *side.fingerprints}),
        )
    return replace(trained, network=network, manifest=replace(trained.manifest, training=training))
