"""fetalzoo train"""

from __future__ import annotations

import shlex
from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from fetalzoo import options
from fetalzoo.console import print_json
from fetalzoo.training_data import TrainingData, training_data


@click.command()
@click.argument("name")
@training_data("Labelled records, folders or data set names.  [default: the simulator]")
@click.option(
    "--out",
    required=True,
    type=click.Path(path_type=Path),
    callback=options.writable,
    metavar="DIR",
    help="Folder to write.",
)
@options.settings
@click.option("--quick", is_flag=True, help="Train for about a minute.")
@click.option("--seed", type=int, default=0, show_default=True)
@click.option("--init", metavar="MODEL", help="Fine-tune this zoo name or trained folder.")
@click.option("--resume", is_flag=True, help="Carry on an interrupted run of the same command.")
@options.as_json
def command(
    name: str,
    data: TrainingData,
    out: Path,
    settings: dict[str, Any],
    quick: bool,
    seed: int,
    init: str | None,
    resume: bool,
    as_json: bool,
) -> None:
    """Train the zoo's detector NAME."""
    from zoo import registry
    from zoo.training import train
    from zoo.training.run import planned_detector

    records = data.records(planned_detector(name, settings, init))
    model = train(
        name, records, out, settings=settings, seed=seed, quick=quick, init=init, resume=resume
    )
    training = model.manifest.training
    if as_json:
        print_json({"name": name, "folder": out, **asdict(training)})
        return
    source = "the simulator" if records is None else f"{len(training.records)} records"
    if training.validation_records:
        source += f", with {len(training.validation_records)} more for validation"
    click.echo(f"Trained {name} on {source}.")
    if training.steps:
        click.echo(f"Kept the weights of step {training.best_step} of {training.steps}.")
    # A bare zoo name would mean the shipped weights.
    folder = f"./{out}" if str(out) in registry.names() else str(out)
    click.echo(f"Next: fetalzoo export {shlex.quote(folder)} --out {name}.tflite")
