from itertools import accumulate

from zoo.decoders.stream_cnn_v2.presence import PresenceSettings, next_evidence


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
