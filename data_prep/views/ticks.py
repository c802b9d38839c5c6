"""What the streaming views share: samples gathered into ticks, and targets around beats."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from data_prep.record import Array
from data_prep.signal.resample import Resampler
from data_prep.views.base import Piece
from data_prep.views.conditioning import FS, TICK


class TickStream(ABC):
    """Resamples to FS, and hands on whole ticks with `margin` more samples at each end."""

    _MOST_TICKS = 40
    """Ticks worked on at once: enough to spread NumPy's overhead, few enough to stay in cache."""

    def __init__(self, fs: float, n_leads: int, margin: int = 0) -> None:
        self._fs, self._margin = fs, margin
        self._resampler = Resampler(fs, FS)
        self._held = np.empty((0, n_leads))
        self._offset: Array | None = None
        self._received = 0
        self._ticks = 0

    @abstractmethod
    def _piece(self, signal: Array, end_s: float) -> Piece:
        """`signal` is (samples, leads). `end_s` is infinite until the recording has ended."""

    def push(self, samples: Array) -> list[Piece]:
        pieces = []
        stretch, needed = round(self._MOST_TICKS * self._fs), TICK + 2 * self._margin
        for start in range(0, len(samples), stretch):
            if self._offset is None:
                self._offset = samples[0].astype(np.float64)
            given = samples[start : start + stretch]
            # Repeated first: NumPy broadcasts slowly over rows of only a few leads.
            block = np.repeat(self._offset[None], len(given), axis=0)
            np.subtract(given, block, out=block)
            self._received += len(block)
            wanted = needed - max(len(self._held), self._margin)
            self._hold(self._resampler.push(block, at_least=wanted))
            if len(self._held) >= needed:
                pieces.append(self._piece(self._whole_ticks(), np.inf))
        return pieces

    def flush(self) -> list[Piece]:
        if not self._received:
            return []
        self._hold(self._resampler.flush())
        end_s = self._received / self._fs
        # One more second of flat signal pushes the last beats through the network.
        ticks = int(np.ceil(end_s)) + 1 - self._ticks
        padding = ticks * TICK + 2 * self._margin - len(self._held)
        self._hold(np.repeat(self._held[-1:], padding, axis=0))
        return [self._piece(self._whole_ticks(), end_s)]

    def _hold(self, resampled: Array) -> None:
        if len(resampled):
            before = self._held if len(self._held) else resampled[[0] * self._margin]
            self._held = np.concatenate([before, resampled])

    def _whole_ticks(self) -> Array:
        count = (len(self._held) - 2 * self._margin) // TICK
        signal = self._held[: count * TICK + 2 * self._margin]
        self._held = self._held[count * TICK :]
        self._ticks += count
        return signal


def beat_distance_s(time_s: Array, beats_s: Array) -> Array:
    """From each time to the nearest beat."""
    beats_s = np.r_[-1e9, beats_s, 1e9]
    after = np.searchsorted(beats_s, time_s)
    return np.asarray(np.minimum(beats_s[after] - time_s, time_s - beats_s[after - 1]))


def bump(sigmas: Array) -> Array:
    return np.asarray(np.exp(-0.5 * np.minimum(sigmas, 8) ** 2))
