import json
import re
from pathlib import Path

import numpy as np
import pytest

from export.firmware.generator.constants_source import shared_constants
from export.firmware.generator.library_source import library_sources
from export.firmware.generator.ports import port_of

PINNED = Path(__file__).parent / "stream_cnn_constants.json"


def constants_of(file):
    detector = file.manifest.detector()
    return shared_constants(detector.decoder) | port_of(detector).constants(file)


def fingerprint(value):
    values = np.nan_to_num(np.ravel(value).astype(float), posinf=0, neginf=0)
    return float(np.abs(values) @ np.arange(1, len(values) + 1))


def test_the_c_uses_every_constant_that_it_is_given(ported):
    texts = library_sources(ported)
    written = "".join(text for name, text in texts.items() if name.startswith("src/"))
    used = set(re.findall(r"\bFZ_(\w+)", written.upper()))
    assert set(constants_of(ported)) - used == set()


def test_no_number_changes_under_the_released_model_unnoticed(shipped):
    """Files in the field carry only their settings. Change the pinned numbers only on purpose."""
    found = {name: fingerprint(value) for name, value in constants_of(shipped).items()}
    assert found == pytest.approx(json.loads(PINNED.read_text()), rel=1e-6)
