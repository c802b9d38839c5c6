import numpy as np
import pytest

from data_prep.signal.spikes import SpikeRemover

FS = 250.5


def noise():
    return 1e4 + np.random.default_rng(0).normal(size=(3000, 2))


def cleaned(signal, size=3000):
    remover, given = SpikeRemover(FS, signal.shape[1]), signal.copy()
    parts = [remover.push(given[at : at + size]) for at in range(0, len(given), size)]
    np.testing.assert_array_equal(given, signal)
    return np.concatenate([*parts, remover.flush()])


@pytest.mark.parametrize("size", [1, 77, 501, 3000])
def test_only_spikes_become_missing_whatever_the_blocks(size):
    signal = noise()
    signal[1500, 0] += 300  # An artefact of ordinary size.
    expected = signal.copy()
    for place, value in ((300, 0), 1e9), ((1002, 1), -np.inf), (np.s_[2000:2900, 0], 0.0):
        signal[place], expected[place] = value, np.nan
    np.testing.assert_array_equal(cleaned(signal, size), expected)


@pytest.mark.parametrize("first", [np.nan, 3e7])
def test_a_lead_starts_at_its_first_usable_sample(first):
    signal = noise()
    signal[:3, 0] = first
    np.testing.assert_array_equal(cleaned(signal)[:4, 0], signal[3, 0])


@pytest.mark.parametrize(("gain", "offset"), [(1e5, 0), (1, 1e7)])
def test_a_lasting_change_is_accepted_within_2_s(gain, offset):
    signal = noise() - 1e4
    signal[1100:] = signal[1100:] * gain + offset
    missing = np.flatnonzero(np.isnan(cleaned(signal)).any(axis=1))
    assert missing[0] == 1100 and missing[-1] < 1100 + 2 * FS
