import json

import numpy as np
import pytest

from data_prep.errors import InputError
from data_prep.formats.wfdb_files import write_record
from data_prep.simulator import SCENARIOS, simulate
from data_prep.views.residual import ResidualView
from export import harness
from zoo import registry
from zoo.experiments import esn as experiment
from zoo.experiments.esn.trial import rhythm_errors
from zoo.models.esn.readout import NormalEquations, respond, run_in_steps
from zoo.models.esn.reservoir import FAN_IN, Reservoir
from zoo.scoring import reference_rate, score_beats
from zoo.step import KerasRunner, StepGraph
from zoo.trained import build_network

RUN_IN = run_in_steps(0.9, 0.9)


def drawn(units):
    return Reservoir.draw(units, 4, 0.9, 0.9, 0.1, np.random.default_rng(0))


def dense(reservoir):
    matrix, groups = np.zeros((reservoir.units,) * 2), reservoir.units // FAN_IN
    for (k, group, member), weight in np.ndenumerate(reservoir.recurrent):
        matrix[group * FAN_IN + member, group + k * groups] = weight
    return matrix


def features_by_the_paper(reservoir, inputs):
    """Eqs. 1 and 2, after a run-in on zeros, and the [1; u; x] of eq. 3."""
    matrix, state, rows = dense(reservoir), np.zeros(reservoir.units), []
    for sample in np.vstack([np.zeros((RUN_IN, 4)), inputs]):
        update = np.tanh(reservoir.bias + sample @ reservoir.kernel + matrix @ state)
        state = 0.1 * state + 0.9 * update
        rows.append(np.concatenate([[1], sample, state]))
    return np.array(rows[RUN_IN:])


def noise(n_samples):
    return np.random.default_rng(1).normal(size=(n_samples, 4)).astype(np.float32)


def test_the_papers_sizes():
    detector = registry.get("esn")
    network = build_network(detector, seed=0)
    cell = network.get_layer("reservoir_0").cell
    assert (cell.units, cell.leak, detector.view.rate_hz) == (1000, 0.9, 1000)
    assert sum(np.prod(weight.shape) for weight in network.trainable_weights) == 1 + 4 + 1000
    assert 0.09 < np.abs(cell.kernel.numpy()).max() <= 0.1


def test_spectral_radius():
    assert np.abs(np.linalg.eigvals(dense(drawn(200)))).max() == pytest.approx(0.9, rel=0.003)


def test_lanes_give_the_least_squares_readout_of_one_long_run():
    reservoir, inputs = drawn(20), noise(1234)
    target = (inputs[:, 0] > 1.5).astype(np.float32)
    features = features_by_the_paper(reservoir, inputs)
    expected = features @ np.linalg.lstsq(features, target)[0]
    readout = NormalEquations.of(reservoir, inputs, target, 1, RUN_IN).solve(1e-14)
    assert np.allclose(respond(reservoir, readout, inputs, RUN_IN), expected, atol=2e-3)


def test_sampling_keeps_every_beat_and_the_weight_of_the_rest():
    reservoir, inputs = drawn(20), noise(6000)
    target = (np.arange(6000) % 431 == 7).astype(np.float32)
    whole, sampled = (NormalEquations.of(reservoir, inputs, target, k, RUN_IN) for k in (1, 10))
    assert np.allclose(sampled.moment, whole.moment)
    assert np.allclose(np.diag(sampled.gram), np.diag(whole.gram), rtol=0.25)


def test_keras_ensemble_and_its_step_follow_the_equations():
    from zoo.models.esn.networks import members

    detector = registry.get("esn", {"units": 30, "ensemble": 2, "chunk": 3})
    network, inputs = build_network(detector, seed=0), noise(30)
    expected = np.mean(
        [
            features_by_the_paper(cell.reservoir(), inputs)[:, 1:] @ readout.get_weights()[0]
            for cell, readout in members(network)
        ],
        axis=0,
    )[:, 0]
    padded = np.vstack([np.zeros((RUN_IN + -RUN_IN % 3, 4), np.float32), inputs])
    assert np.allclose(network(padded[None])[0, -30:, 0], expected, atol=1e-5)
    stepped = KerasRunner(StepGraph(detector, network)).run(padded.reshape(-1, 3, 4))
    assert np.allclose(stepped.reshape(-1)[-30:], expected, atol=1e-5)


def test_view_ignores_sign_gain_and_offset_and_takes_any_number_of_leads():
    signal = simulate(0, duration_s=10, fs=250, n_leads=6).record.signal
    view = ResidualView(rate_hz=250)
    inputs, _ = view.encode(signal, 250)
    assert inputs.std(axis=(0, 1)).min() > 0.5
    assert np.allclose(view.encode(signal * [-3, 1, 9, -1, 1, 2] + 40, 250)[0], inputs, atol=1e-3)
    assert view.encode(signal[:, :1], 250)[0].shape == inputs.shape == (250, 10, 4)


def test_one_electrode_pop_does_not_turn_a_lead_over():
    signal = simulate(0, duration_s=30, fs=250, scenario=SCENARIOS["clean"]).record.signal
    view = ResidualView(rate_hz=250)
    calm = view.encode(signal, 250)[0].reshape(-1, 4)[:5000]
    for sign in (-1, 1):
        popped = signal.copy()
        popped[7000:7003] += sign * 20 * np.ptp(signal)
        inputs = view.encode(popped, 250)[0].reshape(-1, 4)[:5000]
        assert (np.sum(inputs * calm, axis=0) > 0).all()


@pytest.mark.parametrize(
    "settings", [{"units": 15}, {"leak": 0}, {"decoder": "eq9"}, {"rate_hz": 9}, {"rescale": "x"}]
)
def test_bad_settings_are_named(settings):
    with pytest.raises(InputError, match=next(iter(settings))):
        build_network(registry.get("esn", settings))


def test_shipped_file_finds_beats_until_the_leads_fall_off():
    record = simulate(3, duration_s=16, fs=500, scenario=SCENARIOS["clean"]).record
    signal, labels_s = record.signal.copy(), record.fetal_beats / 500
    signal[6000:] = np.nan
    model = harness.load("esn")
    found_s = model.detect(signal, 500).time_s
    assert score_beats(labels_s[labels_s < 12], found_s).f1 > 90
    assert found_s.max() < 12.3
    assert not {"CUSTOM", "WHILE"} & set(model.file.operators)  # Flex operators count as custom.


@pytest.mark.parametrize("seed", range(4))
def test_a_slow_heart_is_seldom_shown_at_twice_its_rate(seed):
    record = simulate(seed, duration_s=40, fs=250, scenario=SCENARIOS["deceleration"]).record
    rates = harness.load("esn").detect(record.signal, record.fs).rates
    assert np.isfinite(rates.fhr_bpm[rates.time_s < 15]).any()
    doubled = rates.fhr_bpm > 1.5 * reference_rate(record.fetal_beats / 250, rates.time_s)
    assert doubled.sum() < 4  # Under 1 s, of the 10 s and more at 60 bpm.


def test_rhythm_errors_by_hand():
    labels_s = np.arange(0, 60.1, 0.5)
    assert rhythm_errors(labels_s, labels_s + 0.0) == (0, 0)
    assert rhythm_errors(labels_s, labels_s[::2]) == pytest.approx((60**2, 500))


def test_the_labels_statistics_are_reported_without_the_decoders_floors():
    rows = experiment.label_rows([np.cumsum(np.tile([0.428, 0.432], 50))], "real")
    assert [row.ours for row in rows] == pytest.approx([430, 2, 4], abs=0.05)


def test_reproduce_prints_the_paper_beside_ours(cli, tmp_path, monkeypatch):
    for seed in range(6):
        record = simulate(seed, duration_s=10, fs=250, scenario=SCENARIOS["clean"]).record
        write_record(record, tmp_path / "data")
    monkeypatch.setattr(experiment, "ABLATIONS", {"small": {"rate_hz": 250}})
    result = cli(
        "reproduce", "esn", "--data", tmp_path / "data", "--quick", "--json", "--out", tmp_path
    )
    rows = {(row["condition"], row["measure"]): row for row in json.loads(result.stdout)["rows"]}
    assert rows["eq8", "RR RMSE (ms)"]["paper"] == 8.239
    assert rows["eq8, small", "F1 (%)"]["ours"] > 60  # Trained on 50 s; chance is about 25.
    assert {row["source"] for row in rows.values()} == {"simulated"}
    assert {path.name for path in tmp_path.glob("*.png")} == {"indicator.png", "decoders.png"}
    assert cli("reproduce", "esn").exit_code == cli("reproduce", "x", "--data", ".").exit_code == 2
