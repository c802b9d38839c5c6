"""Choosing a recording's abdominal leads by their names."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

from data_prep.errors import InputError

Leads = Sequence[str | int] | None
"""Names, or numbers counted from 1. None means the abdominal leads."""

USUAL_LEADS = 4

_ABDOMINAL = re.compile(r"abd|\ba ?ecg")
_OTHER_ECG = re.compile(
    r"direct|scalp|thora|chest|matern|mother|\b(fse|thor?|m ?ecg|ref|reference)\b"
    r"|^(ecg |ekg |lead )?(ml ?)?(i|ii|iii|av ?[rlf])$"
)
_NOT_ECG = re.compile(
    r"resp|toco|uterine|contraction|accel|gyro|annotation|marker|trigger|status|event|time|battery"
    r"|\b(ua|uc|iupc?|ehg|[fm]?hr|bpm|spo|temp|sync|index|counter|sample|package|label|notes?|comments?|remarks?|[fm]?qrs|date)\b"
)


def choose_leads(names: Sequence[str], wanted: Leads, origin: object) -> list[int]:
    """The positions of the leads to use. `origin` names the recording in messages."""
    listing = ", ".join(names)
    if wanted is None:
        usable = [i for i, name in enumerate(names) if not _NOT_ECG.search(_words(name))]
        chosen = [i for i in usable if is_abdominal(names[i])] or [
            i for i in usable if not _OTHER_ECG.search(_words(names[i]))
        ]
        if not chosen:
            raise InputError(
                f"{origin} has no abdominal lead among {listing}. Name the leads with --leads."
            )
        return chosen
    chosen = []
    for lead in [wanted] if isinstance(wanted, str) else wanted:
        position = _find(names, str(lead).strip())
        if position is None:
            raise InputError(
                f"{origin} has no lead {lead!r}. Choose from {listing}, "
                f"or by number from 1 to {len(names)}."
            )
        if position in chosen:
            raise InputError(f"The lead {names[position]} is chosen twice. Give each lead once.")
        chosen.append(position)
    if not chosen:
        raise InputError(f"No lead of {origin} is chosen. Choose from {listing}.")
    return chosen


def doubt_about(chosen: Sequence[str]) -> str | None:
    """A warning where many leads were chosen only because their names did not rule them out."""
    if len(chosen) <= USUAL_LEADS or is_abdominal(chosen[0]):
        return None
    return (
        f"No lead is named as abdominal, so these {len(chosen)} are used: {', '.join(chosen)}. "
        "If some are chest leads or not ECG, choose the others by name or number, as in "
        "--leads 1,2,3,4."
    )


def is_abdominal(name: str) -> bool:
    return bool(_ABDOMINAL.search(_words(name)))


def distinct_names(names: Sequence[str]) -> list[str]:
    """Call a nameless channel by its number, and add the number to a repeated name."""
    names = [" ".join(name.split()) for name in names]
    counts = Counter(names)
    return [
        f"{name}_{number}" if name and counts[name] > 1 else name or f"ch{number}"
        for number, name in enumerate(names, 1)
    ]


def _words(name: str) -> str:
    return " ".join(re.findall(r"[^\W\d_]+", name.casefold()))


def _find(names: Sequence[str], lead: str) -> int | None:
    if lead in names:
        return names.index(lead)
    folded = [name.casefold() for name in names]
    if lead.casefold() in folded:
        return folded.index(lead.casefold())
    return int(lead) - 1 if lead.isdecimal() and 1 <= int(lead) <= len(names) else None
