import shutil
from dataclasses import replace

import numpy as np
import pytest
from toy_zoo import clean_records

from data_prep.errors import InputError
from export.conversion import flatbuffer, lowering
from export.conversion.convert import export_model
from export.runtimes import micro
from export.runtimes.litert import LiteRtRunner
from export.ship import ship
from export.tflite_file import TfliteFile, operator_name
from zoo.decoders.base import Beats, BlockDecoder
from zoo.manifest import Export
from zoo.step import KerasRunner
from zoo.trained import TrainedModel, write_arrays

pytest_plugins = ["toy_zoo"]


@pytest.mark.parametrize(
    ("quant", "dtype", "error"),
    [("int8", np.int8, 0.05), ("int16x8", np.int16, 0.03), ("float16", np.float32, 0.002)],
)
def test_each_quantisation_keeps_the_beats(toy, tmp_path, quant, dtype, error):
    report = export_model(toy, tmp_path / "m.tflite", quant=quant, records=clean_records([20]))
    file = TfliteFile.read(report.path)
    assert (file.inputs[0].dtype, file.outputs[0].dtype) == (dtype, dtype)
    assert file.manifest == replace(toy.manifest, export=Export(quant, batchable=True))
    assert report.model_bytes == report.path.stat().st_size
    assert report.comparison.agreement_f1 > 97
    assert 0 < report.comparison.output_error < error
    if micro.is_installed() and quant == "float16":
        assert "DEQUANTIZE" in report.micro_obstacle


def test_a_resized_batch_gives_the_same_outputs(toy):
    file, rows = lowering.to_tflite(toy), toy.calibration()[:700, 0]
    np.testing.assert_array_equal(LiteRtRunner(file).run(rows), LiteRtRunner(file, 1).run(rows))
    assert LiteRtRunner(file).run(rows[:0]).shape == (0, 1)


def test_weights_are_aligned_in_the_file(toy):
    content = lowering.to_tflite(toy).content
    start = np.frombuffer(content, np.uint8).ctypes.data
    buffers = [b.data for b in flatbuffer.unpack(content).buffers if b.data is not None]
    assert {(data.ctypes.data - start) % 16 for data in buffers} == {0}


@pytest.fixture
def badly_calibrated(toy, tmp_path):
    folder = shutil.copytree(toy.folder, tmp_path / "copy")
    write_arrays(folder / "calibration.npz", {"inputs": toy.calibration()[:50] * 1e4})
    return TrainedModel.load(folder)


def test_a_file_that_loses_beats_is_not_written(badly_calibrated, tmp_path):
    out = tmp_path / "m.tflite"
    with pytest.raises(InputError, match=r"F1 drops from.*--max-drop"):
        export_model(badly_calibrated, out)
    assert not out.exists()
    assert export_model(badly_calibrated, out, max_drop=100).comparison.drop > 50


def test_finding_no_beats_either_way_is_not_agreement(toy, badly_calibrated, tmp_path, caplog):
    class Deaf(BlockDecoder):
        def decode(self, outputs, context):
            return Beats()

    def silent(model):
        return replace(model, detector=replace(model.detector, decoder=Deaf()))

    with pytest.raises(InputError, match="too few beats to compare"):
        export_model(silent(badly_calibrated), tmp_path / "m.tflite")
    report = export_model(silent(toy), tmp_path / "m.tflite")
    assert report.comparison.float_f1 == 0
    assert "not fit for use" in caplog.text


@pytest.mark.parametrize("quant", ["int8", "int16x8"])
def test_state_gets_one_scale_and_the_sums_stay_right(toy, tmp_path, quant):
    import keras

    keras.utils.set_random_seed(0)
    new, past = keras.Input((6, 1, 2), batch_size=1), keras.Input((2, 1, 2), batch_size=1)
    both = keras.layers.Concatenate(axis=1)([past, new])
    kept = keras.layers.Rescaling(0.4)(keras.layers.Cropping2D(((6, 0), (0, 0)))(both))
    output = keras.layers.Conv2D(3, (3, 1), bias_initializer="ones")(both)
    step = keras.Model([new, past], [output, kept])
    rows = np.random.default_rng(0).uniform(-1, 3, (1, 30, 6, 1, 2))
    write_arrays(tmp_path / "calibration.npz", {"inputs": rows})
    model = replace(toy, detector=replace(toy.detector, step=lambda *_: step), folder=tmp_path)

    file = lowering.to_tflite(model, Export(quant))
    before, after = file.inputs[1], file.outputs[1]
    assert (before.scale, before.zero_point) == (after.scale, after.zero_point)
    assert "QUANTIZE" not in file.operators
    runner, expected = LiteRtRunner(file), KerasRunner(model.graph).run(rows[0])
    np.testing.assert_allclose(runner.run(rows[0]), expected, atol=0.05)
    runner.reset()
    np.testing.assert_allclose(runner.run(rows[0, :1]), expected[:1], atol=0.05)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"quant": "int4"}, "Choose from: int8"),
        ({"prune": 1.0}, "share of weights"),
        ({"qat": True, "quant": "float16"}, "trains for int8"),
        ({"out": "model.keras"}, r"ends in \.tflite"),
    ],
)
def test_a_bad_request_is_refused(toy, options, message):
    with pytest.raises(InputError, match=message):
        export_model(toy, **({"out": toy.folder / "m.tflite"} | options))


def test_a_shipped_folder_exports_again_without_any_recording(toy, tmp_path):
    ship(toy.folder, shelf=tmp_path)
    names = {path.name for path in (tmp_path / "toy").iterdir()}
    assert names == {"model.keras", "manifest.json", "calibration.npz", "model.tflite"}
    report = export_model(tmp_path / "toy", tmp_path / "again.tflite")
    assert report.comparison.source == "6 simulated records"
    assert report.path.read_bytes() == (tmp_path / "toy" / "model.tflite").read_bytes()


def test_a_sigmoid_gets_fine_steps_however_wide_its_calibration(monkeypatch):
    trained = TrainedModel.load("stft_cnn")
    file, rows = lowering.to_tflite(trained), trained.calibration()[:4, 0]
    model = flatbuffer.unpack(file.content)
    graph = model.subgraphs[0]
    sigmoids = [each for each in graph.operators if operator_name(model, each) == "LOGISTIC"]
    steps = [graph.tensors[each.inputs[0]].quantization.scale[0] for each in sigmoids]
    assert len(steps) == 2 and max(steps) < 0.07
    monkeypatch.setattr(lowering, "narrow_before_sigmoids", lambda model: None)
    fine, coarse = (
        np.abs(LiteRtRunner(each).run(rows) - trained.network(rows)).mean()
        for each in (file, lowering.to_tflite(trained))
    )
    assert fine < 0.8 * coarse
