"""One case's detection against its truth."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from data_prep.record import Array
from export.monitor import Detection
from fetalzoo.stress_testing.situations import Case
from zoo.rates import RATE_HZ
from zoo.scoring import TOLERANCE_S, Score, reference_rate, rr_error_ms, score_beats

RIGHT_WITHIN = 0.1
SLOW_BPM = 110


@dataclass(frozen=True, eq=False)
class CaseScore:
    row: str
    record: str
    source: str
    """Either "real" or "simulated"."""
    seen: tuple[str, ...] | None
    """What it was made from that the model has learnt from. None if that cannot be known."""
    duration_s: float
    beats: Score
    rr_error_ms: float
    time_s: Array = field(repr=False)
    true_bpm: Array = field(repr=False)
    """0 where no rate should be shown, and NaN where the truth is unknown."""
    shown_bpm: Array = field(repr=False)
    maternal_bpm: Array = field(repr=False)
    events: dict[str, float]
    """The figures of a stop, of gaps or of spikes."""

    def verdicts(self, slow_only: bool = False) -> Array:
        """(3, times): whether the rate is right, wrong or not shown, where the truth is known."""
        counted = np.isfinite(self.true_bpm)
        if slow_only:
            counted &= (self.true_bpm > 0) & (self.true_bpm < SLOW_BPM)
        right, shown = _is_right(self.true_bpm, self.shown_bpm), np.isfinite(self.shown_bpm)
        return np.asarray(np.array([right, shown & ~right, ~shown]) & counted)


def score_case(
    case: Case, found: Detection, row: str, record: str, source: str, seen: tuple[str, ...] | None
) -> CaseScore:
    time_s, shown_bpm = found.rates.time_s, found.rates.fhr_bpm
    duration_s = len(case.signal) / case.fs
    true_bpm = reference_rate(case.beats_s, time_s)
    events: dict[str, float] = {}
    if (stop_s := case.no_fetus_from_s) is not None:
        true_bpm[time_s >= stop_s] = 0
        if len(case.beats_s):
            last_s = time_s[np.isfinite(shown_bpm)].max(initial=-math.inf) + 1 / RATE_HZ
            events["rate_gone_s"] = max(float(last_s) - stop_s, 0.0)
    if case.gaps_s:
        for start_s, end_s in case.gaps_s:
            # The interval across a gap is no beat interval.
            before_s = case.beats_s[case.beats_s < start_s].max(initial=start_s - duration_s)
            after_s = case.beats_s[case.beats_s >= end_s].min(initial=duration_s)
            true_bpm[(time_s >= before_s) & (time_s < after_s)] = np.nan
        true_bpm[_inside(time_s, case.gaps_s)] = 0
        beats_s = np.concatenate([found.time_s, found.maternal_time_s])
        rates = np.isfinite([shown_bpm, found.rates.mhr_bpm])
        events["beats_in_gaps"] = int(_inside(beats_s, case.gaps_s).sum())
        events["rates_in_gaps"] = int((rates & _inside(time_s, case.gaps_s)).sum())
    if ends_s := [*(end_s for _, end_s in case.gaps_s), *case.spikes_s]:
        right_s = time_s[_is_right(true_bpm, shown_bpm)]
        waits_s = [right_s[right_s >= end_s].min(initial=duration_s) - end_s for end_s in ends_s]
        events["recovery_s"] = float(max(waits_s))
    return CaseScore(
        row,
        record,
        source,
        seen,
        duration_s,
        score_beats(case.beats_s, found.time_s),
        rr_error_ms(case.beats_s, found.time_s),
        time_s,
        true_bpm,
        shown_bpm,
        reference_rate(case.maternal_s, time_s),
        events,
    )


def _is_right(true_bpm: Array, shown_bpm: Array) -> Array:
    return np.asarray(np.abs(shown_bpm - true_bpm) <= RIGHT_WITHIN * true_bpm)


def _inside(times_s: Array, gaps_s: tuple[tuple[float, float], ...]) -> Array:
    """Further in than a beat at a gap's edge could be placed."""
    starts_s, ends_s = np.transpose(gaps_s)
    after, before = times_s[:, None] - starts_s, ends_s - times_s[:, None]
    return np.asarray((np.minimum(after, before) > TOLERANCE_S).any(axis=1))
