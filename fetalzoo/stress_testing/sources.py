"""Sorting a user's data into labelled pregnancies, adults and rate traces."""

from __future__ import annotations

import logging
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from data_prep.datasets.adults import is_adult_ecg, is_paced, read_adult
from data_prep.datasets.labelled import labelled_records
from data_prep.datasets.look_alikes import record_groups
from data_prep.datasets.rate_traces import RateTrace, decelerations, rate_channel, read_rate_trace
from data_prep.datasets.record_set import RecordSet
from data_prep.datasets.sampling import excerpt
from data_prep.errors import InputError
from data_prep.formats import find_records
from data_prep.formats.leads import Leads
from data_prep.formats.opening import open_source
from data_prep.record import Record
from fetalzoo.evaluation.independence import IN_SAMPLE, split_of
from fetalzoo.stress_testing.backgrounds import DURATION_S
from zoo.manifest import Training, fingerprint
from zoo.scoring import LONGEST_INTERVAL_S

log = logging.getLogger(__name__)

Item = TypeVar("Item")

LEADS = 4
"""The most that are used, as in a monitor."""
MIN_DURATION_S = 30.0
MINUTES_PER_RECORD = 5


@dataclass(frozen=True, eq=False)
class Stretch:
    """A part of a recording, which is read by the process that works on it."""

    name: str
    origin: Sequence[Record] | Path
    """One record, or an adult's file."""
    seen: bool | None
    """Whether the model learnt from it. None where there is no manifest to tell."""
    start_s: float = 0.0
    duration_s: float | None = None
    paced: bool = False

    def read(self) -> Record:
        record = read_adult(self.origin) if isinstance(self.origin, Path) else self.origin[0]
        record = excerpt(record, self.start_s, self.duration_s or record.duration_s)
        leads = spread_over(range(len(record.leads)), LEADS)
        names = tuple(record.leads[lead] for lead in leads)
        return replace(record, signal=record.signal[:, leads], leads=names)


@dataclass
class Sources:
    backgrounds: list[Stretch] = field(default_factory=list)
    adults: list[Stretch] = field(default_factory=list)
    traces: list[tuple[RateTrace, bool | None]] = field(default_factory=list)
    """Decelerations, each with whether the model has seen its file."""
    left_out: dict[str, str] = field(default_factory=dict)
    failed: dict[str, str] = field(default_factory=dict)

    def unseen(self) -> Sources:
        kept = replace(
            self,
            backgrounds=[each for each in self.backgrounds if not each.seen],
            adults=[each for each in self.adults if not each.seen],
            traces=[(trace, seen) for trace, seen in self.traces if not seen],
        )
        kinds = {"backgrounds": "labelled record", "adults": "adult", "traces": "rate trace"}
        for kind, words in kinds.items():
            if getattr(self, kind) and not getattr(kept, kind):
                raise InputError(
                    f"The model has seen every {words} in the data. Give others, or leave out "
                    "--unseen."
                )
        return kept


def spread_over(items: Sequence[Item], count: int | None) -> list[Item]:
    """At most `count` of them, evenly spaced."""
    count = min(count or len(items), len(items))
    return [items[(2 * at + 1) * len(items) // (2 * count)] for at in range(count)]


def find_sources(
    data: str | Path | Record | Iterable[str | Path | Record] | None,
    training: Training | None,
    fs: float | None = None,
    leads: Leads = None,
    labels: str | Path | None = None,
) -> Sources:
    """`fs`, `leads` and `labels` say how to read the labelled records among the files."""
    sources, others = Sources(), []
    if data is None:
        return sources
    data = [data] if isinstance(data, str | os.PathLike | Record) else list(data)
    for path in find_records([each for each in data if not isinstance(each, Record)]):
        try:
            source = open_source(path)
        except (InputError, OSError):
            others.append(path)  # It is reported with the other records.
            continue
        try:
            if rate_channel(source) is not None:
                seen = _is_named(path, training) if training else None
                dips = decelerations(read_rate_trace(path), DURATION_S)
                sources.traces += [(dip, seen) for dip in dips]
            elif is_adult_ecg(source):
                seen = _knows_adult(path, training) if training else None
                name = f"{path.absolute().parent.name}/{source.name}"
                sources.adults.append(Stretch(name, path.absolute(), seen, paced=is_paced(source)))
            else:
                others.append(path)
        except InputError as error:
            sources.failed[source.name] = str(error)
    if others:
        records = labelled_records(others, "fetal", fs, leads, labels)
        for name, reason in records.left_out.items():
            (sources.failed if name in records.unreadable else sources.left_out)[name] = reason
        _add_records(sources, records, training)
    _add_records(sources, [each for each in data if isinstance(each, Record)], training)
    if not (sources.backgrounds or sources.adults or sources.traces):
        reasons = [f"{name}: {why}." for name, why in (sources.left_out | sources.failed).items()]
        wanted = "Give labelled abdominal records, adult ECG, or CTG traces with decelerations."
        raise InputError("\n".join([f"Nothing in the data can be used. {wanted}", *reasons]))
    return sources


def _add_records(sources: Sources, records: Sequence[Record], training: Training | None) -> None:
    groups = records.groups if isinstance(records, RecordSet) else record_groups(records)
    seen_groups, found = set(), []
    for index, (record, group) in enumerate(zip(records, groups, strict=True)):
        if training and split_of(record, training) == IN_SAMPLE:
            seen_groups.add(group)
        single = records[index : index + 1]
        if record.fetal_beats is None:
            raise InputError(f"{record.name} has no fetal beat labels. Give labelled records.")
        if len(record.fetal_beats) == 0:
            found.append((sources.adults, Stretch(record.name, single, None), group))
        elif stretches := _minutes(record, single):
            found += [(sources.backgrounds, stretch, group) for stretch in stretches]
        else:
            reason = f"it has under {MIN_DURATION_S:g} s with fetal labels throughout"
            sources.left_out[record.name] = reason
            log.warning("Left out %s: %s.", record.name, reason)
    for kind, stretch, group in found:
        kind.append(replace(stretch, seen=group in seen_groups if training else None))


def _minutes(record: Record, single: Sequence[Record]) -> list[Stretch]:
    """Only those with no long pause: a fetus that is not labelled could not be taken out."""
    assert record.fetal_beats is not None
    length_s, minutes = min(DURATION_S, record.duration_s), []
    for start_s in np.arange(record.duration_s // length_s) * length_s:
        beats_s = record.fetal_beats / record.fs - start_s
        beats_s = beats_s[(beats_s >= 0) & (beats_s < length_s)]
        if np.diff([0, *beats_s, length_s]).max() <= LONGEST_INTERVAL_S:
            name = f"{record.name} at {start_s:g} s" if start_s else record.name
            minutes.append(Stretch(name, single, None, float(start_s), length_s))
    return spread_over(minutes, MINUTES_PER_RECORD) if length_s >= MIN_DURATION_S else []


def _knows_adult(path: Path, training: Training) -> bool:
    return _is_named(path, training) or fingerprint(read_adult(path)) in training.fingerprints


def _is_named(path: Path, training: Training) -> bool:
    """A manifest names a record by its stem, or with folders before it, as in mitdb/109."""
    whole = Path(os.path.abspath(path))
    endings = (whole.as_posix(), whole.with_suffix("").as_posix())
    return any(end.endswith(f"/{name}") for name in training.seen_records for end in endings)
