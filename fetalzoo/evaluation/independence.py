"""How far a test record is from what a model was trained on."""

from __future__ import annotations

from data_prep.record import Record
from zoo.manifest import Training, fingerprint

SPLITS = IN_SAMPLE, RECORD_WISE, SUBJECT_WISE = ("in-sample", "record-wise", "subject-wise")
"""From the weakest claim to the strongest."""
UNKNOWN = "unknown"
"""The split for another program's beats: what it was tuned on is not ours to know."""


def split_of(record: Record, training: Training, women_known: bool = False) -> str:
    """The strongest claim that can be proved. `women_known`: those of all training records are."""
    if (
        record.name in training.seen_records
        or record.subject in training.seen_subjects  # her records may be cuts of one recording
        or fingerprint(record) in training.fingerprints
    ):
        return IN_SAMPLE
    if not training.seen_records and not record.simulated:
        return SUBJECT_WISE
    # A training record of an unknown woman could be this one's.
    women_known = women_known or len(training.seen_subjects) == len(training.seen_records)
    return SUBJECT_WISE if record.subject and women_known else RECORD_WISE
