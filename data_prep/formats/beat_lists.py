"""Beat labels as a list of samples or times, or as a mask: in text, arrays or a workbook."""

from __future__ import annotations

import logging
import re
from collections.abc import Iterable, Sequence
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np

from data_prep.errors import InputError
from data_prep.formats import array_files, heading, workbooks
from data_prep.formats.clock import time_unit_s
from data_prep.formats.dialect import Dialect, find_separator, is_content, is_numeric
from data_prep.formats.encoding import decoder_for, read_small_text
from data_prep.formats.notes import Notes
from data_prep.formats.rows import read_rows
from data_prep.formats.source import MAX_FS, MIN_FS, SAME_LENGTH, check_fits_in_memory, reading
from data_prep.formats.table import Table
from data_prep.formats.variables import holds_arrays, load_workspace
from data_prep.record import Array, Samples

logger = logging.getLogger(__name__)

PLAUSIBLE_BPM = (25, 400)
SHORTEST_MASK = 50
_BEATS = re.compile(r"qrs|beat|peak|ann|label|loc|^r$", re.IGNORECASE)
_HEART = {"fetal": re.compile(r"^f|fo?et", re.I), "maternal": re.compile(r"^m(?!ask)|mat", re.I)}
_Columns = tuple[list[str], Array, float | None]
"""Headings, values, and the sampling rate if the file states one."""


def is_beat_list(path: Path) -> bool:
    """As opposed to a WFDB annotation file, which is binary and ends in two zero bytes."""
    if holds_arrays(path) or path.suffix.lower() in workbooks.SUFFIXES:
        return True
    with path.open("rb") as file:
        content = file.read(4096)
    text = decoder_for(content).decode(content)
    return not any(character < " " and character not in "\t\n\r\x1a" for character in text)


def read_beat_list(
    path: Path,
    fs: float,
    n_samples: int | None = None,
    heart: str = "fetal",
    *,
    any_rate: bool = False,
) -> Samples:
    """A heading gives the unit. Without one, whole numbers are samples and others seconds."""
    notes = Notes()
    notes.send_to(partial(logger.warning, "%s: %s", path))
    headings, values, own_fs = (
        _array(path, heart) if holds_arrays(path) else _table(path, n_samples, notes)
    )
    # A list of beats may have a column of flags, but is far shorter than its recording.
    is_long = values.shape[1] == 1 or len(values) > 0.1 * (n_samples or 0)
    if masks := [at for at, column in enumerate(values.T) if is_long and _is_mask(column)]:
        masks = _of_heart(masks, headings, heart)
        samples, how = _marked_samples(path, list(values.T[masks]), n_samples), "a mask"
    else:
        position, unit_s = _beat_column(path, headings, values, heart)
        beats = values[~np.isnan(values[:, position]), position]
        unpadded = np.trim_zeros(beats, "b")
        beats = np.unique(unpadded if unpadded.max(initial=0) > 1 else beats)
        if not np.all(np.abs(beats) < 1e12):
            raise InputError(
                f"{path} lists a beat at {beats[-1]:g}. Count from the recording's start."
            )
        if unit_s is None and np.any(beats != np.round(beats)):
            unit_s = 1.0
        if unit_s is None and own_fs and own_fs != fs and MIN_FS <= own_fs <= MAX_FS:
            notes.add(f"Its samples are at {own_fs:g} Hz, and are converted to {fs:g} Hz.")
            unit_s = 1 / own_fs
        samples, how = (beats, "samples") if unit_s is None else (beats * unit_s * fs, "times")
    if len(samples) > 1 and not any_rate:
        bpm = 60 * fs / np.median(np.diff(samples))
        if bpm > PLAUSIBLE_BPM[1] or (bpm < PLAUSIBLE_BPM[0] and len(samples) > 2):
            raise InputError(
                f"{path}, read as {how}, gives {bpm:.3g} beats a minute. List one beat on each "
                "line, and put the unit on a first line: sample, time_s or time_ms."
            )
        if n_close := np.count_nonzero(np.diff(samples) < 60 * fs / PLAUSIBLE_BPM[1]):
            notes.add(
                f"{n_close} of its intervals are too short for one heart. Check that it lists "
                "only one heart's beats."
            )
    return np.round(samples).astype(np.int64)


def _table(path: Path, n_samples: int | None, notes: Notes) -> _Columns:
    if path.suffix.lower() in workbooks.SUFFIXES:
        text = "\n".join(workbooks.first_list(path))
    else:
        text = read_small_text(path)
    lines = _one_beat_a_line(re.sub(r"(?i)\b(true|false)\b", _as_digit, text).split("\n"))
    if not any(is_content(line) and re.search(r"\d", line) for line in lines):
        raise InputError(f"{path} lists no beats. Write one sample number or time on each line.")
    table = Table(lines[:5000], path, notes)
    values = np.concatenate(list(read_rows(table, [lines], table.columns)))
    if values.shape[1] == 2 and np.isnan(values[0, 0]) and values[0, 1] == 0:
        values = values[1:]  # pandas' heading, after a spreadsheet has made a number of it
    first, rest = lines[0].strip(), values[1:, 0]
    if (
        first in ("0", "1", str(len(rest)))
        and not table.start
        and (len(rest) == n_samples or _start_late(rest - int(first)))
    ):
        notes.add(f"The {first} on its first line is taken as a heading, and not as a beat.")
        values = values[1:]
    headings = [
        f"{table.names[c]} {'clock' if c in table.clock_columns else table.heading.units[c]}"
        for c in table.columns
    ]
    return headings, values, heading.stated_rate(table.preamble)


def _as_digit(word: re.Match[str]) -> str:
    return str(int(word[0].lower() == "true"))


def _start_late(beats: Array) -> bool:
    """Whether a beat at 0 would be out of step with these."""
    if len(beats) < 2 or not beats[0] > 0 or _is_mask(beats):
        return False
    return bool(abs(beats[1] / beats[0] - 2) > 0.03)


def _array(path: Path, heart: str) -> _Columns:
    """The one array that lists beats, going by the names if there are several."""
    workspace = load_workspace(path)
    variables = {n: v for n, v in (workspace.numbers | workspace.masks).items() if v.length > 1}
    names = list(variables)
    fields = [name.rpartition(".")[2] for name in names]
    named = [at for at, field in enumerate(fields) if _BEATS.search(field)]
    names = [names[at] for at in _of_heart(named or range(len(names)), fields, heart)]
    if len(names) != 1 or variables[names[0]].width > 8:
        raise InputError(
            f"It is not clear which array in {path} lists the beats. Save them as one vector "
            f"called {heart[0]}qrs."
        )
    variable = variables[names[0]]
    check_fits_in_memory(path, variable.length * variable.width, "Save only the beats.")
    with reading(path, "a file of arrays"):
        own_fs = array_files.stated_rate(workspace, names)
        return names * variable.width, variable.rows(0, variable.length), own_fs


def _of_heart(positions: Iterable[int], names: Sequence[str], heart: str) -> list[int]:
    """Those that are named as this heart's, or else all."""
    positions = list(positions)
    return [at for at in positions if _HEART[heart].search(names[at])] or positions


def _is_mask(column: Array) -> bool:
    """Mostly 0, with 1 or another single value at the beats."""
    if len(column) < SHORTEST_MASK:
        return False
    marks = column[np.nan_to_num(column) != 0]
    return 0 < len(marks) < 0.4 * len(column) and len(np.unique(marks)) == 1


def _marked_samples(path: Path, masks: Sequence[Array], n_samples: int | None) -> Array:
    """The middle of each run of marks."""
    if len(masks) > 1:
        raise InputError(f"{path} has {len(masks)} columns that mark samples. Keep one of them.")
    if n_samples and abs(len(masks[0]) - n_samples) > SAME_LENGTH * n_samples:
        raise InputError(
            f"{path} is a mask of {len(masks[0])} samples, but the recording has {n_samples}. "
            "Check that it is the recording's own, and at the same rate."
        )
    edges = np.flatnonzero(np.diff(np.nan_to_num(masks[0]) != 0, prepend=False, append=False))
    return (edges[::2] + edges[1::2] - 1) // 2


def _one_beat_a_line(lines: list[str]) -> list[str]:
    rows = [line.strip(' \t"') for line in lines if is_content(line)]
    text = " ".join(rows)
    if text.count("[") == 1 and (listed := re.search(r"\[([-+\d\s.,;e]+)\]", text)):
        rows = [listed[1]]  # a printed list, which may be wrapped
    elif len(rows) == 2 and re.match(r"\W*0\W1\W2\W", rows[0]):  # pandas' heading, and its index
        rows = [rows[1] if rows[0][0] == "0" else rows[1][2:]]
    if len(rows) == 1:
        row = rows[0].strip("[] ")
        cells = Dialect(find_separator([row[:1000]])).cells(row)
        return cells if len(cells) > 2 and all(map(is_numeric, filter(None, cells))) else lines
    pairs = [row for row in rows if "," in row]
    if pairs and all(re.fullmatch(r"\d+,\d+", row) for row in pairs):
        second = [int(row.partition(",")[2]) for row in pairs]
        if len(pairs) < 3 or any(a >= b for a, b in pairwise(second)):
            if _is_mask(np.array(second, float)):
                return ["number,mask", *pairs]
            return [f"{line};" for line in lines]  # what follows is no column of beats
        return lines if "," in rows[0] and not rows[0][0].isdigit() else ["number,beat", *pairs]
    return lines


def _beat_column(
    path: Path, headings: Sequence[str], values: Array, heart: str
) -> tuple[int, float | None]:
    """The column's position, and its unit in seconds if it is known to hold times."""
    steps = [np.diff(column[~np.isnan(column)]) for column in values.T]
    rising = [at for at, own in enumerate(steps) if np.all(own > 0) and np.any(own != 1)]
    rising = _of_heart(rising, headings, heart)
    # A rate or an interval beside the beats does not rise.
    named = rising or range(len(headings))
    for position in named:
        if re.search(r"sample", headings[position], re.IGNORECASE):
            return position, None
    for position in named:
        if unit_s := time_unit_s(headings[position]):
            return position, unit_s
    plain = [position for position in rising if not headings[position].endswith(" clock")]
    candidates = [0] if len(headings) == 1 else plain or rising
    if not candidates or not np.all(values.T[candidates[1:]] == values.T[candidates[0]]):
        raise InputError(
            f"{path} has {len(headings)} columns, and it is not clear which holds the "
            "beats. Name it on a first line: sample, time_s or time_ms."
        )
    return candidates[0], 1.0 if headings[candidates[0]].endswith(" clock") else None
