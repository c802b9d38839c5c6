"""The leaderboard's folds, and what each of them may learn from.

    data = fold_data(0)
    fetalzoo.train(name, data.labelled, unlabelled=data.set_b, init=..., out=...)

The data folder holds challenge2013/ and adfecgdb/. It is $FETALZOO_DATA unless one is given.
"""

from __future__ import annotations

import os
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from data_prep.datasets.labelled import labelled_records, unlabelled_records
from data_prep.datasets.look_alikes import record_groups
from data_prep.datasets.overlap import landmarks, overlapping_pairs
from data_prep.datasets.record_set import RecordSet
from data_prep.errors import InputError
from data_prep.record import Record
from fetalzoo.evaluation.independence import IN_SAMPLE, split_of
from zoo.manifest import Training

FOLDS = [
    [f"a{number:02}" for number in fold]
    for fold in (
        (1, 7, 21, 26, 29, 32, 40, 43, 45, 46, 50, 57, 58, 60, 63, 64, 75),
        (3, 4, 5, 8, 9, 11, 12, 14, 15, 16, 17, 22, 42, 49, 55, 61, 66),
        (2, 13, 19, 20, 23, 24, 25, 28, 31, 35, 36, 39, 53, 67, 69, 70, 73),
    )
]
"""The test records of each fold, as `RecordSet.folds` gives them."""
FOLD_OF = {record: number for number, fold in enumerate(FOLDS) for record in fold}
RECORDS = sorted(FOLD_OF)
DESIGN_FOLD = 0
"""stream_cnn_v2 was designed and tuned on this fold's women and adults, and not on the others'."""


@dataclass(frozen=True)
class FoldData:
    labelled: RecordSet
    """The set-a records and then the ADFECGDB recordings to train on."""
    set_b: list[Record]
    """To self-train on. None is of a known woman or shares signal with set-a."""
    off_limits: list[Record]
    """The test records, and all in the three sets that are their women's or look like them."""

    @property
    def set_a(self) -> RecordSet:
        return self.labelled[: self._set_a_count]

    @property
    def adfecgdb(self) -> RecordSet:
        return self.labelled[self._set_a_count :]

    @property
    def _set_a_count(self) -> int:
        return sum(name in FOLD_OF for name in self.labelled.names)

    def leaks(self, training: Training) -> list[str]:
        """The records that are off limits, and that a model with this history has seen."""
        return [each.name for each in self.off_limits if split_of(each, training) == IN_SAMPLE]


def fold_data(fold: int | None, data: Path | None = None) -> FoldData:
    """What the model of a fold may learn from or, with None, a model that is not to be tested."""
    if fold is not None and fold not in range(len(FOLDS)):
        raise InputError(f"The folds are numbered 0 to {len(FOLDS) - 1}, not {fold}.")
    labelled, records, related, repeats = _survey(data or data_folder())
    barred = {at for name in ([] if fold is None else FOLDS[fold]) for at in related[name]}
    return FoldData(
        labelled.subset(at for at in range(len(labelled)) if at not in barred),
        [
            records[at]
            for at in range(len(labelled), len(records))
            if not (at in barred or at in repeats or records[at].subject)
        ],
        [records[at] for at in sorted(barred)],
    )


def adult_files(data: Path, database: str, fold: int | None, tested: bool = False) -> list[Path]:
    """Those that a fold trains on, or those that it is tested on."""
    files = sorted((data / "adult" / database).glob("*.hea"))
    return [file for at, file in enumerate(files) if (at % len(FOLDS) == fold) == tested]


def blind_traces(data: Path) -> list[Path]:
    """No model trains on a CTG trace, but every third was used to choose the decoder's settings."""
    return [file for at, file in enumerate(sorted(data.glob("ctu-uhb/*.hea"))) if at % 3]


def data_folder() -> Path:
    if "FETALZOO_DATA" not in os.environ:
        raise InputError("Give the data's folder, or set FETALZOO_DATA.")
    return Path(os.environ["FETALZOO_DATA"])


def set_a(folder: str | Path | None = None) -> RecordSet:
    """The leaderboard's records, from a copy of set-a that may hold more."""
    found = labelled_records([folder or data_folder() / "challenge2013" / "set-a"])
    return found.subset(_places_of_records(found))


def _places_of_records(found: RecordSet) -> list[int]:
    if missing := sorted(set(RECORDS) - set(found.names)):
        raise InputError(f"The data lacks {', '.join(missing)}. Give all of Challenge 2013 set-a.")
    return [found.names.index(name) for name in RECORDS]


@cache
def _survey(data: Path) -> tuple[RecordSet, list[Record], dict[str, list[int]], set[int]]:
    """The labelled records, and those followed by set-b. Then, as places in that second list,
    what is related to each set-a record, and what shares signal with any."""
    found = labelled_records([data / "challenge2013" / "set-a", data / "adfecgdb"])
    women = [at for at, name in enumerate(found.names) if name.startswith("r")]
    labelled = found.subset(_places_of_records(found) + women)
    records = [*labelled, *unlabelled_records([data / "challenge2013" / "set-b"], None, None)]
    tested = len(RECORDS)
    groups = record_groups(records)
    related = {
        name: [at for at, group in enumerate(groups) if group == own]
        for name, own in zip(RECORDS, groups[:tested], strict=True)
    }
    pairs = overlapping_pairs(landmarks([each.signal], each.fs) for each in records)
    return labelled, records, related, {second for first, second in pairs if first < tested}
