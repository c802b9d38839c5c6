import math

import numpy as np
import pytest

import fetalzoo
from export.harness import Detection
from fetalzoo.summary import summarise
from zoo.decoders.base import Beats
from zoo.rates import Rates, RateTracker

STEADY = [0.43] * 40


def detected(intervals_s, confidence=0.99, maternal_s=()):
    time_s = np.cumsum([0.2, *intervals_s])
    end_s = time_s[-1] + 0.2
    beats = Beats(time_s, np.broadcast_to(confidence, time_s.shape), np.array(maternal_s), end_s)
    tracker = RateTracker()
    rates = Rates.join([tracker.push(beats), tracker.flush(end_s)])
    return Detection(time_s, np.rint(1000 * time_s), beats.confidence, beats.maternal_s, rates)


def of_trace(fhr):
    rates = Rates(np.arange(len(fhr)) / 4, fhr, np.full(len(fhr), np.nan), np.ones(len(fhr)))
    return summarise(Detection(*np.empty((4, 0)), rates))


def test_figures_of_a_known_trace():
    summary = of_trace(np.tile(np.repeat([120.0, 150.0, np.nan, 120.0, np.nan], 15), 4))
    assert (summary.mean_fhr_bpm, summary.signal_loss_percent) == (130, 40)
    assert (summary.duration_s, summary.fhr_basis_s, summary.lost_percent) == (75, 45, 40)
    assert summary.sd_fhr_bpm == pytest.approx(math.sqrt(200))
    assert summary.short_term_variation_ms == 100  # 500 ms to 400; no step across a gap
    assert summary.short_term_variation_basis_s == 30
    assert math.isnan(summary.mean_mhr_bpm) and summary.mhr_basis_s == 0


def test_short_gaps_do_not_leave_short_term_variation_to_a_few_odd_epochs():
    fhr = np.repeat(60_000 / np.array([440.0, 400.0] + [430.0, 425.0] * 40), 15)
    fhr[37::15] = np.nan
    assert of_trace(fhr).short_term_variation_ms == pytest.approx((40 + 30 + 79 * 5) / 81)


def test_figures_that_rest_on_too_little_are_withheld():
    brief = summarise(detected(STEADY))
    assert brief.mean_fhr_bpm == pytest.approx(60 / 0.43) and brief.early_beats == 0
    variability = [brief.sd_fhr_bpm, brief.short_term_variation_ms, brief.rmssd_ms, brief.sdnn_ms]
    assert np.isnan(variability).all()

    sliver = of_trace(np.repeat([140.0, np.nan], [240, 2400]))
    assert sliver.fhr_basis_s == 60 and sliver.early_beats is None
    assert np.isnan([sliver.mean_fhr_bpm, sliver.short_term_variation_ms]).all()
    assert of_trace(np.repeat([140.0, np.nan], [2400, 24000])).mean_fhr_bpm == 140


@pytest.mark.parametrize(
    ("odd", "counts"),
    [
        ([0.28, 0.58], (5, 0, 0)),
        ([0.28, 0.44], (5, 0, 0)),
        ([0.28, 0.28, 0.6], (10, 0, 0)),
        ([0.75], (0, 5, 0)),
        ([0.86], (0, 0, 5)),
        ([0.21, 0.22], (0, 0, 0)),
        ([*np.linspace(0.43, 0.9, 12), *np.linspace(0.9, 0.43, 12)], (0, 0, 0)),
        ([0.26] * 30, (5, 0, 0)),  # only the beat that starts it
    ],
    ids=["early", "resetting", "couplet", "pause", "skipped", "false", "deceleration", "fast run"],
)
def test_what_is_counted(odd, counts):
    summary = summarise(detected((STEADY + odd) * 5 + STEADY))
    assert (summary.early_beats, summary.pauses, summary.skipped_beats) == counts


def test_an_irregular_rhythm_is_told_from_a_lost_signal():
    bigeminy = [0.3, 0.56] * 60
    sure = summarise(detected(bigeminy))
    assert sure.early_beats == 60 and sure.irregular_percent > 95
    assert sure.irregular_percent + sure.lost_percent == pytest.approx(sure.signal_loss_percent)
    beats_s = detected(bigeminy).time_s
    for doubtful in (detected(bigeminy, 0.7), detected(bigeminy, maternal_s=beats_s)):
        summary = summarise(doubtful)
        assert summary.irregular_percent == 0 and summary.early_beats is None
    silent = summarise(detected([*STEADY, 20.0, *STEADY]))
    assert silent.lost_percent > 35 and (silent.irregular_percent, silent.pauses) == (0, 0)


def test_rmssd_and_sdnn_are_those_of_the_normal_intervals():
    normal_s = 0.43 + 0.02 * np.sin(np.arange(400) / 3)
    with_early = np.concatenate([[*part, 0.28, 0.58] for part in np.split(normal_s, 8)])
    for intervals_s in (normal_s, with_early):
        summary = summarise(detected(intervals_s))
        assert summary.rmssd_ms == pytest.approx(1000 * np.diff(normal_s).std(), rel=0.03)
        assert summary.sdnn_ms == pytest.approx(1000 * normal_s.std(), rel=0.03)
        assert summary.hrv_basis_s == pytest.approx(normal_s.sum(), rel=0.07)


def test_rmssd_is_withheld_when_it_would_measure_the_timing_error():
    error_s = np.random.default_rng(0).normal(0, 0.009, 401)
    summary = summarise(detected(0.43 + np.diff(error_s)))
    assert summary.hrv_basis_s > 100 and np.isnan([summary.rmssd_ms, summary.sdnn_ms]).all()


@pytest.mark.parametrize("count", range(5))
def test_very_few_beats(count):
    summary = summarise(detected([0.43] * count))
    assert summary.beats == count + 1 and math.isnan(summary.mean_fhr_bpm)


def test_a_real_arrhythmia(real_data):
    summary = summarise(fetalzoo.detect(real_data / "nifeadb/ARR_07", model="stream_cnn"))
    assert summary.short_term_variation_ms == pytest.approx(8, abs=1.5)
    assert summary.early_beats > 100 and summary.lost_percent < 6


def test_short_gaps_in_the_signal_are_lost_time_and_no_pauses():
    record = fetalzoo.simulate(3, duration_s=40, fs=250, scenario="clean").record
    signal = record.signal.copy()
    for beat, reach in zip(record.fetal_beats[20::15], (40, 60, 90, 130), strict=False):
        signal[beat - reach : beat + reach] = np.nan
    summary = summarise(fetalzoo.detect(signal, 250, model="stream_cnn"))
    assert summary.lost_percent > 8 and summary.irregular_percent == 0
    assert (summary.pauses, summary.skipped_beats) == (0, 0)
