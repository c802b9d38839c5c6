"""What every view provides."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol, Self

import numpy as np

from data_prep.record import Array, Record


def fitted(default: Any = None) -> Any:
    """Mark a dataclass field as learnt in training: kept in the manifest, not a user setting."""
    return field(default=default, repr=False, metadata={"fitted": True})


class Feedback(Protocol):
    """The part of a view that depends on what the network has said so far."""

    def recall(self, row: int, inputs: Array) -> None:
        """Complete this row of a piece's inputs, in place."""

    def learn(self, outputs: Array) -> None:
        """Take the network's outputs for that row."""


@dataclass(frozen=True, eq=False)
class Piece:
    """A stretch of signal, ready for the network."""

    inputs: Array
    """(n, *step input shape), float32; n may be 0. The network is called once per row, in order."""
    context: Any
    """Whatever the decoder needs beside the network's outputs."""
    restart: bool = False
    """Whether a network with state forgets it before this piece."""
    feedback: Feedback | None = None
    """If given, `inputs` are complete only once the piece has been run."""


class ViewStream(Protocol):
    """A view at work on one recording. Its memory is bounded, and block sizes do not matter."""

    def push(self, samples: Array) -> list[Piece]:
        """Take finite (samples, leads) at the input rate."""

    def flush(self) -> list[Piece]:
        """End the recording."""


@dataclass(frozen=True)
class View(ABC):
    """Signal to tensors. Subclasses are frozen dataclasses whose fields are JSON data."""

    @property
    @abstractmethod
    def whole_record(self) -> bool:
        """Whether the method needs statistics of a long stretch before it can start."""

    @property
    @abstractmethod
    def latency_s(self) -> float:
        """The longest time from a beat to its being final, the decoder's share included."""

    @property
    def has_feedback(self) -> bool:
        """Whether its pieces carry a `Feedback`."""
        return False

    @abstractmethod
    def open(self, fs: float, n_leads: int) -> ViewStream:
        """Start on a recording."""

    @abstractmethod
    def examples(self, record: Record, rng: np.random.Generator) -> tuple[Array, Array]:
        """Training inputs and targets from a labelled record: float32, one row per example."""

    def fit(self, records: Sequence[Record], rng: np.random.Generator) -> Self:
        """Return a copy with its `fitted` fields learnt from training records."""
        return self
