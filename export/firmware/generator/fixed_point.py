"""The integer parameters of int8 layers, derived as TFLite Micro derives them."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from ai_edge_litert import schema_py_generated as schema

ADD_SHIFT = 20
"""The bits of extra precision in which TFLite adds two int8 tensors."""

_ACTIVATIONS = {
    schema.ActivationFunctionType.NONE: (-math.inf, math.inf),
    schema.ActivationFunctionType.RELU: (0.0, math.inf),
    schema.ActivationFunctionType.RELU6: (0.0, 6.0),
    schema.ActivationFunctionType.RELU_N1_TO_1: (-1.0, 1.0),
}


class Unsupported(Exception):
    """The graph has something that the C layers cannot do. The message says what."""


class Rescale(NamedTuple):
    """As `fz_rescale`: multiplies by (1 + fraction / 2^32) / 2^shift."""

    fraction: int
    shift: int

    @staticmethod
    def of(factor: float) -> Rescale:
        mantissa, exponent = math.frexp(factor)
        multiplier = math.floor(mantissa * 2**31 + 0.5)
        if multiplier == 2**31:
            multiplier, exponent = 2**30, exponent + 1
        return Rescale(2 * multiplier - 2**32, -exponent)

    def apply(self, value: int) -> int:
        product = value + ((value * self.fraction + 2**31) >> 32)
        return (product - (product < 0) + (1 << (self.shift - 1))) >> self.shift


class OutputRange(NamedTuple):
    zero_point: int
    low: int
    high: int

    @staticmethod
    def of(tensor: Any, activation: int) -> OutputRange:
        if activation not in _ACTIVATIONS:
            raise Unsupported("an activation other than ReLU")
        scale, zero_point = quantisation(tensor)
        steps = np.array(_ACTIVATIONS[activation], np.float32) / np.float32(scale)
        rounded = np.trunc(steps.astype(float) + np.copysign(0.5, steps))
        low, high = np.clip(zero_point + rounded, -128, 127)
        return OutputRange(zero_point, int(low), int(high))

    def store(self, value: int) -> int:
        return min(max(value + self.zero_point, self.low), self.high)


def quantisation(tensor: Any) -> tuple[float, int]:
    if tensor.type != schema.TensorType.INT8:
        raise Unsupported("a tensor that is not int8")
    return float(tensor.quantization.scale[0]), int(tensor.quantization.zeroPoint[0])
