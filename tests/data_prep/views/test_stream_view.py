import numpy as np
import pytest

from data_prep.datasets.remix import remix
from data_prep.simulator import SCENARIOS, simulate
from data_prep.views import conditioning
from data_prep.views.stream import DELAY_FRAMES, FRAME, StreamView


def features(signal, fs, cuts=()):
    stream = StreamView().open(fs, signal.shape[1])
    blocks = np.split(signal.astype(float), cuts)
    pieces = [piece for block in blocks for piece in stream.push(block)] + stream.flush()
    return np.concatenate([piece.inputs for piece in pieces])


@pytest.mark.parametrize("fs", [250, 256, 1000])
def test_block_sizes_do_not_change_the_features(fs):
    signal = simulate(0, 7.3, fs).record.signal
    cuts = np.sort(np.random.default_rng(0).integers(0, len(signal), 200))
    whole = features(signal, fs)
    assert whole.shape == (9, 250, 1, 8)
    np.testing.assert_allclose(features(signal, fs, cuts), whole, atol=1e-5)


@pytest.mark.parametrize("n_leads", [2, 4, 7])
def test_order_sign_gain_and_offset_do_not_change_the_features(n_leads):
    rng = np.random.default_rng(n_leads)
    signal = simulate(1, 6, 500, n_leads).record.signal.astype(float)
    gains = rng.choice([-1, 1], n_leads) * 10.0 ** rng.uniform(-6, 4, n_leads)
    changed = ((signal + 1e5) * gains)[:, rng.permutation(n_leads)]
    np.testing.assert_allclose(features(changed, 500), features(signal, 500), atol=1e-4)


def test_a_flat_lead_gives_zeros():
    signal = simulate(2, 6, 256).record.signal
    signal[500:, 1] = 1234.5
    silent_channels = np.abs(features(signal, 256)[3:6]).max(axis=(0, 1, 2)) < 1e-9
    assert silent_channels.sum() == 2


@pytest.mark.parametrize("hz", [49.8, 50, 60.1])
def test_mains_is_removed(hz):
    hum = np.sin(2 * np.pi * hz * np.arange(530) / 250)[:, None]
    assert np.abs(conditioning.clean(hum)[0]).max() < 0.02


def test_whitening_leaves_uncorrelated_unit_noise():
    rng = np.random.default_rng(0)
    white = rng.standard_normal((4, 2001))
    coloured = (np.eye(4) + 0.5) @ (white[:, 1:] + 0.6 * white[:, :-1])
    ticks = coloured.reshape(4, 8, 250).transpose(1, 0, 2)
    whitened = np.hstack(conditioning.Whitener(4, order=4)(ticks, np.ones((8, 1, 250)))[1])
    lagged = np.vstack([whitened[:, 1:], whitened[:, :-1]])
    np.testing.assert_allclose(np.cov(lagged), np.eye(8), atol=0.2)


def test_targets_peak_where_the_fetus_is():
    made = simulate(4, 20, 500, scenario=SCENARIOS["clean"])
    inputs, targets = StreamView().examples(made.record, np.random.default_rng(0))
    size = np.abs(inputs[0, :, 0, 4:]).sum(axis=1).reshape(-1, FRAME).mean(axis=1)
    beats = np.flatnonzero(targets[0, :, 0, 0] > 0.8) - DELAY_FRAMES
    assert len(beats) > 15
    assert np.median(size[beats]) > 2 * np.median(size)


def test_a_remix_has_beats_at_its_labels_and_none_without():
    record = simulate(5, 40, 500, scenario=SCENARIOS["clean"]).record
    rng = np.random.default_rng(0)
    mixes = [remix(record, rng) for _ in range(30)]
    assert any(len(mix.fetal_beats) == 0 for mix in mixes)
    contrasts = []
    for mix in (mix for mix in mixes if len(mix.fetal_beats)):
        rows = mix.fetal_beats[2:-2, None] + np.arange(-10, 11)
        on, off = (np.ptp(np.median(mix.signal[at], axis=0), axis=0) for at in (rows, rows + 50))
        contrasts.append(on.max() / off.max())
    # A few remixes bury the fetus on purpose.
    assert np.mean(np.array(contrasts) > 1.5) >= 0.9
