"""Subtracting the mother's ECG as it arrives.

Her P and T waves are small and steady, so a running mean cycle removes them. Her QRS changes with
every breath, so each is fitted as a mixture of the last few. That one fit follows its size, width,
axis and timing, and an ectopic beat too if a like one came lately.
"""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from data_prep.record import Array, Samples
from data_prep.views.cancelling.qrs_finder import QRS_DELAY, QrsFinder
from data_prep.views.conditioning import LEAST_WEIGHT, TICK

BEFORE, AFTER = 52, 115
"""Samples of the mean cycle before and after the centre of the QRS."""
DELAY = BEFORE + QRS_DELAY
"""The output lags by this many samples: a P wave is known for one only when its QRS is found."""
QRS_REACH = 16
TAPER = 4
"""Samples at each end of the QRS over which the fit gives way to the mean cycle."""
PAST_BEATS = 12
CYCLE_KEPT = 0.94
"""The share of the mean cycle's weight that outlasts a tick."""
MOST_TICKS = 30.0
"""The past weighs at most as much as this many ticks at the present level."""
NOISE_WEIGHT = 1000.0
"""A tick counts half where her QRS has this many times the power of what does not repeat."""
PRIOR_WEIGHT = 1e-3
"""Each tick gives every phase a 0 of this weight, or a rare phase would keep an old artefact."""
FIT_RIDGE = 0.4
"""As a share of what one window of noise adds to the diagonal."""
LEAD_RIDGE = 0.002
"""Added to the noise's correlation matrix, so that identical leads can be weighed."""

_PHASES = BEFORE + AFTER + 1
_SPAN = np.arange(-QRS_REACH, QRS_REACH + 1)
_QRS = slice(BEFORE - QRS_REACH, BEFORE + QRS_REACH + 1)
_CYCLE = np.arange(_PHASES)
_MEAN = np.full(TICK, 1 / TICK)


def qrs_taper() -> Array:
    return np.asarray(np.minimum((QRS_REACH + 1 - np.abs(_SPAN)) / TAPER, 1.0))


class Canceller:
    def __init__(self, n_leads: int) -> None:
        self._finder = QrsFinder(n_leads)
        self._signal = np.zeros((DELAY, n_leads))
        self._fitted = np.zeros((DELAY, n_leads))
        self._beats: list[int] = []
        self._earlier = np.zeros((2, _PHASES, n_leads + 1))
        self._past = np.zeros((PAST_BEATS, len(_SPAN), n_leads))
        # Sums and weights by phase. The last phase takes the samples that are in no cycle.
        self._cycle = np.zeros((2, _PHASES + 1, n_leads))
        self._weight = np.zeros(n_leads)
        self._live = np.zeros((1, n_leads), bool)
        self._cycle_share = np.r_[np.ones(_PHASES), 0.0][:, None]
        self._cycle_share[_QRS, 0] -= qrs_taper()

    def __call__(self, ticks: Array, quiet: Array) -> tuple[Array, Array]:
        """The leads, and what is left without her, both DELAY samples late.

        `ticks` and the results are (ticks, leads, samples). `quiet` is their `quiet_weights`.
        """
        count, n_leads, _ = ticks.shape
        noise = (ticks * quiet) @ ticks.transpose(0, 2, 1)
        noise /= np.maximum(quiet.sum(axis=2, keepdims=True), LEAST_WEIGHT)
        power = np.einsum("tll->tl", noise)
        precisions = (power > 0) / np.where(power > 0, power, 1)

        new = ticks.transpose(0, 2, 1).reshape(-1, n_leads)
        found = self._finder(new, precisions)
        signal = np.concatenate([self._signal, new])
        fitted = np.concatenate([self._fitted, np.zeros_like(new)])
        leads, beats = signal[:-DELAY], found.at + DELAY
        phases, medians = self._by_phase(leads, beats)
        slots = phases + np.arange(count).repeat(TICK) * (_PHASES + 1)
        # Large if this tick holds an artefact, or if the cycles before it did.
        change = ((leads - medians[:, :-1]) * medians[:, -1:]).reshape(count, TICK, n_leads)
        cycles = self._mean_cycles(medians, slots, found.levels, _MEAN @ (change * change))
        if len(beats):
            tick, rows = (found.at + QRS_DELAY) // TICK, beats[:, None] + _SPAN
            metric = _inverse(noise, precisions)[tick]
            fitted[rows] = self._fit(signal[rows], cycles[tick], metric) * qrs_taper()[:, None]
        self._signal, self._fitted = signal[-DELAY:], fitted[-DELAY:]

        waves = (cycles * self._cycle_share).reshape(-1, n_leads).take(slots, axis=0)
        both = np.stack([leads, leads - fitted[:-DELAY] - waves]).reshape(2, count, TICK, n_leads)
        both = np.ascontiguousarray(both.transpose(0, 1, 3, 2))
        live = np.concatenate([self._live, precisions > 0])
        self._live = live[-1:]
        both[..., :DELAY] *= live[:-1, :, None]
        both[..., DELAY:] *= live[1:, :, None]
        return both[0], both[1]

    def _by_phase(self, leads: Array, new: Samples) -> tuple[Samples, Array]:
        """Each sample's phase in the cycle, and the median of its last three values at that phase.

        Her waves can be hundreds of times the noise, so one misplaced beat would spoil a mean.
        """
        # A lead of ones gives the weights: a phase's first value has nothing to be checked by.
        leads = np.hstack([leads, np.ones((len(leads), 1))])
        beats = [*self._beats, *new.tolist()]
        self._beats = [beat - len(leads) for beat in beats if beat + AFTER >= len(leads)]
        phases, earlier = np.full(len(leads), _PHASES), np.zeros((2, *leads.shape))
        for beat, following in pairwise([*beats, len(leads) + BEFORE]):
            # A P wave goes before the T wave that it overlaps.
            start, end = (
                max(beat - BEFORE, 0),
                min(beat + AFTER + 1, following - BEFORE, len(leads)),
            )
            if start < end:
                span = slice(start - beat + BEFORE, end - beat + BEFORE)
                phases[start:end], earlier[:, start:end] = _CYCLE[span], self._earlier[:, span]
                self._earlier[0, span], self._earlier[1, span] = (
                    leads[start:end],
                    earlier[0, start:end],
                )
        low, high = np.minimum(*earlier), np.maximum(*earlier)
        return phases, np.minimum(np.maximum(leads, low), high)

    def _mean_cycles(self, leads: Array, slots: Samples, levels: Array, noise: Array) -> Array:
        """(ticks, phases, leads): the mean cycle of the ticks before each."""
        count, n_leads = levels.shape
        size = count * (_PHASES + 1)
        added = np.empty((count, 2, _PHASES + 1, n_leads))
        for lead in range(n_leads):
            added[:, 0, :, lead] = np.bincount(slots, leads[:, lead], size).reshape(count, -1)
        added[:, 1] = np.bincount(slots, leads[:, -1], size).reshape(count, -1, 1) + PRIOR_WEIGHT
        # A tick with an artefact counts for little, and so does a past in which the lead was off.
        live = levels > 0
        weights = live / np.where(live, levels + NOISE_WEIGHT * noise, 1)
        added *= weights[:, None, None]
        sums = np.empty_like(added)
        for tick in range(count):
            kept = CYCLE_KEPT / np.maximum(self._weight * levels[tick] / MOST_TICKS, 1)
            np.multiply(self._cycle, kept, out=sums[tick])
            self._cycle = sums[tick] + added[tick]
            self._weight = self._weight * kept + weights[tick]
        return np.asarray(sums[:, 0] / np.where(sums[:, 1] > 0, sums[:, 1], 1))

    def _fit(self, windows: Array, cycles: Array, metric: Array) -> Array:
        """Each (samples, leads) QRS as the mean one, its slope and the ones before, by ridge."""
        count = len(windows)
        history = np.concatenate([self._past, windows])
        self._past = history[count:]
        mean = cycles[:, _QRS]
        slope = (
            cycles[:, _QRS.start + 1 : _QRS.stop + 1] - cycles[:, _QRS.start - 1 : _QRS.stop - 1]
        )
        past = history[np.arange(count)[:, None] + np.arange(PAST_BEATS)]
        basis = np.concatenate([past, 0.5 * slope[:, None]], axis=1)
        weighted = (basis.reshape(count, -1, metric.shape[1]) @ metric).reshape(
            *basis.shape[:2], -1
        )
        basis = basis.reshape(weighted.shape)
        leads = np.maximum((np.einsum("bll->bl", metric) > 0).sum(axis=1), 1)
        ridge = FIT_RIDGE * len(_SPAN) * leads[:, None, None] * np.eye(PAST_BEATS + 1)
        gram = weighted @ basis.transpose(0, 2, 1) + ridge
        amounts = np.linalg.solve(gram, weighted @ (windows - mean).reshape(count, -1, 1))
        return np.asarray(mean + (amounts.transpose(0, 2, 1) @ basis).reshape(mean.shape))


def _inverse(noise: Array, precisions: Array) -> Array:
    """The inverse of each covariance, with a flat lead left out."""
    gains = np.sqrt(precisions[:, :, None] * precisions[:, None, :])
    return np.asarray(np.linalg.inv(noise * gains + LEAD_RIDGE * np.eye(len(noise.T))) * gains)
