import json
from dataclasses import replace

import numpy as np
import pytest
from toy_zoo import clean_records, toy_zoo  # noqa: F401

import fetalzoo
from data_prep.formats.wfdb_files import write_record
from fetalzoo.evaluation.independence import split_of
from zoo.manifest import Manifest, Training, fingerprint


@pytest.fixture(scope="module")
def women(tmp_path_factory):
    """Two records each of two women."""
    folder = tmp_path_factory.mktemp("women")
    for number, record in enumerate(clean_records(range(4))):
        write_record(replace(record, subject=f"woman{number % 2}"), folder)
    return folder


def test_figures_follow_the_labels():
    (record,) = clean_records([1])
    found = fetalzoo.detect(record, model="stream_cnn").sample
    labels = {"same": found, "late": found + 5, "halved": found[::2], "no-fetus": found[:0]}
    records = [replace(record, name=name, fetal_beats=beats) for name, beats in labels.items()]
    flat = replace(record, name="flat", signal=0 * record.signal)
    evaluation = fetalzoo.evaluate("stream_cnn", [flat, *records])
    same, late, halved, no_fetus = (score.metrics for score in evaluation.records)
    assert same["f1"] == late["f1"] == 100
    assert same["rate_error_bpm"] < 0.5 and same["rate_shown"] > 70
    assert late["timing_ms"] == pytest.approx(10, abs=0.5)
    assert (halved["se"], halved["ppv"]) == (100, pytest.approx(50, abs=2))
    assert halved["rate_error_bpm"] > 50 and halved["rate_within_10_percent"] == 0
    assert no_fetus["f1"] == 0
    assert evaluation.mean["f1"] == pytest.approx((200 + halved["f1"]) / 3)
    assert list(evaluation.failed) == ["flat"]


def test_table_json_and_plots(cli, women, tmp_path):
    figures = json.loads(cli("evaluate", "stream_cnn", women, "--json").stdout)
    assert figures["mean"]["f1"] == pytest.approx(np.mean([r["f1"] for r in figures["records"]]))
    assert (figures["mean"]["source"], figures["quant"]) == ("simulated", "int8")
    result = cli("evaluate", "stream_cnn", women, "--plot", "--out", tmp_path)
    (mean,) = (line for line in result.stdout.splitlines() if line.startswith("mean of 4"))
    assert {figures["mean"]["split"], "simulated", f"{figures['mean']['f1']:.2f}"} <= {
        *mean.split()
    }
    assert {path.name for path in tmp_path.iterdir()} == {"scores.png", "bland-altman.png"}


def test_split_is_the_strongest_claim_that_can_be_proved():
    record = replace(clean_records([0], 2)[0], name="new", subject="eve", simulated=False)
    known = Training(records=["a"], subjects=["ann"])
    assert split_of(record, Training(simulated=True)) == "subject-wise"
    assert split_of(record, known) == "subject-wise"
    assert split_of(replace(record, subject=None), known) == "record-wise"
    assert split_of(record, replace(known, records=["a", "of-an-unknown-woman"])) == "record-wise"
    for seen in (
        {"validation_records": ["new"]},
        {"ancestor_subjects": ["eve"]},
        {"fingerprints": [fingerprint(record)]},
    ):
        assert split_of(record, replace(known, **seen)) == "in-sample"


def test_faulty_labels_are_left_out_and_said_so(cli, real_data):
    records = [real_data / "challenge2013/set-a" / name for name in ("a04", "a33")]
    result = cli("evaluate", "stream_cnn", *records, "--json")
    figures = json.loads(result.stdout)
    assert result.exit_code == 0 and list(figures["left_out"]) == ["a33"]
    assert [(row["record"], row["source"]) for row in figures["records"]] == [("a04", "real")]


@pytest.mark.parametrize(
    ("model", "options", "words"),
    [
        ("stream_cnn", ["--quick"], "Add --folds"),
        ("stream_cnn", ["--plot"], "Add --out"),
        ("stream_cnn", ["--folds", 3], "folds"),
        ("stream_cnn", ["--folds", 2, "--set", "nonesuch=1"], "nonesuch"),
        ("m.tflite", ["--folds", 2], "zoo name"),
    ],
)
def test_mistakes_exit_2(cli, women, model, options, words):
    result = cli("evaluate", model, women, *options)
    assert result.exit_code == 2 and words in result.stderr


@pytest.mark.usefixtures("toy_zoo")
def test_folds_keep_women_apart_and_resume_only_when_unchanged(cli, women, tmp_path):
    def folds(*options):
        arguments = ["toy", women, "--folds", 2, "--quick", "--out", tmp_path, "--json"]
        figures = json.loads(cli("evaluate", *arguments, *options).stdout)
        return figures, (tmp_path / "fold-0/model.keras").stat().st_mtime_ns

    figures, written = folds()
    assert [row["record"] for row in figures["records"]] == [f"sim{seed}" for seed in range(4)]
    for row in figures["records"]:
        training = Manifest.read(tmp_path / f"fold-{row['fold']}").training
        assert training.seen_subjects == {f"woman{1 - int(row['record'][-1]) % 2}"}
        assert row["split"] == "subject-wise"
    assert figures["mean"]["f1"] > 50 and figures["mean"]["float_f1"] > 50

    kept = fetalzoo.evaluate(tmp_path / "fold-0/model-int8.tflite", women)
    for score, row in zip(kept.records, figures["records"], strict=True):
        assert (score.split == "in-sample") == (row["fold"] == 1)
        assert row["fold"] == 1 or score.beats.f1 == row["f1"]

    assert folds("--resume") == (figures, written)
    assert folds("--resume", "--seed", 1)[1] != written


@pytest.mark.usefixtures("toy_zoo")
def test_demo_goes_the_whole_way(cli, tmp_path):
    figures = json.loads(cli("demo", "toy", "--out", tmp_path, "--json").stdout)
    assert (figures["mean"]["records"], figures["mean"]["split"]) == (5, "record-wise")
    assert figures["mean"]["f1"] > 50
    assert (
        fetalzoo.evaluate(figures["file"], tmp_path / "records").mean["f1"] == figures["mean"]["f1"]
    )
    assert {figures["plot"], figures["report"]} <= set(map(str, (tmp_path / "results").iterdir()))
