"""A stress test's JSON as text."""

from __future__ import annotations

import textwrap
from typing import Any

from fetalzoo.console import format_table
from fetalzoo.stress_testing.situations import CTG, DECELERATION

COLUMNS = {
    "source": "source",
    "cases": "cases",
    "seen": "seen",
    "f1": "F1",
    "rr_error_ms": "RR ms",
    "right": "right",
    "wrong": "wrong",
    "none": "none",
}
LISTED_NAMES = 60


def format_stress_test(test: dict[str, Any]) -> str:
    rows = [
        [name, *(row[key] for key in COLUMNS), remark(name, row)]
        for name, row in test["rows"].items()
    ]
    notes = [
        "Right, wrong and none are the % of the time with a rate within 10% of the truth, with "
        "another, and with no rate. Where there is no fetus or no signal, any rate is wrong."
    ]
    if (slow := test["under_110"])["seconds"]:
        notes.append(
            f"Under 110 bpm, in {' and '.join(slow['rows'])}: right {slow['right']:.2f}%, "
            f"wrong {slow['wrong']:.2f}%, none {slow['none']:.2f}%."
        )
    if seen := test["seen"]:
        more = f" and {len(seen) - LISTED_NAMES} more" if len(seen) > LISTED_NAMES else ""
        notes.append(
            f"The model has seen these, or their look-alikes: {', '.join(seen[:LISTED_NAMES])}"
            f"{more}. Their cases are in-sample; --unseen leaves them out."
        )
    heading = test["model"] + (f" in {test['runtime']}" if test["runtime"] else "")
    table = format_table(["situation", *COLUMNS.values(), ""], rows)
    return "\n\n".join(
        [
            heading,
            table,
            "\n".join(textwrap.fill(note, 100, break_on_hyphens=False) for note in notes),
        ]
    )


def remark(name: str, row: dict[str, Any]) -> str:
    """The figures that only some rows have."""
    parts = []
    if "beats_per_hour" in row:
        where = f" ({row['worst_record']})" if row["worst_wrong"] else ""
        parts.append(f"{row['beats_per_hour']:.0f} beats an hour")
        parts.append(f"worst record {row['worst_wrong']:.2f}% wrong{where}")
    if "beats_in_gaps" in row:
        parts.append(f"{row['beats_in_gaps']} beats and {row['rates_in_gaps']} rates in gaps")
    for key, words in (("rate_gone_s", "rate gone"), ("recovery_s", "right again")):
        if key in row:
            parts.append(f"{words} in {row[key]['median']:.1f} s, at worst {row[key]['worst']:.1f}")
    slow = row["under_110"]
    if name in (DECELERATION.name, CTG.name) and slow["seconds"]:
        parts.append(f"under 110 bpm: {slow['right']:.1f} right, {slow['wrong']:.1f} wrong")
    return "; ".join(parts)
