"""One scale for each state, in and out, so that a device copies state as bytes.

The converter calibrates every tensor by itself, and puts QUANTIZE operators between those that
differ. Here all tensors that hold the same values get one scale, and those operators go.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from ai_edge_litert import schema_py_generated as schema

from export.conversion.flatbuffer import constant, set_constant
from export.tflite_file import operator_name

_MOVES_FIRST_INPUT = {
    "QUANTIZE",
    "RESHAPE",
    "STRIDED_SLICE",
    "SLICE",
    "SQUEEZE",
    "EXPAND_DIMS",
    "TRANSPOSE",
    "PAD",
    "UNPACK",
    "SPLIT_V",
    "GATHER",
    "MAX_POOL_2D",
    "AVERAGE_POOL_2D",
    "SPACE_TO_BATCH_ND",
    "BATCH_TO_SPACE_ND",
}
_MOVES_ALL_INPUTS = {"CONCATENATION", "PACK", "SPLIT", "MAXIMUM", "MINIMUM"}
_FIXED_OUTPUT = {"TANH", "LOGISTIC", "SOFTMAX"}
_HAS_BIAS = {"CONV_2D", "DEPTHWISE_CONV_2D", "FULLY_CONNECTED"}


def tie_state_scales(model: Any) -> None:
    graph = model.subgraphs[0]
    operators = [(operator_name(model, operator), operator) for operator in graph.operators]
    fixed = {int(op.outputs[0]) for name, op in operators if name in _FIXED_OUTPUT}
    tied: set[int] = set()
    for group in _state_groups(graph, operators):
        deciding = [graph.tensors[index] for index in sorted(group & fixed or group)]
        scale, zero_point = _covering(deciding)
        for index in group:
            _rescale(model, graph.tensors[index], np.array([scale]), zero_point)
        tied |= group
    for name, operator in operators:
        if name in _HAS_BIAS and operator.inputs[0] in tied:
            _follow_input_scale(model, operator)
        if name == "QUANTIZE" and operator.inputs[0] in tied:
            _bypass(graph, operator)


def _state_groups(graph: Any, operators: list[tuple[str, Any]]) -> list[set[int]]:
    links = [set(map(int, pair)) for pair in zip(graph.inputs[1:], graph.outputs[1:], strict=True)]
    state = set().union(*links)
    for name, operator in operators:
        if name in _MOVES_FIRST_INPUT | _MOVES_ALL_INPUTS:
            sources = operator.inputs if name in _MOVES_ALL_INPUTS else operator.inputs[:1]
            kind = graph.tensors[operator.outputs[0]].type
            ends = (*sources, *operator.outputs)
            links.append({int(index) for index in ends if graph.tensors[index].type == kind})
    groups: list[set[int]] = []
    for link in links:
        touching = [group for group in groups if group & link]
        groups = [group for group in groups if not group & link] + [link.union(*touching)]
    return [group for group in groups if group & state]


def _covering(tensors: list[Any]) -> tuple[float, int]:
    """The finest scale and zero point whose range holds every tensor's."""
    pairs = {(float(t.quantization.scale[0]), int(t.quantization.zeroPoint[0])) for t in tensors}
    if len(pairs) == 1 or tensors[0].type == schema.TensorType.INT16:
        return max(pairs)
    low = min(scale * (-128 - zero_point) for scale, zero_point in pairs)
    high = max(scale * (127 - zero_point) for scale, zero_point in pairs)
    scale = (high - low) / 255
    return scale, round(-128 - low / scale)


def _rescale(model: Any, tensor: Any, scale: Any, zero_point: int) -> None:
    quantization = tensor.quantization
    if (stored := constant(model, tensor)) is not None:
        values = (stored - np.asarray(quantization.zeroPoint, np.float64)) * quantization.scale
        limits = np.iinfo(stored.dtype)
        steps = np.rint(values / scale) + zero_point
        set_constant(model, tensor, steps.clip(limits.min, limits.max))
    quantization.scale = np.asarray(scale, np.float32)
    quantization.zeroPoint = np.full(len(scale), zero_point, np.int64)


def _follow_input_scale(model: Any, operator: Any) -> None:
    """A bias is stored in units of the input's scale times the weights'."""
    if len(operator.inputs) > 2 and operator.inputs[2] >= 0:
        source, weights, bias = (model.subgraphs[0].tensors[at] for at in operator.inputs[:3])
        scale = np.float64(source.quantization.scale[0]) * weights.quantization.scale
        _rescale(model, bias, scale, 0)


def _bypass(graph: Any, operator: Any) -> None:
    source, result = operator.inputs[0], operator.outputs[0]
    if graph.tensors[source].type != graph.tensors[result].type:
        return
    graph.operators.remove(operator)
    for other in graph.operators:
        other.inputs = [source if index == result else index for index in other.inputs]
    graph.outputs = [source if index == result else index for index in graph.outputs]
