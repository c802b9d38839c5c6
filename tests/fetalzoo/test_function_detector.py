import numpy as np
import pytest

from data_prep.errors import InputError
from fetalzoo.evaluation.function_detector import FunctionDetector

SIGNAL = np.ones((5000, 2))


def test_steady_beats_show_their_rate_and_silence_shows_none():
    found = FunctionDetector(lambda signal, fs: np.arange(0.2, 10, 0.4)[::-1]).detect(SIGNAL, 500)
    assert found.sample[:2].tolist() == [100, 300]
    assert len(found.rates.time_s) == 40
    np.testing.assert_allclose(found.rates.fhr_bpm[12:36], 150)
    silent = FunctionDetector(lambda signal, fs: []).detect(SIGNAL, 500)
    assert len(silent.rates.time_s) == 40
    assert np.isnan(silent.rates.fhr_bpm).all()


def test_a_function_cannot_change_the_record():
    def wiping(signal, fs):
        signal[:] = 0
        return []

    FunctionDetector(wiping).detect(SIGNAL, 500)
    assert SIGNAL.all()


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ([100, 300], "divide sample numbers by fs"),
        (None, "gave None"),
        ([1.0, np.nan], "NaN"),
        (([1, 2], [3]), "several lists"),
        (np.ones((2, 3)), "shape"),
        (np.zeros(5000, bool), "beat times in seconds"),
    ],
)
def test_what_is_not_a_list_of_times_is_refused(given, message):
    with pytest.raises(InputError, match=message):
        FunctionDetector(lambda signal, fs: given).detect(SIGNAL, 500)
