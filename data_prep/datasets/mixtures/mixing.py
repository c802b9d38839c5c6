"""One training record from a real one, or from the simulator.

The background is a real pregnancy without its fetus, a real adult, or a simulated mother. Each
kind comes both with and without a fetus, so that the background cannot tell which it is.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from data_prep.datasets.mixtures.faults import drowned, hum_alone, noise_size, recorded, with_noise
from data_prep.datasets.mixtures.fetus import LEAST_SNR, matched_snr, new_fetus
from data_prep.datasets.parts import FS, beat_train, cached_parts
from data_prep.record import Array, Record, Samples
from data_prep.signal.maternal import detect_maternal
from data_prep.signal.resample import resample
from data_prep.simulator import SCENARIOS, noise, simulate
from data_prep.simulator.scenario import log_uniform

DURATION_S = 24.2
_LENGTH = round(DURATION_S * FS)
_NO_BEATS = np.empty(0, np.int64)


def mixture(record: Record, rng: np.random.Generator) -> Record:
    """A new labelled record of DURATION_S. One with no fetal beats is taken for an adult's."""
    assert record.fetal_beats is not None
    mix = _from_pregnancy if len(record.fetal_beats) else _from_adult
    return _finished(rng, record, *mix(record, rng))


def simulated_mixture(seed: int) -> Record:
    rng = np.random.default_rng([seed, 1])
    n_leads = int(rng.choice([5, 6, 8, 12])) if rng.random() < 0.12 else _lead_count(rng)
    made = simulate(seed, DURATION_S, FS, n_leads, SCENARIOS["training"])
    record, signal = made.record, made.record.signal
    fetal, maternal = record.fetal_beats, record.maternal_beats
    assert fetal is not None and maternal is not None
    if rng.random() < 0.03:
        alone = hum_alone(rng, len(signal), n_leads)
        return replace(record, signal=alone, fetal_beats=_NO_BEATS, maternal_beats=_NO_BEATS)
    if len(fetal) and rng.random() < 0.7:
        signal = made.maternal + made.noise
        fetus, fetal = new_fetus(rng, signal, maternal, None)
        signal += fetus
    elif not len(maternal) and rng.random() < 0.3:
        time_s = np.arange(len(signal)) / FS
        signal = signal + 1e3 * signal.std() * noise.mains(rng, time_s, FS, signal.shape[1])
    return _finished(rng, record, signal, fetal, maternal)


def _from_pregnancy(record: Record, rng: np.random.Generator) -> tuple[Array, Samples, Samples]:
    parts = cached_parts(record)
    speed = log_uniform(rng, 0.8, 1.25)
    rows = _rows(rng, len(parts.signal), parts.maternal_beats, speed)
    leads = rng.permutation(parts.signal.shape[1])[: _lead_count(rng)]
    maternal = _retimed(parts.maternal_beats, rows, speed)
    mother = parts.maternal[rows] * (log_uniform(rng, 0.15, 5) if rng.random() < 0.3 else 1)
    signal = (mother + parts.noise[rows])[:, leads]
    if rng.random() < 0.25:
        elsewhere = parts.noise.take(rng.integers(len(parts.noise)) - rows, 0, mode="wrap")
        signal += elsewhere[:, rng.permutation(leads)] * log_uniform(rng, 0.3, 1.5)
    signal = with_noise(rng, _at_speed(signal, speed))
    kind, shape, fetal = rng.random(), parts.fetal_shape[:, leads], _NO_BEATS
    if kind < 0.45 and (snr := matched_snr(shape, signal)) > LEAST_SNR:
        # Its own fetus, with all its real changes from beat to beat.
        weakening = (1 - max(LEAST_SNR / snr, 0.3)) * rng.random() * (rng.random() < 0.5)
        fetus = parts.signal - parts.maternal - parts.noise
        fetus -= weakening * beat_train(parts.fetal_shape, parts.fetal_beats, len(fetus))
        signal = signal + _at_speed(fetus[rows][:, leads], speed)
        fetal = _retimed(parts.fetal_beats, rows, speed)
    elif kind < 0.88:
        fetus, fetal = new_fetus(rng, signal, maternal, shape)
        signal = signal + fetus
    if rng.random() < 0.3:
        mixing = rng.uniform(0.1, 0.7) * rng.standard_normal((len(leads), len(leads)))
        signal = signal @ (np.eye(len(leads)) + mixing)
    return signal, fetal, maternal


def _from_adult(record: Record, rng: np.random.Generator) -> tuple[Array, Samples, Samples]:
    # Sped up, an adult's waves are as narrow and as frequent as a fetus's.
    speed = log_uniform(rng, 0.9, 1.5)
    size = min(round((DURATION_S * speed + 1) * record.fs), len(record.signal))
    start = int(rng.integers(len(record.signal) - size + 1))
    n_leads = _lead_count(rng) if rng.random() < 0.6 else int(rng.choice([1, 2, 2]))
    if record.signal.shape[1] > 4 and rng.random() < 0.25:
        n_leads = int(rng.integers(5, record.signal.shape[1] + 1))
    chosen = rng.permutation(record.signal.shape[1])[: max(n_leads, 2)]
    signal = resample(record.signal[start : start + size, chosen], record.fs, FS)
    if record.maternal_beats is None:
        beats = detect_maternal(signal, FS)
    else:
        beats = np.round((record.maternal_beats - start) * FS / record.fs).astype(np.int64)
        beats = beats[(beats >= 0) & (beats < len(signal))]
    rows = _rows(rng, len(signal), beats, speed)
    signal = _at_speed(_joined(signal, rows), speed)
    if n_leads > signal.shape[1] or rng.random() < 0.5:
        # Slopes stand in for the directions that the recording lacks.
        axes = np.hstack([signal, rng.uniform(0, 3) * np.gradient(signal, axis=0)])
        signal = axes @ rng.standard_normal((axes.shape[1], n_leads))
        own = noise.sensor(rng, np.arange(_LENGTH) / FS, FS, n_leads)
        signal += noise_size(signal) * log_uniform(rng, 0.1, 1.5) * own
    signal = signal[:, :n_leads]
    signal = with_noise(rng, signal) if rng.random() < 0.5 else signal
    maternal, fetal = _retimed(beats, rows, speed), _NO_BEATS
    if rng.random() < 0.35:
        fetus, fetal = new_fetus(rng, signal, maternal, None)
        signal = signal + fetus
    return signal, fetal, maternal


def _finished(
    rng: np.random.Generator, record: Record, signal: Array, fetal: Samples, maternal: Samples
) -> Record:
    if len(maternal) and not len(fetal) and rng.random() < 0.17:
        signal = drowned(rng, signal)
    signal, gap = recorded(rng, signal)
    fs = 125.0 if rng.random() < 0.04 else FS

    def kept(beats: Samples) -> Samples:
        beats = np.round(beats[(beats < gap.start) | (beats >= gap.stop)] * fs / FS)
        return np.unique(beats[beats < DURATION_S * fs - 1]).astype(np.int64)

    return replace(
        record,
        signal=resample(signal, FS, fs),
        fs=fs,
        leads=tuple(f"Abdomen_{lead + 1}" for lead in range(signal.shape[1])),
        fetal_beats=kept(fetal),
        maternal_beats=kept(maternal),
    )


def _lead_count(rng: np.random.Generator) -> int:
    return int(rng.choice([1, 2, 3, 4], p=[0.17, 0.15, 0.08, 0.6]))


def _rows(rng: np.random.Generator, length: int, maternal: Samples, speed: float) -> Samples:
    """The samples that make a mixture. A short record is looped, over whole maternal cycles."""
    count = round(_LENGTH * speed) + 2
    if count <= length:
        return np.arange(count) + int(rng.integers(length - count + 1))
    first, last = (
        (maternal[[1, -1]] - round(0.25 * FS)).clip(0) if len(maternal) > 3 else (0, length)
    )
    return np.asarray(first + (np.arange(count) + rng.integers(length)) % (last - first))


def _joined(signal: Array, rows: Samples) -> Array:
    """`signal[rows]`, without a step where it loops."""
    steps = np.diff(signal, axis=0, prepend=signal[:1])
    return np.cumsum(steps[rows], axis=0)


def _retimed(beats: Samples, rows: Samples, speed: float) -> Samples:
    beats = np.round(np.flatnonzero(np.isin(rows, beats)) / speed).astype(np.int64)
    return np.asarray(beats[beats < _LENGTH])


def _at_speed(signal: Array, speed: float) -> Array:
    position = np.arange(_LENGTH) * speed
    before = position.astype(np.intp)
    share = (position - before).astype(np.float32)[:, None]
    return np.asarray(signal.take(before, 0) * (1 - share) + signal.take(before + 1, 0) * share)
