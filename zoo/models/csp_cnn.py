"""csp_cnn: a small 1-D CNN on common spatial patterns of single-lead windows."""

from __future__ import annotations

from typing import TYPE_CHECKING

from data_prep.datasets.augment import vary_leads
from data_prep.views.csp_windows import CspView
from zoo.decoders.maternal_rejection import MaternalRejectionDecoder
from zoo.detector import Detector, Recipe

if TYPE_CHECKING:
    import keras

DILATION = 2


def network(view: CspView) -> keras.Model:
    """A mapped window to the probabilities of no fetal beat and of one."""
    import keras
    from keras import layers

    start = {"kernel_initializer": "random_uniform", "bias_initializer": "random_normal"}
    x = window = keras.Input(view.shape, name="window")
    for number, filters in enumerate((16, 32), 1):
        # A causal Conv1D, in the form that TFLite and quantisation-aware training take as it is.
        x = layers.ZeroPadding2D(((2 * DILATION, 0), (0, 0)), name=f"past{number}")(x)
        x = layers.Conv2D(
            filters, (3, 1), dilation_rate=(DILATION, 1), name=f"conv{number}", **start
        )(x)
        x = layers.MaxPooling2D((2, 1), name=f"pool{number}")(x)
        x = layers.LeakyReLU(0.1, name=f"leaky{number}")(x)
    x = layers.Flatten(name="flatten")(x)
    x = layers.Dense(128, "relu", name="features", **start)(x)
    classes = layers.Dense(2, "softmax", name="classes", **start)(x)
    return keras.Model(window, classes, name="csp_cnn")


DETECTOR = Detector(
    name="csp_cnn",
    summary="1-D CNN on common spatial patterns of 250 ms windows, one lead at a time",
    source="Ghonchi, Ferdowsi and Abolghasemi",
    view=CspView(),
    network=network,
    decoder=MaternalRejectionDecoder(threshold=0.3, rhythm=1.0, min_periodicity=0.25),
    recipe=Recipe(
        steps=3000,
        quick_steps=2000,
        batch_size=128,
        learning_rate=3e-3,
        loss="categorical_crossentropy",
        shuffle_examples=65536,
        augment=vary_leads,
    ),
)
