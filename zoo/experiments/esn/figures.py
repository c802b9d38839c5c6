"""The network's output on one record, and each decoder's F1 on all."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from data_prep.record import Array
from zoo.experiments.esn.trial import Example

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def network_output(figure: Figure, example: Example, indicator: Array, found_s: Array) -> None:
    upper, lower = figure.subplots(2, sharex=True)
    shown = slice(0, round(6 * example.timing.rate_hz))
    leads, time_s = example.inputs[shown], np.arange(len(indicator))[shown] / example.timing.rate_hz
    upper.plot(time_s, leads - 1.5 * np.abs(leads).max() * np.arange(leads.shape[1]), lw=0.6)
    upper.set(ylabel="leads without the mother", yticks=[])
    upper.set_title(f"{example.name}, the median record, left out of training", parse_math=False)
    lower.plot(time_s, indicator[shown], "k", lw=0.7)
    top = indicator[shown].max()
    lower.plot(example.labels_s, np.full(len(example.labels_s), 1.25 * top), "v", label="labels")
    lower.plot(found_s, np.full(len(found_s), 1.1 * top), "^", label="eq. 8")
    lower.set(xlabel="time (s)", ylabel="network output", xlim=(0, time_s[-1]))
    figure.legend(loc="outside lower center", ncols=2, frameon=False)


def decoders(figure: Figure, scores: dict[str, dict[str, Array]]) -> None:
    axes = figure.subplots()
    for method, by_measure in scores.items():
        axes.plot(np.sort(by_measure["F1 (%)"]), label=method)
    axes.set(xlabel="held-out records, worst first", ylabel="F1 (%)")
    axes.legend()
