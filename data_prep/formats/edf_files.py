"""EDF, EDF+, BDF and BDF+.

edfio loads a BDF whole, and keeps the pages of an EDF that it has mapped. So it is given a few data
records at a time.
"""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from data_prep.errors import InputError
from data_prep.formats.edf_header import N_RECORDS, PATIENT, VARIANT, EdfHeader, read_edf_header
from data_prep.formats.notes import Notes
from data_prep.formats.source import BLOCK_VALUES, Channel, SignalFile, check_channel_count, reading
from data_prep.record import Array

_KIND = "an EDF or BDF file"
_BEAT_TEXTS = {
    "fetal": re.compile(r"(f|fo?etal)[ _-]?(qrs|beat|r[ _-]?peak)", re.IGNORECASE),
    "maternal": re.compile(r"(m|maternal)[ _-]?(qrs|beat|r[ _-]?peak)", re.IGNORECASE),
    "unnamed": re.compile(r"qrs|beat|r[ _-]?peak|[NR]", re.IGNORECASE),
}


def open_edf(path: Path) -> SignalFile:
    with reading(path, _KIND):
        header, notes = read_edf_header(path), Notes()
        first = next(_parts(path, header, 1))
        check_channel_count(path, len(first.signals))
        if header.content[VARIANT].endswith(b"+D"):
            _check_continuous(path, header, first.data_record_duration)
        for note in header.notes:
            notes.add(note)
        return SignalFile(
            format="BDF" if header.sample_bytes == 3 else "EDF",
            name=path.stem,
            path=path,
            files=(path,),
            channels=tuple(
                Channel(
                    s.label,
                    round(s.sampling_frequency, 9),  # edfio makes 999.9999999999999 of 70 / 0.07
                    s.samples_per_data_record * header.n_records,
                    s.physical_dimension,
                )
                for s in first.signals
            ),
            read=partial(_read, path, header, [s.samples_per_data_record for s in first.signals]),
            comments=(header.content[PATIENT].decode("latin-1").strip(),),
            notes=notes,
        )


def read_edf_beats(path: Path) -> dict[str, Array]:
    """The times in seconds of the "fetal", "maternal" and "unnamed" beats that are annotated."""
    found: dict[str, list[float]] = {}
    with reading(path, _KIND):
        start_s = None
        for content in _annotation_bytes(path, read_edf_header(path)):
            # Each list is: onset [0x15 duration] 0x14 text 0x14 text ... 0x00.
            for entry in filter(None, content.split(b"\0")):
                timing, *texts = entry.decode("utf-8", "replace").split("\x14")
                onset_s = float(timing.partition("\x15")[0].replace(",", "."))
                start_s = onset_s if start_s is None else start_s
                for heart, pattern in _BEAT_TEXTS.items():
                    if any(pattern.fullmatch(text.strip()) for text in texts):
                        found.setdefault(heart, []).append(onset_s - start_s)
    return {heart: np.array(times_s) for heart, times_s in found.items()}


def _parts(path: Path, header: EdfHeader, n_records: int) -> Iterator[Any]:
    """The file as a series of small edfio files, each of up to `n_records` data records."""
    import edfio

    read = edfio.read_bdf if header.sample_bytes == 3 else edfio.read_edf
    with path.open("rb") as file:
        file.seek(header.start)
        for start in range(0, header.n_records, n_records):
            count = min(n_records, header.n_records - start)
            content = bytearray(header.content + file.read(count * header.record_bytes))
            if len(content) < len(header.content) + count * header.record_bytes:
                raise ValueError("it became shorter while it was read")
            content[N_RECORDS] = b"%-8d" % count
            yield read(bytes(content), header_encoding="latin-1")


def _annotation_bytes(path: Path, header: EdfHeader) -> Iterator[bytes]:
    """The annotation signals of each data record, without reading its samples."""
    edges = np.cumsum([0, *header.lengths]) * header.sample_bytes
    spans = [edges[i : i + 2] for i, n in enumerate(header.labels) if n[1:] == "DF Annotations"]
    with path.open("rb", buffering=0) as file:
        for record in range(header.n_records if spans else 0):
            content = b""
            for start, stop in spans:
                file.seek(header.start + record * header.record_bytes + start)
                content += file.read(stop - start)
            yield content


def _check_continuous(path: Path, header: EdfHeader, record_s: float) -> None:
    texts = _annotation_bytes(path, header)
    onsets_s = np.array([float(text.partition(b"\x14")[0].replace(b",", b".")) for text in texts])
    drift_s = onsets_s - onsets_s[0] - record_s * np.arange(len(onsets_s))
    jumps = np.flatnonzero(np.abs(drift_s) > 0.001)
    if len(jumps):
        raise InputError(
            f"{path} is interrupted after {jumps[0] * record_s:g} s (EDF+D), so later beat "
            "times would be wrong. Split it into continuous recordings."
        )


def _read(
    path: Path, header: EdfHeader, per_record: Sequence[int], columns: Sequence[int], size: int
) -> Iterator[Array]:
    n_records = min(-(-size // per_record[columns[0]]), 2 * BLOCK_VALUES // header.record_bytes)
    with reading(path, _KIND):
        for part in _parts(path, header, max(1, n_records)):
            with warnings.catch_warnings(action="ignore"):  # an uncalibrated lead serves as well
                block = np.column_stack([part.signals[column].data for column in columns])
            yield block
