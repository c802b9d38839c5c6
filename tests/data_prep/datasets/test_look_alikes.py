from dataclasses import replace

import numpy as np
import pytest

from data_prep.datasets import look_alikes as module
from data_prep.datasets.labelled import labelled_records
from data_prep.datasets.look_alikes import look_alike_groups, look_alikes, record_groups
from data_prep.datasets.sampling import excerpt
from data_prep.formats.wfdb_files import write_record
from data_prep.signal.resample import resample
from data_prep.simulator import simulate


@pytest.fixture(scope="module")
def cuts():
    """Two cuts, which share no sample, of each of three recordings that pass for real."""
    return [
        replace(excerpt(whole, start_s, 15), name=f"{name}{start_s}", simulated=False)
        for seed, name in enumerate("xyz")
        for whole in [simulate(seed, 40, fs=500).record]
        for start_s in (0, 20)
    ]


def test_cuts_of_one_recording_stay_in_one_fold(cuts, tmp_path, caplog):
    for cut in cuts:
        write_record(cut, tmp_path)
    records = labelled_records(tmp_path)
    assert records.groups == ["x0", "x0", "y0", "y0", "z0", "z0"]
    assert sorted(records.folds(3)) == [[0, 1], [2, 3], [4, 5]]
    assert not caplog.text
    assert len(records.folds(6)) == 6 and "may flatter" in caplog.text


def test_matches_need_no_labels_and_outlive_another_rate_gain_or_dead_lead(cuts):
    slower = 3 * resample(cuts[1].signal, 500, 250) * [1, 0, 2, 1]
    others = [replace(cuts[1], signal=slower, fs=250, fetal_beats=None), cuts[3]]
    others.append(replace(cuts[3], name="blank", signal=0 * slower, subject="ann"))
    records = [cuts[0], cuts[2], replace(cuts[4], subject="ann")]
    assert look_alikes(records, others) == [[0], [1], [2]]


def test_simulated_records_and_those_with_few_leads_stay_apart(cuts):
    assert record_groups(replace(cut, simulated=True) for cut in cuts[:2]) == ["x0", "x20"]
    assert record_groups(replace(cut, signal=cut.signal[:, :2]) for cut in cuts[:2]) == [
        "x0",
        "x20",
    ]


def test_chance_matches_do_not_chain_a_large_cohort():
    angles = np.append(np.arange(80) * 0.3, 0.01)
    shapes = np.zeros((81, len(module.SHIFTS_S), 4, 200), np.float32)
    # Neighbours correlate at 0.955, and the last repeats the first.
    steps = np.arange(200) - angles[:, None] * 7
    bumps = np.exp(-((steps - 15) ** 2) / 48)
    shapes[:] = (bumps / np.linalg.norm(bumps, axis=1, keepdims=True))[:, None, None]
    names = [f"{index:02}" for index in range(81)]
    assert set(look_alike_groups(names[:10], list(shapes[:10]))) == {"00"}
    assert look_alike_groups(names, list(shapes)) == [*names[:80], "00"]
