"""A program written against the release keeps working."""

import json
import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
from freeze import FIXTURES, HERE, MODELS, interface

import fetalzoo
from zoo import registry
from zoo.scoring import score_beats

RELEASED = json.loads((FIXTURES / "interface.json").read_text())
CLEAN = FIXTURES / "records" / "clean.hea"


@pytest.fixture(scope="module")
def today():
    return interface()


@pytest.mark.parametrize("command", RELEASED["commands"])
def test_every_option_and_choice_remains(today, command):
    for option, choices in RELEASED["commands"][command].items():
        now = today["commands"][command][option]
        assert not now or set(choices) <= set(now), option


@pytest.mark.parametrize("function", RELEASED["functions"])
def test_every_argument_keeps_its_name_and_place(today, function):
    now = today["functions"][function]
    for place, (argument, kind) in enumerate(RELEASED["functions"][function].items()):
        assert argument in now
        if kind != "KEYWORD_ONLY":
            assert list(now.items())[place] == (argument, kind)


@pytest.mark.parametrize("name", MODELS)
def test_every_setting_can_still_be_set(today, name):
    assert set(RELEASED["settings"][name]) <= set(today["settings"][name])
    assert registry.get(name, RELEASED["settings"][name]).name == name


def test_python_program(tmp_path):
    program = [HERE / "programs" / "public_api.py", CLEAN, FIXTURES / "models" / "fifo_mlp"]
    path = os.pathsep.join([str(HERE.parents[1]), os.environ.get("PYTHONPATH", "")])
    done = subprocess.run(
        [sys.executable, "-P", *program],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": path},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr[-3000:]


@pytest.mark.skipif(shutil.which("cc") is None, reason="needs a C compiler")
@pytest.mark.parametrize(
    "model", ["stream_cnn", FIXTURES / "models" / "stream_cnn.tflite"], ids=["shipped", "file"]
)
def test_c_program_built_as_the_porting_guide_said(cli, tmp_path, model):
    assert cli("export", model, "--firmware", tmp_path).exit_code == 0
    sources = [*tmp_path.glob("src/*.c"), *tmp_path.glob("generated/*.c")]
    build = ["cc", "-std=c99", "-Wall", "-Werror", "-Isrc", "-Igenerated", "-o", "program"]
    subprocess.run(
        [*build, HERE / "programs" / "firmware.c", *sources, "-lm"], cwd=tmp_path, check=True
    )
    record = fetalzoo.read(CLEAN)
    rows = "\n".join(" ".join(map(str, row)) for row in np.rint(record.signal * 100).astype(int))
    done = subprocess.run([tmp_path / "program"], input=rows, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    beats_s = np.array(done.stdout.split(), int) / record.fs
    assert score_beats(record.fetal_beats / record.fs, beats_s).f1 > 95
