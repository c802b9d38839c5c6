"""fetalzoo run"""

from __future__ import annotations

import sys
from io import BufferedIOBase
from pathlib import Path
from typing import Any, cast

import click

from data_prep.errors import InputError
from fetalzoo import options
from fetalzoo.console import MISTAKE, format_table, print_json, warn
from zoo.registry import DEFAULT_MODEL


@click.command(short_help="Find the beats in recordings, or in a live stream.")
@click.argument("records", nargs=-1, required=True, metavar="RECORD...")
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    callback=options.writable,
    metavar="DIR",
    help="Folder for the results.",
)
@click.option(
    "--model",
    default=DEFAULT_MODEL,
    show_default=True,
    metavar="MODEL",
    help="A zoo name, a trained folder or a .tflite file.",
)
@options.runtime
@options.fs
@options.leads
@options.join
@click.option("--plot", is_flag=True, help="Draw the leads with their beats, as a PNG.")
@click.option("--report", is_flag=True, help="Write an HTML report that works offline.")
@click.option(
    "--waveform", is_flag=True, help="Write the maternal-cancelled signal and the averaged beat."
)
@click.option("--resume", is_flag=True, help="Skip the records whose results are up to date.")
@options.jobs
@options.scheduler
@options.as_json
def command(
    records: tuple[str, ...],
    out: Path | None,
    model: str,
    runtime: str,
    fs: float | None,
    leads: list[str] | None,
    jobs: int,
    scheduler: str | None,
    as_json: bool,
    **flags: bool,
) -> None:
    """Find the fetal beats and heart rate in each RECORD: a file, a folder or a data set name.

    If RECORD is -, read sample rows from standard input and print JSON lines.
    """
    if "-" in records:
        for_files = {"out": out, **flags, "jobs": jobs > 1, "scheduler": scheduler}
        others = [f"--{name}" for name, given in for_files.items() if given]
        if others or len(records) > 1:
            extra = ", ".join(others) or "the other records"
            raise InputError(f"`run -` reads one stream and prints JSON lines. Leave out {extra}.")
        _run_live(model, runtime, fs, leads)
        return
    if out is None:
        raise InputError("The results need a folder. Add --out DIR.")

    from fetalzoo.model_choice import ModelChoice
    from fetalzoo.running.advice import joining_advice
    from fetalzoo.running.batch import run_batch
    from fetalzoo.running.record import Request

    choice = ModelChoice.of(model, runtime)
    choice.load()  # A bad model is one mistake, not one for each record.
    outcomes = []
    request = Request(choice, out.absolute(), fs, leads, **flags)
    for outcome in run_batch(records, request, jobs, scheduler):
        outcomes.append(outcome)
        for note in outcome.get("notes", ()):
            warn(f"{outcome['stem']}: {note}")
        if error := outcome.get("error"):
            named = Path(outcome["record"]).name in error
            warn(f"Error: {error}" if named else f"Error: {outcome['record']}: {error}")
    for note in joining_advice(outcomes):
        warn(note)
    if as_json:
        print_json(outcomes)
    else:
        _print_table(outcomes, out)
    if failed := sum(outcome["status"] == "failed" for outcome in outcomes):
        if len(outcomes) > 1:
            warn(f"{failed} of {len(outcomes)} records failed.")
        raise click.exceptions.Exit(MISTAKE)


def _run_live(model: str, runtime: str, fs: float | None, leads: list[str] | None) -> None:
    from data_prep.formats.live import open_live
    from export.harness import load
    from fetalzoo.running.advice import left_out
    from fetalzoo.running.live import live_lines

    if fs is None:
        raise InputError("`run -` needs the sampling rate. Add --fs HZ.")
    loaded = load(model, runtime)
    recording = open_live(cast(BufferedIOBase, sys.stdin.buffer), fs, leads)
    for note in left_out(recording) if leads is None else ():
        warn(note)
    for lines in live_lines(loaded, recording):
        click.echo(lines, nl=False)


def _print_table(outcomes: list[dict[str, Any]], out: Path) -> None:
    columns = {
        "duration_s": "seconds",
        "beats": "beats",
        "mean_fhr_bpm": "fetal bpm",
        "mean_mhr_bpm": "maternal bpm",
        "signal_loss_percent": "no rate %",
        "irregular_percent": "irregular %",
        "early_beats": "early beats",
    }
    rows = [
        [outcome["stem"], *(outcome["summary"][key] for key in columns), outcome["status"]]
        for outcome in outcomes
        if "summary" in outcome
    ]
    if rows:
        click.echo(format_table(["record", *columns.values(), "status"], rows))
        click.echo(f"Results are in {out}")
