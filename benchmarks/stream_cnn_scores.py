"""The figures in stream_cnn's card, all from streamed int8 files.

    python benchmarks/stream_cnn_scores.py DATA

Real records are scored by the models in benchmarks/folds/. Writes
benchmarks/results/stream_cnn.json, the card's tables and its calibration curve.
"""

from __future__ import annotations

import json
import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from statistics import fmean
from typing import Any

import fold_data
import numpy as np
from fold_models import fold_folders
from matplotlib.figure import Figure

from data_prep.datasets.labelled import labelled_records
from data_prep.formats import find_records, read_record
from data_prep.formats.fecgsyn import read_parts
from data_prep.record import Array, Record
from data_prep.simulator import SCENARIOS, simulate
from export import harness
from export.chain import PythonChain
from export.monitor import Detection
from export.runtimes.litert import LiteRtRunner
from zoo.rates import RATE_HZ
from zoo.scoring import match_beats, reference_rate, score_beats, score_rates
from zoo.settings import with_settings

ROOT = Path(__file__).resolve().parent.parent
CARD = ROOT / "docs" / "models" / "stream_cnn.md"
SET_A = "challenge2013/set-a"
SETTLING = 5 * RATE_HZ
FECGSYN_LEADS = ["1", "11", "22", "32"]
SEEDS = range(10)
NO_RHYTHM = dict.fromkeys(("bonus", "cap", "skip", "restart", "slow", "lock_opens"), 0.0)
UNGATED = {"lock_opens": 0.0, "min_confidence": 0.0}
ABLATIONS: dict[str, dict[str, float]] = {
    "No lock and no confidence limit": UNGATED,
    "and no learnt beat filter": {**UNGATED, "filter_gain": 0.0},
    "and no rhythm: peaks above a threshold": {
        **NO_RHYTHM,
        **UNGATED,
        "filter_gain": 0.0,
        "bonus": 0.7,
    },
}

Table = list[list[Any]]
Pairs = list[tuple[harness.Model, Record]]


def altered(model: harness.Model, settings: dict[str, float]) -> harness.Model:
    detector, file = with_settings(model.detector, settings), model.file
    assert file is not None
    return replace(
        model, open_chain=lambda fs, n_leads: PythonChain(detector, LiteRtRunner(file), fs, n_leads)
    )


def labels_s(record: Record) -> Array:
    assert record.fetal_beats is not None
    return record.fetal_beats / record.fs


def detections(pairs: Pairs) -> list[tuple[Record, Detection]]:
    return [(record, model.detect(record.signal, record.fs)) for model, record in pairs]


def row(title: str, pairs: Pairs) -> list[Any]:
    """Mean and lowest F1, the share of time with a rate, and the share of those that are right."""
    found = detections(pairs)
    f1 = [score_beats(labels_s(record), each.time_s).f1 for record, each in found]
    truth = [reference_rate(labels_s(r), each.rates.time_s)[SETTLING:] for r, each in found]
    shown = [each.rates.fhr_bpm[SETTLING:] for _, each in found]
    rates = score_rates(np.concatenate(truth), np.concatenate(shown))
    return [title, len(pairs), fmean(f1), min(f1), rates.shown, rates.within_10_percent]


def with_unseen_model(folds: list[harness.Model], records: Iterable[Record]) -> Pairs:
    def unseen(model: harness.Model, record: Record) -> bool:
        training = model.manifest.training
        return not (
            record.name in training.seen_records or record.subject in training.seen_subjects
        )

    return [(next(fold for fold in folds if unseen(fold, record)), record) for record in records]


def fewer_leads(pairs: Pairs, count: int) -> Pairs:
    """Each record gives up different leads, chosen by its place in the list."""
    return [
        (model, replace(record, signal=np.roll(record.signal, index, axis=1)[:, :count]))
        for index, (model, record) in enumerate(pairs)
    ]


def fetus_free(data: Path) -> Iterator[tuple[str, Array, float]]:
    for path in find_records([data / "fecgsyn"]):
        parts = read_parts(path, FECGSYN_LEADS)
        noise = sum(part.signal for name, part in parts.items() if name.startswith("noise"))
        yield "FECGSYN mother and noise, simulated", parts["mecg"].signal + noise, parts["mecg"].fs
        yield "FECGSYN noise, simulated", np.asarray(noise), parts["mecg"].fs
    for path in find_records([data / "nifecgdb"]):
        chest = read_record(path, leads=["Thorax_1", "Thorax_2"])
        yield "nifecgdb chest leads, real", chest.signal, chest.fs
    for name in ("no-fetus", "noise"):
        for seed in SEEDS:
            made = simulate(seed, scenario=SCENARIOS[name]).record
            yield f"Our simulator's `{name}`", made.signal, made.fs


def silence(model: harness.Model, data: Path) -> Table:
    found = defaultdict(list)
    for title, signal, fs in fetus_free(data):
        found[title].append(model.detect(signal, fs))
    return [
        [
            title,
            len(group),
            sum(len(each.time_s) for each in group),
            max(100 * float(np.isfinite(each.rates.fhr_bpm).mean()) for each in group),
        ]
        for title, group in found.items()
    ]


def odd_beats(model: harness.Model) -> Table:
    """How many premature beats are found, and how many dropped ones are wrongly filled in."""
    counts: dict[str, Array] = defaultdict(lambda: np.zeros(2, int))
    for seed in SEEDS:
        record = simulate(seed, scenario=SCENARIOS["arrhythmia"]).record
        beats_s, found_s = labels_s(record), model.detect(record.signal, record.fs).time_s
        ratios = np.diff(beats_s) / np.median(np.diff(beats_s))
        events = {
            "Premature beats": beats_s[1:][ratios < 0.8],
            "Dropped beats": (beats_s[1:] + beats_s[:-1])[ratios > 1.8] / 2,
        }
        for kind, times_s in events.items():
            near = np.abs(times_s[:, None] - record.maternal_beats / record.fs).min(axis=1) < 0.1
            for place, chosen in (("clear of", ~near), ("within 100 ms of", near)):
                reported = score_beats(times_s[chosen], found_s).tp
                counts[f"{kind} {place} a maternal beat"] += [chosen.sum(), reported]
    return [[title, *pair.tolist()] for title, pair in counts.items()]


def calibration(pairs: Pairs) -> Table:
    confidence, right = [], []
    for record, each in detections(pairs):
        confidence.append(each.confidence)
        right.append(
            np.isin(range(len(each.time_s)), match_beats(labels_s(record), each.time_s)[1])
        )
    claimed, true = np.concatenate(confidence), np.concatenate(right)
    bins = np.digitize(claimed, [0.6, 0.7, 0.8, 0.9, 0.95, 0.98])
    return [
        [100 * claimed[bins == at].mean(), 100 * true[bins == at].mean(), int((bins == at).sum())]
        for at in np.unique(bins)
    ]


def measure(data: Path) -> dict[str, Table]:
    folds = [harness.load(folder) for folder in fold_folders("stream_cnn")]
    simulated = harness.load(fold_folders("stream_cnn", "simulated")[0])
    shipped = harness.load("stream_cnn")
    set_a = [(folds[fold_data.FOLD_OF[each.name]], each) for each in fold_data.set_a(data / SET_A)]
    women = with_unseen_model(folds, labelled_records([data / "adfecgdb"]))
    cases = defaultdict(list)
    for record in labelled_records([data / "fecgsyn"], leads=FECGSYN_LEADS):
        _, snr, _, case = record.name.split("_")
        cases[f"FECGSYN {case}, {int(snr[3:5])} dB"].append((shipped, record))
    for name in ("typical", "weak", "deceleration", "tachycardia", "crossing", "arrhythmia"):
        made = [simulate(seed, scenario=SCENARIOS[name]).record for seed in SEEDS]
        cases[f"Our simulator's `{name}`"] = [(shipped, record) for record in made]

    return {
        "real": [
            row("Set-a, 4 leads, record-wise", set_a),
            *(row(f"Set-a, {n} of 4 leads, record-wise", fewer_leads(set_a, n)) for n in (3, 2, 1)),
            row("ADFECGDB, subject-wise", women),
            *(row(f"of which {pair[1].name}", [pair]) for pair in women),
        ],
        "simulated": [row(title, cases[title]) for title in sorted(cases)],
        "odd beats": odd_beats(shipped),
        "silence": silence(shipped, data),
        "parts": [
            row("The whole design", set_a),
            *(
                row(title, [(altered(model, settings), record) for model, record in set_a])
                for title, settings in ABLATIONS.items()
            ),
            row("Trained on the simulator alone", [(simulated, record) for _, record in set_a]),
        ],
        "calibration": calibration(set_a + fewer_leads(set_a, 2)),
    }


def markdown(name: str, table: Table) -> str:
    header = ["", "Records", "Mean F1", "Lowest F1", "Rate shown", "Within 10%"]
    if name == "silence":
        header = ["", "Records", "Beats invented", "Rate shown, worst record"]
    if name == "odd beats":
        header = ["", "Events", "A beat is reported there"]
    cells = [[f"{x:.2f}" if isinstance(x, float) else str(x) for x in line] for line in table]
    lines = [header, ["---"] + ["--:"] * (len(header) - 1), *cells]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def draw_calibration(table: Table, path: Path) -> None:
    figure = Figure(figsize=(4.6, 4.2), layout="constrained")
    axes = figure.subplots()
    claimed, true, _ = np.transpose(table)
    axes.plot([40, 100], [40, 100], color="0.7", linestyle="--")
    axes.plot(claimed, true, "o-")
    below = {"rotation": 90, "ha": "center", "va": "top", "size": 8}
    for x, y, count in table:
        axes.annotate(str(count), (x, y), (0, -7), textcoords="offset points", **below)
    axes.set(xlabel="Confidence, %", ylabel="Beats that match a label, %")
    figure.savefig(path, dpi=110)


def main(data: str) -> None:
    tables = measure(Path(data))
    results = ROOT / "benchmarks" / "results" / "stream_cnn.json"
    results.write_text(json.dumps(tables, indent=1) + "\n")
    draw_calibration(tables.pop("calibration"), CARD.with_name("stream_cnn_calibration.png"))
    card = CARD.read_text()
    for name, table in tables.items():
        before, rest = card.split(f"<!-- {name} -->\n")
        after = rest.split("<!-- end -->", 1)[1]
        card = f"{before}<!-- {name} -->\n{markdown(name, table)}<!-- end -->{after}"
        print(markdown(name, table))
    CARD.write_text(card)


if __name__ == "__main__":
    main(*sys.argv[1:])
