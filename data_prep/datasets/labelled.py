"""The labelled records among a user's files, for training and scoring."""

from __future__ import annotations

import logging
import os
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import overload

import numpy as np

from data_prep.datasets.look_alikes import STRETCH_S, look_alike_groups, maternal_shape
from data_prep.datasets.overlap import landmarks, overlapping_pairs
from data_prep.datasets.splits import grouped_folds
from data_prep.errors import InputError
from data_prep.formats import Recording, fecgsyn, find_records, open_recording
from data_prep.formats.finding import Paths
from data_prep.formats.labels import HEARTS, is_nifecgdb, read_labels
from data_prep.formats.leads import Leads
from data_prep.formats.opening import open_source
from data_prep.record import Array, Record, Samples
from data_prep.signal.gaps import fill_gaps

logger = logging.getLogger(__name__)

LOWEST_USUAL_FETAL_BPM = 110
LISTED_NAMES = 10


@dataclass(frozen=True, eq=False)
class _Entry:
    path: Path
    name: str
    subject: str | None
    group: str
    fetal_beats: Samples | None
    maternal_beats: Samples | None


@dataclass(frozen=True, eq=False)
class RecordSet(Sequence[Record]):
    """Records whose signals are read each time that they are indexed. Cheap to pickle."""

    _entries: tuple[_Entry, ...]
    _fs: float | None
    _leads: Leads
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
        shapes = [self._maternal_shape(entry) for entry in self._entries]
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

    def _maternal_shape(self, entry: _Entry) -> Array | None:
        recording = Recording(open_source(entry.path), self._fs, self._leads)
        if recording.source.simulated:
            return None
        return maternal_shape(fill_gaps(next(recording.blocks(STRETCH_S))), recording.fs)

    @property
    def subjects(self) -> list[str | None]:
        return [entry.subject for entry in self._entries]

    @property
    def paths(self) -> list[Path]:
        return [entry.path for entry in self._entries]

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
        recording = Recording(open_source(entry.path), self._fs, self._leads)
        return Record(
            name=entry.name,
            signal=recording.signal(),
            fs=recording.fs,
            leads=recording.leads,
            fetal_beats=entry.fetal_beats,
            maternal_beats=entry.maternal_beats,
            subject=entry.subject,
            simulated=recording.source.simulated,
        )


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
            entry = _entry(recording, name, target, labels)
            marks.append(_landmarks(recording))
            entries.append(entry)
        except (_Unusable, InputError, OSError) as reason:
            if not os.path.lexists(path) and fecgsyn.mixture_path(path) != path:
                raise  # a mistyped name must not pass for a smaller data set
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
    return RecordSet(_join_overlapping(entries, marks), fs, leads, left_out, tuple(unreadable))


def _entry(recording: Recording, name: str, target: str, given: Path | str | None) -> _Entry:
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
    beats = {target: wanted.samples, other_heart: other.samples if other else None}
    subject = recording.subject
    path = recording.path.absolute()
    return _Entry(path, name, subject, subject or name, beats["fetal"], beats["maternal"])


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
