"""stream_cnn_v2's decoder, on made candidates and signals."""

import itertools
import math

import numpy as np
import pytest

from zoo.decoders.stream_cnn_v2 import timing
from zoo.decoders.stream_cnn_v2.rhythm import (
    LONGEST_S,
    OVERDUE,
    SHORTEST_S,
    RhythmPosterior,
    RhythmSettings,
)

SETTINGS = RhythmSettings()


def probabilities(beats, now_s, presence=0.0):
    rhythm = RhythmPosterior(SETTINGS)
    rhythm.weigh(presence)
    for time_s, logit in sorted(beats.items()):
        rhythm.add(time_s, math.exp(logit))
    return dict(rhythm.decide(math.inf, now_s))


def weight(times_s, beats, now_s):
    """Of one sequence, straight from the definition."""
    total, last_s = math.exp(sum(map(beats.get, times_s))), 0.0
    for interval_s in np.diff(times_s):
        if interval_s < SHORTEST_S:
            return 0.0
        if interval_s > LONGEST_S:
            total, interval_s = total * SETTINGS.irregular_odds, 0.0
        elif last_s:
            short, long = sorted((last_s, interval_s))
            skip = long > 1.5 * short
            short *= 1 + skip
            change = 2 * (long - short) / (long + short) / SETTINGS.steady_change
            odds = SETTINGS.skip_odds if skip else SETTINGS.steady_odds
            total *= SETTINGS.irregular_odds + odds / (1 + change**2) ** 2
        last_s = interval_s
    waited_s = now_s - times_s[-1] if times_s else 0.0
    stopped = waited_s > LONGEST_S or 0 < last_s < waited_s / OVERDUE
    return total * SETTINGS.irregular_odds**stopped


@pytest.mark.parametrize("seed", range(4))
def test_the_probabilities_are_those_of_summing_over_every_sequence(seed):
    rng = np.random.default_rng(seed)
    beats = dict(zip(np.sort(rng.uniform(0, 4, 9)).tolist(), rng.normal(0, 2, 9), strict=True))
    sequences = [each for size in range(10) for each in itertools.combinations(beats, size)]
    weights = np.array([weight(each, beats, 4.2) for each in sequences])
    expected = [weights[[at in each for each in sequences]].sum() / weights.sum() for at in beats]
    np.testing.assert_allclose(list(probabilities(beats, 4.2).values()), expected, rtol=1e-9)


def test_the_rhythm_fills_in_for_a_faint_fetus_but_does_not_overrule_a_clear_one():
    faint = {0.4 * beat: 1.0 for beat in range(10)} | {2.0: -3.0, 1.85: -1.0}
    found = probabilities(faint, 3.7)
    assert found[2.0] > 0.9 > 0.1 > found[1.85]
    clear = {0.4 * beat: 6.0 for beat in range(10)} | {2.0: -3.0, 1.85: 5.0}
    found = probabilities(clear, 3.7, presence=7.0)
    assert found[1.85] > 0.9 > 0.1 > found[2.0]


def test_a_day_of_beats_neither_overflows_nor_is_kept():
    rhythm, decided = RhythmPosterior(SETTINGS), []
    for second in range(3000):
        for beat in range(4):
            rhythm.add(second + beat / 4, math.exp(6))
        decided += rhythm.decide(second, second + 1)
    assert min(probability for _, probability in decided) > 0.99
    beat, kept = rhythm._undecided[-1], 0
    while beat.befores:
        beat, kept = beat.befores[-1], kept + 1
    assert kept < 10


def test_beats_are_timed_to_a_tenth_of_a_sample():
    rng, aligner = np.random.default_rng(0), timing.BeatAligner()
    whitening, errors = np.hstack([np.zeros((4, 16)), np.eye(4)]), []
    for true in rng.uniform(100, 101, 60):
        offsets = (np.arange(250) - true) / 2
        beat = np.outer(offsets * np.exp(-(offsets**2) / 2), [30, -20, 10, 5])
        rough = [(true + rng.uniform(-1.5, 1.5), 1.0)]
        (at,) = aligner.align(beat + rng.normal(size=(250, 4)), whitening, np.ones(4), rough)
        errors.append(at - true)
    assert np.std(errors[10:]) < 0.1
