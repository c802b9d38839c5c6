"""Any number of leads to the network's four.

More than four are whitened together, which cancels the noise that they share, and the four
directions with the sharpest peaks are kept. They are chosen anew in each tick, so a lead that falls
off drops out, and they turn as little as they can, so that the remembered beat stays valid.
"""

from __future__ import annotations

import numpy as np

from data_prep.record import Array
from data_prep.views import conditioning
from data_prep.views.cancelling.layout import LEADS
from data_prep.views.cancelling.qrs_finder import hann
from data_prep.views.conditioning import TICK

PEAK_REACH, BACKGROUND_REACH = 3, 25
"""A peak is power within the first reach, over that within the second."""
HIGHEST_PEAK = 1.0
"""An artefact counts for no more than a beat with this much excess power."""
KEPT = 0.9
"""The share of the peaks' covariance that outlasts a tick."""


class LeadMixer:
    def __init__(self, n_leads: int) -> None:
        self._whitener = conditioning.Whitener(n_leads)
        self._peaks = np.zeros((n_leads, n_leads))
        self._directions: Array | None = None

    def __call__(self, leads: Array, residual: Array) -> tuple[Array, Array]:
        """Both (ticks, leads, samples), mixed alike. Fewer than four are padded with flat ones."""
        if (spare := LEADS - leads.shape[1]) == 0:
            return leads, residual
        if spare > 0:
            flat = np.zeros((len(leads), spare, TICK))
            return np.hstack([leads, flat]), np.hstack([residual, flat])
        _, white = self._whitener(residual, conditioning.quiet_weights(residual))
        power = (white * white).sum(axis=1) + conditioning.LEAST_WEIGHT
        ratio = _smooth(power, PEAK_REACH) / _smooth(power, BACKGROUND_REACH)
        # What the canceller leaves of her QRS is sharp too.
        quiet = conditioning.quiet_weights(leads)[:, 0]
        weights = np.clip(ratio - 1, 0, HIGHEST_PEAK) ** 2 * quiet / power
        peaks = (white * weights[:, None]) @ white.swapaxes(1, 2)
        mixing = np.array([self._choose(each) for each in peaks]) @ self._whitener.filters
        return mixing @ leads, mixing @ residual

    def _choose(self, peaks: Array) -> Array:
        self._peaks = KEPT * self._peaks + peaks
        best = np.linalg.eigh(self._peaks)[1][:, -LEADS:].T
        if self._directions is not None:
            left, _, right = np.linalg.svd(self._directions @ best.T)
            best = left @ right @ best
        if self._peaks.any():
            self._directions = best
        return np.asarray(best)


def _smooth(values: Array, reach: int) -> Array:
    """Within each tick."""
    window = hann(reach)
    share = np.convolve(np.ones(TICK), window, "same")
    return np.array([np.convolve(row, window, "same") for row in values]) / share
