"""Timing each beat between samples, against the running mean of the beats before it.

The mean is kept unwhitened and whitened anew for each tick's noise. Kept whitened, it would shift
a little whenever the noise changed. Its centre is wherever the first faint beats left it, so the
mean move is taken off again: the network places the beats, and the mean spaces them.
"""

from __future__ import annotations

import math

import numpy as np

from data_prep.record import Array
from data_prep.views.cancelling.layout import LEADS
from data_prep.views.cancelling.view import PREDICTION_ORDER
from zoo.decoders.base import vertex

REACH = 8
"""Samples on either side of a beat that are compared with the mean."""
SEARCH = 4
"""Samples by which a beat may move."""
PULL = 0.04
"""The response that a move costs, per square sample. It keeps a faint beat near its first time."""
KEPT = 0.95
"""The share of the mean's weight that outlasts a tick."""
PRIOR_BEATS = 1.0
"""The mean move counts so many more beats that did not move."""
LEEWAY = 0.75
"""Samples of the mean move that stay, so that its own noise does not reach the intervals."""
HALF_UP = 0.501
"""Rounds a sample. Peaks of int8 logits often lie halfway, where C must decide the same."""
BEFORE = REACH + PREDICTION_ORDER
"""The mean starts earlier, because whitening uses up its first samples."""
LENGTH = BEFORE + REACH + 1

_COSTS = PULL * np.arange(-SEARCH, SEARCH + 1) ** 2
_SEARCHED = (LENGTH + 2 * SEARCH + 2) * LEADS
# The mean as the whitener's lagged leads: (lag, lead) by tap.
_LAGGED = np.arange((PREDICTION_ORDER + 1) * LEADS)[:, None] + LEADS * np.arange(2 * REACH + 1)


class BeatAligner:
    def __init__(self) -> None:
        self._sum = np.zeros((LENGTH, LEADS))
        self._weight = np.full(LEADS, 1e-30)
        self._moves = self._moved = 0.0
        """The weighted sum of the beats' moves, and of their weights."""

    def align(
        self,
        residual: Array,
        whitening: Array,
        precisions: Array,
        beats: list[tuple[float, float]],
    ) -> list[float]:
        """Take one tick's beats as (sample of `residual`, weight), and return their new samples.

        `residual` is (samples, leads). Weighing by `precisions` keeps artefacts out of the mean.
        """
        taps = whitening @ (self._sum / self._weight).take(_LAGGED)
        length = math.sqrt(np.vdot(taps, taps))
        matched = np.bincount(_LAGGED.ravel(), (whitening.T @ taps).ravel())
        self._sum *= KEPT
        self._weight = KEPT * self._weight + 1e-30
        self._moves, self._moved = KEPT * self._moves, KEPT * self._moved
        aligned, samples, costs = [], residual.ravel(), length * _COSTS
        for at, weight in beats:
            nearest = int(at + HALF_UP)
            if length > 0:
                first = (nearest - BEFORE - SEARCH - 1) * LEADS
                responses = np.correlate(samples[first : first + _SEARCHED], matched)[::LEADS]
                best = int((responses[1:-1] - costs).argmax()) + 1
                nearest += best - SEARCH - 1
                move = nearest + vertex(*responses[best - 1 : best + 2].tolist()) - at
                self._moves, self._moved = self._moves + weight * move, self._moved + weight
                usual = self._moves / (self._moved + PRIOR_BEATS)
                at += move - usual + min(max(usual, -LEEWAY), LEEWAY)
            aligned.append(at)
            weights = weight * precisions
            self._sum += weights * residual[nearest - BEFORE : nearest + REACH + 1]
            self._weight += weights
        return aligned
