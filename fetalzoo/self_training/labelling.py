"""Letting a model label the stretches of a recording in which it can hardly be wrong."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from data_prep.datasets.label_sources import MODEL_LABELLED
from data_prep.datasets.sampling import STRETCH_S, excerpt
from data_prep.record import Array, Record
from export.harness import Model

SHORTEST_STRETCH_S = 15.0
STEADY_CHANGE = 0.15
"""The most that the log interval may change from beat to beat. A missed or false beat is more."""
LEAST_MEAN_CONFIDENCE = 0.85
LEAST_FUSED_CONFIDENCE = 0.7
"""For the whole-record models, whose score is a mean over leads that may not show the fetus."""
MOST_PHASE_LOCKING = 0.7
"""Beats that keep their place in the mother's cycle may be her own waves."""
MARGIN_S = 0.1
WARM_UP_S = 60.0


def model_labelled(model: Model, record: Record) -> Iterator[Record]:
    """Stretches of about a minute at most, in which the rhythm is steady, sure and not hers."""
    # A streaming decoder learns the beat as it goes, so it hears the start twice.
    warm_up = 0 if model.detector.view.whole_record else round(WARM_UP_S * record.fs)
    heard = record.signal[:warm_up]
    found, start_s = model.detect([heard, record.signal], record.fs), len(heard) / record.fs
    kept = found.time_s > start_s + 0.5
    beats_s, confidence = found.time_s[kept] - start_s, found.confidence[kept]
    maternal_s = found.maternal_time_s[found.maternal_time_s >= start_s] - start_s
    source = f"{MODEL_LABELLED} by {model.detector.name}"
    labelled = replace(
        record,
        fetal_beats=np.rint(beats_s * record.fs),
        maternal_beats=np.rint(maternal_s * record.fs) if len(maternal_s) else None,
        label_sources={"fetal": source, "maternal": source},
    )
    least = LEAST_MEAN_CONFIDENCE if warm_up else LEAST_FUSED_CONFIDENCE
    for run in _steady_runs(beats_s):
        sure = confidence[run].mean() >= least
        if sure and _phase_locking(beats_s[run], maternal_s) <= MOST_PHASE_LOCKING:
            yield excerpt(labelled, beats_s[run[0]] - MARGIN_S, np.ptp(beats_s[run]) + 2 * MARGIN_S)


def _steady_runs(beats_s: Array) -> Iterator[Array]:
    """Beat numbers. The beats next to a break are left out, as one of them is likely wrong."""
    unsteady = np.flatnonzero(np.abs(np.diff(np.log(np.diff(beats_s)))) > STEADY_CHANGE) + 1
    for whole in np.split(np.arange(len(beats_s)), unsteady):
        run = whole[2:-1]
        if len(run) and (length_s := np.ptp(beats_s[run])) >= SHORTEST_STRETCH_S:
            yield from np.array_split(run, max(round(length_s / STRETCH_S), 1))


def _phase_locking(beats_s: Array, maternal_s: Array) -> float:
    """0 to 1: how closely the beats keep to one, two or three even places in her cycle."""
    if len(maternal_s) < 2:
        return 0.0
    inside = beats_s[(beats_s > maternal_s[0]) & (beats_s < maternal_s[-1])]
    if not len(inside):
        return 0.0
    cycles = np.interp(inside, maternal_s, np.arange(len(maternal_s)))
    return float(np.abs(np.exp(2j * np.pi * np.outer([1, 2, 3], cycles)).mean(axis=1)).max())
