"""How far an exported file is from the float network that it came from."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from data_prep.datasets.sampling import LazyRecords, excerpt
from data_prep.errors import InputError
from data_prep.record import Array, Record
from data_prep.simulator import SCENARIOS, simulate
from export.runtimes.litert import LiteRtRunner
from export.tflite_file import TfliteFile
from zoo.decoders.base import Beats
from zoo.detector import Detector
from zoo.scoring import Score, score_beats
from zoo.step import KerasRunner, pieces_of, run_piece
from zoo.trained import TrainedModel
from zoo.training.split import target_beats

MOST_RECORDS = 20
LONGEST_S = 60.0
_SIMULATED = ("clean", "typical", "clean", "typical", "clean", "typical")


@dataclass(frozen=True)
class Comparison:
    """Scores are in %, over the beats of all the records together."""

    source: str
    reference_beats: int
    float_f1: float
    exported_f1: float
    agreement_f1: float
    """The file's beats against the float network's. NaN if neither found any."""
    output_error: float
    """The RMS difference of the network's outputs, over the RMS of the float ones' variation."""

    @property
    def drop(self) -> float:
        return self.float_f1 - self.exported_f1


def check_records(
    trained: TrainedModel, records: Sequence[Record] | None
) -> tuple[list[Record], str]:
    """Records to compare on, and what they are: the user's, or what can be had without data."""
    if records is not None:
        chosen = [excerpt(r, 0, LONGEST_S) for r in LazyRecords.of(records).spread(MOST_RECORDS)]
        return chosen, f"{len(chosen)} of the given records"
    excerpts = trained.excerpts()
    simulated = [
        simulate(seed, duration_s=30, fs=500, scenario=SCENARIOS[name]).record
        for seed, name in enumerate(_SIMULATED[len(excerpts) :])
    ]
    source = f"{len(simulated)} simulated records"
    return (
        excerpts + simulated,
        f"{len(excerpts)} training excerpts and {source}" if excerpts else source,
    )


def compare(
    trained: TrainedModel, file: TfliteFile, records: Sequence[Record], source: str
) -> Comparison:
    detector = trained.detector
    scores: list[tuple[Score, Score, Score]] = []
    squared_error = variation = 0.0
    for record in records:
        labels = target_beats(detector, record)
        if labels is None:
            raise InputError(f"{record.name} has no beat labels. Give labelled records only.")
        pieces = pieces_of(detector.view, record)
        times_s, outputs = [], []
        for runner in (KerasRunner(trained.graph), LiteRtRunner(file)):
            decoder = detector.decoder.open()
            responses = [run_piece(runner, piece) for piece in pieces]
            beats = Beats.join([*map(decoder.push, pieces, responses), decoder.flush()])
            times_s.append(_target_times(detector, beats))
            outputs.append(np.concatenate(responses).astype(np.float64))
        labels_s = labels / record.fs
        scores.append(
            (
                score_beats(labels_s, times_s[0]),
                score_beats(labels_s, times_s[1]),
                score_beats(times_s[0], times_s[1]),
            )
        )
        if len(outputs[0]):
            squared_error += float(np.sum((outputs[1] - outputs[0]) ** 2))
            variation += float(np.sum((outputs[0] - outputs[0].mean(axis=0)) ** 2))
    in_float, exported, agreement = (_pooled(column) for column in zip(*scores, strict=True))
    error = math.sqrt(squared_error / variation) if variation else math.inf
    return Comparison(
        source, in_float.tp + in_float.fn, in_float.f1, exported.f1, agreement.f1, error
    )


def _target_times(detector: Detector, beats: Beats) -> Array:
    return beats.fetal_s if detector.target(detector.view) == "fetal" else beats.maternal_s


def _pooled(scores: Sequence[Score]) -> Score:
    tp, fp, fn = np.sum([(score.tp, score.fp, score.fn) for score in scores], axis=0).tolist()
    return Score(tp, fp, fn, math.nan)
