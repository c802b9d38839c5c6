"""Sample rows that arrive on a stream, such as standard input."""

from __future__ import annotations

from io import BufferedIOBase
from pathlib import Path

from data_prep.formats.encoding import read_lines
from data_prep.formats.leads import Leads
from data_prep.formats.notes import Notes
from data_prep.formats.recording import Recording
from data_prep.formats.text_files import Batches, open_table

ORIGIN = Path("standard input")
HEAD_ROWS = 50
"""Waited for once, to learn the layout: less than half a second at the lowest rate."""


class _Rewindable:
    """A stream's lines, which can be read from the first again until `keeping` ends."""

    def __init__(self, stream: BufferedIOBase) -> None:
        self._batches = read_lines(stream, ORIGIN)
        self._kept: list[list[str]] = []
        self.keeping = True

    def __call__(self) -> Batches:
        yield [line for lines in self._kept for line in lines]
        for lines in self._batches:
            if self.keeping:
                self._kept.append(lines)
            yield lines


def open_live(stream: BufferedIOBase, fs: float, leads: Leads = None) -> Recording:
    """Wait for the first rows, which are written as in a file. The samples can be read once."""
    lines = _Rewindable(stream)
    source = open_table(ORIGIN, lines, Notes(), HEAD_ROWS)
    lines.keeping = False
    return Recording(source, fs, leads).announced()
