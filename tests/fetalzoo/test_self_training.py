import json
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from toy_zoo import clean_records

import fetalzoo
from data_prep.formats.wfdb_files import write_record
from fetalzoo.evaluation.function_detector import detection_of
from fetalzoo.self_training import checks
from fetalzoo.self_training.labelling import model_labelled
from zoo.manifest import Manifest, Training
from zoo.scoring import score_beats

BRIEFLY = {"steps": 5, "learning_rate": 1e-5, "shuffle_examples": 256}


def unlabelled(seeds):
    hidden = {"fetal_beats": None, "maternal_beats": None, "simulated": False}
    return [replace(record, **hidden) for record in clean_records(seeds, 40)]


def scripted(beats_s, maternal_s=(), confidence=1.0):
    """A model that finds these beats in anything."""

    def detect(signal, fs):
        found = detection_of(beats_s, fs, 60 * 500, "test")
        sure = confidence * found.confidence
        return replace(found, confidence=sure, maternal_time_s=np.asarray(maternal_s))

    view = SimpleNamespace(whole_record=True)
    detector = SimpleNamespace(view=view, name="scripted", target=lambda view: "fetal")
    return SimpleNamespace(
        detect=detect, detector=detector, manifest=SimpleNamespace(training=Training())
    )


@pytest.fixture(autouse=True)
def few_checks(monkeypatch):
    monkeypatch.setattr(checks, "SIMULATED", {k: v[:1] for k, v in checks.SIMULATED.items()})
    monkeypatch.setattr(checks, "RECORDS_OF_EACH", 1)


def test_the_labels_lie_on_the_true_beats():
    (truth,), (record,) = clean_records([1], 40), unlabelled([1])
    (stretch,) = model_labelled(fetalzoo.load("stream_cnn"), record)
    start = np.flatnonzero((record.signal == stretch.signal[0]).all(axis=1))[0]
    assert stretch.duration_s > 35
    assert score_beats(truth.fetal_beats / 500, (start + stretch.fetal_beats) / 500, 0.01).fp == 0


def test_doubt_a_missed_beat_and_the_mothers_rhythm_get_no_labels():
    (record,), beats_s = clean_records([1], 60), np.arange(1, 59, 0.4)

    def lengths(model):
        return [round(stretch.duration_s) for stretch in model_labelled(model, record)]

    assert lengths(scripted(beats_s, np.arange(0, 60, 0.7))) == [57]
    assert lengths(scripted(np.delete(beats_s, [20, 90]))) == [26, 20]
    assert lengths(scripted(beats_s, confidence=0.65)) == []
    assert lengths(scripted(beats_s, np.arange(0.1, 60, 0.8))) == []
    assert lengths(scripted([])) == []


def test_a_rate_without_a_fetus_fails_its_own_check():
    found = checks.compare(scripted([]), scripted(np.arange(1, 59, 0.4)), [], "", quick=False)
    failed = {(check.records, check.metric) for check in found if check.failed(None)}
    assert ("simulated no fetus", "wrong rate") in failed
    assert not any(metric == "F1" for _, metric in failed)


def test_the_command_says_and_records_what_it_labelled(cli, tmp_path):
    files = [write_record(record, tmp_path / "new") for record in unlabelled([1, 2])]
    known = [write_record(record, tmp_path / "known") for record in clean_records([3, 4], 10)]
    command = ["train", "fifo_mlp", "--init", "fifo_mlp", "--out", tmp_path / "run"]
    command += ["--unlabelled", *files, "--data", *known]
    command += [f"--set={key}={value}" for key, value in BRIEFLY.items()]
    result = cli(*command)
    assert "of 1.3 minutes, in 2 of 2 records" in result.stdout, result.stderr
    training = Manifest.read(tmp_path / "run").training
    assert 60 < training.self_training["labelled_seconds"] < training.self_training["seconds"] == 80
    assert "labelled, held out" in {check["records"] for check in training.self_training["checks"]}
    assert training.label_sources["fetal"]["model-labelled by fifo_mlp"] >= 2
    assert len(training.records) == 3 and len(training.validation_records) == 1
    renamed = replace(fetalzoo.read(files[0]), name="renamed", fetal_beats=[])
    assert (
        fetalzoo.evaluate(tmp_path / "run", renamed, runtime="keras").mean["split"] == "in-sample"
    )
    again = json.loads(cli(*command, "--resume", "--json").stdout)
    assert again["self_training"] == training.self_training


def test_a_worse_model_is_refused_and_can_be_had_without_training_again(tmp_path, caplog):
    ruinous = {"settings": BRIEFLY | {"learning_rate": 3.0}, "init": "fifo_mlp", "out": tmp_path}
    with pytest.raises(fetalzoo.InputError, match=r"is worse.*\n  simulated, F1"):
        fetalzoo.train("fifo_mlp", unlabelled=unlabelled([1]), **ruinous)
    assert not (tmp_path / "manifest.json").exists()
    fetalzoo.train("fifo_mlp", unlabelled=unlabelled([1]), resume=True, max_drop=100, **ruinous)
    assert "Resuming from step 5." in caplog.text and (tmp_path / "manifest.json").exists()


@pytest.mark.parametrize(
    ("name", "init", "message"),
    [
        ("fifo_mlp", None, "Add --init fifo_mlp"),
        ("esn", "esn", "closed form"),
        ("fifo_mlp", "fifo_mlp", "labelled 0.0 of 0.5 minutes"),
    ],
)
def test_what_cannot_be_adapted_says_why(tmp_path, name, init, message):
    noise = fetalzoo.Record("noise", np.random.default_rng(0).normal(size=(15000, 4)), 500)
    with pytest.raises(fetalzoo.InputError, match=message):
        fetalzoo.train(name, unlabelled=noise, init=init, out=tmp_path)
