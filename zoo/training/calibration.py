"""Choosing the little that a trained folder keeps of its data, so that export needs none."""

from __future__ import annotations

import numpy as np

from data_prep.datasets.sampling import LazyRecords, excerpt
from data_prep.errors import InputError
from data_prep.record import Array, Record
from zoo.detector import Detector
from zoo.step import StepGraph, pieces_of

RECORDS = 16
MAX_VALUES = 300_000
MAX_ROWS = 2048
EXCERPTS = 4
EXCERPT_S = 30.0


def calibration_inputs(
    detector: Detector,
    records: LazyRecords,
    rng: np.random.Generator,
    graph: StepGraph | None = None,
) -> Array:
    """(runs, consecutive rows, *input shape). Without state, a run is one row.

    The rows of a view with feedback are complete only if the trained `graph` is given.
    """
    chosen, taken = records.spread(RECORDS), []
    for record in chosen:
        try:
            part, view = _random_excerpt(record, rng), detector.view
            pieces = [p for p, _ in graph.respond(view, part)] if graph else pieces_of(view, part)
        except InputError:
            continue
        if not (filled := [piece.inputs for piece in pieces if len(piece.inputs)]):
            continue
        rows = np.concatenate(filled)
        share = max(min(MAX_VALUES // rows[0].size, MAX_ROWS) // len(chosen), 2)
        if detector.step:
            start = rng.integers(max(len(rows) - share, 0) + 1)
            taken.append(rows[start : start + share].copy())
        else:
            taken.append(rows[rng.permutation(len(rows))[:share]])
    if not taken:
        raise InputError(f"The records give {detector.name} no input. Give longer records.")
    if not detector.step:
        return np.concatenate(taken)[:, None]
    length = int(np.median([len(run) for run in taken]))
    return np.stack([run[:length] for run in taken if len(run) >= length])


def excerpts(records: LazyRecords, rng: np.random.Generator) -> list[Record]:
    return [_random_excerpt(record, rng) for record in records.spread(EXCERPTS)]


def _random_excerpt(record: Record, rng: np.random.Generator) -> Record:
    return excerpt(record, rng.uniform(0, max(record.duration_s - EXCERPT_S, 0)), EXCERPT_S)
