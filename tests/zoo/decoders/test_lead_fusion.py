import numpy as np
import pytest

from data_prep.views.traces import TraceWindows
from data_prep.views.windows import holds_beat
from zoo.decoders.fusion import FusingDecoder, fuse
from zoo.decoders.maternal_rejection import MaternalRejectionDecoder
from zoo.scoring import score_beats

TIMES_S = np.arange(0, 30, 0.025)
BEATS_S = np.arange(0.4, 29.8, 0.425)
POSITIVE = holds_beat(BEATS_S, TIMES_S, 0.26)


def decode(decoder, *leads, maternal_s=()):
    scores = np.concatenate(leads)
    context = TraceWindows(len(leads), TIMES_S, 0.25, (False, True), np.array(maternal_s))
    return decoder.decode(np.column_stack([1 - scores, scores]), context).fetal_s


def test_equation_17():
    assert fuse(np.array([[1.0, 0], [0, 1]]), np.array([0.9, 0.6])) == pytest.approx([0.6, 0.4])


def test_one_telling_lead_outweighs_three_blind_ones():
    leads = [0.05 + 0.9 * POSITIVE, *np.full((3, len(TIMES_S)), 0.05)]
    np.testing.assert_allclose(decode(FusingDecoder(rhythm=0), *leads), BEATS_S, atol=0.005)
    assert len(decode(FusingDecoder(rhythm=0, lead_selectivity=0), *leads)) == 0


def ripples(size):
    noise = np.random.default_rng(0).normal(size=len(TIMES_S))
    return np.clip(0.5 + size * np.convolve(noise, np.ones(6), "same"), 0, 1)


def test_a_steady_lead_outweighs_a_louder_one_without_a_rhythm():
    leads = 0.3 + 0.4 * POSITIVE, ripples(0.12)
    assert leads[0].std() < leads[1].std()
    assert score_beats(BEATS_S, decode(FusingDecoder(), *leads)).f1 > 99


def test_ripples_on_the_base_rate_are_no_heart():
    gated = FusingDecoder(threshold=0.4, min_periodicity=0.33)
    assert len(decode(FusingDecoder(threshold=0.4), ripples(0.03))) > 20
    assert len(decode(gated, ripples(0.03))) == 0
    assert len(decode(gated, 0.1 + 0.8 * POSITIVE)) == len(BEATS_S)


def test_a_faint_fetus_shows_once_the_mothers_part_of_the_score_is_out():
    maternal_s = np.arange(0.3, 29.8, 0.77)
    scores = 0.35 + 0.2 * POSITIVE + 0.35 * holds_beat(maternal_s, TIMES_S, 0.26)
    with_her, without_her = (
        score_beats(BEATS_S, decode(decoder, scores, maternal_s=maternal_s)).f1
        for decoder in (MaternalRejectionDecoder(maternal_limit=0), MaternalRejectionDecoder())
    )
    assert with_her < 60 and without_her > 90


@pytest.mark.parametrize("windows", [1, 2, 9])
def test_a_block_shorter_than_a_beat_has_no_rhythm(windows):
    context = TraceWindows(1, TIMES_S[:windows], 0.25, (False, True), np.array([0.1]))
    scores = np.linspace(0.9, 1, windows)
    beats = MaternalRejectionDecoder(min_periodicity=0.2).decode(np.c_[1 - scores, scores], context)
    assert len(beats.fetal_s) == 0


def test_another_lead_takes_over_from_one_that_falls_off():
    on = np.array([TIMES_S < 15, TIMES_S >= 0])
    scores = np.where(on, [0.05 + 0.9 * POSITIVE, 0.3 + 0.3 * POSITIVE], 0.7).ravel()
    context = TraceWindows(2, TIMES_S, 0.25, (False, True), np.empty(0), on=on)
    found_s = MaternalRejectionDecoder().decode(np.c_[1 - scores, scores], context).fetal_s
    assert score_beats(BEATS_S, found_s).f1 > 99
