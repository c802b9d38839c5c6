"""Recordings as text: tables from a file, a worksheet or a stream."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, islice, zip_longest
from pathlib import Path

from data_prep.errors import InputError
from data_prep.formats.columns import RISING_ROWS, find_channels, only_rises
from data_prep.formats.dialect import LEAD_OFF, PADDING, find_separator, is_content
from data_prep.formats.encoding import read_lines
from data_prep.formats.heading import rate_from_interval, stated_rate
from data_prep.formats.leads import is_abdominal
from data_prep.formats.notes import Notes
from data_prep.formats.rows import preview, read_rows
from data_prep.formats.source import MAX_CHANNELS, Channel, SignalFile
from data_prep.formats.table import Table, holds_number
from data_prep.record import Array

Batches = Iterator[list[str]]
"""The lines of a text, some at a time."""

HEAD_ROWS = 5000
MOST_UNLIKE_ROWS = 1000
MAX_HEAD_CHARACTERS = 1 << 22
FEWEST_ROWS = 200
"""A shorter table in a folder is a list of something else."""

_BETWEEN_LISTS = re.compile(r"(?<=\])[]},;]+\s*|\[(?=\[)")
_LABEL = re.compile(r"^(?:[^[]{0,200}[{,])?[\"' ]*([^\W\d][\w -]*?)[\"' ]*[:=][\s[]*")
"""The name in `"abd": [1, 2` or `abd = [1 2`."""
_OPENBCI_COUNT = re.compile(r"number of channels\W*(\d+)", re.IGNORECASE)


def open_text(path: Path) -> SignalFile:
    return open_table(path, partial(file_lines, path), Notes())


def open_table(
    path: Path, lines: Callable[[], Batches], notes: Notes, head_rows: int | None = None
) -> SignalFile:
    """`lines` starts from the first line each time that it is called."""
    head = take_head(upright(lines(), notes), head_rows or HEAD_ROWS)
    if head_rows and _may_be_a_clock(head, path):
        head = take_head(upright(lines(), notes), RISING_ROWS)
    table = Table(head, path, notes)
    names = [table.names[column] for column in table.columns]
    fs, columns = stated_rate(table.preamble), table.columns
    openbci = _openbci_channels(table, names, fs)
    if openbci:
        channels, no_rate = openbci, "it states no sampling rate"
    else:
        units, aliases = table.heading.units, table.heading.aliases
        headed = [
            Channel(name, fs, None, "s" if c in table.clock_columns else units[c], alias=aliases[c])
            for name, c in zip(names, columns, strict=True)
        ]
        found, no_rate = find_channels(headed, preview(table, head), notes)
        if not fs and not any(channel.clock for channel in found.values()):
            fs = rate_from_interval(table.preamble)
        channels = {position: replace(channel, fs=fs) for position, channel in found.items()}
    clock = next((channel.clock for channel in channels.values()), None)
    time_column = columns[clock.column] if clock else None

    def read(positions: Sequence[int], size: int) -> Iterator[Array]:
        wanted = [columns[position] for position in positions]
        return read_rows(table, upright(lines(), notes), wanted, time_column)

    kind = "OpenBCI text" if openbci else "text"
    return SignalFile.of_columns(kind, path, channels, read, notes, no_rate)


def holds_samples(lines: Batches) -> bool:
    """Whether a text in a folder may be a recording. A faulty one is, and fails later."""
    try:
        head = take_head(upright(lines, Notes()), FEWEST_ROWS)
    except (InputError, OSError):
        return True
    text = re.sub(r"[^\W\d]\w*[\"']?\s*[:=]", "", "".join(head))  # labels are not prose
    rows = sum(map(is_content, head))
    return rows >= FEWEST_ROWS and sum(map(str.isdigit, text)) > sum(map(str.isalpha, text))


def take_head(batches: Batches, n_rows: int) -> list[str]:
    """The first lines, until `n_rows` look alike: a long banner may be full of numbers."""
    head: list[str] = []
    shapes: Counter[str] = Counter()
    characters = n_numbered = 0
    for line in chain.from_iterable(batches):
        head.append(line)
        characters += len(line) + 1
        if holds_number(line):
            shapes[shape := re.sub(r"[-+.\d\s]+", "", line)] += not re.search(LEAD_OFF, line, re.I)
            n_numbered += 1
            if shapes[shape] == n_rows or n_numbered == n_rows + MOST_UNLIKE_ROWS:
                break
        if characters > MAX_HEAD_CHARACTERS:
            break
    return head


def upright(batches: Batches, notes: Notes) -> Batches:
    """The same lines, or their transpose if each lead is one long row."""
    yield from _upright_start(batches, notes)
    yield from batches


def _upright_start(batches: Batches, notes: Notes) -> Batches:
    first: list[str] = []
    for lines in batches:
        first += lines
        start = first[:MAX_CHANNELS]
        has_long_row = any(map(_is_long_row, start))
        if len(first) > MAX_CHANNELS or (not has_long_row and sum(map(holds_number, start)) >= 40):
            break
    if any(map(_is_long_row, first[:MAX_CHANNELS])):  # perhaps several lists, on one line
        first = [part for line in first for part in _BETWEEN_LISTS.split(line)]
    rows = [line.strip("[]() ") for line in first[:MAX_CHANNELS] if _is_long_row(line)]
    if len(first) > MAX_CHANNELS or not 0 < len(rows) <= FEWEST_ROWS // 2:
        yield first
        return
    notes.add(f"Each of its {len(rows)} long rows is read as a column.")
    yield [line for line in first if not _is_long_row(line)]
    separator = find_separator([_LABEL.sub("", row[:1000]) for row in rows])
    turned = map("\t".join, zip_longest(*(_cells(row, separator) for row in rows), fillvalue=""))
    while lines := list(islice(turned, HEAD_ROWS)):
        yield lines


def _may_be_a_clock(head: Sequence[str], path: Path) -> bool:
    """Whether a few rows leave open if a column is a lead or an uneven, unnamed clock."""
    table = Table(head, path, Notes())
    values = preview(table, head)
    columns = [Channel(table.names[column], None, None) for column in table.columns]
    leads = set(find_channels(columns, values, Notes())[0]) - set(table.clock_columns)
    return len(leads) > 1 and any(
        only_rises(values[:, at]) and not is_abdominal(columns[at].name) for at in leads
    )


def _is_long_row(line: str) -> bool:
    start = line[: 40 * FEWEST_ROWS]
    if len(start) < 2 * FEWEST_ROWS or not is_content(line):
        return False
    return len(re.findall(r"\d[\"']?[,;|\s]+[-+\u2212\"'.]*(?=\d)", start)) >= FEWEST_ROWS


def _cells(row: str, separator: str | None) -> Iterable[str]:
    """One at a time, because a list of them would be ten times the size of the text."""
    if label := _LABEL.match(row):
        yield label[1]
        row = row[label.end() :]
    mark = re.escape(separator or "")
    pattern = rf'(?:^|{mark}) *("[^"]*"|[^{mark}]*)' if separator else r"(\S+)"
    yield from (match[1].strip(f"{PADDING}[]") for match in re.finditer(pattern, row))


def file_lines(path: Path) -> Batches:
    with path.open("rb") as file:
        yield from read_lines(file, path)


def _openbci_channels(table: Table, names: Sequence[str], fs: float | None) -> dict[int, Channel]:
    """Only the EXG channels count: its timestamps are those of the radio packets' arrival."""
    leads = {at: name for at, name in enumerate(names) if name.upper().startswith("EXG")}
    if not any(re.match(r"\W*openbci raw", line, re.IGNORECASE) for line in table.preamble):
        leads = leads if "Sample Index" in names else {}
    elif not leads:
        # Older files have no names: a counter, the channels, and perhaps accelerometers and times.
        # A Cyton has 8 or 16 channels, at a multiple of 125 Hz, and a Ganglion 4.
        stated = _OPENBCI_COUNT.search("\n".join(table.preamble))
        is_cyton = len(names) >= 12 or (fs is not None and fs % 125 == 0)
        usual = 16 if len(names) > 16 else 8 if is_cyton else 4
        count = min(int(stated[1]) if stated else usual, len(names) - 1)
        leads = {number + 1: f"EXG Channel {number}" for number in range(count)}
    return {position: Channel(name, fs, None) for position, name in leads.items()}
