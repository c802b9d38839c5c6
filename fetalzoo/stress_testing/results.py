"""A stress test's figures: for each case, for each row, and for the slow fetus as a whole."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from statistics import fmean, median
from typing import Any

import numpy as np

from data_prep.atomic import atomic_path
from fetalzoo.console import to_json
from fetalzoo.stress_testing.scores import CaseScore
from fetalzoo.stress_testing.situations import CTG, DECELERATION, SITUATIONS, SLOW
from fetalzoo.stress_testing.table import format_stress_test
from zoo.rates import RATE_HZ

VERDICTS = ("right", "wrong", "none")


@dataclass(frozen=True, eq=False, repr=False)
class StressTest:
    model: str
    runtime: str | None
    """None for a function."""
    cases: list[CaseScore]
    failed: dict[str, str] = field(default_factory=dict)
    """Files that could not be read and cases that could not be run, with the reason."""
    left_out: dict[str, str] = field(default_factory=dict)

    @property
    def by_row(self) -> dict[str, list[CaseScore]]:
        rows = {row.name: [c for c in self.cases if c.row == row.name] for row in SITUATIONS}
        return {name: cases for name, cases in rows.items() if cases}

    @property
    def rows(self) -> dict[str, dict[str, Any]]:
        return {name: _row_figures(cases) for name, cases in self.by_row.items()}

    @property
    def under_110(self) -> dict[str, Any]:
        """The slow steady rates and the decelerations together: real ones, if there are any."""
        names = [SLOW.name, CTG.name if CTG.name in self.by_row else DECELERATION.name]
        cases = [case for case in self.cases if case.row in names]
        return {"rows": [name for name in names if name in self.by_row], **_shares(cases, True)}

    @property
    def seen(self) -> list[str]:
        """The records and traces that the model has learnt from."""
        return sorted({name for case in self.cases for name in case.seen or ()})

    def to_json(self) -> dict[str, Any]:
        return {
            "model": self.model,
            "runtime": self.runtime,
            "rows": self.rows,
            "under_110": self.under_110,
            "seen": self.seen,
            "cases": [_case_figures(case) for case in self.cases],
            "failed": self.failed,
            "left_out": self.left_out,
        }

    def write(self, folder: Path) -> None:
        """stress.json, a picture for each row, and an overview."""
        from fetalzoo.stress_testing.plots import write_plots

        with atomic_path(folder / "stress.json") as path:
            path.write_text(to_json(self.to_json(), indent=1) + "\n", encoding="utf-8")
        write_plots(self.model, self.by_row, folder)

    def __repr__(self) -> str:
        return format_stress_test(self.to_json())


def _case_figures(case: CaseScore) -> dict[str, Any]:
    return {
        **{key: getattr(case, key) for key in ("row", "record", "source", "seen", "rr_error_ms")},
        **{key: getattr(case.beats, key) for key in ("tp", "fp", "fn", "f1")},
        **_shares([case]),
        "under_110": _shares([case], slow_only=True),
        **case.events,
    }


def _row_figures(cases: Sequence[CaseScore]) -> dict[str, Any]:
    known = [case.seen for case in cases if case.seen is not None]
    with_fetus = [case for case in cases if case.beats.tp + case.beats.fn]
    figures = {
        "source": " and ".join(sorted({case.source for case in cases})),
        "cases": len(cases),
        "seen": sum(map(bool, known)) if known else None,
        "f1": _mean(case.beats.f1 for case in with_fetus),
        "rr_error_ms": _mean(case.rr_error_ms for case in cases),
        **_shares(cases),
        "under_110": _shares(cases, slow_only=True),
    }
    if not with_fetus:
        worst = max(cases, key=lambda case: (_shares([case])["wrong"], case.beats.fp))
        hours = sum(case.duration_s for case in cases) / 3600
        figures["worst_record"] = worst.record
        figures["worst_wrong"] = _shares([worst])["wrong"]
        figures["beats_per_hour"] = sum(case.beats.fp for case in cases) / hours
    for event in cases[0].events:
        values = [case.events[event] for case in cases]
        timed = event.endswith("_s")
        figures[event] = {"median": median(values), "worst": max(values)} if timed else sum(values)
    return figures


def _shares(cases: Sequence[CaseScore], slow_only: bool = False) -> dict[str, float]:
    """In % of the time at which the truth is known, which is `seconds`."""
    counts = sum((case.verdicts(slow_only).sum(axis=1) for case in cases), np.zeros(3)).tolist()
    shares = (100 * count / sum(counts) if any(counts) else math.nan for count in counts)
    return {"seconds": sum(counts) / RATE_HZ, **dict(zip(VERDICTS, shares, strict=True))}


def _mean(values: Iterable[float]) -> float:
    known = [value for value in values if not math.isnan(value)]
    return fmean(known) if known else math.nan
