"""fifo_mlp: a multilayer perceptron on a 30-sample FIFO, after Wang and Saniie."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from data_prep.errors import InputError
from data_prep.views.frames import FrameView
from zoo.decoders.maternal_rejection import MaternalRejectionDecoder
from zoo.detector import Detector, Recipe

if TYPE_CHECKING:
    import keras


def network(view: FrameView, hidden: Sequence[int] = (128, 64)) -> keras.Model:
    """A frame to the probabilities of no beat and a beat.

    hidden: The sizes of the hidden layers, which the paper does not give.
    """
    import keras
    from keras import layers

    if min(hidden, default=1) < 1:
        raise InputError(f"The setting hidden must list sizes such as 128,64, not {hidden}.")
    x = frame = keras.Input((view.size,), name="frame")
    for index, units in enumerate(hidden):
        x = layers.Dense(units, activation="relu", name=f"hidden{index}")(x)
    return keras.Model(
        frame, layers.Dense(2, activation="softmax", name="beat")(x), name="fifo_mlp"
    )


DETECTOR = Detector(
    name="fifo_mlp",
    summary="Multilayer perceptron on a 30-sample FIFO of one or two leads",
    source="Wang and Saniie",
    view=FrameView(),
    network=network,
    network_settings={"hidden": (128, 64)},
    decoder=MaternalRejectionDecoder(threshold=0.3, min_periodicity=0.19),
    recipe=Recipe(
        steps=16000,
        quick_steps=4000,
        batch_size=256,
        learning_rate=6e-3,
        loss="categorical_crossentropy",
        simulated_share=0.25,
        shuffle_examples=131072,
    ),
    target=lambda view: view.target,
)
