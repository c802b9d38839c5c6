"""A new fetus for a background: its rhythm, its beat, and a size that sets how hard it is."""

from __future__ import annotations

import numpy as np

from data_prep.datasets.parts import FS
from data_prep.record import Array, Samples
from data_prep.simulator.heart import beat_shape
from data_prep.simulator.rhythm import draw_rhythm, wander
from data_prep.simulator.scenario import Rate, log_uniform

LEAST_SNR = 4.2
"""Of `matched_snr`. A fainter beat can seldom be found, and teaches nothing."""
LEAST_SIZE = 0.006
"""Of the mother's QRS. A smaller blip in a very clean ECG is her own, or the recorder's."""
SEGMENT = 64
"""Samples in the spectra by which a beat's signal-to-noise ratio is found."""
_BAND = slice(2, 12)
"""Their bins from 16 to 86 Hz."""
_TABLE_FS, _TABLE_BEFORE_S = 4000, 0.3


def new_fetus(
    rng: np.random.Generator, background: Array, maternal: Samples, own_beat: Array | None
) -> tuple[Array, Samples]:
    """A fetal signal to add to (samples, leads), and its beats.

    `own_beat` is the QRS of the fetus that was taken out of the background, if there was one.
    """
    length, n_leads = background.shape
    time_s = np.arange(length) / FS
    irregular = rng.random() < 0.3
    rhythm = draw_rhythm(
        rng,
        time_s[-1],
        _rate(rng, time_s[-1], maternal),
        decelerations=rng.random() < 0.15,
        premature_share=irregular * (rng.random() < 0.7) * log_uniform(rng, 0.05, 0.5),
        dropped_share=irregular * (rng.random() < 0.6) * log_uniform(rng, 0.05, 0.3),
    )
    beats_s = rhythm.times_s + log_uniform(rng, 0.0005, 0.008) * rng.standard_normal(
        len(rhythm.times_s)
    )
    kept = (beats_s >= 0) & (beats_s < time_s[-1])
    if (event := rng.random()) < 0.12:  # The heart stops, or comes into view.
        kept &= (beats_s < rng.uniform(0.2, 0.8) * time_s[-1]) == (event < 0.09)
    beats = np.round(beats_s[kept] * FS).astype(np.int64)

    shape, turned = _shapes(rng, own_beat, n_leads)
    movement = log_uniform(rng, 0.03, 0.5) * np.tanh(wander(rng, time_s[::50], rng.uniform(3, 20)))
    sizes = np.exp(
        log_uniform(rng, 0.02, 0.25) * wander(rng, time_s[::50], rng.uniform(1, 10))[beats // 50]
        + log_uniform(rng, 0.02, 0.12) * rng.standard_normal(len(beats))
    )
    each = shape + movement[beats // 50, None, None] * turned
    if rng.random() < 0.3:  # Ventricular, so of another axis.
        each[rhythm.premature[kept]] = turned * np.linalg.norm(shape) / np.linalg.norm(turned)
    each *= sizes[:, None, None]
    fetus = np.zeros((length + len(shape), n_leads), np.float32)
    for beat, samples in zip(beats, each, strict=True):
        fetus[beat : beat + len(shape)] += samples
    return fetus[len(shape) // 2 :][:length] * _gain(rng, shape, background, maternal), beats


def matched_snr(shape: Array, background: Array) -> float:
    """The peak of the best filter for a centred beat, over its noise between maternal beats."""
    window = np.hanning(SEGMENT + 2)[1:-1, None]
    slope = np.diff(background, axis=0)
    segments = slope[: len(slope) // SEGMENT * SEGMENT].reshape(-1, SEGMENT, slope.shape[1])
    spectra = np.fft.rfft(segments * window, axis=1)[:, _BAND]
    power = (np.abs(spectra) ** 2).sum(axis=1)
    loudness = (power / (np.median(power, axis=0) + 1e-20)).sum(axis=1)
    quiet = spectra[loudness <= np.quantile(loudness, 0.65)].transpose(1, 2, 0)
    noise = quiet @ quiet.conj().transpose(0, 2, 1) / (quiet.shape[2] * (window**2).sum())
    noise += (4e-3 * np.einsum("fll->l", noise).real / len(noise) + 1e-20) * np.eye(len(shape.T))
    qrs = np.diff(np.pad(shape, ((SEGMENT, SEGMENT), (0, 0))), axis=0)
    qrs = qrs[(len(qrs) - SEGMENT) // 2 :][:SEGMENT]
    beat = np.fft.rfft(qrs, axis=0)[_BAND, :, None]
    return float(np.sqrt(2 / SEGMENT * (beat.conj() * np.linalg.solve(noise, beat)).real.sum()))


def _rate(rng: np.random.Generator, duration_s: float, maternal: Samples) -> Rate:
    kind = rng.random()
    if kind < 0.3:
        return rng.uniform(110, 170) if kind < 0.2 else rng.uniform(50, 100)
    if kind < 0.38 and len(maternal) > 3:  # In step with her, or nearly.
        her_bpm = 60 * FS / float(np.median(np.diff(maternal)))
        return float(np.clip(her_bpm * rng.choice([1, 2]) * rng.uniform(0.95, 1.05), 50, 240))
    if kind < 0.75:
        return log_uniform(rng, 48, 250)
    # Falls and rises, from as sudden as a heart block to as slow as a late deceleration.
    points, at_s, bpm = [], -rng.uniform(0, 5), log_uniform(rng, 60, 190)
    while at_s < duration_s + 10:
        points.append((at_s, bpm))
        at_s += log_uniform(rng, 1, 12)
        points.append((at_s, bpm * rng.uniform(0.95, 1.05)))
        at_s += log_uniform(rng, 0.5, 15)
        bpm = float(np.clip(bpm * np.exp(rng.normal(0.4 * np.log(110 / bpm), 0.35)), 50, 240))
    return tuple(points)


def _shapes(rng: np.random.Generator, own_beat: Array | None, n_leads: int) -> tuple[Array, Array]:
    """A centred beat on the leads, and how it changes as the fetus moves."""
    if own_beat is not None and own_beat.any() and rng.random() < 0.65:
        centred = np.arange(len(own_beat)) - len(own_beat) // 2
        stretched = centred * log_uniform(rng, 0.8, 1.25)
        loop = np.transpose([np.interp(stretched, centred, lead, 0, 0) for lead in own_beat.T])
        if own_beat.shape[1] == n_leads and rng.random() < 0.6:
            return loop, loop @ rng.standard_normal((n_leads, n_leads)) / np.sqrt(n_leads)
    else:
        table = beat_shape(rng, log_uniform(rng, 0.003, 0.0075), rng.uniform(0.14, 0.2))
        loop = table[: round(2 * _TABLE_BEFORE_S * _TABLE_FS) + 1 : round(_TABLE_FS / FS)]
    resting, turned = loop @ rng.standard_normal((2, loop.shape[1], n_leads))
    return resting, turned


def _gain(rng: np.random.Generator, shape: Array, background: Array, maternal: Samples) -> float:
    """Most are near the limit of detection, and a few are as large as the mother."""
    around = background.take(maternal[:, None] + np.arange(-25, 26), 0, mode="clip")
    her_size = (
        np.linalg.norm(np.median(np.ptp(around, axis=1), axis=0)) if len(maternal) else np.inf
    )
    equal = float(her_size / (np.linalg.norm(np.ptp(shape, axis=0)) + 1e-20))
    kind = rng.random()
    if kind < 0.16 and np.isfinite(equal):
        return equal * log_uniform(rng, 0.5, 2)
    snr = log_uniform(rng, LEAST_SNR, 12) if kind < 0.7 else log_uniform(rng, 12, 60)
    least = LEAST_SIZE * equal if np.isfinite(equal) else 0
    return float(np.clip(snr / (matched_snr(shape, background) + 1e-20), least, 1.2 * equal))
