"""Scoring a model, as it streams, on labelled records."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from data_prep.datasets.labelled import RecordSet
from data_prep.errors import InputError
from data_prep.record import Record
from export.harness import Model
from fetalzoo.console import describe_error, progress
from fetalzoo.evaluation.figures import Evaluation, RecordScore
from fetalzoo.evaluation.independence import split_of
from fetalzoo.model_choice import ModelChoice
from fetalzoo.workers import spread
from zoo.scoring import reference_rate, score_beats


def evaluate_model(
    model: str | Path | Model,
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
        runner: Model | ModelChoice = model
    else:
        runner = ModelChoice.of(model, runtime)
        model = runner.load()
    if isinstance(records, RecordSet):
        names = records.names
        singles: list[Sequence[Record]] = [records.subset([at]) for at in range(len(records))]
    else:
        names, singles = [record.name for record in records], [[record] for record in records]
    outcomes = spread(partial(_try_to_score, runner), singles, jobs, scheduler)
    scores, failed = [], {}
    for name, outcome in zip(names, progress(outcomes, len(names), "record"), strict=True):
        if isinstance(outcome, str):
            failed[name] = outcome
        else:
            scores.append(outcome)
    export = model.manifest.export
    return Evaluation.of(
        records,
        scores,
        failed,
        model=model.detector.name,
        runtime=model.runtime,
        quant=export.quant if export else None,
        model_bytes=len(model.file.content) if model.file else None,
    )


def score_record(model: Model, record: Record, women_known: bool = False) -> RecordScore:
    heart = model.detector.target(model.detector.view)
    labels = record.fetal_beats if heart == "fetal" else record.maternal_beats
    if labels is None:
        raise InputError(f"{record.name} has no {heart} beat labels. Give labelled records.")
    detection = model.detect(record.signal, record.fs)
    if heart == "fetal":
        detected_s, shown_bpm = detection.time_s, detection.rates.fhr_bpm
    else:
        detected_s, shown_bpm = detection.maternal_time_s, detection.rates.mhr_bpm
    return RecordScore(
        record=record.name,
        split=split_of(record, model.manifest.training, women_known),
        source="simulated" if record.simulated else "real",
        beats=score_beats(labels / record.fs, detected_s),
        reference_bpm=reference_rate(labels / record.fs, detection.rates.time_s),
        shown_bpm=shown_bpm,
    )


def _try_to_score(runner: Model | ModelChoice, single: Sequence[Record]) -> RecordScore | str:
    model = runner if isinstance(runner, Model) else runner.load()
    try:
        return score_record(model, single[0])
    except (InputError, OSError) as error:
        return describe_error(error)
