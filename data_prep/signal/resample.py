"""Changing the sampling rate without delay, whole or block by block.

NumPy only: importing scipy.signal takes longer than a whole run on a short record.
"""

from __future__ import annotations

from fractions import Fraction
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import as_strided

from data_prep.record import Array

CUTOFF = 0.38
"""The low-pass filter's -6 dB point, as a share of the lower rate."""
REACH = 5
"""The filter's half length, in samples of the lower rate."""


def rate_ratio(fs: float, new_fs: float) -> tuple[int, int]:
    """(up, down) with new_fs / fs = up / down: exact for rates given to 0.01 Hz."""
    ratio = Fraction(fs / new_fs).limit_denominator(round(100 * new_fs))
    return ratio.denominator, ratio.numerator


def low_pass(distance: Array) -> Array:
    """The filter's unnormalised response, at distances in samples of the lower rate."""
    window = np.cos(np.pi / 2 * np.clip(distance / (REACH + 1), -1, 1)) ** 2
    return np.asarray(np.sinc(2 * CUTOFF * distance) * window)


@lru_cache(maxsize=16)
def polyphase_taps(up: int, down: int) -> Array:
    """(up, 2 * half + 1) taps. Row p gives the output p / up of a sample after the centre tap."""
    stretch = max(down / up, 1.0)
    half = int(np.ceil(REACH * stretch))
    distance = (np.arange(-half, half + 1) - np.arange(up)[:, None] / up) / stretch
    taps = low_pass(distance)
    return np.asarray(taps / taps.sum(axis=1, keepdims=True))


class StridedFir:
    """A FIR filter as a banded matrix, which lets BLAS do the work."""

    _GROUP = 25

    def __init__(self, taps: Array, stride: int = 1) -> None:
        self._stride, self._length = stride, len(taps)
        self._band = np.zeros((self._GROUP, (self._GROUP - 1) * stride + len(taps)))
        for row in range(self._GROUP):
            self._band[row, row * stride : row * stride + len(taps)] = taps

    def __call__(self, signal: Array) -> Array:
        """Every output whose taps lie wholly inside (samples, leads)."""
        count = (len(signal) - self._length) // self._stride + 1
        groups, hop, span = (
            -(-count // self._GROUP),
            self._GROUP * self._stride,
            self._band.shape[1],
        )
        if missing := max((groups - 1) * hop + span - len(signal), 0):
            signal = np.concatenate([signal, np.zeros((missing, signal.shape[1]))])
        signal = np.ascontiguousarray(signal)
        row, column = signal.strides
        windows = as_strided(signal, (groups, span, signal.shape[1]), (hop * row, row, column))
        return np.asarray(self._band @ windows).reshape(-1, signal.shape[1])[:count]


class Resampler:
    """Output k lies at time k / new_fs. Each end of the signal is extended by its last value."""

    def __init__(self, fs: float, new_fs: float) -> None:
        self._up, self._down = rate_ratio(fs, new_fs)
        self._taps = polyphase_taps(self._up, self._down)
        self._half = self._taps.shape[1] // 2
        self._decimate = StridedFir(self._taps[0], self._down) if self._up == 1 else None
        self._held: list[Array] = []
        self._held_from = -self._half
        self._received = 0
        self._made = 0

    def push(self, samples: Array, at_least: int = 1) -> Array:
        """The outputs that (samples, leads) completes, once there are `at_least` of them."""
        if len(samples):
            if not self._held:
                self._held.append(np.repeat(samples[:1], self._half, axis=0))
            self._held.append(samples)
            self._received += len(samples)
        end = self._outputs_before(self._received - self._half)
        if end - self._made >= at_least:
            return self._make(end)
        if len(samples):
            self._held[-1] = samples.copy()  # The caller may refill its buffer.
        return np.empty((0, samples.shape[1]))

    def flush(self) -> Array:
        """The remaining outputs. Needs at least one sample to have been pushed."""
        self._held.append(np.repeat(self._held[-1][-1:], self._half, axis=0))
        return self._make(self._outputs_before(self._received))

    def _outputs_before(self, sample: int) -> int:
        return max(-(-sample * self._up // self._down), 0)

    def _make(self, end: int) -> Array:
        held = np.concatenate(self._held, dtype=np.float64)
        count, width = end - self._made, self._taps.shape[1]
        if count == 0:
            return held[:0]
        if self._decimate is not None:
            made = self._decimate(held)[:count]
        else:
            centre, phase = np.divmod(np.arange(self._made, end) * self._down, self._up)
            first = centre - self._half - self._held_from
            windows = np.lib.stride_tricks.sliding_window_view(held, width, axis=0)
            made = np.concatenate(
                [
                    (windows[first[at : at + 4096]] @ self._taps[phase[at : at + 4096], :, None])
                    for at in range(0, count, 4096)
                ]
            )[:, :, 0]
        keep_from = end * self._down // self._up - self._half
        self._held = [held[keep_from - self._held_from :].copy()]
        self._held_from, self._made = keep_from, end
        return made


def resample(signal: Array, fs: float, new_fs: float) -> Array:
    """(samples, leads) or (samples,) at `new_fs`. An unchanged rate leaves it unfiltered."""
    if fs == new_fs or len(signal) == 0:
        return np.asarray(signal, dtype=np.float64)
    if signal.ndim == 1:
        return resample(signal[:, None], fs, new_fs)[:, 0]
    resampler = Resampler(fs, new_fs)
    return np.concatenate([resampler.push(signal), resampler.flush()])
