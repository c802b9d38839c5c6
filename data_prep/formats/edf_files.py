"""EDF, EDF+, BDF and BDF+.

edfio loads a BDF whole, keeps the pages of an EDF that it has mapped, and shortens a truncated file
with only a warning. So the header is checked here, and edfio is given a few data records at a time.
"""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from data_prep.errors import InputError
from data_prep.formats.source import (
    BLOCK_VALUES,
    Channel,
    Source,
    check_channel_count,
    check_fits_in_memory,
    reading,
    truncated,
)
from data_prep.record import Array

_KIND = "an EDF or BDF file"
_PATIENT, _VARIANT = slice(8, 88), slice(192, 197)
_N_RECORDS, _RECORD_S, _N_SIGNALS = slice(236, 244), slice(244, 252), slice(252, 256)
_BEAT_TEXTS = {
    "fetal": re.compile(r"(f|fo?etal)[ _-]?(qrs|beat|r[ _-]?peak)", re.IGNORECASE),
    "maternal": re.compile(r"(m|maternal)[ _-]?(qrs|beat|r[ _-]?peak)", re.IGNORECASE),
    "unnamed": re.compile(r"qrs|beat|r[ _-]?peak|[NR]", re.IGNORECASE),
}


@dataclass(frozen=True)
class _Layout:
    path: Path
    header: bytes
    n_records: int
    record_bytes: int

    @property
    def is_bdf(self) -> bool:
        return self.header.startswith(b"\xff")

    def parts(self, n_records: int) -> Iterator[Any]:
        """The file as a series of small edfio files, each of up to `n_records` data records."""
        import edfio

        read = edfio.read_bdf if self.is_bdf else edfio.read_edf
        with self.path.open("rb") as file:
            file.seek(len(self.header))
            for start in range(0, self.n_records, n_records):
                count = min(n_records, self.n_records - start)
                content = bytearray(self.header + file.read(count * self.record_bytes))
                if len(content) < len(self.header) + count * self.record_bytes:
                    raise ValueError("it became shorter while it was read")
                content[_N_RECORDS] = b"%-8d" % count
                yield read(bytes(content), header_encoding="latin-1")

    def annotation_bytes(self) -> Iterator[bytes]:
        """The annotation signals of each data record, without reading its samples."""
        labels, lengths = _signal_fields(self.header)
        edges = np.cumsum([0, *lengths]) * (3 if self.is_bdf else 2)
        spans = [edges[i : i + 2] for i, name in enumerate(labels) if name[1:] == "DF Annotations"]
        with self.path.open("rb", buffering=0) as file:
            for record in range(self.n_records if spans else 0):
                content = b""
                for start, stop in spans:
                    file.seek(len(self.header) + record * self.record_bytes + start)
                    content += file.read(stop - start)
                yield content


def open_edf(path: Path) -> Source:
    with reading(path, _KIND):
        layout = _read_layout(path)
        first = next(layout.parts(1))
        check_channel_count(path, len(first.signals))
        if layout.header[_VARIANT].endswith(b"+D"):
            _check_continuous(layout, first)
        return Source(
            format="BDF" if layout.is_bdf else "EDF",
            name=path.stem,
            path=path,
            files=(path,),
            channels=tuple(
                Channel(
                    s.label,
                    round(s.sampling_frequency, 9),  # edfio makes 999.9999999999999 of 70 / 0.07
                    s.samples_per_data_record * layout.n_records,
                    s.physical_dimension,
                )
                for s in first.signals
            ),
            read=partial(_read, layout, [s.samples_per_data_record for s in first.signals]),
            comments=(layout.header[_PATIENT].decode("latin-1").strip(),),
        )


def read_edf_beats(path: Path) -> dict[str, Array]:
    """The times in seconds of the "fetal", "maternal" and "unnamed" beats that are annotated."""
    found: dict[str, list[float]] = {}
    with reading(path, _KIND):
        start_s = None
        for content in _read_layout(path).annotation_bytes():
            # Each list is: onset [0x15 duration] 0x14 text 0x14 text ... 0x00.
            for entry in filter(None, content.split(b"\0")):
                timing, *texts = entry.decode("utf-8", "replace").split("\x14")
                onset_s = float(timing.partition("\x15")[0])
                start_s = onset_s if start_s is None else start_s
                for heart, pattern in _BEAT_TEXTS.items():
                    if any(pattern.fullmatch(text.strip()) for text in texts):
                        found.setdefault(heart, []).append(onset_s - start_s)
    return {heart: np.array(times_s) for heart, times_s in found.items()}


def _signal_fields(header: bytes) -> tuple[list[str], list[int]]:
    """Each signal's label and samples per data record."""
    count = int(header[_N_SIGNALS])
    labels, lengths = header[256:], header[256 + 216 * count :]
    return (
        [labels[16 * i : 16 * i + 16].decode("latin-1").strip() for i in range(count)],
        [int(lengths[8 * i : 8 * i + 8]) for i in range(count)],
    )


def _read_layout(path: Path) -> _Layout:
    size = path.stat().st_size
    with path.open("rb") as file:
        header = file.read(256)
        if not header.startswith((b"0 ", b"\xffBIOSEMI")):
            raise ValueError("it does not start like one")
        if size < 256:
            raise truncated(path, 256, size)
        count = int(header[_N_SIGNALS])
        check_channel_count(path, count)
        header += file.read(256 * count)
    if size < 256 * (count + 1):
        raise truncated(path, 256 * (count + 1), size)
    lengths = _signal_fields(header)[1]
    if min(lengths) < 1 or not float(header[_RECORD_S]) > 0:
        raise ValueError("its data records are empty")
    record_bytes = sum(lengths) * (3 if header.startswith(b"\xff") else 2)
    n_records = int(header[_N_RECORDS])
    if n_records == -1:  # the recorder did not close the file
        n_records = (size - len(header)) // record_bytes
    if n_records < 1:
        raise InputError(f"{path} has no samples. Export it again.")
    if size < len(header) + n_records * record_bytes:
        raise truncated(path, len(header) + n_records * record_bytes, size)
    check_fits_in_memory(path, sum(lengths), "Export it with shorter data records.")
    return _Layout(path, header, n_records, record_bytes)


def _check_continuous(layout: _Layout, first: Any) -> None:
    onsets_s = np.array([float(text.partition(b"\x14")[0]) for text in layout.annotation_bytes()])
    record_s = first.data_record_duration
    drift_s = onsets_s - onsets_s[0] - record_s * np.arange(len(onsets_s))
    jumps = np.flatnonzero(np.abs(drift_s) > 0.001)
    if len(jumps):
        raise InputError(
            f"{layout.path} is interrupted after {jumps[0] * record_s:g} s (EDF+D), so later beat "
            "times would be wrong. Split it into continuous recordings."
        )


def _read(
    layout: _Layout, per_record: Sequence[int], columns: Sequence[int], size: int
) -> Iterator[Array]:
    n_records = min(-(-size // per_record[columns[0]]), 2 * BLOCK_VALUES // layout.record_bytes)
    with reading(layout.path, _KIND):
        for part in layout.parts(max(1, n_records)):
            with warnings.catch_warnings(action="ignore"):  # an uncalibrated lead serves as well
                block = np.column_stack([part.signals[column].data for column in columns])
            yield block
