"""The paper's 141 pictures, each a strip of one lead, and how boxes on them are counted."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from data_prep.errors import InputError
from data_prep.record import Array, Record, Samples
from data_prep.views.pictures import HIT_S, PictureView, pictures
from data_prep.views.traces import FS, beat_heights
from data_prep.views.windows import holds_beat, live_leads
from zoo.decoders.sliding import SlidingDecoder
from zoo.experiments.mixtures import subject_of
from zoo.scoring import score_beats

STRIPS = 141
MATCH_S = 0.05
OVERLAP_S = 0.06
"""A fetal beat this close to a maternal one lies inside her QRS complex."""


@dataclass(frozen=True, eq=False)
class Strip:
    """Times are from the start of the strip."""

    subject: str
    trace: Array
    peaks: Samples
    pictures: Array
    fetal_s: Array
    maternal_s: Array

    @property
    def fetal_peaks(self) -> Array:
        return holds_beat(self.fetal_s, self.peaks / FS, HIT_S)

    def boxes_s(self, scores: Array) -> Array:
        """The peaks that score over a half, less those beside a better one. No rhythm is used."""
        return SlidingDecoder(rhythm=0, max_bpm=60 / 0.128).beats(self.peaks / FS, scores).fetal_s


def legible(mixtures: Sequence[Record]) -> list[Record]:
    """The mixtures that show the fetus best, each cut to its best lead: just enough for STRIPS.

    The paper's pictures were boxed by eye, so their beats were visible. Here the labels choose.
    """
    view, ranked = PictureView(high_pass_hz=0.0), []
    for mixture in mixtures:
        assert mixture.fetal_beats is not None
        signal = live_leads(mixture.signal)
        heights = beat_heights(view.traces(signal, mixture.fs), mixture.fetal_beats / mixture.fs)
        best = replace(mixture, signal=signal[:, [heights.argmax()]], leads=("best",))
        ranked.append((heights.max(), best))
    ordered = [mixture for _, mixture in sorted(ranked, key=lambda pair: -pair[0])]
    counts = np.cumsum([len(_first_beats(mixture)) for mixture in ordered])
    return ordered[: int(np.searchsorted(counts, STRIPS)) + 1]


def _first_beats(mixture: Record) -> range:
    assert mixture.fetal_beats is not None
    return range(1, len(mixture.fetal_beats) - 8, 8)


def cut_strips(mixtures: Sequence[Record], view: PictureView) -> list[Strip]:
    """Strips of 7 or 8 fetal beats, each of a random lead. No two overlap in time."""
    rng = np.random.default_rng(0)
    places = [
        (mixture, first, first + int(rng.integers(7, 9)))
        for mixture in mixtures
        for first in _first_beats(mixture)
    ]
    if len(places) < STRIPS:
        raise InputError(
            f"The data makes {len(places)} pictures of 7 or 8 beats, and the paper has {STRIPS}. "
            "Give ten mixtures or more."
        )
    chosen = [places[int(at)] for at in rng.permutation(len(places))[:STRIPS]]
    return [_strip(mixture, first, end, view, rng) for mixture, first, end in chosen]


def _strip(
    mixture: Record, first: int, end: int, view: PictureView, rng: np.random.Generator
) -> Strip:
    assert mixture.fetal_beats is not None and mixture.maternal_beats is not None
    traces = view.traces(mixture.signal[:, [rng.integers(len(mixture.leads))]], mixture.fs)
    beats = mixture.fetal_beats * FS / mixture.fs
    start, stop = (round(beats[at - 1 : at + 1].mean()) for at in (first, end))
    samples, leads = view.peaks(traces)
    inside = (samples >= start) & (samples < stop)
    return Strip(
        subject_of(mixture),
        traces[start:stop, 0],
        samples[inside] - start,
        pictures(traces, samples[inside], leads[inside]),
        (beats[first:end] - start) / FS,
        mixture.maternal_beats / mixture.fs - start / FS,
    )


def measures(strips: Sequence[Strip], scores: Sequence[Array]) -> dict[str, float]:
    """The paper's three, in %, and Se without the beats that the mother's hide.

    A beat without a peak is a miss. A true negative is any other peak that has no box.
    """
    counts = np.zeros(6)
    for strip, score in zip(strips, scores, strict=True):
        boxes_s, peaks_s = strip.boxes_s(score), strip.peaks / FS
        matched = score_beats(strip.fetal_s, boxes_s, MATCH_S)
        rejected = ~holds_beat(strip.fetal_s, peaks_s, 2 * MATCH_S) & ~np.isin(peaks_s, boxes_s)
        clear_s = strip.fetal_s[~holds_beat(strip.maternal_s, strip.fetal_s, 2 * OVERLAP_S)]
        clear_found = score_beats(clear_s, boxes_s, MATCH_S).tp
        counts += matched.tp, matched.fp, matched.fn, rejected.sum(), clear_found, len(clear_s)
    tp, fp, fn, tn, clear_tp, clear = counts.tolist()
    return {
        "Se (%)": 100 * tp / (tp + fn),
        "PPV (%)": 100 * tp / (tp + fp) if tp + fp else np.nan,
        "accuracy (%)": 100 * (tp + tn) / (tp + fp + fn + tn),
        "Se clear of the mother (%)": 100 * clear_tp / clear if clear else np.nan,
    }
