"""stft_cnn: a LeNet-sized CNN that sorts spectrograms of one lead into four kinds of segment."""

from __future__ import annotations

from math import gcd
from typing import TYPE_CHECKING, Any

import numpy as np

from data_prep.errors import InputError
from data_prep.record import Array
from data_prep.views.spectrogram import CLASSES, GAIN, SpectrogramView
from zoo.decoders.maternal_rejection import MaternalRejectionDecoder
from zoo.detector import Detector, Recipe

if TYPE_CHECKING:
    import keras


def network(view: SpectrogramView, start: str = "bursts") -> keras.Model:
    """A strip of spectrogram to the class probabilities of each of its segments.

    start: "bursts" for designed first weights and a zero-sum constraint, or "random" for Keras's.
    """
    import keras
    from keras import layers, ops

    from zoo.models.stft_cnn.layers import ZeroSumOverFrequency

    if start not in ("bursts", "random"):
        raise InputError(f"The setting start must be bursts or random, not {start!r}.")
    first = layers.Conv2D(6, 17, activation="sigmoid", name="conv1")
    second = layers.Conv2D(12, 5, activation="sigmoid", name="conv2")
    first.convolution_op = second.convolution_op = grouped_convolution
    spectrogram = keras.Input(view.shape, name="spectrogram")
    x = layers.AveragePooling2D(2, name="pool1")(first(spectrogram))
    x = layers.AveragePooling2D(2, name="pool2")(second(x))
    # The paper's dense layer over 4 x 26 x 12 values, applied at each position in the strip.
    constraint = ZeroSumOverFrequency() if start == "bursts" else None
    dense = layers.Conv2D(len(CLASSES), (4, x.shape[2]), kernel_constraint=constraint, name="dense")
    x = layers.Reshape((view.strip, len(CLASSES)), name="segments")(dense(x))

    if start == "bursts":
        first.set_weights([burst_kernels(), np.full(6, -3.0)])
        second.set_weights(
            [keras.random.normal(second.kernel.shape, stddev=0.3), np.full(12, -2.0)]
        )
        dense.kernel.assign(ops.zeros(dense.kernel.shape))
    return keras.Model(spectrogram, layers.Softmax(name="classes")(x), name="stft_cnn")


def burst_kernels() -> Array:
    """Kernels for a short burst early, midway or late: one for its level, one for its tilt."""
    place = np.arange(17)
    bursts = np.exp(-0.5 * ((place[:, None] - [2, 8, 14]) / 2) ** 2)
    bursts = bursts / bursts.sum(axis=0) - 0.6 / 17
    spectra = np.transpose([np.ones(17), 2 * np.cos(np.pi * (place + 0.5) / 17)]) / 17
    return np.asarray(6 / GAIN * np.einsum("tb,fs->tfbs", bursts, spectra).reshape(17, 17, 1, 6))


def grouped_convolution(inputs: Any, kernel: Any) -> Any:
    """A valid convolution, with groups of neighbouring columns treated as channels.

    The sums are the same. CPU kernels vectorise over channels, so they come several times faster.
    """
    from keras import ops

    _, rows, columns, channels = inputs.shape
    height, width, _, filters = kernel.shape
    group = gcd(columns, width - 1, 8)
    shifted = [
        ops.pad(kernel, ((0, 0), (shift, group - 1 - shift), (0, 0), (0, 0)))
        for shift in range(group)
    ]
    banded = ops.reshape(ops.stack(shifted, 3), (height, -1, group * channels, group * filters))
    sums = ops.conv(ops.reshape(inputs, (-1, rows, columns // group, group * channels)), banded)
    return ops.reshape(sums, (-1, rows - height + 1, columns - width + 1, filters))


DETECTOR = Detector(
    name="stft_cnn",
    summary="2-D CNN on spectrograms of 250 ms segments, fused over the leads",
    source="Lo and Tsai 2018",
    view=SpectrogramView(),
    network=network,
    network_settings={"start": "bursts"},
    decoder=MaternalRejectionDecoder(threshold=0.4, rhythm=1.0, min_periodicity=0.33),
    recipe=Recipe(
        steps=3500,
        quick_steps=1500,
        batch_size=4,
        learning_rate=0.04,
        loss="categorical_crossentropy",
        shuffle_examples=2048,
    ),
)
