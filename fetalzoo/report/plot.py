"""A picture of the leads with their beats, over the whole recording's rates."""

from __future__ import annotations

import warnings
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from export.harness import Detection
from fetalzoo.intervals import Intervals, classify_intervals
from fetalzoo.report.contractions import Contractions
from fetalzoo.report.leads import ShownLeads

FETAL, MATERNAL, INK = "#0b5cad", "#b4530a", "#1d2530"
IRREGULAR, LOST = "#9c2fb3", "#6f7885"
MOST_LEADS = 8


def draw_figure(
    detection: Detection,
    title: str = "",
    leads: ShownLeads | None = None,
    contractions: Contractions | None = None,
) -> Figure:
    count = min(len(leads.names), MOST_LEADS) if leads else 0
    if leads and count < len(leads.names):
        title = f"{title} (the first {count} of {len(leads.names)} leads)"
    heights = [0.6 + 0.9 * count] * bool(leads) + [2.6] + [1.0] * bool(contractions)
    figure = Figure(figsize=(12, sum(heights) + 1), layout="constrained")
    rows = figure.subplots(len(heights), height_ratios=heights, squeeze=False)[:, 0]
    rows[0].set_title(title, loc="left", parse_math=False)

    intervals, time_s = classify_intervals(detection), detection.rates.time_s
    end_s = time_s.max(initial=0) + 0.25
    unit, unit_s = ("h", 3600) if end_s > 3 * 3600 else ("min", 60) if end_s > 600 else ("s", 1)
    rates = rows[1 if leads else 0]
    _draw_rates(rates, detection, intervals, unit_s)
    rates.set_xlim(0, end_s / unit_s)
    rows[-1].set_xlabel(f"time ({unit})" + "; the shaded part is drawn above" * bool(leads))
    if leads:
        _draw_leads(rows[0], leads, count, detection, intervals)
        start_s, stop_s = rows[0].get_xlim()
        rates.axvspan(start_s / unit_s, stop_s / unit_s, color=FETAL, alpha=0.08)
    if contractions:
        rows[-1].sharex(rates)
        rows[-1].plot(time_s / unit_s, contractions.values, color=INK, lw=1)
        rows[-1].set_ylim(contractions.limits)
        rows[-1].set_ylabel(f"{contractions.name[:16]}\n{contractions.unit}", parse_math=False)
    return figure


def write_plot(path: Path, figure: Figure) -> None:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in a script the font lacks
        figure.savefig(path, dpi=110)


def _draw_leads(
    axes: Axes, leads: ShownLeads, count: int, detection: Detection, intervals: Intervals
) -> None:
    signal = leads.middle.signal(0)[:, :count]
    time_s = np.arange(*leads.middle.spans[0]) / leads.middle.fs
    peaks = np.abs(signal).max(axis=0)
    levels = -np.arange(count)
    axes.plot(time_s, 0.5 * signal / np.where(peaks > 0, peaks, 1) + levels, color=INK, lw=0.7)
    bottom = levels[-1] - 0.55
    early_s = detection.time_s[1:][intervals.early]
    for name, beats_s, colour, height in (
        ("fetal beat", np.setdiff1d(detection.time_s, early_s), FETAL, 0.8),
        ("early beat", early_s, IRREGULAR, 0.8),
        ("maternal beat", detection.maternal_time_s, MATERNAL, 0.63),
    ):
        shown = beats_s[(beats_s >= time_s[0]) & (beats_s <= time_s[-1])]
        if len(shown):
            axes.vlines(shown, bottom, height, color=colour, alpha=0.16, lw=3, zorder=0)
            axes.plot(shown, np.full(len(shown), height), "v", color=colour, ms=6, label=name)
            _legend(axes)
    labels = [
        f"{name[:20]}\n±{float(f'{peak:.2g}'):g} {unit}".rstrip()
        for name, peak, unit in zip(leads.names, peaks, leads.units, strict=False)
    ]
    axes.set_yticks(levels, labels, parse_math=False)
    axes.set(xlim=(time_s[0], time_s[-1]), ylim=(bottom, 0.95), xlabel="time (s)")
    axes.ticklabel_format(axis="x", useOffset=False)


def _draw_rates(axes: Axes, detection: Detection, intervals: Intervals, unit_s: int) -> None:
    rates = detection.rates
    time = rates.time_s / unit_s
    axes.plot(time, rates.fhr_bpm, color=FETAL, lw=1, label="fetal", zorder=3)
    axes.plot(time, rates.mhr_bpm, color=MATERNAL, lw=1, label="maternal")
    no_rate = np.isnan(rates.fhr_bpm)
    irregular = intervals.explain(rates)
    ends, starts = (part / unit_s for part in (detection.time_s[1:], detection.time_s[:-1]))
    for name, times, bpm, marker, colour in (
        ("early beat", ends[intervals.early], 238, "v", IRREGULAR),
        ("pause", (starts + ends)[intervals.pause] / 2, 228, "_", IRREGULAR),
        ("no rate: irregular", time[irregular], 44, "|", IRREGULAR),
        ("no rate: signal lost", time[no_rate & ~irregular], 35, "|", LOST),
    ):
        if len(times):
            axes.plot(times, np.full(len(times), bpm), marker, color=colour, ms=5, label=name)
    axes.set(ylim=(30, 245), yticks=range(30, 241, 30), ylabel="heart rate (bpm)")
    axes.grid(color="#e6b0b0", lw=0.5)
    _legend(axes)


def _legend(axes: Axes) -> None:
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=6, frameon=False, borderaxespad=0)
