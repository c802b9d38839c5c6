"""The rate of a signal's largest beats, without assuming that it is a plausible one.

A detector that is told the wrong sampling rate still finds a normal-looking mother. This does not.
"""

from __future__ import annotations

import numpy as np

from data_prep.record import Array
from data_prep.signal.gaps import fill_gaps

WORKING_FS = 250
SHORTEST_S, LONGEST_S = 0.12, 5.0
FEWEST_PERIODS = 6
LEAST_CORRELATION = 0.35
AS_GOOD = 0.6
"""The first peak with this share of the highest is the period, and later ones its multiples."""


def dominant_bpm(signal: Array, fs: float) -> float | None:
    """From the autocorrelation of the QRS energy of (samples, leads). None if nothing repeats."""
    if len(signal) < 2 * fs:
        return None
    step = max(1, int(fs // WORKING_FS))
    signal, fs = fill_gaps(signal[: len(signal) // step * step]), fs / step
    signal = signal.reshape(-1, step, signal.shape[1]).mean(axis=1)
    signal = signal - np.median(signal, axis=0)
    power = (_averaged(signal, 0.02 * fs) - _averaged(signal, 0.08 * fs)) ** 2
    scale = np.quantile(power, 0.99, axis=0)
    power = np.minimum(power / np.where(scale > 0, scale, np.inf), 1).sum(axis=1, keepdims=True)
    energy = _averaged(power, 0.06 * fs).ravel()
    spectrum = np.fft.rfft(energy - energy.mean(), 2 * len(energy))
    correlation = np.fft.irfft(np.abs(spectrum) ** 2)
    longest = min(round(LONGEST_S * fs), len(energy) // FEWEST_PERIODS)
    if not correlation[0] > 0:
        return None
    correlation = correlation[:longest] / correlation[0]
    # Past the central peak, which ends where the correlation first turns negative.
    start = max(round(SHORTEST_S * fs), int(np.argmax(correlation < 0)))
    later = correlation[start:]
    if correlation.min() >= 0 or later.max(initial=0) < LEAST_CORRELATION:
        return None
    high = later >= AS_GOOD * later.max()
    first = int(high.argmax())
    peak = later[first : first + int(np.argmin(np.append(high[first:], False)))]
    return 60 * fs / (start + first + int(peak.argmax()))


def _averaged(signal: Array, width: float) -> Array:
    """A centred moving average over about `width` samples."""
    count = max(1, round(width))
    sums = np.cumsum(np.pad(signal, ((count // 2 + 1, (count - 1) // 2), (0, 0)), "edge"), axis=0)
    return np.asarray((sums[count:] - sums[:-count]) / count)
