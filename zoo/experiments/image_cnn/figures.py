"""Zilaie et al.'s boxed picture, and the learning curves."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from data_prep.record import Array
from data_prep.views.pictures import SIZE
from data_prep.views.traces import FS, LIMIT
from zoo.experiments.image_cnn.trial import Strip

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SHOWN_STRIPS = 3
SHOWN_PICTURES = 16


def boxed_picture(figure: Figure, strips: Sequence[Strip], scores: Sequence[Array]) -> None:
    """The first test strips, unselected, and the first one's peaks as the network sees them."""
    from matplotlib.patches import Rectangle

    figure.set_size_inches(11, 7)
    *panels, sheet = figure.subplots(SHOWN_STRIPS + 1, 1, height_ratios=[2] * SHOWN_STRIPS + [1])
    for axes, strip, score in zip(panels, strips, scores, strict=False):
        axes.plot(np.arange(len(strip.trace)) / FS, strip.trace, "black", linewidth=0.7)
        axes.plot(strip.peaks / FS, strip.trace[strip.peaks], ".", label="candidate peak")
        axes.plot(strip.fetal_s, np.full(len(strip.fetal_s), -3.5), "g^", label="fetal beat")
        for box_s in strip.boxes_s(score):
            corner = (box_s - SIZE / FS / 2, -LIMIT)
            axes.add_patch(Rectangle(corner, SIZE / FS, 2 * LIMIT, fill=False, edgecolor="red"))
        axes.set(ylim=(-1.1 * LIMIT, 1.1 * LIMIT), ylabel=strip.subject, yticks=[])
    panels[-1].set_xlabel("time (s); red boxes are the network's fetal beats")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper right", ncols=2)

    shown = strips[0].pictures[:SHOWN_PICTURES, :, :, 0]
    ink = [
        np.pad(picture - picture.min(), ((0, 0), (1, 1)), constant_values=0.3) for picture in shown
    ]
    sheet.imshow(np.hstack(ink), cmap="gray_r")
    centres = (np.arange(len(shown)) + 0.5) * (SIZE + 2)
    sheet.set_xticks(centres, [f"{score:.2f}" for score in scores[0][: len(shown)]])
    sheet.set(yticks=[], xlabel="the first strip's candidates, with their scores")


def learning_curves(figure: Figure, curves: Mapping[str, Mapping[str, list[float]]]) -> None:
    axes = figure.subplots()
    for name, curve in curves.items():
        (line,) = axes.plot(curve["step"], curve["validation_loss"], label=name)
        axes.plot(curve["step"], curve["loss"], ":", color=line.get_color())
    axes.set(xlabel="step", ylabel="cross-entropy: test, and training dotted")
    axes.legend()
