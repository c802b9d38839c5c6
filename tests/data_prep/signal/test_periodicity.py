import numpy as np
import pytest

from data_prep.signal.periodicity import dominant_bpm
from data_prep.simulator import SCENARIOS, simulate


@pytest.mark.parametrize("factor", [0.5, 1, 2])
def test_the_rate_follows_the_sampling_rate_that_is_claimed(factor):
    records = [simulate(seed, 30, 250, scenario=SCENARIOS["clean"]).record for seed in range(6)]
    true_bpm = np.array([60 * 250 / np.median(np.diff(r.maternal_beats)) for r in records])
    found = np.array([dominant_bpm(r.signal, 250 * factor) for r in records], float)
    known = np.isfinite(found)  # a very variable heart has no one period
    assert known.sum() >= 4
    np.testing.assert_allclose(found[known], factor * true_bpm[known], rtol=0.05)


def test_noise_and_silence_have_no_rate():
    noise = np.random.default_rng(0).normal(size=(10_000, 2))
    assert [dominant_bpm(x, 500) for x in (noise, 0 * noise, np.nan * noise)] == [None] * 3
