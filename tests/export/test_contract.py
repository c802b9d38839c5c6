"""What every registered model must do: build, train, save, load, export and run."""

import subprocess
import sys

import numpy as np
import pytest
from toy_zoo import clean_records

import fetalzoo
from data_prep.errors import InputError
from export import harness
from export.conversion.convert import export_model
from export.conversion.lowering import to_tflite
from export.monitor import Detection
from export.runtimes import micro
from export.runtimes.litert import LiteRtRunner
from export.tflite_file import TfliteFile
from zoo import registry
from zoo.manifest import Export, Manifest
from zoo.scoring import reference_rate, score_beats
from zoo.settings import fitted_by_part, settings_by_part
from zoo.step import KerasRunner
from zoo.trained import TrainedModel
from zoo.training import train

BRIEFLY = {"quick_steps": 6, "shuffle_examples": 64, "validation_share": 0}
SHIPPED = [name for name in registry.names() if (registry.PRETRAINED / name).is_dir()]


@pytest.fixture(scope="module", params=registry.names())
def trained(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp(request.param)
    settings = {} if registry.get(request.param).recipe.solve else BRIEFLY
    return train(request.param, clean_records([1, 2], 12), folder, settings=settings, quick=True)


@pytest.fixture(scope="module")
def loaded(trained):
    return TrainedModel.load(trained.folder)


@pytest.fixture(scope="module")
def exported(loaded):
    # Six steps make no detector, so there is no score to defend.
    out = loaded.folder.with_suffix(".tflite")
    return export_model(loaded, out, records=clean_records([3], 8), max_drop=100)


@pytest.fixture(scope="module")
def rows(loaded):
    calibration = loaded.calibration()
    return calibration.reshape(-1, *calibration.shape[2:])[:8]


@pytest.mark.parametrize("name", registry.names())
def test_a_model_is_named_as_its_file(name):
    assert registry.get(name).name == name


def test_loading_gives_back_what_was_trained(trained, loaded):
    assert settings_by_part(loaded.detector) == settings_by_part(trained.detector)
    assert fitted_by_part(loaded.detector) == fitted_by_part(trained.detector)
    assert loaded.manifest.training.records == ["sim1", "sim2"]
    for before, after in zip(
        trained.network.get_weights(), loaded.network.get_weights(), strict=True
    ):
        np.testing.assert_array_equal(before, after)


def test_the_float_file_computes_what_keras_does(loaded, rows):
    expected = KerasRunner(loaded.graph).run(rows)
    outputs = LiteRtRunner(to_tflite(loaded, Export("float32"))).run(rows)
    assert np.ptp(expected) > 0
    np.testing.assert_allclose(outputs, expected, atol=1e-4, rtol=1e-3)


def test_the_default_file_is_integer_and_its_state_can_be_copied(exported, loaded, rows):
    file = TfliteFile.read(exported.path)
    assert all(np.issubdtype(port.dtype, np.integer) for port in file.inputs + file.outputs)
    assert all(port.shape[0] == 1 for port in file.inputs)
    for before, after in zip(file.inputs[1:], file.outputs[1:], strict=True):
        assert (before.shape, before.scale, before.zero_point) == (
            after.shape,
            after.scale,
            after.zero_point,
        )
    assert not {"CUSTOM", "QUANTIZE", "DEQUANTIZE"} & set(file.operators)
    assert file.export.batchable == (len(file.inputs) == 1)
    expected = KerasRunner(loaded.graph).run(rows)
    assert np.abs(LiteRtRunner(file).run(rows) - expected).mean() < 0.05 * np.abs(expected).max()


def test_it_runs_in_micro_as_in_litert(exported, rows):
    pytest.importorskip("tflite_micro")
    assert exported.arena_bytes, exported.micro_obstacle
    file = TfliteFile.read(exported.path)
    expected = LiteRtRunner(file).run(rows)
    difference = np.abs(micro.MicroRunner(file).run(rows) - expected).mean()
    assert difference <= max(2 * file.outputs[0].scale, 0.01 * np.abs(expected).max())


def same_in_any_blocks(model, record):
    whole = model.detect(record.signal, record.fs)
    cuts = np.sort(np.random.default_rng(0).integers(0, len(record.signal), 40))
    pieces = model.detect(iter(np.split(record.signal, cuts)), record.fs)
    np.testing.assert_array_equal(pieces.sample, whole.sample)
    np.testing.assert_allclose(pieces.rates.fhr_bpm, whole.rates.fhr_bpm, rtol=1e-6)
    assert len(whole.rates.time_s) == 4 * record.duration_s
    assert (np.diff(whole.sample) > 0).all()
    assert ((whole.confidence >= 0) & (whole.confidence <= 1)).all()
    return whole


def test_the_exported_file_runs_in_any_blocks(exported):
    same_in_any_blocks(harness.load(exported.path), *clean_records([4], 8))


@pytest.mark.parametrize("name", SHIPPED)
def test_the_shipped_weights_find_the_beats_and_the_rate_in_any_blocks(name):
    """Six steps of training may find no beat, and then any two runs agree."""
    (record,) = clean_records([4], 20)
    found, true_s = same_in_any_blocks(harness.load(name), record), record.fetal_beats / record.fs
    assert score_beats(true_s, found.time_s).f1 > 90
    right = np.abs(found.rates.fhr_bpm - reference_rate(true_s, found.rates.time_s)) < 10
    assert right.mean() > 0.6


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_flat_leads_give_no_beats(exported):
    model = harness.load(exported.path)
    monitor = model.stream(500)
    live = Detection.join([monitor.push(np.full((3000, 4), 7.0)), monitor.flush()])
    assert len(live.time_s) == 0
    assert np.isnan(live.rates.fhr_bpm).all()
    with pytest.raises(InputError, match="flat"):
        model.detect(np.zeros((3000, 4)), 500)


def test_it_runs_on_one_lead_at_another_rate_without_tensorflow(exported):
    script = f"""
import sys
from data_prep.simulator import simulate
from export.harness import load
detection = load({str(exported.path)!r}).detect(simulate(0, 4, 333, 1).record.signal[:, 0], 333)
print(len(detection.rates.time_s) >= 16, sorted({{"tensorflow", "keras"}} & set(sys.modules)))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.strip() == "True []", done.stderr


def test_the_tf_keras_twin_has_the_same_outputs_there_and_back(loaded):
    if loaded.detector.recipe.solve:
        with pytest.raises(InputError, match="closed form"):
            export_model(loaded, loaded.folder / "pruned.tflite", prune=0.5)
        return
    if loaded.detector.view.has_feedback:
        with pytest.raises(InputError, match="feeds its outputs back"):
            export_model(loaded, loaded.folder / "pruned.tflite", prune=0.5)
        return
    from export.conversion.tf_keras_bridge import Twin

    network = TrainedModel.load(loaded.folder).network
    (record,) = clean_records([5], 12)
    inputs = loaded.detector.view.examples(record, np.random.default_rng(0))[0][:4]
    expected = network(inputs).numpy()
    twin = Twin(network)
    np.testing.assert_allclose(twin.model(inputs), expected, atol=1e-4, rtol=1e-4)
    twin.write_back()
    np.testing.assert_allclose(network(inputs), expected, atol=1e-4, rtol=1e-4)


@pytest.mark.parametrize("name", registry.names())
def test_a_users_own_fit_leads_to_a_folder(name, tmp_path):
    import keras

    records, network = clean_records([1], 40), fetalzoo.network(name)
    if registry.get(name).recipe.solve:
        for call in (
            lambda: fetalzoo.dataset(name, records),
            lambda: fetalzoo.save(network, name, out=tmp_path, data=records),
        ):
            with pytest.raises(InputError, match=f'Use fetalzoo.train\\("{name}"'):
                call()
        return
    batches = fetalzoo.dataset(name, records, batch_size=2, settings={"shuffle_examples": 8})
    before, network.jit_compile = network.get_weights(), False  # Two steps would not repay XLA.
    checkpoint = keras.callbacks.ModelCheckpoint(tmp_path / "last.keras")
    network.fit(batches.take(2), callbacks=[checkpoint], verbose=0)
    assert not np.array_equal(before[-1], network.get_weights()[-1])

    resumed = keras.saving.load_model(tmp_path / "last.keras")
    saved = TrainedModel.load(fetalzoo.save(resumed, name, out=tmp_path / "run", data=records))
    for ours, theirs in zip(saved.network.get_weights(), network.get_weights(), strict=True):
        np.testing.assert_array_equal(ours, theirs)
    training = saved.manifest.training
    assert (training.records, training.steps) == (["sim1"], 2)
    if registry.shipped_folder(name):
        shipped = Manifest.read(registry.locate(name))
        assert saved.manifest.fitted["view"] == shipped.fitted["view"]
        assert set(training.ancestor_records) == shipped.training.seen_records
