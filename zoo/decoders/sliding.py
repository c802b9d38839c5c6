"""Beats from a classifier that scores windows, with or without a rhythm prior."""

from __future__ import annotations

from bisect import bisect
from dataclasses import dataclass
from typing import Any

import numpy as np

from data_prep.errors import InputError
from data_prep.record import Array
from zoo.decoders.base import Beats, BlockDecoder

GRID_S = 0.004
MAX_SCORE = 0.99
"""Scores are clipped to this and to its complement, which int8 outputs can still tell from 1."""
DOUBLED = (1.75, 2.25)
"""An interval this many times the block's lower quartile has probably lost a beat."""


@dataclass(frozen=True)
class SlidingDecoder(BlockDecoder):
    """Subclass it and override `decode` when the outputs are not one score per window."""

    threshold: float = 0.5
    """The score at which a window counts neither for nor against a beat."""
    rhythm: float = 2.0
    """The log odds that a beat gains by being on time, or loses by not. 0 is plain peak picking."""
    jitter: float = 0.1
    """The change in log interval at which a beat neither gains nor loses."""
    min_bpm: float = 50.0
    """The lowest heart rate that the decoder looks for."""
    max_bpm: float = 240.0
    """The highest heart rate that the decoder looks for."""

    def __post_init__(self) -> None:
        for name, valid, wanted in (
            ("threshold", 0 < self.threshold < 1, "between 0 and 1"),
            ("rhythm", self.rhythm >= 0, "at least 0"),
            ("jitter", self.jitter > 0, "above 0"),
            ("min_bpm", 0 < self.min_bpm < self.max_bpm, "above 0 and below max_bpm"),
        ):
            if not valid:
                raise InputError(f"The setting {name} must be {wanted}, not {getattr(self, name)}.")

    def decode(self, outputs: Array, context: Any) -> Beats:
        """`context` is the windows' times; the last column of `outputs` is their score."""
        if len(outputs) == 0:
            return Beats()
        return self.beats(context, outputs.reshape(len(outputs), -1)[:, -1])

    def beats(self, times_s: Array, scores: Array, plateau_s: float = 0.0) -> Beats:
        """Beats from scores in 0..1 at sorted times, which need not be evenly spaced.

        `plateau_s` is how long a sliding window stays positive for one beat: see `plateau_peaks`.
        With 0, each time is a candidate as it stands.
        """
        times_s, scores = np.asarray(times_s, np.float64), np.asarray(scores, np.float64)
        if plateau_s:
            times_s, scores = plateau_peaks(times_s, scores, plateau_s)
        evidence = _log_odds(scores) - _log_odds(np.asarray(self.threshold))
        # A candidate that being on time cannot rescue is dropped, so noise gets no invented beats.
        viable = evidence > -self.rhythm
        times_s, scores, evidence = times_s[viable], scores[viable], evidence[viable]
        if self.rhythm:
            chosen = self._viterbi(times_s, evidence)
        else:
            chosen = self._pick_peaks(times_s, scores)
        confidence = np.clip(scores[chosen], 0, 1)
        # Every other beat of a heart is as steady as a slow heart, but must not show a rate.
        return Beats(times_s[chosen], confidence / (1 + _after_a_miss(times_s[chosen])))

    def _pick_peaks(self, times_s: Array, scores: Array) -> list[int]:
        chosen: list[int] = []
        for candidate in np.argsort(-scores, kind="stable").tolist():
            at = bisect(chosen, candidate)
            neighbours_s = times_s[chosen[max(at - 1, 0) : at + 1]]
            if np.all(np.abs(neighbours_s - times_s[candidate]) >= 60 / self.max_bpm):
                chosen.insert(at, candidate)
        return chosen

    def _viterbi(self, times_s: Array, evidence: Array) -> list[int]:
        """The subset with the most evidence and rhythm gain: Viterbi over pairs of beats.

        A state is a beat and its predecessor. Column 0 is for a beat that has none within reach.
        """
        if len(times_s) == 0:
            return []
        firsts = np.searchsorted(times_s, times_s - 60 / self.min_bpm)
        ends = np.searchsorted(times_s, times_s - 60 / self.max_bpm, side="right")
        shape = (len(times_s), int((ends - firsts).max()) + 1)
        total, log_interval = np.full(shape, -np.inf), np.full(shape, np.inf)
        came_from = np.zeros((*shape, 2), np.int64)
        best_old, best_old_state, old = 0.0, (-1, 0), 0
        for beat, (first, end) in enumerate(zip(firsts.tolist(), ends.tolist(), strict=True)):
            for earlier in range(old, first):
                if total[earlier, column := int(total[earlier].argmax())] > best_old:
                    best_old, best_old_state = total[earlier, column], (earlier, column)
            old = first
            total[beat, 0], came_from[beat, 0] = best_old - self.rhythm, best_old_state
            columns = slice(1, end - first + 1)
            log_interval[beat, columns] = np.log(times_s[beat] - times_s[first:end])
            change = np.abs(log_interval[first:end] - log_interval[beat, columns, None])
            options = total[first:end] + self.rhythm * np.maximum(1 - change / self.jitter, -1)
            total[beat, columns] = options.max(axis=1)
            came_from[beat, columns, 0] = np.arange(first, end)
            came_from[beat, columns, 1] = options.argmax(axis=1)
            total[beat] += evidence[beat]

        chosen = []
        beat, column = divmod(int(total.argmax()), shape[1])
        if total[beat, column] > 0:
            while beat >= 0:
                chosen.append(beat)
                beat, column = came_from[beat, column].tolist()
        return chosen[::-1]


def plateau_peaks(times_s: Array, scores: Array, plateau_s: float) -> tuple[Array, Array]:
    """The middle and the height of each hump in a sliding window's score.

    A window is positive for as long as the beat is inside it, so the beat lies midway between the
    rise and the fall. A moving mean of that length peaks there, to a fraction of the hop.
    """
    if len(times_s) == 0:
        return np.empty(0), np.empty(0)
    grid_s = np.arange(times_s[0], times_s[-1] + GRID_S / 2, GRID_S)
    curve = np.interp(grid_s, times_s, scores)

    def smoothed(values: Array, kernel: Array) -> Array:
        padded = np.pad(values, len(kernel) // 2, mode="edge")
        return np.convolve(padded, kernel / kernel.sum(), mode="valid")

    half = round(plateau_s / GRID_S / 2)
    height = smoothed(curve, np.ones(2 * (half // 2) + 1))
    # The second pass rounds off the flat top that a hump of another length would leave.
    mean = smoothed(smoothed(curve, np.ones(2 * half + 1)), np.hanning(2 * (half // 2) + 3))
    mean = np.pad(mean.round(12), 1, constant_values=-1)
    steps = np.flatnonzero(np.diff(mean))
    rising = np.diff(mean)[steps] > 0
    tops = np.flatnonzero(rising[:-1] & ~rising[1:])
    peaks = (steps[tops] + steps[tops + 1] - 1) // 2
    return grid_s[peaks], height[peaks]


def _after_a_miss(beats_s: Array) -> Array:
    if len(beats_s) < 2:
        return np.zeros(len(beats_s), bool)
    ratios = np.diff(beats_s, prepend=beats_s[0]) / np.quantile(np.diff(beats_s), 0.25)
    return np.asarray((ratios > DOUBLED[0]) & (ratios < DOUBLED[1]))


def _log_odds(scores: Array) -> Array:
    clipped = np.clip(scores, 1 - MAX_SCORE, MAX_SCORE)
    return np.asarray(np.log(clipped / (1 - clipped)))
