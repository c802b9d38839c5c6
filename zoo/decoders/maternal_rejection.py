"""For classifiers that see too little to always tell the mother's beat from the fetus's."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from data_prep.errors import require_within
from data_prep.record import Array
from data_prep.views.traces import TraceWindows
from data_prep.views.windows import LeadWindows
from zoo.decoders.base import Beats
from zoo.decoders.fusion import FusingDecoder

ON_MATERNAL_QRS = 6, 0.05
"""So many beats in a row, each within so many seconds of a maternal beat, are the mother's."""
ON_MATERNAL_WAVE = 8, 0.04
"""So are this many whose lags behind her beats span no more than this: her P or T waves."""
PHASE_S = 0.025
REACH_S = 1.0
"""Further from any of her beats, a time has no place in her cycle."""
SHRINKAGE_CYCLES = 4
"""A mean over few of her cycles is partly the fetus, so it is taken as if this many more were 0."""


@dataclass(frozen=True)
class MaternalRejectionDecoder(FusingDecoder):
    """Where no fetus shows, the most rhythmic scores are the mother's.

    What the scores do in step with her is taken out of them, and beats that still keep step with
    her are dropped.
    """

    maternal_limit: float = 0.3
    """The most that a score is corrected for being in step with the mother.

    A fetus at exactly twice her rate must outlast it.
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        require_within(self, "maternal_limit", 0, 1)

    def lead_scores(self, outputs: Array, context: LeadWindows) -> Array:
        scores = super().lead_scores(outputs, context)
        maternal_s = context.maternal_s if isinstance(context, TraceWindows) else None
        if maternal_s is None or len(maternal_s) == 0:
            return scores
        maternal_part = _phase_locked_mean(scores, context.times_s, maternal_s)
        return np.asarray(
            scores - np.clip(maternal_part, -self.maternal_limit, self.maternal_limit)
        )

    def decode(self, outputs: Array, context: LeadWindows) -> Beats:
        beats = super().decode(outputs, context)
        if not isinstance(context, TraceWindows) or len(outputs) == 0:
            return beats
        if context.maternal_s is None:
            return Beats(maternal_s=beats.fetal_s)
        kept = ~_phase_locked(beats.fetal_s, context.maternal_s)
        return Beats(beats.fetal_s[kept], beats.confidence[kept], context.maternal_s)


def _lags_s(times_s: Array, maternal_s: Array) -> Array:
    """The time since the nearest maternal beat."""
    nearest = np.searchsorted((maternal_s[1:] + maternal_s[:-1]) / 2, times_s)
    return np.asarray(times_s - maternal_s[nearest])


def _phase_locked_mean(scores: Array, times_s: Array, maternal_s: Array) -> Array:
    """How far each lead's scores usually are from their mean, at each time's place in her cycle."""
    lags_s = _lags_s(times_s, maternal_s)
    near, maternal_part = np.abs(lags_s) <= REACH_S, np.zeros(scores.shape)
    if near.any():
        places = np.rint(lags_s[near] / PHASE_S)
        _, phases, counts = np.unique(places, return_inverse=True, return_counts=True)
        per_cycle = max(counts.max() / len(maternal_s), 1)
        sums = np.array([np.bincount(phases, lead - lead.mean()) for lead in scores[:, near]])
        maternal_part[:, near] = (sums / (counts + SHRINKAGE_CYCLES * per_cycle))[:, phases]
    return maternal_part


def _phase_locked(beats_s: Array, maternal_s: Array) -> Array:
    """For each beat, whether it is in a run that keeps step with the mother."""
    if len(maternal_s) == 0:
        return np.zeros(len(beats_s), bool)
    lags_s = _lags_s(beats_s, maternal_s)
    on_qrs = _in_run(np.abs(lags_s), np.max, *ON_MATERNAL_QRS)
    return np.asarray(on_qrs | _in_run(lags_s, np.ptp, *ON_MATERNAL_WAVE))


def _in_run(values: Array, measure: Callable[..., Array], length: int, limit: float) -> Array:
    if len(values) < length:
        return np.zeros(len(values), bool)
    starts = measure(sliding_window_view(values, length), axis=1) <= limit
    return np.asarray(np.convolve(starts, np.ones(length)) > 0)
