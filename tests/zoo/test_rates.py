import numpy as np

from zoo.decoders.base import Beats
from zoo.rates import Rates, RateTracker

STEADY_S = np.arange(0.2, 30, 0.4)
MATERNAL_S = np.arange(0.1, 30, 0.75)


def rates(fetal_s, maternal_s=MATERNAL_S, confidence=0.99, step_s=30.0):
    tracker, parts = RateTracker(), []
    for start in np.arange(0, 30, step_s):
        fetal, maternal = (t[(t >= start) & (t < start + step_s)] for t in (fetal_s, maternal_s))
        sure = np.full(len(fetal), confidence)
        parts.append(tracker.push(Beats(fetal, sure, maternal, start + step_s)))
    return Rates.join([*parts, tracker.flush(30.0)])


def test_steady_beats_give_both_rates_at_4_hz():
    found = rates(STEADY_S)
    np.testing.assert_array_equal(found.time_s, np.arange(120) / 4)
    np.testing.assert_allclose(found.fhr_bpm[12:-2], 150)
    np.testing.assert_allclose(found.mhr_bpm[16:-4], 80)
    assert found.quality[20:-2].min() > 0.9


def test_a_missed_beat_leaves_a_gap_and_never_half_the_rate():
    fhr = rates(np.delete(STEADY_S, 30)).fhr_bpm
    assert np.isnan(fhr[48:51]).all()
    np.testing.assert_allclose(fhr[np.isfinite(fhr)], 150)
    assert np.isfinite(fhr[53:-2]).all()


def test_doubtful_or_erratic_beats_give_no_rate():
    assert np.isnan(rates(STEADY_S, confidence=0.5).fhr_bpm).all()
    erratic_s = np.cumsum(np.random.default_rng(0).uniform(0.25, 0.9, 50))
    assert np.isfinite(rates(erratic_s).fhr_bpm).mean() < 0.1


def test_beats_that_are_the_mothers_give_no_fetal_rate():
    assert np.isnan(rates(MATERNAL_S + 0.01).fhr_bpm[20:]).all()


def test_how_beats_arrive_does_not_change_the_rates():
    fetal_s = np.delete(STEADY_S, range(20, 32))
    whole, streamed = rates(fetal_s), rates(fetal_s, step_s=0.25)
    assert 0.5 < np.isfinite(whole.fhr_bpm).mean() < 0.85
    for column in ("time_s", "fhr_bpm", "mhr_bpm", "quality"):
        np.testing.assert_array_equal(getattr(streamed, column), getattr(whole, column))
