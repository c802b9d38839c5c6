"""Make stream_cnn's shipped weights, in stages. A finished stage is not run again.

    python benchmarks/stream_cnn_weights.py DATA runs/stream_cnn

simulated  the simulator alone
adapted    goes on with the Challenge's unlabelled set-b, model-labelled by `simulated`
base       goes on with set-b, model-labelled again by `adapted`
mixed      goes on with set-a, ADFECGDB and set-b, model-labelled again by `base`
final      goes on with set-a and ADFECGDB alone, whose labels hold none of its own mistakes

With --fold K, every stage leaves out that leaderboard fold's test records and their look-alikes,
and goes to OUT/fold-K/. The folds share `simulated`. The shipped file dates from before these
stages used `train --unlabelled`, so a new run is like it and not equal to it.
"""

from __future__ import annotations

from pathlib import Path

from fold_data import fold_data
from weights_command import stage_parser, train_folds

import fetalzoo

STAGES = {
    "simulated": {"steps": 6000},
    "adapted": {
        "steps": 7000,
        "learning_rate": 4e-3,
        "simulated_share": 0.35,
        "validation_share": 0,
    },
    "base": {"steps": 6000, "learning_rate": 3.5e-3, "simulated_share": 0.3, "validation_share": 0},
    "mixed": {
        "steps": 11000,
        "learning_rate": 3e-3,
        "simulated_share": 0.4,
        "validation_share": 0,
    },
    "final": {"steps": 4000, "learning_rate": 2e-3, "simulated_share": 0.4, "validation_share": 0},
}


def train_stages(data: Path, out: Path, fold: int | None, until: str, length: float) -> Path:
    allowed, previous = fold_data(fold, data), None
    for seed, (stage, settings) in enumerate(STAGES.items()):
        shared = fold is None or stage == "simulated"
        folder = out / stage if shared else out / f"fold-{fold}" / stage
        if not (folder / "manifest.json").exists():
            adapting = stage not in ("simulated", "final")
            steps = settings["steps"] if stage == "simulated" else round(length * settings["steps"])
            fetalzoo.train(
                "stream_cnn",
                allowed.labelled if stage in ("mixed", "final") else None,
                unlabelled=allowed.set_b if adapting else None,
                out=folder,
                settings={**settings, "steps": steps},
                seed=seed,
                init=previous,
                # Whatever the checks say, a fold is to be measured.
                max_drop=100 if adapting and fold is not None else None,
                resume=True,
            )
        if stage == until:
            break
        previous = folder
    return folder


def main() -> None:
    parser = stage_parser(__doc__, STAGES)
    parser.add_argument("--length", type=float, default=1, help="scales the later stages' steps")
    train_folds(parser, train_stages)


if __name__ == "__main__":
    main()
