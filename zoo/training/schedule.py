"""A recipe's training from start to end: phases, validation and checkpoints."""

from __future__ import annotations

import time
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from typing import Any

import numpy as np

from data_prep.datasets.examples import fixed_examples
from data_prep.pipeline import Pipeline
from data_prep.record import Array, Record
from zoo.detector import Detector, Recipe
from zoo.training.loop import TrainingLoop, learning_rates
from zoo.training.progress import Curves, progress_bar
from zoo.training.split import Split
from zoo.training.workspace import Workspace

EVALUATIONS = 20
CHECKPOINT_EVERY_S = 60.0
MAX_STEPS_PER_CALL = 100


def phase_steps(recipe: Recipe, quick: bool, fine_tuning: bool) -> tuple[int, int]:
    """The steps on the simulator alone, and those that follow."""
    if recipe.solve:
        return 0, 0
    before = 0 if fine_tuning else recipe.pretrain_steps
    if not quick:
        return before, recipe.steps
    before = recipe.quick_steps * before // (before + recipe.steps)
    return before, recipe.quick_steps - before


def recipe_pipeline(
    detector: Detector, records: Sequence[Record], seed: int, steps: int | None = None
) -> Pipeline:
    """Batches drawn as the recipe says. A run of few `steps` fills no more buffer than it needs."""
    recipe = detector.recipe
    needed = recipe.shuffle_examples if steps is None else steps * recipe.batch_size
    return Pipeline(
        detector.view,
        records,
        batch_size=recipe.batch_size,
        shuffle_examples=min(recipe.shuffle_examples, needed),
        seed=seed,
        simulated_share=recipe.simulated_share,
        augment=recipe.augment,
        augment_batch=recipe.augment_batch,
        reuse=recipe.example_reuse,
        simulate=recipe.simulate,
        most_without_fetus=recipe.most_without_fetus,
    )


def run_steps(
    loop: TrainingLoop, pipeline: Pipeline, rates: Array, per_call: int
) -> Iterator[tuple[int, float]]:
    """A step for each learning rate. Yields the number of steps and their loss after each call."""
    done, chunks = 0, iter(pipeline.chunks(per_call))
    loop.prepare(*(spec.shape for spec in chunks.element_spec))  # while the shuffle buffer fills
    while done < len(rates):
        with pipeline.own_errors():
            inputs, targets = next(chunks)
        now = rates[done : done + len(inputs)]
        done += len(now)
        yield len(now), loop.run(inputs, targets, now)


def steps_per_call(steps: int) -> int:
    return min(max(steps // (2 * EVALUATIONS), 1), MAX_STEPS_PER_CALL)


def run_schedule(
    detector: Detector,
    network: Any,
    split: Split,
    phases: tuple[int, int],
    seed: int,
    workspace: Workspace,
) -> int:
    """Train from the checkpoint, if any. Leaves the best weights in place; returns their step."""
    recipe, total = detector.recipe, sum(phases)
    loop = TrainingLoop(network, recipe.loss, recipe.optimizer, jit_compile=recipe.jit_compile)
    checkpoint = workspace.restore(loop.variables)
    rates = np.concatenate([learning_rates(recipe.learning_rate, steps) for steps in phases])
    every = max(total // EVALUATIONS, 1)
    # Sized so that validating costs about a tenth as much as training, which XLA makes cheaper.
    rows = max(every // (6 if recipe.jit_compile else 3), 4) * recipe.batch_size
    validation = fixed_examples(
        detector.view, split.validation, rows, np.random.default_rng([seed, 2])
    )

    def calls() -> Generator[tuple[int, float], None, None]:
        for end, records in ((phases[0], ()), (total, split.training.records)):
            if (start := checkpoint.step) < end:
                own_seed = int(np.random.default_rng([seed, 3, start]).integers(2**32))
                pipeline = recipe_pipeline(detector, records, own_seed, end - start)
                yield from run_steps(loop, pipeline, rates[start:end], steps_per_call(total))

    curves, losses, saved_at = Curves(workspace.logs), [], time.monotonic()
    with progress_bar(detector.name, total, checkpoint.step) as bar, closing(calls()) as made:
        for steps, loss in made:
            before, done = checkpoint.step, checkpoint.step + steps
            losses.append(loss)
            checkpoint.step = done
            due = done // every > before // every or done == total
            if due:
                values, losses = {"loss": float(np.mean(losses))}, []
                if validation is not None:
                    values["validation_loss"] = loss = loop.loss_on(validation, recipe.batch_size)
                    if done > phases[0] and loss < checkpoint.best_loss:
                        checkpoint.best_step, checkpoint.best_loss = done, loss
                        checkpoint.best_weights = network.get_weights()
                bar.set_postfix(values, refresh=False)
                curves.add(done, values | {"learning_rate": float(rates[done - 1])})
            if due or time.monotonic() - saved_at > CHECKPOINT_EVERY_S:
                workspace.save(checkpoint, loop.variables)
                saved_at = time.monotonic()
            bar.update(steps)
    if not checkpoint.best_weights:
        return total
    network.set_weights(checkpoint.best_weights)
    return checkpoint.best_step
