"""An echo state network that marks fetal beats in the maternal-cancelled leads."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from data_prep.datasets.sampling import excerpt
from data_prep.errors import InputError
from data_prep.record import Array, Record
from data_prep.views.residual import ResidualView
from zoo.decoders.esn.indicator import IndicatorDecoder
from zoo.detector import Detector, Recipe
from zoo.models.esn.readout import SAMPLING_HZ, NormalEquations, run_in_steps
from zoo.models.esn.reservoir import FAN_IN

if TYPE_CHECKING:
    import keras

MOST_UNITS = 5000
MOST_MEMBERS = 10


def network(
    view: ResidualView,
    units: int,
    ensemble: int,
    leak: float,
    spectral_radius: float,
    input_scale: float,
    ridge: float,
) -> keras.Model:
    """Sequences of cancelled leads to an indicator that peaks at each fetal beat.

    units: The size of the reservoir.
    ensemble: How many reservoirs are averaged.
    leak: The share of a unit's state that each sample replaces.
    spectral_radius: The scale of the recurrent weights: nearer 1, the memory is longer.
    input_scale: The scale of the input weights.
    ridge: The penalty on the readout's squared weights.
    """
    from zoo.models.esn.networks import sequence_network

    if not 0 < units <= MOST_UNITS or units % FAN_IN:
        raise InputError(f"units must be a multiple of {FAN_IN} up to {MOST_UNITS}, not {units}.")
    for name, value, most in (
        ("ensemble", ensemble, MOST_MEMBERS),
        ("leak", leak, 1),
        ("spectral_radius", spectral_radius, 1),
        ("input_scale", input_scale, 10),
        ("ridge", ridge, 1),
    ):
        if not 0 < value <= most:
            raise InputError(f"{name} must be over 0 and at most {most}, not {value}.")
    return sequence_network(
        view.n_leads,
        ensemble,
        ridge,
        units=units,
        leak=leak,
        spectral_radius=spectral_radius,
        input_scale=input_scale,
    )


def step(network: keras.Model, view: ResidualView) -> keras.Model:
    from zoo.models.esn.networks import step_network

    return step_network(network, view.chunk)


def solve(network: keras.Model, view: ResidualView, records: Sequence[Record]) -> None:
    """Fit each member's readout by ridge regression, with one block in memory at a time."""
    from tqdm import tqdm

    from zoo.models.esn.networks import members

    parts = members(network)
    reservoirs = [cell.reservoir() for cell, _ in parts]
    run_in = run_in_steps(parts[0][0].leak, parts[0][0].spectral_radius)
    stride = max(view.rate_hz // SAMPLING_HZ, 1)
    totals: list[NormalEquations] = []
    for record in tqdm(records, "readout", unit="record", leave=False, disable=None):
        for inputs, target in training_blocks(view, record):
            sums = [NormalEquations.of(each, inputs, target, stride, run_in) for each in reservoirs]
            totals = [a + b for a, b in zip(totals, sums, strict=True)] if totals else sums
    if not totals or not totals[0].moment.any():
        raise InputError("The records have no fetal beats to learn from. Give labelled records.")
    for (_, readout), total in zip(parts, totals, strict=True):
        weights = total.solve(readout.kernel_regularizer.l2)
        readout.set_weights([weights[1:, None], weights[:1]])


def training_blocks(view: ResidualView, record: Record) -> Iterator[tuple[Array, Array]]:
    """Inputs and target for equal parts of a record, each about as long as the view's blocks."""
    count = max(round(record.duration_s / view.block_s), 1)
    length_s = record.duration_s / count
    for number in range(count):
        block = excerpt(record, number * length_s, length_s)
        inputs, target = view.examples(block, np.random.default_rng(0))
        yield inputs[0], target[0, :, 0]


DETECTOR = Detector(
    name="esn",
    summary="Echo state network on the maternal-cancelled leads, read with RR statistics",
    source="Lukoševičius and Marozas 2013",
    view=ResidualView(),
    network=network,
    network_settings={
        "units": 1000,
        "ensemble": 1,
        "leak": 0.9,
        "spectral_radius": 0.9,
        "input_scale": 0.1,
        "ridge": 1e-6,
    },
    decoder=IndicatorDecoder(),
    recipe=Recipe(steps=0, quick_steps=0, batch_size=0, learning_rate=0.0, loss="mse", solve=solve),
    step=step,
    default_quant="int16x8",
)
