import tracemalloc

import flatbuffers
import numpy as np
import pytest
from toy_zoo import clean_records

from data_prep.errors import InputError
from export import harness
from export.conversion import flatbuffer
from export.conversion.convert import export_model
from export.monitor import Detection
from export.profile import profile
from zoo.scoring import score_beats

pytest_plugins = ["toy_zoo"]


@pytest.fixture(scope="module")
def tflite(toy, tmp_path_factory):
    return export_model(toy, tmp_path_factory.mktemp("file") / "toy.tflite").path


@pytest.fixture(scope="module")
def model(tflite):
    return harness.load(tflite)


@pytest.fixture(scope="module")
def record():
    return clean_records([10], 20)[0]


def test_beats_land_on_the_input_s_own_samples(model, record):
    found = model.detect(record.signal, record.fs)
    score = score_beats(record.fetal_beats / record.fs, found.sample / record.fs)
    assert score.f1 > 90
    assert score.timing_ms < 10
    np.testing.assert_allclose(found.sample, found.time_s * record.fs, atol=0.501)


@pytest.mark.parametrize("runtime", ["litert", "keras", "micro"])
def test_a_trained_folder_gives_those_beats_in_each_runtime(toy, model, record, runtime):
    if runtime == "micro":
        pytest.importorskip("tflite_micro")
    found = harness.load(toy.folder, runtime).detect(record.signal, record.fs)
    assert score_beats(model.detect(record.signal, record.fs).time_s, found.time_s, 0.01).f1 > 97


def test_streaming_with_gaps_from_one_reused_buffer_equals_the_whole(model):
    signal = clean_records([10], 130)[0].signal
    signal[995:1010, 1], signal[40_000, 0] = np.nan, np.inf
    whole, monitor, buffer, updates = (
        model.detect(signal, 500),
        model.stream(500),
        np.empty((125, 4)),
        [],
    )
    for block in signal.reshape(-1, 125, 4):
        buffer[:] = block
        updates.append(monitor.push(buffer))
    assert 200 < sum(len(update.sample) for update in updates) < len(whole.sample)
    streamed = Detection.join([*updates, monitor.flush()])
    np.testing.assert_array_equal(streamed.sample, whole.sample)
    np.testing.assert_array_equal(streamed.rates.fhr_bpm, whole.rates.fhr_bpm)
    with pytest.raises(InputError, match="ended by flush"):
        monitor.push(buffer)


def test_lists_and_integers_are_signals_too(model, record):
    counts = np.rint(record.signal * 10).astype(np.int16)
    expected = model.detect(counts.astype(float), 500).sample
    assert len(expected) > 30
    for signal in (counts, counts.tolist(), np.split(counts, 4)):
        np.testing.assert_array_equal(model.detect(signal, 500).sample, expected)


def test_memory_does_not_grow_with_the_recording(model, record):
    def peak(blocks):
        tracemalloc.start()
        model.detect((record.signal for _ in range(blocks)), 500)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(36) < 1.2 * peak(12)


@pytest.mark.parametrize(
    ("make", "fs", "message"),
    [
        (lambda x: x[:500], 500, "too short: 1 s"),
        (lambda x: [], 500, "too short"),
        (lambda x: x * 0 + [1, 2, 3, np.nan], 500, "flat"),
        (lambda x: x, 100, "at least 125 Hz"),
        (lambda x: x, float("nan"), "at least 125 Hz"),
        (lambda x: x.T, 500, "transposed"),
        (lambda x: x[None], 500, r"shape \(samples, leads\)"),
        (lambda x: x + 1j, 500, "real numbers"),
        (lambda x: "a01.hea", 500, "real numbers"),
        (lambda x: iter([x, x[:, :2]]), 500, "has 4 leads"),
    ],
)
def test_a_bad_signal_gets_a_message(model, record, make, fs, message):
    with pytest.raises(InputError, match=message):
        model.detect(make(record.signal), fs)


def test_a_bad_model_gets_a_message(tflite, tmp_path):
    content, path = tflite.read_bytes(), tmp_path / "bad.tflite"
    foreign, builder = flatbuffer.unpack(content), flatbuffers.Builder()
    foreign.metadata = None
    builder.Finish(foreign.Pack(builder), file_identifier=b"TFL3")
    cases = [(content[:size], "truncated") for size in range(8, len(content) - 16, 397)]
    cases += [(b"", "not a TFLite file"), (b"time,lead\n" * 9, "not a TFLite file")]
    cases += [(bytes(builder.Output()), "did not export")]
    cases += [(content.replace(b'"format_version":1', b'"format_version":7'), "upgrade fetalzoo")]
    for damaged, message in cases:
        path.write_bytes(damaged)
        with pytest.raises(InputError, match=message):
            harness.load(path)
    for arguments, message in [
        (["stream-cnn"], "one of: .*stream_cnn"),
        ([tmp_path], "not a trained model"),
        ([tflite, "keras"], "trained folder"),
        ([tflite, "gpu"], "Choose from: litert"),
    ]:
        with pytest.raises(InputError, match=message):
            harness.load(*arguments)


def test_profile_counts_the_file_and_its_memory(tflite):
    figures = profile(tflite, duration_s=10)
    assert figures["model_bytes"] == tflite.stat().st_size
    # The convolution's output and its flattened copy, a byte a value.
    assert figures["ram_bytes"] == 2 * 28 * 8
    assert 5 < figures["measured_latency_s"] <= 10 < figures["latency_s"]
    pytest.importorskip("tflite_micro")
    assert figures["ram_bytes"] < profile(tflite, "micro", duration_s=5)["arena_bytes"] < 10_000
