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

_COUNT, _HEIGHT, _LOCKING = range(3)
_KEPT = np.array(KEPT, np.float32)[:, None]
_SCALES = np.array(SUMMARY_SCALES, np.float32)
_FRAMES = np.arange(FRAMES)
_MEAN = np.full(TICK, 1 / TICK, np.float32)


class BeatMemory:
    def __init__(self) -> None:
        self._tail = np.zeros((LAG, LEADS), np.float32)
        # For each filter, side by side so that they age at once: see the views of it below.
        self._learnt = np.zeros((MEMORIES, len(KEPT), TAPS + 2 * LAGS + len(_SCALES)), np.float32)
        self._shapes = self._learnt[:, :, :TAPS]
        self._by_lag = self._learnt[:, :, TAPS : TAPS + 2 * LAGS].reshape(MEMORIES, -1, 2, LAGS)
        self._sums = self._learnt[:, :, TAPS + 2 * LAGS :]
        # Of each frame: the maternal and the fetal probability, the weight and the slow response.
        self._recent = np.zeros((MEMORIES, 4, HISTORY + FRAMES), np.float32)
        self._earlier = sliding_window_view(self._recent[:, 3], FRAMES, axis=1)[:, :LAGS]
        self._scores = np.full((MEMORIES, FRAMES + 2 * PEAK_FRAMES), -np.inf, np.float32)
        self._nearby = sliding_window_view(self._scores, FRAMES, axis=1)

    def over(self, whitened: Array) -> Feedback:
        """The feedback for the next (ticks, leads, samples)."""
        signal = np.concatenate([self._tail, whitened.transpose(0, 2, 1).reshape(-1, LEADS)])
        self._tail = signal[-LAG:].copy()
        patches = sliding_window_view(signal.ravel(), TAPS)[: whitened.size : LEADS]
        return _PieceFeedback(self, patches.reshape(-1, FRAMES, FRAME, TAPS).swapaxes(1, 2))

    def recall(self, patches: Array, inputs: Array) -> None:
        """`patches` is (place in the frame, frames, taps): the signal around each sample."""
        self._patches, sums = patches.reshape(TICK, TAPS), self._sums
        lengths = np.sqrt(np.vecdot(self._shapes, self._shapes))
        sums[:, :, _LOCKING:] = self._by_lag.max(axis=3)
        responses = self._shapes.reshape(-1, TAPS) @ self._patches.T
        noise = (np.abs(responses) @ _MEAN).reshape(lengths.shape) + NOISE_FLOOR * lengths
        self._responses = responses.reshape(MEMORIES, len(KEPT), FRAME, FRAMES)
        self._highest = self._responses.max(axis=2) / (noise + LEAST_LENGTH)[:, :, None]

        self._recent[:, :, :HISTORY] = self._recent[:, :, FRAMES:]
        self._recent[:, 3, HISTORY:] = self._highest[:, 0]
        intervals = self._by_lag[:, :, 1] ** INTERVAL_POWER
        due = intervals @ self._earlier / (intervals.sum(axis=2, keepdims=True) + LEAST_INTERVALS)

        counts = sums[:, :, _COUNT] + PRIOR_BEATS
        means = sums / counts[:, :, None]
        means[:, :, _COUNT] = np.log(counts)
        rows = inputs[LEAD_ROWS:].reshape(MEMORIES, FRAMES, CHANNELS)
        rows[:, :, : len(KEPT)] = (RESPONSE_SCALE * self._highest).swapaxes(1, 2)
        rows[:, :, len(KEPT) : 2 * len(KEPT)] = (RESPONSE_SCALE * due).swapaxes(1, 2)
        rows[:, :, 2 * len(KEPT) :] = (means * _SCALES).swapaxes(1, 2).reshape(MEMORIES, 1, -1)
        np.minimum(rows, FEATURE_LIMIT, out=rows)

    def learn(self, outputs: Array) -> None:
        logits = outputs[: MEMORIES * FRAMES].reshape(MEMORIES, FRAMES, OUTPUTS).swapaxes(1, 2)
        recent, scores = self._recent, self._scores[:, PEAK_FRAMES:-PEAK_FRAMES]
        recent[:, :2, HISTORY:] = 0.5 + 0.5 * np.tanh(0.5 * logits[:, MATERNAL :: FETAL - MATERNAL])
        maternal, fetal, weights = recent[:, :3, HISTORY:].swapaxes(0, 1)
        np.add(logits[:, FETAL], self._highest[:, 0], out=scores)
        np.multiply(fetal * fetal, scores >= self._nearby.max(axis=1), out=weights)
        beats = self._patches[self._responses[:, 0].argmax(axis=1) * FRAMES + _FRAMES]

        self._learnt *= _KEPT
        self._shapes += (weights * (1 - UNDER_MOTHER * maternal))[:, None] @ beats
        self._sums[:, :, _COUNT] += weights.sum(axis=1, keepdims=True)
        self._sums[:, :, _HEIGHT] += np.vecdot(self._highest, weights[:, None])
        for by_lag, (maternal, fetal, weights, _) in zip(self._by_lag, recent, strict=True):
            early = weights[HISTORY - MATERNAL_LEAD : -MATERNAL_LEAD]
            by_lag[:, 0] += np.correlate(maternal[SHORTEST_INTERVAL:], early)
            by_lag[:, 1] += np.correlate(fetal[:-SHORTEST_INTERVAL], weights[HISTORY:])


class _PieceFeedback:
    def __init__(self, memory: BeatMemory, patches: Array) -> None:
        self._memory, self._patches = memory, patches

    def recall(self, row: int, inputs: Array) -> None:
        self._memory.recall(self._patches[row], inputs)

    def learn(self, outputs: Array) -> None:
        self._memory.learn(outputs)
