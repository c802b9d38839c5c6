"""A zoo entry: a view, a network, a decoder and the recipe that trains them."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from data_prep.record import Record
from data_prep.views.base import View
from zoo.decoders.base import Decoder

if TYPE_CHECKING:
    import keras


@dataclass(frozen=True)
class Recipe:
    """How a network is trained. The plain-data fields are user settings."""

    steps: int
    """The batches to train on."""
    quick_steps: int
    """Steps under `--quick`: a minute or two on one core."""
    batch_size: int
    """The examples in a batch."""
    learning_rate: float
    """The peak: it warms up over 5% of the steps, then follows a cosine down to 1%."""
    loss: str | Callable[..., Any]
    """A Keras loss, or its name."""
    optimizer: str = "adam"
    """A Keras optimizer's name. Gradients are clipped to a norm of 1."""
    simulated_share: float = 0.0
    """The share of examples that is simulated when records are given."""
    pretrain_steps: int = 0
    """Steps on the simulator alone, before the others. Skipped when fine-tuning."""
    validation_share: float = 0.15
    """The share of women or records held back to choose the best weights; 0 keeps the last."""
    shuffle_examples: int = 4096
    """The size of the shuffle buffer."""
    augment: Callable[[Record, np.random.Generator], Record] | None = None
    """Applied to each real training record every time that it is drawn, in several threads."""
    solve: Callable[[keras.Model, Any, Sequence[Record]], None] | None = None
    """`solve(network, view, records)` sets the weights in closed form, with no training loop."""
    jit_compile: bool = False
    """Whether XLA compiles the training step, which takes some seconds."""
    example_reuse: int = 1
    """How many times each example that is made passes through the shuffle buffer."""
    augment_batch: Callable[[Any, Any, Any], tuple[Any, Any]] | None = None
    """`augment_batch(inputs, targets, seed)` varies each batch, in TensorFlow operations."""
    simulate: Callable[[int], Record] | None = None
    """Makes a simulated training record from a seed, in place of the `training` scenario."""
    most_without_fetus: float = 1.0
    """The largest share of real examples that records with no fetus give, however long they are."""


@dataclass(frozen=True)
class Detector:
    """Everything that training, export and the harness know about a model.

    A model's file imports Keras only inside functions, so that a `.tflite` runs without it.
    """

    name: str
    summary: str
    source: str
    view: View
    network: Callable[..., keras.Model]
    """`network(view, **network_settings)` builds the model that is trained and saved."""
    decoder: Decoder
    recipe: Recipe
    network_settings: Mapping[str, Any] = field(default_factory=dict)
    step: Callable[[keras.Model, Any], keras.Model] | None = None
    """For a network with state, `step(network, view)` builds the model that is exported.

    It maps `[input, *state]` to `[output, *state]`, with fixed shapes and a batch of one. State
    starts at zero. Without `step`, the network itself is exported, with a batch of one.
    """
    default_quant: str = "int8"
    target: Callable[[Any], str] = lambda view: "fetal"
    """The heart that a view's settings make this model look for: "fetal" or "maternal"."""
    pretrained: Path | None = None
    """For a detector of another package: the trained folder that its bare name stands for."""
