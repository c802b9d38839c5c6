"""A record's segments, and the CNN or the KNN baseline trained and tested on them."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from data_prep.errors import InputError
from data_prep.record import Array, Record
from data_prep.views.spectrogram import CLASSES, SEGMENT_S, SpectrogramView, segment_classes
from data_prep.views.windows import FS, windows_at
from zoo import registry
from zoo.decoders.fusion import fuse
from zoo.trained import build_network
from zoo.training import fit_network

log = logging.getLogger(__name__)

SHARES = (216 / 480, 276 / 480)
"""Where training ends and where testing starts. The segments between give the fusion weights."""
BATCH = 8
LEARNING_RATE = 0.004
"""Eq. 1 leaves each lead an offset. At 0.02 that saturates the sigmoids, and nothing is learnt."""
CURVE_POINTS = 15
NEIGHBOURS = (1, 3, 5, 9, 15)
PCA_VARIANCE = 0.95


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
class Trial:
    test: Segments
    by_lead: Array
    """(leads, segments) predicted classes."""
    fused: Array

    @staticmethod
    def of(predict: Any, weighing: Segments, test: Segments) -> Trial:
        def probabilities(part: Segments) -> Array:
            outputs = np.asarray(predict(part.rows[0]))
            return outputs.reshape(len(part.classes), len(part.leads), -1).swapaxes(0, 1)

        weights = np.mean(probabilities(weighing).argmax(-1) == weighing.classes, axis=1)
        tested = probabilities(test)
        return Trial(test, tested.argmax(-1), fuse(tested, weights + 1e-9).argmax(-1))

    @property
    def accuracy(self) -> float:
        return 100 * float(np.mean(self.fused == self.test.classes))

    @property
    def lead_accuracy(self) -> float:
        return 100 * float(np.mean(self.by_lead == self.test.classes))


def run_trial(
    segments: Sequence[Segments], epochs: int, start: str = "bursts"
) -> tuple[list[Trial], dict[str, Any]]:
    """One network for all the records: its predictions on each, and its learning curves."""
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
    return [Trial.of(predict, weighing, test) for _, weighing, test in parts], curves


def haar_transform(rows: Array, details: bool) -> Array:
    """Two levels of the Haar wavelet. The approximation alone is half the sum of four samples.

    With the details it is a rotation, which PCA undoes: the same as no transform at all.
    """
    approximation, kept = rows[:, : rows.shape[1] // 4 * 4], []
    for _ in range(2):
        even, odd = approximation[:, ::2], approximation[:, 1::2]
        approximation = (even + odd) / np.sqrt(2)
        kept += [(even - odd) / np.sqrt(2)] * details
    return np.hstack([approximation, *kept])


def run_knn(segments: Segments, details: bool) -> Trial:
    """The baseline. Its number of neighbours is the one that does best on the fusion segments."""
    training, weighing, test = segments.split()
    windows, classes = training.rows

    haar = partial(haar_transform, details=details)
    centre = haar(windows).mean(axis=0)
    _, sizes, axes = np.linalg.svd(haar(windows) - centre, full_matrices=False)
    axes = axes[: np.searchsorted(np.cumsum(sizes**2) / np.sum(sizes**2), PCA_VARIANCE) + 1].T
    known = (haar(windows) - centre) @ axes

    def votes(k: int, rows: Array) -> Array:
        distances = (known**2).sum(axis=1) - 2 * (haar(rows) - centre) @ axes @ known.T
        return np.asarray(classes[distances.argsort(axis=1)[:, :k]].mean(axis=1))

    best = max(NEIGHBOURS, key=lambda k: Trial.of(partial(votes, k), weighing, weighing).accuracy)
    return Trial.of(partial(votes, best), weighing, test)
