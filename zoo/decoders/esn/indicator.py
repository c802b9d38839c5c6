"""The decoder for a network that spikes at each fetal beat."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from data_prep.errors import InputError
from data_prep.record import Array, Record, Samples
from data_prep.views.base import fitted
from data_prep.views.residual import Timing
from zoo.decoders.base import Beats, BlockDecoder, Respond
from zoo.decoders.esn import rr_statistics

METHODS = ("threshold", "eq4", "eq5", "eq6", "eq7", "eq8")
STEP_S = 0.005
"""The search runs on a grid about this fine. Each beat then moves to the top of its cell."""
PEAK_STRETCH_S = 0.6
"""The indicator's unit is the median of its maxima over stretches this long: a usual beat."""
FLOOR = 0.1
"""The indicator can be negative, so it counts as at least this before its logarithm is taken."""
NEUTRAL_HEIGHT = 0.4
"""A beat this high neither raises nor lowers a train's score."""
RR_LIMITS_S = (0.22, 1.3)
RR_REACH = 4.0
CHANGE_REACH = 3.0
"""How many standard deviations are searched."""
OUTLIER = 4.0
FEWEST_INTERVALS = 30
BEAT_REACH_S = 0.05
PROMINENCE = (0.4, 0.65)
"""A beat's height as a share of it and the peaks beside it, where its confidence is 0 and 1."""
EVENNESS = (0.35, 0.6)
"""The height of every other beat over that of those between, where their confidence is 0 and 1."""


@dataclass(frozen=True)
class IndicatorDecoder(BlockDecoder):
    """The six readings of the indicator in Lukoševičius and Marozas 2013, 3.3.2."""

    decoder: str = "eq8"
    """How beats are read from the output: threshold, or the paper's eq4 to eq8."""
    threshold: float = 0.6
    """With decoder=threshold, the least height of a beat, as a share of a usual beat's."""
    memory: float = 0.9
    """How much of a train's score each beat carries on: the geometric moving average."""
    prior_weight: float = 0.15
    """The power to which the RR probabilities are raised in eqs. 6 to 8."""
    rr_mean_s: float = fitted(0.424)
    rr_deviation_s: float = fitted(0.046)
    change_deviation_s: float = fitted(0.019)

    def __post_init__(self) -> None:
        if self.decoder not in METHODS:
            raise InputError(f"decoder must be one of {', '.join(METHODS)}, not {self.decoder!r}.")
        for name in ("threshold", "memory", "prior_weight"):
            if not 0 < (value := getattr(self, name)) <= 1:
                raise InputError(f"{name} must be over 0 and at most 1, not {value}.")

    def fit(self, records: Sequence[Record], respond: Respond) -> Self:
        labelled = (record for record in records if record.fetal_beats is not None)
        return self.with_rr_prior_of([np.asarray(each.fetal_beats) / each.fs for each in labelled])

    def with_rr_prior_of(self, trains_s: Sequence[Array]) -> Self:
        """A copy with the RR statistics of these beat trains, if they are enough to tell."""
        if (measured := measure_rr(trains_s)) is None:
            return self
        mean_s, deviation_s, change_deviation_s = measured
        # A prior narrower than a few steps of the search's grid would allow no change at all.
        return replace(
            self,
            rr_mean_s=mean_s,
            rr_deviation_s=max(deviation_s, 4 * STEP_S),
            change_deviation_s=max(change_deviation_s, 2 * STEP_S),
        )

    def decode(self, outputs: Array, context: Timing) -> Beats:
        live, cell = context.live, max(round(STEP_S * context.rate_hz), 1)
        if not live[::cell].any():
            return Beats()
        indicator = outputs.reshape(-1)[: len(live)].astype(np.float64)
        cells = _rows(live * (indicator - np.median(indicator[live])), cell)
        coarse, step_s = cells.max(axis=1), cell / context.rate_hz
        usual = np.median(_rows(coarse[live[::cell]], round(PEAK_STRETCH_S / step_s)).max(axis=1))
        if not usual > 0:
            return Beats(maternal_s=context.maternal_s)
        steps = self._search(coarse / usual, step_s)
        steps = steps[live[steps * cell]]
        times_s = (steps * cell + cells[steps].argmax(axis=1)) / context.rate_hz
        confidence = _confidence(coarse / usual, steps, round(BEAT_REACH_S / step_s))
        return Beats(times_s, confidence, context.maternal_s)

    def _search(self, indicator: Array, step_s: float) -> Samples:
        if self.decoder == "threshold":
            return rr_statistics.above_threshold(indicator, self.threshold)
        prior, weight = self._prior(step_s), self.prior_weight
        evidence = np.log(np.maximum(indicator, FLOOR) / NEUTRAL_HEIGHT)
        first_by = round(prior.mean + prior.deviation)
        if self.decoder == "eq4":
            allowed = np.arange(prior.shortest, prior.longest + 1)
            allowed = allowed[np.abs(allowed - prior.mean) <= 3 * prior.deviation]
            return rr_statistics.greedy(evidence, allowed, np.zeros(len(allowed)), first_by)
        if self.decoder == "eq5":
            allowed = np.arange(1, round(2 * prior.mean) + 1)
            log_prior = prior.log_interval(allowed)
            return rr_statistics.greedy(evidence, allowed, log_prior, first_by)
        if self.decoder == "eq6":
            return rr_statistics.best_by_interval(evidence, prior, self.memory, weight)
        interval_weight = weight if self.decoder == "eq8" else 0.0
        return rr_statistics.best_by_change(evidence, prior, self.memory, weight, interval_weight)

    def _prior(self, step_s: float) -> rr_statistics.RrPrior:
        reach_s = RR_REACH * self.rr_deviation_s
        limits_s = np.clip([self.rr_mean_s - reach_s, self.rr_mean_s + reach_s], *RR_LIMITS_S)
        return rr_statistics.RrPrior(
            mean=self.rr_mean_s / step_s,
            deviation=self.rr_deviation_s / step_s,
            change_deviation=self.change_deviation_s / step_s,
            shortest=round(limits_s[0] / step_s),
            longest=round(limits_s[1] / step_s),
            largest_change=round(CHANGE_REACH * self.change_deviation_s / step_s),
        )


def measure_rr(trains_s: Sequence[Array]) -> tuple[float, float, float] | None:
    """The RR's mean and deviation, and its change's deviation, without outliers, in seconds."""
    changes = np.concatenate([[], *(np.diff(train, 2) for train in trains_s)])
    intervals = np.concatenate([[], *(np.diff(train) for train in trains_s)])
    intervals = intervals[(intervals >= RR_LIMITS_S[0]) & (intervals <= RR_LIMITS_S[1])]
    if min(len(intervals), len(changes)) < FEWEST_INTERVALS:
        return None
    intervals = _without_outliers(intervals)
    changes = _without_outliers(changes[np.abs(changes) < intervals.mean() / 2])
    return float(intervals.mean()), float(intervals.std()), float(np.sqrt(np.mean(changes**2)))


def _without_outliers(values: Array) -> Array:
    return np.asarray(values[np.abs(values - values.mean()) <= OUTLIER * values.std()])


def _rows(values: Array, width: int) -> Array:
    return np.pad(values, (0, -len(values) % width), "edge").reshape(-1, width)


def _confidence(indicator: Array, steps: Samples, reach: int) -> Array:
    """How far each beat stands over the peaks beside it: the prior finds a train in any noise."""
    if len(steps) == 0:
        return np.empty(0)
    between = indicator.copy()
    between[np.clip(steps[:, None] + np.arange(-reach, reach + 1), 0, len(between) - 1)] = 0
    gaps = np.maximum.reduceat(between, np.concatenate([[0], steps]))
    height = np.maximum(indicator[steps], 0)
    share = height / (height + (gaps[:-1] + gaps[1:]) / 2 + 1e-9)
    return np.asarray(np.interp(share, PROMINENCE, (0, 1)) * _evenness(height))


def _evenness(heights: Array) -> Array:
    """Low where high and faint beats alternate: the prior doubles a heart too slow for it."""
    near = sliding_window_view(np.pad(heights, 3, "reflect"), 7)
    sides = near[:, ::2].mean(axis=1), near[:, 1::2].mean(axis=1)
    return np.asarray(np.interp(np.minimum(*sides) / (np.maximum(*sides) + 1e-9), EVENNESS, (0, 1)))
