import json
import os
import signal
import subprocess
import sys
import time

import pytest

import fetalzoo
from data_prep.formats.wfdb_files import write_record


@pytest.fixture(scope="module")
def cohort(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cohort")
    for seed in range(4):
        write_record(fetalzoo.simulate(seed, duration_s=10, fs=250).record, folder)
    (folder / "broken.edf").write_text("not a recording")
    return folder


@pytest.fixture(scope="module")
def scheduler(tmp_path_factory):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        local_directory=str(tmp_path_factory.mktemp("dask")),
    ) as cluster:
        yield cluster


def results(cli, cohort, out, *options):
    run = cli("run", cohort.name, "--out", out, *options)
    scores = cli("evaluate", "stream_cnn", cohort.name, "--json", *options)
    assert run.exit_code == scores.exit_code == 2
    assert "1 of 5 records failed" in run.stderr
    assert json.loads(scores.stdout)["mean"]["f1"] > 70
    return {path.name: path.read_bytes() for path in out.iterdir()}, json.loads(scores.stdout)


def test_processes_give_the_serial_results(cli, cohort, tmp_path, monkeypatch):
    monkeypatch.chdir(cohort.parent)
    serial = results(cli, cohort, tmp_path / "serial")
    assert len(serial[0]) == 16
    assert results(cli, cohort, tmp_path / "jobs", "--jobs", 2) == serial


def test_a_dask_cluster_gives_the_serial_results(cli, cohort, scheduler, tmp_path, monkeypatch):
    monkeypatch.chdir(cohort.parent)  # not the workers' folder
    address = scheduler.scheduler_address
    serial = results(cli, cohort, tmp_path / "serial")
    assert results(cli, cohort, tmp_path / "dask", "--scheduler", address) == serial
    assert scheduler.scheduler.n_tasks == 5 + 4


def test_ctrl_c_ends_the_workers_and_leaves_no_part_of_a_file(tmp_path):
    record = fetalzoo.simulate(0, duration_s=300).record
    for name in "abcdef":
        write_record(record, tmp_path / "in" / name)
    out = tmp_path / "out"
    arguments = ["run", tmp_path / "in", "--out", out, "--waveform", "--jobs", "2"]
    process = subprocess.Popen(
        [sys.executable, "-m", "fetalzoo", *arguments],
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while process.poll() is None and not any(out.glob(".*.cancelled.*")):
        time.sleep(0.01)
    os.killpg(process.pid, signal.SIGINT)  # as a terminal does
    assert process.communicate()[1] == "Interrupted.\n"
    assert process.returncode == 130
    assert not list(out.glob(".*"))
    finished = len(list(out.glob("*.run.json")))
    assert finished < 6 and len(list(out.iterdir())) == 6 * finished
