import numpy as np
import pytest

from data_prep.signal.resample import Resampler, StridedFir, resample

RATES = [200, 256, 333.33, 500, 1000, 2048]


@pytest.mark.parametrize("fs", RATES)
def test_a_tone_keeps_its_size_and_phase(fs):
    tone = resample(np.sin(2 * np.pi * 30 * np.arange(round(3 * fs)) / fs), fs, 250)
    assert len(tone) in (750, 751)
    expected = np.sin(2 * np.pi * 30 * np.arange(len(tone)) / 250)
    np.testing.assert_allclose(tone[20:-20], expected[20:-20], atol=0.01)


def test_what_would_alias_is_removed():
    tone = resample(np.sin(2 * np.pi * 210 * np.arange(3000) / 1000), 1000, 250)
    assert np.abs(tone[20:-20]).max() < 0.005


@pytest.mark.parametrize("fs", RATES)
def test_blocks_through_a_reused_buffer_equal_the_whole(fs):
    rng = np.random.default_rng(0)
    signal = rng.standard_normal((2000, 3))
    resampler, buffer, parts = Resampler(fs, 250), np.empty_like(signal), []
    for block in np.split(signal, np.sort(rng.integers(0, 2000, 150))):
        buffer[: len(block)] = block
        parts.append(resampler.push(buffer[: len(block)], at_least=int(rng.integers(1, 30))))
    streamed = np.concatenate([*parts, resampler.flush()])
    np.testing.assert_allclose(streamed, resample(signal, fs, 250), atol=1e-12)


@pytest.mark.parametrize("stride", [1, 4])
def test_the_banded_filter_is_a_correlation(stride):
    rng = np.random.default_rng(1)
    taps, signal = rng.standard_normal(31), rng.standard_normal((407, 1))
    expected = np.correlate(signal[:, 0], taps)[::stride]
    np.testing.assert_allclose(StridedFir(taps, stride)(signal)[:, 0], expected, atol=1e-12)
