import numpy as np
import pytest
import wfdb

from data_prep.datasets.rate_traces import clean_stretches, decelerations, read_rate_trace
from data_prep.errors import InputError
from data_prep.formats import find_records
from zoo.scoring import reference_rate

TIME_S = np.arange(0, 1000, 0.25)


def during(start_s, end_s):
    return (start_s <= TIME_S) & (end_s > TIME_S)


@pytest.fixture
def trace(tmp_path):
    bpm = 140 + 3 * np.sin(TIME_S) - 70 * np.exp(-(((TIME_S - 100) / 15) ** 2))
    bpm[during(200, 210)] = 0
    bpm[during(400, 500)] /= 2
    bpm[during(700, 720)] = 141
    columns = np.stack([bpm, TIME_S], axis=1)
    storage = {"fmt": ["16"] * 2, "adc_gain": [100, 10], "baseline": [0, 0]}
    wfdb.wrsamp("ctg", 4, ["bpm", "nd"], ["FHR", "UC"], columns, write_dir=tmp_path, **storage)
    return read_rate_trace(tmp_path / "ctg.hea")


def test_stretches_end_at_loss_halving_and_a_frozen_value(trace):
    spans = [(part.start_s, part.start_s + part.duration_s) for part in clean_stretches(trace)]
    expected = [(0, 200), (210, 400), (400, 500), (500, 700), (720, 1000)]
    np.testing.assert_allclose(spans, expected, atol=0.3)


def test_a_deceleration_is_found_and_a_halved_rate_is_not(trace):
    (dip,) = decelerations(trace)
    assert dip.duration_s == 60 and dip.start_s == pytest.approx(70, abs=2)
    followed = reference_rate(dip.beat_times_s(), np.arange(240) / 4)
    assert np.nanmax(np.abs(followed / dip.bpm - 1)) < 0.05
    assert decelerations(trace, below_bpm=60) == []


def test_an_ecg_is_refused(cli, tmp_path):
    cli("simulate", "--seconds", 2, "--out", tmp_path)
    with pytest.raises(InputError, match="no CTG trace"):
        read_rate_trace(tmp_path / "sim0.hea")


def test_ctu_uhb_has_many_decelerations(real_data):
    traces = map(read_rate_trace, find_records(real_data / "ctu-uhb")[:40])
    dips = [dip for trace in traces for dip in decelerations(trace)]
    assert len(dips) > 30
    assert all(50 <= dip.bpm.min() < 110 and np.ptp(dip.bpm) > 10 for dip in dips)
