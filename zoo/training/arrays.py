"""Training any network on arrays, for experiments."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from data_prep.datasets.examples import Examples
from data_prep.errors import InputError
from data_prep.pipeline import CHUNK_BYTES
from data_prep.record import Array
from zoo.training.loop import Loss, TrainingLoop, learning_rates
from zoo.training.progress import Curves


def fit_network(
    network: Any,
    inputs: Array,
    targets: Array,
    *,
    loss: Loss,
    steps: int,
    batch_size: int,
    learning_rate: float,
    optimizer: str = "adam",
    decay: bool = True,
    validation: Examples | None = None,
    metrics: Mapping[str, Callable[[Array, Array], float]] | None = None,
    points: int = 20,
    seed: int = 0,
    log_dir: Path | None = None,
) -> dict[str, list[float]]:
    """Train in place, keep the last weights, and return learning curves of about `points` points.

    The curves are "step", "loss" and each of `metrics(targets, outputs)`, and with `validation`
    the same again as "validation_loss" and so on. Validation never steers the training.
    """
    if len(inputs) == 0:
        raise InputError("There are no examples to train on. Give more or longer records.")
    rng = np.random.default_rng(seed)
    inputs, targets = np.asarray(inputs, np.float32), np.asarray(targets, np.float32)
    measured = {"": (inputs, targets)}
    if validation is not None:
        measured["validation_"] = validation[0].astype(np.float32), validation[1].astype(np.float32)

    loop, curves = TrainingLoop(network, loss, optimizer), Curves(log_dir)
    rates = learning_rates(learning_rate, steps) if decay else np.full(steps, learning_rate)
    history: dict[str, list[float]] = defaultdict(list)
    every, done, losses = max(steps // points, 1), 0, []
    fitting = CHUNK_BYTES // (batch_size * (inputs[0].nbytes + targets[0].nbytes))
    for rows in _epochs(len(inputs), batch_size, steps, max(min(every, fitting), 1), rng):
        before, done = done, done + len(rows)
        losses.append(loop.run(inputs[rows], targets[rows], rates[before:done]))
        if done // every == before // every and done < steps:
            continue
        values, losses = {"loss": float(np.mean(losses))}, []
        if validation is not None:
            values["validation_loss"] = loop.loss_on(measured["validation_"])
        for prefix, (given, truth) in measured.items() if metrics else ():
            outputs = loop.predict(given)
            for name, metric in (metrics or {}).items():
                values[prefix + name] = float(metric(truth, outputs))
        curves.add(done, values)
        for name, value in {"step": done, **values}.items():
            history[name].append(value)
    return dict(history)


def _epochs(
    count: int, batch_size: int, steps: int, per_call: int, rng: np.random.Generator
) -> Iterator[Array]:
    """(batches, batch_size) row numbers for each call, from one shuffled epoch after another."""
    waiting = np.empty(0, np.int64)
    for done in range(0, steps, per_call):
        needed = min(per_call, steps - done) * batch_size
        epochs = -(-(needed - len(waiting)) // count)
        waiting = np.concatenate([waiting, *(rng.permutation(count) for _ in range(epochs))])
        yield waiting[:needed].reshape(-1, batch_size)
        waiting = waiting[needed:]
