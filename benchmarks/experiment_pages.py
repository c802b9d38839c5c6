"""Write the tables of docs/experiments/ from benchmarks/results/reproduce/.

fetalzoo reproduce NAME --data DATA... --json > benchmarks/results/reproduce/NAME.json
python benchmarks/experiment_pages.py
"""

from __future__ import annotations

import json
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click
from doc_tables import DOCS, write_tables
from leaderboard import markdown_table

from zoo.decoders.esn.indicator import METHODS
from zoo.experiments.csp_cnn import SHUFFLED, TABLE_1

RESULTS = Path(__file__).parent / "results" / "reproduce"

Row = dict[str, Any]
Place = tuple[str, str, str]
"""The table, the line and the column in which a result stands."""


def by_measure(row: Row) -> Place:
    return "results", row["condition"], row["measure"]


def esn(row: Row) -> Place:
    condition = row["condition"]
    table = (
        "results" if condition in METHODS else "labels" if condition == "labels" else "ablations"
    )
    return table, condition, row["measure"]


def fifo_mlp(row: Row) -> Place:
    condition = re.sub(r"\w+_snr0?(\d+)dB\w*:", r"\1 dB,", row["condition"])
    return "results", condition, f"{row['measure']}, {row['split']}"


def stft_cnn(row: Row) -> Place:
    record, method = row["condition"].split(", ", 1)
    return "results", method, record


def csp_cnn(row: Row) -> Place:
    data, _, method = row["condition"].rpartition(", ")
    if data.startswith("FECGSYN"):
        return "simulated", method, data
    if method in (*TABLE_1, "always no beat") and row["split"] in (SHUFFLED, "none"):
        return "results", method, data
    condition = row["condition"].removeprefix("fetal labels, ")
    split = "" if row["split"] == SHUFFLED else f" ({row['split']})"
    return "ablations", condition + split, row["measure"]


LAYOUTS: dict[str, Callable[[Row], Place]] = {
    "esn": esn,
    "fifo_mlp": fifo_mlp,
    "stft_cnn": stft_cnn,
    "csp_cnn": csp_cnn,
    "image_cnn": by_measure,
}


def read_rows(name: str) -> list[Row]:
    result = json.loads((RESULTS / f"{name}.json").read_bytes())
    if result["quick"]:
        raise click.UsageError(f"{name}'s results are from --quick. Run it in full.")
    return list(result["rows"])


def tables(name: str) -> dict[str, str]:
    cells: dict[str, dict[str, dict[str, str]]] = {}
    for row in read_rows(name):
        table, line, column = LAYOUTS[name](row)
        paper = "" if row["paper"] is None else f" ({row['paper']:,.1f})"
        cells.setdefault(table, {}).setdefault(line, {})[column] = f"{row['ours']:,.1f}{paper}"
    written = {}
    for table, lines in cells.items():
        columns = list(dict.fromkeys(column for line in lines.values() for column in line))
        rows = [[title, *(line.get(c, "") for c in columns)] for title, line in lines.items()]
        written[table] = markdown_table(["", *columns], rows)
    return written


@click.command(help=__doc__)
def main() -> None:
    for name in LAYOUTS:
        write_tables(DOCS / "experiments" / f"{name}.md", tables(name))


if __name__ == "__main__":
    main()
