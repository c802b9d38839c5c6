"""What every decoder provides."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol, Self

import numpy as np

from data_prep.record import Array, Record
from data_prep.views.base import Piece
from data_prep.views.blocks import Block

Respond = Callable[[Record], list[tuple[Piece, Array]]]
"""Runs the view and the trained network over a record: each piece with its outputs."""
TIE_BREAK_S = 0.001
"""Times from int8 outputs often tie. Limits lie this far off their grid, so C decides the same."""


def _none() -> Array:
    return np.empty(0)


@dataclass(frozen=True, eq=False)
class Beats:
    """Beats that have become final, in seconds from the start, with filter delays taken out."""

    fetal_s: Array = field(default_factory=_none)
    confidence: Array = field(default_factory=_none)
    """For each fetal beat, 0 to 1."""
    maternal_s: Array = field(default_factory=_none)
    final_s: float = 0.0
    """No beat earlier than this will follow."""

    @staticmethod
    def join(parts: Sequence[Beats]) -> Beats:
        if not parts:
            return Beats()
        return Beats(
            np.concatenate([part.fetal_s for part in parts]),
            np.concatenate([part.confidence for part in parts]),
            np.concatenate([part.maternal_s for part in parts]),
            max(part.final_s for part in parts),
        )


class Trust(NamedTuple):
    """What it takes for beats to show a rate."""

    step: float
    """How far each beat pulls the quality towards its confidence, or to 0 if it is unsteady."""
    quality: float
    slow_quality: float
    """The least quality, at ordinary rates and at slow ones."""


class DecoderStream(Protocol):
    """A decoder at work on one recording."""

    def push(self, piece: Piece, outputs: Array) -> Beats:
        """Take the network's float outputs, one row per row of `piece.inputs`."""

    def flush(self) -> Beats:
        """End the recording."""


@dataclass(frozen=True)
class Decoder(ABC):
    """Outputs to beats. Subclasses are frozen dataclasses whose fields are JSON data."""

    @property
    def trust(self) -> Trust | None:
        """For the fetal rate. None takes the rate tracker's own, which suits rough confidences."""
        return None

    @abstractmethod
    def open(self) -> DecoderStream:
        """Start on a recording."""

    def fit(self, records: Sequence[Record], respond: Respond) -> Self:
        """Return a copy with its `fitted` fields learnt, after the network has been trained."""
        return self


@dataclass(frozen=True)
class BlockDecoder(Decoder):
    """The partner of a `BlockView`: decodes one block at a time."""

    @abstractmethod
    def decode(self, outputs: Array, context: Any) -> Beats:
        """Sorted beats, in seconds from the start of the block."""

    def open(self) -> DecoderStream:
        return _StitchedBlocks(self)


class _StitchedBlocks:
    SAME_BEAT_S = 0.1

    def __init__(self, decoder: BlockDecoder) -> None:
        self._decoder = decoder
        self._last_s = {"fetal": -np.inf, "maternal": -np.inf}

    def push(self, piece: Piece, outputs: Array) -> Beats:
        block: Block = piece.context
        beats = self._decoder.decode(outputs, block.context)
        fetal_s, maternal_s = beats.fetal_s + block.start_s, beats.maternal_s + block.start_s
        fetal = self._new("fetal", fetal_s, block)
        maternal = self._new("maternal", maternal_s, block)
        final_s = block.keep_to_s - self.SAME_BEAT_S
        return Beats(fetal_s[fetal], beats.confidence[fetal], maternal_s[maternal], final_s)

    def flush(self) -> Beats:
        return Beats()

    def _new(self, heart: str, times_s: Array, block: Block) -> Array:
        # Two blocks may place a beat on either side of their cut: take it exactly once.
        earliest_s = max(
            block.keep_from_s - self.SAME_BEAT_S, self._last_s[heart] + self.SAME_BEAT_S, 0.0
        )
        new = (times_s >= earliest_s) & (times_s < block.keep_to_s)
        if new.any():
            self._last_s[heart] = times_s[new][-1]
        return new


def vertex(before: float, middle: float, after: float) -> float:
    """Where a parabola through three values peaks, from -0.5 to 0.5."""
    curvature = 2 * middle - before - after
    return min(max(0.5 * (after - before) / curvature, -0.5), 0.5) if curvature > 0 else 0.0
