"""Records to shuffled batches for tf.data, in memory that does not grow with the data set."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import chain, count
from typing import Any

import numpy as np

from data_prep.datasets.sampling import BoundedCache, simulated_records, stretch, stretch_count
from data_prep.errors import InputError
from data_prep.record import Array, Record
from data_prep.views.base import View

Examples = tuple[Array, Array]
"""Inputs and targets, one row per example."""
Augment = Callable[[Record, np.random.Generator], Record]

MEMORY_BYTES = 256 * 2**20
"""The bound on each of: cached records, cached examples, the shuffle buffer."""
CHUNK_BYTES = 16 * 2**20
CACHED_DRAWS = 4
"""Without augmentation, a stretch's examples are drawn this many times, then reused."""
MAX_BARREN_DRAWS = 50


class ExampleSource:
    """An endless supply of training examples. With no records, all are simulated."""

    def __init__(
        self,
        view: View,
        records: Sequence[Record] = (),
        *,
        augment: Augment | None = None,
        simulated_share: float = 0.0,
    ) -> None:
        self._view, self._records, self._augment = view, records, augment
        self._share = simulated_share if len(records) else 1.0
        self._read = BoundedCache[Record](MEMORY_BYTES, lambda record: record.signal.nbytes)
        self._made = BoundedCache[Examples](MEMORY_BYTES, _bytes)

    def draws(self, rng: np.random.Generator) -> Iterator[Examples]:
        """One record's examples at a time, with `simulated_share` of all rows simulated."""
        real = self._fruitful(self._real(rng), max(MAX_BARREN_DRAWS, 2 * len(self._records)))
        simulated = self._fruitful(self._simulated(rng), MAX_BARREN_DRAWS)
        rows = simulated_rows = 0
        while True:
            simulate = self._share == 1 or simulated_rows < self._share * rows
            examples = next(simulated if simulate else real)
            rows += len(examples[0])
            simulated_rows += len(examples[0]) * simulate
            yield examples

    def _real(self, rng: np.random.Generator) -> Iterator[Callable[[], Examples]]:
        stretches = [
            (index, number)
            for index in range(len(self._records))
            for number in range(stretch_count(self._record(index).duration_s))
        ]
        for epoch in count():
            for at in rng.permutation(len(stretches)):
                index, number = stretches[int(at)]
                make = partial(self._from_stretch, index, number, rng)
                if self._augment is None:
                    make = partial(self._made.get, (at, epoch % CACHED_DRAWS), make)
                yield make

    def _simulated(self, rng: np.random.Generator) -> Iterator[Callable[[], Examples]]:
        while True:
            yield partial(self._view.examples, simulated_records(1, rng)[0], rng)

    def _record(self, index: int) -> Record:
        return self._read.get(index, lambda: self._records[index])

    def _from_stretch(self, index: int, number: int, rng: np.random.Generator) -> Examples:
        record = self._record(index)
        if self._augment:
            record = self._augment(record, rng)
        return self._view.examples(stretch(record, number, rng), rng)

    @staticmethod
    def _fruitful(makers: Iterator[Callable[[], Examples]], patience: int) -> Iterator[Examples]:
        barren, reason = 0, "Give longer records, with labelled beats."
        while barren < patience:
            make = next(makers)
            barren += 1
            try:
                examples = make()
            except InputError as error:  # Such as too few leads, which a draw may have.
                reason = str(error)
                continue
            if len(examples[0]):
                barren = 0
                yield examples
        raise InputError(f"The records give no training examples. {reason}")


def shuffled(draws: Iterator[Examples], size: int, rng: np.random.Generator) -> Iterator[Examples]:
    """Pass endless examples through a buffer of `size` rows: each new row evicts a random one."""
    first = next(draws)
    size = max(min(size, MEMORY_BYTES * len(first[0]) // _bytes(first)), 1)
    inputs, targets = (np.empty((size, *part.shape[1:]), np.float32) for part in first)
    filled = 0
    for new_inputs, new_targets in chain([first], draws):
        order = rng.permutation(len(new_inputs))
        kept, order = order[: size - filled], order[size - filled :]
        inputs[filled : filled + len(kept)] = new_inputs[kept]
        targets[filled : filled + len(kept)] = new_targets[kept]
        filled += len(kept)
        for at in range(0, len(order), size):
            rows = order[at : at + size]
            slots = rng.choice(size, len(rows), replace=False)
            yield inputs[slots], targets[slots]
            inputs[slots], targets[slots] = new_inputs[rows], new_targets[rows]


def chunked(
    examples: Iterator[Examples], batch_size: int, steps: int, steps_per_chunk: int
) -> Iterator[Examples]:
    """`steps` batches in all, stacked into chunks of (batches, batch_size, ...)."""
    held = [next(examples)]
    fitting = CHUNK_BYTES * len(held[0][0]) // (_bytes(held[0]) * batch_size)
    per_chunk = max(min(steps_per_chunk, fitting), 1)
    for done in range(0, steps, per_chunk):
        rows = min(per_chunk, steps - done) * batch_size
        missing = rows - len(held[0][0])
        while missing > 0:
            held.append(next(examples))
            missing -= len(held[-1][0])
        inputs, targets = held[0] if len(held) == 1 else joined(held)
        held = [(inputs[rows:], targets[rows:])]
        yield (
            inputs[:rows].reshape(-1, batch_size, *inputs.shape[1:]),
            targets[:rows].reshape(-1, batch_size, *targets.shape[1:]),
        )


def prefetched(chunks: Iterator[Examples]) -> Iterator[tuple[Any, Any]]:
    """Tensors from a tf.data pipeline that makes the next chunk while this one is trained on."""
    import tensorflow as tf

    first = next(chunks)
    failures: list[Exception] = []

    def generate() -> Iterator[Examples]:
        yield first
        try:
            yield from chunks
        except Exception as error:  # tf.data would bury it in an error of its own.
            failures.append(error)

    signature = tuple(tf.TensorSpec((None, *part.shape[1:])) for part in first)
    dataset = tf.data.Dataset.from_generator(generate, output_signature=signature).prefetch(1)
    # There is nothing to tune, and the tuner can sleep through the end for up to a minute.
    options = tf.data.Options()
    options.autotune.enabled = False
    yield from dataset.with_options(options)
    if failures:
        raise failures[0]


def fixed_examples(
    view: View, records: Sequence[Record], rows: int, rng: np.random.Generator
) -> Examples | None:
    """At most about `rows` examples, an equal share from each record; None if they give none."""
    parts = []
    for record in records:
        stretches = stretch_count(record.duration_s)
        numbers = rng.permutation(stretches)[:4]
        for number in numbers:
            try:
                inputs, targets = view.examples(stretch(record, int(number), rng), rng)
            except InputError:
                continue
            if len(inputs):
                fitting = MEMORY_BYTES * len(inputs) // _bytes((inputs, targets))
                share = -(-min(rows, fitting) // (len(records) * len(numbers)))
                chosen = rng.permutation(len(inputs))[:share]
                parts.append((inputs[chosen], targets[chosen]))
    return joined(parts) if parts else None


def joined(parts: Sequence[Examples]) -> Examples:
    inputs, targets = zip(*parts, strict=True)
    return np.concatenate(inputs), np.concatenate(targets)


def _bytes(examples: Examples) -> int:
    return int(examples[0].nbytes + examples[1].nbytes)
