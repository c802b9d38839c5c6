"""WFDB records and beat annotations.

Plain 16- and 32-bit signals and the writing of beats are done directly, because importing wfdb
takes longer than a whole detection. The wfdb package does everything else.
"""

from __future__ import annotations

import math
import re
import shutil
import struct
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from functools import partial
from pathlib import Path

import numpy as np

from data_prep.atomic import atomic_path
from data_prep.errors import InputError
from data_prep.formats.notes import Notes
from data_prep.formats.source import BLOCK_VALUES, Channel, SignalFile, reading, truncated
from data_prep.formats.wfdb_header import Header, SignalLine, read_header
from data_prep.record import Array, Record, Samples

_DIRECT_TYPES = {16: "<i2", 32: "<i4", 61: ">i2"}
_SAMPLE_BYTES = {
    **dict.fromkeys((8, 80), Fraction(1)),
    **dict.fromkeys((16, 61, 160), Fraction(2)),
    **dict.fromkeys((310, 311), Fraction(4, 3)),
    212: Fraction(3, 2),
    24: Fraction(3),
    32: Fraction(4),
}
_FLAC_FORMATS = (508, 516, 524)
_DEFAULT_FS = 250
"""What wfdb assumes where a header states no rate, and we ask for --fs."""
_SUBJECT, _SIMULATED = "subject: ", "simulated"

# An annotation is a 16-bit word: a 6-bit code, and 10 bits of time since the last.
_NORMAL, _NOTE, _SKIP, _AUX = (code << 10 for code in (1, 22, 59, 63))
_MAX_STEP, _MAX_SKIP = 1023, 2**31 - 1
_BEAT_SYMBOLS = list("NLRBAaJSVrFejnE/fQ?")
_DETECTED = b"detected by fetalzoo"


def open_wfdb(path: Path) -> SignalFile:
    """Open the record whose header is `path`."""
    header = read_header(path)
    files, signals, n_frames = [path], header.signals, header.n_frames
    notes = Notes()
    for name in header.segments:
        if name != "~":
            segment_path = _existing(path.parent / f"{name}.hea", path)
            segment = read_header(segment_path)
            signals = signals or segment.signals
            files += [segment_path, *_check_signal_files(segment_path, segment, notes)[0]]
    if not header.segments:
        signal_files, n_frames = _check_signal_files(path, header, notes)
        files += signal_files
    if not n_frames or not signals:
        raise InputError(f"{path} has no samples, or does not say how many. Check its first line.")
    direct = not header.segments and all(
        (line.file, line.format, line.per_frame, line.skew)
        == (signals[0].file, signals[0].format, 1, 0)
        and line.format in _DIRECT_TYPES
        for line in signals
    )
    subjects = [
        text.removeprefix(_SUBJECT) for text in header.comments if text.startswith(_SUBJECT)
    ]
    return SignalFile(
        format="WFDB",
        name=path.stem,
        path=path,
        files=tuple(files),
        channels=tuple(
            Channel(
                line.name,
                header.fs and header.fs * line.per_frame,
                n_frames * line.per_frame,
                line.unit,
            )
            for line in signals
        ),
        read=partial(_read_directly if direct else _read_with_wfdb, path, signals, n_frames),
        comments=header.comments,
        notes=notes,
        subject=subjects[0] if subjects else None,
        simulated=_SIMULATED in header.comments,
    )


def write_record(record: Record, folder: Path) -> Path:
    """Write 16-bit signals, and .fqrs and .mqrs for the labels it has. Returns the header."""
    name, signal = record.name, record.signal
    if not re.fullmatch(r"[-\w]+", name, re.ASCII):
        raise InputError(f"{name!r} is not a WFDB record name. Use letters, digits, _ and -.")
    low, high = signal.min(axis=0).astype(float), signal.max(axis=0).astype(float)
    # The second bound keeps the baseline of a flat lead with a large offset within 32 bits.
    span = np.maximum(high - low, 1e-4 * np.maximum(np.abs(low), np.abs(high)))
    gains = np.array([float(f"{65000 / size:.5g}") if size else 1.0 for size in span])
    baselines = -np.round(gains * (low + high) / 2).astype(np.int64)
    digital = np.round(signal * gains + baselines).astype("<i2")
    checksums = digital.sum(axis=0, dtype=np.int16)
    units = "uV" if record.simulated else "nu"
    lines = [f"{name} {len(record.leads)} {record.fs:.12g} {len(signal)}"]
    lines += [
        f"{name}.dat 16 {np.format_float_positional(gains[i], trim='-')}({baselines[i]})/{units} "
        f"16 0 {digital[0, i]} {checksums[i]} 0 {lead}"
        for i, lead in enumerate(record.leads)
    ]
    lines += [f"# {_SUBJECT}{record.subject}"] if record.subject else []
    lines += [f"# {_SIMULATED}"] if record.simulated else []

    header = Path(folder) / f"{name}.hea"
    # The header goes first and comes back last, so an interrupted write leaves no mixed record.
    header.unlink(missing_ok=True)
    with atomic_path(header.with_suffix(".dat")) as target:
        target.write_bytes(digital.tobytes())
    for suffix, beats in ((".fqrs", record.fetal_beats), (".mqrs", record.maternal_beats)):
        if beats is None:
            header.with_suffix(suffix).unlink(missing_ok=True)
        else:
            write_beats(header.with_suffix(suffix), beats, record.fs, detected=False)
    with atomic_path(header) as target:
        target.write_text("".join(" ".join(line.split()) + "\n" for line in lines), "utf-8")
    return header


def is_simulated(header: Path) -> bool:
    return _SIMULATED in read_header(header).comments


def write_beats(path: Path, samples: Samples, fs: float, *, detected: bool = True) -> None:
    """Write a WFDB annotation file of any name, even with no beats.

    A note marks `detected` beats, so that they are never picked up as a record's reference labels.
    """
    steps = np.diff(np.sort(np.asarray(samples, np.int64)), prepend=0)
    if len(steps) and steps[0] < 0:
        raise InputError(f"Cannot write a beat at sample {steps[0]} to {path}: it is before 0.")
    content = bytearray()
    # Without its #, the WFDB C library would take the note for a definition of annotation code 0.
    for note in [f"## time resolution: {fs:.12g}".encode(), *[b"# " + _DETECTED] * detected]:
        content += struct.pack("<2H", _NOTE, _AUX | len(note)) + note + b"\0" * (len(note) % 2)
    for step in map(int, steps):
        while step > _MAX_STEP:
            skip = min(step, _MAX_SKIP)
            content += struct.pack("<3H", _SKIP, skip >> 16, skip & 0xFFFF)
            step -= skip
        content += struct.pack("<H", _NORMAL | step)
    with atomic_path(Path(path)) as target:
        target.write_bytes(content + b"\0\0")


def holds_detections(path: Path) -> bool:
    with path.open("rb") as file:
        return _DETECTED in file.read(128)


def read_beats(path: Path, fs: float, symbols: Sequence[str] = _BEAT_SYMBOLS) -> Samples:
    """The beats in an annotation file, as samples at `fs`. Other annotations are dropped."""
    import wfdb

    content = path.read_bytes()
    with reading(path, "a WFDB annotation file"):
        if len(content) % 2 or not content.endswith(b"\0\0"):
            raise ValueError("it has no end mark")
        notes = re.findall(
            rb"\xfc## (time resolution: \d|annotation type def|end of def)?", content
        )
        if b"" in notes:
            raise ValueError("it has an unknown definition")  # on which wfdb.rdann never returns
        if not path.suffix:
            raise ValueError("its name has no extension")
        annotation = wfdb.rdann(str(path.absolute().with_suffix("")), path.suffix[1:])
        beats = annotation.sample[np.isin(annotation.symbol, symbols)]
        own_fs, header = annotation.fs or fs, path.with_suffix(".hea")
        if not notes and own_fs == _DEFAULT_FS and header.is_file():
            own_fs = read_header(header).fs or fs
        return np.round(beats * (fs / own_fs)).astype(np.int64)


def _existing(file: Path, header: Path) -> Path:
    if not file.is_file():
        raise InputError(
            f"{header} needs {file.name}, which is missing. Put it in the same folder."
        )
    return file


def _check_signal_files(path: Path, header: Header, notes: Notes) -> tuple[list[Path], int | None]:
    """The signal files and the number of frames, once the files are known to hold that many."""
    files, held_frames = [], []
    for name in dict.fromkeys(line.file for line in header.signals if line.file != "~"):
        lines = [line for line in header.signals if line.file == name]
        file, first = _existing(path.parent / name, path), lines[0]
        files.append(file)
        if first.format in _FLAC_FORMATS:
            continue
        if first.format not in _SAMPLE_BYTES:
            raise InputError(f"{path} names the unknown format {first.format}. Save it as 16.")
        frame_bytes = _SAMPLE_BYTES[first.format] * sum(line.per_frame for line in lines)
        size = file.stat().st_size
        needed = first.offset + math.ceil(frame_bytes * (header.n_frames or 1))
        if size < needed:
            raise truncated(file, needed, size)
        held_frames.append((size - first.offset) // frame_bytes)
    n_frames = header.n_frames or min(held_frames, default=None)
    if (skew := max((line.skew for line in header.signals), default=0)) >= min(
        n_frames or BLOCK_VALUES, BLOCK_VALUES
    ):
        raise InputError(f"{path} skews a signal by {skew:,} samples. Check its header.")
    if n_frames and (more := min(held_frames, default=0) - n_frames) > (header.fs or _DEFAULT_FS):
        notes.add(
            f"{path.name} counts {n_frames} samples, so {more} more in its signal file are left "
            "unread. To read them, correct its first line."
        )
    return files, n_frames


def _read_directly(
    path: Path, signals: Sequence[SignalLine], n_frames: int, columns: Sequence[int], size: int
) -> Iterator[Array]:
    first = signals[0]
    dtype = np.dtype(_DIRECT_TYPES[first.format])
    # Tiled to a block's shape: NumPy broadcasts slowly over rows of only a few leads.
    tiling = (min(size, n_frames), 1)
    gains = np.tile([signals[column].gain for column in columns], tiling)
    baselines = np.tile([float(signals[column].baseline) for column in columns], tiling)
    everything = list(columns) == list(range(len(signals)))
    with (path.parent / first.file).open("rb") as file, reading(path, "a WFDB record"):
        file.seek(first.offset)
        for start in range(0, n_frames, size):
            count = min(size, n_frames - start)
            content = file.read(count * len(signals) * dtype.itemsize)
            digital = np.frombuffer(content, dtype).reshape(count, len(signals))
            digital = digital if everything else digital.take(columns, axis=1)
            block = digital.astype(np.float64)
            block -= baselines[:count]
            block /= gains[:count]
            if digital.min(initial=0) == (missing := np.iinfo(dtype).min):
                block[digital == missing] = np.nan
            yield block


def _read_with_wfdb(
    path: Path, signals: Sequence[SignalLine], n_frames: int, columns: Sequence[int], size: int
) -> Iterator[Array]:
    import wfdb

    with reading(path, "a WFDB record"), _plain_record(path, n_frames) as record:
        # wfdb cannot seek in first differences.
        seekable = all(line.format != 8 for line in signals)
        step = max(1, size // signals[columns[0]].per_frame) if seekable else n_frames
        for start in range(0, n_frames, step):
            stop = min(start + step, n_frames)
            part = wfdb.rdrecord(record, start, stop, list(columns), smooth_frames=False)
            yield np.column_stack(part.e_p_signal)


@contextmanager
def _plain_record(path: Path, n_frames: int) -> Iterator[str]:
    """The record under a header of only what reading needs, since wfdb refuses an odd date."""
    header = read_header(path)
    if header.segments:
        yield str(path.absolute().with_suffix(""))
        return
    files = {line.file: f"{at}.dat" for at, line in enumerate(header.signals) if line.file != "~"}
    lines = [f"plain {len(header.signals)} {_DEFAULT_FS} {n_frames}"] + [
        f"{files.get(s.file, '~')} {s.format}x{s.per_frame}:{s.skew}+{s.offset} "
        f"{np.format_float_positional(s.gain)}0({s.baseline})/mV 0 0 {s.initial} 0 0 s{at}"
        for at, s in enumerate(header.signals)
    ]
    with tempfile.TemporaryDirectory(prefix="fetalzoo-") as folder:
        Path(folder, "plain.hea").write_text("\n".join(lines) + "\n")
        for name, link in files.items():
            try:
                Path(folder, link).symlink_to(path.absolute().parent / name)
            except OSError:  # on Windows, making links is a privilege
                shutil.copyfile(path.parent / name, Path(folder, link))
        yield str(Path(folder, "plain"))
