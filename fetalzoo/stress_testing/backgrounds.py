"""A mother and her noise, simulated or real, to which a fetus with any rhythm can be added."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from data_prep.datasets.parts import FS, QRS_REACH, take_apart
from data_prep.record import Array, Record
from data_prep.simulator import Scenario, simulate
from data_prep.simulator.mixture import fetal_part
from data_prep.simulator.rhythm import Rhythm, wander

DURATION_S = 60.0
BEAT_SIZE_SD = 0.06
"""A transplanted beat varies in size by this share from beat to beat, and as much again slowly."""


@dataclass(frozen=True, eq=False)
class Background:
    record: Record
    """As it was recorded or simulated, with its own fetus."""
    signal: Array
    """At FS, without the fetus."""
    maternal_s: Array
    maternal_peak: float
    fetal_peak: float
    fetus: Callable[[Array], Array]
    """Beat times in seconds to the fetal signal, with a QRS peak of 1."""

    @property
    def duration_s(self) -> float:
        return len(self.signal) / FS


def simulated_background(seed: int, maternal_ectopics: bool = False) -> Background:
    scenario = Scenario(mains=False, maternal_ectopics=maternal_ectopics)
    made = simulate(seed, DURATION_S, FS, scenario=scenario)
    record, time_s = made.record, np.arange(len(made.fetal)) / FS
    assert record.maternal_beats is not None and record.fetal_beats is not None

    def fetus(beats_s: Array) -> Array:
        rhythm = Rhythm(beats_s, np.zeros(len(beats_s), bool))
        rng = np.random.default_rng([seed, 1])
        return fetal_part(rng, made.scenario, time_s, len(record.leads), rhythm)[0]

    return Background(
        record,
        made.maternal + made.noise,
        record.maternal_beats / FS,
        _peak(made.maternal, record.maternal_beats),
        _peak(made.fetal, record.fetal_beats),
        fetus,
    )


def real_background(record: Record) -> Background:
    """Its fetus is taken out, and that fetus's median QRS is what is put back."""
    parts = take_apart(record)
    fetal_peak = _peak(parts.fetal_shape, np.array([QRS_REACH]))
    return Background(
        record,
        parts.maternal + parts.noise,
        parts.maternal_beats / FS,
        _peak(parts.maternal, parts.maternal_beats),
        fetal_peak,
        partial(_transplanted, parts.fetal_shape / (fetal_peak or 1), len(parts.noise)),
    )


def _transplanted(shape: Array, length: int, beats_s: Array) -> Array:
    """Each beat is placed between samples, or a detector that rounds would have no RR error."""
    from scipy.interpolate import CubicSpline

    rng, span = np.random.default_rng(len(beats_s)), np.arange(-QRS_REACH, QRS_REACH + 1)
    sizes = np.exp(BEAT_SIZE_SD * (rng.standard_normal(len(beats_s)) + wander(rng, beats_s, 2.0)))
    rows = np.rint(beats_s * FS).astype(int)[:, None] + span
    offsets = np.clip(rows - beats_s[:, None] * FS, span[0], span[-1])
    beats = CubicSpline(span, shape)(offsets) * sizes[:, None, None]
    signal, inside = np.zeros((length, shape.shape[1])), (rows >= 0) & (rows < length)
    np.add.at(signal, rows[inside], beats[inside])
    return signal


def _peak(signal: Array, beats: Array) -> float:
    """The median QRS's peak, as the RMS over the leads."""
    if len(beats) == 0:
        return 0.0
    around = signal.take(beats[:, None] + np.arange(-QRS_REACH, QRS_REACH + 1), 0, mode="clip")
    return float(np.sqrt(np.mean(np.abs(np.median(around, axis=0)).max(axis=0) ** 2)))
