"""Stress-test the shipped models on the same cases, and write docs/stress.md from the results.

python benchmarks/stress.py run [NAME...]
python benchmarks/stress.py table
"""

from __future__ import annotations

import json
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import click
from leaderboard import ROOT, markdown_table, number, write
from PIL import Image

from fetalzoo import options
from fetalzoo.console import to_json
from fetalzoo.stress_testing import find_sources, stress_test, subject_of
from fetalzoo.stress_testing.plots import write_overview
from fetalzoo.stress_testing.results import StressTest
from fetalzoo.stress_testing.runner import Subject
from fetalzoo.stress_testing.situations import SITUATIONS
from zoo import registry
from zoo.manifest import Training

RESULTS = ROOT / "benchmarks" / "results" / "stress"
PICTURES = ROOT / "docs" / "images" / "stress"
PAGE = ROOT / "docs" / "stress.md"
SIMULATED_CASES = 4
REAL_ROWS = ("steady-55-90", "ctg-decelerations", "heart-stops", "no-fetus", "adults")
BACKGROUNDS = ("a02", "a03", "a04", "a09", "a21", "a26", "a31", "a32", "a42", "a45")
"""Set-a records that no published model was trained on, no two of which look alike."""
ADULT_S = 60.0

Entry = dict[str, Any]


@click.group(help=__doc__)
def main() -> None:
    pass


@main.command()
@click.argument("names", nargs=-1)
@click.option("--data", envvar="FETALZOO_DATA", required=True, type=Path, show_envvar=True)
@options.jobs
def run(names: tuple[str, ...], data: Path, jobs: int) -> None:
    """Measure these models, or every shipped one, and write their results and the page."""
    shipped = [name for name in registry.names() if (registry.PRETRAINED / name).is_dir()]
    for name in names or shipped:
        write(RESULTS / f"{name}.json", to_json(measure(name, data, jobs), indent=1) + "\n")
        write(PAGE, page(read_entries()))


@main.command()
def table() -> None:
    """Write the page from the results files."""
    write(PAGE, page(read_entries()))


def measure(name: str, data: Path, jobs: int) -> Entry:
    tests = measure_subject(*subject_of(name, "litert", jobs), data, jobs)
    write_overview(name, tests["simulated"].by_row, picture := PICTURES / f"{name}.png")
    Image.open(picture).convert("RGB").quantize(64, Image.Quantize.FASTOCTREE).save(picture)
    figures = {kind: {"rows": t.rows, "under_110": t.under_110} for kind, t in tests.items()}
    return {"model": name, **figures}


def measure_subject(
    subject: Subject, training: Training | None, data: Path, jobs: int = 1
) -> dict[str, StressTest]:
    simulated = stress_test(subject, find_sources(None, training), count=SIMULATED_CASES, jobs=jobs)
    paths = [data / "challenge2013/set-a" / record for record in BACKGROUNDS]
    sources = find_sources([*paths, data / "adult/mitdb", data / "ctu-uhb"], training)
    sources.adults = [replace(adult, duration_s=ADULT_S) for adult in sources.adults]
    real = stress_test(subject, sources, rows=REAL_ROWS, jobs=jobs)
    if failed := simulated.failed | real.failed:
        raise click.ClickException(f"Every case must run, and these did not: {failed}")
    return {"simulated": simulated, "real": real}


def read_entries() -> list[Entry]:
    """Best first, by the share of right less wrong rates on the simulator."""
    entries = [json.loads(path.read_text(encoding="utf-8")) for path in RESULTS.glob("*.json")]
    return sorted(
        entries, key=lambda e: sum(r["wrong"] - r["right"] for r in e["simulated"]["rows"].values())
    )


def page(entries: list[Entry]) -> str:
    situations = [[f"`{row.name}`", row.meaning] for row in SITUATIONS]
    pictures = ", ".join(f"[{e['model']}](images/stress/{e['model']}.png)" for e in entries)
    return f"""\
# Stress test

<!-- Written by `python benchmarks/stress.py table` from benchmarks/results/stress/. -->

A monitor matters most when the fetus is slow, faint or gone, and labelled recordings hold few such
minutes. [`fetalzoo stress`](commands.md#stress) makes them. Here every shipped model gets the same
cases in LiteRT. They are few, because some models are slow: read large differences only.

A cell holds **F1 / right / wrong**, all in %. Right and wrong are the shares of the time with a
rate within 10% of the truth and with another rate; for the rest of the time none is shown.
[Results](results.md#stress) defines every figure.

## Simulated

Each row has {SIMULATED_CASES} cases of a minute. The simulator is no test of accuracy on real
women, and some models were trained on it, with other seeds.

{scores_table(entries, "simulated")}

The true and the shown rate in each row's worst case: {pictures}.

## Real mothers, adults and rate traces

The mothers are {len(BACKGROUNDS)} records of Challenge 2013 set-a, the decelerations are from
CTU-UHB, and the adults are the first minutes of MIT-BIH Arrhythmia records. A case made from
anything that the model has seen is in-sample; the others are record-wise.

{scores_table(entries, "real")}

## Situations

{markdown_table(["Row", "Case"], situations).replace("---:", "---")}

A real record is taken apart into the mother, the noise and the median fetal QRS, without baseline
wander or hum. That QRS is put back at new times, varying in size but not in shape. The `leads` rows
use the record as it is, and `maternal-arrhythmia` is always simulated. Where a row says nothing of
the rate, it is 120 to 160 bpm.
"""


def scores_table(entries: list[Entry], kind: str) -> str:
    tests = [entry[kind] for entry in entries]
    rows = []

    def add(title: str, name: str, cell: Callable[[Entry], str]) -> None:
        if name in tests[0]["rows"]:
            rows.append([title, *(cell(test["rows"][name]) for test in tests)])

    for name, row in tests[0]["rows"].items():
        if "beats_per_hour" not in row:
            add(f"`{name}`", name, lambda row: f"{number(row['f1'], 1)} / {right_and_wrong(row)}")
    rows.append(["Under 110 bpm: right / wrong", *(right_and_wrong(t["under_110"]) for t in tests)])
    add("RR error at 140 bpm, ms", "steady-140", lambda row: number(row["rr_error_ms"], 1))
    for name in ("no-fetus", "adults", "adults-paced"):
        add(
            f"`{name}`: beats an hour / worst record's % wrong",
            name,
            lambda row: f"{row['beats_per_hour']:,.0f} / {row['worst_wrong']:.1f}",
        )
    add("`heart-stops`: rate gone at worst, s", "heart-stops", worst("rate_gone_s"))
    add(
        "`missing`: beats / rates in gaps",
        "missing",
        lambda row: f"{row['beats_in_gaps']} / {row['rates_in_gaps']}",
    )
    for name in ("missing", "spikes"):
        add(f"`{name}`: right again at worst, s", name, worst("recovery_s"))
    for title, name in (("Mothers or traces seen", "ctg-decelerations"), ("Adults seen", "adults")):
        add(title, name, lambda row: f"{row['seen']} of {row['cases']}")
    return markdown_table(["", *(f"`{entry['model']}`" for entry in entries)], rows)


def right_and_wrong(row: Entry) -> str:
    return f"{row['right']:.0f} / {row['wrong']:.1f}"


def worst(key: str) -> Callable[[Entry], str]:
    return lambda row: number(row[key]["worst"], 1)


if __name__ == "__main__":
    main()
