"""stream_cnn's decoder: candidates, then rhythm, then a calibrated confidence for each beat."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from data_prep.record import Array, Record
from data_prep.views.base import Piece, fitted
from data_prep.views.stream import Ticks
from zoo.decoders.base import TIE_BREAK_S, Beats, Decoder, DecoderStream, Respond
from zoo.decoders.stream_cnn.candidates import (
    FRAMES,
    Candidate,
    CandidateFinder,
    EvidenceSettings,
    Findings,
)
from zoo.decoders.stream_cnn.presence import EVIDENCE_LIMIT, PresenceGate, PresenceSettings
from zoo.decoders.stream_cnn.rhythm_search import (
    OVERDUE,
    SLOW_S,
    BeatSequence,
    RhythmSearch,
    RhythmSettings,
)

DECISION_LAG_S = 1.38 + TIE_BREAK_S
"""With the tick, the network's look-ahead and the filters, this makes a delay just under 3 s."""
CLEAR_S = 0.02 + TIE_BREAK_S
"""A beat without a peak is offered only this far from any candidate."""
ACTIVITY_FLOOR = 0.05
FOLLOWING_BEATS = 3
ACTIVITY_KEPT = (0.5, 0.9)
NEIGHBOURS_KEPT = 0.7
CALIBRATION_RECORDS = 160
FEATURES = 10

Features = tuple[float, ...]


@dataclass(frozen=True)
class TrackingDecoder(Decoder, EvidenceSettings, RhythmSettings, PresenceSettings):
    coast: float = 1.5
    """The cost of a beat that is due but has no peak of its own."""
    min_confidence: float = 0.45
    """Beats below this are not reported."""
    confidence_weights: tuple[float, ...] = fitted((0.0, 1.0) + (0.0,) * (FEATURES - 2))
    """A logistic regression on `_Tracker._features`."""

    def open(self) -> DecoderStream:
        return _Tracker(self)

    def fit(self, records: Sequence[Record], respond: Respond) -> Self:
        """Calibrate on records that the network has not seen: simulated, and remixed."""
        from data_prep.datasets.remix import remix
        from data_prep.datasets.sampling import simulated_records
        from zoo.decoders.stream_cnn.logistic import fit_logistic
        from zoo.scoring import match_beats

        rng = np.random.default_rng(len(records))
        count = min(CALIBRATION_RECORDS, 8 * len(records))
        features: list[Features] = []
        correct = []
        simulated = simulated_records(count, rng)
        for index in range(count):
            if index % 2 and not (given := records[index // 2 % len(records)]).simulated:
                record = remix(given, rng)
            else:
                record = simulated[index]
            tracker = _Tracker(self)
            found = [beat for pair in respond(record) for beat in tracker.track(*pair)]
            found += tracker.finish()
            assert record.fetal_beats is not None
            _, matched = match_beats(record.fetal_beats / record.fs, [beat[0] for beat in found])
            features += [beat[1] for beat in found]
            correct.append(np.isin(np.arange(len(found)), matched))
        if not features:
            return self
        weights = fit_logistic(np.array(features), np.concatenate(correct))
        return replace(self, confidence_weights=tuple(np.round(weights, 4).tolist()))


class _Tracker:
    def __init__(self, decoder: TrackingDecoder) -> None:
        self._decoder = decoder
        self._finder = CandidateFinder(decoder)
        self._search = RhythmSearch(decoder)
        self._maternal_s: list[float] = []
        self._now_s = 0.0
        self._clear_from_s = 0.0
        self._activity = [0.0 for _ in ACTIVITY_KEPT]
        self._ticks = 0
        self._past_support = 0.0
        self._presence = PresenceGate(decoder)

    def push(self, piece: Piece, outputs: Array) -> Beats:
        found = list(self.track(piece, outputs))
        return self._beats(found, self._now_s - DECISION_LAG_S)

    def flush(self) -> Beats:
        return self._beats(self.finish(), self._now_s)

    def track(self, piece: Piece, outputs: Array) -> Iterator[tuple[float, Features]]:
        """Each beat that becomes final while a fetus is there, with the features that judge it."""
        ticks: Ticks = piece.context
        for findings in self._finder.find(ticks, outputs):
            self._take(findings, ticks.end_s)
            yield from self._decide(self._now_s - DECISION_LAG_S)

    def finish(self) -> list[tuple[float, Features]]:
        return list(self._decide(math.inf))

    def _take(self, findings: Findings, end_s: float) -> None:
        self._search.discount(findings.height)
        for candidate in findings.fetal:
            if 0 <= candidate.time_s < end_s:
                self._coast(findings, candidate.time_s - CLEAR_S)
                self._search.add(candidate)
                self._clear_from_s = candidate.time_s + CLEAR_S
        self._coast(findings, min(findings.until_s, end_s))
        self._maternal_s += [time_s for time_s in findings.maternal_s if 0 <= time_s < end_s]
        self._presence.maternal_s.extend(findings.maternal_s)
        if findings.until_s <= end_s:
            self._ticks += 1
            # The first tick holds half a second of findings.
            activity = findings.activity / min(findings.until_s, 1.0)
            for index, kept in enumerate(ACTIVITY_KEPT):
                step = max(1 - kept, 1 / self._ticks)
                self._activity[index] += step * (activity - self._activity[index])
        self._now_s = min(findings.until_s, end_s)

    def _coast(self, findings: Findings, before_s: float) -> None:
        """Offer a beat where one is due and the evidence has no peak, as under a maternal QRS."""
        start_s = findings.until_s - 1
        after_s = max(self._clear_from_s, start_s)
        if after_s < before_s and (due_s := self._search.due_s(after_s)) < before_s:
            frame = min(int((due_s - start_s) * FRAMES), FRAMES - 1)
            evidence = findings.evidence[frame] - self._decoder.coast
            if evidence > self._decoder.weakest:
                self._search.add(Candidate(due_s, evidence, evidence))

    def _decide(self, before_s: float) -> Iterator[tuple[float, Features]]:
        final, later = self._search.decide(before_s, self._now_s)
        chain = final + later
        for index, path in enumerate(final):
            following = chain[index + 1 :][:FOLLOWING_BEATS]
            features = self._features(path, following)
            if self._presence.admits(path, following):
                yield path.beat.time_s, features

    def _features(self, path: BeatSequence, following: list[BeatSequence]) -> Features:
        decoder = self._decoder
        if not path.interval_s:
            self._past_support = 0.0
        past = self._past_support
        self._past_support += (1 - NEIGHBOURS_KEPT) * (_support(path) - past)
        if following:
            cost_after = following[0].cost
            future = sum(map(_support, following)) / len(following)
        elif self._now_s - path.beat.time_s > OVERDUE * path.usual_s:
            cost_after, future = decoder.restart, 0.0
        else:  # The recording ends before another beat is due.
            cost_after, future = path.cost, past
        return (
            1.0,
            min(path.beat.evidence, EVIDENCE_LIMIT),
            path.beat.logit,
            min(path.cost, cost_after),
            max(path.cost, cost_after),
            past,
            future,
            math.log(self._activity[0] + ACTIVITY_FLOOR),
            math.log(self._activity[1] + ACTIVITY_FLOOR),
            # Activity is per second, so a slow heart has less of it.
            math.log(path.usual_s or SLOW_S),
        )

    def _beats(self, found: list[tuple[float, Features]], final_s: float) -> Beats:
        features = np.array([beat[1] for beat in found]).reshape(-1, FEATURES)
        confidence = 1 / (1 + np.exp(-(features * self._decoder.confidence_weights).sum(axis=1)))
        sure = confidence >= self._decoder.min_confidence
        times_s = np.array([beat[0] for beat in found])
        maternal_s, self._maternal_s = np.array(self._maternal_s), []
        return Beats(times_s[sure], confidence[sure], maternal_s, max(final_s, 0.0))


def _support(path: BeatSequence) -> float:
    return 1 / (1 + math.exp(-path.beat.evidence))
