"""The labelled records among a user's files or arrays, for training and scoring."""

from __future__ import annotations

import logging
import os
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, overload

import numpy as np

from data_prep.datasets import known_records
from data_prep.datasets.label_sources import file_sources
from data_prep.datasets.look_alikes import STRETCH_S, look_alike_groups, maternal_shape
from data_prep.datasets.overlap import landmarks, overlapping_pairs
from data_prep.datasets.splits import grouped_folds
from data_prep.errors import InputError
from data_prep.formats import Recording, fecgsyn, find_records, open_recording
from data_prep.formats.finding import Paths
from data_prep.formats.labels import HEARTS, Labels, is_nifecgdb, read_labels
from data_prep.formats.leads import Leads
from data_prep.formats.opening import open_source
from data_prep.record import Array, Record
from data_prep.signal.gaps import fill_gaps

logger = logging.getLogger(__name__)

LOWEST_USUAL_FETAL_BPM = 110
LISTED_NAMES = 10


@dataclass(frozen=True, eq=False)
class _OnDisk:
    """A record's files. Its labels are read once, and its signal each time."""

    path: Path
    fs: float | None
    leads: Leads
    labels: dict[str, Labels]
    label_sources: dict[str, str]

    def read(self) -> Record:
        recording = self._open()
        beats = {heart: labels.samples for heart, labels in self.labels.items()}
        return Record(
            name=recording.name,
            signal=recording.signal(),
            fs=recording.fs,
            leads=recording.leads,
            fetal_beats=beats.get("fetal"),
            maternal_beats=beats.get("maternal"),
            simulated=recording.source.simulated,
            label_sources=self.label_sources,
        )

    def maternal_shape(self) -> Array | None:
        recording = self._open()
        if recording.source.simulated:
            return None
        return maternal_shape(fill_gaps(next(recording.blocks(STRETCH_S))), recording.fs)

    def _open(self) -> Recording:
        return Recording(open_source(self.path), self.fs, self.leads)


@dataclass(frozen=True, eq=False)
class _InMemory:
    records: Sequence[Record]
    index: int

    def read(self) -> Record:
        return self.records[self.index]

    def maternal_shape(self) -> Array | None:
        record = self.read()
        return None if record.simulated else maternal_shape(record.signal, record.fs)


@dataclass(frozen=True, eq=False)
class _Entry:
    store: _OnDisk | _InMemory
    name: str
    subject: str | None
    group: str


@dataclass(frozen=True, eq=False)
class RecordSet(Sequence[Record]):
    """Records with their groups. Those on disk are read each time, and are cheap to pickle."""

    _entries: tuple[_Entry, ...]
    left_out: dict[str, str]
    """The reason for each record that was found but not taken."""
    unreadable: tuple[str, ...] = ()
    """Those of `left_out` whose files are at fault."""

    @property
    def names(self) -> list[str]:
        """Distinct: records that share a name are told apart by their folders."""
        return [entry.name for entry in self._entries]

    @cached_property
    def groups(self) -> list[str]:
        """One name for the records that share a woman, signal or the shape of the maternal beat."""
        shapes = [entry.store.maternal_shape() for entry in self._entries]
        return look_alike_groups([entry.group for entry in self._entries], shapes)

    def folds(self, k: int) -> list[list[int]]:
        """The test indices of k folds. Look-alikes are parted only if k cannot be had otherwise."""
        certain = [entry.group for entry in self._entries]
        if len(set(self.groups)) < k <= len(set(certain)):
            logger.warning(
                "Some records have the same maternal beat, and may be of one recording. To make "
                "%d folds they are parted, which may flatter the scores.",
                k,
            )
            return grouped_folds(certain, k)
        return grouped_folds(self.groups, k)

    @property
    def subjects(self) -> list[str | None]:
        return [entry.subject for entry in self._entries]

    @property
    def files(self) -> list[Path]:
        """The main file and the label files of those on disk."""
        on_disk = [entry.store for entry in self._entries if isinstance(entry.store, _OnDisk)]
        return [
            file
            for store in on_disk
            for file in (store.path, *(labels.file for labels in store.labels.values()))
        ]

    def subset(self, indices: Iterable[int]) -> RecordSet:
        return replace(self, _entries=tuple(self._entries[index] for index in indices))

    def __len__(self) -> int:
        return len(self._entries)

    def __iter__(self) -> Iterator[Record]:
        return (self[index] for index in range(len(self)))

    @overload
    def __getitem__(self, index: int) -> Record: ...
    @overload
    def __getitem__(self, index: slice) -> RecordSet: ...
    def __getitem__(self, index: int | slice) -> Record | RecordSet:
        if isinstance(index, slice):
            return replace(self, _entries=self._entries[index])
        entry = self._entries[index]
        return replace(entry.store.read(), name=entry.name, subject=entry.subject)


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
            _InMemory([record], 0)
            if isinstance(records, list | tuple)
            else _InMemory(records, index)
        )
        entries.append(_Entry(store, name, subject, subject or record.name))
        marks.append(landmarks([record.signal], record.fs))
    return RecordSet(_join_overlapping(entries, marks), {})


def _entry(
    recording: Recording,
    name: str,
    target: str,
    fs: float | None,
    leads: Leads,
    given: Path | str | None,
) -> _Entry:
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
    store = _OnDisk(recording.path.absolute(), fs, leads, found, sources)
    return _Entry(store, name, subject, subject or name)


def _is_mistyped(path: Path) -> bool:
    """Such a name must not pass for a smaller data set."""
    return not os.path.lexists(path) and fecgsyn.mixture_path(path) != path


def _landmarks(recording: Recording) -> Array:
    if recording.source.format == fecgsyn.FORMAT:
        return np.zeros(0, np.int64)  # grouped by subject already, and gigabytes to read
    return landmarks(recording.blocks(), recording.fs)


def _join_overlapping(entries: list[_Entry], marks: list[Array]) -> tuple[_Entry, ...]:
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
