"""Zilaie et al.'s experiment: fine-tune on 100 pictures, and count the boxes on 41 others."""

from __future__ import annotations

from functools import partial

import numpy as np

from data_prep.views.pictures import PictureView
from zoo.experiments.base import Request, Result, Row
from zoo.experiments.image_cnn import figures
from zoo.experiments.image_cnn.trial import (
    STEPS,
    Condition,
    Strip,
    cut_strips,
    height_scores,
    legible,
    measures,
    run_trial,
    split_strips,
)
from zoo.experiments.mixtures import read_mixtures

PAPER = {"Se (%)": 96.0, "PPV (%)": 93.0, "accuracy (%)": 97.0}
PAPERS_PEAKS_PER_S = 10.0


PAPERS_CONDITION = Condition("legible pictures")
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
    conditions = (PAPERS_CONDITION,) if request.quick else (PAPERS_CONDITION, *ABLATIONS)
    clearest = legible(mixtures)

    def sides(condition: Condition) -> tuple[list[Strip], list[Strip]]:
        view = PictureView(high_pass_hz=condition.high_pass_hz, peaks_per_s=PAPERS_PEAKS_PER_S)
        strips = cut_strips(clearest if condition.legible else mixtures, view)
        return split_strips(strips, condition.by_subject)

    rows, results, drawings = [], {}, {}
    curves: dict[str, dict[str, list[float]]] = {}
    for condition in conditions:
        training, test = sides(condition)
        if not training:  # All the mixtures are of one subject.
            continue
        scores, curve = run_trial(condition, training, test, request.quick)
        curves |= {condition.name: curve} if curve else {}
        results[condition.name] = measures(test, scores)
        if condition is PAPERS_CONDITION:
            drawings["boxed-picture"] = partial(figures.boxed_picture, strips=test, scores=scores)
    drawings["learning-curves"] = partial(figures.learning_curves, curves=curves)

    training, test = sides(PAPERS_CONDITION)
    for name, scores in (
        ("baseline: peak height alone", height_scores(training, test)),
        ("baseline: no boxes", [np.zeros(len(strip.peaks)) for strip in test]),
        ("ceiling: the labels as scores", [strip.fetal_peaks.astype(float) for strip in test]),
    ):
        results[name] = measures(test, scores)
    by_subject = {condition.name for condition in conditions if condition.by_subject}
    for name, values in results.items():
        split = "subject-wise" if name in by_subject else "picture-wise"
        paper = PAPER if name == PAPERS_CONDITION.name else {}
        rows += [
            Row(name, measure, paper.get(measure), value, split, "simulated")
            for measure, value in values.items()
            if not np.isnan(value)
        ]
    return Result("Zilaie et al.: boxes on pictures", rows, _findings(results), drawings)


def _findings(results: dict[str, dict[str, float]]) -> list[str]:
    ours = results[PAPERS_CONDITION.name]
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
