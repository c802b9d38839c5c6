"""Choosing beats among candidates by their evidence and their rhythm, with a fixed delay.

A beam search over sequences of beats. Each sequence carries its own idea of the usual interval,
which an early or dropped beat leaves alone.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from operator import itemgetter

from zoo.decoders.base import TIE_BREAK_S
from zoo.decoders.stream_cnn.candidates import Candidate

SHORTEST_S = 0.2 + TIE_BREAK_S
SLOW_S = 0.6
LONGEST_S = 1.45 + TIE_BREAK_S
"""A longer interval is a gap, after which the rhythm starts again."""
PATHS = 16
"""The most sequences kept from one tick to the next."""
PATHS_PER_CANDIDATE = 2
OVERDUE = 1.15
"""A beat is overdue after this many usual intervals."""
ODD_CHANGE = 0.2
"""A larger change in log interval is an event, not a trend."""
EARLY = 0.85
"""A beat is premature within this share of the usual interval."""
LONGEST_PAUSE = 0.4
"""In log interval."""
PAUSE_DISCOUNT = 0.3
"""The share of a discount that `pause` gets too."""
LOG_2 = math.log(2)
_SCORE = itemgetter(0)


@dataclass(frozen=True)
class RhythmSettings:
    """Costs are in units of evidence, which is a log likelihood ratio."""

    bonus: float = 3.6
    """What a beat earns by coming exactly on time."""
    spread: float = 0.024
    """The change in log interval that costs 1."""
    cap: float = 6.5
    """The most that a change of interval costs, so that a clear premature beat is kept."""
    skip: float = 4.2
    """The cost of an interval twice the usual one: a dropped or hidden beat."""
    switch: float = 2.5
    """The cost of making a repeated odd interval the usual one."""
    pause: float = 2.0
    """The most that the pause after a premature beat costs."""
    ease_height: float = 5.0
    """The height of the beat filter above which `cap` and `skip` are lowered."""
    ease_slope: float = 2.5
    """How much they are lowered for each unit of height above `ease_height`."""
    ease_limit: float = 3.6
    """The most that a tall beat filter takes off `cap` and `skip`."""
    restart: float = 7.0
    """The cost of starting a new rhythm after a gap."""
    follow: float = 0.4
    """How far each ordinary interval pulls the usual one."""
    slow: float = 2.0
    """The cost per second by which an interval exceeds SLOW_S. It discourages half the rate."""


@dataclass(slots=True, eq=False)
class BeatSequence:
    """A sequence of beats, as its last beat and a link to the rest. Intervals of 0 are unknown."""

    before: BeatSequence | None
    beat: Candidate
    score: float
    cost: float
    interval_s: float
    usual_s: float


class RhythmSearch:
    def __init__(self, settings: RhythmSettings) -> None:
        self._settings = settings
        self._decided = BeatSequence(None, Candidate(-math.inf, 0.0, 0.0), 0.0, 0.0, 0.0, 0.0)
        self._paths = [self._decided]
        self.discount(0.0)

    def discount(self, height: float) -> None:
        """The clearer the fetus, the less the rhythm is needed, and the less it may overrule."""
        settings = self._settings
        discount = min(
            max(height - settings.ease_height, 0.0) * settings.ease_slope, settings.ease_limit
        )
        self._cap, self._skip = (
            max(settings.cap - discount, 0.0),
            max(settings.skip - discount, 0.0),
        )
        self._pause = max(settings.pause - PAUSE_DISCOUNT * discount, 0.0)

    def add(self, beat: Candidate) -> None:
        """Take a candidate later than all before it."""
        options = []
        second_best, time_s = -math.inf, beat.time_s
        for path in reversed(self._paths):
            if path.score > second_best and (interval_s := time_s - path.beat.time_s) >= SHORTEST_S:
                cost, usual_s = self._step(path, interval_s)
                options.append((path.score - cost, cost, interval_s, usual_s, path))
                if len(options) >= PATHS_PER_CANDIDATE:
                    options.sort(key=_SCORE, reverse=True)
                    del options[PATHS_PER_CANDIDATE:]
                    second_best = options[-1][0]
        gain = beat.evidence + self._settings.bonus
        for score, cost, interval_s, usual_s, path in options:
            known_s = interval_s if interval_s <= LONGEST_S else 0.0
            self._paths.append(BeatSequence(path, beat, score + gain, cost, known_s, usual_s))

    def due_s(self, after_s: float) -> float:
        """When the best sequence that still waits for a beat at `after_s` expects it."""
        best_score, due_s = -math.inf, math.inf
        for path in self._paths:
            expected_s = path.beat.time_s + path.usual_s
            if path.score > best_score and expected_s > after_s and path.usual_s:
                best_score, due_s = path.score, expected_s
        return due_s

    def decide(
        self, before_s: float, now_s: float
    ) -> tuple[list[BeatSequence], list[BeatSequence]]:
        """Settle on the best sequence up to `before_s`: its newly final beats, and the rest."""

        def outlook(path: BeatSequence) -> float:
            overdue = now_s - path.beat.time_s > OVERDUE * (path.usual_s or LONGEST_S)
            return path.score - self._skip * overdue

        ranked = sorted(self._paths, key=outlook, reverse=True)
        chain, path = [], ranked[0]
        while path is not self._decided and path.before is not None:
            chain.append(path)
            path = path.before
        chain.reverse()
        final = [path for path in chain if path.beat.time_s < before_s]
        if final:
            self._decided = final[-1]
            self._decided.before = None

        alive = []
        for last in ranked:
            path = last
            while path.beat.time_s >= before_s and path.before is not None:
                path = path.before
            if path is self._decided:
                alive.append(last)
        self._paths = alive[:PATHS][::-1]
        return final, chain[len(final) :]

    def _step(self, path: BeatSequence, interval_s: float) -> tuple[float, float]:
        """The cost of following `path` after this interval, and the usual interval then."""
        settings, usual_s = self._settings, path.usual_s
        if interval_s > LONGEST_S:
            return settings.restart, usual_s
        slowness = settings.slow * (interval_s - SLOW_S) if interval_s > SLOW_S else 0.0
        if not usual_s:
            return settings.bonus + slowness, interval_s
        change = math.log(interval_s / usual_s)
        size = abs(change)
        cost = min(size / settings.spread, self._cap)
        after_s = usual_s + settings.follow * (interval_s - usual_s) * (size < ODD_CHANGE)
        if 0 < path.interval_s < EARLY * usual_s and 0 < change < LONGEST_PAUSE:
            return min(cost, self._pause) + slowness, usual_s
        if cost > settings.switch:
            skipped = self._skip + abs(change - LOG_2) / settings.spread
            if skipped < cost:
                cost, after_s = skipped, usual_s
            if path.interval_s:
                repeated = abs(math.log(interval_s / path.interval_s)) / settings.spread
                if settings.switch + repeated < cost:
                    cost, after_s = settings.switch + repeated, interval_s
        return cost + slowness, after_s
