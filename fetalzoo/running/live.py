"""Sample rows in, JSON lines out."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from data_prep.errors import InputError
from data_prep.formats import Recording
from data_prep.record import Array
from export.harness import Model, Update
from export.monitor import MIN_DURATION_S
from fetalzoo.console import to_json, warn
from fetalzoo.running.advice import Tally, rate_advice


def live_lines(model: Model, recording: Recording) -> Iterator[str]:
    """The lines for what each block makes final."""
    monitor, tally = model.stream(recording.fs), Tally(recording)
    shows_rate = False
    for block in tally.watch(recording.arriving()):
        if not (update := monitor.push(block)).empty:
            shows_rate = shows_rate or bool(np.isfinite(update.rates.fhr_bpm).any())
            yield _lines(update)
    if monitor.duration_s < MIN_DURATION_S:
        raise InputError(
            f"The input ended after {monitor.duration_s:.3g} s. Give at least "
            f"{MIN_DURATION_S:g} s, as one row of numbers for each sample."
        )
    yield _lines(update := monitor.flush())
    if monitor.flat:
        raise InputError("Every lead was flat or missing. Check the electrodes and the columns.")
    shows_rate = shows_rate or bool(np.isfinite(update.rates.fhr_bpm).any())
    if model.detector.target(model.detector.view) == "fetal":
        for note in rate_advice(tally, shows_rate):
            warn(note)


def _lines(update: Update) -> str:
    rates = update.rates
    events = [
        *_events(
            "beat",
            time_s=update.time_s.round(4),
            sample=update.sample,
            confidence=update.confidence.astype(float).round(3),
        ),
        *_events("maternal_beat", time_s=update.maternal_time_s.round(4)),
        *_events(
            "rate",
            time_s=rates.time_s,
            fhr_bpm=rates.fhr_bpm.round(1),
            mhr_bpm=rates.mhr_bpm.round(1),
            quality=rates.quality.round(2),
            maternal_quality=rates.maternal_quality.round(2),
            leads_off=rates.leads_off,
        ),
    ]
    events.sort(key=lambda event: event["time_s"])
    return "".join(f"{to_json(event)}\n" for event in events)


def _events(kind: str, **columns: Array) -> Iterator[dict[str, Any]]:
    for row in zip(*(column.tolist() for column in columns.values()), strict=True):
        yield {"type": kind, **dict(zip(columns, row, strict=True))}
