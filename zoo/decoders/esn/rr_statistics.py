"""Beats from an indicator signal and RR statistics: Lukoševičius and Marozas 2013, eqs. 4 to 8.

Everything here counts in steps of the indicator, and knows no seconds.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from data_prep.record import Array, Samples


@dataclass(frozen=True)
class RrPrior:
    """Gaussians for the RR interval and for its change, and the limits of the search."""

    mean: float
    deviation: float
    change_deviation: float
    shortest: int
    longest: int
    largest_change: int

    def log_interval(self, interval: Array) -> Array:
        """Less its constant, as is `log_change`: the likeliest value costs nothing."""
        return -0.5 * ((interval - self.mean) / self.deviation) ** 2

    def log_change(self, change: Array) -> Array:
        return -0.5 * (change / self.change_deviation) ** 2


def above_threshold(indicator: Array, threshold: float) -> Samples:
    """The top of each run of steps over the threshold."""
    edges = np.flatnonzero(np.diff(indicator > threshold, prepend=False, append=False))
    tops = [start + indicator[start:end].argmax() for start, end in edges.reshape(-1, 2)]
    return np.array(tops, dtype=np.int64)


def greedy(evidence: Array, intervals: Samples, log_prior: Array, first_by: int) -> Samples:
    """Eqs. 4 and 5: each next beat is the best one that lies one of `intervals` after the last.

    `evidence` is log y, with 0 for a faint beat. Past the end it is 0, so that no beat is forced.
    """
    padded = np.pad(evidence, (0, intervals[-1]))
    beats = [int(evidence[:first_by].argmax())]
    while beats[-1] < len(evidence):
        reachable = beats[-1] + intervals
        beats.append(int(reachable[(padded[reachable] + log_prior).argmax()]))
    return np.array(beats[:-1], dtype=np.int64)


def best_by_interval(evidence: Array, prior: RrPrior, memory: float, weight: float) -> Samples:
    """Eq. 6: the train with the best final score, where each beat makes

    score = memory * score + evidence + weight * log P(interval).

    A train runs from one beat before the start to one past the end. Those two have no evidence.
    """
    pad, intervals = prior.longest, np.arange(prior.shortest, prior.longest + 1)
    padded, log_prior = np.pad(evidence, pad), weight * prior.log_interval(intervals)
    end = pad + len(evidence)
    score, previous = np.full(len(padded), -np.inf), np.zeros(len(padded), np.int64)
    score[:pad] = 0.0
    for times in _independent_steps(pad, len(padded), prior.shortest):
        earlier = times[:, None] - intervals
        reached = np.where(earlier < end, memory * score[earlier] + log_prior, -np.inf)
        score[times] = padded[times] + reached.max(axis=1)
        previous[times] = times - intervals[reached.argmax(axis=1)]
    beats, time = [], end + int(score[end:].argmax())
    while (time := int(previous[time])) >= pad:
        beats.append(time - pad)
    return np.array(beats[::-1], dtype=np.int64)


def best_by_change(
    evidence: Array, prior: RrPrior, memory: float, change_weight: float, interval_weight: float
) -> Samples:
    """Eq. 8, or eq. 7 if `interval_weight` is 0: as `best_by_interval`, with log P(change) too.

    The state is a beat and the interval that led to it.
    """
    pad, reach = prior.longest, prior.largest_change
    intervals = np.arange(prior.shortest, prior.longest + 1)
    log_interval = interval_weight * prior.log_interval(intervals)
    log_change = change_weight * prior.log_change(np.arange(-reach, reach + 1))
    padded, end = np.pad(evidence, pad), pad + len(evidence)
    # Rows hold memory * score, between columns that no interval can reach.
    kept = np.full((len(padded), len(intervals) + 2 * reach), -np.inf)
    before = sliding_window_view(kept, 2 * reach + 1, axis=1)
    # The best that a beat hands on to each next interval.
    handed = np.full((len(padded), len(intervals)), -np.inf)
    handed[:pad] = 0.0
    columns = np.arange(len(intervals))
    for times in _independent_steps(pad, len(padded), prior.shortest):
        rows = slice(times[0], times[-1] + 1)
        score = handed[times[:, None] - intervals, columns] + log_interval + padded[rows, None]
        kept[rows, reach : reach + len(intervals)] = memory * score
        options = np.add(before[rows].transpose(2, 0, 1), log_change[:, None, None], order="C")
        handed[rows] = np.where(times[:, None] < end, options.max(axis=0), -np.inf)
    late, column = divmod(int(kept[end:].argmax()), kept.shape[1])
    beats, time, column = [], end + late, column - reach
    while (time := time - int(intervals[column])) >= pad:
        beats.append(time - pad)
        column += int((before[time, column] + log_change).argmax()) - reach
    return np.array(beats[::-1], dtype=np.int64)


def _independent_steps(start: int, end: int, shortest: int) -> list[Samples]:
    """Runs of steps that are too close to follow one another, and so are scored at once."""
    return [np.arange(at, min(at + shortest, end)) for at in range(start, end, shortest)]
