import math

import numpy as np
import pytest
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import maximum_bipartite_matching
from wfdb.processing import compare_annotations

from zoo.scoring import match_beats, reference_rate, rr_error_ms, score_beats, score_rates


def test_counts_percentages_and_timing():
    score = score_beats([1.0, 2.0, 3.0, 4.0], [1.01, 1.97, 2.5, 3.2, 5.0])
    assert (score.tp, score.fp, score.fn) == (2, 3, 2)
    assert (score.se, score.ppv) == (50, 40)
    assert score.f1 == pytest.approx(400 / 9)
    assert score.timing_ms == pytest.approx(20)


def test_two_detections_of_one_beat_count_once_and_the_closer_is_timed():
    score = score_beats([1.0], [0.96, 1.01])
    assert (score.tp, score.fp) == (1, 1)
    assert score.timing_ms == pytest.approx(10)


def test_indices_refer_to_the_order_given():
    in_reference, in_detected = match_beats([3.0, 1.0], [9.0, 1.0, 3.0])
    assert list(zip(in_reference, in_detected, strict=True)) == [(1, 1), (0, 2)]


def test_silence_scores_zero_and_nothing_to_count_is_nan():
    silent = score_beats([1.0], [])
    assert (silent.se, silent.ppv, silent.f1) == (0, 0, 0)
    assert score_beats([], [1.0]).f1 == 0
    assert math.isnan(score_beats([], []).f1)


@pytest.mark.parametrize("seed", range(30))
def test_counts_equal_wfdb_on_heart_like_trains(seed):
    rng = np.random.default_rng(seed)
    reference = np.cumsum(rng.integers(250, 700, 150))
    kept = reference[rng.random(150) > 0.15]
    extra = rng.integers(0, reference[-1], 25)
    detected = np.unique(np.r_[kept + rng.integers(-60, 61, len(kept)), extra])
    expected = compare_annotations(reference, detected, 50)
    score = score_beats(reference / 1000, detected / 1000)
    assert (score.tp, score.fp, score.fn) == (expected.tp, expected.fp, expected.fn)


def test_crowded_beats_get_the_largest_matching():
    rng = np.random.default_rng(0)
    for _ in range(300):
        reference, detected = rng.random(rng.integers(1, 15)), rng.random(rng.integers(1, 15))
        near = np.abs(reference[:, None] - detected) < 0.05
        in_reference, in_detected = match_beats(reference, detected)
        assert near[in_reference, in_detected].all()
        assert len(set(in_reference)) == len(set(in_detected)) == len(in_reference)
        assert len(in_reference) == (maximum_bipartite_matching(csr_matrix(near)) >= 0).sum()


def test_reference_rate_follows_a_step_and_skips_unlabelled_time():
    beats = np.r_[np.arange(5, 10, 0.5), np.arange(10, 15, 0.4), np.arange(20, 25, 0.4)]
    rate = reference_rate(beats, [1.0, 9.9, 10.1, 17.0, 22.0, 30.0])
    np.testing.assert_allclose(rate, [np.nan, 120, 150, np.nan, 150, np.nan])


def test_rates_are_scored_where_shown():
    score = score_rates(np.full(4, 100.0), np.array([np.nan, 102, 96, 130]))
    assert (score.shown, score.error_bpm) == (75, 12)
    assert score.within_10_percent == pytest.approx(200 / 3)


def test_rr_error_ignores_a_steady_offset_and_broken_intervals():
    reference = np.arange(6.0)
    assert rr_error_ms(reference, reference + 0.02) == pytest.approx(0)
    # Of the five intervals, one is split by a false beat and two lack a beat.
    assert rr_error_ms(reference, [0, 1.004, 1.5, 2.03, 3.028, 5]) == pytest.approx(3)
