"""Ghonchi et al.'s view: windows of each regular lead, mapped by common spatial patterns."""

from __future__ import annotations

import base64
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from data_prep.errors import InputError
from data_prep.record import Array, Record
from data_prep.signal.csp import csp_filters, normalised_scatter
from data_prep.signal.entropy import lead_entropies
from data_prep.signal.filters import bandpass
from data_prep.signal.maternal import detect_maternal
from data_prep.signal.resample import resample
from data_prep.views.base import fitted
from data_prep.views.blocks import BlockView
from data_prep.views.traces import TraceWindows
from data_prep.views.windows import (
    FS,
    QRS_BAND_HZ,
    holds_beat,
    lead_on_mask,
    scaled_by_noise,
    whitened,
    windows_at,
    with_mixtures,
    without_flat_leads,
)

BAND_HZ = (0.5, 40.0)
WINDOW = 250
POSITIVE_S = 0.15
"""A window is positive when a beat is within 75 ms of its centre."""
MAPPINGS = ("csp", "csp+pca", "csp+stft", "csp+cwt", "pca", "raw")
PCA_COMPONENTS = 30
STFT_WINDOW, STFT_HOP, STFT_POINTS = 36, 6, 256
CWT_SCALES = 8
WINDOWS_PER_DRAW = 2048


@dataclass(frozen=True)
class CspView(BlockView):
    mapping: str = "csp"
    """What a window becomes: csp, csp+pca, csp+stft, csp+cwt, pca or raw."""
    components: int = 100
    """How many common spatial patterns are kept."""
    ridge: float = 1e-3
    """White noise added to the CSP covariances, as a share of their mean variance."""
    max_entropy: float = 1.5
    """A lead whose sample entropy is higher is left out, unless all are."""
    whiten: bool = False
    """Whether decorrelated mixtures of the leads are added, which the paper does not do."""
    hop_ms: int = 25
    """The step between a detection's windows. The paper's 125 is too coarse to time a beat."""
    packed_projection: str = fitted("")
    """The mapping's linear part: (WINDOW, features) little-endian float16, in base 64."""

    def __post_init__(self) -> None:
        for name, valid, wanted in (
            ("mapping", self.mapping in MAPPINGS, f"one of {', '.join(MAPPINGS)}"),
            ("components", 54 <= self.components <= WINDOW, f"from 54 to {WINDOW}"),
            ("ridge", self.ridge >= 1e-9, "at least 1e-9"),
            ("max_entropy", self.max_entropy > 0, "above 0"),
            ("hop_ms", 4 <= self.hop_ms <= 125, "from 4 to 125"),
        ):
            if not valid:
                raise InputError(f"The setting {name} must be {wanted}, not {getattr(self, name)}.")

    @property
    def shape(self) -> tuple[int, int, int]:
        """(length, 1, channels): the network convolves along the first."""
        if self.mapping == "csp+stft":
            return (self.components - STFT_WINDOW) // STFT_HOP + 1, 1, STFT_POINTS // 2
        return self._features, 1, CWT_SCALES if self.mapping == "csp+cwt" else 1

    def encode(self, signal: Array, fs: float) -> tuple[Array, TraceWindows]:
        leads = self.regular_leads(signal, fs)
        centres = np.arange(0, len(leads), self.hop_ms)
        maternal_s = detect_maternal(signal, fs) / fs
        on = lead_on_mask(leads, FS, len(leads))[centres].T
        context = TraceWindows(
            leads.shape[1], centres / FS, POSITIVE_S, (False, True), maternal_s, on=on
        )
        return self.mapped(windows_at(leads, centres, WINDOW)), context

    def examples(self, record: Record, rng: np.random.Generator) -> tuple[Array, Array]:
        windows, positive = self._drawn(record, rng)
        return self.mapped(windows), np.eye(2, dtype=np.float32)[positive.astype(int)]

    def fit(self, records: Sequence[Record], rng: np.random.Generator) -> Self:
        return self.fit_windows(self._drawn(record, rng) for record in records)

    def fit_windows(self, batches: Iterable[tuple[Array, Array]]) -> Self:
        """Learn one mapping for both classes, from batches of windows and their truth."""
        scatter, counts = np.zeros((2, WINDOW, WINDOW)), np.zeros(2)
        for windows, positive in batches:
            for at, chosen in enumerate((windows[positive], windows[~positive])):
                scatter[at] += normalised_scatter(chosen)
                counts[at] += len(chosen)
        if not counts.all():
            raise InputError(
                "The records give no windows with a beat, or none without. "
                "Give labelled records whose leads are not flat."
            )
        if self.mapping == "raw":
            return self
        projection, pooled = np.eye(WINDOW), scatter.sum(axis=0) / counts.sum()
        if "csp" in self.mapping:
            with_beat, without = scatter / counts[:, None, None]
            projection = csp_filters(with_beat, without, self.components, self.ridge)
        if "pca" in self.mapping:
            _, axes = np.linalg.eigh(projection.T @ pooled @ projection)
            projection = projection @ axes[:, ::-1][:, :PCA_COMPONENTS]
        # The strongest feature gets the variance of a sample.
        projection /= np.sqrt(WINDOW * np.diag(projection.T @ pooled @ projection).max())
        packed = base64.b64encode(projection.astype("<f2").tobytes()).decode()
        return replace(self, packed_projection=packed)

    @staticmethod
    def rated_leads(signal: Array, fs: float) -> tuple[Array, Array]:
        """The leads that are not flat, filtered and at 1 kHz, and their sample entropies."""
        leads, on = _filtered(signal, fs)
        return leads, _entropies(leads, on)

    def regular_leads(self, signal: Array, fs: float) -> Array:
        """The leads with 0 < sample entropy <= max_entropy, or failing any the most regular."""
        leads, on = _filtered(signal, fs)
        entropies = _entropies(leads, on)
        limit = max(self.max_entropy, entropies[entropies > 0].min(initial=np.inf))
        kept = (entropies > 0) & (entropies <= limit)
        if self.whiten:  # Mixtures skip the test: those without the mother are the least regular.
            leads = np.hstack([leads, whitened(leads)])
            kept = np.pad(kept, (0, leads.shape[1] - len(kept)), constant_values=True)
        leads, on = leads[:, kept], with_mixtures(on, len(kept))[:, kept]
        # The paper's band keeps much of the drift, which must not set the scale.
        return scaled_by_noise(leads, on, bandpass(leads, FS, *QRS_BAND_HZ))

    def mapped(self, windows: Array) -> Array:
        """Network inputs for (n, WINDOW)."""
        features = windows if self.mapping == "raw" else windows @ self._projection
        if self.mapping == "csp+stft":
            frames = sliding_window_view(features, STFT_WINDOW, axis=1)[:, ::STFT_HOP]
            hamming = np.hamming(STFT_WINDOW).astype(np.float32)
            features = np.abs(np.fft.rfft(frames * hamming, STFT_POINTS)[..., :-1])
        elif self.mapping == "csp+cwt":
            features = features @ mexican_hats(self.components)
        # Maternal peaks would otherwise use up the int8 range.
        return np.arcsinh(features, dtype=np.float32).reshape(-1, *self.shape)

    @property
    def _features(self) -> int:
        if self.mapping == "raw":
            return WINDOW
        return PCA_COMPONENTS if "pca" in self.mapping else self.components

    @cached_property
    def _projection(self) -> Array:
        try:
            values = np.frombuffer(base64.b64decode(self.packed_projection), "<f2")
            return values.reshape(WINDOW, self._features).astype(np.float32)
        except (TypeError, ValueError):
            raise InputError(
                f"This model's {self.mapping} filters are missing or damaged. Train it again."
            ) from None

    def _drawn(self, record: Record, rng: np.random.Generator) -> tuple[Array, Array]:
        assert record.fetal_beats is not None
        leads = self.regular_leads(record.signal, record.fs)
        centres = rng.integers(len(leads), size=WINDOWS_PER_DRAW // max(leads.shape[1], 1))
        positive = holds_beat(record.fetal_beats / record.fs, centres / FS, POSITIVE_S)
        return windows_at(leads, centres, WINDOW), np.tile(positive, leads.shape[1])


def _filtered(signal: Array, fs: float) -> tuple[Array, Array]:
    """The leads that are not flat, in the paper's band at FS, and where each is on."""
    leads = raw = without_flat_leads(signal)
    if raw.shape[1]:
        leads = bandpass(resample(raw, fs, FS), FS, *BAND_HZ)
    return leads, lead_on_mask(raw, fs, len(leads))


def _entropies(leads: Array, on: Array) -> Array:
    if leads.shape[1] == 0:
        return np.empty(0)
    recording = on.any(axis=1)
    return lead_entropies(leads[recording] if recording.any() else leads, FS)


@lru_cache(maxsize=2)
def mexican_hats(length: int) -> Array:
    """The continuous wavelet transform at half-octave scales from 1, as a matrix."""
    scales = 2 ** (np.arange(CWT_SCALES) / 2)
    lag = (np.arange(length)[:, None] - np.arange(length))[:, :, None] / scales
    hats = 2 / np.sqrt(3 * scales) / np.pi**0.25 * (1 - lag**2) * np.exp(-(lag**2) / 2)
    return np.asarray(hats.reshape(length, -1), np.float32)
