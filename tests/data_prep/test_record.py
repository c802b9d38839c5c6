from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from data_prep.errors import InputError
from data_prep.record import Record

SIGNAL = np.random.default_rng(0).integers(-99, 99, (5000, 3))
BEATS = np.arange(100, 5000, 210)


def test_it_puts_what_it_is_given_in_order():
    table = pd.DataFrame(SIGNAL, columns=["x", "y", "z"], dtype=float)
    table.iloc[10:12, 0] = np.nan
    record = Record("mine", table, 500, fetal_beats=list(BEATS[::-1] + 0.2), maternal_beats=[])
    assert record.leads == ("x", "y", "z")
    assert (record.signal[9:12, 0] == SIGNAL[9, 0]).all() and np.isnan(table.iloc[10, 0])
    assert record.fetal_beats.tolist() == BEATS.tolist() and record.fetal_beats.dtype == np.int64
    assert record.maternal_beats.shape == (0,)
    one_lead = Record("one", SIGNAL[:, 0], 500)
    assert (one_lead.signal.shape, one_lead.signal.dtype) == ((5000, 1), np.float64)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"fetal_beats": BEATS / 500}, "in seconds"),
        ({"fetal_beats": BEATS // 500}, "in seconds"),
        ({"maternal_beats": [1.25]}, "maternal_beats look like times in seconds"),
        ({"fetal_beats": BEATS * 2}, "the signal has 5000"),
        ({"fetal_beats": np.isin(np.arange(5000), BEATS)}, "mask"),
        ({"fetal_beats": np.isin(np.arange(5000), BEATS) * 1.0}, "mask"),
        ({"fetal_beats": [100, np.nan]}, "without NaN"),
        ({"fetal_beats": np.c_[BEATS, BEATS]}, "one list"),
        ({"signal": SIGNAL.T}, "transposed"),
        ({"signal": SIGNAL[:0]}, "shape"),
        ({"signal": "r01.edf"}, "real numbers"),
        ({"fs": 0}, "sampling rate"),
        ({"leads": ["a"]}, "1 names for 3 leads"),
    ],
)
def test_a_mistake_is_named(change, message):
    with pytest.raises(InputError, match=f"^mine: .*{message}"):
        Record(**{"name": "mine", "signal": SIGNAL, "fs": 500, **change})


def test_a_cut_copy_keeps_the_labels_that_are_left():
    record = Record("mine", SIGNAL, 500, ("a", "b", "c"), BEATS)
    cut = replace(record, signal=record.signal[:600, :2])
    assert (cut.fetal_beats.tolist(), len(cut.leads)) == ([100, 310, 520], 2)
    with pytest.raises(InputError, match="in seconds"):
        replace(record, fetal_beats=BEATS / 500)
