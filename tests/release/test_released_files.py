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
    """Another CPU may round a few of the network's inputs the other way, and tip a doubtful beat.

    The limits allow for noise of one part in a million on every sample.
    """
    now = columns(detection)
    then = {key: EXPECTED[f"{group}/{key}"] for key in now}
    for key in ("maternal_time_s", "time_s"):
        old, new = match_beats(then[key], now[key], 0.0005)
        assert abs(len(now[key]) - len(then[key])) <= 2, f"{group}: number of {key}"
        assert len(old) >= 0.9 * len(then[key]) - 2, f"{group}: {key}"
    moved = np.abs(then["confidence"][old] - now["confidence"][new]) > 0.002
    assert moved.sum() <= len(moved) / 2 + 1, f"{group}: confidence"
    for key, tolerance in (("fhr_bpm", 0.5), ("mhr_bpm", 0.5), ("quality", 0.05)):
        differ = ~np.isclose(now[key], then[key], atol=tolerance, equal_nan=True)
        assert differ.sum() <= 0.03 * len(differ) + 2, f"{group}: {key}"


@pytest.mark.parametrize("name", MODELS)
def test_shipped_model_gives_the_released_beats_and_rates(name):
    assert len(EXPECTED[f"{name}/hard/time_s"]) > 50
    model = fetalzoo.load(name)
    # Where it finds no fetus esn guesses, and the last digit of its input changes the guess.
    for record in ["hard"] if name == "esn" else ["hard", "weak", "alone"]:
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
