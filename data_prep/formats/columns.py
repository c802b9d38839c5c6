"""Telling the leads of a table or array from its time and counter columns."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from data_prep.formats.clock import (
    LOWEST_RATE_IN_SECONDS,
    Clock,
    find_pace,
    time_unit_s,
    unwrapped_steps,
)
from data_prep.formats.leads import is_abdominal
from data_prep.formats.notes import Notes
from data_prep.formats.source import Channel
from data_prep.record import Array

FEWEST_RAMP_ROWS = 20
RISING_ROWS = 1000
"""No lead goes this long without falling."""

_TIME = re.compile(
    r"time|elapsed|^(t|tm|s|ms|(milli|micro|m)?sec(ond)?s?|millis|micros|min|minutes|x_value)"
    r"($|[ _(\[/])",
    re.IGNORECASE,
)
_COUNTER = re.compile(
    r"(sample|row|packet)s?[ _]?(#|index|no\.?|number)?|index|unnamed: 0|n?seq", re.IGNORECASE
)


def find_channels(
    columns: Sequence[Channel], head: Array, notes: Notes
) -> tuple[dict[int, Channel], str]:
    """The columns that are signals, by position, and why they have no clock if they have none.

    `head` holds the first rows.
    """
    channels: dict[int, Channel] = {}
    clock, no_rate = None, "it states no sampling rate and has no time column"
    head = head[~np.isnan(head).all(axis=1)]
    for position, column in enumerate(columns):
        name, values = column.name, head[:, position]
        if _COUNTER.fullmatch(name):
            continue
        if not is_time(name, column.unit):
            only_lead = not channels and position == len(columns) - 1
            if only_lead or is_abdominal(name) or not _is_ramp(values, leading=not channels):
                channels[position] = column
                continue
            if channels:
                notes.add(f"Column {name or position + 1} only rises, so it is not a lead.")
        if clock is None:
            pace, unit_s = find_pace(values), time_unit_s(f"{name} {column.unit}")
            if pace is None:
                no_rate = "its time column does not rise evenly"
            elif unit_s is None and pace.rate(1.0) < LOWEST_RATE_IN_SECONDS:
                no_rate = f"column {position + 1} rises by {pace.step:g} a row, in no stated unit"
            else:
                clock = Clock(position, pace, unit_s or 1.0)
    return {at: replace(channel, clock=clock) for at, channel in channels.items()}, no_rate


def is_time(name: str, unit: str = "") -> bool:
    return bool(_TIME.search(name) or time_unit_s(unit))


def only_rises(values: Array) -> bool:
    steps = unwrapped_steps(values[np.abs(values) < 1e30])
    return bool(len(steps) and steps.min() >= 0 and steps.max() > 0)


def _is_ramp(values: Array, leading: bool) -> bool:
    """A clock or a counter, which may wrap. A short stretch of a lead can rise evenly too."""
    if len(values) < FEWEST_RAMP_ROWS or not np.all(np.abs(values) < 1e30):
        return False
    steps = np.diff(values)
    if len(values) >= RISING_ROWS and only_rises(values) and np.count_nonzero(steps) > 10:
        return True
    if np.mean(steps == 1) > 0.9:
        return True
    counts = np.mean((steps == np.median(steps)) & (steps != 0)) > 0.9
    return bool((counts or find_pace(values)) and (leading or len(values) >= FEWEST_RAMP_ROWS * 10))
