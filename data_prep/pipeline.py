"""The tf.data pipeline from records to batches, in memory that does not grow with the data set."""

from __future__ import annotations

import os
import threading
import weakref
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np

from data_prep.datasets import examples
from data_prep.datasets.examples import (
    Augment,
    Draws,
    Examples,
    NoExamples,
    RecordDraws,
    SimulatedDraws,
    size_of,
)
from data_prep.python_calls import python_calls
from data_prep.record import Record
from data_prep.views.base import View

if TYPE_CHECKING:
    import tensorflow as tf

BatchAugment = Callable[[Any, Any, Any], tuple[Any, Any]]
"""`(inputs, targets, seed) -> (inputs, targets)` on tensors. The seed suits `stateless_` ops."""

INTERLEAVED_DRAWS = 8
MOST_THREADS = 4
"""Views are NumPy code, which holds Python's lock for much of its time."""
LEAST_GROUPS_IN_BATCH = 32
"""tf.data's cost is per element, so the small examples of a large batch are shuffled in groups."""
CHUNK_BYTES = 16 * 2**20
PREFETCH_BYTES = 64 * 2**20
MOST_PREFETCHED_BATCHES = 64


class Pipeline:
    """Endless shuffled batches. With no records, all examples are simulated.

    Each example that is made enters the shuffle buffer `reuse` times. `augment` and the view run
    in several threads at once. The batches depend on `seed` and TensorFlow's global seed alone,
    and each new pass over `dataset` draws new ones.
    """

    def __init__(
        self,
        view: View,
        records: Sequence[Record] = (),
        *,
        batch_size: int,
        shuffle_examples: int,
        seed: int = 0,
        simulated_share: float = 0.0,
        augment: Augment | None = None,
        augment_batch: BatchAugment | None = None,
        reuse: int = 1,
        simulate: Callable[[int], Record] | None = None,
        most_without_fetus: float = 1.0,
    ) -> None:
        import tensorflow as tf

        share = simulated_share if len(records) else 1.0
        sources: list[Draws] = (
            [RecordDraws(view, records, augment, seed, most_without_fetus)] if share < 1 else []
        )
        sources += [SimulatedDraws(view, simulate)] if share > 0 else []
        # Made here, where records that give nothing raise their own error and not TensorFlow's.
        samples = [source.sample for source in sources]
        row_bytes = size_of(samples[0]) // len(samples[0][0])
        self._batch_bytes = batch_size * row_bytes
        self._failures: list[Exception] = []
        group, threads = _group_size(batch_size), min(_usable_cores(), MOST_THREADS)
        seeds = iter(np.random.default_rng(seed).integers(1, 2**31, 5).tolist())
        turns = threading.Semaphore(threads)

        streams = [
            _groups(source, group, reuse, next(seeds), threads, turns, self._failures)
            for source in sources
        ]
        mixed = streams[0]
        if len(streams) > 1:
            mixed = tf.data.Dataset.sample_from_datasets(
                streams, [1.0 - share, float(share)], next(seeds), rerandomize_each_iteration=True
            )
        buffer = min(shuffle_examples, examples.MEMORY_BYTES // row_bytes)
        batches = (
            mixed.shuffle(max(buffer // group, 1), next(seeds))
            .batch(batch_size // group, drop_remainder=True)
            .map(_graph(lambda *parts: tuple(tf.reshape(x, (-1, *x.shape[2:])) for x in parts)))
        )
        if augment_batch:
            random = _random(next(seeds)).batch(2, drop_remainder=True)
            batches = tf.data.Dataset.zip(batches, random).map(
                _graph(lambda batch, random: augment_batch(batch[0], batch[1], random))
            )

        options = tf.data.Options()
        # There is nothing to tune, and the tuner can sleep through the end for up to a minute.
        options.autotune.enabled = False
        # In TensorFlow's shared pool, a view at work would hold up the training step.
        options.threading.private_threadpool_size = threads * len(sources) + 1
        options.threading.max_intra_op_parallelism = 1
        ahead = min(max(PREFETCH_BYTES // self._batch_bytes, 1), MOST_PREFETCHED_BATCHES)
        self.dataset: tf.data.Dataset = (
            batches.apply(tf.data.experimental.assert_cardinality(tf.data.INFINITE_CARDINALITY))
            .prefetch(ahead)
            .with_options(options)
        )
        for source in sources:  # TensorFlow never lets go of a Python function that it has called.
            weakref.finalize(self.dataset, source.clear_caches)

    def chunks(self, most_batches: int) -> tf.data.Dataset:
        """Endless stacks of batches, all of one shape."""
        count = max(min(most_batches, CHUNK_BYTES // self._batch_bytes), 1)
        return self.dataset.batch(count, drop_remainder=True)

    @contextmanager
    def own_errors(self) -> Iterator[None]:
        """Raise a record's failure as it was in Python, and not inside TensorFlow's error."""
        import tensorflow as tf

        try:
            yield
        except tf.errors.OpError:
            if self._failures:
                raise self._failures[0] from None
            raise


def _groups(
    source: Draws,
    group: int,
    reuse: int,
    seed: int,
    threads: int,
    turns: threading.Semaphore,
    failures: list[Exception],
) -> tf.data.Dataset:
    """Endless (group, *example shape) inputs and targets, from several draws in turn."""
    import tensorflow as tf

    shapes = [(group, *part.shape[1:]) for part in source.sample]
    calls = python_calls()

    def make(key: np.int64, number: np.int64) -> Examples:
        draw_seed = int(key) % 2**63
        try:
            with calls.one(), turns:
                made = source.draw(draw_seed, int(number))
        except NoExamples:
            made = source.sample[0][:0], source.sample[1][:0]
        except Exception as error:
            failures.append(error)
            raise
        order = np.random.default_rng([draw_seed, int(number), 5]).permutation(len(made[0]))
        rows = np.resize(order, (-(-len(order) // group), group))
        return made[0][rows], made[1][rows]

    def draw(key: Any, number: Any) -> tuple[Any, ...]:
        parts = tf.numpy_function(make, [key, number], [tf.float32, tf.float32])
        return tuple(tf.ensure_shape(x, (None, *s)) for x, s in zip(parts, shapes, strict=True))

    def numbered(key: Any) -> tf.data.Dataset:
        return tf.data.Dataset.zip(
            tf.data.Dataset.from_tensors(key).repeat(), tf.data.Dataset.counter()
        )

    return (
        _random(seed)
        .take(1)
        .flat_map(_graph(numbered))
        .take_while(_graph(lambda *_: calls.allowed.read_value()))
        .map(_graph(draw), num_parallel_calls=threads, deterministic=True)
        .interleave(
            _graph(lambda *parts: tf.data.Dataset.from_tensor_slices(parts).repeat(reuse)),
            cycle_length=INTERLEAVED_DRAWS,
        )
    )


def _random(seed: int) -> tf.data.Dataset:
    import tensorflow as tf

    return tf.data.Dataset.random(seed, rerandomize_each_iteration=True)


def _graph(function: Callable[..., Any]) -> Any:
    """AutoGraph has nothing to convert here, and would spend seconds on finding that out."""
    import tensorflow as tf

    return tf.autograph.experimental.do_not_convert(function)


def _group_size(batch_size: int) -> int:
    most = max(batch_size // LEAST_GROUPS_IN_BATCH, 1)
    return max(size for size in range(1, most + 1) if batch_size % size == 0)


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
