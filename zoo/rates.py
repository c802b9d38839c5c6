"""Heart rates at 4 Hz from beats, shown only where the beats earn trust."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from typing import TYPE_CHECKING

import numpy as np

from data_prep.record import Array
from data_prep.signal.lead_off import LeadOffDetector
from zoo.decoders.base import TIE_BREAK_S, Beats, Trust

if TYPE_CHECKING:
    import pandas as pd

RATE_HZ = 4
SHORTEST_S = 0.22 + TIE_BREAK_S
LONGEST_S = 1.6 + TIE_BREAK_S
STEADY_CHANGE = 1.12
"""An interval is steady within this ratio of the one before, or of the median of three before."""
MATERNAL_STEADY_CHANGE = 1.25
QUALITY_STEP = 0.25
"""How far each beat pulls the quality towards its confidence, or towards 0 if it is unsteady."""
TRUSTED_QUALITY = 0.55
SLOW_S = 0.6 + TIE_BREAK_S
SLOW_TRUSTED_QUALITY = 0.7
"""A slow fetal rate may be every other beat, or the mother: it needs more."""
FETAL_TRUST = Trust(QUALITY_STEP, TRUSTED_QUALITY, SLOW_TRUSTED_QUALITY)
MATERNAL_TRUST = Trust(QUALITY_STEP, TRUSTED_QUALITY, TRUSTED_QUALITY)
COINCIDENT_S = 0.04 + TIE_BREAK_S
COINCIDENT_BEATS = 6
"""So many fetal beats in a row on top of maternal ones may be the mother's: show no rate."""


@dataclass(frozen=True, eq=False)
class Rates:
    """Each rate is that of the beat interval around its time; NaN where it is not trusted."""

    time_s: Array
    fhr_bpm: Array
    mhr_bpm: Array
    quality: Array
    """0 to 1: how confident and steady the last few fetal beats were."""
    maternal_quality: Array = field(default_factory=lambda: np.empty(0))
    """0 to 1: how steady the last few maternal beats were. NaN if it is left out."""
    leads_off: Array = field(default_factory=lambda: np.empty((0, 0), bool))
    """(times, leads): true where a lead is missing or flat."""

    def __post_init__(self) -> None:
        count = len(self.time_s)
        if count and not len(self.maternal_quality):
            object.__setattr__(self, "maternal_quality", np.full(count, np.nan))
        if count and not len(self.leads_off):
            object.__setattr__(self, "leads_off", np.empty((count, 0), bool))

    def to_dataframe(self) -> pd.DataFrame:
        """A row for each time. Its `leads_off` is how many are."""
        import pandas as pd

        return pd.DataFrame(vars(self) | {"leads_off": self.leads_off.sum(axis=1)})

    @staticmethod
    def join(parts: Sequence[Rates]) -> Rates:
        filled = [part for part in parts if len(part.time_s)]
        if len(filled) < 2:
            return (filled or parts or [_NO_RATES])[0]
        return Rates(*(np.concatenate([getattr(p, f.name) for p in filled]) for f in fields(Rates)))


_NO_RATES = Rates(*np.empty((4, 0)))


class _Heart:
    """Recent beats, each with the rate and quality of the interval that it ends."""

    def __init__(
        self, steady_change: float, trust: Trust, lead_off: LeadOffDetector | None
    ) -> None:
        self._lead_off = lead_off
        self.times_s = [-math.inf]
        self._readings = [(math.nan, 0.0)]
        self._intervals: list[float] = []
        self._quality = 0.0
        self._steady_change = steady_change
        self._trust = trust

    def add(self, time_s: float, confidence: float, doubted: bool = False) -> None:
        interval = time_s - self.times_s[-1]
        steady = False
        if interval > LONGEST_S:
            self._intervals, self._quality = [], 0.0
        elif self._lead_off and self._lead_off.gap_between(self.times_s[-1], time_s):
            # A short gap hides this interval, and says nothing against the beats around it.
            self.times_s.append(time_s)
            self._readings.append((math.nan, 0.0))
            return
        else:
            before = self._intervals or [interval]
            steady = interval >= SHORTEST_S and any(
                1 / self._steady_change < interval / usual < self._steady_change
                for usual in (before[-1], sorted(before)[len(before) // 2])
            )
            self._intervals = [*self._intervals[-2:], interval]
            self._quality += self._trust.step * (confidence * steady - self._quality)
        needed = self._trust.slow_quality if interval > SLOW_S else self._trust.quality
        trusted = steady and not doubted and self._quality >= needed
        self.times_s.append(time_s)
        self._readings.append((60 / interval if trusted else math.nan, self._quality))

    def known_until_s(self, final_s: float) -> float:
        return final_s if final_s - self.times_s[-1] > LONGEST_S else self.times_s[-1]

    def read(self, times_s: list[float]) -> list[tuple[float, float]]:
        """Rate and quality at rising times. Beats that no later time needs are dropped."""
        readings = [*self._readings, (math.nan, 0.0)]
        found = [readings[bisect_right(self.times_s, time_s)] for time_s in times_s]
        spent = bisect_right(self.times_s, times_s[-1]) - 1
        del self.times_s[:spent], self._readings[:spent]
        return found


class RateTracker:
    """Turns the beats of one recording into rates, as soon as each is certain."""

    def __init__(self, lead_off: LeadOffDetector | None = None, trust: Trust | None = None) -> None:
        self._lead_off = lead_off
        self._fetus = _Heart(STEADY_CHANGE, trust or FETAL_TRUST, lead_off)
        self._mother = _Heart(MATERNAL_STEADY_CHANGE, MATERNAL_TRUST, lead_off)
        n_leads = lead_off.n_leads if lead_off else 0
        self.no_rates = replace(_NO_RATES, leads_off=np.empty((0, n_leads), bool))
        self._coincident = 0
        self._sent = 0

    def push(self, beats: Beats) -> Rates:
        for time_s in beats.maternal_s.tolist():
            self._mother.add(time_s, 1.0)
        maternal_s = self._mother.times_s
        for time_s, confidence in zip(
            beats.fetal_s.tolist(), beats.confidence.tolist(), strict=True
        ):
            near = bisect_left(maternal_s, time_s - COINCIDENT_S)
            on_mother = near < len(maternal_s) and maternal_s[near] < time_s + COINCIDENT_S
            self._coincident = (self._coincident + 1) * on_mother
            self._fetus.add(time_s, confidence, self._coincident >= COINCIDENT_BEATS)
        hearts = (self._fetus, self._mother)
        return self._until(min(beats.final_s, *(h.known_until_s(beats.final_s) for h in hearts)))

    def flush(self, duration_s: float) -> Rates:
        return self._until(duration_s)

    def _until(self, end_s: float) -> Rates:
        end = math.ceil(end_s * RATE_HZ)
        if end <= self._sent:
            return self.no_rates
        times_s = [index / RATE_HZ for index in range(self._sent, end)]
        self._sent = end
        fetal, maternal = np.array(self._fetus.read(times_s)), np.array(self._mother.read(times_s))
        rates = Rates(np.array(times_s), fetal[:, 0], maternal[:, 0], fetal[:, 1], maternal[:, 1])
        if self._lead_off:
            rates = replace(rates, leads_off=self._lead_off.leads_off(rates.time_s))
            self._lead_off.forget(times_s[-1] - LONGEST_S)
        return rates
