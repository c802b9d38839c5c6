"""`fetalzoo info`: what was understood of a recording."""

from __future__ import annotations

from typing import Any

import click

from data_prep.errors import InputError
from data_prep.formats import find_records, open_recording
from data_prep.formats.finding import folders_to_join, is_collection
from data_prep.formats.summary import summarise
from fetalzoo import options
from fetalzoo.console import describe_error, print_json, warn


@click.command()
@click.argument("records", metavar="RECORD...", nargs=-1, required=True)
@options.fs
@options.leads
@options.join
@click.option("--labels", metavar="FILE|EXT", help="The fetal labels, if they are not found.")
@options.as_json
def command(
    records: tuple[str, ...],
    fs: float | None,
    leads: list[str] | None,
    join: bool,
    labels: str | None,
    as_json: bool,
) -> None:
    """Show a recording's rate, length, leads, labels and gaps.

    The JSON is an object for one file, and a list for several or for a folder.
    """
    paths, summaries = folders_to_join(records) if join else find_records(records), []
    for path in paths:
        try:
            summaries.append(summarise(open_recording(path, fs, leads, labels)))
        except (InputError, OSError) as error:
            warn(f"Error: {describe_error(error)}")
            continue
        if not as_json:
            click.echo(_describe(summaries[-1]))
    if as_json and (len(paths) > 1 if join else len(records) > 1 or is_collection(records[0])):
        print_json(summaries)
    elif as_json and summaries:
        print_json(summaries[0])
    if len(summaries) < len(paths):
        raise SystemExit(2)


def _describe(summary: dict[str, Any]) -> str:
    gaps = [
        f"{lead}: {gap['samples']} samples in {gap['count']}, the longest {gap['longest_s']:g} s"
        for lead, gap in summary["gaps"].items()
    ]
    rows = {
        "format": summary["format"] + (", simulated" if summary["simulated"] else ""),
        "rate": f"{summary['fs']:g} Hz",
        "length": f"{summary['duration_s']:g} s, {summary['n_samples']} samples",
        "leads used": ", ".join(summary["leads"]),
        "leads ignored": ", ".join(summary["ignored_leads"]) or "none",
        "flat leads": ", ".join(summary["flat_leads"]) or "none",
        "gaps": "; ".join(gaps) or "none",
        **{
            f"{heart} labels": _describe_labels(found) for heart, found in summary["labels"].items()
        },
        "woman": summary["subject"] or "unknown",
    }
    return "\n".join([str(summary["path"]), *(f"  {key:16} {text}" for key, text in rows.items())])


def _describe_labels(found: dict[str, Any] | None) -> str:
    if found is None:
        return "none"
    if "error" in found:
        return f"unreadable: {found['error']}"
    rate = f", median {found['median_bpm']:.0f} bpm" if found["median_bpm"] else ""
    caution = f" ({found['caution']})" if found["caution"] else ""
    return f"{found['count']} beats{rate}, from {found['file'].name}{caution}"
