"""`fetalzoo download`: public data sets, into a cache."""

from __future__ import annotations

import click

from data_prep.datasets.databases import DATABASES, PHYSIONET, PHYSIONET_CITATION
from fetalzoo import options
from fetalzoo.console import print_json


@click.command()
@click.argument("name", type=click.Choice(list(DATABASES)))
@click.option(
    "--only",
    metavar="PATTERN",
    multiple=True,
    help="Only records whose path holds this, such as set-a or sub01/snr06dB. May be repeated.",
)
@click.option("--mirror", metavar="URL", default=PHYSIONET, show_default=True)
@options.as_json
def command(name: str, only: tuple[str, ...], mirror: str, as_json: bool) -> None:
    """Get a data set from PhysioNet. Its name then serves wherever DATA does.

    It is kept under $FETALZOO_CACHE, or ~/.cache/fetalzoo. Running this again resumes, and repairs
    files whose checksum is wrong.
    """
    from data_prep.datasets.download import download

    result, database = download(name, only, mirror), DATABASES[name]
    citations = [database.citation, PHYSIONET_CITATION]
    if as_json:
        print_json({"name": name, **vars(result), "citations": citations})
        return
    click.echo(f"{database.title}: {result.fetched} files fetched, {result.kept} already there.")
    click.echo(f"They are in {result.folder}; give `{name}` wherever DATA is asked for.")
    click.echo("\n  ".join(["Please cite:", *citations]))
