"""What the echo state network costs, at full size and small, in each format.

python benchmarks/esn_speed.py             the shipped file; exits 1 if a minute takes over 6 s
python benchmarks/esn_speed.py --formats   also int8, and small reservoirs (needs FETALZOO_DATA)
"""

from __future__ import annotations

import tempfile
import time
from pathlib import Path
from typing import Any

import click
from leaderboard import processor, set_a

from data_prep.simulator import simulate
from export import harness
from fetalzoo.console import format_table, set_up_logs

LIMIT_S = 6.0
SMALL = {"units": 100, "rate_hz": 250}


def cpu_s(model: harness.Model) -> float:
    """Process time from samples to beats, for 60 s of 4 leads at 1 kHz."""
    record = simulate(0).record
    start = time.process_time()
    model.detect(record.signal, record.fs)
    return time.process_time() - start


def formats(folder: Path) -> list[list[Any]]:
    """Each variant on the set-a records that the shipped weights were not trained on."""
    from export.conversion.convert import export_model
    from fetalzoo.evaluation import evaluate_model
    from zoo.trained import TrainedModel
    from zoo.training import train

    records = set_a()
    seen = harness.load("esn").manifest.training.seen_records
    tested = [at for at, name in enumerate(records.names) if name not in seen]
    test = records.subset(tested)
    others = records.subset(at for at in range(len(records)) if at not in tested)
    small = train("esn", others, folder / "small", settings=SMALL)
    rows = []
    for name, trained, quant in (
        ("1,000 units, 1 kHz", TrainedModel.load("esn"), "int8"),
        ("100 units, 250 Hz", small, "float32"),
        ("100 units, 250 Hz", small, "int16x8"),
        ("100 units, 250 Hz", small, "int8"),
    ):
        file = folder / "model.tflite"
        report = export_model(trained, file, quant=quant, records=others[:1], max_drop=100)
        model = harness.load(file)
        f1 = evaluate_model(model, test).mean["f1"]
        error = 100 * report.comparison.output_error
        rows.append([name, quant, f1, error, report.model_bytes, report.arena_bytes, cpu_s(model)])
    return rows


@click.command(help=__doc__)
@click.option("--formats", "with_formats", is_flag=True)
def main(with_formats: bool) -> None:
    set_up_logs()
    seconds = cpu_s(harness.load("esn"))
    click.echo(f"shipped esn: {seconds:.2f} s of CPU for a 60 s record on {processor()}")
    if with_formats:
        with tempfile.TemporaryDirectory() as folder:
            rows = formats(Path(folder))
        header = ["reservoir", "format", "F1 (%)", "output error (%)", "bytes", "arena", "CPU (s)"]
        click.echo(format_table(header, rows))
    if seconds > LIMIT_S:
        raise SystemExit(f"That is over the limit of {LIMIT_S:g} s.")


if __name__ == "__main__":
    main()
