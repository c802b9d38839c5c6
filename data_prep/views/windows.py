"""What the views share that slide a window along each lead on its own."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from data_prep.record import Array
from data_prep.signal.filters import bandpass, without_mains

FS = 1000.0
"""Both papers count their windows in samples at this rate."""
QRS_BAND_HZ = (15.0, 45.0)
OFF_S = 0.4
"""A lead that holds one value for this long has fallen off."""


@dataclass(frozen=True, eq=False)
class LeadWindows:
    """The layout of a network's outputs: lead by lead, and within a lead window by window."""

    n_leads: int
    times_s: Array
    """The windows' centres."""
    plateau_s: float
    """A window is positive when a beat is within half of this of its centre."""
    positive: tuple[bool, ...]
    """For each class, whether it has a fetal beat."""
    on: Array | bool = field(default=True, kw_only=True)
    """(leads, windows): see `lead_on_mask`. A network may score a flat line like a beat."""

    def scores(self, outputs: Array) -> Array:
        """(leads, windows) probabilities of a fetal beat. Surplus windows at the end are cut."""
        by_lead = outputs.reshape(self.n_leads, -1, len(self.positive))[:, : len(self.times_s)]
        return np.asarray(by_lead @ np.array(self.positive, np.float64))


def holds_beat(beats_s: Array, centres_s: Array, span_s: float) -> Array:
    """Whether any of the sorted beats lies in the span around each centre."""
    before, through = (np.searchsorted(beats_s, centres_s + side * span_s / 2) for side in (-1, 1))
    return np.asarray(through > before)


def windows_at(leads: Array, centres: Array, length: int) -> Array:
    """(leads * centres, length) from (samples, leads), lead by lead."""
    padded = np.pad(leads.T.astype(np.float32), ((0, 0), (length // 2, length // 2)), mode="edge")
    return sliding_window_view(padded, length, axis=1)[:, centres].reshape(-1, length)


def without_flat_leads(signal: Array) -> Array:
    """(samples, leads) without the flat ones."""
    return signal[:, np.ptp(signal, axis=0) > 1e-9 * np.abs(signal).max(axis=0)]


def lead_on_mask(leads: Array, fs: float, length: int) -> Array:
    """(length, leads), evenly over the signal: False where a lead has fallen off."""
    steps = np.abs(np.diff(leads, axis=0, prepend=leads[:1]))
    runs = np.cumsum(steps > 1e-12 * np.abs(leads).max(axis=0, initial=0), axis=0)
    rows = np.arange(length) * len(leads) // max(length, 1)
    on = np.empty((length, leads.shape[1]), bool)
    for lead, run in enumerate(runs.T):
        on[:, lead] = np.bincount(run)[run[rows]] < OFF_S * fs
    return on


def with_mixtures(on: Array, count: int) -> Array:
    """`on` for `count` columns, of which those after the leads' are mixtures of them all."""
    return np.hstack([on, np.repeat(on.any(axis=1, keepdims=True), count - on.shape[1], axis=1)])


def whitened(leads: Array) -> Array:
    """Mixtures of leads at FS that are uncorrelated in the fetal QRS's band (ZCA); none of one.

    Where the leads are near copies of each other, the fetus is in their small differences.
    Elsewhere a plain lead may show it better, so views put these beside the leads.
    """
    if leads.shape[1] < 2:
        return leads[:, :0]
    # Drift and mains differ from lead to lead too, and whitening would raise them with the fetus.
    leads = without_mains(bandpass(leads, FS, 10.0, None), FS)
    band = bandpass(leads, FS, *QRS_BAND_HZ)
    sizes = np.abs(band).mean(axis=0) + 1e-300
    band /= sizes
    # Maternal beats count for little: it is the noise between them that hides the fetus.
    weights = 1 / (1 + (np.mean(band**2, axis=1, keepdims=True) / 4) ** 2)
    values, vectors = np.linalg.eigh((band * weights).T @ band / weights.sum())
    return np.asarray(leads / sizes @ (vectors / np.sqrt(np.abs(values) + 1e-4)) @ vectors.T)


def scaled_by_noise(signal: Array, on: Array, reference: Array | None = None) -> Array:
    """Each lead over its median size, or that of `reference`, which maternal peaks hardly move.

    It is 0 where it is not `on`: a flat stretch must not lower the noise level.
    """
    reference, scaled = signal if reference is None else reference, np.zeros(signal.shape)
    for lead in np.flatnonzero(on.any(axis=0)):
        size = np.abs(reference[on[:, lead], lead][::7])
        # The mean's share serves a lead that is nearly silent between beats.
        scaled[:, lead] = signal[:, lead] / (np.median(size) + 0.05 * size.mean() + 1e-300)
    return np.asarray(scaled * on)
