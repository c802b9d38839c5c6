import numpy as np
import pytest

from data_prep.errors import InputError
from data_prep.record import Record
from data_prep.views.spectrogram import CLASSES, GAIN, SCALINGS, SpectrogramView, segment_classes
from zoo import registry
from zoo.trained import build_network

NOISE = np.random.default_rng(0).standard_normal((3000, 2))


def test_spectrogram_is_equations_1_to_3():
    view = SpectrogramView(scaling="range", strip=1)
    inputs, context = view.encode(NOISE, 1000.0)
    assert inputs.shape == (2 * len(context.times_s), 40, 128, 1)

    lead = 2 * (NOISE[:, 0] - NOISE[:, 0].min()) / np.ptp(NOISE[:, 0]) - 1
    centre = round(1000 * context.times_s[50])
    segment = lead[centre - 135 : centre + 135]
    hamming = 0.53836 - 0.46164 * np.cos(2 * np.pi * np.arange(36) / 35)
    frames = [np.fft.fft(segment[at : at + 36] * hamming, 256)[:128] for at in range(0, 235, 6)]
    magnitude = SCALINGS["range"] * np.sinh(inputs[50, :, :, 0] / GAIN)
    np.testing.assert_allclose(magnitude, np.abs(frames), atol=1e-3)


def test_the_four_classes():
    beats = {"fetal_beats": np.array([100, 600]), "maternal_beats": np.array([260, 740])}
    record = Record("made", NOISE, 1000.0, ("a", "b"), **beats)
    classes = segment_classes(record, 0.125 + 0.25 * np.arange(4))
    assert [CLASSES[number] for number in classes] == ["F", "M", "MF", "N"]


def test_a_strip_equals_the_papers_network_on_each_segment():
    import keras
    from keras import layers

    paper = keras.Sequential(
        [
            keras.Input((40, 128, 1)),
            layers.Conv2D(6, 17, activation="sigmoid"),
            layers.AveragePooling2D(2),
            layers.Conv2D(12, 5, activation="sigmoid"),
            layers.AveragePooling2D(2),
            layers.Flatten(),
            layers.Dense(4, "softmax"),
        ]
    )
    shapes = [tuple(layer.output.shape[1:]) for layer in paper.layers]
    assert shapes == [(24, 112, 6), (12, 56, 6), (8, 52, 12), (4, 26, 12), (1248,), (4,)]
    detector = registry.get("stft_cnn", {"strip": 3})
    ours = build_network(detector, seed=0)
    assert ours.count_params() == paper.count_params() == 8548

    rng = np.random.default_rng(0)
    ours.set_weights([rng.normal(0, 0.3, weight.shape) for weight in ours.weights])
    pairs = zip(ours.get_weights(), paper.weights, strict=True)
    paper.set_weights([weight.reshape(other.shape) for weight, other in pairs])
    strips, _ = detector.view.encode(NOISE[:, :1], 1000.0)
    segments, _ = SpectrogramView(strip=1).encode(NOISE[:, :1], 1000.0)
    expected = np.asarray(paper(segments[9:15]))
    assert np.ptp(expected, axis=0).max() > 0.01
    np.testing.assert_allclose(np.reshape(ours(strips[3:5]), (6, 4)), expected, atol=1e-5)


@pytest.mark.parametrize("setting", [{"scaling": "log"}, {"bins": 30}, {"strip": 0}])
def test_a_bad_setting_is_named(setting):
    with pytest.raises(InputError, match=next(iter(setting))):
        registry.get("stft_cnn", setting)
