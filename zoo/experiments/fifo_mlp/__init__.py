"""Wang and Saniie's experiment: train on 10,000 frames of one mixture, for 4,000 steps."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from data_prep.record import Record
from data_prep.views.frames import FrameView
from zoo.experiments.base import Request, Result, Row
from zoo.experiments.fifo_mlp import figures
from zoo.experiments.fifo_mlp.trial import PAPERS_CONDITIONS, Trial, run_trial
from zoo.experiments.mixtures import read_mixtures, subject_of

PAPERS_BPM = (150.0, 90.0)
CENTRED = tuple(
    replace(
        each, name=f"{each.name}, centred", paper=None, positive_frames=FrameView.positive_frames
    )
    for each in PAPERS_CONDITIONS
)
"""With the zoo's labels: a frame is positive only while a beat is near its middle."""
ABLATIONS = (*CENTRED, replace(CENTRED[-1], name=f"{CENTRED[-1].name}, no hidden layer", hidden=()))


def run(request: Request) -> Result:
    mixtures = read_mixtures(request)
    # The paper does not give its noise level, so the two nearest in rate are both tried.
    nearest = sorted(mixtures, key=_distance_bpm)[: 1 if request.quick else 2]
    conditions = PAPERS_CONDITIONS if request.quick else PAPERS_CONDITIONS + ABLATIONS
    rows, findings, drawings = [], [], {}
    for mixture in nearest:
        other_subjects = [other for other in mixtures if subject_of(other) != subject_of(mixture)]
        trials = [run_trial(each, mixture, other_subjects, request) for each in conditions]
        rows += [row for trial in trials for row in _rows(trial, mixture)]
        findings.append(_finding(trials, mixture))
        papers = trials[: len(PAPERS_CONDITIONS)]
        for stem, draw in (
            ("projection", figures.projection),
            ("learning-curves", figures.learning_curves),
            ("gated-signal", figures.gated_signal),
        ):
            drawings[f"{stem}-{mixture.name}"] = partial(draw, trials=papers)
    return Result("Wang and Saniie: an MLP on a FIFO of 30 samples", rows, findings, drawings)


def _distance_bpm(mixture: Record) -> float:
    hearts = (mixture.fetal_beats, mixture.maternal_beats)
    rates = [60 * len(beats) / mixture.duration_s for beats in hearts if beats is not None]
    return float(np.abs(np.subtract(rates, PAPERS_BPM)).sum())


def _rows(trial: Trial, mixture: Record) -> list[Row]:
    later = "later in the record"
    measures = [
        ("accuracy (%)", trial.condition.paper, trial.curves["accuracy"][-1], "in-sample"),
        ("accuracy (%)", None, trial.curves["validation_accuracy"][-1], later),
        ("always negative (%)", None, trial.always_negative, later),
        ("beat F1 (%)", None, trial.beat_f1, later),
    ]
    if trial.subject_wise_accuracy is not None:
        measures.append(("accuracy (%)", None, trial.subject_wise_accuracy, "subject-wise"))
    name = f"{mixture.name}: {trial.condition.name}"
    return [Row(name, *measure, source="simulated") for measure in measures]


def _finding(trials: Sequence[Trial], mixture: Record) -> str:
    _, one_lead, two_leads = trials[: len(PAPERS_CONDITIONS)]
    finding = (
        f"On {mixture.name}, one lead scores {one_lead.curves['accuracy'][-1]:.1f}% on training "
        f"frames and {one_lead.curves['validation_accuracy'][-1]:.1f}% on later ones, where never "
        f"reporting a beat scores {one_lead.always_negative:.1f}%. A second lead takes beat F1 "
        f"from {one_lead.beat_f1:.1f}% to {two_leads.beat_f1:.1f}%."
    )
    if two_leads.subject_wise_accuracy is not None:
        finding += f" On other subjects two leads score {two_leads.subject_wise_accuracy:.1f}%."
    return finding
