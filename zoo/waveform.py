"""The fetal waveform: the leads without the mother's ECG, and the averaged fetal beat."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from data_prep.errors import InputError
from data_prep.record import Array, Samples
from data_prep.signal.filters import bandpass, mains_lines, without_mains
from data_prep.signal.gaps import GapFiller
from data_prep.signal.maternal import detect_maternal
from data_prep.signal.templates import aligned_beats, subtract_maternal, template_train

BASELINE_HZ = 0.7
"""It takes out the baseline, and leaves the P and T waves."""
BEFORE_S = 0.15
AFTER_S = 0.25
BLOCK_S = 60.0
MARGIN_S = 10.0
"""Signal on either side of a block that its filter and templates also see."""
OUTLIER = 2.0
"""A beat that is noisier than this many times the block's usual one counts for less."""
_FETAL_QRS_S = 0.03
_FETAL_SHIFT_S = 0.012
_MATERNAL_QRS_S = 0.06
_MATERNAL_SHIFT_S = 0.03
_LONGEST_MATERNAL_RR = 1.6
"""As a multiple of her median interval: a longer one has lost a beat."""
_PUSH_SAMPLES = 2**16


@dataclass(frozen=True, eq=False)
class AverageBeat:
    time_s: Array
    """From the fetal R wave."""
    signal: Array
    """(len(time_s), leads) in the input's units; NaN if there were no beats."""
    beats: int


@dataclass(frozen=True, eq=False)
class Waveform:
    cancelled: Array
    """The input without its baseline, mains and the mother's ECG."""
    average: AverageBeat


def fetal_waveform(
    signal: ArrayLike,
    fs: float,
    fetal_samples: ArrayLike,
    maternal_samples: ArrayLike | None = None,
) -> Waveform:
    """The waveform of a whole (samples, leads). See `WaveformExtractor`."""
    extractor, leads = WaveformExtractor(fs, fetal_samples, maternal_samples), np.asarray(signal)
    starts = range(0, max(len(leads), 1), _PUSH_SAMPLES)
    parts = [extractor.push(leads[start : start + _PUSH_SAMPLES]) for start in starts]
    return Waveform(np.concatenate([*parts, extractor.flush()]), extractor.average())


class WaveformExtractor:
    """Works through a recording in bounded memory. Block sizes do not matter.

    Beats are sample numbers. Where the mother's are not given, or have gaps, they are detected.
    """

    def __init__(
        self, fs: float, fetal_samples: ArrayLike, maternal_samples: ArrayLike | None = None
    ) -> None:
        if not 100 <= fs < np.inf:
            raise InputError(f"A fetal waveform needs at least 100 Hz, not {fs:g}. Check the rate.")
        self._fs = fs
        self._fetal = _sample_numbers(fetal_samples)
        self._maternal = _sample_numbers([] if maternal_samples is None else maternal_samples)
        self._size, self._margin = round(BLOCK_S * fs), round(MARGIN_S * fs)
        self._span = np.arange(-round(BEFORE_S * fs), round(AFTER_S * fs) + 1)
        self._gaps = GapFiller()
        self._held: list[Array] = []
        self._held_from = self._received = self._done = self._beats = self._n_leads = 0
        self._sum: Array | float = 0.0
        self._weight: Array | float = 0.0

    def push(self, block: ArrayLike) -> Array:
        """Take (samples, leads), NaN where missing. Returns the next cancelled rows, if any."""
        samples = np.array(block, dtype=np.float64)
        samples = samples[:, None] if samples.ndim == 1 else samples
        if samples.ndim != 2 or samples.shape[1] != (self._n_leads or max(samples.shape[1], 1)):
            raise InputError(
                f"A block has the shape {samples.shape}. Give (samples, leads), with the same "
                "leads each time."
            )
        self._n_leads = samples.shape[1]
        self._held.append(self._gaps.push(samples))
        self._received += len(samples)
        ready = [samples[:0]]
        while self._done + self._size + self._margin <= self._received:
            ready.append(self._advance(self._done + self._size))
        return np.concatenate(ready)

    def flush(self) -> Array:
        """End the recording, and return the remaining rows."""
        if self._done == self._received:
            return np.empty((0, self._n_leads))
        return self._advance(self._received)

    def average(self) -> AverageBeat:
        """Of the beats in the rows returned so far."""
        signal = np.full((len(self._span), self._n_leads), np.nan)
        if self._beats:
            signal = np.asarray(self._sum / np.maximum(self._weight, np.finfo(float).tiny))
        return AverageBeat(self._span / self._fs, signal, self._beats)

    def _advance(self, end: int) -> Array:
        start, held = self._held_from, np.concatenate(self._held)
        leads = bandpass(held[: end + self._margin - start], self._fs, BASELINE_HZ, None)
        # Mains would not average out: beats get aligned to it. Only the lines that are there go.
        if lines_hz := mains_lines(leads, self._fs):
            leads = without_mains(leads, self._fs, lines_hz)
        fetal, maternal = (
            beats[np.searchsorted(beats, start) : np.searchsorted(beats, start + len(leads))]
            - start
            for beats in (self._fetal, self._maternal)
        )
        cancelled = _cancel(leads, self._fs, fetal, maternal)
        new = slice(self._done - start, end - start)
        self._add_beats(cancelled, fetal[(fetal >= new.start) & (fetal < new.stop)])
        self._done, self._held_from = end, max(end - self._margin, 0)
        self._held = [held[self._held_from - start :]]
        return cancelled[new]

    def _add_beats(self, cancelled: Array, beats: Samples) -> None:
        beats = aligned_beats(cancelled, self._fs, beats, _FETAL_QRS_S, _FETAL_SHIFT_S)
        beats = beats[(beats + self._span[0] >= 0) & (beats + self._span[-1] < len(cancelled))]
        if len(beats) == 0:
            return
        cycles = cancelled[beats[:, None] + self._span]
        cycles -= cycles.mean(axis=1, keepdims=True)
        noise = (cycles - np.median(cycles, axis=0)).var(axis=1, keepdims=True)
        limit = OUTLIER * np.median(noise, axis=0) + np.finfo(float).tiny
        # A lead that is off gives a flat line, which would shrink the average.
        live = cycles.var(axis=1, keepdims=True) > 1e-12 * cycles.var(axis=1).max()
        weights = live * limit / np.maximum(noise, limit)
        self._sum = self._sum + (weights * cycles).sum(axis=0)
        self._weight = self._weight + weights.sum(axis=0)
        self._beats += len(beats)


def _cancel(leads: Array, fs: float, fetal: Samples, maternal: Samples) -> Array:
    if _has_gaps(maternal, len(leads)):
        maternal = detect_maternal(leads, fs)
    else:
        maternal = aligned_beats(leads, fs, maternal, _MATERNAL_QRS_S, _MATERNAL_SHIFT_S)
    # Fitting a maternal beat takes in some of any fetal beat under it, so those go first.
    first = subtract_maternal(leads, fs, maternal)
    fetus = template_train(first, fs, fetal, BEFORE_S, AFTER_S, fitted=False)
    return np.asarray(subtract_maternal(leads - fetus, fs, maternal) + fetus)


def _has_gaps(beats: Samples, n_samples: int) -> bool:
    if len(beats) < 3:
        return True
    longest = np.diff(beats, prepend=0, append=n_samples).max()
    return bool(longest > _LONGEST_MATERNAL_RR * np.median(np.diff(beats)))


def _sample_numbers(beats: ArrayLike) -> Samples:
    values = np.asarray(beats, dtype=np.float64)
    if values.ndim != 1 or not np.isfinite(values).all() or (values % 1).any():
        raise InputError("Beats must be a list of whole sample numbers. Round seconds times fs.")
    return np.unique(values.astype(np.int64))
