"""The example of docs/adding-a-detector.md as a zoo entry: a model that trains in a second."""

import re
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

import zoo.models
from data_prep.simulator import SCENARIOS, simulate

PAGE = Path(__file__).parents[1] / "docs" / "adding-a-detector.md"
TOY_SOURCE = re.search(r"```python\n(.*?)```", PAGE.read_text(), re.S)[1]


@contextmanager
def toy_in_zoo(folder):
    (folder / "toy.py").write_text(TOY_SOURCE)
    zoo.models.__path__.append(str(folder))
    try:
        yield folder
    finally:
        zoo.models.__path__.remove(str(folder))
        sys.modules.pop("zoo.models.toy", None)


def clean_records(seeds, duration_s=20):
    return [
        simulate(seed, duration_s, fs=500, scenario=SCENARIOS["clean"]).record for seed in seeds
    ]


@pytest.fixture(scope="module")
def toy_zoo(tmp_path_factory):
    with toy_in_zoo(tmp_path_factory.mktemp("zoo")) as folder:
        yield folder


@pytest.fixture(scope="module")
def toy(toy_zoo, tmp_path_factory):
    from zoo.training import train

    return train("toy", clean_records(range(10, 14)), tmp_path_factory.mktemp("toy"), quick=True)
