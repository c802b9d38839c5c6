"""Cross-validate zoo models under the same folds, and write docs/leaderboard.md from the results.

python benchmarks/leaderboard.py run NAME      # trains the folds
python benchmarks/leaderboard.py score NAME    # takes them from benchmarks/folds/
python benchmarks/leaderboard.py shipped       # scores the shipped files
python benchmarks/leaderboard.py time          # times every row again, side by side
python benchmarks/leaderboard.py table
"""

from __future__ import annotations

import json
import platform
import shlex
import tempfile
import time
from itertools import compress
from pathlib import Path
from statistics import fmean, median
from typing import Any

import click
from fold_data import FOLDS, RECORDS, set_a
from fold_models import evaluate_folds, fold_folders, keep_exported, refuse_leaks, row_name

from data_prep.atomic import atomic_path
from data_prep.datasets.record_set import RecordSet
from data_prep.errors import InputError
from fetalzoo import options
from fetalzoo.console import set_up_logs, to_json
from fetalzoo.evaluation import Evaluation, cross_validate, evaluate_model
from fetalzoo.evaluation.independence import IN_SAMPLE, split_of
from zoo import registry
from zoo.manifest import Manifest

ROOT = Path(__file__).resolve().parent.parent
RESULTS = ROOT / "benchmarks" / "results" / "leaderboard"
SHIPPED = ROOT / "benchmarks" / "results" / "shipped.json"
PAGE = ROOT / "docs" / "leaderboard.md"
TIMED_RECORDS = 3
TIMED_RUNS = 3
UNMATCHED = {f"a{number:02}" for number in (2, 29, 31, 39, 40, 42, 45, 53, 55, 58, 61, 66)}
"""Those with no look-alike among RECORDS, in set-b or in ADFECGDB."""
CLEAN = {
    f"a{number:02}"
    for number in (
        *(3, 4, 8, 12, 13, 20, 21, 24, 25, 28, 32, 36),
        *(39, 42, 43, 50, 57, 58, 63, 64, 67, 70, 73, 75),
    )
}
"""Those on which both Varanini's method and Power-MF reach F1 99%."""
PUBLISHED = {"Varanini 2014": (99.27, 99.00, 99.31), "Power-MF 2024": (96.90, 96.07, 97.66)}
"""Mean F1 on all of RECORDS, on those that are not ADFECGDB minutes, and on UNMATCHED."""

Entry = dict[str, Any]


@click.group(help=__doc__)
def main() -> None:
    pass


@main.command()
@click.argument("name")
@click.option("--data", help="Challenge 2013 set-a.  [default: $FETALZOO_DATA/challenge2013/set-a]")
@click.option("--init", metavar="MODEL", help="Fine-tune each fold from this model.")
@options.settings
@click.option("--keep", type=Path, metavar="DIR", help="Keep the folds' models, and reuse them.")
@click.option("--variant", default="", metavar="WORD", help="Add a second row for NAME.")
@click.option("--note", default="", help="A sentence for the page, such as how --init was made.")
@options.jobs
def run(
    name: str,
    data: str | None,
    init: str | None,
    settings: dict[str, Any],
    keep: Path | None,
    variant: str,
    note: str,
    jobs: int,
) -> None:
    """Cross-validate NAME, and write its results file and the page."""
    set_up_logs()
    try:
        with tempfile.TemporaryDirectory() as scratch:
            trained = keep or Path(scratch)
            entry = measure(name, set_a(data), init, settings, trained, jobs)
            keep_exported(trained, entry["quant"], row_name(name, variant))
    except InputError as error:
        raise click.UsageError(str(error)) from error
    add_row(entry, variant, note)


@main.command()
@click.argument("name")
@click.option("--variant", default="", metavar="WORD", help="Score the folder NAME-WORD.")
@click.option("--note", help="A sentence on how the models were made.  [default: the row's last]")
def score(name: str, variant: str, note: str | None) -> None:
    """Score NAME's models in benchmarks/folds/, and write its results file and the page."""
    try:
        folders = fold_folders(name, variant)
        evaluation = evaluate_folds(name, folders)
    except InputError as error:
        raise click.UsageError(str(error)) from error
    if note is None:
        notes = {(entry["model"], entry.get("variant")): entry["note"] for entry in read_entries()}
        note = notes.get((name, variant), "")
    entry = entry_of(evaluation, set_a(), folders[0] / registry.TFLITE_FILE, ["score", name])
    add_row(entry, variant, note)


@main.command()
def shipped() -> None:
    """Score each shipped file on the records that it has not seen, and write the page."""
    records, results = set_a(), {}
    for name in filter(registry.shipped_folder, registry.names()):
        training = Manifest.read(registry.locate(name)).training
        seen = [split_of(record, training) == IN_SAMPLE for record in records]
        familiar = set(compress(records.groups, seen))
        if unseen := [at for at in range(len(records)) if not seen[at]]:
            scores = evaluate_model(name, records.subset(unseen)).records
            results[name] = {
                score.record: {"f1": score.beats.f1, "look_alike": records.groups[at] in familiar}
                for at, score in zip(unseen, scores, strict=True)
            }
    write(SHIPPED, to_json(results, indent=1) + "\n")
    write(PAGE, page(read_entries()))


@main.command("time")
def time_rows() -> None:
    """Time every row's first fold in one run, as the machine's speed changes between runs."""
    records = set_a()[:TIMED_RECORDS]
    for entry in read_entries():
        row = entry["model"], entry["variant"]
        file = fold_folders(*row)[0] / registry.TFLITE_FILE
        entry["cpu_s_per_minute"] = min(cpu_s_per_minute(file, records) for _ in range(TIMED_RUNS))
        entry["processor"] = processor()
        write(RESULTS / f"{row_name(*row)}.json", to_json(entry, indent=1) + "\n")
    write(PAGE, page(read_entries()))


@main.command()
def table() -> None:
    """Write the page from the results files."""
    write(PAGE, page(read_entries()))


def add_row(entry: Entry, variant: str, note: str) -> None:
    entry |= {"variant": variant, "note": note}
    entry["command"] += f" --variant {shlex.quote(variant)}" if variant else ""
    write(RESULTS / f"{row_name(entry['model'], variant)}.json", to_json(entry, indent=1) + "\n")
    write(PAGE, page(read_entries()))
    click.echo(to_json(entry["mean"], indent=1))


def measure(
    name: str, records: RecordSet, init: str | None, settings: dict[str, Any], keep: Path, jobs: int
) -> Entry:
    if init and (start := Manifest.read(registry.locate(init))).training.seen_records:
        for fold in range(len(FOLDS)):
            refuse_leaks(start, fold, Path(init))
    evaluation = cross_validate(
        name, records, len(FOLDS), folder=keep, settings=settings, init=init, jobs=jobs
    )
    if evaluation.failed:
        raise InputError(f"Every record must be scored, and these were not: {evaluation.failed}")
    words = ["run", name, *(["--init", Path(init).name] if init else [])]
    for key, value in settings.items():
        words += ["--set", f"{key}={value if isinstance(value, str) else json.dumps(value)}"]
    file = keep / "fold-0" / f"model-{evaluation.quant}.tflite"
    return entry_of(evaluation, records, file, words)


def entry_of(evaluation: Evaluation, records: RecordSet, timed: Path, words: list[str]) -> Entry:
    figures = evaluation.to_json()
    subjects = dict(zip(records.names, records.subjects, strict=True))
    return {
        **{key: figures[key] for key in ("model", "quant", "model_bytes", "folds", "mean")},
        "command": shlex.join(["python", "benchmarks/leaderboard.py", *words]),
        "cpu_s_per_minute": cpu_s_per_minute(timed, records[:TIMED_RECORDS]),
        "processor": processor(),
        "records": [{**row, "subject": subjects[row["record"]]} for row in figures["records"]],
    }


def cpu_s_per_minute(file: Path, records: RecordSet) -> float:
    """The median process time from samples to beats, with the file and the record in memory."""
    from export import harness

    model, costs = harness.load(file), []
    for record in records:
        start = time.process_time()
        model.detect(record.signal, record.fs)
        costs.append((time.process_time() - start) * 60 / record.duration_s)
    return median(costs)


def processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text(encoding="utf-8").splitlines() if info.exists() else []
    models = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return next(models, platform.processor() or platform.machine())


def read_entries() -> list[Entry]:
    entries = [json.loads(path.read_text(encoding="utf-8")) for path in RESULTS.glob("*.json")]
    return sorted(entries, key=lambda entry: (-entry["mean"]["f1"], entry["model"]))


def write(path: Path, text: str) -> None:
    with atomic_path(path) as partial:
        partial.write_text(text, encoding="utf-8")


def page(entries: list[Entry]) -> str:
    processors = ", ".join(sorted({entry["processor"] for entry in entries}))
    commands = "\n".join(entry["command"] for entry in entries)
    notes = "".join(f"- {label(entry)}: {entry['note']}\n" for entry in entries if entry["note"])
    return f"""\
# Leaderboard

<!-- Written by `python benchmarks/leaderboard.py table` from benchmarks/results/leaderboard/. -->

Every model in {len(FOLDS)} folds of {len(RECORDS)} real records of Challenge 2013 set-a. Of its
records 68 have good labels, and 17 of those are kept apart to test releases. Each record is scored
**record-wise**, by an exported file that was trained without it and its look-alikes. Read [how far
to trust the figures](figures.md).

{summary_table(entries)}

- **Not ADFECGDB** leaves out the 15 records that are minutes of that database, which are easier.
  **No match** is the {len(UNMATCHED)} records with no [look-alike](data.md#splits) among the
  others or in set-b.
  **Clean** is the {len(CLEAN)} records on which both of the last two methods reach 99.
- A **whitened** row is the same network, given decorrelated mixtures of the leads as well, which
  its paper does not do. These are the weights that ship, because [single leads fail on some clean
  records](window-classifiers.md#look-alike-leads). The row without that word has single leads, as
  `train` does by default.
- The published models learnt from set-a and, some of them, the simulator. Our own also use set-b
  and ADFECGDB, so their **simulated** rows are the ones to put beside them.
- Four of the papers stop at classifying windows. Their beats come from [one decoder of
  ours](window-classifiers.md#from-scores-to-beats), which does a part of the work.
- **Rate error** is the mean absolute error of the heart rate where one is shown, and **shown** is
  the share of the time that one is.
- **CPU** is the process time from samples to beats for one minute of 4 leads at 1 kHz, in LiteRT on
  one core ({processors}), from `python benchmarks/leaderboard.py time`. It varies by up to a half
  between runs.
- Varanini's Challenge winner and Power-MF need the whole record and were tuned on set-a, so their
  scores are in-sample. They come from the result files of Jaeger et al.,
  github.com/mad-lab-fau/fecg-benchmarking.
{notes}
## The shipped weights

Each shipped file, on the records above that its manifest has not seen. **These include
look-alikes of its training records**, so the last column leaves those out. A model that ships
trained on all the records has no such figure. From `python benchmarks/leaderboard.py shipped`:

{shipped_table()}

## Commands

With `FETALZOO_DATA` naming a folder that holds `challenge2013` and `adfecgdb`. `run` trains the
folds, and keeps their exported files in benchmarks/folds/ for `fetalzoo evaluate`. Our own models
have their float networks there too, so `score` remakes their rows without training. It refuses a
model that has seen a look-alike of its test records.

```sh
{commands}
```

## F1 of each record

{record_table(entries)}
"""


def summary_table(entries: list[Entry]) -> str:
    header = ["Model", "F1, exported", "F1, float", "Not ADFECGDB", "No match", "Clean"]
    header += ["Rate error (bpm)", "Shown (%)", "Format", "File (KB)", "CPU (ms)"]
    rows = [
        [
            f"[{label(entry)}](models/{entry['model']}.md)",
            number(entry["mean"]["f1"], 2),
            number(entry["mean"]["float_f1"], 2),
            number(fmean(row["f1"] for row in entry["records"] if not row["subject"]), 2),
            number(mean_f1(entry, UNMATCHED), 2),
            number(mean_f1(entry, CLEAN), 2),
            number(entry["mean"]["rate_error_bpm"], 1),
            number(entry["mean"]["rate_shown"], 0),
            entry["quant"],
            number(entry["model_bytes"] / 1024, 0),
            number(entry["cpu_s_per_minute"] * 1000, 0),
        ]
        for entry in entries
    ]
    for name, scores in PUBLISHED.items():
        rows.append([name, "-", *(number(f1, 2) for f1 in scores), *["-"] * 6])
    return markdown_table(header, rows)


def mean_f1(entry: Entry, records: set[str]) -> float:
    return fmean(row["f1"] for row in entry["records"] if row["record"] in records)


def read_shipped() -> dict[str, dict[str, Entry]]:
    """For each model, the scores of the records that are new to its shipped file."""
    return json.loads(SHIPPED.read_text(encoding="utf-8"))


def shipped_table() -> str:
    rows = []
    for name, scores in read_shipped().items():
        unlike = {record for record, score in scores.items() if not score["look_alike"]}
        cells = [
            f"{fmean(scores[record]['f1'] for record in group):.1f} ({len(group)})"
            for group in (scores, CLEAN & set(scores), unlike)
        ]
        rows.append([f"`{name}`", *cells])
    return markdown_table(["Model", "F1 (records)", "Clean", "No look-alike in training"], rows)


def record_table(entries: list[Entry]) -> str:
    rows = [
        [record, "no" if record in UNMATCHED else "yes", *(number(row["f1"], 1) for row in scores)]
        for record, *scores in zip(RECORDS, *(entry["records"] for entry in entries), strict=True)
    ]
    return markdown_table(["Record", "Look-alike", *map(label, entries)], rows)


def label(entry: Entry) -> str:
    return f"`{entry['model']}`" + (f", {entry['variant']}" if entry.get("variant") else "")


def number(value: float | None, decimals: int) -> str:
    return "-" if value is None else f"{value:,.{decimals}f}"


def markdown_table(header: list[str], rows: list[list[str]]) -> str:
    rule = ["---", *["---:"] * (len(header) - 1)]
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *rows))


if __name__ == "__main__":
    main()
