"""Lo and Tsai's experiment: four kinds of segment in two minutes of three ADFECGDB recordings."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from data_prep.datasets.labelled import labelled_records
from data_prep.datasets.sampling import excerpt
from data_prep.errors import InputError
from data_prep.record import Record
from zoo.experiments.base import Request, Result, Row
from zoo.experiments.stft_cnn import figures
from zoo.experiments.stft_cnn.trial import Segments, run_knn, run_trial

PAPER_CNN = {"r01": 92.65, "r08": 88.24, "r10": 81.86}
PAPER_KNN = {"r01": 83.33, "r08": 79.17, "r10": 70.83}
PAPER_POOLED = 90.0
PAPER_R01_LEADS = 100 * (145 + 135 + 161 + 188) / 816
"""The diagonals of the paper's Table I."""
DURATION_S, SHORTEST_S = 120.0, 20.0
EPOCHS, QUICK_EPOCHS = 150, 2
MEASURE, SPLIT = "accuracy (%)", "same woman, later segments"
HAAR = {"Haar": True, "Haar approximation (four-sample sums)": False}
"""Whether the detail coefficients are kept."""
SCALINGS = {"range": "scaled to [-1, 1]", "noise": "filtered, scaled by noise"}


def run(request: Request) -> Result:
    epochs = QUICK_EPOCHS if request.quick else EPOCHS
    records = _records(request.data)
    source = "simulated" if any(record.simulated for record in records) else "real"
    rows: list[Row] = []
    means: dict[str, float] = {}
    drawings: dict[str, Any] = {}

    def add(condition: str, paper: float | None, ours: float, split: str = SPLIT) -> None:
        rows.append(Row(condition, MEASURE, paper, ours, split, source))

    for scaling, words in SCALINGS.items():
        segments = [Segments.of(record, scaling) for record in records]
        trials = [run_trial([one], epochs) for one in segments]
        tested = [trial for (trial,), _ in trials]
        means[scaling] = float(np.mean([trial.accuracy for trial in tested]))
        for one, trial in zip(segments, tested, strict=True):
            add(f"{one.name}, CNN, {words}", PAPER_CNN.get(one.name), trial.accuracy)
        first = segments[0].name
        paper = PAPER_R01_LEADS if first == "r01" else None
        add(f"{first}, CNN, {words}, before fusion", paper, tested[0].lead_accuracy)
        curves = {one.name: curve for one, (_, curve) in zip(segments, trials, strict=True)}
        if len(segments) > 1:
            pooled, curves["pooled"] = run_trial(segments, epochs)
            paper = PAPER_POOLED if [one.name for one in segments] == list(PAPER_CNN) else None
            add(f"pooled, CNN, {words}", paper, float(np.mean([one.accuracy for one in pooled])))
        drawings[f"confusion-{scaling}"] = partial(figures.confusion, trial=tested[0], words=words)
        drawings[f"learning-{scaling}"] = partial(
            figures.learning_curves, curves=curves, words=words
        )

    plain = Segments.of(records[0], "range")
    (trial,), _ = run_trial([plain], epochs, start="random")
    add(f"{plain.name}, CNN, {SCALINGS['range']}, random first weights", None, trial.accuracy)
    drawings["spectrograms"] = partial(
        figures.spectrograms, segments=Segments.of(records[0], "noise")
    )

    rows += knn_rows(records, source)
    for one in segments:
        training, _, test = one.split()
        commonest = np.bincount(training.classes).argmax()
        add(
            f"{one.name}, always the commonest class",
            None,
            100 * float(np.mean(test.classes == commonest)),
        )

    findings = [
        f"Mean of the CNN over the records, {words}: {means[scaling]:.1f}%."
        for scaling, words in SCALINGS.items()
    ]
    findings.append(
        "Each network is tested on the woman and the electrodes that it was trained on, so no row "
        "says how it does on another. Maternal beats that a record lacks are derived by "
        "detect_maternal."
    )
    title = f"Lo and Tsai: segments as F, M, MF or N ({epochs} epochs)"
    return Result(title, rows, findings, drawings)


def knn_rows(records: Sequence[Record], source: str) -> list[Row]:
    """The paper does not say which wavelet coefficients it keeps, so both readings are tried."""
    rows = []
    for (scaling, words), (kept, details) in product(SCALINGS.items(), HAAR.items()):
        for record in records:
            trial = run_knn(Segments.of(record, scaling, spectrograms=False), details)
            condition = f"{record.name}, {kept} + PCA + KNN, {words}"
            paper = PAPER_KNN.get(record.name)
            rows.append(Row(condition, MEASURE, paper, trial.accuracy, SPLIT, source))
    return rows


def _records(data: Sequence[str]) -> list[Record]:
    """The paper's recordings if any is among the data, else the first three."""
    found = labelled_records(data)
    chosen = [found.names.index(name) for name in PAPER_CNN if name in found.names]
    records = [excerpt(r, 0, DURATION_S) for r in found.subset(chosen or range(len(found)))[:3]]
    for record in records:
        if record.duration_s < SHORTEST_S:
            raise InputError(f"{record.name} is too short. Give {SHORTEST_S:g} s or more.")
    return records
