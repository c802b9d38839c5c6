"""A flatbuffer's convolutions and additions, as the structs of fz_layers.h."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from ai_edge_litert import schema_py_generated as schema

from data_prep.record import Array
from export.conversion.flatbuffer import constant
from export.firmware.generator.fixed_point import (
    ADD_SHIFT,
    OutputRange,
    Rescale,
    Unsupported,
    quantisation,
)

GROUP = 4
_QUARTER = Rescale.of(0.25)


@dataclass(frozen=True, eq=False)
class Convolution:
    weights: Array
    """(filters padded to whole groups, taps, channels)"""
    filters: list[tuple[int, Rescale]]
    rows: int
    n_filters: int
    dilation: int
    output: OutputRange

    @property
    def taps(self) -> int:
        return int(self.weights.shape[1])

    @property
    def channels(self) -> int:
        return int(self.weights.shape[2])

    @property
    def input_rows(self) -> int:
        return self.rows + (self.taps - 1) * self.dilation


@dataclass(frozen=True)
class Addition:
    size: int
    first: tuple[int, Rescale]
    second: tuple[int, Rescale]
    rescale: Rescale
    output: OutputRange


def convolution(model: Any, operator: Any) -> Convolution:
    tensors, options = model.subgraphs[0].tensors, operator.builtinOptions
    source, kernel, result = (tensors[at] for at in (*operator.inputs[:2], operator.outputs[0]))
    weights = constant(model, kernel)
    if weights is None or weights.dtype != np.int8 or weights.shape[3] != source.shape[3]:
        raise Unsupported("a convolution whose weights are grouped, or not int8 constants")
    n_filters, taps, width, channels = weights.shape
    stride, dilation = options.strideH, options.dilationHFactor
    if width > 1 or (taps > 1 and options.padding != schema.Padding.VALID):
        raise Unsupported("a padded or two-dimensional convolution")
    if stride > 1 and (dilation > 1 or taps % stride):
        raise Unsupported("a convolution whose stride does not divide its kernel")
    has_bias = len(operator.inputs) > 2 and operator.inputs[2] >= 0
    biases = constant(model, tensors[operator.inputs[2]]) if has_bias else np.zeros(n_filters)
    if biases is None:
        raise Unsupported("a bias that is not constant")

    # Each `stride` rows are read as one row with more channels, which makes the stride 1.
    padded = np.zeros((-(-n_filters // GROUP) * GROUP, taps // stride, channels * stride), np.int8)
    padded[:n_filters] = weights.reshape(n_filters, *padded.shape[1:])
    scale, zero_point = quantisation(source)
    output = OutputRange.of(result, options.fusedActivationFunction)
    weight_scales = np.broadcast_to(kernel.quantization.scale, n_filters).tolist()
    filters = [(0, _QUARTER)] * len(padded)
    for at, weight_scale in enumerate(weight_scales):
        rescale = Rescale.of(scale * weight_scale / quantisation(result)[0])
        if rescale.shift < 1:
            raise Unsupported("a layer whose output is nearly constant")
        bias = int(biases[at]) - zero_point * int(padded[at].sum(dtype=int))
        reach = 128 * int(np.abs(padded[at], dtype=int).sum())
        low, high = (output.store(rescale.apply(bias + sign * reach)) for sign in (-1, 1))
        if low == high:  # A dead filter, whose bias and shift may be too large for 32 bits.
            padded[at] = 0
            bias, rescale = 4 * (low - output.zero_point), _QUARTER
        elif abs(bias) + reach + 2 ** (rescale.shift - 1) >= 2**31:
            raise Unsupported("a convolution whose sums could overflow")
        filters[at] = bias, rescale
    return Convolution(padded, filters, int(result.shape[1]), n_filters, dilation, output)


def addition(model: Any, operator: Any) -> Addition:
    tensors = model.subgraphs[0].tensors
    first, second, result = (tensors[at] for at in (*operator.inputs, operator.outputs[0]))
    if list(first.shape) != list(second.shape):
        raise Unsupported("an addition that broadcasts")
    sources = quantisation(first), quantisation(second)
    common = 2 * max(scale for scale, _ in sources)
    addends = [(zero_point, Rescale.of(scale / common)) for scale, zero_point in sources]
    rescale = Rescale.of(common / (2**ADD_SHIFT * quantisation(result)[0]))
    if not 1 <= rescale.shift <= 30 or any(part.shift > 30 for _, part in addends):
        raise Unsupported("an addition of tensors with very unlike scales")
    output = OutputRange.of(result, operator.builtinOptions.fusedActivationFunction)
    return Addition(int(np.prod(result.shape)), addends[0], addends[1], rescale, output)
