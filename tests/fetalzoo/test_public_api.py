import pkgutil
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import fetalzoo
from data_prep.formats.wfdb_files import write_record
from fetalzoo.cli import program

DOCS = Path(__file__).parents[2] / "docs"


def test_import_alone_loads_no_library():
    check = "import sys, fetalzoo; sys.exit('numpy' in sys.modules)"
    subprocess.run([sys.executable, "-c", check], check=True)


def test_no_submodule_shadows_a_public_name():
    assert not {module.name for module in pkgutil.iter_modules(fetalzoo.__path__)} & {
        *dir(fetalzoo)
    }
    assert all(callable(getattr(fetalzoo, name)) for name in fetalzoo.__all__)


def test_the_docs_list_the_public_names_and_every_command():
    cells = re.findall(r"^\| (`.*?) \|", (DOCS / "api.md").read_text().split("\n## ")[1], re.M)
    listed = re.findall(r"`(\w+)[(`]", " ".join(cells))
    assert sorted(listed) == sorted(fetalzoo.__all__)
    commands = (DOCS / "commands.md").read_text()
    assert all(f"`fetalzoo {name}" in commands for name in program.list_commands(None))


def test_file_record_array_and_stream_give_the_same_beats(tmp_path):
    header = write_record(fetalzoo.simulate(2, duration_s=10, scenario="clean").record, tmp_path)
    record = fetalzoo.read(header)
    monitor = fetalzoo.load("stream_cnn_v2").stream(fs=record.fs)
    updates = [*map(monitor.push, np.array_split(record.signal, 37)), monitor.flush()]
    streamed = np.concatenate([update.sample for update in updates])
    assert len(streamed) > 10
    for source in ((header,), (str(header),), (record,), (record.signal, 1000)):
        np.testing.assert_array_equal(fetalzoo.detect(*source).sample, streamed)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: fetalzoo.detect(np.zeros((5000, 4))), "fs=1000"),
        (lambda: fetalzoo.detect(np.zeros((5000, 4)), 1000, leads=[1]), "slice its columns"),
        (lambda: fetalzoo.simulate(scenario="twins"), "typical"),
        (lambda: fetalzoo.train("esn", out="unused", fs=250), "`data`, which is not given"),
        (lambda: fetalzoo.evaluate("stream_cnn", []), "No records"),
    ],
)
def test_mistakes_name_the_fix(call, words):
    with pytest.raises(fetalzoo.InputError, match=words):
        call()


def test_training_takes_the_rate_the_leads_and_the_labels_of_a_bare_table(tmp_path):
    record = fetalzoo.simulate(2, duration_s=20, fs=250, scenario="clean").record
    np.savetxt(table := tmp_path / "bare.csv", record.signal, delimiter=",")
    np.savetxt(labels := tmp_path / "beats.txt", record.fetal_beats, "%d")
    reading = {"data": table, "fs": 250, "leads": [1, 2], "labels": labels}
    small = {"units": 30, "rate_hz": 250}
    model = fetalzoo.train("esn", out=tmp_path / "esn", settings=small, **reading)
    assert model.manifest.training.records == ["bare"]
    exported = fetalzoo.export(model, tmp_path / "esn.tflite", **reading)
    assert exported.comparison.exported_f1 > 80
