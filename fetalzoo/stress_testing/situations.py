"""The rows of the stress test. Each makes a case, a signal and its truth, from a background."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from data_prep.datasets.parts import FS
from data_prep.datasets.rate_traces import RateTrace
from data_prep.record import Array, Record
from data_prep.simulator import noise
from data_prep.simulator.rhythm import draw_rhythm
from data_prep.simulator.scenario import Rate
from fetalzoo.stress_testing.backgrounds import Background

LIMITS_BPM = (50.0, 250.0)
GOLDEN_RATIO = (5**0.5 - 1) / 2


@dataclass(frozen=True, eq=False)
class Case:
    signal: Array
    fs: float
    beats_s: Array
    maternal_s: Array = field(default_factory=lambda: np.empty(0))
    no_fetus_from_s: float | None = None
    gaps_s: tuple[tuple[float, float], ...] = ()
    """Where every lead is missing."""
    spikes_s: tuple[float, ...] = ()


@dataclass(frozen=True, eq=False)
class Draw:
    """What one case is made from."""

    background: Background
    rng: np.random.Generator
    number: int
    trace: RateTrace | None

    def between(self, low: float, high: float) -> float:
        """A value such that even a row of few cases covers the range."""
        return low + (high - low) * ((0.5 + self.number * GOLDEN_RATIO) % 1)

    def beats_s(self, rate: Rate | None = None, premature: float = 0, dropped: float = 0) -> Array:
        return draw_rhythm(
            self.rng,
            self.background.duration_s,
            self.between(120, 160) if rate is None else rate,
            premature_share=premature,
            dropped_share=dropped,
            limits_bpm=LIMITS_BPM,
        ).times_s

    def case(self, beats_s: Array, peak: float | None = None) -> Case:
        background = self.background
        beats_s = beats_s[(beats_s >= 0) & (beats_s < background.duration_s)]
        fetus = background.fetus(beats_s) * (peak or background.fetal_peak)
        return Case(background.signal + fetus, FS, beats_s, background.maternal_s)


@dataclass(frozen=True)
class Situation:
    name: str
    meaning: str
    make: Callable[[Draw], Case] | None
    """None for the adults, who are run as they are."""


def steady(low_bpm: float, high_bpm: float, draw: Draw) -> Case:
    return draw.case(draw.beats_s(draw.between(low_bpm, high_bpm)))


def deceleration(draw: Draw) -> Case:
    baseline, floor = draw.rng.uniform(125, 155), draw.between(55, 95)
    shares = np.cumsum(draw.rng.uniform([0.15, 0.1, 0.1, 0.15], [0.25, 0.25, 0.2, 0.25]))
    times_s = (shares * draw.background.duration_s).tolist()
    rate = tuple(zip(times_s, (baseline, floor, floor, baseline), strict=True))
    return draw.case(draw.beats_s(rate))


def ctg_deceleration(draw: Draw) -> Case:
    assert draw.trace is not None
    spare_s = max(draw.trace.duration_s - draw.background.duration_s, 0)
    return draw.case(draw.trace.beat_times_s(draw.rng.random()) - spare_s / 2)


def large(draw: Draw) -> Case:
    return draw.case(draw.beats_s(), draw.background.maternal_peak * draw.between(0.7, 1.5))


def faint(draw: Draw) -> Case:
    return draw.case(draw.beats_s(), draw.background.fetal_peak / 2)


def crossing(draw: Draw) -> Case:
    hers = 60 / float(np.median(np.diff(draw.background.maternal_s)))
    end_s = draw.background.duration_s
    return draw.case(draw.beats_s(((0.15 * end_s, hers + 30), (0.85 * end_s, hers - 25))))


def twice(draw: Draw) -> Case:
    # Her mean over ten beats: a rhythm that followed every beat of hers would be her own wave.
    hers_s = draw.background.maternal_s
    middles_s, bpm = (hers_s[10:] + hers_s[:-10]) / 2, 600 / (hers_s[10:] - hers_s[:-10])
    return draw.case(draw.beats_s(tuple(zip(middles_s, 2 * bpm, strict=True))))


def premature(draw: Draw) -> Case:
    return draw.case(draw.beats_s(premature=0.1))


def dropped(draw: Draw) -> Case:
    return draw.case(draw.beats_s(dropped=0.1))


def stop(draw: Draw) -> Case:
    beats_s = draw.beats_s()
    beats_s = beats_s[beats_s < draw.background.duration_s / 2]
    return replace(draw.case(beats_s), no_fetus_from_s=float(beats_s[-1]))


def no_fetus(draw: Draw) -> Case:
    background = draw.background
    return Case(background.signal, FS, np.empty(0), background.maternal_s, no_fetus_from_s=0.0)


def as_recorded(n_leads: int, draw: Draw) -> Case:
    record: Record = draw.background.record
    assert record.fetal_beats is not None
    leads = np.roll(np.arange(record.signal.shape[1]), -draw.number)[:n_leads]
    beats_s = record.fetal_beats / record.fs
    return Case(record.signal[:, np.sort(leads)], record.fs, beats_s, draw.background.maternal_s)


def missing(draw: Draw) -> Case:
    case, duration_s = draw.case(draw.beats_s()), draw.background.duration_s
    signal, beats_s, gaps_s = case.signal, case.beats_s, []
    for share in (0.25, 0.6):
        start_s = share * duration_s + draw.rng.random()
        end_s = start_s + draw.rng.uniform(1, 6) * min(duration_s / 60, 1)
        signal[round(start_s * FS) : round(end_s * FS)] = np.nan
        beats_s = beats_s[(beats_s < start_s) | (beats_s >= end_s)]
        gaps_s.append((start_s, end_s))
    for start in draw.rng.integers(len(signal), size=10):
        signal[start : start + round(0.02 * FS), draw.rng.integers(signal.shape[1])] = np.nan
    return replace(case, beats_s=beats_s, gaps_s=tuple(gaps_s))


def spikes(draw: Draw) -> Case:
    case = draw.case(draw.beats_s())
    samples = [0, len(case.signal) // 2]
    sizes = draw.rng.standard_normal((2, case.signal.shape[1]))
    case.signal[samples] += 500_000 * draw.background.maternal_peak * sizes
    return replace(case, spikes_s=tuple(sample / FS for sample in samples))


def hum(draw: Draw) -> Case:
    case = draw.case(draw.beats_s())
    mains = noise.mains(draw.rng, np.arange(len(case.signal)) / FS, FS, case.signal.shape[1])
    return replace(case, signal=case.signal + draw.background.maternal_peak * mains)


def _steady_at(bpm: int) -> Situation:
    return Situation(f"steady-{bpm}", f"a fetus at {bpm} bpm", partial(steady, bpm, bpm))


SLOW = Situation("steady-55-90", "steady rates spread from 55 to 90 bpm", partial(steady, 55, 90))
DECELERATION = Situation("decelerations", "a made fall to 55-95 bpm, and back", deceleration)
CTG = Situation("ctg-decelerations", "a real trace's fall to under 110 bpm", ctg_deceleration)
ECTOPIC_MOTHER = Situation(
    "maternal-arrhythmia", "2 to 12% of her beats are wide and early", partial(as_recorded, 4)
)
ADULTS = Situation("adults", "real adult ECG, which holds no fetus", None)
PACED = Situation("adults-paced", "the same, of adults with a pacemaker", None)
SITUATIONS = (
    _steady_at(50),
    SLOW,
    *map(_steady_at, (110, 140, 180, 220, 250)),
    DECELERATION,
    CTG,
    Situation("large", "a fetal QRS of 0.7 to 1.5 times the mother's", large),
    Situation("faint", "a fetus at half its usual size", faint),
    Situation("crossing", "a rate that falls slowly through the mother's", crossing),
    Situation("twice-maternal", "a rate of twice the mother's, which it follows", twice),
    Situation("premature", "one beat in ten comes early", premature),
    Situation("dropped", "one beat in ten is left out", dropped),
    Situation("heart-stops", "the fetal heart stops halfway", stop),
    Situation("no-fetus", "the mother and noise alone", no_fetus),
    ADULTS,
    PACED,
    ECTOPIC_MOTHER,
    Situation("missing", "two gaps of 1 to 6 s in all leads, and ten of 20 ms in one", missing),
    Situation("spikes", "the first and middle samples are 500,000 times her QRS", spikes),
    Situation("hum", "mains hum as large as her QRS", hum),
    Situation("leads-1", "the record as it is, on one lead", partial(as_recorded, 1)),
    Situation("leads-2", "the record as it is, on two leads", partial(as_recorded, 2)),
    Situation("leads-4", "the record as it is, on four leads", partial(as_recorded, 4)),
)
