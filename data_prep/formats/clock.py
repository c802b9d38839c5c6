"""A time column: the sampling rate that it shows, and the rows that it shows to be missing."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from data_prep.errors import InputError
from data_prep.formats.notes import Notes
from data_prep.formats.source import BLOCK_VALUES
from data_prep.record import Array

MAX_GAP_S = 3600.0
LOWEST_RATE_IN_SECONDS = 20.0
"""A time without a unit that gives a lower rate is not in seconds."""
MOST_DRIFT = 0.05
"""A clock that differs by more than this from the sampling rate is wrong, not just inexact."""
DAY_S = 86400.0
_MONTH = r"(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_NAMED_DAY = rf"(?:[A-Za-z]{{3}},? )?{_MONTH} +\d\d?"
DATE = (
    r"(?:\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}|\d\d?/\d\d?/\d\d|\d+ days?"
    rf"|\d\d?[- ]{_MONTH}[- ]\d{{2,4}}|{_NAMED_DAY}(?:,? \d{{4}})?)"
)
CLOCK = r"(?:\d+:)?\d+:\d\d(?:\.\d+(?:,\d{3}(?=]))?|[,:]\d{3}(?=[]\s]))?(?!\d)"
"""For finding a time in a line, where a comma may also be a separator."""
STAMP = rf"{_NAMED_DAY} {CLOCK} \d{{4}}|(?:{DATE}[ T_])?{CLOCK}(?:[-+]\d\d:\d\d)?"
_CLOCK = re.compile(r"(?<![\d:])(?:(\d+):)?(\d+):(\d\d(?:[.,:]\d+)?)")
_INTERVAL = re.compile(r"sample interval\W+(0\.\d*[1-9]\d*) sec", re.IGNORECASE)
"""PhysioNet's rdsamp counts samples under this heading, with the interval to six digits."""
_FIX = "Split the recording there, or give the rate with --fs."
_UNITS_S = {
    1e-3: r"ms|msecs?|millis|millisecs?|milliseconds?",
    1e-6: r"[uμ]s|[uμ]secs?|micros|microsecs?|microseconds?",
    1e-9: r"ns|nanoseconds?",
    60.0: r"min|minutes?",
    3600.0: r"hrs?|hours?",
    1.0: r"s|secs?|seconds?",
}


def clock_seconds(text: str) -> float | None:
    """The seconds in 1:02.5 or 2024-03-01 10:01:02.5. The date is ignored."""
    match = _CLOCK.search(text)
    if not match:
        return None
    return 3600 * int(match[1] or 0) + 60 * int(match[2]) + float(re.sub("[,:]", ".", match[3]))


def is_clock_time(text: str) -> bool:
    """Whether the text is a time, with no other number than its date and zone."""
    if re.fullmatch(STAMP, text):
        return True
    rest, count = _CLOCK.subn("@", text, count=1)
    if not count or re.search(r"\w@", re.sub(f"{DATE}[T_]", "", rest)):
        return False
    return len(re.sub(r"\D", "", rest.partition("@")[0])) in (0, *range(4, 9)) and not re.search(
        r"\d", re.sub(rf"{DATE}|[-+]\d\d:?\d\d$", "", rest.partition("@")[2])
    )


def rate_of_interval(interval: float, unit: str) -> float | None:
    """The rate, as a whole number if the interval looks rounded. No unit means seconds."""
    seconds = interval * (time_unit_s(unit or "s") or 0)
    if not 1e-9 < seconds < 1e9:
        return None
    return (
        float(round(1 / seconds)) if abs(round(1 / seconds) * seconds - 1) < 1e-4 else 1 / seconds
    )


def time_unit_s(heading: str) -> float | None:
    """The unit that a heading such as "Time (ms)" names."""
    if interval := _INTERVAL.search(heading):
        return 1 / float(f"{1 / float(interval[1]):.5g}")
    words = re.findall(r"[^\W\d_]+", heading.casefold())
    return next((s for s, p in _UNITS_S.items() if any(re.fullmatch(p, w) for w in words)), None)


@dataclass(frozen=True)
class Pace:
    """How an evenly rising column rises, in its own units."""

    step: float
    longest_step: float
    """A step beyond this has skipped rows."""
    precision: float
    """The relative error that rounding leaves in `step`."""

    def rate(self, unit_s: float) -> float:
        """The simplest rate that the column is consistent with."""
        fs = 1 / (self.step * unit_s)
        rounded = (round(fs, digits) for digits in range(7))
        return next((value for value in rounded if abs(value - fs) <= self.precision * fs), fs)


def find_pace(times: Array) -> Pace | None:
    """None unless the column rises evenly, but for rounding and a few skipped rows."""
    if len(times) < 3 or not np.all(np.abs(times) < 1e30):
        return None
    steps = unwrapped_steps(times)
    usual = np.quantile(steps, 0.98, method="lower")
    if steps.min() < 0 or usual <= 0:
        return None
    longest = usual + 0.5 * steps[steps < 1.001 * usual].mean()
    gaps = steps > longest
    step = steps[~gaps].mean()
    rows = np.cumsum(np.concatenate([[0], np.where(gaps, np.round(steps / step), 1)]))
    elapsed = np.cumsum(np.concatenate([[0], steps]))
    centred = rows - rows.mean()
    step = centred @ elapsed / (centred @ centred)
    error = np.abs(elapsed - elapsed.mean() - step * centred).max()
    # Rounded times are off by up to half their last digit, which is the spread of the steps.
    spread = usual - steps.min()
    rounding = spread if _is_power_of_ten(np.array(spread)) else 0.0
    if error > max(0.25 * step, 0.6 * rounding):
        return None
    return Pace(float(step), float(longest), float(2 * error / elapsed[-1] + 1e-9))


@dataclass(frozen=True)
class Clock:
    """A time column that rises evenly at first."""

    column: int
    pace: Pace
    unit_s: float

    @property
    def fs(self) -> float:
        return self.pace.rate(self.unit_s)

    def differs(self, fs: float, by: float) -> bool:
        return abs(self.fs / fs - 1) > by + self.pace.precision

    def fill_skipped_rows(
        self, blocks: Iterable[Array], fs: float | None, origin: object, notes: Notes
    ) -> Iterator[Array]:
        """Take the time from each block's first column, and put NaN rows where it jumps.

        With `fs`, a rate known from elsewhere, a clock that drifts or restarts does little harm.
        """
        unit_s, step = self.unit_s, 1 / ((fs or self.fs) * self.unit_s)
        last, coarse, elapsed, n_steps = None, False, 0.0, 0.0
        for block in blocks:
            if np.isnan(block[:, 0]).any():
                # Lead-off marks have no time. Between rows, the clock tells how long they last.
                marks = np.isnan(block).all(axis=1)
                if last is None:
                    yield block[np.cumsum(~marks) == 0, 1:]
                block = block[~marks]
            if not len(block):
                continue
            times, values = block[:, 0], block[:, 1:]
            before = np.concatenate([[times[0] - step if last is None else last], times])
            steps = unwrapped_steps(before)
            faults = {
                "is missing or goes backwards": ~(steps >= 0),
                f"jumps by more than {MAX_GAP_S:g} s": steps * unit_s > MAX_GAP_S,
            }
            for fault, rows in faults.items():
                if rows.any():
                    where = f"time {fault} after {before[rows.argmax()]:.12g}."
                    if not fs:
                        raise InputError(f"{origin}: the {where} {_FIX}")
                    notes.add(f"The {where} The rows are joined as if it did not.", "restart")
                    steps[rows] = step
            # Times printed to a few significant digits repeat, and then jump by their last digit.
            repeats, gaps = steps == 0, np.flatnonzero(steps > self.pace.longest_step)
            counted = n_steps + np.arange(1, len(steps) + 1)
            if len(gaps):
                repeated = coarse | np.logical_or.accumulate(repeats)[gaps]
                gaps = gaps[~(repeated & _is_power_of_ten(steps[gaps]))]
                skipped = np.zeros(len(steps))
                skipped[gaps] = np.round(steps[gaps] / step) - 1
                counted += np.cumsum(skipped)
            clock = elapsed + np.cumsum(steps)
            drift = np.abs(clock - counted * step) - 0.1 / unit_s
            if (rows := drift > 0.002 * clock).any():
                where = f"time changes its pace after {before[rows.argmax()]:.12g}."
                if not fs or np.any(drift > MOST_DRIFT * clock):
                    fix = "Split the recording there." if fs else _FIX
                    raise InputError(f"{origin}: the {where} {fix}")
                notes.add(f"Its time column drifts from {fs:g} Hz, which is used.", "rate")
            last, elapsed, n_steps = times[-1], clock[-1], counted[-1]
            coarse |= bool(repeats.any())
            start, most = 0, BLOCK_VALUES // values.shape[1]
            for at in gaps.tolist():
                notes.add(
                    f"The time skips rows, first after {before[at]:.12g}. They count as missing.",
                    "skip",
                )
                yield values[start:at]
                for left in range(int(skipped[at]), 0, -most):
                    yield np.full((min(left, most), values.shape[1]), np.nan)
                start = at
            yield values[start:]


def unwrapped_steps(times: Array) -> Array:
    steps = np.diff(times)
    if steps.min(initial=0) < 0:
        for period in (2.0**16, DAY_S, 2.0**32):  # midnight, or a counter's overflow
            wraps = (steps < -0.999 * period) & (times[:-1] <= period)
            steps[wraps] += period
    return steps


def _is_power_of_ten(values: Array) -> Array:
    exponents = np.log10(np.maximum(values, 2e-30))
    return np.abs(exponents - np.round(exponents)) < 1e-3
