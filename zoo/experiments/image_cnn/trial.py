"""The paper's 141 pictures, each a strip of one lead, one network's boxes, and their count."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from data_prep.errors import InputError
from data_prep.record import Array, Record, Samples
from data_prep.views.pictures import HIT_S, PictureView, pictures
from data_prep.views.traces import FS, beat_heights
from data_prep.views.windows import holds_beat, without_flat_leads
from zoo.decoders.sliding import SlidingDecoder
from zoo.experiments.mixtures import subject_of
from zoo.models.image_cnn import DETECTOR
from zoo.scoring import score_beats
from zoo.trained import TrainedModel, build_network
from zoo.training import fit_network

STRIPS = 141
TEST_STRIPS = 41
STEPS, QUICK_STEPS = 300, 40
MATCH_S = 0.05
OVERLAP_S = 0.06
"""A fetal beat this close to a maternal one lies inside her QRS complex."""


@dataclass(frozen=True)
class Condition:
    name: str
    high_pass_hz: float = 0.0
    pretrained: bool = True
    fine_tuned: bool = True
    by_subject: bool = False
    legible: bool = True
    steps: int = STEPS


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
        signal = without_flat_leads(mixture.signal)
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


def split_strips(strips: Sequence[Strip], by_subject: bool) -> tuple[list[Strip], list[Strip]]:
    """The strips are in random order. By subject, the test side is at least as large."""
    if not by_subject:
        return list(strips[: STRIPS - TEST_STRIPS]), list(strips[STRIPS - TEST_STRIPS :])
    last = sorted(strip.subject for strip in strips)[-TEST_STRIPS]
    return [s for s in strips if s.subject < last], [s for s in strips if s.subject >= last]


def run_trial(
    condition: Condition, training: Sequence[Strip], test: Sequence[Strip], quick: bool
) -> tuple[list[Array], dict[str, list[float]]]:
    """The test peaks' scores, and the learning curves.

    The shipped weights stand in for the paper's pre-trained network. They learnt from our simulator
    and from set-a, and never saw FECGSYN.
    """
    model = (
        TrainedModel.load(DETECTOR.name).network
        if condition.pretrained
        else build_network(DETECTOR, seed=0)
    )
    curves = {}
    if condition.fine_tuned:
        curves = fit_network(
            model,
            *_examples(training),
            loss=DETECTOR.recipe.loss,
            steps=QUICK_STEPS if quick else condition.steps,
            batch_size=DETECTOR.recipe.batch_size,
            learning_rate=DETECTOR.recipe.learning_rate,
            validation=_examples(test),
            points=2 if quick else 5,
        )
    return [np.asarray(model(strip.pictures))[:, 1] for strip in test], curves


def _examples(strips: Sequence[Strip]) -> tuple[Array, Array]:
    fetal = np.concatenate([strip.fetal_peaks for strip in strips]).astype(int)
    return np.concatenate([strip.pictures for strip in strips]), np.eye(2)[fetal]


def height_scores(training: Sequence[Strip], test: Sequence[Strip]) -> list[Array]:
    """The paper's own account, that a short peak is the fetus's: the best band of heights."""

    def within(strip: Strip, band: tuple[float, float]) -> Array:
        return np.asarray(np.digitize(np.abs(strip.trace[strip.peaks]), band) == 1)

    fetal = np.concatenate([strip.fetal_peaks for strip in training])

    def training_f1(band: tuple[float, float]) -> float:
        chosen = np.concatenate([within(strip, band) for strip in training])
        return float(2 * (chosen & fetal).sum() / (chosen.sum() + fetal.sum()))

    band = max(combinations(np.arange(0, 4.2, 0.2).tolist(), 2), key=training_f1)
    return [within(strip, band).astype(float) for strip in test]
