"""A recording on disk, whatever its format."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from functools import cached_property
from pathlib import Path

import numpy as np

from data_prep.datasets import known_records
from data_prep.errors import InputError
from data_prep.formats import fecgsyn
from data_prep.formats.labels import Labels, is_nifecgdb, label_files, read_labels
from data_prep.formats.leads import Leads, choose_leads, distinct_names, doubt_about, is_abdominal
from data_prep.formats.source import (
    BLOCK_VALUES,
    MAX_DAYS,
    MAX_FS,
    MIN_FS,
    Source,
    check_fits_in_memory,
)
from data_prep.record import Array, Record
from data_prep.signal.gaps import fill_gaps


class Recording:
    """Its header has been read and its leads chosen. Samples and labels are read on demand."""

    def __init__(
        self,
        source: Source,
        fs: float | None = None,
        leads: Leads = None,
        labels: Path | str | None = None,
    ) -> None:
        self.source, self.name, self.path = source, source.name, source.path
        self._given_labels = labels
        self._names = distinct_names([channel.name for channel in source.channels])
        self._columns = choose_leads(self._names, leads, self.path)
        rates = [source.channels[column].fs for column in self._columns]
        if leads is None and any(rate and rate >= MIN_FS for rate in rates):
            self._columns = [c for c in self._columns if (source.channels[c].fs or 0) >= MIN_FS]
        self.leads = tuple(self._names[column] for column in self._columns)
        self.units = tuple(source.channels[column].unit for column in self._columns)
        self.ignored_leads = tuple(name for name in self._names if name not in self.leads)
        self.fs = self._rate(fs)
        self.n_samples = source.channels[self._columns[0]].n_samples
        """None where only reading the whole file would tell."""
        self._check_length(self.n_samples or 0)
        self.notes = source.notes
        if leads is None and (doubt := doubt_about(self.leads)):
            self.notes += (doubt,)

    @property
    def files(self) -> tuple[Path, ...]:
        """Every file that is part of the recording, its reference labels included."""
        return (*self.source.files, *label_files(self.source).values())

    def blocks(self, block_s: float = 60.0) -> Iterator[Array]:
        """(samples, leads) blocks of `block_s`, or of less if that is huge. NaN where missing."""
        size = max(1, round(min(block_s * self.fs, BLOCK_VALUES // len(self._names))))
        total = 0
        for block in _resized(self.source.read(self._columns, size), size):
            total += len(block)
            self._check_length(total)
            yield block

    def signal(self) -> Array:
        """All the samples, repaired. Reads no labels."""
        fix = "Cut it into shorter records or choose fewer leads; `fetalzoo run` takes it whole."
        check_fits_in_memory(self.path, (self.n_samples or 0) * len(self.leads), fix)
        blocks, n_values = [], 0
        for block in self.blocks():
            n_values += block.size
            check_fits_in_memory(self.path, n_values, fix)
            blocks.append(block)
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
        if self.source.format == fecgsyn.FORMAT and "fecg2" in fecgsyn.part_headers(self.path):
            return "twins, where a detector follows one fetus"
        if self._sketch is not None and known_records.has_faulty_labels(self._sketch):
            return "the published labels are known to be faulty"
        return None

    @cached_property
    def _sketch(self) -> int | None:
        """Taken from the first abdominal lead, whichever leads are in use."""
        if self.fs != known_records.FS:
            return None
        abdominal = (column for column, name in enumerate(self._names) if is_abdominal(name))
        size = known_records.SKETCH_SAMPLES
        start = next(_resized(self.source.read([next(abdominal, 0)], size), size))
        return known_records.sketch(start[:, 0]) if len(start) == size else None

    def _rate(self, given: float | None) -> float:
        rates = {self._names[c]: self.source.channels[c].fs for c in self._columns}
        if len({str(rate) for rate in rates.values()}) > 1:
            listing = ", ".join(f"{name} at {rate:g} Hz" for name, rate in rates.items())
            raise InputError(f"{self.path} has {listing}. Choose leads of one rate with --leads.")
        stated = rates[self.leads[0]]
        fs = given if stated is None else stated
        if fs is None:
            raise InputError(f"{self.path}: {self.source.no_rate}. Give the rate with --fs HZ.")
        if given is not None and stated is not None and not math.isclose(given, fs, rel_tol=1e-3):
            raise InputError(
                f"{self.path} is sampled at {fs:g} Hz by its own account, not {given:g} Hz. "
                "Leave out --fs, or correct the file."
            )
        if not MIN_FS <= fs <= MAX_FS:
            raise InputError(
                f"{self.path} is sampled at {fs:g} Hz, and {MIN_FS:g} to {MAX_FS:g} Hz are "
                "supported. Check the rate, or export the recording at one in that range."
            )
        return float(fs)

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
