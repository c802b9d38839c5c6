"""The fold models in benchmarks/folds/, from which a leaderboard row is scored without training.

    python benchmarks/fold_models.py TRAINED --fold K [--variant WORD]

keeps a trained folder as NAME[-WORD]/fold-K/, laid out as shipped weights are. Without --fold it is
kept as every-fold/, which is for a model that has seen no real record.
"""

from __future__ import annotations

import shutil
import tempfile
from dataclasses import replace
from pathlib import Path

import click
from fold_data import FOLDS, RECORDS, fold_data, set_a

from data_prep.atomic import atomic_path
from data_prep.errors import InputError
from data_prep.record import Record
from export import harness
from fetalzoo.evaluation import Evaluation
from fetalzoo.evaluation.independence import IN_SAMPLE, split_of
from fetalzoo.evaluation.records import score_record
from zoo.manifest import MANIFEST_FILE, Manifest
from zoo.registry import TFLITE_FILE
from zoo.trained import CALIBRATION_FILE, NETWORK_FILE

SHELF = Path(__file__).resolve().parent / "folds"


def row_name(name: str, variant: str = "") -> str:
    return f"{name}-{variant}" if variant else name


def fold_folders(name: str, variant: str = "", shelf: Path = SHELF) -> list[Path]:
    """The folder of each fold's model."""
    row = shelf / row_name(name, variant)
    if (row / "every-fold").is_dir():
        return [row / "every-fold"] * len(FOLDS)
    folders = [row / f"fold-{fold}" for fold in range(len(FOLDS))]
    if missing := [str(each) for each in folders if not (each / TFLITE_FILE).is_file()]:
        raise InputError(f"{missing[0]} has no model. Add one with benchmarks/fold_models.py.")
    return folders


def unseen_model(folds: list[harness.Model], record: Record) -> harness.Model:
    """The first that has seen neither the record nor its woman."""
    return next(fold for fold in folds if split_of(record, fold.manifest.training) != IN_SAMPLE)


def refuse_leaks(manifest: Manifest, fold: int, source: Path, data: Path | None = None) -> None:
    if seen := fold_data(fold, data).leaks(manifest.training):
        raise InputError(
            f"{source} has seen {', '.join(seen)}: test records of fold {fold}, or their "
            f"look-alikes. Train every stage of it on what `fold_data({fold})` gives."
        )


def keep(
    trained: Path,
    fold: int | None,
    variant: str = "",
    shelf: Path = SHELF,
    data: Path | None = None,
) -> Path:
    from export.conversion.convert import export_model

    manifest = Manifest.read(trained)
    for number in range(len(FOLDS)) if fold is None else [fold]:
        refuse_leaks(manifest, number, trained, data)
    row = shelf / row_name(manifest.name, variant)
    target = row / ("every-fold" if fold is None else f"fold-{fold}")
    with tempfile.TemporaryDirectory() as scratch:
        # No limit on the loss to quantisation: the leaderboard measures it.
        export_model(trained, Path(scratch) / TFLITE_FILE, max_drop=100)
        for name in (NETWORK_FILE, CALIBRATION_FILE, MANIFEST_FILE):
            shutil.copyfile(trained / name, Path(scratch) / name)
        shutil.copytree(scratch, target, dirs_exist_ok=True)
    target.chmod(0o755)
    return target


def keep_exported(trained: Path, quant: str, row: str) -> None:
    """Only the files of a cross-validation: the published models' float networks are large."""
    for fold in range(len(FOLDS)):
        with atomic_path(SHELF / row / f"fold-{fold}" / TFLITE_FILE) as partial:
            shutil.copyfile(trained / f"fold-{fold}" / f"model-{quant}.tflite", partial)


def evaluate_folds(name: str, folders: list[Path], data: Path | None = None) -> Evaluation:
    """Each record, by the exported file and the float network of its fold."""
    exported = [harness.load(folder / TFLITE_FILE) for folder in folders]
    for fold, (folder, model) in enumerate(zip(folders, exported, strict=True)):
        if not (folder / NETWORK_FILE).is_file():
            raise InputError(f"{folder} has no float network. Use `leaderboard.py run {name}`.")
        if model.manifest.name != name:
            raise InputError(f"{folder} holds {model.manifest.name}. Put a {name} model there.")
        for manifest in (model.manifest, Manifest.read(folder)):
            refuse_leaks(manifest, fold, folder, data)
    records, scores = set_a(data and data / "challenge2013" / "set-a"), []
    for fold, (folder, model) in enumerate(zip(folders, exported, strict=True)):
        in_float = harness.load(folder, "keras")
        for record in records.subset(map(RECORDS.index, FOLDS[fold])):
            float_f1 = score_record(in_float, record).beats.f1
            scores.append(replace(score_record(model, record), fold=fold, float_f1=float_f1))
    return Evaluation(
        model=name,
        runtime="litert",
        records=sorted(scores, key=lambda score: score.record),
        quant=exported[0].manifest.export.quant,
        model_bytes=max(len(model.file.content) for model in exported),
        folds=len(FOLDS),
    )


@click.command(help=__doc__)
@click.argument("trained", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--fold", type=click.IntRange(0, len(FOLDS) - 1))
@click.option("--variant", default="", metavar="WORD")
def main(trained: Path, fold: int | None, variant: str) -> None:
    try:
        click.echo(keep(trained, fold, variant))
    except InputError as error:
        raise click.UsageError(str(error)) from error


if __name__ == "__main__":
    main()
