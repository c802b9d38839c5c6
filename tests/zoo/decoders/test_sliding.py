from itertools import combinations

import numpy as np
import pytest

from data_prep.errors import InputError
from zoo.decoders.sliding import SlidingDecoder, plateau_peaks
from zoo.rates import RateTracker

BEATS_S = 0.5 + 0.4137 * np.arange(20)


def worth(decoder, times_s, scores):
    """What the rhythm search maximises, written out beat by beat."""
    intervals = np.diff(times_s)
    if np.any(intervals < 60 / decoder.max_bpm):
        return -np.inf
    total = np.log(scores / (1 - scores)).sum()
    for beat in range(len(times_s)):
        gain = -1
        if beat >= 2 and intervals[beat - 2 : beat].max() <= 60 / decoder.min_bpm:
            change = abs(np.log(intervals[beat - 1] / intervals[beat - 2]))
            gain = max(1 - change / decoder.jitter, -1)
        total += decoder.rhythm * gain
    return total


@pytest.mark.parametrize("seed", range(12))
def test_rhythm_search_equals_brute_force(seed):
    rng = np.random.default_rng(seed)
    times_s = np.cumsum(rng.choice([0.1, 0.2, 0.4, 1.3], 9, p=[0.2, 0.4, 0.3, 0.1]))
    times_s += rng.normal(0, 0.01, 9)
    scores = rng.uniform(0.3, 0.99, 9)
    decoder = SlidingDecoder(rhythm=1.0, jitter=0.2)
    subsets = [list(some) for size in range(10) for some in combinations(range(9), size)]
    best = max(worth(decoder, times_s[some], scores[some]) for some in subsets)
    beats = decoder.beats(times_s, scores)
    assert worth(decoder, beats.fetal_s, beats.confidence) == pytest.approx(best)


def test_timing_is_finer_than_the_hop():
    times_s = np.arange(0, 9, 0.05)
    distance_s = np.abs(times_s[:, None] - BEATS_S).min(axis=1)
    scores = 1 / (1 + np.exp((distance_s - 0.125) / 0.015))
    found_s = SlidingDecoder().beats(times_s, scores, plateau_s=0.25).fetal_s
    np.testing.assert_allclose(found_s, BEATS_S, atol=0.005)


def test_a_flat_top_gives_its_middle():
    times_s = np.arange(0, 2, 0.02)
    peaks_s, heights = plateau_peaks(times_s, 1.0 * (np.abs(times_s - 1) < 0.31), 0.1)
    assert peaks_s == pytest.approx([1.0], abs=0.004)
    assert heights == pytest.approx([1.0])


def test_rhythm_rescues_a_weak_beat_and_drops_an_intruder():
    times_s = np.sort(np.append(BEATS_S, BEATS_S[5] + 0.1))
    scores = np.full(21, 0.9)
    scores[6], scores[12] = 0.95, 0.3
    np.testing.assert_array_equal(SlidingDecoder().beats(times_s, scores).fetal_s, BEATS_S)
    picked_s = SlidingDecoder(rhythm=0).beats(times_s, scores).fetal_s
    np.testing.assert_array_equal(picked_s, np.delete(times_s, [5, 12]))


@pytest.mark.parametrize("rhythm", [0, 2])
@pytest.mark.parametrize("count", [0, 1, 500])
def test_low_scores_give_no_beats(rhythm, count):
    scores = np.random.default_rng(0).uniform(0, 0.2, count)
    beats = SlidingDecoder(rhythm=rhythm).beats(0.025 * np.arange(count), scores, plateau_s=0.15)
    assert len(beats.fetal_s) == 0


def test_decode_reads_the_last_column():
    outputs = np.tile([0.1, 0.9], (20, 1))
    np.testing.assert_array_equal(SlidingDecoder().decode(outputs, BEATS_S).fetal_s, BEATS_S)


@pytest.mark.parametrize(
    "setting", [{"threshold": 1.0}, {"rhythm": -1}, {"jitter": 0}, {"min_bpm": 300}]
)
def test_a_bad_setting_is_named(setting):
    with pytest.raises(InputError, match=next(iter(setting))):
        SlidingDecoder(**setting)


@pytest.mark.parametrize(("slow_s", "shown"), [(0.84, False), (1.05, True)])
def test_every_other_beat_shows_no_rate_and_a_slow_heart_does(slow_s, shown):
    beats_s = np.cumsum([0.42] * 30 + [slow_s] * 15)
    tracker = RateTracker()
    tracker.push(SlidingDecoder().beats(beats_s, np.full(45, 0.95)))
    assert np.any(tracker.flush(beats_s[-1]).fhr_bpm < 100) == shown
