"""The layout of a text table: how its rows are written, where they start, and what is above."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from data_prep.errors import InputError
from data_prep.formats.clock import CLOCK, DATE, is_clock_time
from data_prep.formats.dialect import (
    Dialect,
    are_two_leads,
    find_separator,
    find_thousands,
    is_content,
    is_fraction,
    is_gap,
    is_numeric,
    is_value,
)
from data_prep.formats.heading import Heading, read_heading
from data_prep.formats.leads import is_telling
from data_prep.formats.notes import Notes
from data_prep.formats.source import check_channel_count
from data_prep.formats.stray_rows import MOST_STRAY_ROWS, count_stray_rows, find_marks
from data_prep.formats.template import find_template

SAMPLE_ROWS = 200
MOST_HEADING_ROWS = 20
"""More lines than this that are mostly numbers are rows with a fault, and not a heading."""


class Table:
    """Worked out from the first lines. `origin` names the file in messages."""

    def __init__(self, lines: Sequence[str], origin: object, notes: Notes) -> None:
        self.origin, self.notes = origin, notes
        sample: Sequence[str] = _sample(lines)
        _check_no_turns(lines, sample, origin)
        self.dialect = Dialect(find_separator(_spread(sample)))
        self.template = find_template(sample, self.dialect) if sample else None
        if self.template:
            self.dialect = Dialect("\t")
            lines, sample = self.plain(lines), self.plain(sample)
        rows = [row for row in map(self.dialect.cells, sample) if any(map(_is_given, row))]
        if not rows:
            example = f" in lines such as {sample[-1][:60]!r}" if sample else " outside comments"
            raise InputError(
                f"{origin} has no rows of numbers{example}. Write one row for each sample, "
                "with plain numbers separated by commas, semicolons, tabs or spaces."
            )
        self.width, self.spare = _widths(rows)
        """The cells in a row, and how many more some rows have."""
        check_channel_count(origin, self.width)
        rows = [row[: self.width] for row in rows if len(row) >= self.width]
        self.columns: list[int] = []
        """The positions that hold numbers or clock times, as opposed to text."""
        self.clock_columns: list[int] = []
        self._find_columns(rows)
        self.start = self._first_row(lines)
        """The number of lines above the first row."""
        self.marks = find_marks(lines[: self.start], self.dialect)
        """Those of them that each stand for a missing sample."""
        marks = set(self.marks)
        self.preamble = ["" if line in marks else line for line in lines[: self.start]]
        if self.dialect.separator == "," and all(re.fullmatch(r"-?\d+,\d+", r) for r in sample):
            self._settle_lone_comma(sample)
        body = [line for line in lines[self.start :] if is_content(line)]
        if not self.template and (self.dialect.separator != "," or any('"' in r for r in body)):
            spread = [self.dialect.cells(line) for line in _spread(body, SAMPLE_ROWS)]
            self.dialect = Dialect(self.dialect.separator, find_thousands(spread, origin))
        self.heading = self._read_heading(rows)
        labels = self.template.names if self.template else [""] * self.width
        self.names = [name or label for name, label in zip(self.heading.names, labels, strict=True)]
        self.margins: list[int] = []
        """The empty, unnamed positions at either side."""
        self._drop_empty_margins(body)
        check_channel_count(origin, len(self.columns))
        self._note_preamble()
        self._note_doubtful_columns(rows)

    def plain(self, lines: Sequence[str]) -> Sequence[str]:
        """The lines as `dialect` reads them."""
        return list(map(self.template.rewrite, lines)) if self.template else lines

    def is_mostly_values(self, cells: Sequence[str]) -> bool:
        """Whether it is meant as a row, so that a bad cell must be reported and not skipped."""
        if len(cells) <= self.columns[-1]:
            return False
        return 2 * sum(is_value(cells[column]) for column in self.columns) >= len(self.columns)

    def _find_columns(self, rows: Sequence[Sequence[str]]) -> None:
        for position, cells in enumerate(zip(*rows, strict=True)):
            texts = [cell for cell in cells if not is_value(cell)]
            numbers = sum(map(is_numeric, cells))
            if not numbers and 2 * sum(map(is_clock_time, cells)) > len(cells):
                self.clock_columns.append(position)
            # A lead with faulty cells stays a column, so that they are reported.
            if position in self.clock_columns or numbers or not texts:
                self.columns.append(position)

    def _first_row(self, lines: Sequence[str]) -> int:
        content = [number for number, line in enumerate(lines) if is_content(line)]
        cells = {number: self.dialect.cells(lines[number]) for number in content}
        rows: list[int] = []
        faulty: list[int] = []
        for at, number in enumerate(content):
            row = cells[number]
            if self.is_mostly_values(row) and any(map(_is_given, row)):
                (rows if is_value(row[self.columns[0]]) else faulty).append(number)
            elif not all(map(is_value, row)) and len(rows) <= MOST_STRAY_ROWS:
                rows = rows if len(content) - at <= 2 * len(rows) + 1 else []
            if len(rows) > SAMPLE_ROWS // 4:
                break
        if not rows or sum(number < rows[0] for number in faulty) > MOST_HEADING_ROWS:
            rows = faulty
        if not rows:
            raise InputError(f"{self.origin} has no complete row of numbers. Check its separators.")
        first, most_cells = [cells[number] for number in rows], self.width + self.spare
        return rows[count_stray_rows(first, self.columns, most_cells, rows[0] == content[0])]

    def _settle_lone_comma(self, rows: Sequence[str]) -> None:
        """12,5 on every line is two columns, or one with a decimal comma."""
        if are_two_leads(rows):
            return
        header = next((line for line in reversed(self.preamble) if is_content(line)), None)
        if header is None:
            raise InputError(
                f"{self.origin}: rows such as {rows[0]!r} could be two leads, or one with a "
                "decimal comma. Put a line above them that names the columns."
            )
        if "," not in header:
            self.dialect, self.width, self.columns = Dialect(None), 1, [0]

    def _read_heading(self, rows: Sequence[Sequence[str]]) -> Heading:
        first = [row[0] for row in rows]
        counts = all(map(str.isdecimal, first)) and all(
            float(b) == float(a) + 1 for a, b in pairwise(first)
        )
        n_stamps = self.template.n_stamps if self.template else 0
        unnamed = range(-(n_stamps or counts), 1 + (not any(row[-1] for row in rows)))
        heading = read_heading(
            self.preamble, self.dialect, self.width, unnamed=unnamed, spare=self.spare
        )
        if heading.misfit:
            number, names = heading.misfit
            split = [[",".join(row[at : at + 2]) for row in rows] for at in range(self.width - 1)]
            decimal_commas = self.dialect.separator == "," and any(
                all(re.fullmatch(r"-?\d+,\d+", cell) for cell in cells) for cells in split
            )
            decimal_commas &= len(names) < self.width <= 2 * len(names)
            if any(map(is_telling, names)) or (decimal_commas and not are_two_leads(split[-1])):
                raise InputError(
                    f"{self.origin}, line {number}: {self.preamble[number - 1][:60]!r} names "
                    f"{len(names)} columns, but the rows have {self.width}. Name every column or "
                    "start the line with #. Decimal commas need semicolons or tabs between columns."
                )
        return heading

    def _drop_empty_margins(self, rows: Sequence[str]) -> None:
        for end in (0, -1):
            while len(self.columns) > 1 and not self.names[position := self.columns[end]]:
                cells = (self.dialect.cells(row)[position : position + 1] for row in rows)
                if any(cell and cell[0] for cell in cells):
                    break
                self.margins.append(self.columns.pop(end))

    def _note_doubtful_columns(self, rows: Sequence[Sequence[str]]) -> None:
        for position, cells in enumerate(zip(*rows, strict=True)):
            if position >= self.width or position in self.margins + self.clock_columns:
                continue
            if position not in self.columns:
                text = max(cells, key=len)
                rest = re.sub(DATE, "", text)
                if rest and (re.search(r"\d", rest) or not self.names[position]):
                    self.notes.add(f"Column {position + 1} is left out: {text[:40]!r} is text.")
            elif (
                ("." in rows[0][0] or self.columns == [position] != [0])
                and all(re.fullmatch(r"-?\d+,\d+", cell) for cell in cells)
                and not is_fraction(cells)
            ):
                self.notes.add(
                    f"{cells[0]} is read as one number with a decimal comma. If it is two leads, "
                    "put a comma before it too.",
                    "comma",
                )

    def _note_preamble(self) -> None:
        above = [(n, line) for n, line in enumerate(self.preamble, 1) if is_content(line)]
        left_out = [
            (number, line)
            for number, line in above
            if line not in self.heading.lines
            if re.fullmatch(r"[\W_eE]*\d[\W\d_eE]*", line)
            or (number == above[-1][0] and self.is_mostly_values(self.dialect.cells(line)))
        ]
        if left_out:
            number, line = left_out[0]
            more = f" So are {len(left_out) - 1} more above the first row." * (len(left_out) > 1)
            self.notes.add(
                f"Line {number} is left out: {line[:60]!r} is not a whole row of samples.{more}"
            )
        elif above and not any(self.heading.names + self.heading.units):
            self.notes.add(f"{above[-1][1][:60]!r} is taken as a title, not as lead names.")
        if self.marks:
            self.notes.add(
                f"Each line such as {self.marks[0][:40]!r} counts as one missing sample.", "gap"
            )


def holds_number(line: str) -> bool:
    """Whether a line may be a row: it has a digit that is not in a logger's time stamp."""
    unstamped = re.sub(rf"{DATE}|{CLOCK}", "", line[:200]) if ":" in line[:200] else line
    return is_content(line) and bool(re.search(r"\d", unstamped))


def _sample(lines: Sequence[str]) -> list[str]:
    """Consecutive rows from the end of the first lines, which is past any title."""
    rows = list(filter(holds_number, lines)) or [line for line in lines if re.search(CLOCK, line)]
    half = (len(rows) + 1) // 2
    return rows[-min(SAMPLE_ROWS, half if len(rows) < 50 else max(half, 45)) :]


def _check_no_turns(lines: Sequence[str], rows: Sequence[str], origin: object) -> None:
    """Leads that are printed one below the other would be read as one."""
    words = [re.findall(r"[^\W\d]\w*", row) for row in rows]
    if any(re.search(r"\b(lead|ch(an(nel)?)?)\b", line, re.IGNORECASE) for line in lines[:1]):
        # A column of that name may number them.
        for cells in zip(*(re.split(r"[,;\s]+", row) for row in rows), strict=False):
            if all(len(c) == 1 for c in cells) and len(set(cells)) < 9 and _take_turns(cells):
                words = [[cell] for cell in cells]
    is_indented_json = sum(line.strip(" \t,") in ("]", "}") for line in lines) > 5
    if _take_turns(words) or (is_indented_json and len(rows) > 1):
        raise InputError(
            f"{origin}: its rows take turns, as in {rows[0][:40]!r} and {rows[1][:40]!r}. Write "
            "one row for each sample and one column for each lead."
        )


def _take_turns(items: Sequence[object]) -> bool:
    return all(a != b for a, b in pairwise(items)) and any(
        items[period:] == items[:-period] for period in range(2, len(items) // 4)
    )


def _is_given(cell: str) -> bool:
    return is_numeric(cell) or is_clock_time(cell)


def _spread(lines: Sequence[str], count: int = 40) -> Sequence[str]:
    return lines[:: max(1, len(lines) // count)]


def _widths(rows: Sequence[Sequence[str]]) -> tuple[int, int]:
    """A slower sensor adds its cells to every so many rows. Two rows run together add more."""
    common = Counter(len(row) for row in rows if not is_gap(row[-1:]) or not row[-1])
    ranked = common.most_common(2) or [(len(rows[0]), 1)]
    if len(ranked) == 2 and ranked[1][1] >= max(2, 0.02 * len(rows)):
        (narrow, n_narrow), (wide, _) = sorted(ranked)
        if wide < 2 * narrow - 1 and n_narrow >= 0.3 * len(rows):
            return narrow, wide - narrow
    return ranked[0][0], 0
