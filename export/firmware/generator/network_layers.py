"""A flatbuffer's convolutions and additions, as the structs of fz_layers.h."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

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
LONGEST_RUN = 48
"""The most channels that a SIMD kernel unrolls."""
WINOGRAD_SHARE = 0.9
"""Winograd's kernel is used where it needs at most this share of the products."""
_QUARTER = Rescale.of(0.25)


class Kernel(NamedTuple):
    """One of fz_kernels.h."""

    method: str
    channels: int


@dataclass(frozen=True, eq=False)
class Convolution:
    weights: Array
    """(filters padded to whole groups, taps, channels)"""
    filters: list[tuple[int, Rescale]]
    rows: int
    n_filters: int
    dilation: int
    folds: int
    """An input row has this many runs of `channels`, which share their weights."""
    output: OutputRange

    @property
    def taps(self) -> int:
        return int(self.weights.shape[1])

    @property
    def channels(self) -> int:
        return int(self.weights.shape[2])

    @property
    def input_width(self) -> int:
        return self.channels * self.folds

    @property
    def kernel(self) -> Kernel | None:
        """None where only the portable code will do."""
        if self.channels % 4 or self.n_filters % 2:
            return None
        columns = sum(row // self.dilation % 2 == 0 for row in range(self.rows))
        fits = (self.taps, self.folds) == (3, 1) and self.channels <= LONGEST_RUN
        if fits and 4 * columns <= WINOGRAD_SHARE * 3 * self.rows:
            return Kernel("WINOGRAD", self.channels)
        depth = self.taps * self.channels
        return Kernel("DIRECT", max(n for n in range(4, LONGEST_RUN + 1, 4) if depth % n == 0))


@dataclass(frozen=True)
class Addition:
    """The first addend is the one with the larger scale, which needs no rounding."""

    size: int
    first_zero_point: int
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
    folds = _folds(padded)
    shared = padded[:, :, : padded.shape[2] // folds]
    return Convolution(shared, filters, int(result.shape[1]), n_filters, dilation, folds, output)


def _folds(weights: Array) -> int:
    """How often the weights repeat along the channels, as those of a sum over leads do."""
    channels = weights.shape[2]
    for run in range(4, channels, 4):
        # The C adds the runs up in 16 bits.
        fits = channels % run == 0 and channels // run <= 256
        if fits and np.array_equal(weights[:, :, run:], weights[:, :, :-run]):
            return int(channels // run)
    return 1


def addends(model: Any, operator: Any) -> list[int]:
    """An addition's input tensors, in the order in which the C takes them."""
    tensors = model.subgraphs[0].tensors
    return sorted(operator.inputs, key=lambda at: -quantisation(tensors[at])[0])


def addition(model: Any, operator: Any) -> Addition:
    tensors = model.subgraphs[0].tensors
    first, second, result = (tensors[at] for at in (*addends(model, operator), *operator.outputs))
    if list(first.shape) != list(second.shape):
        raise Unsupported("an addition that broadcasts")
    scale, zero_point = quantisation(second)
    common = 2 * quantisation(first)[0]
    smaller = zero_point, Rescale.of(scale / common)
    rescale = Rescale.of(common / (2**ADD_SHIFT * quantisation(result)[0]))
    if not 1 <= rescale.shift <= 30 or smaller[1].shift > 30:
        raise Unsupported("an addition of tensors with very unlike scales")
    output = OutputRange.of(result, operator.builtinOptions.fusedActivationFunction)
    return Addition(int(np.prod(result.shape)), quantisation(first)[1], smaller, rescale, output)
