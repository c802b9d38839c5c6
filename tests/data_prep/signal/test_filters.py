import numpy as np
import pytest
from scipy.signal import butter, sosfiltfilt

from data_prep.errors import InputError
from data_prep.signal.filters import bandpass


@pytest.mark.parametrize(("fs", "low", "high", "order"), [(1000, 5, 48, 4), (250, 0.5, 40, 2)])
def test_equals_scipy_away_from_the_ends(fs, low, high, order):
    signal = np.random.default_rng(0).normal(100, 1, (40 * fs + 1, 2))
    expected = sosfiltfilt(butter(order, low, "high", fs=fs, output="sos"), signal, axis=0)
    expected = sosfiltfilt(butter(order, high, "low", fs=fs, output="sos"), expected, axis=0)
    middle = slice(10 * fs, 30 * fs)
    assert np.allclose(bandpass(signal, fs, low, high, order)[middle], expected[middle], atol=1e-6)


def test_flat_short_and_open_ended():
    assert not bandpass(np.full(500, 1234.5), 250, 5, 48).any()
    assert np.allclose(bandpass(np.full(500, 3.0), 250, None, 48), 3)
    assert bandpass(np.ones((1, 3)), 250, 5, 400).shape == (1, 3)
    with pytest.raises(InputError, match="empty"):
        bandpass(np.ones(10), 250, 130, 200)
