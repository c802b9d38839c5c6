"""stream_cnn_v2's front end: hum, the canceller, many leads, and what the network is taught."""

import numpy as np
import pytest
from scipy.signal import sosfilt

from data_prep.simulator import SCENARIOS, Scenario, simulate
from data_prep.views.cancelling import canceller, layout, notch
from data_prep.views.cancelling.hum_limiter import HumLimiter
from data_prep.views.cancelling.view import CancellingView, frame_time_s
from data_prep.views.conditioning import FS, TICK


def pieces(signal, fs, cuts=()):
    stream = CancellingView().open(fs, signal.shape[1])
    return [p for block in np.split(signal, cuts) for p in stream.push(block)] + stream.flush()


def inputs(*arguments):
    return np.concatenate([piece.inputs for piece in pieces(*arguments)])


def residual(signal, fs):
    """(samples, leads) at FS, in step with the signal."""
    ticks = np.concatenate([piece.context.residual for piece in pieces(signal, fs)])
    return np.hstack(ticks).T[canceller.DELAY :][: round(len(signal) * FS / fs)]


def filtered(signal):
    return sosfilt(np.insert(notch.sections(), 3, 1, axis=1), signal, axis=0)


def test_the_tick_matrix_is_the_recursive_filter():
    signal, by_tick = np.random.default_rng(0).normal(size=(5 * TICK, 3)), notch.NotchFilter(3)
    ticks = signal.reshape(5, TICK, 3).transpose(0, 2, 1)
    outputs = np.concatenate([by_tick(ticks[:2]), by_tick(ticks[2:])])
    sections = np.insert(notch.sections(), 3, 1, axis=1)
    passed = sosfilt(sections[:1], signal, axis=0)
    primed = np.concatenate([passed[:TICK]] * notch.PRIMING_PASSES + [passed])
    expected = sosfilt(sections[1:], primed, axis=0)[-len(signal) :]
    np.testing.assert_allclose(np.hstack(outputs).T, expected, atol=1e-10)


@pytest.mark.parametrize("hz", [50, 60])
def test_hum_is_gone_from_the_first_second(hz):
    hum = np.sin(2 * np.pi * hz * np.arange(TICK) / FS)
    assert notch.NotchFilter(1)(hum[None, None])[..., 25:].std() < 0.05 * hum.std()
    assert filtered(hum)[25:].std() > 0.15 * hum.std()


@pytest.mark.parametrize("hz", [50.0, 49.93, 60.06])
def test_hum_is_removed_and_leaves_no_blip_between_ticks(hz):
    hum = np.sin(2 * np.pi * hz * np.arange(12 * TICK) / FS).reshape(12, 1, TICK)
    left = notch.NotchFilter(1)(hum)[8:].ravel()
    assert np.abs(left).max() < 0.04
    assert np.abs(left).max() < 1.45 * left.std() + 1e-6  # A plain sine, with no peak on it.


@pytest.mark.parametrize(("noise", "is_flat"), [(0, True), (1e-4, False)])
def test_the_rounding_that_is_left_of_hum_alone_is_not_amplified(noise, is_flat):
    hum = np.sin(2 * np.pi * 50 * np.arange(12 * FS)[:, None] / FS)
    signal = hum + noise * np.random.default_rng(0).normal(size=hum.shape)
    assert (not residual(signal, FS)[7 * FS : 11 * FS].any()) == is_flat


@pytest.mark.parametrize("n_leads", [1, 4])
def test_the_mother_is_cancelled_and_the_fetus_stays(n_leads):
    made = simulate(2, 30, FS, n_leads, Scenario(fetal_size=0.1, clarity=40, muscle=0, mains=False))
    left = residual(made.record.signal, FS)[10 * FS : -FS, :n_leads]
    mother, rest = (filtered(x)[10 * FS : -FS] for x in (made.maternal, made.fetal + made.noise))
    assert np.var(left - rest) < 0.005 * np.var(mother)
    assert 0.75 < np.sum(left * rest) / np.sum(rest * rest) < 1.1


def test_one_artefact_is_not_subtracted_from_every_later_cycle():
    made = simulate(4, 20, FS, scenario=Scenario(fetal_size=0.02, mains=False))
    signal, at = made.record.signal.copy(), made.record.maternal_beats[3] + 35
    signal[at : at + 5] += 0.4 * np.abs(made.maternal).max()
    whole, spoilt = (residual(x, FS)[at + 3 * FS : -FS] for x in (made.record.signal, signal))
    assert np.abs(spoilt - whole).max() < 0.01 * np.abs(made.maternal).max()


def test_the_last_samples_reach_the_network():
    signal = simulate(0, 6, FS).record.signal
    left = residual(signal, FS)
    assert left[-50:].std() > 0.3 * left[2 * FS : -FS].std()


@pytest.mark.parametrize("n_leads", [2, 6])
def test_blocks_units_and_offsets_do_not_matter(n_leads):
    signal = simulate(1, 40, 500, n_leads, SCENARIOS["labour"]).record.signal.astype(float)
    expected = inputs(signal, 500)
    cuts = np.sort(np.random.default_rng(0).integers(len(signal), size=60))
    np.testing.assert_allclose(inputs(signal, 500, cuts), expected, atol=1e-4)
    gains = 10.0 ** np.arange(-6, 2 * n_leads - 6, 2)
    np.testing.assert_allclose(inputs((signal + 1e4) * gains, 500), expected, atol=1e-3)


def fetal_contrast(signal, record, start_s):
    """The whitened power at the fetal beats, over that elsewhere."""
    rows = inputs(signal, record.fs)[:, : layout.LEAD_ROWS, 0, : layout.FRAME]
    power = (rows**2).reshape(-1, layout.LEADS * layout.FRAME).sum(axis=1)
    time_s = frame_time_s(np.arange(len(power)), 0)
    near = np.abs(time_s[:, None] - 0.015 - record.fetal_beats / record.fs).min(axis=1) < 0.015
    late = (time_s > start_s) & (time_s < record.duration_s)
    return power[near & late].mean() / power[~near & late].mean()


def test_more_leads_uncover_more_and_those_that_fall_off_are_replaced():
    record = simulate(2, 30, 500, 12, Scenario(fetal_size=0.06, clarity=5, muscle=0.9)).record
    signal = record.signal.astype(float)
    four = fetal_contrast(signal[:, :4], record, 15)
    assert fetal_contrast(signal, record, 15) - 1 > 1.5 * (four - 1)
    signal[5000:, :4] = signal[5000, :4]
    assert fetal_contrast(signal, record, 15) > four


def test_each_head_is_taught_the_beats_at_its_own_delay():
    record = simulate(5, 24, 500).record
    (_,), (targets,) = CancellingView().examples(record, np.random.default_rng(0))
    for head, delay in enumerate((layout.EARLY_DELAY, layout.FINAL_DELAY)):
        for output, beats in enumerate((record.fetal_beats, record.maternal_beats)):
            frames = np.flatnonzero(targets[:, 0, head * layout.OUTPUTS + output] > 0.8)
            errors_s = np.abs(frame_time_s(frames, delay)[:, None] - beats / 500).min(axis=1)
            assert len(frames) > 0.9 * len(beats) and errors_s.max() < 0.015


@pytest.mark.parametrize("size", [300, 1e5])
def test_an_artefact_does_not_stay_in_the_mean_cycle(size):
    signal = simulate(3, 30, FS, scenario=SCENARIOS["clean"]).record.signal.astype(float)
    usual = np.abs(residual(signal, FS)[20 * FS :]).max()
    signal[997:1997] += size * signal.std() * np.random.default_rng(0).normal(size=(1000, 4))
    assert np.abs(residual(signal, FS)[20 * FS :]).max() < 10 * usual


@pytest.mark.parametrize("hz", [50.0, 49.8, 60.1])
def test_a_huge_hum_is_limited_from_the_third_second_and_none_is_left_alone(hz):
    noise = np.random.default_rng(0).normal(size=(8, 1, TICK))
    hum = 1000 * np.sin(2 * np.pi * hz * np.arange(8 * TICK) / FS).reshape(noise.shape)
    np.testing.assert_array_equal(HumLimiter(1)(noise), noise)
    assert HumLimiter(1)(notch.NotchFilter(1)(noise + hum))[2:].std() < 2
