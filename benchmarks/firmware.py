"""Measure the C detector, and write its results file and the figures in docs/firmware.md.

python benchmarks/firmware.py [--only cost|agreement|day]...
"""

from __future__ import annotations

import hashlib
import json
import re
import subprocess
from itertools import repeat
from statistics import fmean
from typing import Any

import click
import numpy as np
from leaderboard import ROOT, markdown_table, set_a, write

from data_prep.errors import InputError
from data_prep.simulator import SCENARIOS, simulate
from export import harness
from export.firmware.emulator import cortex_m4, toolchain
from export.firmware.emulator.replay import STAGES, replay
from export.tflite_file import TfliteFile
from fetalzoo.console import to_json
from zoo import registry
from zoo.scoring import Score, score_beats

RESULTS = ROOT / "benchmarks" / "results" / "firmware.json"
PAGE = ROOT / "docs" / "firmware.md"
MODEL = registry.PRETRAINED / "stream_cnn" / registry.TFLITE_FILE
PARTS = ("cost", "agreement", "day")
SAME_BEAT_S = 0.01
LOOP_S = 600
HOURS = 24
HOST_FLAGS = ("-O3", "-march=native", "-ffp-contract=fast")

Figures = dict[str, Any]


@click.command(help=__doc__)
@click.option("--data", help="Challenge 2013 set-a.  [default: $FETALZOO_DATA/challenge2013/set-a]")
@click.option("--only", type=click.Choice(PARTS), multiple=True, help="Keep the other results.")
def main(data: str | None, only: tuple[str, ...]) -> None:
    try:
        file = TfliteFile.read(MODEL)
        digest = hashlib.sha256(file.content).hexdigest()
        results = json.loads(RESULTS.read_text("utf-8")) if only else {"model_sha256": digest}
        if results["model_sha256"] != digest:
            raise InputError("The other results are of other weights. Run without --only.")
        measures = {"cost": cost, "agreement": lambda file: agreement(file, data), "day": day}
        for part in only or PARTS:
            results[part] = measures[part](file)
    except InputError as error:
        raise click.UsageError(str(error)) from error
    write(RESULTS, to_json(results, indent=1) + "\n")
    page = PAGE.read_text("utf-8")
    tables = {"cost": cost_tables, "agreement": agreement_table, "day": day_table}
    for part, table in tables.items():
        start, end = f"<!-- {part} -->\n", f"\n<!-- end of {part} -->"
        text = table(results[part])
        page = page[: page.index(start)] + start + text + page[page.index(end) :]
        click.echo(text + "\n")
    write(PAGE, page)


def cost(file: TfliteFile) -> Figures:
    simd = toolchain.build_for_core(file)
    portable = toolchain.build_for_core(file, flags=["-DFZ_PORTABLE"])
    record = simulate(0, 60).record
    return {
        "simd": cortex_m4.measure(simd, record),
        "portable": cortex_m4.measure(portable, record),
        "rates": {
            str(fs): cortex_m4.measure(simd, simulate(0, 10, fs).record)["instructions_per_s"]
            for fs in (250, 256, 500, 2000, 2048)
        },
        "compiler": f"GCC {version('arm-none-eabi-gcc', '-dumpversion')}",
        "emulator": f"QEMU {version('qemu-system-arm', '--version')}",
    }


def version(tool: str, option: str) -> str:
    said = subprocess.run([tool, option], capture_output=True, text=True, check=True).stdout
    return re.findall(r"\d+(?:\.\d+)*", said)[0]


def agreement(file: TfliteFile, data: str | None) -> Figures:
    records, program = set_a(data), toolchain.build_for_core(file)
    python, rows = harness.from_tflite(file, MODEL), []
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
    builds = figures["simd"], figures["portable"]

    def stage(build: Figures, name: str) -> str:
        count = build["stage_instructions_per_s"][name]
        return f"{count:,} ({count / build['instructions_per_s']:.0%})"

    def totals(title: str, key: str, budget: str) -> list[str]:
        return [f"**{title}**", *(f"**{build[key]:,}**" for build in builds), budget]

    rows = [
        totals("Flash, bytes", "flash_bytes", "131,072"),
        totals("RAM, bytes", "ram_bytes", "65,536"),
        *(
            [f"- {part}", *(f"{build['ram_parts'][part]:,}" for build in builds), ""]
            for part in builds[0]["ram_parts"]
        ),
        totals("Instructions per second", "instructions_per_s", "8,000,000"),
        *([f"- {name}", *(stage(build, name) for build in builds), ""] for name in STAGES),
        totals("Worst block of 1 s", "worst_block_instructions", ""),
    ]
    rates = ", ".join(f"{count / 1e6:.2f} at {fs} Hz" for fs, count in figures["rates"].items())
    return (
        f"{markdown_table(['', 'SIMD', 'Portable', 'Budget'], rows)}\n\n"
        f"Measured with {figures['compiler']} and {figures['emulator']}. "
        f"Millions of instructions per second at other rates, with SIMD:\n{rates}."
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


def day_table(figures: Figures) -> str:
    def row(title: str, hours: list[float]) -> list[str]:
        values = hours[0], hours[1], hours[-1], min(hours), max(hours)
        return [title, *(f"{value:.3f}" for value in values)]

    rows = [row("F1 in %", figures["f1"]), row("Mean timing error, ms", figures["timing_ms"])]
    return markdown_table(["", "Hour 1", "Hour 2", f"Hour {HOURS}", "Lowest", "Highest"], rows)


if __name__ == "__main__":
    main()
