import numpy as np
import pytest

from data_prep.formats.wfdb_files import write_record
from data_prep.simulator import SCENARIOS, simulate
from data_prep.views.csp_windows import CspView
from zoo.experiments import csp_cnn, stft_cnn
from zoo.experiments.base import Request
from zoo.experiments.csp_cnn.trial import Budget, Windows, class_mapper, run_trial, shared_mapper
from zoo.experiments.stft_cnn.trial import Segments, Trial, haar_transform


@pytest.fixture(scope="module")
def record():
    return simulate(0, duration_s=20, n_leads=2, scenario=SCENARIOS["clean"]).record


@pytest.fixture(scope="module")
def minute():
    return simulate(0, n_leads=2, scenario=SCENARIOS["clean"]).record


def test_lo_and_tsai_split_864_240_816():
    segments = Segments("r", tuple("abcd"), np.zeros((480, 4, 1)), np.zeros(480, int))
    assert [len(part.rows[0]) for part in segments.split()] == [864, 240, 816]


def test_leads_are_fused_by_their_accuracy_and_scored_on_the_test_segments():
    def segments(classes, *answers):
        return Segments("r", ("a", "b"), np.eye(4)[np.transpose(answers)], np.array(classes))

    weighing = segments([0, 1, 2, 3], [0, 1, 0, 0], [0, 1, 2, 0])
    trial = Trial.of(
        lambda rows: rows, weighing, segments([1, 2, 3, 3], [0, 0, 0, 3], [1, 2, 3, 0])
    )
    assert (trial.accuracy, trial.lead_accuracy) == (75, 50)


def test_haar_coefficients_by_hand():
    row = np.array([[4.0, 2, 5, 7, 9]])
    np.testing.assert_allclose(haar_transform(row, details=False), [[9]])
    np.testing.assert_allclose(haar_transform(row, details=True), [[9, 2**0.5, -(2**0.5), -3]])


def test_lo_and_tsais_cnn_and_knn_learn_and_claim_no_figure_on_other_data(
    minute, tmp_path, monkeypatch
):
    monkeypatch.setattr(stft_cnn, "QUICK_EPOCHS", 10)
    monkeypatch.setattr(stft_cnn, "SCALINGS", {"noise": "filtered", "range": "unfiltered"})
    result = stft_cnn.run(Request((str(write_record(minute, tmp_path)),), quick=True))
    assert {(row.paper, row.source) for row in result.rows} == {(None, "simulated")}
    ours = {row.condition.removeprefix("sim0, "): row.ours for row in result.rows}
    assert ours["always the commonest class"] < 40
    assert ours["CNN, filtered"] > 70 and ours["Haar + PCA + KNN, filtered"] > 65
    assert len(result.draw(tmp_path)) == 5


def test_only_the_mapping_indexed_by_class_reads_the_labels(record):
    windows = Windows.of([record], ["one"])
    for make, leaks in ((shared_mapper, False), (class_mapper, True)):
        mapper = make(CspView(), windows.samples, windows.positive)
        truthful, lying = (
            mapper(windows.samples, labels) for labels in (windows.positive, ~windows.positive)
        )
        assert np.array_equal(truthful, lying) != leaks


def test_folds_do_not_overlap_and_groups_stay_whole(record):
    windows = Windows.of([record] * 4, list("aabc"))
    assert (np.sum(windows.shuffled_folds(10), axis=0) == 1).all()
    tested = [sorted(set(windows.groups[test])) for test in windows.grouped_folds(3)]
    assert sorted(tested) == [["a"], ["b"], ["c"]]


def test_ghonchis_network_learns_without_a_leak(minute):
    windows = Windows.of([minute], ["one"])
    trial = run_trial(windows, windows.shuffled_folds(2), "csp", Budget(2, 0, 200))
    assert trial.tested.mean() == pytest.approx(0.2, abs=0.01)
    assert windows.base_rate < 70 and trial.accuracy() > 85


def test_ghonchi_runs_every_mapping_and_shows_the_leak(record, tmp_path):
    result = csp_cnn.run(Request((str(write_record(record, tmp_path)),), quick=True))
    assert {(row.paper, row.source) for row in result.rows} == {(None, "simulated")}
    ours = {row.condition: row.ours for row in result.rows}
    assert {f"fetal labels, {mapping}" for mapping in csp_cnn.TABLE_1} < set(ours)
    assert ours["random labels, csp indexed by class"] > ours["fetal labels, always no beat"] + 15
    assert [path.name for path in result.draw(tmp_path)] == ["entropy.png"]
