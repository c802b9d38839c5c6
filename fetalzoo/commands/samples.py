"""fetalzoo samples"""

from __future__ import annotations

from pathlib import Path

import click

from fetalzoo import options
from fetalzoo.console import print_json


@click.command()
@click.argument("record", type=click.Path(path_type=Path))
@click.option(
    "--out",
    type=click.Path(path_type=Path, dir_okay=False),
    callback=options.writable,
    required=True,
    metavar="FILE.txt",
    help="File to write.",
)
@options.fs
@options.leads
@options.as_json
def command(
    record: Path, out: Path, fs: float | None, leads: list[str] | None, as_json: bool
) -> None:
    """Write RECORD as ADC counts, the input of the firmware folder's example."""
    import shlex

    import numpy as np

    from data_prep.atomic import atomic_path
    from data_prep.formats import open_recording
    from export.firmware.emulator.cortex_m4 import check_leads
    from export.firmware.emulator.replay import rate_fraction
    from export.firmware.generator.example_source import as_counts

    recording = open_recording(record, fs, leads)
    if out.exists() and any(map(out.samefile, recording.files)):
        raise click.UsageError(f"{out} is part of the recording. Give --out another file.")
    check_leads(n_leads := len(recording.leads))
    with atomic_path(out) as partial, partial.open("w", encoding="ascii") as file:
        for block in as_counts(recording):
            np.savetxt(file, block, "%d")
    rate = str(rate_fraction(recording.fs))
    if as_json:
        print_json({"path": out, "rate": rate, "leads": recording.leads})
    else:
        click.echo(f"Wrote {out}. Run: fetalzoo_example {rate} {n_leads} < {shlex.quote(str(out))}")
