"""Options that several commands share."""

from __future__ import annotations

import json
import math
import os
from pathlib import Path
from typing import Any

import click

RUNTIMES = ("litert", "keras", "micro", "cortex-m4")
QUANTS = ("int8", "int16x8", "float16", "float32")


def writable(ctx: click.Context, param: click.Parameter, path: Path | None) -> Path | None:
    """Refuse an output that cannot be written before the work is done, not after."""
    if path is None:
        return None
    places = [path] if os.path.isdir(path) else path.absolute().parents
    folder = next(place for place in places if os.path.lexists(place))
    if not folder.is_dir():
        raise click.BadParameter(f"{folder} is not a folder; choose another place")
    if not os.access(folder, os.W_OK | os.X_OK):
        raise click.BadParameter(f"{folder} cannot be written to; choose another place")
    return path


def _parse_fs(ctx: click.Context, param: click.Parameter, fs: float | None) -> float | None:
    if fs is not None and not (math.isfinite(fs) and fs > 0):
        raise click.BadParameter(f"{fs:g} is not a sampling rate; give it in Hz, such as 1000")
    return fs


def _parse_leads(ctx: click.Context, param: click.Parameter, text: str | None) -> list[str] | None:
    if text is None:
        return None
    leads = [lead.strip() for lead in text.split(",")]
    if not all(leads):
        raise click.BadParameter(f"{text!r} has an empty name; write it like Abdomen_1,Abdomen_2")
    return leads


def _parse_settings(
    ctx: click.Context, param: click.Parameter, pairs: tuple[str, ...]
) -> dict[str, Any]:
    settings = {}
    for pair in pairs:
        key, equals, text = pair.partition("=")
        if not key or not equals:
            raise click.BadParameter(f"{pair!r} is not KEY=VALUE, such as steps=500")
        try:
            settings[key] = json.loads(text)
        except ValueError:
            settings[key] = text
    return settings


as_json = click.option("--json", "as_json", is_flag=True, help="Print only JSON.")
fs = click.option(
    "--fs",
    type=float,
    metavar="HZ",
    callback=_parse_fs,
    help="Sampling rate, for input that does not state one. Overrules a time column.",
)
leads = click.option(
    "--leads",
    metavar="A,B,...",
    callback=_parse_leads,
    help="Leads by name or number.  [default: the abdominal ones]",
)
join = click.option(
    "--join", is_flag=True, help="Read each folder as one recording, with a file for each lead."
)
runtime = click.option(
    "--runtime", type=click.Choice(RUNTIMES), default="litert", show_default=True
)
settings = click.option(
    "--set",
    "settings",
    metavar="KEY=VALUE",
    multiple=True,
    callback=_parse_settings,
    help="Change one of the model's settings. May be repeated.",
)
jobs = click.option(
    "--jobs", type=click.IntRange(min=1), default=1, metavar="N", help="Processes to work in."
)
scheduler = click.option(
    "--scheduler", metavar="ADDRESS", help="Send the work to this Dask scheduler."
)
