"""Which leads are off, and the gaps in which they all are."""

from __future__ import annotations

import math
from bisect import bisect_left

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from data_prep.record import Array

SLOTS_PER_S = 40
"""Leads are judged in slots of 25 ms."""
MISSING_SLOTS = 4
"""A lead is off where it is missing for this long, and until it first varies."""
FLAT_SLOTS = 16
"""It is also off where it holds one value for this long. A clean ECG may for less."""
EDGE_SLOTS = 2
"""The step at either end of a gap looks like a beat, so beats this close count as inside."""


class LeadOffDetector:
    """Follows one recording. Block sizes do not matter."""

    def __init__(self, fs: float, n_leads: int) -> None:
        self._fs, self.n_leads = fs, n_leads
        self._received = self._taken = 0
        self._waiting: list[Array] = []
        """Each is (2, samples, leads): whether a sample differs from the last, and is there."""
        self._last: Array | None = None
        self._started = np.zeros((n_leads, 1), bool)
        self._first_slot = 0
        self._seen = np.zeros((2, n_leads, 0), bool)
        """For each kept slot, whether each lead varied, and whether it had a sample."""
        self._judged: tuple[Array, list[int]] | None = None
        self._ended = False

    @property
    def known_s(self) -> float:
        """Later samples cannot change an answer about an earlier time than this."""
        slots = self._slot(self._received) - FLAT_SLOTS - EDGE_SLOTS
        return math.inf if self._ended else slots / SLOTS_PER_S

    def push(self, filled: Array, given: Array) -> None:
        """Take (samples, leads) twice: with gaps held at the last value, and with NaN in them."""
        if not len(filled):
            return
        flags = np.empty((2, *filled.shape), bool)
        flags[0, 0] = filled[0] != (filled[0] if self._last is None else self._last)
        np.not_equal(filled[1:], filled[:-1], out=flags[0, 1:])
        np.isfinite(given, out=flags[1])
        self._last = filled[-1].copy()
        self._received += len(filled)
        self._waiting.append(flags)
        if self._received - self._taken > 2 * self._fs:
            self._take_waiting()

    def flush(self) -> None:
        self._ended = True

    def forget(self, before_s: float) -> None:
        """No earlier time will be asked about."""
        spent = int(before_s * SLOTS_PER_S) - FLAT_SLOTS - EDGE_SLOTS - self._first_slot
        if spent > 0:
            self._first_slot += spent
            self._seen, self._judged = self._seen[:, :, spent:], None

    def leads_off(self, times_s: Array) -> Array:
        """(times, leads), true where a lead is off."""
        slots = (times_s * SLOTS_PER_S).astype(int) - self._first_slot
        return np.asarray(self._judge()[0].take(slots, axis=1, mode="clip").T)

    def in_gap(self, times_s: Array) -> Array:
        """For each beat, whether it is in a gap or at the edge of one."""
        if not self._judge()[1]:
            return np.zeros(len(times_s), bool)
        edge_s = EDGE_SLOTS / SLOTS_PER_S
        return np.array([self.gap_between(t - edge_s, t + edge_s) for t in times_s.tolist()], bool)

    def gap_between(self, start_s: float, end_s: float) -> bool:
        gaps = self._judge()[1]
        at = bisect_left(gaps, math.floor(start_s * SLOTS_PER_S))
        return at < len(gaps) and gaps[at] <= end_s * SLOTS_PER_S

    def _take_waiting(self) -> None:
        """Small blocks are put together first, as NumPy's overhead would outweigh them."""
        if self._taken == self._received:
            return
        flags = np.concatenate(self._waiting, axis=1)
        first, self._taken, self._waiting = self._taken, self._received, []
        slots = np.arange(self._slot(first), self._slot(self._received - 1) + 1)
        starts = np.maximum(np.ceil(slots * self._fs / SLOTS_PER_S).astype(int) - first, 0)
        seen = np.logical_or.reduceat(flags, starts, axis=1).transpose(0, 2, 1).copy()
        if not self._started.all():
            started = np.logical_or.accumulate(seen[0], axis=1) | self._started
            seen[1] &= started
            self._started = started[:, -1:]
        kept = slots[0] - self._first_slot
        if kept < self._seen.shape[2]:  # The last block ended inside this slot.
            seen[:, :, 0] |= self._seen[:, :, kept]
        self._seen, self._judged = np.concatenate([self._seen[:, :, :kept], seen], axis=2), None

    def _slot(self, sample: int) -> int:
        """The last slot that starts no later than a sample, by the same sum as in `push`."""
        slot = int(sample * SLOTS_PER_S / self._fs) + 1
        while math.ceil(slot * self._fs / SLOTS_PER_S) > sample:
            slot -= 1
        return slot

    def _judge(self) -> tuple[Array, list[int]]:
        """(leads, kept slots), true where a lead is off; and the slots in which all are."""
        self._take_waiting()
        if self._judged is None:
            varied, present = self._seen
            off = _in_run(~varied, FLAT_SLOTS) | _in_run(~present, MISSING_SLOTS)
            self._judged = off, (np.flatnonzero(off.all(axis=0)) + self._first_slot).tolist()
        return self._judged


def _in_run(flags: Array, length: int) -> Array:
    """Along each row, whether a flag is among at least `length` true ones in a row."""
    if np.count_nonzero(flags) < length:
        return np.zeros_like(flags)
    padded = np.pad(flags, ((0, 0), (length - 1, length - 1)))
    whole = sliding_window_view(padded, length, axis=1).all(axis=2)
    return np.asarray(sliding_window_view(whole, length, axis=1).any(axis=2))
