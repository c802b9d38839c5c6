"""Lines at the ends of a table that look like samples and are not, or are and do not look it."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import groupby

import numpy as np

from data_prep.formats.dialect import Dialect, is_gap, is_numeric
from data_prep.formats.heading import are_numbered
from data_prep.record import Array

REPEATS = 3
"""A line that comes this many times running, such as ERR, is printed in place of samples."""
RULER = re.compile(r"[-=*_~]{4}")
MOST_STRAY_ROWS = 3
"""Numbers in a heading can pass for this many rows."""
FEWEST_COMPARED = 10


def count_stray_rows(rows: Sequence[Sequence[str]], columns: Sequence[int], is_top: bool) -> int:
    """How many of the first rows are no samples. `is_top` says that no text is above them."""
    values = [[cells[column] for column in columns] for cells in rows]
    for at in range(most := min(MOST_STRAY_ROWS, len(rows) - 1)):
        row, later, is_first_line = values[at], values[at + 1 :], is_top and not at
        if not (
            _numbers_the_columns(rows[at], row, later)
            or _is_no_sample(row, later, has_heading=not is_first_line)
            or (is_first_line and _starts_mid_number(row, later))
        ):
            return at
    return most


def count_marks(above: Sequence[tuple[str, list[str]]]) -> int:
    """How many lines, going up from the first row, stand for missing samples."""
    count = 0
    for (line, cells), run in groupby(above):
        length = len(list(run))
        is_repeated = length >= REPEATS and not RULER.search(line)
        if not (is_repeated or is_gap(cells) or is_gap(cells[-1:], lead_off=True)):
            break
        count += length
    return count


def _numbers_the_columns(
    cells: Sequence[str], row: Sequence[str], later: Sequence[Sequence[str]]
) -> bool:
    """Whether it is pandas' 0,1,2. `row` is `cells` without the columns of text."""
    if len(cells) > len(row) and all(map(str.isdecimal, cells)):
        return are_numbered(cells)
    if not are_numbered(row) or are_numbered(later[0]):
        return False
    if len(row) > 2 or not all(map(is_numeric, row)):
        return True
    # A program that writes 12.0 would have written a sample of 0 as 0.0.
    last = [following[-1] for following in later]
    return all("." in cell for cell in last) and (
        len(row) > 1 or any(cell.endswith("0") for cell in last)
    )


def _is_no_sample(row: Sequence[str], later: Sequence[Sequence[str]], has_heading: bool) -> bool:
    """A row of counts, rates or ranges: whole or equal numbers, unlike those that follow."""
    values, following = _numbers([row])[0], _numbers(later)[MOST_STRAY_ROWS:]
    if len(following) < FEWEST_COMPARED:
        return False
    filled = np.isfinite(values) & np.isfinite(following).all(axis=0)
    values, following = values[filled], following[:, filled]
    is_whole = all(cell.lstrip("-+").isdecimal() for cell in row if cell)
    stands_out = (
        is_whole and np.mean(following != following.round()) > 0.5 if values.size else False
    )
    if not values.size or not values.all() or not (has_heading or stands_out):
        return False
    jump, span = np.abs(values - following[0]), np.ptp(following, axis=0)
    if len(values) > 1 and np.all(values == values[0]) and np.ptp(following, axis=1).any():
        return bool(stands_out or np.any(jump > 8 * np.abs(np.diff(following, axis=0)).max(axis=0)))
    return bool(np.all(values == values.round()) and np.all((jump > 20 * span) & (span > 0)))


def _starts_mid_number(row: Sequence[str], later: Sequence[Sequence[str]]) -> bool:
    """A serial port is opened wherever the device happens to be."""
    if len(row[0]) >= len(later[0][0]) or len(later) < FEWEST_COMPARED:
        return False
    first, *following = _numbers([row, *later])[:, 0]
    is_out_of_order = len(row) > 1 and first > following[0] and np.all(np.diff(following) > 0)
    return bool(is_out_of_order) or has_lost_digits(first, np.array(following))


def has_lost_digits(value: float, neighbours: Array) -> bool:
    """Whether it is like the 5 that is left of 525, among neighbours that stay near 525."""
    if len(neighbours) < FEWEST_COMPARED or not value:
        return False
    level = np.abs(neighbours).min()
    return bool(
        len(f"{abs(value):.0f}") < len(f"{level:.0f}")
        and level - abs(value) > 3 * np.ptp(neighbours)
    )


def _numbers(rows: Sequence[Sequence[str]]) -> Array:
    number = Dialect(None).number
    return np.array([[number(cell) for cell in row] for row in rows], np.float64)  # None is NaN
