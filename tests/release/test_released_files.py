"""What the release wrote still opens, and released models still give the release's beats.

A failure here means that a number which decides a released model's output has changed. Give a new
model a constant or setting of its own, and leave the fixtures as they are.
"""

import csv
import json
import logging
import shutil

import numpy as np
import pytest
from freeze import FIXTURES, MODELS, UNFINISHED, columns, network_outputs, simulated

import fetalzoo
from zoo.scoring import match_beats

EXPECTED = dict(np.load(FIXTURES / "expected.npz"))
CLEAN = FIXTURES / "records" / "clean.hea"
FILES = sorted(path.name for path in FIXTURES.glob("models/*.tflite"))
SCENARIOS = sorted({key.split("/")[1] for key in EXPECTED if key.startswith("simulate/")})


def assert_as_released(detection, group):
    """Another CPU may round one of the network's inputs the other way, which moves the confidence
    and time of the beats near it a little. A changed constant moves most of them, or adds a beat.
    """
    now = columns(detection)
    then = {key: EXPECTED[f"{group}/{key}"] for key in now}
    for key, typical, most in (
        ("time_s", 1e-6, 0.002),
        ("maternal_time_s", 1e-6, 0.002),
        ("confidence", 1e-5, 0.1),
        ("quality", 1e-3, 0.05),
        ("fhr_bpm", 1e-3, 1.0),
        ("mhr_bpm", 1e-3, 1.0),
    ):
        assert now[key].shape == then[key].shape, f"{group}: the number of {key} has changed"
        np.testing.assert_allclose(now[key], then[key], rtol=0, atol=most, err_msg=key)
        change = np.abs(now[key] - then[key])[np.isfinite(then[key])]
        assert np.sum(change > typical) <= max(len(change) / 2, 2), f"{group}: {key} has moved"


@pytest.mark.parametrize("name", MODELS)
def test_shipped_model_gives_the_released_beats_and_rates(name):
    assert len(EXPECTED[f"{name}/hard/time_s"]) > 50
    model = fetalzoo.load(name)
    for record in ("hard", "weak", "alone"):
        detection = fetalzoo.detect(FIXTURES / "records" / record, model=model)
        assert_as_released(detection, f"{name}/{record}")


@pytest.mark.parametrize("file", FILES)
def test_released_file_gives_the_released_beats_and_rates(file):
    assert len(EXPECTED[f"{file}/time_s"]) > 10
    assert_as_released(fetalzoo.detect(CLEAN, model=FIXTURES / "models" / file), file)


@pytest.mark.parametrize("name", MODELS)
def test_released_folder_holds_the_same_network(name):
    outputs = network_outputs(FIXTURES / "models" / name)
    np.testing.assert_allclose(outputs, EXPECTED[f"network/{name}/outputs"], atol=1e-3)


def test_released_folder_exports_as_it_did(tmp_path):
    report = fetalzoo.export(FIXTURES / "models/stream_cnn", tmp_path / "m.tflite", max_drop=100)
    now, then = fetalzoo.detect(CLEAN, model=report.path), EXPECTED["stream_cnn.tflite/time_s"]
    assert len(match_beats(then, now.time_s, 0.004)[0]) == len(then) == len(now.time_s)


def test_released_manifest_still_knows_its_training_records(tmp_path):
    from dataclasses import replace

    renamed = replace(fetalzoo.read(CLEAN), name="renamed")
    evaluation = fetalzoo.evaluate(FIXTURES / "models/stream_cnn.tflite", [renamed])
    assert evaluation.mean["split"] == "in-sample"


def test_training_that_the_release_left_unfinished_resumes(tmp_path, caplog):
    out = shutil.copytree(FIXTURES / "unfinished", tmp_path / "run")
    with caplog.at_level(logging.INFO):
        model = fetalzoo.train("fifo_mlp", CLEAN, out=out, settings=UNFINISHED, resume=True)
    assert "step 10" in caplog.text
    assert model.manifest.training.steps == 20


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_a_seed_simulates_the_same_record(scenario):
    now, signal = simulated(scenario), EXPECTED[f"simulate/{scenario}/signal"]
    np.testing.assert_array_equal(now["beats"], EXPECTED[f"simulate/{scenario}/beats"])
    assert np.quantile(np.abs(now["signal"] - signal), 0.95) < 1e-3 * signal.std()


def test_released_results_resume_and_keep_their_form(cli, tmp_path):
    out = shutil.copytree(FIXTURES / "results", tmp_path / "out")
    released = json.loads((out / "clean.run.json").read_text())
    command = ["run", CLEAN, "--model", "stream_cnn", "--out", out, "--json"]
    for options in (["--resume"], []):
        result = cli(*command, *options)
        assert result.exit_code == 0, result.output
        (outcome,) = json.loads(result.stdout)
        # A version that writes more than the release did has to make the results again.
        assert outcome["status"] in ("skipped", "done")
        assert {"record", "stem", "files", "notes"} <= set(outcome)
        assert set(released) <= set(json.loads((out / "clean.run.json").read_text()))
        assert set(released["summary"]) <= set(outcome["summary"])
        assert outcome["summary"]["beats"] == released["summary"]["beats"]
        for table in ("clean.beats.csv", "clean.fhr.csv"):
            then, now = (read_table(folder / table) for folder in (FIXTURES / "results", out))
            assert list(now)[: len(then)] == list(then)
            for column in then:
                np.testing.assert_allclose(now[column], then[column], rtol=0.01, atol=0.05)


def test_released_annotations_are_read_but_never_taken_for_labels(tmp_path):
    for file in (CLEAN, CLEAN.with_suffix(".dat"), FIXTURES / "results/clean.fqrs"):
        shutil.copy(file, tmp_path)
    assert fetalzoo.read(tmp_path / "clean").fetal_beats is None
    named = fetalzoo.read(CLEAN, labels=FIXTURES / "results/clean.fqrs").fetal_beats
    assert named.tolist() == read_table(FIXTURES / "results/clean.beats.csv")["sample"]


def read_table(path):
    rows = list(csv.DictReader(path.read_text().splitlines()))
    return {column: [float(row[column] or "nan") for row in rows] for column in rows[0]}
