"""The signal processing in front of the streaming network, one second (a tick) at a time.

Arrays are (ticks, leads, samples). The C front end in export/firmware does the same sums.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from data_prep.record import Array
from data_prep.signal.resample import StridedFir

FS = 250
TICK = 250
HIGH_PASS_REACH = 15
"""Samples on either side of a tick that its high-pass filter reads."""
FLAT_RANGE = 1e-12
"""A lead is flat when its range is under this share of its offset: rounding, not signal."""
HUM_RATIO = 30.0
"""A lead whose hum is this many times the rest of it is notched: see `notched_taps`."""
WEIGHT_FRAME = 10
LOUD_RATIO = 6.0
"""A frame with this many times the tick's median energy has half the weight."""
FLANK_SHARE = 0.2
FLAT_ENERGY = 0.002
LEAST_USUAL_ENERGY = 0.02
LEAST_WEIGHT = 1e-6
RIDGE = 4e-3
"""Added to the correlation matrix, so that identical leads can be whitened."""
PAST_WEIGHTS = (0.5, 0.25)
PAST_LIMIT = 3.0
"""An earlier tick counts for no more than this many times the present one's power."""
FEATURE_LIMIT = 4.0


def high_pass_taps() -> Array:
    """The signal less its Hann-weighted mean: -6 dB at 8 Hz, and no ringing."""
    window = np.hanning(2 * HIGH_PASS_REACH + 3)[1:-1]
    return np.asarray(np.eye(len(window))[HIGH_PASS_REACH] - window / window.sum())


def notched_taps() -> Array:
    """The nearest filter to the high-pass that has double zeros at 0, 50, 60 and 100 Hz.

    Fitting mains a tick at a time leaves a share of it, with a jump at each whole second. Of a
    huge hum, that passes for a heart at 60 bpm. These wide notches leave no jump.
    """
    lags = np.arange(-HIGH_PASS_REACH, HIGH_PASS_REACH + 1)
    angles = 2 * np.pi * np.outer(lags, (50, 60, 100)) / FS
    waves = np.column_stack([np.ones(len(lags)), np.cos(angles), lags[:, None] * np.sin(angles)])
    basis, taps = np.linalg.qr(waves)[0], high_pass_taps()
    return np.asarray(taps - basis @ (basis.T @ taps))


@lru_cache(maxsize=1)
def mains_basis() -> Array:
    """(TICK, 14) orthonormal waves that span 50, 60 and 100 Hz with a drifting amplitude."""
    ramp = np.linspace(-1, 1, TICK)
    waves = [
        wave(2 * np.pi * hz * np.arange(TICK) / FS) * ramp**power
        for hz, powers in ((50, 3), (60, 3), (100, 1))
        for power in range(powers)
        for wave in (np.sin, np.cos)
    ]
    return np.asarray(np.linalg.qr(np.transpose(waves))[0])


_HIGH_PASS = StridedFir(high_pass_taps())
_NOTCHED = StridedFir(notched_taps())


def clean(signal: Array) -> tuple[Array, Array]:
    """Ticks without baseline and mains, and a weight for each sample: see `quiet_weights`.

    `signal` is (samples, leads): whole ticks, with HIGH_PASS_REACH more samples at each end.
    """
    n_leads = signal.shape[1]
    ticks = np.ascontiguousarray(_HIGH_PASS(signal).reshape(-1, TICK, n_leads).transpose(0, 2, 1))
    inside = signal[HIGH_PASS_REACH:-HIGH_PASS_REACH].reshape(-1, TICK, n_leads)
    inside = np.ascontiguousarray(inside.transpose(0, 2, 1))
    low, high = inside.min(axis=2), inside.max(axis=2)
    ticks *= (high - low > FLAT_RANGE * np.maximum(-low, high))[:, :, None]

    basis = mains_basis()
    hum = ticks @ basis
    ticks -= hum @ basis.T
    notched = (hum * hum).sum(axis=2) > HUM_RATIO**2 * np.einsum("tls,tls->tl", ticks, ticks)
    if notched.any():
        ticks[notched] = _NOTCHED(signal).reshape(-1, TICK, n_leads).transpose(0, 2, 1)[notched]
    # The first fit takes in some of each maternal QRS and spreads it over the tick as ringing.
    # A second fit, to the quiet samples alone, takes that back.
    weights = quiet_weights(ticks)
    ticks -= ((ticks * weights) @ basis * ~notched[:, :, None]) @ basis.T
    return ticks, weights


def quiet_weights(ticks: Array) -> Array:
    """(ticks, 1, samples): near 1 between maternal beats, near 0 on them and where all is flat."""
    size = np.abs(ticks).mean(axis=2)
    live = size > 0
    share = live / np.maximum(live.sum(axis=1, keepdims=True), 1) / np.where(live, size, 1) ** 2
    power = (share[:, None, :] @ (ticks * ticks)).reshape(len(ticks), -1, WEIGHT_FRAME)
    energy = power @ np.full(WEIGHT_FRAME, 1 / WEIGHT_FRAME)
    middle = energy.shape[1] // 2
    usual = np.maximum(np.partition(energy, middle, axis=1)[:, middle, None], LEAST_USUAL_ENERGY)
    # The flanks of a QRS are small beside its peak, and still far above the noise.
    spread = energy.copy()
    np.maximum(spread[:, 1:], FLANK_SHARE * energy[:, :-1], out=spread[:, 1:])
    np.maximum(spread[:, :-1], FLANK_SHARE * energy[:, 1:], out=spread[:, :-1])
    weights = energy / (energy + FLAT_ENERGY) / (1 + (spread / (LOUD_RATIO * usual)) ** 2)
    return np.repeat(weights, WEIGHT_FRAME, axis=1)[:, None, :]


def arrange(tick: Array, count: int) -> tuple[Array, Array]:
    """Which leads of one tick (leads, samples) to use, in what order and with what sign.

    The choice rests on the signal alone, so the order and sign of the input cannot matter.
    Each next lead is the one that is most spiky and least like those already taken.
    """
    norms = np.linalg.norm(tick, axis=1, keepdims=True)
    unit = tick / np.where(norms > 0, norms, 1)
    spikiness = (unit**4).sum(axis=1)
    novel = unit.copy()
    order: list[int] = []
    for _ in range(min(count, len(tick))):
        novelty = (novel**2).sum(axis=1)
        merit = spikiness * (novelty**0.25 if len(tick) > count else 1.0)
        merit[order] = -1
        order.append(lead := int(merit.argmax()))
        novel -= np.outer(novel @ novel[lead], novel[lead]) / (novelty[lead] + RIDGE)
    return np.array(order), np.where((unit[order] ** 3).sum(axis=1) < 0, -1.0, 1.0)


class Whitener:
    """Scales and whitens each tick by the quiet samples of the last few.

    Whitening the noise between maternal beats, not the beats, is what uncovers a weak fetus.
    Each sample is predicted from the `order` before it on all leads, which removes tremor and
    muscle bands, and what is left is decorrelated across the leads (ZCA).
    """

    def __init__(
        self, n_leads: int, order: int = 0, past_weights: tuple[float, ...] = PAST_WEIGHTS
    ) -> None:
        self._n_leads, self._order, self._past_weights = n_leads, order, past_weights
        size = n_leads * (order + 1)
        self._past = np.zeros((len(past_weights), size, size))
        self._tail = np.zeros((1, n_leads, order))
        self.filters = np.zeros((0, n_leads, size))
        """The last call's whitening filters: (ticks, leads, lagged leads), oldest lag first."""
        self.gains = np.zeros((0, n_leads))
        """The last call's inverse noise levels: (ticks, leads), 0 for a flat lead."""

    def __call__(self, ticks: Array, weights: Array) -> tuple[Array, Array]:
        """Each lead over its noise level, and the whitened leads."""
        n, lagged = self._n_leads, self._lagged(ticks)
        present = (lagged * weights) @ lagged.transpose(0, 2, 1)
        present /= np.maximum(weights.sum(axis=2, keepdims=True), LEAST_WEIGHT)
        covariance, live = self._with_past(present)

        lead_gain = live / np.sqrt(np.where(live, np.einsum("tll->tl", covariance)[:, -n:], 1))
        gain = np.tile(lead_gain, self._order + 1)
        correlation = covariance * gain[:, :, None] * gain[:, None, :]
        # The last samples of an artefact can be so large that a fixed ridge is lost in rounding.
        correlation += np.maximum(RIDGE, FLAT_RANGE * correlation) * np.eye(len(gain.T))
        prediction = np.linalg.solve(correlation[:, :-n, :-n], correlation[:, :-n, -n:])
        error = np.concatenate([-prediction, np.broadcast_to(np.eye(n), (len(ticks), n, n))], 1)
        values, vectors = np.linalg.eigh(correlation[:, -n:] @ error)
        zca = (
            vectors
            / np.sqrt(np.maximum(values, RIDGE / 2))[:, None, :]
            @ vectors.transpose(0, 2, 1)
        )
        self.filters = zca @ error.transpose(0, 2, 1) * gain[:, None, :]
        self.gains = lead_gain
        return ticks * lead_gain[:, :, None], self.filters @ lagged

    def _lagged(self, ticks: Array) -> Array:
        tails = np.concatenate([self._tail, ticks[:, :, TICK - self._order :]])
        self._tail = tails[-1:]
        extended = np.concatenate([tails[:-1], ticks], axis=2)
        return np.concatenate([extended[:, :, at : at + TICK] for at in range(self._order + 1)], 1)

    def _with_past(self, present: Array) -> tuple[Array, Array]:
        history = np.concatenate([self._past, present])
        self._past = history[len(present) :]
        powers = np.einsum("tll->tl", history)[:, -self._n_leads :]
        power = powers[len(self._past) :]
        live = power > 0
        covariance, total = present.copy(), np.ones(len(present))
        for age, weight in enumerate(self._past_weights, 1):
            past = slice(len(self._past) - age, len(history) - age)
            # Limiting the past lets the gain come back at once after an artefact.
            excess = (powers[past] * live / np.where(live, PAST_LIMIT * power, 1)).max(axis=1)
            counted = weight * (excess > 0)
            covariance += history[past] * (counted / np.maximum(excess, 1))[:, None, None]
            total += counted
        return covariance / total[:, None, None], live


def compress(leads: Array) -> Array:
    """Maternal peaks are 50 times the fetal ones; int8 needs them on one scale."""
    half = np.multiply(leads, 0.5, dtype=np.float32)
    # asinh, written out because NumPy vectorises log and sqrt but not arcsinh.
    size = np.log(np.abs(half) + np.sqrt(half * half + 1))
    return np.asarray(np.copysign(np.minimum(size, FEATURE_LIMIT), half))
