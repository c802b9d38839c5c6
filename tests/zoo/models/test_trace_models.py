import numpy as np
import pytest

from data_prep.datasets.labelled import labelled_records
from data_prep.simulator import SCENARIOS, simulate
from data_prep.views.traces import TraceWindows
from export import harness
from zoo import registry
from zoo.decoders.maternal_rejection import MaternalRejectionDecoder
from zoo.scoring import score_beats
from zoo.trained import build_network

NAMES = ["fifo_mlp", "image_cnn"]


def test_image_cnn_has_the_papers_layers():
    network = build_network(registry.get("image_cnn"))
    assert network.count_params() == 114_786
    assert [tuple(layer.output.shape[1:]) for layer in network.layers] == [
        *[(32, 32, 1), (32, 32, 32), (15, 15, 32), (15, 15, 32), (15, 15, 32), (7, 7, 32)],
        *[(7, 7, 64), (3, 3, 64), (576,), (64,), (2,)],
    ]
    pools = [type(layer).__name__ for layer in network.layers if hasattr(layer, "pool_size")]
    assert pools == ["MaxPooling2D", "AveragePooling2D", "AveragePooling2D"]


@pytest.mark.parametrize(("settings", "size"), [({}, 60), ({"n_leads": "1"}, 30)])
def test_fifo_mlp_takes_thirty_samples_a_lead_at_250_hz(settings, size):
    detector = registry.get("fifo_mlp", settings)
    network = build_network(detector)
    assert network.input_shape == (None, size) and network.output_shape == (None, 2)
    assert network.count_params() == (size + 1) * 128 + 129 * 64 + 65 * 2
    signal = np.random.default_rng(0).normal(size=(2000, 1))
    assert detector.view.encode(signal, 1000)[0].shape == (500, size)


def decoded(beats_s, maternal_s):
    times_s = np.arange(5000) / 250
    scores = np.where(np.abs(times_s[:, None] - beats_s).min(axis=1) < 0.014, 0.95, 0.01)
    context = TraceWindows(1, times_s, 0.028, (False, True), maternal_s)
    return MaternalRejectionDecoder().decode(np.c_[1 - scores, scores], context)


def test_the_guard_drops_the_mothers_rhythm_and_keeps_chance_overlaps():
    maternal_s, fetal_s = np.arange(1, 19, 0.8), np.arange(1, 19, 0.4)
    assert len(decoded(maternal_s, maternal_s).fetal_s) == 0
    p_waves_s = maternal_s - 0.16
    assert len(decoded(p_waves_s, maternal_s).fetal_s) == 0
    slow_fetal_s = np.arange(1, 19, 0.76)
    for beats_s in (fetal_s, slow_fetal_s):
        np.testing.assert_allclose(decoded(beats_s, maternal_s).fetal_s, beats_s, atol=0.005)


def test_a_maternal_target_reports_maternal_beats():
    detector = registry.get("fifo_mlp", {"target": "maternal"})
    assert detector.target(detector.view) == "maternal"
    _, context = detector.view.encode(simulate(0, duration_s=2).record.signal, 1000)
    beats = decoded(maternal_s := np.arange(1, 19, 0.8), context.maternal_s)
    assert len(beats.fetal_s) == 0
    np.testing.assert_allclose(beats.maternal_s, maternal_s, atol=0.005)


@pytest.mark.parametrize("name", NAMES)
def test_shipped_weights_find_the_beats_of_a_woman_they_never_saw(name, real_data):
    (record,) = labelled_records([real_data / "challenge2013/set-a/a04"])
    model = harness.load(name)
    assert record.subject not in model.manifest.training.seen_subjects
    found = model.detect(record.signal, record.fs)
    assert score_beats(record.fetal_beats / record.fs, found.time_s).f1 > 95


@pytest.mark.parametrize("name", NAMES)
def test_shipped_weights_show_no_rate_without_a_fetus(name):
    model = harness.load(name)
    for seed in range(100, 104):
        record = simulate(seed, duration_s=15, fs=250, scenario=SCENARIOS["no-fetus"]).record
        assert np.isnan(model.detect(record.signal, record.fs).rates.fhr_bpm).all()


@pytest.mark.parametrize("name", NAMES)
def test_shipped_weights_give_the_same_beats_in_tflite_micro(name):
    pytest.importorskip("tflite_micro")
    record = simulate(3, duration_s=4, fs=250, n_leads=1, scenario=SCENARIOS["clean"]).record
    desk, micro = (
        harness.load(name, runtime).detect(record.signal, record.fs).time_s
        for runtime in ("litert", "micro")
    )
    assert len(desk) >= 6
    np.testing.assert_allclose(micro, desk, atol=0.005)


@pytest.mark.parametrize("name", [*NAMES, "csp_cnn", "stft_cnn"])
@pytest.mark.parametrize("lost_s", [8, 20])
def test_beats_are_found_until_the_leads_fall_off_and_none_after(name, lost_s):
    record = simulate(3, duration_s=30, fs=250, scenario=SCENARIOS["clean"]).record
    record.signal[lost_s * 250 :] = np.nan
    found = harness.load(name).detect(record.signal, record.fs)
    assert not np.any(found.time_s > lost_s + 0.2)
    assert np.isnan(found.rates.fhr_bpm[found.rates.time_s > lost_s]).all()
    beats_s = record.fetal_beats / record.fs
    assert score_beats(beats_s[beats_s < lost_s], found.time_s).f1 > 80


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("lost_s", [5, 15])
def test_no_beats_follow_when_the_leads_fall_off(name, lost_s):
    record = simulate(3, duration_s=20, fs=250, n_leads=2, scenario=SCENARIOS["clean"]).record
    record.signal[lost_s * 250 :] = record.signal[lost_s * 250]
    found_s = harness.load(name).detect(record.signal, record.fs).time_s
    assert not np.any(found_s > lost_s + 0.2)
    beats_s = record.fetal_beats / record.fs
    assert score_beats(beats_s[beats_s < lost_s], found_s).f1 > 80
