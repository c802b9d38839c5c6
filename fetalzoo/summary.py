"""A recording's detection in a few numbers, each with the amount of signal that it rests on."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from data_prep.record import Array
from export.harness import Detection
from fetalzoo.intervals import Intervals, classify_intervals
from zoo.rates import RATE_HZ

EPOCH_VALUES = 15
"""3.75 s of the 4 Hz trace: the epoch over which short-term variation is customarily taken."""
LEAST_MEAN_S, LEAST_RHYTHM_S, LEAST_VARIABILITY_S = 2.0, 10.0, 30.0
LEAST_SHARE = 0.2
AMPLE_S = 600.0
"""So much signal is enough, however small a share of the recording it is."""
MOST_JITTER_MS = 6.0


@dataclass(frozen=True)
class Summary:
    """A figure is NaN, or a count None, where it would rest on too little signal."""

    duration_s: float
    beats: int
    mean_fhr_bpm: float
    sd_fhr_bpm: float
    short_term_variation_ms: float
    signal_loss_percent: float
    """The time with no fetal rate: the sum of `irregular_percent` and `lost_percent`."""
    mean_mhr_bpm: float
    irregular_percent: float
    lost_percent: float
    early_beats: int | None
    pauses: int | None
    skipped_beats: int | None
    rmssd_ms: float
    sdnn_ms: float
    fhr_basis_s: float
    short_term_variation_basis_s: float
    rhythm_basis_s: float
    hrv_basis_s: float
    mhr_basis_s: float


def summarise(detection: Detection, duration_s: float | None = None) -> Summary:
    """Without `duration_s`, the length is that of the rates, which is good to 0.25 s."""
    rates, intervals = detection.rates, classify_intervals(detection)
    length_s = len(rates.time_s) / RATE_HZ if duration_s is None else duration_s

    def seconds(values: int | np.integer) -> float:
        return min(int(values) / RATE_HZ, length_s)

    def enough(basis_s: float, least_s: float) -> bool:
        return basis_s >= needed_s(least_s, length_s)

    no_rate = np.isnan(rates.fhr_bpm)
    n_fhr, mean_fhr, sd_fhr = _spread(rates.fhr_bpm[~no_rate])
    n_mhr, mean_mhr, _ = _spread(rates.mhr_bpm[np.isfinite(rates.mhr_bpm)])
    fhr_s, mhr_s = seconds(n_fhr), seconds(n_mhr)
    irregular = intervals.explain(rates)
    steps_ms, n_values = _epoch_steps_ms(detection, intervals)
    steps_s = seconds(n_values)
    rhythm_s = round(float(intervals.length_s[intervals.followed].sum()), 2)
    early, pauses, skipped = (
        int(mask.sum()) if enough(rhythm_s, LEAST_RHYTHM_S) else None
        for mask in (intervals.early, intervals.pause, intervals.skipped)
    )
    rmssd_ms, sdnn_ms, hrv_s = _hrv(intervals)
    if not enough(hrv_s, LEAST_VARIABILITY_S):
        rmssd_ms = sdnn_ms = math.nan
    return Summary(
        duration_s=length_s,
        beats=len(detection.time_s),
        mean_fhr_bpm=mean_fhr if enough(fhr_s, LEAST_MEAN_S) else math.nan,
        sd_fhr_bpm=sd_fhr if enough(fhr_s, LEAST_VARIABILITY_S) else math.nan,
        short_term_variation_ms=(
            _mean(steps_ms) if enough(steps_s, LEAST_VARIABILITY_S) else math.nan
        ),
        signal_loss_percent=100 * _mean(no_rate),
        mean_mhr_bpm=mean_mhr if enough(mhr_s, LEAST_MEAN_S) else math.nan,
        irregular_percent=100 * _mean(irregular),
        lost_percent=100 * _mean(no_rate & ~irregular),
        early_beats=early,
        pauses=pauses,
        skipped_beats=skipped,
        rmssd_ms=rmssd_ms,
        sdnn_ms=sdnn_ms,
        fhr_basis_s=fhr_s,
        short_term_variation_basis_s=steps_s,
        rhythm_basis_s=rhythm_s,
        hrv_basis_s=hrv_s,
        mhr_basis_s=mhr_s,
    )


def needed_s(least_s: float, duration_s: float) -> float:
    """The signal that a figure must rest on."""
    return max(least_s, min(LEAST_SHARE * duration_s, AMPLE_S))


def _epoch_steps_ms(detection: Detection, intervals: Intervals) -> tuple[Array, int]:
    """The changes of mean interval between neighbouring epochs, and the values behind them.

    An epoch counts if over half of it has a rate. Asking for all of it would keep, from an
    irregular rhythm, only a few epochs, and not typical ones.
    """
    rates = detection.rates
    after_early = np.append(False, intervals.early)[:-1]
    odd = intervals.early | after_early | intervals.pause | intervals.skipped
    left_out = intervals.at(odd, rates.time_s) | np.isnan(rates.fhr_bpm)
    interval_ms = 60_000 / rates.fhr_bpm
    interval_ms[left_out] = 0
    epochs = interval_ms[: len(interval_ms) // EPOCH_VALUES * EPOCH_VALUES].reshape(
        -1, EPOCH_VALUES
    )
    counts = (epochs > 0).sum(axis=1)
    usable = 2 * counts > EPOCH_VALUES
    pairs = usable[1:] & usable[:-1]
    steps = np.abs(np.diff(epochs.sum(axis=1) / np.maximum(counts, 1)))[pairs]
    paired = (np.append(pairs, False) | np.append(False, pairs))[: len(counts)]
    return steps, int(counts[paired].sum())


def _hrv(intervals: Intervals) -> tuple[float, float, float]:
    """RMSSD and SDNN of the normal intervals that have a normal neighbour, and their seconds."""
    length_ms, normal = 1000 * intervals.length_s, intervals.normal
    pairs = normal[1:] & normal[:-1]
    if not pairs.any():
        return math.nan, math.nan, 0.0
    used_ms = length_ms[np.append(pairs, False) | np.append(False, pairs)]
    basis_s = round(float(used_ms.sum()) / 1000, 2)
    sdnn_ms, changes = float(used_ms.std(ddof=1)), np.diff(length_ms)
    del length_ms, used_ms  # For a day, each takes megabytes.
    # Independent timing errors of SD s give neighbouring changes a covariance of -4 s^2.
    if -_mean((changes[1:] * changes[:-1])[pairs[1:] & pairs[:-1]]) > 4 * MOST_JITTER_MS**2:
        return math.nan, math.nan, basis_s
    return math.sqrt(_mean(changes[pairs] ** 2)), sdnn_ms, basis_s


def _spread(values: Array) -> tuple[int, float, float]:
    """Their count, mean and standard deviation."""
    return len(values), _mean(values), float(values.std()) if len(values) else math.nan


def _mean(values: Array) -> float:
    return float(values.mean()) if len(values) else math.nan
