"""Finding records that may be cuts of one recording, by the shape of the mother's beat.

This serves only to split data. A false match costs a little balance; a missed one is a leak.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from data_prep.record import Array, Record
from data_prep.signal.filters import bandpass
from data_prep.signal.maternal import detect_maternal
from data_prep.signal.resample import resample

MIN_CORRELATION = 0.93
"""On every lead. Minutes of one ADFECGDB recording reach 0.95 or more, and the correlations of all
pairs of Challenge 2013 records have their trough at 0.93."""
STRICT_CORRELATION = 0.99
"""With the same electrode sites, 2% of pairs of unrelated adults pass MIN_CORRELATION, and none
pass this. It is used when such chance matches chain a large cohort into one group."""
LARGE_COHORT = 60
LEADS = 4
MIN_LEADS = 3
"""On fewer leads, unrelated hearts match too often."""
STRETCH_S = 60.0
MIN_BEATS = 8
FS = 500
BAND_HZ = (3.0, 40.0)
BEAT_S = np.arange(-0.25, 0.4, 0.008)
SHIFTS_S = np.arange(-4, 5) * 0.0015
_ROWS_AT_ONCE = 256


def maternal_shape(signal: Array, fs: float) -> Array:
    """The first minute's median maternal beat: (SHIFTS_S, LEADS, BEAT_S), each of length 1.

    A lead that is flat or absent is all zeros, and so are all if there are too few beats.
    """
    shape = np.zeros((len(SHIFTS_S), LEADS, len(BEAT_S)), np.float32)
    signal = signal[: round(STRETCH_S * fs), :LEADS]
    beats = np.rint(detect_maternal(signal, fs) * FS / fs).astype(np.int64)
    if len(beats) < MIN_BEATS:
        return shape
    leads = bandpass(resample(signal - signal[0], fs, FS), FS, *BAND_HZ)
    span = np.arange(-FS // 2, FS // 2)
    beat = np.median(leads.take(beats[:, None] + span, axis=0, mode="clip"), axis=0).T
    if not len(live := np.flatnonzero(beat.any(axis=1))):
        return shape
    # Centred on its QRS, so that only small shifts need to be tried.
    unit = beat[live] / np.abs(beat[live]).max(axis=1, keepdims=True)
    weights = (unit**4).sum(axis=0) * (np.abs(span) < 0.1 * FS)
    times = np.average(span, weights=weights + 1e-12) + FS * (SHIFTS_S[:, None] + BEAT_S)
    for lead, wave in zip(live, unit, strict=True):
        shifted = np.interp(times, span, wave)
        shifted -= shifted.mean(axis=1, keepdims=True)
        shape[:, lead] = shifted / (np.linalg.norm(shifted, axis=1, keepdims=True) + 1e-12)
    return shape


def correlations(shapes: Array, others: Array) -> Array:
    """(shapes, others): the worst lead's correlation at the best shift; 0 with too few leads."""
    centred = others[:, len(SHIFTS_S) // 2].transpose(1, 2, 0)
    shared = np.any(shapes[:, 0], axis=2).T[:, :, None] & np.any(centred, axis=1)[:, None]
    best = np.zeros(shared.shape[1:], np.float32)
    for shifted in shapes.transpose(1, 2, 0, 3):
        best = np.maximum(best, np.where(shared, shifted @ centred, 1).min(axis=0))
    return np.where(shared.sum(axis=0) >= MIN_LEADS, best, 0)


def look_alike_groups(groups: Sequence[str], shapes: Sequence[Array | None]) -> list[str]:
    """`groups`, with those joined that hold matching shapes. None matches nothing."""
    names, given = np.unique(groups, return_inverse=True)
    for least in (MIN_CORRELATION, STRICT_CORRELATION):
        joined = given.copy()
        for first, matches in _matches(shapes, least):
            merged = joined[[first, *matches]]
            joined[np.isin(joined, merged)] = merged.min()
        if len(joined) < LARGE_COHORT or np.bincount(joined).max() <= len(joined) / 3:
            break
    return [str(names[index]) for index in joined]


def record_groups(records: Iterable[Record]) -> list[str]:
    """A name for each record, shared with the same woman's records and with its look-alikes."""
    groups, shapes = [], []
    for record in records:
        groups.append(record.subject or record.name)
        shapes.append(None if record.simulated else maternal_shape(record.signal, record.fs))
    return look_alike_groups(groups, shapes)


def look_alikes(records: Sequence[Record], others: Sequence[Record]) -> list[list[int]]:
    """For each record, the indices of the `others` that a fold which tests it must not learn from.

    They are the same woman's, or look like it, or like another such. None needs labels.
    """
    groups = record_groups(record for part in (records, others) for record in part)
    members: dict[str, list[int]] = {}
    for index, group in enumerate(groups[len(records) :]):
        members.setdefault(group, []).append(index)
    return [members.get(group, []) for group in groups[: len(records)]]


def _matches(shapes: Sequence[Array | None], least: float) -> Iterator[tuple[int, Array]]:
    indices = np.flatnonzero([shape is not None for shape in shapes])
    stacked = np.array([shape for shape in shapes if shape is not None])
    for start in range(0, len(indices), _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        alike = correlations(stacked[rows], stacked) >= least
        for index, row in zip(indices[rows], alike, strict=True):
            yield int(index), indices[row]
