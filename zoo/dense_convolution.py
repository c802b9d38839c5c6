"""A convolution over time as one matrix product, which XLA trains twice as fast on a CPU."""

from __future__ import annotations

from typing import Any


def compute_as_dense(layer: Any) -> Any:
    """Change how a valid `Conv2D` with a (k, 1) kernel does its sums, and nothing else about it.

    It stays an ordinary layer to Keras, so its saved form, its clones and its export are plain.
    The stride must divide k, and a layer with a stride must have no dilation.
    """
    stride, dilation = layer.strides[0], layer.dilation_rate[0]

    def convolution_op(inputs: Any, kernel: Any) -> Any:
        import tensorflow as tf

        # A stride is taken by treating that many samples as the channels of one.
        taps, channels = kernel.shape[0] // stride, stride * kernel.shape[2]
        batch, frames = tf.shape(inputs)[0], tf.shape(inputs)[1] // stride
        x = tf.reshape(inputs[:, : frames * stride], (batch, frames, channels))
        length = frames - (taps - 1) * dilation
        shifted = [tf.slice(x, (0, tap * dilation, 0), (-1, length, -1)) for tap in range(taps)]
        rows = tf.reshape(tf.concat(shifted, -1), (-1, taps * channels))
        sums = rows @ tf.reshape(kernel, (taps * channels, -1))
        return tf.reshape(sums, (batch, length, 1, kernel.shape[3]))

    layer.convolution_op = convolution_op
    return layer
