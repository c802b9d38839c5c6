"""stream_cnn_v2's C stages beside Python's, both with the outputs that Python's network gave.

With its own network, one value that rounds the other way can grow through the memories. Here it
cannot, so the two must agree closely whatever the weights.
"""

import struct
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

from data_prep.record import Record
from data_prep.simulator import SCENARIOS, simulate
from data_prep.views.cancelling.layout import CHANNELS, LEAD_ROWS, LEADS, NEAR
from export.firmware.emulator import toolchain
from export.firmware.emulator.replay import execute
from export.runtimes.litert import LiteRtRunner
from zoo.decoders.base import Beats
from zoo.scoring import match_beats
from zoo.step import pieces_of, run_piece

FS = 250
MAIN = Path(__file__).parent / "open_loop.c"
CHECKED = ("-fsanitize=bounds-strict", "-fno-sanitize-recover=all")
CROWDED = {"candidate_logit": -99, "min_confidence": 0.01, "presence_on": -99, "presence_off": -99}


class Side(NamedTuple):
    inputs: np.ndarray
    beats: Beats


def opened(file):
    program = toolchain.build_for_host(file, ["-O0", *CHECKED], MAIN)
    detector, first, last = file.manifest.detector(), file.inputs[0], file.outputs[0]

    def run(signal, change=lambda outputs: outputs):
        signal, runner, decoder = signal.astype("<f4"), LiteRtRunner(file), detector.decoder.open()
        pieces = pieces_of(detector.view, Record(name="a", signal=signal, fs=FS))
        outputs = [change(last.encode(run_piece(runner, piece))) for piece in pieces]
        found = [decoder.push(p, last.decode(o)) for p, o in zip(pieces, outputs, strict=True)]
        inputs = first.encode(np.concatenate([piece.inputs for piece in pieces]))[:, :, 0]

        header = struct.pack("<3I", FS, signal.shape[1], len(inputs))
        said = execute(program, [header, np.concatenate(outputs).tobytes(), signal.tobytes()])
        hearts, times_s, shares = np.frombuffer(said, "<f4", offset=inputs.size).reshape(-1, 3).T
        return (
            Side(
                np.frombuffer(said, np.int8, inputs.size).reshape(inputs.shape).astype(int),
                Beats(times_s[hearts == 0], shares[hearts == 0], times_s[hearts == 1]),
            ),
            Side(inputs.astype(int), Beats.join([*found, decoder.flush()])),
        )

    return run


@pytest.fixture(scope="module")
def both(with_memory, warnings_as_errors):
    return opened(with_memory)


def simulated(scenario, n_leads=4):
    return simulate(2, 20.4, FS, n_leads, SCENARIOS[scenario]).record.signal.astype(float)


def assert_same_beats(c, python):
    np.testing.assert_allclose(c.maternal_s, python.maternal_s, rtol=0, atol=1e-5)
    theirs, ours = match_beats(python.fetal_s, c.fetal_s, 0.02)
    assert len(theirs) > 10 and len(theirs) >= 0.98 * max(len(python.fetal_s), len(c.fetal_s)) - 1
    assert np.median(np.abs(c.fetal_s[ours] - python.fetal_s[theirs])) < 1e-3
    assert np.quantile(np.abs(c.confidence[ours] - python.confidence[theirs]), 0.8) < 2e-3


@pytest.mark.parametrize(
    ("scenario", "n_leads"), [("typical", 4), ("labour", 4), ("lost-leads", 4), ("arrhythmia", 3)]
)
def test_nearly_every_input_and_beat_is_the_same(both, scenario, n_leads):
    c, python = both(simulated(scenario, n_leads))
    assert python.inputs[:, :LEAD_ROWS].std() > 5 and python.inputs[:, LEAD_ROWS:].std() > 5
    assert np.abs(c.inputs - python.inputs).max() <= 1
    assert np.mean(c.inputs != python.inputs) < 0.002
    assert_same_beats(c.beats, python.beats)


@pytest.mark.parametrize("fault", ["hum", "offset", "large mother"])
def test_single_precision_is_enough(both, fault):
    signal = simulated("clean")
    time_s = np.arange(len(signal))[:, None] / FS
    added = {
        "hum": 100 * np.sin(2 * np.pi * 50 * time_s + np.arange(4)),
        "offset": 100 * np.minimum(time_s, 5),
        "large mother": 300 * np.exp(-(((time_s % 0.8 - 0.4) / 0.02) ** 2)) * [1, -2, 0.5, 3],
    }[fault]
    c, python = both(signal + signal.std() * added)
    assert np.mean(np.abs(c.inputs - python.inputs) > 1) < 0.002
    assert np.mean(c.inputs != python.inputs) < 0.1


@pytest.mark.parametrize(("scenario", "n_leads"), [("typical", 5), ("labour", 8)])
def test_more_leads_give_the_same_mixtures(both, scenario, n_leads):
    """Their order and sign are arbitrary, and nothing to the network."""
    c, python = both(simulated(scenario, n_leads))
    assert np.mean(np.abs(c.inputs - python.inputs)[:, LEAD_ROWS:] > 1) < 0.002
    sizes = [
        np.sort(side.inputs[:, :LEAD_ROWS].reshape(-1, LEADS, CHANNELS)[..., -2:], axis=1)
        for side in (c, python)
    ]
    assert np.mean(sizes[0] != sizes[1]) < 0.02
    assert_same_beats(c.beats, python.beats)


def test_the_most_candidates_with_the_highest_odds_and_with_none(with_memory, warnings_as_errors):
    settings = with_memory.manifest.settings | {"decoder": CROWDED | {"steady_odds": 20}}
    file = replace(with_memory, manifest=replace(with_memory.manifest, settings=settings))
    rng = np.random.default_rng(0)

    def wild(outputs):
        final = outputs[:, -outputs.shape[1] // 3 :]
        final[:] = rng.integers(-128, 128, final.shape)
        final[1::5, ..., NEAR] = final[2::5, ..., NEAR] = 127
        final[3::5, ..., NEAR] = final[4::5, ..., NEAR] = -128
        return outputs

    c, python = opened(file)(simulated("typical"), wild)
    assert len(python.beats.fetal_s) > 50
    assert_same_beats(c.beats, python.beats)
