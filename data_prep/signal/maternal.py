"""Finding the mother's beats in abdominal leads.

Her QRS is wider than the fetus's, so it is the larger one in a low band even where the two are
equally tall. The largest beats there give a template, and a matched filter finds the others.
"""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from data_prep.record import Array, Samples
from data_prep.signal.filters import bandpass
from data_prep.signal.resample import resample

FS = 250
SEED_BAND_HZ = (6.0, 16.0)
MATCH_BAND_HZ = (7.0, 30.0)
QRS_REACH = 20
"""Samples on either side of a beat that its template covers."""
LONGEST_RR = 375
SHORTEST_RR = 70
BLOCK = 60 * FS
"""A longer signal gets a new template about this often."""
BLOCK_MARGIN = 3 * FS
LEAST_MATCH = 0.25
"""A candidate's least size, where the template's is 1."""
EVEN_MATCH = 0.45
"""The size at which a candidate is as likely a beat as not, rhythm aside."""
RHYTHM_COST = 0.5
"""The most that an odd interval costs. A full-sized beat gains more, so an ectopic one is kept."""
SWAMPED_SNR = 1 / 30
"""Under this share of the clearer beats' signal-to-noise ratio, an artefact fits at any size."""
SWAMPED_REACH = 3 * FS // 4
"""It must last this long on either side: one pop spoils a second, and the rhythm sees past that."""
STUCK_SLOPE = 1e-3
"""A lead that moves less than this share of its QRS height a sample is saturated or off."""
STUCK_REACH = 8


def detect_maternal(signal: Array, fs: float) -> Samples:
    """Sorted sample numbers of the maternal QRS in finite (samples, leads) or (samples,).

    It takes for granted that her ECG is there: in noise alone it marks the largest bumps. It
    gives no beats while an artefact swamps every lead.
    """
    if len(signal) < 0.5 * fs:
        return np.empty(0, np.int64)
    leads = np.asarray(signal, dtype=np.float64).reshape(len(signal), -1)
    leads = resample(leads - leads[0], fs, FS)
    cuts = np.linspace(0, len(leads), max(round(len(leads) / BLOCK), 1) + 1).astype(int)
    beats = np.empty(0)
    for start, end in pairwise(cuts):
        first = max(start - BLOCK_MARGIN, 0)
        found = first + _detect_block(leads[first : end + BLOCK_MARGIN])
        # Two blocks may place a beat on either side of their cut: take it exactly once.
        earliest = max(start - QRS_REACH, beats[-1] + 2 * QRS_REACH if len(beats) else -1)
        beats = np.concatenate([beats, found[(found >= earliest) & (found < end)]])
    return np.asarray(np.rint(beats * fs / FS).clip(0, len(signal) - 1), np.int64)


def _detect_block(leads: Array) -> Array:
    """Beat positions, in fractions of a sample."""
    low = bandpass(leads, FS, *SEED_BAND_HZ)
    # Stretches in which a lead is off must set neither its scale nor the template.
    varying = np.ptp(_stretches(leads), axis=1) > 1e-9 * np.abs(leads).max(axis=0)
    heights = np.ma.median(np.ma.array(_stretches(np.abs(low)).max(axis=1), mask=~varying), axis=0)
    heights = heights.filled(0)
    if not (live := (heights > 0) & (2 * varying.sum(axis=0) > varying.sum(axis=0).max())).any():
        return np.empty(0)
    beats = _seeds(low[:, live] / heights[live], varying[:, live].any(axis=1))
    scaled = bandpass(leads[:, live], FS, *MATCH_BAND_HZ) / heights[live]
    slopes = np.abs(np.gradient(leads[:, live], axis=0)) / heights[live]
    moving = np.array([_smooth(slope, STUCK_REACH) > STUCK_SLOPE for slope in slopes.T])
    for _ in range(3):
        match = _match(scaled, moving, beats)
        candidates = _peaks(match, QRS_REACH, LEAST_MATCH)
        beats = _most_regular(candidates, match[candidates])
        if len(beats) == 0:
            return np.empty(0)
    before, at, after = (np.pad(match, 1, mode="edge")[beats + shift] for shift in range(3))
    return np.asarray(beats + 0.5 * (after - before) / np.maximum(2 * at - before - after, 1e-9))


def _stretches(values: Array) -> Array:
    """(stretches, samples, ...), each long enough to hold a beat."""
    size = min(LONGEST_RR, len(values))
    return values[: len(values) // size * size].reshape(-1, size, *values.shape[1:])


def _seeds(low: Array, usable: Array) -> Samples:
    """One beat a usable stretch: the extremes of the lead and sign with the clearest median."""
    stretches = _stretches(low)
    starts = np.arange(len(stretches))[:, None] * stretches.shape[1]
    trials = (starts + np.hstack([stretches.argmax(axis=1), stretches.argmin(axis=1)]))[usable].T
    cycles = low.take(trials[:, :, None] + np.arange(-QRS_REACH, QRS_REACH + 1, 2), 0, mode="clip")
    template = np.median(cycles, axis=1, keepdims=True)
    misfit = np.median(((cycles - template) ** 2).mean(axis=2), axis=1)
    contrast = (template[:, 0] ** 2).mean(axis=1) / (misfit + 1e-3)
    return np.asarray(trials[np.log1p(contrast).sum(axis=1).argmax()])


def _match(leads: Array, moving: Array, beats: Samples) -> Array:
    """At each sample, the size of the best fit of the median beat; 0 where none can be told."""
    padded = np.pad(leads, ((2 * QRS_REACH, 2 * QRS_REACH), (0, 0)))
    span = np.arange(-QRS_REACH, QRS_REACH + 1)
    around = beats[:, None] + span + 2 * QRS_REACH
    energy = (np.median(padded[around], axis=0) ** 2).sum(axis=1)
    around += round(span @ energy / (energy.sum() + 1e-12))
    template = np.median(padded[around], axis=0)

    residual = padded.copy()
    residual[around] -= template
    power = (template**2).sum(axis=0) + 1e-12
    weighted, total = np.zeros(len(leads)), np.full(len(leads), 1e-12)
    for lead, shape in enumerate(template.T):
        # A lead counts for less while it is noisy or silent, so one artefact makes no beat.
        misfit = _smooth(residual[:, lead] ** 2, FS // 2)
        weight = (power[lead] / (misfit + 1e-3 * power[lead]))[2 * QRS_REACH : -2 * QRS_REACH]
        weight *= moving[lead]
        size = np.correlate(padded[QRS_REACH:-QRS_REACH, lead], shape) / power[lead]
        weighted += weight * size
        total += weight
    return np.where(_swamped(total, beats), 0, weighted / total)


def _swamped(snr: Array, beats: Samples) -> Array:
    clear = snr >= SWAMPED_SNR * np.quantile(snr[beats], 0.75)
    centres = _smooth(clear, SWAMPED_REACH) == 0
    return np.asarray(_smooth(centres, SWAMPED_REACH) > 0)


def _smooth(values: Array, reach: int) -> Array:
    sums = np.cumsum(np.pad(values, (reach + 1, reach)))
    return np.asarray(sums[2 * reach + 1 :] - sums[: -2 * reach - 1]) / (2 * reach + 1)


def _peaks(values: Array, reach: int, least: float) -> Samples:
    """Samples over `least` that are the largest within `reach`."""
    padded = np.pad(values, reach, constant_values=-np.inf)
    rising = values > padded[reach - 1 : -reach - 1]
    tops = np.flatnonzero(rising & (values >= padded[reach + 1 : 1 - reach]) & (values > least))
    return tops[values[tops] >= padded[tops[:, None] + np.arange(2 * reach + 1)].max(axis=1)]


def _most_regular(candidates: Samples, sizes: Array) -> Samples:
    """The subset with the best sum of beat sizes less the cost of odd intervals."""
    sure = candidates[sizes > 0.7]
    if len(sure) < 3:
        return sure
    nearby = np.lib.stride_tricks.sliding_window_view(np.pad(np.diff(sure), 7, "symmetric"), 15)
    usual = np.interp(candidates, sure[1:], np.median(nearby, axis=1)).tolist()
    gains = (np.minimum(sizes, 2 - np.minimum(sizes, 1.4)) - EVEN_MATCH).tolist()
    times = candidates.tolist()
    best: list[float] = []
    previous: list[int] = []
    for at, time in enumerate(times):
        score, source = -RHYTHM_COST * (time > 1.3 * usual[at]), -1
        for earlier in range(max(at - 16, 0), at):
            if (interval := time - times[earlier]) >= SHORTEST_RR:
                oddness = min(((interval / usual[at] - 1) / 0.6) ** 2, 1.0)
                if (reached := best[earlier] - RHYTHM_COST * oddness) > score:
                    score, source = reached, earlier
        best.append(score + gains[at])
        previous.append(source)
    chosen = [int(np.argmax(best))]
    while previous[chosen[-1]] >= 0:
        chosen.append(previous[chosen[-1]])
    return candidates[chosen[::-1]]
