"""Heavy augmentation: a real recording taken apart and put together again.

An hour of labelled data holds few weak fetuses and no extreme rates. Remixing keeps the real
mother and the real noise, and weakens, replaces or removes the fetus.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from data_prep.datasets.augment import dulled
from data_prep.datasets.parts import FS, beat_train, cached_parts
from data_prep.record import Array, Record, Samples
from data_prep.simulator import SCENARIOS, noise
from data_prep.simulator.mixture import fetal_part, fetal_rhythm
from data_prep.simulator.scenario import log_uniform

STRETCH_S = 30.0


def remix(record: Record, rng: np.random.Generator) -> Record:
    """A new labelled record of up to STRETCH_S, made from a random stretch of this one."""
    parts = cached_parts(record)
    speed = log_uniform(rng, 0.85, 1.18)
    length = min(round(STRETCH_S * FS * speed) + 2, len(parts.signal))
    start = int(rng.integers(len(parts.signal) - length + 1))
    span, time_s = slice(start, start + length), np.arange(length) / FS
    n_leads = parts.signal.shape[1]
    noise_size = float(np.median(np.abs(np.diff(parts.noise[span][::4], axis=0))))
    beats = parts.fetal_beats - start

    choice = rng.random()
    if choice < 0.55:
        weakening = rng.uniform(0, 0.75) * (rng.random() < 0.6)
        signal = parts.signal[span] - weakening * beat_train(parts.fetal_shape, beats, length)
    else:
        signal = parts.maternal[span] + parts.noise[span]
        if choice < 0.9:
            fetus, beats = _new_fetus(rng, parts.fetal_shape, time_s)
            signal += fetus * (noise_size * log_uniform(rng, 2.5, 25))
        else:
            beats = beats[:0]

    if rng.random() < 0.15:
        signal -= parts.maternal[span] * (1 - log_uniform(rng, 0.12, 0.7))
    if rng.random() < 0.35:
        elsewhere = np.roll(parts.noise, rng.integers(len(parts.noise)), axis=0)[:length]
        signal += elsewhere[::-1, rng.permutation(n_leads)] * log_uniform(rng, 0.3, 1.5)
    if rng.random() < 0.3:
        size = noise_size * log_uniform(rng, 0.3, 3)
        signal += size * noise.muscle(rng, time_s, FS, n_leads, contractions=False)
    if rng.random() < 0.15:
        signal += 4 * noise_size * noise.electrode(rng, time_s, FS, n_leads)
    if rng.random() < 0.2:
        signal = dulled(signal, rng)
        signal += noise_size * log_uniform(rng, 0.05, 0.4) * noise.sensor(rng, time_s, FS, n_leads)
    if rng.random() < 0.15:
        signal += noise_size * log_uniform(rng, 0.5, 20) * noise.mains(rng, time_s, FS, n_leads)
    if rng.random() < 0.4:
        mixing = np.eye(n_leads) + rng.uniform(0.1, 0.7) * rng.standard_normal((n_leads, n_leads))
        signal = signal @ mixing.astype(np.float32)
    kept = rng.permutation(n_leads)[: 4 if rng.random() < 0.82 else rng.integers(1, 4)]

    position = np.arange(0, length - 1, speed)
    before = position.astype(np.intp)
    share = (position - before).astype(np.float32)[:, None]
    signal = signal[:, kept]
    signal = signal.take(before, axis=0) * (1 - share) + signal.take(before + 1, axis=0) * share

    def retimed(samples: Samples) -> Samples:
        samples = np.round(samples / speed).astype(np.int64)
        return samples[(samples >= 0) & (samples < len(signal))]

    return replace(
        record,
        signal=signal,
        fs=FS,
        leads=tuple(record.leads[lead] for lead in kept),
        fetal_beats=retimed(beats),
        maternal_beats=retimed(parts.maternal_beats - start),
    )


def _new_fetus(rng: np.random.Generator, shape: Array, time_s: Array) -> tuple[Array, Samples]:
    """A new rhythm with a peak of about 1: the record's own beat turned round, or a made one."""
    scenario = SCENARIOS["training"].drawn(rng)
    n_leads = shape.shape[1]
    if rng.random() < 0.5 or not shape.any():
        fetus, rhythm = fetal_part(rng, scenario, time_s, n_leads)
        return fetus, np.round(rhythm.times_s * FS).astype(np.int64)
    beats = np.round(fetal_rhythm(rng, scenario, time_s[-1]).times_s * FS).astype(np.int64)
    shape = shape @ rng.standard_normal((n_leads, n_leads))
    shape /= np.sqrt(np.mean(np.abs(shape).max(axis=0) ** 2))
    return beat_train(shape, beats, len(time_s)), beats
