"""fetalzoo train"""

from __future__ import annotations

import os
import shlex
from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from fetalzoo import options
from fetalzoo.console import print_json
from fetalzoo.training_data import TrainingData, training_data


class _Train(click.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """A click option has a fixed number of values, so each further one is given the flag."""
        spelt, listing = list[str](), False
        for word in args:
            if word.startswith("-"):
                listing = word.partition("=")[0] == "--unlabelled"
            elif listing and spelt[-1] != "--unlabelled":
                spelt.append("--unlabelled")
            spelt.append(word)
        return super().parse_args(ctx, spelt)


@click.command(cls=_Train)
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
@click.option("--quick", is_flag=True, help="Train for a minute or two.")
@click.option("--seed", type=int, default=0, show_default=True)
@click.option("--init", metavar="MODEL", help="Fine-tune this zoo name or trained folder.")
@click.option(
    "--unlabelled", multiple=True, metavar="DATA...", help="Adapt --init to these recordings."
)
@click.option(
    "--max-drop",
    type=float,
    metavar="POINTS",
    help="How much worse --unlabelled may make any check.  [default: 2 of F1, 1 of wrong rate]",
)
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
    unlabelled: tuple[str, ...],
    max_drop: float | None,
    resume: bool,
    as_json: bool,
) -> None:
    """Train the zoo's detector NAME."""
    # Before NumPy is imported. tf.data has its own threads, and those of BLAS would only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    import fetalzoo
    from zoo import registry

    model = fetalzoo.train(
        name,
        data.paths or None,
        out=out,
        settings=settings,
        seed=seed,
        quick=quick,
        init=init,
        unlabelled=unlabelled or None,
        max_drop=max_drop,
        resume=resume,
        fs=data.fs,
        leads=data.leads,
        labels=data.labels,
    )
    training = model.manifest.training
    if as_json:
        print_json({"name": name, "folder": out, **asdict(training)})
        return
    source = f"{len(training.records)} records" if training.records else "the simulator"
    if training.validation_records:
        source += f", with {len(training.validation_records)} more for validation"
    click.echo(f"Trained {name} on {source}.")
    if training.self_training:
        from fetalzoo.self_training.run import describe_amounts

        click.echo(f"{describe_amounts(training.self_training)} The checks passed.")
    if training.steps:
        unchecked = training.records and not training.validation_records
        why = ", as no record was held out for validation" if unchecked else ""
        click.echo(f"Kept the weights of step {training.best_step} of {training.steps}{why}.")
    # A bare zoo name would mean the shipped weights.
    folder = f"./{out}" if str(out) in registry.names() else str(out)
    click.echo(f"Next: fetalzoo export {shlex.quote(folder)} --out {name}.tflite")
