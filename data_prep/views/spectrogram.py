"""Lo and Tsai's view: the spectrogram of each lead, in segments of 250 ms."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from data_prep.errors import InputError, require_within
from data_prep.record import Array, Record
from data_prep.signal.filters import bandpass
from data_prep.signal.maternal import detect_maternal
from data_prep.signal.resample import resample
from data_prep.views.blocks import BlockView
from data_prep.views.traces import TraceWindows
from data_prep.views.windows import (
    FS,
    holds_beat,
    lead_on_mask,
    scaled_by_noise,
    whitened,
    with_mixtures,
    without_flat_leads,
)

SEGMENT_S = 0.25
SEGMENT = 270
"""Samples: the segment, and 10 more at each end."""
WINDOW, HOP, FFT = 36, 6, 256
FRAMES = (SEGMENT - WINDOW) // HOP + 1
FRAMES_PER_SLIDE = 4
"""The network pools twice by two, so segments this far apart share their convolutions."""
SLIDE = FRAMES_PER_SLIDE * HOP
CLASSES = ("F", "M", "MF", "N")
STRIPS_PER_DRAW = 128
GAIN = 0.1
"""Small inputs keep one step on a kernel's 289 weights from saturating its sigmoid."""
SCALINGS = {"range": 0.05, "noise": 10.0}
"""For each scaling, the magnitude at which the spectrogram turns from linear to logarithmic."""


@dataclass(frozen=True)
class SpectrogramView(BlockView):
    scaling: str = "noise"
    """The paper's is "range", to [-1, 1]. "noise" removes the baseline and divides by the noise."""
    whiten: bool = False
    """Whether decorrelated mixtures of the leads are added, which the paper does not do."""
    bins: int = FFT // 2
    """How many frequencies are kept, from 0 up in steps of 3.9 Hz."""
    strip: int = 20
    """Overlapping segments in one call of the network. With 1, its input is the paper's."""

    def __post_init__(self) -> None:
        if self.scaling not in SCALINGS:
            raise InputError(f"There is no scaling {self.scaling!r}. Use {' or '.join(SCALINGS)}.")
        if self.bins not in range(32, FFT // 2 + 1, 8):
            raise InputError(f"The setting bins must be 32, 40, ... or 128, not {self.bins}.")
        require_within(self, "strip", 1, 200)

    @property
    def shape(self) -> tuple[int, int, int]:
        return FRAMES + FRAMES_PER_SLIDE * (self.strip - 1), self.bins, 1

    def encode(self, signal: Array, fs: float) -> tuple[Array, TraceWindows]:
        leads = self.scaled(signal, fs)
        centres = np.arange(0, len(leads), SLIDE)
        firsts = centres[:: self.strip]
        strips = np.empty((leads.shape[1], len(firsts), *self.shape), np.float32)
        for lead, samples in enumerate(leads.T):
            strips[lead] = self.spectrograms(samples, firsts)
        fetal = tuple("F" in name for name in CLASSES)
        maternal_s = detect_maternal(signal, fs) / fs
        on = lead_on_mask(leads, FS, len(leads))[centres].T
        context = TraceWindows(leads.shape[1], centres / FS, SEGMENT_S, fetal, maternal_s, on=on)
        return strips.reshape(-1, *self.shape), context

    def examples(self, record: Record, rng: np.random.Generator) -> tuple[Array, Array]:
        leads, offsets = self.scaled(record.signal, record.fs), SLIDE * np.arange(self.strip)
        if leads.shape[1] == 0 or len(leads) <= offsets[-1]:
            raise InputError(f"{record.name} is flat or too short. Give other records.")
        firsts = rng.integers(
            len(leads) - offsets[-1], size=(leads.shape[1], -(-STRIPS_PER_DRAW // leads.shape[1]))
        )
        strips = [self.spectrograms(*pair) for pair in zip(leads.T, firsts, strict=True)]
        classes = segment_classes(record, (firsts.reshape(-1, 1) + offsets) / FS)
        return np.concatenate(strips), np.eye(len(CLASSES), dtype=np.float32)[classes]

    def scaled(self, signal: Array, fs: float) -> Array:
        """The leads that are not flat, at 1 kHz."""
        raw = without_flat_leads(signal)
        if raw.shape[1] == 0:
            return raw
        leads = resample(raw, fs, FS)
        if self.whiten:
            leads = np.hstack([leads, whitened(leads)])
        on = with_mixtures(lead_on_mask(raw, fs, len(leads)), leads.shape[1])
        if self.scaling == "range":
            return np.asarray(on * (2 * (leads - leads.min(axis=0)) / np.ptp(leads, axis=0) - 1))
        return scaled_by_noise(bandpass(leads, FS, 10.0, 150.0), on)

    def spectrograms(self, lead: Array, firsts: Array) -> Array:
        """One strip of a scaled lead for each of `firsts`, the centres of their first segments."""
        length = SEGMENT + SLIDE * (self.strip - 1)
        padded = np.pad(lead.astype(np.float32), (SEGMENT // 2, length), mode="edge")
        frames = sliding_window_view(padded, WINDOW)[
            firsts[:, None] + HOP * np.arange(self.shape[0])
        ]
        spectrum = (frames.reshape(-1, WINDOW) @ _transform(self.bins)).view(np.complex64)
        magnitude = np.abs(spectrum).reshape(-1, *self.shape)
        return np.asarray(GAIN * np.arcsinh(magnitude / np.float32(SCALINGS[self.scaling])))


def segment_classes(record: Record, centres_s: Array) -> Array:
    """Indices into CLASSES. Maternal beats that the record lacks come from the detector."""
    assert record.fetal_beats is not None
    maternal_beats = record.maternal_beats
    if maternal_beats is None:
        maternal_beats = detect_maternal(record.signal, record.fs)
    fetal, maternal = (
        holds_beat(beats / record.fs, centres_s, SEGMENT_S)
        for beats in (record.fetal_beats, maternal_beats)
    )
    return np.array([CLASSES.index(name) for name in ("N", "F", "M", "MF")])[fetal + 2 * maternal]


@lru_cache(maxsize=4)
def _transform(bins: int) -> Array:
    """The windowed, zero-padded DFT as a real matrix: for 36 samples that beats an FFT."""
    sample = np.arange(WINDOW)
    hamming = 0.53836 - 0.46164 * np.cos(2 * np.pi * sample / (WINDOW - 1))
    waves = hamming[:, None] * np.exp(-2j * np.pi * np.outer(sample, np.arange(bins)) / FFT)
    return np.asarray(waves.astype(np.complex64).view(np.float32))
