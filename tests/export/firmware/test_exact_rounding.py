import numpy as np
import pytest

from data_prep.simulator import SCENARIOS, simulate
from export.conversion import flatbuffer
from export.conversion.exact_rounding import align_rounding
from export.runtimes.litert import LiteRtRunner
from export.runtimes.micro import MicroRunner
from export.tflite_file import TfliteFile, operator_name
from zoo.step import pieces_of

pytest.importorskip("tflite_micro")


@pytest.fixture(scope="module")
def inputs(shipped):
    record = simulate(0, 30, scenario=SCENARIOS["labour"]).record
    pieces = pieces_of(shipped.manifest.detector().view, record)
    return np.concatenate([piece.inputs for piece in pieces])


def differing_share(file, inputs):
    return np.mean(LiteRtRunner(file).run(inputs) != MicroRunner(file).run(inputs))


def test_the_shipped_file_gives_the_same_bytes_in_litert_and_micro(shipped, inputs):
    assert differing_share(shipped, inputs) == 0


def test_aligning_removes_the_differences_and_keeps_the_outputs(shipped, inputs):
    model, rng = flatbuffer.unpack(shipped.content), np.random.default_rng(0)
    graph, factors = model.subgraphs[0], {}
    for tensor in graph.tensors:
        if tensor.quantization is not None:
            scales = tensor.quantization.scale
            moved = [factors.setdefault(scale, rng.uniform(0.997, 1.003)) for scale in scales]
            tensor.quantization.scale = (scales * moved).astype(np.float32)
    for operator in graph.operators:
        if operator_name(model, operator) == "CONV_2D":
            source, kernel, bias = (graph.tensors[at].quantization for at in operator.inputs)
            bias.scale = source.scale * kernel.scale
    before = TfliteFile.parse(flatbuffer.pack(model, shipped.manifest))
    align_rounding(model)
    after = TfliteFile.parse(flatbuffer.pack(model, shipped.manifest))

    assert differing_share(before, inputs) > 0.05
    assert differing_share(after, inputs) == 0
    change = LiteRtRunner(after).run(inputs) - LiteRtRunner(before).run(inputs)
    assert np.abs(change).mean() < shipped.outputs[0].scale
    for state_in, state_out in zip(after.inputs[1:], after.outputs[1:], strict=True):
        assert (state_in.scale, state_in.zero_point) == (state_out.scale, state_out.zero_point)
