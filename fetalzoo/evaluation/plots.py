"""Pictures of an evaluation."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from data_prep.atomic import atomic_path
from fetalzoo.evaluation.independence import SPLITS, UNKNOWN
from fetalzoo.evaluation.scores import Evaluation
from fetalzoo.evaluation.table import heading

COLOURS = dict(zip((*SPLITS, UNKNOWN), ("#a9b0ba", "#0b5cad", "#2e8b62", "#7a5ea8"), strict=True))
MOST_NAMES = 150
MOST_POINTS = 20_000


def write_plots(evaluation: Evaluation, folder: Path) -> list[Path]:
    figures = {f"{kind}.png": draw(evaluation) for kind, draw in PLOTS.items()}
    for name, figure in figures.items():
        with atomic_path(folder / name) as path:
            figure.savefig(path, dpi=120)
    return [folder / name for name in figures]


def _title(evaluation: Evaluation) -> str:
    mean = evaluation.mean
    kind = mean["source"] + ", model-labelled" * mean["model_labelled"]
    split = "" if mean["split"] == UNKNOWN else f", {mean['split']}"
    return f"{heading(evaluation)}: {mean['records']} {kind} records{split}"


def _scores(evaluation: Evaluation) -> Figure:
    scores = sorted((s for s in evaluation.records if s.has_beats), key=lambda s: s.beats.f1)
    width = np.clip(2 + 0.16 * len(scores), 8, 2 + 0.16 * MOST_NAMES)
    figure = Figure(figsize=(width, 4.5), layout="constrained")
    axes = figure.subplots()
    for split, colour in COLOURS.items():
        if places := [at for at, score in enumerate(scores) if score.split == split]:
            axes.bar(places, [scores[at].beats.f1 for at in places], color=colour, label=split)
    if evaluation.folds:
        axes.plot([score.float_f1 or 0.0 for score in scores], "k_", label="float network")
    mean = evaluation.mean["f1"]
    axes.axhline(mean, color="#b4530a", linestyle="--", linewidth=1, label=f"mean {mean:.2f}")
    names = [score.record[-24:] for score in scores] if len(scores) <= MOST_NAMES else []
    axes.set_xticks(range(len(names)), names, rotation=90, fontsize=8, parse_math=False)
    axes.set(ylabel="F1 (%)", ylim=(0, 102), xlim=(-1, len(scores)))
    axes.set_title(_title(evaluation), fontsize=10, parse_math=False)
    figure.legend(loc="outside lower center", ncols=5, frameon=False)
    return figure


def _bland_altman(evaluation: Evaluation) -> Figure:
    reference = np.concatenate([score.reference_bpm for score in evaluation.records])
    shown = np.concatenate([score.shown_bpm for score in evaluation.records])
    both = np.isfinite(reference) & np.isfinite(shown)
    middle, difference = (shown[both] + reference[both]) / 2, shown[both] - reference[both]
    figure = Figure(figsize=(8, 5), layout="constrained")
    axes = figure.subplots()
    axes.set(xlabel="mean of shown and reference rate (bpm)", ylabel="shown - reference (bpm)")
    axes.set_title(_title(evaluation), fontsize=10, parse_math=False)
    if len(difference) < 2:
        axes.text(0.5, 0.5, "No rate to compare", ha="center", transform=axes.transAxes)
        return figure
    every = -(-len(difference) // MOST_POINTS)
    axes.plot(middle[::every], difference[::every], ".", color="#0b5cad", alpha=0.25, markersize=3)
    bias, spread = difference.mean(), 1.96 * difference.std(ddof=1)
    axes.axhline(bias, color="k", linewidth=1, label=f"bias {bias:+.2f}")
    limits = f"\N{PLUS-MINUS SIGN}1.96 SD: {bias - spread:+.2f} to {bias + spread:+.2f}"
    for level, label in ((bias - spread, limits), (bias + spread, None)):
        axes.axhline(level, color="#b4530a", linestyle="--", linewidth=1, label=label)
    axes.legend(title=f"{len(difference):,} values")
    return figure


PLOTS = {"scores": _scores, "bland-altman": _bland_altman}
