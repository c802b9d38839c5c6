"""Samples to beats and rates: the part of the harness that firmware can stand in for."""

from __future__ import annotations

from typing import Protocol

from data_prep.record import Array
from data_prep.signal.gaps import GapFiller
from data_prep.signal.lead_off import LeadOffDetector
from data_prep.signal.spikes import SpikeRemover
from data_prep.views.base import Piece
from zoo.decoders.base import Beats
from zoo.detector import Detector
from zoo.rates import COINCIDENT_S, Rates, RateTracker
from zoo.step import Runner, run_piece

_NO_BEATS = Beats()


class Chain(Protocol):
    """A detector at work on one recording. Each call returns what has newly become final."""

    def push(self, samples: Array) -> tuple[Beats, Rates]:
        """Take (samples, leads) at the input rate, with NaN where one is missing."""

    def flush(self, duration_s: float) -> tuple[Beats, Rates]:
        """End the recording."""


class PythonChain:
    """A model's view, network and decoder, between the stages that all models share.

    The view gets finite samples, with gaps and spikes held at the last value. Whatever the
    decoder makes of a gap, no beat in it is reported and no rate is measured across it.
    """

    def __init__(self, detector: Detector, runner: Runner, fs: float, n_leads: int) -> None:
        self._spikes = SpikeRemover(fs, n_leads)
        self._filler = GapFiller()
        self._lead_off = LeadOffDetector(fs, n_leads)
        self._view = detector.view.open(fs, n_leads)
        self._runner = runner
        self._decoder = detector.decoder.open()
        self._waiting = _NO_BEATS
        self._tracker = RateTracker(self._lead_off, detector.decoder.trust)

    def push(self, samples: Array) -> tuple[Beats, Rates]:
        return self._report(self._decode(self._pieces(self._spikes.push(samples))))

    def flush(self, duration_s: float) -> tuple[Beats, Rates]:
        pieces = self._pieces(self._spikes.flush()) + self._view.flush()
        self._lead_off.flush()
        beats, rates = self._report([*self._decode(pieces), self._decoder.flush()])
        return beats, Rates.join([rates, self._tracker.flush(duration_s)])

    def _pieces(self, samples: Array) -> list[Piece]:
        if not len(samples):
            return []
        filled = self._filler.push(samples)
        self._lead_off.push(filled, samples)
        return self._view.push(filled)

    def _decode(self, pieces: list[Piece]) -> list[Beats]:
        return [self._decoder.push(piece, run_piece(self._runner, piece)) for piece in pieces]

    def _report(self, found: list[Beats]) -> tuple[Beats, Rates]:
        if not (found or len(self._waiting.fetal_s) or len(self._waiting.maternal_s)):
            return _NO_BEATS, self._tracker.no_rates
        beats = [self._outside_gaps(part) for part in found or [_NO_BEATS]]
        rates = [self._tracker.push(part) for part in beats]
        return Beats.join(beats), Rates.join([self._tracker.no_rates, *rates])

    def _outside_gaps(self, found: Beats) -> Beats:
        """A beat waits until the samples after it show whether it is in a gap."""
        beats, known_s = Beats.join([self._waiting, found]), self._lead_off.known_s
        # The rate tracker must have the mother's beats around each fetal one.
        fetal, maternal = beats.fetal_s < known_s - COINCIDENT_S, beats.maternal_s < known_s
        self._waiting = _chosen(beats, ~fetal, ~maternal, beats.final_s)
        fetal &= ~self._lead_off.in_gap(beats.fetal_s)
        maternal &= ~self._lead_off.in_gap(beats.maternal_s)
        return _chosen(beats, fetal, maternal, min(beats.final_s, known_s - COINCIDENT_S))


def _chosen(beats: Beats, fetal: Array, maternal: Array, final_s: float) -> Beats:
    return Beats(beats.fetal_s[fetal], beats.confidence[fetal], beats.maternal_s[maternal], final_s)
