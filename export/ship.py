"""Make a trained folder the shipped weights of its model: python -m export.ship FOLDER"""

from __future__ import annotations

import shutil
import tempfile
from pathlib import Path

import click

from data_prep.errors import InputError
from export.conversion.convert import ExportReport, export_model
from zoo.manifest import MANIFEST_FILE
from zoo.registry import PRETRAINED, TFLITE_FILE
from zoo.trained import CALIBRATION_FILE, NETWORK_FILE, TrainedModel


def ship(folder: Path, shelf: Path = PRETRAINED, max_drop: float | None = None) -> ExportReport:
    """Copy what a user needs, and export it. Logs and excerpts of recordings stay behind."""
    trained = TrainedModel.load(folder)
    target = shelf / trained.detector.name
    with tempfile.TemporaryDirectory() as scratch:
        for name in (NETWORK_FILE, CALIBRATION_FILE, MANIFEST_FILE):
            shutil.copyfile(folder / name, Path(scratch) / name)
        # The copy is checked as a user's export will check it, then the original on real signal.
        export_model(scratch, Path(scratch) / TFLITE_FILE, max_drop=max_drop)
        report = export_model(trained, Path(scratch) / TFLITE_FILE, max_drop=max_drop)
        target.mkdir(parents=True, exist_ok=True)
        for path in Path(scratch).iterdir():
            shutil.copyfile(path, target / path.name)
    return report


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--max-drop", type=float, help="As for `fetalzoo export`.")
def main(folder: Path, max_drop: float | None) -> None:
    try:
        report = ship(folder, max_drop=max_drop)
    except InputError as error:
        raise click.UsageError(str(error)) from error
    click.echo(f"{PRETRAINED / report.name}: {report.model_bytes} bytes, {report.comparison}")


if __name__ == "__main__":
    main()
