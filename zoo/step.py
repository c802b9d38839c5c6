"""The graph that is exported, and running it in Keras."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from data_prep.record import Array, Record
from data_prep.views.base import Piece, View
from zoo.detector import Detector

if TYPE_CHECKING:
    import keras


class Runner(Protocol):
    """A network at work on one recording, in any runtime."""

    def reset(self) -> None:
        """Put the state back to zero."""

    def run(self, inputs: Array) -> Array:
        """Float outputs, one row for each row of float inputs, taken in order."""


def pieces_of(view: View, record: Record) -> list[Piece]:
    stream = view.open(record.fs, record.signal.shape[1])
    return stream.push(record.signal) + stream.flush()


def run_piece(runner: Runner, piece: Piece) -> Array:
    if piece.restart:
        runner.reset()
    if piece.feedback is None or not len(piece.inputs):
        return runner.run(piece.inputs)
    outputs = []
    for row, inputs in enumerate(piece.inputs):
        piece.feedback.recall(row, inputs)
        outputs.append(runner.run(inputs[None]))
        piece.feedback.learn(outputs[-1][0])
    return np.concatenate(outputs)


class StepGraph:
    """A trained network as `[input, *state] -> [output, *state]`; there may be no state."""

    _BATCH = 256

    def __init__(self, detector: Detector, network: keras.Model) -> None:
        import tensorflow as tf

        self.model = detector.step(network, detector.view) if detector.step else network
        self.input_shapes = [(1, *tensor.shape[1:]) for tensor in self.model.inputs]
        self.output_shape = tuple(self.model.outputs[0].shape[1:])
        rows = tf.TensorSpec((None, *self.input_shapes[0][1:]))
        state = [tf.TensorSpec(shape) for shape in self.input_shapes[1:]]
        self._batched = tf.function(self, input_signature=[rows], autograph=False)
        self._in_order = tf.function(self._loop, input_signature=[rows, state], autograph=False)

    def __call__(self, *tensors: Any) -> list[Any]:
        outputs = self.model(list(tensors) if len(tensors) > 1 else tensors[0], training=False)
        return list(outputs) if isinstance(outputs, list | tuple) else [outputs]

    def zero_state(self) -> list[Array]:
        return [np.zeros(shape, np.float32) for shape in self.input_shapes[1:]]

    def advance(self, inputs: Array, state: list[Array]) -> tuple[Array, list[Array]]:
        """The outputs for consecutive rows, and the state after them."""
        if len(inputs) == 0:
            return np.empty((0, *self.output_shape), np.float32), state
        rows = np.asarray(inputs, np.float32).reshape(len(inputs), *self.input_shapes[0][1:])
        if state:
            outputs, after = self._in_order(rows, state)
            return outputs.numpy(), [tensor.numpy() for tensor in after]
        batches = (rows[at : at + self._BATCH] for at in range(0, len(rows), self._BATCH))
        return np.concatenate([self._batched(batch)[0].numpy() for batch in batches]), state

    def respond(self, view: View, record: Record) -> list[tuple[Piece, Array]]:
        runner = KerasRunner(self)
        return [(piece, run_piece(runner, piece)) for piece in pieces_of(view, record)]

    def _loop(self, rows: Any, state: list[Any]) -> tuple[Any, list[Any]]:
        import tensorflow as tf

        def one_row(at: Any, outputs: Any, before: list[Any]) -> tuple[Any, Any, list[Any]]:
            output, *after = self(rows[at][None], *before)
            return at + 1, outputs.write(at, output[0]), after

        count = tf.shape(rows)[0]
        start = (0, tf.TensorArray(tf.float32, count), list(state))
        _, outputs, state = tf.while_loop(lambda at, *_: at < count, one_row, start)
        return outputs.stack(), state


class KerasRunner:
    def __init__(self, graph: StepGraph) -> None:
        self._graph = graph
        self.reset()

    def reset(self) -> None:
        self._state = self._graph.zero_state()

    def run(self, inputs: Array) -> Array:
        outputs, self._state = self._graph.advance(inputs, self._state)
        return outputs
