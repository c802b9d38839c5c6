"""How much of the shipped window classifiers' F1 is their shared decoder's doing.

python benchmarks/decoder_parts.py
"""

from __future__ import annotations

from dataclasses import replace
from statistics import fmean
from typing import Any

import click
from doc_tables import DOCS, write_tables
from leaderboard import markdown_table, set_a

from export import harness
from export.runtimes.litert import LiteRtRunner
from zoo.decoders.base import Beats
from zoo.scoring import score_beats
from zoo.step import pieces_of, run_piece

MODELS = ("stft_cnn", "csp_cnn", "fifo_mlp", "image_cnn")
REMOVED: dict[str, dict[str, Any]] = {
    "The whole decoder": {},
    "No `min_periodicity`": {"min_periodicity": 0},
    "and no `maternal_limit`": {"maternal_limit": 0},
    "and no `lead_selectivity`": {"lead_selectivity": 0},
    "and no `rhythm`": {"rhythm": 0},
}


@click.command(help=__doc__)
def main() -> None:
    columns = [mean_f1s(harness.load(name)) for name in MODELS]
    rows = [
        [title, *(f"{f1:.1f}" for f1 in row)] for title, *row in zip(REMOVED, *columns, strict=True)
    ]
    click.echo(table := markdown_table(["Mean F1 (%)", *(f"`{name}`" for name in MODELS)], rows))
    write_tables(DOCS / "experiments" / "window-decoder.md", {"parts": table})


def mean_f1s(model: harness.Model) -> list[float]:
    """On the records that the model has not seen, as each part is taken away in turn."""
    assert model.file is not None
    runner, scores = LiteRtRunner(model.file), {title: list[float]() for title in REMOVED}
    for record in set_a():
        if record.name in model.manifest.training.seen_records:
            continue
        assert record.fetal_beats is not None
        pieces = pieces_of(model.detector.view, record)
        responses = [(piece, run_piece(runner, piece)) for piece in pieces]
        decoder = model.detector.decoder
        for title, settings in REMOVED.items():
            stream = (decoder := replace(decoder, **settings)).open()
            beats = Beats.join([stream.push(*response) for response in responses])
            scores[title].append(score_beats(record.fetal_beats / record.fs, beats.fetal_s).f1)
    return [fmean(values) for values in scores.values()]


if __name__ == "__main__":
    main()
