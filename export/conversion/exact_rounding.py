"""Scales under which LiteRT's fast kernels and TFLite Micro give the same bytes.

The two round differently, which matters only for a sum that lands very near half a step. In a deep
network one such sum disturbs all that follow, and in the end tips doubtful beats. Here each scale
is moved a little, to a ratio that no sum can land near half a step of.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from export.conversion.flatbuffer import constant, set_constant
from export.firmware.generator.fixed_point import Rescale
from export.tflite_file import operator_name

PARTS = 501
"""An addition's inputs become whole parts of its output's step. It is odd, so none make a half."""
NUDGE = 2.5e-7
"""Takes a convolution's exact halves away from zero, by more than float32 arithmetic can undo."""
LARGEST_DIVISOR = 3000
"""Up to this many sums per step, the nudge moves no other sum across a half."""
SMALLEST_DIVISOR = 16
_LAYERS, _COPIES = {"CONV_2D", "ADD"}, {"CONCATENATION", "STRIDED_SLICE"}


def align_rounding(model: Any) -> None:
    """Edit an int8 graph of convolutions and additions. Any other graph is left as it is."""
    graph = model.subgraphs[0]
    operators = [(operator_name(model, operator), operator) for operator in graph.operators]
    if not {name for name, _ in operators} <= _LAYERS | _COPIES:
        return
    convolutions = [operator for name, operator in operators if name == "CONV_2D"]
    constants = [index for operator in convolutions for index in operator.inputs[1:]]
    if len(set(constants) - {-1}) != 2 * len(convolutions):  # A bias is missing or shared.
        return
    old_scales = [_scale(graph, operator.inputs[0]) for operator in convolutions]
    groups, settled = _groups(graph, operators), set[int]()
    for name, operator in operators:
        if name == "ADD":
            _align_addition(graph, operator, groups, settled)
    for operator, old_scale in zip(convolutions, old_scales, strict=True):
        _align_convolution(model, operator, old_scale)


def _scale(graph: Any, index: int) -> float:
    return float(graph.tensors[index].quantization.scale[0])


def _groups(graph: Any, operators: list[tuple[str, Any]]) -> dict[int, set[int]]:
    """For each tensor, all those that must keep the same scale as it."""
    groups = {index: {index} for index in range(len(graph.tensors))}
    links = list(zip(graph.inputs[1:], graph.outputs[1:], strict=True))
    for name, operator in operators:
        if name in _COPIES:
            sources = operator.inputs if name == "CONCATENATION" else operator.inputs[:1]
            links += [(source, operator.outputs[0]) for source in sources]
    for first, second in links:
        joined = groups[first] | groups[second]
        groups.update(dict.fromkeys(joined, joined))
    return groups


def _align_addition(
    graph: Any, operator: Any, groups: dict[int, set[int]], settled: set[int]
) -> None:
    def settle(index: int, scale: float) -> None:
        if index not in settled:
            for member in groups[index]:
                graph.tensors[member].quantization.scale = np.array([scale], np.float32)
            settled.update(groups[index])

    # Scales only grow, so that every tensor keeps its range.
    kept, other = sorted(operator.inputs, key=lambda index: index not in settled)
    result = operator.outputs[0]
    settle(kept, _scale(graph, kept))
    parts = max(math.floor(PARTS * _scale(graph, kept) / _scale(graph, result)), 1)
    settle(result, max(_scale(graph, kept) * PARTS / parts, _scale(graph, result)))
    part = _scale(graph, result) / PARTS
    settle(other, math.ceil(_scale(graph, other) / part) * part)


def _align_convolution(model: Any, operator: Any, old_input_scale: float) -> None:
    """Make each filter divide its sum by an even number, and requantise its weights to suit."""
    graph = model.subgraphs[0]
    kernel, bias = (graph.tensors[index] for index in operator.inputs[1:])
    weights, biases = constant(model, kernel), constant(model, bias)
    assert weights is not None and biases is not None
    input_scale = _scale(graph, operator.inputs[0])
    ratio = input_scale / _scale(graph, operator.outputs[0])
    old = np.broadcast_to(kernel.quantization.scale, len(weights)).astype(float)
    new = np.array([_weight_scale(scale, ratio) for scale in old.tolist()])
    set_constant(model, kernel, np.rint(weights * (old / new)[:, None, None, None]))
    steps = np.rint(biases * (old_input_scale * old) / (input_scale * new))
    set_constant(model, bias, steps.clip(-(2**30), 2**30))
    for tensor, scales in ((kernel, new), (bias, input_scale * new)):
        tensor.quantization.scale = scales.astype(np.float32)
        tensor.quantization.zeroPoint = np.zeros(len(scales), np.int64)


def _weight_scale(old: float, ratio: float) -> float:
    for divisor in _divisors(1 / (old * ratio)):
        scale = float(np.float32((1 + NUDGE) / (divisor * ratio)))
        # Micro rounds twice. That must not lift the sum just under the highest half over it.
        if Rescale.of(scale * ratio).apply(255 * divisor - divisor // 2 - 1) == 254:
            return scale
    return old


def _divisors(wanted: float) -> range:
    """Even numbers, best first, that keep weights of 127 within int8."""
    highest = min(2 * round(wanted / 2), math.floor(wanted * 127.49 / 127), LARGEST_DIVISOR)
    return range(highest - highest % 2, SMALLEST_DIVISOR - 1, -2)
