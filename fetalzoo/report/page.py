"""The HTML report: one file, with its data, style and script inside."""

from __future__ import annotations

import base64
import hashlib
import math
from collections.abc import Sequence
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
from fetalzoo.report.excerpts import BAND_HZ, EXCERPT_S, Excerpts
from fetalzoo.summary import Summary
from zoo.rates import RATE_HZ
from zoo.waveform import AverageBeat

TRACE_HZ = 250.0


def write_page(
    path: Path,
    *,
    name: str,
    description: str,
    leads: Sequence[str],
    detection: Detection,
    summary: Summary,
    recorded: Excerpts,
    cancelled: Excerpts,
    average: AverageBeat,
) -> None:
    rates = detection.rates
    data = {
        "duration_s": summary.duration_s,
        "leads": leads,
        "rate_hz": RATE_HZ,
        "fhr": _packed(10 * rates.fhr_bpm, "<u2"),
        "mhr": _packed(10 * rates.mhr_bpm, "<u2"),
        "quality": _packed(100 * rates.quality, "u1"),
        "fetal_ms": _packed(1000 * detection.time_s, "<u4"),
        "maternal_ms": _packed(1000 * detection.maternal_time_s, "<u4"),
        "trace_hz": TRACE_HZ,
        "excerpts": _excerpts(recorded, cancelled),
        "average": _average(average),
    }
    script = _asset("page.js")
    page = Template(_asset("page.html")).substitute(
        name=escape(name),
        description=escape(description),
        summary=_summary(summary),
        trace_note=_trace_note(recorded, summary.duration_s),
        average_note=_average_note(average),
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


def _excerpts(recorded: Excerpts, cancelled: Excerpts) -> list[dict[str, Any]]:
    return [
        {
            "start_s": start / recorded.fs,
            "end_s": end / recorded.fs,
            "recorded": _leads(recorded, index),
            "cancelled": _leads(cancelled, index),
        }
        for index, (start, end) in enumerate(recorded.spans)
    ]


def _leads(excerpts: Excerpts, index: int) -> list[str]:
    signal = resample(excerpts.signal(index), excerpts.fs, TRACE_HZ)
    return [_packed(lead / (np.abs(lead).max() or 1.0) * 32767, "<i2") for lead in signal.T]


def _average(average: AverageBeat) -> dict[str, Any]:
    if not average.beats:
        return {"leads": []}
    return {
        "span_ms": 1000 * average.time_s[[0, -1]],
        "leads": [[float(f"{value:.4g}") for value in lead] for lead in average.signal.T],
    }


def _average_note(average: AverageBeat) -> str:
    if not average.beats:
        return "There are no fetal beats to average."
    return f"From {average.beats:,} beats, with the mother's ECG removed, in the file's units."


def _summary(summary: Summary) -> str:
    figures = (
        ("Mean fetal rate", summary.mean_fhr_bpm, "{:.0f} bpm", f"{summary.beats:,} beats found"),
        ("Variability", summary.sd_fhr_bpm, "{:.1f} bpm", "SD of the fetal rate"),
        ("Short-term variation", summary.short_term_variation_ms, "{:.1f} ms", "3.75 s epochs"),
        ("Signal loss", summary.signal_loss_percent, "{:.1f}%", "time with no fetal rate"),
        ("Mean maternal rate", summary.mean_mhr_bpm, "{:.0f} bpm", "where one is shown"),
    )
    return "".join(
        f"<div><dt>{title}</dt><dd>{'none' if math.isnan(value) else form.format(value)}"
        f"<small>{note}</small></dd></div>"
        for title, value, form, note in figures
    )


def _trace_note(excerpts: Excerpts, duration_s: float) -> str:
    note = f"Filtered to {BAND_HZ[0]:g}-{BAND_HZ[1]:g} Hz; each lead is scaled to fit."
    kept_s = sum(end - start for start, end in excerpts.spans) / excerpts.fs
    if kept_s < duration_s:
        note += (
            f" To stay small, this page holds the signal as {len(excerpts.spans)} evenly spread "
            f"excerpts of {EXCERPT_S:g} s, and shows the nearest. The rates are complete."
        )
    return note
