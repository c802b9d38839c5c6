"""Repairing missing samples."""

from __future__ import annotations

import numpy as np

from data_prep.record import Array


class GapFiller:
    """Holds each lead's last finite value, or 0 before its first. Block sizes do not matter."""

    def __init__(self) -> None:
        self._last: Array | None = None

    def push(self, block: Array) -> Array:
        """Repair (samples, leads). The caller's array is never changed."""
        block = np.asarray(block)
        if not len(block):
            return block
        finite = np.isfinite(block)
        if not finite.all():
            last = np.zeros_like(block[:1]) if self._last is None else self._last
            rows = np.arange(1, len(block) + 1).reshape(-1, *[1] * (block.ndim - 1))
            latest = np.maximum.accumulate(np.where(finite, rows, 0), axis=0)
            block = np.take_along_axis(np.concatenate([last, block]), latest, axis=0)
        self._last = block[-1:].copy()
        return block


def fill_gaps(signal: Array) -> Array:
    """Repair a whole signal, just as a stream would be."""
    return GapFiller().push(signal)
