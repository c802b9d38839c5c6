"""Export one model in every form, and write the compression table of docs/export.md."""

from __future__ import annotations

import os
import platform
import re
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from data_prep.atomic import atomic_path
from data_prep.datasets.labelled import labelled_records
from data_prep.errors import InputError
from data_prep.record import Record
from data_prep.simulator import simulate
from export.conversion.convert import export_model
from export.harness import Model, load
from fetalzoo.console import set_up_logs
from fetalzoo.evaluation import evaluate_model
from zoo.trained import TrainedModel

PAGE = Path(__file__).resolve().parent.parent / "docs" / "export.md"
TABLE = re.compile(r"(?<=<!-- table -->\n).*?(?=<!-- end of table -->)", re.S)
FORMS: dict[str, dict[str, Any]] = {
    "--quant float32": {"quant": "float32"},
    "--quant float16": {"quant": "float16"},
    "--quant int16x8": {"quant": "int16x8"},
    "--quant int8": {"quant": "int8"},
    "--qat": {"quant": "int8", "qat": True},
    "--prune 0.5": {"quant": "int8", "prune": 0.5},
}
TIMED_S = 300
TIMED_RUNS = 3


@click.command(help=__doc__)
@click.argument("model", default="stream_cnn")
@click.option("--data", help="Labelled records.  [default: $FETALZOO_DATA/challenge2013/set-a]")
@click.option("--page", type=Path, default=PAGE, help="The page that holds the table.")
def main(model: str, data: str | None, page: Path) -> None:
    set_up_logs()
    if not TABLE.search(page.read_text("utf-8")):
        raise click.UsageError(f"{page} has no place marked for the table.")
    if data is None and "FETALZOO_DATA" not in os.environ:
        raise click.UsageError("Give --data, or set FETALZOO_DATA.")
    try:
        table = measure(model, data or f"{os.environ['FETALZOO_DATA']}/challenge2013/set-a")
    except InputError as error:
        raise click.UsageError(str(error)) from error
    click.echo(table)
    with atomic_path(page) as path:
        path.write_text(TABLE.sub(lambda _: table, page.read_text("utf-8")), "utf-8")


def measure(model: str, data: str) -> str:
    trained, records = TrainedModel.load(model), labelled_records([data])
    training = trained.manifest.training
    seen = [
        name in training.seen_records or subject in training.seen_subjects
        for name, subject in zip(records.names, records.subjects, strict=True)
    ]
    # Fine-tuning gets only what training had, so that the other records stay a test.
    tuning = records.subset(at for at, known in enumerate(seen) if known)
    scoring = records.subset(at for at, known in enumerate(seen) if not known) or records
    lines = [
        "| Export | Size (bytes) | Gzipped | Micro arena | Times real time | F1 (%) |",
        "|---|--:|--:|--:|--:|--:|",
    ]
    timed = simulate(0, TIMED_S).record
    with tempfile.TemporaryDirectory() as scratch:
        for form, options in FORMS.items():
            if trained.detector.recipe.solve and options.keys() != {"quant"}:
                continue
            out = Path(scratch) / "model.tflite"
            given: Sequence[Record] | None = tuning if options.keys() != {"quant"} else None
            report = export_model(trained, out, records=given or None, max_drop=100, **options)
            exported = load(out)
            mean = evaluate_model(exported, scoring).mean
            arena = "does not run" if report.micro_obstacle else "not tried"
            arena = f"{report.arena_bytes:,}" if report.arena_bytes else arena
            lines.append(
                f"| `{form}` | {report.model_bytes:,} | {report.gzip_bytes:,} | {arena} "
                f"| {real_time_factor(exported, timed):,.0f} | {mean['f1']:.2f} |"
            )
    tuned_on = f"{len(tuning)} of its training records" if len(tuning) else "the simulator"
    return "\n".join(lines) + (
        f"\n\n`{trained.detector.name}`. F1 is the mean over {len(scoring)} {mean['source']} "
        f"records of {Path(data).name}, {mean['split']}.\n`--qat` and `--prune` are int8, "
        f"fine-tuned on {tuned_on}.\nSpeed is from samples to beats in LiteRT, on {TIMED_S} s of "
        f"4 simulated leads at 1 kHz: the best CPU time\nof {TIMED_RUNS} runs on one "
        f"{platform.machine()} core.\n"
    )


def real_time_factor(model: Model, record: Record) -> float:
    costs_s = []
    for _ in range(TIMED_RUNS):
        started = time.process_time()
        model.detect(record.signal, record.fs)
        costs_s.append(time.process_time() - started)
    return record.duration_s / min(costs_s)


if __name__ == "__main__":
    main()
