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
_OTHER_ECG = re.compile(r"direct|scalp|thora|chest|matern|mother|\b(fse|decg|thor?|m ?ecg)\b")
_REFERENCE = re.compile(r"\b(ref|reference)\b")
_LIMB = re.compile(r"(ecg |ekg |lead )*(ml ?)?(i|ii|iii|av ?[rlf])")
_STANDARD = re.compile(r"(ecg |ekg |lead )*([ivx]+|mv|mcl|cm)")
"""V1 to V6, and leads numbered from IV on."""
_DIGITAL = re.compile(r"d[io]|[io][1-4]|digital.*", re.IGNORECASE)
_NOT_ECG = re.compile(
    r"resp|breath|effort|toco|uterine|contraction|accel|gyro|pleth|pressure|annotation|marker"
    r"|trigger|status|event|time|battery|\b(ua|uc|iupc?|ehg|[fm]?hr|bpm|spo|ppg|rip|acc|temp|sync"
    r"|index|counter|sample|package|label|notes?|comments?|remarks?|[fm]?qrs|date|v?batt?|rssi"
    r"|loff|acc[xyz]|sao|(air)?flow|audio|f?pcg|r?peaks|mask)\b|^(id|lo)$"
)


def choose_leads(
    names: Sequence[str], wanted: Leads, origin: object, aliases: Sequence[str] = ()
) -> list[int]:
    """The positions of the leads to use. `origin` names the recording in messages."""
    listing = ", ".join(names)
    if wanted is None:
        if not (chosen := usual_leads(names)):
            raise InputError(
                f"{origin} has no abdominal lead among {listing}. Name the leads with --leads."
            )
        return chosen
    chosen = []
    for lead in [wanted] if isinstance(wanted, str) else wanted:
        positions = _find(names, aliases, str(lead).strip())
        if not positions:
            raise InputError(
                f"{origin} has no lead {lead!r}. Choose from {listing}, "
                f"or by number from 1 to {len(names)}."
            )
        for position in positions:
            if position in chosen:
                raise InputError(
                    f"The lead {names[position]} is chosen twice. Give each lead once."
                )
            chosen.append(position)
    if not chosen:
        raise InputError(f"No lead of {origin} is chosen. Choose from {listing}.")
    return chosen


def usual_leads(names: Sequence[str]) -> list[int]:
    """The abdominal leads, or failing that those that may be."""
    usable = [at for at, name in enumerate(names) if is_signal(name)]
    abdominal = [at for at in usable if is_abdominal(names[at])]
    others = [at for at in usable if at not in abdominal and not is_telling(names[at])]
    unnamed = [at for at in others if not _is_last_resort(names[at])]
    if all(_STANDARD.fullmatch(_words(names[at])) for at in unnamed):
        unnamed = [at for at in others if at in unnamed or _LIMB.fullmatch(_words(names[at]))]
    belts = [at for at in abdominal if _may_be_a_belt(names[at])]
    if len(belts) == 1 and len(abdominal) > USUAL_LEADS:
        return [at for at in abdominal if at not in belts]
    if len(belts) == len(abdominal) == 1 and len(unnamed) > 1:
        return unnamed if len(unnamed) >= USUAL_LEADS else sorted(unnamed + abdominal)
    return abdominal or unnamed or others


def doubt_about(chosen: Sequence[str], ignored: Sequence[str]) -> str | None:
    """A warning where the names leave the choice of leads open."""
    fix = "choose by name or number, as in --leads 1,2,3,4."
    if all(map(is_abdominal, chosen)):
        others = [name for name in ignored if is_signal(name) and not is_telling(name)]
        if len(chosen) < min(USUAL_LEADS, len(others) + 1) and _may_be_a_belt(chosen[0]):
            return f"Only {chosen[0]} is used. If that is a breathing belt, {fix}"
        return None
    if belts := [name for name in (*chosen, *ignored) if _may_be_a_belt(name)]:
        return f"{belts[0]} may be a breathing belt. Using {', '.join(chosen)}; otherwise {fix}"
    if len(chosen) > USUAL_LEADS:
        return (
            f"No lead is named as abdominal, so these {len(chosen)} are used: {', '.join(chosen)}. "
            f"If some are chest leads or not ECG, {fix}"
        )
    return None


def is_abdominal(name: str) -> bool:
    return bool(_ABDOMINAL.search(_words(name)))


def is_signal(name: str) -> bool:
    """False for a channel that is named as something other than ECG."""
    return not _NOT_ECG.search(_words(name))


def is_telling(name: str) -> bool:
    """Whether the name says where on the body the lead is."""
    return is_abdominal(name) or bool(_OTHER_ECG.search(_words(name)))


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


def _may_be_a_belt(name: str) -> bool:
    """Sleep laboratories call a breathing belt Abdomen, with no number."""
    return is_signal(name) and is_abdominal(name) and not re.search(r"\d|e[ck]g", name, re.I)


def _is_last_resort(name: str) -> bool:
    words = _words(re.sub(r"(?<=\w)-ref$", "", name, flags=re.IGNORECASE))  # measured against it
    return bool(_LIMB.fullmatch(words) or _REFERENCE.search(words) or _DIGITAL.fullmatch(name))


def _find(names: Sequence[str], aliases: Sequence[str], lead: str) -> list[int]:
    if lead in names:
        return [names.index(lead)]
    for known in (names, aliases):
        if found := [at for at, name in enumerate(known) if name.casefold() == lead.casefold()]:
            return found if known is aliases else found[:1]
    number = lead if any(re.match("ch", a, re.I) for a in aliases) else lead.removeprefix("ch")
    return [int(number) - 1] if number.isdecimal() and 1 <= int(number) <= len(names) else []
