from dataclasses import replace

import numpy as np
import pytest

from data_prep.errors import InputError
from data_prep.signal.filters import bandpass
from data_prep.simulator import SCENARIOS, simulate
from data_prep.views.pictures import PictureView
from zoo import experiments
from zoo.experiments.base import Request
from zoo.experiments.fifo_mlp.trial import Condition, run_trial
from zoo.experiments.image_cnn import _split
from zoo.experiments.image_cnn.trial import Strip, cut_strips, measures
from zoo.experiments.mixtures import read_mixtures


@pytest.fixture(scope="module")
def mixtures():
    clean = SCENARIOS["clean"]
    return [simulate(seed, fs=250, n_leads=2, scenario=clean).record for seed in range(10)]


def test_the_mlp_is_tested_on_later_frames_and_beats_the_common_class(mixtures):
    # The paper filters nothing, as FECGSYN has little of our simulator's baseline wander.
    level = replace(mixtures[0], signal=bandpass(mixtures[0].signal, 250, 3, None))
    trial = run_trial(Condition("two", leads=2), level, [], Request((), quick=True))
    assert trial.frames.shape == (15_000 - 10_000 - 30, 60)
    assert trial.curves["validation_accuracy"][-1] > trial.always_negative + 3
    assert trial.beat_f1 > 90


def test_the_pictures_are_as_many_and_as_long_as_the_papers(mixtures):
    strips = cut_strips(mixtures, PictureView())
    assert {len(strip.fetal_s) for strip in strips} == {7, 8}
    assert [len(side) for side in _split(strips, by_subject=False)] == [100, 41]
    training, test = ({strip.subject for strip in side} for side in _split(strips, by_subject=True))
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


@pytest.mark.parametrize(
    ("name", "figure", "measure"),
    [("fifo_mlp", "gated-signal", "beat F1 (%)"), ("image_cnn", "boxed-picture", "Se (%)")],
)
def test_the_experiment_sets_the_papers_figures_beside_ours(
    name, figure, measure, real_data, tmp_path
):
    result = experiments.get(name)(Request((str(real_data / "fecgsyn"),), quick=True))
    assert sum(row.paper is not None for row in result.rows) >= 3
    assert next(row.ours for row in result.rows if row.measure == measure) > 50
    assert {row.source for row in result.rows} == {"simulated"}
    assert any(figure in path.name for path in result.draw(tmp_path))
