"""The network's memory of this fetus's beat: matched filters that learn from its early heads.

A beat too faint to recognise still has the shape that it had over the last seconds, and noise
seldom shares it. A slow mean does not survive int8, so the filters are kept here, in float. The
network's `BeatMemory` layer does the same sums in training.

Each memory has a slow and a fast filter, and gives each frame six pairs of values, slow then fast.

1. The filter's highest response in the frame, over its mean size in the tick.
2. The slow filter's response one or more usual intervals earlier, which says that a beat is due.
3. The log number of beats learnt.
4. Their mean response.
5. How well they keep one distance from the mother's beats, as what is left of her waves does.
6. How well they keep one distance from each other, as a heart does and noise does not.
"""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from data_prep.record import Array
from data_prep.views.base import Feedback
from data_prep.views.cancelling.layout import (
    CHANNELS,
    EARLY_DELAY,
    FETAL,
    FRAME,
    FRAMES,
    LEAD_ROWS,
    LEADS,
    MATERNAL,
    MEMORIES,
    OUTPUTS,
)
from data_prep.views.conditioning import FEATURE_LIMIT, TICK

REACH = 7
"""Samples on either side of a beat that a filter reads."""
TAPS = (2 * REACH + 1) * LEADS
LAG = EARLY_DELAY * FRAME + REACH
KEPT = (0.93, 0.7)
"""The shares of the slow and the fast filter that outlast a tick."""
PEAK_FRAMES = 3
"""A beat is learnt where its logit plus the slow response is highest within this many frames."""
UNDER_MOTHER = 0.8
"""The weight that a beat's shape loses on top of a maternal beat."""
LAGS = 64
"""Frames over which the beats are cross-correlated with the mother's and with themselves."""
MATERNAL_LEAD = 15
"""The first of these lags, in frames before her beat."""
SHORTEST_INTERVAL = 11
"""The first of these lags, in frames after a fetal beat."""
INTERVAL_POWER = 4
"""Sharpens the autocorrelation, so that only its peaks count as usual intervals."""
LEAST_INTERVALS = 1e-12
PRIOR_BEATS = 0.5
LEAST_LENGTH = 1e-6
NOISE_FLOOR = 0.1
"""Added to a response's mean size, lest a tick that is mostly flat make it huge."""
RESPONSE_SCALE = 0.4
SUMMARY_SCALES = (0.5, 0.4, 4.0, 4.0)
"""They bring each value into the range of the other inputs, with which it shares int8."""
HISTORY = LAGS - 1 + SHORTEST_INTERVAL

_SPEEDS = len(KEPT)
_KEPT = np.array(KEPT, np.float32)[:, None]
_SCALES = np.repeat([RESPONSE_SCALE] * 2 + [*SUMMARY_SCALES], _SPEEDS).astype(np.float32)[:, None]
_FRAMES = np.arange(FRAMES)
_MEAN = np.full(TICK, 1 / TICK, np.float32)
_max, _sum = np.maximum.reduce, np.add.reduce


class BeatMemory:
    """The arrays are tiny, so NumPy's cost is per call: views are made once, and written to."""

    def __init__(self) -> None:
        self._tail = np.zeros((LAG, LEADS), np.float32)
        # All that a filter has learnt is one row, which ages at once and takes in a tick's lesson.
        self._learnt = np.zeros((MEMORIES, _SPEEDS, TAPS + 2 * LAGS + 2), np.float32)
        self._lesson = np.zeros((MEMORIES, 1, TAPS + 2 * LAGS + 2), np.float32)
        self._shapes, by_lag, self._counts, self._heights = _parts(self._learnt)
        self._by_lag, self._intervals = by_lag, by_lag[:, :, 1]
        self._new_shape, new_by_lag, self._new_count, _ = _parts(self._lesson)

        recent = np.zeros((4, MEMORIES, HISTORY + FRAMES), np.float32)
        self._history, self._next_history = recent[..., :HISTORY], recent[..., FRAMES:]
        self._hearts = recent[:2, :, HISTORY:]
        self._maternal, self._fetal, self._weights, self._slow = recent[..., HISTORY:]
        self._earlier = sliding_window_view(recent[3], FRAMES, axis=1)[:, :LAGS]
        self._correlations = []
        for memory, (maternal, fetal, weights, _) in enumerate(recent.swapaxes(0, 1)):
            early = weights[HISTORY - MATERNAL_LEAD : -MATERNAL_LEAD]
            self._correlations += [
                (new_by_lag[memory, 0, 0], maternal[SHORTEST_INTERVAL:], early),
                (new_by_lag[memory, 0, 1], fetal[:-SHORTEST_INTERVAL], weights[HISTORY:]),
            ]
        scores = np.full((MEMORIES, FRAMES + 2 * PEAK_FRAMES), -np.inf, np.float32)
        self._scores = scores[:, PEAK_FRAMES:-PEAK_FRAMES]
        self._nearby = sliding_window_view(scores, FRAMES, axis=1)

        self._values = np.zeros((MEMORIES, CHANNELS, FRAMES), np.float32)
        pairs = self._values.reshape(MEMORIES, -1, _SPEEDS, FRAMES)
        self._highest, self._due, self._summary = pairs[:, 0], pairs[:, 1], pairs[:, 2:]
        self._means = np.zeros((*self._summary.shape[:-1], 1), np.float32)
        self._log_count, self._mean_height = self._means[:, 0], self._means[:, 1]
        self._lockings = self._means[:, 2:].swapaxes(1, 2)[..., 0]

    def over(self, whitened: Array) -> Feedback:
        """The feedback for the next (ticks, leads, samples)."""
        signal = np.concatenate([self._tail, whitened.transpose(0, 2, 1).reshape(-1, LEADS)])
        self._tail = signal[-LAG:].copy()
        patches = sliding_window_view(signal.ravel(), TAPS)[: whitened.size : LEADS]
        return _PieceFeedback(self, patches.reshape(-1, FRAMES, FRAME, TAPS).swapaxes(1, 2))

    def recall(self, patches: Array, inputs: Array) -> None:
        """`patches` is (place in the frame, frames, taps): the signal around each sample."""
        self._patches, shapes = patches.reshape(TICK, TAPS), self._shapes.reshape(-1, TAPS)
        responses = shapes @ self._patches.T
        noise = np.abs(responses) @ _MEAN + NOISE_FLOOR * np.sqrt(np.vecdot(shapes, shapes))
        self._responses = responses.reshape(MEMORIES, _SPEEDS, FRAME, FRAMES)
        noise = (noise + LEAST_LENGTH).reshape(MEMORIES, _SPEEDS, 1)
        np.divide(_max(self._responses, 2), noise, out=self._highest)

        self._history[:] = self._next_history
        self._slow[:] = self._highest[:, 0]
        intervals = self._intervals**INTERVAL_POWER
        intervals /= _sum(intervals, 2, keepdims=True) + LEAST_INTERVALS
        np.matmul(intervals, self._earlier.copy(), out=self._due)

        counts = self._counts + PRIOR_BEATS
        np.log(counts, out=self._log_count)
        np.divide(self._heights, counts, out=self._mean_height)
        np.divide(_max(self._by_lag, 3), counts, out=self._lockings)
        self._summary[:] = self._means
        rows = inputs[LEAD_ROWS:].reshape(MEMORIES, FRAMES, CHANNELS)
        rows[:] = np.minimum(self._values * _SCALES, FEATURE_LIMIT).swapaxes(1, 2)

    def learn(self, outputs: Array) -> None:
        logits = outputs[: MEMORIES * FRAMES].reshape(MEMORIES, FRAMES, OUTPUTS).transpose(2, 0, 1)
        logits = logits[MATERNAL :: FETAL - MATERNAL].copy()
        self._hearts[:] = 0.5 + 0.5 * np.tanh(0.5 * logits)
        self._scores[:] = scores = logits[1] + self._slow
        self._weights[:] = weights = np.square(self._fetal) * (scores >= _max(self._nearby, 1))
        beats = self._patches.take(self._responses[:, 0].argmax(1) * FRAMES + _FRAMES, 0)

        shares = weights * (1 - UNDER_MOTHER * self._maternal)
        np.matmul(shares[:, None], beats, out=self._new_shape)
        _sum(weights, 1, out=self._new_count[:, 0, 0])
        for by_lag, probabilities, learnt in self._correlations:
            by_lag[:] = np.correlate(probabilities, learnt)
        self._learnt *= _KEPT
        self._learnt += self._lesson
        self._heights += self._highest @ weights[:, :, None]


def _parts(rows: Array) -> tuple[Array, Array, Array, Array]:
    """Views of the shape, the two correlations by lag, the count and the sum of the heights."""
    shapes, by_lag, counts, heights = np.split(rows, [TAPS, -2, -1], axis=2)
    return shapes, by_lag.reshape(MEMORIES, -1, 2, LAGS), counts, heights


class _PieceFeedback:
    def __init__(self, memory: BeatMemory, patches: Array) -> None:
        self._memory, self._patches = memory, patches

    def recall(self, row: int, inputs: Array) -> None:
        self._memory.recall(self._patches[row], inputs)

    def learn(self, outputs: Array) -> None:
        self._memory.learn(outputs)
