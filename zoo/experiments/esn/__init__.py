"""Lukoševičius and Marozas 2013: 15-fold cross-validation of the decoders, and ablations."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial, reduce
from operator import add
from typing import TYPE_CHECKING, Any

import numpy as np

from data_prep.datasets.labelled import RecordSet, labelled_records
from data_prep.datasets.sampling import excerpt
from data_prep.datasets.splits import grouped_folds
from data_prep.errors import InputError
from data_prep.record import Array
from data_prep.views.residual import ResidualView, Timing
from zoo.decoders.esn.indicator import METHODS, IndicatorDecoder
from zoo.experiments.base import Request, Result, Row
from zoo.models.esn import DETECTOR
from zoo.models.esn.readout import SAMPLING_HZ, NormalEquations, respond, run_in_steps
from zoo.models.esn.reservoir import Reservoir
from zoo.scoring import score_beats
from zoo.settings import with_settings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

log = logging.getLogger(__name__)

FOLDS = 15
RECORD_S = 60.0
QUICK_RECORDS = 12
SPLIT = "record-wise"
HR_MSE, RR_RMSE = "heart rate MSE (bpm²)", "RR RMSE (ms)"
TABLE_1 = {
    HR_MSE: {"eq5": 66.327, "eq7": 254.143, "eq8": 147.236},
    RR_RMSE: {"eq5": 11.027, "eq7": 8.675, "eq8": 8.239},
}
"""The Challenge's events 4 and 5, on set-b."""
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


@dataclass(frozen=True, eq=False)
class Case:
    """A record's first minute, as the network sees it."""

    name: str
    inputs: Array
    target: Array
    timing: Timing
    labels_s: Array


def run(request: Request) -> Result:
    records = labelled_records(list(request.data))
    records = records[:QUICK_RECORDS] if request.quick else records
    if len(set(records.groups)) < 2:
        raise InputError("Cross-validation needs records of two or more women. Give set-a.")
    folds = grouped_folds(records.groups, min(FOLDS, len(set(records.groups))), seed=0)
    source = "simulated" if records[0].simulated else "real"
    row = partial(Row, split=SPLIT, source=source)
    cases_of = lru_cache(maxsize=2)(partial(_cases, records))

    main = PAPER | (SMALL if request.quick else {})
    cases = cases_of(_view(main))
    indicators = held_out_indicators(cases, folds, main)
    found = {method: decode(cases, folds, indicators, method) for method in METHODS}
    scores = {method: _scores(cases, beats) for method, beats in found.items()}
    means = {
        method: {measure: float(np.mean(values)) for measure, values in by_measure.items()}
        for method, by_measure in scores.items()
    }
    rows = [
        row(method, measure, TABLE_1.get(measure, {}).get(method), means[method][measure])
        for measure in ("F1 (%)", HR_MSE, RR_RMSE)
        for method in METHODS
    ]

    def mean_f1(cases: Sequence[Case], indicators: Sequence[Array]) -> float:
        return float(np.mean(_scores(cases, decode(cases, folds, indicators, "eq8"))["F1 (%)"]))

    energy_f1 = mean_f1(cases, [(case.inputs**2).sum(axis=1) for case in cases])
    rows.append(row("eq8, no network: the residual's energy", "F1 (%)", None, energy_f1))
    for name, changes in ABLATIONS.items():
        log.info("Ablation: %s", name)
        varied = cases_of(_view(changes))
        f1 = mean_f1(varied, held_out_indicators(varied, folds, SMALL | changes))
        rows.append(row(f"eq8, {name}", "F1 (%)", None, f1))

    paper = IndicatorDecoder()
    ours = paper.with_rhythm_of([case.labels_s for case in cases])
    for measure, name in (
        ("RR mean (ms)", "rr_mean_s"),
        ("RR deviation (ms)", "rr_deviation_s"),
        ("RR change deviation (ms)", "change_deviation_s"),
    ):
        values_ms = (1000 * getattr(paper, name), 1000 * getattr(ours, name))
        rows.append(Row("labels", measure, *values_ms, "in-sample", source))

    middle = int(np.argsort(scores["eq8"]["F1 (%)"])[len(cases) // 2])
    units = {**DETECTOR.network_settings, **main}["units"]
    return Result(
        f"Echo state network of {units} units: {len(folds)} folds of {len(cases)} records",
        rows,
        _findings(means, energy_f1),
        {
            "indicator": partial(
                _draw_record, cases[middle], indicators[middle], found["eq8"][middle]
            ),
            "decoders": partial(_draw_decoders, scores),
        },
    )


def held_out_indicators(
    cases: Sequence[Case], folds: list[list[int]], settings: dict[str, Any]
) -> list[Array]:
    """Each case's output from readouts fitted without its fold. Each sum is made only once."""
    network = dict(with_settings(DETECTOR, settings).network_settings)
    members, ridge = network.pop("ensemble"), network.pop("ridge")
    run_in = run_in_steps(network["leak"], network["spectral_radius"])
    stride = max(round(cases[0].timing.rate_hz) // SAMPLING_HZ, 1)
    indicators = [np.zeros(len(case.inputs)) for case in cases]
    rng = np.random.default_rng(0)
    for _ in range(members):
        reservoir = Reservoir.draw(n_leads=cases[0].inputs.shape[1], rng=rng, **network)
        sums = partial(NormalEquations.of, reservoir, stride=stride, run_in=run_in)
        shares = [
            reduce(add, (sums(cases[at].inputs, cases[at].target) for at in fold)) for fold in folds
        ]
        total = reduce(add, shares)
        for fold, share in zip(folds, shares, strict=True):
            readout = (total - share).solve(ridge)
            for at in fold:
                indicators[at] += respond(reservoir, readout, cases[at].inputs, run_in) / members
    return indicators


def decode(
    cases: Sequence[Case], folds: list[list[int]], indicators: Sequence[Array], method: str
) -> list[Array]:
    """Beat times, with the RR statistics of the other folds."""
    found: dict[int, Array] = {}
    for fold in folds:
        others = [case.labels_s for at, case in enumerate(cases) if at not in fold]
        decoder = replace(IndicatorDecoder().with_rhythm_of(others), decoder=method)
        found |= {at: decoder.decode(indicators[at], cases[at].timing).fetal_s for at in fold}
    return [found[at] for at in range(len(cases))]


def rhythm_errors(labels_s: Array, found_s: Array) -> tuple[float, float]:
    """After events 4 and 5: the MSE of the rate in 12 equal windows, and the RMSE of RR.

    Each labelled interval is compared with the detected one that holds its middle.
    """
    if len(labels_s) < 2:
        raise InputError("A record has under two labelled beats in its first minute. Leave it out.")
    if len(found_s) < 2:
        found_s = labels_s[[0, -1]]  # Silence counts as one long interval.
    middles = (labels_s[1:] + labels_s[:-1]) / 2
    holding = np.clip(np.searchsorted(found_s, middles) - 1, 0, len(found_s) - 2)
    rr_rmse_ms = 1000 * np.sqrt(np.mean((np.diff(found_s)[holding] - np.diff(labels_s)) ** 2))
    edges_s = np.linspace(labels_s[0], labels_s[-1], 13)
    labelled_bpm, found_bpm = (
        60 * np.diff(np.interp(edges_s, beats, np.arange(len(beats)))) / np.diff(edges_s)
        for beats in (labels_s, found_s)
    )
    return float(np.mean((found_bpm - labelled_bpm) ** 2)), float(rr_rmse_ms)


def _view(settings: dict[str, Any]) -> Any:
    return with_settings(DETECTOR, settings).view


def _cases(records: RecordSet, view: ResidualView) -> list[Case]:
    cases = []
    for record in (excerpt(record, 0, RECORD_S) for record in records):
        inputs, target = view.examples(record, np.random.default_rng(0))
        timing = Timing(view.rate_hz, inputs[0].any(axis=1), np.empty(0))
        labels_s = np.asarray(record.fetal_beats) / record.fs
        cases.append(Case(record.name, inputs[0], target[0, :, 0], timing, labels_s))
    return cases


def _scores(cases: Sequence[Case], found_s: Sequence[Array]) -> dict[str, Array]:
    values = [
        (score_beats(case.labels_s, beats).f1, *rhythm_errors(case.labels_s, beats))
        for case, beats in zip(cases, found_s, strict=True)
    ]
    return dict(zip(("F1 (%)", HR_MSE, RR_RMSE), np.transpose(values), strict=True))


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


def _draw_record(case: Case, indicator: Array, found_s: Array, figure: Figure) -> None:
    upper, lower = figure.subplots(2, sharex=True)
    shown = slice(0, round(6 * case.timing.rate_hz))
    leads, time_s = case.inputs[shown], np.arange(len(indicator))[shown] / case.timing.rate_hz
    upper.plot(time_s, leads - 1.5 * np.abs(leads).max() * np.arange(leads.shape[1]), lw=0.6)
    upper.set(ylabel="leads without the mother", yticks=[])
    upper.set_title(f"{case.name}, the median record, left out of training", parse_math=False)
    lower.plot(time_s, indicator[shown], "k", lw=0.7)
    top = indicator[shown].max()
    lower.plot(case.labels_s, np.full(len(case.labels_s), 1.25 * top), "v", label="labels")
    lower.plot(found_s, np.full(len(found_s), 1.1 * top), "^", label="eq. 8")
    lower.set(xlabel="time (s)", ylabel="network output", xlim=(0, time_s[-1]))
    figure.legend(loc="outside lower center", ncols=2, frameon=False)


def _draw_decoders(scores: dict[str, dict[str, Array]], figure: Figure) -> None:
    axes = figure.subplots()
    for method, by_measure in scores.items():
        axes.plot(np.sort(by_measure["F1 (%)"]), label=method)
    axes.set(xlabel="held-out records, worst first", ylabel="F1 (%)")
    axes.legend()
