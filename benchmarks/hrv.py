"""Compare a model's RR intervals, RMSSD, SDNN and count of early beats with the labels'.

python benchmarks/hrv.py stream_cnn_v2 stream_cnn

Each woman is scored by the model in benchmarks/folds/ that has not seen her.
Keeps each model's figures in benchmarks/results/hrv.json, and rewrites the table in docs/report.md.
"""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

import click
import numpy as np
from doc_tables import DOCS, write_tables
from fold_models import fold_folders, unseen_model
from leaderboard import markdown_table, write
from scipy.ndimage import median_filter

import fetalzoo
from data_prep.record import Array, Record
from fetalzoo.console import to_json
from fetalzoo.evaluation.independence import SPLITS, split_of
from fetalzoo.summary import summarise
from zoo.scoring import rr_error_ms

RESULTS = Path(__file__).parent / "results" / "hrv.json"
SEEDS = range(10)
NORMAL_CHANGE, EARLY = 0.15, 0.82


@click.command(help=__doc__)
@click.argument("models", nargs=-1, required=True, metavar="NAME...")
@click.option("--data", envvar="FETALZOO_DATA", required=True, type=Path, show_envvar=True)
def main(models: tuple[str, ...], data: Path) -> None:
    records = [fetalzoo.read(path) for path in sorted(data.glob("adfecgdb/*.edf"))]
    if not records:
        raise click.UsageError(f"{data} must hold adfecgdb.")
    results = json.loads(RESULTS.read_bytes()) if RESULTS.exists() else {}
    for name in models:
        results[name] = json.loads(to_json(measure(name, records)))
    write(RESULTS, to_json(results, indent=1) + "\n")
    write_tables(DOCS / "report.md", {"hrv": table(results)})
    click.echo(table(results))


def labelled_intervals(record: Record) -> tuple[Array, Array]:
    """In ms, and over their running median. This shares no code with the summary."""
    length_ms = 1000 * np.diff(np.asarray(record.fetal_beats)) / record.fs
    return length_ms, length_ms / median_filter(length_ms, 11, mode="mirror")


def measure(name: str, records: list[Record]) -> dict[str, Any]:
    rows, folds = [], [fetalzoo.load(folder) for folder in fold_folders(name)]
    for record in records:
        model = unseen_model(folds, record)
        found = model.detect(record.signal, record.fs)
        length_ms, ratio = labelled_intervals(record)
        normal_ms = np.where(np.abs(ratio - 1) < NORMAL_CHANGE, length_ms, np.nan)
        summary = summarise(found, record.duration_s)
        rows.append(
            {
                "record": record.name,
                "split": split_of(record, model.manifest.training),
                "rr_error_ms": rr_error_ms(record.fetal_beats / record.fs, found.time_s),
                "rmssd_ms": [summary.rmssd_ms, np.sqrt(np.nanmean(np.diff(normal_ms) ** 2))],
                "sdnn_ms": [summary.sdnn_ms, np.nanstd(normal_ms, ddof=1)],
                "early_beats": [summary.early_beats, (ratio < EARLY).sum()],
            }
        )
    model = fetalzoo.load(name)
    simulated = [fetalzoo.simulate(seed, scenario="arrhythmia").record for seed in SEEDS]
    early = [
        [
            summarise(model.detect(record.signal, record.fs)).early_beats,
            (labelled_intervals(record)[1] < EARLY).sum(),
        ]
        for record in simulated
    ]
    return {"adfecgdb": rows, "simulated_early_beats": early}


def table(results: dict[str, Any]) -> str:
    """Every stored pair is the model's figure, or null if withheld, and the labels'."""
    header = ["Model", "Split", "RR error (ms)", "RMSSD error (%)", "SDNN error (%)"]
    header += ["Early beats", "Simulated"]
    rows = []
    for name, result in results.items():
        real = result["adfecgdb"]
        split = min((row["split"] for row in real), key=SPLITS.index)
        errors = [_error([row[key] for row in real]) for key in ("rmssd_ms", "sdnn_ms")]
        counts = map(_count, ([r["early_beats"] for r in real], result["simulated_early_beats"]))
        rr_ms = np.mean([row["rr_error_ms"] for row in real])
        rows.append([f"`{name}`", split, f"{rr_ms:.2f}", *errors, *counts])
    ranges = (
        "{:.1f} to {:.1f} ms".format(*np.sort([row[key][1] for row in real])[[0, -1]])
        for key in ("rmssd_ms", "sdnn_ms")
    )
    note = "By the labels, RMSSD is {} and SDNN {}.".format(*ranges)
    return f"{markdown_table(header, rows)}\n\n{note}"


def _error(pairs: list[list[Any]]) -> str:
    errors = [100 * (found / true - 1) for found, true in pairs if found is not None]
    text = f"{np.mean(errors):+.0f} ({min(errors):+.0f} to {max(errors):+.0f})" if errors else ""
    return _with_withheld(text, pairs)


def _count(pairs: list[list[Any]]) -> str:
    given = [pair for pair in pairs if pair[0] is not None]
    return _with_withheld("{} / {}".format(*np.sum(given, axis=0)) if given else "", pairs)


def _with_withheld(text: str, pairs: list[list[Any]]) -> str:
    count = sum(found is None for found, _ in pairs)
    return ", ".join(filter(None, [text, f"{count} withheld" * bool(count)]))


if __name__ == "__main__":
    main()
