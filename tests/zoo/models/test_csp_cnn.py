from dataclasses import replace

import numpy as np
import pytest

from data_prep.errors import InputError
from data_prep.simulator import SCENARIOS, simulate
from data_prep.views.csp_windows import MAPPINGS, CspView, mexican_hats
from data_prep.views.windows import holds_beat
from zoo import registry
from zoo.trained import build_network


@pytest.fixture(scope="module")
def record():
    return simulate(0, duration_s=10, scenario=SCENARIOS["clean"]).record


def test_the_papers_layers():
    network = build_network(registry.get("csp_cnn"), seed=0)
    names = ("conv1", "pool1", "conv2", "pool2", "features", "classes")
    shapes = [tuple(network.get_layer(name).output.shape[1:]) for name in names]
    assert network.input_shape == (None, 100, 1, 1)
    assert shapes == [(100, 1, 16), (50, 1, 16), (50, 1, 32), (25, 1, 32), (128,), (2,)]
    assert network.count_params() == (3 + 1) * 16 + (48 + 1) * 32 + (800 + 1) * 128 + (128 + 1) * 2


def test_the_convolutions_are_causal_and_dilated():
    import keras

    network = build_network(registry.get("csp_cnn"), seed=0)
    first = keras.Model(network.input, network.get_layer("conv1").output)
    impulse = np.zeros((2, 100, 1, 1), np.float32)
    impulse[1, 40] = 1
    changed = np.abs(np.diff(first(impulse), axis=0)).max(axis=(0, 2, 3)) > 0
    assert np.flatnonzero(changed).tolist() == [40, 42, 44]


def test_a_window_is_positive_within_75_ms():
    positive = holds_beat(np.array([1.0]), np.array([0.924, 0.926, 1.074, 1.076]), 0.15)
    assert positive.tolist() == [False, True, True, False]


@pytest.mark.parametrize("mapping", MAPPINGS)
def test_each_mapping_feeds_its_network(mapping, record):
    detector = registry.get("csp_cnn", {"mapping": mapping, "hop_ms": 125})
    view = detector.view.fit([record], np.random.default_rng(0))
    inputs, context = view.encode(record.signal, record.fs)
    assert inputs.shape == (context.n_leads * 80, *view.shape)
    assert inputs.std() > 0.05 and np.abs(inputs).max() < 10  # A range that int8 can hold.
    assert inputs.std() < 5 or mapping == "raw"  # Raw windows keep the drift.
    scores = context.scores(np.asarray(build_network(detector, seed=0)(inputs)))
    assert scores.shape == (context.n_leads, 80)


def test_the_first_filters_answer_to_beats_and_the_last_to_their_absence(record):
    view = CspView().fit([record], np.random.default_rng(0))
    inputs, targets = view.examples(record, np.random.default_rng(1))
    with_beat, without = (inputs[targets[:, at] == 1].var(axis=0).ravel() for at in (1, 0))
    assert with_beat[0] > 1.5 * without[0]
    assert without[-1] > 1.5 * with_beat[-1]


def test_wavelets_have_no_mean_and_unit_energy():
    hats = mexican_hats(200).reshape(200, 200, -1)[:, 100]
    np.testing.assert_allclose(hats.sum(axis=0), 0, atol=1e-3)
    np.testing.assert_allclose((hats**2).sum(axis=0), 1, atol=0.05)


def test_dead_and_noisy_leads_are_dropped(record):
    rng, good = np.random.default_rng(0), record.signal[:, 0]
    noise = good.std() * rng.standard_normal(len(good))
    leads = np.column_stack([1e-3 * noise, good, 6 * noise, good, 0 * good])
    kept, alone = (CspView().regular_leads(some, record.fs) for some in (leads, good[:, None]))
    assert kept.shape == (len(good), 2)
    np.testing.assert_allclose(kept, np.hstack([alone, alone]), atol=1e-9)


def test_records_without_beats_cannot_fit_the_filters(record):
    with pytest.raises(InputError, match="no windows with a beat"):
        CspView().fit([replace(record, fetal_beats=np.empty(0, int))], np.random.default_rng(0))


def test_damaged_filters_are_refused(record):
    with pytest.raises(InputError, match="damaged"):
        CspView(packed_projection="AAAA").encode(record.signal, record.fs)


@pytest.mark.parametrize("setting", [{"mapping": "ica"}, {"components": 300}, {"hop_ms": 0}])
def test_a_bad_setting_is_named(setting):
    with pytest.raises(InputError, match=next(iter(setting))):
        registry.get("csp_cnn", setting)
