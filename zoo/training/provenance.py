"""What the manifest says that a model has learnt from."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace

from zoo.manifest import Training
from zoo.training.split import Split, Subset


def training_record(
    split: Split, ancestry: Training, *, seed: int, quick: bool, steps: int, simulated: bool
) -> Training:
    """`ancestry` is that of the weights that training started from."""
    training = Training(
        seed=seed,
        quick=quick,
        steps=steps,
        simulated=simulated or ancestry.simulated,
        records=split.training.names,
        subjects=split.training.subjects,
        validation_records=split.held_out.names,
        validation_subjects=split.held_out.subjects,
        ancestor_records=sorted(ancestry.seen_records),
        ancestor_subjects=sorted(ancestry.seen_subjects),
        fingerprints=ancestry.fingerprints,
        no_fetus_records=ancestry.no_fetus_records,
        label_sources=ancestry.label_sources,
    )
    return _having_seen(_having_seen(training, split.training), split.held_out)


def also_trained_on(training: Training, subset: Subset) -> Training:
    return replace(
        _having_seen(training, subset),
        records=sorted({*training.records, *subset.names}),
        subjects=sorted({*training.subjects, *subset.subjects}),
    )


def also_validated_on(training: Training, subset: Subset) -> Training:
    return replace(
        _having_seen(training, subset),
        validation_records=sorted({*training.validation_records, *subset.names}),
        validation_subjects=sorted({*training.validation_subjects, *subset.subjects}),
    )


def _having_seen(training: Training, subset: Subset) -> Training:
    sources = {heart: Counter(counts) for heart, counts in training.label_sources.items()}
    for heart, counts in subset.label_sources.items():
        sources.setdefault(heart, Counter()).update(counts)
    return replace(
        training,
        fingerprints=sorted({*training.fingerprints, *subset.fingerprints}),
        no_fetus_records=sorted({*training.no_fetus_records, *subset.no_fetus_names}),
        label_sources={heart: dict(counts) for heart, counts in sources.items() if counts},
    )
