import csv
import json
import os
import resource
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import wfdb

import fetalzoo
from data_prep.formats.wfdb_files import write_record
from fetalzoo.running import extras
from fetalzoo.running.stems import distinct_stems
from zoo.registry import PRETRAINED
from zoo.scoring import score_beats

PROGRAM = [sys.executable, "-m", "fetalzoo"]


def simulated(seed):
    return fetalzoo.simulate(seed, duration_s=15, fs=500, scenario="clean").record


@pytest.fixture
def header(tmp_path):
    return write_record(simulated(1), tmp_path / "in")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def table(path):
    return np.genfromtxt(path, delimiter=",", names=True)


def test_the_three_results_agree_with_each_other_and_the_labels(cli, header, tmp_path):
    out = tmp_path / "out"
    (outcome,) = json.loads(cli("run", header, "--out", out, "--json").stdout)
    assert set(contents(out)) == {"sim1.beats.csv", "sim1.fhr.csv", "sim1.fqrs", "sim1.run.json"}
    assert set(outcome["files"]) == set(map(str, out.iterdir()))
    beats, rates = table(out / "sim1.beats.csv"), table(out / "sim1.fhr.csv")
    assert beats.dtype.names == ("time_s", "sample", "confidence")
    assert rates.dtype.names == ("time_s", "fhr_bpm", "mhr_bpm", "quality")
    reference_s = simulated(1).fetal_beats / 500
    assert score_beats(reference_s, beats["time_s"]).f1 > 90
    np.testing.assert_allclose(beats["sample"], beats["time_s"] * 500, atol=0.55)
    np.testing.assert_array_equal(wfdb.rdann(str(out / "sim1"), "fqrs").sample, beats["sample"])
    np.testing.assert_array_equal(rates["time_s"], np.arange(60) / 4)
    assert (out / "sim1.fhr.csv").read_text().splitlines()[1].startswith("0.00,,,")
    true_bpm = 60 / np.diff(reference_s).mean()
    assert outcome["summary"]["mean_fhr_bpm"] == pytest.approx(true_bpm, abs=3)


def test_run_imports_no_heavy_library(header, tmp_path):
    command = [sys.executable, "-X", "importtime", *PROGRAM[1:], "run", header, "--out", tmp_path]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    imported = {line.split("|")[-1].strip().split(".")[0] for line in log.splitlines()}
    assert "ai_edge_litert" in imported
    assert not imported & {"tensorflow", "keras", "scipy", "pandas", "matplotlib", "distributed"}


def test_bad_records_stop_no_other_and_set_the_status(cli, header, tmp_path):
    np.save(tmp_path / "flat.npy", np.zeros((5000, 2)))
    np.save(tmp_path / "brief.npy", simulated(1).signal[:500])
    (tmp_path / "empty").mkdir()
    bad = [tmp_path / name for name in ("empty", "absent.edf", "flat.npy", "brief.npy")]
    result = cli("run", *bad, header, "--fs", 500, "--out", tmp_path / "out", "--json")
    assert result.exit_code == 2
    assert [outcome["status"] for outcome in json.loads(result.stdout)] == ["failed"] * 4 + ["done"]
    for words in ("no recording in", "does not exist", "is flat", "too short", "4 of 5"):
        assert words in result.stderr
    assert all(name.startswith("sim1.") for name in contents(tmp_path / "out"))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["run", "x.edf"], "--out DIR"),
        (["run", "x.edf", "--out", "o", "--model", "nonesuch"], "stream_cnn"),
        (["run", "x.edf", "--out", "o", "--fs", "nan"], "not a sampling rate"),
        (["run", "x.edf", "--out", "o", "--jobs", 2, "--scheduler", "x"], "not both"),
        (["run", "-"], "--fs HZ"),
        (["run", "-", "--fs", 500, "--plot"], "Leave out --plot"),
        (["walk"], "Choose from"),
    ],
)
def test_mistakes_exit_2_with_the_fix(cli, arguments, words):
    result = cli(*arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert words in result.stderr


def test_reference_labels_are_never_overwritten(cli, header, tmp_path):
    before = contents(header.parent)
    namesake = write_record(simulated(1), tmp_path / "elsewhere")
    for record in (header, namesake):
        result = cli("run", record, "--out", header.parent)
        assert result.exit_code == 2 and "reference labels" in result.stderr
    assert contents(header.parent) == before


def test_another_record_of_the_batch_is_never_overwritten(cli, tmp_path):
    for name in ("a.csv", "a.cancelled.csv"):
        np.savetxt(tmp_path / name, simulated(1).signal[:2000], "%.2f", ",")
    before = contents(tmp_path)
    result = cli("run", *sorted(tmp_path.iterdir()), "--fs", 500, "--out", tmp_path, "--waveform")
    assert "a.cancelled.csv is an input" in result.stderr
    assert contents(tmp_path).items() >= before.items()


def test_records_that_share_a_stem_keep_their_own_results(cli, tmp_path):
    for seed, folder in enumerate("xy"):
        (tmp_path / folder).mkdir()
        np.save(tmp_path / folder / "rec.npy", simulated(seed).signal)
    x, y, out = tmp_path / "x", tmp_path / "y", tmp_path / "out"
    assert cli("run", x, y, x / "rec.npy", "--fs", 500, "--out", out).exit_code == 0
    assert len(contents(out)) == 8
    assert contents(out)["x_rec.beats.csv"] != contents(out)["y_rec.beats.csv"]
    assert cli("run", x, "--fs", 500, "--out", out).exit_code == 0
    assert "another record" in cli("run", y, "--fs", 500, "--out", out).stderr


def test_stems_differ_whatever_the_names():
    paths = ["/d/a/r.edf", "/d/a/r.csv", "/d/b/R.edf", "/d/b_R.edf", "/d/s.edf"]
    stems = distinct_stems([Path(path) for path in paths])
    assert stems == ["a_r_edf", "a_r_csv", "b_R_2", "b_R", "s"]


def test_resume_skips_only_what_is_unchanged(cli, header, tmp_path):
    out, model = tmp_path / "out", tmp_path / "m.tflite"
    shutil.copy(PRETRAINED / "stream_cnn/model.tflite", model)

    def status(*options):
        result = cli("run", header, "--model", model, "--out", out, "--json", *options)
        return json.loads(result.stdout)[0]["status"]

    assert [status("--resume"), status("--resume"), status()] == ["done", "skipped", "done"]
    signal_file = header.with_suffix(".dat")
    for change in (
        lambda: (out / "sim1.fhr.csv").write_text("edited"),
        lambda: (out / "sim1.fqrs").unlink(),
        lambda: (out / "sim1.run.json").write_text("[1"),
        lambda: model.write_bytes(model.read_bytes() + bytes(16)),
        lambda: signal_file.write_bytes(b"\1\0" + signal_file.read_bytes()[2:]),
    ):
        change()
        assert [status("--resume"), status("--resume")] == ["done", "skipped"]
    assert status("--resume", "--waveform") == "done"
    assert status("--resume", "--leads", "1,2") == "done"


def test_waveform_files_equal_the_api_and_formulas_stay_text(cli, tmp_path):
    path = tmp_path / "$x_{$.csv"
    np.savetxt(path, simulated(1).signal, "%.2f", ",", header="=1+a,@b,$c_{$,d", comments="")
    out = tmp_path / "out"
    assert cli("run", path, "--fs", 500, "--out", out, "--waveform", "--plot").exit_code == 0
    expected = fetalzoo.waveform(path, 500)
    for kind, values in (("cancelled", expected.cancelled), ("average", expected.average.signal)):
        names, *rows = csv.reader((out / f"{path.stem}.{kind}.csv").read_text().splitlines())
        assert names == ["time_s", "'=1+a", "'@b", "$c_{$", "d"]
        np.testing.assert_allclose(np.array(rows, float)[:, 1:], values, rtol=1e-4, atol=1e-4)
    assert (out / f"{path.stem}.png").read_bytes().startswith(b"\x89PNG")


def test_ctrl_c_leaves_the_earlier_results_whole(cli, header, tmp_path, monkeypatch):
    out = tmp_path / "out"
    cli("run", header, "--out", out, "--leads", "1")
    before = contents(out)
    monkeypatch.setattr(extras, "write_page", lambda *_, **__: signal.raise_signal(signal.SIGINT))
    assert cli("run", header, "--out", out, "--waveform", "--report").exit_code == 130
    assert contents(out) == before


def test_no_room_to_write_leaves_nothing(header, tmp_path):
    def allow_small_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))

    command = [*PROGRAM, "run", header, "--out", tmp_path / "out", "--waveform"]
    result = subprocess.run(command, capture_output=True, text=True, preexec_fn=allow_small_files)
    assert result.returncode == 2
    assert "Free some space" in result.stderr and "Traceback" not in result.stderr
    assert contents(tmp_path / "out") == {}


def test_live_lines_come_before_the_input_ends_and_equal_the_whole_run():
    samples = simulated(1).signal.round(2)
    rows = [",".join(map(str, row)) + "\n" for row in samples]
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONUNBUFFERED"}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "env": environment}
    with subprocess.Popen([*PROGRAM, "run", "-", "--fs", "500"], **pipes) as process:
        process.stdin.writelines(rows[:4000])
        process.stdin.flush()
        lines = [process.stdout.readline()]
        process.stdin.writelines(rows[4000:])
        process.stdin.close()
        lines += process.stdout.readlines()
    assert process.returncode == 0
    events = [json.loads(line) for line in lines]
    whole = fetalzoo.detect(samples, 500)
    assert len(whole.sample) > 20
    assert [event["sample"] for event in events if event["type"] == "beat"] == list(whole.sample)
    rates = np.array([event["fhr_bpm"] for event in events if event["type"] == "rate"], float)
    assert np.isfinite(rates).mean() > 0.7
    np.testing.assert_allclose(rates, whole.rates.fhr_bpm, atol=0.06)


@pytest.mark.parametrize(
    ("rows", "words"),
    [("1 2\n3 5\n" * 50, "ended"), ("1 2\n" * 2000, "flat")],
    ids=["brief", "flat"],
)
def test_useless_live_input_is_named(cli, rows, words):
    result = cli("run", "-", "--fs", 500, input=rows)
    assert result.exit_code == 2 and words in result.stderr


def test_a_model_of_the_mother_writes_her_beats(cli, header, tmp_path):
    settings = {"target": "maternal", "steps": 300, "shuffle_examples": 4096}
    fetalzoo.train("fifo_mlp", [simulated(2), simulated(3)], out=tmp_path / "m", settings=settings)
    fetalzoo.export(tmp_path / "m", model := tmp_path / "mother.tflite", max_drop=100)
    assert cli("run", header, "--model", model, "--out", tmp_path / "out").exit_code == 0
    found = table(tmp_path / "out" / "sim1.maternal.csv")
    assert score_beats(simulated(1).maternal_beats / 500, found["time_s"]).f1 > 80
    assert len(table(tmp_path / "out" / "sim1.beats.csv")) == 0
