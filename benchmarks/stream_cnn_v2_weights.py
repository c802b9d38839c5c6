"""Train stream_cnn_v2 from nothing. Run again, it carries on from where it was stopped.

    python benchmarks/stream_cnn_v2_weights.py DATA runs/stream_cnn_v2

simulated  the simulator alone
mixed      goes on with set-a, ADFECGDB, the adults, and set-b model-labelled by `simulated`
long       the same, with set-b model-labelled again by `mixed`
longer     the same again, at half the learning rate
final      the same once more, short and gentle: `--init` starts from these settings

With --fold K, it leaves out that leaderboard fold's test records, their look-alikes and a third of
the adults, and goes to OUT/fold-K/. The folds share `simulated`. No stage sees a CTG trace.
The committed models' first three stages had fewer kinds of hum, so a new run is like them and not
equal to them.
"""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np
from fold_data import adult_files, fold_data
from weights_command import stage_parser, train_folds

import fetalzoo
from data_prep.datasets.adults import read_adult
from data_prep.formats.wfdb_files import read_beats
from data_prep.record import Record
from fetalzoo.allocator import tune_with_tensorflow

NAME = "stream_cnn_v2"
STAGES = {
    "simulated": {"steps": 12000},
    "mixed": {"steps": 12000, "learning_rate": 6e-3},
    "long": {"steps": 40000, "learning_rate": 5e-3},
    "longer": {"steps": 15000, "learning_rate": 2.5e-3},
    "final": {"steps": 3000, "learning_rate": 7e-4},
}
SHARED = {"validation_share": 0, "simulated_share": 0.22}


def adult(file: Path) -> Record:
    record, labels = read_adult(file), file.with_suffix(".atr")
    record = replace(record, name=f"{file.parent.name}/{record.name}")
    if not labels.is_file():
        return record
    return replace(record, maternal_beats=np.unique(read_beats(labels, record.fs)))


def train_stages(data: Path, out: Path, fold: int | None, until: str) -> Path:
    allowed, previous = fold_data(fold, data), None
    adults = [adult(file) for name in ("mitdb", "ludb") for file in adult_files(data, name, fold)]
    for seed, (stage, settings) in enumerate(STAGES.items()):
        folder = out / stage if fold is None or previous is None else out / f"fold-{fold}" / stage
        if not (folder / "manifest.json").exists():
            fetalzoo.train(
                NAME,
                previous and [*allowed.labelled, *adults],
                unlabelled=previous and allowed.set_b,
                out=folder,
                settings=SHARED | settings,
                seed=seed,
                init=previous,
                max_drop=previous and 100,  # The stress test is the check.
                resume=True,
            )
        if stage == until:
            break
        previous = folder
    return folder


def main() -> None:
    tune_with_tensorflow()
    train_folds(stage_parser(__doc__, STAGES), train_stages)


if __name__ == "__main__":
    main()
