"""The reservoir as a Keras RNN cell."""

from __future__ import annotations

from typing import Any

import keras
import numpy as np
from keras import ops

from zoo.models.esn.reservoir import FAN_IN, Reservoir


@keras.saving.register_keras_serializable("fetalzoo")
class ReservoirCell(keras.layers.Layer):
    """Leaky tanh units with fixed random weights: eqs. 1 and 2."""

    def __init__(
        self, units: int, leak: float, spectral_radius: float, input_scale: float, **kwargs: Any
    ) -> None:
        super().__init__(**kwargs)
        self.state_size = self.output_size = self.units = units
        self.leak, self.spectral_radius, self.input_scale = leak, spectral_radius, input_scale

    def build(self, input_shape: tuple[int, ...]) -> None:
        # NumPy's global generator is the one that `keras.utils.set_random_seed` seeds.
        rng = np.random.default_rng(np.random.randint(2**31))
        drawn = Reservoir.draw(
            self.units, input_shape[-1], self.leak, self.spectral_radius, self.input_scale, rng
        )
        self.kernel = self._fixed("kernel", drawn.kernel)
        self.recurrent = self._fixed("recurrent", drawn.recurrent)
        self.bias = self._fixed("bias", drawn.bias)

    def call(self, inputs: Any, states: list[Any]) -> tuple[Any, list[Any]]:
        state = self.advance(self.drive(inputs), states[0])
        return state, [state]

    def drive(self, inputs: Any) -> Any:
        return ops.matmul(inputs, self.kernel) + self.bias

    def advance(self, drive: Any, state: Any) -> Any:
        sources = ops.reshape(state, (-1, 1, FAN_IN, self.units // FAN_IN))
        echo = ops.depthwise_conv(sources, ops.expand_dims(self.recurrent, 0))
        update = ops.tanh(drive + ops.reshape(echo, (-1, self.units)))
        return (1 - self.leak) * state + self.leak * update

    def reservoir(self) -> Reservoir:
        return Reservoir(self.kernel.numpy(), self.recurrent.numpy(), self.bias.numpy(), self.leak)

    def get_config(self) -> dict[str, Any]:
        names = ("units", "leak", "spectral_radius", "input_scale")
        return {**super().get_config(), **{name: getattr(self, name) for name in names}}

    def _fixed(self, name: str, values: Any) -> Any:
        weight = self.add_weight(
            shape=values.shape, initializer="zeros", trainable=False, name=name
        )
        weight.assign(values)
        return weight
