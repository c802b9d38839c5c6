import numpy as np
import pytest

from data_prep.views.residual import Timing
from zoo.decoders.esn import rr_statistics
from zoo.decoders.esn.indicator import METHODS, IndicatorDecoder
from zoo.scoring import score_beats

PRIOR = rr_statistics.RrPrior(
    mean=4.3, deviation=1.1, change_deviation=0.8, shortest=3, longest=6, largest_change=2
)
LENGTH = 19


def every_train():
    """From one beat before the start to one past the end."""
    growing = [[time] for time in range(-PRIOR.longest, 0)]
    while growing:
        train = growing.pop()
        for interval in range(PRIOR.shortest, PRIOR.longest + 1):
            if (time := train[-1] + interval) >= LENGTH:
                yield [*train, time]
            elif time >= 0:
                growing.append([*train, time])


def brute_force(evidence, memory, interval_weight, change_weight=None):
    def score(train):
        total, intervals = 0.0, np.diff(train).tolist()
        for at, (time, interval) in enumerate(zip(train[1:], intervals, strict=True)):
            total = memory * total + (evidence[time] if time < LENGTH else 0)
            total -= interval_weight * (interval - 4.3) ** 2 / (2 * 1.1**2)
            if at and change_weight:
                if abs(change := interval - intervals[at - 1]) > 2:
                    return -np.inf
                total -= change_weight * change**2 / (2 * 0.8**2)
        return total

    return max(every_train(), key=score)[1:-1]


@pytest.mark.parametrize("memory", [0.5, 0.9, 1.0])
@pytest.mark.parametrize("seed", range(5))
def test_dynamic_programs_equal_brute_force(seed, memory):
    evidence = np.random.default_rng(seed).normal(size=LENGTH)
    eq6 = rr_statistics.best_by_interval(evidence, PRIOR, memory, 0.4)
    eq7 = rr_statistics.best_by_change(evidence, PRIOR, memory, 0.6, 0.0)
    eq8 = rr_statistics.best_by_change(evidence, PRIOR, memory, 0.6, 0.4)
    assert eq6.tolist() == brute_force(evidence, memory, 0.4)
    assert eq7.tolist() == brute_force(evidence, memory, 0.0, 0.6)
    assert eq8.tolist() == brute_force(evidence, memory, 0.4, 0.6)


@pytest.mark.parametrize("seed", range(5))
def test_eq5_takes_the_largest_product_each_time(seed):
    y = np.random.default_rng(seed).uniform(0.1, 3, 60)
    intervals = np.arange(1, 9)
    beats = rr_statistics.greedy(np.log(y), intervals, PRIOR.log_interval(intervals), 5)
    expected = [int(y[:5].argmax())]
    while expected[-1] < 60:
        products = {
            t: (y[t] if t < 60 else 1) * np.exp(-((t - expected[-1] - 4.3) ** 2) / (2 * 1.1**2))
            for t in range(expected[-1] + 1, expected[-1] + 9)
        }
        expected.append(max(products, key=products.get))
    assert beats.tolist() == expected[:-1]


def test_threshold_gives_one_beat_a_run():
    indicator = np.array([2, 0, 0, 1.5, 3, 2, 0, 0.5, 0, 1.2])
    assert rr_statistics.above_threshold(indicator, 1).tolist() == [0, 4, 9]


def spikes(seed=0):
    rng = np.random.default_rng(seed)
    beats = 200 + np.cumsum(np.linspace(400, 450, 45)).astype(int) - 400
    indicator = rng.normal(0, 0.05, beats[-1] + 200)
    indicator[beats] += 1
    return beats, indicator


def decode(indicator, live=True, **settings):
    timing = Timing(1000, np.full(len(indicator), True) & live, np.empty(0))
    return IndicatorDecoder(**settings).decode(0.01 * indicator + 5, timing)


@pytest.mark.parametrize("method", METHODS)
def test_every_decoder_finds_clear_beats_to_the_sample(method):
    beats, indicator = spikes()
    found = decode(indicator, decoder=method)
    assert np.rint(found.fetal_s * 1000).tolist() == beats.tolist()
    assert found.confidence.min() > 0.9


def test_rhythm_overrules_a_taller_artefact_where_a_threshold_cannot():
    beats, indicator = spikes()
    indicator[beats[5:40:5] + 130] += 2
    f1 = {m: score_beats(beats / 1000, decode(indicator, decoder=m).fetal_s).f1 for m in METHODS}
    assert f1["eq8"] == 100 and f1["threshold"] < 95


def test_no_confidence_in_noise_and_no_beats_where_the_leads_are_off():
    assert decode(np.random.default_rng(0).normal(size=20_000)).confidence.mean() < 0.45
    beats, indicator = spikes()
    found = decode(indicator, live=np.arange(len(indicator)) < 5000)
    assert np.rint(found.fetal_s * 1000).tolist() == beats[beats < 5000].tolist()


def test_rr_statistics_are_estimated_without_the_gaps_in_labels():
    train = np.cumsum(np.random.default_rng(0).normal(0.5, 0.025, 2000))
    decoder = IndicatorDecoder().with_rr_prior_of([np.delete(train, slice(None, None, 200))])
    assert decoder.rr_mean_s == pytest.approx(0.5, abs=0.003)
    assert decoder.rr_deviation_s == pytest.approx(0.025, rel=0.1)
    assert decoder.change_deviation_s == pytest.approx(0.025 * np.sqrt(2), rel=0.1)
