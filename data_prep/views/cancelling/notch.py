"""Baseline and mains hum, removed by one fixed recursive filter.

A filter that never changes leaves no seam between ticks, however large the hum. It rings after
each maternal QRS, but always alike, so the ringing is cancelled with her beat.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from data_prep.record import Array
from data_prep.views.conditioning import FS, TICK

HIGH_PASS_HZ = 12.0
NOTCHES_HZ = (*((50.0, 0.8), (60.0, 0.8), (100.0, 4.0)) * 2, (120.0, 4.0))
"""(centre, width). Twice over, a notch also takes 24 dB off a grid that is 0.1 Hz out."""
PRIMING_PASSES = 2
"""The notches first hear the first tick so many times, or hum would pass them for seconds."""
_HIGH_PASS_STATE = slice(0, 2)


def sections() -> Array:
    """A biquad in each row, as b0, b1, b2, a1, a2: a Butterworth high-pass, then the notches."""
    k = np.tan(np.pi * HIGH_PASS_HZ / FS)
    high_pass = [1, -2, 1, 2 * (k * k - 1), 1 - np.sqrt(2) * k + k * k]
    rows = [np.divide(high_pass, 1 + np.sqrt(2) * k + k * k)]
    for centre_hz, width_hz in NOTCHES_HZ:
        gain = 1 / (1 + np.tan(np.pi * width_hz / FS))
        middle = -2 * gain * np.cos(2 * np.pi * centre_hz / FS)
        rows.append(np.array([gain, middle, gain, middle, 2 * gain - 1]))
    return np.array(rows)


@lru_cache(maxsize=1)
def _tick_matrix() -> Array:
    """Takes a row of [samples, state] to [outputs, next state], so that BLAS can do a tick."""
    biquads = sections()
    unit = np.eye(1 + 2 * len(biquads))
    value, next_state = unit[0], []
    for (b0, b1, b2, a1, a2), first, second in zip(biquads, unit[1::2], unit[2::2], strict=True):
        output = b0 * value + first
        next_state += [b1 * value - a1 * output + second, b2 * value - a2 * output]
        value = output
    one_sample = np.array([value, *next_state]).T
    matrix = np.eye(TICK + len(next_state))
    for sample in range(TICK):
        columns = np.r_[sample, TICK : len(matrix)]
        matrix[:, columns] = matrix[:, columns] @ one_sample
    return matrix


class NotchFilter:
    def __init__(self, n_leads: int) -> None:
        self._state = np.zeros((n_leads, len(_tick_matrix()) - TICK))
        self._passes_left = PRIMING_PASSES

    def __call__(self, ticks: Array) -> Array:
        """Filter the next (ticks, leads, samples)."""
        matrix = _tick_matrix()
        forced = (ticks.reshape(-1, TICK) @ matrix[:TICK]).reshape(*ticks.shape[:2], -1)
        while self._passes_left:
            self._state = forced[0, :, TICK:] + self._state @ matrix[TICK:, TICK:]
            # A tick holds whole cycles of mains, but its baseline would jump where it loops.
            self._state[:, _HIGH_PASS_STATE] = 0
            self._passes_left -= 1
        for tick in forced:
            tick += self._state @ matrix[TICK:]
            self._state = tick[:, TICK:]
        return forced[:, :, :TICK].copy()
