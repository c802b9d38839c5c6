"""stream_cnn_v2's decoder: peaks, timed between samples, weighed by rhythm, gated by presence."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from data_prep.errors import require_within
from data_prep.record import Array
from data_prep.views.base import Piece
from data_prep.views.cancelling import canceller
from data_prep.views.cancelling.layout import (
    FETAL,
    FINAL_DELAY,
    FRAME,
    FRAMES,
    LEADS,
    MATERNAL,
    NEAR,
    OUTPUTS,
    PRESENCE,
)
from data_prep.views.cancelling.memory import UNDER_MOTHER
from data_prep.views.cancelling.view import Ticks
from data_prep.views.conditioning import FS, TICK
from zoo.decoders.base import TIE_BREAK_S, Beats, Decoder, DecoderStream, Trust, vertex
from zoo.decoders.stream_cnn_v2 import timing
from zoo.decoders.stream_cnn_v2.presence import FIRST_EVIDENCE, PresenceSettings, next_evidence
from zoo.decoders.stream_cnn_v2.rhythm import RhythmPosterior, RhythmSettings

PEAK_FRAMES = 2
"""A peak is the highest logit within this many frames."""
DECISION_LAG_S = 1.0 + TIE_BREAK_S
"""With the tick, the canceller and the network's look-ahead, a beat is final within 3 s."""
LOGIT_LIMIT = 6.0
LEARNING_LOGIT = -1.0
"""A less likely candidate is neither timed against the mean beat nor added to it."""
MOST_CANDIDATES = 8
"""In one tick: the likeliest are kept."""
MATERNAL_REFRACTORY_S = 0.27 + TIE_BREAK_S
QUALITY_STEP = 0.7
"""Its confidences are probabilities, so two sure intervals are enough to show a rate."""
SILENT = -9.0
FIRST = timing.BEFORE + timing.SEARCH + FRAME
"""The sample, among those kept, at the centre of a tick's first frame."""
PAST = FIRST + (FINAL_DELAY + PEAK_FRAMES) * FRAME - FRAME // 2
"""Samples of the last tick that are kept, for the beats that the network finds late."""


@dataclass(frozen=True)
class PosteriorDecoder(Decoder, PresenceSettings, RhythmSettings):
    candidate_logit: float = -5.0
    """The least log odds that make a fetal peak a candidate."""
    min_confidence: float = 0.6
    """The least probability of a beat that is reported, given the rhythm and a fetus."""
    rate_quality: float = 0.82
    """The least running mean confidence of steady beats at which their rate is shown."""
    maternal_logit: float = 0.0
    """The least logit of a maternal beat."""

    def __post_init__(self) -> None:
        for name in ("steady_odds", "irregular_odds", "skip_odds"):
            require_within(self, name, 1e-4, 20)
        require_within(self, "steady_change", 1e-3, 1)
        require_within(self, "clear_presence", 0.1, 100)
        require_within(self, "most_doubt", 0, 1e4)
        require_within(self, "min_confidence", 0.01, 1)

    @property
    def trust(self) -> Trust:
        return Trust(QUALITY_STEP, self.rate_quality, self.rate_quality)

    def open(self) -> DecoderStream:
        return _Decoding(self)


class _Decoding:
    def __init__(self, settings: PosteriorDecoder) -> None:
        self._settings = settings
        self._aligner = timing.BeatAligner()
        self._rhythm = RhythmPosterior(settings)
        self._residual = np.zeros((PAST, LEADS))
        self._logits = np.full((2 * PEAK_FRAMES, OUTPUTS), SILENT, np.float32)
        self._tick = 0
        self._now_s = 0.0
        self._evidence = FIRST_EVIDENCE
        self._presence = 0.0
        """The probability of a fetus in the last second."""
        self._last_maternal_s = -math.inf

    def push(self, piece: Piece, outputs: Array) -> Beats:
        ticks: Ticks = piece.context
        count, settings = len(outputs), self._settings
        residual = np.concatenate(
            [self._residual, ticks.residual.swapaxes(1, 2).reshape(-1, LEADS)]
        )
        logits = np.concatenate([self._logits, outputs[:, -FRAMES:].reshape(-1, OUTPUTS)])
        self._residual, self._logits = residual[-PAST:], logits[-2 * PEAK_FRAMES :]
        inner = logits[PEAK_FRAMES:-PEAK_FRAMES]
        fetal = _peaks(logits, FETAL, inner[:, NEAR] > settings.candidate_logit)
        maternal = _peaks(logits, MATERNAL, inner[:, MATERNAL] > settings.maternal_logit)
        presence, precisions = inner[:, PRESENCE].reshape(count, FRAMES), ticks.gains**2

        beats, maternal_s = [], []
        for index, mean_presence in enumerate(presence.mean(axis=1).tolist()):
            for at, _ in maternal[index]:
                time_s = self._time_s(at)
                if max(self._last_maternal_s + MATERNAL_REFRACTORY_S, 0) < time_s < ticks.end_s:
                    maternal_s.append(time_s)
                    self._last_maternal_s = time_s
            self._rhythm.weigh(mean_presence)
            whitening = ticks.filters[index], precisions[index]
            self._add(fetal[index], residual[index * TICK :], *whitening, ticks.end_s)
            until_s = self._time_s(FIRST + TICK - FRAME / 2)
            self._tick += 1
            if 0 < until_s <= ticks.end_s:
                self._evidence = next_evidence(self._evidence, mean_presence, settings)
                self._presence = _sigmoid(mean_presence)
            self._now_s = min(until_s, ticks.end_s)
            beats += self._decide(self._now_s - DECISION_LAG_S)
        return _beats(beats, maternal_s, self._now_s - DECISION_LAG_S)

    def flush(self) -> Beats:
        return _beats(self._decide(math.inf), [], self._now_s)

    def _add(
        self, peaks: list[Peak], residual: Array, whitening: Array, precisions: Array, end_s: float
    ) -> None:
        if len(peaks) > MOST_CANDIDATES:
            peaks = sorted(sorted(peaks, key=lambda peak: -peak[1][NEAR])[:MOST_CANDIDATES])
        likely = [
            (at, _sigmoid(logits[NEAR]) ** 2 * (1 - UNDER_MOTHER * _sigmoid(logits[MATERNAL])))
            for at, logits in peaks
            if logits[NEAR] > LEARNING_LOGIT
        ]
        aligned = iter(self._aligner.align(residual, whitening, precisions, likely))
        for at, logits in peaks:
            time_s = self._time_s(next(aligned) if logits[NEAR] > LEARNING_LOGIT else at)
            if 0 <= time_s < end_s:
                self._rhythm.add(time_s, math.exp(min(logits[NEAR], LOGIT_LIMIT)))

    def _decide(self, before_s: float) -> list[tuple[float, float]]:
        decided = self._rhythm.decide(before_s, self._now_s)
        least = self._settings.min_confidence if self._evidence > 0 else math.inf
        # A rate needs a fetus that is likely as well, as an adult's own waves keep a sure rhythm.
        return [(time_s, min(p, 1.0) * self._presence) for time_s, p in decided if p > least]

    def _time_s(self, kept_sample: float) -> float:
        return self._tick + (kept_sample - PAST - canceller.DELAY) / FS


Peak = tuple[float, list[float]]
"""Its sample among those kept for its tick, and the logits there."""


def _peaks(logits: Array, output: int, eligible: Array) -> list[list[Peak]]:
    """Tick by tick. Of equal logits, as int8 often gives, the first is the peak."""
    values = logits[:, output].copy()
    middle, end = values[PEAK_FRAMES:-PEAK_FRAMES], len(eligible) + PEAK_FRAMES
    for shift in range(1, PEAK_FRAMES + 1):
        eligible &= middle > values[PEAK_FRAMES - shift : end - shift]
        eligible &= middle >= values[PEAK_FRAMES + shift : end + shift]
    frames = np.flatnonzero(eligible)
    around = values[frames[:, None] + PEAK_FRAMES + np.arange(-1, 2)].tolist()
    peaks: list[list[Peak]] = [[] for _ in range(len(eligible) // FRAMES)]
    rows = logits[frames + PEAK_FRAMES].tolist()
    for frame, three, row in zip(frames.tolist(), around, rows, strict=True):
        at = FIRST + FRAME * (frame % FRAMES + vertex(*three))
        peaks[frame // FRAMES].append((at, row))
    return peaks


def _sigmoid(logit: float) -> float:
    return 0.5 + 0.5 * math.tanh(0.5 * logit)


def _beats(fetal: list[tuple[float, float]], maternal_s: list[float], final_s: float) -> Beats:
    times_s, confidence = np.reshape(fetal, (-1, 2)).T
    return Beats(times_s, confidence, np.array(maternal_s), max(final_s, 0.0))
