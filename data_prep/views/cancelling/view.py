"""A second of leads per network step: as they are, and without the mother."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from data_prep.record import Array, Record
from data_prep.views import conditioning
from data_prep.views.base import Piece, View, ViewStream
from data_prep.views.cancelling import canceller
from data_prep.views.cancelling.hum_limiter import HumLimiter
from data_prep.views.cancelling.layout import CHANNELS, FRAME, FRAMES, INPUT_ROWS, LEAD_ROWS, LEADS
from data_prep.views.cancelling.lead_mixer import LeadMixer
from data_prep.views.cancelling.memory import BeatMemory
from data_prep.views.cancelling.notch import NotchFilter
from data_prep.views.conditioning import FS, TICK, WEIGHT_FRAME
from data_prep.views.ticks import TickStream

LEAST_FILTERED = 1e-5
"""A lead is hum alone if the filters leave less of its range. The rest is their own rounding."""
PREDICTION_ORDER = 4
PAST_WEIGHTS = (0.9, 0.7, 0.5)
"""Of the ticks before this one, in the noise that is whitened."""
BAND_PASS = np.array([-0.15, -0.15, 0.5, 1, 0.5, -0.15, -0.15]) / np.sqrt(1.59)
"""Whitening also raises the bands that hold no fetal QRS. This lowers them, at unit noise gain."""
BURST_REACH = 6
"""A burst of noise is measured over this many weight frames on either side."""
TYPICAL_POWER = 0.25
"""Of whitened noise, once it is compressed."""
TYPICAL_SIZE = 0.7
"""Taken off the RMS of each frame, to centre it."""
_FRAME_MEAN = np.full(FRAME, 1 / FRAME, np.float32)


@dataclass(frozen=True, eq=False)
class Ticks:
    """What the decoder needs of each step."""

    residual: Array
    """(ticks, LEADS, TICK): the leads without the mother, in their own units."""
    filters: Array
    gains: Array
    """See `conditioning.Whitener`."""
    end_s: float = np.inf
    """Where the recording ends, once that is known."""


def frame_time_s(frame: Array, delay: int) -> Array:
    """The moment that an output frame is about."""
    return ((frame - delay) * FRAME + FRAME // 2 - canceller.DELAY) / FS


@dataclass(frozen=True)
class CancellingView(View):
    @property
    def whole_record(self) -> bool:
        return False

    @property
    def latency_s(self) -> float:
        return 3.0

    @property
    def has_feedback(self) -> bool:
        return True

    def open(self, fs: float, n_leads: int) -> ViewStream:
        return _CancellingStream(fs, n_leads)

    def examples(self, record: Record, rng: np.random.Generator) -> tuple[Array, Array]:
        from data_prep.views.cancelling.targets import examples

        return examples(self, record, rng)


class _CancellingStream(TickStream):
    def __init__(self, fs: float, n_leads: int) -> None:
        super().__init__(fs, n_leads)
        self._notch = NotchFilter(n_leads)
        self._limiter = HumLimiter(n_leads)
        self._canceller = canceller.Canceller(n_leads)
        self._mixer = LeadMixer(n_leads)
        self._whitener = conditioning.Whitener(LEADS, PREDICTION_ORDER, PAST_WEIGHTS)
        self._whitened = np.zeros((LEADS, len(BAND_PASS) - 1))
        self._memory = BeatMemory()

    def _piece(self, signal: Array, end_s: float) -> Piece:
        raw = signal.reshape(-1, TICK, signal.shape[1]).transpose(0, 2, 1).copy()
        low, high = raw.min(axis=2), raw.max(axis=2)
        live = high - low > conditioning.FLAT_RANGE * np.maximum(-low, high)
        ticks = self._limiter(self._notch(raw))
        live &= np.ptp(ticks, axis=2) > LEAST_FILTERED * (high - low)
        ticks = ticks * live[:, :, None]

        leads, residual = self._canceller(ticks, conditioning.quiet_weights(ticks))
        leads, residual = self._mixer(leads, residual)
        _, whitened = self._whitener(residual, conditioning.quiet_weights(residual))
        scaled = leads * self._whitener.gains[:, :, None]
        features = conditioning.compress(
            np.concatenate([self._band_passed(whitened), scaled], axis=1)
        )
        _damp_bursts(features[:, :LEADS])
        context = Ticks(residual, self._whitener.filters, self._whitener.gains, end_s)
        return Piece(_rows(features), context, feedback=self._memory.over(features[:, :LEADS]))

    def _band_passed(self, whitened: Array) -> Array:
        joined = np.concatenate([self._whitened, *whitened], axis=1)
        self._whitened = joined[:, 1 - len(BAND_PASS) :]
        passed = np.array([np.convolve(lead, BAND_PASS, "valid") for lead in joined])
        return passed.reshape(LEADS, -1, TICK).swapaxes(0, 1)


def _rows(features: Array) -> Array:
    """Lay (ticks, whitened then scaled leads, samples) out as `layout` says."""
    frames = features.reshape(len(features), 2, LEADS, FRAMES, FRAME)
    sizes = np.sqrt((frames * frames).reshape(-1, FRAME) @ _FRAME_MEAN) - TYPICAL_SIZE
    inputs = np.zeros((len(features), INPUT_ROWS // LEADS, LEADS, CHANNELS), np.float32)
    rows = inputs[:, : LEAD_ROWS // LEADS]
    rows[..., :FRAME] = frames[:, 0].swapaxes(1, 2)
    rows[..., FRAME : 2 * FRAME] = frames[:, 1].swapaxes(1, 2)
    rows[..., 2 * FRAME :] = sizes.reshape(frames.shape[:-1]).transpose(0, 3, 2, 1)
    return inputs.reshape(len(features), INPUT_ROWS, 1, CHANNELS)


@lru_cache(maxsize=1)
def burst_smoothing() -> Array:
    """Takes the weight frames of a tick to a Hann-weighted mean around each."""
    frames = np.arange(TICK // WEIGHT_FRAME)
    distance = np.minimum(np.abs(frames[:, None] - frames) / (BURST_REACH + 1), 1)
    window = np.cos(np.pi / 2 * distance) ** 2
    return np.asarray(window / window.sum(axis=0), np.float32)


def _damp_bursts(compressed: Array) -> None:
    """Weigh each channel by its inverse power nearby: muscle comes and goes within a tick."""
    frames = compressed.reshape(*compressed.shape[:2], -1, WEIGHT_FRAME)
    power = np.einsum("tlfs,tlfs->tlf", frames, frames) @ burst_smoothing() / WEIGHT_FRAME
    frames *= (1 / (power + TYPICAL_POWER))[..., None]
