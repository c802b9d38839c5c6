import numpy as np
import pytest

from data_prep.errors import InputError
from data_prep.simulator import SCENARIOS, simulate
from data_prep.views.frames import FrameView, stacked_mask
from data_prep.views.pictures import PictureView, rasterise


@pytest.fixture(scope="module")
def record():
    return simulate(3, duration_s=10, fs=500, scenario=SCENARIOS["clean"]).record


def test_frames_are_what_a_fifo_holds():
    traces = np.random.default_rng(0).normal(size=(100, 2))
    frames = FrameView().frames(traces)
    fifo = np.zeros((30, 2))
    for pushed, sample in enumerate(traces):
        fifo = np.vstack([fifo[1:], sample])
        if pushed >= 14:
            np.testing.assert_array_equal(frames[pushed - 14], fifo.T.ravel())


def test_the_mask_stacks_each_positive_frame_over_its_own_samples():
    positive = np.random.default_rng(0).random(200) < 0.05
    expected = np.zeros(200, int)
    for centre in np.flatnonzero(positive):
        expected[max(centre - 15, 0) : centre + 15] += 1
    np.testing.assert_array_equal(stacked_mask(positive, 30), expected)


@pytest.mark.parametrize("target", ["fetal", "maternal"])
def test_seven_frames_are_positive_around_each_beat_of_the_target(record, target):
    labels = FrameView(target=target).labels(record, 2500)
    beats = getattr(record, f"{target}_beats")[1:-1] / 2
    for beat in beats:
        near = np.flatnonzero(labels & (np.abs(np.arange(2500) - beat) < 20))
        assert abs(len(near) - 7) <= 1 and abs(near.mean() - beat) <= 0.5


@pytest.mark.parametrize("view", [FrameView(), PictureView(), PictureView(whiten=True)])
def test_units_and_offset_do_not_matter(record, view):
    inputs, _ = view.encode(record.signal.astype(float), record.fs)
    rescaled, _ = view.encode(record.signal.astype(float) * [1e-6, 1, 30, 2] + 5, record.fs)
    np.testing.assert_allclose(rescaled, inputs, atol=1e-3)


@pytest.mark.parametrize("view", [FrameView(), PictureView()])
def test_flat_leads_give_no_input(record, view):
    assert len(view.encode(np.full((5000, 4), 7.0), 500)[0]) == 0
    with_flat = np.c_[record.signal[:, :1], np.zeros(5000)]
    np.testing.assert_array_equal(
        view.encode(with_flat, 500)[0], view.encode(with_flat[:, :1], 500)[0]
    )


@pytest.mark.parametrize("hz", [50, 60])
def test_mains_as_large_as_the_mother_is_removed(record, hz):
    mains = np.abs(record.signal).max() * np.sin(2 * np.pi * hz * np.arange(5000) / 500)[:, None]
    clean, hummed = (PictureView().traces(record.signal + k * mains, 500)[500:-500] for k in (0, 1))
    assert np.corrcoef(clean.ravel(), hummed.ravel())[0, 1] > 0.9


def test_whitening_uncovers_a_spike_under_noise_that_the_leads_share():
    rng = np.random.default_rng(0)
    signal = rng.normal(size=(2500, 1)) + 0.02 * rng.normal(size=(2500, 3))
    signal[50::100, 0] += 0.4
    traces = PictureView(whiten=True).traces(signal, 250)
    assert traces.shape == (2500, 6)
    plain, _, _, whitened, _, _ = np.median(traces[50::100], axis=0)
    assert plain < 0.6 and whitened > 1.5


def test_the_rasterised_line_is_unbroken_and_keeps_fractions_of_a_pixel():
    level = rasterise(np.full(4, 0.1), 32)
    np.testing.assert_allclose(level.sum(axis=0), 1, atol=1e-5)
    np.testing.assert_allclose(np.arange(32) @ level, 0.9 * 15.5, atol=1e-4)
    jump = rasterise(np.array([1.0, 1, -1, -1]), 32)
    assert (jump[:, 1:3].sum(axis=1) >= 1).all()
    assert jump[0, 0] == jump[-1, -1] == 1 and jump[1:, 0].sum() == 0


def test_pictures_are_zero_centred_and_ignore_the_sign(record):
    pictures, _ = PictureView().encode(record.signal, record.fs)
    assert pictures.shape == (7 * 10 * 4, 32, 32, 1) and pictures.dtype == np.float32
    np.testing.assert_allclose(pictures.mean(axis=(1, 2, 3)), 0, atol=1e-6)
    np.testing.assert_allclose(PictureView().encode(-record.signal, record.fs)[0], pictures)


def test_nearly_every_fetal_beat_has_a_candidate(record):
    _, context = PictureView().encode(record.signal, record.fs)
    distance_s = np.abs(context.peak_samples[:, None] / 250 - record.fetal_beats / record.fs)
    assert np.mean(distance_s.min(axis=0) < 0.032) > 0.9


@pytest.mark.parametrize(
    ("view", "setting", "value"),
    [
        (FrameView, "n_leads", 0),
        (FrameView, "target", "twin"),
        (FrameView, "positive_frames", 31),
        (FrameView, "high_pass_hz", -1),
        (PictureView, "peaks_per_s", 0),
    ],
)
def test_a_bad_setting_is_named(view, setting, value):
    with pytest.raises(InputError, match=setting):
        view(**{setting: value})
