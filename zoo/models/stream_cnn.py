"""stream_cnn: our own detector, a small causal network with a decoder that learns the beat."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from data_prep.datasets.augment import permute_leads
from data_prep.datasets.remix import remix
from data_prep.views.conditioning import TICK
from data_prep.views.stream import CHANNELS, FRAME, StreamView
from zoo.decoders.stream_cnn.tracking import TrackingDecoder
from zoo.dense_convolution import compute_as_dense
from zoo.detector import Detector, Recipe

if TYPE_CHECKING:
    import keras

# (dilation, centred). A centred block looks ahead by its dilation; the others add only past.
# With the two stem layers, the look-ahead comes to the view's DELAY_FRAMES.
_BLOCKS = (
    (1, True),
    (2, True),
    (4, True),
    (8, True),
    (16, False),
    (24, False),
    (6, True),
    (12, False),
    (1, True),
)


def network(view: StreamView, width: int = 40, stem_width: int = 64) -> keras.Model:
    """Whole signals of any length to fetal and maternal logits, as if from a cold start.

    width: The channels of each residual block.
    stem_width: The channels of the first convolution.
    """
    import keras
    from keras import layers

    def convolve(x: Any, name: str, filters: int, kernel: int, stride: int, dilation: int) -> Any:
        history = (kernel - 1) * dilation + 1 - stride
        padded = layers.ZeroPadding2D(((history, 0), (0, 0)), name=f"{name}_past")(x)
        convolution = layers.Conv2D(
            filters,
            (kernel, 1),
            strides=(stride, 1),
            dilation_rate=(dilation, 1),
            use_bias=False,
            name=name,
        )
        compute_as_dense(convolution)
        normalised = layers.BatchNormalization(momentum=0.95, name=f"{name}_norm")
        return padded, layers.ReLU(6.0, name=f"{name}_relu")(normalised(convolution(padded)))

    leads = keras.Input((None, 1, CHANNELS), name="leads")
    _, x = convolve(leads, "stem", stem_width, 3 * FRAME, FRAME, 1)
    _, x = convolve(x, "mix", width, 3, 1, 1)
    for index, (dilation, centred) in enumerate(_BLOCKS):
        name = f"block{index}"
        padded, change = convolve(x, name, width, 3, 1, dilation)
        if centred:
            x = layers.Cropping2D(((dilation, dilation), (0, 0)), name=f"{name}_skip")(padded)
        x = layers.Add(name=f"{name}_sum")([x, change])
    logits = layers.Conv2D(
        2,
        1,
        kernel_initializer=keras.initializers.RandomNormal(stddev=0.02),
        bias_initializer=keras.initializers.Constant(-2.5),
        name="logits",
    )
    return keras.Model(leads, compute_as_dense(logits)(x), name="stream_cnn")


def step(trained: keras.Model, view: StreamView) -> keras.Model:
    """The same layers on one tick, with each zero padding replaced by the real past."""
    import keras
    from keras import layers

    leads = keras.Input((TICK, 1, CHANNELS), batch_size=1, name="leads")
    tensors = {id(trained.inputs[0]): leads}
    pasts, next_pasts = [], []
    for layer in trained.layers[1:]:
        sources = layer.input if isinstance(layer.input, list) else [layer.input]
        x = [tensors[id(source)] for source in sources]
        if isinstance(layer, layers.ZeroPadding2D):
            length, _, channels = x[0].shape[1:]
            past = keras.Input((layer.padding[0][0], 1, channels), batch_size=1, name=layer.name)
            y = layers.Concatenate(axis=1)([past, x[0]])
            pasts.append(past)
            next_pasts.append(layers.Cropping2D(((length, 0), (0, 0)))(y))
        else:
            copy = type(layer).from_config(layer.get_config())
            y = copy(x if len(x) > 1 else x[0])
            copy.set_weights(layer.get_weights())
        tensors[id(layer.output)] = y
    return keras.Model([leads, *pasts], [tensors[id(trained.outputs[0])], *next_pasts])


def loss(targets: Any, logits: Any) -> Any:
    """Cross-entropy per frame. The mother is easy, and counts for less."""
    from keras import ops

    per_heart = ops.binary_crossentropy(targets, logits, from_logits=True)
    return per_heart[..., 0] + 0.3 * per_heart[..., 1]


DETECTOR = Detector(
    name="stream_cnn",
    summary="Streaming dilated CNN on whitened leads, with a decoder that learns the fetal beat",
    source="fetalzoo",
    view=StreamView(),
    network=network,
    network_settings={"width": 40, "stem_width": 64},
    step=step,
    decoder=TrackingDecoder(),
    recipe=Recipe(
        steps=6000,
        quick_steps=600,
        batch_size=8,
        learning_rate=6e-3,
        loss=loss,
        simulated_share=0.5,
        shuffle_examples=512,
        augment=remix,
        jit_compile=True,
        example_reuse=3,
        augment_batch=permute_leads,
    ),
)
