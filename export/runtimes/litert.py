"""LiteRT, the default runtime."""

from __future__ import annotations

import numpy as np
from ai_edge_litert.interpreter import Interpreter

from data_prep.record import Array
from export.native_log import silenced
from export.tflite_file import TfliteFile

_BATCH_VALUES = 2**16
_MAX_BATCH = 512


class LiteRtRunner:
    """A graph without state is resized to a batch here; the file keeps its batch of one."""

    def __init__(self, file: TfliteFile, batch: int | None = None) -> None:
        self._input, *state_in = file.inputs
        self._output, *state_out = file.outputs
        self._state = [
            (before.index, after.index, before.zeros())
            for before, after in zip(state_in, state_out, strict=True)
        ]
        if batch is None:
            fitting = _BATCH_VALUES // int(np.prod(self._input.shape))
            batch = min(max(fitting, 1), _MAX_BATCH) if file.export.batchable else 1
        self._shape = (batch, *self._input.shape[1:])
        self._interpreter = Interpreter(model_content=file.content, num_threads=1)
        if batch > 1:
            self._interpreter.resize_tensor_input(self._input.index, self._shape)
        with silenced():  # It announces its delegate.
            self._interpreter.allocate_tensors()
        self.reset()

    def reset(self) -> None:
        for before, _, zeros in self._state:
            self._interpreter.set_tensor(before, zeros)

    def run(self, inputs: Array) -> Array:
        count, batch = len(inputs), self._shape[0]
        rows = self._input.encode(inputs).reshape(count, *self._shape[1:])
        if count == batch:
            return self._output.decode(self._step(rows))
        if spare := -count % batch:
            rows = np.concatenate([rows, np.zeros((spare, *rows.shape[1:]), rows.dtype)])
        outputs = np.empty((len(rows), *self._output.shape[1:]), self._output.dtype)
        for at in range(0, len(rows), batch):
            outputs[at : at + batch] = self._step(rows[at : at + batch])
        return self._output.decode(outputs[:count])

    def _step(self, rows: Array) -> Array:
        put, take = self._interpreter.set_tensor, self._interpreter.get_tensor
        put(self._input.index, rows)
        self._interpreter.invoke()
        outputs: Array = take(self._output.index)
        # All are read before any is written: the arena may overlap an output with an input.
        for before, value in [(before, take(after)) for before, after, _ in self._state]:
            put(before, value)
        return outputs
