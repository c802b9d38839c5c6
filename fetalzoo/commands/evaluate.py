"""fetalzoo evaluate"""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from data_prep.errors import InputError
from fetalzoo import options
from fetalzoo.console import MISTAKE, print_json, warn


@click.command(short_help="Score a model, or cross-validate one.")
@click.argument("model")
@click.argument("data", nargs=-1)
@click.option("--beats", metavar="DIR", help="Score the beat files in DIR, and give no MODEL.")
@options.runtime
@options.fs
@options.leads
@click.option("--labels", metavar="EXT|FILE", help="The label files' extension, or one file.")
@click.option("--folds", type=click.IntRange(min=2), metavar="K", help="Cross-validate a zoo name.")
@options.settings
@click.option("--init", metavar="MODEL", help="Fine-tune each fold from this model.")
@click.option("--quick", is_flag=True, help="Train each fold for a minute or two.")
@click.option("--quant", type=click.Choice(options.QUANTS), help="How each fold is exported.")
@click.option("--seed", type=int, default=0, help="For training. The folds do not depend on it.")
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    callback=options.writable,
    metavar="DIR",
    help="Folder for the plots and the folds' models.",
)
@click.option("--resume", is_flag=True, help="Keep the unchanged folds in --out.")
@click.option("--plot", is_flag=True, help="Draw per-record scores and a Bland-Altman plot.")
@options.jobs
@options.scheduler
@options.as_json
def command(
    model: str, data: tuple[str, ...], out: Path | None, plot: bool, as_json: bool, **others: Any
) -> None:
    """Score MODEL on the labelled records in DATA.

    With --folds, MODEL is a zoo name, which is trained, exported and scored once for each fold.
    With --beats there is no MODEL: DIR has a file for each record, such as a01.txt or a01.qrs.
    """
    import fetalzoo

    scored, data = (None, (model, *data)) if others["beats"] is not None else (model, data)
    if not data:
        raise click.UsageError("Missing argument 'DATA...'.")
    if out is None and (plot or others["resume"]):
        raise InputError(f"{'--plot' if plot else '--resume'} needs a folder. Add --out DIR.")
    if out is not None and not (plot or others["folds"]):
        raise InputError("Nothing would be written to --out. Add --plot, or use --json.")
    evaluation = fetalzoo.evaluate(scored, data, out=out if others["folds"] else None, **others)
    if as_json:
        print_json(evaluation.to_json())
    else:
        click.echo(evaluation.summary)
    if plot and out:
        from fetalzoo.evaluation.plots import write_plots

        warn(f"Drew {' and '.join(map(str, write_plots(evaluation, out)))}")
    for name, reason in evaluation.failed.items():
        warn(f"Error: {name}: {reason}")
    if evaluation.failed:
        raise click.exceptions.Exit(MISTAKE)
