import json
import math
from dataclasses import replace

import numpy as np
import pytest
import wfdb

import fetalzoo
from data_prep.formats.wfdb_files import write_record
from export.firmware.emulator import cores
from fetalzoo.evaluation.function_detector import detection_of
from fetalzoo.stress_testing import find_sources
from fetalzoo.stress_testing.backgrounds import real_background, simulated_background
from fetalzoo.stress_testing.scores import score_case
from fetalzoo.stress_testing.situations import CTG, SITUATIONS, Draw
from zoo.manifest import Training, fingerprint
from zoo.scoring import reference_rate

MADE = {row.name: row for row in SITUATIONS if row.make and row is not CTG}


def metronome(signal, fs):
    return np.arange(0.2, len(signal) / fs, 60 / 140)


@pytest.fixture(scope="module")
def background():
    return simulated_background(0)


def made(name, background):
    return MADE[name].make(Draw(background, np.random.default_rng(0), 0, None))


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    folder = tmp_path_factory.mktemp("data")
    for seed, name, seconds in ((1, "a01", 40), (2, "new", 40), (3, "short", 10)):
        record = fetalzoo.simulate(seed, duration_s=seconds, fs=500, scenario="clean").record
        write_record(replace(record, name=name, simulated=False), folder)
    unlabelled = replace(record, fetal_beats=None, maternal_beats=None, simulated=False)
    write_record(replace(unlabelled, name="unlabelled"), folder)
    alone = fetalzoo.simulate(4, duration_s=10, fs=360, n_leads=2, scenario="no-fetus").record
    for name, comment in (("sinus", "Wandering pacemaker"), ("told", "Pacing."), ("marked", "-")):
        about = {"fmt": ["16"] * 2, "comments": [comment], "write_dir": folder}
        wfdb.wrsamp(name, 360, ["uV"] * 2, ["MLII", "V1"], alone.signal.astype(float), **about)
    wfdb.wrann("marked", "atr", np.array([100, 400]), ["N", "/"], write_dir=folder)
    dip = 140 - 70 * np.exp(-(((np.arange(1200) - 600) / 60) ** 2))
    wfdb.wrsamp("ctg", 4, ["bpm"], ["FHR"], dip[:, None], fmt=["16"], write_dir=folder)
    return folder


@pytest.mark.parametrize("name", MADE)
def test_the_truth_scores_no_wrong_rate(name, background):
    case = made(name, background)
    found = detection_of(case.beats_s, case.fs, len(case.signal), "truth")
    score = score_case(case, found, name, "", "", None)
    right, wrong, none = score.verdicts().sum(axis=1)
    assert wrong == 0 and score.beats.fp == 0
    assert right > (0.35 if name == "heart-stops" else 0.6) * (right + none) or name == "no-fetus"
    assert score.events.get("rate_gone_s", 0) <= 0.25 and not score.events.get("beats_in_gaps")


def test_each_row_is_what_its_name_says(background):
    def bpm(name):
        return 60 / np.diff(made(name, background).beats_s)

    hers = 60 / np.median(np.diff(background.maternal_s))
    for rate in (50, 110, 250):
        assert np.median(bpm(f"steady-{rate}")) == pytest.approx(rate, rel=0.05)
    assert bpm("decelerations").min() < 95 < 120 < bpm("decelerations")[0]
    assert bpm("crossing")[-1] < hers < bpm("crossing")[0]
    assert np.median(bpm("twice-maternal")) == pytest.approx(2 * hers, rel=0.02)
    assert bpm("premature").max() > 1.2 * 140 and bpm("dropped").min() < 0.6 * 140
    peaks = [
        np.abs(made(n, background).signal - background.signal).max() for n in ("faint", "large")
    ]
    assert peaks[0] < background.fetal_peak and peaks[1] > background.maternal_peak
    assert [made(f"leads-{n}", background).signal.shape[1] for n in (1, 2, 4)] == [1, 2, 4]
    assert 1000 < np.isnan(made("missing", background).signal).all(axis=1).sum() < 6001


def test_a_transplanted_beat_lies_at_its_label_between_samples():
    background = real_background(fetalzoo.simulate(2, duration_s=30, scenario="clean").record)
    energy = (background.fetus(np.array([1.0, 2.0007])) ** 2).sum(axis=1)
    first, second = (
        np.average(np.arange(500) / 500, weights=energy[at:][:500]) for at in (250, 750)
    )
    assert first == pytest.approx(0.5, abs=0.01)
    assert second - first == pytest.approx(0.0007, abs=0.0001)


def test_a_metronome_is_caught_out():
    test = fetalzoo.stress(metronome, count=1)
    rows = test.rows
    assert list(rows) == list(MADE) and (test.model, test.seen) == ("metronome", [])
    assert rows["steady-140"]["right"] > 85 and rows["steady-140"]["f1"] < 50
    assert rows["steady-55-90"]["wrong"] > 95 and test.under_110["right"] == 0
    assert rows["no-fetus"]["beats_per_hour"] == 8400 and rows["no-fetus"]["worst_wrong"] > 95
    assert rows["heart-stops"]["rate_gone_s"]["worst"] == pytest.approx(30, abs=0.5)
    assert rows["missing"]["rates_in_gaps"] > rows["missing"]["beats_in_gaps"] > 4


def test_silence_is_neither_right_nor_wrong_and_a_crash_is_listed():
    def silent(signal, fs):
        np.asarray_chkfinite(signal)
        return []

    test = fetalzoo.stress(silent, rows=["spikes", "missing"], count=1)
    (row,) = test.rows.values()
    assert (row["f1"], row["none"], row["recovery_s"]["worst"]) == (0, 100, 60)
    assert math.isnan(row["rr_error_ms"])
    assert test.failed["missing, sim0"].startswith("ValueError")


def test_real_data_takes_its_rows_and_says_what_was_seen(cli, data, tmp_path):
    rows = "steady-140,ctg,adults"
    result = cli("stress", "stream_cnn", "--data", data, "--rows", rows, "--out", tmp_path)
    assert result.exit_code == 0, result.output
    test = json.loads((tmp_path / "stress.json").read_text())
    counts = {
        name: (row["source"], row["cases"], row["seen"]) for name, row in test["rows"].items()
    }
    assert counts == {
        "steady-140": ("real", 2, 1),
        "ctg-decelerations": ("real", 2, 1),
        "adults": ("real", 1, 0),
        "adults-paced": ("real", 2, 0),
    }
    assert test["seen"] == ["a01"] and set(test["left_out"]) == {"short", "unlabelled"}
    assert test["rows"]["steady-140"]["f1"] > 97 and test["under_110"]["seconds"] > 20
    assert {path.stem for path in tmp_path.glob("*.png")} == {*counts, "overview"}
    assert all(name in result.stdout for name in (*counts, "a01", "beats an hour"))
    unseen = fetalzoo.stress("stream_cnn", data, rows=["steady-140"], unseen=True)
    assert [case.record for case in unseen.cases] == ["new"]


def test_adults_and_traces_are_known_by_name_or_samples(data):
    sources = find_sources(data, Training(records=[f"{data.name}/sinus", "other/told", "ctg"]))
    assert [adult.seen for adult in sources.adults] == [False, True, False]
    assert [seen for _, seen in sources.traces] == [True]
    with pytest.raises(fetalzoo.InputError, match="seen every rate trace"):
        sources.unseen()
    copy = fingerprint(fetalzoo.read(data / "told", leads=[1, 2]))
    assert find_sources(data / "marked", Training(fingerprints=[copy])).adults[0].seen


def test_a_ctg_row_follows_its_trace(data):
    ((trace, _),) = find_sources(data / "ctg", None).traces
    (case,) = fetalzoo.stress(metronome, data / "ctg", rows=["ctg"], count=1).cases
    assert np.nanmax(np.abs(case.true_bpm / trace.bpm - 1)) < 0.05
    assert np.nanmin(reference_rate(trace.beat_times_s(), case.time_s)) < 72


def test_jobs_change_nothing(cli):
    command = ["stress", "stream_cnn", "--rows", "hum,maternal-arrhythmia", "--count", 2, "--json"]
    serial = json.loads(cli(*command).stdout)
    assert serial == json.loads(cli(*command, "--jobs", 2).stdout)
    assert serial["rows"]["hum"]["f1"] > 95


@pytest.mark.skipif(bool(cores.ARM.missing_tools()), reason="needs the Arm compiler and QEMU")
def test_the_c_detector_can_be_stressed():
    test = fetalzoo.stress("stream_cnn", rows=["missing"], count=1, runtime="cortex-m4")
    assert test.runtime == "cortex-m4" and test.rows["missing"]["f1"] > 90


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--rows", "stead"], "Choose from: steady-50"),
        (["--rows", "adults"], "Add --data"),
        (["--data", "nowhere"], "does not exist"),
        (["--leads", "1"], "--data, which is not given"),
    ],
)
def test_mistakes_name_the_fix(cli, arguments, words):
    result = cli("stress", "stream_cnn", *arguments)
    assert result.exit_code == 2 and words in result.stderr
