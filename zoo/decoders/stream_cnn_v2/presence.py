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
    """The log odds of a fetus under which a second counts against one. Beats need a net surplus."""
    most_doubt: float = 70.0
    """The most evidence against a fetus that can pile up, in summed log odds."""
    presence_on: float = 4.0
    """The log odds of a fetus, in one second, that clear all evidence against one."""


def next_evidence(evidence: float, logit: float, settings: PresenceSettings) -> float:
    if logit >= settings.presence_on:
        evidence = max(evidence, 0.0)
    return min(max(evidence + logit - settings.presence_off, -settings.most_doubt), MOST_EVIDENCE)
