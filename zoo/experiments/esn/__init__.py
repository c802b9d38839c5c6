"""Lukoševičius and Marozas 2013: 15-fold cross-validation of the decoders, and ablations."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np

from data_prep.datasets.labelled import labelled_records
from data_prep.datasets.splits import grouped_folds
from data_prep.errors import InputError
from data_prep.record import Array
from zoo.decoders.esn.indicator import METHODS, measure_rr
from zoo.experiments.base import Request, Result, Row
from zoo.experiments.esn import figures
from zoo.experiments.esn.trial import (
    HR_MSE,
    RR_RMSE,
    Example,
    decode,
    measures,
    read_examples,
    run_trial,
    view_of,
)
from zoo.models.esn import DETECTOR

log = logging.getLogger(__name__)

FOLDS = 15
QUICK_RECORDS = 12
SPLIT = "record-wise"
TABLE_1 = {
    HR_MSE: {"eq5": 66.327, "eq7": 254.143, "eq8": 147.236},
    RR_RMSE: {"eq5": 11.027, "eq7": 8.675, "eq8": 8.239},
}
"""The Challenge's events 4 and 5, on set-b."""
PAPER_RR = {"RR mean (ms)": 424.0, "RR deviation (ms)": 46.0, "RR change deviation (ms)": 19.0}
PAPER: dict[str, Any] = {"rescale": "none", "ridge": 1e-8}
"""Where the paper's settings are not the zoo's defaults. It fits by plain regression."""
SMALL = {"units": 100}
ABLATIONS: dict[str, dict[str, Any]] = {
    "100 units": PAPER,
    "100 units, 3 members": PAPER | {"ensemble": 3},
    "100 units, mother kept": PAPER | {"maternal": "keep"},
    "100 units, with a ridge": {"rescale": "none"},
    "100 units, scaled": {},
    "100 units, scaled, mother from all leads": {"maternal": "all-leads"},
    "100 units, whitened": {"rescale": "whiten"},
    "100 units, scaled, 250 Hz": {"rate_hz": 250},
    "30 units, scaled, 250 Hz": {"units": 30, "rate_hz": 250},
}


def run(request: Request) -> Result:
    records = labelled_records(list(request.data))
    records = records[:QUICK_RECORDS] if request.quick else records
    if len(set(records.groups)) < 2:
        raise InputError("Cross-validation needs records of two or more women. Give set-a.")
    folds = grouped_folds(records.groups, min(FOLDS, len(set(records.groups))), seed=0)
    source = "simulated" if records[0].simulated else "real"
    row = partial(Row, split=SPLIT, source=source)
    examples_of = lru_cache(maxsize=2)(partial(read_examples, records))

    main = PAPER | (SMALL if request.quick else {})
    examples = examples_of(view_of(main))
    indicators = run_trial(examples, folds, main)
    found = {method: decode(examples, folds, indicators, method) for method in METHODS}
    scores = {method: measures(examples, beats) for method, beats in found.items()}
    means = {
        method: {measure: float(np.mean(values)) for measure, values in by_measure.items()}
        for method, by_measure in scores.items()
    }
    rows = [
        row(method, measure, TABLE_1.get(measure, {}).get(method), means[method][measure])
        for measure in ("F1 (%)", HR_MSE, RR_RMSE)
        for method in METHODS
    ]

    def mean_f1(examples: Sequence[Example], indicators: Sequence[Array]) -> float:
        return float(
            np.mean(measures(examples, decode(examples, folds, indicators, "eq8"))["F1 (%)"])
        )

    energy_f1 = mean_f1(examples, [(example.inputs**2).sum(axis=1) for example in examples])
    rows.append(row("eq8, no network: the residual's energy", "F1 (%)", None, energy_f1))
    for name, changes in ABLATIONS.items():
        log.info("Ablation: %s", name)
        varied = examples_of(view_of(changes))
        f1 = mean_f1(varied, run_trial(varied, folds, SMALL | changes))
        rows.append(row(f"eq8, {name}", "F1 (%)", None, f1))

    rows += label_rows([example.labels_s for example in examples], source)

    middle = int(np.argsort(scores["eq8"]["F1 (%)"])[len(examples) // 2])
    units = {**DETECTOR.network_settings, **main}["units"]
    return Result(
        f"Echo state network of {units} units: {len(folds)} folds of {len(examples)} records",
        rows,
        _findings(means, energy_f1),
        {
            "indicator": partial(
                figures.network_output,
                example=examples[middle],
                indicator=indicators[middle],
                found_s=found["eq8"][middle],
            ),
            "decoders": partial(figures.decoders, scores=scores),
        },
    )


def label_rows(trains_s: Sequence[Array], source: str) -> list[Row]:
    """The labels' RR statistics as measured. The decoder puts a floor under both deviations."""
    return [
        Row("labels", measure, paper_ms, 1000 * ours_s, "in-sample", source)
        for (measure, paper_ms), ours_s in zip(
            PAPER_RR.items(), measure_rr(trains_s) or (), strict=False
        )
    ]


def _findings(means: dict[str, dict[str, float]], energy_f1: float) -> list[str]:
    findings = [
        "The paper's errors are the Challenge's scores on set-b, whose labels are unpublished. "
        "Ours are similar measures on other records: compare how the decoders rank, not the values."
    ]
    for measure, published in TABLE_1.items():
        theirs = sorted(published, key=published.__getitem__)
        ours = sorted(published, key={m: means[m][measure] for m in published}.__getitem__)
        findings.append(
            f"By {measure}, best first, the paper ranks {', '.join(theirs)}"
            + (", and so do we." if ours == theirs else f"; we rank {', '.join(ours)}.")
        )
    gain = means["eq8"]["F1 (%)"] - energy_f1
    return [*findings, f"Against the residual's plain energy, the network gives {gain:+.1f} F1."]
