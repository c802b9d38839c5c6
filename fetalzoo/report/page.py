"""The HTML report: one file, with its data, style and script inside."""

from __future__ import annotations

import base64
import hashlib
from html import escape
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any

import numpy as np

from data_prep.record import Array
from data_prep.signal.resample import resample
from export.harness import Detection
from fetalzoo.console import to_json
from fetalzoo.intervals import classify_intervals
from fetalzoo.report.cards import summary_cards
from fetalzoo.report.contractions import Contractions
from fetalzoo.report.excerpts import BAND_HZ, EXCERPT_S, Excerpts
from fetalzoo.report.leads import ShownLeads
from fetalzoo.summary import Summary
from zoo.rates import RATE_HZ

TRACE_HZ = 250.0
SCRIPTS = ("data.js", "drawing.js", "ctg.js", "charts.js")
_FULL_SCALE = 32767
_IRREGULAR = 1
"""Stands for a fetal rate that is missing because the rhythm is irregular; 0 is a lost one."""


def write_page(
    path: Path,
    *,
    name: str,
    description: str,
    detection: Detection,
    summary: Summary,
    leads: ShownLeads | None = None,
    contractions: Contractions | None = None,
) -> None:
    data = {
        "duration_s": summary.duration_s,
        **_rates_and_beats(detection),
        "contractions": contractions and _contractions(contractions),
        "signal": leads and _signal(leads),
    }
    script = "\n".join(map(_asset, SCRIPTS))
    page = Template(_asset("page.html")).substitute(
        name=escape(name),
        description=escape(description),
        summary=summary_cards(summary),
        trace_note=_trace_note(leads.recorded, summary.duration_s) if leads else "",
        average_note=_average_note(leads, summary) if leads else "",
        # With no "<" in it, no name can end the element.
        data=to_json(data).replace("<", "\\u003c"),
        style=_asset("page.css"),
        script=script,
        script_hash=f"sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}",
    )
    path.write_text(page, encoding="utf-8", errors="replace")


def _asset(name: str) -> str:
    return files("fetalzoo.report").joinpath(name).read_text(encoding="utf-8")


def _packed(values: Array, dtype: str) -> str:
    return base64.b64encode(np.rint(np.nan_to_num(values)).astype(dtype).tobytes()).decode()


def _rates_and_beats(detection: Detection) -> dict[str, Any]:
    rates, intervals = detection.rates, classify_intervals(detection)
    irregular = intervals.explain(rates)
    beats_ms = 1000 * detection.time_s
    return {
        "rate_hz": RATE_HZ,
        "fhr": _packed(np.where(irregular, _IRREGULAR, 10 * rates.fhr_bpm), "<u2"),
        "mhr": _packed(10 * rates.mhr_bpm, "<u2"),
        "quality": _packed(100 * rates.quality, "u1"),
        "fetal_ms": _packed(beats_ms, "<u4"),
        "maternal_ms": _packed(1000 * detection.maternal_time_s, "<u4"),
        "early_ms": _packed(beats_ms[1:][intervals.early], "<u4"),
        "pause_ms": _packed(beats_ms[:-1][intervals.pause], "<u4"),
        "skipped_ms": _packed(beats_ms[:-1][intervals.skipped], "<u4"),
    }


def _contractions(contractions: Contractions) -> dict[str, Any]:
    low, high = contractions.limits
    return {
        "name": contractions.name,
        "unit": contractions.unit,
        "limits": [low, high],
        "values": _packed(1 + 1000 * (contractions.values - low) / (high - low), "<u2"),
    }


def _signal(leads: ShownLeads) -> dict[str, Any]:
    average, fs = leads.extractor.average(), leads.recorded.fs
    beat = average.signal.T if average.beats else average.signal[:0]
    return {
        "names": leads.names,
        "units": leads.units,
        "trace_hz": TRACE_HZ,
        "excerpts": [
            {
                "start_s": start / fs,
                "end_s": end / fs,
                "recorded": _excerpt(leads.recorded, index),
                "cancelled": _excerpt(leads.cancelled, index),
            }
            for index, (start, end) in enumerate(leads.recorded.spans)
        ],
        "average_ms": 1000 * average.time_s[[0, -1]],
        "averages": [[float(f"{value:.4g}") for value in lead] for lead in beat],
    }


def _excerpt(excerpts: Excerpts, index: int) -> list[dict[str, Any]]:
    signal = resample(excerpts.signal(index), excerpts.fs, TRACE_HZ)
    steps = (np.abs(lead).max() / _FULL_SCALE or 1.0 for lead in signal.T)
    return [
        {"step": step, "values": _packed(lead / step, "<i2")}
        for lead, step in zip(signal.T, steps, strict=True)
    ]


def _average_note(leads: ShownLeads, summary: Summary) -> str:
    beats = leads.extractor.average().beats
    if not beats:
        return "There are no fetal beats to average."
    note = f"From {beats:,} beats, with the mother's ECG and mains removed."
    if np.isnan(summary.mean_fhr_bpm):
        note += " They gave too little rate to trust, so this may not be a fetal beat at all."
    return note + " The file states no unit." * (not any(leads.units))


def _trace_note(excerpts: Excerpts, duration_s: float) -> str:
    note = f"Filtered to {BAND_HZ[0]:g}-{BAND_HZ[1]:g} Hz; each lead has its own scale bar."
    if len(excerpts.spans) > 1 or excerpts.spans[0][1] < (duration_s - 1) * excerpts.fs:
        note += (
            f" To stay small, this page holds the signal as {len(excerpts.spans)} evenly spread "
            f"excerpts of {EXCERPT_S:g} s, and shows the nearest. The rates are complete."
        )
    return note
