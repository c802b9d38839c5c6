"""Where to cancel: the large, wide complexes, which are the mother's.

These need not be all hers, nor hers alone. The network also sees the leads as they were, and it is
the network that reports her beats.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from data_prep.record import Array, Samples
from data_prep.signal.resample import StridedFir
from data_prep.views.conditioning import TICK

LOW_PASS_REACH = 4
SMOOTHING_REACH = 9
PEAK_REACH = 45
"""A QRS is the largest within this many samples."""
QRS_DELAY = LOW_PASS_REACH + SMOOTHING_REACH + PEAK_REACH
"""A QRS is found this many samples after its centre."""
LEVEL_TICKS = 5
"""A lead's level is the median of the peak power in this many ticks."""
LEAST_POWER = 0.13
"""The least smoothed power of a QRS, over the level. An ordinary one has about 0.4."""


def hann(reach: int) -> Array:
    window = np.hanning(2 * reach + 3)[1:-1]
    return np.asarray(window / window.sum())


_LOW_PASS = StridedFir(hann(LOW_PASS_REACH))
_SMOOTHING = hann(SMOOTHING_REACH)


class Complexes(NamedTuple):
    at: Samples
    """Samples from the start of the first tick: from -QRS_DELAY on."""
    levels: Array
    """(ticks, leads): the usual peak power, 0 for a flat lead."""


class QrsFinder:
    def __init__(self, n_leads: int) -> None:
        self._signal = np.zeros((2 * LOW_PASS_REACH, n_leads))
        self._peaks = np.zeros((LEVEL_TICKS - 1, n_leads))
        self._power = np.zeros(2 * (SMOOTHING_REACH + PEAK_REACH))

    def __call__(self, signal: Array, precisions: Array) -> Complexes:
        """Take whole ticks of (samples, leads), and each lead's inverse noise power in each."""
        signal = np.concatenate([self._signal, signal])
        self._signal = signal[-len(self._signal) :]
        power = _LOW_PASS(signal).reshape(len(precisions), TICK, -1).transpose(0, 2, 1).copy()
        power *= power
        peaks = power.max(axis=2) * (precisions > 0)
        levels = self._levels(peaks)
        total = (levels * precisions).sum(axis=1, keepdims=True)
        weights = precisions / np.where(total > 0, total, 1)
        joined = np.concatenate([self._power, (weights[:, None] @ power).ravel()])
        self._power = joined[-len(self._power) :]

        smooth = np.convolve(joined, _SMOOTHING, "valid")
        middle = smooth[PEAK_REACH:-PEAK_REACH]
        before = np.maximum(smooth[PEAK_REACH - 1 : -PEAK_REACH - 1], LEAST_POWER)
        tops = np.flatnonzero(
            (middle > before) & (middle >= smooth[PEAK_REACH + 1 : 1 - PEAK_REACH])
        )
        largest = sliding_window_view(smooth, 2 * PEAK_REACH + 1)[tops].argmax(axis=1)
        return Complexes(tops[largest == PEAK_REACH] - QRS_DELAY, levels)

    def _levels(self, peaks: Array) -> Array:
        history = np.concatenate([self._peaks, peaks])
        self._peaks = history[len(peaks) :]
        recent = np.sort(sliding_window_view(history, LEVEL_TICKS, axis=0), axis=2)
        middle = LEVEL_TICKS - 1 - (recent > 0).sum(axis=2, keepdims=True) // 2
        levels = np.take_along_axis(recent, middle, axis=2)
        return np.asarray(levels[:, :, 0] * (peaks > 0))
