import tracemalloc

import numpy as np
import pytest

from data_prep.errors import InputError
from data_prep.formats.fecgsyn import read_parts
from data_prep.simulator import SCENARIOS, simulate
from zoo.waveform import WaveformExtractor, fetal_waveform


@pytest.fixture(scope="module")
def parts():
    return simulate(0, duration_s=150, fs=250, scenario=SCENARIOS["clean"])


def assert_like_the_true_beat(average, fetal, beats, fs, least=0.95):
    truth = fetal[beats[2:-2, None] + np.rint(average.time_s * fs).astype(int)].mean(axis=0)
    pairs = list(zip(average.signal.T, truth.T, strict=True))
    assert np.median([np.corrcoef(ours, true)[0, 1] for ours, true in pairs]) > least
    assert np.median([np.ptp(ours) / np.ptp(true) for ours, true in pairs]) == pytest.approx(1, 0.1)


@pytest.mark.parametrize("given", [slice(None), slice(0), slice(40)])
def test_average_with_all_none_or_some_maternal_beats(parts, given):
    record = parts.record
    waveform = fetal_waveform(record.signal, 250, record.fetal_beats, record.maternal_beats[given])
    assert_like_the_true_beat(waveform.average, parts.fetal, record.fetal_beats, 250)
    assert len(record.fetal_beats) - 2 <= waveform.average.beats <= len(record.fetal_beats)


@pytest.mark.parametrize("mains_hz", [49.9, 60.0])
def test_mains_stays_out_of_the_average(mains_hz):
    record = simulate(0, duration_s=30, fs=500, scenario=SCENARIOS["clean"]).record
    phase = 2 * np.pi * mains_hz * np.arange(len(record.signal))[:, None] / 500
    beats = (record.fetal_beats, record.maternal_beats)
    clean = fetal_waveform(record.signal, 500, *beats).average.signal
    hum = np.ptp(clean, axis=0) * (np.sin(phase) + 0.5 * np.sin(3 * phase))
    average = fetal_waveform(record.signal + hum, 500, *beats).average.signal
    assert (np.abs(average - clean).max(axis=0) < 0.04 * np.ptp(clean, axis=0)).all()


def test_cancelling_leaves_the_fetus(parts):
    hearts = parts.maternal + parts.fetal
    cancelled = fetal_waveform(hearts, 250, parts.record.fetal_beats).cancelled
    assert ((cancelled - parts.fetal).var(axis=0) < 0.05 * parts.maternal.var(axis=0)).all()


@pytest.mark.parametrize("subject", ["sub01", "sub02", "sub03", "sub05", "sub06"])
def test_average_against_fecgsyn(real_data, subject):
    mixture = real_data / "fecgsyn" / subject / "snr12dB" / f"{subject}_snr12dB_l1_c0"
    parts = read_parts(mixture, ["1", "11", "22", "32"])
    fetus = parts["fecg1"]
    signal = sum(part.signal for part in parts.values())
    average = fetal_waveform(signal, fetus.fs, fetus.fetal_beats).average
    assert_like_the_true_beat(average, fetus.signal, fetus.fetal_beats, fetus.fs, least=0.97)


def test_block_sizes_do_not_matter(parts):
    signal, beats = parts.record.signal.copy(), parts.record.fetal_beats
    signal[9000:9100, 1] = np.nan
    whole, extractor = fetal_waveform(signal, 250, beats), WaveformExtractor(250, beats)
    rows = [extractor.push(block) for block in np.split(signal, [0, 1, 9050, 17499, 17500, 36000])]
    assert np.array_equal(np.concatenate([*rows, extractor.flush()]), whole.cancelled)
    assert np.array_equal(extractor.average().signal, whole.average.signal)


def test_memory_does_not_grow(parts):
    extractor, held = WaveformExtractor(250, np.arange(0, 10**6, 100)), []
    tracemalloc.start()
    for _ in range(10):
        extractor.push(parts.record.signal[:15000])
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert held[-1] < 1.5 * held[2]


def test_no_beats_flat_leads_and_bad_input():
    waveform = fetal_waveform(np.ones((1000, 2)), 250, [])
    assert waveform.average.beats == 0 and np.isnan(waveform.average.signal).all()
    assert waveform.cancelled.shape == (1000, 2) and not waveform.cancelled.any()
    with pytest.raises(InputError, match="sample numbers"):
        fetal_waveform(np.ones((1000, 2)), 250, [0.42, 0.85])
