"""Training examples from records, one numbered draw at a time, so that draws can run in parallel.

A draw is one stretch of one record, augmented and passed through a view. It depends on its seed
and number alone, never on the draws before it.
"""

from __future__ import annotations

import logging
import math
from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache, partial
from typing import Protocol

import numpy as np

from data_prep.datasets.sampling import BoundedCache, simulated_records, stretch, stretch_count
from data_prep.errors import InputError
from data_prep.record import Array, Record
from data_prep.views.base import View

log = logging.getLogger(__name__)

Examples = tuple[Array, Array]
"""Inputs and targets, one row per example."""
Augment = Callable[[Record, np.random.Generator], Record]

MEMORY_BYTES = 256 * 2**20
"""The bound on each of: cached records, cached examples, the shuffle buffer."""
LEAST_DRAWS_WITHOUT_FETUS = 4
"""In an epoch. Adults differ more from each other than one's minutes do."""
CACHED_DRAWS = 4
"""Without augmentation, a stretch's examples are drawn this many times, then reused."""
MAX_EMPTY_DRAWS = 50


class NoExamples(InputError):
    """One draw gave nothing, as when augmentation leaves too few leads. Others may do better."""


class Draws(Protocol):
    @property
    def sample(self) -> Examples:
        """The first draw that gives examples. Raises InputError if none does."""

    def draw(self, seed: int, number: int) -> Examples:
        """At least one example, or NoExamples."""

    def clear_caches(self) -> None: ...


class SimulatedDraws:
    """Each draw is a new simulated record."""

    def __init__(self, view: View, simulate: Callable[[int], Record] | None = None) -> None:
        self._view, self._simulate = view, simulate

    @cached_property
    def sample(self) -> Examples:
        return _first(partial(self.draw, 0), MAX_EMPTY_DRAWS)

    def draw(self, seed: int, number: int) -> Examples:
        rng = np.random.default_rng([seed, number, 0])
        return _examples(self._view, simulated_records(1, rng, self._simulate)[0], rng)

    def clear_caches(self) -> None:
        """There are none."""


class RecordDraws:
    """Every minute of every record is drawn once in an epoch, in a random order.

    With `most_without_fetus`, those with a fetus are drawn several times if that is what keeps
    the others to their share, and within it a short record counts for a few minutes.
    """

    def __init__(
        self,
        view: View,
        records: Sequence[Record],
        augment: Augment | None,
        seed: int,
        most_without_fetus: float = 1.0,
    ) -> None:
        self._view, self._records, self._augment, self._seed = view, records, augment, seed
        self._reported: set[int] = set()
        self.clear_caches()
        self._stretches: list[tuple[int, int]] = []
        with_fetus = []
        for index in range(len(records)):
            record = self._record(index)
            own = [(index, number) for number in range(stretch_count(record.duration_s))]
            if record.fetal_beats is None or len(record.fetal_beats):
                with_fetus += own
            elif most_without_fetus < 1:
                own *= math.ceil(LEAST_DRAWS_WITHOUT_FETUS / len(own))
            self._stretches += own
        if with_fetus:
            wanted = (len(self._stretches) - len(with_fetus)) / most_without_fetus
            repeats = math.ceil((wanted - len(self._stretches)) / len(with_fetus))
            self._stretches += with_fetus * repeats

    @cached_property
    def sample(self) -> Examples:
        count = len(self._stretches)
        attempts = max(MAX_EMPTY_DRAWS, 2 * count)
        return _first(lambda at: self._make(at % count, [self._seed, at, 1]), attempts)

    def draw(self, seed: int, number: int) -> Examples:
        epoch, place = divmod(number, len(self._stretches))
        at = int(_order(seed, epoch, len(self._stretches))[place])
        try:
            # Fixed beforehand, so that no batch depends on which thread reached the cache first.
            if self._augment or (at + 1) * CACHED_DRAWS * size_of(self.sample) > MEMORY_BYTES:
                return self._make(at, [seed, number, 2])
            key = (self._seed, at, epoch % CACHED_DRAWS, 3)
            return self._made.get(key, partial(self._make, at, key))
        except NoExamples as reason:
            index = self._stretches[at][0]
            if not self._augment and index not in self._reported:
                self._reported.add(index)
                log.warning("Training goes on without all or part of a record. %s", reason)
            raise

    def clear_caches(self) -> None:
        self._read = BoundedCache[Record](MEMORY_BYTES, lambda record: record.signal.nbytes)
        self._made = BoundedCache[Examples](MEMORY_BYTES, size_of)

    def _record(self, index: int) -> Record:
        return self._read.get(index, lambda: self._records[index])

    def _make(self, at: int, seed: Sequence[int]) -> Examples:
        index, number = self._stretches[at]
        record, rng = self._record(index), np.random.default_rng(seed)
        if self._augment:
            try:
                record = self._augment(record, rng)
            except InputError as error:
                raise NoExamples(_naming(record, error)) from error
        return _examples(self._view, stretch(record, number, rng), rng)


def fixed_examples(
    view: View, records: Sequence[Record], rows: int, rng: np.random.Generator
) -> Examples | None:
    """At most about `rows` examples, an equal share from each record; None if they give none."""
    parts = []
    for record in records:
        numbers = rng.permutation(stretch_count(record.duration_s))[:4]
        for number in numbers:
            try:
                inputs, targets = _examples(view, stretch(record, int(number), rng), rng)
            except NoExamples:
                continue
            fitting = MEMORY_BYTES * len(inputs) // size_of((inputs, targets))
            share = -(-min(rows, fitting) // (len(records) * len(numbers)))
            chosen = rng.permutation(len(inputs))[:share]
            parts.append((inputs[chosen], targets[chosen]))
    return joined(parts) if parts else None


def joined(parts: Sequence[Examples]) -> Examples:
    inputs, targets = zip(*parts, strict=True)
    return np.concatenate(inputs), np.concatenate(targets)


def size_of(examples: Examples) -> int:
    """In bytes."""
    return int(examples[0].nbytes + examples[1].nbytes)


def _examples(view: View, record: Record, rng: np.random.Generator) -> Examples:
    try:
        inputs, targets = (np.asarray(part, np.float32) for part in view.examples(record, rng))
    except InputError as error:
        raise NoExamples(_naming(record, error)) from error
    if not len(inputs):
        raise NoExamples(f"{record.name} gives none. Give longer records, with labelled beats.")
    if not (np.isfinite(inputs).all() and np.isfinite(targets).all()):
        raise InputError(
            f"{record.name} gives training examples that are not finite. Check its signal for "
            "huge values, or leave it out."
        )
    return inputs, targets


def _naming(record: Record, error: InputError) -> str:
    return str(error) if str(error).startswith(record.name) else f"{record.name}: {error}"


def _first(draw: Callable[[int], Examples], attempts: int) -> Examples:
    for number in range(attempts):
        try:
            return draw(number)
        except NoExamples as error:
            reason = error
    raise InputError(f"The records give no training examples. {reason}")


@lru_cache(maxsize=8)
def _order(seed: int, epoch: int, count: int) -> Array:
    return np.random.default_rng([seed, epoch, 4]).permutation(count)
