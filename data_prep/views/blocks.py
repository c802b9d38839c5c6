"""Streaming for methods that want a whole record: they get overlapping blocks of it."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from data_prep.record import Array
from data_prep.views.base import Piece, View, ViewStream


@dataclass(frozen=True, eq=False)
class Block:
    """Where a block lies in the recording, and the part of it whose beats count."""

    start_s: float
    keep_from_s: float
    keep_to_s: float
    context: Any


@dataclass(frozen=True)
class BlockView(View):
    """A view that encodes one block at a time, as if it were a record."""

    block_s: float = 60.0
    """The seconds of signal that are analysed together, and so the latency."""
    margin_s: float = 2.0
    """Beats this close to a cut are left to the neighbouring block."""

    @property
    def whole_record(self) -> bool:
        return True

    @property
    def latency_s(self) -> float:
        return self.block_s

    @abstractmethod
    def encode(self, signal: Array, fs: float) -> tuple[Array, Any]:
        """Network inputs for (samples, leads), and the context for `BlockDecoder.decode`."""

    def open(self, fs: float, n_leads: int) -> ViewStream:
        return _OverlappingBlocks(self, fs, n_leads)


class _OverlappingBlocks:
    def __init__(self, view: BlockView, fs: float, n_leads: int) -> None:
        self._view = view
        self._fs = fs
        self._size = round(view.block_s * fs)
        self._margin = min(round(view.margin_s * fs), self._size // 4)
        self._held = [np.empty((0, n_leads))]
        self._held_from = 0
        self._received = 0
        self._kept_to = 0

    def push(self, samples: Array) -> list[Piece]:
        self._held.append(np.array(samples, dtype=np.float64))
        self._received += len(samples)
        pieces = []
        while (end := max(self._kept_to - self._margin, 0) + self._size) < self._received:
            pieces.append(self._cut(end, keep_to=end - self._margin))
        return pieces

    def flush(self) -> list[Piece]:
        # The last block reaches back a full length, so that its statistics are as good.
        if self._received == self._kept_to:
            return []
        return [self._cut(self._received, keep_to=self._received)]

    def _cut(self, end: int, keep_to: int) -> Piece:
        start = max(end - self._size, 0)
        held = np.concatenate(self._held)[start - self._held_from :]
        self._held, self._held_from = [held], start
        inputs, context = self._view.encode(held[: end - start], self._fs)
        block = Block(start / self._fs, self._kept_to / self._fs, keep_to / self._fs, context)
        self._kept_to = keep_to
        return Piece(inputs, block, restart=True)
