"""Rows whose numbers are set in fixed text: `[1, 2]`, `a:1 b:2` or `10:00:00.000 -> 1,2`."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from data_prep.formats.clock import DATE, STAMP
from data_prep.formats.dialect import (
    LEAD_OFF,
    Dialect,
    are_several_leads,
    are_two_leads,
    is_fraction,
    is_numeric,
    is_value,
)

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_COMMA_NUMBER = r"[-+]?\d+(?:,\d+)?(?:e[-+]?\d+)?"
_STAMP = rf"{STAMP}|\d+(?:\.\d+){{2,}}"  # or a dotted time or address
_GAP = rf"\b(?:nan|n/?a|inf|none|null)\b|{LEAD_OFF}"
_BRACKETS = r"[][(),;\s]*"
"""The first and last rows of a nested list have a bracket more, and the last a comma less."""
_END = rf"{_BRACKETS}(?:\*[0-9A-F]{{2}}\s*)?"  # perhaps with a checksum


@dataclass(frozen=True)
class Template:
    row: re.Pattern[str]
    stamp: re.Pattern[str] | None
    """A logger's prefix, which it also puts before lines that are not rows."""
    n_stamps: int
    """The values in that prefix."""
    names: tuple[str, ...]
    """The label before each value, if it has one."""

    def rewrite(self, line: str) -> str:
        """A row's values with tabs between them, or any other line without its stamp."""
        if match := self.row.fullmatch(line):
            return "\t".join(match.groups())
        return self.stamp.sub("", line, count=1) if self.stamp else line


def find_template(lines: Sequence[str], dialect: Dialect) -> Template | None:
    """The text that these rows have in common, if splitting them by `dialect` loses numbers."""
    rows = [dialect.cells(line) for line in lines]
    width = Counter(map(len, rows)).most_common(1)[0][0]
    columns = zip(*(row for row in rows if len(row) == width), strict=True)
    split_date = dialect.separator is None and re.search(rf"\b(?=\w+ ){DATE} \d+:", lines[-1])
    if not split_date and not any(_hides_numbers(cells, dialect) for cells in columns):
        return None
    # Digits after a letter are first taken as part of a label (ch1:485), then as a value (A485).
    for before, number in ((r"[\w.]", _COMMA_NUMBER), (r"[\w.]", _NUMBER), (r"[\d.]", _NUMBER)):
        value = re.compile(rf"((?<!{before})(?:{_STAMP}|{number})|{_GAP})", re.IGNORECASE)
        parts = [value.split(re.sub(rf"^{_BRACKETS}|{_END}$", "", line)) for line in lines]
        shapes = [tuple("".join(text.split()) for text in part[::2]) for part in parts]
        shape, count = Counter(shapes).most_common(1)[0]
        values = [part[1::2] for part, own in zip(parts, shapes, strict=True) if own == shape]
        if len(shape) < 2 or count < 0.8 * len(lines):
            continue
        if number == _NUMBER or _has_decimal_commas(shape, values):
            return _template(*_with_numbered_labels(parts[shapes.index(shape)], values), number)
    return None


def _hides_numbers(cells: Sequence[str], dialect: Dialect) -> bool:
    texts = [cell for cell in cells if not is_value(cell)]
    if 2 * len(texts) <= len(cells):
        return are_two_leads(cells) or are_several_leads(cells)
    if dialect.separator is None and not any(re.search(r"\w", cell) for cell in texts):
        return True  # an arrow or the like, after which the separator may be another
    # The number in a remark such as "stage 2" seldom changes.
    digits = [re.sub(rf"{DATE}|\D", "", cell) for cell in texts]
    changes = sum(a != b for a, b in pairwise(digits)) > 0.1 * len(digits)
    return changes or (any(digits) and bool(re.search(r"[][(){}<>:=]", texts[0])))


def _has_decimal_commas(shape: Sequence[str], rows: Sequence[Sequence[str]]) -> bool:
    if any("," in text or "." in text for text in shape):
        return False
    columns = [
        cells
        for cells in zip(*rows, strict=True)
        if any("," in cell and is_numeric(cell) for cell in cells)
    ]
    if len(columns) == 1:
        return is_fraction(columns[0])
    return len(columns) > 1 and not any(map(are_two_leads, columns))


def _with_numbered_labels(
    parts: Sequence[str], rows: Sequence[Sequence[str]]
) -> tuple[list[str], list[list[str]]]:
    """The texts and values of rows, once the 1 and 2 in `Ch 1: 485 Ch 2: 552` are text."""
    fixed = [
        at
        for at, cells in enumerate(zip(*rows, strict=True))
        if re.fullmatch(r"\d\d?", cells[0]) and len(set(cells)) == 1
        if re.match(r"\]?\s*[:=]", parts[2 * at + 2])
    ]
    fixed = fixed if len(fixed) > 1 else []
    texts = [parts[0]]
    for at, (value, text) in enumerate(zip(parts[1::2], parts[2::2], strict=True)):
        texts[-1:] = [texts[-1] + value + text] if at in fixed else [texts[-1], text]
    return texts, [[cell for at, cell in enumerate(row) if at not in fixed] for row in rows]


def _template(texts: Sequence[str], rows: Sequence[Sequence[str]], number: str) -> Template:
    """`texts` stand before, between and after the values of a row."""
    marks = ["".join(text.split()) for text in texts]
    spelled = [r"\s*+" + "".join(rf"{re.escape(letter)}\s*+" for letter in mark) for mark in marks]
    spelled[1:-1] = [t if mark else r"\s+" for t, mark in zip(spelled, marks, strict=True)][1:-1]
    blank = "|[-?]?" * all(marks[1:-1])  # only between marks can a cell be left empty
    value = rf"({_STAMP}|{number}|{_GAP}{blank})"
    row = rf"{_BRACKETS}{value.join(spelled)}{_END}(?:#.*)?"
    names = [_label(text) for text in texts[:-1]]
    count = _count_stamps(list(zip(*rows, strict=True)), marks, names)
    names[:count] = ["time"] * count
    prefix = "".join(rf"{text}(?:{_STAMP}|{number}|{_GAP})" for text in spelled[:count])
    stamp = re.compile(rf"^{_BRACKETS}{prefix}[])]?\s*(?:[-=]?>|[-:|,;])?\s*", re.IGNORECASE)
    return Template(re.compile(row, re.IGNORECASE), stamp if count else None, count, tuple(names))


def _label(text: str) -> str:
    """The word in `, "ch1": `. A unit after the last value, or Python's b'...', is none."""
    match = re.search(r"([^\W\d]\w*(?: \d+|\[\d+\])?)[\"']?\s*[:=]\s*$|\b([A-Z])$", text)
    return match[1] or match[2] if match else ""


def _count_stamps(
    columns: Sequence[Sequence[str]], marks: Sequence[str], names: Sequence[str]
) -> int:
    """The unnamed values that never fall, and are set apart from the evenly separated rest."""
    count = 0
    while count < len(columns) - 1 and not names[count] and _never_falls(columns[count]):
        count += 1
    # The last of them may be leads that are flat at first.
    while count and _is_separator(marks[count], marks[count + 1 : -1], columns[count - 1]):
        count -= 1
    return count


def _is_separator(mark: str, later_marks: Sequence[str], before: Sequence[str]) -> bool:
    """Whether the text after a column is that between leads, and not the end of a prefix."""
    if ":" in before[0] or before[0].count(".") > 1:
        return False
    if later_marks:
        return mark in (",", ";", *later_marks)
    if re.search(r"[]>:[]", mark):
        return False
    return bool(re.search(r"[\w,;]", mark)) or len(set(before)) == 1


def _never_falls(cells: Sequence[str]) -> bool:
    """Clock times count so, since they fall only at midnight."""
    values = [Dialect(None).number(cell) or 0.0 for cell in cells]
    return all(a <= b for a, b in pairwise(values))
