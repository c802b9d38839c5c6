import json

import pytest
from toy_zoo import clean_records

from data_prep.formats.wfdb_files import write_record
from zoo import registry
from zoo.manifest import Manifest

pytest_plugins = ["toy_zoo"]

pytestmark = pytest.mark.usefixtures("toy_zoo")


def test_models_says_what_each_needs(cli):
    models = {model["name"]: model for model in json.loads(cli("models", "--json").stdout)}
    assert list(models) == registry.names()
    assert (models["toy"]["whole_record"], models["toy"]["latency_s"]) == (True, 60)
    assert models["stream_cnn"]["whole_record"] is False
    assert "window=32" in cli("models").stdout


def test_every_setting_has_a_meaning(cli):
    for model in json.loads(cli("models", "--json").stdout):
        unexplained = [name for name in model["settings"] if not model["meanings"][name]]
        assert not unexplained, model["name"]
    lines = [" ".join(line.split()) for line in cli("models", "toy").stdout.splitlines()]
    assert "window=32 The samples in a window, at 250 Hz." in lines
    assert "filters=8 The channels of the convolution." in lines
    assert "stream_cnn:" not in lines


def test_train_export_and_profile(cli, tmp_path):
    paths = [write_record(record, tmp_path / "data") for record in clean_records([10, 11, 12])]
    run, file = tmp_path / "run", tmp_path / "toy.tflite"
    done = cli("train", "toy", "--data", *paths, "--out", run, "--quick", "--set", "window=48")
    assert "on 2 records, with 1 more for validation" in done.stdout
    assert "300/300" in done.stderr
    assert Manifest.read(run).settings["view"]["window"] == 48

    exported = json.loads(cli("export", run, "--out", file, "--json").stdout)
    assert exported["drop"] <= exported["max_drop"]
    assert min(exported["float_f1"], exported["exported_f1"]) > 50
    assert f"{exported['model_bytes']:,} bytes" in cli("export", run, "--out", file).stdout
    refused = cli("export", run, "--out", tmp_path / "no.tflite", "--max-drop", "-50")
    assert (refused.exit_code, "past the limit" in refused.stderr) == (2, True)

    figures = json.loads(cli("profile", file, "--duration", 5, "--json").stdout)
    assert figures["model_bytes"] == file.stat().st_size
    assert "real_time_factor" in cli("profile", file, "--duration", 5).stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["train", "nope", "--out", "run"], "The zoo has"),
        (["train", "toy", "a01", "--out", "run"], "after --data"),
        (["train", "toy", "--fs", "500", "--out", "run"], "how to read --data"),
        (["train", "toy", "--set", "steps=many", "--out", "run"], "whole number"),
        (["train", "toy", "--set", "optimizer=eve", "--out", "run"], "no optimizer named 'eve'"),
        (["train", "toy", "--set", "filters=0", "--out", "run"], "make no toy network"),
        (["export", "missing", "--out", "m.tflite"], "no model, folder or file"),
        (["profile", "missing.tflite"], "no model, folder or file"),
    ],
)
def test_a_mistake_exits_2(cli, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    done = cli(*arguments)
    assert done.exit_code == 2
    assert message in done.stderr


def test_the_next_step_names_the_trained_folder_and_not_the_shipped_weights(
    cli, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    small = ("--set", "units=10", "--set", "rate_hz=250", "--quick")
    assert "fetalzoo export ./esn " in cli("train", "esn", *small, "--out", "esn").stdout
