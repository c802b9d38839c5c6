"""Gradient descent, many steps to a call: on a CPU, Python would cost more than a small step."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from data_prep.errors import InputError
from data_prep.pipeline import Examples
from data_prep.record import Array
from zoo.training.allocator import keep_freed_memory

Loss = str | Callable[..., Any]


def learning_rates(peak: float, steps: int) -> Array:
    """A linear warm-up over the first 5% of the steps, and a cosine down to 1% of the peak."""
    step = np.arange(steps)
    warm_up = np.minimum((step + 1) / max(0.05 * steps, 1), 1)
    cosine = 0.01 + 0.99 * np.cos(np.pi / 2 * step / max(steps, 1)) ** 2
    return np.asarray(peak * warm_up * cosine, np.float32)


class Descent:
    """A network with its loss and optimizer. `after_step` runs inside the compiled loop."""

    def __init__(
        self,
        network: Any,
        loss: Loss,
        optimizer: str = "adam",
        after_step: Callable[[], None] | None = None,
    ) -> None:
        import keras
        import tensorflow as tf

        try:
            self._optimizer = keras.optimizers.get(
                {"class_name": optimizer, "config": {"global_clipnorm": 1.0}}
            )
        except (ValueError, TypeError):
            raise InputError(
                f"Keras has no optimizer named {optimizer!r}. Try adam, adamw, rmsprop or sgd."
            ) from None
        keep_freed_memory()
        self._network, self._after_step = network, after_step
        self._loss = keras.losses.get(loss)
        self._optimizer.build(network.trainable_variables)
        self._steps = tf.function(self._loop, autograph=False)
        self._predict = tf.function(
            lambda inputs: network(inputs, training=False), autograph=False, reduce_retracing=True
        )
        self._compiled: Any = None

    @property
    def variables(self) -> list[Any]:
        """All that must be kept to carry on later."""
        return [*self._network.variables, *self._optimizer.variables]

    def run(self, inputs: Any, targets: Any, rates: Array) -> float:
        """One step for each of (batches, batch size, ...). Returns their mean loss."""
        import tensorflow as tf

        if self._compiled is None:
            specs = [tf.TensorSpec((None, *part.shape[1:])) for part in (inputs, targets, rates)]
            self._compiled = self._steps.get_concrete_function(*specs)
        loss = float(self._compiled(inputs, targets, tf.constant(rates, tf.float32)))
        if not np.isfinite(loss):
            raise InputError("Training diverged: the loss is not finite. Lower learning_rate.")
        return loss

    def predict(self, inputs: Array, batch_size: int = 128) -> Array:
        starts = range(0, len(inputs), batch_size)
        return np.concatenate([self._predict(inputs[at : at + batch_size]) for at in starts])

    def loss_on(self, examples: Examples) -> float:
        import tensorflow as tf

        inputs, targets = examples
        return float(np.mean(self._loss(tf.constant(targets), tf.constant(self.predict(inputs)))))

    def _loop(self, inputs: Any, targets: Any, rates: Any) -> Any:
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

        count = tf.shape(inputs)[0]
        _, total = tf.while_loop(lambda at, _: at < count, step, (0, 0.0), parallel_iterations=1)
        return total / tf.cast(count, tf.float32)
