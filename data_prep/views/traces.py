"""What the views share that look at the plain trace of each lead, at 250 Hz."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from data_prep.errors import require_within
from data_prep.record import Array
from data_prep.signal.filters import bandpass, without_mains
from data_prep.signal.resample import resample
from data_prep.views.blocks import BlockView
from data_prep.views.windows import FS as WHITENING_FS
from data_prep.views.windows import (
    LeadWindows,
    lead_on_mask,
    scaled_by_noise,
    whitened,
    with_mixtures,
    without_flat_leads,
)

FS = 250.0
"""The rate of the FECGSYN signals that both papers use."""
LIMIT = 4.0
"""Compressed traces lie within plus and minus this."""


@dataclass(frozen=True, eq=False)
class TraceWindows(LeadWindows):
    maternal_s: Array | None
    """The mother's beats, for the decoder to reject. None when the network looks for them."""


@dataclass(frozen=True)
class TraceView(BlockView):
    high_pass_hz: float = 20.0
    """The high-pass cut-off; mains goes too. With 0, as in the papers, nothing is filtered."""
    whiten: bool = False
    """Whether decorrelated mixtures of the leads are added, which neither paper does."""

    def __post_init__(self) -> None:
        require_within(self, "high_pass_hz", 0, 60)

    def traces(self, signal: Array, fs: float) -> Array:
        """(samples, leads) without the flat leads, each in units of its noise, compressed."""
        leads = raw = without_flat_leads(signal)
        if leads.shape[1] == 0:
            return np.empty((0, 0), np.float32)
        if self.whiten:
            leads = resample(leads, fs, WHITENING_FS)
            leads = np.hstack([leads, whitened(leads)])
        leads = resample(leads, WHITENING_FS if self.whiten else fs, FS)
        on = with_mixtures(lead_on_mask(raw, fs, len(leads)), leads.shape[1])
        if self.high_pass_hz:
            leads = without_mains(bandpass(leads, FS, self.high_pass_hz, None), FS)
        else:
            leads = leads - np.median(leads, axis=0)
        leads = scaled_by_noise(leads, on)
        # Maternal peaks can be 50 times the fetal ones; int8 and 32 pixels need both on one scale.
        return np.clip(np.arcsinh(leads / 2), -LIMIT, LIMIT).astype(np.float32)


def around(traces: Array, length: int) -> Array:
    """(samples, leads, length): each sample's surroundings, with zeros beyond the ends."""
    padded = np.pad(traces, ((length // 2, (length - 1) // 2), (0, 0)))
    return sliding_window_view(padded, length, axis=0)


def beat_heights(traces: Array, beats_s: Array) -> Array:
    """How well each lead shows these beats: their median's peak over the lead's median size."""
    linear = np.sinh(traces)
    samples = np.minimum((beats_s * FS).round().astype(int), len(traces) - 1)
    peaks = np.abs(np.median(around(linear, 13)[samples], axis=0)).max(axis=1)
    return np.asarray(peaks / np.median(np.abs(linear), axis=0))
