"""Turning the lines of a table into numbers, and saying what became of those that are not rows."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from data_prep.errors import InputError
from data_prep.formats.clock import clock_seconds
from data_prep.formats.dialect import SHEET_ERROR, is_content, is_gap, is_numeric
from data_prep.formats.encoding import Unfinished
from data_prep.formats.notes import Notes
from data_prep.formats.stray_rows import MANY_REPEATS, REPEATS, RULER, has_lost_digits
from data_prep.formats.table import Table
from data_prep.record import Array

LATEST_ROWS = 50
MOST_FOOTER_ROWS = 20
_TRAILING_COMMENT = re.compile(r"(?<=\d)[\s,;|]*(?:#(?![\w/]+[!?]|n/a)|//).*", re.IGNORECASE)


def read_rows(
    table: Table, batches: Iterable[Sequence[str]], columns: Sequence[int], clock: int | None = None
) -> Iterator[Array]:
    """(rows, columns) for each batch of a file's lines. `clock` is the time column, if any."""
    parser, seen = _Parser(table, columns, clock, table.notes), 0
    yield np.full((len(table.marks), len(columns)), np.nan)
    for lines in batches:
        skip = max(0, table.start - seen)
        if skip < len(lines):
            yield parser.parse(lines[skip:], seen + skip + 1)
        seen += len(lines)
    parser.finish()


def preview(table: Table, head: Sequence[str]) -> Array:
    """Every column of the first rows, with NaN for a bad cell: it may never be used."""
    parser = _Parser(table, table.columns, None, Notes(), lenient=True)
    return parser.parse(head[table.start :], table.start + 1)


class _BadRow(Exception):
    pass


class _Parser:
    """One pass over a table."""

    def __init__(
        self,
        table: Table,
        columns: Sequence[int],
        clock: int | None,
        notes: Notes,
        lenient: bool = False,
    ) -> None:
        self._table, self._columns, self._clock = table, list(columns), clock
        self._notes, self._lenient = notes, lenient
        self._last_row = ""
        self._latest = np.zeros((0, len(columns)))
        self._fault: tuple[int, str] | None = None
        """An error once another row follows. Without one, the recording was stopped there."""
        self._n_faults = 0
        self._block: int | None = None
        """The line at which the heading starts again."""
        self._empty: int | None = None
        """The first of the `_n_empty` rows of empty cells since the last row."""
        self._n_empty = 0
        self._has_empty_cells = False
        """As opposed to blank lines, which are as likely to be spacing."""
        self._texts: list[tuple[int, str]] = []
        """The latest lines of text since the last row."""
        self._n_texts = 0
        self._marks = set(table.marks)
        """Lines of text that have been seen to stand for a missing sample."""

    def parse(self, lines: Sequence[str], first_line: int) -> Array:
        values = self._parse(self._table.plain(lines), first_line)
        self._latest = np.vstack([self._latest, values[-LATEST_ROWS:]])[-LATEST_ROWS:]
        ends_in_row = self._last_row == lines[-1] and self._table.columns[-1] == self._columns[-1]
        unfinished = ends_in_row and isinstance(lines[-1], Unfinished)
        if unfinished and has_lost_digits(self._latest[-1, -1], self._latest[:-1, -1]):
            self._fault = (first_line + len(lines) - 1, "")
            return values[:-1]
        return values

    def _parse(self, lines: Sequence[str], first_line: int) -> Array:
        self._check_margins(lines)
        if not self._is_interrupted:
            try:
                values = self._parse_regular(lines)
            except ValueError:
                pass
            else:
                self._last_row = lines[-1]
                return values
        rows = [row for item in enumerate(lines, first_line) for row in self._parse_line(*item)]
        return np.array(rows, np.float64).reshape(len(rows), len(self._columns))

    def finish(self) -> None:
        self._end_texts()
        self._leave_out_faults("The last row, line {}, is incomplete and is left out.")
        if self._n_texts > 1:
            self._notes.add(f"In all, {self._n_texts} lines of text among the rows were skipped.")

    @property
    def _is_interrupted(self) -> bool:
        return bool(self._fault or self._block or self._empty or self._texts)

    def _check_margins(self, lines: Sequence[str]) -> None:
        """In one line of each batch, which is enough to notice a lead that was off at first."""
        cells = self._table.dialect.cells(lines[-1]) if self._table.margins else []
        for column in self._table.margins:
            if len(cells) == self._table.width and is_numeric(cells[column]):
                self._notes.add(
                    f"Column {column + 1} is left out, as it starts empty. To read it, name the "
                    "columns on a first line."
                )

    def _parse_regular(self, lines: Sequence[str]) -> Array:
        """NumPy's parser, ten times faster, for lines with nothing unusual in them."""
        table, text = self._table, "\n".join(lines)
        separator = table.dialect.separator
        if table.dialect.thousands or not text.strip() or any(mark in text for mark in '#%/"'):
            raise ValueError
        if table.width == 1 and "\n\n\n" in f"{text}\n":  # NumPy would skip the missing samples
            raise ValueError
        # NumPy checks the rows' width only when it reads every column.
        some = self._columns if separator and len(self._columns) < table.width else None
        if some and text.count(separator or "") != len(lines) * (table.width - 1):
            raise ValueError
        if separator != "," and "," in text:
            lines = text.replace(",", ".").split("\n")
        values = np.loadtxt(lines, delimiter=separator, usecols=some, comments=None, ndmin=2)
        if not some and values.shape[1] != table.width:
            raise ValueError
        is_in_order = some or self._columns == list(range(table.width))
        return values if is_in_order else values[:, self._columns]

    def _parse_line(self, number: int, line: str) -> list[list[float]]:
        table = self._table
        if line in table.heading.lines:
            self._start_block(number, line)
            return []
        if not is_content(line):
            # A spreadsheet's empty row, or pandas' row of missing samples.
            if line.strip('"') == (table.dialect.separator or " ") * (table.width - 1):
                self._empty, self._n_empty = self._empty or number, self._n_empty + 1
                self._has_empty_cells |= bool(line)
            return []
        cells = [""] * table.width if line in self._marks else table.dialect.cells(line)
        try:
            row = self._values(cells, number, line)
        except _BadRow as fault:
            if (bare := _TRAILING_COMMENT.sub("", line)) != line:
                self._notes.add(f"The comment on line {number} is skipped.", "comment")
                return self._parse_line(number, bare)
            is_text = re.search(r"[^\W\d_]{2}|^\D+$", line) and not SHEET_ERROR.search(line)
            if is_text and (table.width == 1 or not table.is_mostly_values(cells)):
                return self._text(number, line)
            if not self._block and not self._lenient:
                self._fault = self._fault or (number, f"{table.origin}, line {number}: {fault}")
                self._n_faults += 1
                if self._n_faults > MOST_FOOTER_ROWS:
                    self._raise_fault()
            return []
        missing = self._resume(line) if self._is_interrupted else []
        self._last_row = line
        return [*missing, row]

    def _values(self, cells: list[str], number: int, line: str) -> list[float]:
        table = self._table
        if len(cells) <= table.columns[-1] and cells[-1] and is_gap(cells[-1:], lead_off=True):
            self._note_gap(number, line)
            cells = [*cells[:-1], *[""] * table.width][: table.width]
        elif len(cells) <= table.columns[-1] and is_gap(cells):
            self._note_gap(number, line)
            cells = [""] * table.width
        extra = cells[table.width :]
        # After a single number, more words make a sentence and not a row with a remark.
        surplus = extra if table.width == 1 else filter(is_numeric, extra[table.spare :])
        if len(cells) <= table.columns[-1] or any(surplus):
            raise _BadRow(
                f"{line[:60]!r} has {len(cells)} cells where the other rows have {table.width}. "
                "Complete or remove the line."
            )
        values: list[float] = []
        for column in self._columns:
            value = table.dialect.number(cells[column])
            if value is None and column in table.clock_columns:
                value = clock_seconds(cells[column])
            if value is None and self._lenient and values and table.is_mostly_values(cells):
                value = math.nan
            if value is None:
                raise _BadRow(
                    f"{cells[column][:40]!r} in column {column + 1} is not a number. Correct it, "
                    "or write NaN for a missing sample."
                )
            values.append(value)
        if extra and any(extra):
            self._notes.add(
                f"Cells that only some rows have, as line {number} does, are left out.", "extra"
            )
        return values

    def _text(self, number: int, line: str) -> list[list[float]]:
        """The missing samples that a line of text turns out to stand for."""
        # A device that restarts breaks off its row.
        self._leave_out_faults("Line {} is incomplete and is left out.")
        self._texts.append((number, line))
        del self._texts[1:-REPEATS]
        self._n_texts += 1
        if [text for _, text in self._texts[-REPEATS:]] != [line] * REPEATS or RULER.search(line):
            return []
        self._marks.add(line)
        self._n_texts -= REPEATS
        self._note_gap(self._texts[-REPEATS][0], line)
        return [[math.nan] * len(self._columns)] * REPEATS

    def _leave_out_faults(self, message: str) -> None:
        if self._fault and self._n_faults > 1:
            message = f"From line {{}}, {self._n_faults} lines are no whole rows and are left out."
        if self._fault:
            self._notes.add(message.format(self._fault[0]), message)
        self._fault, self._n_faults = None, 0

    def _note_gap(self, number: int, line: str) -> None:
        self._notes.add(
            f"Each line such as {line[:40]!r} (line {number}) counts as one missing sample.", "gap"
        )

    def _end_texts(self) -> None:
        if self._texts and self._n_texts:
            number, line = self._texts[0]
            self._notes.add(f"Line {number} is skipped, as text: {line[:60]!r}.", "text")
        self._texts = []

    def _raise_fault(self) -> None:
        if self._fault:
            raise InputError(self._fault[1])

    def _start_block(self, number: int, line: str) -> None:
        if self._lenient:
            return
        if not is_content(line) and self._clock is None:
            self._notes.add(f"A second block starts at line {number}, and is joined on.", "block")
        elif not self._block:
            self._block, self._fault = self._texts[0][0] if self._texts else number, None

    def _resume(self, line: str) -> list[list[float]]:
        """Settle the lines since the last row, and give the missing samples among them."""
        self._raise_fault()
        if self._block:
            if not self._time(line) > self._time(self._last_row):
                raise InputError(
                    f"{self._table.origin}: a second block starts at line {self._block}, and no "
                    "time column tells how much later. Save each block as a file of its own."
                )
            self._notes.add(f"A second block starts at line {self._block}.", "block")
        n_missing = self._n_empty if self._n_empty >= MANY_REPEATS else 0
        if n_missing:
            self._notes.add(f"Empty rows from line {self._empty} count as missing samples.", "gap")
        elif self._empty and self._has_empty_cells:
            self._notes.add(
                f"From line {self._empty}: rows of empty cells are skipped. If they are missing "
                "samples and there is no time column, write NaN in them to keep later times right.",
                "empty",
            )
        self._end_texts()
        self._block, self._empty, self._n_empty = None, None, 0
        return [[math.nan] * len(self._columns)] * n_missing

    def _time(self, line: str) -> float:
        cells = self._table.dialect.cells(line)
        if self._clock is None or self._clock >= len(cells):
            return math.nan
        value = self._table.dialect.number(cells[self._clock])
        return value if value is not None else clock_seconds(cells[self._clock]) or 0.0
