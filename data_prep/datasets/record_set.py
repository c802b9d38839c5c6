"""Records on disk or in memory, with the groups that a split must keep together."""

from __future__ import annotations

import logging
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import overload

from data_prep.datasets.look_alikes import STRETCH_S, look_alike_groups, maternal_shape
from data_prep.datasets.splits import grouped_folds
from data_prep.formats import Recording
from data_prep.formats.labels import Labels
from data_prep.formats.leads import Leads
from data_prep.formats.opening import open_source
from data_prep.record import Array, Record
from data_prep.signal.gaps import fill_gaps

logger = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class OnDisk:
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
class InMemory:
    records: Sequence[Record]
    index: int

    def read(self) -> Record:
        return self.records[self.index]

    def maternal_shape(self) -> Array | None:
        record = self.read()
        return None if record.simulated else maternal_shape(record.signal, record.fs)


@dataclass(frozen=True, eq=False)
class Entry:
    store: OnDisk | InMemory
    name: str
    subject: str | None
    group: str


@dataclass(frozen=True, eq=False)
class RecordSet(Sequence[Record]):
    """Records with their groups. Those on disk are read each time, and are cheap to pickle."""

    _entries: tuple[Entry, ...]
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
        on_disk = [entry.store for entry in self._entries if isinstance(entry.store, OnDisk)]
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
