"""Pictures of the true and the shown rate."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from data_prep.atomic import atomic_path
from fetalzoo.stress_testing.scores import CaseScore
from fetalzoo.stress_testing.situations import SITUATIONS

CASES_PER_ROW = 6
OVERVIEW = "overview.png"


def write_plots(model: str, rows: Mapping[str, Sequence[CaseScore]], folder: Path) -> None:
    """A picture for each row, of its cases from the worst to the best, and an overview."""
    meanings = {situation.name: situation.meaning for situation in SITUATIONS}
    for name, cases in rows.items():
        ranked = sorted(cases, key=_badness, reverse=True)
        places = np.linspace(0, len(ranked) - 1, min(len(ranked), CASES_PER_ROW)).round()
        panels = [(ranked[at].record, ranked[at]) for at in places.astype(int)]
        title = f"{model}, {name}: {meanings[name]}. From the worst case to the best."
        _write(folder / f"{name}.png", title, panels, columns=2, width=5.5)
    write_overview(model, rows, folder / OVERVIEW)


def write_overview(model: str, rows: Mapping[str, Sequence[CaseScore]], path: Path) -> None:
    panels = [(name, max(cases, key=_badness)) for name, cases in rows.items()]
    _write(path, f"{model}: the worst case of each row", panels, columns=4, width=3.2)


def _badness(case: CaseScore) -> tuple[float, float]:
    right, wrong, _ = case.verdicts().mean(axis=1)
    return wrong, -right


def _write(
    path: Path, title: str, panels: Sequence[tuple[str, CaseScore]], columns: int, width: float
) -> None:
    rows = math.ceil(len(panels) / columns)
    height = 1.1 + 1.9 * rows
    figure = Figure(figsize=(0.6 + columns * width, height))
    margins = {"left": 0.06, "right": 0.99, "top": 1 - 0.65 / height, "bottom": 0.8 / height}
    grid = figure.add_gridspec(rows, columns, hspace=0.4, wspace=0.14, **margins)
    for at, (name, case) in enumerate(panels):
        axes = figure.add_subplot(grid[at])
        _draw(axes, case)
        axes.set_title(name + " (seen)" * bool(case.seen), fontsize=9, parse_math=False)
        axes.set_ylabel("" if at % columns else "bpm", fontsize=8)
        axes.set_xlabel("s" if at + columns >= len(panels) else "", fontsize=8, labelpad=0)
    figure.suptitle(title, y=1 - 0.1 / height, fontsize=11, parse_math=False)
    entries = figure.axes[0].get_legend_handles_labels()
    figure.legend(*entries, loc="lower center", ncols=5, frameon=False, markerscale=3)
    with atomic_path(path) as partial:
        figure.savefig(partial, dpi=90)


def _draw(axes: Axes, case: CaseScore) -> None:
    time_s, (right, wrong, _) = case.time_s, case.verdicts()
    absent = case.true_bpm == 0
    axes.fill_between(time_s, 30, 270, absent, color="#f0ece2", lw=0, label="no fetus or no signal")
    axes.plot(time_s, case.maternal_bpm, color="#8a8a8a", lw=0.6, ls=":", label="mother")
    axes.plot(time_s, np.where(absent, np.nan, case.true_bpm), color="#b5bcc6", lw=3, label="true")
    for chosen, style, colour, label in (
        (right, ".", "#0b5cad", "shown, right"),
        (wrong, "x", "#c62828", "shown, wrong"),
    ):
        axes.plot(time_s[chosen], case.shown_bpm[chosen], style, color=colour, ms=2.5, label=label)
    axes.set(xlim=(0, case.duration_s), ylim=(30, 270), yticks=range(50, 251, 50))
    axes.tick_params(labelsize=8)
