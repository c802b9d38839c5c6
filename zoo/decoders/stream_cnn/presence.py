"""Deciding whether there is a fetus at all: the search finds a rhythm in any noise."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass
from itertools import accumulate
from typing import NamedTuple

from zoo.decoders.base import TIE_BREAK_S
from zoo.decoders.stream_cnn.rhythm_search import BeatSequence

EVIDENCE_LIMIT = 5.0
MATERNAL_BEATS = 12
ECHO_S = 0.03 + TIE_BREAK_S
"""A beat within this of the last one's place in the mother's cycle may be a part of her ECG."""
DOUBTED_BEATS = 4
ECHO_REACH_S = 0.8 + TIE_BREAK_S
"""Further from any maternal beat, a beat has no place in her cycle, and earns nothing."""


@dataclass(frozen=True)
class PresenceSettings:
    lock_bonus: float = 2.6
    """What a beat adds to the gate's sum, beside its evidence and less its rhythm cost."""
    lock_opens: float = 12.0
    """Beats are reported from when the sum reaches this until it is back at 0."""
    lock_limit: float = 30.0
    """The highest that the lock can rise, which limits how long it outlasts the fetus."""
    lock_leak: float = 4.0
    """What the gate's sum loses in each second of a gap."""
    lock_echo: float = 0.7
    """What the lock loses on a beat in step with the mother: too little for chance to empty it."""


class _State(NamedTuple):
    level: float
    place_s: float
    """The place in the mother's cycle that the next beat is compared with."""
    doubted: int
    """How many more beats earn nothing, because one was in step with her."""


class PresenceGate:
    """A running sum of the beats' evidence, with hysteresis."""

    def __init__(self, settings: PresenceSettings) -> None:
        self._settings = settings
        self.maternal_s: deque[float] = deque(maxlen=MATERNAL_BEATS)
        self._state = _State(0.0, math.inf, 0)
        self._open = False
        self._last_s = 0.0

    def admits(self, path: BeatSequence, following: list[BeatSequence]) -> bool:
        """Take a final beat. The undecided ones after it may open the gate early."""
        state = self._state
        if not path.interval_s:
            leak = self._settings.lock_leak * (path.beat.time_s - self._last_s)
            state = state._replace(level=max(state.level - leak, 0.0))
        self._state, self._last_s = self._after(state, path), path.beat.time_s
        if not (self._open and self._state.level > 0):
            ahead = accumulate(following, self._after, initial=self._state)
            self._open = max(state.level for state in ahead) >= self._settings.lock_opens
        return self._open

    def _after(self, state: _State, path: BeatSequence) -> _State:
        settings, time_s = self._settings, path.beat.time_s
        level, place_s, doubted = state
        # The first beat after a gap has no rhythm to be judged by.
        cost = path.cost if path.interval_s else 0.0
        gain = min(path.beat.evidence, EVIDENCE_LIMIT) + settings.lock_bonus - cost
        # Mains is fitted a tick at a time, so a huge hum leaves a blip at each whole second.
        on_tick = abs(math.remainder(time_s, 1)) < ECHO_S
        if on_tick and path.interval_s and abs(math.remainder(path.interval_s, 0.5)) < ECHO_S:
            gain = min(gain, -settings.lock_echo)
        places_s = [time_s - at for at in self.maternal_s if abs(time_s - at) < ECHO_REACH_S]
        if any(abs(each - place_s) < ECHO_S for each in places_s):
            gain, doubted = min(gain, -settings.lock_echo), DOUBTED_BEATS
        elif all(abs(abs(each) - path.interval_s) < ECHO_S for each in places_s):
            # No sign of another heart: a lone one may be the mother's.
            gain = min(gain, 0.0)
        else:
            # A weak beat between two echoes must not hide that they are in step.
            if path.beat.evidence > 0:
                place_s = min(places_s, key=abs)
            if doubted:
                gain, doubted = min(gain, 0.0), doubted - 1
        return _State(min(max(level + gain, 0.0), settings.lock_limit), place_s, doubted)
