"""What the lines above a table say: its columns' names and units, and its sampling rate."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from data_prep.formats.clock import LOWEST_RATE_IN_SECONDS, rate_of_interval
from data_prep.formats.dialect import PADDING, Dialect, is_content
from data_prep.formats.leads import is_signal, is_telling
from data_prep.formats.source import MIN_FS

_UNIT = (
    r"[mnuµμ]?v|(micro|milli)?(volt|second|sec)s?|[muµμ]?s(ec)?|min(utes)?|nu|nd|adu|au|a\.u\.|lsb"
    r"|k?hz|samples?|sample interval|(adc[ _])?counts?|bpm|g|%|-|[hm:]+ss[.,]m+.*|[\d.]+ sec"
)
_IS_UNIT = re.compile(rf"[(\[]?({_UNIT})?[)\]]?", re.IGNORECASE)
_QUANTITY = re.compile(rf"([\W\d_]|e[-+]?\d|to)*({_UNIT})?\W*", re.IGNORECASE)
"""A count, range, gain or date, as opposed to a name."""
_PROSE = re.compile(
    r"^[\w ]+=|[^.]{12}[.!]$|\b(ready|start(ed|ing)|initiali\w+|wait(ing)?|logger|version)\b| ok$",
    re.I,
)
"""A banner may happen to have one word for each column."""
_KEY = re.compile(r".*[=:]")
_NAMES_KEY = re.compile(r"(?!.*unit).*(title|name|label).*[=:]", re.IGNORECASE)
_QUOTED_LIST = re.compile(r"\[((?:\s*[\"'][^\"']*[\"']\s*,?)+)\]")
_RATE = re.compile(
    r"\b(?:sampl\w*[ _]?(?:rate|freq\w*|per sec\w*\.?)|fs|sfreq|srate)"
    r"(?:[ _]?[(\[]?(?:(k?)hz|samples/s\w*)[)\]]?)?(?!\w)[\s=:,;\"]*"
    r"((?>\d+(?:[.,]\d+)?))(?!\s*[muµ]?V\b)\s*(khz)?",  # FS is also a full scale
    re.IGNORECASE,
)
_LISTED = re.compile(r"\W*ch(?:annel)? ?\d+\s*[:=]\s*(.+?)(?:\s*[(\[](\w+)[)\]])?", re.IGNORECASE)
_AMOUNT = r"(?P<amount>\d+(?:[.,]\d+)?(?:e[-+]?\d+)?) ?"
_INTERVALS = (
    rf"^\W*{_AMOUNT}(?P<unit>[^\W\d]+) ?(/|per) ?sample",
    rf"^\W*(sampl\w+[ _]?(interval|period)|interval|delta_x)[\s=:,;\"]+{_AMOUNT}(?P<unit>[^\W\d]*)",
)


@dataclass(frozen=True)
class Heading:
    """One name and unit for each cell of a row; empty where the file gives none."""

    names: list[str]
    units: list[str]
    aliases: list[str]
    """The CH1, CH2 above columns that a list further up gives better names."""
    lines: frozenset[str]
    """The lines that gave the names or the rate. Another block would repeat them."""
    misfit: tuple[int, list[str]] | None
    """The number and cells of a last line that would be names, but has too few or too many."""


def read_heading(
    preamble: Sequence[str], dialect: Dialect, width: int, *, unnamed: range, spare: int
) -> Heading:
    """`unnamed` are the columns at either end that may lack a name, from 0 down and from 1 up.

    Some rows have `spare` cells more than `width`.
    """
    units = blank = [""] * width
    best: tuple[tuple[int, ...], list[str], str] = ((), blank, "")
    for number, line in enumerate(preamble):
        for key, cells in _readings(line, dialect, width, unnamed, spare):
            if any(cells) and all(map(_IS_UNIT.fullmatch, cells)):
                units = cells
            elif _are_names(cells) and not any(map(_RATE.search, cells)):
                distinct = len({cell for cell in cells if cell})
                rank = (
                    2 * sum(map(is_telling, cells)) > len(cells) > 1,
                    bool(_NAMES_KEY.fullmatch(key)),
                    not key,
                    distinct,
                    is_content(line),
                    number,
                )
                best = max(best, (rank, cells, line))
    _, names, line = best
    aliases = blank
    if listed := _listed_channels(preamble):
        stop = width - (not names[-1]) * (unnamed.stop - 1)
        place = slice(stop - len(listed), stop)
        if place.start >= 0 and all(re.fullmatch(r"(ch ?\d+)?", n, re.I) for n in names[place]):
            aliases, names, units = names, list(names), list(units)
            names[place], units[place] = zip(*listed, strict=True)
    lines = frozenset([line, *filter(_states_rate, preamble)]) - {""}
    return Heading(names, units, aliases, lines, None if any(names) else _misfit(preamble, dialect))


def stated_rate(preamble: Sequence[str]) -> float | None:
    """From a line such as `Sample Rate = 250 Hz`. A slower sensor's may come first."""
    rates = []
    for match in filter(None, map(_RATE.search, preamble)):
        kilo = bool(match[1] or match[3])
        if not kilo and re.fullmatch(r"\d\d?[.,]\d{3}", match[2]):
            break  # 1,000 or 1.000
        rates.append(float(match[2].replace(",", ".")) * (1000 if kilo else 1))
    return max(rates, key=lambda rate: rate >= MIN_FS, default=None)


def rate_from_interval(preamble: Sequence[str]) -> float | None:
    """From a line such as `Interval= 0.004 s` or `4 msec/sample`."""
    for line in preamble:
        for pattern in _INTERVALS:
            if match := re.search(pattern, line, re.IGNORECASE):
                fs = rate_of_interval(float(match["amount"].replace(",", ".")), match["unit"])
                if fs and fs >= LOWEST_RATE_IN_SECONDS:
                    return fs
    return None


def are_numbered(cells: Sequence[str]) -> bool:
    """Whether the cells that are not words count up from 0 or 1, as pandas names its columns."""
    numbers = [cell for cell in cells if cell and _QUANTITY.fullmatch(cell) and not cell.isalpha()]
    if not numbers or numbers[0] not in ("0", "1") or not all(map(str.isdecimal, numbers)):
        return False
    return all(len(b) < 5 and int(b) == int(a) + 1 for a, b in pairwise(numbers))


def _states_rate(line: str) -> bool:
    return bool(stated_rate([line]) or rate_from_interval([line]))


def _are_names(cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells if cell]
    if 2 * len(filled) < len(cells) or not filled or any(map(_PROSE.search, filled)):
        return False
    words = [cell for cell in filled if cell[0].isalpha() or not _QUANTITY.fullmatch(cell)]
    return 2 * len(words) > len(filled) or are_numbered(filled)


def _readings(
    line: str, dialect: Dialect, width: int, unnamed: range, spare: int
) -> Iterator[tuple[str, list[str]]]:
    """The ways in which a line has one cell for each column, each with the key that starts it."""
    lists = [re.findall(r"[\"']([^\"']*)[\"']", text) for text in _QUOTED_LIST.findall(line)]
    text = line if is_content(line) else line.lstrip("#%/ ")
    # Names may hold spaces, or be separated differently from the numbers.
    marks = (r"\s{2,}|\t", "[,;]", *[r"\s+(?=[^\s(\[])"] * (dialect.separator is None))
    splits = [dialect.cells(text), *(re.split(mark, text.strip()) for mark in marks)]
    if width == 1:
        splits = [splits[1]] if len(text.split()) <= 3 else []
    for parts in lists or splits:
        cells = [cell.strip(PADDING) for cell in parts]
        key = cells.pop(0) if len(cells) > 1 and _KEY.fullmatch(cells[0]) else ""
        while cells and (not cells[-1] or (len(cells) > width and not is_signal(cells[-1]))):
            cells.pop()
        if width < len(cells) <= width + spare:
            cells = cells[:width]
        missing = width - len(cells)
        blank_at_end = max(unnamed.stop - 1, len(parts) - bool(key) - len(cells))
        right = min(missing, blank_at_end)
        if missing >= 0 and missing - right <= max(-unnamed.start, 2 * bool(key)):
            yield key, [""] * (missing - right) + cells + [""] * right
            if not lists:
                return


def _listed_channels(preamble: Sequence[str]) -> list[tuple[str, str]]:
    """Names and units on lines of their own under AcqKnowledge's `4 channels`, or as `Ch 1: a`."""
    lines = [line.strip(f"{PADDING},;") for line in preamble]
    for at, line in enumerate(lines, 1):
        if count := re.fullmatch(r"(\d{1,4}) channels?", line, re.IGNORECASE):
            listing = lines[at : at + 2 * int(count[1])]
            if len(listing) == 2 * int(count[1]) and any(map(_IS_UNIT.fullmatch, listing[1::2])):
                return list(zip(listing[::2], listing[1::2], strict=True))
    listed = [(match[1], match[2] or "") for match in map(_LISTED.fullmatch, lines) if match]
    return listed if any(is_telling(name) for name, _ in listed) else []


def _misfit(preamble: Sequence[str], dialect: Dialect) -> tuple[int, list[str]] | None:
    for number, line in reversed(list(enumerate(preamble, 1))):
        cells = [cell for cell in dialect.cells(line) if cell]
        if is_content(line) and not all(map(_IS_UNIT.fullmatch, cells)):
            fits = dialect.separator and len(cells) > 1 and _are_names(cells)
            return (number, cells) if fits else None
    return None
