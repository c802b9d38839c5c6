"""What both shipped streaming models promise, on their streamed int8 files."""

import numpy as np
import pytest

from data_prep.datasets.labelled import labelled_records
from data_prep.formats import find_records, read_record
from data_prep.formats.fecgsyn import read_parts
from data_prep.simulator import SCENARIOS, Scenario, simulate
from export import harness
from export.monitor import Detection
from zoo.scoring import reference_rate, score_beats, score_rates

FS = 500
MOST_BYTES = {"stream_cnn": 96_000, "stream_cnn_v2": 128_000}


@pytest.fixture(scope="module", params=MOST_BYTES)
def model(request):
    return harness.load(request.param)


def made(scenario="typical", seed=0, seconds=60):
    return simulate(seed, seconds, FS, scenario=SCENARIOS.get(scenario, scenario)).record


def f1(record, found, span=(0, np.inf)):
    labels, beats = (
        t[(t > span[0]) & (t < span[1])] for t in (record.fetal_beats / record.fs, found.time_s)
    )
    return score_beats(labels, beats).f1


def assert_silent(found):
    assert len(found.time_s) == 0
    assert np.isnan(found.rates.fhr_bpm).all()


def assert_nearly_silent(model, found, most_beats, most_rates=0):
    """stream_cnn_v2 listens for fainter and slower hearts, and its card lists what that costs."""
    if model.detector.name == "stream_cnn":
        most_beats = most_rates = 0
    assert len(found.time_s) <= most_beats
    assert np.isfinite(found.rates.fhr_bpm).sum() <= most_rates


def test_the_file_fits_its_budget(model):
    assert len(model.file.content) <= MOST_BYTES[model.detector.name]
    assert {port.dtype for port in model.file.inputs + model.file.outputs} == {np.int8}


@pytest.mark.parametrize("fs", [200, 256, 1000])
def test_any_blocks_give_the_same_beats_each_within_3_s(model, fs):
    signal = simulate(1, 20, fs).record.signal
    whole = model.detect(signal, fs)
    for size in (1, 37, 1500):
        monitor, updates, delays = model.stream(fs), [], [0.0]
        for start in range(0, len(signal), size):
            updates.append(monitor.push(signal[start : start + size]))
            delays += list(monitor.duration_s - updates[-1].time_s)
        streamed = Detection.join([*updates, monitor.flush()])
        np.testing.assert_array_equal(streamed.sample, whole.sample)
        np.testing.assert_allclose(streamed.confidence, whole.confidence, atol=1e-6)
        np.testing.assert_allclose(streamed.rates.fhr_bpm, whole.rates.fhr_bpm, atol=1e-6)
        if size == 1:
            assert 1.5 < max(delays) <= 3.0
    assert len(whole.sample) > 30


def test_lead_order_sign_and_gain_do_not_matter(model):
    signal = made("weak").signal.astype(float)
    changed = signal[:, [2, 0, 3, 1]] * [-1e-6, 3.0, 1e4, -0.5]
    beats = model.detect(signal, FS).sample
    assert len(beats) > 30
    np.testing.assert_array_equal(model.detect(changed, FS).sample, beats)


@pytest.mark.parametrize("scenario", ["deceleration", "tachycardia", "crossing"])
def test_hard_rates_are_followed(model, scenario):
    records = [made(scenario, seed) for seed in range(5)]
    assert np.mean([f1(record, model.detect(record.signal, FS)) for record in records]) >= 97


def test_premature_and_dropped_beats_clear_of_the_mother_are_reported_as_they_are(model):
    """Under a maternal QRS they often are not: docs/streaming-scores.md gives both counts."""
    early, early_found, gaps, gaps_filled = 0, 0, 0, 0
    for seed in range(8):
        record = made(Scenario(premature_share=0.06, dropped_share=0.04, fetal_size=0.3), seed)
        beats, found = record.fetal_beats / FS, model.detect(record.signal, FS).time_s
        ratios = np.diff(beats) / np.median(np.diff(beats))
        premature = beats[1:][ratios < 0.8]
        missing = (beats[1:] + beats[:-1])[ratios > 1.8] / 2
        premature, missing = (
            t[np.abs(t[:, None] - record.maternal_beats / FS).min(axis=1) >= 0.1]
            for t in (premature, missing)
        )
        early, early_found = early + len(premature), early_found + score_beats(premature, found).tp
        gaps, gaps_filled = gaps + len(missing), gaps_filled + score_beats(missing, found).tp
    most_wrong = 0.1 if model.detector.name == "stream_cnn" else 0.15
    assert early > 20 and early_found >= (1 - most_wrong) * early
    assert gaps > 10 and gaps_filled <= most_wrong * gaps


@pytest.mark.parametrize("fault", ["flat lead", "missing lead", "noisy lead", "burst", "all off"])
def test_it_recovers_within_5_s(model, fault):
    record = made(seed=2)
    signal, rng = record.signal.astype(float), np.random.default_rng(0)
    during, after = slice(20 * FS, 30 * FS), slice(30 * FS, None)
    if fault == "burst":
        signal[during] += 300 * signal.std() * rng.standard_normal((10 * FS, 4))
    elif fault == "all off":
        signal[during] = 1e4
    else:
        noise = 50 * signal.std() * rng.standard_normal(30 * FS)
        signal[after, 0] = {"flat lead": 1e4, "missing lead": np.nan, "noisy lead": noise}[fault]
    found = model.detect(signal, FS)
    assert f1(record, found, (35, 59)) >= 97
    assert np.isfinite(found.rates.fhr_bpm[35 * 4 : 59 * 4]).mean() >= 0.95
    if fault in ("burst", "all off"):
        assert np.isnan(found.rates.fhr_bpm[22 * 4 : 30 * 4]).all()


def test_the_maternal_rate_is_reported(model):
    record = made()
    rates = model.detect(record.signal, FS).rates
    score = score_rates(reference_rate(record.maternal_beats / FS, rates.time_s), rates.mhr_bpm)
    assert score.shown > 90 and score.error_bpm < 1


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("scenario", ["no-fetus", "noise"])
def test_no_fetus_no_beats(model, scenario, seed):
    assert_silent(model.detect(made(scenario, seed).signal, FS))


@pytest.mark.parametrize("kind", ["white", "drift", "hum", "last bit"])
def test_detached_leads_give_no_beats(model, kind):
    noise = np.random.default_rng(0).standard_normal((60 * FS, 4))
    hum = np.sin(2 * np.pi * 50.03 * np.arange(60 * FS)[:, None] / FS + np.arange(4))
    signal = {
        "white": noise,
        "drift": noise.cumsum(axis=0),
        "hum": np.round(1000 * hum + 0.5 * noise),
        "last bit": np.round(0.2 * noise),
    }[kind]
    assert_silent(model.detect(signal, FS))


@pytest.mark.parametrize("hz", [50.0, 50.03, 49.8, 60.1])
def test_a_huge_hum_is_no_mother_and_hides_no_fetus(model, hz):
    record = made(seed=3, seconds=20)
    hum = np.sin(2 * np.pi * hz * np.arange(20 * FS)[:, None] / FS + np.arange(4))
    for signal in hum, np.round(1000 * hum):
        found = model.detect(signal, FS)
        assert_silent(found)
        assert np.isnan(found.rates.mhr_bpm).all()
    found = model.detect(record.signal + 1000 * record.signal.std() * hum, FS)
    settled_s = 0 if model.detector.name == "stream_cnn" else 7  # Its narrow notches ring.
    assert f1(record, found, (settled_s, np.inf)) > 90


def test_a_huge_hum_is_not_a_fetus_at_60_bpm(model, real_data):
    record = read_record(real_data / "formats" / "openbci" / "OpenBCI-RAW-Test1.csv")
    assert_nearly_silent(model, model.detect(record.signal, record.fs), most_beats=90)


def test_fecgsyn_without_its_fetus_shows_no_rate(model, real_data):
    for path in find_records([real_data / "fecgsyn"]):
        parts = read_parts(path, ["1", "11", "22", "32"])
        signal = sum(part.signal for name, part in parts.items() if not name.startswith("fecg"))
        assert_nearly_silent(model, model.detect(signal, parts["mecg"].fs), most_beats=12)


def test_chest_leads_are_silent(model, real_data):
    for path in find_records([real_data / "nifecgdb"]):
        chest = read_record(path, leads=["Thorax_1", "Thorax_2"])
        found = model.detect(chest.signal, chest.fs)
        assert_nearly_silent(model, found, most_beats=15, most_rates=12)


def test_real_records_keep_their_in_sample_scores(model, real_data):
    """A guard against regressions: the shipped weights were trained on these."""
    scores, truth, shown = [], [], []
    for record in labelled_records([real_data / "challenge2013" / "set-a"]):
        found = model.detect(record.signal, record.fs)
        scores.append(f1(record, found))
        truth.append(reference_rate(record.fetal_beats / record.fs, found.rates.time_s)[20:])
        shown.append(found.rates.fhr_bpm[20:])
    rates = score_rates(np.concatenate(truth), np.concatenate(shown))
    assert np.mean(scores) >= 98
    assert rates.shown >= 95 and rates.within_10_percent >= 99
