"""image_cnn: an image classifier on pictures of the trace's peaks, after Zilaie et al."""

from __future__ import annotations

from typing import TYPE_CHECKING

from data_prep.views.pictures import SIZE, PictureView
from zoo.decoders.maternal_rejection import MaternalRejectionDecoder
from zoo.detector import Detector, Recipe

if TYPE_CHECKING:
    import keras


def network(view: PictureView) -> keras.Model:
    """A picture to the probabilities of background and a fetal beat: the paper's Tables 2 and 3."""
    import keras
    from keras import layers

    picture = keras.Input((SIZE, SIZE, 1), name="picture")
    x = layers.Conv2D(32, 5, padding="same", name="conv")(picture)
    x = layers.MaxPooling2D(3, strides=2, name="maxpool")(x)
    x = layers.ReLU(name="relu")(x)
    x = layers.Conv2D(32, 5, padding="same", activation="relu", name="conv_1")(x)
    x = layers.AveragePooling2D(3, strides=2, name="avgpool")(x)
    x = layers.Conv2D(64, 5, padding="same", activation="relu", name="conv_2")(x)
    x = layers.AveragePooling2D(3, strides=2, name="avgpool_1")(x)
    x = layers.Dense(64, activation="relu", name="fc")(layers.Flatten(name="flatten")(x))
    fetal = layers.Dense(2, activation="softmax", name="fetal")(x)
    return keras.Model(picture, fetal, name="image_cnn")


DETECTOR = Detector(
    name="image_cnn",
    summary="Image CNN on 32 x 32 pictures of each lead's peaks",
    source="Zilaie et al. 2023",
    view=PictureView(),
    network=network,
    decoder=MaternalRejectionDecoder(threshold=0.2, min_periodicity=0.23),
    recipe=Recipe(
        steps=1000,
        pretrain_steps=3000,
        quick_steps=600,
        batch_size=32,
        learning_rate=2e-3,
        loss="categorical_crossentropy",
        simulated_share=0.25,
    ),
)
