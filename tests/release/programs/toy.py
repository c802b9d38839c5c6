"""toy: a small classifier on windows of the leads' slope."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from data_prep.resample import resample
from data_prep.views.blocks import BlockView
from zoo.decoders.sliding import SlidingDecoder
from zoo.detector import Detector, Recipe

FS = 250


@dataclass(frozen=True)
class SlopeView(BlockView):
    window: int = 32

    def encode(self, signal, fs):
        slope = np.abs(np.gradient(resample(signal - signal[0], fs, FS), axis=0))
        level = np.log1p(slope / (slope.mean(axis=0) + 1e-12)).mean(axis=1)
        padded = np.pad(level - level.mean(), self.window // 2)
        windows = sliding_window_view(padded, self.window)[: len(level) : 3]
        times_s = np.arange(len(windows)) * 3 / FS
        return windows[:, :, None].astype(np.float32), times_s

    def examples(self, record, rng):
        windows, times_s = self.encode(record.signal, record.fs)
        distance_s = np.abs(times_s[:, None] - record.fetal_beats / record.fs)
        return windows, (distance_s < 0.02).any(axis=1, keepdims=True).astype(np.float32)


def network(view, filters):
    import keras  # Inside the function, so that the exported file runs without Keras.

    windows = keras.Input((view.window, 1))
    x = keras.layers.Conv1D(filters, 5, activation="relu")(windows)
    x = keras.layers.Dense(16, activation="relu")(keras.layers.Flatten()(x))
    return keras.Model(windows, keras.layers.Dense(1, activation="sigmoid")(x))


DETECTOR = Detector(
    name="toy",
    summary="A small classifier on windows of the leads' slope",
    source="docs/adding-a-detector.md",
    view=SlopeView(),
    network=network,
    network_settings={"filters": 8},
    decoder=SlidingDecoder(),
    recipe=Recipe(
        steps=2000, quick_steps=300, batch_size=64, learning_rate=0.01, loss="binary_crossentropy"
    ),
)
