"""Detected beats and rates against reference beats. No edges are trimmed."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from data_prep.record import Array, Samples

TOLERANCE_S = 0.05
LONGEST_INTERVAL_S = 2.0
"""A longer gap between labels is a stretch that was not labelled, and has no reference rate."""
_ROUNDING_S = 1e-9


@dataclass(frozen=True)
class Score:
    """Beat-level agreement. Percentages are NaN only when there was nothing to count."""

    tp: int
    fp: int
    fn: int
    timing_ms: float
    """Mean absolute time between matched beats."""

    @property
    def se(self) -> float:
        return _percent(self.tp, self.tp + self.fn)

    @property
    def ppv(self) -> float:
        # Silence about real beats scores 0, so that it cannot drop out of a mean.
        if self.fn and not self.tp:
            return 0.0
        return _percent(self.tp, self.tp + self.fp)

    @property
    def f1(self) -> float:
        return _percent(2 * self.tp, 2 * self.tp + self.fp + self.fn)


@dataclass(frozen=True)
class RateScore:
    """How often a heart rate was shown, and how right it was when shown."""

    shown: float
    """Share of the time, in %."""
    error_bpm: float
    """Mean absolute error."""
    within_10_percent: float
    """Share of the shown values, in %."""


def match_beats(
    reference_s: ArrayLike, detected_s: ArrayLike, tolerance_s: float = TOLERANCE_S
) -> tuple[Samples, Samples]:
    """Indices of as many one-to-one pairs as can be made less than `tolerance_s` apart."""
    reference_order = np.argsort(reference_s, kind="stable")
    detected_order = np.argsort(detected_s, kind="stable")
    reference = [*np.asarray(reference_s, dtype=float)[reference_order].tolist(), math.inf]
    detected = [*np.asarray(detected_s, dtype=float)[detected_order].tolist(), math.inf]
    reach = tolerance_s - _ROUNDING_S
    pairs = []
    i = j = 0
    while i < len(reference_order) and j < len(detected_order):
        gap = abs(reference[i] - detected[j])
        if gap >= reach:
            i, j = (i + 1, j) if reference[i] < detected[j] else (i, j + 1)
            continue
        # A beat gives way to a closer neighbour, unless that neighbour has a partner of its own.
        next_are_apart = not abs(reference[i + 1] - detected[j + 1]) < reach
        if next_are_apart and abs(reference[i] - detected[j + 1]) < gap:
            j += 1
        elif next_are_apart and abs(reference[i + 1] - detected[j]) < gap:
            i += 1
        else:
            pairs.append((i, j))
            i, j = i + 1, j + 1
    matched = np.array(pairs, dtype=np.int64).reshape(-1, 2)
    return reference_order[matched[:, 0]], detected_order[matched[:, 1]]


def score_beats(
    reference_s: ArrayLike, detected_s: ArrayLike, tolerance_s: float = TOLERANCE_S
) -> Score:
    """Score beat times, both in seconds."""
    reference, detected = np.asarray(reference_s, float), np.asarray(detected_s, float)
    in_reference, in_detected = match_beats(reference, detected, tolerance_s)
    tp = len(in_reference)
    timing_ms = 1000 * _mean(np.abs(reference[in_reference] - detected[in_detected]))
    return Score(tp, len(detected) - tp, len(reference) - tp, timing_ms)


def rr_error_ms(reference_s: ArrayLike, detected_s: ArrayLike) -> float:
    """Mean absolute error of the intervals between neighbouring beats that were both matched."""
    reference, detected = (np.sort(np.asarray(times, float)) for times in (reference_s, detected_s))
    in_reference, in_detected = match_beats(reference, detected)
    errors_s = np.diff(detected[in_detected] - reference[in_reference])
    neighbours = (np.diff(in_reference) == 1) & (np.diff(in_detected) == 1)
    return 1000 * _mean(np.abs(errors_s[neighbours]))


def reference_rate(reference_s: ArrayLike, time_s: ArrayLike) -> Array:
    """The bpm of the labelled beat interval around each time; NaN where there is none."""
    beats = np.unique(np.asarray(reference_s, float))
    intervals = np.r_[np.inf, np.diff(beats), np.inf]
    around = intervals[np.searchsorted(beats, np.asarray(time_s, float), side="right")]
    return np.where(around <= LONGEST_INTERVAL_S, 60 / around, np.nan)


def score_rates(reference_bpm: Array, shown_bpm: Array) -> RateScore:
    """Score a rate trace against `reference_rate` at the same times. NaN means not shown."""
    both = np.isfinite(reference_bpm) & np.isfinite(shown_bpm)
    error = np.abs(shown_bpm[both] - reference_bpm[both])
    return RateScore(
        shown=100 * _mean(np.isfinite(shown_bpm)),
        error_bpm=_mean(error),
        within_10_percent=100 * _mean(error <= 0.1 * reference_bpm[both]),
    )


def _percent(part: int, whole: int) -> float:
    return 100 * part / whole if whole else math.nan


def _mean(values: Array) -> float:
    return float(values.mean()) if len(values) else math.nan
