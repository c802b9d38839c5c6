"""The `data` argument of the Python functions: files, folders, data set names or Records."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from data_prep.errors import InputError
from data_prep.record import Record

if TYPE_CHECKING:
    from data_prep.datasets.record_set import RecordSet
    from data_prep.formats.leads import Leads
    from zoo.detector import Detector

Data = str | Path | Record | Iterable[str | Path] | Iterable[Record]


def labelled_data(
    data: Data | None, detector: Detector, fs: float | None, leads: Leads, labels: str | Path | None
) -> RecordSet | None:
    """The records, for the heart that `detector` looks for. None stands for the simulator."""
    require_data_for(data, fs, leads, labels)
    if data is None:
        return None
    return record_set(data, detector.target(detector.view), fs, leads, labels)


def require_data_for(data: Data | None, *reading: object) -> None:
    if data is None and any(option is not None for option in reading):
        raise InputError("`fs`, `leads` and `labels` say how to read `data`, which is not given.")


def record_set(
    data: Data, heart: str, fs: float | None, leads: Leads, labels: str | Path | None
) -> RecordSet:
    from data_prep.datasets.labelled import labelled_records, records_in_memory
    from data_prep.datasets.record_set import RecordSet

    items = listed(data)
    if not isinstance(items[0], Record):
        return labelled_records(items, heart, fs, leads, labels)
    if not (fs is None and leads is None and labels is None):
        raise InputError("`fs`, `leads` and `labels` say how to read files, not Records.")
    return items if isinstance(items, RecordSet) else records_in_memory(items)


def unlabelled_data(data: Data, fs: float | None, leads: Leads) -> Iterable[Record]:
    """The signals alone, one in memory at a time. Any labels that they have are not read."""
    from data_prep.datasets.labelled import records_in_memory, unlabelled_records

    items = listed(data)
    if not isinstance(items[0], Record):
        return unlabelled_records(items, fs, leads)
    if not (fs is None and leads is None):
        raise InputError("`fs` and `leads` say how to read files, not Records.")
    return records_in_memory(items)


def listed(data: Any) -> Sequence[Any]:
    """Paths alone or Records alone, and at least one."""
    if isinstance(data, str | os.PathLike | Record):
        return [data]
    if isinstance(data, Iterable) and not isinstance(data, Sequence):
        data = list(data)  # such as Path.glob
    if isinstance(data, Sequence) and len(data) == 0:
        raise InputError("No records were given. Give files, folders or Records.")
    if isinstance(data, Sequence):
        # Any other sequence may read each record as it is asked for.
        seen = data if isinstance(data, list | tuple) else [data[0]]
        if any(all(isinstance(x, kind) for x in seen) for kind in (Record, str | os.PathLike)):
            return data
    raise InputError(
        "`data` must be files and folders, or else Records. Make a Record of arrays with "
        "fetalzoo.Record(name, signal, fs, fetal_beats=samples), or of a file with fetalzoo.read."
    )
