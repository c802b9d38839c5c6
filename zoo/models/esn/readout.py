"""The linear readout (eq. 3), from normal equations that add up record by record.

A reservoir forgets its past, so a signal is cut into lanes that are run side by side, each after
a run-in over the samples before it. That gives the states of one long run, at matrix speed.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from data_prep.record import Array
from zoo.models.esn.reservoir import Reservoir

LANES = 48
SAMPLING_HZ = 100
"""Steps without a beat enter the sums about this often: the inputs end at 48 Hz."""


@dataclass(frozen=True, eq=False)
class NormalEquations:
    """Sums over time of f f' and of f y, with f = [1; u; x]."""

    gram: Array
    moment: Array

    @staticmethod
    def of(
        reservoir: Reservoir, inputs: Array, target: Array, stride: int, run_in: int
    ) -> NormalEquations:
        """Of the steps whose target is zero, every `stride`th stands for those around it."""
        lanes = _lanes(inputs, run_in)
        goals = _lanes(target[:, None], run_in)[:, 0]
        weights = _lanes(np.ones((len(target), 1), np.float32), run_in)[:, 0]
        regular = np.arange(len(lanes))[:, None] % stride == 0
        weights = weights * np.where(goals != 0, 1.0, regular * float(stride))
        weights[:run_in] = 0
        counted = weights > 0
        states = [
            state.T[wanted]
            for state, wanted in zip(reservoir.states(lanes), counted, strict=True)
            if wanted.any()
        ]
        root = np.sqrt(weights[counted])
        ones = np.ones(len(root))
        features = np.column_stack([ones, lanes.transpose(0, 2, 1)[counted], np.vstack(states)])
        features *= root[:, None]
        return NormalEquations(features.T @ features, (goals[counted] * root) @ features)

    def __add__(self, other: NormalEquations) -> NormalEquations:
        return NormalEquations(self.gram + other.gram, self.moment + other.moment)

    def __sub__(self, other: NormalEquations) -> NormalEquations:
        return NormalEquations(self.gram - other.gram, self.moment - other.moment)

    def solve(self, ridge: float) -> Array:
        """The weights with the least mean squared error plus `ridge` times their squared norm."""
        penalty = np.full(len(self.gram), ridge * self.gram[0, 0])
        penalty[0] = 0
        return np.asarray(np.linalg.solve(self.gram + np.diag(penalty), self.moment))


def respond(reservoir: Reservoir, readout: Array, inputs: Array, run_in: int) -> Array:
    """The indicator for (samples, leads)."""
    lanes, n_leads = _lanes(inputs, run_in), inputs.shape[1]
    weights = readout[1 + n_leads :].astype(np.float32)
    outputs = np.stack([weights @ state for state in reservoir.states(lanes)])
    direct = readout[0] + inputs @ readout[1 : 1 + n_leads]
    return np.asarray(outputs[run_in:].T.reshape(-1)[: len(inputs)] + direct)


def run_in_steps(leak: float, spectral_radius: float) -> int:
    """How long it takes until under a millionth of a state is left."""
    kept = min(1 - leak + leak * spectral_radius, 0.995)
    return int(np.ceil(np.log(1e-6) / np.log(kept)))


def _lanes(signal: Array, run_in: int) -> Array:
    """(run_in + steps, columns, lanes), with zeros outside the signal."""
    steps = max(-(-len(signal) // LANES), run_in)
    starts = np.arange(0, len(signal), steps)
    padded = np.pad(signal, ((run_in, -len(signal) % steps), (0, 0)))
    return np.ascontiguousarray(
        padded[np.arange(run_in + steps)[:, None] + starts].transpose(0, 2, 1)
    )
