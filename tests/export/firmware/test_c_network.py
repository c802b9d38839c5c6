from pathlib import Path

import numpy as np
import pytest
from ai_edge_litert import schema_py_generated as schema

from data_prep.errors import InputError
from data_prep.simulator import simulate
from export.conversion import flatbuffer
from export.firmware.emulator import toolchain
from export.firmware.emulator.replay import execute
from export.firmware.generator.library_source import library_sources
from export.tflite_file import TfliteFile, operator_name
from zoo.step import pieces_of

MAIN = Path(__file__).parent / "network_check.c"


def repacked(model, file):
    model.buffers[model.metadata[0].buffer].data = None
    return TfliteFile.parse(flatbuffer.pack(model, file.manifest))


@pytest.fixture(scope="module")
def awkward(shipped):
    """Other widths, one with no SIMD kernel, other zero points, and dead filters."""
    model, rng = flatbuffer.unpack(shipped.content), np.random.default_rng(0)
    graph, settings = model.subgraphs[0], shipped.manifest.settings["network"]
    widths = {settings["width"]: 18, settings["stem_width"]: 28}
    zero_points = {}
    for tensor in graph.tensors:
        values, quantization = flatbuffer.constant(model, tensor), tensor.quantization
        if values is None:
            tensor.shape = [*tensor.shape[:3], widths.get(tensor.shape[3], tensor.shape[3])]
            key = quantization.scale[0], quantization.zeroPoint[0]
            quantization.zeroPoint = np.array([zero_points.setdefault(key, rng.integers(-99, 9))])
        elif quantization is not None:
            tensor.shape = [widths.get(size, size) for size in tensor.shape]
            values = values[tuple(map(slice, tensor.shape))].copy()
            quantization.scale = quantization.scale[: len(values)].copy()
            quantization.zeroPoint = quantization.zeroPoint[: len(values)]
            if len(values) > 2:
                quantization.scale[1] *= 1e-5
                quantization.scale[2] *= 1e-12
                if values.ndim == 1:
                    values[1] = 2**30
            flatbuffer.set_constant(model, tensor, values)
    return repacked(model, shipped)


def micro_outputs(file, inputs):
    runtime = pytest.importorskip("tflite_micro.python.tflite_micro.runtime")
    interpreter = runtime.Interpreter.from_bytes(file.content, None, 2**20)
    state, steps = [port.zeros() for port in file.inputs[1:]], []
    for row in inputs:
        for index, tensor in enumerate([row[None], *state]):
            interpreter.set_input(tensor, index)
        interpreter.invoke()
        output, *state = (np.array(interpreter.get_output(at)) for at in range(len(file.outputs)))
        steps += [tensor.ravel() for tensor in (output, *state)]
    return np.concatenate(steps)


@pytest.mark.parametrize("target", ["host", "simd"])
def test_outputs_and_state_are_those_of_micro_bit_for_bit(request, ported, target, sanitizers):
    assert_as_in_micro(request, ported, target, sanitizers)


@pytest.mark.parametrize("target", ["host", "simd"])
def test_so_are_those_of_an_awkward_network(request, awkward, target, sanitizers):
    assert_as_in_micro(request, awkward, target, sanitizers)


def assert_as_in_micro(request, file, target, sanitizers):
    pieces = pieces_of(file.manifest.detector().view, simulate(1, 12).record)
    signal = file.inputs[0].encode(np.concatenate([piece.inputs for piece in pieces]))
    noise = np.random.default_rng(0).integers(-128, 128, signal[:6].shape, np.int8)
    inputs = np.concatenate([signal, noise, noise * 0 + 127, noise[:2] * 0 - 127 - 1])
    expected = micro_outputs(file, inputs)
    if target == "host":
        program = toolchain.build_for_host(file, sanitizers, MAIN)
    else:
        request.getfixturevalue("arm_tools")
        program = toolchain.build_for_core(file, main=MAIN)

    assert len(np.unique(expected)) > 100
    np.testing.assert_array_equal(
        np.frombuffer(execute(program, [inputs.tobytes()]), np.int8), expected
    )


def test_an_operator_without_c_is_named(shipped):
    model = flatbuffer.unpack(shipped.content)
    adds = [op for op in model.subgraphs[0].operators if operator_name(model, op) == "ADD"]
    code = model.operatorCodes[adds[0].opcodeIndex]
    code.builtinCode = code.deprecatedBuiltinCode = schema.BuiltinOperator.MUL
    with pytest.raises(InputError, match="a MUL operator"):
        library_sources(repacked(model, shipped))
