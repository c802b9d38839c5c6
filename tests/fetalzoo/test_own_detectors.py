"""Scoring a function or beat files, and labels that fetalzoo wrote."""

import json
from dataclasses import replace

import numpy as np
import pytest
from toy_zoo import clean_records

import fetalzoo
from data_prep.formats.wfdb_files import write_beats, write_record


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    folder = tmp_path_factory.mktemp("data")
    for record in clean_records([1, 2, 3], 12):
        write_record(record, folder)
    return folder


def test_a_function_and_runs_files_score_as_the_model_does(cli, data, tmp_path):
    assert cli("run", data, "--model", "stream_cnn", "--out", tmp_path).exit_code == 0
    model = fetalzoo.load("stream_cnn")
    ours = fetalzoo.evaluate(model, data).to_dataframe()
    function = fetalzoo.evaluate(lambda signal, fs: model.detect(signal, fs).time_s, data)
    files = json.loads(cli("evaluate", "--beats", tmp_path, data, "--json").stdout)
    assert ours["tp"].min() > 15
    for key in ("record", "tp", "fp", "fn"):
        assert list(ours[key]) == list(function.to_dataframe()[key])
        assert list(ours[key]) == [row[key] for row in files["records"]]
    assert function.mean["split"] == files["mean"]["split"] == "unknown"
    assert function.mean["rate_error_bpm"] < 2
    assert "function" in function.plot().axes[0].get_title()


def test_silence_and_a_poor_detector_count_and_a_missing_file_is_an_error(cli, data, tmp_path):
    beats = fetalzoo.read(data / "sim2").fetal_beats
    (tmp_path / "sim1.txt").write_text("time_s\n")
    write_beats(tmp_path / "sim2.atr", beats[::2], 500, detected=False)
    result = cli("evaluate", "--beats", tmp_path, data, "--json")
    scored = json.loads(result.stdout)
    assert [row["se"] for row in scored["records"]] == [0, pytest.approx(50, abs=3)]
    assert result.exit_code == 2 and "like sim3.txt" in scored["failed"]["sim3"]
    np.savetxt(tmp_path / "sim2.csv", beats / 500)
    assert "several beat files" in fetalzoo.evaluate(data=data, beats=tmp_path).failed["sim2"]
    (tmp_path / "sim3.txt").write_text("0.5\n4.5\n8.5\n11.5\n")  # no heart is so slow
    assert fetalzoo.evaluate(data=data / "sim3", beats=tmp_path).mean["se"] < 20


def test_the_reference_labels_are_not_taken_for_detections(cli, data):
    result = cli("evaluate", "--beats", data, data)
    assert result.exit_code == 2 and "other than reference labels" in result.stderr


@pytest.mark.parametrize("labels", ["sim1.fqrs", "sim1.beats.csv"])
def test_labels_that_run_wrote_are_called_model_labelled(cli, data, tmp_path, labels):
    cli("run", data / "sim1", "--model", "fifo_mlp", "--out", tmp_path)
    arguments = ("evaluate", "stream_cnn", data / "sim1")
    assert "fetalzoo itself wrote" in cli(*arguments, "--labels", tmp_path / labels).stdout
    assert "fetalzoo itself wrote" not in cli(*arguments).stdout
    record = fetalzoo.read(data / "sim1", labels=tmp_path / labels)
    assert fetalzoo.evaluate("stream_cnn", record).mean["model_labelled"]


def test_a_models_own_beats_are_known_without_a_mark(caplog):
    (record,) = clean_records([1])
    relabelled = replace(record, fetal_beats=fetalzoo.detect(record, model="stream_cnn").sample)
    scores = fetalzoo.evaluate("stream_cnn", [record, relabelled]).to_dataframe()
    assert list(scores["model_labelled"]) == [False, True]
    assert list(scores["record"]) == ["sim1", "sim1#2"]
    assert "labels of 1 of 2 records" in caplog.text


def test_public_records_read_by_other_means_are_known_as_in_sample(real_data):
    import edfio
    import wfdb

    path = str(real_data / "challenge2013/set-a/a01")
    signal = wfdb.rdrecord(path).p_signal
    assert np.isnan(signal).any()
    a01 = fetalzoo.Record("mine", signal, 1000, fetal_beats=wfdb.rdann(path, "fqrs").sample)
    leads = edfio.read_edf(real_data / "adfecgdb/r01.edf").signals[1:]
    cut = np.transpose([lead.data[:20_000] for lead in leads])
    r01 = fetalzoo.Record("hers", cut, 1000, fetal_beats=[500, 1000])
    scores = fetalzoo.evaluate("stream_cnn", [a01, r01]).records
    assert [score.split for score in scores] == ["in-sample"] * 2
