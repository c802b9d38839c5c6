"""The echo state network in Keras: over a sequence, and as a step with explicit state."""

from __future__ import annotations

from typing import Any

import keras
import numpy as np
from keras import layers, ops

from zoo.models.esn.layers import ReservoirCell
from zoo.models.esn.reservoir import on_int8_grid


def sequence_network(n_leads: int, ensemble: int, ridge: float, **reservoir: Any) -> keras.Model:
    """(batch, samples, leads) to (batch, samples, 1): the mean of the members' readouts."""
    leads = keras.Input((None, n_leads), name="leads")
    outputs = []
    for member in range(ensemble):
        cell = ReservoirCell(**reservoir)
        states = layers.RNN(cell, return_sequences=True, name=f"reservoir_{member}")(leads)
        penalty = keras.regularizers.L2(ridge)
        readout = layers.Dense(1, kernel_regularizer=penalty, name=f"readout_{member}")
        outputs.append(readout(layers.Concatenate()([leads, states])))
    indicator = layers.Average(name="indicator")(outputs) if ensemble > 1 else outputs[0]
    return keras.Model(leads, indicator, name="esn")


def members(network: keras.Model) -> list[tuple[ReservoirCell, layers.Dense]]:
    count = sum(isinstance(layer, layers.RNN) for layer in network.layers)
    return [
        (network.get_layer(f"reservoir_{member}").cell, network.get_layer(f"readout_{member}"))
        for member in range(count)
    ]


def step_network(network: keras.Model, chunk: int) -> keras.Model:
    """[(1, chunk, leads), *states] to [(1, chunk), *states], unrolled."""
    leads = keras.Input(batch_shape=(1, chunk, network.input_shape[-1]), name="leads")
    parts = members(network)
    before = [keras.Input(batch_shape=(1, cell.units)) for cell, _ in parts]
    shares, after = zip(
        *(
            _Chunk(cell, readout, 1 / len(parts))(leads, state)
            for (cell, readout), state in zip(parts, before, strict=True)
        ),
        strict=True,
    )
    return keras.Model([leads, *before], [sum(shares[1:], shares[0]), *after], name="esn_step")


class _Chunk(layers.Layer):
    """One member over a few samples."""

    def __init__(self, cell: ReservoirCell, readout: layers.Dense, share: float) -> None:
        super().__init__()
        self.cell = cell
        kernel, self.bias = (weights * share for weights in readout.get_weights())
        # The readout's weights nearly cancel, and int8 is too coarse for that. A second column
        # holds what rounding took from the first.
        self.direct, self.echo = (
            np.hstack([on_int8_grid(part), part - on_int8_grid(part)]).astype(np.float32)
            for part in np.split(kernel, [len(kernel) - cell.units])
        )
        self.built = True

    def call(self, leads: Any, state: Any) -> tuple[Any, Any]:
        samples, states = ops.reshape(leads, leads.shape[1:]), []
        for drive in ops.split(self.cell.drive(samples), samples.shape[0]):
            states.append(state := self.cell.advance(drive, state))
        columns = ops.matmul(ops.concatenate(states), self.echo) + ops.matmul(samples, self.direct)
        indicator = ops.matmul(columns, np.ones((2, 1), np.float32)) + self.bias
        return ops.reshape(indicator, (1, -1)), state
