"""A streaming graph as a list of steps, with a place in memory for each tensor.

Tensors are (1, rows, 1, channels), so a slice is a pointer into its source, and the parts of a
concatenation are written straight into it.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from export.conversion.flatbuffer import constant, unpack
from export.firmware.generator.fixed_point import Unsupported, quantisation
from export.firmware.generator.network_layers import addends, addition, convolution
from export.firmware.generator.network_memory import Buffer, Place, Step, arranged
from export.tflite_file import operator_name


@dataclass(frozen=True)
class Plan:
    steps: list[Step]
    states: list[tuple[Buffer, int]]
    """Each with its zero point."""
    work_bytes: int


def plan_network(content: bytes) -> Plan:
    """Raises Unsupported if the C layers cannot run this graph."""
    return _Planner(unpack(content)).plan()


class _Planner:
    def __init__(self, model: Any) -> None:
        self._model, self._graph = model, model.subgraphs[0]
        self._operators = [(operator_name(model, op), op) for op in self._graph.operators]
        self._places: dict[int, Place] = {}
        self._written: set[int] = set()
        self._steps: list[Step] = []

    def plan(self) -> Plan:
        inputs, outputs = list(self._graph.inputs), list(self._graph.outputs)
        self._places[inputs[0]] = Place(Buffer("input", self._size(inputs[0])))
        states, offset = [], 0
        for index in inputs[1:]:
            buffer = Buffer("state", self._size(index), offset)
            self._places[index], offset = Place(buffer), offset + buffer.size
            states.append((buffer, self._quantisation(index)[1]))
        self._written.update(inputs)
        for name, operator in self._operators:
            if name == "CONCATENATION":
                self._reserve(operator)
        for name, operator in self._operators:
            self._take(name, operator)
            self._written.add(operator.outputs[0])

        size = self._size(outputs[0])
        self._steps.append(Step(size, [self._source(outputs[0])], Place(Buffer("output", size))))
        for before, after in zip(inputs[1:], outputs[1:], strict=True):
            self._save(before, after)
        steps, work_bytes = arranged(self._steps)
        return Plan(steps, states, work_bytes)

    def _quantisation(self, index: int) -> tuple[float, int]:
        return quantisation(self._graph.tensors[index])

    def _size(self, index: int) -> int:
        shape = self._graph.tensors[index].shape
        if len(shape) != 4 or shape[0] != 1 or shape[2] != 1:
            raise Unsupported(f"a tensor of shape {list(map(int, shape))}")
        return int(np.prod(shape))

    def _source(self, index: int) -> Place:
        if index not in self._written:
            raise Unsupported("a constant where a signal should be")
        return self._places[index]

    def _target(self, index: int) -> Place:
        return self._places.setdefault(index, Place(Buffer("work", self._size(index))))

    def _parts(self, operator: Any) -> list[tuple[int, Place]]:
        parts, place = [], self._target(operator.outputs[0])
        for index in operator.inputs:
            parts.append((index, place))
            place = place.plus(self._size(index))
        return parts

    def _reserve(self, operator: Any) -> None:
        computed = {op.outputs[0] for name, op in self._operators if name in ("CONV_2D", "ADD")}
        for index, place in self._parts(operator):
            if index in computed:
                self._places.setdefault(index, place)

    def _take(self, name: str, operator: Any) -> None:
        inputs, result = operator.inputs, operator.outputs[0]
        if name == "CONV_2D":
            layer = convolution(self._model, operator)
            self._steps.append(Step(layer, [self._source(inputs[0])], self._target(result)))
        elif name == "ADD":
            sources = [self._source(index) for index in addends(self._model, operator)]
            self._steps.append(Step(addition(self._model, operator), sources, self._target(result)))
        elif name == "CONCATENATION" and operator.builtinOptions.axis % 4 == 1:
            for index, place in self._parts(operator):
                self._check_same_scale(index, result)
                if self._source(index) != place:
                    self._steps.append(Step(self._size(index), [self._source(index)], place))
        elif name == "STRIDED_SLICE":
            self._check_same_scale(inputs[0], result)
            self._places[result] = self._source(inputs[0]).plus(self._slice_start(operator))
        else:
            raise Unsupported(f"a {name} operator")

    def _check_same_scale(self, source: int, result: int) -> None:
        if self._quantisation(source) != self._quantisation(result):
            raise Unsupported("a copy between tensors of different scales")

    def _slice_start(self, operator: Any) -> int:
        source, begin, _, strides = (self._graph.tensors[index] for index in operator.inputs)
        starts, steps = constant(self._model, begin), constant(self._model, strides)
        _, rows, _, channels = map(int, source.shape)
        kept = self._graph.tensors[operator.outputs[0]].shape
        if starts is None or steps is None or (steps != 1).any() or kept[-1] != channels:
            raise Unsupported("a slice that is not of whole consecutive rows")
        first = 0 if operator.builtinOptions.beginMask & 2 else int(starts[1])
        return slice(first, None).indices(rows)[0] * channels

    def _save(self, before: int, after: int) -> None:
        """Copy out the next state as early as can be, so that its buffer is soon free."""
        self._check_same_scale(before, after)
        source, target = self._source(after), self._places[before]
        if source.buffer.area == "state":
            raise Unsupported("a state that is passed on unchanged")
        waits_for = [
            at
            for at, step in enumerate(self._steps)
            if step.target.buffer is source.buffer
            or any(place.buffer is target.buffer for place in step.sources)
        ]
        self._steps.insert(
            max(waits_for, default=-1) + 1, Step(self._size(after), [source], target)
        )
