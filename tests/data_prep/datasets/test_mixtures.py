"""The mixtures that stream_cnn_v2 is trained on."""

from dataclasses import replace

import numpy as np
import pytest

from data_prep.datasets.examples import RecordDraws
from data_prep.datasets.mixtures import mixture, simulated_mixture
from data_prep.datasets.mixtures.fetus import FS, matched_snr, new_fetus
from data_prep.simulator import SCENARIOS, simulate


def test_the_snr_of_a_beat_in_white_noise_is_its_length():
    offsets = np.arange(-28, 29) / 2.5
    beat = np.outer(offsets * np.exp(-(offsets**2) / 2), [3, -2, 0, 1])
    noise = np.random.default_rng(0).normal(size=(12000, 4))
    assert matched_snr(beat, noise) == pytest.approx(np.linalg.norm(beat), rel=0.15)


def test_a_new_fetus_is_where_its_labels_are_and_covers_every_rate():
    made, rates = simulate(0, 24, FS), []
    for seed in range(40):
        fetus, beats = new_fetus(
            np.random.default_rng(seed),
            made.maternal + made.noise,
            made.record.maternal_beats,
            None,
        )
        power = (np.diff(fetus, axis=0) ** 2).sum(axis=1)
        near = np.abs(np.arange(len(power))[:, None] - beats).min(axis=1) < 0.04 * FS
        assert power[near].sum() > 0.85 * power.sum()
        rates.append(60 * FS / np.median(np.diff(beats)))
    assert min(rates) < 65 and max(rates) > 200


@pytest.mark.parametrize("kind", ["pregnancy", "short", "adult", "simulated"])
def test_every_background_comes_with_and_without_a_fetus(kind):
    scenario = SCENARIOS["no-fetus" if kind == "adult" else "clean"]
    record = simulate(
        1, 10 if kind == "short" else 40, 360, 2 + 2 * (kind != "adult"), scenario
    ).record
    made = [
        simulated_mixture(seed)
        if kind == "simulated"
        else mixture(record, np.random.default_rng(seed))
        for seed in range(30)
    ]
    assert all(each.duration_s > 24 and np.isfinite(each.signal).all() for each in made)
    assert 0 < sum(len(each.fetal_beats) == 0 for each in made) < 26
    assert {len(each.leads) for each in made} >= {1, 2, 4}
    assert (max(len(each.leads) for each in made) > 4) == (kind == "simulated")


class FetusCounter:
    def examples(self, record, rng):
        return np.full((1, 1), len(record.fetal_beats) > 0), np.zeros((1, 1))


def test_long_adult_records_keep_to_their_share():
    pregnancy = simulate(0, 60, 125, 1).record
    adult = replace(pregnancy, signal=np.tile(pregnancy.signal, (10, 1)), fetal_beats=[])
    for most, expected in ((1.0, 10 / 11), (0.25, 0.25)):
        draws = RecordDraws(FetusCounter(), [pregnancy, adult], None, 0, most)
        with_fetus = [draws.draw(0, number)[0].item() for number in range(440)]
        assert 1 - np.mean(with_fetus) == pytest.approx(expected)


def test_a_short_adult_record_counts_for_more_than_its_length():
    pregnancy = simulate(0, 60, 125, 1).record
    adult = replace(pregnancy, signal=pregnancy.signal[:1250], fetal_beats=[])
    draws = RecordDraws(FetusCounter(), [pregnancy, adult], None, 0, 0.8)
    assert [draws.draw(0, number)[0].item() for number in range(50)].count(False) == 40
