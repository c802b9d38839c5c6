"""The probability of each candidate beat, given its neighbours: forward-backward with a fixed lag.

A sequence of beats weighs the product of the network's odds for each, and of a factor for each
change of interval. A state is a beat together with the one before it.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from operator import mul

from zoo.decoders.base import TIE_BREAK_S

SHORTEST_S = 0.2 + TIE_BREAK_S
LONGEST_S = 1.5 + TIE_BREAK_S
"""After a longer interval, a rhythm starts anew."""
OVERDUE = 1.15
"""A beat is overdue after this many of the last interval."""
SKIP_RATIO = 1.5
"""An interval more than this many times another is compared with twice that one."""
CLARITY_POWER = 4
"""How sharply the rhythm ceases to count as the fetus becomes clear. A whole number."""


@dataclass(frozen=True)
class RhythmSettings:
    steady_odds: float = 12.0
    """The factor on a beat's odds when its interval equals the one before."""
    steady_change: float = 0.055
    """The relative change of interval at which a quarter of `steady_odds` is left."""
    irregular_odds: float = 0.02
    """The factor for any other interval, or for stopping. A clear premature beat outweighs it."""
    skip_odds: float = 0.1
    """The factor for twice or half the interval before, as around a dropped or hidden beat."""
    clear_presence: float = 2.5
    """The log odds of a fetus above which the rhythm counts ever less, and the peaks more."""


@dataclass(slots=True, eq=False)
class Candidate:
    time_s: float
    odds: float
    # A value for each state. In the first, the rhythm starts here, and the interval is 0.
    befores: list[Candidate] = field(default_factory=list)
    intervals_s: list[float] = field(default_factory=list)
    weights: list[float] = field(default_factory=list)
    """Of all sequences that end in the state."""
    sources: list[list[float]] = field(default_factory=list)
    """The shares of that weight that came through each state of the beat before."""
    probabilities: list[float] = field(default_factory=list)
    """Until it is decided: the weight of all sequences that pass through the state."""
    recent: bool = True
    """Whether a next beat can still follow on from it."""


class RhythmPosterior:
    def __init__(self, settings: RhythmSettings) -> None:
        self._settings = settings
        self._recent: list[Candidate] = []
        self._undecided: list[Candidate] = []
        self._stopped = 1.0
        """The weight of all sequences that ended before the recent candidates."""
        self.weigh(0.0)

    def weigh(self, presence: float) -> None:
        """Set how much the rhythm counts from now on, by the log odds of a fetus."""
        settings = self._settings
        power = 1 / (1 + (max(presence, 0.0) / settings.clear_presence) ** CLARITY_POWER)
        self._steady, self._skip = settings.steady_odds**power, settings.skip_odds**power
        self._irregular = settings.irregular_odds**power

    def add(self, time_s: float, odds: float) -> None:
        """Take a candidate later than all before it."""
        self._retire(time_s)
        beat = Candidate(time_s, odds, [], [0.0], [self._stopped * odds])
        for before in self._recent:
            if (interval_s := time_s - before.time_s) >= SHORTEST_S:
                parts = list(map(mul, self._factors(before, interval_s), before.weights))
                if (total := sum(parts)) > 0:
                    beat.befores.append(before)
                    beat.intervals_s.append(interval_s)
                    beat.weights.append(total * odds)
                    beat.sources.append([part / total for part in parts])
        self._recent.append(beat)
        self._undecided.append(beat)

    def decide(self, before_s: float, now_s: float) -> list[tuple[float, float]]:
        """The time and probability of each candidate before `before_s` that is still open."""
        self._retire(now_s)
        stop, undecided = self._settings.irregular_odds, self._undecided
        total = self._stopped
        for beat in self._recent:
            waited_s, beat.probabilities = (now_s - beat.time_s) / OVERDUE, beat.weights.copy()
            for state, interval_s in enumerate(beat.intervals_s):
                if 0 < interval_s < waited_s:
                    beat.probabilities[state] *= stop
            total += sum(beat.probabilities)
        for beat in undecided:
            if not beat.recent:
                beat.probabilities = [0.0] * len(beat.weights)

        for beat in reversed(undecided):
            if not beat.recent:
                stopping = stop * (1 + sum(_restarts(undecided, beat.time_s + LONGEST_S)))
                _add(beat.probabilities, stopping, beat.weights)
            for state, before in enumerate(beat.befores):
                if before.time_s >= undecided[0].time_s:
                    _add(before.probabilities, beat.probabilities[state + 1], beat.sources[state])

        for beat in max(self._recent, undecided, key=len):
            beat.weights = [weight / total for weight in beat.weights]
        self._stopped /= total
        decided = [beat for beat in undecided if beat.time_s < before_s]
        del undecided[: len(decided)]
        for beat in decided:
            beat.befores = []  # Or the whole recording would stay in memory.
        return [(beat.time_s, sum(beat.probabilities) / total) for beat in decided]

    def _retire(self, now_s: float) -> None:
        while self._recent and now_s - self._recent[0].time_s > LONGEST_S:
            beat = self._recent.pop(0)
            beat.recent = False
            self._stopped += self._settings.irregular_odds * sum(beat.weights)

    def _factors(self, before: Candidate, interval_s: float) -> list[float]:
        """For this interval after each state of `before`."""
        settings, factors = self._settings, [1.0]
        width = (0.5 * settings.steady_change) ** 2
        for last_s in before.intervals_s[1:]:
            short, long = (last_s, interval_s) if last_s < interval_s else (interval_s, last_s)
            odds = self._steady
            if long > SKIP_RATIO * short:
                short, odds = 2 * short, self._skip
            change = (long - short) / (long + short)
            closeness = width / (width + change * change)
            factors.append(self._irregular + odds * closeness * closeness)
        return factors


def _restarts(candidates: list[Candidate], after_s: float) -> list[float]:
    """For each later candidate, the probability of starting there per unit of stopped weight."""
    return [
        beat.probabilities[0] * beat.odds / beat.weights[0]
        for beat in candidates
        if beat.time_s > after_s and beat.weights[0] > 0
    ]


def _add(values: list[float], amount: float, shares: list[float]) -> None:
    for at, share in enumerate(shares):
        values[at] += amount * share
