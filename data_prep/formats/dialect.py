"""How a text table separates its cells and spells its numbers."""

from __future__ import annotations

import csv
import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from data_prep.errors import InputError
from data_prep.formats.clock import is_clock_time

_MISSING = re.compile(
    r"[-\u2013\u2014]{0,3}|[?.]|n/?a|#n/a|null|none|ovf|-?nan\(\w*\)|-?1\.#(qnan|ind|inf)0*", re.I
)
LEAD_OFF = r"\b(?:(?:leads?|electrodes?)[ _-]?off\b[.!]?|lo\b[-+]?|loff\b)|!"
"""What a device prints in place of a sample."""
SHEET_ERROR = re.compile(r"#(n/a\b|[\w/]+[!?])", re.IGNORECASE)
FEWEST_CELLS = 20
"""Too few to tell by their values what a comma means."""
_COMMENT = ("#", "%", "//", "```")
_IS_LEAD_OFF = re.compile(LEAD_OFF, re.IGNORECASE)
_SEPARATORS = ("\t", ";", "|", ",", None)
PADDING = " \t\"'\xa0\u200b"
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+([.,]\d*)?") for mark in ",."}
_SPACED = re.compile(r"[-+]?[1-9]\d{0,2}([ '\u2019\xa0\u202f\u2009]\d{3})+([.,]\d*)?")
_WORD = re.compile(r"\"[^\"]*\"|'[^']*'|\[[^\]]*\]|[^ \t]+")


@dataclass(frozen=True)
class Dialect:
    separator: str | None
    """None is any run of spaces."""
    thousands: str = ""
    """The mark that groups digits. A point or comma that does not is a decimal mark."""

    def cells(self, line: str) -> list[str]:
        if self.separator is None:
            parts = _WORD.findall(line)
        elif '"' in line and len(line) < csv.field_size_limit():
            parts = next(csv.reader([line], delimiter=self.separator, skipinitialspace=True))
        else:
            parts = line.split(self.separator)
        return [part.strip(PADDING) for part in parts]

    def number(self, cell: str) -> float | None:
        """NaN for a missing value, None for text."""
        if self.thousands and self.thousands in cell:
            if not _GROUPED[self.thousands].fullmatch(cell):
                return None
            cell = cell.replace(self.thousands, "")
        try:
            return float(cell.replace(",", "."))
        except ValueError:
            pass
        if _MISSING.fullmatch(cell) or _IS_LEAD_OFF.fullmatch(cell):
            return math.nan
        plain = unicodedata.normalize("NFKC", cell).replace("\u2212", "-")
        plain = re.sub(r"(?<=\d)D(?=[-+]\d)", "e", plain)  # Fortran's exponent
        if plain != cell:
            return self.number(plain)
        return self.number(re.sub(r"[^-+\d.,]", "", cell)) if _SPACED.fullmatch(cell) else None


def is_numeric(cell: str) -> bool:
    """Whether some dialect reads a value, and not a missing one, in the cell."""
    values = (Dialect(None, mark).number(cell) for mark in ("", ",", "."))
    return any(value is not None and not math.isnan(value) for value in values)


def is_value(cell: str) -> bool:
    """A number, a missing one or a clock time."""
    return Dialect(None).number(cell) is not None or is_numeric(cell) or is_clock_time(cell)


def is_gap(cells: Sequence[str], lead_off: bool = False) -> bool:
    """Whether the cells only mark missing samples, or with `lead_off` only a lead that is off."""
    if _IS_LEAD_OFF.fullmatch(" ".join(cells)):
        return True
    values = (Dialect(None).number(cell) for cell in cells)
    return not lead_off and all(value is not None and math.isnan(value) for value in values)


def is_content(line: str) -> bool:
    """False for comments and empty rows."""
    text = line.lstrip(f"{PADDING},;|")
    return bool(text) and (not text.startswith(_COMMENT) or bool(SHEET_ERROR.match(text)))


def are_several_leads(cells: Sequence[str]) -> bool:
    """Whether 485,552,578 in many cells is no number, whose groups would sometimes start with 0."""
    listed = [cell for cell in cells if re.fullmatch(r"-?\d+(,\d+){2,}", cell)]
    return len(listed) >= FEWEST_CELLS and not any(re.search(r",0\d", cell) for cell in listed)


def are_two_leads(cells: Sequence[str]) -> bool:
    """Whether a column of cells such as 610,485 cannot be numbers with a decimal comma."""
    return _jumps_like_decimals(cells) is False


def is_fraction(cells: Sequence[str]) -> bool:
    """Whether such a column cannot be two leads. Both may be false, where a lead is flat."""
    return _jumps_like_decimals(cells) is True


def _jumps_like_decimals(cells: Sequence[str]) -> bool | None:
    """The decimals of a number whose whole part keeps changing jump about over their range."""
    if any(re.search(r",0\d", cell) for cell in cells):
        return True
    pairs = [re.fullmatch(r"(-?\d{1,15}),(\d{1,15})", cell) for cell in cells]
    first, second = np.array([pair.groups() for pair in pairs if pair], np.int64).reshape(-1, 2).T
    if (
        len(first) < max(FEWEST_CELLS, 0.9 * len(cells))
        or min(map(len, map(set, (first, second)))) < 5
    ):
        return None
    steps = np.abs(np.diff(second))[np.diff(first) != 0]
    return bool(steps.mean() > 0.15 * 10 ** len(str(second.max())))


def find_separator(lines: Sequence[str]) -> str | None:
    """The separator that leaves the most of these rows' digits in cells that are numbers."""

    def score(separator: str | None) -> tuple[int, bool]:
        rows = [Dialect(separator).cells(line) for line in lines]
        numbers = [cell for row in rows for cell in row if is_numeric(cell)]
        if are_several_leads(numbers):
            numbers = [cell for cell in numbers if cell.count(",") < 2]
        splits = separator is None or sum(len(row) > 1 for row in rows) >= 0.9 * len(rows)
        return sum(character.isdigit() for cell in numbers for character in cell), splits

    tabs = {line.strip().count("\t") for line in lines}
    if len(tabs) == 1 and 0 not in tabs:
        return "\t"
    return max(_SEPARATORS, key=score)


def find_thousands(rows: Sequence[Sequence[str]], origin: object) -> str:
    """The mark that groups digits in these rows, if any. Refuses a 1,234 that could be either."""
    cells = [cell for row in rows for cell in row if is_numeric(cell)]
    for mark, other in (",.", ".,"):
        marked = [cell for cell in cells if mark in cell]
        if not marked or not all(_GROUPED[mark].fullmatch(cell) for cell in marked):
            continue
        if any(other in cell for cell in cells) or any(cell.count(mark) > 1 for cell in marked):
            return mark
        for column in zip(*rows, strict=False):
            plain = [cell for cell in column if re.fullmatch(r"[-+]?\d{3}", cell)]
            small = [cell for cell in column if re.fullmatch(rf"[-+]?\d\d?[{mark}]\d{{3}}", cell)]
            if plain and small:
                raise InputError(
                    f"{origin} has {small[0]} and {plain[0]} in one column, so {mark!r} could mark "
                    "decimals or thousands. Save it without thousands separators."
                )
    return ""
