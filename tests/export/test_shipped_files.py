"""Each shipped .tflite file, as another program meets it."""

import numpy as np
import pytest
from ai_edge_litert import schema_py_generated as schema
from ai_edge_litert.interpreter import Interpreter

from export import ethos_u
from export.conversion import flatbuffer
from export.firmware.generator.tensor_notes import tensor_notes
from export.runtimes import micro
from export.runtimes.litert import LiteRtRunner
from export.tflite_file import TfliteFile
from zoo import registry

PATHS = sorted(registry.PRETRAINED.glob(f"*/{registry.TFLITE_FILE}"))
PUBLISHED = ("csp_cnn", "esn", "fifo_mlp", "image_cnn", "stft_cnn")


def shipped(name):
    return TfliteFile.read(registry.PRETRAINED / name / registry.TFLITE_FILE)


@pytest.fixture(scope="module", params=PATHS, ids=lambda path: path.parent.name)
def file(request):
    return TfliteFile.read(request.param)


def test_plain_litert_runs_it_by_its_signature(file):
    rows = np.random.default_rng(0).normal(size=(3, *file.inputs[0].shape))
    run = Interpreter(model_content=file.content).get_signature_runner()
    state = {f"state{at}": port.zeros() for at, port in enumerate(file.inputs) if at}
    for row, expected in zip(rows, LiteRtRunner(file).run(rows), strict=True):
        outputs = run(input=file.inputs[0].encode(row), **state)
        state = {name: outputs[name.replace("state", "next")] for name in state}
        np.testing.assert_array_equal(file.outputs[0].decode(outputs["output"])[0], expected)
    assert b"min_runtime_version" in [e.name for e in flatbuffer.unpack(file.content).metadata]


def test_the_stated_arena_is_enough(file):
    runtime = pytest.importorskip("tflite_micro.python.tflite_micro.runtime")
    arena_bytes = micro.arena_bytes(file)
    runtime.Interpreter.from_bytes(file.content, None, arena_bytes).invoke()


@pytest.mark.parametrize("name", PUBLISHED)
def test_the_notes_say_what_each_tensor_means(name):
    file = shipped(name)
    notes = " ".join(tensor_notes(file).split())
    assert " Hz" in notes and "fetal beat" in notes
    assert notes.count("| input ") == len(file.inputs)
    assert " x ".join(map(str, file.inputs[0].shape)) in notes


def test_a_custom_operator_is_named(cli, tmp_path):
    file, path = shipped("fifo_mlp"), tmp_path / "vela.tflite"
    model = flatbuffer.unpack(file.content)
    code = model.operatorCodes[0]
    code.builtinCode = code.deprecatedBuiltinCode = schema.BuiltinOperator.CUSTOM
    code.customCode = "ethos-u"
    for operator in model.subgraphs[0].operators:
        operator.builtinOptions, operator.builtinOptionsType = None, 0
    path.write_bytes(flatbuffer.pack(model, file.manifest))
    for arguments in ("export", path, "--firmware", tmp_path / "fw"), ("profile", path):
        result = cli(*arguments)
        assert result.exit_code == 2 and "custom operator 'ethos-u'" in result.stderr


def test_vela_puts_the_whole_network_on_the_npu(monkeypatch):
    pytest.importorskip("ethosu")
    file = shipped("stream_cnn")
    figures = ethos_u.estimate(file)
    assert figures["cpu_operators"] == 0 and 2e4 < figures["cycles_per_step"] < 2e6
    assert len(file.content) / 2 < figures["flash_bytes"] < 2 * len(file.content)
    monkeypatch.setattr(ethos_u, "find_spec", lambda name: None)
    assert "pip install" in ethos_u.estimate(file)["note"]
