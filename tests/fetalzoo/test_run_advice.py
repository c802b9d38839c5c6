import json

import numpy as np
import pytest

from data_prep.simulator import SCENARIOS, simulate

SIGNAL = simulate(1, 20, 250, scenario=SCENARIOS["clean"]).record.signal


def save(path, signal, heading=""):
    np.savetxt(path, signal, "%.2f", ",", header=heading, comments="")
    return path


def test_run_says_what_it_left_out_of_a_file_or_a_stream(cli, tmp_path):
    path = save(tmp_path / "a.csv", SIGNAL, "Direct,a,b,c")
    path.write_text(path.read_text() + "1,2")
    result = cli("run", path, "--fs", 250, "--out", tmp_path / "out", "--json")
    (outcome,) = json.loads(result.stdout)
    assert (outcome["leads"], outcome["ignored_leads"]) == (["a", "b", "c"], ["Direct"])
    assert outcome["warnings"] == ["The last row, line 5002, is incomplete and is left out."]
    for said in (result, cli("run", "-", "--fs", 250, input=path.read_text())):
        assert "Used a, b, c, and left out Direct" in said.stderr
    chosen = cli("run", path, "--fs", 250, "--leads", "a,b", "--out", tmp_path / "out")
    assert "left out Direct" not in chosen.stderr


@pytest.mark.parametrize("live", [False, True])
def test_a_record_without_a_rate_is_described(cli, tmp_path, live):
    signal = simulate(1, 20, 250, scenario=SCENARIOS["no-fetus"]).record.signal * [1, 1, 1, 0]
    path = save(tmp_path / "a.csv", signal)
    place = ["-"] if live else [path, "--out", tmp_path / "out"]
    said = cli("run", *place, "--fs", 250, input=path.read_text()).stderr
    assert "Read 20 s of ch1, ch2, ch3, ch4 at 250 Hz (from --fs)" in said
    assert "ch4 never varied" in said and "sampling rate is wrong" not in said


def test_an_odd_maternal_rate_points_to_the_sampling_rate(cli, tmp_path):
    path = save(tmp_path / "a.csv", SIGNAL)
    for fs, warned in ((125, True), (250, False)):
        said = cli("run", path, "--fs", fs, "--out", tmp_path / "out").stderr
        assert ("sampling rate is wrong, and really higher" in said) == warned


def test_join_reads_one_file_for_each_lead_as_one_recording(cli, tmp_path):
    (folder := tmp_path / "ward").mkdir()
    files = [save(folder / f"lead{n}.txt", lead) for n, lead in enumerate(SIGNAL.T)]
    out = ("--fs", 250, "--out", tmp_path / "out")
    assert "add --join" in cli("run", folder, *out).stderr
    cli("run", save(tmp_path / "whole.csv", SIGNAL), *out)
    for given in ([folder], files):
        assert cli("run", *given, "--join", *out).exit_code == 0
        beats = [(tmp_path / "out" / f"{stem}.beats.csv").read_text() for stem in ("ward", "whole")]
        assert beats[0] == beats[1]
    assert (
        len(json.loads(cli("info", folder, "--join", "--fs", 250, "--json").stdout)["leads"]) == 4
    )
    assert "folder of their own" in cli("run", *files[:2], "--join", *out).stderr
