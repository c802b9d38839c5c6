"""What a body and a recorder add to a signal, or take from it. Sizes are relative to its noise."""

from __future__ import annotations

import numpy as np

from data_prep.datasets.augment import dulled
from data_prep.datasets.parts import FS
from data_prep.record import Array
from data_prep.simulator import noise
from data_prep.simulator.rhythm import wander
from data_prep.simulator.scenario import log_uniform


def noise_size(signal: Array) -> float:
    return float(np.median(np.abs(np.diff(signal[::4], axis=0)))) or 1e-3 * float(signal.std())


def with_noise(rng: np.random.Generator, signal: Array) -> Array:
    """Muscle, steady or in bursts, and electrode movement."""
    size, time_s, n_leads = noise_size(signal), np.arange(len(signal)) / FS, signal.shape[1]
    if rng.random() < 0.25:
        muscle = noise.muscle(rng, time_s, FS, n_leads, contractions=rng.random() < 0.4)
        signal = signal + size * log_uniform(rng, 0.3, 2.5) * muscle
    if rng.random() < 0.1:
        low_hz = log_uniform(rng, 10, 40)
        bursts = noise.band_noise(rng, signal.shape, FS, low_hz, low_hz * rng.uniform(1.2, 4))
        for lead in bursts.T:
            lead *= np.clip(3 * wander(rng, time_s, log_uniform(rng, 0.15, 1.5)) - 1, 0, 1)
        signal = signal + size * log_uniform(rng, 1, 6) * bursts
    if rng.random() < 0.15:
        signal = signal + size * log_uniform(rng, 1, 6) * noise.electrode(rng, time_s, FS, n_leads)
    return signal


def drowned(rng: np.random.Generator, signal: Array) -> Array:
    """Under so much noise that the mother is as faint as a fetus. A lone heart is still hers."""
    time_s, n_leads = np.arange(len(signal)) / FS, signal.shape[1]
    peak = float(np.quantile(np.abs(np.diff(signal[::4], axis=0)), 0.995))
    added = noise.sensor(rng, time_s, FS, n_leads)
    if rng.random() < 0.6:  # Few sources, so that whitening uncovers her.
        muscle = noise.muscle(rng, time_s, FS, n_leads, contractions=False)
        added = added + log_uniform(rng, 1, 15) * muscle
    added = added * peak / noise_size(added) / log_uniform(rng, 0.8, 8)
    if rng.random() < 0.35:
        added += noise_size(added) * _tone(rng, time_s, n_leads)
    return np.asarray(signal + added)


def hum_alone(rng: np.random.Generator, length: int, n_leads: int) -> Array:
    """Detached leads: steady hum, and little else but the converter's steps."""
    hz = rng.choice([50, 60]) + rng.normal(0, 0.1) * (rng.random() < 0.8)
    hum = np.sin(2 * np.pi * (hz * np.arange(length)[:, None] / FS + rng.random(n_leads)))
    hum *= log_uniform(rng, 3, 1e6) * np.exp(0.5 * rng.standard_normal(n_leads))
    return np.round(hum + rng.integers(2) * rng.standard_normal(hum.shape))


def recorded(rng: np.random.Generator, signal: Array) -> tuple[Array, slice]:
    """The signal through a recorder with faults, and the stretch in which every lead is lost."""
    size, time_s, n_leads = noise_size(signal), np.arange(len(signal)) / FS, signal.shape[1]
    signal = signal.astype(np.float64)
    if rng.random() < 0.15:
        signal = dulled(signal, rng)
        signal += size * log_uniform(rng, 0.005, 0.06) * noise.sensor(rng, time_s, FS, n_leads)
    if rng.random() < 0.2:
        hum = log_uniform(rng, 0.5, 30) if rng.random() < 0.7 else log_uniform(rng, 30, 3e4)
        signal += size * hum * noise.mains(rng, time_s, FS, n_leads)
    if rng.random() < 0.05:
        signal += size * _tone(rng, time_s, n_leads)
    if rng.random() < 0.04:
        at = rng.integers(len(signal)) * (rng.random() < 0.6)
        signal[at] += size * log_uniform(rng, 100, 1e5) * rng.standard_normal(n_leads)
    if rng.random() < 0.08 and n_leads > 1:
        lost, lead = _stretch(rng, len(signal), 1, 30), rng.integers(n_leads)
        signal[lost, lead] = signal[lost.start, lead] + size * rng.normal(0, 30) * rng.integers(2)
        if rng.random() < 0.4:
            left = signal[lost, lead]
            left += size * log_uniform(rng, 0.1, 30) * rng.standard_normal(len(left))
    gap = slice(0, 0)
    if rng.random() < 0.06:
        gap = _stretch(rng, len(signal), 0.3, 6)
        signal[gap] = signal[gap.start]
        if rng.random() < 0.3:
            signal[gap] += (
                size * log_uniform(rng, 30, 3000) * rng.standard_normal(signal[gap].shape)
            )
    return signal, gap


def _tone(rng: np.random.Generator, time_s: Array, n_leads: int) -> Array:
    """What the notches miss: mains on a recorder whose clock is off, or another device."""
    if rng.random() < 0.6:
        hz, size = rng.choice([50, 60]) * rng.uniform(0.96, 1.04), log_uniform(rng, 3, 1e4)
    else:
        hz, size = log_uniform(rng, 15, 120), log_uniform(rng, 1, 100)
    swell = 1 + rng.uniform(0, 0.25) * wander(rng, time_s, log_uniform(rng, 1, 5))
    waves = np.sin(2 * np.pi * (hz * time_s[:, None] + rng.random(n_leads) * rng.random()))
    return np.asarray(size * swell[:, None] * waves * np.exp(rng.standard_normal(n_leads)))


def _stretch(rng: np.random.Generator, length: int, least_s: float, most_s: float) -> slice:
    start = int(rng.integers(length))
    return slice(start, start + round(FS * log_uniform(rng, least_s, most_s)))
