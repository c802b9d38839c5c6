"""Make stream_cnn's shipped weights, in stages. A finished stage is not run again.

    python benchmarks/stream_cnn_weights.py DATA runs/stream_cnn

simulated  the simulator alone
adapted    goes on with the Challenge's unlabelled set-b, model-labelled by `simulated`
base       goes on with set-b, model-labelled again by `adapted`
mixed      goes on with set-a, ADFECGDB and set-b, model-labelled again by `base`
final      goes on with set-a and ADFECGDB alone, whose labels hold none of its own mistakes

`base` has seen no published label, so cross-validation may start from it. The shipped file dates
from before these stages used `train --unlabelled`, so a new run is like it and not equal to it.
"""

from __future__ import annotations

import argparse
import logging
from pathlib import Path

import fetalzoo
from data_prep.datasets.overlap import landmarks, overlapping_pairs
from data_prep.formats import find_records, open_recording
from data_prep.record import Record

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


def unrelated_set_b(data: Path) -> list[Record]:
    """Set-b without the minutes that are of a known woman or share signal with set-a."""
    challenge = data / "challenge2013"
    set_b = [open_recording(path) for path in find_records([challenge / "set-b"])]
    set_a = [open_recording(path) for path in find_records([challenge / "set-a"])]
    pairs = overlapping_pairs(landmarks(each.blocks(), each.fs) for each in set_a + set_b)
    shared = {second - len(set_a) for first, second in pairs if first < len(set_a)}
    return [b.read() for index, b in enumerate(set_b) if index not in shared and not b.subject]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, help="holds challenge2013/ and adfecgdb/")
    parser.add_argument("out", type=Path)
    parser.add_argument("--until", choices=list(STAGES), default="final")
    arguments = parser.parse_args()
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    data, previous = arguments.data, None
    published = [data / "challenge2013" / "set-a", data / "adfecgdb"]
    for seed, (stage, settings) in enumerate(STAGES.items()):
        folder = arguments.out / stage
        if not (folder / "manifest.json").exists():
            adapting = stage not in ("simulated", "final")
            fetalzoo.train(
                "stream_cnn",
                published if stage in ("mixed", "final") else None,
                unlabelled=unrelated_set_b(data) if adapting else None,
                out=folder,
                settings=settings,
                seed=seed,
                init=previous,
                resume=True,
            )
        if stage == arguments.until:
            break
        previous = folder
    print(folder)


if __name__ == "__main__":
    main()
