"""The C detector on this computer, under the sanitizers, beside the Python harness."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from data_prep.simulator import SCENARIOS, simulate
from export import harness
from export.firmware.emulator import toolchain
from export.firmware.emulator.replay import execute, replay
from zoo.scoring import match_beats, score_beats

LARGEST = float(np.finfo(np.float32).max)
LARGEST_HUM = {"stream_cnn": 1000, "stream_cnn_v2": 300}
"""Over the signal's RMS, on a grid that is far off its frequency."""
FEEDBACK_LEEWAY = 4
"""Fed back, rounding can grow to the size of int8's own. test_c_open_loop.py is strict instead."""
TOLERANCES = {"fhr_bpm": 1.0, "mhr_bpm": 1.0, "quality": 0.03, "maternal_quality": 0.03}


@pytest.fixture(scope="module")
def program(ported, sanitizers):
    return toolchain.build_for_host(ported, sanitizers)


@pytest.fixture(scope="module")
def record():
    return simulate(3, 24, scenario=SCENARIOS["clean"]).record


def python_model(file):
    return harness.from_tflite(file, Path("model.tflite"))


def run(program, signal, fs=1000.0):
    result = replay(program, [signal], fs, signal.shape[1])
    duration_s = len(signal) / fs
    np.testing.assert_array_equal(result.rates.time_s, np.arange(0, duration_s, 0.25))
    for times_s in (result.beats.fetal_s, result.beats.maternal_s):
        assert np.all(np.diff(times_s) > 0) and np.all((times_s >= 0) & (times_s < duration_s))
    for shares in (result.beats.confidence, result.rates.quality):
        assert np.all((shares >= 0) & (shares <= 1))
    return result


def f1_after(time_s, record, result):
    """Without the last beat, whose QRS the record's end cuts in two."""
    true_s, found_s = record.fetal_beats / record.fs, result.beats.fetal_s
    true_s = true_s[true_s > time_s][:-1]
    within = (found_s > true_s[0] - 0.1) & (found_s < true_s[-1] + 0.1)
    return score_beats(true_s, found_s[within]).f1


def assert_agrees(file, result, expected):
    """Rounding may shift the learnt beat by part of a 4 ms sample, and so a rate or two."""
    beats, rates = result.beats, result.rates
    leeway = FEEDBACK_LEEWAY if file.manifest.detector().view.has_feedback else 1
    assert len(expected.time_s) > 15
    if leeway > 1:  # The first few beats set the centre of the learnt one, and so of all the rest.
        theirs, ours = match_beats(expected.time_s, beats.fetal_s, 0.02)
        shift_s = np.median(beats.fetal_s[ours] - expected.time_s[theirs])
        beats = replace(beats, fetal_s=beats.fetal_s - shift_s)
    for ours, theirs in (
        (beats.fetal_s, expected.time_s),
        (beats.maternal_s, expected.maternal_time_s),
    ):
        score = score_beats(theirs, ours, 0.01)
        assert score.fp + score.fn <= leeway and score.timing_ms < 0.5 * leeway
    theirs, ours = match_beats(expected.time_s, beats.fetal_s, 0.01)
    assert np.mean(np.abs(beats.confidence[ours] - expected.confidence[theirs])) < 0.01 * leeway
    np.testing.assert_array_equal(rates.leads_off, expected.rates.leads_off)
    # The one beat that may differ moves the fetal quality, a running mean, for some seconds.
    settled = np.ones(len(rates.time_s), bool)
    for odd_s in (*np.delete(expected.time_s, theirs), *np.delete(beats.fetal_s, ours)):
        settled &= (rates.time_s < odd_s - 1) | (rates.time_s > odd_s + 4)
    for name, tolerance in TOLERANCES.items():
        kept = settled if name == "quality" else slice(None)
        pair = getattr(rates, name)[kept], getattr(expected.rates, name)[kept]
        assert np.mean(pair[1] > 0) > 0.25, "there is too little to compare"
        same = np.isclose(*pair, rtol=0, atol=tolerance * leeway, equal_nan=True)
        assert np.mean(same) >= 1 - 0.04 * leeway, name


@pytest.mark.parametrize(
    ("fs", "n_leads", "scenario"),
    [
        (1000, 4, "typical"),
        (1000, 4, "labour"),
        (500, 4, "arrhythmia"),
        (250, 4, "lost-leads"),
        (125, 3, "typical"),
        (256, 2, "clean"),
        (2048, 1, "clean"),
        (4096, 4, "clean"),
        (992.97, 4, "typical"),
        (125, 4, "clean"),
        (500, 5, "typical"),
        (1000, 8, "lost-leads"),
        (256, 8, "labour"),
    ],
)
def test_agrees_with_python(program, ported, fs, n_leads, scenario):
    signal = simulate(2, 25.3, fs, n_leads, SCENARIOS[scenario]).record.signal
    assert_agrees(ported, run(program, signal, fs), python_model(ported).detect(signal, fs))


def test_settings_come_from_the_manifest(shipped, record):
    settings = shipped.manifest.settings
    decoder = settings["decoder"] | {"min_confidence": 0, "filter_gain": 0, "bonus": 6}
    changed = settings | {"decoder": decoder, "view": settings["view"] | {"whiten": False}}
    file = replace(shipped, manifest=replace(shipped.manifest, settings=changed))
    result = run(toolchain.build_for_host(file, ["-O1"]), record.signal)

    assert_agrees(file, result, python_model(file).detect(record.signal, record.fs))
    usual = python_model(shipped).detect(record.signal, record.fs).confidence
    assert abs(result.beats.confidence.mean() - usual.mean()) > 0.002


def test_so_does_a_decoders_trust(with_memory, record):
    settings = with_memory.manifest.settings | {"decoder": {"rate_quality": 0.2}}
    file = replace(with_memory, manifest=replace(with_memory.manifest, settings=settings))
    result = run(toolchain.build_for_host(file, ["-O0"]), record.signal)

    assert_agrees(file, result, python_model(file).detect(record.signal, record.fs))
    usual = with_memory.manifest.detector().decoder.trust.quality
    assert np.any(np.isfinite(result.rates.fhr_bpm) & (result.rates.quality < usual))


def test_the_unit_of_each_lead_does_not_matter(program, ported, record):
    signal = record.signal / np.abs(record.signal).max()
    expected = python_model(ported).detect(signal, record.fs)
    assert_agrees(ported, run(program, signal * [1e-30, 1e-6, 8e6, 1e35]), expected)


def test_saturated_flat_and_missing_stretches_agree_with_python(program, ported, record):
    rail = 3 * np.abs(record.signal).max()
    signal = np.round(record.signal / rail * 2**23)
    signal[:1500] = np.nan
    signal[6000:8000, 0] = 2**23
    signal[9000:12000] = np.nan
    signal[15000:15040, 1] = np.inf
    signal[17000:, 2] = -(2**23)
    assert_agrees(ported, run(program, signal), python_model(ported).detect(signal, record.fs))


def test_short_gaps_spikes_and_a_rail_agree_with_python(program, ported, record):
    signal = record.signal.astype(float)
    signal[4010:4200] = signal[7000:7050] = np.nan
    signal[9500, 2] = signal[11000:11003] = 1e9
    signal[14000:15500] = -1e8
    signal[20000:20900] = signal[19999]
    expected = python_model(ported).detect(signal, record.fs)
    assert expected.rates.leads_off.all(axis=1).sum() > 6
    assert_agrees(ported, run(program, signal), expected)


@pytest.mark.parametrize("fault", ["first sample", "step"])
def test_a_huge_offset_does_not_cost_the_digits_of_the_signal(program, record, fault):
    signal = record.signal.astype(float)
    signal[: {"first sample": 1, "step": 3000}[fault]] += 1e8 * signal.std()
    assert f1_after({"first sample": 2, "step": 8}[fault], record, run(program, signal)) == 100


@pytest.mark.parametrize("rows", [slice(1), slice(2, 7), slice(40, 43), slice(1500, 1501)])
def test_a_spike_in_the_first_seconds_costs_no_beat(program, record, rows):
    signal = record.signal[:8000].astype(float)
    expected_s = run(program, signal).beats.fetal_s
    signal[rows] += 1e6 * signal.std()
    assert len(expected_s) > 12
    assert score_beats(expected_s, run(program, signal).beats.fetal_s).f1 > 96


@pytest.mark.parametrize("hz", [50.0, 50.2, 59.9])
def test_hum_is_no_heart_and_hides_none(program, ported, record, hz):
    hum = np.sin(2 * np.pi * hz * np.arange(len(record.signal))[:, None] / 1000 + np.arange(4))
    rates = run(program, hum[:12000]).rates
    assert np.isnan([rates.fhr_bpm, rates.mhr_bpm]).all()
    signal = record.signal + LARGEST_HUM[ported.manifest.name] * record.signal.std() * hum
    assert_agrees(ported, run(program, signal), python_model(ported).detect(signal, record.fs))


@pytest.mark.parametrize("fs", [1000, 256])
@pytest.mark.parametrize("level", [0.0, 8388607.0, np.nan, np.inf, LARGEST])
def test_a_flat_signal_gives_no_beat_and_no_rate(program, level, fs):
    signal = np.full((5 * fs, 4), level)
    result = run(program, signal, fs)
    assert len(result.beats.fetal_s) == len(result.beats.maternal_s) == 0
    assert np.isnan([result.rates.fhr_bpm, result.rates.mhr_bpm]).all()


@pytest.mark.parametrize("kind", ["rails", "any float", "tiny", "spike", "ramp", "same leads"])
def test_recovers_from_any_input(program, record, kind):
    rng, shape = np.random.default_rng(0), (4000, 4)
    signal = record.signal - record.signal[0]
    size = np.abs(signal).max()
    with np.errstate(invalid="ignore"):
        signal[3990:7990] = {
            "rails": rng.choice([-LARGEST, LARGEST], shape),
            "any float": rng.integers(2**32, size=shape, dtype=np.uint32).view(np.float32),
            "tiny": rng.normal(size=shape) * [1e-44, 1e-36, 1e-20, 1e-9],
            "spike": signal[3990:7990] + 3e5 * size * (np.arange(4000) % 1000 == 2)[:, None],
            "ramp": np.linspace(0, 1e5 * size, 4000)[:, None],
            "same leads": rng.normal(size=(4000, 1)) * 1e5 * size,
        }[kind]
    assert f1_after(13, record, run(program, signal)) > 97


def test_eight_leads_recover_from_wild_changes_of_scale(program):
    record = simulate(3, 30, 250, 8, SCENARIOS["clean"]).record
    rng, signal = np.random.default_rng(0), record.signal - record.signal[0]
    sizes = 10.0 ** rng.integers(-44, 38, (12, 8)) * (rng.random((12, 8)) < 0.8)
    sizes[-4:] = 1e30
    signal[990:3990] = rng.uniform(-1, 1, (3000, 8)) * sizes.repeat(250, axis=0)
    found_s, true_s = run(program, signal, 250).beats.fetal_s, record.fetal_beats / record.fs
    start_s = true_s[true_s > 22][0] - 0.1
    assert score_beats(true_s[true_s > start_s], found_s[found_s > start_s]).f1 > 90


def test_block_sizes_errors_capacities_and_a_counter_past_32_bits(ported, sanitizers, record):
    counts = np.round(record.signal[:16000] / np.abs(record.signal).max() * 2**22).astype("<i4")
    counts[7000:7030, 1] = -(2**31)
    program = toolchain.build_for_host(ported, sanitizers, Path(__file__).parent / "api_check.c")
    assert execute(program, [counts.tobytes()]) == b"passed"
