"""Candidate beats of both hearts, from the network's logits and the learnt filter."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from data_prep.record import Array
from data_prep.views.conditioning import FS, TICK
from data_prep.views.stream import DELAY_FRAMES, FRAME, LEADS, Ticks
from zoo.decoders.base import TIE_BREAK_S, vertex
from zoo.decoders.stream_cnn.beat_filter import REACH, BeatFilter

FRAMES = TICK // FRAME
PAST = 150
"""Samples of the last tick that are kept: the network's delay, and a beat's shape before it."""
FIRST_FRAME = PAST - (DELAY_FRAMES + 2) * FRAME
"""The sample, among those kept, of the first of the two frames carried over from the last tick."""
SILENT = -9.0
TIE_BREAK_SAMPLES = 0.001
HALF_UP = 0.5 + TIE_BREAK_SAMPLES
SAME_BEAT_S = 0.07 + TIE_BREAK_S
CLEAR_HEIGHT = 2.5
CLEAR_WEIGHT = 0.2
"""Above both, the filter's peak times a beat better than the network does."""
MATERNAL_LOGIT = -0.5
MATERNAL_REFRACTORY_S = 0.27 + TIE_BREAK_S
_FRAME_STARTS = np.arange(FRAMES + 2) * FRAME


@dataclass(frozen=True)
class EvidenceSettings:
    filter_gain: float = 1.0
    """The weight of the learnt filter beside the network's logit. 0 turns it off."""
    filter_floor: float = -2.5
    """The lower limit on the beat filter's log likelihood ratio: real noise is not Gaussian."""
    filter_ceiling: float = 8.0
    """The upper limit on the beat filter's log likelihood ratio."""
    floor_height: float = 4.0
    """Above this height of the beat filter both limits widen, so it may overrule the network."""
    height_scale: float = 1.2
    """Raises the beat filter's measured height, which false beats have lowered."""
    height_limit: float = 6.0
    """The most that the beat filter's height counts for in its likelihood ratio."""
    shape_kept: float = 0.98
    """The share of the learnt beat shape that outlasts a second."""
    height_kept: float = 0.9
    """The share of the beat filter's measured height that outlasts a second."""
    learning_logit: float = -1.5
    """The network's least logit at which a candidate teaches the beat filter."""
    weakest: float = -6.0
    """The least evidence that makes a candidate."""


class Candidate(NamedTuple):
    time_s: float
    evidence: float
    logit: float


class Findings(NamedTuple):
    """What one tick adds."""

    fetal: list[Candidate]
    maternal_s: list[float]
    until_s: float
    activity: float
    """About how many fetal beats the network alone was sure of."""
    height: float
    """See `BeatFilter.height`."""
    evidence: list[float]
    """Of each frame of the second that ends at `until_s`."""


class CandidateFinder:
    def __init__(self, settings: EvidenceSettings) -> None:
        self._settings = settings
        self._filter = BeatFilter(settings.shape_kept, settings.height_kept)
        self._tick = 0
        self._leads = np.zeros((LEADS, PAST))
        self._whitened = np.zeros((LEADS, 2 * REACH))
        self._quiet = np.zeros(PAST)
        self._response = np.zeros(PAST + TICK - REACH)
        self._logits = np.full((2, 2), SILENT)
        self._last_maternal_s = -math.inf

    def find(self, ticks: Ticks, outputs: Array) -> Iterator[Findings]:
        leads = np.concatenate([self._leads, *ticks.leads], axis=1)
        whitened = np.concatenate([self._whitened, *ticks.whitened], axis=1)
        quiet = np.concatenate([self._quiet, ticks.quiet.ravel()])
        logits = np.concatenate([self._logits, outputs.reshape(-1, 2).T], axis=1)
        self._leads, self._whitened = leads[:, -PAST:], whitened[:, -2 * REACH :]
        self._quiet, self._logits = quiet[-PAST:], logits[:, -2:]
        precisions = ticks.gains[:, :, None] ** 2
        maternal_frames = deque(_peaks(logits[1], MATERNAL_LOGIT))

        for index in range(len(outputs)):
            at, frames = index * TICK, slice(index * FRAMES, (index + 1) * FRAMES + 2)
            tick_quiet = quiet[at : at + PAST + TICK]
            response = self._filter.respond(
                whitened[:, at : at + TICK + 2 * REACH],
                ticks.filters[index],
                tick_quiet[PAST - REACH : -REACH],
            )
            self._response = np.concatenate([self._response[TICK:], response])
            fetal, activity, evidence = self._fetal(
                logits[0, frames], tick_quiet, leads[:, at:], precisions[index]
            )
            maternal_s = self._maternal(logits[1, frames], maternal_frames, frames.start)
            until_s = self._time_s(FIRST_FRAME + (FRAMES + 0.5) * FRAME)
            self._tick += 1
            yield Findings(fetal, maternal_s, until_s, activity, self._filter.height, evidence)

    def _fetal(
        self, logits: Array, quiet: Array, leads: Array, precision: Array
    ) -> tuple[list[Candidate], float, list[float]]:
        settings, response = self._settings, self._response
        span = slice(FIRST_FRAME - FRAME // 2, FIRST_FRAME - FRAME // 2 + TICK + 2 * FRAME)
        measured = self._filter.height
        height = min(measured * settings.height_scale, settings.height_limit)
        ratio = (np.maximum.reduceat(response[span], _FRAME_STARTS) - height / 2) * height
        clarity = min(max(measured - settings.floor_height, 0.0), settings.floor_height)
        floor, ceiling = settings.filter_floor - clarity, settings.filter_ceiling + 2 * clarity
        ratio = np.minimum(np.maximum(ratio, floor), ceiling)
        # Under a maternal QRS the filter knows nothing, and the network decides alone.
        frame_quiet = quiet[FIRST_FRAME : span.stop : FRAME]
        evidence = logits + settings.filter_gain * ratio * frame_quiet
        self._filter.forget()

        candidates: list[Candidate] = []
        activity = 0.0
        evidences, frame_logits = evidence.tolist(), logits.tolist()
        for frame in _peaks(evidence, settings.weakest):
            logit = max(frame_logits[frame - 1 : frame + 2])
            at = FIRST_FRAME + FRAME * (frame + vertex(*evidences[frame - 1 : frame + 2]))
            if logit > settings.learning_logit:
                sureness = 1 / (1 + math.exp(-logit)) ** 2
                weight = sureness * float(frame_quiet[frame])
                activity += sureness
                at = self._refined(frame, frame_logits, weight, height, at)
                self._filter.learn(leads, precision, int(at + HALF_UP), weight)
            candidate = Candidate(self._time_s(at), evidences[frame], logit)
            if not candidates or candidate.time_s - candidates[-1].time_s > SAME_BEAT_S:
                candidates.append(candidate)
            elif candidate.evidence > candidates[-1].evidence:
                candidates[-1] = candidate
        return candidates, activity, evidences[1:-1]

    def _refined(
        self, frame: int, logits: list[float], weight: float, height: float, at: float
    ) -> float:
        """The network's time for a beat, moved to the filter's peak if that is near and clear."""
        top = max((frame - 1, frame, frame + 1), key=logits.__getitem__)
        top = min(max(top, 1), FRAMES)
        at = FIRST_FRAME + FRAME * (top + vertex(*logits[top - 1 : top + 2]))
        nearest = int(at + HALF_UP)
        around = self._response[nearest - 2 : nearest + 3].tolist()
        best = max((1, 2, 3), key=around.__getitem__)
        self._filter.measure(around[best], weight)
        if height > CLEAR_HEIGHT and weight > CLEAR_WEIGHT:
            return nearest + best - 2 + vertex(*around[best - 1 : best + 2])
        return at

    def _maternal(self, logits: Array, peaks: deque[int], first_frame: int) -> list[float]:
        """Takes this tick's `peaks`, which are frames counted from the start of the piece."""
        times_s = []
        while peaks and peaks[0] <= first_frame + FRAMES:
            frame = peaks.popleft() - first_frame
            shift = vertex(*logits[frame - 1 : frame + 2].tolist())
            time_s = self._time_s(FIRST_FRAME + FRAME * (frame + shift))
            if time_s - self._last_maternal_s > MATERNAL_REFRACTORY_S:
                times_s.append(time_s)
                self._last_maternal_s = time_s
        return times_s

    def _time_s(self, kept_sample: float) -> float:
        return self._tick + (kept_sample - PAST) / FS


def _peaks(values: Array, floor: float) -> list[int]:
    middle = values[1:-1]
    peaks = (middle > np.maximum(values[:-2], floor)) & (middle >= values[2:])
    return [index + 1 for index in peaks.nonzero()[0].tolist()]
