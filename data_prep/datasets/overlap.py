"""Finding recordings that share a stretch of signal, whatever their names and formats."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable

import numpy as np

from data_prep.record import Array
from data_prep.signal.gaps import GapFiller

REACH_S = 0.15
RUN = 6
"""Intervals between landmarks that make one key."""
VOTES = 8
"""Keys that two recordings must share at one offset: about five seconds' worth."""


def landmarks(blocks: Iterable[Array], fs: float) -> Array:
    """The samples at which one lead is steepest locally. Gain, sign and offset do not matter."""
    from scipy.ndimage import maximum_filter1d

    reach, lag = round(REACH_S * fs), max(1, round(0.008 * fs))
    filler, found, start = GapFiller(), [np.zeros(0, np.int64)], 0
    for block in blocks:
        lead = filler.push(block[:, 0])
        slope = np.abs(lead[lag:] - lead[:-lag])
        if len(slope):
            peaks = np.flatnonzero((slope == maximum_filter1d(slope, 2 * reach + 1)) & (slope > 0))
            found.append(start + peaks[np.diff(peaks, prepend=-reach - 1) > reach])
        start += len(lead)
    return np.concatenate(found)


def overlapping_pairs(marks: Iterable[Array]) -> list[tuple[int, int]]:
    """The pairs of recordings, given by their landmarks, that share a stretch."""
    seen: dict[tuple[int, ...], tuple[int, int]] = {}
    pairs = set()
    for index, samples in enumerate(marks):
        votes: Counter[tuple[int, int]] = Counter()
        intervals = np.diff(samples).tolist()
        for at in range(len(intervals) - RUN + 1):
            key = tuple(intervals[at : at + RUN])
            if len(set(key)) < RUN - 2:
                continue  # hum or a test tone looks the same in unrelated recordings
            other, sample = seen.setdefault(key, (index, int(samples[at])))
            if other != index:
                votes[other, sample - int(samples[at])] += 1
        pairs |= {(other, index) for (other, _), count in votes.items() if count >= VOTES}
    return sorted(pairs)
