"""fetalzoo stress"""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from fetalzoo import options
from fetalzoo.console import MISTAKE, print_json, warn
from fetalzoo.training_data import TrainingData, training_data


@click.command(short_help="Score a model where a monitor matters most.")
@click.argument("model")
@training_data("Labelled abdominal records, adult ECG and CTG traces, in any mix.")
@click.option("--unseen", is_flag=True, help="Leave out the data that the model has learnt from.")
@click.option("--rows", metavar="A,B,...", help="Only these situations, such as steady,no-fetus.")
@click.option(
    "--count",
    type=click.IntRange(min=1),
    metavar="N",
    help="The most cases in a row.  [default: 10 simulated, or all the data]",
)
@click.option("--seed", type=click.IntRange(min=0), default=0, help="Decides the made cases.")
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    callback=options.writable,
    metavar="DIR",
    help="Folder for a picture of each row, and stress.json.",
)
@options.runtime
@options.jobs
@options.as_json
def command(
    model: str, data: TrainingData, rows: str | None, out: Path | None, as_json: bool, **others: Any
) -> None:
    """Score MODEL on a slow, faint, irregular or absent fetus, and on damaged signal.

    It needs no data. With --data, real recordings take the simulator's place wherever they can.
    """
    import fetalzoo

    test = fetalzoo.stress(
        model,
        data.paths or None,
        fs=data.fs,
        leads=data.leads,
        labels=data.labels,
        rows=None if rows is None else [name.strip() for name in rows.split(",")],
        out=out,
        **others,
    )
    if as_json:
        print_json(test.to_json())
    else:
        click.echo(test)
        warn(f"The pictures are in {out}" if out else "For a picture of each row, add --out DIR.")
    for name, reason in test.failed.items():
        warn(f"Error: {name}: {reason}")
    if test.failed:
        raise click.exceptions.Exit(MISTAKE)
