"""The stretches of signal that are shown, kept from blocks as they pass."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from data_prep.record import Array
from data_prep.signal.filters import bandpass

EXCERPT_S = 10.0
MOST_S = 1200.0
MOST_VALUES = 5_000_000
BAND_HZ = (1.0, 100.0)

Span = tuple[int, int]
"""The first sample, and the one after the last."""


def middle_span(n_samples: int, fs: float) -> Span:
    length = min(round(EXCERPT_S * fs), n_samples)
    start = (n_samples - length) // 2
    return start, start + length


def report_spans(n_samples: int, fs: float, n_leads: int) -> list[Span]:
    """All of a short recording, or evenly spread excerpts of a long one."""
    most = min(round(MOST_S * fs), MOST_VALUES // n_leads)
    if n_samples <= most:
        return [(0, n_samples)]
    length = min(round(EXCERPT_S * fs), n_samples)
    starts = np.linspace(0, n_samples - length, max(most // length, 1)).astype(int).tolist()
    return [(start, start + length) for start in starts]


class Excerpts:
    def __init__(self, spans: Sequence[Span], fs: float) -> None:
        self.spans, self.fs = spans, fs
        self._parts: list[list[Array]] = [[] for _ in spans]
        self._position = 0

    def push(self, block: Array) -> None:
        start, self._position = self._position, self._position + len(block)
        for (first, end), parts in zip(self.spans, self._parts, strict=True):
            if first < self._position and end > start:
                parts.append(block[max(first - start, 0) : end - start].copy())

    def signal(self, index: int) -> Array:
        """One span's samples, without the drift and hiss that would hide the beats."""
        return bandpass(np.concatenate(self._parts[index]), self.fs, *BAND_HZ)
