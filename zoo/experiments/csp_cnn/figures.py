"""The figures of Ghonchi et al.'s experiment."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from data_prep.record import Array, Record
from data_prep.views.csp_windows import POSITIVE_S, WINDOW, CspView
from data_prep.views.windows import FS

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def entropies(figure: Figure, record: Record) -> None:
    view = CspView()
    leads, values = view.rated_leads(record.signal, record.fs)
    figure.suptitle(f"{record.name}: sample entropy of the leads", parse_math=False)
    for axes, lead, entropy in zip(
        figure.subplots(len(values), sharex=True, squeeze=False)[:, 0],
        leads[: round(2 * FS)].T,
        values,
        strict=True,
    ):
        verdict = "regular" if 0 < entropy <= view.max_entropy else "irregular or dead"
        axes.plot(np.arange(len(lead)) / FS, lead, linewidth=0.8)
        axes.set_title(f"{entropy:.2f}: {verdict}", fontsize=9)
    figure.axes[-1].set_xlabel("s")


def classified_windows(figure: Figure, samples: Array, positive: Array, predicted: Array) -> None:
    axes = figure.subplots()
    figure.set_size_inches(9, 3.2)
    trace = samples[::2].ravel()
    centres_s = (1 + np.arange(len(samples))) * (WINDOW // 2) / FS
    axes.plot(np.arange(len(trace)) / FS, trace, "k", linewidth=0.8)
    for centre_s in centres_s[predicted]:
        axes.axvspan(centre_s - POSITIVE_S / 2, centre_s + POSITIVE_S / 2, color="g", alpha=0.2)
    axes.plot(centres_s[positive], np.full(positive.sum(), 1.05 * trace.max()), "rv")
    axes.set(xlabel="s", title="Green: classed as fetal. Red: windows that hold a fetal beat")
