"""Scoring a model as it streams, or anyone's beats, on labelled records."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from data_prep.datasets.label_sources import is_model_labelled
from data_prep.datasets.record_set import RecordSet
from data_prep.errors import InputError
from data_prep.record import Record
from export.harness import Detection, Model
from fetalzoo.console import describe_error, progress
from fetalzoo.evaluation.beat_files import BeatFiles
from fetalzoo.evaluation.function_detector import FunctionDetector
from fetalzoo.evaluation.independence import UNKNOWN, split_of
from fetalzoo.evaluation.scores import Evaluation, RecordScore
from fetalzoo.model_choice import ModelChoice
from fetalzoo.workers import spread
from zoo.scoring import reference_rate, score_beats

FEWEST_TELLING_BEATS = 20
"""So many labels that are a model's detections to the sample did not come about by chance."""


def evaluate_model(
    model: str | os.PathLike[str] | Model,
    records: Sequence[Record],
    *,
    runtime: str = "litert",
    jobs: int = 1,
    scheduler: str | None = None,
) -> Evaluation:
    """Score each record. One that cannot be scored is listed in `failed`, and stops no other."""
    if isinstance(model, Model):
        if jobs > 1 or scheduler:
            raise InputError("Other processes cannot use a loaded model. Give its name or path.")
        score = partial(score_record, model)
    else:
        choice = ModelChoice.of(model if isinstance(model, str) else Path(model), runtime)
        score, model = partial(_score_by_choice, choice), choice.load()
    export = model.manifest.export
    return _evaluate(
        score,
        records,
        jobs,
        scheduler,
        model=model.detector.name,
        runtime=model.runtime,
        quant=export.quant if export else None,
        model_bytes=len(model.file.content) if model.file else None,
    )


def evaluate_function(detector: FunctionDetector, records: Sequence[Record]) -> Evaluation:
    def score(record: Record) -> RecordScore:
        return _score(record, "fetal", UNKNOWN, lambda: detector.detect(record.signal, record.fs))

    return _evaluate(score, records, model=detector.name, runtime="function")


def evaluate_beat_files(folder: Path, records: RecordSet) -> Evaluation:
    files = BeatFiles(folder, frozenset(file.resolve() for file in records.files))

    def score(record: Record) -> RecordScore:
        return _score(record, "fetal", UNKNOWN, partial(files.detection, record))

    return _evaluate(score, records, model=str(folder), runtime="beat files")


def score_record(model: Model, record: Record, women_known: bool = False) -> RecordScore:
    heart = model.detector.target(model.detector.view)
    split = split_of(record, model.manifest.training, women_known)
    return _score(record, heart, split, partial(model.detect, record.signal, record.fs))


def _score_by_choice(choice: ModelChoice, record: Record) -> RecordScore:
    return score_record(choice.load(), record)


def _score(record: Record, heart: str, split: str, detect: Callable[[], Detection]) -> RecordScore:
    labels = record.fetal_beats if heart == "fetal" else record.maternal_beats
    if labels is None:
        raise InputError(f"{record.name} has no {heart} beat labels. Give labelled records.")
    detection = detect()
    if heart == "fetal":
        detected_s, shown_bpm = detection.time_s, detection.rates.fhr_bpm
    else:
        detected_s, shown_bpm = detection.maternal_time_s, detection.rates.mhr_bpm
    # Labels that went through the user's own code carry no mark of where they came from.
    its_own = (
        split != UNKNOWN
        and len(labels) >= FEWEST_TELLING_BEATS
        and np.array_equal(labels, np.rint(detected_s * record.fs))
    )
    return RecordScore(
        record=record.name,
        split=split,
        source="simulated" if record.simulated else "real",
        beats=score_beats(labels / record.fs, detected_s),
        reference_bpm=reference_rate(labels / record.fs, detection.rates.time_s),
        shown_bpm=shown_bpm,
        model_labelled=its_own or is_model_labelled(record, heart),
    )


def _evaluate(
    score: Callable[[Record], RecordScore],
    records: Sequence[Record],
    jobs: int = 1,
    scheduler: str | None = None,
    **about: Any,
) -> Evaluation:
    if isinstance(records, RecordSet):
        names = records.names
        singles: list[Sequence[Record]] = [records.subset([at]) for at in range(len(records))]
    else:
        names, singles = [record.name for record in records], [[record] for record in records]
    outcomes = spread(partial(_try_to_score, score), singles, jobs, scheduler)
    scores, failed = [], {}
    for name, outcome in zip(names, progress(outcomes, len(names), "record"), strict=True):
        if isinstance(outcome, str):
            failed[name] = outcome
        else:
            scores.append(outcome)
    return Evaluation.of(records, scores, failed, **about)


def _try_to_score(
    score: Callable[[Record], RecordScore], single: Sequence[Record]
) -> RecordScore | str:
    try:
        return score(single[0])
    except (InputError, OSError) as error:
        return describe_error(error)
