"""Drawing training records: stretches of real ones, and simulated ones."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from functools import partial
from typing import Generic, TypeVar, overload

import numpy as np

from data_prep.record import Record, Samples
from data_prep.simulator import SCENARIOS, simulate

STRETCH_S = 60.0

Value = TypeVar("Value")


class LazyRecords(Sequence[Record]):
    """Records that are made or read each time that they are asked for."""

    def __init__(self, makers: Sequence[Callable[[], Record]]) -> None:
        self._makers = list(makers)

    @staticmethod
    def of(records: Sequence[Record], indices: Sequence[int] | None = None) -> LazyRecords:
        chosen = range(len(records)) if indices is None else indices
        return LazyRecords([partial(records.__getitem__, int(index)) for index in chosen])

    def __len__(self) -> int:
        return len(self._makers)

    @overload
    def __getitem__(self, index: int) -> Record: ...
    @overload
    def __getitem__(self, index: slice) -> LazyRecords: ...
    def __getitem__(self, index: int | slice) -> Record | LazyRecords:
        if isinstance(index, slice):
            return LazyRecords(self._makers[index])
        return self._makers[index]()

    def __add__(self, other: LazyRecords) -> LazyRecords:
        return LazyRecords(self._makers + other._makers)

    def spread(self, count: int) -> LazyRecords:
        """At most `count` of them, evenly spaced."""
        chosen = np.linspace(0, len(self) - 1, min(count, len(self))).round()
        return LazyRecords([self._makers[int(index)] for index in chosen])


class BoundedCache(Generic[Value]):
    """Keeps what it is given until it is full. Under random draws, evicting would gain nothing."""

    def __init__(self, max_bytes: int, size: Callable[[Value], int]) -> None:
        self._room, self._size = max_bytes, size
        self._values: dict[Hashable, Value] = {}

    @property
    def full(self) -> bool:
        return self._room <= 0

    def get(self, key: Hashable, make: Callable[[], Value]) -> Value:
        if key in self._values:
            return self._values[key]
        value = make()
        if not self.full:
            self._values[key] = value
            self._room -= self._size(value)
        return value


def simulated_record(seed: int) -> Record:
    n_leads = np.random.default_rng([seed, 0]).choice([1, 2, 3, 4], p=[0.06, 0.07, 0.07, 0.8])
    scenario = SCENARIOS["training"]
    return simulate(seed, duration_s=30, fs=500, n_leads=int(n_leads), scenario=scenario).record


def simulated_records(
    count: int, rng: np.random.Generator, make: Callable[[int], Record] | None = None
) -> LazyRecords:
    # Far above the seeds that people type, so that their simulated tests are never trained on.
    seeds = rng.integers(2**40, 2**62, count)
    return LazyRecords([partial(make or simulated_record, int(seed)) for seed in seeds])


def stretch_count(duration_s: float) -> int:
    return max(round(duration_s / STRETCH_S), 1)


def stretch(record: Record, number: int, rng: np.random.Generator) -> Record:
    """About the `number`th minute of a record. A record of about a minute is left whole."""
    count = stretch_count(record.duration_s)
    if count == 1:
        return record
    centre_s = (number + rng.random()) * record.duration_s / count
    start_s = float(np.clip(centre_s - STRETCH_S / 2, 0, record.duration_s - STRETCH_S))
    return excerpt(record, start_s, STRETCH_S)


def excerpt(record: Record, start_s: float, duration_s: float) -> Record:
    start = round(start_s * record.fs)
    end = start + round(duration_s * record.fs)

    def inside(beats: Samples | None) -> Samples | None:
        return None if beats is None else beats[(beats >= start) & (beats < end)] - start

    return replace(
        record,
        signal=record.signal[start:end].copy(),
        fetal_beats=inside(record.fetal_beats),
        maternal_beats=inside(record.maternal_beats),
    )
