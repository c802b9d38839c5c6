"""Lo and Tsai's experiment: four kinds of segment in two minutes of three ADFECGDB recordings."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from data_prep.datasets.labelled import labelled_records
from data_prep.datasets.sampling import excerpt
from data_prep.errors import InputError
from data_prep.record import Array, Record
from data_prep.views.spectrogram import CLASSES, SEGMENT_S, SpectrogramView, segment_classes
from data_prep.views.windows import FS, windows_at
from zoo import registry
from zoo.decoders.fusion import fuse
from zoo.experiments.base import Request, Result, Row
from zoo.trained import build_network
from zoo.training import fit_network

if TYPE_CHECKING:
    from matplotlib.figure import Figure

log = logging.getLogger(__name__)

PAPER_CNN = {"r01": 92.65, "r08": 88.24, "r10": 81.86}
PAPER_KNN = {"r01": 83.33, "r08": 79.17, "r10": 70.83}
PAPER_POOLED = 90.0
PAPER_R01_LEADS = 100 * (145 + 135 + 161 + 188) / 816
"""The diagonals of the paper's Table I."""
DURATION_S, SHORTEST_S = 120.0, 20.0
SHARES = (216 / 480, 276 / 480)
"""Where training ends and where testing starts. The segments between give the fusion weights."""
EPOCHS, QUICK_EPOCHS = 150, 2
BATCH = 8
LEARNING_RATE = 0.004
"""Eq. 1 leaves each lead an offset. At 0.02 that saturates the sigmoids, and nothing is learnt."""
CURVE_POINTS = 15
NEIGHBOURS = (1, 3, 5, 9, 15)
PCA_VARIANCE = 0.95
MEASURE, SPLIT = "accuracy (%)", "same woman, later segments"
SCALINGS = {"range": "scaled to [-1, 1]", "noise": "filtered, scaled by noise"}


@dataclass(frozen=True, eq=False)
class Segments:
    """One record's consecutive segments."""

    name: str
    leads: tuple[str, ...]
    inputs: Array
    """(segments, leads, ...)"""
    classes: Array

    @staticmethod
    def of(record: Record, scaling: str, *, spectrograms: bool = True) -> Segments:
        view = SpectrogramView(scaling=scaling, strip=1)
        leads = view.scaled(record.signal, record.fs)
        if leads.shape[1] < len(record.leads):
            raise InputError(f"{record.name} has a flat lead. Give records without one.")
        length = round(SEGMENT_S * FS)
        centres = np.arange(len(leads) // length) * length + length // 2
        if spectrograms:
            inputs = np.stack([view.spectrograms(lead, centres) for lead in leads.T])
        else:
            inputs = windows_at(leads, centres, length).reshape(-1, len(centres), length)
        classes = segment_classes(record, centres / FS)
        return Segments(record.name, record.leads, inputs.swapaxes(0, 1), classes)

    def split(self) -> list[Segments]:
        """For training, for the fusion weights and for testing, in the order of time."""
        cuts = [round(share * len(self.classes)) for share in SHARES]
        parts = zip(np.split(self.inputs, cuts), np.split(self.classes, cuts), strict=True)
        return [replace(self, inputs=inputs, classes=classes) for inputs, classes in parts]

    @property
    def rows(self) -> tuple[Array, Array]:
        """Each lead's segment on its own, with its class one-hot."""
        one_hot = np.eye(len(CLASSES))[np.repeat(self.classes, len(self.leads))]
        return self.inputs.reshape(-1, *self.inputs.shape[2:]), one_hot


@dataclass(frozen=True, eq=False)
class Outcome:
    test: Segments
    by_lead: Array
    """(leads, segments) predicted classes."""
    fused: Array

    @staticmethod
    def of(predict: Any, weighing: Segments, test: Segments) -> Outcome:
        def probabilities(part: Segments) -> Array:
            outputs = np.asarray(predict(part.rows[0]))
            return outputs.reshape(len(part.classes), len(part.leads), -1).swapaxes(0, 1)

        weights = np.mean(probabilities(weighing).argmax(-1) == weighing.classes, axis=1)
        tested = probabilities(test)
        return Outcome(test, tested.argmax(-1), fuse(tested, weights + 1e-9).argmax(-1))

    @property
    def accuracy(self) -> float:
        return 100 * float(np.mean(self.fused == self.test.classes))

    @property
    def lead_accuracy(self) -> float:
        return 100 * float(np.mean(self.by_lead == self.test.classes))


def run(request: Request) -> Result:
    epochs = QUICK_EPOCHS if request.quick else EPOCHS
    records = _records(request.data)
    source = "simulated" if any(record.simulated for record in records) else "real"
    rows: list[Row] = []
    means: dict[str, float] = {}
    figures: dict[str, Any] = {}

    def add(condition: str, paper: float | None, ours: float, split: str = SPLIT) -> None:
        rows.append(Row(condition, MEASURE, paper, ours, split, source))

    for scaling, words in SCALINGS.items():
        segments = [Segments.of(record, scaling) for record in records]
        trials = [_train([one], epochs) for one in segments]
        outcomes = [outcome for (outcome,), _ in trials]
        means[scaling] = float(np.mean([outcome.accuracy for outcome in outcomes]))
        for one, outcome in zip(segments, outcomes, strict=True):
            add(f"{one.name}, CNN, {words}", PAPER_CNN.get(one.name), outcome.accuracy)
        first = segments[0].name
        paper = PAPER_R01_LEADS if first == "r01" else None
        add(f"{first}, CNN, {words}, before fusion", paper, outcomes[0].lead_accuracy)
        curves = {one.name: curve for one, (_, curve) in zip(segments, trials, strict=True)}
        if len(segments) > 1:
            pooled, curves["pooled"] = _train(segments, epochs)
            paper = PAPER_POOLED if [one.name for one in segments] == list(PAPER_CNN) else None
            add(f"pooled, CNN, {words}", paper, float(np.mean([one.accuracy for one in pooled])))
        figures[f"confusion-{scaling}"] = partial(_draw_confusion, outcomes[0], words)
        figures[f"learning-{scaling}"] = partial(_draw_curves, curves, words)

    plain = Segments.of(records[0], "range")
    (outcome,), _ = _train([plain], epochs, start="random")
    add(f"{plain.name}, CNN, {SCALINGS['range']}, random first weights", None, outcome.accuracy)
    figures["spectrograms"] = partial(_draw_spectrograms, Segments.of(records[0], "noise"))

    for scaling, words in SCALINGS.items():
        accuracies = []
        for record in records:
            accuracies.append(_knn(Segments.of(record, scaling, spectrograms=False)).accuracy)
            add(
                f"{record.name}, Haar + PCA + KNN, {words}",
                PAPER_KNN.get(record.name),
                accuracies[-1],
            )
        means[f"knn {scaling}"] = float(np.mean(accuracies))
    for one in segments:
        training, _, test = one.split()
        commonest = np.bincount(training.classes).argmax()
        add(
            f"{one.name}, always the commonest class",
            None,
            100 * float(np.mean(test.classes == commonest)),
        )

    findings = [
        f"Mean over the records, {words}: CNN {means[scaling]:.1f}%, "
        f"KNN {means[f'knn {scaling}']:.1f}%."
        for scaling, words in SCALINGS.items()
    ]
    findings.append(
        "Each network is tested on the woman and the electrodes that it was trained on, so no row "
        "says how it does on another. Maternal beats that a record lacks are derived by "
        "detect_maternal."
    )
    title = f"Lo and Tsai: segments as F, M, MF or N ({epochs} epochs)"
    return Result(title, rows, findings, figures)


def _records(data: Sequence[str]) -> list[Record]:
    """The paper's recordings if any is among the data, else the first three."""
    found = labelled_records(data)
    chosen = [found.names.index(name) for name in PAPER_CNN if name in found.names]
    records = [excerpt(r, 0, DURATION_S) for r in found.subset(chosen or range(len(found)))[:3]]
    for record in records:
        if record.duration_s < SHORTEST_S:
            raise InputError(f"{record.name} is too short. Give {SHORTEST_S:g} s or more.")
    return records


def _train(
    segments: Sequence[Segments], epochs: int, start: str = "bursts"
) -> tuple[list[Outcome], dict[str, Any]]:
    """One network for all the records: its outcome on each, and its learning curves."""
    log.info("Training on %s.", ", ".join(one.name for one in segments))
    network = build_network(registry.get("stft_cnn", {"strip": 1, "start": start}), seed=0)
    parts = [one.split() for one in segments]

    def joined(side: int) -> tuple[Array, Array]:
        inputs, targets = zip(*(part[side].rows for part in parts), strict=True)
        return np.concatenate(inputs), np.concatenate(targets)[:, None]

    inputs, targets = joined(0)
    curves: dict[str, Any] = fit_network(
        network,
        inputs,
        targets,
        loss="categorical_crossentropy",
        steps=epochs * len(inputs) // BATCH,
        batch_size=BATCH,
        learning_rate=LEARNING_RATE,
        validation=joined(1),
        metrics={"accuracy": lambda truth, out: 100 * np.mean(truth.argmax(-1) == out.argmax(-1))},
        points=min(epochs, CURVE_POINTS),
    )
    curves["epoch"] = np.array(curves["step"]) * BATCH / len(inputs)
    predict = partial(network.predict, batch_size=48, verbose=0)
    return [Outcome.of(predict, weighing, test) for _, weighing, test in parts], curves


def _knn(segments: Segments) -> Outcome:
    """The baseline. Its number of neighbours is the one that does best on the fusion segments."""
    training, weighing, test = segments.split()
    windows, classes = training.rows

    def haar(rows: Array) -> Array:
        """The level-2 approximation. With the details too, PCA would undo the transform."""
        return np.asarray(rows[:, : rows.shape[1] // 4 * 4].reshape(len(rows), -1, 4).sum(-1) / 2)

    centre = haar(windows).mean(axis=0)
    _, sizes, axes = np.linalg.svd(haar(windows) - centre, full_matrices=False)
    axes = axes[: np.searchsorted(np.cumsum(sizes**2) / np.sum(sizes**2), PCA_VARIANCE) + 1].T
    known = (haar(windows) - centre) @ axes

    def votes(k: int, rows: Array) -> Array:
        distances = (known**2).sum(axis=1) - 2 * (haar(rows) - centre) @ axes @ known.T
        return np.asarray(classes[distances.argsort(axis=1)[:, :k]].mean(axis=1))

    best = max(NEIGHBOURS, key=lambda k: Outcome.of(partial(votes, k), weighing, weighing).accuracy)
    return Outcome.of(partial(votes, best), weighing, test)


def _draw_confusion(outcome: Outcome, words: str, figure: Figure) -> None:
    test, ticks = outcome.test, range(len(CLASSES))
    panels = [*zip(test.leads[:4], outcome.by_lead[:4], strict=True), ("fused", outcome.fused)]
    figure.set_size_inches(2.3 * len(panels), 2.9)
    figure.suptitle(f"{test.name}, {words}", parse_math=False)
    for axes, (title, predicted) in zip(figure.subplots(1, len(panels)), panels, strict=True):
        counts = np.zeros((len(CLASSES), len(CLASSES)), int)
        np.add.at(counts, (test.classes, predicted), 1)
        axes.imshow(counts, cmap="Blues", vmin=0, vmax=2 * counts.max())
        for (row, column), count in np.ndenumerate(counts):
            axes.text(column, row, str(count), ha="center", va="center")
        axes.set_title(f"{title}: {np.trace(counts) / counts.sum():.1%}", parse_math=False)
        axes.set_xticks(ticks, CLASSES)
        axes.set_yticks(ticks, CLASSES)
        axes.set_xlabel("predicted")
    figure.axes[0].set_ylabel("true")


def _draw_curves(curves: dict[str, dict[str, Any]], words: str, figure: Figure) -> None:
    left, right = figure.subplots(1, 2)
    figure.suptitle(f"Single leads, {words}")
    for name, curve in curves.items():
        (line,) = left.plot(curve["epoch"], curve["loss"], label=name.replace("$", r"\$"))
        right.plot(curve["epoch"], curve["accuracy"], color=line.get_color())
        right.plot(curve["epoch"], curve["validation_accuracy"], "--", color=line.get_color())
    left.set(xlabel="epoch", ylabel="training loss")
    right.set(xlabel="epoch", ylabel="accuracy (%); dashed on the fusion segments")
    left.legend()


def _draw_spectrograms(segments: Segments, figure: Figure) -> None:
    figure.set_size_inches(9, 3)
    figure.suptitle(f"{segments.name}, {segments.leads[-1]}", parse_math=False)
    pictures = segments.inputs[:, -1, :, :, 0]
    for number, axes in enumerate(figure.subplots(1, len(CLASSES), sharey=True)):
        axes.set(title=CLASSES[number], xlabel="ms")
        if len(found := np.flatnonzero(segments.classes == number)):
            extent = (-120, 120, 0, FS / 2)
            picture = pictures[found[len(found) // 2]].T
            axes.imshow(
                picture, origin="lower", aspect="auto", extent=extent, vmin=0, vmax=pictures.max()
            )
    figure.axes[0].set_ylabel("Hz")
