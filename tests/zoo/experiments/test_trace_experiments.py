from dataclasses import replace

import numpy as np
import pytest

from data_prep.errors import InputError
from data_prep.formats.wfdb_files import write_record
from data_prep.signal.filters import bandpass
from data_prep.simulator import SCENARIOS, simulate
from data_prep.views.pictures import PictureView
from zoo import experiments
from zoo.experiments.base import Request
from zoo.experiments.fifo_mlp.trial import Condition, run_trial
from zoo.experiments.image_cnn.trial import Strip, cut_strips, measures, split_strips
from zoo.experiments.mixtures import read_mixtures


@pytest.fixture(scope="module")
def mixtures():
    clean = SCENARIOS["clean"]
    return [simulate(seed, fs=250, n_leads=2, scenario=clean).record for seed in range(10)]


@pytest.fixture(scope="module")
def level(mixtures):
    """The paper filters nothing, as FECGSYN has little of our simulator's baseline wander."""
    return replace(mixtures[0], signal=bandpass(mixtures[0].signal, 250, 3, None))


def test_the_mlp_is_tested_on_later_frames_and_beats_the_common_class(level):
    centred = Condition("two", leads=2, positive_frames=7)
    trial = run_trial(centred, level, [], Request((), quick=True))
    assert trial.frames.shape == (15_000 - 10_000 - 30, 60)
    assert trial.curves["validation_accuracy"][-1] > trial.always_negative + 3
    assert trial.beat_f1 > 90


def test_each_of_wang_and_saniies_conditions_finds_its_own_heart(level, tmp_path):
    request = Request((str(write_record(level, tmp_path)),), quick=True)
    result = experiments.get("fifo_mlp")(request)
    assert [row.paper for row in result.rows if row.paper] == [99, 96.2, 100]
    for condition, beats in (
        ("maternal, 1 lead", level.maternal_beats),
        ("fetal, 1 lead", level.fetal_beats),
        ("fetal, 2 leads", level.fetal_beats),
    ):
        ours = {r.measure: r.ours for r in result.rows if r.condition == f"sim0: {condition}"}
        containing = 100 * len(beats) * 30 / 15_000
        assert ours["always negative (%)"] == pytest.approx(100 - containing, abs=2)
        assert ours["accuracy (%)"] > ours["always negative (%)"] + 8
        assert ours["beat F1 (%)"] > 75
    assert any("gated-signal" in path.name for path in result.draw(tmp_path))


def test_the_pictures_are_as_many_and_as_long_as_the_papers(mixtures):
    strips = cut_strips(mixtures, PictureView())
    assert {len(strip.fetal_s) for strip in strips} == {7, 8}
    assert [len(side) for side in split_strips(strips, by_subject=False)] == [100, 41]
    training, test = (
        {strip.subject for strip in side} for side in split_strips(strips, by_subject=True)
    )
    assert training and test and not training & test
    with pytest.raises(InputError, match="141"):
        cut_strips(mixtures[:2], PictureView())


def test_boxes_are_counted_as_in_the_papers_table():
    # Beats: one boxed, one with a rejected peak, one without a peak and under the mother's.
    peaks, scores = np.array([50, 100, 150, 200, 300]), np.array([0.9, 0.8, 0.1, 0.1, 0.1])
    strip = Strip("a", np.zeros(400), peaks, np.empty(0), np.array([0.2, 0.6, 1.0]), np.ones(1))
    assert measures([strip], [scores]) == pytest.approx(
        {
            "Se (%)": 100 / 3,
            "PPV (%)": 50,
            "accuracy (%)": 100 * (1 + 2) / 6,
            "Se clear of the mother (%)": 50,
        }
    )


def test_real_records_are_refused(real_data):
    with pytest.raises(InputError, match="FECGSYN"):
        read_mixtures(Request((str(real_data / "challenge2013/set-a/a04"),)))


def test_zilaies_boxes_are_right_and_beat_the_baselines(real_data, tmp_path):
    result = experiments.get("image_cnn")(Request((str(real_data / "fecgsyn"),), quick=True))
    assert [row.paper for row in result.rows if row.paper] == [96, 93, 97]
    assert {row.source for row in result.rows} == {"simulated"}
    ours = {(row.condition, row.measure): row.ours for row in result.rows}
    assert ours["legible pictures", "Se (%)"] > 60
    assert ours["legible pictures", "PPV (%)"] > ours["baseline: peak height alone", "PPV (%)"] > 70
    assert any("boxed-picture" in path.name for path in result.draw(tmp_path))
