"""Self-training from start to end: label, train, and keep the result only if it is no worse."""

from __future__ import annotations

import logging
import math
import tempfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from data_prep.datasets.record_set import RecordSet
from data_prep.datasets.sampling import LazyRecords
from data_prep.datasets.splits import validation_split
from data_prep.errors import InputError
from data_prep.record import Record
from export import harness
from fetalzoo.self_training.checks import compare
from fetalzoo.self_training.labelling import SHORTEST_STRETCH_S, model_labelled
from zoo import training
from zoo.detector import Detector
from zoo.manifest import Training, fingerprint
from zoo.trained import TrainedModel
from zoo.training.provenance import also_validated_on
from zoo.training.run import planned_detector
from zoo.training.split import checked_records
from zoo.training.workspace import Workspace

log = logging.getLogger(__name__)

LEAST_SIMULATED_SHARE = 0.35
"""Only steady rhythms get labels. The simulator keeps the others, and no fetus at all, in view."""
CHECK_SHARE = 0.2
LEAST_LABELLED_S = 30.0


@dataclass
class _ModelLabels:
    """The stretches that the first model labelled, and the recordings that they came from."""

    stretches: list[Callable[[], Record]] = field(default_factory=list)
    fingerprints: set[str] = field(default_factory=set)
    stretch_fingerprints: set[str] = field(default_factory=set)
    records: int = 0
    seconds: float = 0.0
    labelled_seconds: float = 0.0

    def amounts(self) -> dict[str, float]:
        return {
            "records": self.records,
            "labelled_records": len(self.fingerprints),
            "seconds": round(self.seconds, 1),
            "labelled_seconds": round(self.labelled_seconds, 1),
        }


def self_train(
    name: str,
    unlabelled: Iterable[Record],
    labelled: RecordSet | None,
    out: Path | str,
    *,
    init: str | Path | None,
    settings: Mapping[str, Any] | None = None,
    seed: int = 0,
    quick: bool = False,
    resume: bool = False,
    max_drop: float | None = None,
) -> TrainedModel:
    """Fine-tune `init` on its own sure beats in `unlabelled`, and on any `labelled` records."""
    if init is None:
        raise InputError(f"--unlabelled needs a model to label with. Add --init {name}.")
    if max_drop is not None and math.isnan(max_drop):
        raise InputError("--max-drop is a number of points, such as 3.")
    detector, given = planned_detector(name, settings, init), dict(settings or {})
    _require_suitable(detector)
    Workspace(Path(out))  # A folder that cannot serve is refused before the labelling.
    share = detector.recipe.validation_share if "validation_share" in given else CHECK_SHARE
    trained_on, held_out = _split(detector, labelled, share, seed)
    teacher = harness.from_keras(TrainedModel.load(init))
    simulated_share = max(detector.recipe.simulated_share, LEAST_SIMULATED_SHARE)

    def amend(plan: Training) -> Training:
        known = {*plan.fingerprints} - labels.stretch_fingerprints | labels.fingerprints
        plan = replace(plan, records=list(dict.fromkeys(plan.records)), fingerprints=sorted(known))
        return also_validated_on(plan, checked_records(detector, held_out)) if held_out else plan

    def review(model: TrainedModel) -> Training:
        title = "labelled, held out" if held_out else "labelled, in-sample"
        checks = compare(teacher, harness.from_keras(model), held_out or trained_on, title, quick)
        log.info("%s", "\n".join(["Checks:", *(f"  {check}" for check in checks)]))
        if failed := [f"  {check}" for check in checks if check.failed(max_drop)]:
            raise InputError(
                "\n".join(["The adapted model is worse, so it was not saved:", *failed])
                + "\nTry a lower learning_rate, a higher simulated_share or more recordings. To "
                "keep it all the same, repeat the command with --resume --max-drop POINTS."
            )
        summary = {**labels.amounts(), "checks": [asdict(check) for check in checks]}
        return replace(model.manifest.training, self_training=summary)

    with tempfile.TemporaryDirectory() as folder:
        labels = _label(teacher, unlabelled, {*map(fingerprint, labelled or ())}, Path(folder))
        return training.train(
            name,
            LazyRecords.of(trained_on) + LazyRecords(labels.stretches),
            out,
            # A loss on the model's own labels could only choose the weights that changed least.
            settings={"simulated_share": simulated_share, **given, "validation_share": 0},
            seed=seed,
            quick=quick,
            init=init,
            resume=resume,
            amend=amend,
            review=review,
        )


def _require_suitable(detector: Detector) -> None:
    if detector.recipe.solve:
        raise InputError(
            f"{detector.name} is solved afresh in closed form, so it cannot be adapted. Use "
            "--unlabelled with another model."
        )
    if detector.target(detector.view) != "fetal":
        raise InputError("--unlabelled labels fetal beats, and this model looks for the mother.")


def _split(
    detector: Detector, labelled: RecordSet | None, share: float, seed: int
) -> tuple[Sequence[Record], Sequence[Record]]:
    if labelled is None:
        return [], []
    checked_records(detector, labelled)
    if not share or len(set(labelled.groups)) == 1:
        return labelled, []
    kept, held_out = validation_split(labelled.groups, share, seed)
    return labelled.subset(kept), labelled.subset(held_out)


def _label(
    model: harness.Model, records: Iterable[Record], known: set[str], folder: Path
) -> _ModelLabels:
    """The stretches wait in `folder`, so that memory does not grow with the recordings."""
    labels = _ModelLabels()
    for record in records:
        if (whole := fingerprint(record)) in known | labels.fingerprints:
            log.warning("Left out %s: the same recording is there already.", record.name)
            continue
        labels.records += 1
        labels.seconds += record.duration_s
        try:
            for stretch in model_labelled(model, record):
                labels.stretches.append(_stored(stretch, folder / f"{len(labels.stretches)}.npy"))
                labels.fingerprints.add(whole)
                labels.stretch_fingerprints.add(fingerprint(stretch))
                labels.labelled_seconds += stretch.duration_s
        except InputError as error:
            log.warning("Left out %s: %s", record.name, error)
    amount = describe_amounts(labels.amounts())
    if labels.labelled_seconds < LEAST_LABELLED_S:
        raise InputError(
            f"{amount} That is too little to learn from: it needs steady, confident beats for "
            f"{SHORTEST_STRETCH_S:g} s on end. Check the leads and the rate with `fetalzoo run "
            "--plot`, or give more recordings."
        )
    log.info("%s", amount)
    return labels


def describe_amounts(amounts: Mapping[str, float]) -> str:
    return (
        f"The model labelled {amounts['labelled_seconds'] / 60:.1f} of "
        f"{amounts['seconds'] / 60:.1f} minutes, in {amounts['labelled_records']} of "
        f"{amounts['records']} records."
    )


def _stored(record: Record, file: Path) -> Callable[[], Record]:
    np.save(file, record.signal)
    values = {key: value for key, value in vars(record).items() if key != "signal"}
    return partial(_restored, file, values)


def _restored(file: Path, values: dict[str, Any]) -> Record:
    return Record(signal=np.load(file, allow_pickle=False), **values)
