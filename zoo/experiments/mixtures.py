"""The simulated mixtures that Wang and Saniie, and Zilaie et al., worked on."""

from __future__ import annotations

import numpy as np

from data_prep.datasets.labelled import labelled_records
from data_prep.datasets.sampling import excerpt
from data_prep.errors import InputError
from data_prep.record import Record
from zoo.experiments.base import Request

MOST_MIXTURES = 32
SHORTEST_S = 50.0


def read_mixtures(request: Request) -> list[Record]:
    """The request's mixtures: an even spread of them, if there are many."""
    found = labelled_records(request.data)
    chosen = np.unique(np.linspace(0, len(found) - 1, MOST_MIXTURES).round().astype(int))
    mixtures = []
    for record in found.subset(chosen.tolist()):
        hearts = (record.fetal_beats, record.maternal_beats)
        if not (
            record.simulated
            and all(beats is not None and len(beats) > 1 for beats in hearts)
            and len(record.leads) > 1
            and record.duration_s >= SHORTEST_S
        ):
            raise InputError(
                f"{record.name} is not a simulated mixture of {SHORTEST_S:.0f} s or more with two "
                "leads and both hearts' beats. Give FECGSYN data, as the paper used."
            )
        mixtures.append(excerpt(record, 0, 60))
    return mixtures


def subject_of(record: Record) -> str:
    return record.subject or record.name
