"""`--data DATA...` and the options that say how to read it."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import click

from fetalzoo import options

if TYPE_CHECKING:
    from data_prep.datasets.record_set import RecordSet
    from zoo.detector import Detector


@dataclass(frozen=True)
class TrainingData:
    paths: tuple[str, ...]
    fs: float | None
    leads: list[str] | None
    labels: str | None

    def records(self, detector: Detector) -> RecordSet | None:
        """Those labelled for the heart that `detector` looks for; None without --data."""
        if not self.paths:
            return None
        from data_prep.datasets.labelled import labelled_records

        target = detector.target(detector.view)
        return labelled_records(list(self.paths), target, self.fs, self.leads, self.labels)


def training_data(help_text: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Add the options to a command, which receives them as `data`."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        # A click option has a fixed number of values, so all but the first arrive as arguments.
        @click.argument("more", nargs=-1, metavar="")
        @click.option("--data", multiple=True, metavar="DATA...", help=help_text)
        @options.fs
        @options.leads
        @click.option(
            "--labels", metavar="FILE|EXT", help="The label file, or the labels' extension."
        )
        @functools.wraps(command)
        def gathered(data: tuple[str, ...], more: tuple[str, ...], **others: Any) -> None:
            reading = {key: others.pop(key) for key in ("fs", "leads", "labels")}
            if more and not data:
                raise click.UsageError(f"Unexpected {more[0]!r}. Put records after --data.")
            for key, value in reading.items():
                if value is not None and not (data or others.get("unlabelled")):
                    raise click.UsageError(f"--{key} says how to read --data, which is not given.")
            command(data=TrainingData(data + more, **reading), **others)

        return gathered

    return decorate
