"""Taking out samples that no ECG could have: one of them can spoil a whole block's statistics."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from data_prep.record import Array

SPIKE_RATIO = 200.0
"""A spike lies this many usual ranges outside the usual range. Set-a's artefacts reach 30."""
START_S = 2
"""The first seconds have no past, so they are held back and judged by each other."""

_Range = tuple[float, float]


class SpikeRemover:
    """Marks spikes as missing. Block sizes do not matter.

    A lead's usual range is the median over its last three seconds that were not flat, spikes
    included, so a lasting change of level or size is accepted within two seconds.
    """

    def __init__(self, fs: float, n_leads: int) -> None:
        self._fs = fs
        self._past = [deque([(-math.inf, math.inf)] * 3, maxlen=3) for _ in range(n_leads)]
        self._limits = np.outer([-np.inf, np.inf], np.ones(n_leads))
        self._present: list[Array] = []
        """The samples of the present second so far, as they came."""
        self._seconds = self._received = 0
        self._start: list[Array] | None = [np.empty((0, n_leads))]

    def push(self, samples: Array) -> Array:
        """(samples, leads) with NaN for all that is unusable. The caller's array is not changed."""
        samples = self._checked(np.asarray(samples, np.float64))
        if self._start is None:
            return samples
        self._start.append(samples.copy())
        return self.flush() if self._received >= START_S * self._fs else samples[:0]

    def flush(self) -> Array:
        """What is still held back. A lead that starts late starts at its own level, not at 0."""
        if self._start is None:
            return np.empty((0, len(self._past)))
        samples, self._start = np.concatenate(self._start), None
        for lead in samples[: math.ceil(START_S * self._fs)].T:
            seconds = [part[np.isfinite(part)] for part in np.split(lead, [math.ceil(self._fs)])]
            if all(len(part) and part.min() < part.max() for part in seconds):
                calmer = min(seconds, key=np.ptp)
                low, high = _limits(float(calmer.min()), float(calmer.max()))
                lead[(lead < low) | (lead > high)] = np.nan
            if len(known := np.flatnonzero(np.isfinite(lead))):
                lead[: known[0]] = lead[known[0]]
        return samples

    def _checked(self, samples: Array) -> Array:
        self._received += len(samples)
        first, end = (math.ceil((self._seconds + more) * self._fs) for more in (0, 1))
        floors, ceilings = self._limits
        if self._received < end and ((samples > floors) & (samples < ceilings)).all():
            self._present.append(samples.copy())
            return samples
        given = np.concatenate([*self._present, samples]) if self._present else samples
        # A large block is copied only if it must change: new memory costs more than the checks.
        infinite = np.isinf(given)
        checked = np.where(infinite, np.nan, given) if infinite.any() else given
        starts = [0]
        while (end := math.ceil((self._seconds + 1) * self._fs)) <= self._received:
            starts.append(end - first)
            self._seconds += 1
        self._present = [given[starts[-1] :].copy()] if starts[-1] < len(given) else []
        inside = [start for start in starts if start < len(given)]
        for at, past in enumerate(self._past):
            lead = np.ascontiguousarray(checked[:, at])
            lows, highs = (f.reduceat(lead, inside).tolist() for f in (np.fmin, np.fmax))
            least, most = _usual_limits(past)
            seconds = zip(starts, [*starts[1:], None], lows, highs, strict=False)
            for start, stop, low, high in seconds:
                if low < least or high > most:
                    checked = given.copy() if checked is given else checked
                    part = checked[start:stop, at]
                    part[(part < least) | (part > most)] = np.nan
                if stop and low < high:
                    past.append((low, high))
                    least, most = _usual_limits(past)
            self._limits[:, at] = least, most
        return samples if checked is given else checked[len(given) - len(samples) :]


def _usual_limits(past: deque[_Range]) -> _Range:
    first, second, third = past
    low = sorted((first[0], second[0], third[0]))[1]
    return _limits(low, sorted((first[1], second[1], third[1]))[1])


def _limits(low: float, high: float) -> _Range:
    reach = SPIKE_RATIO * (high - low)
    return low - reach, high + reach
