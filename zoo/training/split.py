"""What a run learns from: the split of the user's records, and simulated ones."""

from __future__ import annotations

import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from data_prep.datasets.label_sources import source_of
from data_prep.datasets.look_alikes import record_groups
from data_prep.datasets.sampling import LazyRecords, simulated_records
from data_prep.datasets.splits import validation_split
from data_prep.errors import InputError
from data_prep.formats.labels import HEARTS
from data_prep.record import Record, Samples
from zoo.detector import Detector
from zoo.manifest import fingerprint

log = logging.getLogger(__name__)

FITTING_RECORDS = 40
"""How many simulated records stand in for data in the fits that are not by gradient descent."""
QUICK_FITTING_RECORDS = 8
SIMULATED_VALIDATION_RECORDS = 16


class _Identity(NamedTuple):
    name: str
    subject: str | None
    fingerprint: str
    no_fetus: bool
    label_sources: dict[str, str]


@dataclass(frozen=True)
class Subset:
    """The user's records on one side of the split."""

    records: LazyRecords
    names: list[str]
    subjects: list[str]
    fingerprints: list[str]
    no_fetus_names: list[str]
    label_sources: dict[str, Counter[str]]


@dataclass(frozen=True)
class Split:
    training: Subset
    held_out: Subset
    validation: LazyRecords
    """The held-out records, or simulated ones when there is no data."""
    fitting: LazyRecords
    """For the view's and the decoder's `fit`."""
    mixed: LazyRecords
    """Those and the recipe's share of simulated records: for `solve` and for calibration."""


def target_beats(detector: Detector, record: Record) -> Samples | None:
    """The labels of the heart that the detector looks for."""
    fetal = detector.target(detector.view) == "fetal"
    return record.fetal_beats if fetal else record.maternal_beats


def checked_records(detector: Detector, records: Sequence[Record]) -> Subset:
    """All of `records`, checked for labels."""
    return _subset(records, _identities(detector, records), range(len(records)))


def split_records(
    detector: Detector, records: Sequence[Record] | None, seed: int, quick: bool
) -> Split:
    rng, share = np.random.default_rng([seed, 1]), detector.recipe.validation_share
    most = QUICK_FITTING_RECORDS if quick else FITTING_RECORDS
    if records is None:
        nothing = _subset([], [], [])
        validation = simulated_records(SIMULATED_VALIDATION_RECORDS if share else 0, rng)
        fitting = simulated_records(most, rng)
        return Split(nothing, nothing, validation, fitting, fitting)

    identities = _identities(detector, records)
    kept, held_out = list(range(len(records))), list[int]()
    # A closed-form fit has no checkpoints to choose among, so it gains nothing from validation.
    if detector.recipe.solve:
        kept = sorted(rng.permutation(len(records))[:most].tolist()) if quick else kept
    elif share:
        # A RecordSet also knows which of its records overlap.
        groups = getattr(records, "groups", None) or record_groups(records)
        if len(set(groups)) == 1:
            log.warning(
                "All records are of one woman or recording, so none is kept for validation."
            )
        else:
            kept, held_out = validation_split(groups, share, seed)
    training, validating = (_subset(records, identities, side) for side in (kept, held_out))
    fitting = training.records.spread(most) if quick else training.records
    simulated = min(detector.recipe.simulated_share, 0.9)
    extra = simulated_records(round(len(fitting) * simulated / (1 - simulated)), rng)
    return Split(training, validating, validating.records, fitting, fitting + extra)


def _identities(detector: Detector, records: Sequence[Record]) -> list[_Identity]:
    if len(records) == 0:
        raise InputError("There are no records to train on. Give labelled records.")
    identities = []
    for record in records:
        if target_beats(detector, record) is None:
            raise InputError(
                f"{record.name} has no {detector.target(detector.view)} beat labels. "
                "Give labelled records only."
            )
        no_fetus = record.fetal_beats is not None and len(record.fetal_beats) == 0
        sources = {heart: source_of(record, heart) for heart in HEARTS}
        identities.append(
            _Identity(record.name, record.subject, fingerprint(record), no_fetus, sources)
        )
    return identities


def _subset(
    records: Sequence[Record], identities: list[_Identity], indices: Sequence[int]
) -> Subset:
    chosen = [identities[index] for index in indices]
    return Subset(
        LazyRecords.of(records, indices),
        [identity.name for identity in chosen],
        sorted({identity.subject for identity in chosen if identity.subject}),
        [identity.fingerprint for identity in chosen],
        [identity.name for identity in chosen if identity.no_fetus],
        {heart: Counter(each.label_sources[heart] for each in chosen) for heart in HEARTS},
    )
