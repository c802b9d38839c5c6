"""Zero-phase filters for a whole signal or block.

NumPy only: importing scipy.signal takes longer than a whole run on a short record.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from data_prep.errors import InputError
from data_prep.record import Array

SETTLING_CYCLES = 4.0
"""Each end is padded by this many periods of the lowest edge, so that the FFT does not wrap."""
MAINS_HZ = (50.0, 60.0, 100.0, 120.0)
NOTCH_HZ = 0.6
HIGHEST_MAINS_HZ = 500.0
CLEAR_LINE = 3.0
"""The least power at a mains line, over the mean within 5 Hz of it."""
LOUD = 4.0
"""A sample this many times the usual size is taken for the mother's, or for an artefact."""


def bandpass(
    signal: Array, fs: float, low_hz: float | None, high_hz: float | None, order: int = 2
) -> Array:
    """(samples, leads) or (samples,) through a Butterworth high- and low-pass, forth and back.

    Each edge is at -6 dB, as with `scipy.signal.filtfilt`. An edge that is None, 0 Hz or at least
    the Nyquist frequency is left open.
    """
    if not 0 <= (low_hz or 0) < min(high_hz or np.inf, fs / 2):
        raise InputError(
            f"A band of {low_hz} to {high_hz} Hz is empty at {fs:g} Hz. "
            "Put the low edge under the high edge and under half the sampling rate."
        )
    high_hz = high_hz if high_hz and high_hz < fs / 2 else None
    signal = np.asarray(signal, dtype=np.float64)
    lowest_hz = low_hz or high_hz
    if not lowest_hz or len(signal) == 0:
        return signal.copy()

    offset = signal[0]  # Taken out first, so that a flat lead gives exact zeros.
    pad = round(SETTLING_CYCLES * fs / lowest_hz)
    size = _fast_length(len(signal) + 2 * pad)
    widths = [(0, 0)] * (signal.ndim - 1) + [(pad, size - len(signal) - pad)]
    spectrum = np.fft.rfft(np.pad((signal - offset).T, widths, mode="reflect"))
    warped = np.tan(np.pi * np.fft.rfftfreq(size)) ** (2 * order)
    if low_hz:
        spectrum *= warped / (warped + np.tan(np.pi * low_hz / fs) ** (2 * order))
    if high_hz:
        spectrum /= 1 + warped / np.tan(np.pi * high_hz / fs) ** (2 * order)
    filtered = np.fft.irfft(spectrum, size)[..., pad : pad + len(signal)].T
    return np.ascontiguousarray(filtered if low_hz else filtered + offset)


def without_mains(leads: Array, fs: float, lines_hz: Sequence[float] = MAINS_HZ) -> Array:
    """High-passed (samples, leads) through narrow notches.

    They are fed clipped leads, or each maternal QRS would make them ring.
    """
    size = 1 << (len(leads) + round(2 * fs)).bit_length()
    distance_hz = np.fft.rfftfreq(size, 1 / fs)[:, None] - np.asarray(lines_hz)
    narrow = np.exp(-np.minimum((distance_hz / NOTCH_HZ) ** 4, 50)).sum(axis=1)
    left = leads.T.copy()
    for _ in range(2):  # The second round takes what clipping hid from the first.
        limit = LOUD * np.median(np.abs(left[:, ::7]), axis=1, keepdims=True)
        spectrum = np.fft.rfft(np.clip(left, -limit, limit), size)
        left -= np.fft.irfft(spectrum * narrow, size)[:, : len(leads)]
    return left.T


def mains_lines(leads: Array, fs: float) -> list[float]:
    """The harmonics of 50 and 60 Hz that stand above the spectrum around them in any lead."""
    size = _fast_length(len(leads))
    power = np.abs(np.fft.rfft(leads.T * np.hanning(len(leads)), size)) ** 2
    frequency_hz, found = np.fft.rfftfreq(size, 1 / fs), []
    highest_hz = min(fs / 2, HIGHEST_MAINS_HZ)
    for line_hz in np.union1d(np.arange(50, highest_hz, 50), np.arange(60, highest_hz, 60)):
        near, around = (
            power[:, slice(*np.searchsorted(frequency_hz, [line_hz - reach, line_hz + reach]))]
            for reach in (NOTCH_HZ / 2, 8 * NOTCH_HZ)
        )
        if near.size and (near.mean(axis=1) > CLEAR_LINE * around.mean(axis=1)).any():
            found.append(float(line_hz))
    return found


def _fast_length(least: int) -> int:
    """A length of at least `least` with only small prime factors."""
    return min(odd << (-(-least // odd) - 1).bit_length() for odd in (1, 3, 5, 9, 15, 25, 27, 45))
