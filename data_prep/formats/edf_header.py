"""The EDF header, checked against the file and put in the form that edfio expects."""

from __future__ import annotations

import math
from dataclasses import dataclass
from pathlib import Path

from data_prep.errors import InputError
from data_prep.formats.source import check_channel_count, check_fits_in_memory, truncated

PATIENT, VARIANT, N_RECORDS = slice(8, 88), slice(192, 197), slice(236, 244)
_HEADER_BYTES, _RECORD_S, _N_SIGNALS = slice(184, 192), slice(244, 252), slice(252, 256)
_FIELD_BYTES = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
"""Of each signal: label, transducer, unit, four limits, filter, samples in a record, reserved."""
_LABEL, _LIMITS, _LENGTH = 0, (3, 4, 5, 6), 8


@dataclass(frozen=True)
class EdfHeader:
    content: bytes
    labels: tuple[str, ...]
    lengths: tuple[int, ...]
    """Each signal's samples in a data record."""
    sample_bytes: int
    start: int
    """Where the data records start in the file."""
    n_records: int
    """The whole ones that the file holds."""
    notes: tuple[str, ...]

    @property
    def record_bytes(self) -> int:
        return sum(self.lengths) * self.sample_bytes


def read_edf_header(path: Path) -> EdfHeader:
    """Recorders pad with NULs, write decimal commas, and leave counts wrong when stopped."""
    size = path.stat().st_size
    with path.open("rb") as file:
        main = bytearray((raw := file.read(256)).replace(b"\0", b" "))
        if not main.startswith((b"0 ", b"0.", b" " * 8, b"\xffBIOSEMI")):
            raise ValueError("it does not start like one")
        if size < 256:
            raise truncated(path, 256, size)
        for place in (_HEADER_BYTES, N_RECORDS, _RECORD_S, _N_SIGNALS):
            main[place] = _field(raw[place])
        count = int(main[_N_SIGNALS])
        check_channel_count(path, count)
        start = 256 * (count + 1)
        if size < start:
            raise truncated(path, start, size)
        fields = [[_field(file.read(n)) for _ in range(count)] for n in _FIELD_BYTES]
    main[_RECORD_S] = main[_RECORD_S].replace(b",", b".")
    for limit in _LIMITS:
        fields[limit] = [value.replace(b",", b".") for value in fields[limit]]
    for limit in _LIMITS[2:]:  # edfio wants the digital ones without a point
        fields[limit] = [value.partition(b".")[0].ljust(8) for value in fields[limit]]
    lengths = [_whole(value) for value in fields[_LENGTH]]
    record_s = float(main[_RECORD_S])
    if min(lengths) < 0 or not any(lengths) or not 0 < record_s < math.inf:
        raise ValueError("its data records are empty")
    check_fits_in_memory(path, sum(lengths), "Export it with shorter data records.")
    fields[_LENGTH] = [b"%-8d" % length for length in lengths]
    fields = [[value for value, n in zip(row, lengths, strict=True) if n] for row in fields]

    sample_bytes = 3 if main.startswith(b"\xff") else 2
    record_bytes, stated = sum(lengths) * sample_bytes, _count(main[N_RECORDS])
    notes = []
    if (stated_start := _count(main[_HEADER_BYTES])) != start:
        fits = size - start == stated * record_bytes
        if stated_start > start and (size - stated_start) % record_bytes == 0 and not fits:
            start = stated_start  # the header really is padded
        else:
            notes.append(f"Its header's size field says {stated_start} bytes; {start} is used.")
    n_records, rest = divmod(size - start, record_bytes)
    if n_records < 1:
        if stated > 0:
            raise truncated(path, start + stated * record_bytes, size)
        raise InputError(f"{path} has no samples. Export it again.")
    counts = f"Its header counts {stated} data records, but the file holds {n_records} whole ones"
    if stated > n_records:
        notes.append(
            f"{counts}: the last {(stated - n_records) * record_s:g} s of {stated * record_s:g} "
            "are lost. If the recording was not stopped there, copy it again."
        )
    elif stated not in (-1, n_records):  # -1 says that the recorder did not close the file
        notes.append(f"{counts}. All {n_records * record_s:g} s are read.")
    if rest and stated <= n_records:
        lost_s = record_s * rest / record_bytes
        notes.append(f"Its last data record is incomplete, so about {lost_s:.2g} s are left out.")

    main[_N_SIGNALS] = b"%-4d" % len(fields[_LABEL])
    main[_HEADER_BYTES] = b"%-8d" % (256 * (len(fields[_LABEL]) + 1))
    return EdfHeader(
        content=bytes(main) + b"".join(value for row in fields for value in row),
        labels=tuple(label.decode("latin-1").strip() for label in fields[_LABEL]),
        lengths=tuple(filter(None, lengths)),
        sample_bytes=sample_bytes,
        start=start,
        n_records=n_records,
        notes=tuple(notes),
    )


def _field(content: bytes) -> bytes:
    """Whatever follows a C string's closing NUL was merely left in memory."""
    return content.lstrip(b"\0").partition(b"\0")[0].ljust(len(content))


def _count(field: bytearray) -> int:
    """A count that the file's size also gives; -1 if it cannot be read."""
    try:
        return _whole(field)
    except ValueError:
        return -1


def _whole(field: bytes | bytearray) -> int:
    """A count, which some programs write as 30.0 or leave blank."""
    number = float(field.replace(b",", b".").strip() or b"0")
    if not number.is_integer():
        raise ValueError(f"it has {number:g} for a count")
    return int(number)
