"""What every shipped model does where the signal is missing, flat or has a spike."""

import numpy as np
import pytest

from data_prep.simulator import SCENARIOS, simulate
from data_prep.views.base import Piece
from export import harness
from export.chain import PythonChain
from export.monitor import Detection, Monitor
from zoo import registry
from zoo.decoders.base import Beats
from zoo.scoring import reference_rate, score_beats

FS = 500
SHIPPED = [name for name in registry.names() if (registry.PRETRAINED / name).is_dir()]


@pytest.fixture(scope="module", params=SHIPPED)
def model(request):
    return harness.load(request.param)


@pytest.fixture(scope="module")
def record():
    return simulate(3, 44, FS, scenario=SCENARIOS["clean"]).record


def within(times_s, start_s, end_s):
    return (times_s >= start_s) & (times_s < end_s)


@pytest.fixture(scope="module")
def right_when_whole(model, record):
    return is_right(model.detect(record.signal, FS).rates, record)


def is_right(rates, record):
    return np.abs(rates.fhr_bpm - reference_rate(record.fetal_beats / FS, rates.time_s)) < 10


def assert_right(found, record, right_when_whole, spans_s):
    true_s, rates = record.fetal_beats / FS, found.rates
    for span_s in spans_s:
        assert score_beats(true_s[within(true_s, *span_s)], found.time_s).fn <= 1
        assert is_right(rates, record)[within(rates.time_s, *span_s)].mean() >= 0.5
    during = np.flatnonzero(np.any([within(rates.time_s, *span_s) for span_s in spans_s], axis=0))
    assert is_right(rates, record)[during].mean() >= 0.8 * right_when_whole[during].mean()
    assert np.isfinite(rates.mhr_bpm[during]).mean() > 0.8


def test_gaps_give_no_beat_and_no_rate_and_it_is_back_within_5_s(model, record, right_when_whole):
    signal = record.signal.astype(float)
    gaps = {(6.1, 7.2): np.nan, (14.3, 18.0): signal[7149], (25.2, 27.7): 1e9, (36.0, 36.2): np.nan}
    for (start_s, end_s), value in gaps.items():
        signal[round(start_s * FS) : round(end_s * FS)] = value
    found = model.detect(signal, FS)
    rates = found.rates

    for start_s, end_s in gaps:
        for beats_s, bpm in (found.time_s, rates.fhr_bpm), (found.maternal_time_s, rates.mhr_bpm):
            assert not within(beats_s, start_s, end_s).any()
            before_s, after_s = beats_s[beats_s < start_s][-1], beats_s[beats_s > end_s][0]
            assert np.isnan(bpm[within(rates.time_s, before_s, after_s)]).all()
        inside = within(rates.time_s, start_s + 0.03, end_s - 0.03)
        assert rates.leads_off[inside].all() and not rates.maternal_quality[inside].any()
    assert_right(found, record, right_when_whole, [(end + 5, end + 6.5) for _, end in gaps])


@pytest.mark.parametrize("at", [0, 700, 3000])
def test_a_huge_spike_costs_nothing_after_it(model, record, right_when_whole, at):
    signal = record.signal[: 14 * FS].astype(float)
    signal[at] = 1e7 * signal.std()
    assert_right(model.detect(signal, FS), record, right_when_whole, [(at / FS + 3, 13)])


def test_a_few_missing_samples_cost_no_beats(model, record):
    signal = record.signal[: 14 * FS].astype(float) + 1e4 * record.signal.std()
    whole = model.detect(signal, FS)
    signal[np.arange(len(signal)) % 450 < 3] = np.nan
    found = model.detect(signal, FS)
    # In the first second a model is in doubt either way.
    before_s, after_s = (each.time_s[each.time_s > 1] for each in (whole, found))
    assert len(before_s) > 20 and score_beats(before_s, after_s).f1 == 100
    assert np.isfinite(found.rates.fhr_bpm).sum() >= np.isfinite(whole.rates.fhr_bpm).sum() - 4
    assert not found.rates.leads_off.any()


def test_missing_rows_of_a_file_reach_the_shared_stage(cli, record, tmp_path):
    signal = record.signal[: 20 * FS].astype(float)
    signal[round(8.15 * FS) : round(8.4 * FS)] = np.nan  # Too short to count if it were only flat.
    np.save(tmp_path / "gap.npy", signal)
    assert cli("run", tmp_path / "gap.npy", "--fs", FS, "--out", tmp_path / "out").exit_code == 0
    table = np.genfromtxt(tmp_path / "out" / "gap.fhr.csv", delimiter=",", names=True)
    assert np.isnan(table["fhr_bpm"][33]) and np.isfinite(table["fhr_bpm"][[28, 40]]).all()


class Metronome:
    """A view, a network and a decoder that report steady beats at once, whatever the signal."""

    trust = None

    def __init__(self):
        self.view = self.decoder = self
        self.n_samples = self.until_s = 0

    def open(self, *_):
        return self

    def run(self, inputs):
        return inputs

    def push(self, given, outputs=None):
        if outputs is None:
            assert np.isfinite(given).all()
            self.n_samples += len(given)
            return [Piece(np.empty(0), self.n_samples / FS)]
        start_s, self.until_s = self.until_s, given.context
        fetal_s, maternal_s = (
            times_s[within(times_s, start_s, self.until_s)]
            for times_s in (np.arange(0.11, 20, 0.4), np.arange(0.33, 20, 0.75))
        )
        return Beats(fetal_s, np.ones(len(fetal_s)), maternal_s, self.until_s)

    def flush(self):
        self.flush = Beats
        return []


def test_any_decoder_is_silenced_in_a_gap_whatever_the_blocks():
    signal = np.random.default_rng(0).normal(size=(20 * FS, 2))
    signal[3 * FS : 5 * FS, 0] = 7
    signal[10 * FS : 11 * FS, 0], signal[round(9.6 * FS) : 12 * FS, 1] = 7, np.nan
    runs = []
    for size in (len(signal), 1, 113):
        detector = Metronome()
        monitor = Monitor(lambda fs, n, d=detector: PythonChain(d, d, fs, n), FS)
        updates = [monitor.push(signal[at : at + size]) for at in range(0, len(signal), size)]
        runs.append(Detection.join([*updates, monitor.flush()]))

    every_s, rates = np.arange(0.11, 20, 0.4), runs[0].rates
    np.testing.assert_array_equal(runs[0].time_s, every_s[~within(every_s, 10, 11)])
    assert (
        rates.time_s[np.isnan(rates.fhr_bpm)][4:-1].tolist() == np.arange(9.75, 11.5, 0.25).tolist()
    )
    off_s = [rates.time_s[off].tolist() for off in rates.leads_off.T]
    assert off_s[0] == [*np.arange(3.25, 5, 0.25), 10.25, 10.5, 10.75]
    assert off_s[1] == np.arange(9.75, 12, 0.25).tolist()
    for other in runs[1:]:
        np.testing.assert_array_equal(other.time_s, runs[0].time_s)
        np.testing.assert_array_equal(other.maternal_time_s, runs[0].maternal_time_s)
        for name, column in vars(rates).items():
            np.testing.assert_array_equal(getattr(other.rates, name), column)
