import hashlib
import json
import threading
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pytest

from data_prep.datasets.labelled import labelled_records
from data_prep.formats.wfdb_files import write_record
from data_prep.simulator import simulate


def test_simulate_writes_labelled_records_that_info_describes(cli, tmp_path):
    arguments = "--count", 2, "--seconds", 5, "--fs", 250, "--leads", 3, "--seed", 7
    assert cli("simulate", "--out", tmp_path, *arguments).exit_code == 0
    first, second = json.loads(cli("info", tmp_path, "--json").stdout)
    assert (first["name"], first["fs"], first["duration_s"]) == ("sim7", 250, 5)
    assert second["simulated"] and len(second["leads"]) == 3
    assert second["labels"]["fetal"]["count"] == len(simulate(8, 5, 250, 3).record.fetal_beats)


def test_simulate_does_not_overwrite_a_real_record(cli, tmp_path):
    header = write_record(replace(simulate(0, 2).record, simulated=False), tmp_path)
    before = header.read_bytes()
    assert cli("simulate", "--out", tmp_path, "--seconds", 1).exit_code == 2
    assert header.read_bytes() == before


def test_info_counts_gaps_across_blocks_and_goes_on_after_a_bad_record(cli, tmp_path):
    signal = np.random.default_rng(0).normal(size=(20000, 2)) * [1, 0]
    signal[14900:15400, 0] = signal[3, 0] = np.nan
    np.save(tmp_path / "r.npy", signal)
    (tmp_path / "r.fqrs").write_bytes(b"\1")
    summary = json.loads(cli("info", tmp_path / "r.npy", "--fs", 250, "--json").stdout)
    assert summary["gaps"] == {"ch1": {"count": 2, "samples": 501, "longest_s": 2}}
    assert summary["flat_leads"] == ["ch2"]
    result = cli("info", tmp_path / "absent.edf", tmp_path / "r.npy", "--fs", 250)
    assert result.exit_code == 2 and "absent.edf does not exist" in result.stderr
    assert "80 s" in result.stdout and "unreadable" in result.stdout


class Mirror(BaseHTTPRequestHandler):
    def do_GET(self):
        server, wanted = self.server, self.headers["Range"]
        server.log.append((self.path.rpartition("/")[2], wanted))
        if self.path not in server.files:
            return self.send_error(404)
        start = int(wanted[len("bytes=") : -1]) if wanted and server.ranges else 0
        body = server.files[self.path][start:]
        self.send_response(206 if start else 200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body[: server.cut_after])

    def log_message(self, *arguments):
        pass


@pytest.fixture
def mirror(tmp_path, monkeypatch, cli):
    monkeypatch.setenv("FETALZOO_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    write_record(replace(simulate(0, 60).record, name="a01"), tmp_path / "site")
    server = HTTPServer(("127.0.0.1", 0), Mirror)
    server.files, server.log, server.ranges, server.cut_after = {}, [], True, None

    def publish(project, files):
        sums = [f"{hashlib.sha256(body).hexdigest()} {name}\n" for name, body in files.items()]
        for name, body in {**files, "SHA256SUMS.txt": "".join(sums).encode()}.items():
            server.files[f"/{project}/1.0.0/{name}"] = body

    files = {f"set-a/{file.name}": file.read_bytes() for file in (tmp_path / "site").iterdir()}
    publish("challenge-2013", {**files, "papers/1.pdf": b"x", "../outside.hea": b"x"})
    parts = [
        f"sub01/snr00dB/sub01_snr00dB_l1_c{n}_{p}.hea" for n in (0, 1) for p in ("mecg", "fecg1")
    ]
    publish("fecgsyndb", dict.fromkeys(parts, b"x"))
    url = f"http://127.0.0.1:{server.server_port}"
    server.download = lambda *arguments: cli("download", *arguments, "--mirror", url)
    server.cache = tmp_path / "cache"
    thread = threading.Thread(target=server.serve_forever, args=(0.01,))
    thread.start()
    yield server
    server.shutdown()
    server.server_close()
    thread.join()


def test_a_download_is_cited_named_kept_and_repaired(mirror, cli):
    assert "fetalzoo download challenge2013" in cli("info", "challenge2013").stderr
    assert "Silva" in mirror.download("challenge2013").stdout
    names = sorted(file.name for file in mirror.cache.rglob("*") if file.is_file())
    assert names == ["a01.dat", "a01.fqrs", "a01.hea"]
    assert labelled_records(["challenge2013"]).names == ["a01"]
    (mirror.cache / "challenge2013/set-a/a01.hea").write_text("spoilt")
    result = json.loads(mirror.download("challenge2013", "--json").stdout)
    assert (result["fetched"], result["kept"]) == (1, 2)


@pytest.mark.parametrize("ranges", [True, False])
def test_a_broken_download_resumes(mirror, cli, ranges):
    mirror.cut_after, mirror.ranges = 2**16, ranges
    result = mirror.download("challenge2013")
    assert result.exit_code == 2 and "carries on" in result.stderr
    assert "incomplete" in cli("info", "challenge2013").stderr
    mirror.cut_after, mirror.log = None, []
    assert mirror.download("challenge2013").exit_code == 0
    held = 3 * 2**16 if ranges else 2**16
    assert [wanted for name, wanted in mirror.log if name == "a01.dat"] == [f"bytes={held}-"]
    assert cli("info", "challenge2013").exit_code == 0


def test_a_wrong_checksum_or_address_leaves_no_file(mirror):
    mirror.files["/challenge-2013/1.0.0/set-a/a01.dat"] = b"something else"
    assert "does not match its checksum" in mirror.download("challenge2013").stderr
    assert not list(mirror.cache.rglob("*a01.dat*"))
    assert "404" in mirror.download("adfecgdb").stderr


def test_fecgsyndb_comes_in_chosen_whole_mixtures(mirror):
    assert "--only" in mirror.download("fecgsyndb").stderr
    assert "No file matches" in mirror.download("fecgsyndb", "--only", "sub99").stderr
    assert mirror.download("fecgsyndb", "--only", "c1_mecg").exit_code == 0
    assert sorted(file.stem for file in mirror.cache.rglob("*.hea")) == [
        "sub01_snr00dB_l1_c1_fecg1",
        "sub01_snr00dB_l1_c1_mecg",
    ]
