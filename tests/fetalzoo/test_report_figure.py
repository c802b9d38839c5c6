import numpy as np
import pytest

import fetalzoo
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
