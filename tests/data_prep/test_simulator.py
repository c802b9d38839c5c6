from dataclasses import asdict, replace

import numpy as np
import pytest

from data_prep.errors import InputError
from data_prep.simulator import SCENARIOS, Scenario, simulate


def test_a_seed_fixes_the_record():
    first, again, other = (simulate(seed, 5).record.signal for seed in (1, 1, 2))
    np.testing.assert_array_equal(first, again)
    assert not np.allclose(first, other)


@pytest.mark.parametrize("seed", range(25))
def test_any_draw_is_finite_and_the_sum_of_its_parts(seed):
    made = simulate(seed, 6, 250, 1 + seed % 5, SCENARIOS["training"])
    assert made.record.signal.shape == (1500, 1 + seed % 5)
    assert np.isfinite(made.record.signal).all()
    assert None not in asdict(made.scenario).values()
    np.testing.assert_array_equal(made.record.signal, made.maternal + made.fetal + made.noise)


@pytest.mark.parametrize("heart", ["fetal", "maternal"])
def test_labels_lie_on_the_qrs(heart):
    made = simulate(3, 20, scenario=SCENARIOS["clean"])
    size = np.linalg.norm(getattr(made, heart), axis=1)
    beats = getattr(made.record, f"{heart}_beats")[1:-1]
    offsets = [size[beat - 100 : beat + 100].argmax() - 100 for beat in beats]
    assert len(offsets) > 15 and np.abs(offsets).max() <= 25


@pytest.mark.parametrize("bpm", [50.0, 140.0, 240.0])
def test_the_fetal_rate_is_the_one_asked_for(bpm):
    beats = simulate(0, 60, 250, scenario=Scenario(fetal_bpm=bpm)).record.fetal_beats
    assert len(beats) == pytest.approx(bpm, rel=0.06)


def test_without_a_fetus_there_are_empty_labels_and_no_fetal_part():
    made = simulate(0, 10, scenario=SCENARIOS["no-fetus"])
    assert len(made.record.fetal_beats) == 0 and not made.fetal.any()
    assert len(made.record.maternal_beats) > 8


def test_an_arrhythmia_has_short_and_long_intervals():
    intervals = np.diff(simulate(0, 120, 250, scenario=SCENARIOS["arrhythmia"]).record.fetal_beats)
    assert intervals.min() < 0.8 * np.median(intervals) < 0.45 * intervals.max()


def test_similar_leads_are_near_copies():
    def likeness(similar):
        scenario = replace(SCENARIOS["clean"], similar_leads=similar)
        parts = (simulate(seed, 5, 250, scenario=scenario).maternal for seed in range(10))
        return np.median([np.abs(np.corrcoef(part.T)).min() for part in parts])

    assert likeness(True) > 0.9 > likeness(False)


def test_impossible_arguments_are_refused():
    with pytest.raises(InputError, match="125 Hz"):
        simulate(0, fs=50)
