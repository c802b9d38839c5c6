"""Each fetal beat interval as normal, irregular or doubtful, from the beats alone."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from data_prep.record import Array
from data_prep.views.windows import holds_beat
from export.harness import Detection
from zoo.rates import COINCIDENT_S, RATE_HZ, Rates

NEIGHBOURS = 5
"""An interval is judged against this many on either side."""
CONFIDENT = 0.8
CONFIDENT_RUN = 0.93
"""The least median confidence of the beats around it: in noise, a sure beat may be chance."""
SHORTEST_S, LONGEST_S = 0.2, 3.0
EARLY = 0.82
PAUSE = 1.5
"""Both as multiples of the usual interval."""
NORMAL_CHANGE = 0.12
WHOLE_BEATS = 0.08
"""A span this close to a whole number of usual intervals has kept the rhythm's phase."""
RECOVERY = 3
"""After an irregular interval, the rate needs up to this many to be shown again."""


@dataclass(frozen=True, eq=False)
class Intervals:
    """Interval i runs from beat i to beat i + 1. All but `beats_s` are masks over intervals."""

    beats_s: Array
    followed: Array
    """Its beats are sure enough to say whether it is regular."""
    normal: Array
    early: Array
    """It ends in an early beat."""
    pause: Array
    """It is long, and no early beat or missed beat explains that."""
    skipped: Array
    """It spans a whole number of beats: the heart dropped one, or the detector did."""
    irregular: Array
    """It is followed, and uneven or just after one that is. A rate may still be shown."""

    @property
    def length_s(self) -> Array:
        return np.diff(self.beats_s)

    def at(self, mask: Array, time_s: Array) -> Array:
        """Whether each time falls in an interval of `mask`."""
        padded = np.concatenate([[False], mask, [False]])
        return np.asarray(padded[np.searchsorted(self.beats_s, time_s, side="right")])

    def explain(self, rates: Rates) -> Array:
        """Where the fetal rate is missing because the rhythm is irregular."""
        return np.asarray(np.isnan(rates.fhr_bpm) & self.at(self.irregular, rates.time_s))


def classify_intervals(detection: Detection) -> Intervals:
    beats_s, length = detection.time_s, np.diff(detection.time_s)
    if len(length) < 2:
        return Intervals(beats_s, *np.zeros((6, len(length)), bool))
    shown = _rate_is_shown(detection)
    sure = _confident(detection) & ~_hold_a_gap(detection)
    sure &= (length > SHORTEST_S) & (length < LONGEST_S)
    ratio = (length / _usual(length)).astype(np.float32)
    del length  # A day has 200,000 intervals, and this is where `run` needs the most memory.
    before, after = _shifted(ratio, 1, 1.0), _shifted(ratio, -1, 1.0)

    # A false beat splits one interval in two.
    split = (np.abs(ratio + after - 1) < 2 * WHOLE_BEATS) & (np.maximum(ratio, after) < 1)
    sure &= ~split & ~_shifted(split, 1)
    # An early beat comes abruptly, which tells it from the top of an acceleration.
    early = sure & (ratio < EARLY) & ((ratio < (1 - NORMAL_CHANGE) * before) | (before < EARLY))
    after_early = _shifted(early, 1)
    long = sure & (ratio > PAUSE) & (ratio > (1 + NORMAL_CHANGE) * np.minimum(before, after))
    long &= ~after_early | (ratio + before > 1 + PAUSE)
    skipped = long & (np.abs(ratio - np.rint(ratio)) < WHOLE_BEATS)
    pause = long & ~skipped

    uneven = np.abs(ratio - 1) >= NORMAL_CHANGE
    normal = sure & ~uneven & ~after_early & shown
    upset = sure & uneven & ~skipped
    recent = np.any([_shifted(upset, lag) for lag in range(RECOVERY + 1)], axis=0)
    return Intervals(beats_s, sure, normal, early, pause, skipped, sure & recent & ~skipped)


def _usual(length: Array) -> Array:
    """An early beat and its compensation cancel in a pair, so this holds in bigeminy too."""
    pairs = (length[1:] + length[:-1]) / 2
    return _rolling_median(np.append(pairs, pairs[-1]))


def _confident(detection: Detection) -> Array:
    beats_s, confidence = detection.time_s, detection.confidence
    on_the_mother = holds_beat(detection.maternal_time_s, beats_s, 2 * COINCIDENT_S)
    mostly_the_mother = _rolling_median(on_the_mother.astype(np.float32)) > 0.5
    sure = (confidence >= CONFIDENT) & (_rolling_median(confidence) >= CONFIDENT_RUN)
    sure &= ~mostly_the_mother
    return np.asarray(sure[1:] & sure[:-1])


def _hold_a_gap(detection: Detection) -> Array:
    """The beats on either side of lost signal may be sure, but the interval is no pause."""
    rates = detection.rates
    gap = rates.leads_off.all(axis=1) & rates.leads_off.any(axis=1)
    return np.asarray(np.diff(np.searchsorted(rates.time_s[gap], detection.time_s)) > 0)


def _rate_is_shown(detection: Detection) -> Array:
    shown = np.append(np.isfinite(detection.rates.fhr_bpm), False)
    first_inside = np.ceil(detection.time_s[:-1] * RATE_HZ).astype(int)
    return np.asarray(shown.take(first_inside, mode="clip"))


def _rolling_median(values: Array) -> Array:
    windows = sliding_window_view(np.pad(values, NEIGHBOURS, "reflect"), 2 * NEIGHBOURS + 1)
    # In parts, because a median copies its windows, and a day has 200,000.
    parts = np.array_split(windows, len(windows) // 4096 + 1)
    return np.concatenate([np.median(part, axis=1) for part in parts])


def _shifted(values: Array, lag: int, fill: float = 0) -> Array:
    """The value `lag` places earlier."""
    padded = np.pad(values, abs(lag), constant_values=fill)
    return padded[abs(lag) - lag :][: len(values)]
