"""A labelled real recording taken apart: the mother, the noise and one fetal beat."""

from __future__ import annotations

import threading
import zlib
from collections import OrderedDict
from dataclasses import dataclass

import numpy as np

from data_prep.record import Array, Record, Samples
from data_prep.signal.filters import bandpass
from data_prep.signal.maternal import detect_maternal
from data_prep.signal.resample import resample
from data_prep.signal.templates import template_train

FS = 500.0
QRS_REACH = 28
"""Samples on either side of a fetal beat that belong to it."""
GHOST_HZ = 12.0
"""What a template leaves of a fetal QRS lies above this."""
FADE_SHARE = 0.5
LOUDEST_COVER = 2.5
"""The RMS of a cover, over the median size of the noise."""
_CACHE_BYTES = 400e6
_SPAN = np.arange(-QRS_REACH, QRS_REACH + 1)


@dataclass(frozen=True, eq=False)
class Parts:
    """All at FS, without baseline wander or hum."""

    signal: Array
    maternal: Array
    noise: Array
    """What is left without either heart's QRS."""
    fetal_shape: Array
    fetal_beats: Samples
    maternal_beats: Samples


_cache: OrderedDict[tuple[int, int, float], Parts] = OrderedDict()
_cache_lock = threading.Lock()


def take_apart(record: Record) -> Parts:
    from scipy.signal import butter, iirnotch, sosfiltfilt, tf2sos

    # Mains goes first: a change of speed would move it to where no recording has it.
    notches = [tf2sos(*iirnotch(hz, hz / 1.2, FS)) for hz in (50, 60, 100)]
    sections = np.concatenate([butter(2, 2.0, "highpass", fs=FS, output="sos"), *notches])
    signal = sosfiltfilt(sections, resample(record.signal, record.fs, FS), axis=0)

    def at_new_rate(beats: Samples) -> Samples:
        return np.round(beats * FS / record.fs).astype(np.int64)

    assert record.fetal_beats is not None
    fetal = at_new_rate(record.fetal_beats)
    known = record.maternal_beats
    maternal_beats = detect_maternal(signal, FS) if known is None else at_new_rate(known)
    first_guess = signal - template_train(signal, FS, maternal_beats, 0.25, 0.45)
    fetus = template_train(first_guess, FS, fetal, 0.15, 0.25)
    maternal = template_train(signal - fetus, FS, maternal_beats, 0.25, 0.45)
    fetal = fetal[fetal < len(signal)]
    noise = _without_ghosts(signal - maternal - fetus, fetal)
    shape = _median_qrs(signal - maternal, fetal)
    signal, maternal, noise, shape = (
        x.astype(np.float32) for x in (signal, maternal, noise, shape)
    )
    return Parts(signal, maternal, noise, shape, fetal, maternal_beats)


def _median_qrs(signal: Array, beats: Samples) -> Array:
    if len(beats) == 0:
        return np.zeros((len(_SPAN), signal.shape[1]))
    fade = np.minimum(np.hanning(len(_SPAN)) * 3, 1)[:, None]
    return np.asarray(np.median(signal.take(beats[:, None] + _SPAN, 0, mode="clip"), axis=0) * fade)


def _without_ghosts(noise: Array, beats: Samples) -> Array:
    """A template leaves a ghost of each fetal QRS. This covers it with the noise just before it.

    A seam would be a ghost too, so the slow waves stay in place and the cover fades in smoothly.
    """
    margin = 3 * QRS_REACH
    fast = bandpass(noise, FS, GHOST_HZ, None)
    padded = np.pad(fast, ((margin, margin), (0, 0)), mode="reflect")
    rows = beats[:, None] + _SPAN + margin
    cover = padded[rows - 2 * QRS_REACH]
    # Limited, lest it hold a maternal residue: all leads alike, to keep how they are correlated.
    size = np.linalg.norm(cover / (np.median(np.abs(fast), axis=0) + 1e-12), axis=2, keepdims=True)
    loudness = np.sqrt(np.mean(size**2, axis=1, keepdims=True) / noise.shape[1])
    cover /= np.maximum(loudness / LOUDEST_COVER, 1)
    ramp = np.minimum((1 - np.abs(_SPAN) / QRS_REACH) / FADE_SHARE, 1)[:, None]
    angle = np.pi / 2 * np.sin(np.pi / 2 * ramp) ** 2
    padded[rows] = padded[rows] * np.cos(angle) + cover * np.sin(angle)
    return np.asarray(noise - fast + padded[margin:-margin])


def beat_train(shape: Array, beats: Samples, length: int) -> Array:
    """A `fetal_shape` at each beat."""
    train = np.zeros((length + 2 * QRS_REACH, shape.shape[1]), np.float32)
    train[beats[(beats >= 0) & (beats < length), None] + np.arange(2 * QRS_REACH + 1)] = shape
    return train[QRS_REACH:-QRS_REACH]


def cached_parts(record: Record) -> Parts:
    assert record.fetal_beats is not None
    key = (zlib.crc32(record.signal[::7].tobytes()), zlib.crc32(record.fetal_beats.data), record.fs)
    if (found := _cache.get(key)) is None:
        found = take_apart(record)
        with _cache_lock:  # The training pipeline augments in several threads.
            while sum(3 * parts.signal.nbytes for parts in _cache.values()) > _CACHE_BYTES:
                _cache.popitem(last=False)
            _cache[key] = found
    return found
