import math

import numpy as np
import pytest

from data_prep.formats import read_record
from data_prep.signal.entropy import sample_entropy
from data_prep.views.csp_windows import CspView


def counted(series, tolerance, dimension):
    def pairs(length):
        starts = range(len(series) - dimension)
        return sum(
            max(abs(series[i + k] - series[j + k]) for k in range(length)) <= tolerance
            for i in starts
            for j in starts
            if i != j
        )

    return -math.log(pairs(dimension + 1) / pairs(dimension))


@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_equals_counting_every_pair(dimension):
    series = np.random.default_rng(dimension).integers(0, 6, 80).astype(float)
    assert sample_entropy(series, 1.0, dimension) == pytest.approx(counted(series, 1.0, dimension))


def test_white_noise_has_its_theoretical_entropy():
    series = np.random.default_rng(0).standard_normal(2000)
    assert sample_entropy(series, 0.2) == pytest.approx(-math.log(math.erf(0.1)), abs=0.06)


def test_the_extremes():
    assert sample_entropy(np.zeros(50), 0.1) == 0
    assert sample_entropy(np.tile([0.0, 1, 2], 20), 0.1) == 0
    assert sample_entropy(np.arange(50.0), 0.1) == np.inf


def test_a42_keeps_the_leads_of_the_papers_figure_3(real_data):
    record = read_record(real_data / "challenge2013/set-a/a42")
    for gain in (1.0, 1e-6):
        _, (dead, second, noisy, fourth) = CspView.rated_leads(gain * record.signal, record.fs)
        assert dead == 0
        assert 0 < min(second, fourth) <= max(second, fourth) <= 1.5 < noisy
