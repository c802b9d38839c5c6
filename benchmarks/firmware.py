"""Measure each model's C detector, and write the results file and docs/firmware-figures.md.

python benchmarks/firmware.py [--model NAME]... [--only cost|agreement|stress|day]...
"""

from __future__ import annotations

import hashlib
import json
import re
import subprocess
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import repeat
from pathlib import Path
from statistics import fmean
from typing import Any

import click
import numpy as np
from leaderboard import ROOT, markdown_table, number, set_a, write
from stress import SIMULATED_CASES, measure_subject, right_and_wrong

from data_prep.errors import InputError
from data_prep.simulator import SCENARIOS, simulate
from export import harness
from export.firmware.emulator import cores, cortex_m4, toolchain
from export.firmware.emulator.replay import STAGES, replay
from export.firmware.generator.ports import port_of
from export.tflite_file import TfliteFile
from fetalzoo.console import to_json
from zoo import registry
from zoo.scoring import Score, score_beats

RESULTS = ROOT / "benchmarks" / "results" / "firmware.json"
PAGE = ROOT / "docs" / "firmware-figures.md"
PARTS = ("cost", "agreement", "stress", "day")
SAME_BEAT_S = 0.01
LOOP_S = 600
HOURS = 24
HOST_FLAGS = ("-O3", "-march=native", "-ffp-contract=fast")
STRESS_FIGURES = (
    *("f1", "right", "wrong", "beats_per_hour", "worst_wrong"),
    *("rate_gone_s", "beats_in_gaps", "rates_in_gaps"),
)
FOUR_LEADS = cortex_m4.flags_for(1000, 4)
INTRODUCTION = f"""\
# Firmware figures

`FETALZOO_DATA=DATA python benchmarks/firmware.py` writes this page, for the shipped weights.
`--model NAME` measures one model anew, and keeps the figures of the others.

- **Cost** is for simulated leads, 4 at 1 kHz unless a row says otherwise, pushed a second at a
  time. Instructions are **counted by an emulator: they are not cycles or time on a board**, where
  loads, branches and flash wait states cost more. Flash is the library linked alone at `-O2`, with
  its weights and what it takes from the C library. RAM includes the stack, which is measured by
  painting it. The builds for 4 leads define `FZ_MAX_LEADS=4`.
- **Agreement** is of the Cortex-M4F build with Python in LiteRT, on the real, well-labelled
  records of Challenge 2013 set-a. The weights were trained on these, so it checks the port and is
  no test score.
- **Stress** is the [stress test](stress.md)'s cases, {SIMULATED_CASES} to a simulated row, in
  Python and in the C built for this computer. A cell holds F1 / right / wrong, in %.
- **Drift** is over ten simulated minutes of labour, repeated for 24 hours through one detector on
  this computer. Every hour has the same signal, and only the first starts cold.
"""

Figures = dict[str, Any]


@click.command(help=__doc__)
@click.option("--data", envvar="FETALZOO_DATA", required=True, type=Path, show_envvar=True)
@click.option("--only", type=click.Choice(PARTS), multiple=True, help="Keep the other results.")
@click.option("--model", "names", multiple=True, help="[default: each that has a C detector]")
def main(data: Path, only: tuple[str, ...], names: tuple[str, ...]) -> None:
    results = json.loads(RESULTS.read_text("utf-8")) if RESULTS.exists() else {}
    measures: dict[str, Callable[[TfliteFile], Figures]] = {"cost": cost, "day": day}
    measures |= {"agreement": partial(agreement, data), "stress": partial(stress, data)}
    try:
        for name in names or [name for name in registry.names() if port_of(registry.get(name))]:
            file = TfliteFile.read(registry.locate(name) / registry.TFLITE_FILE)
            digest = hashlib.sha256(file.content).hexdigest()
            if only and results.get(name, {}).get("model_sha256") != digest:
                raise InputError("The other results are of other weights. Run without --only.")
            measured = {part: measures[part](file) for part in only or PARTS}
            results[name] = results.get(name, {}) | {"model_sha256": digest} | measured
    except InputError as error:
        raise click.UsageError(str(error)) from error
    write(RESULTS, to_json(results, indent=1) + "\n")
    tables = {
        "cost": cost_tables,
        "agreement": agreement_table,
        "stress": stress_table,
        "day": day_table,
    }
    page = INTRODUCTION
    for name in sorted(results, key=lambda name: name != registry.DEFAULT_MODEL):
        figures = results[name]
        page += f"\n## {name}\n" + "".join(
            f"\n{tables[part](figures[part])}\n" for part in PARTS if part in figures
        )
    write(PAGE, page)
    click.echo(page)


def cost(file: TfliteFile) -> Figures:
    record, build = simulate(0, 20).record, toolchain.build_for_core
    programs = {core.title: build(file, core, FOUR_LEADS) for core in cores.CORES.values()}
    m4f = cores.M4F.title
    programs[f"{m4f}, `FZ_PORTABLE`"] = build(file, flags=[*FOUR_LEADS, "-DFZ_PORTABLE"])
    builds = {title: cortex_m4.measure(program, record) for title, program in programs.items()}
    builds[f"{m4f}, 8 leads"] = cortex_m4.measure(build(file), simulate(0, 20, 1000, 8).record)
    rates = {
        str(fs): cortex_m4.measure(programs[m4f], simulate(0, 10, fs).record)["instructions_per_s"]
        for fs in (125, 250, 256, 500, 2000, 2048)
    }
    return {
        "builds": builds,
        "rates": rates,
        "compiler": f"GCC {version('arm-none-eabi-gcc', '-dumpversion')}",
        "emulator": f"QEMU {version('qemu-system-arm', '--version')}",
    }


def version(tool: str, option: str) -> str:
    said = subprocess.run([tool, option], capture_output=True, text=True, check=True).stdout
    return re.findall(r"\d+(?:\.\d+)*", said)[0]


def agreement(data: Path, file: TfliteFile) -> Figures:
    records = set_a(str(data / "challenge2013" / "set-a"))
    program = toolchain.build_for_core(file, flags=FOUR_LEADS)
    python, rows = harness.from_tflite(file, Path()), []
    for name, record in zip(records.names, records, strict=True):
        assert record.fetal_beats is not None
        labels_s = record.fetal_beats / record.fs
        expected = python.detect(record.signal, record.fs)
        found = replay(program, [record.signal], record.fs, record.signal.shape[1])
        same = score_beats(expected.time_s, found.beats.fetal_s, SAME_BEAT_S)
        rates = found.rates.fhr_bpm, expected.rates.fhr_bpm
        rows.append(
            {
                "record": name,
                "agreement_f1": same.f1,
                "same_beats": same.tp,
                "other_beats": same.fp + same.fn,
                "same_rates": 100 * np.isclose(*rates, rtol=0, atol=1, equal_nan=True).mean(),
                "firmware_f1": score_beats(labels_s, found.beats.fetal_s).f1,
                "python_f1": score_beats(labels_s, expected.time_s).f1,
                "worst_block_instructions": int(found.block_instructions.max()),
                "stack_bytes": found.stack_bytes,
            }
        )
    return {"records": rows}


def stress(data: Path, file: TfliteFile) -> Figures:
    python = harness.from_tflite(file, Path())
    program = toolchain.build_for_host(file, HOST_FLAGS)
    in_c = replace(python, open_chain=partial(cortex_m4.SpooledChain, program))
    figures: Figures = {}
    for side, model in {"python": python, "c": in_c}.items():
        for kind, test in measure_subject(model, file.manifest.training, data).items():
            for name, row in test.rows.items():
                kept = {key: row[key] for key in STRESS_FIGURES if key in row}
                figures.setdefault(f"`{name}`, {kind}", {})[side] = kept
    return figures


def day(file: TfliteFile) -> Figures:
    """One stretch is repeated, so that any change from hour to hour is the detector's."""
    record = simulate(0, LOOP_S, scenario=SCENARIOS["labour"]).record
    assert record.fetal_beats is not None
    loops = HOURS * 3600 // LOOP_S
    program = toolchain.build_for_host(file, HOST_FLAGS)
    signal = record.signal.astype("<f4")
    found_s = replay(program, repeat(signal, loops), record.fs, signal.shape[1]).beats.fetal_s
    true_s = np.add.outer(np.arange(loops) * LOOP_S, record.fetal_beats / record.fs).ravel()

    def score(hour: int) -> Score:
        return score_beats(*(times_s[times_s // 3600 == hour] for times_s in (true_s, found_s)))

    scores = [score(hour) for hour in range(HOURS)]
    return {"f1": [s.f1 for s in scores], "timing_ms": [s.timing_ms for s in scores]}


def cost_tables(figures: Figures) -> str:
    counts = ("instructions_per_s", "worst_block_instructions", "flush_instructions")
    rows = [
        [title, *(f"{build[key] / 1e6:.2f}" for key in counts)]
        + [f"{size:,}" for size in (build["ram_parts"]["stack"], build["ram_bytes"])]
        + [f"{build['flash_bytes']:,}"]
        for title, build in figures["builds"].items()
    ]
    header = ["Core", "Million instructions a second", "Longest push", "Flush"]
    costs = figures["builds"][cores.M4F.title]["stage_instructions_per_s"]
    stages = ", ".join(f"{name} {costs[name] / 1e6:.2f}" for name in STAGES)
    rates = ", ".join(f"{count / 1e6:.2f} at {fs} Hz" for fs, count in figures["rates"].items())
    return (
        f"{markdown_table([*header, 'Stack, bytes', 'RAM', 'Flash'], rows)}\n\n"
        f"Measured with {figures['compiler']} and {figures['emulator']}. "
        f"On the {cores.M4F.title}, in millions a second, the stages take:\n{stages}.\n"
        f"Other rates take: {rates}."
    )


def agreement_table(figures: Figures) -> str:
    records = figures["records"]

    def column(key: str) -> list[float]:
        return [row[key] for row in records]

    def summary(title: str, values: list[float], worst: float) -> list[str]:
        name = records[values.index(worst)]["record"]
        return [title, f"{fmean(values):.2f}", f"{worst:.2f} ({name})"]

    same, rates = column("agreement_f1"), column("same_rates")
    gaps = [row["firmware_f1"] - row["python_f1"] for row in records]
    rows = [
        summary("Beats agree within 10 ms, F1 in %", same, min(same)),
        summary("Fetal rates agree within 1 bpm, or both are withheld, %", rates, min(rates)),
        summary("F1 against the labels, C less Python, points", gaps, max(gaps, key=abs)),
    ]
    return (
        f"{markdown_table(['', f'Mean of {len(records)} records', 'Worst record'], rows)}\n\n"
        f"Every beat agrees on {same.count(100)} records; records under 99.5%: "
        f"{sum(f1 < 99.5 for f1 in same)}. The worst block of any takes "
        f"{max(column('worst_block_instructions')):,}\n"
        f"instructions, and the deepest stack is {max(column('stack_bytes')):,} bytes."
    )


def stress_table(figures: Figures) -> str:
    def cell(row: Figures) -> str:
        if "beats_per_hour" in row:
            return "{beats_per_hour:,.0f} beats an hour; {worst_wrong:.1f} wrong at worst".format(
                **row
            )
        text = f"{number(row['f1'], 1)} / {right_and_wrong(row)}"
        if "rate_gone_s" in row:
            text += f"; rate gone in {number(row['rate_gone_s']['worst'], 1)} s"
        if "beats_in_gaps" in row:
            text += f"; {row['beats_in_gaps']} beats and {row['rates_in_gaps']} rates in gaps"
        return text

    rows = [[name, cell(sides["python"]), cell(sides["c"])] for name, sides in figures.items()]
    return markdown_table(["Stress", "Python", "C"], rows)


def day_table(figures: Figures) -> str:
    def row(title: str, hours: list[float]) -> list[str]:
        values = hours[0], hours[1], hours[-1], min(hours), max(hours)
        return [title, *(f"{value:.3f}" for value in values)]

    rows = [row("F1 in %", figures["f1"]), row("Mean timing error, ms", figures["timing_ms"])]
    return markdown_table(["", "Hour 1", "Hour 2", f"Hour {HOURS}", "Lowest", "Highest"], rows)


if __name__ == "__main__":
    main()
