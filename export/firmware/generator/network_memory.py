"""Steps with a place for each tensor, and arranging them to need little memory."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from export.firmware.generator.network_layers import Addition, Convolution

LARGEST_PART = 2048
"""Bytes. A larger tensor that is read row by row is made in parts."""


@dataclass(eq=False)
class Buffer:
    area: str
    """The C array that holds it: input, output, state or work."""
    size: int
    offset: int = 0
    uses: list[int] = field(default_factory=list)


class Place(NamedTuple):
    buffer: Buffer
    start: int = 0

    def plus(self, offset: int) -> Place:
        return Place(self.buffer, self.start + offset)


class Step(NamedTuple):
    action: Convolution | Addition | int
    """A layer, or the number of bytes to copy."""
    sources: list[Place]
    target: Place


def arranged(steps: list[Step]) -> tuple[list[Step], int]:
    """Steps with the same results and an offset for each work buffer, and the bytes of those."""
    steps = list(steps)
    for result in [step.target for step in steps if isinstance(step.action, Convolution)]:
        users = [
            at
            for at, step in enumerate(steps)
            if any(place.buffer is result.buffer for place in (*step.sources, step.target))
        ]
        if len(users) == 2 and result in steps[users[1]].sources:
            _join(steps, *users)
    return steps, _share_work_memory(steps)


def _join(steps: list[Step], at: int, reader: int) -> None:
    """Fit a convolution to the only step that reads its result."""
    if steps[at].sources[0].buffer.area == "input":  # That never changes, so it can wait.
        steps.insert(reader - 1, steps.pop(at))
        at = reader - 1
    first, second = steps[at], steps[reader]
    if reader > at + 1 or any(
        place.buffer is second.target.buffer for place in (*first.sources, *second.sources)
    ):
        return
    if isinstance(second.action, Addition) and second.action.size == first.target.buffer.size:
        sources = [second.target if place == first.target else place for place in second.sources]
        steps[at : at + 2] = first._replace(target=second.target), second._replace(sources=sources)
    else:
        steps[at : at + 2] = _in_parts(first, second)


def _in_parts(first: Step, second: Step) -> list[Step]:
    maker, reader, buffer = first.action, second.action, first.target.buffer
    assert isinstance(maker, Convolution)
    if not isinstance(reader, Convolution) or reader.rows * reader.input_width != buffer.size:
        return [first, second]
    common = math.gcd(maker.rows, reader.rows)
    counts = [count for count in range(1, common + 1) if common % count == 0]
    count = next((count for count in counts if buffer.size <= count * LARGEST_PART), 1)
    maker, reader = (replace(layer, rows=layer.rows // count) for layer in (maker, reader))
    buffer.size //= count
    steps = []
    for part in range(count):
        source = first.sources[0].plus(part * maker.rows * maker.input_width)
        target = second.target.plus(part * reader.rows * reader.n_filters)
        steps += [Step(maker, [source], first.target), Step(reader, [first.target], target)]
    return steps


def _share_work_memory(steps: list[Step]) -> int:
    """Give each work buffer the lowest offset that is free while it lives. Returns the total."""
    buffers: list[Buffer] = []
    for at, step in enumerate(steps):
        for buffer, _ in (*step.sources, step.target):
            if buffer.area == "work" and not buffer.uses:
                buffers.append(buffer)
            buffer.uses.append(at)
    placed: list[Buffer] = []
    for buffer in sorted(buffers, key=lambda buffer: -buffer.size):
        for other in sorted(placed, key=lambda other: other.offset):
            together = other.uses[0] <= buffer.uses[-1] and buffer.uses[0] <= other.uses[-1]
            if together and other.offset < buffer.offset + buffer.size:
                buffer.offset = max(buffer.offset, -(-(other.offset + other.size) // 4) * 4)
        placed.append(buffer)
    return max(buffer.offset + buffer.size for buffer in placed)
