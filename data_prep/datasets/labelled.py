"""The labelled records among a user's files or arrays, for training and scoring."""

from __future__ import annotations

import logging
import os
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from data_prep.datasets import known_records
from data_prep.datasets.label_sources import file_sources
from data_prep.datasets.overlap import landmarks, overlapping_pairs
from data_prep.datasets.record_set import Entry, InMemory, OnDisk, RecordSet
from data_prep.errors import InputError
from data_prep.formats import Recording, fecgsyn, find_records, open_recording
from data_prep.formats.finding import Paths
from data_prep.formats.labels import HEARTS, is_nifecgdb, read_labels
from data_prep.formats.leads import Leads
from data_prep.record import Array, Record

logger = logging.getLogger(__name__)

LOWEST_USUAL_FETAL_BPM = 110
LISTED_NAMES = 10


class _Unusable(Exception):
    """A sound record that does not serve the purpose."""


def labelled_records(
    paths: Paths,
    target: str = "fetal",
    fs: float | None = None,
    leads: Leads = None,
    labels: Path | str | None = None,
) -> RecordSet:
    """The records with usable "fetal" or "maternal" labels. Logs what it leaves out, and why.

    `labels` is the extension of the target's label files, or the file for a single record.
    """
    if target not in HEARTS:
        raise InputError(f"The target {target!r} is unknown. Choose from: {', '.join(HEARTS)}.")
    files = find_records(paths)
    if labels is not None and Path(labels).is_file() and len(files) > 1:
        raise InputError(f"{labels} cannot label {len(files)} records. Give an extension instead.")
    entries, marks, left_out, unreadable = [], [], {}, []
    for path, name in zip(files, _distinct_names(files), strict=True):
        try:
            recording = open_recording(path, fs, leads, labels if target == "fetal" else None)
            entry = _entry(recording, name, target, fs, leads, labels)
            marks.append(_landmarks(recording))
            entries.append(entry)
        except (_Unusable, InputError, OSError) as reason:
            if _is_mistyped(path):
                raise
            left_out[name] = str(reason)
            unreadable += [] if isinstance(reason, _Unusable) else [name]
    summary = _summary(left_out)
    if not entries:
        raise InputError(
            "\n".join([f"No record has usable {target} labels.", *summary])
            + f"\nLabels lie beside a record as NAME.{target[0]}qrs or NAME.{target[0]}qrs.txt."
        )
    for line in summary:
        logger.warning("%s", line)
    return RecordSet(_join_overlapping(entries, marks), left_out, tuple(unreadable))


def unlabelled_records(paths: Paths, fs: float | None, leads: Leads) -> Iterator[Record]:
    """Each record that can be read, without its labels. Logs what it leaves out, and why."""
    files = find_records(paths)
    for path, name in zip(files, _distinct_names(files), strict=True):
        try:
            opened = open_recording(path, fs, leads)
            about: dict[str, Any] = {
                "subject": opened.subject,
                "simulated": opened.source.simulated,
            }
            yield Record(name, opened.signal(), opened.fs, opened.leads, **about)
        except (InputError, OSError) as reason:
            if _is_mistyped(path):
                raise
            logger.warning("Left out %s: %s", name, reason)


def records_in_memory(records: Sequence[Record]) -> RecordSet:
    """A user's Records, known and grouped by their samples as files are. None is left out."""
    entries, marks, counts = [], [], Counter[str]()
    for index, record in enumerate(records):
        counts[record.name] += 1
        name = record.name if counts[record.name] == 1 else f"{record.name}#{counts[record.name]}"
        subject = record.subject
        if record.fs == known_records.FS and len(record.signal) >= known_records.SKETCH_SAMPLES:
            # Any lead may be the database's first: the user may have kept its scalp lead before it.
            sketches = [known_records.sketch(lead) for lead in record.signal.T]
            subject = next(filter(None, map(known_records.known_woman, sketches)), subject)
            if record.fetal_beats is not None and any(
                map(known_records.has_faulty_labels, sketches)
            ):
                logger.warning("%s is a public record whose published labels are faulty.", name)
        # A list is not kept, or each record would take all the others along to a worker.
        store = (
            InMemory([record], 0) if isinstance(records, list | tuple) else InMemory(records, index)
        )
        entries.append(Entry(store, name, subject, subject or record.name))
        marks.append(landmarks([record.signal], record.fs))
    return RecordSet(_join_overlapping(entries, marks), {})


def _entry(
    recording: Recording,
    name: str,
    target: str,
    fs: float | None,
    leads: Leads,
    given: Path | str | None,
) -> Entry:
    source = recording.source
    if target == "fetal" and (fault := recording.fetal_label_fault):
        raise _Unusable(fault)
    n_samples = recording.n_samples or sum(len(block) for block in recording.blocks())
    wanted = read_labels(source, target, recording.fs, n_samples, given)
    if wanted is None:
        maternal_only = target == "fetal" and is_nifecgdb(source)
        raise _Unusable("its labels mark the mother" if maternal_only else f"no {target} labels")
    if target == "fetal" and not source.simulated and len(wanted.samples) > 1:
        bpm = 60 * recording.fs / np.median(np.diff(wanted.samples))
        if bpm < LOWEST_USUAL_FETAL_BPM:
            logger.warning(
                "%s: the labels run at %.0f bpm. If they mark the mother, name them %s.mqrs.",
                *(wanted.file, bpm, source.name),
            )
    other_heart = "maternal" if target == "fetal" else "fetal"
    try:
        other = read_labels(source, other_heart, recording.fs, n_samples)
    except InputError as error:
        logger.warning("Going on without %s labels: %s", other_heart, error)
        other = None
    if other_heart == "fetal" and recording.fetal_label_fault:
        other = None
    found = {target: wanted, **({other_heart: other} if other else {})}
    found = {heart: replace(each, file=each.file.absolute()) for heart, each in found.items()}
    sources, subject = file_sources(found, recording.name), recording.subject
    store = OnDisk(recording.path.absolute(), fs, leads, found, sources)
    return Entry(store, name, subject, subject or name)


def _is_mistyped(path: Path) -> bool:
    """Such a name must not pass for a smaller data set."""
    return not os.path.lexists(path) and fecgsyn.mixture_path(path) != path


def _landmarks(recording: Recording) -> Array:
    if recording.source.format == fecgsyn.FORMAT:
        return np.zeros(0, np.int64)  # grouped by subject already, and gigabytes to read
    return landmarks(recording.blocks(), recording.fs)


def _join_overlapping(entries: list[Entry], marks: list[Array]) -> tuple[Entry, ...]:
    """Give records that share a stretch of signal one group: the woman's, if one of them knows."""
    for first, second in overlapping_pairs(marks):
        kept, dropped = sorted((entries[first], entries[second]), key=lambda e: e.subject is None)
        if kept.group != dropped.group:
            logger.info(
                "%s and %s share signal, so splits keep them together.", kept.name, dropped.name
            )
            entries = [
                replace(entry, group=kept.group, subject=kept.subject)
                if entry.group == dropped.group
                else entry
                for entry in entries
            ]
    return tuple(entries)


def _distinct_names(files: Sequence[Path]) -> list[str]:
    counts = Counter(file.stem for file in files)
    shared = [os.path.abspath(file) for file in files if counts[file.stem] > 1]
    root = os.path.commonpath(shared) if shared else ""
    return [
        Path(os.path.relpath(file, root)).as_posix() if counts[file.stem] > 1 else file.stem
        for file in files
    ]


def _summary(left_out: dict[str, str]) -> list[str]:
    by_reason: dict[str, list[str]] = {}
    for name, reason in left_out.items():
        by_reason.setdefault(reason, []).append(name)
    return [
        f"Left out {', '.join(names[:LISTED_NAMES])}"
        + (f" and {len(names) - LISTED_NAMES} more" if len(names) > LISTED_NAMES else "")
        + f": {reason.rstrip('.')}."
        for reason, names in by_reason.items()
    ]
