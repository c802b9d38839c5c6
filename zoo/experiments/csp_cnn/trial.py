"""Labelled windows, their folds, and one method's predictions over those folds."""

from __future__ import annotations

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from data_prep.datasets.sampling import excerpt
from data_prep.datasets.splits import grouped_folds
from data_prep.errors import InputError
from data_prep.record import Array, Record
from data_prep.views.csp_windows import POSITIVE_S, WINDOW, CspView
from data_prep.views.frames import FrameView
from data_prep.views.traces import beat_heights
from data_prep.views.windows import FS, holds_beat, windows_at
from zoo import registry
from zoo.trained import build_network
from zoo.training import fit_network

log = logging.getLogger(__name__)

FOLDS, GROUPED_FOLDS = 10, 3
DURATION_S = 60.0

Mapper = Callable[[Array, Array], Array]
"""Windows and their labels to network inputs. One that does not leak ignores the labels."""


@dataclass(frozen=True, eq=False)
class Windows:
    """The half-overlapping windows of every regular lead."""

    samples: Array
    positive: Array
    groups: Array
    heights: Array
    """How well each window's lead shows the labelled beats: see `beat_heights`."""

    @staticmethod
    def of(records: Sequence[Record], groups: Sequence[str], maternal: bool = False) -> Windows:
        parts = []
        for whole, group in zip(records, groups, strict=True):
            record = excerpt(whole, 0, DURATION_S)
            beats = record.maternal_beats if maternal else record.fetal_beats
            assert beats is not None
            leads, beats_s = CspView().regular_leads(record.signal, record.fs), beats / record.fs
            centres = np.arange(WINDOW // 2, len(leads) - WINDOW // 2 + 1, WINDOW // 2)
            if not (leads.size and len(centres) and len(beats)):
                log.warning("Skipping %s: it is flat, too short or without beats.", record.name)
                continue
            positive = np.tile(holds_beat(beats_s, centres / FS, POSITIVE_S), leads.shape[1])
            heights = np.repeat(beat_heights(FrameView().traces(leads, FS), beats_s), len(centres))
            samples = windows_at(leads, centres, WINDOW)
            parts.append((samples, positive, np.full(len(positive), group), heights))
        if not parts:
            raise InputError(
                "The records give no windows. Give labelled records that are not flat."
            )
        return Windows(*map(np.concatenate, zip(*parts, strict=True)))

    @property
    def base_rate(self) -> float:
        """The accuracy in % of always answering "no beat"."""
        return 100 * float(np.mean(~self.positive))

    def shuffled_folds(self, count: int) -> list[Array]:
        numbers = np.random.default_rng(0).permutation(len(self.positive)) % FOLDS
        return [numbers == fold for fold in range(count)]

    def grouped_folds(self, count: int) -> list[Array]:
        names = sorted(set(self.groups))
        folds = grouped_folds(names, min(GROUPED_FOLDS, len(names)))[:count]
        return [np.isin(self.groups, [names[at] for at in fold]) for fold in folds]


@dataclass(frozen=True)
class Budget:
    folds: int
    epochs: float
    min_steps: int


@dataclass(frozen=True, eq=False)
class Trial:
    windows: Windows
    predicted: Array
    tested: Array

    def accuracy(self, among: Array | bool = True) -> float:
        """In %, over the test windows. NaN if none is `among` these."""
        right = (self.predicted == self.windows.positive)[self.tested & among]
        return 100 * float(right.mean()) if len(right) else np.nan


def shared_mapper(view: CspView, samples: Array, positive: Array) -> Mapper:
    fitted = view.fit_windows([(samples, positive)])

    def mapper(windows: Array, _: Array) -> Array:
        batches = np.array_split(windows, len(windows) // 4096 + 1)
        return np.concatenate([fitted.mapped(batch) for batch in batches])

    return mapper


def class_mapper(view: CspView, samples: Array, positive: Array) -> Mapper:
    """Algorithm 1 as written: each class's own eigenvectors, applied to that class's windows."""
    with_beat, without = (view.fit_windows([(samples, first)]) for first in (positive, ~positive))
    return lambda windows, labels: np.where(
        labels[:, None, None, None], with_beat.mapped(windows), without.mapped(windows)
    )


def run_trial(
    windows: Windows,
    folds: Sequence[Array],
    mapping: str,
    budget: Budget,
    fit_mapper: Callable[[CspView, Array, Array], Mapper] = shared_mapper,
) -> Trial:
    detector = registry.get("csp_cnn", {"mapping": mapping})
    view, recipe = CspView(mapping=mapping), detector.recipe
    predicted = np.zeros_like(windows.positive)
    for test in folds:
        log.info("Training with %s on %d windows.", mapping, np.count_nonzero(~test))
        samples, positive = windows.samples[~test], windows.positive[~test]
        mapper = fit_mapper(view, samples, positive)
        network = build_network(detector, seed=0)
        fit_network(
            network,
            mapper(samples, positive),
            np.eye(2)[positive.astype(int)],
            loss=recipe.loss,
            steps=max(round(budget.epochs * len(samples) / recipe.batch_size), budget.min_steps),
            batch_size=recipe.batch_size,
            learning_rate=recipe.learning_rate,
            points=1,
        )
        inputs = mapper(windows.samples[test], windows.positive[test])
        batches = np.array_split(inputs, len(inputs) // 2048 + 1)
        predicted[test] = np.concatenate([network(batch) for batch in batches])[:, 1] > 0.5
    return Trial(windows, predicted, np.any(folds, axis=0))
