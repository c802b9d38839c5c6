"""A recording on disk, whatever its format."""

from __future__ import annotations

import logging
import math
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property, partial
from pathlib import Path

import numpy as np

from data_prep.datasets import known_records
from data_prep.datasets.label_sources import file_sources
from data_prep.errors import InputError
from data_prep.formats.clock import MOST_DRIFT, Clock
from data_prep.formats.labels import Labels, is_nifecgdb, label_files, read_labels
from data_prep.formats.leads import (
    Leads,
    choose_leads,
    distinct_names,
    doubt_about,
    is_abdominal,
    usual_leads,
)
from data_prep.formats.source import (
    BLOCK_VALUES,
    MAX_DAYS,
    MAX_FS,
    MIN_FS,
    SAME_LENGTH,
    SignalFile,
    check_fits_in_memory,
)
from data_prep.record import Array, Record
from data_prep.signal.gaps import fill_gaps

logger = logging.getLogger(__name__)


class Recording:
    """Its header has been read and its leads chosen. Samples and labels are read on demand."""

    def __init__(
        self,
        source: SignalFile,
        fs: float | None = None,
        leads: Leads = None,
        labels: Path | str | None = None,
    ) -> None:
        self.source, self.name, self.path = source, source.name, source.path
        self._given_labels = labels
        self._names = distinct_names([channel.name for channel in source.channels])
        self._columns = self._choose(leads)
        self.leads = tuple(self._names[column] for column in self._columns)
        self.units = tuple(source.channels[column].unit for column in self._columns)
        self.ignored_leads = tuple(name for name in self._names if name not in self.leads)
        if leads is None and (doubt := doubt_about(self.leads, self.ignored_leads)):
            source.notes.add(doubt)
        first = source.channels[self._columns[0]]
        self._known_fs = self._stated_rate(fs)
        self._clock = self._trusted_clock(first.clock, fs)
        self.fs = self._checked_rate()
        self.rate_origin = "the file" if first.fs else "--fs" if fs else "its time column"
        length = self._common_length()
        self.n_samples = None if self._clock else length  # rows may have been skipped
        """None where only reading the whole file would tell."""
        self._check_length(length or 0)

    @property
    def notes(self) -> tuple[str, ...]:
        """What the user should know about how the file was understood, so far."""
        return tuple(self.source.notes)

    def announced(self) -> Recording:
        """Log the notes as warnings, now and as reading adds more."""
        self.source.notes.send_to(partial(logger.warning, "%s: %s", self.path))
        return self

    @property
    def files(self) -> tuple[Path, ...]:
        """Every file that is part of the recording, its reference labels included."""
        return (*self.source.files, *label_files(self.source).values())

    def blocks(self, block_s: float = 60.0) -> Iterator[Array]:
        """(samples, leads) blocks of `block_s`, or of less if that is huge. NaN where missing."""
        size = max(1, round(min(block_s * self.fs, BLOCK_VALUES // len(self._names))))
        total = 0
        for block in _resized(self.read_channels(self._columns, size), size):
            total += len(block)
            self._check_length(total)
            yield block

    def arriving(self) -> Iterator[Array]:
        """The same samples in blocks of any size, each as soon as it is read."""
        return (block for block in self.read_channels(self._columns, round(self.fs)) if len(block))

    def signal(self) -> Array:
        """All the samples, repaired. Reads no labels."""
        fix = "Cut it into shorter records or choose fewer leads; `fetalzoo run` takes it whole."
        check_fits_in_memory(self.path, (self.n_samples or 0) * len(self.leads), fix)
        blocks, n_values = [], 0
        for block in self.blocks():
            n_values += block.size
            check_fits_in_memory(self.path, n_values, fix)
            blocks.append(block)
        if not blocks:
            raise InputError(f"{self.path} has no complete row of samples. Export it again.")
        return fill_gaps(np.concatenate(blocks))

    def labels(self, heart: str, n_samples: int | None = None) -> Labels | None:
        """The "fetal" or "maternal" reference beats. Labels given on opening are the fetal ones."""
        n_samples = n_samples or self.n_samples or sum(len(block) for block in self.blocks())
        given = self._given_labels if heart == "fetal" else None
        return read_labels(self.source, heart, self.fs, n_samples, given)

    def read(self) -> Record:
        """The whole recording, repaired, with its labels."""
        signal = self.signal()
        fetal, maternal = self.labels("fetal", len(signal)), self.labels("maternal", len(signal))
        return Record(
            name=self.name,
            signal=signal,
            fs=self.fs,
            leads=self.leads,
            fetal_beats=fetal.samples if fetal else None,
            maternal_beats=maternal.samples if maternal else None,
            subject=self.subject,
            simulated=self.source.simulated,
            label_sources=file_sources({"fetal": fetal, "maternal": maternal}, self.name),
        )

    @property
    def subject(self) -> str | None:
        """The woman, where the header or the facts about public databases tell."""
        if is_nifecgdb(self.source):
            return known_records.NIFECGDB_WOMAN
        woman = None if self._sketch is None else known_records.known_woman(self._sketch)
        return woman or self.source.subject

    @property
    def fetal_label_fault(self) -> str | None:
        """Why the fetal labels that come with it should not be trained or scored on."""
        if self._given_labels is not None:
            return None
        if self._sketch is not None and known_records.has_faulty_labels(self._sketch):
            return "the published labels are known to be faulty"
        return self.source.label_fault

    @cached_property
    def _sketch(self) -> int | None:
        """Taken from the first abdominal lead, whichever leads are in use."""
        if self.fs != known_records.FS:
            return None
        abdominal = (column for column, name in enumerate(self._names) if is_abdominal(name))
        size = known_records.SKETCH_SAMPLES
        start = next(
            _resized(self.read_channels([next(abdominal, self._columns[0])], size), size),
            np.zeros(0),
        )
        return known_records.sketch(start[:, 0]) if len(start) == size else None

    def read_channels(self, columns: Sequence[int], size: int) -> Iterator[Array]:
        """Any channels of one rate, leads or not, with skipped rows put back as NaN."""
        if self._clock is None:
            return self.source.read(columns, size)
        blocks = self.source.read([self._clock.column, *columns], size)
        return self._clock.fill_skipped_rows(blocks, self._known_fs, self.path, self.source.notes)

    def _choose(self, leads: Leads) -> list[int]:
        channels = self.source.channels
        if leads is None:
            likely = [
                at
                for at, channel in enumerate(channels)
                if not channel.passed_over and not (channel.fs or MIN_FS) < MIN_FS
            ]
            if usual := [likely[at] for at in usual_leads([self._names[at] for at in likely])]:
                rates = [channels[at].fs or 0 for at in usual]
                rate = max(rates, key=lambda rate: (rates.count(rate), rate))
                return [at for at, own in zip(usual, rates, strict=True) if own == rate] or usual
        return choose_leads(self._names, leads, self.path, [c.alias for c in channels])

    def _stated_rate(self, given: float | None) -> float | None:
        rates = {self._names[c]: self.source.channels[c].fs for c in self._columns}
        if len({str(rate) for rate in rates.values()}) > 1:
            listing = ", ".join(f"{name} at {rate or 0:g} Hz" for name, rate in rates.items())
            raise InputError(f"{self.path} has {listing}. Choose leads of one rate with --leads.")
        stated = rates[self.leads[0]]
        if stated is None:
            return given
        if given is not None and not math.isclose(given, stated, rel_tol=1e-3):
            raise InputError(
                f"{self.path} is sampled at {stated:g} Hz by its own account, not {given:g} Hz. "
                "Leave out --fs, or correct the file."
            )
        return stated

    def _trusted_clock(self, clock: Clock | None, given: float | None) -> Clock | None:
        """A stated rate overrules a clock that is slightly off, and a given rate any clock."""
        fs = self._known_fs
        if clock is None or not fs or not clock.differs(fs, by=1e-3):
            return clock
        wrong = clock.differs(fs, by=MOST_DRIFT)
        if wrong and given is None:
            raise InputError(
                f"{self.path} states {fs:g} Hz, but its time column shows {clock.fs:g} Hz. "
                f"Correct the one that is wrong, or overrule the column with --fs {fs:g}."
            )
        by = "--fs" if given else "the stated rate"
        self.source.notes.add(
            f"Its time column shows {clock.fs:g} Hz, and is overruled by {by}: {fs:g} Hz.", "rate"
        )
        return None if wrong else clock

    def _checked_rate(self) -> float:
        fs = self._known_fs if self._known_fs is not None or not self._clock else self._clock.fs
        if fs is None:
            raise InputError(f"{self.path}: {self.source.no_rate}. Give the rate with --fs HZ.")
        if not MIN_FS <= fs <= MAX_FS:
            fix = "Check the rate, or export the recording at one in that range."
            if self._known_fs is None:
                fix = "If its time column is wrong or not in seconds, overrule it with --fs HZ."
            raise InputError(
                f"{self.path} is sampled at {fs:g} Hz, and {MIN_FS:g} to {MAX_FS:g} Hz are "
                f"supported. {fix}"
            )
        return float(fs)

    def _common_length(self) -> int | None:
        lengths = {self._names[c]: self.source.channels[c].n_samples or 0 for c in self._columns}
        shortest, longest = min(lengths.values()), max(lengths.values())
        if shortest < (1 - SAME_LENGTH) * longest:
            listing = ", ".join(f"{name} of {count} samples" for name, count in lengths.items())
            raise InputError(f"{self.path} has {listing}. Choose leads of one length with --leads.")
        if shortest < longest:
            self.source.notes.add(
                f"Its leads have {shortest} to {longest} samples, and are cut to the shortest."
            )
        return shortest or None

    def _check_length(self, n_samples: int) -> None:
        if n_samples > MAX_DAYS * 86400 * self.fs:
            raise InputError(
                f"{self.path} claims to last over {MAX_DAYS} days, which is the limit. "
                "Check its header, or split it."
            )


def _resized(blocks: Iterable[Array], size: int) -> Iterator[Array]:
    held: list[Array] = []
    count = 0
    for block in blocks:
        held.append(block)
        count += len(block)
        if count >= size:
            joined = held[0] if len(held) == 1 else np.concatenate(held)
            whole = count - count % size
            yield from (joined[start : start + size] for start in range(0, whole, size))
            count -= whole
            held = [joined[whole:]] if count else []
    if count:
        yield np.concatenate(held)
