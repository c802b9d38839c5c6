"""Ghonchi et al.'s experiment: window accuracy under each feature mapping, and what inflates it."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from data_prep.datasets.labelled import labelled_records
from data_prep.errors import InputError
from data_prep.formats import find_records, open_recording
from zoo.experiments.base import Request, Result, Row
from zoo.experiments.csp_cnn import figures
from zoo.experiments.csp_cnn.trial import (
    FOLDS,
    Budget,
    Trial,
    Windows,
    class_mapper,
    run_trial,
    shared_mapper,
)

log = logging.getLogger(__name__)

TABLE_1 = {
    "csp": (97.0, 98.0),
    "csp+pca": (95.0, 90.0),
    "csp+stft": (95.4, 89.4),
    "csp+cwt": (94.2, 90.0),
    "pca": (60.0, 95.7),
    "raw": (86.0, 93.2),
}
"""On Challenge 2013 and on nifecgdb."""
FULL = Budget(FOLDS, epochs=4, min_steps=500)
QUICK = Budget(1, epochs=0.1, min_steps=30)
LONGER = 5
HEIGHTS = {"under 4": (0, 4), "4 to 8": (4, 8), "8 to 12": (8, 12), "over 12": (12, np.inf)}
SIMULATED_LEADS = 4
MEASURE = "accuracy (%)"
SHUFFLED = "shuffled windows, same records"


def run(request: Request) -> Result:
    budget = QUICK if request.quick else FULL
    experiments = {"fetal": _fetal, "nifecgdb": _maternal, "fecgsyn": _simulated}
    paths: dict[str, list[Path]] = {name: [] for name in experiments}
    for path in find_records(request.data):
        database = (open_recording(path).subject or "").partition("-")[0]
        paths[database if database in paths else "fetal"].append(path)
    parts = [experiments[name](found, budget) for name, found in paths.items() if found]
    if not any(part.rows for part in parts):
        raise InputError("FECGSYN needs two subjects or more at 0 or 12 dB. Give more mixtures.")
    return Result(
        f"Ghonchi et al.: windows with and without a beat ({budget.folds} of {FOLDS} folds)",
        [row for part in parts for row in part.rows],
        [finding for part in parts for finding in part.findings],
        {stem: draw for part in parts for stem, draw in part.figures.items()},
    )


def _fetal(paths: Sequence[Path], budget: Budget) -> Result:
    records = labelled_records(paths)
    windows = Windows.of(records, records.groups)
    trials, rows = _table(windows, budget, "fetal labels", column=0)
    rows += _ablations(windows, trials, budget)
    *_, leaky, control = leaks = _leaks(windows, budget)
    rows += leaks
    finding = (
        f"With one transform for both classes, CSP reaches {rows[0].ours:.1f}%. With the transform "
        f"indexed by class, as Algorithm 1 writes it, it reaches {leaky.ours:.1f}%, and "
        f"{control.ours:.1f}% on labels drawn at random. Always answering 'no beat' gives "
        f"{windows.base_rate:.1f}%."
    )
    if records[0].simulated:
        rows = [replace(row, paper=None, source="simulated") for row in rows]
    shown = records[records.names.index("a42") if "a42" in records.names else 0]
    return Result("", rows, [finding], {"entropy": partial(figures.entropies, record=shown)})


def _ablations(windows: Windows, trials: dict[str, Trial], budget: Budget) -> list[Row]:
    """What else could explain a gap: the choice of leads, the length of training, the split."""
    rows = []

    def add(condition: str, ours: float, split: str = SHUFFLED) -> None:
        if not np.isnan(ours):
            rows.append(Row(f"fetal labels, {condition}", MEASURE, None, ours, split))

    longer = Budget(1, LONGER * budget.epochs, LONGER * budget.min_steps)
    for mapping in ("csp", "raw"):
        for words, (low, high) in HEIGHTS.items():
            among = (windows.heights >= low) & (windows.heights < high)
            condition = f"{mapping}, the {among.mean():.0%} of leads with a fetal height {words}"
            add(condition, trials[mapping].accuracy(among))
        trial = run_trial(windows, windows.shuffled_folds(1), mapping, longer)
        add(f"{mapping}, first fold", trials[mapping].accuracy(trial.tested))
        add(f"{mapping}, first fold, {LONGER} times the training", trial.accuracy())
    if len(set(windows.groups)) > 1:
        apart = run_trial(windows, windows.grouped_folds(budget.folds), "csp", budget)
        add("csp", apart.accuracy(), "record-wise")
    return rows


def _leaks(windows: Windows, budget: Budget) -> list[Row]:
    """Two ways for the test labels to reach the transform, on the first fold."""
    trial = partial(run_trial, folds=windows.shuffled_folds(1), mapping="csp", budget=budget)
    of_all = trial(
        windows, fit_mapper=lambda view, *_: shared_mapper(view, windows.samples, windows.positive)
    )
    # Labels that say nothing about the signal: whatever beats the base rate here is the leak.
    noise = replace(windows, positive=np.random.default_rng(1).permutation(windows.positive))
    leaky, control = (trial(each, fit_mapper=class_mapper).accuracy() for each in (windows, noise))
    fitted, picked = "test windows shape the transform", "the test label picks the transform"
    return [
        Row("fetal labels, csp fitted on all windows", MEASURE, None, of_all.accuracy(), fitted),
        Row("fetal labels, csp indexed by class", MEASURE, TABLE_1["csp"][0], leaky, picked),
        Row("random labels, csp indexed by class", MEASURE, None, control, picked),
    ]


def _maternal(paths: Sequence[Path], budget: Budget) -> Result:
    records = labelled_records(paths, target="maternal")
    windows = Windows.of(records, records.groups, maternal=True)
    _, rows = _table(windows, budget, "nifecgdb, maternal labels", column=1)
    finding = "nifecgdb's published labels mark the mother, so its rows are not about the fetus."
    return Result("", rows, [finding])


def _simulated(paths: Sequence[Path], budget: Budget) -> Result:
    rows, drawings = [], {}
    for decibels in (0, 12):
        chosen = [path for path in paths if f"_snr{decibels:02}dB" in path.name]
        if len({path.name.partition("_")[0] for path in chosen}) < 2:
            log.warning("Skipping FECGSYN at %d dB: it needs two subjects or more.", decibels)
            continue
        n_leads = len(open_recording(chosen[0]).leads)
        leads = sorted({str(round(lead)) for lead in np.linspace(1, n_leads, SIMULATED_LEADS)})
        records = labelled_records(chosen, leads=leads)
        windows = Windows.of(records, records.groups)
        trial = run_trial(windows, windows.grouped_folds(budget.folds), "csp", budget)
        for method, ours in (("csp", trial.accuracy()), ("always no beat", windows.base_rate)):
            condition = f"FECGSYN {decibels} dB, {method}"
            rows.append(Row(condition, MEASURE, None, ours, "subject-wise", "simulated"))
        shown = np.flatnonzero(trial.tested)[:32]
        drawings[f"windows-{decibels}dB"] = partial(
            figures.classified_windows,
            samples=windows.samples[shown],
            positive=windows.positive[shown],
            predicted=trial.predicted[shown],
        )
    return Result("", rows, figures=drawings)


def _table(
    windows: Windows, budget: Budget, title: str, column: int
) -> tuple[dict[str, Trial], list[Row]]:
    folds = windows.shuffled_folds(budget.folds)
    trials = {mapping: run_trial(windows, folds, mapping, budget) for mapping in TABLE_1}
    rows = [
        Row(f"{title}, {mapping}", MEASURE, TABLE_1[mapping][column], trial.accuracy(), SHUFFLED)
        for mapping, trial in trials.items()
    ]
    guess = Row(f"{title}, always no beat", MEASURE, None, windows.base_rate, "none")
    return trials, [*rows, guess]
