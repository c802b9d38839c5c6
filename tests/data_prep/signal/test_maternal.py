import numpy as np
import pytest

from data_prep.formats import read_record
from data_prep.signal.filters import bandpass
from data_prep.signal.maternal import detect_maternal
from data_prep.signal.templates import aligned_beats, subtract_maternal, template_train
from data_prep.simulator import SCENARIOS, simulate
from zoo.scoring import score_beats


def f1(labels, signal, fs):
    return score_beats(labels / fs, detect_maternal(signal, fs) / fs).f1


def pulses(beats, n_samples, width):
    distance = (np.arange(n_samples)[:, None] - beats) / width
    return ((1 - distance**2) * np.exp(-(distance**2) / 2)).sum(axis=1)


@pytest.mark.parametrize("fs", [200, 512, 1000])
def test_finds_the_mother_across_blocks(fs):
    record = simulate(1, duration_s=130, fs=fs, scenario=SCENARIOS["clean"]).record
    assert f1(record.maternal_beats, record.signal, fs) > 99.5


def test_takes_the_wider_beat_when_the_fetus_is_taller():
    mother, fetus = np.arange(100, 7400, 190), np.arange(30, 7400, 107)
    assert f1(mother, pulses(mother, 7500, 4.5) + 1.3 * pulses(fetus, 7500, 1.5), 250) == 100


def test_flat_and_short_signals_have_no_beats():
    assert len(detect_maternal(np.full((5000, 2), 7.0), 1000)) == 0
    assert len(detect_maternal(np.ones(3), 1000)) == 0


def test_the_mother_is_found_when_the_leads_are_off_for_most_of_the_time():
    record = simulate(1, fs=250, scenario=SCENARIOS["clean"]).record
    record.signal[5000:] = record.signal[5000]
    assert f1(record.maternal_beats[record.maternal_beats < 5000], record.signal, 250) > 95


def test_no_beat_is_invented_while_movement_saturates_every_lead():
    record = simulate(1, fs=250, scenario=SCENARIOS["clean"]).record
    rail = 4 * np.abs(record.signal).max()
    swings = np.cumsum(np.random.default_rng(0).standard_normal((4000, 4)), axis=0)
    swings = 3 * rail * bandpass(swings, 250, 1, 8)
    record.signal[5000:9000] = np.clip(record.signal[5000:9000] + swings, -rail, rail)
    found = detect_maternal(record.signal, 250)
    labels = record.maternal_beats
    assert score_beats(labels / 250, found / 250).fp <= 1
    assert score_beats(labels[abs(labels - 7000) > 2200] / 250, found / 250).se == 100


def test_a_saturated_lead_does_not_outvote_a_noisy_one():
    beats = np.arange(100, 15000, 190)
    signal = np.repeat(pulses(beats, 15000, 4.5)[:, None], 2, axis=1)
    signal[:, 0] += 0.25 * np.random.default_rng(0).standard_normal(15000)
    signal[6000:9000, 1] = 0.5
    assert f1(beats, signal, 250) == 100


def test_ecgca998_against_its_chest_leads(real_data):
    """Its labels follow the artefact, with 60 intervals under 0.28 s, so they are no reference."""
    path = real_data / "nifecgdb-hard/ecgca998.edf"
    abdomen, chest = read_record(path), read_record(path, leads=["Thorax_1", "Thorax_2"])
    found_s, chest_s = (detect_maternal(r.signal, r.fs) / r.fs for r in (abdomen, chest))
    saturated = (abs(chest_s - 82) < 2.4) | (abs(chest_s - 97.3) < 7.1)
    assert score_beats(chest_s, found_s).ppv > 99
    assert score_beats(chest_s[~saturated], found_s).se > 99


def test_set_a_labels(real_data):
    scores = []
    for labels in sorted((real_data / "challenge2013/set-a-maternal").glob("*.csv")):
        record = read_record(real_data / "challenge2013/set-a" / labels.stem.split("_")[1])
        scores.append(f1(np.loadtxt(labels), record.signal, record.fs))
    print(f"set-a: {np.mean(scores):.2f}")
    assert len(scores) > 20 and np.mean(scores) >= 99


def test_nifecgdb_labels(real_data):
    records = [read_record(path) for path in (real_data / "nifecgdb").glob("*.edf")]
    scores = [f1(record.maternal_beats, record.signal, record.fs) for record in records]
    print(f"nifecgdb: {np.mean(scores):.2f}")
    assert len(scores) > 5 and np.mean(scores) >= 99


@pytest.mark.parametrize("name", ["r01", "r04", "r07", "r08", "r10"])
def test_does_not_lock_onto_the_fetus_in_adfecgdb(real_data, name):
    record = read_record(real_data / "adfecgdb" / f"{name}.edf")
    beats_s = detect_maternal(record.signal, record.fs) / record.fs
    # Two unrelated hearts coincide within 50 ms about one time in five.
    assert score_beats(record.fetal_beats / record.fs, beats_s).f1 < 25
    assert np.percentile(np.abs(np.diff(np.log(np.diff(beats_s)))), 99) < 0.3


def test_subtraction_removes_the_mother_and_keeps_the_fetus():
    parts = simulate(2, duration_s=40, fs=500, scenario=SCENARIOS["clean"])
    left = subtract_maternal(parts.maternal + parts.fetal, 500)
    assert (left - parts.fetal).var() < 0.03 * parts.maternal.var()
    kept = (left * parts.fetal).sum() / (parts.fetal**2).sum()
    assert 0.85 < kept < 1.05


def test_templates_follow_size_and_timing_and_leave_the_baseline():
    rng = np.random.default_rng(0)
    beats = np.arange(10, 8000, 200)
    heart = sum(
        rng.uniform(0.7, 1.3) * pulses([beat + rng.uniform(-0.5, 0.5)], 8000, 4) for beat in beats
    )
    baseline = 50 + np.arange(8000) / 400
    errors = [
        np.abs(template_train(heart + baseline, 250, beats, 0.25, 0.45, fitted) - heart)[100:].max()
        for fitted in (True, False)
    ]
    assert errors[0] < 0.05 and errors[1] > 0.2
    assert not template_train(heart, 250, beats[:2], 0.25, 0.45).any()


def test_alignment_undoes_jitter_but_not_on_noise():
    rng = np.random.default_rng(0)
    beats = np.arange(100, 7900, 200)
    jittered = beats + np.resize([-2, 0, 2], len(beats))
    signal = pulses(beats, 8000, 5)[:, None]
    assert (aligned_beats(signal, 250, jittered, 0.06, 0.03) == beats).all()
    assert (aligned_beats(rng.normal(size=(8000, 2)), 250, beats, 0.06, 0.03) == beats).all()
