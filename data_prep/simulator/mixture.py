"""Two hearts and noise, mixed into a recording."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from data_prep.errors import InputError
from data_prep.record import Array, Record, Samples
from data_prep.simulator import noise
from data_prep.simulator.heart import beat_shape, dipole, project
from data_prep.simulator.rhythm import Rhythm, draw_rhythm
from data_prep.simulator.scenario import SCENARIOS, Scenario, log_uniform


@dataclass(frozen=True, eq=False)
class Simulation:
    """A simulated record, and the parts that sum to its signal, in microvolts."""

    record: Record
    maternal: Array
    fetal: Array
    noise: Array
    scenario: Scenario
    """As drawn: no field is None."""


def simulate(
    seed: int = 0,
    duration_s: float = 60.0,
    fs: float = 1000.0,
    n_leads: int = 4,
    scenario: Scenario = SCENARIOS["typical"],
) -> Simulation:
    """Simulate an abdominal recording. The same arguments give the same samples."""
    if not (seed >= 0 and 1 <= duration_s < np.inf and 125 <= fs < np.inf and n_leads >= 1):
        raise InputError(
            f"Cannot simulate with seed {seed}, {duration_s} s, {fs} Hz and {n_leads} leads. "
            "Give a seed of 0 or more, and at least 1 s, 125 Hz and one lead."
        )
    rng = np.random.default_rng(seed)
    drawn = scenario.drawn(rng)
    time_s = np.arange(round(duration_s * fs)) / fs
    maternal_uv = log_uniform(rng, 30, 300)
    fetal_uv = maternal_uv * (drawn.fetal_size or 0.0)

    maternal, maternal_beats = _maternal_part(rng, drawn, time_s, n_leads)
    fetal, fetal_beats = fetal_part(rng, drawn, time_s, n_leads)
    parts = [
        maternal * (maternal_uv if drawn.mother else 0.0),
        fetal * (fetal_uv if drawn.fetus else 0.0),
        _noise(rng, drawn, time_s, fs, n_leads) * fetal_uv,
    ]
    if rng.random() < 0.25:
        parts = _through_notch(rng, parts, fs)
    if drawn.coarse_steps:
        # With no heart, all that is left may be a flickering last bit.
        total = parts[0] + parts[1] + parts[2] * (1.0 if drawn.mother else 0.0)
        step = fetal_uv * log_uniform(rng, 0.03, 0.4)
        flicker = step * rng.uniform(0.12, 0.5) * rng.standard_normal(total.shape, np.float32)
        parts[2] = np.round((total + flicker) / step) * step - parts[0] - parts[1]
    if drawn.lost_leads:
        _lose_leads(rng, parts, fs, fetal_uv)

    def beats(rhythm: Rhythm, present: bool | None) -> Samples:
        samples = np.round(rhythm.times_s * fs).astype(np.int64)
        return samples[(samples >= 0) & (samples < len(time_s)) & bool(present)]

    record = Record(
        name=f"sim{seed}",
        signal=parts[0] + parts[1] + parts[2],
        fs=float(fs),
        leads=tuple(f"Abdomen_{lead + 1}" for lead in range(n_leads)),
        fetal_beats=beats(fetal_beats, drawn.fetus),
        maternal_beats=beats(maternal_beats, drawn.mother),
        simulated=True,
    )
    return Simulation(record, parts[0], parts[1], parts[2], drawn)


def _maternal_part(
    rng: np.random.Generator, scenario: Scenario, time_s: Array, n_leads: int
) -> tuple[Array, Rhythm]:
    assert scenario.maternal_bpm is not None
    ectopic_share = rng.uniform(0.02, 0.12) if scenario.maternal_ectopics else 0.0
    rhythm = draw_rhythm(rng, time_s[-1], scenario.maternal_bpm, premature_share=ectopic_share)
    qt_s = rng.uniform(0.24, 0.3) * np.sqrt(np.median(np.diff(rhythm.times_s)))
    # A QRS as narrow as the fetus's is still the mother's if it is alone, or much the larger.
    plainly_hers = not scenario.fetus or (scenario.fetal_size or 0.0) < 0.3
    narrow = plainly_hers and rng.random() < (0.15 if scenario.fetus else 0.35)
    width_s = log_uniform(rng, 0.004, 0.0065) if narrow else log_uniform(rng, 0.0062, 0.015)
    shape = beat_shape(rng, width_s, qt_s)
    ectopic = beat_shape(rng, rng.uniform(0.012, 0.025), qt_s) if ectopic_share else shape
    loop = dipole(rng, time_s, rhythm, shape, ectopic)
    spread = log_uniform(rng, 0.04, 0.35) if scenario.similar_leads else rng.uniform(0.4, 1.0)
    movement = 0.25 if scenario.movement else 0.04
    return project(rng, loop, shape, time_s, n_leads, spread=spread, movement=movement), rhythm


def fetal_rhythm(rng: np.random.Generator, scenario: Scenario, duration_s: float) -> Rhythm:
    assert scenario.fetal_bpm is not None
    return draw_rhythm(
        rng,
        duration_s,
        scenario.fetal_bpm,
        decelerations=bool(scenario.decelerations),
        premature_share=scenario.premature_share or 0.0,
        dropped_share=scenario.dropped_share or 0.0,
    )


def fetal_part(
    rng: np.random.Generator,
    scenario: Scenario,
    time_s: Array,
    n_leads: int,
    rhythm: Rhythm | None = None,
) -> tuple[Array, Rhythm]:
    """The fetus of a drawn scenario on each lead, with a QRS peak of about 1."""
    rhythm = rhythm or fetal_rhythm(rng, scenario, time_s[-1])
    width_s, qt_s = log_uniform(rng, 0.003, 0.0075), rng.uniform(0.14, 0.2)
    shape = beat_shape(rng, width_s, qt_s)
    # Most early fetal beats are atrial, and keep their shape.
    ventricular = scenario.premature_share and rng.random() < 0.25
    ectopic = beat_shape(rng, width_s * 1.3, qt_s) if ventricular else shape
    loop = dipole(rng, time_s, rhythm, shape, ectopic)
    spread, movement = rng.uniform(0.4, 1.0), 0.7 if scenario.movement else 0.05
    return project(rng, loop, shape, time_s, n_leads, spread=spread, movement=movement), rhythm


def _noise(
    rng: np.random.Generator, scenario: Scenario, time_s: Array, fs: float, n_leads: int
) -> Array:
    assert scenario.clarity is not None and scenario.muscle is not None
    total = noise.sensor(rng, time_s, fs, n_leads) / scenario.clarity
    total += scenario.muscle * noise.muscle(rng, time_s, fs, n_leads, bool(scenario.contractions))
    total += log_uniform(rng, 0.2, 8) * noise.baseline(rng, time_s, n_leads)
    if scenario.mains:
        total += log_uniform(rng, 0.05, 5) * noise.mains(rng, time_s, fs, n_leads)
    if scenario.electrode_noise:
        total += noise.electrode(rng, time_s, fs, n_leads)
    return total


@lru_cache(maxsize=64)
def _notch(hz: float, quality: float, fs: float) -> tuple[Array, Array]:
    from scipy.signal import iirnotch

    numerator, denominator = iirnotch(hz, quality, fs)
    return numerator.astype(np.float32), denominator.astype(np.float32)


def _through_notch(rng: np.random.Generator, parts: list[Array], fs: float) -> list[Array]:
    """Many recorders have a mains notch, which rings after each maternal QRS."""
    from scipy.signal import lfilter

    notch = _notch(float(rng.choice([50, 60])), float(rng.choice([2, 4, 8, 16])), fs)
    return [lfilter(*notch, part, axis=0) for part in parts]


def _lose_leads(rng: np.random.Generator, parts: list[Array], fs: float, size: float) -> None:
    """For a while, some leads carry only a constant or noise. One lead always stays on."""
    length, n_leads = parts[0].shape
    for lead in rng.permutation(n_leads)[: min(rng.integers(1, 3), n_leads - 1)]:
        start = rng.integers(length)
        lost = slice(start, start + round(fs * log_uniform(rng, 1, 40)))
        for part in parts:
            part[lost, lead] = 0
        left = parts[2][lost, lead]
        left += size * rng.normal(0, 10)
        if rng.random() < 0.5:
            left += size * log_uniform(rng, 0.1, 30) * rng.standard_normal(len(left))
