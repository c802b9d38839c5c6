"""Whether a model has got worse, on records whose truth is known."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from statistics import fmean

import numpy as np

from data_prep.record import Record
from data_prep.simulator import SCENARIOS, simulate
from export.harness import Model
from fetalzoo.evaluation.records import score_record

SIMULATED = {
    "simulated": ("typical", "labour", "weak", "arrhythmia"),
    "simulated extreme rates": ("deceleration", "tachycardia", "crossing", "deceleration"),
    "simulated no fetus": ("no-fetus", "no-fetus", "no-fetus", "noise"),
}
RECORDS_OF_EACH = 6
QUICK_RECORDS_OF_EACH = 2
FIRST_SEED = 2**39
"""Above the seeds that people type, and below those that are trained on."""
F1, WRONG_RATE = "F1", "wrong rate"
MAX_DROP = {F1: 2.0, WRONG_RATE: 1.0}
"""In points. A wrong rate is the share of time with one that is 10% off, or has no fetus."""


@dataclass(frozen=True)
class Check:
    records: str
    metric: str
    before: float
    after: float

    def failed(self, max_drop: float | None) -> bool:
        drop = self.before - self.after if self.metric == F1 else self.after - self.before
        return drop > (MAX_DROP[self.metric] if max_drop is None else max_drop)

    def __str__(self) -> str:
        return f"{self.records}, {self.metric}: {self.before:.1f}% before, {self.after:.1f}% after"


def compare(
    before: Model, after: Model, labelled: Sequence[Record], title: str, quick: bool
) -> list[Check]:
    """Means over the simulated records of each kind, and over `labelled`, which `title` names."""
    given = ((title if _has_fetus(each) else f"{title}, no fetus", each) for each in labelled)
    values: dict[tuple[str, str, int], list[float]] = defaultdict(list)
    for kind, record in chain(given, _simulated(quick)):
        for side, model in enumerate((before, after)):
            for metric, value in _metrics(model, record).items():
                values[kind, metric, side].append(value)
    return [
        Check(kind, metric, *(round(fmean(values[kind, metric, at]), 2) for at in (0, 1)))
        for kind, metric, side in values
        if side == 0
    ]


def _simulated(quick: bool) -> Iterator[tuple[str, Record]]:
    count = QUICK_RECORDS_OF_EACH if quick else RECORDS_OF_EACH
    cases = [(kind, name) for kind, names in SIMULATED.items() for name in names * count]
    for seed, (kind, name) in enumerate(cases, FIRST_SEED):
        yield kind, simulate(seed, fs=500, scenario=SCENARIOS[name]).record


def _metrics(model: Model, record: Record) -> dict[str, float]:
    score = score_record(model, record)
    if not _has_fetus(record):
        return {WRONG_RATE: 100 * float(np.isfinite(score.shown_bpm).mean())}
    wrong = np.abs(score.shown_bpm - score.reference_bpm) > 0.1 * score.reference_bpm
    return {F1: score.beats.f1, WRONG_RATE: 100 * float(wrong.mean())}


def _has_fetus(record: Record) -> bool:
    return record.fetal_beats is not None and len(record.fetal_beats) > 0
