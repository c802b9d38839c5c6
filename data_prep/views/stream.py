"""The streaming view: a second of scaled and whitened leads per network step."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from data_prep.record import Array, Record
from data_prep.views import conditioning
from data_prep.views.base import Piece, View, ViewStream
from data_prep.views.conditioning import FS, HIGH_PASS_REACH, TICK
from data_prep.views.ticks import TickStream, beat_distance_s, bump

LEADS = 4
CHANNELS = 2 * LEADS
PREDICTION_ORDER = 4
FRAME = 5
"""Samples per network output."""
DELAY_FRAMES = 24
"""Output frame n is about the moment (n - DELAY_FRAMES) * FRAME."""
_BEAT_SIGMAS_S = (0.016, 0.02)


@dataclass(frozen=True, eq=False)
class Ticks:
    """What the decoder needs of each step."""

    leads: Array
    """(ticks, LEADS, TICK): cleaned but not rescaled, so that beats can be averaged."""
    whitened: Array
    filters: Array
    gains: Array
    """See `conditioning.Whitener`."""
    quiet: Array
    """(ticks, TICK): see `conditioning.quiet_weights`."""
    end_s: float = np.inf
    """Where the recording ends, once that is known."""


@dataclass(frozen=True)
class StreamView(View):
    whiten: bool = True
    """Whether the network gets the four whitened channels; without, they are zero."""
    window_s: int = 10
    """The length of a training example."""
    repeats: int = 2
    """Training examples per window, each with its own order and signs of the leads."""

    @property
    def whole_record(self) -> bool:
        return False

    @property
    def latency_s(self) -> float:
        return 3.0

    def open(self, fs: float, n_leads: int) -> ViewStream:
        return _CleaningStream(self, fs, n_leads)

    def examples(self, record: Record, rng: np.random.Generator) -> tuple[Array, Array]:
        stream = self.open(record.fs, record.signal.shape[1])
        pieces = stream.push(record.signal) + stream.flush()
        features = np.concatenate([piece.inputs for piece in pieces]).reshape(-1, 1, CHANNELS)
        size = self.window_s * FS
        length = int(record.duration_s * FS)
        count = round(length / size) * self.repeats if length >= size else 0
        inputs = np.empty((count, size, 1, CHANNELS), np.float32)
        targets = np.empty((count, size // FRAME, 1, 2), np.float32)
        assert record.fetal_beats is not None
        maternal = record.maternal_beats
        if maternal is None:
            from data_prep.signal.maternal import detect_maternal

            maternal = detect_maternal(record.signal, record.fs)
        hearts = (record.fetal_beats, maternal)
        for row in range(count):
            start = int(rng.integers(length - size + 1))
            order, signs = rng.permutation(LEADS), rng.choice([-1, 1], LEADS)
            window = features[start : start + size]
            inputs[row] = window[..., np.r_[order, order + LEADS]] * np.r_[signs, signs]
            frame_s = (start + (np.arange(size // FRAME) - DELAY_FRAMES) * FRAME) / FS
            for heart, beats in enumerate(hearts):
                bumps = bump(beat_distance_s(frame_s, beats / record.fs) / _BEAT_SIGMAS_S[heart])
                targets[row, :, 0, heart] = bumps * (frame_s >= start / FS)
        return inputs, targets


class _CleaningStream(TickStream):
    def __init__(self, view: StreamView, fs: float, n_leads: int) -> None:
        super().__init__(fs, n_leads, HIGH_PASS_REACH)
        self._view = view
        self._whitener = conditioning.Whitener(LEADS, PREDICTION_ORDER)
        self._arrangement: tuple[Array, Array] | None = None

    def _piece(self, signal: Array, end_s: float) -> Piece:
        ticks, weights = conditioning.clean(signal)
        if self._arrangement is None and ticks.any():
            first_live = ticks.any(axis=(1, 2)).argmax()
            self._arrangement = conditioning.arrange(ticks[first_live], LEADS)
        leads = np.zeros((len(ticks), LEADS, TICK))
        if self._arrangement is not None:
            order, signs = self._arrangement
            leads[:, : len(order)] = ticks[:, order] * signs[:, None]

        scaled, whitened = self._whitener(leads, weights)
        features = conditioning.compress(np.concatenate([scaled, whitened], axis=1))
        if not self._view.whiten:
            features[:, LEADS:] = 0
        inputs = np.ascontiguousarray(features.transpose(0, 2, 1))[:, :, None, :]
        return Piece(
            inputs,
            Ticks(
                leads, whitened, self._whitener.filters, self._whitener.gains, weights[:, 0], end_s
            ),
        )
