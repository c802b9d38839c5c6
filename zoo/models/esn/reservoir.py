"""A sparse random reservoir, and its states in NumPy.

Each unit listens to FAN_IN others with weights of its own. Of N units, unit j listens to units
j // FAN_IN + k * N / FAN_IN. Any unit then reaches any other in a few steps, and the whole product
is one depthwise convolution: TFLite has no sparse matrix product that runs on a microcontroller.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from data_prep.record import Array

FAN_IN = 10
_POWER_STEPS = 3000


@dataclass(frozen=True, eq=False)
class Reservoir:
    kernel: Array
    """(leads, units)"""
    recurrent: Array
    """(FAN_IN, units / FAN_IN, FAN_IN): [k, g, m] leads to unit g * FAN_IN + m."""
    bias: Array
    leak: float

    @staticmethod
    def draw(
        units: int,
        n_leads: int,
        leak: float,
        spectral_radius: float,
        input_scale: float,
        rng: np.random.Generator,
    ) -> Reservoir:
        """Uniform weights that int8 holds exactly, so that quantising leaves them as they are."""
        recurrent = rng.uniform(-1, 1, (FAN_IN, units // FAN_IN, FAN_IN))
        recurrent = on_int8_grid(recurrent)
        recurrent *= spectral_radius / _spectral_radius(recurrent, rng)
        inputs = rng.uniform(-input_scale, input_scale, (1 + n_leads, units))
        weights = (on_int8_grid(inputs[1:]), recurrent, inputs[0])
        kernel, links, bias = (array.astype(np.float32) for array in weights)
        return Reservoir(kernel, links, bias, leak)

    @property
    def units(self) -> int:
        return len(self.bias)

    def states(self, lanes: Array) -> Iterator[Array]:
        """Eqs. 1 and 2 from rest over (steps, leads, lanes). Yields one (units, lanes) array."""
        state = np.zeros((self.units, lanes.shape[2]), np.float32)
        blocks = np.ascontiguousarray(self.recurrent.transpose(1, 2, 0))
        kernel = np.column_stack([self.bias, self.kernel.T])
        for inputs in np.pad(lanes, ((0, 0), (1, 0), (0, 0)), constant_values=1):
            update = kernel @ inputs
            update += _recur(blocks, state)
            np.tanh(update, out=update)
            update *= self.leak
            state *= 1 - self.leak
            state += update
            yield state


def on_int8_grid(weights: Array) -> Array:
    """Rounded as TFLite does it: the weights into each unit, along axis 0, share one scale."""
    step = np.abs(weights).max(axis=0) / 127 + np.finfo(np.float32).tiny
    return np.asarray(np.rint(weights / step) * step)


def _recur(blocks: Array, state: Array) -> Array:
    sources = state.reshape(FAN_IN, len(blocks), -1).transpose(1, 0, 2)
    return np.asarray(blocks @ sources).reshape(state.shape)


def _spectral_radius(recurrent: Array, rng: np.random.Generator) -> float:
    """The growth per step in the long run. All the eigenvalues would take a second at each load."""
    blocks = np.ascontiguousarray(recurrent.transpose(1, 2, 0))
    vector, growth = rng.normal(size=(recurrent[0].size, 1)), np.empty(_POWER_STEPS)
    for step in range(_POWER_STEPS):
        vector = _recur(blocks, vector)
        growth[step] = np.linalg.norm(vector)
        vector /= growth[step]
    return float(np.exp(np.log(growth[_POWER_STEPS // 3 :]).mean()))
