"""One row of beats from a classifier that sees each lead alone."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from data_prep.errors import require_within
from data_prep.record import Array
from data_prep.views.windows import LeadWindows
from zoo.decoders.base import Beats
from zoo.decoders.sliding import SlidingDecoder

STRETCH_S = 6.0
"""Periodicity is measured in stretches this long, over which a heart's rate is nearly steady."""


def fuse(probabilities: Array, weights: Array) -> Array:
    """The weighted mean over the first axis, the leads: Lo and Tsai's eq. 17."""
    return np.asarray(np.average(probabilities, axis=0, weights=weights))


@dataclass(frozen=True)
class FusingDecoder(SlidingDecoder):
    """Lo and Tsai weigh a lead by its accuracy on labelled segments, which a new record lacks.

    How strongly a lead's scores repeat at some heart rate stands in.
    """

    lead_selectivity: float = 4.0
    """A lead's weight is its periodicity to this power. 0 gives the plain mean."""
    min_periodicity: float = 0.0
    """A block has no beats unless this share of the fused score's variance repeats.

    A classifier that sees nothing answers with its base rate, in whose ripples the rhythm prior
    would find a heart. The longer its window, the more of those ripples repeat by chance.
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        require_within(self, "lead_selectivity", 0, 50)
        require_within(self, "min_periodicity", 0, 1)

    def decode(self, outputs: Array, context: LeadWindows) -> Beats:
        if len(outputs) == 0:
            return Beats()
        scores = self.lead_scores(outputs, context)
        repeating, variance = self._periodicity(scores, context.times_s)
        strength = (repeating / np.sqrt(variance)).mean(axis=1) + 1e-9
        on = np.broadcast_to(context.on, scores.shape)
        weights = (strength[:, None] / strength.max()) ** self.lead_selectivity * on
        fused = fuse(scores, weights + 1e-300)
        repeating, variance = self._periodicity(fused[None], context.times_s)
        if repeating.sum() < self.min_periodicity * variance.sum():
            return Beats()
        fused = np.clip(fused, 0, 1) * on.any(axis=0)
        return self.beats(context.times_s, fused, context.plateau_s)

    def lead_scores(self, outputs: Array, context: LeadWindows) -> Array:
        """(leads, windows). Where a lead is off it holds its mean, which has no rhythm."""
        scores = context.scores(outputs)
        on = np.broadcast_to(context.on, scores.shape)
        usual = (scores * on).sum(axis=1) / np.maximum(on.sum(axis=1), 1)
        return np.asarray(np.where(on, scores, usual[:, None]))

    def _periodicity(self, scores: Array, times_s: Array) -> tuple[Array, Array]:
        """By lead and stretch: the top autocovariance at a beat interval, and the variance."""
        length = len(times_s) // max(round((times_s[-1] - times_s[0]) / STRETCH_S), 1)
        stretches = scores[:, : len(times_s) // length * length].reshape(len(scores), -1, length)
        spectrum = np.fft.rfft(stretches - stretches.mean(axis=2, keepdims=True), 2 * length)
        covariance = np.fft.irfft(np.abs(spectrum) ** 2)[..., :length] / length
        lags_s = times_s[:length] - times_s[0]
        possible = (lags_s >= 60 / self.max_bpm) & (lags_s <= 60 / self.min_bpm)
        return covariance[..., possible].max(axis=2, initial=0), covariance[..., 0] + 1e-6
