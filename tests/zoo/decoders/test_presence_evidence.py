from itertools import accumulate

import numpy as np
import pytest

from data_prep.views.cancelling.layout import FETAL, FRAMES, NEAR, OUTPUTS, PRESENCE
from data_prep.views.cancelling.view import CancellingView
from zoo.decoders.stream_cnn_v2.decoder import PosteriorDecoder
from zoo.decoders.stream_cnn_v2.presence import PresenceSettings, next_evidence
from zoo.rates import RateTracker


def present(logits):
    sums = accumulate(logits, lambda e, x: next_evidence(e, x, PresenceSettings()), initial=0.0)
    return [evidence > 0 for evidence in sums][1:]


def test_middling_odds_count_at_the_start_but_not_after_a_long_absence():
    assert all(present([0.5] * 10))
    assert not any(present([-5] * 600 + [2] * 10))
    assert present([-5] * 600 + [2] * 25)[-1]


def test_a_clear_fetus_is_back_at_once_and_one_that_stops_is_soon_gone():
    assert present([-8] * 600 + [5])[-1]
    assert present([8] * 600 + [-4])[-1] and not present([8] * 600 + [-4] * 3)[-1]


@pytest.mark.parametrize(("log_odds", "has_rate"), [(0.5, False), (5.0, True)])
def test_a_sure_rhythm_shows_a_rate_only_if_a_fetus_is_likely(log_odds, has_rate):
    signal = np.random.default_rng(0).normal(size=(5000, 4))
    settings = PosteriorDecoder()
    decoder, tracker = settings.open(), RateTracker(trust=settings.trust)
    confidence, rates = [], []
    for piece in CancellingView().open(250, 4).push(signal):
        outputs = np.full((len(piece.inputs), FRAMES, OUTPUTS), -9, np.float32)
        outputs[..., PRESENCE] = log_odds
        outputs[:, 10 :: FRAMES // 2, [FETAL, NEAR]] = 6
        beats = decoder.push(piece, outputs)
        confidence += beats.confidence.tolist()
        rates += tracker.push(beats).fhr_bpm.tolist()
    assert len(confidence) > 30
    assert confidence == pytest.approx([1 / (1 + np.exp(-log_odds))] * len(confidence), abs=0.01)
    assert np.isfinite(rates).any() == has_rate
