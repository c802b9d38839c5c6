"""The shipped stream_cnn_v2 where a monitor matters: a slow fetus, none, no signal, and timing.

The real records are in-sample, so those tests only guard against regressions.
"""

import numpy as np
import pytest

import fetalzoo
from data_prep.datasets.adults import read_adult
from data_prep.simulator import SCENARIOS, Scenario, simulate
from export import harness
from zoo.scoring import rr_error_ms, score_beats

NAME = "stream_cnn_v2"
FAINT = Scenario(
    fetal_size=0.06, clarity=3.0, muscle=0.9, electrode_noise=None, contractions=None, movement=None
)


@pytest.fixture(scope="module")
def model():
    return harness.load(NAME)


def f1(model, record, leads=slice(None), from_s=0):
    true_s = record.fetal_beats / record.fs
    found_s = model.detect(record.signal[:, leads], record.fs).time_s
    return score_beats(true_s[true_s > from_s], found_s[found_s > from_s]).f1


def test_it_is_the_default():
    signal = simulate(0, 10, 500).record.signal
    default, named = fetalzoo.detect(signal, fs=500), fetalzoo.detect(signal, 500, model=NAME)
    assert len(default.time_s) > 10 and default.time_s.tolist() == named.time_s.tolist()


def test_a_slow_fetus_shows_its_own_rate():
    test = fetalzoo.stress(NAME, rows=["steady-50", "steady-55-90", "decelerations"], count=6)
    assert all(row["f1"] >= 97 and row["wrong"] <= 0.2 for row in test.rows.values())
    assert test.under_110["right"] >= 92


def test_a_slow_fetus_on_real_mothers(real_data):
    data = [real_data / "adfecgdb", *sorted(real_data.glob("ctu-uhb/*.hea"))[:40]]
    test = fetalzoo.stress(NAME, data, rows=["steady-55-90", "ctg-decelerations"], count=10)
    assert test.rows["steady-55-90"]["f1"] >= 97 and test.rows["ctg-decelerations"]["f1"] >= 98.5
    assert test.under_110["right"] >= 92 and test.under_110["wrong"] <= 0.2


@pytest.mark.parametrize("row", ["large", "twice-maternal", "crossing"])
def test_a_fetus_like_its_mother_does_not_vanish(row):
    assert fetalzoo.stress(NAME, rows=[row], count=6).rows[row]["f1"] >= 98


def test_a_heart_that_stops_loses_its_rate_for_good():
    row = fetalzoo.stress(NAME, rows=["heart-stops"], count=8).rows["heart-stops"]
    assert row["right"] > 40 and row["rate_gone_s"]["worst"] <= 2


def test_an_adult_is_no_fetus(model, real_data):
    record = read_adult(real_data / "adult" / "mitdb" / "109.hea")
    found = model.detect(record.signal, record.fs)
    assert len(found.time_s) <= 10 and np.isfinite(found.rates.fhr_bpm).mean() <= 0.002
    assert np.isfinite(found.rates.mhr_bpm).mean() > 0.9


def test_gaps_and_spikes_leave_no_trace():
    rows = fetalzoo.stress(NAME, rows=["missing", "spikes"], count=6).rows
    assert rows["missing"]["beats_in_gaps"] == rows["missing"]["rates_in_gaps"] == 0
    assert all(row["recovery_s"]["worst"] <= 5 and row["f1"] >= 98 for row in rows.values())


def test_a_huge_first_sample_of_a_real_file_costs_nothing(model, real_data):
    folder = real_data / "user-files"
    found = model.detect(np.load(folder / "spike_first.npy"), 1000)
    assert (
        score_beats(np.loadtxt(folder / "reference_beats.txt", skiprows=1) / 1000, found.time_s).f1
        >= 98
    )


def test_beats_are_timed_between_samples(model):
    records = [simulate(seed, 30, 1000, scenario=SCENARIOS["clean"]).record for seed in range(4)]
    errors_ms = [
        rr_error_ms(each.fetal_beats / 1000, model.detect(each.signal, 1000).time_s)
        for each in records
    ]
    assert np.mean(errors_ms) <= 1


def test_real_intervals_are_right_to_a_millisecond(model, real_data):
    record = fetalzoo.read(real_data / "adfecgdb" / "r04.edf")
    found = fetalzoo.detect(record, model=NAME)
    assert rr_error_ms(record.fetal_beats / record.fs, found.time_s) <= 1
    labelled_ms = np.sqrt(np.mean(np.diff(record.fetal_beats, 2) ** 2))
    assert found.summary.rmssd_ms == pytest.approx(labelled_ms, rel=0.15)


def test_one_lead_at_125_hz_is_enough_for_a_clear_fetus(model):
    records = [simulate(seed, 30, 125, 1, SCENARIOS["clean"]).record for seed in range(5)]
    assert np.median([f1(model, record) for record in records]) >= 97


def test_more_leads_find_a_fetus_that_four_do_not(model):
    records = [simulate(seed, 30, 500, 12, FAINT).record for seed in range(6)]
    four, twelve = ([f1(model, each, slice(n)) for each in records] for n in (4, 12))
    assert np.mean(twelve) >= np.mean(four) + 5 and np.median(twelve) >= 90


def test_it_goes_on_when_any_four_of_eight_leads_fall_off(model):
    record = simulate(2, 40, 500, 8, SCENARIOS["typical"]).record
    for lost in slice(4), slice(4, 8):
        signal = record.signal.astype(float)
        signal[15 * 500 :, lost] = np.nan
        true_s, found_s = record.fetal_beats / 500, model.detect(signal, 500).time_s
        assert score_beats(true_s[true_s > 20], found_s[found_s > 20]).f1 >= 97


def test_ninfea_shows_the_dopplers_rate(model, real_data):
    record = fetalzoo.read(real_data / "ninfea" / "35.hea")
    shown = model.detect(record.signal, record.fs).rates.fhr_bpm
    assert np.isfinite(shown).any() and np.nanmean(shown) == pytest.approx(137.2, abs=8)
