"""When a simulated heart beats."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from data_prep.record import Array
from data_prep.simulator.scenario import Rate, log_uniform

_GRID_S = 0.1
_OVERHANG_S = 3.0


@dataclass(frozen=True, eq=False)
class Rhythm:
    times_s: Array
    """Reaches beyond both ends of the recording."""
    premature: Array


def wander(rng: np.random.Generator, time_s: Array, period_s: float) -> Array:
    """A random curve of about unit size that turns every `period_s`."""
    knots = np.arange(time_s[0] - period_s * rng.random(), time_s[-1] + period_s, period_s)
    return np.asarray(np.interp(time_s, knots, rng.standard_normal(len(knots))))


def episodes(
    rng: np.random.Generator, time_s: Array, every_s: float, length_s: tuple[float, float]
) -> Array:
    """Smooth bumps from 0 to 1: one at a random place in each stretch of `every_s`."""
    curve = np.zeros(len(time_s))
    for start in np.arange(time_s[0], time_s[-1], every_s):
        centre = rng.uniform(start, min(start + every_s, time_s[-1]))
        half = rng.uniform(*length_s) / 2
        span = slice(*np.searchsorted(time_s, [centre - half, centre + half]))
        bump = np.cos(np.pi / 2 * (time_s[span] - centre) / half) ** 2
        curve[span] = np.maximum(curve[span], bump)
    return curve


def draw_rhythm(
    rng: np.random.Generator,
    duration_s: float,
    rate: Rate,
    *,
    decelerations: bool = False,
    premature_share: float = 0.0,
    dropped_share: float = 0.0,
    limits_bpm: tuple[float, float] = (45, 245),
) -> Rhythm:
    time_s = np.arange(-_OVERHANG_S, duration_s + 2 * _OVERHANG_S, _GRID_S)
    if isinstance(rate, tuple):
        bpm = np.interp(time_s, *np.transpose(rate))
    else:
        bpm = rate * (1 + rng.uniform(0.01, 0.05) * wander(rng, time_s, rng.uniform(4, 15)))
    bpm = bpm * (1 + rng.uniform(0.002, 0.015) * wander(rng, time_s, 1.5))
    if decelerations:
        floor = np.minimum(bpm, rng.uniform(55, 110))
        bpm = bpm + (floor - bpm) * episodes(rng, time_s, 90.0, (8.0, 45.0))
    phase = np.cumsum(np.clip(bpm, *limits_bpm)) * _GRID_S / 60
    times_s = np.interp(np.arange(phase[0] + rng.random(), phase[-1]), phase, time_s)
    times_s += log_uniform(rng, 0.0005, 0.005) * rng.standard_normal(len(times_s))

    premature = _scattered(rng, len(times_s), premature_share)
    intervals = np.diff(times_s, prepend=times_s[0])
    advance = np.minimum(intervals * rng.uniform(0.2, 0.4, len(times_s)), intervals - 0.24)
    advance = np.maximum(advance, 0) * premature
    # Either the sinus node keeps its phase, or each early beat resets it.
    times_s -= advance if rng.random() < 0.6 else np.cumsum(advance) * 0.7 + advance * 0.3
    kept = ~_scattered(rng, len(times_s), dropped_share)
    return Rhythm(times_s[kept], premature[kept])


def _scattered(rng: np.random.Generator, count: int, share: float) -> Array:
    """A random mask with no two neighbours set."""
    mask = rng.random(count) < share
    mask[1:] &= ~mask[:-1].copy()
    return mask
