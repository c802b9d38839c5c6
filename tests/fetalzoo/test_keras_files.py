"""Keras's own loader, in a process that has imported nothing of ours but `fetalzoo`."""

import subprocess
import sys

import pytest

from zoo.registry import PRETRAINED

SCRIPT = """
import pathlib, sys
import {}, {}
for file in sorted(pathlib.Path(sys.argv[1]).glob("*/model.keras")):
    network = keras.models.clone_model(keras.saving.load_model(file, safe_mode=True))
    print(file.parent.name, sum(weight.constraint is not None for weight in network.weights))
"""


@pytest.mark.parametrize("order", [("fetalzoo", "keras"), ("keras", "fetalzoo")], ids="-".join)
def test_every_shipped_network_loads_and_clones_with_its_constraints(order):
    command = [sys.executable, "-c", SCRIPT.format(*order), PRETRAINED]
    done = subprocess.run(command, capture_output=True, text=True)
    constraints = dict(line.split() for line in done.stdout.splitlines())
    assert set(constraints) == {folder.name for folder in PRETRAINED.iterdir()}, done.stderr
    assert constraints["stft_cnn"] == "1"
