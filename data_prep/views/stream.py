"""The streaming view: a second of scaled and whitened leads per network step."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from data_prep.record import Array, Record, Samples
from data_prep.signal.resample import Resampler
from data_prep.views import conditioning
from data_prep.views.base import Piece, View, ViewStream
from data_prep.views.conditioning import FS, HIGH_PASS_REACH, TICK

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
        return _TickStream(self, fs, n_leads)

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
                bumps = _bumps(frame_s, beats, record.fs, _BEAT_SIGMAS_S[heart])
                targets[row, :, 0, heart] = bumps * (frame_s >= start / FS)
        return inputs, targets


def _bumps(time_s: Array, beats: Samples, fs: float, sigma_s: float) -> Array:
    beats_s = np.r_[-1e3, beats / fs, 1e9]
    after = np.searchsorted(beats_s, time_s)
    distance_s = np.minimum(beats_s[after] - time_s, time_s - beats_s[after - 1])
    return np.asarray(np.exp(-0.5 * np.minimum(distance_s / sigma_s, 8) ** 2))


class _TickStream:
    _MOST_TICKS = 32
    """Ticks worked on at once: enough to spread NumPy's overhead, few enough to stay in cache."""

    def __init__(self, view: StreamView, fs: float, n_leads: int) -> None:
        self._view, self._fs = view, fs
        self._resampler = Resampler(fs, FS)
        self._whitener = conditioning.Whitener(LEADS, PREDICTION_ORDER)
        self._held = np.empty((0, n_leads))
        self._offset: Array | None = None
        self._arrangement: tuple[Array, Array] | None = None
        self._received = 0
        self._ticks = 0

    def push(self, samples: Array) -> list[Piece]:
        pieces = []
        stretch = round(self._MOST_TICKS * self._fs)
        for start in range(0, len(samples), stretch):
            if self._offset is None:
                self._offset = samples[0].astype(np.float64)
            given = samples[start : start + stretch]
            # Repeated first: NumPy broadcasts slowly over rows of only a few leads.
            block = np.repeat(self._offset[None], len(given), axis=0)
            np.subtract(given, block, out=block)
            self._received += len(block)
            wanted = TICK + 2 * HIGH_PASS_REACH - max(len(self._held), HIGH_PASS_REACH)
            self._hold(self._resampler.push(block, at_least=wanted))
            if len(self._held) >= TICK + 2 * HIGH_PASS_REACH:
                pieces.append(self._piece(np.inf))
        return pieces

    def flush(self) -> list[Piece]:
        if not self._received:
            return []
        self._hold(self._resampler.flush())
        end_s = self._received / self._fs
        # One more second of flat signal pushes the last beats through the network.
        ticks = int(np.ceil(end_s)) + 1 - self._ticks
        padding = ticks * TICK + 2 * HIGH_PASS_REACH - len(self._held)
        self._hold(np.repeat(self._held[-1:], padding, axis=0))
        return [self._piece(end_s)]

    def _hold(self, resampled: Array) -> None:
        if len(resampled):
            before = self._held if len(self._held) else resampled[[0] * HIGH_PASS_REACH]
            self._held = np.concatenate([before, resampled])

    def _piece(self, end_s: float) -> Piece:
        count = (len(self._held) - 2 * HIGH_PASS_REACH) // TICK
        ticks, weights = conditioning.clean(self._held[: count * TICK + 2 * HIGH_PASS_REACH])
        self._held = self._held[count * TICK :]
        self._ticks += count

        if self._arrangement is None and ticks.any():
            first_live = ticks.any(axis=(1, 2)).argmax()
            self._arrangement = conditioning.arrange(ticks[first_live], LEADS)
        leads = np.zeros((count, LEADS, TICK))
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
