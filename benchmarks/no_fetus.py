"""What each shipped model reports in signals that hold no fetus.

python benchmarks/no_fetus.py
"""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import click
import numpy as np
from doc_tables import DOCS, write_tables
from leaderboard import markdown_table

from data_prep.formats import read_record
from data_prep.formats.fecgsyn import read_parts
from data_prep.record import Record
from export import harness
from zoo import registry


@click.command(help=__doc__)
@click.option("--data", envvar="FETALZOO_DATA", required=True, type=Path, show_envvar=True)
def main(data: Path) -> None:
    records, rows = without_fetus(data), []
    for name in registry.names():
        model, cells = harness.load(name), []
        for group in records.values():
            found = [model.detect(one.signal[: round(60 * one.fs)], one.fs) for one in group]
            beats = np.mean([len(each.time_s) for each in found])
            shown = np.mean([np.isfinite(each.rates.fhr_bpm).mean() for each in found])
            cells.append(f"{beats:.0f} / {shown:.1%}")
        rows.append([f"`{name}`", *cells])
    header = [f"{kind} ({len(group)})" for kind, group in records.items()]
    click.echo(table := markdown_table(["Beats a minute / rate shown", *header], rows))
    write_tables(DOCS / "experiments" / "window-decoder.md", {"no fetus": table})


def without_fetus(data: Path) -> dict[str, list[Record]]:
    chests = [
        read_record(path, leads=["Thorax_1", "Thorax_2"])
        for path in sorted(data.glob("nifecgdb/*.edf"))
    ]
    mothers = []
    for path in sorted(data.glob("fecgsyn/*/snr12dB/*_c0_mecg.hea")):
        parts = read_parts(path, leads=["1", "11", "22", "32"])
        signal = np.sum([part.signal for key, part in parts.items() if "fecg" not in key], axis=0)
        mothers.append(replace(parts["mecg"], signal=signal))
    if not (chests and mothers):
        raise click.UsageError(f"{data} must hold nifecgdb and fecgsyn.")
    noise = np.random.default_rng(0).standard_normal((3, 60_000, 4))
    return {
        "Chest leads, real": chests,
        "FECGSYN without its fetus": mothers,
        "White noise": [Record("noise", signal, 1000.0, tuple("abcd")) for signal in noise],
    }


if __name__ == "__main__":
    main()
