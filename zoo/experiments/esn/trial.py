"""One reservoir, cross-validated, and how its beats are scored."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from operator import add
from typing import Any

import numpy as np

from data_prep.datasets.record_set import RecordSet
from data_prep.datasets.sampling import excerpt
from data_prep.errors import InputError
from data_prep.record import Array
from data_prep.views.residual import ResidualView, Timing
from zoo.decoders.esn.indicator import IndicatorDecoder
from zoo.models.esn import DETECTOR
from zoo.models.esn.readout import SAMPLING_HZ, NormalEquations, respond, run_in_steps
from zoo.models.esn.reservoir import Reservoir
from zoo.scoring import score_beats
from zoo.settings import with_settings

RECORD_S = 60.0
HR_MSE, RR_RMSE = "heart rate MSE (bpm²)", "RR RMSE (ms)"


@dataclass(frozen=True, eq=False)
class Example:
    """A record's first minute, as the network sees it."""

    name: str
    inputs: Array
    target: Array
    timing: Timing
    labels_s: Array


def view_of(settings: dict[str, Any]) -> Any:
    return with_settings(DETECTOR, settings).view


def read_examples(records: RecordSet, view: ResidualView) -> list[Example]:
    examples = []
    for record in (excerpt(record, 0, RECORD_S) for record in records):
        inputs, target = view.examples(record, np.random.default_rng(0))
        timing = Timing(view.rate_hz, inputs[0].any(axis=1), np.empty(0))
        labels_s = np.asarray(record.fetal_beats) / record.fs
        examples.append(Example(record.name, inputs[0], target[0, :, 0], timing, labels_s))
    return examples


def run_trial(
    examples: Sequence[Example], folds: list[list[int]], settings: dict[str, Any]
) -> list[Array]:
    """Each example's output from readouts fitted without its fold. Each sum is made only once."""
    network = dict(with_settings(DETECTOR, settings).network_settings)
    members, ridge = network.pop("ensemble"), network.pop("ridge")
    run_in = run_in_steps(network["leak"], network["spectral_radius"])
    stride = max(round(examples[0].timing.rate_hz) // SAMPLING_HZ, 1)
    indicators = [np.zeros(len(example.inputs)) for example in examples]
    rng = np.random.default_rng(0)
    for _ in range(members):
        reservoir = Reservoir.draw(n_leads=examples[0].inputs.shape[1], rng=rng, **network)
        sums = partial(NormalEquations.of, reservoir, stride=stride, run_in=run_in)
        shares = [
            reduce(add, (sums(examples[at].inputs, examples[at].target) for at in fold))
            for fold in folds
        ]
        total = reduce(add, shares)
        for fold, share in zip(folds, shares, strict=True):
            readout = (total - share).solve(ridge)
            for at in fold:
                indicators[at] += respond(reservoir, readout, examples[at].inputs, run_in) / members
    return indicators


def decode(
    examples: Sequence[Example], folds: list[list[int]], indicators: Sequence[Array], method: str
) -> list[Array]:
    """Beat times, with the RR statistics of the other folds."""
    found: dict[int, Array] = {}
    for fold in folds:
        others = [example.labels_s for at, example in enumerate(examples) if at not in fold]
        decoder = replace(IndicatorDecoder().with_rr_prior_of(others), decoder=method)
        found |= {at: decoder.decode(indicators[at], examples[at].timing).fetal_s for at in fold}
    return [found[at] for at in range(len(examples))]


def rhythm_errors(labels_s: Array, found_s: Array) -> tuple[float, float]:
    """After events 4 and 5: the MSE of the rate in 12 equal windows, and the RMSE of RR.

    Each labelled interval is compared with the detected one that holds its middle.
    """
    if len(labels_s) < 2:
        raise InputError("A record has under two labelled beats in its first minute. Leave it out.")
    if len(found_s) < 2:
        found_s = labels_s[[0, -1]]  # Silence counts as one long interval.
    middles = (labels_s[1:] + labels_s[:-1]) / 2
    holding = np.clip(np.searchsorted(found_s, middles) - 1, 0, len(found_s) - 2)
    rr_rmse_ms = 1000 * np.sqrt(np.mean((np.diff(found_s)[holding] - np.diff(labels_s)) ** 2))
    edges_s = np.linspace(labels_s[0], labels_s[-1], 13)
    labelled_bpm, found_bpm = (
        60 * np.diff(np.interp(edges_s, beats, np.arange(len(beats)))) / np.diff(edges_s)
        for beats in (labels_s, found_s)
    )
    return float(np.mean((found_bpm - labelled_bpm) ** 2)), float(rr_rmse_ms)


def measures(examples: Sequence[Example], found_s: Sequence[Array]) -> dict[str, Array]:
    values = [
        (score_beats(example.labels_s, beats).f1, *rhythm_errors(example.labels_s, beats))
        for example, beats in zip(examples, found_s, strict=True)
    ]
    return dict(zip(("F1 (%)", HR_MSE, RR_RMSE), np.transpose(values), strict=True))
