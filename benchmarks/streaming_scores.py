"""Score the streaming models' int8 files, for docs/streaming-scores.md.

    python benchmarks/streaming_scores.py stream_cnn_v2 stream_cnn

Labelled real records are scored by the models in benchmarks/folds/. Each model's figures are kept
in benchmarks/results/streaming/.
"""

from __future__ import annotations

import csv
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations, pairwise
from pathlib import Path
from statistics import fmean

import click
import fold_data
import numpy as np
from doc_tables import DOCS, keep_result, write_tables
from fold_models import fold_folders, unseen_model
from leaderboard import markdown_table, number

from data_prep.datasets.labelled import labelled_records
from data_prep.formats import find_records, read_record
from data_prep.formats.fecgsyn import read_parts
from data_prep.record import Array, Record
from data_prep.signal.resample import resample
from data_prep.simulator import SCENARIOS, Scenario, simulate
from export import harness
from export.chain import PythonChain
from export.monitor import Detection
from export.runtimes.litert import LiteRtRunner
from zoo.rates import RATE_HZ
from zoo.scoring import match_beats, reference_rate, score_beats, score_rates
from zoo.settings import with_settings

PAGE = DOCS / "streaming-scores.md"
MODELS = ("stream_cnn_v2", "stream_cnn")
SETTLING = 5 * RATE_HZ
FECGSYN_LEADS = ["1", "11", "22", "32"]
SEEDS = range(10)
FAINT = Scenario(
    fetal_size=0.06, clarity=3.0, muscle=0.9, electrode_noise=None, contractions=None, movement=None
)
CONFIDENCES = (0, 0.7, 0.9, 0.99, 1)
NO_GATE = {
    "stream_cnn_v2": {"presence_on": -99.0, "presence_off": -99.0},
    "stream_cnn": {"lock_opens": 0.0, "min_confidence": 0.0},
}
NO_RHYTHM = {
    "stream_cnn_v2": {"clear_presence": 100.0, "irregular_odds": 1.0}
    | dict.fromkeys(("steady_odds", "skip_odds"), 1e-4),
    "stream_cnn": dict.fromkeys(("cap", "skip", "restart", "slow", "filter_gain"), 0.0)
    | {"bonus": 0.7},
}

Table = dict[str, str]
"""One model's column: the text of each row."""
Pairs = list[tuple[harness.Model, Record]]


@click.command(help=__doc__)
@click.argument("names", nargs=-1, type=click.Choice(MODELS))
@click.option("--data", envvar="FETALZOO_DATA", required=True, type=Path, show_envvar=True)
def main(names: tuple[str, ...], data: Path) -> None:
    for name in names:
        write_columns(keep_result("streaming", name, measure(name, data)))


def write_columns(results: dict[str, dict[str, Table]]) -> None:
    """Each table with a column for each model."""
    names = [name for name in MODELS if name in results]
    tables = {
        table: markdown_table(
            ["", *(f"`{name}`" for name in names)],
            [[row, *(results[name][table].get(row, "-") for name in names)] for row in rows],
        )
        for table, rows in results[names[0]].items()
    }
    click.echo("\n\n".join(tables.values()))
    write_tables(PAGE, tables)


def measure(name: str, data: Path) -> dict[str, Table]:
    folds = [harness.load(folder) for folder in fold_folders(name)]
    shipped = harness.load(name)
    records = fold_data.set_a(data / "challenge2013" / "set-a")
    set_a = [(folds[fold_data.FOLD_OF[record.name]], record) for record in records]
    women = [(unseen_model(folds, each), each) for each in labelled_records([data / "adfecgdb"])]
    ungated = NO_GATE[name]
    return {
        "real": {
            "Set-a, 4 leads": cell(set_a),
            **{f"Set-a, every {n} of the 4": cell(fewer_leads(set_a, n)) for n in (3, 2, 1)},
            "Set-a, 4 leads at 125 Hz": cell([(model, at_125_hz(r)) for model, r in set_a]),
            "ADFECGDB, subject-wise": cell(women),
            **{f"of which {pair[1].name}": cell([pair]) for pair in women},
        },
        "parts": {
            "The whole decoder": cell(set_a),
            "Without the presence gate": cell(altered(set_a, ungated)),
            "Without the rhythm too": cell(altered(set_a, ungated | NO_RHYTHM[name])),
        },
        "confidence": calibration(set_a + fewer_leads(set_a, 2)),
        "ninfea": doppler(shipped, data / "ninfea"),
        "simulated": {
            title: cell([(shipped, record) for record in group])
            for title, group in simulated(data).items()
        },
        "odd beats": odd_beats(shipped),
        "silence": silence(shipped, data),
    }


def altered(pairs: Pairs, settings: dict[str, float]) -> Pairs:
    def one(model: harness.Model) -> harness.Model:
        detector, file = with_settings(model.detector, settings), model.file
        assert file is not None
        return replace(
            model, open_chain=lambda fs, n: PythonChain(detector, LiteRtRunner(file), fs, n)
        )

    return [(one(model), record) for model, record in pairs]


def labels_s(record: Record) -> Array:
    assert record.fetal_beats is not None
    return record.fetal_beats / record.fs


def detections(pairs: Pairs) -> list[tuple[Record, Detection]]:
    return [(record, model.detect(record.signal, record.fs)) for model, record in pairs]


def cell(pairs: Pairs) -> str:
    """Mean F1, the share of time with a rate, and the share of those that are right."""
    found = detections(pairs)
    f1 = fmean(score_beats(labels_s(record), each.time_s).f1 for record, each in found)
    truth = [reference_rate(labels_s(r), each.rates.time_s)[SETTLING:] for r, each in found]
    shown = [each.rates.fhr_bpm[SETTLING:] for _, each in found]
    rates = score_rates(np.concatenate(truth), np.concatenate(shown))
    return f"{f1:.2f} / {rates.shown:.1f} / {number(rates.within_10_percent, 2)}"


def fewer_leads(pairs: Pairs, count: int) -> Pairs:
    return [
        (model, replace(record, signal=record.signal[:, leads], leads=record.leads[:count]))
        for model, record in pairs
        for leads in combinations(range(len(record.leads)), count)
    ]


def at_125_hz(record: Record) -> Record:
    signal = resample(record.signal, record.fs, 125)
    beats = np.rint(labels_s(record) * 125).clip(max=len(signal) - 1)
    return replace(record, signal=signal, fs=125, fetal_beats=beats, maternal_beats=None)


def simulated(data: Path) -> dict[str, list[Record]]:
    groups = defaultdict(list)
    for record in labelled_records([data / "fecgsyn"], leads=FECGSYN_LEADS):
        _, snr, _, case = record.name.split("_")
        groups[f"FECGSYN {case}, {int(snr[3:5])} dB"].append(record)
    ours = {
        f"Ours, a faint fetus on {n} leads": [simulate(s, 60, 500, n, FAINT).record for s in SEEDS]
        for n in (4, 8, 16)
    }
    ordered = dict(sorted(groups.items())) | ours
    return {f"{title} ({len(each)})": each for title, each in ordered.items()}


def doppler(model: harness.Model, folder: Path) -> Table:
    table = {}
    for row in csv.DictReader((folder / "doppler.csv").read_text("utf-8").splitlines()):
        record = read_record(folder / f"{row['record']}.hea")
        found = model.detect(record.signal, record.fs)
        shown = found.rates.fhr_bpm[np.isfinite(found.rates.fhr_bpm)]
        rate = (
            f"{shown.mean():.0f} bpm for {len(shown) / RATE_HZ:.0f} s" if len(shown) else "no rate"
        )
        title = "{record}: {doppler_beats} beats in {:.0f} s, {:.0f} bpm"
        title = title.format(record.duration_s, float(row["mean_bpm"]), **row)
        table[title] = f"{len(found.time_s)} beats, {rate}"
    return table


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
    return {
        f"{title} ({len(group)})": f"{sum(len(each.time_s) for each in group)} / "
        f"{max(100 * np.isfinite(each.rates.fhr_bpm).mean() for each in group):.1f}"
        for title, group in found.items()
    }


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
    return {title: f"{reported} of {events}" for title, (events, reported) in counts.items()}


def calibration(pairs: Pairs) -> Table:
    confidence, right = [], []
    for record, each in detections(pairs):
        confidence.append(each.confidence)
        right.append(
            np.isin(range(len(each.time_s)), match_beats(labels_s(record), each.time_s)[1])
        )
    claimed, true = np.concatenate(confidence), np.concatenate(right)
    bins = np.digitize(claimed, CONFIDENCES[1:-1])
    return {
        f"{low:g} to {high:g}": f"{100 * true[bins == at].mean():.1f}% of {(bins == at).sum():,}"
        for at, (low, high) in enumerate(pairwise(CONFIDENCES))
        if (bins == at).any()
    }


if __name__ == "__main__":
    main()
