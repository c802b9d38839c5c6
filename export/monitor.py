"""A detector fed block by block, as in a monitor."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from data_prep.errors import InputError
from data_prep.formats.source import MAX_FS, MIN_FS
from data_prep.record import Array, Samples
from export.chain import Chain
from zoo.decoders.base import Beats
from zoo.rates import Rates

MIN_DURATION_S = 2.0
_BEAT_TYPES: tuple[DTypeLike, ...] = (np.float64, np.int64, np.float64, np.float64)
_MANY_LEADS = 64
"""A block with more columns than this, and than rows, is taken to be transposed."""


@dataclass(frozen=True, eq=False)
class Detection:
    """Beats and rates. Times and sample numbers count from the first sample of the input."""

    time_s: Array
    sample: Samples
    confidence: Array
    maternal_time_s: Array
    rates: Rates

    @staticmethod
    def join(parts: Sequence[Detection]) -> Detection:
        return Detection(
            np.concatenate([np.empty(0), *(part.time_s for part in parts)]),
            np.concatenate([np.empty(0, np.int64), *(part.sample for part in parts)]),
            np.concatenate([np.empty(0), *(part.confidence for part in parts)]),
            np.concatenate([np.empty(0), *(part.maternal_time_s for part in parts)]),
            Rates.join([part.rates for part in parts]),
        )

    @property
    def empty(self) -> bool:
        return not (len(self.time_s) or len(self.maternal_time_s) or len(self.rates.time_s))


Update = Detection
"""What one push has made final."""


class Collector:
    """Joins updates as they come, so that a day's results are never held twice."""

    def __init__(self) -> None:
        self._beats = [bytearray() for _ in range(4)]
        self._rates = [bytearray() for _ in fields(Rates)]
        self._example = Rates.join([])

    def add(self, update: Update) -> None:
        beats = (update.time_s, update.sample, update.confidence, update.maternal_time_s)
        for store, values, kind in zip(self._beats, beats, _BEAT_TYPES, strict=True):
            store += np.asarray(values, kind).tobytes()
        if len(update.rates.time_s):
            self._example = update.rates
            for store, values in zip(self._rates, vars(update.rates).values(), strict=True):
                store += values.tobytes()

    def detection(self) -> Detection:
        """All the updates as one. No more can be added."""
        time_s, sample, confidence, maternal_s = map(np.frombuffer, self._beats, _BEAT_TYPES)
        count = len(self._rates[0]) // self._example.time_s.itemsize
        rates = (
            np.frombuffer(store, like.dtype).reshape(count, *like.shape[1:])
            for store, like in zip(self._rates, vars(self._example).values(), strict=True)
        )
        return Detection(time_s, sample, confidence, maternal_s, Rates(*rates))


class Monitor:
    """One live recording. Its memory is bounded, and block sizes do not change its beats."""

    def __init__(
        self, open_chain: Callable[[float, int], Chain], fs: float, n_leads: int | None = None
    ) -> None:
        if not isinstance(fs, int | float | np.number) or not MIN_FS <= fs <= MAX_FS:
            raise InputError(
                f"A sampling rate of {fs} Hz cannot be used: fetal beats need at least {MIN_FS:g} "
                f"Hz, and the most is {MAX_FS:g}. Check the rate, or record at another."
            )
        if n_leads is not None and n_leads < 1:
            raise InputError(f"n_leads must be at least 1, not {n_leads}.")
        self.fs, self.n_leads = float(fs), n_leads
        self.n_samples = 0
        self.flat = True
        """Whether no lead has varied yet."""
        self._open_chain = open_chain
        self._chain = None if n_leads is None else open_chain(self.fs, n_leads)
        self._level: Array | float = np.nan
        self._ended = False

    @property
    def duration_s(self) -> float:
        return self.n_samples / self.fs

    def push(self, block: ArrayLike) -> Update:
        """Take (samples, leads), or (samples,) for one lead. NaN marks a missing sample."""
        if self._ended:
            raise InputError("This recording was ended by flush(). Start another with stream().")
        samples = as_samples(block)
        if len(samples) == 0:
            return Update.join([])
        if self._chain is None:
            self._chain = self._open_chain(self.fs, samples.shape[1])
            self.n_leads = samples.shape[1]
        if samples.shape[1] != self.n_leads:
            raise InputError(
                f"This recording has {self.n_leads} leads, but a block of shape "
                f"{np.shape(block)} came. Push blocks of shape (samples, {self.n_leads})."
            )
        if self.flat:
            self._look_for_variation(samples)
        self.n_samples += len(samples)
        return self._update(*self._chain.push(samples))

    def flush(self) -> Update:
        """End the recording, and return the beats that were still open."""
        ended, self._ended = self._ended, True
        if ended or self._chain is None or self.duration_s < MIN_DURATION_S:
            return Update.join([])
        return self._update(*self._chain.flush(self.duration_s))

    def _look_for_variation(self, samples: Array) -> None:
        known = np.where(np.isfinite(samples), samples, np.nan)
        first_known = known[np.isfinite(known).argmax(axis=0), np.arange(known.shape[1])]
        self._level = np.where(np.isnan(self._level), first_known, self._level)
        self.flat = not (np.abs(known - self._level) > 0).any()

    def _update(self, beats: Beats, rates: Rates) -> Update:
        fetal, maternal = (
            (times_s >= 0) & (times_s < self.duration_s)
            for times_s in (beats.fetal_s, beats.maternal_s)
        )
        time_s = beats.fetal_s[fetal]
        sample = np.minimum(np.rint(time_s * self.fs).astype(np.int64), self.n_samples - 1)
        return Update(time_s, sample, beats.confidence[fetal], beats.maternal_s[maternal], rates)


def as_samples(block: ArrayLike) -> Array:
    """`block` as float (samples, leads)."""
    try:
        if np.iscomplexobj(block):
            raise TypeError
        samples = np.ma.filled(np.asanyarray(block, dtype=np.float64), np.nan)
    except (TypeError, ValueError):
        raise InputError("A signal must be an array of real numbers: (samples, leads).") from None
    samples = samples[:, None] if samples.ndim == 1 else samples
    if samples.ndim != 2 or samples.shape[1] == 0:
        raise InputError(f"A signal must have shape (samples, leads), not {samples.shape}.")
    if samples.shape[1] > max(len(samples), _MANY_LEADS):
        raise InputError(
            f"A signal of shape {samples.shape} looks transposed. Give (samples, leads): signal.T"
        )
    return np.asarray(samples)
