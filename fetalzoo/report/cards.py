"""The summary as the cards at the top of the page."""

from __future__ import annotations

import math

from fetalzoo.summary import LEAST_MEAN_S, LEAST_RHYTHM_S, LEAST_VARIABILITY_S, Summary, needed_s


def summary_cards(summary: Summary) -> str:
    def card(title: str, value: float | None, form: str, basis_s: float, least_s: float) -> str:
        needed = needed_s(least_s, summary.duration_s)
        if value is not None and not math.isnan(value):
            share = 100 * basis_s / summary.duration_s
            return _card(title, form.format(value), f"from {_length(basis_s)} ({share:.0f}%)")
        if basis_s >= needed:
            return _card(title, "withheld", "the beats are timed too coarsely")
        return _card(title, "withheld", f"has {_length(basis_s)}, needs {_length(needed)}")

    s = summary
    fhr, steps = s.fhr_basis_s, s.short_term_variation_basis_s
    skipped = f" <span>and {s.skipped_beats:,} skipped</span>" if s.skipped_beats else ""
    return "".join(
        [
            card("Mean fetal rate", s.mean_fhr_bpm, "{:.0f} bpm", fhr, LEAST_MEAN_S),
            card("SD of the fetal rate", s.sd_fhr_bpm, "{:.1f} bpm", fhr, LEAST_VARIABILITY_S),
            card(
                "Short-term variation",
                s.short_term_variation_ms,
                "{:.1f} ms",
                steps,
                LEAST_VARIABILITY_S,
            ),
            card("RMSSD", s.rmssd_ms, "{:.1f} ms", s.hrv_basis_s, LEAST_VARIABILITY_S),
            card("SDNN", s.sdnn_ms, "{:.1f} ms", s.hrv_basis_s, LEAST_VARIABILITY_S),
            card("Mean maternal rate", s.mean_mhr_bpm, "{:.0f} bpm", s.mhr_basis_s, LEAST_MEAN_S),
            card(
                "Early beats",
                s.early_beats,
                f"{{:,}} <span>of {s.beats:,}</span>",
                s.rhythm_basis_s,
                LEAST_RHYTHM_S,
            ),
            card("Pauses", s.pauses, "{:,}" + skipped, s.rhythm_basis_s, LEAST_RHYTHM_S),
            _card("Irregular rhythm", f"{s.irregular_percent:.1f}%", "clear beats, but no rate"),
            _card("Signal lost", f"{s.lost_percent:.1f}%", "no rate for another reason"),
        ]
    )


def _card(title: str, value: str, note: str) -> str:
    kind = ' class="withheld"' if value == "withheld" else ""
    return f"<div><dt>{title}</dt><dd{kind}>{value}<small>{note}</small></dd></div>"


def _length(seconds: float) -> str:
    if seconds < 120:
        return f"{math.floor(seconds)} s"
    return f"{seconds / 60:.1f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"
