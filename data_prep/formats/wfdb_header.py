"""The WFDB header, parsed here because importing wfdb takes longer than a whole detection."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path

from data_prep.errors import InputError
from data_prep.formats.encoding import read_small_text
from data_prep.formats.source import check_channel_count, reading

DEFAULT_GAIN = 200.0
_FORMAT = re.compile(r"(\d+)(?:x(\d+))?(?::(\d+))?(?:\+(\d+))?")
_GAIN = re.compile(r"([^(/]+)(?:\((-?\d+)\))?(?:/(.*))?")


@dataclass(frozen=True)
class SignalLine:
    file: str
    format: int
    per_frame: int
    skew: int
    offset: int
    gain: float
    baseline: int
    name: str
    unit: str
    initial: int
    """The first sample, from which format 8 counts its differences."""


@dataclass(frozen=True)
class Header:
    fs: float | None
    n_frames: int | None
    signals: tuple[SignalLine, ...]
    segments: tuple[str, ...]
    """The records that a multi-segment record joins; it has no signal lines of its own."""
    comments: tuple[str, ...]


def read_header(path: Path) -> Header:
    lines = [line.strip() for line in read_small_text(path).splitlines()]
    comments = tuple(line.lstrip("# \t") for line in lines if line.startswith("#"))
    lines = [line for line in lines if line and not line.startswith("#")]
    with reading(path, "a WFDB header"):
        if not lines or len(lines[0].split()) < 2:
            raise ValueError("its first line should give a name and the number of signals")
        name, n_signals, *rest = lines[0].split()
        check_channel_count(path, int(n_signals))
        fs = float(rest[0].split("/")[0]) if rest else None
        n_frames = int(rest[1]) or None if len(rest) > 1 else None
        if n_frames is not None and n_frames < 0:
            raise ValueError(f"it claims {n_frames} samples")
        n_segments = name.partition("/")[2]
        n_lines = int(n_segments or n_signals)
        body = lines[1 : 1 + n_lines]
        if len(body) < n_lines:
            raise InputError(
                f"{path} is truncated: it announces {n_lines} lines but has {len(body)}. "
                "Copy or download it again."
            )
        if n_segments:
            return Header(fs, n_frames, (), tuple(line.split()[0] for line in body), comments)
        return Header(fs, n_frames, tuple(map(_signal_line, body)), (), comments)


def _signal_line(line: str) -> SignalLine:
    fields = line.split(maxsplit=8)
    file, layout, scale, _, zero, first, _, _, name = fields + [""] * (9 - len(fields))
    storage, calibration = _FORMAT.fullmatch(layout), _GAIN.fullmatch(scale or "0")
    if not storage or not calibration:
        raise ValueError(f"cannot understand the line {line!r}")
    number, per_frame, skew, offset = (int(part or 0) for part in storage.groups())
    gain = float(calibration[1]) or DEFAULT_GAIN
    baseline = int(calibration[2] or zero or 0)
    unit = calibration[3] or ("mV" if float(calibration[1]) else "")  # a gain of 0: uncalibrated
    initial = int(first) if re.fullmatch(r"[-+]?\d+", first) else 0
    return SignalLine(
        file, number, per_frame or 1, skew, offset, gain, baseline, name, unit, initial
    )
