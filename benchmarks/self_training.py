"""What `train --unlabelled` gains, on records whose labels are hidden from it.

    python benchmarks/self_training.py DATA runs/self-training

A stream_cnn that has seen only the simulator adapts to half of set-a, and is scored on both halves.
The control trains as long on more simulated records. It takes about 5 minutes of one core, and
writes benchmarks/results/self_training.json and the table in docs/training.md.
"""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from statistics import fmean, stdev
from typing import Any

import click
from leaderboard import markdown_table, write

import fetalzoo
from data_prep.datasets.labelled import labelled_records
from fetalzoo.console import set_up_logs, to_json
from fetalzoo.self_training.checks import Check

ROOT = Path(__file__).parents[1]
RESULTS = ROOT / "benchmarks" / "results" / "self_training.json"
PAGE = ROOT / "docs" / "training.md"
PARENT = {"steps": 2000, "validation_share": 0}
FURTHER = {"steps": 1000, "learning_rate": 3e-3}
TITLES = {
    "parent": f"the simulator alone, {PARENT['steps']:,} steps",
    "control": f"{FURTHER['steps']:,} more steps on the simulator",
    "adapted": f"{FURTHER['steps']:,} more steps with `--unlabelled`",
}


@click.command(help=__doc__)
@click.argument("data", type=click.Path(exists=True, path_type=Path))
@click.argument("out", type=click.Path(path_type=Path))
def main(data: Path, out: Path) -> None:
    set_up_logs()
    records = labelled_records(data / "challenge2013" / "set-a")
    halves = dict(zip(("adapted to", "others"), map(records.subset, records.folds(2)), strict=True))
    hidden = [replace(r, fetal_beats=None, maternal_beats=None) for r in halves["adapted to"]]
    parent = fetalzoo.train("stream_cnn", out=out / "parent", settings=PARENT, resume=True)
    further: dict[str, Any] = {
        "init": parent.folder,
        "settings": FURTHER,
        "seed": 1,
        "resume": True,
    }
    models = {
        "parent": parent,
        # Whatever the checks say, the result is to be measured.
        "adapted": fetalzoo.train(
            "stream_cnn", unlabelled=hidden, out=out / "adapted", max_drop=100, **further
        ),
        "control": fetalzoo.train("stream_cnn", out=out / "control", **further),
    }
    results: dict[str, Any] = {"self_training": models["adapted"].manifest.training.self_training}
    for name, model in models.items():
        results[name] = {
            half: {
                score.record: score.beats.f1 for score in fetalzoo.evaluate(model, tests).records
            }
            for half, tests in halves.items()
        }
    write(RESULTS, to_json(results, indent=1) + "\n")
    start, end = "<!-- self-training -->\n", "\n<!-- end of self-training -->"
    page, text = PAGE.read_text("utf-8"), table(results)
    write(PAGE, page[: page.index(start)] + start + text + page[page.index(end) :])
    click.echo(text)


def table(results: dict[str, Any]) -> str:
    halves, done = results["parent"], results["self_training"]

    def gain(half: str) -> str:
        gains = [f1 - results["control"][half][key] for key, f1 in results["adapted"][half].items()]
        return f"{fmean(gains):+.1f} ± {stdev(gains) / len(gains) ** 0.5:.1f}"

    rows = [
        [title, *(f"{fmean(results[name][half].values()):.1f}" for half in halves)]
        for name, title in TITLES.items()
    ]
    rows.append(["gain over the control, with its standard error", *map(gain, halves)])
    header = ["Mean F1 in %, real, int8", f"The {len(halves['adapted to'])} that it adapted to"]
    header.append(f"The {len(halves['others'])} others, record-wise")
    failed = [str(check) for values in done["checks"] if (check := Check(**values)).failed(None)]
    verdict = f"would have refused it ({'; '.join(failed)})" if failed else "accepted the result"
    return (
        f"{markdown_table(header, rows)}\n\nThe first model labelled "
        f"{done['labelled_seconds'] / done['seconds']:.0%} of the time, and the checks {verdict}."
    )


if __name__ == "__main__":
    main()
