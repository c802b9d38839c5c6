"""Wide notches, for as long as the narrow ones leave more hum than signal.

That happens under a huge hum or a grid that is far off its frequency, and while they ring after an
artefact. Wide notches take some of the fetal QRS, so an ordinary lead passes unchanged.
"""

from __future__ import annotations

import numpy as np

from data_prep.record import Array
from data_prep.signal.resample import StridedFir
from data_prep.views.conditioning import FS, TICK

HUM_TAPS = 40
MOST_HUM = 2.0
"""Hum passes whole up to this many times the power of the rest."""
FADE = 25
"""Samples over which the share that is taken out changes: a step would be a blip each second."""


def hum_taps() -> Array:
    """Oldest first: the last sample of a fit of 50 and 60 Hz, each with a drifting amplitude."""
    lags = np.arange(HUM_TAPS)[:, None]
    angles = 2 * np.pi * lags * (50, 60) / FS
    waves = np.hstack([np.cos(angles), np.sin(angles)])
    basis = np.linalg.qr(np.hstack([waves, lags * waves]))[0]
    return np.asarray(basis @ basis[-1])


_HUM = StridedFir(hum_taps())
_FADED = np.minimum(np.arange(1, TICK + 1) / FADE, 1)


class HumLimiter:
    def __init__(self, n_leads: int) -> None:
        self._tail = np.zeros((HUM_TAPS - 1, n_leads))
        self._share = np.zeros((1, n_leads))

    def __call__(self, ticks: Array) -> Array:
        """Limit the next (ticks, leads, samples)."""
        signal = np.concatenate([self._tail, *ticks.swapaxes(1, 2)])
        self._tail = signal[1 - HUM_TAPS :]
        hum = _HUM(signal).reshape(len(ticks), TICK, -1).swapaxes(1, 2)
        rest = ticks - hum
        hum_power, allowed = np.vecdot(hum, hum), MOST_HUM * np.vecdot(rest, rest)
        over = hum_power > allowed
        new = over * (1 - (allowed / np.where(over, hum_power, np.inf)) ** 2)
        shares = np.concatenate([self._share, new])[:, :, None]
        self._share = new[-1:]
        if not shares.any():
            return ticks
        return np.asarray(ticks - hum * (shares[:-1] + np.diff(shares, axis=0) * _FADED))
