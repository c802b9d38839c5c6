import numpy as np
import pytest

from data_prep.formats.wfdb_files import write_record
from data_prep.simulator import SCENARIOS, simulate
from data_prep.views.csp_windows import CspView
from zoo.experiments import csp_cnn, stft_cnn
from zoo.experiments.base import Request
from zoo.experiments.csp_cnn.trial import Windows, class_mapper, honest_mapper


@pytest.fixture(scope="module")
def record():
    return simulate(0, duration_s=20, n_leads=2, scenario=SCENARIOS["clean"]).record


def test_lo_and_tsai_split_864_240_816():
    segments = stft_cnn.Segments("r", tuple("abcd"), np.zeros((480, 4, 1)), np.zeros(480, int))
    assert [len(part.rows[0]) for part in segments.split()] == [864, 240, 816]


def test_lo_and_tsai_runs_and_claims_no_figure_on_other_data(record, tmp_path):
    result = stft_cnn.run(Request((str(write_record(record, tmp_path)),), quick=True))
    assert {(row.paper, row.source) for row in result.rows} == {(None, "simulated")}
    assert all(0 <= row.ours <= 100 for row in result.rows)
    assert max(row.ours for row in result.rows if "KNN" in row.condition) > result.rows[-1].ours


def test_only_the_mapping_indexed_by_class_reads_the_labels(record):
    windows = Windows.of([record], ["one"])
    for make, leaks in ((honest_mapper, False), (class_mapper, True)):
        mapper = make(CspView(), windows.samples, windows.positive)
        truthful, lying = (
            mapper(windows.samples, labels) for labels in (windows.positive, ~windows.positive)
        )
        assert np.array_equal(truthful, lying) != leaks


def test_folds_do_not_overlap_and_groups_stay_whole(record):
    windows = Windows.of([record] * 4, list("aabc"))
    assert (np.sum(windows.shuffled_folds(10), axis=0) == 1).all()
    for test in windows.grouped_folds(3):
        assert not set(windows.groups[test]) & set(windows.groups[~test])


def test_ghonchi_runs_every_mapping_and_shows_the_leak(record, tmp_path):
    result = csp_cnn.run(Request((str(write_record(record, tmp_path)),), quick=True))
    assert {(row.paper, row.source) for row in result.rows} == {(None, "simulated")}
    ours = {row.condition: row.ours for row in result.rows}
    assert {f"fetal labels, {mapping}" for mapping in csp_cnn.TABLE_1} < set(ours)
    assert ours["random labels, csp indexed by class"] > ours["fetal labels, always no beat"] + 15
    assert [path.name for path in result.draw(tmp_path)] == ["entropy.png"]
