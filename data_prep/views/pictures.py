"""Zilaie et al.'s view: a small picture of the trace around each of its peaks."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from data_prep.errors import require_within
from data_prep.record import Array, Record, Samples
from data_prep.signal.maternal import detect_maternal
from data_prep.views.traces import FS, LIMIT, TraceView, TraceWindows, around
from data_prep.views.windows import holds_beat, lead_on_mask

SIZE = 32
"""A picture's side. A column is a sample, so a box is 128 ms wide."""
PEAK_REACH = 8
"""A peak is the highest point within this many samples, so that a QRS complex has one."""
HIT_S = 0.064
"""A peak is fetal when a fetal beat lies in a span of this length around it."""
PICTURES_PER_DRAW = 192


@dataclass(frozen=True, eq=False)
class LeadPeaks(TraceWindows):
    """The layout of a network's outputs when only the peaks of each lead were drawn."""

    peak_leads: Samples
    peak_samples: Samples

    def scores(self, outputs: Array) -> Array:
        """(leads, samples): each peak's score over its surroundings, so that leads can agree."""
        at_peaks = np.zeros((len(self.times_s), self.n_leads))
        at_peaks[self.peak_samples, self.peak_leads] = outputs[:, 1]
        return np.asarray(around(at_peaks, round(self.plateau_s * FS) | 1).max(axis=2).T)


@dataclass(frozen=True)
class PictureView(TraceView):
    peaks_per_s: float = 7.0
    """How many of each lead's highest peaks are drawn. The paper's test set has about 10."""

    def __post_init__(self) -> None:
        super().__post_init__()
        require_within(self, "peaks_per_s", 1, 30)

    def encode(self, signal: Array, fs: float) -> tuple[Array, LeadPeaks]:
        traces = self.traces(signal, fs)
        samples, leads = self.peaks(traces)
        times_s, maternal_s = np.arange(len(traces)) / FS, detect_maternal(signal, fs) / fs
        on = lead_on_mask(traces, FS, len(traces)).T
        context = LeadPeaks(
            traces.shape[1], times_s, HIT_S, (False, True), maternal_s, leads, samples, on=on
        )
        return pictures(traces, samples, leads), context

    def examples(self, record: Record, rng: np.random.Generator) -> tuple[Array, Array]:
        assert record.fetal_beats is not None
        traces = self.traces(record.signal, record.fs)
        samples, leads = self.peaks(traces)
        chosen = rng.permutation(len(samples))[:PICTURES_PER_DRAW]
        fetal = holds_beat(record.fetal_beats / record.fs, samples[chosen] / FS, HIT_S)
        targets = np.eye(2, dtype=np.float32)[fetal.astype(int)]
        return pictures(traces, samples[chosen], leads[chosen]), targets

    def peaks(self, traces: Array) -> tuple[Samples, Samples]:
        """The sample and the lead of each candidate, in time order."""
        if traces.size == 0:
            return np.empty(0, np.int64), np.empty(0, np.int64)
        size = np.abs(traces)
        highest = around(size, 2 * PEAK_REACH + 1).argmax(axis=2) == PEAK_REACH
        heights = np.where(highest, size, 0)
        # Peaks compete only with those nearby, or a burst of noise would take all the places.
        kept = np.zeros(traces.shape, bool)
        for part in np.array_split(np.arange(len(traces)), max(round(len(traces) / FS / 2), 1)):
            order = np.argsort(-heights[part], axis=0, kind="stable")
            best = part[order[: round(self.peaks_per_s * len(part) / FS)]]
            np.put_along_axis(kept, best, True, axis=0)
        samples, leads = np.nonzero(kept & (heights > 0))
        return samples, leads


def pictures(traces: Array, samples: Samples, leads: Samples) -> Array:
    """(peaks, SIZE, SIZE, 1), zero-centred, each turned so that its peak points up."""
    if len(samples) == 0:
        return np.empty((0, SIZE, SIZE, 1), np.float32)
    upright = around(traces, SIZE)[samples, leads] * np.sign(traces[samples, leads])[:, None]
    ink = rasterise(upright / LIMIT, SIZE)
    return np.asarray(ink - ink.mean(axis=(1, 2), keepdims=True))[..., None]


def rasterise(curves: Array, height: int) -> Array:
    """(..., columns) in -1..1 to (..., height, columns): an anti-aliased line of 1 on 0."""
    rows = ((1 - np.clip(curves, -1, 1)) * (height - 1) / 2).astype(np.float32)
    # A column holds the line from halfway to the sample before, to halfway to the one after.
    padded = np.concatenate([rows[..., :1], rows, rows[..., -1:]], axis=-1)
    ends = np.stack([(padded[..., :-2] + rows) / 2, rows, (padded[..., 2:] + rows) / 2])
    top, bottom = ends.min(axis=0)[..., None, :], ends.max(axis=0)[..., None, :]
    row = np.arange(height, dtype=np.float32)[:, None]
    return np.asarray(np.clip(1 + np.minimum(row - top, bottom - row), 0, 1))
