"""Telling the leads of a table or array from its time and counter columns."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np

from data_prep.errors import InputError
from data_prep.formats.clock import Pace, fill_skipped_rows, find_pace, time_unit_s
from data_prep.formats.leads import is_abdominal
from data_prep.formats.source import Channel, check_channel_count
from data_prep.record import Array

Reader = Callable[[Sequence[int], int], Iterator[Array]]

FEWEST_RAMP_ROWS = 20
LOWEST_RATE_IN_SECONDS = 20.0
"""A time column without a unit that gives a lower rate is not in seconds."""

_TIME = re.compile(r"time|elapsed|^(t|s|ms|secs?|seconds|millis|micros)($|[ _(\[/])", re.I)
_COUNTER = re.compile(r"(sample|row|packet)s?[ _]?(#|index|no\.?|number)?|index|unnamed: 0", re.I)


@dataclass(frozen=True)
class Columns:
    names: tuple[str, ...]
    positions: tuple[int, ...]
    """Where the channels are among all the columns."""
    fs: float | None
    no_rate: str
    time: tuple[int, Pace, float] | None
    """The position, pace and unit of a time column that can be trusted."""
    units: tuple[str, ...] = ()

    def channels(self, n_rows: int | None) -> tuple[Channel, ...]:
        n_samples = None if self.time else n_rows  # rows may have been skipped
        named = zip_longest(self.names, self.units, fillvalue="")
        return tuple(Channel(name, self.fs, n_samples, unit) for name, unit in named)

    def reader(self, read_columns: Reader, origin: object) -> Reader:
        """A reader of channels, from one of columns."""

        def read(channels: Sequence[int], size: int) -> Iterator[Array]:
            wanted = [self.positions[channel] for channel in channels]
            if self.time is None or self.fs is None:
                return read_columns(wanted, size)
            position, pace, unit_s = self.time
            blocks = read_columns([position, *wanted], size)
            return fill_skipped_rows(blocks, pace, unit_s, self.fs, origin)

        return read


def find_columns(
    names: Sequence[str], units: Sequence[str], head: Array, fs: float | None, origin: object
) -> Columns:
    """Sort out the columns from their headings and first rows. `fs` is a rate stated elsewhere."""
    positions: list[int] = []
    time, no_rate = None, "it states no sampling rate and has no time column"
    for position, (name, unit) in enumerate(zip(names, units, strict=True)):
        values, unit_s = head[:, position], time_unit_s(f"{name} {unit}")
        if _COUNTER.fullmatch(name):
            continue
        named = is_time(name, unit)
        leading = not positions and position < len(names) - 1 and not is_abdominal(name)
        if not named and not (leading and _is_ramp(values)):
            positions.append(position)
        elif time is None:
            pace = find_pace(values)
            if pace is None:
                no_rate = "its time column does not rise evenly"
            elif unit_s is None and pace.rate(1.0) < LOWEST_RATE_IN_SECONDS:
                no_rate = f"column {position + 1} rises by {pace.step:g} a row, in no stated unit"
            else:
                time = (position, pace, unit_s or 1.0)
    check_channel_count(origin, len(positions))
    if time is not None:
        _, pace, unit_s = time
        shown = pace.rate(unit_s)
        if fs is not None and not math.isclose(fs, shown, rel_tol=1e-3 + pace.precision):
            raise InputError(
                f"{origin}: its time column shows {shown:g} Hz, but the rate is given as {fs:g} "
                "Hz. Correct the one that is wrong."
            )
        fs = fs or shown
    names, units = (tuple(row[p] for p in positions) for row in (names, units))
    return Columns(names, tuple(positions), fs, no_rate, time, units)


def is_time(name: str, unit: str) -> bool:
    return bool(_TIME.search(name) or time_unit_s(unit))


def _is_ramp(values: Array) -> bool:
    """A clock or a counter, which may wrap; no lead rises like this."""
    if len(values) < FEWEST_RAMP_ROWS or not np.all(np.abs(values) < 1e30):
        return False
    steps = np.diff(values)
    always_rises = len(steps) > 1000 and steps.min() >= 0 and np.count_nonzero(steps) > 10
    return bool(always_rises or np.mean(steps == 1) > 0.9 or find_pace(values))
