"""Whether a fetus is there: the network's log odds for each second, summed.

A faint fetus keeps those odds middling for good, while noise reaches them only now and then. So the
longer that none has been found, the more it takes to start reporting beats.
"""

from __future__ import annotations

from dataclasses import dataclass

MOST_EVIDENCE = 6.0
"""The sum stops here, so that it is spent within seconds when the heart stops."""
FIRST_EVIDENCE = 3.0
"""The sum starts here, as the odds are low until the network has learnt a faint fetus's beat."""


@dataclass(frozen=True)
class PresenceSettings:
    presence_off: float = -1.0
    """Each second adds its log odds of a fetus, less this, to a sum. Beats need a positive one."""
    most_doubt: float = 70.0
    """How far below zero that sum can fall."""
    presence_on: float = 4.0
    """The log odds in one second that clear all doubt."""


def next_evidence(evidence: float, logit: float, settings: PresenceSettings) -> float:
    if logit >= settings.presence_on:
        evidence = max(evidence, 0.0)
    return min(max(evidence + logit - settings.presence_off, -settings.most_doubt), MOST_EVIDENCE)
