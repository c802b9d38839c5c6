"""A matched filter that learns this fetus's beat from the network's confident detections.

The network sees three seconds. A beat too weak to recognise there still has the direction and
shape that it had over the last tens of seconds, and noise seldom shares both.
"""

from __future__ import annotations

import math

import numpy as np

from data_prep.record import Array
from data_prep.views.conditioning import TICK
from data_prep.views.stream import LEADS, PREDICTION_ORDER

REACH = 8
"""Samples on either side of a beat that the filter reads."""
HEIGHT_PRIOR = 0.5
"""The height starts as if this many beats had given no response."""
TAPS = 2 * REACH + 1
SHAPE_BEFORE = REACH + PREDICTION_ORDER
"""The shape starts earlier than the filter, because whitening uses up its first samples."""
SHAPE_SAMPLES = TAPS + PREDICTION_ORDER
# Lays the shape out as the whitener's lagged leads: (lag, lead) by tap.
_LAGGED = np.array(
    [
        lead * SHAPE_SAMPLES + lag + np.arange(TAPS)
        for lag in range(PREDICTION_ORDER + 1)
        for lead in range(LEADS)
    ]
)
_ONES = np.ones(TAPS)


class BeatFilter:
    """The beat is kept unwhitened, and whitened anew for each tick's noise."""

    def __init__(self, shape_kept: float, height_kept: float) -> None:
        self._shape_kept, self._height_kept = shape_kept, height_kept
        self._shape_sum = np.zeros((LEADS, SHAPE_SAMPLES))
        self._shape_weight = np.full((LEADS, 1), 1e-30)
        self._height_sum = 0.0
        self._height_weight = 0.0

    @property
    def height(self) -> float:
        """The response to recent beats, each measured before it was learnt."""
        return max(self._height_sum, 0.0) / (self._height_weight + HEIGHT_PRIOR)

    def respond(self, whitened: Array, whitening: Array, quiet: Array) -> Array:
        """The response at TICK samples, in deviations of its own noise.

        `whitened` is (LEADS, TICK + 2 * REACH); `quiet` weighs the TICK samples.
        """
        taps = whitening @ (self._shape_sum / self._shape_weight).take(_LAGGED)
        # Each tap's row is read one sample later than the last: a correlation, summed over leads.
        products = taps.T @ whitened
        row, sample = products.strides
        response = _ONES @ np.ndarray((TAPS, TICK), float, products, 0, (row + sample, sample))
        size = float(np.abs(response) @ quiet)
        if size <= 0:
            return np.zeros(TICK)
        return np.asarray(response * (math.sqrt(2 / math.pi) * float(quiet.sum()) / size))

    def forget(self) -> None:
        """Age what was learnt by one tick."""
        self._shape_sum *= self._shape_kept
        self._shape_weight *= self._shape_kept
        self._shape_weight += 1e-30
        self._height_sum *= self._height_kept
        self._height_weight *= self._height_kept

    def learn(self, leads: Array, precision: Array, at: int, weight: float) -> None:
        """Take in the beat at sample `at`. Weighing by `precision` keeps artefacts out."""
        weights = weight * precision
        self._shape_sum += weights * leads[:, at - SHAPE_BEFORE : at + REACH + 1]
        self._shape_weight += weights

    def measure(self, response: float, weight: float) -> None:
        self._height_sum += weight * response
        self._height_weight += weight
