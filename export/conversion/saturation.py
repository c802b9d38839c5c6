"""Spending a sigmoid's int8 input on the range in which its output changes.

Calibration covers every value that it sees. Before a sigmoid that can be hundreds either way, which
leaves only a few steps for all that matters.
"""

from __future__ import annotations

from collections import Counter
from typing import Any

import numpy as np

from export.conversion.flatbuffer import constant
from export.tflite_file import operator_name

SATURATED = 8.0
"""Beyond this, a sigmoid's int8 output is the same."""


def narrow_before_sigmoids(model: Any) -> None:
    """Edit each convolution that feeds only a sigmoid, directly or through a reshape and a bias."""
    graph = model.subgraphs[0]
    makers = {operator.outputs[0]: operator for operator in graph.operators}
    uses = Counter([*graph.outputs, *(i for operator in graph.operators for i in operator.inputs)])
    for sigmoid in (each for each in graph.operators if operator_name(model, each) == "LOGISTIC"):
        index, limits, chain = sigmoid.inputs[0], (-SATURATED, SATURATED), []
        while uses[index] == 1 and (maker := makers.get(index)):
            chain.append((graph.tensors[index].quantization, limits))
            name, index = operator_name(model, maker), maker.inputs[0]
            bias = graph.tensors[maker.inputs[-1]]
            if name == "ADD" and (steps := constant(model, bias)) is not None:
                values = (steps - float(bias.quantization.zeroPoint[0])) * bias.quantization.scale
                limits = limits[0] - values.max(), limits[1] - values.min()
            elif name != "RESHAPE":
                for quantization, (low, high) in chain if name == "CONV_2D" else ():
                    _narrow(quantization, low, high)
                break


def _narrow(quantization: Any, low: float, high: float) -> None:
    low, high = min(low, 0), max(high, 0)  # Zero must have a step of its own.
    if (scale := (high - low) / 255) < quantization.scale[0]:
        quantization.scale = np.array([scale], np.float32)
        quantization.zeroPoint = np.array([round(-128 - low / scale)], np.int64)
