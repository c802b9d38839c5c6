"""Time `fetalzoo train stream_cnn` here and in another checkout, such as the release's.

    git worktree add ../release 92a6231
    python benchmarks/training_speed.py ../release DATA

Each whole command runs in turn, on the simulator and on set-a. Use an idle machine. Its models are
scored too, lest speed be bought with accuracy. Writes benchmarks/results/training_speed.json and
the table in docs/training.md.
"""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import fmean
from typing import Any

import click
from leaderboard import markdown_table, processor, write

import fetalzoo
from fetalzoo.console import to_json

ROOT = Path(__file__).resolve().parents[1]
RESULTS = ROOT / "benchmarks" / "results" / "training_speed.json"
PAGE = ROOT / "docs" / "training.md"
STEPS = 1000
SOURCES = ("simulator", "set-a")
TESTS = 20


@click.command(help=__doc__)
@click.argument("release", type=click.Path(exists=True, resolve_path=True, path_type=Path))
@click.argument("data", type=click.Path(exists=True, resolve_path=True, path_type=Path))
@click.option("--only", type=click.Choice(SOURCES), help="Train on this source alone.")
@click.option("--seeds", type=click.IntRange(min=1), default=2, show_default=True)
def main(release: Path, data: Path, only: str | None, seeds: int) -> None:
    set_a = data / "challenge2013" / "set-a"
    checkouts, runs = {"release": release, "now": ROOT}, []
    with tempfile.TemporaryDirectory() as scratch:
        for source in [only] if only else SOURCES:
            for seed in range(seeds):
                for version, checkout in checkouts.items():
                    options = ["--seed", str(seed), "--out", f"{scratch}/{len(runs)}"]
                    options += ["--data", str(set_a)] if source == "set-a" else []
                    run = {"source": source, "version": version, "seed": seed}
                    runs.append(run | timed(checkout, options))
                    click.echo(runs[-1], err=True)
        # Afterwards, so that this process's threads take no time from a run.
        simulated = [fetalzoo.simulate(seed, fs=500).record for seed in range(TESTS)]
        for number, run in enumerate(runs):
            tests = set_a if run["source"] == "simulator" else simulated
            run["f1"] = fetalzoo.evaluate(f"{scratch}/{number}", tests, runtime="keras").mean["f1"]
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    results = {"processor": processor(), "cores": cores, "seeds": seeds, "runs": runs}
    write(RESULTS, to_json(results, indent=1) + "\n")
    start, end = "<!-- speed -->\n", "\n<!-- end of speed -->"
    page, text = PAGE.read_text("utf-8"), table(results)
    write(PAGE, page[: page.index(start)] + start + text + page[page.index(end) :])
    click.echo(text)


def timed(checkout: Path, options: list[str]) -> dict[str, Any]:
    command = ["-m", "fetalzoo", "train", "stream_cnn", "--set", f"steps={STEPS}", *options]
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    before, started = os.times(), time.perf_counter()
    done = subprocess.run(
        [sys.executable, *command], cwd=checkout, env=environment, capture_output=True, text=True
    )
    wall_s, after = time.perf_counter() - started, os.times()
    if done.returncode:
        raise click.ClickException(done.stderr)
    cpu_s = after.children_user + after.children_system
    return {"wall_s": wall_s, "cpu_s": cpu_s - before.children_user - before.children_system}


def table(results: dict[str, Any]) -> str:
    def means(source: str, key: str) -> list[float]:
        runs = [run for run in results["runs"] if run["source"] == source]
        return [fmean(r[key] for r in runs if r["version"] == each) for each in ("release", "now")]

    def row(source: str) -> list[str]:
        times = (means(source, key) for key in ("wall_s", "cpu_s"))
        cells = [f"{then:.0f} → {now:.0f} ({then / now:.2f} times as fast)" for then, now in times]
        tests = "set-a, real" if source == "simulator" else f"{TESTS} simulated records"
        return [source, *cells, "{:.1f} → {:.1f} on {}".format(*means(source, "f1"), tests)]

    rows = [row(source) for source in dict.fromkeys(run["source"] for run in results["runs"])]
    header = ["Trained on", "Wall time, s", "CPU time, s", "Float F1 in %, on unseen records"]
    return (
        f"{markdown_table(header, rows)}\n\nMeasured on {results['cores']} core(s) of "
        f"{results['processor']}, as the mean of {results['seeds']} seed(s)."
    )


if __name__ == "__main__":
    main()
