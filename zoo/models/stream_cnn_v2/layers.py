"""stream_cnn_v2's layers, on (batch, rows, 1, channels) from a cold start.

Convolutions are written as matrix products, which XLA trains faster. `step` turns them into Conv2D.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import keras
import numpy as np
import tensorflow as tf

from data_prep.views.cancelling import memory
from data_prep.views.cancelling.layout import CHANNELS, FETAL, FRAME, FRAMES, LEADS, MATERNAL
from data_prep.views.conditioning import FEATURE_LIMIT, TICK

TAPS = 3
MIRROR = np.tile(np.r_[-np.ones(2 * FRAME), 1, 1], TAPS)[:, None].astype(np.float32)
"""Turns a filter of the stem into the one that gives the same output for an inverted lead."""


def _taps(x: Any, dilation: int) -> list[Any]:
    """(batch, rows, channels) as each tap sees it, oldest first."""
    padded = tf.pad(x, ((0, 0), ((TAPS - 1) * dilation, 0), (0, 0)))
    return [tf.slice(padded, (0, tap * dilation, 0), tf.shape(x)) for tap in range(TAPS)]


def _product(taps: list[Any], kernel: Any) -> Any:
    return tf.reshape(tf.concat(taps, -1), (-1, kernel.shape[0])) @ kernel


@keras.saving.register_keras_serializable("fetalzoo")
class LeadStem(keras.layers.Layer):
    """The same filters on each lead and on its inverse, summed: order and sign cannot matter."""

    def __init__(self, filters: int, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.filters = filters

    def build(self, input_shape: Any) -> None:
        self.kernel = self.add_weight((TAPS * CHANNELS, self.filters), "he_normal", name="kernel")
        self.bias = self.add_weight((self.filters,), "zeros", name="bias")

    def call(self, rows: Any) -> Any:
        kernel = tf.concat([self.kernel, self.kernel * MIRROR], 1)
        sums = _product(_taps(rows[:, :, 0], LEADS), kernel) + tf.tile(self.bias, [2])
        each = tf.reshape(tf.nn.relu6(sums), (tf.shape(rows)[0], -1, 1, 2 * LEADS, self.filters))
        return tf.reduce_sum(each, 3) / LEADS

    def compute_output_shape(self, shape: Any) -> Any:
        return (shape[0], shape[1] and shape[1] // LEADS, 1, self.filters)


@keras.saving.register_keras_serializable("fetalzoo")
class DilatedBlock(keras.layers.Layer):
    """A residual convolution. A centred one looks ahead by its dilation, and so lags by it."""

    def __init__(self, dilation: int, centred: bool, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.dilation, self.centred = dilation, centred

    def build(self, input_shape: Any) -> None:
        width, small = input_shape[-1], keras.initializers.VarianceScaling(0.25)
        self.kernel = self.add_weight((TAPS * width, width), small, name="kernel")
        self.bias = self.add_weight((width,), "zeros", name="bias")

    def call(self, x: Any) -> Any:
        taps = _taps(x[:, :, 0], self.dilation)
        change = tf.nn.relu6(_product(taps, self.kernel) + self.bias)
        return taps[1 if self.centred else 2][:, :, None] + tf.reshape(change, tf.shape(x))

    def compute_output_shape(self, shape: Any) -> Any:
        return shape


@keras.saving.register_keras_serializable("fetalzoo")
class BeatMemory(keras.layers.Layer):
    """One of `data_prep.views.cancelling.memory`'s memories. No gradient passes through it."""

    def call(self, inputs: Any) -> Any:
        rows, logits = (tf.stop_gradient(x) for x in inputs)
        batch, speeds = tf.shape(rows)[0], len(memory.KEPT)
        frames = tf.reshape(rows[..., :FRAME], (batch, -1, LEADS, FRAME))
        signal = tf.reshape(tf.transpose(frames, (0, 1, 3, 2)), (batch, -1, LEADS))
        padded = tf.pad(signal, ((0, 0), (memory.LAG, 0), (0, 0)))
        shifts = range(2 * memory.REACH + 1)
        patches = tf.concat([tf.slice(padded, (0, at, 0), tf.shape(signal)) for at in shifts], -1)
        by_tick = (
            tf.transpose(tf.reshape(x, (batch, -1, count, x.shape[-1])), (1, 0, 2, 3))
            for x, count in ((patches, TICK), (logits, FRAMES))
        )
        start = _Memory(
            shapes=tf.zeros((batch, memory.TAPS, speeds)),
            counts=tf.zeros((batch, speeds)),
            heights=tf.zeros((batch, speeds)),
            by_lag=tf.zeros((batch, 2, memory.LAGS, speeds)),
            recent=tf.zeros((batch, 4, memory.HISTORY)),
            features=tf.zeros((batch, FRAMES, CHANNELS)),
        )
        features = tf.transpose(tf.scan(_tick, tuple(by_tick), start).features, (1, 0, 2, 3))
        features = tf.minimum(features, FEATURE_LIMIT)
        return tf.stop_gradient(tf.reshape(features, (batch, -1, 1, CHANNELS)))

    def compute_output_shape(self, shapes: Any) -> Any:
        return (*shapes[1][:-1], CHANNELS)


class _Memory(NamedTuple):
    shapes: Any
    counts: Any
    heights: Any
    by_lag: Any
    recent: Any
    features: Any


def _tick(past: _Memory, inputs: tuple[Any, Any]) -> _Memory:
    patches, logits = inputs
    lengths = tf.norm(past.shapes, axis=1)
    responses = patches @ past.shapes
    noise = tf.reduce_mean(tf.abs(responses), 1) + memory.NOISE_FLOOR * lengths
    responses = tf.reshape(responses, (-1, FRAMES, FRAME, len(memory.KEPT)))
    highest = tf.reduce_max(responses, 2) / (noise[:, None] + memory.LEAST_LENGTH)
    counts = past.counts + memory.PRIOR_BEATS
    sums = [past.heights, *tf.unstack(tf.reduce_max(past.by_lag, 2), axis=1)]
    means = tf.concat([tf.math.log(counts), *(each / counts for each in sums)], -1)
    summary = means * np.repeat(memory.SUMMARY_SCALES, len(memory.KEPT)).astype(np.float32)
    lags = np.arange(memory.LAGS)[:, None] + np.arange(FRAMES)
    earlier = tf.gather(tf.concat([past.recent[:, 3], highest[..., 0]], 1), lags, axis=1)
    intervals = past.by_lag[:, 1] ** memory.INTERVAL_POWER
    intervals /= tf.reduce_sum(intervals, 1, keepdims=True) + memory.LEAST_INTERVALS
    due = tf.einsum("blf,bls->bfs", earlier, intervals)
    features = tf.concat(
        [
            tf.concat([highest, due], -1) * memory.RESPONSE_SCALE,
            tf.tile(summary[:, None], (1, FRAMES, 1)),
        ],
        -1,
    )

    scores, reach = logits[..., FETAL] + highest[..., 0], memory.PEAK_FRAMES
    padded = tf.pad(scores, ((0, 0), (reach, reach)), constant_values=-np.inf)
    nearby = tf.reduce_max([padded[:, at : at + FRAMES] for at in range(2 * reach + 1)], 0)
    fetal, maternal = tf.sigmoid(logits[..., FETAL]), tf.sigmoid(logits[..., MATERNAL])
    weights = fetal * fetal * tf.cast(scores >= nearby, tf.float32)
    picked = tf.one_hot(tf.argmax(responses[..., 0], 2), FRAME)
    picked *= (weights * (1 - memory.UNDER_MOTHER * maternal))[..., None]
    beats = tf.einsum("bs,bst->bt", tf.reshape(picked, (-1, TICK)), patches)
    recent = tf.concat([past.recent, tf.stack([maternal, fetal, weights, highest[..., 0]], 1)], 2)
    early = recent[:, 2, memory.HISTORY - memory.MATERNAL_LEAD : -memory.MATERNAL_LEAD]
    by_lag = [
        tf.gather(recent[:, 0], lags + memory.SHORTEST_INTERVAL, axis=1) @ early[..., None],
        tf.gather(recent[:, 1], lags, axis=1) @ weights[..., None],
    ]
    after = _Memory(
        shapes=past.shapes * memory.KEPT + beats[..., None],
        counts=past.counts * memory.KEPT + tf.reduce_sum(weights, 1, keepdims=True),
        heights=past.heights * memory.KEPT + tf.reduce_sum(weights[..., None] * highest, 1),
        by_lag=past.by_lag * memory.KEPT + tf.stack(by_lag, 1),
        recent=recent[:, :, FRAMES:],
        features=features,
    )
    return _Memory(*(tf.ensure_shape(new, old.shape) for new, old in zip(after, past, strict=True)))
