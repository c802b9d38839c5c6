"""Grouped cross-validation of the whole path: train, export, stream."""

from __future__ import annotations

import hashlib
import json
import logging
import shutil
import tempfile
import threading
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from data_prep.atomic import atomic_path
from data_prep.datasets.record_set import RecordSet
from data_prep.errors import InputError
from export import harness
from fetalzoo.console import describe_error, to_json
from fetalzoo.digests import model_digests
from fetalzoo.evaluation.records import score_record
from fetalzoo.evaluation.scores import Evaluation, RecordScore
from fetalzoo.model_choice import portable_name
from fetalzoo.workers import spread
from zoo import registry
from zoo.manifest import fingerprint
from zoo.settings import settings_by_part

if TYPE_CHECKING:
    from zoo.trained import TrainedModel

log = logging.getLogger(__name__)

_KERAS = threading.Lock()
"""Keras's seed is global, so a worker with several threads trains one fold at a time."""


@dataclass(frozen=True)
class _Fold:
    number: int
    name: str
    training: RecordSet
    test: RecordSet
    folder: Path | None
    settings: dict[str, Any]
    init: str | None
    quick: bool
    quant: str
    seed: int
    runtime: str
    resume: bool


def cross_validate(
    name: str,
    records: RecordSet,
    folds: int,
    *,
    folder: Path | str | None = None,
    only: Sequence[int] | None = None,
    settings: Mapping[str, Any] | None = None,
    init: str | Path | None = None,
    quick: bool = False,
    quant: str | None = None,
    seed: int = 0,
    runtime: str = "litert",
    resume: bool = True,
    jobs: int = 1,
    scheduler: str | None = None,
) -> Evaluation:
    """Score each record with the exported file and the float network of a model trained without it.

    `seed` is for training: the folds depend on the records alone. `only` picks folds, from 0.
    `folder` keeps the models, as fold-0/ and so on; with `resume`, one is used again if its
    records, settings and options are the same.
    """
    detector = registry.get(name, settings)
    if runtime == "keras":
        raise InputError("--folds always scores the float network too. Leave out --runtime keras.")
    tests = records.folds(folds)
    numbers = range(folds) if only is None else sorted(set(only))
    if not numbers or not set(numbers) <= set(range(folds)):
        raise InputError(f"The folds are numbered 0 to {folds - 1}, not {list(numbers)}.")
    quant = quant or detector.default_quant
    work = [
        _Fold(
            number=number,
            name=name,
            training=records.subset(sorted(set(range(len(records))) - set(tests[number]))),
            test=records.subset(tests[number]),
            folder=None if folder is None else Path(folder).absolute(),
            settings=dict(settings or {}),
            init=None if init is None else portable_name(init),
            quick=quick,
            quant=quant,
            seed=seed,
            runtime=runtime,
            resume=resume,
        )
        for number in numbers
    ]
    scores, sizes = [], []
    failed: dict[str, str] = {}
    for fold_scores, fold_failed, size in spread(_run_fold, work, jobs, scheduler):
        scores += fold_scores
        failed |= fold_failed
        sizes.append(size)
    scores.sort(key=lambda score: records.names.index(score.record))
    return Evaluation.of(
        records,
        scores,
        failed,
        model=name,
        runtime=runtime,
        quant=quant,
        model_bytes=max(sizes),
        folds=folds,
    )


def _run_fold(fold: _Fold) -> tuple[list[RecordScore], dict[str, str], int]:
    from export.conversion.convert import export_model

    with _KERAS, ExitStack() as stack:
        folder = fold.folder or Path(stack.enter_context(tempfile.TemporaryDirectory()))
        trained = _train(fold, folder / f"fold-{fold.number}")
        file = trained.folder / f"model-{fold.quant}.tflite"
        # No limit on the loss to quantisation: measuring it is the point.
        size = export_model(trained, file, quant=fold.quant, max_drop=100).model_bytes
        exported, in_float = harness.load(file, fold.runtime), harness.from_keras(trained)
        women_known = all(fold.training.subjects) and not trained.manifest.training.ancestor_records
        scores, failed = [], {}
        for record in fold.test:
            try:
                score = score_record(exported, record, women_known)
                float_f1 = score_record(in_float, record).beats.f1
                scores.append(replace(score, fold=fold.number, float_f1=float_f1))
            except InputError as error:
                failed[record.name] = describe_error(error)
        return scores, failed, size


def _train(fold: _Fold, out: Path) -> TrainedModel:
    from zoo.training import train

    plan, plan_file = _plan(fold), out.with_suffix(".plan.json")
    ours = plan_file.is_file()
    if out.exists() and not ours:
        raise InputError(f"{out} was not made by cross-validation. Choose another --out.")
    if fold.init and registry.locate(fold.init).resolve().is_relative_to(out.parent.resolve()):
        raise InputError(f"{out.parent} holds the model to start from. Choose another --out.")
    resume = fold.resume and out.exists() and _same_plan(plan_file, plan)
    if not resume:
        if out.exists():
            shutil.rmtree(out)
        with atomic_path(plan_file) as path:
            path.write_text(plan, encoding="utf-8")
    log.info(
        "Fold %d%s: %d records to train on, %d to test.",
        *(fold.number, " (resumed)" if resume else "", len(fold.training), len(fold.test)),
    )
    return train(
        fold.name,
        fold.training,
        out,
        settings=fold.settings,
        seed=fold.seed,
        quick=fold.quick,
        init=fold.init,
        resume=resume,
    )


def _same_plan(file: Path, plan: str) -> bool:
    """Settings that are newer than the file are left to `train`, which compares them all."""
    try:
        then, now = json.loads(file.read_bytes()), json.loads(plan)
        for part, values in then["settings"].items():
            now["settings"][part] = {key: now["settings"][part][key] for key in values}
    except (ValueError, KeyError, TypeError):
        return False
    return bool(then == now)


def _plan(fold: _Fold) -> str:
    """All that decides the fold's weights."""
    content = hashlib.sha256()
    for record in fold.training:
        identity = [record.name, record.subject, record.fs, fingerprint(record)]
        content.update(to_json([*identity, record.fetal_beats, record.maternal_beats]).encode())
    return to_json(
        {
            "model": fold.name,
            "settings": settings_by_part(registry.get(fold.name, fold.settings)),
            "seed": fold.seed,
            "quick": fold.quick,
            "init": fold.init and model_digests(fold.init),
            "records": content.hexdigest(),
        },
        indent=1,
    )
