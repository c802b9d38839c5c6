"""fetalzoo models"""

from __future__ import annotations

import json
from typing import Any

import click

from data_prep.errors import InputError
from fetalzoo import options
from fetalzoo.console import format_table, print_json, warn


@click.command()
@click.argument("names", nargs=-1, metavar="[NAME]...")
@options.as_json
def command(names: tuple[str, ...], as_json: bool) -> None:
    """List the zoo's detectors, or those named, with their settings and what each means."""
    from zoo import registry

    models = []
    for name in names or registry.names():
        try:
            models.append(_describe(name))
        except InputError as error:  # One broken package must not hide the others' detectors.
            if names:
                raise
            warn(str(error))
    if as_json:
        print_json(models)
        return
    rows = [
        (
            model["name"],
            "whole record" if model["whole_record"] else "streams",
            f"{model['latency_s']:g} s",
            model["default_quant"],
            "shipped" if model["pretrained"] else "none",
            model["summary"],
        )
        for model in models
    ]
    click.echo(format_table(("name", "needs", "latency", "quant", "weights", "what it is"), rows))
    click.echo("\nA model that needs the whole record is run in overlapping blocks.")
    click.echo("\nSettings and their defaults, for `train --set KEY=VALUE`:")
    for model in models:
        pairs = [f"{key}={_spelt(value)}" for key, value in model["settings"].items()]
        width = max(map(len, pairs))
        click.echo(f"\n{model['name']}:")
        for pair, meaning in zip(pairs, model["meanings"].values(), strict=True):
            click.echo(f"  {pair:{width}}  {meaning}".rstrip())


def _spelt(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, separators=(",", ":"))


def _describe(name: str) -> dict[str, Any]:
    from zoo import registry
    from zoo.setting_docs import meanings_of
    from zoo.settings import settings_of

    detector = registry.get(name)
    return {
        "name": name,
        "summary": detector.summary,
        "source": detector.source,
        "whole_record": detector.view.whole_record,
        "latency_s": detector.view.latency_s,
        "default_quant": detector.default_quant,
        "pretrained": registry.shipped_folder(name) is not None,
        "settings": settings_of(detector),
        "meanings": meanings_of(detector),
    }
