"""What a saved stft_cnn needs beyond Keras's own classes."""

from __future__ import annotations

from typing import Any

import keras


@keras.saving.register_keras_serializable("fetalzoo")
class ZeroSumOverFrequency(keras.constraints.Constraint):
    """Keeps a kernel of (time, frequency, channels, filters) summing to zero over frequency.

    Most frequencies hold no ECG. Their sigmoids are constant, and would otherwise act as a bias
    that learns a thousand times too fast.
    """

    def __call__(self, kernel: Any) -> Any:
        return kernel - keras.ops.mean(kernel, axis=1, keepdims=True)
