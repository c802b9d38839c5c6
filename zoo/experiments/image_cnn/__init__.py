"""Zilaie et al.'s experiment: fine-tune on 100 pictures, and count the boxes on 41 others."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations

import numpy as np

from data_prep.record import Array
from data_prep.views.pictures import PictureView
from zoo.experiments.base import Request, Result, Row
from zoo.experiments.image_cnn import figures
from zoo.experiments.image_cnn.trial import STRIPS, Strip, cut_strips, legible, measures
from zoo.experiments.mixtures import read_mixtures
from zoo.models.image_cnn import DETECTOR
from zoo.trained import TrainedModel, build_network
from zoo.training import fit_network

PAPER = {"Se (%)": 96.0, "PPV (%)": 93.0, "accuracy (%)": 97.0}
PAPERS_PEAKS_PER_S = 10.0
TEST_STRIPS = 41
STEPS, QUICK_STEPS = 300, 40


@dataclass(frozen=True)
class Condition:
    name: str
    high_pass_hz: float = 0.0
    pretrained: bool = True
    fine_tuned: bool = True
    by_subject: bool = False
    legible: bool = True
    steps: int = STEPS


PAPERS = Condition("legible pictures")
ANY_LEAD = Condition("any lead of any mixture", legible=False)
SCRATCH = Condition("not pre-trained", pretrained=False)
ABLATIONS = (
    ANY_LEAD,
    SCRATCH,
    Condition("five times the training", steps=5 * STEPS),
    Condition("new subjects", by_subject=True),
    Condition("filtered, not fine-tuned", PictureView.high_pass_hz, fine_tuned=False),
)


def run(request: Request) -> Result:
    mixtures = read_mixtures(request)
    conditions = (PAPERS,) if request.quick else (PAPERS, *ABLATIONS)
    clearest = legible(mixtures)

    def sides(condition: Condition) -> tuple[list[Strip], list[Strip]]:
        view = PictureView(high_pass_hz=condition.high_pass_hz, peaks_per_s=PAPERS_PEAKS_PER_S)
        strips = cut_strips(clearest if condition.legible else mixtures, view)
        return _split(strips, condition.by_subject)

    rows, results, drawings = [], {}, {}
    curves: dict[str, dict[str, list[float]]] = {}
    for condition in conditions:
        training, test = sides(condition)
        if not training:  # All the mixtures are of one subject.
            continue
        scores, curve = _network_scores(condition, training, test, request.quick)
        curves |= {condition.name: curve} if curve else {}
        results[condition.name] = measures(test, scores)
        if condition is PAPERS:
            drawings["boxed-picture"] = partial(figures.boxed_picture, strips=test, scores=scores)
    drawings["learning-curves"] = partial(figures.learning_curves, curves=curves)

    training, test = sides(PAPERS)
    for name, scores in (
        ("baseline: peak height alone", _height_scores(training, test)),
        ("baseline: no boxes", [np.zeros(len(strip.peaks)) for strip in test]),
        ("ceiling: the labels as scores", [strip.fetal_peaks.astype(float) for strip in test]),
    ):
        results[name] = measures(test, scores)
    by_subject = {condition.name for condition in conditions if condition.by_subject}
    for name, values in results.items():
        split = "subject-wise" if name in by_subject else "picture-wise"
        paper = PAPER if name == PAPERS.name else {}
        rows += [
            Row(name, measure, paper.get(measure), value, split, "simulated")
            for measure, value in values.items()
            if not np.isnan(value)
        ]
    return Result("Zilaie et al.: boxes on pictures", rows, _findings(results), drawings)


def _split(strips: Sequence[Strip], by_subject: bool) -> tuple[list[Strip], list[Strip]]:
    """The strips are in random order. By subject, the test side is at least as large."""
    if not by_subject:
        return list(strips[: STRIPS - TEST_STRIPS]), list(strips[STRIPS - TEST_STRIPS :])
    last = sorted(strip.subject for strip in strips)[-TEST_STRIPS]
    return [s for s in strips if s.subject < last], [s for s in strips if s.subject >= last]


def _network_scores(
    condition: Condition, training: Sequence[Strip], test: Sequence[Strip], quick: bool
) -> tuple[list[Array], dict[str, list[float]]]:
    """The test peaks' scores, and the learning curves. The shipped weights never saw FECGSYN."""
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


def _height_scores(training: Sequence[Strip], test: Sequence[Strip]) -> list[Array]:
    """The paper's own account, that a short peak is the fetus's: the best band of heights."""

    def within(strip: Strip, band: tuple[float, float]) -> Array:
        return np.asarray(np.digitize(np.abs(strip.trace[strip.peaks]), band) == 1)

    fetal = np.concatenate([strip.fetal_peaks for strip in training])

    def training_f1(band: tuple[float, float]) -> float:
        chosen = np.concatenate([within(strip, band) for strip in training])
        return float(2 * (chosen & fetal).sum() / (chosen.sum() + fetal.sum()))

    band = max(combinations(np.arange(0, 4.2, 0.2).tolist(), 2), key=training_f1)
    return [within(strip, band).astype(float) for strip in test]


def _findings(results: dict[str, dict[str, float]]) -> list[str]:
    ours = results[PAPERS.name]
    findings = [
        f"Se is {ours['Se (%)']:.1f}% of all beats and {ours['Se clear of the mother (%)']:.1f}% "
        "of those outside the mother's QRS. The paper boxed its beats by hand, and does not say "
        "whether hidden ones were boxed. A perfect classifier of these peaks would reach "
        f"{results['ceiling: the labels as scores']['Se (%)']:.1f}%.",
        f"Accuracy counts rejected peaks: it is {ours['accuracy (%)']:.1f}% here, and "
        f"{results['baseline: no boxes']['accuracy (%)']:.1f}% with no boxes at all.",
    ]
    for other in (ANY_LEAD, SCRATCH):
        if values := results.get(other.name):
            se, ppv = values["Se (%)"], values["PPV (%)"]
            findings.append(f"{other.name.capitalize()}: Se is {se:.1f}% and PPV {ppv:.1f}%.")
    return findings
