"""Lo and Tsai's spectrograms, learning curves and confusion matrices."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from data_prep.views.spectrogram import CLASSES
from data_prep.views.windows import FS
from zoo.experiments.stft_cnn.trial import Segments, Trial

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def confusion(figure: Figure, trial: Trial, words: str) -> None:
    test, ticks = trial.test, range(len(CLASSES))
    panels = [*zip(test.leads[:4], trial.by_lead[:4], strict=True), ("fused", trial.fused)]
    figure.set_size_inches(2.3 * len(panels), 2.9)
    figure.suptitle(f"{test.name}, {words}", parse_math=False)
    for axes, (title, predicted) in zip(figure.subplots(1, len(panels)), panels, strict=True):
        counts = np.zeros((len(CLASSES), len(CLASSES)), int)
        np.add.at(counts, (test.classes, predicted), 1)
        axes.imshow(counts, cmap="Blues", vmin=0, vmax=2 * counts.max())
        for (row, column), count in np.ndenumerate(counts):
            axes.text(column, row, str(count), ha="center", va="center")
        axes.set_title(f"{title}: {np.trace(counts) / counts.sum():.1%}", parse_math=False)
        axes.set_xticks(ticks, CLASSES)
        axes.set_yticks(ticks, CLASSES)
        axes.set_xlabel("predicted")
    figure.axes[0].set_ylabel("true")


def learning_curves(figure: Figure, curves: dict[str, dict[str, Any]], words: str) -> None:
    left, right = figure.subplots(1, 2)
    figure.suptitle(f"Single leads, {words}")
    for name, curve in curves.items():
        (line,) = left.plot(curve["epoch"], curve["loss"], label=name.replace("$", r"\$"))
        right.plot(curve["epoch"], curve["accuracy"], color=line.get_color())
        right.plot(curve["epoch"], curve["validation_accuracy"], "--", color=line.get_color())
    left.set(xlabel="epoch", ylabel="training loss")
    right.set(xlabel="epoch", ylabel="accuracy (%); dashed on the fusion segments")
    left.legend()


def spectrograms(figure: Figure, segments: Segments) -> None:
    figure.set_size_inches(9, 3)
    figure.suptitle(f"{segments.name}, {segments.leads[-1]}", parse_math=False)
    pictures = segments.inputs[:, -1, :, :, 0]
    for number, axes in enumerate(figure.subplots(1, len(CLASSES), sharey=True)):
        axes.set(title=CLASSES[number], xlabel="ms")
        if len(found := np.flatnonzero(segments.classes == number)):
            extent = (-120, 120, 0, FS / 2)
            picture = pictures[found[len(found) // 2]].T
            axes.imshow(
                picture, origin="lower", aspect="auto", extent=extent, vmin=0, vmax=pictures.max()
            )
    figure.axes[0].set_ylabel("Hz")
