"""fetalzoo export"""

from __future__ import annotations

import math
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

import click

from fetalzoo import options
from fetalzoo.console import format_table, print_json
from fetalzoo.training_data import TrainingData, training_data

if TYPE_CHECKING:
    from export.conversion.convert import ExportReport


@click.command()
@click.argument("model")
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    callback=options.writable,
    metavar="FILE.tflite",
    help="File to write.",
)
@click.option(
    "--quant", type=click.Choice(options.QUANTS), help="[default: the model's own, mostly int8]"
)
@click.option("--qat", is_flag=True, help="Fine-tune with int8 rounding first.")
@click.option(
    "--prune", type=float, default=0.0, metavar="F", help="Zero this share of the weights first."
)
@training_data("Labelled records to check the file on, and for --qat and --prune to fine-tune on.")
@click.option(
    "--max-drop",
    type=float,
    metavar="POINTS",
    help="Fail if F1 falls by more.  [default: 1, or more for a weak model]",
)
@click.option(
    "--firmware",
    type=click.Path(path_type=Path),
    callback=options.writable,
    metavar="DIR",
    help="Also write C sources here.",
)
@options.as_json
def command(
    model: str,
    out: Path | None,
    quant: str | None,
    qat: bool,
    prune: float,
    data: TrainingData,
    max_drop: float | None,
    firmware: Path | None,
    as_json: bool,
) -> None:
    """Export MODEL, a zoo name or a trained folder, as one TFLite file.

    With --firmware alone, MODEL may be a .tflite file or a zoo name's shipped one.
    """
    from export.conversion.convert import export_model
    from zoo import registry
    from zoo.manifest import Manifest

    place = registry.locate(model)
    converting = out or quant or qat or prune or data.paths or max_drop is not None
    finished = place / registry.TFLITE_FILE if place.is_dir() else place
    if firmware and not converting and finished.is_file():
        _write_firmware(finished, firmware)
        if as_json:
            print_json({"path": finished, "firmware": firmware})
        return
    if not place.is_dir():
        raise click.UsageError(
            f"{model} is a file, and export converts a trained folder or a zoo name. "
            "For the C sources of a .tflite file, give --firmware DIR and nothing else."
        )
    if out is None:
        raise click.UsageError("Give the file to write: --out FILE.tflite")
    records = data.records(Manifest.read(place).detector())
    report = export_model(
        model, out, quant=quant, qat=qat, prune=prune, records=records, max_drop=max_drop
    )
    if not as_json:
        _print_report(report)
    if firmware:
        _write_firmware(out, firmware)
    if as_json:
        figures = asdict(report)
        comparison = figures.pop("comparison") | {"drop": report.comparison.drop}
        print_json(figures | comparison | {"firmware": firmware})


def _write_firmware(tflite: Path, folder: Path) -> None:
    from export.firmware import write_firmware

    write_firmware(tflite, folder)


def _print_report(report: ExportReport) -> None:
    check = report.comparison
    if report.arena_bytes is not None:
        micro = f"runs, in an arena of {report.arena_bytes:,} bytes"
    else:
        micro = f"does not run: {report.micro_obstacle}" if report.micro_obstacle else "not tried"
    agreement = (
        "neither found any" if math.isnan(check.agreement_f1) else f"F1 {check.agreement_f1:.2f}"
    )
    lines = {
        "Wrote": f"{report.path} ({report.name}, {report.quant})",
        "Size": f"{report.model_bytes:,} bytes, {report.gzip_bytes:,} gzipped",
        "Operators": ", ".join(report.operators),
        "TFLite Micro": micro,
        "Checked on": f"{check.source} (a check of the conversion, not a test score)",
        "F1": f"{check.float_f1:.2f} in Keras, {check.exported_f1:.2f} exported: "
        f"a change of {-check.drop:+.2f}, where it may fall by {report.max_drop:.2f}",
        "Same beats": agreement,
        "Outputs": f"differ by {check.output_error:.1%} of their variation; F1 is what counts",
    }
    click.echo(format_table(("", ""), list(lines.items())).lstrip("\n"))
