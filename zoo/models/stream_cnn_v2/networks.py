"""stream_cnn_v2's network: over whole windows for training, and as one step for export."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from data_prep.views.cancelling.layout import (
    CHANNELS,
    FETAL,
    FRAMES,
    INPUT_ROWS,
    LEAD_ROWS,
    LEADS,
    NEAR,
    OUTPUTS,
    PRESENCE,
)
from data_prep.views.cancelling.view import CancellingView

if TYPE_CHECKING:
    import keras

# The blocks before each head, as (dilation, centred). With the stem's one frame, the centred ones
# add up to EARLY_DELAY at both early heads, and to FINAL_DELAY at the last.
STAGES = (
    ((1, True), (2, True), (4, True), (14, False)),
    ((1, False), (9, False), (25, False)),
    ((1, True), (10, True), (27, False), (4, True)),
)
EARLY_LOSS = 0.3
OUTPUT_LOSSES = (1.0, 0.2, 0.2, 0.5)
FOUND_FRAMES = 200
FOUND_BETWEEN = (0.12, 0.3)
"""A fetus counts as found as the mean probability at its beats, over those frames, passes these."""


def network(view: CancellingView, width: int = 40, stem_width: int = 20) -> keras.Model:
    """The leads' rows of whole ticks to each frame's logits, head after head.

    width: The channels of each residual block.
    stem_width: The filters that each lead passes through.
    """
    import keras
    from keras import initializers, layers

    from zoo.models.stream_cnn_v2.layers import BeatMemory, DilatedBlock, LeadStem

    rows = keras.Input((None, 1, CHANNELS), name="leads")
    x = layers.Dense(width, name="mix")(LeadStem(stem_width, name="stem")(rows))
    heads: list[Any] = []
    for stage, blocks in enumerate(STAGES):
        if heads:
            recalled = BeatMemory(name=f"memory{stage}")([rows, heads[-1]])
            x = layers.Add()([x, layers.Dense(width, name=f"recall{stage}")(recalled)])
        for index, block in enumerate(blocks):
            x = DilatedBlock(*block, name=f"block{stage}_{index}")(x)
        head = layers.Dense(
            OUTPUTS,
            kernel_initializer=initializers.RandomNormal(stddev=0.02),
            bias_initializer=initializers.Constant(-2.0),
            name=f"head{stage}",
        )
        heads.append(head(x))
    return keras.Model(rows, layers.Concatenate()(heads), name="stream_cnn_v2")


def step(trained: keras.Model, view: CancellingView) -> keras.Model:
    """The same sums on one tick, with the past as state and the memories as rows of the input."""
    import keras
    from keras import layers

    from zoo.models.stream_cnn_v2.layers import MIRROR, TAPS

    pasts, next_pasts = [], []

    def rows(x: Any, start: int, count: int) -> Any:
        return layers.Cropping2D(((start, x.shape[1] - start - count), (0, 0)))(x)

    def with_past(x: Any, count: int) -> Any:
        pasts.append(keras.Input((count, 1, x.shape[3]), batch_size=1))
        joined = layers.Concatenate(axis=1)([pasts[-1], x])
        next_pasts.append(rows(joined, x.shape[1], count))
        return joined

    def convolve(x: Any, kernel: Any, bias: Any, **options: Any) -> Any:
        kernel = kernel.reshape(-1, 1, x.shape[3], len(bias))
        layer = layers.Conv2D(len(bias), kernel.shape[:2], **options)
        y = layer(x)
        layer.set_weights([kernel, bias])
        return y

    def weights(name: str) -> list[Any]:
        return list(trained.get_layer(name).get_weights())

    inputs = keras.Input((INPUT_ROWS, 1, CHANNELS), batch_size=1, name="leads")
    kernel, bias = weights("stem")
    x = with_past(rows(inputs, 0, LEAD_ROWS), (TAPS - 1) * LEADS)
    both = np.hstack([kernel, kernel * MIRROR]), np.tile(bias, 2)
    x = convolve(x, *both, dilation_rate=(LEADS, 1), activation="relu6")
    kernel, bias = weights("mix")
    x = convolve(x, np.tile(kernel / LEADS, (2 * LEADS, 1)), bias, strides=(LEADS, 1))
    heads = []
    for stage, blocks in enumerate(STAGES):
        if stage:
            recalled = rows(inputs, LEAD_ROWS + (stage - 1) * FRAMES, FRAMES)
            x = layers.Add()([x, convolve(recalled, *weights(f"recall{stage}"))])
        for index, (dilation, centred) in enumerate(blocks):
            joined = with_past(x, (TAPS - 1) * dilation)
            options = {"dilation_rate": (dilation, 1), "activation": "relu6"}
            change = convolve(joined, *weights(f"block{stage}_{index}"), **options)
            x = layers.Add()([rows(joined, dilation, FRAMES) if centred else x, change])
        heads.append(convolve(x, *weights(f"head{stage}")))
    return keras.Model([inputs, *pasts], [layers.Concatenate(axis=1)(heads), *next_pasts])


def loss(targets: Any, logits: Any) -> Any:
    """Cross-entropy per frame, over every head."""
    from keras import ops

    early = len(STAGES) - 1
    final = ops.unstack(targets[..., OUTPUTS:], axis=-1)
    final[PRESENCE] *= _found(final[FETAL], logits[..., early * OUTPUTS + NEAR])
    targets = ops.concatenate([targets[..., :OUTPUTS]] * early + [ops.stack(final, -1)], -1)
    shares = np.outer([EARLY_LOSS] * early + [1], OUTPUT_LOSSES).ravel().astype(np.float32)
    return ops.sum(ops.binary_crossentropy(targets, logits, from_logits=True) * shares, -1)


def _found(beats: Any, logits: Any) -> Any:
    """0 to 1: whether the network finds the beats around each frame.

    Presence is taught only where it does. Taught for a fetus that it cannot see, it would learn
    that any noisy signal probably holds one.
    """
    from keras import ops

    hits = beats * ops.sigmoid(ops.stop_gradient(logits))
    sums = ops.cumsum(ops.concatenate([hits, beats], -1), axis=1)
    frames, last = ops.arange(ops.shape(sums)[1]), ops.shape(sums)[1] - 1
    first, end = (ops.clip(frames + shift * FOUND_FRAMES // 2, 0, last) for shift in (-1, 1))
    around = ops.take(sums, end, axis=1) - ops.take(sums, first, axis=1)
    low, high = FOUND_BETWEEN
    return ops.clip((around[..., :1] / (around[..., 1:] + 1e-3) - low) / (high - low), 0, 1)
