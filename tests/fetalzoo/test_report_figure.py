import numpy as np
import pytest

import fetalzoo
from data_prep.formats import open_recording
from fetalzoo.report.contractions import read_contractions
from fetalzoo.report.in_memory import plot


@pytest.fixture(scope="module")
def found():
    record = fetalzoo.simulate(3, duration_s=20, fs=250, scenario="clean").record
    return fetalzoo.detect(record), record.signal


def test_figure_has_the_rates_and_with_a_signal_its_leads_and_unit(found):
    detection, signal = found
    (rates,) = plot(detection).axes
    np.testing.assert_array_equal(rates.lines[0].get_ydata(), detection.rates.fhr_bpm)
    leads, _ = plot(detection, signal, 250, leads=list("abcd"), unit="uV").axes
    assert leads.get_xlim() == pytest.approx((5, 15), abs=0.01)
    label = leads.get_yticklabels()[0].get_text()
    assert label.startswith("a\n±") and label.endswith("µV")


@pytest.mark.parametrize(
    ("options", "words"),
    [({}, "sampling rate"), ({"fs": 500}, "lasts 10 s"), ({"fs": 250, "leads": ["a"]}, "4 leads")],
)
def test_a_signal_that_does_not_fit_is_refused(found, options, words):
    with pytest.raises(fetalzoo.InputError, match=words):
        plot(*found, **options)


def test_contractions_keep_their_time_when_rows_are_skipped(found, tmp_path):
    time_s = np.arange(5000) / 250
    rows = np.column_stack([time_s, found[1], np.where(time_s < 15, 20, 80)])
    kept = np.delete(rows, slice(2500, 2750), axis=0)
    np.savetxt(tmp_path / "a.csv", kept, "%.3f", ",", header="time (s),a,b,c,d,UC", comments="")
    recording = open_recording(tmp_path / "a.csv")
    assert recording.leads == tuple("abcd")
    expected = np.repeat([20, np.nan, 20, 80], [40, 4, 16, 20])
    np.testing.assert_array_equal(read_contractions(recording, 80).values, expected)
