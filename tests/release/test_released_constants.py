"""Golden beats miss a number that their signals never reach, so the numbers are frozen too."""

import json

import numpy as np
from freeze import FIXTURES, constants

RELEASED = json.loads((FIXTURES / "constants.json").read_text())
PACKAGES = ("data_prep.signal", "data_prep.views", "zoo.decoders", "zoo.rates")
RETIRED = {
    "data_prep.views.conditioning.FLAT_RANGE": "it took a live lead on a huge offset for flat",
}
"""Released constants that were changed or removed on purpose, each with the reason."""


def changed(today):
    """A constant may move or get a new name. It may not lose its value."""

    def short(name):
        module, constant = name.split(".")[-2:]
        return module, constant.lstrip("_")

    def same(first, second):
        return len(first) == len(second) and np.allclose(first, second, rtol=1e-6, atol=0)

    by_name = {}
    for name, value in today.items():
        by_name.setdefault(short(name), []).append(value)
    released = set(map(short, RELEASED))
    renamed = [value for name, value in today.items() if short(name) not in released]
    return [
        name
        for name, value in RELEASED.items()
        if not any(same(value, now) for now in by_name.get(short(name), renamed))
    ]


def test_no_released_constant_has_changed_unnoticed():
    assert sorted(changed(constants(PACKAGES))) == sorted(RETIRED)


def test_a_changed_constant_is_noticed(monkeypatch):
    monkeypatch.setattr("zoo.rates.COINCIDENT_BEATS", 7)
    assert "zoo.rates.COINCIDENT_BEATS" in changed(constants(PACKAGES))
