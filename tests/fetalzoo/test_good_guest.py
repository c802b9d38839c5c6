"""fetalzoo in someone else's folder and process."""

import os
import subprocess
import sys
import threading
from pathlib import Path

import pytest

import fetalzoo
from export.native_log import silenced

HOME = Path(fetalzoo.__file__).parents[1]


def python(folder, script, text, **variables):
    (folder / script).write_text(text)
    inherited = {key: value for key, value in os.environ.items() if "_LOG_LEVEL" not in key}
    environment = inherited | {"PYTHONPATH": str(HOME), **variables}
    command = [sys.executable, script]
    return subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, text=True, timeout=600
    )


def test_a_script_may_have_the_name_of_one_of_our_packages(tmp_path):
    for name in ("zoo", "data_prep"):
        (tmp_path / f"{name}.py").write_text("print('run by mistake')")
    text = """
print("started")
import sys
sys.modules["resource"] = None  # as on Windows
import fetalzoo
from export.profile import profile
print(len(fetalzoo.detect(fetalzoo.simulate(duration_s=8).record).rates.time_s))
print(profile("stream_cnn", "litert", duration_s=10)["process_bytes"])
"""
    done = python(tmp_path, "export.py", text)
    assert (done.stdout.split(), done.stderr) == (["started", "32", "None"], "")


@pytest.mark.parametrize(
    "text",
    ["import zoo, fetalzoo", "import fetalzoo\nfrom zoo import animals"],
    ids=["before", "after"],
)
def test_a_module_that_clashes_is_named(tmp_path, text):
    (tmp_path / "zoo.py").write_text("animals = 3")
    last_line = python(tmp_path, "main.py", text).stderr.splitlines()[-1]
    assert f"{tmp_path / 'zoo.py'} has the name" in last_line and "my_zoo.py" in last_line


def test_training_and_export_are_quiet_and_leave_the_process_as_it_was(tmp_path):
    text = """
import ctypes, os
opened, load = [], ctypes.CDLL.__getitem__
ctypes.CDLL.__getitem__ = lambda self, name: (opened.append(name), load(self, name))[1]
import fetalzoo
settings = {"steps": 2, "shuffle_examples": 64, "validation_share": 0}
records = [fetalzoo.simulate(duration_s=5).record]
model = fetalzoo.train("fifo_mlp", records, out="run", settings=settings)
fetalzoo.detect(records[0], model=model)
batches = iter(fetalzoo.dataset("fifo_mlp", settings=settings))
next(batches)  # and its threads are still at work when Python ends
print("mallopt" in opened, "TF_CPP_MIN_LOG_LEVEL" in os.environ)
"""
    # oneDNN announces itself, and is on by default on some processors only.
    done = python(tmp_path, "main.py", text, TF_ENABLE_ONEDNN_OPTS="1")
    assert (done.stdout, done.returncode) == ("False False\n", 0), done.stderr
    assert all(line.startswith("fifo_mlp: ") for line in done.stderr.splitlines() if line), (
        done.stderr
    )


def test_another_keras_backend_gets_a_clear_error(tmp_path):
    done = python(
        tmp_path, "main.py", "import fetalzoo\nfetalzoo.dataset('fifo_mlp')", KERAS_BACKEND="jax"
    )
    assert "InputError: Keras is set to the jax backend" in done.stderr


def test_other_threads_lines_are_passed_on_and_chatter_is_not(capfd):
    with silenced():
        os.write(2, b"INFO: Created TensorFlow Lite XNNPACK delegate for CPU.\n")
        other = threading.Thread(target=os.write, args=(2, b"the user's own line\n"))
        other.start()
        other.join()
    assert capfd.readouterr().err == "the user's own line\n"
