"""Lines at the ends of a table that look like samples and are not, or are and do not look it."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import groupby

import numpy as np

from data_prep.formats.dialect import Dialect, is_content, is_gap, is_numeric, is_value
from data_prep.formats.heading import are_numbered
from data_prep.record import Array

REPEATS = 3
"""A line that comes this many times running, such as ERR, is printed in place of samples."""
MANY_REPEATS = 20
"""Fewer empty rows may be spacing, and fewer lines of text a banner that says "waiting"."""
RULER = re.compile(r"[-=*_~]{4}")
MOST_STRAY_ROWS = 5
"""Numbers in a heading can pass for this many rows."""
FEWEST_COMPARED = 10


def count_stray_rows(
    rows: Sequence[Sequence[str]], columns: Sequence[int], most_cells: int, is_top: bool
) -> int:
    """How many of the first rows are no samples. `is_top` says that no text is above them."""
    values = [[cells[column] for column in columns] for cells in rows]
    following = _numbers(values[MOST_STRAY_ROWS:])
    for at in range(most := min(MOST_STRAY_ROWS, len(rows) - 1)):
        row, later = values[at], values[at + 1 :]
        if not (
            any(map(is_numeric, rows[at][most_cells:]))  # a restart runs two rows together
            or _numbers_the_columns(rows[at], row, later)
            or _is_no_sample(row, following)
            or (is_top and not at and _starts_mid_number(row, later))
        ):
            return at
    return most


def find_marks(above: Sequence[str], dialect: Dialect) -> list[str]:
    """The lines above the first row that stand for missing samples."""
    marks: list[str] = []
    is_near = True
    for line, group in groupby(reversed(above)):
        run, cells = list(group), dialect.cells(line)
        is_repeated = len(run) >= (REPEATS if is_near and line else MANY_REPEATS)
        if is_content(line):
            is_mark = (
                is_gap(cells, lead_off=not is_near)
                or (is_gap(cells[-1:], lead_off=True) and all(map(is_value, cells)))
                or (is_repeated and not RULER.search(line))
            )
            is_near &= is_mark
        else:
            is_mark = is_near and is_repeated and not any(cells)
        marks += run * is_mark
    return marks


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


def _is_no_sample(row: Sequence[str], following: Array) -> bool:
    """A row of counts, rates or ranges: whole or equal numbers, unlike those that follow."""
    if len(following) < FEWEST_COMPARED:
        return False
    values, steps = (
        _numbers([row])[0],
        np.diff(np.nan_to_num(following, posinf=0, neginf=0), axis=0),
    )
    is_time = len(row) > 1 and np.all(steps[:, 0] > 0) and np.ptp(steps[:, 0]) < steps[:, 0].min()
    if is_time and not row[0]:
        return True
    leads = np.isfinite(values) & np.isfinite(following).all(axis=0)
    leads[0] &= not is_time
    values, following, steps = values[leads], following[:, leads], steps[:, leads]
    if not values.size or not values.all():
        return False
    jump, span = np.abs(values - following[0]), np.ptp(following, axis=0)
    has_decimals = np.mean(following != following.round()) > 0.5
    stands_out = has_decimals and all(cell.lstrip("-+").isdecimal() for cell in row if cell)
    are_equal = len(values) > 1 and np.all(values == values[0]) and np.ptp(following, axis=1).any()
    if has_decimals and len(values) > 3 and (stands_out or are_equal):
        return True  # too many to be so by chance
    if are_equal:
        return bool(stands_out or np.any(jump > 8 * np.abs(steps).max(axis=0)))
    far = (jump > 20 * span) & (span > 0)
    return bool(far.any() if stands_out else far.all() and np.all(values == values.round()))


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
