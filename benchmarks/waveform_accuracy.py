"""Compare the fetal waveform with FECGSYN's true fetal part.

python benchmarks/waveform_accuracy.py $FETALZOO_DATA/fecgsyn [--figure FILE.png]
"""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import click
import numpy as np

from data_prep.atomic import atomic_path
from data_prep.formats import find_records
from data_prep.formats.fecgsyn import read_parts
from data_prep.record import Array, Record
from data_prep.signal.filters import bandpass
from fetalzoo.console import format_table
from zoo.waveform import BASELINE_HZ, AverageBeat, fetal_waveform

LEADS = ["1", "11", "22", "32"]


@dataclass(frozen=True)
class Trial:
    name: str
    average: AverageBeat
    truth: Array
    """The plain mean of the unfiltered fetal part around its labels."""
    uncancelled: Array
    """The same mean of the mixture, less its baseline."""
    maternal_db: float
    """How far the mother's power falls, in a mixture of the two hearts alone."""


def trial(name: str, parts: dict[str, Record]) -> Trial:
    fetus, mother = parts["fecg1"], parts["mecg"].signal
    fs, beats = fetus.fs, np.asarray(fetus.fetal_beats)
    mixture = np.sum([part.signal for part in parts.values()], axis=0)
    average = fetal_waveform(mixture, fs, beats).average
    around = beats[:, None] + np.rint(average.time_s * fs).astype(int)
    around = around[(around[:, 0] >= 0) & (around[:, -1] < len(mixture))]
    truth, uncancelled = (
        signal[around].mean(axis=0) - signal[around].mean(axis=(0, 1))
        for signal in (fetus.signal, bandpass(mixture, fs, BASELINE_HZ, None))
    )
    left = fetal_waveform(mother + fetus.signal, fs, beats).cancelled - fetus.signal
    before, after = (bandpass(part, fs, BASELINE_HZ, None).var(axis=0) for part in (mother, left))
    return Trial(name, average, truth, uncancelled, float(np.median(10 * np.log10(before / after))))


def correlation(first: Array, second: Array) -> float:
    return float(
        np.median([np.corrcoef(a, b)[0, 1] for a, b in zip(first.T, second.T, strict=True)])
    )


def figures(each: Trial) -> list[float]:
    heights = np.ptp(each.average.signal, axis=0) / np.ptp(each.truth, axis=0)
    return [
        100 * correlation(each.average.signal, each.truth),
        100 * correlation(each.uncancelled, each.truth),
        100 * float(np.median(heights)),
        each.maternal_db,
    ]


def draw(trials: list[Trial], target: Path) -> None:
    from matplotlib.figure import Figure

    ranked = sorted(trials, key=lambda each: -figures(each)[0])
    shown = {"best": ranked[0], "median": ranked[len(ranked) // 2], "worst": ranked[-1]}
    figure = Figure(figsize=(10, 6), layout="constrained")
    grid = figure.subplots(3, len(LEADS), sharex=True)
    for row, (rank, each) in zip(grid, shown.items(), strict=True):
        for lead, axes in enumerate(row):
            time_ms = 1000 * each.average.time_s
            axes.plot(time_ms, each.truth[:, lead], "#a9b0ba", lw=3.5, label="true fetal part")
            axes.plot(time_ms, each.average.signal[:, lead], "#0b5cad", lw=1, label="extracted")
            axes.set_yticks([])
        row[0].set_ylabel(f"{rank}\n{each.name}", fontsize=8)
    for axes, name in zip(grid[0], LEADS, strict=True):
        axes.set_title(f"channel {name}", fontsize=10)
    figure.supxlabel("ms from the R wave", fontsize=10)
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
    with atomic_path(target) as path:
        figure.savefig(path, dpi=90)


@click.command(help=__doc__)
@click.argument("data", nargs=-1, required=True)
@click.option("--figure", type=Path, help="Draw the best, median and worst mixture.")
def main(data: tuple[str, ...], figure: Path | None) -> None:
    mixtures = ((path.name, read_parts(path, LEADS)) for path in find_records(list(data)))
    trials = [trial(name, parts) for name, parts in mixtures if "fecg2" not in parts]
    values = np.array([figures(each) for each in trials])
    rows = [[each.name, *row] for each, row in zip(trials, values, strict=True)]
    rows += [["median", *np.median(values, axis=0)], ["lowest", *values.min(axis=0)]]
    header = ["mixture", "correlation (%)", "plain mean's (%)", "height (%)", "mother down (dB)"]
    click.echo(format_table(header, rows))
    if figure:
        draw(trials, figure)


if __name__ == "__main__":
    main()
