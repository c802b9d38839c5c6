"""Real fetal heart rates from CTG files such as CTU-UHB's, to give a made fetus a real rhythm."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from data_prep.errors import InputError
from data_prep.formats.opening import open_source
from data_prep.formats.source import BLOCK_VALUES, SignalFile
from data_prep.record import Array

RANGE_BPM = (50.0, 240.0)
"""Outside it lies signal loss, which CTU-UHB writes as 0."""
JUMP = 1.15
"""A larger ratio between neighbouring values is the monitor halving, doubling or taking the
mother."""
FROZEN_S = 8.0
"""A value that is held for longer is no measurement."""
DECELERATION_BPM = 15.0
DECELERATION_S = 15.0
"""A deceleration stays DECELERATION_BPM under the baseline for this long, as FIGO defines it."""
MIN_DEPTH_BPM = 30.0
BASELINE_S = 600.0
MAX_TRACE_HZ = 20.0


@dataclass(frozen=True, eq=False)
class RateTrace:
    """A file's fetal rate, or a stretch of it."""

    name: str
    bpm: Array
    """NaN where the signal was lost."""
    fs: float
    start_s: float = 0.0
    """Where it starts in its file."""

    @property
    def duration_s(self) -> float:
        return len(self.bpm) / self.fs

    def cut(self, first: int, end: int) -> RateTrace:
        return RateTrace(self.name, self.bpm[first:end], self.fs, self.start_s + first / self.fs)

    def beat_times_s(self, phase: float = 0.5) -> Array:
        """Beats that follow a clean stretch, from its start. The first is `phase` of a cycle in."""
        cycles = np.concatenate([[0], np.cumsum(self.bpm)]) / (60 * self.fs)
        times_s = np.arange(len(cycles)) / self.fs
        return np.asarray(np.interp(np.arange(phase, cycles[-1]), cycles, times_s))


def rate_channel(source: SignalFile) -> int | None:
    """The fetal rate's channel in a CTG file. None for a file that also has faster signals."""
    if not all(channel.fs and channel.fs <= MAX_TRACE_HZ for channel in source.channels):
        return None
    names = (channel.name for channel in source.channels)
    return next((at for at, name in enumerate(names) if re.match(r"(?i)fhr|fetal", name)), None)


def read_rate_trace(path: Path | str) -> RateTrace:
    source = open_source(Path(path))
    if (column := rate_channel(source)) is None:
        raise InputError(
            f"{path} is no CTG trace. Give a file with a channel named FHR, at {MAX_TRACE_HZ:g} Hz "
            "or less."
        )
    bpm = np.concatenate([np.empty((0, 1)), *source.read([column], BLOCK_VALUES)])[:, 0]
    measured = (bpm >= RANGE_BPM[0]) & (bpm <= RANGE_BPM[1])
    return RateTrace(source.name, np.where(measured, bpm, np.nan), source.channels[column].fs or 0)


def clean_stretches(trace: RateTrace, min_s: float = 60.0) -> list[RateTrace]:
    """The stretches of at least `min_s` with no loss, jump or frozen value."""
    return [trace.cut(first, end) for first, end in _clean_spans(trace, min_s)]


def decelerations(
    trace: RateTrace, duration_s: float = 60.0, below_bpm: float = 110.0
) -> list[RateTrace]:
    """A clean stretch of `duration_s` around each deceleration that goes under `below_bpm`.

    The rate must change by MIN_DEPTH_BPM in it, so a stretch of the mother's is left out.
    """
    size, reach = round(duration_s * trace.fs), round(BASELINE_S * trace.fs / 2)
    found, taken = [], 0
    for first, end in _clean_spans(trace, duration_s):
        baseline = np.nanmedian(trace.bpm[max(first - reach, 0) : end + reach])
        low = trace.bpm < baseline - DECELERATION_BPM
        for start, stop in first + _runs(low[first:end], DECELERATION_S * trace.fs):
            nadir = start + trace.bpm[start:stop].argmin()
            at = int(np.clip(nadir - size // 2, first, end - size))
            depth = np.ptp(trace.bpm[at : at + size])
            if trace.bpm[nadir] < below_bpm and depth >= MIN_DEPTH_BPM and at >= taken:
                found.append(trace.cut(at, taken := at + size))
    return found


def _clean_spans(trace: RateTrace, min_s: float) -> list[list[int]]:
    change = np.abs(np.diff(np.log(trace.bpm), prepend=np.nan))
    smooth = change <= np.log(JUMP)
    for first, end in _runs(change == 0, FROZEN_S * trace.fs):
        smooth[first:end] = False
    return list(_runs(smooth, min_s * trace.fs).tolist())


def _runs(mask: Array, min_length: float) -> Array:
    """(runs, 2): where each long enough run of True starts and ends."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
    return np.asarray(edges[edges[:, 1] - edges[:, 0] >= min_length])
