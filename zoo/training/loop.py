"""The training loop, many steps to a call: on a CPU, Python would cost more than a small step."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from data_prep.datasets.examples import Examples
from data_prep.errors import InputError
from data_prep.record import Array

Loss = str | Callable[..., Any]


def learning_rates(peak: float, steps: int) -> Array:
    """A linear warm-up over the first 5% of the steps, and a cosine down to 1% of the peak."""
    step = np.arange(steps)
    warm_up = np.minimum((step + 1) / max(0.05 * steps, 1), 1)
    cosine = 0.01 + 0.99 * np.cos(np.pi / 2 * step / max(steps, 1)) ** 2
    return np.asarray(peak * warm_up * cosine, np.float32)


def make_optimizer(name: str, **config: Any) -> Any:
    """The Keras optimizer of that name, with gradients clipped to a norm of 1."""
    import keras

    try:
        return keras.optimizers.get(
            {"class_name": name, "config": {"global_clipnorm": 1.0, **config}}
        )
    except (ValueError, TypeError):
        raise InputError(
            f"Keras has no optimizer named {name!r}. Try adam, adamw, rmsprop or sgd."
        ) from None


class TrainingLoop:
    """A network with its loss and optimizer. `after_step` runs inside the compiled loop."""

    def __init__(
        self,
        network: Any,
        loss: Loss,
        optimizer: str = "adam",
        after_step: Callable[[], None] | None = None,
        *,
        jit_compile: bool = False,
    ) -> None:
        import keras
        import tensorflow as tf

        self._optimizer = make_optimizer(optimizer)
        self._network, self._after_step = network, after_step
        self._loss = keras.losses.get(loss)
        self._optimizer.build(network.trainable_variables)
        # XLA takes the whole loop, or it would ask the system for its work space at every step.
        self._steps = tf.function(self._loop, autograph=False, jit_compile=jit_compile)
        self._predict = tf.function(
            lambda inputs: network(inputs, training=False), autograph=False, reduce_retracing=True
        )
        self._compiled: Any = None

    @property
    def variables(self) -> list[Any]:
        """All that must be kept to carry on later."""
        return [*self._network.variables, *self._optimizer.variables]

    def prepare(self, inputs_shape: Any, targets_shape: Any) -> None:
        """Compile for calls of these shapes now, by taking no step."""
        self._call(np.zeros(inputs_shape, np.float32), np.zeros(targets_shape, np.float32), ())

    def run(self, inputs: Any, targets: Any, rates: Array) -> float:
        """One step for each learning rate, on (batches, batch size, ...). Returns the mean loss.

        Spare batches are ignored, so that every call can have the shapes that XLA compiled for.
        """
        loss = self._call(inputs, targets, rates)
        if not np.isfinite(loss):
            raise InputError("Training diverged: the loss is not finite. Lower learning_rate.")
        return loss

    def predict(self, inputs: Array, batch_size: int = 128) -> Array:
        starts = range(0, len(inputs), batch_size)
        return np.concatenate([self._predict(inputs[at : at + batch_size]) for at in starts])

    def loss_on(self, examples: Examples, batch_size: int = 128) -> float:
        import tensorflow as tf

        inputs, targets = examples
        outputs = self.predict(inputs, batch_size)
        return float(np.mean(self._loss(tf.constant(targets), tf.constant(outputs))))

    def _call(self, inputs: Any, targets: Any, rates: ArrayLike) -> float:
        import tensorflow as tf

        parts = inputs, targets, np.resize(np.asarray(rates, np.float32), len(inputs))
        if self._compiled is None:
            specs = [tf.TensorSpec((None, *part.shape[1:])) for part in parts]
            self._compiled = self._steps.get_concrete_function(*specs, tf.TensorSpec((), tf.int32))
        return float(self._compiled(*map(tf.convert_to_tensor, parts), tf.constant(np.size(rates))))

    def _loop(self, inputs: Any, targets: Any, rates: Any, count: Any) -> Any:
        import tensorflow as tf

        weights = self._network.trainable_variables

        def step(at: Any, total: Any) -> tuple[Any, Any]:
            with tf.GradientTape() as tape:
                outputs = self._network(inputs[at], training=True)
                loss = tf.reduce_mean(self._loss(targets[at], outputs))
                penalised = loss + sum(self._network.losses)
            self._optimizer.learning_rate.assign(rates[at])
            self._optimizer.apply(tape.gradient(penalised, weights), weights)
            if self._after_step:
                self._after_step()
            return at + 1, total + loss

        _, total = tf.while_loop(lambda at, _: at < count, step, (0, 0.0), parallel_iterations=1)
        return total / tf.cast(count, tf.float32)
