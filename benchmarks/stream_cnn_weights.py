"""Make stream_cnn's shipped weights, in stages. A finished stage is not run again.

    python benchmarks/stream_cnn_weights.py DATA runs/stream_cnn

simulated  the simulator alone
adapted    goes on with the Challenge's unlabelled set-b, model-labelled by `simulated`
base       goes on with set-b, model-labelled again by `adapted`
mixed      goes on with set-a, ADFECGDB and set-b, model-labelled again by `base`
final      goes on with set-a and ADFECGDB alone, whose labels hold none of its own mistakes

`base` has seen no published label, so cross-validation may start from it.
"""

from __future__ import annotations

import argparse
import logging
from dataclasses import replace
from pathlib import Path

import numpy as np

from data_prep.datasets.labelled import labelled_records
from data_prep.datasets.overlap import landmarks, overlapping_pairs
from data_prep.datasets.sampling import excerpt
from data_prep.formats import find_records, open_recording
from data_prep.formats.wfdb_files import write_record
from data_prep.record import Record
from export import harness
from zoo.training import train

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
SHORTEST_STRETCH_S = 15.0
STEADY_CHANGE = 0.15
LEAST_MEAN_CONFIDENCE = 0.85


def unrelated_set_b(data: Path) -> list[Record]:
    """Set-b without the minutes that are of a known woman or share signal with set-a."""
    challenge = data / "challenge2013"
    set_b = [open_recording(path) for path in find_records([challenge / "set-b"])]
    set_a = [open_recording(path) for path in find_records([challenge / "set-a"])]
    pairs = overlapping_pairs(landmarks(each.blocks(), each.fs) for each in set_a + set_b)
    shared = {second - len(set_a) for first, second in pairs if first < len(set_a)}
    return [b.read() for index, b in enumerate(set_b) if index not in shared and not b.subject]


def model_labelled(model: harness.Model, record: Record) -> Record | None:
    """The longest stretch over which the model finds a steady, confident rhythm."""
    # On a second pass the decoder has already learnt the beat.
    found = model.detect(np.concatenate([record.signal] * 2), record.fs)
    second = found.time_s > record.duration_s + 0.5
    beats_s, confidence = found.time_s[second] - record.duration_s, found.confidence[second]
    unsteady = np.flatnonzero(np.abs(np.diff(np.log(np.diff(beats_s)))) > STEADY_CHANGE) + 1
    run = max(np.split(np.arange(len(beats_s)), unsteady), key=len)[2:-1]
    if len(run) == 0 or confidence[run].mean() < LEAST_MEAN_CONFIDENCE:
        return None
    start_s, duration_s = beats_s[run[0]] - 0.1, np.ptp(beats_s[run]) + 0.2
    if duration_s < SHORTEST_STRETCH_S:
        return None
    labelled = replace(
        record,
        fetal_beats=np.round(beats_s * record.fs).astype(np.int64),
        maternal_beats=np.round((found.maternal_time_s - record.duration_s) * record.fs).astype(
            np.int64
        ),
    )
    return excerpt(labelled, start_s, duration_s)


def label_set_b(data: Path, teacher: Path) -> Path:
    folder = teacher.with_name(f"set-b-by-{teacher.name}")
    if not folder.exists():
        model, records = harness.load(teacher, "keras"), unrelated_set_b(data)
        labelled = [each for record in records if (each := model_labelled(model, record))]
        partial = folder.with_suffix(".partial")
        for record in labelled:
            write_record(record, partial)
        partial.rename(folder)
        minutes = sum(record.duration_s for record in labelled) / 60
        logging.info("Labelled %.0f min of %d of %d records", minutes, len(labelled), len(records))
    return folder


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
            records = None
            if previous is not None:
                paths = [] if stage == "final" else [label_set_b(data, previous)]
                records = labelled_records(paths + published * (stage in ("mixed", "final")))
            train(
                "stream_cnn",
                records,
                folder,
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
